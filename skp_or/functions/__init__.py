"""Submodular functions: what a search needs from one, what the families share, and the families."""

from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.adding import weighted_sum

SubmodularFunction.add_up = weighted_sum
