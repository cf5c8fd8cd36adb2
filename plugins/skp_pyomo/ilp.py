"""`ilp`: constraint generation on the Nemhauser-Wolsey master."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pyomo import environ as pyo

from skp_models.building import add_row, greedy_prefixes, master_without_cuts, weighted_sum
from skp_or.algorithms import with_options
from skp_or.arrays import Floats
from skp_or.cuts import Cut, set_cut
from skp_or.ledger import Ledger, MilpAlgorithm
from skp_pyomo.masters import NamedSolver, PersistentHighs

_MOST_NEIGHBOURS = 8


class _Master:
    """The master in the ledger's units, with the ledger's budget row and side."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger, base, n = ledger, ledger.base, ledger.problem.f.n
        self.model = model = master_without_cuts(ledger.problem)
        model.del_component("budget")
        model.extra = pyo.Var(range(len(base.gain) - n))
        model.rows = pyo.ConstraintList()
        self.columns = [*model.x.values(), *model.extra.values()]
        for k, variable in enumerate(self.columns):
            variable.bounds = float(base.lower[k]), float(base.upper[k])
            if k >= n and base.integer[k]:
                variable.domain = pyo.Integers
        lists = base.matrix.tolil()
        rows = zip(base.row_lower, lists.rows, lists.data, base.row_upper, strict=True)
        for lower, columns, weights, upper in rows:
            body = weighted_sum(weights, [self.columns[k] for k in columns])
            if columns and (lower > -np.inf or upper < np.inf):
                model.rows.add((float(lower), body, float(upper)))
        model.objective.set_value(model.z + weighted_sum(base.gain, self.columns))
        self.sets: set[tuple[int, ...]] = set()

    def cut_at(self, selection: list[int]) -> list[Any]:
        """The new constraint, if there was none for this selection."""
        ledger, key = self._ledger, tuple(sorted(selection))
        if key in self.sets:
            return []
        self.sets.add(key)
        cut = set_cut(ledger.problem.f, selection, ledger.run._checkpoint)
        ledger.check(cut)
        slopes = cut.slopes * ledger.base.upper[: len(cut.slopes)] / ledger.unit
        return [add_row(self.model, Cut(ledger.scaled(cut.constant), slopes))]

    def exclude(self, values: Floats) -> Any:
        weights, most = self._ledger.exclusion(values)
        return self.model.rows.add(weighted_sum(weights, self.model.x.values()) <= most)


def _further_sets(ledger: Ledger, selection: list[int], pool: list[Floats]) -> Iterator[list[int]]:
    """The round's other solutions, and the selection less one member: those cuts are exact at it
    too, and also say what a replacement would be worth."""
    yield from map(ledger.chosen, pool)
    for left_out in selection[:: -(-len(selection) // _MOST_NEIGHBOURS) or 1]:
        yield [j for j in selection if j != left_out]


@with_options(solver="highs", multi_cut=True)
@MilpAlgorithm
def ilp(ledger: Ledger) -> None:
    """A node of its result is one round."""
    master, options = _Master(ledger), ledger.run.options
    for prefix in greedy_prefixes(ledger.problem, ledger.run):
        master.cut_at(prefix)
        ledger.offer_selection({*prefix, *ledger.problem.required})
    variables = [*master.columns, master.model.z]
    solver: PersistentHighs | NamedSolver
    if options["solver"] == "highs":
        solver = PersistentHighs(master.model, variables)
    else:
        solver = NamedSolver(str(options["solver"]), master.model, variables)
    rows: list[Any] = []
    while not ledger.done():
        start = None if ledger.best is None else ledger.with_z(ledger.best)
        outcome, pool = solver.solve(rows, ledger.watch(), start)
        for met in pool:
            ledger.offer(met)
        values = ledger.record(outcome._replace(nodes=1))
        if values is not None:
            selection = ledger.chosen(values)
            # A selection that comes back, or one that does not fit, is owed to a tolerance.
            rows = (ledger.allows(selection) and master.cut_at(selection)) or [
                master.exclude(values)
            ]
            for other in _further_sets(ledger, selection, pool) if options["multi_cut"] else ():
                rows += master.cut_at(other)
        ledger.details["cuts"] = len(master.sets)
