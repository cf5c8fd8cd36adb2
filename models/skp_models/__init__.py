"""Pyomo models of a problem, and problems from Pyomo models."""
