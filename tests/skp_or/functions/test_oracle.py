import gc
import itertools
import runpy
import weakref

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import skp_or
from skp_or.functions import chain
from skp_or.search.marginal import dual
from tests.support import OWN, ROOT, assert_solves, instances


def solve(oracle, n=6, budget=3, **settings):
    return skp_or.solve(skp_or.Problem(skp_or.SetFunction(oracle, n), None, budget), **settings)


def test_a_falling_value_is_shown():
    with pytest.raises(skp_or.InputError, match=r"not monotone: f\(\{\d\}\) = 1, but f\(\{\d, \d"):
        solve(lambda members: len(members) % 2)


def test_a_rising_gain_is_shown():
    with pytest.raises(skp_or.InputError, match=r"not submodular: candidate \d adds 1 to \{\}"):
        solve(lambda members: len(members) ** 2)


def test_candidates_that_only_count_together_are_noticed():
    with pytest.raises(skp_or.InputError, match="not submodular"):
        solve(lambda members: float(len(members) >= 2))


@pytest.mark.parametrize("answer", [None, "many", float("nan"), float("inf")])
def test_an_answer_must_be_a_number(answer):
    with pytest.raises(skp_or.InputError, match="not a finite number"):
        solve(lambda members: answer if members else 0)


@pytest.mark.parametrize("calls", [1, 10, 45, 60])
def test_an_exception_reaches_the_caller(calls):
    seen = []

    def oracle(members):
        seen.append(members)
        if len(seen) == calls:
            raise ZeroDivisionError("mine")
        return sum(j + 1 for j in members) ** 0.5

    with pytest.raises(ZeroDivisionError, match="mine"):
        solve(oracle, n=12, budget=4)


def test_ctrl_c_inside_the_oracle_keeps_the_incumbent():
    seen = []

    def oracle(members):
        seen.append(members)
        if len(seen) == 500:
            raise KeyboardInterrupt
        return sum(100 + j for j in members) ** 0.5

    result = solve(oracle, n=30, budget=8)
    assert result.status == "interrupted"
    assert 0 < result.value <= sum(range(122, 130)) ** 0.5 <= result.bound


def test_the_empty_set_need_not_be_worth_nothing():
    result = solve(lambda members: min(len(members), 2) - 10)
    assert (result.status, result.value, result.bound) == ("optimal", -8, -8)


@settings(max_examples=150)
@given(instances(OWN), st.sampled_from([1, 3]))
def test_equals_brute_force(instance, threads):
    assert_solves(instance, "auto", threads=threads)


@settings(max_examples=40)
@given(instance=instances(["compiled"], n=12))
def test_a_trail_that_overflows_loses_nothing(monkeypatch, tiny_slices, instance):
    monkeypatch.setattr(chain, "_LONGEST_TRAIL", 3)
    assert_solves(instance, "dual-rs", threads=2)


@numba.njit
def by_count(selection, data):
    values, fatal = data
    if len(selection) == fatal:
        raise ValueError("mine")
    selection[:] = 0  # It has a copy of its own.
    return values[len(selection)]


@pytest.mark.parametrize(
    ("values", "fatal", "error", "message"),
    [
        ([0, 2, 1, 1], -1, skp_or.InputError, r"not monotone: f\(\{\d\}\) = 2"),
        ([0, 1, 4, 9], -1, skp_or.InputError, r"not submodular: candidate \d adds 1 to \{\}"),
        ([0, 1, np.nan, 2], -1, skp_or.InputError, "not a finite number"),
        ([0, 3, 5, 6], 2, ValueError, "mine"),
    ],
)
def test_a_compiled_function_is_watched_too(values, fatal, error, message):
    f = skp_or.CompiledFunction(by_count, 6, (np.array(values + [9] * 3, float), fatal))
    with pytest.raises(error, match=message):
        skp_or.solve(skp_or.Problem(f, None, 3), threads=2)


def test_a_compiled_function_neither_compiles_the_search_again_nor_keeps_its_data():
    solve(len)
    before, data = len(dual._advance.signatures), np.arange(7.0) ** 0.5
    gone = weakref.ref(data)
    result = skp_or.solve(skp_or.Problem(skp_or.CompiledFunction(by_count, 6, (data, -1)), None, 4))
    assert result.value == 2 and len(dual._advance.signatures) == before
    del data, result  # A result keeps an oracle, for its ranking.
    gc.collect()
    assert gone() is None


def test_what_is_no_compiled_function_is_named():
    with pytest.raises(skp_or.InputError, match=r"must be an @numba\.njit function"):
        skp_or.CompiledFunction(len, 3, None)
    with pytest.raises(skp_or.InputError, match="numba cannot make a number"):
        skp_or.CompiledFunction(numba.njit(lambda selection, data: data.missing), 3, 1.0)


@pytest.mark.parametrize(
    ("gains", "message"),
    [
        (lambda chosen, others: np.ones(len(others) + 1), "a number for each"),
        (lambda chosen, others: np.full(len(others), 0.5), "gains and the oracle disagree"),
    ],
)
def test_gains_are_held_against_the_oracle(gains, message):
    with pytest.raises(skp_or.InputError, match=message):
        skp_or.solve(skp_or.Problem(skp_or.SetFunction(len, 6, gains), None, 3))


def test_the_failing_part_of_a_sum_is_heard():
    f = skp_or.SetFunction(lambda members: len(members) ** 2, 5) + skp_or.SetFunction(len, 5)
    with pytest.raises(skp_or.InputError, match="not submodular"):
        skp_or.solve(skp_or.Problem(f, None, 3))


def test_the_gaussian_process_example(capsys):
    example = runpy.run_path(str(ROOT / "models" / "examples" / "gaussian_process.py"))
    assert len({line.split("]")[0] for line in capsys.readouterr().out.splitlines()}) == 1
    best = max(map(example["log_det"], itertools.combinations(range(30), 3)))
    assert skp_or.solve(skp_or.Problem(example["f"], None, 3)).value == pytest.approx(best)
