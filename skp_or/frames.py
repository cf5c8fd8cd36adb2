"""Turns rows into pandas frames, without making pandas a dependency."""

from collections.abc import Iterable, Mapping
from typing import Any

from skp_or.errors import InputError


def frame_of(rows: Iterable[Mapping[str, Any]]) -> Any:
    """A pandas frame with these rows."""
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas; install it") from None
    return pandas.DataFrame(list(rows))
