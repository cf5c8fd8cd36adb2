"""Local search: take a few members out, refill greedily, and keep what is hardly worse."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints, Record, scratch
from skp_or.compiled.jit import entry, kernel, optional_kernel, signed
from skp_or.compiled.random import uniform
from skp_or.functions.base import Evaluator
from skp_or.functions.parts import SumEvaluator
from skp_or.search.lagrangian import parameters
from skp_or.search.lagrangian.heuristics.usage import (
    Usage,
    clear,
    excess_change,
    excess_of,
    guiding_charge,
    move,
    own_charge,
    penalty_of,
)


class LocalSearchState(Record):
    """The scalars of a `LocalSearch`."""

    room: float  # The budget.
    target: float = np.inf  # A selection above this is the best, and the budget is cut below it.
    core: int = 0
    count: int = 0
    kept: int = 0
    best: int = 0
    work: int = 0
    moves: int = 0
    value: float = 0.0
    spent: float = 0.0
    kept_value: float = 0.0
    kept_spent: float = 0.0
    best_value: float = -np.inf
    cheapest: float = 0.0  # The least cost in the core.
    barred: int = -1  # The member just removed, which may not be the next to come back.
    restart: bool = False
    random: int = 1
    heat: float = 0.0  # The largest loss that a move may bring and still be kept.


class LocalSearch(NamedTuple):
    """The state of a ruin-and-recreate search."""

    evaluator: Evaluator
    usage: Usage | None
    costs: Floats
    gains: Floats  # At the empty set.
    upper: Floats  # Bounds on the gains at the members; minus infinity for a member.
    core: Ints  # The first at.core are the candidates worth trying.
    members: Ints  # The first at.count, in the order pushed.
    kept: Ints  # The first at.kept: the selection that moves start from.
    best: Ints  # The first at.best.
    offset: Floats  # The evaluator's: what a selection is truly worth beyond its gains.
    at: LocalSearchState


def new_local_search(
    evaluator: SumEvaluator, usage: Usage | None, costs: Floats, gains: Floats, room: float
) -> LocalSearch:
    """A new local search, with nothing chosen."""
    at = LocalSearchState(room=room)
    core, members, kept, best = scratch(4 * len(costs), np.int64).reshape(4, len(costs))
    by_candidate = costs, gains, gains.copy(), core, members, kept, best
    return LocalSearch(evaluator, usage, *by_candidate, evaluator.offset, at)


def restart(search: LocalSearch, core: Ints, start: Ints) -> None:
    """Go on among `core`, from as much of `start` as fits."""
    search.core[: len(core)], search.kept[: len(start)] = core, start
    at = search.at
    at.core, at.kept, at.kept_value, at.restart = len(core), len(start), -np.inf, True
    at.cheapest = search.costs[core].min(initial=np.inf)


@optional_kernel(0.0)
def _least_gain(usage: Usage, j: int, greedy: bool) -> float:
    """What j must gain to come in. It need not if it mends a limit, and cannot if it breaks one.

    Greedy first mends what is broken. Any other addition may break what a later one can mend.
    """
    if excess_change(usage, j, 1.0, True) > 0.0:
        return np.inf
    change = excess_change(usage, j, 1.0, False)
    if change < 0.0:
        return -1.0
    return np.inf if greedy and (change > 0.0 or usage.at.broken > 0) else own_charge(usage, j)


@kernel
def _add(search: LocalSearch, j: int) -> None:
    at, least = search.at, _least_gain(search.usage, j, False)
    if search.upper[j] > least and at.spent + search.costs[j] <= at.room:
        gain = search.evaluator.gain_of(j)
        search.upper[j] = -np.inf
        at.work += 3 * search.evaluator.effort(j) + 30
        if gain > least:
            search.evaluator.push(j)
            move(search.usage, j, 1.0)
            search.members[at.count], at.count = j, at.count + 1
            at.value += gain - own_charge(search.usage, j)
            at.spent += search.costs[j]


@kernel
def _best_addition(search: LocalSearch) -> int:
    """The candidate with the best gain per cost.

    One that leaves room for no other is charged all of it.
    """
    at, choice, best = search.at, -1, -np.inf
    left, work = at.room - at.spent, 2 * at.core + 10
    for j in search.core[: at.core if left >= at.cheapest else 0]:
        cost = search.costs[j] if left - search.costs[j] >= at.cheapest else left
        charge, fits = guiding_charge(search.usage, j), at.spent + search.costs[j] <= at.room
        if search.upper[j] - charge > best * cost and fits and j != at.barred:
            least = _least_gain(search.usage, j, True)
            if search.upper[j] > least:
                search.upper[j] = search.evaluator.gain_of(j)
                work += search.evaluator.effort(j) + 10
            if search.upper[j] > least and search.upper[j] - charge > best * cost:
                choice, best = j, (search.upper[j] - charge) / cost
    at.work, at.barred = at.work + work, -1
    return choice


@kernel
def _is_feasible(search: LocalSearch) -> bool:
    return search.at.spent <= search.at.room and excess_of(search.usage) == 0.0


@kernel
def _keep_if_best(search: LocalSearch) -> None:
    at, value = search.at, search.at.value + search.offset[0]
    if value > min(at.best_value, at.target) and _is_feasible(search):
        at.best, at.best_value = at.count, value
        if value > at.target:
            at.room = at.spent * parameters.CHEAPER
        for k in range(at.count):
            search.best[k] = search.members[k]


@kernel
def _judge(search: LocalSearch) -> None:
    at = search.at
    value = at.value - penalty_of(search.usage, excess_of(search.usage))
    if value >= at.kept_value - at.heat * uniform(at) or at.kept_spent > at.room:
        at.kept, at.kept_value, at.kept_spent = at.count, value, at.spent
        for k in range(at.count):
            search.kept[k] = search.members[k]


@kernel
def _rebuild(search: LocalSearch) -> None:
    """Start the next move: the kept selection without a few members, perhaps after a stranger."""
    at, kept = search.at, search.kept
    for k in range(at.count - 1, -1, -1):
        search.evaluator.pop(search.members[k])
    for j in search.core[: at.core]:
        search.upper[j] = search.gains[j]
    for j in kept[: at.kept]:
        search.upper[j] = search.gains[j]
    at.count, at.value, at.spent, at.moves = 0, 0.0, 0.0, at.moves + 1
    at.work += at.core + 50
    clear(search.usage)
    staying, stranger = at.kept, -1
    if not at.restart:
        for _ in range(min(1 + signed(parameters.MOST_REMOVED * uniform(at)), staying)):
            k, staying = signed(uniform(at) * staying), staying - 1
            kept[k], kept[staying], at.barred = kept[staying], kept[k], kept[k]
        if at.core > 0 and uniform(at) < parameters.STRANGER_CHANCE:
            stranger = search.core[signed(uniform(at) * at.core)]
    at.restart = False
    for k in range(-1 if stranger >= 0 else 0, staying):
        _add(search, stranger if k < 0 else kept[k])


@entry
def run_local_search(search: LocalSearch, work_limit: int, move_limit: int) -> bool:
    """Make moves until `work_limit`. Returns whether all `move_limit` moves were made."""
    at = search.at
    while at.work < work_limit:
        enough = at.value + search.offset[0] > at.target and excess_of(search.usage) == 0.0
        j = -1 if at.restart or enough else _best_addition(search)
        if j >= 0:
            _add(search, j)
            continue
        if not at.restart:
            _keep_if_best(search)
            _judge(search)
        if at.moves >= move_limit:
            return True
        _rebuild(search)
    _keep_if_best(search)
    return False
