"""The disk cache and the helper, seen from fresh processes that import a copy of the package."""

import os
import re
import shutil
import subprocess
import sys
import time

import psutil
import pytest

from skp_or.compiled import cache, store
from skp_or.compiled.stamp import kernel_files, source_stamp
from skp_or.machine import cores
from tests.support import ROOT

# The smallest thing that compiles.
GAINS = """
import sys, numpy as np, skp_or
f = skp_or.FacilityLocation([[1, 5], [4, 2]])
with skp_or.Run().watching():
    assert f.marginal_gains([], np.arange(2), None).tolist() == [5, 7]
assert not {"pyomo", "pyscipopt"} & set(sys.modules)
"""
SOLVE = """
import numpy as np, psutil, skp_or
result = skp_or.solve(skp_or.Problem(skp_or.FacilityLocation(np.eye(9) + 1), None, 3))
assert result.value == 12 and not psutil.Process().children()
"""
# Root may write anywhere, unless it gives that right up.
NO_PRIVILEGE = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]


class Copy:
    def __init__(self, folder):
        self.folder, self.package = folder, folder / "skp_or"
        shutil.copytree(ROOT / "skp_or", self.package, ignore=shutil.ignore_patterns("__pycache__"))
        self.variables = {
            key: own for key, own in os.environ.items() if not key.startswith("NUMBA_")
        }
        self.variables["XDG_CACHE_HOME"] = str(folder / "home")

    def start(self, script=GAINS, before=(), **variables):
        command = [*before, sys.executable, "-c", script]
        settings = {"cwd": self.folder, "env": self.variables | variables, "text": True}
        return subprocess.Popen(command, stderr=subprocess.PIPE, **settings)

    def notice(self, *arguments, **variables):
        """What a run says about compiling."""
        process = self.start(*arguments, **variables)
        said = process.communicate()[1]
        assert process.returncode == 0, said
        return said

    def code(self):
        return sorted(self.folder.rglob("*.code"))


@pytest.fixture
def copy(tmp_path):
    return Copy(tmp_path)


def test_a_damaged_file_is_compiled_again(copy):
    assert "It is kept" in copy.notice() and copy.notice() == ""
    [file] = copy.code()
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 1
    file.write_bytes(content)
    assert "compiling" in copy.notice() and copy.notice() == ""


@pytest.mark.long
def test_a_comment_keeps_the_code_and_a_change_replaces_it(copy):
    copy.notice()
    callee = copy.package / "functions" / "families" / "facility.py"
    reworded = callee.read_text().replace('"""The rule of', '"""A rule of')
    assert reworded != callee.read_text()
    callee.write_text("# A comment.\n" + reworded)
    assert copy.notice() == ""
    # numba alone would not notice a change to a kernel in another file than its caller's.
    callee.write_text(reworded + "EDITED = True\n")
    assert "compiling" in copy.notice() and len(copy.code()) == 1


def test_the_stamp_covers_every_kernel_and_the_tolerances(copy):
    decorated = re.compile(r"^@(\w+\.)?(kernel|entry|optional_kernel|methods)\b", re.MULTILINE)
    holders = {
        file for file in (ROOT / "skp_or").rglob("*.py") if decorated.search(file.read_text())
    }
    assert len(holders) > 30 and holders <= set(kernel_files(ROOT / "skp_or"))
    assert source_stamp(copy.package) == source_stamp(ROOT / "skp_or")
    result = copy.package / "result.py"
    result.write_text(result.read_text().replace("ROUNDING = 1e-13", "ROUNDING = 1e-12"))
    assert source_stamp.__wrapped__(copy.package) != source_stamp(ROOT / "skp_or")


@pytest.mark.long
def test_a_read_only_install_uses_its_code_and_says_when_it_cannot_keep_more(copy):
    before = NO_PRIVILEGE * (os.getuid() == 0)
    if before and not shutil.which("setpriv"):
        pytest.skip("root needs setpriv for this")
    copy.notice()
    subprocess.run(["chmod", "-R", "a-w", copy.folder], check=True)
    try:
        assert copy.notice(GAINS, before) == ""
        other = GAINS.replace(
            "FacilityLocation([[1, 5], [4, 2]])", "WeightedCoverage(np.eye(2), [5, 7])"
        )
        assert "No folder can keep it" in copy.notice(other, before)
    finally:
        subprocess.run(["chmod", "-R", "u+w", copy.folder], check=True)


@pytest.mark.long
def test_two_processes_fill_one_cache_and_leave_no_helper(copy):
    both = [copy.start(SOLVE) for _ in range(2)]
    assert [process.communicate()[1].count("Error") + process.returncode for process in both] == [
        0,
        0,
    ]
    assert copy.notice(SOLVE) == "" and not list(copy.folder.rglob("*.tmp"))


@pytest.mark.long
@pytest.mark.skipif(cores() < 2, reason="a helper needs a core of its own")
def test_the_helper_ends_with_a_script_that_is_killed(copy):
    with copy.start(SOLVE) as process:
        while not (helpers := psutil.Process(process.pid).children()):
            assert process.poll() is None
            time.sleep(0.01)
        process.kill()
    _, alive = psutil.wait_procs(helpers, timeout=5)
    assert all(own.status() == psutil.STATUS_ZOMBIE for own in alive)


@pytest.mark.parametrize(
    ("features", "suits"), [(True, True), (False, cache.COMMON_PROCESSOR == "generic")]
)
def test_shipped_code_is_only_for_a_processor_that_can_run_it(
    monkeypatch, tmp_path, features, suits
):
    host = dict.fromkeys(cache._COMMON_FEATURES.split(), True) | {"avx2": features}
    monkeypatch.setattr(cache.binding, "get_host_cpu_features", lambda: host)
    monkeypatch.setattr(cache, "_runs_common_code", cache._runs_common_code.__wrapped__)
    monkeypatch.setattr(store, "SHIPPED", tmp_path)
    assert (
        any(own.parent == tmp_path for own in cache._folders_to_read(("triple", "mine", "")))
        == suits
    )


def test_another_numba_has_another_folder(monkeypatch):
    before = cache.edition(("triple", "mine", ""))
    monkeypatch.setattr(cache.numba, "__version__", "0.1")
    assert cache.edition(("triple", "mine", "")) != before
