"""From the options that describe an instance to a problem."""

import math
from typing import Any

from skp_or.cli.quotas import quotas
from skp_or.errors import InputError
from skp_or.io.amounts import read_amounts
from skp_or.io.costs import SCHEMES, scheme_costs
from skp_or.io.instances import open_sites, read_with_sites
from skp_or.io.sheet import Format
from skp_or.io.sites import SiteColumns, SiteTable
from skp_or.problem import Problem


def load_problem(file: str, budget: float | None, options: dict[str, Any]) -> Problem:
    """`options` holds the values of `instance_options`. An infinite budget is none."""
    rest = dict(options)
    source, cost_column, seed = map(rest.pop, ("costs", "cost_column", "seed"))
    charge_column, at_least, at_most = map(rest.pop, ("charge_column", "at_least", "at_most"))
    fixed = list(map(rest.pop, ("already_open", "require", "exclude")))
    function, radius, sites, weights = map(rest.pop, ("function", "radius", "sites", "weights"))
    if function is None:
        raise InputError(
            "give --function, such as cov or median; only an MPS or LP file needs none"
        )
    form, has_side = Format(**rest), bool(charge_column or at_least or at_most)
    if budget is None and not has_side:
        raise InputError("give --budget; only with charges or limits can it be left out")
    function, budget = function.replace("center", "median"), None if budget == math.inf else budget
    further = has_side or bool(cost_column and source == "unit")
    f, table = read_with_sites(file, function, radius, sites, weights, form, further)
    tables = [] if table is None else [table]
    if source not in SCHEMES and has_side:
        tables.append(SiteTable(open_sites(source, form)))
    columns = SiteColumns(tables, f.labels, form)
    if source not in SCHEMES:
        costs = read_amounts(source, f.labels, "cost", cost_column, form.for_another_file())
    elif not cost_column:
        costs = scheme_costs(source, f.n, seed)
    elif tables and source == "unit":
        costs = columns.numbers(cost_column, "cost", signed=False)
    else:
        raise InputError("--cost-column needs --costs or --sites with the file that holds it")
    charges = columns.numbers(charge_column, "charge", signed=True) if charge_column else None
    limits = quotas(columns, f.n, at_least, at_most)
    form.log_notes()
    opened, required, excluded = (_candidates(f.labels, given) for given in fixed)
    return Problem(
        f, costs, budget, charges, limits, required=required, excluded=excluded, already_open=opened
    )


def _candidates(labels: Any, given: tuple[str, ...]) -> list[int]:
    """Each value is a label, or several with commas between."""
    index = {str(label): j for j, label in enumerate(labels if given else ())}
    names = [
        name.strip() for text in given for name in ([text] if text in index else text.split(","))
    ]
    for name in names:
        if name not in index:
            some = ", ".join(map(repr, list(index)[:3]))
            raise InputError(f"{name!r} is no candidate; their labels begin {some}")
    return [index[name] for name in names]
