"""Solves a linear model as it stands with HiGHS, to HiGHS's tolerances."""

import math
from functools import cache
from typing import cast

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_models.solving.answer import Answer, Say
from skp_models.solving.settings import Settings
from skp_or import Outcome, Problem, Run, WeightedCoverage
from skp_or.extend.algorithms import relative_gap
from skp_or.extend.milp import run_highs
from skp_or.extend.modelling import (
    Finding,
    GeneralAlgorithm,
    Maximum,
    Method,
    Precision,
    Stop,
    ask,
    new_run,
)
from skp_or.extend.programs import (
    FEASIBILITY,
    Advice,
    Floats,
    Milp,
    MilpOutcome,
    SolverFailure,
    Watch,
)

# An objective whose coefficients exceed its value by more than this is lost in their rounding.
_PRECISION = Precision(most_range=1e8, error=1e-12)
_INFINITE_COST = 1e20  # For HiGHS.


class Company:
    """Whatever else works on a model while HiGHS does. This base class is none.

    Attributes:
        unit: HiGHS sees the objective in multiples of this.
    """

    unit = 1.0

    def advice(self) -> Advice | None:
        """What HiGHS should be told now."""
        return None

    def hear(self, now: MilpOutcome) -> str | None:
        """Take HiGHS's state, and return any reason for it to stop."""
        return None


class _Fallback(GeneralAlgorithm):
    """HiGHS as an algorithm for a problem with no candidates, and the whole model as its side."""

    precision = _PRECISION

    def __init__(self, matrix_model: MatrixModel, start: Floats | None, company: Company) -> None:
        self._matrix_model, self._start, self._company = matrix_model, start, company
        self._constant = float(matrix_model.constant)
        self.duals: Floats | None = None
        self.doubt = ""  # Why the last attempt's "optimal" was not taken on trust.

    def _solve(self, run: Run, milp: Milp, start: Floats | None) -> MilpOutcome:
        try:
            return self._solve_in(run, self._company.unit, milp, start)
        except SolverFailure:  # As when a cost that HiGHS takes for infinite has to be paid.
            if (largest := float(np.abs(milp.gain).max(initial=0))) < _INFINITE_COST:
                raise
            return self._solve_in(run, largest / _PRECISION.most_range, milp, start)

    def _solve_in(self, run: Run, unit: float, milp: Milp, start: Floats | None) -> MilpOutcome:
        def poll(now: MilpOutcome) -> str | None:
            if stop := self._company.hear(now):
                return stop
            if now.values is not None:
                value, bound = (
                    self._constant + float(milp.gain @ now.values),
                    self._constant + unit * now.bound,
                )
                run.report(value, bound, now.nodes)
                if run.rel_gap and relative_gap(value, bound) <= run.rel_gap:
                    return "gap_limit"
                if value > run.restart_above:
                    return "restart"
            return run.stop_reason(now.nodes)

        seconds = run.time_limit - run.seconds
        watch = Watch(
            seconds, run.node_limit, poll, run.highs_options, run.highs_log, self._company.advice
        )
        scaled = milp._replace(gain=milp.gain / unit)
        found = run_highs(scaled, watch, start, self._matrix_model.sign, self._constant / unit)
        duals = None if found.duals is None else unit * found.duals
        return found._replace(bound=unit * found.bound, duals=duals)

    def with_side(
        self, run: Run, problem: Problem, side: Milp | None, start: Floats | None
    ) -> Finding:
        assert side is not None
        milp, found = side, self._solve(run, side, self._start if start is None else start)
        stop, bound = found.stop, self._constant + found.bound
        self.duals, self.doubt = found.duals, ""
        values = None if found.values is None else self._feasible(run, milp, found)
        if stop in ("optimal", "gap_limit") and values is not None:
            largest = float(np.abs(milp.gain[milp.lower < milp.upper]).max(initial=0))
            if largest > _PRECISION.most_range * self._size(values):
                bound += _PRECISION.error * largest
                self.doubt = f"the objective holds a coefficient of {largest:g}"
        if self.doubt and stop in ("optimal", "gap_limit"):
            stop = "heuristic"
        return Finding(Outcome((), bound, cast(Stop, stop), found.nodes), values)

    def _size(self, values: Floats) -> float:
        """The size against which rounding is judged: the value, or else a small coefficient."""
        gains = np.abs(self._matrix_model.milp.gain[self._matrix_model.milp.gain != 0])
        small = float(np.quantile(gains, 0.25, method="lower")) if len(gains) else 0.0
        if self._matrix_model.residue.any():
            small = min(small, float(np.abs(self._matrix_model.residue).max()))
        return max(abs(self._matrix_model.worth(values)), small)

    def _feasible(self, run: Run, milp: Milp, found: MilpOutcome) -> Floats | None:
        """The solution with its integers rounded and the rest mended, or None if that fails.

        Beside a big M, "nearly 0" can do what 0 does not.
        """
        assert found.values is not None
        values = milp.rounded(found.values)
        whole = np.array_equal(values[milp.integer], found.values[milp.integer])
        if whole or not len(milp.broken_rows(values, FEASIBILITY, FEASIBILITY)):
            return values
        ends = {
            end: np.where(milp.integer, values, getattr(milp, end)) for end in ("lower", "upper")
        }
        mended = self._solve(run, milp._replace(**ends), None).values
        claimed = float(milp.gain @ found.values)
        if mended is None or milp.gain @ mended < claimed - FEASIBILITY * abs(
            self._constant + claimed
        ):
            self.doubt = "its solution holds only within its tolerance, beside a huge coefficient"
        return None if mended is None else milp.rounded(mended)


