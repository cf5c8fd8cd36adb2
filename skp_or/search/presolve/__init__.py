"""Presolve of the limits, which keeps the same selections and improves the bounds."""
