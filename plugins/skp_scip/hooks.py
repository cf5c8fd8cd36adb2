"""Adds z <= f(x) and its hooks to a SCIP model."""

from collections.abc import Iterable, Mapping
from typing import Any

from pyscipopt import SCIP_HEURTIMING, SCIP_PRESOLTIMING, SCIP_PROPTIMING, quicksum

from skp_models.matching import in_candidate_order
from skp_or import InputError, Run
from skp_or.extend.families import SubmodularFunction
from skp_or.extend.milp import set_cut
from skp_scip.handler import SubmodularHandler
from skp_scip.heuristic import GreedyHeuristic
from skp_scip.link import Link
from skp_scip.propagator import RefinedSubsetPropagator

# Without these SCIP can call a wrong answer optimal: it cannot see inside our constraint.
_SAFE = {
    "misc/usesymmetry": 0,
    "presolving/donotmultaggr": True,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
}


class Hooks:
    """The plugins that `add_submodular` has put into a model."""

    def __init__(
        self, link: Link, greedy: bool, refined_subset: bool, row_cuts: bool, fractional_cuts: bool
    ) -> None:
        self._link, model = link, link.model
        name = f"submodular{model.getNConss()}"  # A model may hold several.
        model.setParams(_SAFE)
        handler = SubmodularHandler(link, row_cuts, fractional_cuts)
        self._plugins: dict[str, Any] = {"cuts": handler}
        # Negative priorities: SCIP checks integrality, and its own constraints, first.
        late = {"enfopriority": -5_000_000, "chckpriority": -5_000_000}
        model.includeConshdlr(handler, name, "z <= f(x)", sepapriority=1000, sepafreq=1, **late)
        model.addPyCons(model.createCons(handler, name, propagate=False))
        first = set_cut(link.f, (), link.run.raise_if_stopped)
        slopes = zip((first.slopes * link.usable / link.unit).tolist(), link.x, strict=True)
        model.addCons(link.z <= link.scaled(first.constant) + quicksum(s * v for s, v in slopes))
        if greedy:
            self._plugins["greedy"] = heuristic = GreedyHeuristic(link)
            timing = SCIP_HEURTIMING.BEFORENODE
            model.includeHeur(heuristic, name, "GreedyAdd", "G", timingmask=timing)
        if refined_subset:
            self._plugins["refined_subset"] = propagator = RefinedSubsetPropagator(link)
            timings = SCIP_PROPTIMING.BEFORELP, SCIP_PRESOLTIMING.FAST
            model.includeProp(propagator, name, "refined subset bound", 0, 0, *timings, delay=False)

    @property
    def statistics(self) -> dict[str, dict[str, int]]:
        """For each hook that is on: its calls, the solutions it found and the nodes it pruned."""
        return {name: dict(plugin.counts) for name, plugin in self._plugins.items()}

    def optimize(self, *others: "Hooks") -> None:
        """`model.optimize()`, and then raise whatever f raised inside SCIP.

        Give it the hooks of any other functions in the model, to have it raise theirs too.
        """
        links = [hooks._link for hooks in (self, *others)]  # noqa: SLF001
        for link in links:
            link.quiet = True
        try:
            self._link.model.optimize()
        finally:
            for link in links:
                link.quiet = False
        for link in links:
            if link.failure is not None:
                raise link.failure


def add_submodular(
    model: Any,
    f: SubmodularFunction,
    x: Iterable[Any] | Mapping[Any, Any],
    z: Any,
    *,
    greedy: bool = True,
    refined_subset: bool = True,
    row_cuts: bool = True,
    fractional_cuts: bool = True,
) -> Hooks:
    """Add the constraint z <= f({j : x[j] = 1}) to a `pyscipopt.Model`.

    The hooks take their budget from the model's own linear constraints on x.

    Args:
        model: the model, before it is solved.
        f: one of skp_or's functions.
        x: a binary variable per candidate, as a list or as a dict by label.
        z: a continuous variable.
        greedy: run GreedyAdd at each node.
        refined_subset: bound z at each node.
        row_cuts: for a built-in family, linearise each row at a point of its own.
        fractional_cuts: also cut off fractional points.
    """
    variables = in_candidate_order(f, x)
    if not f.is_submodular:
        raise InputError("a worst case or a CVaR is not submodular; add each of its functions")
    for variable in variables:
        whole = variable.vtype() in ("BINARY", "INTEGER")
        if not whole or variable.getLbOriginal() < 0 or variable.getUbOriginal() > 1:
            raise InputError(
                f"the variable '{variable.name}' chooses a candidate, but is not binary"
            )
    if z.vtype() != "CONTINUOUS":
        raise InputError(f"z must be continuous, and '{z.name}' is not")
    link = Link(model, f, variables, z, Run())
    return Hooks(link, greedy, refined_subset, row_cuts, fractional_cuts)
