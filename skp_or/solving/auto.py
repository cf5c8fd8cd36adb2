"""The algorithms that can be divided, and `auto`, which chooses by structure and progress."""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from skp_or.functions.rowsum import RowSum
from skp_or.limits import NO_LIMITS
from skp_or.parallel.driver import divided, explore_divided
from skp_or.problem import Problem, gain_of
from skp_or.result import Outcome
from skp_or.run import Run
from skp_or.search.lagrangian.core import has_core
from skp_or.search.lagrangian.parameters import SMALLEST_WITH_CORE
from skp_or.search.lagrangian.search import LagrangianSearch, check_built_in
from skp_or.search.marginal.dual import DualSearch
from skp_or.search.subtree import Search
from skp_or.search.tightening import tightened
from skp_or.solving.after_core import TreeAfterCore
from skp_or.solving.lazy_limits import WhileFeasible
from skp_or.solving.no_selection import FirstSelection
from skp_or.solving.phases import Phases
from skp_or.solving.race import Race
from skp_or.solving.small_charges import solve_with_small_charges


def lagrangian(problem: Problem, run: Run) -> Outcome:
    check_built_in(problem.f)
    return solve_with_small_charges(problem, run, _search)


def dual_rs(problem: Problem, run: Run) -> Outcome:
    return explore_divided(problem, run, divided(problem, run, DualSearch))


def auto(problem: Problem, run: Run) -> Outcome:
    if not isinstance(problem.f, RowSum):
        return dual_rs(problem, run)._replace(algorithm="dual-rs")
    outcome = solve_with_small_charges(problem, run, partial(_search, with_highs=True))
    return outcome._replace(algorithm=outcome.algorithm or "lagrangian")


def _search(
    problem: Problem, run: Run, to_beat: Sequence[int] | None, with_highs: bool = False
) -> Outcome:
    whole = partial(_one_tree, problem, run, with_highs, to_beat)
    # On a large matrix the limits cost little, and a second start much.
    small = check_built_in(problem.f).size <= SMALLEST_WITH_CORE
    if not (problem.limits and small and to_beat is None and run.checkpoint is None):
        return whole()
    phases, warm_start = Phases(problem, run), run.warm_start
    phases.search(partial(_one_tree, problem, run, with_highs, lazy=True))
    if phases.cut_short:
        run.start, run.warm_start = phases.best or run.start, warm_start
        phases.search(whole)
    return phases.outcome


def _one_tree(
    problem: Problem,
    run: Run,
    with_highs: bool,
    to_beat: Sequence[int] | None = None,
    lazy: bool = False,
) -> Outcome:
    tight = dataclasses.replace(problem, limits=NO_LIMITS) if lazy else tightened(problem)
    if tight is None:
        return Outcome(None, -math.inf, "infeasible")
    search = tree = new_tree(tight, run, with_highs)
    if lazy:
        search = WhileFeasible(problem, search)
    elif to_beat is not None:
        search.adopt(_part_that_fits(tight, to_beat), gain_of(problem, to_beat))
    elif with_highs and tight.limits and tight.violation(tight.required):
        search = FirstSelection(tight, run, search)
    return credited(explore_divided(tight, run, search, problem), tree)


def new_tree(tight: Problem, run: Run, with_highs: bool = True) -> Search:
    """The Lagrangian search, with all the company that suits the problem and the run."""
    search = TreeAfterCore(tight, run) if has_core(tight) else divided(tight, run, LagrangianSearch)
    return Race(tight, run, search) if with_highs and check_built_in(tight.f).best_only else search


def credited(outcome: Outcome, tree: Search) -> Outcome:
    """With HiGHS's part in it, if it had any."""
    if not isinstance(tree, Race) or tree.cutting is None:
        return outcome
    details = {**(outcome.details or {}), "branch_and_cut_nodes": tree.cutting.nodes}
    return outcome._replace(algorithm="lagrangian+highs", details=details)


def _part_that_fits(problem: Problem, selection: Sequence[int]) -> list[int]:
    """For the heuristics to start from. They mend the limits themselves."""
    free = np.intersect1d(problem.free_candidates(), np.array(selection, np.int64))
    fits = np.cumsum(problem.costs[free]) <= problem.budget - problem.cost_of(problem.required)
    return [*problem.required, *free[fits].tolist()]
