"""Charts. They need matplotlib, which the extra `plot` installs."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from skp_or.errors import InputError


def new_axes(xlabel: str, ylabel: str, size: tuple[float, float] = (7.5, 4.5)) -> Any:
    """Axes on a figure of their own, so that pyplot's state and backend stay the user's."""
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError("plots need matplotlib; install skp-or with the extra 'plot'") from None
    axes = Figure(figsize=size, dpi=110, layout="constrained").subplots()
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return axes


def style(position: int) -> dict[str, str]:
    """The colour and line style of a series. They tell up to thirty series apart."""
    return {"color": f"C{position % 10}", "linestyle": ("-", "--", ":")[position // 10 % 3]}


def solved_against(efforts: Mapping[str, Iterable[float]], xlabel: str, cases: int) -> Any:
    """A chart of how many cases each solver has proved within a given effort."""
    axes = new_axes(xlabel, f"cases proved optimal, of {cases}")
    ranked = {name: sorted(own) for name, own in efforts.items()}
    end = 1.3 * max((own[-1] for own in ranked.values() if own), default=1.0)
    for position, (name, own) in enumerate(ranked.items()):
        efforts_, counts = (
            [*own[:1], *own, end],
            [*[0][: len(own)], *range(1, len(own) + 1), len(own)],
        )
        axes.step(efforts_, counts, where="post", label=name, **style(position))
    axes.set(xscale="log", ylim=(0, 1.04 * max(cases, 1)))
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.figure.legend(loc="outside right upper", frameon=False)
    return axes.figure


def bounds_over_time(
    traces: Mapping[str, Sequence[Any]], title: str, minimised: bool = False
) -> Any:
    """A chart with each solver's bound as a line, and its incumbent as a fainter one."""
    axes = new_axes("seconds", "bound (bold) and incumbent (faint)")
    for position, (name, trace) in enumerate(traces.items()):
        seconds = [max(now.seconds, 1e-4) for now in trace]
        common = {
            "where": "post",
            "marker": "o",
            "markevery": [-1],
            "markersize": 4,
            **style(position),
        }
        axes.step(seconds, [now.bound for now in trace], label=name, **common)
        axes.step(seconds, [now.value for now in trace], alpha=0.3, **common)
    axes.set_xscale("log")
    # A weak first bound or an empty first incumbent would flatten all the rest.
    pick, below, above = (min, 0.4, 0.1) if minimised else (max, 0.1, 0.4)
    if np.isfinite(best := pick((t[-1].value for t in traces.values()), default=0)) and best:
        low, high = axes.get_ylim()
        axes.set_ylim(max(low, best - below * abs(best)), min(high, best + above * abs(best)))
    axes.set_title(title, parse_math=False)
    axes.figure.legend(loc="outside right upper", frameon=False)
    return axes.figure


def root_gaps(gaps: Mapping[str, Sequence[float]]) -> Any:
    """A chart of the gaps at the root, with a dot for each case and a bar to the median."""
    axes = new_axes("root bound above the best value found, %", "", size=(7.5, 3.2))
    for position, own in enumerate(gaps.values()):
        percent = [100 * gap for gap in own]
        axes.barh(position, statistics.median(percent), 0.6, color="C0", alpha=0.3)
        axes.plot(percent, [position] * len(own), "o", color="C0", markersize=4, clip_on=False)
    axes.set_yticks(range(len(gaps)), list(gaps))
    axes.invert_yaxis()
    return axes.figure


def value_against_budget(
    rows: Sequence[tuple[float, float, float]], name: str, against: str = "budget"
) -> Any:
    """The chart of a sweep, from rows of budget, value and bound.

    A bar runs from an unproved value to its bound.
    """
    axes = new_axes(against, name)
    ranked = sorted(rows)
    axes.plot([row[0] for row in ranked], [row[1] for row in ranked], "o-", markersize=4)
    if unproved := [row for row in ranked if row[1] != row[2]]:
        axes.vlines(*zip(*unproved, strict=True), color="C1", label="not proved: up to the bound")
        axes.legend(frameon=False)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.xaxis.get_major_locator().set_params(
        integer=all(float(row[0]).is_integer() for row in rows)
    )
    return axes.figure
