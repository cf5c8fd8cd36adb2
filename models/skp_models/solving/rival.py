"""HiGHS on the user's own model, beside the native search, so that recognition can never lose much.

The native search has a head start. After that, HiGHS runs on a second core if it may have one, and
otherwise the two take turns. They share their solutions, and the first proof ends the solve.
"""

import math
import threading
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_models.matrix.reformulation import Reformulation
from skp_models.solving.answer import Answer
from skp_models.solving.fallback import Company, answer_by_highs
from skp_models.solving.settings import Settings
from skp_models.solving.transcript import Transcript
from skp_or import InputError, Run
from skp_or.extend.algorithms import OPTIMALITY, relative_gap
from skp_or.extend.modelling import Stopped, cores
from skp_or.extend.programs import FEASIBILITY, Advice, Floats, MilpOutcome, SolverFailure

# The head start is about the least that HiGHS would need: so many seconds, and more for each entry.
_HEAD_START, _HEAD_START_PER_ENTRY = 0.15, 2e-6
_SHORTEST_TURN, _TURN_SHARE = 0.1, 0.1  # Of the native search: in seconds, and of the time so far.
_HIGHS_TURN = 2.0  # As a multiple of that.
_CLOSING = 0.5  # A turn that leaves this share of the gap earns the next turn too.
_SHARING_SHARE = 0.1  # At most this share of the time goes into writing out solutions for HiGHS.
_SMALLEST_VALUE = 1e3  # From here on, HiGHS's absolute tolerances are below our relative one.
_ENDS = "optimal", "gap_limit", "infeasible"


