"""A program written against a release keeps working. released.json describes the last one."""

import json

import pyomo.environ as pyo
import pytest

import skp_or
import skp_pyomo  # noqa: F401
from tests import interface
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests" / "released.json").read_text())
ALGORITHMS = (
    *("auto", "lagrangian", "dual-rs", "basic-k", "basic-fk", "basic-dom", "basic-rs", "bfstc"),
    *("greedy", "ilp", "scip", "compact-highs", "compact-scip"),
)


def breaks(old, new):
    """How a call that fitted the old parameters could now fail, or mean something else."""
    by_name = {name: (kind, default) for name, kind, default in new}
    for position, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
        elif kind.startswith("POSITIONAL") and new[position : position + 1] != [
            [name, kind, by_name[name][1]]
        ]:
            yield f"{name} has moved"
        elif default not in (None, by_name[name][1]):
            yield f"{name} has another default"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR") and name not in {p[0] for p in old}:
            yield f"{name} is now required"


def test_every_released_call_still_fits():
    now = interface.callables()
    assert set(RELEASED["callables"]) <= set(now)
    broken = {name: list(breaks(old, now[name])) for name, old in RELEASED["callables"].items()}
    assert {name: faults for name, faults in broken.items() if faults} == {}


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a, *, b=1: 0, lambda a, b=2: 0, lambda a, b=1, *, c: 0]
)
def test_a_break_would_be_noticed(changed):
    assert list(breaks(interface.parameters(lambda a, b=1: 0), interface.parameters(changed)))


def test_every_released_flag_and_report_field_remains():
    assert RELEASED["flags"].items() <= interface.flags().items()
    assert set(RELEASED["report"]) <= set(interface.report_fields())


def test_every_released_name_solves():
    problem = skp_or.Problem(skp_or.FacilityLocation([[1, 2]]), None, 1)
    assert [skp_or.solve(problem, name).value for name in ALGORITHMS] == [2] * len(ALGORITHMS)
    assert all(name in pyo.SolverFactory for name in ("skp", "skp_dual_rs", "skp_ilp", "skp_scip"))
