"""The constraint z <= f(x), enforced by cuts."""

import logging
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Conshdlr

from skp_or import InputError
from skp_or.extend.families import RowSum
from skp_or.extend.milp import Cut, RowCuts, set_cut
from skp_or.extend.programs import Floats
from skp_scip.link import Link, guarded, is_solving

# A fractional point is cut off only if that lowers z by this share.
_WORTH_CUTTING = 2e-5
_NEGLIGIBLE = 1e-9
_ROUNDS_AT_ROOT, _ROUNDS = 300, 6
_NO_COPY = (
    "a copy of this model would lose z <= f(x); copy the model first, and then call "
    "add_submodular on each copy"
)


class SubmodularHandler(Conshdlr):  # type: ignore[misc]
    """SCIP's constraint handler for z <= f(x). It cuts off each point that breaks it."""

    def __init__(self, link: Link, row_cuts: bool, fractional: bool) -> None:
        self.link, self._fractional = link, fractional
        self.counts = {"calls": 0, "cuts": 0, "solutions": 0, "pruned": 0}
        self._rows = RowCuts(link.f) if row_cuts and isinstance(link.f, RowSum) else None
        self._last_enforced: tuple[int, bytes] | None = None
        self._separating = (-1, 0)  # A node, and the rounds that it has had.

    def consinit(self, constraints: Any) -> None:
        self.link.begin()

    def constrans(self, source: Any) -> Any:
        # By default the working copy shares the original's Python object, and frees it too.
        return {"targetcons": self.model.createCons(self, source.name, propagate=False)}

    def conscopy(self) -> None:
        # PySCIPOpt cannot copy a Python constraint, and hides that the copy is incomplete. SCIP's
        # own heuristics may have such a copy, since their solutions are checked against this one.
        if not is_solving(self.model):
            logging.getLogger("skp_scip").error(_NO_COPY)
            raise InputError(_NO_COPY)  # This fails the copying.

    def conslock(self, constraint: Any, kind: Any, positive: int, negative: int) -> None:
        # Without locks, presolve would fix the variables as if this constraint were not there.
        model, link = self.model, self.link
        for variable in link.x:
            model.addVarLocksType(variable, kind, positive + negative, positive + negative)
        model.addVarLocksType(link.z, kind, negative, positive)

    def _excess(self, x: Floats, z: float) -> tuple[list[int], float, bool]:
        """The selection nearest x, its value, and whether z is above that by more than rounding."""
        selection = np.flatnonzero(x > 0.5).tolist()
        value = self.link.scaled(self.link.f(selection))
        return selection, value, z > value + 1e-11 * abs(value) + 2e-9

    @guarded(SCIP_RESULT.INFEASIBLE)
    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> Any:
        too_high = self._excess(*self.link.point(solution))[2]
        return SCIP_RESULT.INFEASIBLE if too_high else SCIP_RESULT.FEASIBLE

    @guarded(SCIP_RESULT.SOLVELP)
    def consenfops(self, *_: Any) -> Any:
        # A pseudo solution ignores rows, so a cut would only be added again and again.
        return SCIP_RESULT.SOLVELP if self._excess(*self.link.point())[2] else SCIP_RESULT.FEASIBLE

    @guarded(SCIP_RESULT.CUTOFF)
    def consenfolp(self, *_: Any) -> Any:
        link, model = self.link, self.model
        x, z = link.point()
        selection, value, too_high = self._excess(x, z)
        self.counts["calls"] += 1
        if not too_high:
            return SCIP_RESULT.FEASIBLE
        changes = [*zip(link.x, x.round(), strict=True), (link.z, value)]
        self.counts["solutions"] += link.try_solution(changes, lambda v: model.getSolVal(None, v))
        here = model.getCurrentNode().getNumber(), (x > 0.5).tobytes()
        if here != self._last_enforced:
            self._last_enforced = here
            cuts = [set_cut(link.f, selection, link.run.raise_if_stopped)]
            return self._add([*cuts, self._rows.at(x.round())] if self._rows else cuts)
        # What is left is within the LP's tolerance, which is looser than ours. Branching ends it.
        return SCIP_RESULT.INFEASIBLE if model.getPseudoBranchCands()[1] else SCIP_RESULT.CUTOFF

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def conssepalp(self, *_: Any) -> Any:
        number = self.model.getCurrentNode().getNumber()
        rounds = self._separating[1] + 1 if self._separating[0] == number else 1
        self._separating = number, rounds
        if not self._fractional or rounds > (_ROUNDS if self.model.getDepth() else _ROUNDS_AT_ROOT):
            return SCIP_RESULT.DIDNOTRUN
        x, z = self.link.point()
        self.counts["calls"] += 1
        limit = z - _WORTH_CUTTING * abs(z) - 1e-6
        cuts = [cut for cut in self._cuts_near(x) if self.link.scaled(cut.at(x)) < limit]
        return self._add(cuts) if cuts else SCIP_RESULT.DIDNOTFIND

    def _cuts_near(self, x: Floats) -> Iterator[Cut]:
        if self._rows is not None:
            yield self._rows.at(x)
            return
        for selection in {tuple(np.flatnonzero(x > level).tolist()) for level in (0.2, 0.5, 0.9)}:
            yield set_cut(self.link.f, selection, self.link.run.raise_if_stopped)

    def _add(self, cuts: list[Cut]) -> Any:
        link, model = self.link, self.model
        for cut in cuts:
            link.on_cut(cut)
            slopes, most = cut.slopes * link.usable / link.unit, link.scaled(cut.constant)
            # Cuts that differ only in such slopes break the LP solver. They count as chosen.
            tiny = slopes < _NEGLIGIBLE * abs(most)
            most, slopes[tiny] = most + float(slopes[tiny].sum()), 0.0
            row = model.createEmptyRowUnspec("submodular", None, most, local=False)
            model.cacheRowExtensions(row)
            model.addVarToRow(row, link.working_z, 1.0)
            for j in np.flatnonzero(slopes):
                model.addVarToRow(row, link.working_x[j], -slopes[j])
            model.flushRowExtensions(row)
            # Forced: SCIP judges a cut by its distance, which says little when z has its own scale.
            infeasible = model.addCut(row, forcecut=True)
            model.addPoolCut(row)
            model.releaseRow(row)
            self.counts["cuts"] += 1
            if infeasible:
                self.counts["pruned"] += 1
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED
