"""First selections for a solve that is out of time, where greedy would take too long."""

import numpy as np

from skp_or.functions.capacities.function import Capacitated
from skp_or.functions.families.least_distance import SpatialLeastDistance
from skp_or.problem import Problem, spending_limit

_SAMPLED = 2000  # The customers that stand for all.
_TRIED = 4  # The sites of which each pick is the best.
_MOST_PICKS = 1000


def spread_out(problem: Problem) -> list[int]:
    """Choose sites next to customers who are still far from any, as k-means++ seeds its centres.

    It takes a fraction of a second at any size. The selection keeps the budget but not the limits.
    """
    f, random, chosen = problem.f, np.random.default_rng(0), list(problem.required)
    assert isinstance(f, SpatialLeastDistance)
    if not (total := float(f.row_weights.sum())):
        return chosen
    sample = random.choice(len(f.row_weights), _SAMPLED, p=f.row_weights / total)
    lengths = f.space.between(sample, np.array(chosen[:_MOST_PICKS], np.int64))
    lengths = lengths.min(axis=1, initial=np.inf)
    free, left = problem.free_candidates(), spending_limit(problem.budget) - problem.cost_of(chosen)
    for _ in range(_MOST_PICKS):
        if not len(free := free[problem.costs[free] <= left * (1 - 1e-12)]) or not lengths.any():
            break
        far = random.choice(sample, _TRIED, p=lengths / lengths.sum() if chosen else None)
        tried = free[f.space.between(far, free).argmin(axis=1)]
        after = np.minimum(f.space.between(sample, tried), lengths[:, None])
        totals = total * after.mean(axis=0) + problem.charges[tried]
        if totals[k := totals.argmin()] >= total * lengths.mean():
            break
        chosen.append(int(tried[k]))
        free, left, lengths = free[free != tried[k]], left - problem.costs[tried[k]], after[:, k]
    return sorted(chosen)


def roomiest(problem: Problem) -> list[int]:
    """Choose the sites with the most capacity for their cost, until there is room to spare.

    The selection keeps the budget but not the limits.
    """
    f, free, required = problem.f, problem.free_candidates(), list(problem.required)
    assert isinstance(f, Capacitated)
    rooms, left = f.arcs.capacities, spending_limit(problem.budget) - problem.cost_of(required)
    prices = problem.costs if left < np.inf else problem.charges.clip(0)
    free = free[np.argsort(-rooms[free] / (prices[free] + 1e-100), kind="stable")]
    before = np.cumsum(rooms[free]) - rooms[free] + rooms[required].sum()
    wanted = (before <= 2 * f.demands.sum()) | (problem.charges[free] <= 0)
    return [*required, *free[wanted & (np.cumsum(problem.costs[free]) <= left)].tolist()]
