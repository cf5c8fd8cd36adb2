"""Runs the samples in the README and the manual, compares their output, and follows the links.

A block marked `output` shows what the sample above it prints. It may leave out lines and columns.
"""

import re
import shlex
import shutil

import pulp
import pytest

from skp_or.cli.main import main
from tests.support import ROOT, cli_runner

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"```(python|sh|output)\n(.*?)```", re.DOTALL)
COMMAND = re.compile(r"^skp-or (.*)", re.MULTILINE)


def blocks_of(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def runs(language, sample):
    return language == "python" or (language == "sh" and COMMAND.search(sample))


def words(line):
    """Numbers are rounded, since their last digits may differ between machines."""
    rounded = re.sub(r"\d+\.\d{5,}", lambda number: f"{float(number[0]):.5g}", line)
    return rounded.split()


def is_excerpt(shown, printed):
    lines = iter(printed.splitlines())

    def within(wanted, line):
        rest = iter(words(line))
        return all(word in rest for word in words(wanted))

    return all(any(within(own, line) for line in lines) for own in shown.splitlines() if own)


def test_an_excerpt_keeps_the_order_and_the_numbers():
    printed = "a 1 2.0000001\nb 3\nc 4"
    assert is_excerpt("a 2.00000004\nc 4", printed)
    assert not any(is_excerpt(shown, printed) for shown in ("b 4", "c 4\nb 3", "1 a", "a 2.1"))


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if any(runs(*block) for block in blocks_of(page))],
    ids=lambda page: page.name,
)
def test_the_samples_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(ROOT / "models" / "examples" / "data", tmp_path / "data"))
    if not hasattr(pulp.LpProblem, "add_variable"):  # What the manual says to write instead.
        monkeypatch.setattr(pulp.LpProblem, "add_variable", pulp.LpVariable, raising=False)
    blocks, names, printed = blocks_of(page), {}, ""
    for (language, sample), (following, _) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if language == "output":
            assert is_excerpt(sample, printed), printed
        elif language == "python":
            exec(compile(sample, str(page), "exec"), names)
            printed = capsys.readouterr().out
            assert following == "output" or "print(" not in sample, f"show this:\n{printed}"
        else:
            printed = "".join(map(run_command, COMMAND.findall(sample.replace("\\\n", " "))))


def run_command(command):
    outcome = cli_runner().invoke(main, shlex.split(command), catch_exceptions=False)
    proof = "(proved)" if command.startswith("evaluate") else "optimal"
    assert outcome.exit_code == 0 and proof in outcome.stdout, outcome.output
    return outcome.stdout


def test_every_link_leads_to_a_page_and_a_heading():
    links = [
        (page, link)
        for page in PAGES
        for link in re.findall(r"\]\(([^)]+)", page.read_text("utf-8"))
    ]
    assert len(links) > 100
    for page, link in links:
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), (page.name, link)
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
            assert anchor in slugs, (page.name, link)


def test_the_scip_example(capsys):
    exec((ROOT / "models" / "examples" / "scip_hooks.py").read_text(), {})
    assert capsys.readouterr().out.startswith("optimal")
