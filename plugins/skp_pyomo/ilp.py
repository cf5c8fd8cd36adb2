"""`ilp`: constraint generation on the Nemhauser-Wolsey master."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from skp_models.building import greedy_prefixes
from skp_or.extend.algorithms import with_options
from skp_or.extend.milp import MilpAlgorithm, MilpRun, check_cut, no_good_cut, run_highs, set_cut
from skp_or.extend.programs import Engine, Floats, MilpOutcome
from skp_pyomo.masters import NamedSolver

_MOST_NEIGHBOURS = 8


class _Master:
    """The master in the solver's units, with the budget and the side. z comes last."""

    def __init__(self, milp_run: MilpRun) -> None:
        self._milp_run = milp_run
        self.milp = milp_run.base.with_column(1.0, -math.inf, math.inf)
        self.sets: set[tuple[int, ...]] = set()

    def cut_at(self, selection: list[int]) -> bool:
        """Add the cut at a selection. Returns False if it is there already."""
        milp_run, key = self._milp_run, tuple(sorted(selection))
        if key in self.sets:
            return False
        self.sets.add(key)
        cut = set_cut(milp_run.problem.f, selection, milp_run.run.raise_if_stopped)
        check_cut(milp_run.problem.f, cut, milp_run.incumbent.selection)
        row, n = np.zeros(len(self.milp.gain)), len(cut.slopes)
        row[:n], row[-1] = -cut.slopes * milp_run.base.upper[:n] / milp_run.unit, 1.0
        most = np.array([milp_run.scaled(cut.constant)])
        self.milp = self.milp.with_rows(csr_array(row[None]), most)
        return True

    def solve(self, engine: Engine) -> tuple[MilpOutcome, list[Floats]]:
        """Solve the master once. Returns its outcome, and the solutions met on the way."""
        milp_run, watch = self._milp_run, self._milp_run.watch()
        pool: list[Floats] = []

        def poll(now: MilpOutcome) -> str | None:
            if now.values is not None and not (pool and pool[-1] is now.values):
                pool.append(now.values)
            return watch.poll(now._replace(nodes=0))

        best = milp_run.incumbent.columns
        start = None if best is None else milp_run.with_z(best)
        return engine(self.milp, watch._replace(nodes=math.inf, poll=poll), start), pool


def _further_sets(
    milp_run: MilpRun, selection: list[int], pool: list[Floats]
) -> Iterator[list[int]]:
    """More selections to cut at: the round's other solutions, and the selection less one member.

    The latter cuts are exact at the selection too, and also say what a replacement would be worth.
    """
    yield from map(milp_run.incumbent.chosen, pool)
    for left_out in selection[:: -(-len(selection) // _MOST_NEIGHBOURS) or 1]:
        yield [j for j in selection if j != left_out]


@with_options(solver="highs", multi_cut=True)
@MilpAlgorithm
def ilp(milp_run: MilpRun) -> None:
    """Solve the master and add cuts until its optimum is feasible. Each round counts as a node."""
    master, options = _Master(milp_run), milp_run.run.options
    name = str(options["solver"])
    engine: Engine = run_highs if name == "highs" else NamedSolver(name, master.milp)
    for prefix in greedy_prefixes(milp_run.problem, milp_run.run):
        master.cut_at(prefix)
    while not milp_run.done():
        outcome, pool = master.solve(engine)
        if (selection := milp_run.record(outcome._replace(nodes=1))) is not None:
            # A selection that comes back, or one that does not fit, is owed to a tolerance.
            if not (milp_run.incumbent.allows(selection) and master.cut_at(selection)):
                master.milp = master.milp.with_row(*no_good_cut(milp_run.problem, selection))
            for other in _further_sets(milp_run, selection, pool) if options["multi_cut"] else ():
                master.cut_at(other)
        milp_run.details["cuts"] = len(master.sets)
