"""Small problems with ties, and the answers to the further questions by enumeration."""

import itertools
import math

import numpy as np
import pytest

import skp_or


class Case:
    """A plan is a tuple with the units at each site. All values are to be maximised."""

    def __init__(self, seed, family=None, asks=None, n=None, plain=False):
        self.random = random = np.random.default_rng(seed)

        def sometimes(chance):
            return not plain and random.random() < chance

        self.asks = asks or random.choice(["value"] * 4 + ["cost", "radius"])
        self.family = family or random.choice(["cov", "loc", "median", "inf", "oracle", "worst"])
        self.family = "median" if self.asks == "radius" else self.family
        self.units = 2 if sometimes(0.15) else None
        self.n = n = n or int(random.integers(1, 5 if self.units else 8))
        self.matrix = random.integers(1, 5, (m := int(random.integers(2, 9)), n)) * 1.0
        self.matrix += 0 if sometimes(0.6) else random.random((m, n))
        self.matrix *= 1 if self.family == "median" else random.random((m, n)) < 0.5
        if sometimes(0.4):
            self.matrix[:, 0] = self.matrix[:, -1]
        self.costs = random.integers(0, 4, n) * 1.0 if sometimes(0.5) else np.ones(n)
        self.budget = float(round(self.costs.sum() * random.uniform(0.3, 1.1)))
        self.charges = random.integers(-1, 4, n) / 2 * (sometimes(0.4) and self.asks == "value")
        weights = random.integers(random.choice([-1, 0]), 3, n) * sometimes(0.4)
        self.limit = weights, *sorted(random.integers(0, 4, 2))
        self.opened, self.excluded = [0] * sometimes(0.2), [n - 1] * (n > 1 and sometimes(0.2))
        self.target = self.worth([1] * n) - random.choice([0, 1, 3])

    def worth(self, plan):
        chosen = np.repeat(self.matrix, plan, axis=1)
        if self.family == "median":
            return self.f()(np.flatnonzero(plan)) if not any(plan) else -chosen.min(axis=1).sum()
        if self.family == "inf":
            return (1 - (1 - chosen / 5).prod(axis=1)).sum()
        best = chosen.max(axis=1, initial=0)
        if self.family == "worst":
            return min(best[::2].sum(), best[1::2].sum())
        return (best > 0).sum() if self.family == "cov" else best.sum()

    def f(self):
        if self.family == "oracle":
            return skp_or.SetFunction(lambda s: self.worth([j in s for j in range(self.n)]), self.n)
        if self.family == "worst":
            return skp_or.WorstCase([skp_or.FacilityLocation(self.matrix[k::2]) for k in (0, 1)])
        return {
            "cov": lambda: skp_or.WeightedCoverage(self.matrix > 0),
            "loc": lambda: skp_or.FacilityLocation(self.matrix),
            "inf": lambda: skp_or.BipartiteInfluence(self.matrix / 5),
            "median": lambda: skp_or.LeastDistance(self.matrix).beside_charges(self._all_charges),
        }[self.family]()

    @property
    def _all_charges(self):
        return np.abs(self.charges).sum() - np.abs(self.charges[self.opened]).sum() * (
            not self.units
        )

    def problem(self):
        limits = [skp_or.Limit(*self.limit)] if self.limit[0].any() else []
        fixed = {"already_open": self.opened, "excluded": self.excluded, "units": self.units}
        budget = None if self.asks == "cost" else self.budget
        return skp_or.Problem(self.f(), self.costs, budget, self.charges, limits, **fixed)

    @property
    def question(self):
        return {"cost": {"target": self.target}, "radius": {"radius": True}}.get(self.asks, {})

    def value(self, plan, budget=None):
        """Minus infinity if the plan is infeasible."""
        (weights, least, most), paid = self.limit, plan - np.isin(range(self.n), self.opened)
        if (paid < 0).any() or any(plan[j] for j in self.excluded):
            return -math.inf
        if weights.any() and not least <= weights @ plan <= most:
            return -math.inf
        if self.asks == "cost":
            return -(self.costs @ paid) if self.worth(plan) >= self.target - 1e-9 else -math.inf
        if self.costs @ paid > (self.budget if budget is None else budget):
            return -math.inf
        if self.asks == "radius":
            return -np.repeat(self.matrix, plan, axis=1).min(axis=1, initial=math.inf).max()
        return self.worth(plan) - self.charges @ paid

    def values(self, budget=None):
        plans = itertools.product(range((self.units or 1) + 1), repeat=self.n)
        values = {plan: self.value(np.array(plan), budget) for plan in plans}
        return {plan: value for plan, value in values.items() if value > -math.inf}

    def figures(self, result):
        """A result's value and bound."""
        if self.asks == "value":
            return result.value, result.bound
        return -getattr(result, self.asks), -getattr(result, f"{self.asks}_bound")


