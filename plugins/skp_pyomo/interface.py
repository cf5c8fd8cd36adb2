"""Pyomo's new solver interface, which came with 6.7.1 and has moved since."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

_FIRST = "pyomo.contrib.solver"
PACKAGE = find_spec(_FIRST) and (f"{_FIRST}.common" if find_spec(f"{_FIRST}.common") else _FIRST)


def find(*paths: str, default: Any = None) -> Any:
    """The first of these names, each with its module, that this release of Pyomo has."""
    for module, _, name in (path.partition(".") for path in paths if PACKAGE):
        if find_spec(f"{PACKAGE}.{module}"):
            found = getattr(import_module(f"{PACKAGE}.{module}"), name, None)
            if found is not None:
                return found
    return default


def error(name: str) -> type[Exception]:
    """The exception class of this name. Early releases of Pyomo raise `RuntimeError` for all."""
    kind: type[Exception] = find(f"util.{name}", default=RuntimeError)
    return kind
