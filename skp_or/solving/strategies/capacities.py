"""With capacities, first finds how much demand can be served, and then serves it at least cost."""

import math
from dataclasses import replace

import numpy as np

from skp_or.functions.capacities.arcs import Flows
from skp_or.functions.capacities.function import Capacitated
from skp_or.result import Stop
from skp_or.search.capacitated.form import ServedInFull
from skp_or.solving.questions import Maximum
from skp_or.solving.state import Task


def serve_first(task: Task) -> Stop:
    """Search the selections that serve everyone, and if there is none, those that serve most.

    Its position holds the `allowance`, once that is known: the least demand that stays unserved.
    """
    f, position = task.problem.f, task.position
    assert isinstance(f, Capacitated)
    if "allowance" not in position:
        stop, is_empty = _search(task, f, None)
        if not is_empty:
            return stop
        if (allowance := _least_shortfall(task, f)) is None:
            task.tighten(-math.inf)
            return "optimal"
        position["allowance"] = allowance
    return _search(task, f, position["allowance"])[0]


def _search(task: Task, f: Capacitated, allowance: float | None) -> tuple[Stop, bool]:
    """Search within an allowance. Also returns whether a larger one has to be tried."""
    form = ServedInFull(f, allowance, task.terms.needed)
    left_out = form.origin() - form.ceiling(task.problem.charges)
    may_fall_short = allowance is None and bool(f.must_serve.any())
    is_too_low = left_out < task.terms.needed
    floor = (
        left_out if may_fall_short or is_too_low else -math.inf
    )  # Otherwise nothing is left out.
    found = task.solve(
        Maximum(replace(task.problem, f=form)), lambda value, bound: (value, max(bound, floor))
    )
    return found.stop, may_fall_short and not is_too_low and found.bound <= left_out


def _least_shortfall(task: Task, f: Capacitated) -> float | None:
    """The least demand that must be served and is not; None if the limits leave no selection."""
    arcs = f.arcs.only(f.must_serve[f.arcs.customers])
    arcs = arcs._replace(costs=-arcs.demands[arcs.customers], unserved=0 * arcs.demands)
    served = Capacitated.of_arcs(arcs, f.labels, f.split).for_a_solve()
    problem = replace(task.problem, f=served, charges=0 * task.problem.charges)
    most = task.solve(
        Maximum(replace(problem, f=ServedInFull(served, None))), rel_gap=0.0, restart_above=math.inf
    )
    if most.selection is None:
        return None
    if not f.split:
        flows = served.flows(most.selection)
        used = f.arcs.between(flows.customers, flows.sites)
        f.note(most.selection, Flows.along(f.arcs, used, np.ones(len(used)), f.n))
    task.offer(most.selection)
    return f.shortfall(f.flows(most.selection))
