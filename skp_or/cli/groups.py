"""Groups and scenarios on the command line, with their floors and their worst case or tail."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from skp_or.cli.options import refuse
from skp_or.cli.targets import parse_target
from skp_or.errors import InputError
from skp_or.floors import Floor
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.families.least_distance import LeastDistance
from skp_or.functions.rowsum import RowSum
from skp_or.functions.several.tail import CVaR, WorstCase
from skp_or.io.tables.sites import SiteColumns

OPTIONS = "group_column", "scenario_columns", "customers", "floors", "objective"


def with_groups(
    f: RowSum, columns: SiteColumns, own: dict[str, Any]
) -> tuple[SubmodularFunction, list[Floor]]:
    """The objective and the floors that the options ask for."""
    if own["group_column"]:
        refuse("with --group-column", scenario_columns=own["scenario_columns"])
        members = columns.groups(own["group_column"], "--group-column")
        functions = dict(
            zip(members, f.on_customers(list(map(np.array, members.values()))), strict=True)
        )
    elif own["scenario_columns"]:
        refuse("with --scenario-columns", weight_column=own["has_weights"])
        names = [name.strip() for text in own["scenario_columns"] for name in text.split(",")]
        weights = {
            name: columns.numbers(name, "weight", False, "--scenario-columns") for name in names
        }
        functions = {name: f.reweighted(numbers) for name, numbers in weights.items()}
        f = f.reweighted(np.mean(list(weights.values()), axis=0))
    else:
        given = {
            "floor": own["floors"],
            "objective": own["objective"],
            "customers": own["customers"],
        }
        refuse("without --group-column or --scenario-columns", **given)
        return f, []
    floors = _floors(functions, own["floors"], own["function"])
    if own["objective"] in (None, "total"):
        # Every group gets a floor, if only one that asks for nothing, so that the report lists it.
        return f, [floors.get(name) or Floor(g, g(()), name) for name, g in functions.items()]
    compared = _per_head(functions) if own["group_column"] else functions
    tail = _tail(compared, own["objective"])
    tail.everyone = f
    return tail, list(floors.values())


def of_each_customer(columns: SiteColumns, name: str, count: int) -> list[str | None]:
    """Each customer's value in the column that `--by` names."""
    groups = {i: group for group, own in columns.groups(name, "--by").items() for i in own}
    return list(map(groups.get, range(count)))


def _floors(functions: dict[str, RowSum], texts: Sequence[str], function: str) -> dict[str, Floor]:
    """The floors by group. What is said of one group goes before what is said of all."""
    floors, said = {}, set()
    for name, _, amount in sorted((text.rpartition("=") for text in texts), key=lambda own: own[1]):
        if name.strip() and name.strip() not in functions:
            some = ", ".join(map(repr, list(functions)[:5]))
            raise InputError(f"--floor names {name!r}, which is no group; the groups begin {some}")
        if name.strip() in said:
            raise InputError(f"--floor is given twice for {name or 'all'}")
        said.add(name.strip())
        target = parse_target(amount, function, "--floor")
        for own in [name.strip()] if name.strip() else functions:
            floors[own] = Floor(functions[own], target.value_in(functions[own]), own)
    return floors


def _per_head(functions: dict[str, RowSum]) -> dict[Hashable, SubmodularFunction]:
    """Make large and small groups comparable, as a share or as a mean distance."""
    sizes = {
        name: math.fsum(g.row_weights) if isinstance(g, LeastDistance) else g.whole()
        for name, g in functions.items()
    }
    if not any(sizes.values()):
        raise InputError("no group has any weight")
    return {
        name: g.reweighted(g.row_weights / sizes[name])
        for name, g in functions.items()
        if sizes[name]
    }


def _tail(functions: dict[Any, Any], text: str) -> CVaR:
    if text == "worst":
        return WorstCase(functions)
    kind, _, share = text.partition(":")
    try:
        tail = float(share.removesuffix("%")) / (100 if share.endswith("%") else 1)
    except ValueError:
        kind = ""
    if kind != "tail":
        raise InputError(
            f"cannot read --objective {text!r}; write total, worst or such as tail:10%"
        )
    return CVaR(functions, tail)
