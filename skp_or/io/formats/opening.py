"""From a file or a pandas object to a sheet, whatever its format."""

from typing import Any

from skp_or.errors import InputError
from skp_or.io.formats import gis as geo
from skp_or.io.formats import signatures
from skp_or.io.formats.json_tables import json_sheet
from skp_or.io.formats.matrix_market import read_matrix_market
from skp_or.io.formats.raster import raster_sheet
from skp_or.io.formats.tsplib import tsplib_sheet
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Sheet, text_sheet, typed_sheet, workbook_sheet
from skp_or.io.sheets.source import load, name_of
from skp_or.io.sheets.table import Table

INDEX = "the index"
_OPENERS = {  # GDAL opens the remaining formats.
    signatures.TEXT: text_sheet,
    signatures.WORKBOOK: workbook_sheet,
    signatures.JSON: json_sheet,
    signatures.PARQUET: geo.parquet_sheet,
    signatures.TSPLIB: tsplib_sheet,
    signatures.TIFF: raster_sheet,
}


def is_pandas(source: Any) -> bool:
    """Whether this is a pandas frame or series, found without importing pandas."""
    return hasattr(source, "iloc")


def open_source(
    source: Any, form: Format, most: float | None, role: str = "frame"
) -> Sheet | Table:
    """Open a file or a frame as a sheet.

    Matrix Market is read at once, with values up to `most`. `role` names a frame.
    """
    if is_pandas(source):
        return _frame_sheet(source, form, f"the {role}")
    if not (isinstance(source, str) or hasattr(source, "__fspath__")):
        raise InputError(f"expected a file's name or a pandas frame, not {type(source).__name__}")
    name = name_of(source)
    kind, content = signatures.format_of(name, load(source))
    if kind == signatures.MATRIX_MARKET:
        form.reading_of(name).begin("a Matrix Market matrix")
        return read_matrix_market(name, content, most)
    if kind == signatures.GRAPHML:
        raise InputError(f"{name}: this is a network in GraphML; give it as --network")
    if kind in _OPENERS:
        return _OPENERS[kind](name, content, form)
    return geo.layer_sheet(name, content, kind, form)


def open_table(source: Any, form: Format, role: str) -> Sheet:
    """Open a further table that comes with a file of this format. It can be read more than once."""
    sheet = open_source(source, form.for_another_file(), None, role)
    if not isinstance(sheet, Sheet):
        raise InputError(f"{source}: {role} must be a table with a row for each")
    return sheet.kept()


def _frame_sheet(frame: Any, form: Format, name: str) -> Sheet:
    """Open a pandas frame or series as a sheet.

    An index that says more than the order follows the columns.
    """
    shapes, index = None, frame.index
    if frame.ndim == 1:
        frame = frame.to_frame("geometry" if hasattr(frame, "crs") else frame.name or "value")
    if (column := getattr(frame, "active_geometry_name", None)) is not None:
        shapes, frame = (
            geo.shapes_of(name, frame[column].to_numpy(), frame.crs),
            frame.drop(columns=column),
        )
    header = list(frame.columns)
    columns = [frame.iloc[:, k] for k in range(len(header))]
    if shown := any(index.names) or index.tolist() != list(range(len(index))):
        header += [own or INDEX for own in index.names]
        columns += [index.get_level_values(level) for level in range(index.nlevels)]
    sheet = typed_sheet(name, header, zip(*columns, strict=True), form, shapes)
    sheet.index = index.tolist()
    sheet.index_column = len(header) - 1 if shown and index.nlevels == 1 else None
    return sheet
