"""python -m tests.benchmarks [SUITE]...: measures, and rewrites the pages in docs/results."""

from importlib import import_module
from pathlib import Path

import click

from tests.benchmarks.harness import Bench
from tests.support import ROOT

SUITES = (
    "quick",
    "dual",
    "paper",
    "baseline",
    "pmed",
    "tsplib",
    "large",
    "fasterpam",
    "cities",
    "shapes",
    "ufl",
    "scp",
    "cheapest",
    "center",
    "capture",
    "mixed",
    "own",
    "spopt",
    "sides",
    "idle",
    "generated",
    "kernels",
    "startup",
    "algorithms",
    "models",
    "public",
    "daskin",
    "fair",
    "split",
    "whole",
    "further",
    "networks",
    "cascade",
    "loading",
    "parallel",
    "sweeps",
    "stops",
)
NEED_PEER = {"dual", "paper"}
EXISTING = click.Path(exists=True, resolve_path=True, path_type=Path)


@click.command()
@click.argument("suites", nargs=-1, type=click.Choice(SUITES))
@click.option("--data", envvar="SKP_OR_DATA", type=EXISTING, required=True, show_envvar=True)
@click.option("--peer", envvar="SKP_OR_PEER", type=EXISTING, show_envvar=True)
@click.option("--baseline", envvar="SKP_OR_BASELINE", type=EXISTING, show_envvar=True)
@click.option("--out", type=click.Path(path_type=Path), default=ROOT / "docs" / "results")
def main(suites, data, peer, baseline, out):
    """Run the named suites, or all.

    The peer is the authors' submodKC program, and the baseline an earlier checkout of skp-or.
    """
    suites = suites or SUITES
    if peer is None and NEED_PEER.intersection(suites):
        raise click.UsageError(f"{', '.join(sorted(NEED_PEER))} need --peer or SKP_OR_PEER")
    if baseline is None and "baseline" in suites:
        raise click.UsageError("baseline needs --baseline or SKP_OR_BASELINE")
    out.mkdir(parents=True, exist_ok=True)
    for suite in suites:
        [file] = Path(__file__).parent.rglob(f"{suite}.py")
        import_module(".".join(file.relative_to(ROOT).with_suffix("").parts)).run(
            Bench(data, peer, out, baseline)
        )


if __name__ == "__main__":
    main()
