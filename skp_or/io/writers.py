"""Writes JSON, CSV and figures, each whole or not at all."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from skp_or.errors import InputError
from skp_or.io.atomic import FilePath, replacing

FIGURE_FORMATS = ("png", "svg", "pdf")
# A spreadsheet would run these as formulas.
_FORMULA = re.compile(r"\s*[=+\-@\t\r]")


def to_json(data: Any) -> str:
    """The data as strict JSON, in which an infinite number becomes null."""
    return json.dumps(_plain(data), allow_nan=False, default=str)


def _plain(data: Any) -> Any:
    if isinstance(data, Mapping):
        return {str(key): _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def write_json(path: FilePath, data: Any) -> None:
    """Write data to a JSON file."""
    with replacing(path) as file:
        file.write(to_json(data).encode() + b"\n")


def write_csv(path: FilePath, fields: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> None:
    """Write rows to a CSV file in UTF-8.

    Text is quoted and numbers are not, and text that looks like a formula gets a leading
    apostrophe.
    """
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    text.write(",".join(fields) + "\n")
    writer.writerows([_inert(row.get(field)) for field in fields] for row in rows)
    content = text.getvalue()
    with replacing(path) as file:  # Without a byte-order mark, Excel misreads accents.
        file.write(content.encode("utf-8" if content.isascii() else "utf-8-sig"))


def _inert(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def figure_format(path: FilePath) -> str:
    """The format that a figure's file name asks for."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in FIGURE_FORMATS:
        raise InputError(f"{path}: a picture's name must end in .{', .'.join(FIGURE_FORMATS)}")
    return suffix


def write_figure(path: FilePath, figure: Any) -> None:
    """Write a figure in the format of its file name."""
    kind = figure_format(path)
    with replacing(path) as file:
        figure.savefig(file, format=kind)
