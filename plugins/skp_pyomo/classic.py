"""The solvers in the interface of `pyomo.environ.SolverFactory` and `pyomo solve`.

Pyomo's stock wrapper of the new interface is missing from older releases. It also keeps one call's
options for the next, refuses `warmstart` and `logfile`, and fails on `pyomo solve --summary`.
"""

import math
import shlex
import sys
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from pyomo import opt
from pyomo.common.config import ConfigDict, ConfigValue
from pyomo.core import NumericLabeler, Objective, SymbolMap, minimize
from pyomo.core.base.PyomoModel import ModelSolution

from skp_or import InputError
from skp_pyomo.call import LIMITS, VERSION, call, streams_of
from skp_pyomo.interface import error

if TYPE_CHECKING:
    from skp_pyomo.answering import Solved

_SETTINGS = [*LIMITS, "warmstart", "tee", "timer", "load_solutions", "working_dir"]
_SETTINGS += ["raise_exception_on_nonoptimal_result", "symbolic_solver_labels"]
_APPSI_OPTIONS = {f"{name}_options" for name in ("highs", "cbc", "cplex", "gurobi")}
# These steer files and executables, and there are none.
_IRRELEVANT = {"executable", "file_determinism", "io_options", "keepfiles", "solnfile", "name"}
_IRRELEVANT |= {"solver_io", "suffixes", "symbolic_solver_labels", "writer_config"}
# The solver's status, the termination condition, and the solution's status.
_STATUSES = {
    "optimal": ("ok", "optimal", "optimal"),
    "gap_limit": ("ok", "optimal", "optimal"),
    "heuristic": ("ok", "feasible", "feasible"),
    "time_limit": ("aborted", "maxTimeLimit", "stoppedByLimit"),
    "node_limit": ("aborted", "maxIterations", "stoppedByLimit"),
    "interrupted": ("aborted", "userInterrupt", "stoppedByLimit"),
    "infeasible": ("warning", "infeasible", "infeasible"),
    "unbounded": ("warning", "unbounded", "unbounded"),
    "infeasible_or_unbounded": ("error", "infeasibleOrUnbounded", "unknown"),
    "unknown": ("unknown", "unknown", "unknown"),
}


def _as_dict(options: Any) -> dict[str, Any]:
    """Options from a mapping, or from text such as "time_limit=5 algorithm=greedy"."""
    if isinstance(options, str):
        return {key: value for key, _, value in (w.partition("=") for w in shlex.split(options))}
    return dict(options or {})


class _Options(ConfigDict):  # type: ignore[misc]
    __slots__ = ()

    def update(self, given: Any = (), **more: Any) -> None:
        for key, value in (_as_dict(given) | more).items():
            self[key] = value


