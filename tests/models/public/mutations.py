"""The public models, and changes that a planner might make to any of them."""

import numpy as np
from pulp import lpSum

from tests.models.public import assigning, covering
from tests.models.public.draft import Draft, dot

MODELS = *covering.MODELS, *assigning.MODELS


def conflicts(d):
    """Neighbouring sites exclude each other."""
    apart = np.linalg.norm(d.spots[:, None] - d.spots, axis=2)
    pairs = np.argwhere(np.triu(apart <= np.quantile(apart, 4 / len(apart)), 1))
    d.add(d.sites[j] + d.sites[k] <= 1 for j, k in pairs)


def quotas(d):
    """Each strip of the map gets a site."""
    d.add(lpSum(own) >= 1 for own in np.array_split(d.sites[np.argsort(d.spots[:, 0])], 3))


def precedence(d):
    """Some sites need another."""
    pairs = d.random.permutation(d.sites)[: len(d.sites) // 4 * 2].reshape(-1, 2)
    d.add(x <= y for x, y in pairs)


def charges(d):
    """Each site has a running cost, about as large as a few of the objective's coefficients."""
    size = np.median([abs(weight) for _, weight in d.objective.items() if weight])
    d.objective += d.lp.sense * dot(size * d.random.uniform(0.5, 3, len(d.sites)).round(2), d.sites)


def balance(d):
    """The two halves of the map get about as many sites."""
    east, west = map(lpSum, np.array_split(d.sites[np.argsort(d.spots[:, 1])], 2))
    d.add([east - west <= 1, west - east <= 1])


def soft_quota(d):
    """More than one site in a part of the map is penalised."""
    [excess] = d.variables(1, "Continuous", None)
    d.add([lpSum(d.sites[d.spots[:, 0] < np.median(d.spots[:, 0])]) - 1 <= excess])
    d.objective += d.lp.sense * max(abs(weight) for _, weight in d.objective.items()) * excess


def limit_on_service(d):
    """A few of the other variables have a limit of their own."""
    if d.helpers:
        some = d.random.permutation(len(d.helpers))[: len(d.helpers) // 10 + 2]
        d.add([lpSum(d.helpers[k] for k in some) <= len(some) // 3 + 1])


def other_count(d):
    """Exactly so many sites, in place of at most, or the reverse."""
    total, count, exactly = d.count_row or (lpSum(d.sites), len(d.sites) // 3, False)
    d.count_row = total, count, not exactly


MUTATIONS = (
    conflicts,
    quotas,
    precedence,
    charges,
    balance,
    soft_quota,
    limit_on_service,
    other_count,
)


def mutations_for(seed, model):
    """One or two mutations, by the seed and the model's name."""
    random = np.random.default_rng([seed, *model.__name__.encode()])
    return [MUTATIONS[k] for k in random.permutation(len(MUTATIONS))[: random.integers(1, 3)]]


def build(model, seed, mutations=(), scale=1.0):
    """A new PuLP problem."""
    model(draft := Draft(seed, scale))
    for mutate in mutations:
        mutate(draft)
    return draft.finished()
