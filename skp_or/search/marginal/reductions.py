"""The rules that take candidates out of a node before it branches."""

from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import kernel, optional_kernel
from skp_or.search.incumbent import discards
from skp_or.search.knapsack import Knapsack, optimum
from skp_or.search.path import Path, drop, drop_those_out, fits, mark_states, node, room
from skp_or.search.side_constraints import SideConstraints, propagate


@kernel
def drop_useless(path: Path, gains: Floats) -> None:
    """Drop what the budget cannot buy, and what adds nothing unless a limit may need it."""
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        if (gains[j] <= 0.0 and not _has_side(path.side)) or not fits(path, j):
            drop(path, position)


@optional_kernel(False)
def _has_side(side: SideConstraints) -> bool:
    return True


@optional_kernel(True)
def drop_barred(side: SideConstraints, path: Path) -> bool:
    """Drop what the limits rule out. False if they cannot be met."""
    path.at.work += 6 * len(side.rows.sites) + 4 * len(path.costs)
    mark_states(path)
    if not propagate(side.rows, path.states, path.costs, path.at.max_cost):
        return False
    drop_those_out(path)
    return True


@kernel
def drop_hopeless(path: Path, gains: Floats, knapsack: Knapsack) -> None:
    """Drop each candidate that loses even with the best fractional knapsack beside it."""
    value, capacity = node(path).value, room(path, path.at.depth)
    for position in range(node(path).count - 1, -1, -1):
        j = path.order[position]
        rest = optimum(knapsack, capacity - path.costs[j], gains, path.costs)
        if discards(path.best, value + gains[j] + rest):
            drop(path, position)
