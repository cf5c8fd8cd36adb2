"""The limits at a node of the search. Without charges and limits these kernels are empty."""

from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import optional_kernel
from skp_or.functions.parts import Sweeps
from skp_or.search.lagrangian.dual.dualised import Dualised, open_rows, take_charges
from skp_or.search.path import (
    CLOSED,
    Path,
    descend,
    drop_those_out,
    evaluate,
    fits,
    mark_states,
    node,
)
from skp_or.search.side_constraints import TAKEN, SideConstraints, holds, propagate


@optional_kernel(True)
def propagate_node(limits: Dualised, path: Path, relaxation: Sweeps) -> bool:
    """Drop and take what the limits force. False if they cannot be met."""
    rows = limits.side.rows
    if len(rows.most) == 0:
        return True
    path.at.work += 6 * len(rows.sites) + 4 * len(path.costs)
    mark_states(path)
    left = path.at.max_cost - path.levels[0].spent * (1 - 1e-14)
    if not propagate(rows, path.states, path.costs, left):
        return False
    drop_those_out(path)
    # A descent reads the states anew, so those to take are first moved to the end.
    first = node(path).count
    for position in range(node(path).count - 1, -1, -1):
        if path.states[path.order[position]] == TAKEN:
            first -= 1
            path.order[position], path.order[first] = path.order[first], path.order[position]
    for position in range(node(path).count - 1, first - 1, -1):
        j = path.order[position]
        if not fits(path, j):
            return False
        descend(path, position, evaluate(path, j))
        relaxation.take(j)
        path.levels[path.at.depth - 1].bound = CLOSED
    return True


@optional_kernel()
def focus_limits(limits: Dualised, path: Path, costs: Floats) -> None:
    """Turn the limits to the path's node, whose candidates are those with a cost."""
    mark_states(path)
    open_rows(limits, path.states)
    take_charges(limits, costs)


@optional_kernel(True)
def completes(side: SideConstraints, path: Path, j: int) -> bool:
    """Whether the node's picks and j meet the limits and the floors."""
    if path.offset[0] < 0.0:
        path.evaluator.push(j)
        is_short = path.offset[0] < 0.0
        path.evaluator.pop(j)
        if is_short:
            return False
    mark_states(path)
    path.states[j] = TAKEN
    return holds(side.rows, path.states)
