"""`submodular(f, x)`: a set function as a term of a Pyomo objective."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

from pyomo.core import ExternalFunction
from pyomo.core.expr import ExternalFunctionExpression

from skp_or.errors import InputError

if TYPE_CHECKING:
    from skp_or.functions.base import SubmodularFunction


class _Callback:
    """Evaluates the term for `pyomo.environ.value`."""

    def __init__(self, f: "SubmodularFunction") -> None:
        self.f = f
        self.__qualname__ = self.__name__ = "submodular"

    def __call__(self, *values: float) -> float:
        for j, value in enumerate(values):
            if min(abs(value), abs(value - 1)) > 1e-5:
                label = self.f.labels[j]
                raise InputError(f"the variable of candidate {label!r} is {value}, not 0 or 1")
        return self.f(j for j, value in enumerate(values) if value > 0.5)

    def __deepcopy__(self, _: Any) -> "_Callback":
        return self  # A function never changes, so clones of a model share its data.


def submodular(f: "SubmodularFunction", x: Any) -> Any:
    """The Pyomo expression f({j : x[j] = 1}).

    Args:
        f: one of skp_or's functions.
        x: a binary variable per candidate: an indexed variable, a dict or a list. Keys that are
            f's labels are matched by label; otherwise the order counts.
    """
    variables = in_candidate_order(f, x)
    for variable in variables:
        if not getattr(variable, "is_variable_type", bool)():
            raise InputError(f"x must hold Pyomo variables, but holds {variable}")
    return ExternalFunction(_Callback(f))(*variables) if variables else f(())


def term_parts(expression: Any) -> tuple["SubmodularFunction", list[Any]] | None:
    """The function and variables of a `submodular` term; None for any other expression."""
    if isinstance(expression, ExternalFunctionExpression):
        callback = getattr(expression._fcn, "_fcn", None)
        if isinstance(callback, _Callback):
            return callback.f, list(expression.args[: callback.f.n])
    return None


def in_candidate_order(f: "SubmodularFunction", x: Any) -> list[Any]:
    """A variable for each of f's candidates, from a list, a dict or an indexed variable."""
    from skp_or.functions.base import check_function

    check_function(f)
    variables = _matched(f, x)
    if len({id(variable) for variable in variables}) < f.n:
        raise InputError("x holds the same variable twice; each candidate needs its own")
    return variables


def _matched(f: "SubmodularFunction", x: Any) -> list[Any]:
    if hasattr(x, "index_set"):
        keyed: Mapping[Hashable, Any] | None = {key: x[key] for key in x.index_set()}
    else:
        keyed = x if isinstance(x, Mapping) else None
    try:
        variables = list(x if keyed is None else keyed.values())
    except TypeError:
        raise InputError(f"x must hold a variable per candidate, not be {x!r}") from None
    if len(variables) != f.n:
        raise InputError(f"f has {f.n} candidates, but x has {len(variables)} variables")
    if keyed is None:
        return variables
    if all(label in keyed for label in f.labels):
        return [keyed[label] for label in f.labels]
    # Labels read from a file are text, even where the model's keys are numbers.
    by_text = {str(key): variable for key, variable in keyed.items()}
    missing = [label for label in f.labels if str(label) not in by_text]
    if not missing and len({str(label) for label in f.labels}) == f.n:
        return [by_text[str(label)] for label in f.labels]
    if 0 < len(missing) < f.n and not isinstance(f.labels, range):
        raise InputError(
            f"x has some of f's labels as keys, but not {missing[0]!r}; "
            "give a list of the variables to match them by position"
        )
    if hasattr(x, "index_set") and not x.index_set().isordered():
        raise InputError("x's index has no order and does not hold f's labels; give a list")
    return variables
