"""Pyomo models of a `Problem`, and the `Problem` in a Pyomo model."""

from skp_models.term import submodular

__all__ = ["submodular"]
