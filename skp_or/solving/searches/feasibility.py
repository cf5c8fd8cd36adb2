"""Lets HiGHS decide whether the limits can be met, where a tree finds no selection."""

import dataclasses
import math

from skp_or.parallel.pool import SearchWrapper
from skp_or.problem import Problem, gain_of
from skp_or.run import Run
from skp_or.search.subtree import Search, Subtree

# Slices of the search without a selection, after which HiGHS is asked for fractions, and for one.
_LP_PATIENCE, _PATIENCE = 3, 40


class FeasibilityCheck(SearchWrapper):
    """A search that asks HiGHS about the limits, if it does not soon meet them itself."""

    def __init__(self, problem: Problem, run: Run, search: Search) -> None:
        super().__init__(search)
        self._problem, self._run, self._slices, self._refuted = problem, run, 0, False
        self._linear = dataclasses.replace(problem, floors=())

    def advance(self, work: int, nodes: int) -> None:
        super().advance(work, nodes)
        self._slices += 1
        if self.value > -math.inf or self.finished:
            return
        if self._slices == _LP_PATIENCE:
            from skp_or.milp.feasibility import not_even_fractions

            self._refuted = not_even_fractions(self._linear)
        elif self._slices == _PATIENCE:
            from skp_or.milp.feasibility import any_selection

            self.leave_a_core()
            found = any_selection(self._linear, self._run)
            if found.selection is not None and not self._problem.violation(list(found.selection)):
                self.adopt(selection := list(found.selection), gain_of(self._problem, selection))
            self._refuted = found.stop == "infeasible"

    def open_subtrees(self) -> list[Subtree]:
        return [] if self._refuted else super().open_subtrees()

    @property
    def finished(self) -> bool:
        return self._refuted or super().finished
