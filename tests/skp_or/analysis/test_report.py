import csv
import itertools
import json

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given, settings

import skp_or
from skp_or.cli.main import main
from skp_or.io.atomic import replacing
from tests import sides
from tests.models.real import SAN_FRANCISCO, highs_optimum, san_francisco
from tests.support import BUILT_IN, CURVED, cli_runner, instances, random_instance


@settings(max_examples=150)
@given(instances())
def test_what_would_be_lost_without_each(instance):
    problem = instance.problem()
    result = skp_or.solve(problem, "dual-rs")
    report = skp_or.report(problem, result)
    for j, row in zip(result.selection, report.chosen, strict=True):
        lost = result.value - instance.value(set(result.selection) - {j})
        assert row["lost_without"] == pytest.approx(lost, abs=1e-11 * abs(result.value))
    assert report.summary["gain_over_greedy"] >= -1e-9 * abs(result.value)


@pytest.mark.parametrize("seed", range(20))
def test_distances_equal_brute_force(seed):
    random = np.random.default_rng(seed)
    homes, sites, people = random.random((25, 2)), random.random((7, 2)), random.integers(0, 9, 25)
    sites[0] = homes[0]
    far = np.linalg.norm(homes[:, None] - sites, axis=2)
    nearest = np.array(
        [far[:, list(three)].min(axis=1) for three in itertools.combinations(range(7), 3)]
    )
    for f in (
        skp_or.CoverageWithin.from_coordinates(homes, sites, 0.3, people),
        skp_or.CoverageWithin(far, 0.3, people),
    ):
        assert skp_or.solve(skp_or.Problem(f, None, 3)).value == ((nearest <= 0.3) @ people).max()
    problem = skp_or.Problem(skp_or.LeastDistance.from_coordinates(homes, sites, people), None, 3)
    summary = skp_or.report(problem, skp_or.solve(problem)).summary
    assert summary["total_distance"] == pytest.approx((nearest @ people).min())
    assert summary["total_distance"] == pytest.approx(-summary["value"])


@settings(max_examples=50)
@given(instances(("loc", "inf", "oracle"), plain=True))
def test_the_baseline_is_plain_greedy(instance):
    chosen, rest = [], list(range(instance.n))
    while rest := [j for j in rest if instance.costs[[*chosen, j]].sum() <= instance.budget]:
        value = instance.value(chosen)
        rest.sort(key=lambda j: (instance.value([*chosen, j]) - value) / instance.costs[j])
        chosen.append(rest.pop())
    report = skp_or.report(instance.problem(), skp_or.solve(instance.problem()))
    assert report.summary["greedy_value"] == pytest.approx(instance.value(chosen))


def test_a_missing_pair_is_no_way_and_a_stored_zero_is_next_door():
    ways = scipy.sparse.coo_array(([0.0, 1.0, 900.0, 5.0], ([0, 0, 1, 2], [0, 1, 1, 2])), (3, 3))
    problem = skp_or.Problem(skp_or.LeastDistance(ways), None, 2)
    report = skp_or.report(problem, skp_or.solve(problem))
    assert [(row["candidate"], row["distance"]) for row in report.served] == [
        (1, 1),
        (1, 900),
        (2, 5),
    ]
    assert [row["lost_without"] for row in report.chosen] == [None, None]
    assert skp_or.CoverageWithin(ways, 0)([0]) == 1


def test_great_circles():
    f = skp_or.LeastDistance.from_coordinates([[0, 179.5], [90, 0]], [[0, -179.5]], geographic=True)
    assert -f([0]) == pytest.approx(111_195 * 91, rel=1e-5)


def solve(*arguments, **settings):
    return cli_runner().invoke(
        main, ["solve", *map(str, arguments)], catch_exceptions=False, **settings
    )


@pytest.mark.parametrize("radius", [5000, None])
def test_san_francisco_in_one_command(data, tmp_path, radius):
    function = ["--function=cov", f"--radius={radius}"] if radius else ["--function=median"]
    columns = [
        "--candidate-column=name",
        "--customer-column=DestinationName",
        "--weight-column=demand",
    ]
    outcome = solve(
        data / "real" / SAN_FRANCISCO,
        *function,
        *columns,
        "--budget=4",
        "--report",
        tmp_path / "r.json",
    )
    report = json.loads((tmp_path / "r.json").read_text())
    assert "205 customers and 16 candidates" in outcome.stdout and "Store_" in outcome.stdout
    assert report["served"][0]["customer"] == "060750479.01"
    figure = report["weight_served" if radius else "total_distance"]
    assert figure == pytest.approx(highs_optimum(san_francisco(data, radius)), rel=1e-9)


