"""An exact solver for the submodular knapsack problem."""

from typing import TYPE_CHECKING

from skp_or.lazy import load_on_use

if TYPE_CHECKING:
    from skp_or.comparing import Comparison as Comparison
    from skp_or.comparing import compare as compare
    from skp_or.errors import Disagreement as Disagreement
    from skp_or.errors import InputError as InputError
    from skp_or.functions.coverage import WeightedCoverage as WeightedCoverage
    from skp_or.functions.distances import CoverageWithin as CoverageWithin
    from skp_or.functions.distances import LeastDistance as LeastDistance
    from skp_or.functions.domination import PartialDominatingSet as PartialDominatingSet
    from skp_or.functions.facility import FacilityLocation as FacilityLocation
    from skp_or.functions.influence import BipartiteInfluence as BipartiteInfluence
    from skp_or.functions.oracle import SetFunction as SetFunction
    from skp_or.io.amounts import read_costs as read_costs
    from skp_or.io.instances import read as read
    from skp_or.problem import Problem as Problem
    from skp_or.reporting import Report as Report
    from skp_or.reporting import report as report
    from skp_or.result import Outcome as Outcome
    from skp_or.result import Result as Result
    from skp_or.root_bounds import domination_bound as domination_bound
    from skp_or.root_bounds import fractional_knapsack_bound as fractional_knapsack_bound
    from skp_or.root_bounds import knapsack_bound as knapsack_bound
    from skp_or.root_bounds import lagrangian_bound as lagrangian_bound
    from skp_or.root_bounds import refined_subset_bound as refined_subset_bound
    from skp_or.run import Progress as Progress
    from skp_or.run import Run as Run
    from skp_or.solving import solve as solve
    from skp_or.sweeping import sweep as sweep

__version__ = "0.1.0"

load_on_use(
    __name__,
    comparing="Comparison compare",
    errors="Disagreement InputError",
    functions__coverage="WeightedCoverage",
    functions__distances="CoverageWithin LeastDistance",
    functions__domination="PartialDominatingSet",
    functions__facility="FacilityLocation",
    functions__influence="BipartiteInfluence",
    functions__oracle="SetFunction",
    io__instances="read",
    io__amounts="read_costs",
    problem="Problem",
    reporting="Report report",
    result="Outcome Result",
    root_bounds="domination_bound fractional_knapsack_bound knapsack_bound "
    "lagrangian_bound refined_subset_bound",
    run="Progress Run",
    solving="solve",
    sweeping="sweep",
)
