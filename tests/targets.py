"""Targets for the small instances, and the least cost of reaching them by brute force."""

import math
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

import skp_or
from tests.sides import instance_with_side
from tests.support import FAMILIES, Instance, close, random_instance

KINDS = "zero", "total", "a selection's", "out of reach", "a share", "nearly all"


@dataclass
class Question:
    instance: Instance
    target: float

    def reaching(self, masks, slack=1e-9):
        return self.instance.values_of(masks) >= self.target - slack * abs(self.target)

    def least_cost(self):
        masks = self.instance.feasible_masks()
        return float((masks[self.reaching(masks)] @ self.instance.costs).min(initial=np.inf))

    def ask(self, **settings):
        given = self.instance.problem()
        fixed = {"limits": given.limits, "required": given.required, "excluded": given.excluded}
        return skp_or.cheapest(given.f, given.costs, self.target, **fixed, **settings)


def random_question(family, seed, kind, limited=False, **sizes):
    instance = (instance_with_side if limited else random_instance)(family, seed, **sizes)
    instance.budget, instance.charges = math.inf, None
    random, usable = np.random.default_rng([seed, 3]), np.ones(instance.n, bool)
    usable[instance.excluded] = False
    empty, total = instance.value([]), instance.value(np.flatnonzero(usable))
    target = {
        "zero": 0.0,
        "total": total,
        "a selection's": instance.value(np.flatnonzero(usable & (random.random(instance.n) < 0.4))),
        "out of reach": total + 1e-7 * abs(total) + 1e-30,
        "a share": empty + random.uniform(0.3, 1) * (total - empty),
        "nearly all": empty + random.uniform(0.9, 1) * (total - empty),
    }[kind]
    return Question(instance, target)


def questions(families=FAMILIES, kinds=KINDS, limited=(False,), **sizes):
    drawn = st.sampled_from(families), st.integers(0, 2**32), st.sampled_from(kinds)
    return st.builds(lambda *own: random_question(*own, **sizes), *drawn, st.sampled_from(limited))


def assert_sound(question, answer):
    """What holds however the search ends."""
    instance, least = question.instance, question.least_cost()
    assert answer.cost_bound <= least * (1 + 1e-11)
    if answer.reason is not None:
        assert (answer.selection, answer.cost) == ([], math.inf)
        assert answer.status not in ("optimal", "gap_limit")
        return
    mask = np.isin(np.arange(instance.n), answer.selection)[None]
    assert instance.are_feasible(mask)[0] and question.reaching(mask, 1.001e-9)[0]
    assert close(answer.cost, float(mask[0] @ instance.costs), 1e-12)
    assert close(answer.value, instance.value(answer.selection), 1e-11)
    assert answer.status != "optimal" or close(answer.cost, least)


def assert_answers(question, **settings):
    answer = question.ask(**settings)
    assert_sound(question, answer)
    if question.least_cost() < math.inf:
        assert answer.status == "optimal"
    else:
        assert answer.status == "infeasible"
        assert close(answer.value, question.instance.optimum())
    return answer
