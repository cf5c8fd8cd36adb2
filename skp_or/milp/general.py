"""The kind of algorithm that also takes charges, limits and a model's further variables."""

from abc import ABC, abstractmethod

from skp_or.compiled.arrays import Floats
from skp_or.milp.program import Milp
from skp_or.problem import Problem
from skp_or.result import MILP_PRECISION, Finding
from skp_or.run import Run


class GeneralAlgorithm(ABC):
    """An algorithm that honours any linear side constraints.

    Attributes:
        precision: how large the data's numbers may be beside the value, for it to stay exact.
        takes_several: whether it honours floors, a worst case and a CVaR too.
    """

    precision = MILP_PRECISION
    takes_several = False

    @abstractmethod
    def with_side(
        self, run: Run, problem: Problem, side: Milp | None, start: Floats | None
    ) -> Finding:
        """Solve a problem together with a side model, whose first columns are the candidates.

        `start` is a feasible value for each of those columns, if one is known.
        """
