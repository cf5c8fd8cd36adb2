"""Independent cascades, against enumeration of the live edges and against networkx."""

import itertools
import json

import networkx as nx
import numpy as np
import pytest

import skp_or
from skp_or.cli.main import main
from skp_or.functions.cascades import function
from tests.support import cli_runner

EDGES = np.array([(0, 1), (1, 2), (2, 0), (2, 3), (2, 3), (4, 3), (4, 4)])


def reached(arcs, seeds):
    graph = nx.DiGraph([*map(tuple, arcs), *(("seeds", j) for j in seeds)])
    return len(nx.descendants(graph, "seeds")) if seeds else 0


def exact_spread(arcs, chances, seeds):
    masks = map(np.array, itertools.product([False, True], repeat=len(arcs)))
    return sum(
        np.where(own, chances, 1 - chances).prod() * reached(arcs[own], seeds) for own in masks
    )


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("probability", [0.15, 0.6, np.linspace(0, 1, 7), "in-degree"])
def test_it_agrees_with_every_choice_of_live_edges(probability, directed):
    f = skp_or.IndependentCascade(EDGES, probability, 3000, seed=1, directed=directed)
    arcs = EDGES[:6] if directed else np.vstack([EDGES[:6], EDGES[:6, ::-1]])
    chances = 1 / np.bincount(arcs[:, 1])[arcs[:, 1]]
    if not isinstance(probability, str):
        chances = np.resize(np.resize(probability, 6), len(arcs))
    exact, fresh = exact_spread(arcs, chances, [0, 4]), f.spread([0, 4])
    assert abs(f([0, 4]) - exact) < 4 * fresh.standard_error < 0.1
    assert abs(fresh.mean - exact) < 4 * fresh.standard_error and fresh.mean != f([0, 4])


def with_a_giant(seed, monkeypatch, samples=12):
    monkeypatch.setattr(function, "_ALWAYS_FORMED", 0)
    edges = np.random.default_rng(seed).integers(250, size=(1500, 2))
    f = skp_or.IndependentCascade(edges, 0.27, samples, seed, directed=True)
    assert not f.is_stored
    return f


def test_the_sets_are_those_of_the_live_arcs(monkeypatch):
    f, random = with_a_giant(0, monkeypatch), np.random.default_rng(0)
    scenarios = [live.reshape(-1, 2) for live in f._arcs.scenarios(f.samples, [f.seed, 0])]
    for seeds in (random.choice(250, size, False).tolist() for size in (1, 1, 2, 3, 9)):
        value = np.mean([reached(arcs, seeds) for arcs in scenarios])
        relaxed = f.relaxed(np.zeros(len(f.hubs), bool), len(seeds))
        assert (
            f(seeds) == pytest.approx(value) == f.formed()(seeds) and relaxed(seeds) > value - 1e-9
        )
        assert f.with_copies(np.sort(seeds))(range(len(seeds))) == pytest.approx(value)


@pytest.mark.parametrize("seed", range(4))
def test_lazy_sets_give_the_optimum(seed, monkeypatch, tmp_path):
    f, costs = with_a_giant(seed, monkeypatch), np.random.default_rng(seed).uniform(0.6, 1.4, 250)
    assert skp_or.solve(skp_or.Problem(f, None, 1)).value == max(f([j]) for j in range(250))
    ours = skp_or.solve(problem := skp_or.Problem(f, costs, 2), checkpoint=tmp_path / "c")
    theirs = skp_or.solve(skp_or.Problem(f.formed(), costs, 2), "dual-rs")
    assert (ours.status, ours.value) == ("optimal", pytest.approx(theirs.value))
    assert skp_or.solve(problem, node_limit=1).bound >= ours.value - 1e-9
    assert skp_or.cheapest(f, costs, ours.value).cost <= ours.cost
    assert skp_or.report(problem, ours).summary["standard_error"] > 0


def test_equal_sets_are_kept_once():
    f = skp_or.IndependentCascade(nx.path_graph(300), 1, 50)
    assert f([7]) == 300 and f.formed().size <= 300 * 8


def test_graphs_labels_and_seeds():
    graph = nx.DiGraph([("a", "b", {"p": 1}), ("b", "c", {"p": 0})])
    f = skp_or.IndependentCascade(graph, "p", 5)
    assert [f([name]) for name in "abc"] == [2, 1, 1]
    values = [skp_or.IndependentCascade(EDGES, 0.5, 99, seed)([0]) for seed in (3, 3, 4)]
    assert values[0] == values[1] != values[2]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((1.5, 9), "probability"),
        (([0.1], 9), "one number per edge"),
        (("often", 9), "in-degree"),
        ((0.1, 0), "samples"),
    ],
)
def test_bad_input_is_named(given, cause):
    with pytest.raises(skp_or.InputError, match=cause):
        skp_or.IndependentCascade(EDGES, *given)


def test_the_command(tmp_path):
    (path := tmp_path / "e.csv").write_text("from,to,p\na,b,1\nb,c,0\nd,c,1\nd,e,1\n")

    def run(words):
        return cli_runner().invoke(main, ["solve", str(path), "--budget=1", *words.split()])

    found = json.loads(run("--function cascade --probability p --directed --json").stdout)
    assert (found["labels"], found["value"], found["fresh_spread"]) == (["d"], 3, 3)
    shown = run("--function cascade --probability 0.3 --samples 70").stdout
    assert "hold for these 70 scenarios" in shown and "standard error" in shown
    assert "go together" in run("--function cascade").output
