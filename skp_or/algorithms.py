"""Finds an algorithm by name, importing only the one that is asked for."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, cast

from skp_or import checks
from skp_or.errors import InputError

if TYPE_CHECKING:
    from skp_or import Outcome, Problem, Run

Algorithm: TypeAlias = Callable[["Problem", "Run"], "Outcome"]

_NATIVE = {
    "auto": "skp_or.search.auto:auto",
    "lagrangian": "skp_or.search.lagrangian:lagrangian",
    "dual-rs": "skp_or.search.dual:dual_rs",
    "basic-k": "skp_or.search.basic:basic_k",
    "basic-fk": "skp_or.search.basic:basic_fk",
    "basic-dom": "skp_or.search.basic:basic_dom",
    "basic-rs": "skp_or.search.basic:basic_rs",
    "bfstc": "skp_or.search.best_first:bfstc",
    "compact-highs": "skp_or.compact:compact_highs",
    "greedy": "skp_or.search.dual:greedy",
}
# These can hand over their open subtrees: to threads, to a cluster or to a checkpoint.
DIVISIBLE = ("auto", "lagrangian", "dual-rs")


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


_Decorated = TypeVar("_Decorated")


def with_options(**defaults: Any) -> Callable[[_Decorated], _Decorated]:
    """Declares an algorithm's options. It finds them all in `run.options`."""

    def declare(algorithm: _Decorated) -> _Decorated:
        vars(algorithm)["options"] = defaults
        return algorithm

    return declare


def declared_options(algorithm: Algorithm) -> Mapping[str, Any]:
    return getattr(algorithm, "options", {})


def read_options(algorithm: Algorithm, given: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults, overridden by `given`, whose values may be text from a command line."""
    options = dict(declared_options(algorithm))
    for name, value in given.items():
        if name not in options:
            known = f"; choose from {', '.join(options)}" if options else ""
            raise InputError(f"this algorithm takes no option {name!r}{known}")
        if isinstance(options[name], bool):
            value = checks.switch(value, f"the option {name}")
        elif isinstance(options[name], float):
            value = checks.amount(value, f"the option {name}")
        options[name] = value
    return options
