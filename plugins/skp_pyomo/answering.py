"""Takes a Pyomo model to the solver as a matrix, and the answer back to its components."""

import logging
from typing import Any, NamedTuple

import numpy as np

from skp_models.matrix.model import MatrixModel
from skp_models.reading.model import ModelInactive, read_model
from skp_models.recognition import read_terms
from skp_models.solving.answer import Answer, Say
from skp_models.solving.answering import answer_model
from skp_models.solving.settings import read_settings
from skp_or.extend.programs import Floats

log = logging.getLogger("skp_pyomo")
Pairs = list[tuple[Any, float]]


class Solved(NamedTuple):
    answer: Answer
    matrix_model: MatrixModel | None

    def by_variable(self, numbers: Floats | None) -> Pairs:
        if numbers is None or self.matrix_model is None:
            return []
        pairs = zip(self.matrix_model.variables, (numbers + 0.0).tolist(), strict=True)
        return [(variable, number) for variable, number in pairs if not variable.fixed]

    def values(self) -> Pairs:
        return self.by_variable(self.answer.values)

    def duals(self) -> Pairs:
        if (found := self.answer.duals()) is None or self.matrix_model is None:
            return []
        return list(zip(self.matrix_model.constraints, found[0].tolist(), strict=True))

    def reduced_costs(self) -> Pairs:
        return self.by_variable(found[1] if (found := self.answer.duals()) else None)


def solve_model(
    model: Any, name: str, algorithm: str, options: list[tuple[str, Any]], warmstart: bool, say: Say
) -> Solved:
    """`say` takes text for the log, with its line ends."""
    settings = read_settings(options, name, algorithm, log)
    try:
        matrix_model = read_model(model)
    except ModelInactive as cause:
        log.warning("%s solves nothing: %s", name, cause)
        answer = Answer("unknown", settings.algorithm, cause=str(cause))
        say(answer.message + "\n")
        return Solved(answer, None)
    if warmstart:
        settings.start = np.array([variable.value for variable in matrix_model.variables], float)
    return Solved(answer_model(matrix_model, settings, say, read_terms), matrix_model)
