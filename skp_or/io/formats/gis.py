"""Reads what GIS tools write, through the libraries of the extra `geo`."""

import io
import json
import re
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from skp_or.errors import InputError
from skp_or.io.formats.signatures import GEOJSON, GEOPACKAGE, KML
from skp_or.io.sheets.form import FEATURE_ID, Format
from skp_or.io.sheets.sheet import Shapes, Sheet, typed_sheet

_ROWS_AT_ONCE = 50_000
_KML_UNSET = {"None", "nan", "", "-1", "0"}


def import_for_geo(module: str, what: str) -> Any:
    """Import a library of the extra `geo`. If it is missing, the error says `what` needs it."""
    try:
        return import_module(module)
    except ImportError:
        needed = module.partition(".")[0]
        raise InputError(f"{what} needs {needed}; install skp-or with the extra 'geo'") from None


def shapes_of(name: str, geometries: Any, crs: Any) -> Shapes:
    """The geometries as `Shapes`, with a point inside each."""
    shapely = import_for_geo("shapely", f"{name}: reading geometries")
    for k in np.flatnonzero(shapely.is_missing(geometries) | shapely.is_empty(geometries))[:1]:
        raise InputError(f"{name}: feature {k + 1} has no geometry; give it one, or remove it")
    corners, owners = shapely.get_coordinates(geometries, return_index=True)
    for k in owners[~np.isfinite(corners).all(axis=1)][:1]:
        raise InputError(f"{name}: feature {k + 1} has a coordinate that is no number; correct it")
    others = int((shapely.get_type_id(geometries) != shapely.GeometryType.POINT).sum())
    points = shapely.get_coordinates(shapely.point_on_surface(geometries))
    return Shapes(points, crs, others, geometries=geometries)


def shapes_in_text(sheet: Sheet, column: int) -> Shapes:
    """Read the shapes in a column of well-known text. The sheet must be kept."""
    shapely, rows = import_for_geo("shapely", f"{sheet.name}: reading WKT"), sheet.head[1:]
    parts = [[*cells, *[""] * column, ""][column].rpartition(";") for _, cells in rows]
    geometries = shapely.from_wkt([text for _, _, text in parts], on_invalid="ignore")
    for k in np.flatnonzero(shapely.is_missing(geometries))[:1]:
        sheet.refuse(rows[k][0], column, f"{parts[k][2][:40]!r} is no well-known text; correct it")
    if len(systems := {srid.strip().upper() for srid, _, _ in parts}) > 1:
        sheet.refuse(rows[0][0], column, "the geometries have different SRIDs; use one")
    return shapes_of(sheet.name, geometries, "".join(systems).replace("SRID=", "EPSG:") or None)


