"""From the options that describe an instance to a problem."""

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from skp_or.cli import capacities, groups
from skp_or.cli.options import given_options, refuse
from skp_or.cli.quotas import quotas
from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.families.influence import BipartiteInfluence
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import to_scipy
from skp_or.io.cost_schemes import SCHEMES, scheme_costs
from skp_or.io.formats.marxan import is_marxan, marxan_problem
from skp_or.io.formats.opening import open_table
from skp_or.io.instances import read_instance
from skp_or.io.request import Instance, Request
from skp_or.io.sheets.form import Format
from skp_or.io.tables.amounts import read_amounts
from skp_or.io.tables.plans import read_candidates
from skp_or.io.tables.sites import SiteColumns, SiteTable, WithExisting
from skp_or.naming import ByIndex
from skp_or.problem import Problem, opened_in

_OF_SITES = "cost_column", "charge_column", "open_column", "at_least", "at_most"
_OF_UNITS = "busy_fraction", "most_per_site"
_OTHERS = "costs", "seed", "already_open", "require", "exclude"


class Loaded(NamedTuple):
    """A problem, with a line for each file on how it was read."""

    problem: Problem
    readings: list[str]  # A line for each file.
    by: list[str | None] | None = None  # Each customer's group, for the report.


def load_problem(
    file: str, budget: float | None, options: dict[str, Any], by: str | None = None
) -> Loaded:
    """Read the files that the options name, and build their problem.

    `options` holds the values of `instance_options`. An infinite budget is none. `by` names a
    column of the customers.
    """
    rest = dict(options)
    keys = [*_OF_SITES, *_OF_UNITS, *_OTHERS, *groups.OPTIONS, *capacities.OPTIONS]
    keys += Request._fields[:-1]
    own = {key: rest.pop(key) for key in dict.fromkeys(keys)}
    if own["function"] is None and is_marxan(file):
        refuse("with Marxan's tables", by=by)
        return _marxan(file, budget, own, Format(**rest))
    if own["function"] is None:
        raise InputError(
            "give --function, such as cov or median; only a model or Marxan's tables need none"
        )
    if is_center := own["function"] == "center":
        others = "charge_column", "objective", "capacity_column", "capacity"
        refuse("with --function center", **{key: own[key] for key in others})
    if own["function"] == "cascade":
        others_ = "group_column", "scenario_columns", "capacity_column", "capacity", "most_per_site"
        refuse("with --function cascade", by=by, **{key: own[key] for key in others_})
    own["function"], source = own["function"].replace("center", "median"), own["costs"]
    has_side = any(own[key] for key in ("charge_column", "at_least", "at_most"))
    units = _number_or_name(own["most_per_site"])
    further = has_side or own["open_column"] or own["size_column"] or isinstance(units, str)
    further = bool(further or own["capacity_column"] or (own["cost_column"] and source == "unit"))
    form = Format(**rest)
    request = Request(**{key: own[key] for key in Request._fields[:-1]}, further_columns=further)
    instance = read_instance(file, request, form)
    f, tables = instance.f, [instance.sites] if instance.sites else []
    if source not in SCHEMES and further:
        tables.append(SiteTable(open_table(source, form, "costs")))
    columns = SiteColumns(tables, f.labels, form)
    if instance.existing is not None:
        columns = WithExisting(tables, instance.existing, f.labels, form)
    costs, charges = _costs(instance, columns, own, form), instance.charges
    if own["charge_column"]:
        charges = columns.numbers(own["charge_column"], "charge", signed=True)
    budget = instance.budget if budget is None else budget
    if budget is None and not has_side and charges is None:
        raise InputError("give --budget; only with charges or limits can it be left out")
    limits = quotas(columns, f.n, own["at_least"], own["at_most"])
    opened, required, excluded = (named_candidates(f.labels, own[key]) for key in _OTHERS[2:])
    opened = ByIndex((*opened, *f.existing))
    if own["open_column"]:
        opened = ByIndex((*opened, *columns.marked(own["open_column"], "--open-column")))
    most: Any = units
    if isinstance(units, str):
        most = columns.numbers(units, "units", signed=False, option="--most-per-site")
    if own["busy_fraction"] is not None:
        f = _expected_coverage(f, own["busy_fraction"])
    given = [
        path
        for path in (own["customers"], own["weights"])
        if path and (own["group_column"] or own["scenario_columns"] or own["demand_column"] or by)
    ]
    tables = [SiteTable(open_table(path, form, "customers")) for path in given]
    tables += [instance.customers] if instance.customers else []
    own["has_weights"] = form.weight_column or own["weights"] or (f.row_weights != 1).any()
    customers = SiteColumns(tables, f.customers, form, "customer")
    names = groups.of_each_customer(customers, by, len(f.customers)) if by else None
    own["customers"] = None if by else own["customers"]  # It has a use, then.
    capacitated = capacities.with_capacities(instance, columns, customers, own)
    objective, floors = (capacitated, []) if capacitated else groups.with_groups(f, customers, own)
    if capacitated and instance.demands is not None:
        reading = next(iter(form.readings.values()))
        reading.layout = reading.layout.replace("capacities ignored", "its demands")
    form.log_notes()
    fixed: Any = {
        "required": required,
        "excluded": excluded,
        "already_open": opened,
        "units": most,
    }
    budget = None if budget == math.inf else budget
    problem = Problem(objective, costs, budget, charges, [*limits, *floors], **fixed)
    if is_center and problem.is_charged:
        raise InputError(f"{file} holds charges, which --function center cannot honour")
    return Loaded(problem, list(map(str, form.readings.values())), names)


