"""skp-or as a solver for PuLP 3 and 4: `problem.solve(skp_pulp.SKP())`."""

from importlib.util import find_spec

if find_spec("pulp") is None:
    raise ModuleNotFoundError(
        "skp_pulp needs PuLP; install skp-or with the extra 'pulp'", name="pulp"
    )

from skp_pulp.solver import SKP, alternatives

__all__ = ["SKP", "alternatives"]
