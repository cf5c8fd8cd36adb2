"""Tells a file's format by its content, so that no other format is ever guessed at as text."""

import codecs
import io
import re
import zipfile
import zlib

from skp_or.errors import InputError
from skp_or.io.sheets.source import check_size

WORKBOOK, PARQUET, MATRIX_MARKET, TSPLIB, JSON, TEXT = "xlsx", "Parquet", "mtx", "tsp", "JSON", ""
GEOJSON, GEOPACKAGE, KML = "GeoJSON", "a GeoPackage", "KML"
TIFF, GRAPHML = "TIFF", "GraphML"

_XML = r"\s*(<\?xml.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE (?!html).*?>\s*)*<"
_READ = {
    r"PAR1": PARQUET,
    r"SQLite format 3\0": GEOPACKAGE,
    r"\0\0\x27\x0a": "a shapefile",
    r"II[*+]\0|MM\0[*+]": TIFF,
    _XML + r"graphml\b": GRAPHML,
    r"fgb\x03": "FlatGeobuf",
    r"(?=.*DIMENSION\s*:).*EDGE_WEIGHT_TYPE\s*:": TSPLIB,
    _XML + r"(\w+:)?kml\b": KML,
    r'\x1e?\s*\{.*("features"\s*:|"Feature(Collection)?"|"coordinates"\s*:)': GEOJSON,
    r'\s*(\{|\[\s*([\[{"\]]|[-\d.e]+\s*,))': JSON,
}
_AS_TABLE = "save it as CSV or xlsx"
_AS_PLACES = "save its cells or features as points, in a GeoPackage or as CSV"
_AS_TRIPS = "save its roads as GraphML or as a layer of lines, and give that as --network"
_REFUSED = {
    r"\xd0\xcf\x11\xe0": ("an old .xls workbook", "save it as .xlsx or CSV"),
    r"(?i)\s*ncols\s+\d+\s+nrows\s+\d": ("an Esri ASCII raster", "save it as a GeoTIFF"),
    r"CDF[\x01\x02\x05]|\x89HDF": ("a NetCDF or HDF5 file", _AS_TABLE),
    r"[\x03\x30\x31\x83\x8b\xf5].[\x01-\x0c][\x01-\x1f].{3}\0": (
        "a dBASE table",
        "give the .shp file beside it, or save it as CSV",
    ),
    r"\x93NUMPY": ("a NumPy array", "pass it to a function in Python, or save it as CSV"),
    r"\x80[\x02-\x05]": ("a Python pickle", _AS_TABLE),
    r"ARROW1|FEA1": ("an Arrow or Feather table", "save it as Parquet or CSV"),
    r"X\n\0\0\0|RD[AX]\d\n": ("a file of R data", _AS_TABLE),
    r"MATLAB \d": ("a MATLAB file", _AS_TABLE),
    r"%PDF-|\x89PNG|\xff\xd8\xff": ("a PDF document or a picture", _AS_TABLE),
    r"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|.{257}ustar": (
        "an archive other than zip or gzip",
        "unpack it first",
    ),
    r".{4}\x0a\x09OSMHeader|" + _XML + r"osm\b": ("an OpenStreetMap extract", _AS_TRIPS),
    _XML + r"gexf\b": ("a network in GEXF", _AS_TRIPS),
    r"(c( [^\n]*)?\r?\n)*p (edge|sp|col) \d+ \d+": ("a DIMACS graph", "save its edges as CSV"),
    _XML + r"gpx\b": ("a GPX file", _AS_PLACES),
    r"(?i)\s*<(!doctype html|html|table)\b": ("an HTML page", _AS_TABLE),
    r"\s*<\?xml": ("an XML file", _AS_TABLE),
}


def format_of(name: str, content: bytes) -> tuple[str, bytes]:
    """The format, and the content without any zip archive around it. Refuses what is not read."""
    if content.startswith(b"PK\x03\x04"):
        return _in_archive(name, content)
    if b"%matrixmarket" in content[:80].replace(b"\0", b"").lower():
        return MATRIX_MARKET, content
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    start = content[:4000].removeprefix(codecs.BOM_UTF8)
    head = start.decode("utf-16" if wide else "latin-1", "ignore")
    for mark, kind in _READ.items():
        if re.match(mark, head, re.DOTALL):
            return kind, content
    for mark, (kind, remedy) in _REFUSED.items():
        if re.match(mark, head, re.DOTALL):
            raise InputError(f"{name}: this is {kind}, which is not read; {remedy}")
    return TEXT, content


def _in_archive(name: str, content: bytes) -> tuple[str, bytes]:
    """A workbook, a zipped shapefile, a KMZ file, or the one file that a zip archive holds."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        files = [own for own in archive.infolist() if not own.is_dir()]
        files = [own for own in files if not own.filename.startswith("__MACOSX/")]
        names = [own.filename.lower() for own in files]
        if "[content_types].xml" in names:
            return WORKBOOK, content
        if any(own.endswith(".shp") for own in names):
            return "a zipped shapefile", content
        if "content.xml" in names and "mimetype" in names:
            raise InputError(f"{name}: this is an OpenDocument file; save it as .xlsx or CSV")
        wanted = [own for own in files if own.filename.lower().endswith(".kml")] or files
        if len(wanted) != 1:
            some = ", ".join(own.filename for own in wanted[:5])
            raise InputError(f"{name}: this zip archive holds {some}; unpack it, and name one")
        check_size(name, wanted[0].file_size)
        inner = archive.read(wanted[0])
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            f"{name}: this zip archive or xlsx workbook is damaged or locked; save it again"
        ) from None
    if inner.startswith(b"PK\x03\x04") and not wanted[0].filename.lower().endswith(".xlsx"):
        raise InputError(f"{name}: this zip archive holds another; unpack it first")
    return format_of(name, inner)
