"""Importing this package registers the skp solvers with Pyomo.

Every `pyomo` command imports it, so it loads neither numba nor scipy.
"""

from skp_models.term import submodular
from skp_pyomo.legacy import register
from skp_pyomo.solver import SOLVERS

__all__ = ["submodular"]

for _solver in SOLVERS:
    register(_solver)
