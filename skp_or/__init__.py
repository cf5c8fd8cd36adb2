"""An exact solver for the submodular knapsack problem.

Names load on first use. Pyomo imports this package for every `pyomo` command, and should not
pay for numba and scipy until something is solved.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from skp_or.errors import InputError as InputError
    from skp_or.functions.coverage import WeightedCoverage as WeightedCoverage
    from skp_or.functions.domination import PartialDominatingSet as PartialDominatingSet
    from skp_or.functions.facility import FacilityLocation as FacilityLocation
    from skp_or.functions.influence import BipartiteInfluence as BipartiteInfluence
    from skp_or.functions.oracle import SetFunction as SetFunction
    from skp_or.io.instances import read as read
    from skp_or.problem import Problem as Problem
    from skp_or.result import Outcome as Outcome
    from skp_or.result import Result as Result
    from skp_or.run import Progress as Progress
    from skp_or.run import Run as Run
    from skp_or.solving import solve as solve

__version__ = "0.1.0"

_HOMES = {
    "BipartiteInfluence": "functions.influence",
    "FacilityLocation": "functions.facility",
    "InputError": "errors",
    "Outcome": "result",
    "PartialDominatingSet": "functions.domination",
    "Problem": "problem",
    "Progress": "run",
    "Result": "result",
    "Run": "run",
    "SetFunction": "functions.oracle",
    "WeightedCoverage": "functions.coverage",
    "read": "io.instances",
    "solve": "solving",
}

if not TYPE_CHECKING:
    __all__ = list(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'skp_or' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"skp_or.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
