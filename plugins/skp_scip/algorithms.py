"""`scip`, one branch-and-cut tree with the hooks, and `compact-scip`."""

import math

from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE

from skp_or.extend.algorithms import Stopped, with_options
from skp_or.extend.milp import MilpAlgorithm, MilpRun, check_cut, solve_compact
from skp_or.extend.programs import Floats, Milp, MilpOutcome, Watch
from skp_scip.hooks import Hooks
from skp_scip.link import Link
from skp_scip.master import Master, master_of
from skp_scip.program import Program, naming_failures, run_scip


@MilpAlgorithm
def compact_scip(milp_run: MilpRun) -> None:
    """Solve the textbook MILP with SCIP."""
    solve_compact(milp_run, run_scip)


@with_options(greedy=True, refined_subset=True, row_cuts=True, fractional_cuts=True)
@MilpAlgorithm
def scip(milp_run: MilpRun) -> None:
    """Solve with SCIP's branch-and-cut, which learns f through the hooks."""

    master = master_of(milp_run)

    def engine(milp: Milp, watch: Watch, start: Floats | None) -> MilpOutcome:
        program = Program(milp, watch.seconds, watch.nodes, start)
        return _run_hooked(milp_run, master, program, watch)

    milp_run.solve_exactly(master.milp, engine, master.extend)


scip.takes_several = True


def _run_hooked(milp_run: MilpRun, master: Master, program: Program, watch: Watch) -> MilpOutcome:
    """Run SCIP with the hooks.

    That happens in the caller's thread, where an oracle expects to be called, and every callback
    polls for a stop.
    """
    model, f = program.model, milp_run.problem.f
    if milp_run.side is None:  # On a budget and dense cuts, these cost time and find nothing.
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        model.setParams({"separating/maxrounds": -1, "separating/maxroundsroot": -1})
    model.setParams({"separating/maxstallroundsroot": 50, "presolving/maxrestarts": 0})
    reached = [MilpOutcome("", None, math.inf, 0)]

    def poll() -> None:
        if model.getStage() == SCIP_STAGE.SOLVING:
            reached[0] = program.state()
        if watch.poll(reached[0]._replace(nodes=max(reached[0].nodes - 1, 0))):
            raise Stopped

    options, hooks = dict(milp_run.run.options), []
    if milp_run.problem.has_several:  # These two look at one function alone.
        options |= {"greedy": False, "refined_subset": False}
    for term in master.terms:
        link = Link(
            model, term.f, program.variables[: f.n], program.variables[term.column], milp_run.run
        )
        link.origin, link.unit, link.problem = term.origin, term.unit, milp_run.problem
        link.usable, link.on_callback = milp_run.base.upper[: f.n], poll
        link.on_cut = lambda cut, g=term.f: check_cut(g, cut, milp_run.incumbent.selection)  # type: ignore[misc]
        hooks.append(Hooks(link, **options))
    program.give_start()
    try:
        with naming_failures():
            hooks[0].optimize(*hooks[1:])
        return program.outcome()
    except Stopped:
        # What SCIP did after our callbacks began to refuse is not to be trusted.
        return reached[0]._replace(stop=milp_run.done() or "interrupted")
    finally:
        milp_run.details.update(hooks[0].statistics)
        model.freeProb()
