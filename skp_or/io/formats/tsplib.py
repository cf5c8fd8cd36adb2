"""TSPLIB's coordinates, as a table of places."""

import math
import re

from skp_or.errors import InputError
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, typed_sheet

_KEYWORD = r"^[ \t]*([A-Z_]+)[ \t]*(?::(.*))?$"
_PLANAR = ("EUC_2D", "CEIL_2D", "ATT")


def tsplib_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open a TSPLIB file as a sheet of places."""
    text = content.decode("utf-8-sig", "replace").replace("\r\n", "\n").replace("\r", "\n")
    _, *parts = re.split(_KEYWORD, text, flags=re.MULTILINE)
    keys = {key: (value or "").strip() for key, value in zip(parts[::3], parts[1::3], strict=True)}
    sections = {key: body.split() for key, body in zip(parts[::3], parts[2::3], strict=True)}
    if (kind := keys.get("EDGE_WEIGHT_TYPE")) not in (*_PLANAR, "GEO"):
        raise InputError(
            f"{name}: TSPLIB's {kind} is not read; only {', '.join(_PLANAR)} and GEO are"
        )
    cells, demands = sections.get("NODE_COORD_SECTION", []), sections.get("DEMAND_SECTION", [])
    if len(cells) % 3 or str(len(cells) // 3) != keys.get("DIMENSION"):
        size = keys.get("DIMENSION")
        raise InputError(
            f"{name}: NODE_COORD_SECTION does not hold the {size} nodes that it should"
        )
    header, columns = ["id", "x", "y"], [cells[k::3] for k in range(3)]
    if kind == "GEO":
        header[1:], columns[1:] = (
            ["lat", "lon"],
            [[_degrees(name, c) for c in own] for own in columns[1:]],
        )
    if kind == "ATT":  # TSPLIB 95, section 2.5.
        columns[1:] = ([repr(_number(name, c) / math.sqrt(10)) for c in own] for own in columns[1:])
        form.reading_of(name).remarks.append("divided by the root of 10, as ATT asks")
    if demands[::2] == columns[0]:
        header, columns = [*header, "demand"], [*columns, demands[1::2]]
    sheet = typed_sheet(name, header, zip(*columns, strict=False), form)
    sheet.reading.begin("TSPLIB coordinates, whose distances are not rounded")
    return sheet


def _number(name: str, cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        raise InputError(f"{name}: {cell[:40]!r} is no coordinate; correct it") from None


def _degrees(name: str, cell: str) -> str:
    """Decimal degrees, from degrees that have their minutes after the point."""
    minutes, whole = math.modf(_number(name, cell))
    return repr(whole + minutes * 100 / 60)
