import pytest

import skp_or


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