def test_labels_stay_text_everywhere(tmp_path):
    labels = ["[bold]a[/x]", "=SUM(A1)", "$\\frac{$", "007"]
    places = "name,x,y,people\n" + "".join(
        f"{name},{10 * k},0,{k + 1}\n" for k, name in enumerate(labels)
    )
    files = [
        f"--report={tmp_path}/chosen.csv",
        f"--served={tmp_path}/served.csv",
        f"--map={tmp_path}/map.png",
    ]
    fixed = ["--open", labels[0], "--exclude", "007"]
    outcome = solve(
        "-",
        "--function=cov",
        "--radius=1",
        "--weight-column=people",
        "--budget=2.5",
        *fixed,
        *files,
        input=places,
    )
    assert (
        labels[0] in outcome.stdout
        and "0.5 unspent" in outcome.stdout
        and "6 of 10" in outcome.stdout
    )
    chosen, served = (
        list(csv.reader((tmp_path / f"{name}.csv").read_text().splitlines()))
        for name in ("chosen", "served")
    )
    assert [row[0] for row in chosen[1:]] == [labels[0], "'=SUM(A1)", labels[2]]
    assert served[-1] == ["007", "4.0", "", ""]
    assert (tmp_path / "map.png").read_bytes()[1:4] == b"PNG"


def test_an_output_never_replaces_an_input_or_half_a_file(tmp_path):
    (path := tmp_path / "data.csv").write_text("1,2\n")
    assert solve(path, "--function=loc", "--budget=1", "--report", path).exit_code == 2
    with pytest.raises(ZeroDivisionError), replacing(path) as file:
        file.write(b"half")
        raise ZeroDivisionError
    assert path.read_text() == "1,2\n" and list(tmp_path.iterdir()) == [path]


@settings(max_examples=60)
@given(sides.instances_with_side(plain=True))
def test_charges_and_limits(instance):
    problem = instance.problem()
    report = skp_or.report(problem, result := skp_or.solve(problem))
    mask = np.isin(np.arange(instance.n), result.selection)
    for j, row in zip(result.selection, report.chosen, strict=True):
        without = instance.objectives_of((mask & (np.arange(instance.n) != j))[None])[0]
        assert row["lost_without"] == pytest.approx(result.value - without, abs=1e-9)
    for (weights, least, most), row in zip(instance.limits, report.limits, strict=True):
        assert row["use"] == (None if result.reason else pytest.approx(weights @ mask))
        assert row["binds"] or row["use"] not in {least, most} - {None} or not weights.any()
    assert (report.summary["gain_over_greedy"] or 0) >= -1e-9


def report_of_all(f):
    problem = skp_or.Problem(f, None, None, required=range(f.n))
    return skp_or.report(problem, skp_or.solve(problem, "greedy"))


@pytest.mark.parametrize(("rivals", "sales"), [(2, [90, 30]), (0, [135, 45]), (1e-40, [135, 45])])
def test_each_store_has_its_own_sales(rivals, sales):
    found = report_of_all(skp_or.MarketShare([[3, 1]], rivals, [180]))
    assert [row["sales"] for row in found.chosen] == pytest.approx(sales)
    assert [row["weight"] for row in found.chosen] == pytest.approx(sales)
    assert [180 * row["customers"] for row in found.chosen] == pytest.approx(sales)
    assert 180 * found.served[0]["share"] == pytest.approx(sales[0])


def test_sales_without_rivals_follow_the_distances(tmp_path):
    (path := tmp_path / "km.csv").write_text("id,a,b\nzone,1,3\n")
    found = report_of_all(skp_or.read(path, "share", rivals=0, decay="power:1"))
    assert [row["sales"] for row in found.chosen] == pytest.approx([0.75, 0.25])


def test_what_influence_reaches_is_shared_among_its_sources():
    found = report_of_all(skp_or.BipartiteInfluence([[0.6, 0.2], [0, 0.5]], [100, 10]))
    assert [row["weight"] for row in found.chosen] == pytest.approx([51, 17 + 5])
    assert [row["lost_without"] for row in found.chosen] == pytest.approx([48, 8 + 5])


def test_a_set_shows_all_that_it_covers():
    found = report_of_all(skp_or.WeightedCoverage([[1, 1], [0, 1]], [9, 1]))
    assert [(row["weight"], row["weight_covered"]) for row in found.chosen] == [(9, 9), (1, 10)]


def test_a_centre_loses_in_radius():
    answer = skp_or.smallest_radius([[1, 7], [2, 9], [8, 3]], None, 2)
    chosen = skp_or.report(answer.problem, answer).chosen
    assert [row["lost_without"] for row in chosen] == [9 - 3, 8 - 3]


def test_scaled_distances_show_no_penalty():
    found = report_of_all(2 * skp_or.LeastDistance([[1, 1e30], [5, 3]]))
    assert [row["value"] for row in found.served] == [-2, -6]
    assert found.chosen[1]["lost_without"] == 4


@pytest.mark.parametrize("family", [*BUILT_IN, *CURVED])
def test_the_losses_are_differences_of_values(family):
    for seed in range(20):
        instance = random_instance(family, seed, n=6)
        whole, chosen = instance.value(range(4)), {0, 1, 2, 3}
        losses = [whole - instance.value(chosen - {j}) for j in range(4)]
        found = instance.function().losses_without([0, 1, 2, 3])
        assert found == pytest.approx(losses, abs=1e-12 * abs(whole))