def layer_sheet(name: str, content: bytes, kind: str, form: Format) -> Sheet:
    """Open a layer of a GIS file as a sheet."""
    pyogrio = import_for_geo("pyogrio", f"{name}: reading {kind}")
    shapely = import_for_geo("shapely", f"{name}: reading {kind}")
    # A shapefile has further files, and a GeoPackage that is being edited has its latest changes
    # in a write-ahead log. GDAL finds those only by the path.
    logged = kind == GEOPACKAGE and Path(f"{Path(name).resolve()}-wal").exists()
    source = (
        str(Path(name).resolve()) if logged else name if kind.endswith("shapefile") else content
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # GDAL's, such as of a file in memory without a suffix.
            layers = pyogrio.list_layers(source).tolist()
            names = [own for own, shape in layers if shape] or [own for own, _ in layers]
            lines = [own for own, shape in layers if "Line" in (shape or "")]
            names = lines if form.wants_lines and lines else names
            if form.sheet not in ([None] * (len(names) == 1) + [own for own, _ in layers]):
                raise InputError(
                    f"{name}: choose one of the layers {', '.join(names)} with --layer"
                )
            layer = [own for own, _ in layers].index(form.sheet or names[0])
            options = {"layer": layer, "encoding": form.encoding}
            options |= {"force_2d": True, "return_fids": True}
            meta, ids, geometries, fields = pyogrio.raw.read(source, **options)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(
            f"{name}: it cannot be read as {kind}: {str(error).splitlines()[0]}"
        ) from None
    shapes = (
        None if geometries is None else shapes_of(name, shapely.from_wkb(geometries), meta["crs"])
    )
    if kind == GEOJSON:
        _check_none_lost(name, content, 0 if shapes is None else len(shapes.points))
        shapes = shapes and shapes._replace(crs_assumed=not re.search(rb'"crs"\s*:\s*\{', content))
    columns = {own: cells.tolist() for own, cells in zip(meta["fields"], fields, strict=True)}
    if kind == KML:  # GDAL lists every property of the format, whether or not the file has it.
        columns = {own: cells for own, cells in columns.items() if {*map(str, cells)} - _KML_UNSET}
    elif ids.tolist() not in (list(range(len(ids))), *columns.values()):
        columns.setdefault(FEATURE_ID, ids.tolist())
    return typed_sheet(name, columns, zip(*columns.values(), strict=True), form, shapes)


def _check_none_lost(name: str, content: bytes, read: int) -> None:
    """Refuse GeoJSON with a feature that GDAL has passed over, as it could not make it out."""
    try:
        features = json.loads(content).get("features") or ()
    except ValueError:  # It has a feature a line, or more than JSON allows.
        return
    if len(features) > read:
        raise InputError(
            f"{name}: only {read} of its {len(features)} features can be read; each needs "
            '"type": "Feature" and a geometry'
        )


def parquet_sheet(name: str, content: bytes, form: Format) -> Sheet:
    """Open a Parquet or GeoParquet file as a sheet."""
    parquet, arrow = (
        import_for_geo(m, f"{name}: reading Parquet") for m in ("pyarrow.parquet", "pyarrow")
    )
    try:
        table = parquet.ParquetFile(io.BytesIO(content)).read()
    except (arrow.ArrowException, OSError) as error:
        raise InputError(f"{name}: the Parquet file is damaged: {error}") from None
    shapes = None
    table, index = _with_index(table, arrow)
    if described := (table.schema.metadata or {}).get(b"geo"):
        shapes, table = _geoparquet(name, table, json.loads(described))

    def as_text(column: Any) -> Any:
        if arrow.types.is_integer(column.type) or arrow.types.is_floating(column.type):
            column = column.cast(arrow.string())
        return column.to_numpy(zero_copy_only=False).tolist()

    def rows() -> Iterator[Any]:
        for batch in table.to_batches(_ROWS_AT_ONCE):
            yield from zip(*map(as_text, batch.columns), strict=True)

    header = ["" if own.startswith("__index_level_") else own for own in table.column_names]
    sheet = typed_sheet(name, header, rows(), form, shapes)
    if index is not None:
        sheet.index, sheet.index_column = table[index].to_pylist(), table.column_names.index(index)
    return sheet


def _with_index(table: Any, arrow: Any) -> tuple[Any, str | None]:
    """The table with the index that pandas has stored as a column, and that column's name."""
    described = json.loads((table.schema.metadata or {}).get(b"pandas", "{}"))
    if len(indices := described.get("index_columns", ())) != 1:
        return table, None
    if isinstance(index := indices[0], str):
        return table, index if index in table.column_names else None
    numbers = range(index["start"], index["stop"], index["step"])  # A range takes no column.
    if len(numbers) != len(table) or (numbers == range(len(table)) and not index["name"]):
        return table, None
    name = str(index["name"] or "__index_level_0__")
    return table.append_column(name, arrow.array(numbers)), name


def _geoparquet(name: str, table: Any, described: dict[str, Any]) -> tuple[Shapes, Any]:
    column = described["primary_column"]
    if (own := described["columns"][column]).get("encoding", "WKB").upper() != "WKB":
        raise InputError(f"{name}: its geometry is not in WKB; save it with that encoding")
    shapely, crs = (
        import_for_geo("shapely", f"{name}: reading GeoParquet"),
        own.get("crs", "OGC:CRS84"),
    )
    geometries = shapely.from_wkb(np.array(table[column].to_pylist(), object))
    shapes = shapes_of(name, geometries, json.dumps(crs) if isinstance(crs, dict) else crs)
    return shapes, table.drop_columns(list(described["columns"]))
