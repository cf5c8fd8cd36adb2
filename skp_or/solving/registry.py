"""The algorithms by name, what each one can do, and which of them `auto` stands for."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any, NamedTuple, TypeAlias

from skp_or.errors import InputError, Unhonoured
from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.milp.general import GeneralAlgorithm
from skp_or.options import declared_options
from skp_or.problem import Problem
from skp_or.result import NATIVE_PRECISION, Outcome, Precision
from skp_or.run import Run
from skp_or.search.capacitated.search import CapacitatedSearch
from skp_or.search.goal import NewSearch
from skp_or.search.lagrangian.search import LagrangianSearch, check_built_in, is_built_in
from skp_or.search.marginal.dual import DualSearch
from skp_or.solving.questions import Maximum
from skp_or.standing import Question

Algorithm: TypeAlias = Callable[[Problem, Run], Outcome]


class Method(NamedTuple):
    """An algorithm with its abilities. It is a `tree` of our own, or else a `function`."""

    name: str
    tree: NewSearch | None = None  # It hands over open subtrees: to threads, a cluster or a file.
    function: Algorithm | GeneralAlgorithm | None = None
    is_helped: bool = (
        False  # Whether a MILP solver may help the tree, with cuts or with the limits.
    )
    is_exact: bool = True  # If not, its "optimal" holds to its own tolerances, and is passed on.

    @property
    def is_lagrangian(self) -> bool:
        return self.tree is LagrangianSearch

    @property
    def takes_capacities(self) -> bool:
        """Whether it is the Lagrangian search in its form for capacities."""
        return self.tree is CapacitatedSearch

    @property
    def options(self) -> Mapping[str, Any]:
        """The options that it declares, with their defaults."""
        return declared_options(self.function)

    @property
    def precision(self) -> Precision:
        general = self.function
        return general.precision if isinstance(general, GeneralAlgorithm) else NATIVE_PRECISION


TREES = {
    "auto": Method("auto", LagrangianSearch, is_helped=True),
    "lagrangian": Method("lagrangian", LagrangianSearch),
    "dual-rs": Method("dual-rs", DualSearch),
}
# Each is imported only when it is asked for.
_FUNCTIONS = {
    "basic-k": "skp_or.search.marginal.basic:basic_k",
    "basic-fk": "skp_or.search.marginal.basic:basic_fk",
    "basic-dom": "skp_or.search.marginal.basic:basic_dom",
    "basic-rs": "skp_or.search.marginal.basic:basic_rs",
    "bfstc": "skp_or.search.marginal.best_first:bfstc",
    "compact-highs": "skp_or.milp.compact:compact_highs",
    "greedy": "skp_or.search.marginal.dual:greedy",
}


def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group="skp_or.algorithms")}


def find_algorithm(name: str) -> Method:
    """The algorithm of this name: one of ours, or one from the entry points `skp_or.algorithms`."""
    if str(name) in TREES:
        return TREES[name]
    if (target := _FUNCTIONS.get(str(name)) or _plugins().get(str(name))) is None:
        known = ", ".join({**TREES, **_FUNCTIONS, **_plugins()})
        raise InputError(f"unknown algorithm {name!r}; choose from {known}")
    return Method(name, function=resolve_name(target))


def method_for(asked: Method, question: Question) -> Method:
    """The algorithm that answers a question. Only `auto` is ever replaced."""
    f, is_maximum = question.problem.f, isinstance(question, Maximum)
    if (
        asked.is_lagrangian
        and f.has_flows
        and not (question.problem.floors or _has_side_model(question))
    ):
        return Method("lagrangian", CapacitatedSearch)
    if asked.name != "auto":
        return asked
    if _has_side_model(question) and not question.problem.has_several:
        # Sparse covering rows make a small LP that HiGHS's own cuts suit. Elsewhere ours win.
        sparse = isinstance(f, WeightedCoverage) and f.columns.rows is not None
        return find_algorithm("compact-highs" if sparse else "scip")
    if is_built_in(question.problem) and not _has_side_model(question):
        return asked._replace(name="lagrangian")
    if (is_maximum and question.problem.has_side) or question.problem.has_several:
        return find_algorithm("scip")
    return TREES["dual-rs"]._replace(is_helped=True)


def _has_side_model(question: Question) -> bool:
    return isinstance(question, Maximum) and question.side_model is not None


def check_able(method: Method, question: Question) -> None:
    """Raise `Unsupported` if the algorithm cannot take f, or would ignore a constraint."""
    problem, remedy = question.problem, "use auto, or a MILP algorithm such as scip"
    if method.takes_capacities:
        return
    for f in (own for own in problem.functions if isinstance(own, Capacitated)):
        f.check_split()
    takes_several = method.is_lagrangian or getattr(method.function, "takes_several", False)
    if problem.has_several and not takes_several:
        what = problem.floors[0] if problem.floors else "a worst case or a CVaR"
        raise Unhonoured(f"{method.name} cannot honour {what}; use auto, lagrangian or scip")
    if isinstance(method.function, GeneralAlgorithm):
        return
    if _has_side_model(question):
        raise Unhonoured(f"{method.name} cannot honour further variables; {remedy}")
    if method.is_lagrangian:
        check_built_in(problem)
    elif problem.has_side and not method.is_helped:
        what = problem.limits.called(0) if problem.limits else "charges"
        raise Unhonoured(f"{method.name} cannot honour {what}; {remedy}")
