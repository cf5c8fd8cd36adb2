"""The solver, with PuLP's usual arguments and statuses."""

import logging
import math
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import numpy as np
import pulp

from skp_or import InputError

if TYPE_CHECKING:
    from skp_models.matrix.model import MatrixModel
    from skp_models.solving.answer import Answer
    from skp_models.solving.plans import Plans

_log = logging.getLogger("skp_pulp")
_FOR_PROGRAMS = ("keepFiles", "path", "timeMode")  # There is no file and no executable.
_PROVED = ("optimal", "gap_limit")
_PULP_4 = {
    "optimal": "Optimal",
    "gap_limit": "Optimal",
    "infeasible": "Infeasible",
    "unbounded": "Unbounded",
    "time_limit": "TimeLimit",
    "node_limit": "NodeLimit",
    "interrupted": "Interrupted",
    "heuristic": "Stopped",
}


class Refused(pulp.PulpSolverError, InputError):  # type: ignore[misc]
    """Bad input. It is an error of both libraries, so that either one's handler catches it."""


class SKP(pulp.LpSolver):  # type: ignore[misc]
    """Solves a recognised model natively, and any other with HiGHS and a warning.

    Args:
        mip: if False, whole variables are relaxed.
        msg: whether to print the log.
        timeLimit: seconds, compilation aside.
        gapRel: stop at this relative gap.
        options: further options, as a dict or as a list of "name=value".
        settings: `gapAbs`, `threads`, `maxNodes`, `warmStart` and `logPath` as in PuLP's own
            solvers, and any option by its name, such as `fallback=False` or `algorithm="scip"`.

    Attributes:
        algorithm: what did the work in the last solve; "highs" if it fell back.
        bound: no solution is better than this.
    """

    name = "SKP"

    def __init__(
        self,
        mip: bool = True,
        msg: bool = False,
        timeLimit: float | None = None,
        gapRel: float | None = None,
        options: Mapping[str, Any] | Iterable[str] | None = None,
        **settings: Any,
    ) -> None:
        super().__init__(mip, msg, options, timeLimit, gapRel=gapRel, **settings)
        self.algorithm: str | None = None
        self.bound: float | None = None

    def available(self) -> bool:
        """Whether the solver can be used, which it always can."""
        return True

    def copy(self) -> "SKP":
        """A copy of the solver with all its settings."""
        return type(self)(
            self.mip, self.msg, self.timeLimit, options=self.options, **self.optionsDict
        )

    def actualSolve(self, lp: Any, **_: Any) -> Any:
        """Solve the problem and put the solution into it. `lp.solve` calls this."""
        from skp_pulp.reading import constraints_of, read_problem

        began = pulp.apis.core.clocks() if hasattr(self, "buildStats") else None
        constraints, self.algorithm, self.bound = constraints_of(lp), None, None
        try:
            model = read_problem(lp, constraints, self.mip)
            answer = self._answer(model)
        except InputError as cause:
            raise Refused(str(cause)) from None
        self.algorithm, self.bound, found = (
            answer.algorithm,
            answer.bound,
            answer.values is not None,
        )
        _assign(model, constraints, answer)
        if began is not None:
            status = pulp.LpSolveStatus[_PULP_4.get(answer.status, "Undefined")]
            return self.buildStats(lp, status, found, start=began, best_bound=answer.bound)
        lp.assignStatus(*_statuses(answer))
        return lp.status

    def _answer(self, model: "MatrixModel") -> "Answer":
        from skp_models.solving.answering import answer_model
        from skp_models.solving.settings import read_settings

        given = {k: v for k, v in self.optionsDict.items() if k not in _FOR_PROGRAMS}
        warm, path = given.pop("warmStart", False), given.pop("logPath", None)
        options = [("time_limit", self.timeLimit), *given.items(), *_pairs(self.options)]
        settings = read_settings(options, "skp", "auto", _log)
        if warm:
            settings.start = np.array([variable.varValue for variable in model.variables], float)
        with ExitStack() as files:
            streams: list[Any] = [sys.stdout] if self.msg else []
            if path:
                streams.append(files.enter_context(open(path, "w", encoding="utf-8")))
            return answer_model(model, settings, streams)


