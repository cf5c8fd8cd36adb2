"""Solves one question again and again, with some of its candidates fixed each time."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from skp_or.errors import InputError
from skp_or.limits import Limit, checked_limits
from skp_or.naming import ByIndex
from skp_or.problem import Problem, spending_limit
from skp_or.result import OPTIMALITY, Status, relative_gap
from skp_or.run import Progress, Run
from skp_or.solving.answer import Answer, answer_of
from skp_or.solving.plan import ask
from skp_or.solving.questions import Maximum
from skp_or.solving.reductions.units import Copies
from skp_or.solving.registry import check_able, find_algorithm, method_for
from skp_or.standing import Question
from skp_or.stops import Stopped

Plan = tuple[int, ...]  # A sorted selection. Of a site's copies, it holds the first.
_REPORT_EVERY = 0.1


def check_problem(problem: object, asker: str) -> None:
    """Raise `InputError` unless this is a `Problem`."""
    if not isinstance(problem, Problem):
        raise InputError(f"{asker} needs a skp_or.Problem, not {type(problem).__name__}")


class Solves:
    """A series of solves that share the clock, the node limit and the progress of one run.

    Attributes:
        question: the user's, about the copies if it has units. Its values are to be maximised.
        sites: the user's site for each of its candidates.
        known: the value of each feasible plan that has turned up.
        stop: the limit that has ended the series, if any has.
    """

    def __init__(self, question: Question, algorithm: str, run: Run) -> None:
        self._asked, self._method, self.run = question, find_algorithm(algorithm), run
        self._copies = None if question.problem.units is None else Copies(question.problem)
        self.question = question.about(self._copies.problem) if self._copies else question
        self.problem = self.question.problem
        check_able(method := method_for(self._method, question), question)
        self.sites = self._copies.originals if self._copies else np.arange(self.problem.f.n)
        self.known: dict[Plan, float] = {}
        self.stop: Status | None = None
        self.nodes, self._algorithm, self._next_report = 0, method.name, 0.0

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """A context that a limit or Ctrl-C leaves quietly."""
        try:
            with self.run.watching(self.problem):
                yield
        except (KeyboardInterrupt, Stopped):
            self.stop = self.stop or self.run.stop_reason(self.nodes) or "interrupted"

    def plan_of(self, selection: Iterable[int]) -> Plan:
        """The plan that stands for a selection of the question's candidates."""
        return self.of_units(self.sites[list(selection)].tolist())

    def of_units(self, units: Sequence[int]) -> Plan:
        """The plan for a selection of the user's sites."""
        return tuple(self._copies.of_units(units) if self._copies else sorted(units))

    def later_copies(self, j: int) -> range:
        """Candidate j, and the further copies of its site."""
        return range(j, int(np.searchsorted(self.sites, self.sites[j], side="right")))

    def value_of(self, plan: Plan) -> float:
        """A plan's value, or minus infinity if it is infeasible."""
        value = self.known.get(plan)
        return self.question.value_of(list(plan)) if value is None else value

    def narrowed(
        self, required: Iterable[int], excluded: Iterable[int], limits: Sequence[Limit] = ()
    ) -> Question:
        """The question with further candidates fixed, and further limits."""
        problem = self.problem
        changes: dict[str, Any] = {
            "required": ByIndex([*problem.required, *required]),
            "excluded": ByIndex([*problem.excluded, *excluded]),
        }
        if limits:
            changes["limits"] = problem.limits.joined(checked_limits(limits, problem.f.labels))
        return self.question.about(replace(problem, **changes))

    def solve(
        self, question: Question, start: Plan | None, cutoff: float = -math.inf, **settings: Any
    ) -> Answer:
        """Answer a question. It may leave out what is not above the cutoff, if its bound says so.

        The answer may be one that a limit has cut short. The next call then raises `Stopped`.
        """
        self.check_stop()
        nodes = min(self.run.node_limit - self.nodes, settings.pop("node_limit", math.inf))
        progress = self.run.progress and self._reporter(self.nodes)
        settings |= {"start": start or question.problem.required, "progress": progress}
        run = self.run.derived(node_limit=nodes, warns=False, **settings)
        answer = ask(question, self._method, run, cutoff=cutoff)
        self.nodes, self._algorithm = self.nodes + answer.nodes, answer.algorithm
        if answer.status in ("time_limit", "node_limit", "interrupted"):
            self.stop = answer.status if answer.status == "interrupted" else None
            self.stop = self.stop or self.run.stop_reason(self.nodes)
        return answer

    def search(
        self, question: Question, start: Plan | None, cutoff: float
    ) -> tuple[Plan | None, float]:
        """The best plan of a `narrowed` question that a solve finds, and its bound."""
        answer, sign = self.solve(question, start, cutoff), self.question.sign
        if answer.selection is None:
            return None, sign * answer.bound
        self.known[plan := self.plan_of(answer.selection)] = sign * answer.value
        return plan, sign * answer.bound

    def check_stop(self) -> None:
        """Raise `Stopped` if the series has met a limit."""
        if self.stop or self.run.stop_reason(self.nodes):
            raise Stopped

    def _reporter(self, nodes_before: int) -> Callable[[Progress], None]:
        def report(now: Progress) -> None:
            if self.run.progress is not None and now.seconds >= self._next_report:
                self._next_report = now.seconds + _REPORT_EVERY
                self.run.progress(now._replace(nodes=nodes_before + now.nodes))

        return report

    def closes(self, value: float, bound: float) -> bool:
        """Whether a bound is as near to a value as the user has asked."""
        return relative_gap(value, bound) <= self.run.rel_gap + OPTIMALITY

    def status(self, value: float, bound: float) -> Status:
        """The status that a value and its bound bear out."""
        if bound == -math.inf:
            return "infeasible"
        if relative_gap(value, bound) <= OPTIMALITY:
            return "optimal"
        return "gap_limit" if self.closes(value, bound) else self.stop or "heuristic"

    def result(
        self,
        plan: Plan | None,
        value: float,
        bound: float,
        status: Status,
        budget: float | None = None,
    ) -> Any:
        """A plan as the user gets it, perhaps for another budget than the question's."""
        asked, units = self._asked, None if plan is None else self.sites[list(plan)].tolist()
        if budget is not None:
            asked = asked.about(replace(asked.problem, budget=budget))
        effort = self.nodes, self.run.seconds, self._algorithm
        return answer_of(asked, units, value, bound, status, *effort).as_result()

    def try_swaps(self, plan: Plan, each: int) -> dict[int, float]:
        """Get to know the best few exchanges of each free member of a plan.

        Returns the best value that each member's exchange has.
        """
        problem, best = self.problem, dict[int, float]()
        f, members = problem.f, sorted(set(plan).difference(problem.required))
        is_quick = f.is_submodular and f.is_stored and not (f.is_oracle or f.has_flows)
        if not (is_quick and isinstance(self.question, Maximum)):
            return best
        free = np.setdiff1d(problem.free_candidates(), plan)
        for j in members:
            self.check_stop()
            rest = [k for k in plan if k != j]
            room = spending_limit(problem.budget) - problem.cost_of(rest)
            fitting = free[(problem.costs[free] <= room) & (self.sites[free] != self.sites[j])]
            gains = f.marginal_gains(rest, fitting, lambda: None) - problem.charges[fitting]
            ranked = np.argsort(-gains, kind="stable")[:each]
            swaps = [[*rest, k] for k in fitting[ranked[gains[ranked] > 0]].tolist()]
            for other in map(self.plan_of, swaps or [rest]):
                if (value := self.value_of(other)) > -math.inf:
                    self.known[other], best[j] = value, max(value, best.get(j, value))
        return best
