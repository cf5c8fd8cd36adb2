"""Charts. They need matplotlib, which the extra `plot` installs."""

from collections.abc import Iterable, Mapping
from typing import Any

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
    """Tells up to thirty series apart."""
    return {"color": f"C{position % 10}", "linestyle": ("-", "--", ":")[position // 10 % 3]}


def solved_against(efforts: Mapping[str, Iterable[float]], xlabel: str, cases: int) -> Any:
    """How many cases each solver has proved within a given effort."""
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
