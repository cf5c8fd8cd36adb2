"""What the commands `solve` and `cheapest` share: from their options to one result."""

from typing import Any

from skp_or.answers import Cheapest, SmallestRadius
from skp_or.cli import display
from skp_or.cli.loading import load_problem
from skp_or.cli.options import dask_client, input_files
from skp_or.cli.outputs import Outputs
from skp_or.problem import Problem
from skp_or.result import Result
from skp_or.solving.api import answered, new_run
from skp_or.standing import Question

_SETTINGS = "time_limit", "rel_gap", "threads", "node_limit", "checkpoint", "checkpoint_seconds"


class OneSolve:
    """A command that solves once. It takes its own options out of the dict that it is given."""

    def __init__(self, options: dict[str, Any]) -> None:
        self.settings = {key: options.pop(key) for key in _SETTINGS}
        self.outputs = Outputs.taken_from(options)
        self._algorithm, self._scheduler = options.pop("algorithm"), options.pop("scheduler")
        self._options = [text.partition("=")[::2] for text in options.pop("own")]
        self._readings: list[str] = []

    def as_solver_options(self) -> list[tuple[str, Any]]:
        """The settings in the form that the solver of a model takes."""
        unused = () if self.settings["checkpoint"] else ("checkpoint_seconds",)
        settings = [pair for pair in self.settings.items() if pair[0] not in unused]
        return [*settings, ("algorithm", self._algorithm), *self._options]

    def load(self, file: str, budget: float | None, options: dict[str, Any]) -> Problem:
        """Read the problem, and check that every output can be written."""
        self.outputs.check_files(input_files(options, file), self.settings["checkpoint"])
        problem, self._readings = load_problem(file, budget, options)
        self.outputs.check_map(problem)
        return problem

    def ask(self, question: Question) -> Result | Cheapest | SmallestRadius:
        """Answer the question, and show its progress in a terminal."""
        with (
            display.saying_what_was_read(question.problem, self._readings, self.outputs.as_json),
            dask_client(self._scheduler) as client,
            display.live_progress() as progress,
        ):
            own = dict(self._options)
            run = new_run(**self.settings, progress=progress, options=own, client=client)
            return answered(question, self._algorithm, run)
