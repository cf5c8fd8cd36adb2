"""What the commands `solve`, `cheapest` and `evaluate` share: from their options to a result."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from skp_or.analysis.further.evaluation import evaluated
from skp_or.answers import Cheapest
from skp_or.cli import display
from skp_or.cli.further import Further
from skp_or.cli.loading import Loaded, load_problem
from skp_or.cli.options import dask_client, input_files
from skp_or.cli.outputs import Outputs
from skp_or.cli.targets import in_the_users_terms
from skp_or.io.writers import to_json
from skp_or.problem import Problem
from skp_or.run import Run
from skp_or.solving.api import answered, new_run
from skp_or.standing import Question

_SETTINGS = "time_limit", "rel_gap", "threads", "node_limit", "checkpoint", "checkpoint_seconds"


class OneSolve:
    """A command that solves once. It takes its own options out of the dict that it is given."""

    _loaded: Loaded

    def __init__(self, options: dict[str, Any]) -> None:
        self.settings = {key: options.pop(key) for key in _SETTINGS}
        self.outputs, self.further = Outputs.taken_from(options), Further.taken_from(options)
        self._algorithm, self._scheduler = options.pop("algorithm"), options.pop("scheduler")
        self._options = [text.partition("=")[::2] for text in options.pop("own")]
        self._by = options.pop("by")

    def as_solver_options(self) -> list[tuple[str, Any]]:
        """The settings in the form that the solver of a model takes."""
        unused = () if self.settings["checkpoint"] else ("checkpoint_seconds",)
        settings = [pair for pair in self.settings.items() if pair[0] not in unused]
        return [*settings, ("algorithm", self._algorithm), *self._options]

    def load(self, file: str, budget: float | None, options: dict[str, Any], *more: str) -> Problem:
        """Read the problem, and check that every output can be written. `more` are inputs too."""
        self.outputs.check_files(input_files(options, file, *more), self.settings["checkpoint"])
        self._loaded = load_problem(file, budget, options, self._by)
        self.outputs.check_map(self._loaded.problem)
        return self._loaded.problem

    @contextmanager
    def _running(self, problem: Problem) -> Iterator[Callable[..., Run]]:
        """Say what was read, and make runs that show their progress in a terminal."""
        with (
            display.saying_what_was_read(problem, self._loaded.readings, self.outputs.as_json),
            dask_client(self._scheduler) as client,
            display.live_progress() as progress,
        ):
            own = {"progress": progress, "options": dict(self._options), "client": client}
            yield lambda **changes: new_run(**self.settings | own | changes)

    def answer(self, question: Question) -> None:
        """Answer the question and any further ones, print that and write the files."""
        problem = question.problem
        with self._running(problem) as make_run:
            result = answered(question, self._algorithm, make_run())
            further = self.further.answers(
                problem, result, self._algorithm, lambda: make_run(checkpoint=None, client=None)
            )
        further |= {} if self._by is None else {"by": self._loaded.by}
        result = in_the_users_terms(result) if isinstance(result, Cheapest) else result
        self.outputs.deliver(problem, result, **further)

    def evaluate(self, question: Question, plan: list[int]) -> None:
        """Report on a plan, beside the answer to the question."""
        problem = question.problem
        with self._running(problem) as make_run:
            found = evaluated(problem, question, plan, self._algorithm, make_run(), self._loaded.by)
        if self.outputs.as_json:
            click.echo(to_json(found.summary | ({"groups": found.groups} if found.groups else {})))
        self.outputs.write(problem, found)
