"""The state of one solve, and the tasks into which the steps of its plan divide it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from skp_or.limits import Limits
from skp_or.parallel.checkpoint import Checkpoint, SavedStep
from skp_or.result import OPTIMALITY, Outcome, Stop, relative_gap
from skp_or.run import Progress, Run
from skp_or.search.lagrangian.warm_start import WarmStart
from skp_or.solving.registry import Method, method_for
from skp_or.standing import Meaning, Question, Standing, nothing, the_same
from skp_or.stops import Stopped

_USERS_STOPS = "time_limit", "node_limit", "interrupted"

# Another solver on the same question. It is shown the incumbent between two slices of a search, may
# keep the search waiting, and returns any new selection of its own.
Partner = Callable[[list[int] | None], list[int] | None]


class Terms(NamedTuple):
    """On what terms a task is solved. Those of a task also hold for its subtasks."""

    rel_gap: float = 0.0
    node_limit: float = math.inf  # On the nodes of the whole solve.
    restart_above: float = math.inf  # The task ends with "restart" at a value above this,
    lazy_limits: Limits | None = None  # or at an incumbent that breaks one of these.
    to_beat: list[int] | None = None  # A selection of the parent's. Only better ones matter.
    warm_start: WarmStart | None = None
    needed: float = -math.inf  # A step may leave out selections that are worth less than this.
    cutoff: float = -math.inf  # A tree may do so too. It holds only in equivalent subproblems.


class SolveState:
    """All that one solve keeps: its incumbent and bound, nodes, clock, progress and checkpoint.

    Attributes:
        run: the user's settings and the clock. A search gets a copy with its own limits.
        tasks: the user's question, and then each subproblem that is being solved for it.
        algorithm: what has done the work so far.
        best_effort: for a target out of reach, the task that has found the most that can be had.
    """

    def __init__(
        self,
        question: Question,
        asked: Method,
        run: Run,
        dispatch: Callable[["Task"], Stop],
        warm_start: WarmStart | None = None,
        partner: Partner | None = None,
        cutoff: float = -math.inf,
    ) -> None:
        self.asked, self.run, self.dispatch, self.partner = asked, run, dispatch, partner
        terms = Terms(run.rel_gap, run.node_limit, warm_start=warm_start, cutoff=cutoff)
        self.root = Task(self, question, terms)
        self.tasks, self.nodes, self.algorithm = [self.root], 0, self.root.method.name
        self.details: dict[str, Any] = {}
        self.best_effort: Task | None = None
        self.checkpoint = None if run.checkpoint is None else Checkpoint(question, run)
        self.root.offer(run.start)
        if self.checkpoint is not None and self.checkpoint.restore(self.root):
            self.details["resumed_after_nodes"] = self.checkpoint.nodes_before

    def finish(self) -> None:
        """Note that no step and no search is under way any more."""
        self.tasks.clear()
        if self.checkpoint is not None:
            self.checkpoint.forget_search()

    def save(self, further_nodes: int = 0) -> None:
        """Write the checkpoint, if there is one. `further_nodes` are those of a running search."""
        if self.checkpoint is not None:
            steps = {task.step: SavedStep(task, task.position) for task in self.tasks if task.step}
            self.checkpoint.save(self.root, steps, self.nodes + further_nodes)

    def show(self, value: float, bound: float, nodes: int, seconds: float) -> None:
        """Pass progress on to the user, in the user's own sign."""
        if self.run.progress is not None:
            sign, gap = self.root.question.sign, relative_gap(value, bound)
            gap = math.inf if value == -math.inf else 0.0 if gap <= OPTIMALITY else gap
            self.run.progress(Progress(0 + sign * value, 0 + sign * bound, gap, nodes, seconds))


