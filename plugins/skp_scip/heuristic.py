"""The primal hook: GreedyAdd under the node's fixings."""

from typing import Any

from pyscipopt import SCIP_RESULT, Heur

from skp_scip.link import Link, guarded


class GreedyHeuristic(Heur):  # type: ignore[misc]
    """SCIP's primal heuristic, which offers what GreedyAdd finds at a node."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.counts = {"calls": 0, "solutions": 0, "pruned": 0}
        self._tried: set[frozenset[int]] = set()

    def heurinit(self) -> None:
        self._tried.clear()

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def heurexec(self, *_: Any) -> Any:
        link, model = self.link, self.model
        self.counts["calls"] += 1
        finding = link.probe()
        if finding is None or (members := frozenset(finding.selection)) in self._tried:
            return SCIP_RESULT.DIDNOTFIND
        self._tried.add(members)
        changes = [(variable, float(j in members)) for j, variable in enumerate(link.x)]
        changes.append((link.z, link.scaled(link.f(members))))
        # The model's other variables keep their values from the incumbent. SCIP checks the whole.
        best, before = model.getBestSol() if model.getNSols() else None, model.getNBestSolsFound()
        link.try_solution(changes, best and (lambda v: model.getSolVal(best, v)), self)
        improved = model.getNBestSolsFound() > before
        self.counts["solutions"] += improved
        return SCIP_RESULT.FOUNDSOL if improved else SCIP_RESULT.DIDNOTFIND