def about(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def _without_spares(values):
    def smaller(plan):
        return (tuple(k - (i == j) for i, k in enumerate(plan)) for j in range(len(plan)))

    return {
        plan: value
        for plan, value in values.items()
        if all(values.get(own, -math.inf) < value - 1e-10 for own in smaller(plan))
    }


def assert_lists_the_best(case, count=8, differ_by=1, within=None, **stop):
    left = _without_spares(case.values())
    if left and within is not None:
        top = max(left.values())
        left = {plan: own for plan, own in left.items() if own >= top - within * abs(top) - 1e-9}
    found = skp_or.alternatives(case.problem(), count, differ_by, within, **case.question, **stop)
    for result in found:
        (value, bound), plan = case.figures(result), tuple(result.counts)
        assert value == about(left[plan]) and bound >= max(left.values()) - 1e-9
        assert result.status != "optimal" or value == about(max(left.values()))
        assert stop or result.status == "optimal"
        left = {
            k: own for k, own in left.items() if np.abs(np.subtract(k, plan)).sum() >= differ_by
        }
    assert stop or found.status == ("optimal" if found else "infeasible")
    assert len(found) == count or not left or found.status not in ("optimal", "infeasible")


def assert_prices_each_site(case, **stop):
    values, problem = case.values(), case.problem()
    for best in skp_or.alternatives(problem, 1, **case.question):
        found = skp_or.replacement_costs(problem, best, **stop)
        assert list(found) == [j for j in best.selection if j not in case.opened]
        for row in found.rows:
            without = (value for plan, value in values.items() if not plan[row["candidate"]])
            loss = max(values.values()) - max(without, default=-math.inf)
            assert row["at_least"] - 1e-9 <= loss <= row["at_most"] + 1e-9
            assert found[row["candidate"]] == about(loss) if row["proved"] else stop


def assert_rolls_out(case, **stop):
    budgets = sorted(case.random.integers(0, case.budget + 2, case.random.integers(1, 4)).tolist())
    weights = case.random.choice([0, 1, 1, 2.5], len(budgets))
    sums, periods = {(0,) * case.n: 0.0}, [case.values(budget) for budget in budgets]
    for weight, values in zip(weights, periods, strict=True):
        sums = {
            plan: weight * value + max(before)
            for plan, value in values.items()
            if (before := [own for k, own in sums.items() if min(np.subtract(plan, k)) >= 0])
        }
    best = max(sums.values(), default=-math.inf)
    found = skp_or.roll_out(case.problem(), budgets, weights, **stop)
    assert len(found) == len(budgets) and found.bound >= best - 1e-9
    assert stop or found.status == ("optimal" if sums else "infeasible")
    if found[0].reason is None:
        own = [values[tuple(one.counts)] for values, one in zip(periods, found, strict=True)]
        assert own == about([one.value for one in found]) and weights @ own == about(found.value)
        assert (np.diff([one.counts for one in found], axis=0) >= 0).all()
    if found.status == "optimal":
        assert found.value == about(best) and (stop or found.nesting_cost_proved)
    if found.nesting_cost_proved:
        assert found.nesting_cost == about(weights @ [max(own.values()) for own in periods] - best)
