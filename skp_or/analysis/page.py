"""One HTML page with a summary, pictures and tables. It has no scripts, and needs no network."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from html import escape
from importlib.util import find_spec
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from skp_or.analysis import maps, plots
from skp_or.analysis.fairness import served_function
from skp_or.analysis.service import Row
from skp_or.analysis.wording import as_text, is_numeric, summary_lines, tables_of
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.io.atomic import FilePath, replacing
from skp_or.problem import Problem, opened_in

_SHOWN_ROWS, _MOST_MISSED, _CURVE_POINTS = 25, 10, 40
# The lines of a summary that hold no labels, so that their numbers may be rounded.
_FIGURES = "value", "radius", "total distance", "mean distance", "before", "optimum", "new sites"
_NUMBER = re.compile(r"(?<![\w.+-])\d[\d,]*\d(\.\d+)?(?![\w%.])|(?<![\w.])\d\.\d+(?![\w%])")
_STYLE = """
body{font:15px/1.5 system-ui,-apple-system,'Segoe UI',sans-serif;color:#1c2530;max-width:62rem;
margin:2.5rem auto;padding:0 1.25rem}
h1{font-size:1.7rem;margin:0 0 1rem}h2{font-size:1.15rem;margin:2.2rem 0 .2rem}
p{color:#55616e;margin:0 0 .7rem;max-width:48rem}
dl{display:grid;grid-template-columns:max-content 1fr;gap:.3rem 1.5rem;background:#f3f6f9;
padding:1rem 1.25rem;border-radius:6px;margin:0}
dt{font-weight:600}dt::first-letter,th::first-letter{text-transform:uppercase}
dd{margin:0;overflow-wrap:anywhere}
div{overflow-x:auto}table{border-collapse:collapse;font-size:14px;font-variant-numeric:tabular-nums}
th,td{padding:.3rem .65rem;text-align:left;border-bottom:1px solid #e1e6eb;vertical-align:top}
th{border-bottom:2px solid #9aa7b4;vertical-align:bottom}
td.n{white-space:nowrap}.n{text-align:right}
svg{max-width:100%;height:auto}summary{cursor:pointer;color:#1f5fa8;margin:.5rem 0}
@media print{body{margin:0}svg,tr{break-inside:avoid}h2,p{break-after:avoid}}
"""
_ABOUT = {
    "chosen": (
        "The sites",
        "“Lost without” is what is lost if a site closes and nothing takes its place.",
    ),
    "limits": ("Limits", "A limit binds if it has no room for a further site."),
    "functions": ("Groups or scenarios", "Those in the tail are the ones that set the value."),
    "floors": ("Floors", "A floor binds if a better plan would break it."),
    "groups": ("Who is served", "The result for each group of customers."),
    "alternatives": ("Other good plans", "The best first, with how each differs from the first."),
    "appearances": ("How often each site appears", "The sites that are in so many of those plans."),
}
_REPLACED = (
    " The replacement cost is what is lost if it is ruled out and the best plan without it is"
    " chosen instead."
)


def write_page(path: FilePath, title: str, sections: Iterable[str]) -> None:
    """Write a page of these sections, which are HTML."""
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
    page = (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width,initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>\n"
        f"<h1>{escape(title)}</h1>\n" + "\n".join(sections) + "\n</body></html>\n"
    )
    with replacing(path) as file:
        file.write(page.encode(errors="xmlcharrefreplace"))


def summary_section(lines: Iterable[tuple[str, str]]) -> str:
    """Pairs of a name and a text, in a box."""
    pairs = (f"<dt>{escape(name)}</dt><dd>{escape(text)}</dd>" for name, text in lines)
    return f"<dl>{''.join(pairs)}</dl>"


def table_section(title: str, about: str, rows: list[Row]) -> str:
    """A table. Of a long one, the later rows unfold on a click."""
    kinds = {key: ' class="n"' * is_numeric(key, rows) for key in rows[0]}
    head = "".join(f"<th{own}>{escape(key.replace('_', ' '))}</th>" for key, own in kinds.items())

    def table(some: list[Row]) -> str:
        cells = (
            [
                f"<td{kinds[k]}>{escape((_cell if kinds[k] else as_text)(row[k]))}</td>"
                for k in kinds
            ]
            for row in some
        )
        body = "".join(f"<tr>{''.join(row)}</tr>\n" for row in cells)
        return f"<div><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>"

    if len(rows) <= 1.5 * _SHOWN_ROWS:
        return _heading(title, about) + table(rows)
    more = f"<summary>{len(rows) - _SHOWN_ROWS:,} more rows</summary>{table(rows[_SHOWN_ROWS:])}"
    return f"{_heading(title, about)}{table(rows[:_SHOWN_ROWS])}<details>{more}</details>"


def _cell(value: Any) -> str:
    if type(value) is int:
        return f"{value:,}"
    if not isinstance(value, float) or value == np.inf:
        return "no plan" if isinstance(value, float) else as_text(value)
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _rounded(number: re.Match[str]) -> str:
    return _cell(float(number[0].replace(",", "")))


def _heading(title: str, about: str) -> str:
    return f"<h2>{escape(title)}</h2><p>{escape(about)}</p>"


def picture_section(title: str, about: str, draw: Callable[[], Any]) -> str:
    """A figure as SVG in which text stays text, or a note if matplotlib is missing."""
    if find_spec("matplotlib") is None:
        return _heading(title, "This picture needs skp-or's extra “plot”.")
    import matplotlib

    settings = {"svg.fonttype": "none", "svg.hashsalt": title}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser has its own fonts.
        draw().savefig(text := io.StringIO(), format="svg", dpi=170, metadata={"Date": None})
    svg = re.sub(r"(?s)<metadata>.*?</metadata>", "", text.getvalue(), count=1)
    return _heading(title, about) + svg[svg.index("<svg") :]


def write_report(
    path: FilePath, report: Any, problem: Problem, service: Callable[[], maps.Service]
) -> None:
    """Write the page of a report. `service` gives what its map shows."""
    count = len(report.summary["selection"]) - len(opened := opened_in(problem))
    title = f"A plan with {count:,} {'new ' * bool(opened)}site{'s' * (count != 1)}"
    title = "No plan was found" if "reason" in report.summary else title
    write_page(path, title, _sections(report, problem, service))


def _sections(report: Any, problem: Problem, service: Callable[[], maps.Service]) -> Iterator[str]:
    lines = [
        (name, _NUMBER.sub(_rounded, text) if name in _FIGURES else text)
        for name, text in summary_lines(report, problem)
    ]
    yield summary_section(line for line in lines if line[0] not in ("search", "gain over greedy"))
    if "reason" in report.summary:
        return
    if maps.can_be_drawn(served_function(problem)):
        about = "Each customer has the colour of its site. Those without one are red."
        yield picture_section("Map", about, lambda: maps.service_map(service(), any_font=True))
    for name, rows in tables_of(report):
        title, about = _ABOUT[name]
        rows = sorted(rows, key=lambda row: bool(row.get("open")))
        if name == "appearances":  # A line for each count, since most sites are in every plan.
            by_count = groupby(rows, key=itemgetter("plans"))
            rows = [{"plans": k, "sites": [r["candidate"] for r in own]} for k, own in by_count]
        yield table_section(title, about + _REPLACED * ("replacement_cost" in rows[0]), rows)
    if missed := [row for row in report.served if row["candidate"] is None and row["weight"]]:
        heaviest = sorted(missed, key=lambda row: -row["weight"])[:_MOST_MISSED]
        rows = [{key: row[key] for key in ("customer", "weight")} for row in heaviest]
        about = f"{len(missed):,} customers have no site. These are the largest."
        yield table_section("Who is left out", about, rows)
    if len(curve := _curve(report.summary, problem)) > 2:
        name = "total distance" if isinstance(problem.f, LeastDistance) else "value"
        about = "The result as the sites are added in the order of building."
        yield picture_section(
            "What each site adds",
            about,
            lambda: plots.value_against_budget(curve, name, "sites added"),
        )


def _curve(summary: Row, problem: Problem) -> list[tuple[float, float, float]]:
    """The value of ever more of the plan's sites, as rows for a chart."""
    f, order, opened = problem.f, summary.get("ranking", ()), len(opened_in(problem))
    if f.has_flows or "radius" in summary or len(order) <= opened:
        return []
    order = sorted(order, key=lambda j: j not in opened_in(problem))
    counts, rows = summary.get("counts") or [1] * f.n, []
    for size in np.unique(np.linspace(opened, len(order), _CURVE_POINTS).round().astype(int)):
        value = problem.value_of([j for j in order[:size] for _ in range(counts[j])])
        if not isinstance(f, LeastDistance):
            rows.append((size - opened, value, value))
        elif not (service := f.service(order[:size]))[0]:
            rows.append((size - opened, service[1], service[1]))
    return rows
