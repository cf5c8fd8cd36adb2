"""Finds an algorithm by name, importing only the one that is asked for."""

from collections.abc import Callable
from pkgutil import resolve_name
from typing import TYPE_CHECKING, TypeAlias, cast

from skp_or.errors import InputError

if TYPE_CHECKING:
    from skp_or import Outcome, Problem, Run

Algorithm: TypeAlias = Callable[["Problem", "Run"], "Outcome"]

_NATIVE = {
    "auto": "skp_or.search.auto:auto",
    "lagrangian": "skp_or.search.lagrangian:lagrangian",
    "dual-rs": "skp_or.search.dual:dual_rs",
    "greedy": "skp_or.search.dual:greedy",
}


def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group="skp_or.algorithms")}


def find_algorithm(name: str) -> Algorithm:
    """A native algorithm, or else one from the entry-point group `skp_or.algorithms`."""
    target = _NATIVE.get(str(name)) or _plugins().get(str(name))
    if target is None:
        known = ", ".join({**_NATIVE, **_plugins()})
        raise InputError(f"unknown algorithm {name!r}; choose from {known}")
    return cast(Algorithm, resolve_name(target))
