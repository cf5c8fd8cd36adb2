"""HiGHS works beside the native search, and whichever proves the optimum first ends the solve."""

import logging
import threading
import time

import psutil
import pulp
import pytest

from skp_models.solving import answering, rival
from skp_or.search.lagrangian.search import LagrangianSearch
from skp_pulp import SKP
from tests.models.public import assigning, covering
from tests.models.public.mutations import MODELS, build, mutations_for
from tests.models.roads import pulp_status


def outcome(lp, solver):
    status = pulp_status(lp.solve(solver))
    assert status != "Optimal" or lp.valid(1e-5)
    return lp.objective.value() if status == "Optimal" else status


def by_highs(lp):
    found = outcome(lp, pulp.HiGHS(msg=False, gapRel=0))
    return found if isinstance(found, str) else pytest.approx(found, rel=1e-6)


@pytest.fixture
def no_head_start(monkeypatch):
    monkeypatch.setattr(rival, "_HEAD_START", -1.0)
    monkeypatch.setattr(rival, "_SHORTEST_TURN", 0.005)


@pytest.fixture
def stalled(monkeypatch):
    """The native search makes no progress."""
    monkeypatch.setattr(LagrangianSearch, "advance", lambda *_: time.sleep(0.002))


@pytest.mark.parametrize("threads", [None, 1])
def test_highs_ends_a_search_that_is_not_closing_its_gap(stalled, threads):
    solver = SKP(threads=threads)
    found = outcome(build(covering.cell_towers, 0, scale=0.1), solver)
    assert found == by_highs(build(covering.cell_towers, 0, scale=0.1))
    assert (solver.algorithm, solver.bound) == ("highs", pytest.approx(found))
    assert not any(thread.name == "skp-or rival" for thread in threading.enumerate())


def test_a_named_algorithm_is_never_replaced(stalled, no_head_start):
    for options in ({"algorithm": "lagrangian"}, {"fallback": False}):
        solver = SKP(timeLimit=0.5, options=options)
        build(covering.cell_towers, 0, scale=0.1).solve(solver)
        assert solver.algorithm == "lagrangian"


def test_highs_does_no_work_once_the_search_has_won(no_head_start):
    solver = SKP()
    build(covering.flow_interception, 0).solve(solver)
    assert solver.algorithm == "lagrangian"
    children = psutil.Process().children()
    assert all(child.cpu_percent(0.2) < 50 for child in children if child.is_running())


def test_pairs_of_sites_are_not_taken_for_candidates(caplog, monkeypatch):
    model, solver = covering.trauma_centres_and_helicopters, SKP()
    expected = by_highs(build(model, 0, scale=0.3))
    assert outcome(build(model, 0, scale=0.3), solver) == expected
    assert solver.algorithm == "highs" and "which depend on the sites" in caplog.text
    monkeypatch.setattr(answering, "poor_fit", lambda form: None)
    assert outcome(build(model, 0, scale=0.3), solver) == expected


@pytest.mark.parametrize(
    "model",
    [
        *(covering.expected_covering, covering.open_only_if_used, assigning.flows_in_units),
        *(covering.backup_once_all_are_covered, covering.backup_with_stacked_units),
    ],
)
def test_these_need_no_help(model):
    found = outcome(build(model, 1, scale=0.25), SKP(options={"algorithm": "lagrangian"}))
    assert found == by_highs(build(model, 1, scale=0.25))


@pytest.mark.long
@pytest.mark.parametrize("model", MODELS)
def test_a_close_race_gives_the_optimum(model, no_head_start, no_heuristics, tiny_slices, caplog):
    caplog.set_level(logging.ERROR)
    for seed in range(4):
        first, second = (build(model, seed, mutations_for(seed, model), 0.2) for _ in range(2))
        assert outcome(first, SKP(threads=1 if seed % 2 else None)) == by_highs(second), seed
