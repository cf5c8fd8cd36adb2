"""What differs between the releases of Pyomo that the tests run on."""

import pyomo.environ as pyo
import pytest

from skp_pyomo.interface import PACKAGE, find

HIGHS = "highs" if "highs" in pyo.SolverFactory else "appsi_highs"
NewFactory = find("factory.SolverFactory")
needs_new_factory = pytest.mark.skipif(PACKAGE is None, reason="it came with Pyomo 6.7.1")
