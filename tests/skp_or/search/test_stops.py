import os
import signal

import pytest

import skp_or
from tests.support import hard_problem, random_instance

SEARCHES = ["dual-rs", "auto", "basic-k", "basic-rs", "bfstc"]


def assert_stopped(problem, result, status):
    assert result.status == status
    assert 0 < result.value == problem.f(result.selection) < result.bound < float("inf")
    assert result.gap == pytest.approx(result.bound / result.value - 1)


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_time_limit(algorithm):
    problem = hard_problem()
    assert_stopped(problem, skp_or.solve(problem, algorithm, time_limit=0.3), "time_limit")


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_ctrl_c_returns_the_incumbent_and_restores_the_handler(algorithm):
    problem, presses = hard_problem(), []

    def press_once(now):
        if now.value > 0 and not presses:
            presses.append(os.kill(os.getpid(), signal.SIGINT))

    assert_stopped(problem, skp_or.solve(problem, algorithm, progress=press_once), "interrupted")
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_progress_only_ever_closes_in(algorithm):
    seen = []
    result = skp_or.solve(hard_problem(), algorithm, time_limit=0.5, progress=seen.append)
    assert [now.value for now in seen] == pytest.approx(sorted(now.value for now in seen))
    assert [-now.bound for now in seen] == pytest.approx(sorted(-now.bound for now in seen))
    assert seen[-1].value == result.value


@pytest.mark.parametrize("algorithm", SEARCHES)
def test_a_start_is_never_made_worse(algorithm):
    problem = random_instance("loc", 3, n=20, rows=40, plain=True).problem()
    best = skp_or.solve(problem, algorithm)
    assert skp_or.solve(problem, algorithm, start=best.selection, node_limit=0).value == best.value


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"start": range(300)}, "more than the budget"),
        ({"start": [300]}, "numbered from 0"),
        ({"time_limit": -1}, "time_limit"),
        ({"rel_gap": float("nan")}, "rel_gap"),
        ({"threads": 1.5}, "whole number"),
        ({"algorithm": "simplex"}, "unknown algorithm 'simplex'; choose from auto"),
        ({"options": {"speed": 1}}, "no option 'speed'"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.solve(hard_problem(), **settings)
