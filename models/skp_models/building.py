"""A `Problem` as an ordinary Pyomo model."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo import environ as pyo

from skp_or import Problem, Run
from skp_or.extend.algorithms import Unsupported, greedy_picks, spending_limit
from skp_or.extend.families import SubmodularFunction
from skp_or.extend.milp import compact_form, set_cut
from skp_or.extend.modelling import Limits, candidates
from skp_or.extend.programs import Milp


def weighted_sum(weights: Iterable[float], variables: Iterable[Any]) -> Any:
    """The Pyomo expression that adds up each variable times its weight."""
    pairs = zip(weights, variables, strict=True)
    return pyo.quicksum(float(weight) * variable for weight, variable in pairs if weight)


def row_expressions(milp: Milp, variables: Sequence[Any], first: int = 0) -> Iterator[Any]:
    """A program's rows from `first` on, as Pyomo's constraints take them."""
    columns, weights = milp.matrix.indices.tolist(), milp.matrix.data.tolist()
    for row, (begin, end) in enumerate(pairwise(milp.matrix.indptr[first:].tolist()), first):
        body = weighted_sum(weights[begin:end], [variables[k] for k in columns[begin:end]])
        lower, upper = float(milp.row_lower[row]), float(milp.row_upper[row])
        idle = begin == end or (lower == -np.inf and upper == np.inf)
        yield pyo.Constraint.Skip if idle else (lower, body, upper)


def knapsack_model(problem: Problem, name: str) -> Any:
    """A model with the binary variables `x`, the `limits`, and the `budget`.

    It has no budget if that is infinite or nothing has a cost.
    """
    if problem.units is not None:
        raise Unsupported("these models have binary sites, and cannot state a problem with units")
    if problem.has_several:
        raise Unsupported("these models cannot state floors, a worst case or a CVaR")
    model = pyo.ConcreteModel(name)
    model.x = pyo.Var(range(problem.f.n), domain=pyo.Binary, initialize=0)
    for j in problem.required:
        model.x[j].setlb(1)
        model.x[j].value = 1
    for j in problem.excluded:
        model.x[j].setub(0)
    if problem.costs.any() and problem.budget < np.inf:
        spent = weighted_sum(problem.costs, model.x.values())
        model.budget = pyo.Constraint(expr=spent <= spending_limit(problem.budget))
    if limits := problem.limits:
        model.limits = pyo.Constraint(
            range(len(limits)), rule=lambda _, k: _limit(model, limits, k)
        )
    return model


def _limit(model: Any, limits: Limits, k: int) -> Any:
    rows = limits.rows
    span = slice(*rows.starts[k : k + 2])
    least, most = float(limits.at_least[k]), float(rows.most[k])
    empty = span.start == span.stop
    if (least == -np.inf and most == np.inf) or (empty and least <= 0 <= most):
        return pyo.Constraint.Skip
    if empty or least == np.inf or most == -np.inf or least > most:
        # Pyomo refuses a row that is plainly false, and this one is as infeasible.
        return model.x[0] >= 2 if len(model.x) else pyo.Constraint.Infeasible
    body = weighted_sum(rows.weights[span], [model.x[j] for j in rows.sites[span].tolist()])
    return body == most if least == most else (least, body, most)


def _less_charges(value: Any, model: Any, problem: Problem) -> Any:
    return value - weighted_sum(problem.charges, model.x.values()) if problem.is_charged else value


def greedy_prefixes(problem: Problem, run: Run) -> list[list[int]]:
    """The empty set, and what GreedyAdd holds after each of its picks."""
    picks = greedy_picks(problem, run)
    return [picks[:size] for size in range(len(picks) + 1)]


def nemhauser_wolsey_model(problem: Problem, sets: Iterable[Iterable[int]] | None = None) -> Any:
    """The master problem: maximise `z` less the charges, under `budget`, `limits` and `cuts`.

    It is a relaxation until `add_cut` has been called for the selection that solves it.

    Args:
        problem: what to model.
        sets: the selections to make the first cuts at; by default greedy's prefixes.
    """
    model = knapsack_model(problem, "Nemhauser-Wolsey")
    model.z = pyo.Var()
    model.cuts = pyo.ConstraintList()
    model.objective = pyo.Objective(expr=_less_charges(model.z, model, problem), sense=pyo.maximize)
    for selection in greedy_prefixes(problem, Run()) if sets is None else list(sets) or [()]:
        add_cut(model, problem.f, selection)
    return model


def add_cut(model: Any, f: SubmodularFunction, selection: Iterable[int]) -> Any:
    """Add z <= f(T) + the sum of f(j | T) x[j] for the selection T, and return that constraint."""
    cut = set_cut(f, candidates(selection, f.n, "the selection"))
    return model.cuts.add(model.z <= cut.constant + weighted_sum(cut.slopes, model.x.values()))


def compact_model(problem: Problem) -> Any:
    """The textbook MILP of coverage, domination or facility location.

    Coverage has `y[i]` and `cover[i]` for each item that has a value and can be covered.
    Facility location has `y[i, j]` and `link[i, j]` for each positive profit, and `assign[i]`.
    """
    compact, f = compact_form(problem.f), problem.f
    model, customers = knapsack_model(problem, type(f).__name__), compact.customers.tolist()
    if compact.sites is None:
        index, groups = customers, {"cover": customers}
    else:
        arcs = list(zip(customers, compact.sites.tolist(), strict=True))
        model.arcs = index = pyo.Set(initialize=arcs, dimen=2)
        groups = {"link": model.arcs, "assign": compact.assigned.tolist()}
    model.y = pyo.Var(index, bounds=(0, 1))
    variables = [*model.x.values(), *model.y.values()]
    rows = row_expressions(compact.milp, variables)
    for name, keys in groups.items():
        model.add_component(name, pyo.Constraint(keys, rule=dict(zip(keys, rows, strict=False))))
    gain = weighted_sum(compact.milp.gain, variables)
    model.objective = pyo.Objective(
        expr=_less_charges(f(()) + gain, model, problem), sense=pyo.maximize
    )
    return model
