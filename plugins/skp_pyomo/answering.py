"""Takes a Pyomo model to the solver as a matrix, and the answer back to its components."""

import logging
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.suffix import active_import_suffix_generator
from pyomo.core.staleflag import StaleFlagManager

from skp_models.matrix.model import MatrixModel
from skp_models.reading.model import ModelInactive, read_model
from skp_models.recognition import read_terms
from skp_models.solving.answer import Answer, writer_to
from skp_models.solving.answering import answer_model
from skp_models.solving.settings import read_settings
from skp_or.extend.programs import Floats

log = logging.getLogger("skp_pyomo")
Pairs = list[tuple[Any, float]]


class Solved(NamedTuple):
    """An answer together with its model, whose components it can fill."""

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

    def suffixes_of(self, model: Any) -> dict[str, Any]:
        """The model's suffixes that are to be filled, by name."""
        return dict(active_import_suffix_generator(model))

    def load_into(self, model: Any) -> Pairs:
        """Set the model's variables and suffixes, and return each variable with its value."""
        for variable, value in (values := self.values()):
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        for name, suffix in self.suffixes_of(model).items():
            suffix.clear_all_values()
            suffix.update({"dual": self.duals, "rc": self.reduced_costs}.get(name, list)())
        return values


def solve_model(
    model: Any,
    name: str,
    algorithm: str,
    options: list[tuple[str, Any]],
    warmstart: bool,
    streams: list[Any],
) -> Solved:
    """Read a Pyomo model and solve it. The log goes to `streams`."""
    settings = read_settings(options, name, algorithm, log)
    try:
        matrix_model = read_model(model)
    except ModelInactive as cause:
        log.warning("%s solves nothing: %s", name, cause)
        answer = Answer("unknown", settings.algorithm, cause=str(cause))
        writer_to(streams)(answer.message + "\n")
        return Solved(answer, None)
    if warmstart:
        settings.start = np.array([variable.value for variable in matrix_model.variables], float)
    return Solved(answer_model(matrix_model, settings, streams, read_terms), matrix_model)