class ClassicSkp:
    """A solver for `pyomo.environ.SolverFactory`. `register` gives it a name and an algorithm."""

    name: str
    algorithm: str

    def __init__(self, **settings: Any) -> None:
        self.config = ConfigDict()
        for key in _SETTINGS:
            self.config.declare(key, ConfigValue())
        self.config.declare("solver_options", _Options(implicit=True))
        self.options.update(self._taken_options(settings))
        for key, value in self._checked(settings).items():
            self.config[key] = value

    @property
    def options(self) -> Any:
        return self.config.solver_options

    @options.setter
    def options(self, given: Any) -> None:
        options = _as_dict(given)
        for key in list(self.options):
            del self.options[key]
        self.options.update(options)

    def __getattr__(self, name: str) -> Any:
        """Give our options under APPSI's names, such as `highs_options` and `cbc_options`."""
        if name not in _APPSI_OPTIONS:
            raise AttributeError(f"the solver {self.name} has no attribute {name!r}")
        return self.options

    def __setattr__(self, name: str, value: Any) -> None:
        if name in _APPSI_OPTIONS:
            self.options.update(value)
        else:
            super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle it by its name and settings, since its class is made at registration."""
        settings = {key: self.config[key] for key in _SETTINGS}
        return _restored, (self.name, settings | {"options": self.options.value()})

    def set_options(self, options: Any) -> None:
        self.options.update({k: v for k, v in _as_dict(options).items() if v is not None})

    def _taken_options(self, settings: dict[str, Any]) -> dict[str, Any]:
        given = (settings.pop(key, None) for key in ("options_string", "solver_options", "options"))
        return {key: value for options in given for key, value in _as_dict(options).items()}

    def _checked(self, settings: dict[str, Any]) -> dict[str, Any]:
        for key in settings.keys() - _IRRELEVANT - set(_SETTINGS):
            raise InputError(f"{self.name} takes no argument {key!r}; give it in `options`")
        return {key: value for key, value in settings.items() if key not in _IRRELEVANT}

    def solve(
        self,
        model: Any,
        tee: bool = False,
        load_solutions: bool = True,
        logfile: str | None = None,
        *,
        timelimit: float | None = None,
        report_timing: bool = False,
        raise_exception_on_nonoptimal_result: bool = False,
        **settings: Any,
    ) -> Any:
        options = self.options.value() | self._taken_options(settings)
        if timelimit is not None:
            options.pop("timelimit", None)  # Whichever name for it comes last counts.
            options["timelimit"] = timelimit
        config = {key: self.config[key] for key in _SETTINGS} | self._checked(settings)
        with ExitStack() as files:
            streams = [sys.stdout] if tee else streams_of(config["tee"])
            if logfile is not None:
                streams.append(files.enter_context(open(logfile, "w", encoding="utf-8")))
            solved, _, timing = call(self, model, config, options, streams)
        if report_timing:
            print(timing["timer"])
        results, solution = _to_results(model, solved)
        results.solver.name, results.solver.wallclock_time = self.name, timing["wall_time"]
        results.timing_info = timing
        if raise_exception_on_nonoptimal_result and not opt.check_optimal_termination(results):
            raise error("NoOptimalSolutionError")(solved.answer.message)
        if solved.answer.values is not None:
            (_load if load_solutions else _attach)(model, solved, results, solution)
        return results

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def license_is_valid(self) -> bool:
        return True

    def warm_start_capable(self) -> bool:
        return True

    def is_persistent(self) -> bool:
        return False

    def has_capability(self, capability: str) -> bool:
        return capability in ("linear", "integer")

    def version(self) -> tuple[int, ...]:
        return VERSION

    def default_variable_value(self) -> None:
        return None

    def config_block(self, init: bool = False) -> Any:
        from pyomo.scripting.solve_config import default_config_block

        return default_config_block(self, init)[0]

    @classmethod
    def api_version(cls) -> Any:
        from pyomo.common.enums import SolverAPIVersion

        return SolverAPIVersion.V1

    def __enter__(self) -> "ClassicSkp":
        return self

    def __exit__(self, *_: Any) -> None:
        pass


def _restored(name: str, settings: dict[str, Any]) -> Any:
    return opt.SolverFactory(name, **settings)


def _to_results(model: Any, solved: "Solved") -> tuple[Any, Any]:
    results, solution, answer = opt.SolverResults(), opt.Solution(), solved.answer
    solver, problem, (status, condition, state) = (
        results.solver,
        results.problem,
        _STATUSES[answer.status],
    )
    solver.status, solution.status = opt.SolverStatus(status), opt.SolutionStatus[state]
    solver.termination_condition = getattr(opt.TerminationCondition, condition)
    solver.termination_message, solver.algorithm = answer.message, answer.algorithm
    solver.statistics.branch_and_bound.number_of_created_subproblems = answer.nodes
    objectives = list(model.component_data_objects(Objective, active=True))
    problem.name, problem.number_of_objectives = model.name, len(objectives)
    shape = solved.matrix_model.milp.matrix.shape if solved.matrix_model else (math.nan, math.nan)
    problem.number_of_constraints, problem.number_of_variables = shape
    for objective in objectives:
        problem.sense, ends = objective.sense, [answer.bound, answer.objective]
        problem.lower_bound, problem.upper_bound = (
            ends if objective.sense == minimize else ends[::-1]
        )
    known = answer.objective is not None and answer.bound is not None
    solution.gap = abs((answer.objective or 0) - (answer.bound or 0)) if known else None
    results._smap_id = None  # noqa: SLF001
    return results, solution


def _load(model: Any, solved: "Solved", _: Any, solution: Any) -> None:
    """Load the solution into the model, and list it in `model.solutions` for `pyomo solve`."""
    values = solved.load_into(model)
    if hasattr(model, "solutions"):
        kept = ModelSolution()
        kept._metadata = {"status": solution.status, "gap": solution.gap, "message": None}  # noqa: SLF001
        kept._entry["variable"] = {id(v): (v, {"Value": value}) for v, value in values}  # noqa: SLF001
        model.solutions.clear(clear_symbol_maps=False)
        model.solutions.solutions.append(kept)


def _attach(model: Any, solved: "Solved", results: Any, solution: Any) -> None:
    """Attach the solution to the results, so that `model.solutions.load_from` can load it."""
    symbols, wanted = SymbolMap(NumericLabeler("x")), solved.suffixes_of(model)
    for variable, value in solved.values():
        solution.variable[symbols.getSymbol(variable)] = {"Value": value}
    for constraint, dual in solved.duals() if "dual" in wanted else ():
        solution.constraint[symbols.getSymbol(constraint)] = {"Dual": dual}
    for variable, cost in solved.reduced_costs() if "rc" in wanted else ():
        solution.variable[symbols.getSymbol(variable)]["Rc"] = cost
    results.solution.insert(solution)
    results._smap, results._smap_id = symbols, id(symbols)  # noqa: SLF001


def register(own: dict[str, str]) -> None:
    """Register a solver with the classic factory.

    `own` has the solver's name, algorithm and docstring.
    """
    opt.SolverFactory.register(own["name"], own["__doc__"])(type("Skp", (ClassicSkp,), own))
