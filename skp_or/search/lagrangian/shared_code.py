"""Compiles the parts of the Lagrangian search that are the same for every family.

Each is compiled for a state without rows or candidates, which has the types of any real one.
"""

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import table
from skp_or.compiled.jit import compile_for
from skp_or.functions.parts import Part, SumEvaluator, Sweeps
from skp_or.functions.storage.columns import SparseColumns
from skp_or.functions.storage.offers import SortedRows
from skp_or.limits import NO_LIMITS
from skp_or.search.incumbent import new_incumbent
from skp_or.search.lagrangian.dual.bound import new_lagrangian
from skp_or.search.lagrangian.dual.dualised import new_dualised
from skp_or.search.lagrangian.heuristics.interchange import new_interchange, run_interchange
from skp_or.search.lagrangian.heuristics.local_search import new_local_search, run_local_search
from skp_or.search.lagrangian.heuristics.usage import new_usage
from skp_or.search.lagrangian.nodes import advance, new_nodes, reopen
from skp_or.search.lagrangian.stepper import Stepper
from skp_or.search.lagrangian.warm_start import cold_start
from skp_or.search.path import new_path
from skp_or.search.side_constraints import SideConstraints
from skp_or.search.tree import take_forced


def compile_shared(with_side: bool, anneals: bool) -> None:
    """Compile the tree and one heuristic. What a solve needs last comes first."""
    floats, ints, indices = simd.zeros(0), np.zeros(0, np.int64), np.zeros(0, np.uint32)
    side = SideConstraints(floats, NO_LIMITS.rows, ints) if with_side else None
    evaluator, usage = SumEvaluator(table(Part, 0), ints, floats), new_usage(side)
    path = new_path(evaluator, floats, 0.0, 0, new_incumbent(0, 0.0, 0.0), side)
    sweeps = Sweeps(0, 0, floats, indices, floats, floats)
    dual = new_lagrangian(sweeps, side and new_dualised(side), floats, floats)
    nodes = new_nodes(path, dual, Stepper(0, 0), cold_start(0))
    compile_for(advance, nodes, 0, 0)
    if anneals:
        starts = np.zeros(1, np.uint64)
        offers = SparseColumns(starts, floats, indices), SortedRows(starts, indices, floats)
        compile_for(run_interchange, new_interchange(*offers, floats, floats, 0.0, usage), 0)
    else:
        compile_for(run_local_search, new_local_search(evaluator, usage, floats, floats, 0.0), 0, 0)
    compile_for(take_forced, path, 0, 0, 0.0)
    compile_for(reopen, nodes, 0)