def with_plan(
    problem: Problem,
    labels: tuple[str, ...],
    file: str | None,
    budget: float | None,
    options: dict[str, Any],
) -> tuple[Problem, list[int]]:
    """A problem and the units of a plan. Without a budget or charges, the plan's cost is one."""
    units = list(named_candidates(problem.f.labels, labels))
    if file is not None:
        sheet = open_table(file, Format(options["encoding"]), "the plan")
        units += read_candidates(sheet, problem.f.labels)
    units = sorted(set(units) if problem.units is None else units)
    if budget is None and not problem.is_charged:
        cost = problem.cost_of([*units, *set(problem.required).difference(units)])
        opened = ByIndex(opened_in(problem))
        problem = dataclasses.replace(problem, budget=cost, already_open=opened)
    return problem, units


def _marxan(file: str, budget: float | None, own: dict[str, Any], form: Format) -> Loaded:
    """The problem of a Marxan project, whose tables say all but the budget."""
    refuse("with Marxan's tables", **{p.opts[0][2:]: p.name in own for p in given_options()})
    if budget is None:
        raise InputError("give --budget; for the cheapest way to meet every target, run cheapest")
    problem = dataclasses.replace(marxan_problem(Path(file), form), budget=budget)
    form.log_notes()
    return Loaded(problem, list(map(str, form.readings.values())))


def _number_or_name(text: str | None) -> float | str | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _expected_coverage(f: RowSum, busy: float) -> RowSum:
    """The weight that finds a free unit, if each that covers it is busy for this share of time."""
    if not isinstance(f, WeightedCoverage):
        raise InputError("--busy-fraction is for coverage; give --function cov")
    if not 0 <= busy < 1:
        raise InputError(f"--busy-fraction is {busy:g}, but must be at least 0 and less than 1")
    covers = to_scipy(f.columns, len(f.empty_state))[: len(f.customers)]
    names: Any = {"labels": f.labels, "customers": f.customers}
    expected = BipartiteInfluence((1 - busy) * covers, f.row_weights, **names)
    expected.places, expected.unit = f.places, f.unit
    return expected


def _costs(instance: Instance, columns: SiteColumns, own: dict[str, Any], form: Format) -> Floats:
    source, name, f, sites = own["costs"], own["cost_column"], instance.f, instance.sites
    if source not in SCHEMES:
        if sites and sites.in_order and sites.sheet.name == source and columns.has(name or "cost"):
            return columns.numbers(name or "cost", "cost", signed=False)
        count = f.n - len(f.existing) * (instance.existing is not None)
        costs = read_amounts(source, f.labels[:count], "cost", name, form.for_another_file())
        return np.pad(costs, (0, f.n - count))
    if not name:
        asked = instance.costs is None or any(p.name == "costs" for p in given_options())
        return scheme_costs(source, f.n, own["seed"]) if asked else instance.costs  # type: ignore[return-value]
    if not sites or source != "unit":
        raise InputError("--cost-column needs --costs or --sites with the file that holds it")
    return columns.numbers(name, "cost", signed=False)


def named_candidates(labels: Any, given: tuple[str, ...]) -> ByIndex:
    """The candidates that an option names.

    Each value is a label, or several with commas between.
    """
    index = {str(label): j for j, label in enumerate(labels if given else ())}
    names = [
        name.strip() for text in given for name in ([text] if text in index else text.split(","))
    ]
    for name in names:
        if name not in index:
            alike = [label for label in index if label.startswith(f"{name} #")]
            some = ", ".join(map(repr, (alike or list(index))[:3]))
            hint = "those of that name are" if alike else "their labels begin"
            raise InputError(f"{name!r} is no candidate; {hint} {some}")
    return ByIndex(index[name] for name in names)
