"""Reads a GeoTIFF of people as places: each inhabited cell is a customer at its centre."""

import warnings
from typing import Any

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.io.formats.gis import import_for_geo
from skp_or.io.sheets.form import Format
from skp_or.io.sheets.sheet import Shapes, Sheet, typed_sheet
from skp_or.memory import check_memory

_BYTES_PER_CELL = 30


def raster_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open a raster as a sheet without rows, whose `shapes` and `cells` hold the places."""
    rasterio = import_for_geo("rasterio", f"{name}: reading a TIFF raster")
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(content) as memory:
            warnings.simplefilter("ignore")
            with memory.open() as raster:
                values, transform, crs = _band(name, raster, form), raster.transform, raster.crs
    except rasterio.errors.RasterioError:
        raise InputError(f"{name}: this TIFF raster is cut short or damaged") from None
    if transform.is_identity:
        raise InputError(f"{name}: this TIFF does not say where it lies; save it as a GeoTIFF")
    rows, columns = np.nonzero(values > 0)
    if not len(rows):
        raise InputError(f"{name}: no cell has a value above 0")
    weights, centres = values[rows, columns], np.array([columns, rows]) + 0.5
    sheet = typed_sheet(name, ["cell"], [], form)
    sheet.reading.begin(f"a raster; {len(rows):,} cells hold {weights.sum():,.10g} in all")
    if (size := checks.whole_number(form.merge_cells or 1, "--merge-cells")) > 1:
        blocks = rows // size * values.shape[1] + columns // size
        weights, centres = _merged(np.unique(blocks, return_inverse=True)[1], weights, centres)
        sheet.reading.remarks.append(f"merged into {len(weights):,} blocks of {size} x {size}")
    a, b, c, d, e, f = transform[:6]
    sheet.shapes = Shapes(centres.T @ [[a, d], [b, e]] + [c, f], crs.to_wkt() if crs else None, 0)
    sheet.cells = weights
    return sheet


def _band(name: str, raster: Any, form: Format) -> Floats:
    """One band's values, with 0 where it has no data."""
    if form.sheet not in [None] * (raster.count == 1) + [str(k) for k in raster.indexes]:
        raise InputError(f"{name}: choose one of the bands 1 to {raster.count} with --layer")
    band, cells = int(form.sheet or 1), raster.width * raster.height
    check_memory(_BYTES_PER_CELL * cells, f"{name} has {cells:,} cells", "clip it to your region")
    given = raster.read(band, masked=True)
    values: Floats = given.data.astype(float) * raster.scales[band - 1] + raster.offsets[band - 1]
    values[np.ma.getmaskarray(given) | np.isnan(values)] = 0.0
    for row, column in np.argwhere((values < 0) | (values > 1e30))[:1]:
        raise InputError(
            f"{name}: the cell in row {row + 1} and column {column + 1} holds "
            f"{values[row, column]:g}; if that stands for no data, make it the file's no-data value"
        )
    return values


def _merged(blocks: Any, weights: Floats, centres: Floats) -> tuple[Floats, Floats]:
    """Each block's total, and the centre of its people."""
    totals = np.bincount(blocks, weights).astype(float)
    return totals, np.array([np.bincount(blocks, weights * axis) / totals for axis in centres])
