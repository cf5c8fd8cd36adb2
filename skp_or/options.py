"""An algorithm's own options: how it declares them, and how a user's are read."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from skp_or import checks
from skp_or.errors import InputError

_Decorated = TypeVar("_Decorated")


def with_options(**defaults: Any) -> Callable[[_Decorated], _Decorated]:
    """Declares an algorithm's options. It finds them all in `run.options`."""

    def declare(algorithm: _Decorated) -> _Decorated:
        vars(algorithm)["options"] = defaults
        return algorithm

    return declare


def declared_options(algorithm: object) -> Mapping[str, Any]:
    """The options that an algorithm has declared, with their defaults."""
    return getattr(algorithm, "options", {})


def read_options(algorithm: object, given: Mapping[str, Any]) -> dict[str, Any]:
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
