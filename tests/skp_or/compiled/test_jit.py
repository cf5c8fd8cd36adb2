"""The disk cache, seen from fresh processes that import a copy of the package."""

import collections
import os
import re
import shutil
import subprocess
import sys

import numba
import pytest

import skp_or
from skp_or.compiled.stamp import kernel_files, source_stamp
from tests.support import ROOT

SCRIPT = """
import sys, skp_or
f = skp_or.FacilityLocation([[1, 5], [4, 2]])
result = skp_or.solve(skp_or.Problem(f, None, 1), "greedy")
assert not {"pyomo", "pyscipopt"} & set(sys.modules)
print(result.selection)
"""


@pytest.mark.long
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

    callee = package / "functions" / "families" / "facility.py"
    callee.write_text(
        "# A comment.\n" + callee.read_text().replace('"""The rule of', '"""A rule of')
    )
    assert run() == ("[1]", 0)

    # numba alone would not notice a change to a kernel in another file than its caller's.
    callee.write_text(callee.read_text() + "EDITED = True\n")
    assert run() == ("[1]", 1)


def test_the_stamp_covers_every_kernel_and_the_tolerances(tmp_path):
    decorated = re.compile(r"^@(\w+\.)?(kernel|entry|optional_kernel|methods)\b", re.MULTILINE)
    holders = {
        file for file in (ROOT / "skp_or").rglob("*.py") if decorated.search(file.read_text())
    }
    assert len(holders) > 30 and holders <= set(kernel_files(ROOT / "skp_or"))
    copy = shutil.copytree(ROOT / "skp_or", tmp_path / "a", ignore=shutil.ignore_patterns("__pyc*"))
    (copy / "result.py").write_text((copy / "result.py").read_text().replace("1e-13", "1e-12"))
    assert source_stamp(copy) != source_stamp(ROOT / "skp_or")


def test_our_methods_leave_other_named_tuples_alone():
    skp_or.FacilityLocation([[1]])
    truck = collections.namedtuple("Truck", ["load", "push"])(2.0, 3.0)
    assert numba.njit(lambda truck: truck.load + truck.push)(truck) == 5
