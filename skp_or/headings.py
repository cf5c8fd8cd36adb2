"""Recognises what a column holds by the headings that people give it."""

import re
from collections.abc import Sequence
from typing import Any

_ID = r"(_?(ids?|no|nr|num|idx|index|code|key|name|label|fid))?"
_UNIT = r"(_?(k?m|mi|ft|s|secs?|mins?|hr?|(kilo)?met(er|re)s?|miles|minutes|seconds))?"
_BEFORE = r"((point|centroid|center|centre|coord|coordinate|utm|pos|geo|loc)_?)?"
_AFTER, _DEGREES = r"(_?(coord|coordinate|centroid|utm|k?m|ft))?", r"(_?(dd|deg|wgs_?84|\d+))?"
_DRAWN = r"(shape|st|shape_st|geom)_?leng?(th)?(_shape)?"  # What a GIS measures on a drawn line.
_PATTERNS = {
    "x": rf"{_BEFORE}x{_AFTER}|(utm_?)?easting(_m)?|utm_?e|rechtswert",
    "y": rf"{_BEFORE}y{_AFTER}|(utm_?)?northing(_m)?|utm_?n|hochwert",
    "lat": rf"(\w+_|intpt|gps)?(lat|latitude?){_DEGREES}",
    "lon": rf"(\w+_|intpt|gps)?(lon|lng|long|longitude?){_DEGREES}",
    "shape": r"wkt|(the_)?geom(etry)?(_wkt)?|wkt_geom|shape",
    "drawn": _DRAWN,
    "label": r"id|name|label|site|candidate|customer",
    "identifier": r"(\w+_)?(f?id|name|label|code|index|key)|(object|geo|site|u)id\d*|unnamed_0|",
    "candidate": rf"(candidate|site|facility|fac|store|sensor|depot|supply|server|near){_ID}",
    "customer": rf"(customer|cust|client|tract|scenario|incident){_ID}|"
    r"(demand|in)_?(f?id|idx|index|point|node|name)",
    "junction": rf"(junction|node|vertex|osm){_ID}",
    "from": rf"(from|origin|orig|input|source|src|start){_ID}|i",
    "to": rf"(to|destination|dest|dst|target|end){_ID}|j",
    "value": r"value|profit|prob(ability)?|"
    rf"(?!{_DRAWN}$)(\w+_)?(distance|dist|length|time|duration){_UNIT}|"
    r"(total_)?(d|km|(kilo)?met(er|re)s|miles|minutes|traveltime|cost|impact|attraction)|"
    r"total_(seconds|hours|days|feet|yards|nautical_miles)",
    "weight": r"(tot(al)?_?)?(weights?|wt|demands?|pop(\d\d)?|population|people|persons|"
    r"households|inhabitants|residents)(_?(19|20)\d\d|_total|_count|_weight)?",
    "cost": r"((fixed|site|opening)_)?(costs?|price)",
    "open": r"existing|exists|(is_|already_)?open|predefined",
    "other": r"notes?|comments?|remarks?|description|capacity|(shape_)?area|year|"
    rf"{_DRAWN}|"
    r"elevation|altitude|(median_)?income|zip|postcode|fips|(\w+_)?rank|rivals?|charge|rent|size|region",
}
_EXTENTS = [
    ("left", "right", "bottom", "top"),
    ("xmin", "xmax", "ymin", "ymax"),
    ("minx", "maxx", "miny", "maxy"),
]
NAMING = "label", "identifier", "customer"  # The kinds of column that name their rows.
_COMPILED = {kind: re.compile(pattern) for kind, pattern in _PATTERNS.items()}


def plain(heading: Any) -> str:
    """A heading in lower case, with _ between its words."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(heading).strip())
    return re.sub(r"[\W_]+", "_", words.casefold()).strip("_")


def is_kind(heading: Any, *kinds: str) -> bool:
    """Whether a heading is one that people use for any of these kinds of column."""
    return any(_COMPILED[kind].fullmatch(plain(heading)) for kind in kinds)


def of_kind(header: Sequence[Any], *kinds: str) -> list[int]:
    """The columns whose heading is of one of these kinds."""
    return [k for k, heading in enumerate(header) if is_kind(heading, *kinds)]


def axes_in(header: Sequence[Any]) -> list[tuple[int, int, bool]]:
    """The pairs of columns that may be coordinates, each with whether it is latitude and longitude.

    A pair with the plainest names stands alone.
    """
    for kinds, bare in ((("lat", "lon"), r"lat(itude)?|lon|lng|long(itude)?"), (("x", "y"), "x|y")):
        first, second = (of_kind(header, kind) for kind in kinds)
        pairs = [(a, b, kinds[0] == "lat") for a, b in zip(first, second, strict=False)]
        plainest = [
            [k for k in own if re.fullmatch(bare, plain(header[k]))] for own in (first, second)
        ]
        if all(plainest):
            return [(plainest[0][0], plainest[1][0], kinds[0] == "lat")]
        if pairs:
            return pairs
    return []


def extent_in(header: Sequence[Any]) -> list[int]:
    """The columns of a grid cell's left, right, bottom and top edges, if there are all four."""
    names = [plain(heading).replace("_", "") for heading in header]
    for edges in _EXTENTS:
        if set(edges) <= set(names):
            return list(map(names.index, edges))
    return []
