"""Units of distance and of travel time."""

import re
from typing import Any

from skp_or import checks
from skp_or.errors import InputError
from skp_or.headings import plain

# Each one's spellings, what it measures, and its size.
_UNITS = {
    "m": (r"m|met(er|re)s?", "length", 1.0),
    "km": (r"kms?|kilomet(er|re)s?", "length", 1000.0),
    "mi": (r"mi|miles?", "length", 1609.344),
    "ft": (r"ft|feet|foot", "length", 0.3048),
    "s": (r"s|secs?|seconds?", "time", 1.0),
    "min": (r"mins?|minutes?", "time", 60.0),
    "h": (r"h|hrs?|hours?", "time", 3600.0),
}


def _known(word: str) -> str | None:
    return next((unit for unit, own in _UNITS.items() if re.fullmatch(own[0], word.lower())), None)


def checked_unit(word: str) -> str:
    """The usual name of a unit. Raises `InputError` for one that is not known."""
    if (unit := _known(word.strip())) is None:
        raise InputError(f"the unit {word!r} is not known; choose from {', '.join(_UNITS)}")
    return unit


def unit_in(heading: str) -> str | None:
    """The unit that a heading names, as in distance_km or "time (min)".

    Beside a time, m is ignored, since it would be minutes.
    """
    words = plain(heading).split("_")
    unit = _known(words[-1]) if len(words) > 1 or len(words[-1]) > 1 else None
    return None if unit == "m" and {"time", "duration"} & set(words) else unit


def in_unit(given: Any, unit: str | None, what: str) -> float:
    """A number, or text such as "5km", as a number of the data's unit."""
    found = (
        re.fullmatch(r"\s*([\d.]+(?:[eE][-+]?\d+)?)\s*([^\W\d]+)\s*", given)
        if isinstance(given, str)
        else None
    )
    if found is None:
        return checks.amount(given, what)
    number, own = checks.amount(found[1], what), checked_unit(found[2])
    if unit is None:
        raise InputError(
            f"{what} is in {own}, but the data's unit is not known; give --unit, or for x and y "
            "in degrees --crs EPSG:4326"
        )
    if _UNITS[own][1] != _UNITS[unit][1]:
        raise InputError(f"{what} is a {_UNITS[own][1]}, but the distances are in {unit}")
    return number * _UNITS[own][2] / _UNITS[unit][2]


def with_unit(number: float, unit: str | None) -> str:
    """A number and its unit, as text for a message."""
    return f"{number:,.7g}" + (f" {unit}" if unit else "")