def answer_by_highs(
    matrix_model: MatrixModel, settings: Settings, say: Say | None, company: Company | None = None
) -> Answer:
    """Solve a linear model with HiGHS."""
    run, milp, options = new_run(**settings.limits), matrix_model.milp, dict(settings.highs)
    # Unless the user has said otherwise, HiGHS chooses its threads as it would under its own name.
    options["threads"] = run.threads if "threads" in settings.limits else 0
    company = company or Company()
    if settings.abs_gap is not None:
        options["mip_abs_gap"] = settings.abs_gap / company.unit
    if str(options.pop("solve_relaxation", "")).lower() in ("true", "on", "1"):
        milp = milp._replace(integer=np.zeros_like(milp.integer))
    start = None if settings.start is None or np.isnan(settings.start).any() else settings.start
    fallback = _Fallback(matrix_model, start, company)
    run.highs_options, run.highs_log = options, say
    # The whole model is the side of a problem with no candidates, so that huge charges are capped.
    nothing = Problem(WeightedCoverage(np.zeros((0, 0))).shifted(matrix_model.constant), None, 0)
    found = ask(Maximum(nothing, milp), Method("highs", function=fallback, is_exact=False), run)
    answer = Answer(found.status, "highs", nodes=found.nodes, seconds=found.seconds)
    answer.doubt = fallback.doubt
    if (values := found.columns) is not None:
        answer.values = values
        answer.objective, answer.bound = (
            matrix_model.sign * matrix_model.worth(values),
            matrix_model.sign * found.bound,
        )
        if fallback.duals is not None:
            answer.duals = lambda: _with_reduced_costs(matrix_model, fallback.duals)
    elif answer.status == "heuristic":
        answer.status, answer.cause = "unknown", fallback.doubt
    return answer


def add_duals(answer: Answer, matrix_model: MatrixModel) -> None:
    """Let the answer compute duals on demand, if the model has no free integer variable."""

    @cache
    def duals() -> tuple[Floats, Floats] | None:
        watch = Watch(math.inf, math.inf, lambda _: None)
        return _with_reduced_costs(
            matrix_model, run_highs(matrix_model.milp, watch, None, matrix_model.sign).duals
        )

    if matrix_model.is_linear and not matrix_model.milp.integer.any():
        answer.duals = duals


def _with_reduced_costs(model: MatrixModel, duals: Floats | None) -> tuple[Floats, Floats] | None:
    if duals is None:
        return None
    return duals, model.sign * model.milp.gain - model.milp.matrix.T @ duals