# PuLP has no other way to make a solver known to `getSolver`, `getSolverFromDict` and their like.
getattr(pulp.apis, "_all_solvers", []).append(SKP)


def alternatives(
    lp: Any, count: int, differ_by: int = 1, within: float | None = None, **options: Any
) -> "Plans":
    """The best plans of a recognised PuLP problem, as from `skp_or.alternatives`.

    They differ in their sites. The problem is not changed until you `load` one. The options are
    those of `SKP`, such as `timeLimit`.
    """
    from skp_models.solving.plans import plans_of
    from skp_models.solving.settings import read_settings
    from skp_pulp.reading import constraints_of, read_problem

    try:
        settings = read_settings(options.items(), "skp", "auto", _log)
        model = read_problem(lp, constraints_of(lp), mip=True)
        return plans_of(model, settings, count, differ_by, within)
    except InputError as cause:
        raise Refused(str(cause)) from None


def _pairs(options: Any) -> list[tuple[str, Any]]:
    """The options as pairs. PuLP's solvers take "name=value", "name value" and pairs."""
    if isinstance(options, Mapping):
        return list(options.items())
    split = (
        re.split(r"[=\s]+", o.strip("- "), maxsplit=1) if isinstance(o, str) else o for o in options
    )
    return [(name, value[0] if value else True) for name, *value in split]


def _clear(component: Any, *fields: str) -> None:
    """Set fields to None. PuLP 4 ignores that for some, whose old number then becomes NaN."""
    for field in fields:
        setattr(component, field, None)
        if getattr(component, field) is not None:
            setattr(component, field, math.nan)


def _assign(model: "MatrixModel", constraints: list[Any], answer: "Answer") -> None:
    """Put the solution into the model. Whatever an earlier solve has left there is cleared."""
    for variable in model.variables:
        _clear(variable, "varValue", "dj")
    for constraint in constraints:
        _clear(constraint, "slack", "pi")
    if answer.values is None:
        return
    milp = model.milp
    for variable, value in zip(model.variables, (answer.values + 0.0).tolist(), strict=True):
        variable.varValue = value
    # As CBC has it: the right-hand side less the left, whichever way the constraint points.
    sides = np.where(np.isinf(milp.row_lower), milp.row_upper, milp.row_lower)
    slacks = sides - milp.matrix @ answer.values
    for constraint, slack in zip(constraints, slacks.tolist(), strict=True):
        constraint.slack = slack
    if (duals := answer.duals()) is not None:
        for constraint, dual in zip(constraints, duals[0].tolist(), strict=True):
            constraint.pi = dual
        for variable, cost in zip(model.variables, duals[1].tolist(), strict=True):
            variable.dj = cost


def _statuses(answer: "Answer") -> tuple[int, int]:
    """The answer as PuLP 3's two statuses: that of the problem, and that of the solution."""
    if answer.status in _PROVED:
        return pulp.LpStatusOptimal, pulp.LpSolutionOptimal
    if answer.values is not None:
        _log.warning(
            "skp has not proved its solution optimal (%s), though PuLP's status says so of any "
            "solution; sol_status tells them apart",
            answer.status,
        )
        return pulp.LpStatusOptimal, pulp.LpSolutionIntegerFeasible
    if answer.status == "unbounded":
        return pulp.LpStatusUnbounded, pulp.LpSolutionUnbounded
    if answer.status == "infeasible":
        return pulp.LpStatusInfeasible, pulp.LpSolutionInfeasible
    return pulp.LpStatusNotSolved, pulp.LpSolutionNoSolutionFound
