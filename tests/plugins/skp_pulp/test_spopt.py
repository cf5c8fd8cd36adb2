import numpy as np
import pulp
import pytest

from skp_pulp import SKP

spopt_models = pytest.importorskip("tests.models.spopt_models", reason="spopt needs PuLP 3")


def assert_agree(solver, *arguments, **more):
    theirs = spopt_models.build(*arguments, **more).solve(pulp.HiGHS(msg=False, gapRel=0))
    ours = spopt_models.build(*arguments, **more).solve(solver)
    assert ours.problem.objective.value() == pytest.approx(theirs.problem.objective.value(), 1e-7)
    assert ours.problem.valid(1e-6) and any(ours.fac2cli)
    return ours


@pytest.mark.parametrize("predefined", [False, True])
@pytest.mark.parametrize("kind", spopt_models.KINDS)
def test_a_classic_model_runs_natively(kind, predefined):
    for seed in range(2):
        ours = assert_agree(solver := SKP(fallback=False), kind, 40, 12, 4, seed, predefined)
        assert solver.algorithm.startswith("lagrangian")
        assert not predefined or ours.fac_vars[1].value() == ours.fac_vars[4].value() == 1


@pytest.mark.parametrize("predefined", [False, True])
def test_the_capacitated_model_runs_natively(predefined):
    room = {"facility_capacities": np.full(8, 900)}
    assert_agree(solver := SKP(fallback=False), "PMedian", 30, 8, 4, 0, predefined, **room)
    assert solver.algorithm == "lagrangian"
