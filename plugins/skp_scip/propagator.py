"""The dual hook: the refined subset bound under the node's fixings."""

from typing import Any

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Prop

from skp_scip.link import Link, guarded


class RefinedSubsetPropagator(Prop):  # type: ignore[misc]
    """SCIP's propagator, which bounds z at a node.

    It bounds z and nothing else, so it holds whatever else the model says.
    """

    def __init__(self, link: Link) -> None:
        self.link = link
        self.counts = {"calls": 0, "solutions": 0, "pruned": 0, "tightened": 0}

    @guarded(SCIP_RESULT.DIDNOTRUN)
    def propexec(self, *_: Any) -> Any:
        link, model = self.link, self.model
        if model.getStage() != SCIP_STAGE.SOLVING or model.inProbing():
            return SCIP_RESULT.DIDNOTRUN
        self.counts["calls"] += 1
        if (finding := link.probe()) is None:
            return SCIP_RESULT.DIDNOTFIND
        bound = link.scaled(finding.bound)
        # Once there is an incumbent, SCIP has raised z's lower bound to what it takes to beat it.
        infeasible, tightened = model.tightenVarUb(link.working_z, bound + 1e-11 * abs(bound))
        if infeasible:
            self.counts["pruned"] += 1
            return SCIP_RESULT.CUTOFF
        self.counts["tightened"] += tightened
        return SCIP_RESULT.REDUCEDDOM if tightened else SCIP_RESULT.DIDNOTFIND

    def propresprop(self, *_: Any) -> Any:
        return {"result": SCIP_RESULT.DIDNOTFIND}