class Rival(Company):
    """Runs HiGHS from a thread, for as long as its context lasts. It is the search's `Partner`."""

    def __init__(self, form: Reformulation, settings: Settings, run: Run, spent: float) -> None:
        """`run` is the native search's, and `spent` the seconds that recognition has taken."""
        self._form, self._settings, self._run = form, settings, run
        self._model: MatrixModel = form.original
        self._begins = _HEAD_START + _HEAD_START_PER_ENTRY * self._model.milp.matrix.nnz - spent
        self._in_turns = cores() < 2 or ("threads" in settings.limits and run.threads < 2)
        self._over, self._done = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name="skp-or rival")
        self._ours: list[int] | None = None  # The latest of each side's solutions,
        self._theirs: Floats | None = None
        self._sent: list[int] | None = None  # and the last that the other side has had.
        self._taken: Floats | None = None
        self._our_worth, self._next_sharing, self._pause = -math.inf, 0.0, 0.0
        self._turn_ends, self._gap_before = self._begins, 0.0
        self._answer: Answer | None = None
        self._has_begun = self._has_won = self._abandoned = False

    def __enter__(self) -> "Rival":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._abandoned = True
        self._end()

    def _end(self) -> None:
        self._over.set()
        self._thread.join()

    # In the native search's thread.

    def __call__(self, selection: list[int] | None) -> list[int] | None:
        self._ours = selection
        if self._in_turns and self._has_begun and self._run.seconds >= self._turn_ends:
            self._end_turn()
        if (theirs := self._theirs) is self._taken or theirs is None:
            return None
        self._taken = theirs
        return self._form.selection_in(theirs)

    def _end_turn(self) -> None:
        """Wait through HiGHS's turn, unless the gap is closing, and then ask HiGHS to rest."""
        run = self._run
        gap = run.progress.gap if isinstance(run.progress, Transcript) else math.inf
        turn = max(_SHORTEST_TURN, _TURN_SHARE * run.seconds)
        if not gap < _CLOSING * self._gap_before < math.inf:
            ends = run.seconds + _HIGHS_TURN * turn
            while run.seconds < ends and not (run.stop_reason(nodes=-1) or self._done.wait(0.01)):
                pass
        self._turn_ends, self._gap_before, self._pause = run.seconds + turn, gap, turn

    def joint_answer(self, native: Answer) -> Answer:
        """Stop HiGHS, and return the better solution with the better bound."""
        self._abandoned = native.status in _ENDS
        self._end()
        if (highs := self._answer) is None or self._abandoned:
            return native
        sign, rel_gap = self._model.sign, self._run.rel_gap
        if highs.status == "infeasible" and native.values is None:
            return replace(highs, seconds=self._run.seconds)
        joint = replace(native, seconds=self._run.seconds)
        if highs.values is not None and highs.objective is not None:
            ours = -math.inf if native.objective is None else sign * native.objective
            if sign * highs.objective > ours + OPTIMALITY * abs(highs.objective):
                joint = replace(joint, values=highs.values, objective=highs.objective)
                joint.algorithm, joint.nodes, joint.cause = "highs", highs.nodes, ""
        if (
            joint.objective is None
            or highs.bound is None
            or not self._stands(highs, sign * joint.objective)
        ):
            return replace(joint, status="heuristic") if self._has_won else joint
        value = sign * joint.objective
        bound = max(min(sign * own for own in (highs.bound, joint.bound) if own is not None), value)
        joint.bound = sign * bound
        if self._has_won:
            joint.status, joint.algorithm, joint.nodes = highs.status, "highs", highs.nodes
        elif (gap := relative_gap(value, bound)) <= rel_gap + OPTIMALITY:
            joint.status = "optimal" if gap <= OPTIMALITY else "gap_limit"
        return joint

    # In the rival's own thread.

    def _work(self) -> None:
        try:
            while (left := self._begins - self._run.seconds) > 0 and not self._over.wait(left):
                pass  # The clock stands still during compilation.
            if not self._over.is_set():
                with suppress(InputError, SolverFailure, MemoryError):  # The search goes on alone.
                    self._compete()
        finally:
            self._done.set()

    def _compete(self) -> None:
        start, limits = self._new_solution(), dict(self._settings.limits)
        threads = self._run.threads if "threads" in limits else cores()
        limits |= {"time_limit": None, "threads": max(threads - 1, 1)}
        self.unit, self._has_begun = _unit_for(self._model, self._our_worth), True
        found = answer_by_highs(
            self._model, replace(self._settings, limits=limits, start=start), None, self
        )
        if found.values is not None and not _is_feasible(self._model, found.values):
            found = replace(found, status="unknown", values=None, objective=None)
        self._answer = found
        if (
            found.status in _ENDS
            and not self._over.is_set()
            and self._stands(found, self._our_worth)
        ):
            self._has_won = not self._run.interrupted
            self._run.interrupted = True

    def _stands(self, found: Answer, worth: float) -> bool:
        """Whether HiGHS's bound can be trusted, and leaves room for a solution of this worth."""
        bound = -math.inf if found.bound is None else self._model.sign * found.bound
        return not found.doubt and bound >= worth - OPTIMALITY * abs(worth)

    def _new_solution(self) -> Floats | None:
        """The native incumbent in the model's variables, if HiGHS has not had it yet."""
        if (ours := self._ours) is self._sent or ours is None or self._form.side is not None:
            return None
        if (began := time.perf_counter()) < self._next_sharing:
            return None
        form, self._sent = self._form, ours
        values = form.restored(form.values(form.completed(ours)))
        is_feasible = _is_feasible(self._model, values)  # It may leave a customer unserved.
        self._next_sharing = began + (time.perf_counter() - began) / _SHARING_SHARE
        if not is_feasible:
            return None
        self._our_worth = self._model.worth(values)
        return values

    def advice(self) -> Advice | None:
        solution, pause, self._pause = self._new_solution(), self._pause, 0.0
        return Advice(solution, pause) if pause or solution is not None else None

    def hear(self, now: MilpOutcome) -> str | None:
        if self._abandoned:
            raise Stopped("interrupted")
        if now.values is not None:
            self._theirs = now.values
        return "interrupted" if self._over.is_set() else None


def _is_feasible(model: MatrixModel, values: Floats) -> bool:
    """Whether a solution meets our own tolerance, which is HiGHS's for continuous variables."""
    return not len(model.milp.broken_rows(values, 2 * OPTIMALITY, 2 * FEASIBILITY))


def _unit_for(model: MatrixModel, worth: float) -> float:
    """A power of two by which the objective is divided, where HiGHS would miss its small digits."""
    gains = np.abs(model.milp.gain[model.milp.gain != 0])
    if not (gains % 1).any():
        return 1.0
    size = abs(worth) if math.isfinite(worth) else float(np.median(gains))
    unit = max(size / _SMALLEST_VALUE, OPTIMALITY * float(gains.max()))
    return min(2.0 ** math.floor(math.log2(unit)), 1.0)
