import highspy
import numpy as np
import pytest

import skp_or
from skp_or.milp.branch_and_cut.search import BranchAndCut
from skp_or.search.lagrangian.core import root_search
from skp_or.search.parameters import SLICE
from skp_or.search.subtree import whole_tree
from tests.benchmarks import generators
from tests.support import close, random_instance


def from_the_root(problem, start):
    """The root, and a finished branch-and-cut if the root left anything."""
    root = root_search(problem, skp_or.Run())
    root.adopt(start, problem.f.raw_value(start))
    root.enter(whole_tree(problem))
    while not (root.converged or root.finished):
        root.advance(SLICE, 1)
    search = None if root.finished else BranchAndCut(root)
    while search and not search.finished:
        search.advance(SLICE)
    return root, search


@pytest.mark.long
@pytest.mark.parametrize("family", ["cov", "loc", "dom"])
@pytest.mark.parametrize("near", [False, True])
def test_equals_brute_force(no_heuristics, family, near):
    branched = 0
    for seed in range(150):
        instance = random_instance(family, seed, n=12, rows=50, plain=seed % 3 == 0)
        problem, optimum = instance.problem(), instance.optimum()
        root, search = from_the_root(problem, instance.runner_up() if near else problem.required)
        selection = sorted({*root.selection, *problem.required})
        assert problem.violation(selection) is None and close(problem.f(selection), optimum), seed
        assert close((search or root).bound, optimum), seed
        branched += bool(search and search.nodes > 1)
    assert branched >= (3 if family == "dom" else 10)  # Small graphs seldom need a tree.


@pytest.mark.long
def test_a_shallow_core_leaves_a_true_bound(always_core, no_heuristics):
    for seed in range(100):
        instance = random_instance("loc", seed, n=12, rows=50, plain=seed % 2)
        root, search = from_the_root(instance.problem(), instance.runner_up())
        assert (search or root).bound >= instance.optimum() * (1 - 1e-12) >= root.value * (1 - 1e-9)


def test_leaves_the_thread_count_to_the_users_own_highs(no_heuristics):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.addVars(1, np.zeros(1), np.ones(1))
    highs.resetGlobalScheduler(True)
    highs.setOptionValue("threads", 3)
    try:
        for _ in range(2):
            root, search = from_the_root(generators.coverage(300, 100, 30), [])
            assert close(search.bound, root.value)
            assert highs.run() == highspy.HighsStatus.kOk
    finally:
        highs.resetGlobalScheduler(True)
