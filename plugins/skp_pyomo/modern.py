"""The solvers in the interface of `pyomo.contrib.solver`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from pyomo.common.collections import ComponentMap
from pyomo.common.config import Bool, ConfigValue

from skp_pyomo.call import VERSION, call, streams_of
from skp_pyomo.interface import error, find

if TYPE_CHECKING:
    from skp_pyomo.answering import Solved

_SolverBase: Any = find("base.SolverBase")
_LoaderBase: Any = find(
    "solution_loader.SolutionLoader",
    "solution_loader.SolutionLoaderBase",
    "solution.SolutionLoaderBase",
)
_Condition, _Status = find("results.TerminationCondition"), find("results.SolutionStatus")

# As in other MILP solvers, reaching the gap that was asked for counts as convergence.
_CONDITIONS = {
    "optimal": _Condition.convergenceCriteriaSatisfied,
    "gap_limit": _Condition.convergenceCriteriaSatisfied,
    "time_limit": _Condition.maxTimeLimit,
    "node_limit": _Condition.iterationLimit,
    "interrupted": _Condition.interrupted,
    "infeasible": _Condition.provenInfeasible,
    "unbounded": _Condition.unbounded,
    "infeasible_or_unbounded": _Condition.infeasibleOrUnbounded,
}


class _Loader(_LoaderBase):  # type: ignore[misc]
    def __init__(self, model: Any, solved: "Solved") -> None:
        self._pyomo_model, self._solved = model, solved

    def _solution(self) -> "Solved":
        if self._solved.answer.values is None:
            raise error("NoSolutionError")(self._solved.answer.message)
        return self._solved

    def get_number_of_solutions(self) -> int:
        return int(self._solved.answer.values is not None)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        values = ComponentMap(self._solution().values())
        if vars_to_load is None:
            return values
        return ComponentMap((v, values.get(v, v.value)) for v in vars_to_load)

    get_primals = get_vars  # Its name before Pyomo 6.10.1.

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        duals = dict(self._solution().duals())
        return duals if cons_to_load is None else {c: duals[c] for c in cons_to_load if c in duals}

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        costs = ComponentMap(self._solution().reduced_costs())
        if vars_to_load is None:
            return costs
        return ComponentMap((v, costs[v]) for v in vars_to_load if v in costs)


class Skp(_SolverBase):  # type: ignore[misc]
    """A solver for `pyomo.contrib.solver`. `register` gives it a name and an algorithm."""

    name: str
    algorithm: str
    CONFIG = find("config.BranchAndBoundConfig")()
    CONFIG.declare(
        "warmstart",
        ConfigValue(False, Bool, "Start from the selection that the variables hold now."),
    )

    def available(self) -> Any:
        return (find("base.Availability") or self.Availability).FullLicense

    def version(self) -> tuple[int, ...]:
        return VERSION

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by its name and settings, since its class is made at registration."""
        return _restored, (self.name, self.config.value())

    def solve(self, model: Any, **settings: Any) -> Any:
        config = self.config(value=settings, preserve_implicit=True)
        done = call(self, model, config, config.solver_options.value(), streams_of(config.tee))
        results = _to_results(model, done.solved)
        results.solver_name, results.solver_version = self.name, VERSION
        results["solver_config" if "solver_config" in results else "solver_configuration"] = config
        results.solver_log = done.log
        for key, value in done.timing.items():
            results.timing_info[key] = value
        if (
            config.raise_exception_on_nonoptimal_result
            and results.solution_status != _Status.optimal
        ):
            raise error("NoOptimalSolutionError")(
                f"no optimum was proved; {results.extra_info.message}"
            )
        if config.load_solutions:
            if results.incumbent_objective is None:
                raise error("NoFeasibleSolutionError")(results.extra_info.message)
            done.solved.load_into(model)
        return results


def _restored(name: str, settings: dict[str, Any]) -> Any:
    solver = find("factory.SolverFactory")(name)
    solver.config.set_value(settings)
    return solver


def _to_results(model: Any, solved: "Solved") -> Any:
    results, answer = find("results.Results")(), solved.answer
    results.termination_condition = _CONDITIONS.get(answer.status, _Condition.unknown)
    results.incumbent_objective, results.objective_bound = answer.objective, answer.bound
    results.solution_loader = _Loader(model, solved)
    if answer.values is None:
        proved = answer.status == "infeasible"
        results.solution_status = _Status.infeasible if proved else _Status.noSolution
    else:
        proved = answer.status in ("optimal", "gap_limit")
        results.solution_status = _Status.optimal if proved else _Status.feasible
    for key in ("status", "message", "algorithm", "nodes", "seconds", "details"):
        results.extra_info[key] = getattr(answer, key)
    return results


def register(own: dict[str, str]) -> None:
    """Register a solver with the new factory.

    `own` has the solver's name, algorithm and docstring.
    """
    find("factory.SolverFactory").register(own["name"], doc=own["__doc__"])(
        type("Skp", (Skp,), own)
    )
