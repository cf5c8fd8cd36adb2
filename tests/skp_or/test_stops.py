"""Long steps look at the clock. Here every step is long, and each look in turn finds it late."""

import itertools
import math

import numpy as np
import pytest

import skp_or
from skp_or import stops
from skp_or.functions.families import least_distance
from skp_or.run import Run

HOMES, SITES = np.split(np.random.default_rng(5).random((340, 2)), [300])


def ask(question, **settings):
    """The answer, and its value and bound as for a maximum."""
    if question == "cover":
        f = skp_or.CoverageWithin.from_coordinates(HOMES, SITES, 0.25)
        answer = skp_or.cheapest(f, None, f(range(f.n)), **settings)
        return answer, -answer.cost, -answer.cost_bound
    f = skp_or.LeastDistance.from_coordinates(HOMES, SITES)
    if question == "center":
        answer = skp_or.smallest_radius(f, None, 5, **settings)
        return answer, -answer.radius, -answer.radius_bound
    if question == "mean":
        answer = skp_or.cheapest(f, None, -0.15 * len(HOMES), **settings)
        return answer, -answer.cost, -answer.cost_bound
    answer = skp_or.solve(skp_or.Problem(f, None, 5), **settings)
    return answer, answer.value, answer.bound


@pytest.mark.parametrize("question", ["median", "center", "cover", "mean"])
def test_a_stop_inside_any_step_leaves_a_selection_and_a_true_bound(
    monkeypatch, always_core, always_presolving, question
):
    monkeypatch.setattr(least_distance, "LARGEST_FORMED", 0)
    optimum = ask(question)[1]
    monkeypatch.setattr(stops, "PART", 200)
    assert ask(question)[1] == pytest.approx(optimum)
    for allowed in (int(1.5**power) for power in itertools.count()):
        looks = itertools.count()
        late = property(lambda _: math.inf if next(looks) >= allowed else 0.0)  # noqa: B023
        monkeypatch.setattr(Run, "seconds", late)
        answer, value, bound = ask(question, time_limit=1)
        assert answer.selection and value <= optimum + 1e-9 <= bound + 2e-9
        if answer.status == "optimal":
            break
        assert answer.status == "time_limit"
    assert allowed > 10


def test_parts_hold_every_line_once(monkeypatch):
    monkeypatch.setattr(stops, "PART", 5)
    spans = list(stops.parts(np.array([0, 0, 3, 20, 21, 21, 30], np.uint64)))
    assert [k for span in spans for k in range(*span)] == list(range(6)) and len(spans) > 2
