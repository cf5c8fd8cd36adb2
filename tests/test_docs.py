"""Runs the samples in the README and the manual, and follows their links."""

import re
import shlex
import shutil

import pulp
import pytest

from skp_or.cli.main import main
from tests.support import ROOT, cli_runner

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_page(page, tmp_path, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    for link in re.findall(r"\]\(([^)#]+)", text):
        assert (page.parent / link).exists(), link
    monkeypatch.chdir(shutil.copytree(ROOT / "models" / "examples" / "data", tmp_path / "data"))
    if not hasattr(pulp.LpProblem, "add_variable"):  # What the manual says to write instead.
        monkeypatch.setattr(pulp.LpProblem, "add_variable", pulp.LpVariable, raising=False)
    for language, sample in re.findall(r"```(python|sh)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(compile(sample, str(page), "exec"), names)
        for command in re.findall(r"^skp-or (.*)", sample.replace("\\\n", " "), re.MULTILINE):
            outcome = cli_runner().invoke(main, shlex.split(command), catch_exceptions=False)
            assert outcome.exit_code == 0 and "optimal" in outcome.stdout, outcome.output


def test_the_scip_example(capsys):
    exec((ROOT / "models" / "examples" / "scip_hooks.py").read_text(), {})
    assert capsys.readouterr().out.startswith("optimal")
