"""Market share, concave sums and sums of functions, against brute force."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

import skp_or
from skp_or.compiled import simd
from skp_or.functions.base import gains_at
from skp_or.milp.cuts import RowCuts, _linearise
from skp_pyomo import submodular
from tests import sides
from tests.benchmarks import field_data
from tests.support import CURVED, CURVES, assert_solves, assert_sound, close, instances
from tests.targets import assert_answers, questions


def all_masks(n):
    return (np.arange(2**n)[:, None] >> np.arange(n)) & 1


@settings(max_examples=500)
@given(instances(CURVED))
def test_equals_brute_force(instance):
    assert_solves(instance, "auto")


@settings(max_examples=150)
@given(instance=instances(CURVED, n=12, rows=25), threads=st.sampled_from([1, 1, 3]))
def test_the_tree_alone_equals_brute_force(
    always_presolving, no_heuristics, tiny_slices, instance, threads
):
    assert_solves(instance, "lagrangian", threads=threads, start=instance.runner_up())


@settings(max_examples=60)
@given(instances(CURVED, n=8), st.sampled_from(["dual-rs", "scip"]))
def test_other_algorithms_equal_brute_force(instance, algorithm):
    assert_solves(instance, algorithm)


@settings(max_examples=200)
@given(sides.instances_with_side(CURVED))
def test_charges_and_limits_equal_brute_force(instance):
    sides.assert_solves(instance, "auto")


@settings(max_examples=200)
@given(questions(CURVED, limited=[False, True]))
def test_the_cheapest_equals_brute_force(question):
    assert_answers(question)


@settings(max_examples=300)
@given(instances(list(CURVES), n=7), st.integers(0, 2**32))
def test_the_bound_holds_at_any_state_and_multipliers(instance, seed):
    f, random = instance.function(), np.random.default_rng(seed)
    taken, masks = random.random(7) < 0.25, all_masks(7)
    evaluator = f.searched().evaluator(7, None)
    gains_at(evaluator, np.flatnonzero(taken), np.arange(0))
    relaxation, slopes = f.relaxation(f.columns, evaluator.state, None), np.zeros(7)
    size = len(relaxation.multipliers)
    relaxation.multipliers[:] = 10 ** random.uniform(-4, 4, size) * (random.random(size) < 0.8)
    intercepts = _linearise(relaxation, simd.blocks(evaluator.state), slopes)
    bounds = instance.value(np.flatnonzero(taken)) + intercepts + (masks & ~taken) @ slopes
    assert (instance.values_of(masks | taken) <= bounds * (1 + 1e-13)).all()


@pytest.mark.parametrize("seed", range(3))
def test_caps_that_many_candidates_load_are_proved_in_few_nodes(seed):
    """As in expected coverage: most of a row's worth for one cover, and the rest for two."""
    random = np.random.default_rng(seed)
    places = random.random((8, 2))[random.integers(8, size=300)] + random.normal(0, 0.08, (300, 2))
    near = cdist(places, places) < 0.25
    f = skp_or.ConcaveSums(np.vstack([near, near / 2]), "cap", np.repeat([0.8, 0.2], 300))
    assert skp_or.solve(skp_or.Problem(f, None, 5), node_limit=5000).status == "optimal"


@settings(max_examples=100)
@given(instances(CURVED, n=7), st.integers(0, 2**32))
def test_a_row_cut_holds_for_every_selection(instance, seed):
    cut = RowCuts(instance.function()).at(np.random.default_rng(seed).random(7) ** 3)
    bounds = cut.constant + all_masks(7) @ cut.slopes
    assert (instance.values_of(all_masks(7)) <= bounds * (1 + 1e-12)).all()


@settings(max_examples=15)
@given(instance=instances(CURVED, n=11, rows=25))
def test_a_checkpoint_resumes(no_heuristics, tiny_slices, tmp_path_factory, instance):
    path = tmp_path_factory.mktemp("kept") / "search.json"
    stopped = skp_or.solve(instance.problem(), node_limit=2, checkpoint=path)
    assert_sound(instance, stopped, instance.optimum())
    assert_solves(instance, "auto", checkpoint=path)


def test_a_checkpoint_tells_the_shapes_apart(tmp_path):
    amounts, path = np.random.default_rng(0).random((9, 6)), tmp_path / "search.json"
    one, other = (skp_or.Problem(skp_or.ConcaveSums(amounts, s), None, 2) for s in ("cap", "log1p"))
    skp_or.solve(one, checkpoint=path)
    with pytest.raises(skp_or.InputError, match="another"):
        skp_or.solve(other, checkpoint=path)


@pytest.mark.parametrize("dense", [False, True])
def test_the_logarithm_is_exact_at_every_size(dense):
    amounts = 10 ** np.random.default_rng(0).uniform(-30, 30, 400)
    amounts = np.append(amounts, np.linspace(0.01, 8, 200))
    f = skp_or.ConcaveSums(amounts[None] if dense else np.diag(amounts), "log1p")
    gains = f.marginal_gains((), np.arange(f.n), None)
    assert gains == pytest.approx(np.log1p(amounts), rel=1e-15, abs=0)


