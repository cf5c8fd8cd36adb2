"""Tables in JSON: an array of rows, an array of records, or a routing engine's matrix."""

import json
from typing import Any

from skp_or.errors import InputError
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, typed_sheet, untitled_sheet

_MATRICES = "durations", "distances"  # As OSRM, openrouteservice and Mapbox call them.


def json_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open JSON of one of these shapes, and refuse any other."""
    try:
        data = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: it begins as JSON does, but is not: {error}") from None
    if isinstance(data, dict) and (keys := [key for key in _MATRICES if key in data]):
        data = data[_chosen(name, keys, form)]
    if _holds(data, list) and all(_is_flat(row) for row in data):
        return untitled_sheet(name, data, form)
    if _holds(data, dict) and all(_is_flat(record.values()) for record in data):
        header = list(dict.fromkeys(key for record in data for key in record))
        return typed_sheet(name, header, (map(record.get, header) for record in data), form)
    raise InputError(
        f"{name}: this JSON is not read, as it is no array of rows or records, no matrix of "
        "durations or distances, and no GeoJSON; save the table as CSV"
    )


def _chosen(name: str, keys: list[str], form: Format) -> str:
    """The matrix that --value-column names, or the only one."""
    key, form.value_column = form.value_column or keys[0] * (len(keys) == 1), None
    if key not in keys:
        raise InputError(f"{name}: give --value-column {' or '.join(keys)}")
    form.reading_of(name).remarks.append(f"values from {key}")
    return key


def _holds(data: Any, kind: type) -> bool:
    return isinstance(data, list) and bool(data) and all(isinstance(own, kind) for own in data)


def _is_flat(cells: Any) -> bool:
    return not any(isinstance(cell, list | dict) for cell in cells)
