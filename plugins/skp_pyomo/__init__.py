"""Importing this package registers the skp solvers with Pyomo.

Every `pyomo` command imports it, so it loads neither numba nor scipy.
"""

from skp_models.term import submodular
from skp_pyomo import classic, interface

__all__ = ["submodular"]

# Each name's algorithm, and what Pyomo says of it.
_SOLVERS = {
    "skp": ("auto", "that picks its algorithm"),
    "skp_dual_rs": ("dual-rs", "by dual branching with the refined subset bound"),
    "skp_ilp": ("ilp", "by Nemhauser-Wolsey constraint generation"),
    "skp_scip": ("scip", "by branch-and-cut in SCIP with refined-subset hooks"),
}

for _name, (_algorithm, _words) in _SOLVERS.items():
    _own = {
        "name": _name,
        "algorithm": _algorithm,
        "__doc__": f"Submodular knapsack solver {_words}",
    }
    if interface.PACKAGE is not None:
        from skp_pyomo import modern

        modern.register(_own)
    classic.register(_own)  # In place of the wrapper that the new factory enters here.