def test_tiny_attractions_and_customers_without_a_rival():
    f = skp_or.MarketShare(
        [[1e-180, 0, 0], [0, 1e-180, 3e-180], [0, 0, 0]], [0, 1e-180, 0], [6, 10, 9]
    )
    assert [f([]), f([0]), f([1]), f([1, 2])] == pytest.approx([0, 6, 5, 8])
    result = skp_or.solve(problem := skp_or.Problem(f, None, 2))
    assert (result.selection, result.value) == ([0, 2], pytest.approx(13.5))
    report = skp_or.report(problem, result)
    assert [row["lost_without"] for row in report.chosen] == pytest.approx([6, 7.5])
    assert [row["candidate"] for row in report.served] == [0, 2, None]


def test_a_whole_market_that_is_tiny():
    odds = np.random.default_rng(0).random((20, 9))
    result = skp_or.solve(skp_or.Problem(skp_or.MarketShare(1e-180 * odds, 1.0), None, 3))
    assert result.status == "optimal" and set(result.selection) == set(odds.sum(0).argsort()[-3:])


@pytest.mark.parametrize("other", ["distances", "coverage", "influence", "oracle"])
@pytest.mark.parametrize("seed", range(8))
def test_a_sum_with_distances_keeps_its_digits_beside_huge_ways(other, seed):
    random = np.random.default_rng(seed)
    distances, near = random.random((10, 7)), random.random((6, 7)) < 0.3
    distances[random.random((10, 7)) < 0.15] = random.choice([1e12, 1e30])
    f = skp_or.LeastDistance(distances)
    g = {
        "distances": skp_or.LeastDistance(near + 0.3),
        "coverage": skp_or.WeightedCoverage(near),
        "influence": skp_or.BipartiteInfluence(near / 2),
        "oracle": skp_or.SetFunction(lambda members: math.sqrt(sum(members)), 7),
    }[other]
    sets = [np.flatnonzero(mask) for mask in all_masks(7) if mask.sum() == 3]
    best = max(-0.3 * distances[:, own].min(axis=1).sum() + 0.7 * g(own) for own in sets)
    result = skp_or.solve(skp_or.Problem(0.3 * f + 0.7 * g + 1, None, 3))
    assert result.status == "optimal" and close(result.value, best + 1)


def test_sums_keep_labels_and_report_their_parts():
    f, g = skp_or.WeightedCoverage(np.eye(2), labels="ab"), skp_or.ConcaveSums([[9, 4]], "sqrt")
    problem = skp_or.Problem(np.float64(2) * f + g / 2, None, 1)
    report = skp_or.report(problem, result := skp_or.solve(problem))
    assert (result.labels, result.algorithm, report.summary["parts"]) == (
        ["a"],
        "lagrangian",
        [2, 1.5],
    )
    assert isinstance(f + 2 * f, skp_or.WeightedCoverage) and (0 * g)([0, 1]) == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda f: -1 * f, "not negative"),
        (lambda f: f * f, "factor"),
        (lambda f: f + skp_or.WeightedCoverage(np.eye(3)), "of 2 and 3 candidates"),
        (
            lambda f: f + skp_or.WeightedCoverage(np.eye(2), labels="ba"),
            "'a' where the other has 'b'",
        ),
        (lambda f: skp_or.ConcaveSums(np.eye(2), "log"), "choose from sqrt"),
        (lambda f: skp_or.MarketShare(np.eye(2), [1, -1]), r"rivals\[1\]"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(skp_or.InputError, match=message):
        make(skp_or.WeightedCoverage(np.eye(2), labels="ab"))


@settings(max_examples=40)
@given(instances(["sum", "sum with an oracle"], n=7, plain=True))
def test_several_terms_in_pyomo(instance):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(7), domain=pyo.Binary)
    m.budget = pyo.Constraint(expr=instance.costs @ list(m.x.values()) <= instance.budget)
    terms = (float(factor) * submodular(part.function(), m.x) for factor, part in instance.parts)
    m.gain, instance.charges = pyo.Objective(expr=sum(terms) + m.x[0], sense=-1), -np.eye(7)[0]
    pyo.assert_optimal_termination(pyo.SolverFactory("skp").solve(m))
    assert close(pyo.value(m.gain), instance.optimum())


def test_published_cases(data):
    for row in field_data.known(data, "capture")[:200:9]:
        result = skp_or.solve(field_data.capture(data, row))
        assert result.status == "optimal" and result.value > float(row["optimum"]) * (1 - 1e-7)
    for row in field_data.known(data, "pmed", "mixed")[:2]:
        problem = field_data.mixed(data, row["file"], int(row["p"]), float(row["theta"]))
        assert skp_or.solve(problem).value == pytest.approx(float(row["optimum"]), abs=1e-3)
