"""The disk cache, seen from fresh processes that import a copy of the package."""

import collections
import os
import shutil
import subprocess
import sys

import numba

import skp_or
from tests.support import ROOT

SCRIPT = """
import sys, skp_or
f = skp_or.FacilityLocation([[1, 5], [4, 2]])
result = skp_or.solve(skp_or.Problem(f, None, 1), "greedy")
assert not {"pyomo", "pyscipopt"} & set(sys.modules)
print(result.selection)
"""


def test_compiles_once_and_again_only_when_it_must(tmp_path):
    package, cache = tmp_path / "skp_or", tmp_path / "cache"
    shutil.copytree(ROOT / "skp_or", package, ignore=shutil.ignore_patterns("__pycache__"))

    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        done = subprocess.run(
            [sys.executable, "-c", SCRIPT],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
            check=True,
        )
        assert done.stderr.count("compiling") == done.stderr.count("`skp-or compile`")
        return done.stdout.strip(), done.stderr.count("compiling the algorithm greedy for Facility")

    assert run() == ("[1]", 1)
    assert run() == ("[1]", 0)

    next(cache.rglob("tree.*.nbc")).write_bytes(b"damaged")
    assert run() == ("[1]", 1)

    # numba alone would not notice a change to a kernel in another file than its caller's.
    with open(package / "functions" / "facility.py", "a") as callee:
        callee.write("# Edited.\n")
    assert run() == ("[1]", 1)


def test_our_methods_leave_other_named_tuples_alone():
    skp_or.FacilityLocation([[1]])
    truck = collections.namedtuple("Truck", ["load", "push"])(2.0, 3.0)
    assert numba.njit(lambda truck: truck.load + truck.push)(truck) == 5
