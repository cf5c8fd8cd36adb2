"""Installs the project as users do, and runs the example from outside the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.support import ROOT


def call(*command, **settings):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    for name in ("skp_or", "models", "plugins"):
        leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
        shutil.copytree(ROOT / name, folder / name, ignore=leftovers)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    return folder


def wheel_of(source):
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    call(sys.executable, "-m", "pip", "wheel", *offline, "-w", source.parent, source)
    return next(source.parent.glob("skp_or-*.whl"))


def git_url_of(source):
    git = ["git", "-C", source, "-c", "user.name=skp-or", "-c", "user.email=skp-or@localhost"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Snapshot"]):
        call(*git, *step)
    return f"git+{source.as_uri()}"


@pytest.mark.long
@pytest.mark.parametrize("package", [wheel_of, git_url_of])
def test_an_installed_copy_runs_the_example(tmp_path, source, package):
    site = tmp_path / "site"
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, package(source))
    example = shutil.copy(source / "models" / "examples" / "swap_solvers.py", tmp_path)
    shutil.rmtree(source)
    assert not {"models", "plugins", "tests"} & {path.name for path in site.iterdir()}

    # -S skips the path files through which the checkout itself is installed.
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    output = call(
        sys.executable, "-S", example, cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}
    )
    profits = [line.split()[2] for line in output.splitlines()]
    assert len(profits) >= 2 and len(set(profits)) == 1


@pytest.mark.long
def test_the_platform_wheel_compiles_nothing_for_the_manual(tmp_path):
    call(sys.executable, ROOT / "tools" / "build_wheel.py", tmp_path / "dist")
    [wheel], site, cache = (tmp_path / "dist").iterdir(), tmp_path / "site", tmp_path / "cache"
    assert not wheel.name.endswith("any.whl")
    call(sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, wheel)
    # The manual's tests, with none of the checkout's source beside them.
    for name in ("docs", "tests", "models/examples"):
        shutil.copytree(ROOT / name, tmp_path / "manual" / name)
    shutil.copy(ROOT / "README.md", tmp_path / "manual")
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    variables = os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(cache)}
    tests = "-m", "pytest", "tests/test_docs.py", "tests/test_tour.py", "--import-mode=importlib"
    assert " passed" in call(sys.executable, "-S", *tests, cwd=tmp_path / "manual", env=variables)
    assert [file.name for file in cache.rglob("*.code")] == []
