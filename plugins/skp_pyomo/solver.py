"""The solvers, in the interface of `pyomo.contrib.solver`."""

import datetime
import io
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.solution_loader import NoSolutionSolutionLoader, SolutionLoader
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

import skp_or

if TYPE_CHECKING:
    from skp_pyomo.answering import Solved

# As in other MILP solvers, reaching the gap that was asked for counts as convergence.
_CONDITIONS = {
    "optimal": TerminationCondition.convergenceCriteriaSatisfied,
    "gap_limit": TerminationCondition.convergenceCriteriaSatisfied,
    "time_limit": TerminationCondition.maxTimeLimit,
    "node_limit": TerminationCondition.iterationLimit,
    "interrupted": TerminationCondition.interrupted,
    "infeasible": TerminationCondition.provenInfeasible,
    "unbounded": TerminationCondition.unbounded,
    "infeasible_or_unbounded": TerminationCondition.infeasibleOrUnbounded,
}


class _Loader(SolutionLoader):  # type: ignore[misc]
    def __init__(self, model: Any, solved: "Solved") -> None:
        self._pyomo_model, self._solved = model, solved

    def get_number_of_solutions(self) -> int:
        return 1

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        values = ComponentMap(self._solved.values())
        if vars_to_load is None:
            return values
        return ComponentMap((v, values.get(v, v.value)) for v in vars_to_load)

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        duals = dict(self._solved.duals())
        return duals if cons_to_load is None else {c: duals[c] for c in cons_to_load if c in duals}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        costs = ComponentMap(self._solved.reduced_costs())
        if vars_to_load is None:
            return costs
        return ComponentMap((v, costs[v]) for v in vars_to_load if v in costs)


class Skp(SolverBase):  # type: ignore[misc]
    """Submodular knapsack solver that picks its algorithm"""

    name = "skp"
    algorithm = "auto"
    CONFIG = BranchAndBoundConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(False, Bool, "Start from the selection that the variables hold now."),
    )

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in skp_or.__version__.split("."))

    def solve(self, model: Any, **settings: Any) -> Any:
        config = self.config(value=settings, preserve_implicit=True)
        results = self._find(model, config)
        optimal = results.solution_status == SolutionStatus.optimal
        if config.raise_exception_on_nonoptimal_result and not optimal:
            raise NoOptimalSolutionError()
        if config.load_solutions:
            if results.incumbent_objective is None:
                raise NoFeasibleSolutionError()
            results.solution_loader.load_solution()
        return results

    def _find(self, model: Any, config: Any) -> Any:
        """Solve, and leave the model's values as they are, but stale."""
        from skp_pyomo.answering import solve_model

        started, clock = datetime.datetime.now(datetime.timezone.utc), time.perf_counter()
        timer = config.timer or HierarchicalTimer()
        transcript = io.StringIO()

        def say(text: str) -> None:
            for stream in (transcript, *config.tee):
                stream.write(text)
                stream.flush()

        options = [(key, config[key]) for key in ("time_limit", "rel_gap", "abs_gap", "threads")]
        options += config.solver_options.value().items()
        StaleFlagManager.mark_all_as_stale()
        timer.start("solve")
        try:
            solved = solve_model(model, self.name, self.algorithm, options, config.warmstart, say)
            results = _to_results(model, solved)
        finally:
            timer.stop("solve")
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config, results.solver_log = config, transcript.getvalue()
        results.timing_info.start_timestamp, results.timing_info.timer = started, timer
        results.timing_info.wall_time = time.perf_counter() - clock
        return results


class SkpDualRs(Skp):
    """Submodular knapsack solver: dual branching with the refined subset bound"""

    name = "skp_dual_rs"
    algorithm = "dual-rs"


class SkpIlp(Skp):
    """Submodular knapsack solver: Nemhauser-Wolsey constraint generation"""

    name = "skp_ilp"
    algorithm = "ilp"


class SkpScip(Skp):
    """Submodular knapsack solver: branch-and-cut in SCIP with refined-subset hooks"""

    name = "skp_scip"
    algorithm = "scip"


SOLVERS = (Skp, SkpDualRs, SkpIlp, SkpScip)


def _to_results(model: Any, solved: "Solved") -> Any:
    results, answer = Results(), solved.answer
    results.termination_condition = _CONDITIONS.get(answer.status, TerminationCondition.unknown)
    results.incumbent_objective, results.objective_bound = answer.objective, answer.bound
    if answer.values is None:
        results.solution_loader = NoSolutionSolutionLoader(model, answer.message)
        proved = answer.status == "infeasible"
        results.solution_status = SolutionStatus.infeasible if proved else SolutionStatus.noSolution
    else:
        results.solution_loader = _Loader(model, solved)
        proved = answer.status in ("optimal", "gap_limit")
        results.solution_status = SolutionStatus.optimal if proved else SolutionStatus.feasible
    for key in ("status", "message", "algorithm", "nodes", "seconds", "details"):
        results.extra_info[key] = getattr(answer, key)
    return results
