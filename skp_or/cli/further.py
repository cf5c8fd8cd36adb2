"""The options for the questions that come after the optimum."""

from dataclasses import dataclass
from typing import Any

from skp_or.analysis.further.alternatives import best_plans
from skp_or.analysis.further.replacement import costs_of_replacing
from skp_or.analysis.series import question_of
from skp_or.answers import Minimum
from skp_or.cli.options import refuse
from skp_or.errors import InputError
from skp_or.problem import Problem
from skp_or.result import Result
from skp_or.run import Run


@dataclass(frozen=True)
class Further:
    """What is asked beside the optimum."""

    replacement_costs: bool
    alternatives: int | None
    differ_by: int | None
    within: str | None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Further":
        """Remove the further questions' options from a command's, check them, and return them."""
        further = cls(*(options.pop(key, None) for key in cls.__dataclass_fields__))
        if further.alternatives is None:
            refuse("without --alternatives", differ_by=further.differ_by, within=further.within)
        further.for_alternatives()
        return further

    def for_alternatives(self) -> tuple[int, int, float | None]:
        """The count, the least difference and the share, as `alternatives` takes them."""
        text, share = (self.within or "").strip(), None
        try:
            if self.within is not None:
                share = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
        except ValueError:
            raise InputError(f"cannot read --within {text!r}; write a share such as 2%") from None
        return self.alternatives or 0, self.differ_by or 1, share

    def answers(
        self, problem: Problem, result: Result | Minimum, algorithm: str, new_run: Any
    ) -> dict[str, Any]:
        """The answers, as keywords for `report`. `new_run` gives each question its own clock."""
        found: dict[str, Any] = {}

        def next_run() -> Run:
            run: Run = new_run()
            run.interrupted = result.status == "interrupted" or any(own.interrupted for own in runs)
            runs.append(run)
            return run

        runs: list[Run] = []
        if self.replacement_costs and result.reason is None:
            found["replacement_costs"] = costs_of_replacing(problem, result, algorithm, next_run())
        if self.alternatives and result.reason is None:
            given = *self.for_alternatives(), algorithm, next_run(), result
            found["alternatives"] = best_plans(question_of(problem, result), *given)
        return found
