"""A program as arrays, and a solver for it in a process that can be ended. Stable.

This module imports neither numba nor scipy, so that such a process starts quickly.
"""

from skp_or.compiled.arrays import Flags as Flags
from skp_or.compiled.arrays import Floats as Floats
from skp_or.compiled.arrays import Ints as Ints
from skp_or.errors import SolverFailure as SolverFailure
from skp_or.milp.process import Channel as Channel
from skp_or.milp.process import run_solver as run_solver
from skp_or.milp.program import FEASIBILITY as FEASIBILITY
from skp_or.milp.program import SCALED_VALUE as SCALED_VALUE
from skp_or.milp.program import Advice as Advice
from skp_or.milp.program import Engine as Engine
from skp_or.milp.program import Milp as Milp
from skp_or.milp.program import MilpOutcome as MilpOutcome
from skp_or.milp.program import Watch as Watch
from skp_or.milp.program import difference as difference
