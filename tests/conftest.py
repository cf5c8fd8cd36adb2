import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from skp_or.parallel import threads
from skp_or.search import parameters as search_parameters
from skp_or.search.lagrangian import heuristic, parameters
from skp_or.solving import race

os.environ["SKP_OR_RAISE_FAULTS"] = "1"  # A fault in recognition must not hide behind HiGHS.

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    phases=[Phase.explicit, Phase.generate],  # Instances come from seeds, which do not shrink.
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def always_presolving(monkeypatch):
    """Small matrices are presolved and searched locally as eagerly as large ones."""
    for name in ("SMALLEST_PRESOLVED", "PRESOLVE_WORK", "TURN_WORK"):
        monkeypatch.setattr(parameters, name, 0)


@pytest.fixture
def always_core(monkeypatch):
    """Any facility problem starts on a core, which is far too shallow."""
    small = {"SMALLEST_WITH_CORE": 0, "CORE_DEPTH": 0.5, "LEAST_CORE_DEPTH": 1, "REFRESH_STEPS": 5}
    for name, value in (small | {"MOST_SWEPT": 0, "TURN_WORK": 0}).items():
        monkeypatch.setattr(parameters, name, value)


@pytest.fixture
def always_cutting(monkeypatch):
    """`auto` leaves nearly everything after the root to branch-and-cut."""
    monkeypatch.setattr(race, "_LEAST_ODDS", 1e6)
    monkeypatch.setattr(race, "_MOST_ODDS", 1e6)


@pytest.fixture
def no_heuristics(monkeypatch):
    """They find the optimum of a small problem at once, which would hide a false bound."""
    for kind in (heuristic.Annealing, heuristic.RuinAndRecreate):
        monkeypatch.setattr(kind, "better_than", lambda self, value: None)


@pytest.fixture
def tiny_slices(monkeypatch):
    monkeypatch.setattr(search_parameters, "SLICE", 300)
    monkeypatch.setattr(threads, "SLICE", 300)


@pytest.fixture(scope="session")
def data():
    """The folder of published instances."""
    folder = os.environ.get("SKP_OR_DATA")
    if not folder:
        pytest.skip("SKP_OR_DATA does not name the folder of published instances")
    return Path(folder)