class Task(Standing):
    """A question that a step of the plan is working on: the user's own, or a subproblem of it.

    Attributes:
        step: the name of that step.
        position: where that step is, as plain data. A checkpoint saves it and restores it.
        stop: why the task has ended.
    """

    parent: "Task | None"

    def __init__(
        self,
        state: SolveState,
        question: Question,
        terms: Terms,
        parent: "Task | None" = None,
        meaning: Meaning = nothing,
    ) -> None:
        super().__init__(question, parent, meaning)
        self.state, self.terms, self.method = state, terms, method_for(state.asked, question)
        self.step = ""
        self.position: dict[str, Any] = {}
        self.stop: Stop = "heuristic"

    @property
    def is_proved(self) -> bool:
        """Whether the gap is closed as far as was asked, or no selection exists."""
        gap = relative_gap(self.value, self.bound)
        return gap < math.inf and gap <= self.terms.rel_gap + OPTIMALITY

    def begin(self, step: str) -> None:
        """Hand the task to a step, at the position that a checkpoint holds for it."""
        checkpoint = self.state.checkpoint
        self.step, self.position = step, checkpoint.resume_step(step, self) if checkpoint else {}

    def solve(
        self, question: Question, meaning: Meaning = nothing, nodes: float = math.inf, **terms: Any
    ) -> "Task":
        """Solve a subproblem by the later steps of the plan, starting from this task's incumbent.

        It gets at most so many `nodes`, and these changes to the `Terms`. A stop that the user has
        asked for is raised as `Stopped`, so a strategy need not look for one.
        """
        state = self.state
        node_limit = min(self.terms.node_limit, state.nodes + nodes)
        if not (question is self.question or meaning is the_same):
            terms["cutoff"] = -math.inf
        subtask = Task(state, question, self.terms._replace(node_limit=node_limit, **terms))
        if question is self.question:
            subtask.selection, subtask.columns, subtask.value = (
                self.selection,
                self.columns,
                self.value,
            )
        elif self.selection is None or not subtask.offer(self.selection, self.columns):
            subtask.offer(())
        subtask.parent, subtask.meaning = self, meaning
        if self.selection is None and subtask.selection is not None:
            self.offer(subtask.selection)
        state.tasks.append(subtask)
        try:
            subtask.stop = state.dispatch(subtask)
        except Stopped as stopped:
            if stopped.args != ("node_limit",) or node_limit == self.terms.node_limit:
                raise
            subtask.stop = "node_limit"
        del state.tasks[state.tasks.index(subtask) :]
        if state.checkpoint is not None:
            state.checkpoint.forget_search()
        return subtask

    def new_run(self, reports_values: bool = True, **changes: Any) -> Run:
        """The run for a search of this task.

        Unless it `reports_values`, the search is of another problem, and only its nodes are shown.
        """

        def report(now: Progress) -> None:
            own = (now.value, now.bound) if reports_values else nothing(now.value, now.bound)
            state.show(*self._for_the_user(*own), state.nodes + now.nodes, now.seconds)

        state, terms = self.state, self.terms
        settings = {
            "node_limit": max(terms.node_limit - state.nodes, 0),
            "rel_gap": terms.rel_gap if reports_values else 0.0,
            "restart_above": terms.restart_above,
            "start": self.problem.required if self.selection is None else self.selection,
            "progress": state.run.progress and report,
        }
        return state.run.derived(**settings | changes)

    def _for_the_user(self, value: float, bound: float) -> tuple[float, float]:
        """What a running search's value and bound mean for the user's question."""
        value = max(value, self.value)
        bound = max(min(bound, self.bound), value)
        if self.parent is None:
            return value, bound
        return self.parent._for_the_user(*self.meaning(value, bound))  # noqa: SLF001

    def record(self, outcome: Outcome) -> Stop:
        """Take in what a search has found. Raises `Stopped` if it has met one of the limits."""
        state = self.state
        state.nodes += int(outcome.nodes)
        state.algorithm = outcome.algorithm or state.algorithm
        for key, own in (outcome.details or {}).items():
            state.details[key] = state.details.get(key, 0) + own if type(own) is int else own
        if outcome.selection is not None:
            self.offer(outcome.selection)
        self.tighten(-math.inf if outcome.stop == "infeasible" else outcome.bound)
        if outcome.stop in _USERS_STOPS:
            raise Stopped(outcome.stop)
        return "optimal" if outcome.stop == "infeasible" else outcome.stop
