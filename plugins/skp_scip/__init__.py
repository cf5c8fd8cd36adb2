"""A submodular function inside a PySCIPOpt model."""

from skp_scip.hooks import Hooks, add_submodular

__all__ = ["Hooks", "add_submodular"]
