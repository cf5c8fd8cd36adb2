"""Capacities on the command line."""

from typing import Any

from skp_or.cli.options import refuse
from skp_or.errors import InputError
from skp_or.functions.base import SubmodularFunction
from skp_or.functions.capacities.function import Capacitated
from skp_or.io.request import Instance
from skp_or.io.tables.sites import SiteColumns

OPTIONS = "capacity_column", "capacity", "demand_column", "whole_customers"


def with_capacities(
    instance: Instance, sites: SiteColumns, customers: SiteColumns, own: dict[str, Any]
) -> SubmodularFunction | None:
    """The function with the capacities that the options give, or None if they give none."""
    if own["capacity"] is None and not own["capacity_column"]:
        refuse("without --capacity-column or --capacity", **{key: own[key] for key in OPTIONS[2:]})
        return None
    others = "group_column", "scenario_columns", "busy_fraction", "objective"
    refuse("with capacities", floor=own["floors"], **{key: own[key] for key in others})
    demands = instance.f.row_weights if instance.demands is None else instance.demands
    if own["demand_column"]:
        demands = customers.numbers(own["demand_column"], "demand", signed=False)
    return Capacitated(
        instance.f, demands, _capacities(instance, sites, own), not own["whole_customers"]
    )


def _capacities(instance: Instance, sites: SiteColumns, own: dict[str, Any]) -> Any:
    if own["capacity_column"]:
        refuse("with --capacity-column", capacity=own["capacity"])
        return sites.numbers(own["capacity_column"], "capacity", signed=False)
    if own["capacity"] != "file":
        try:
            return float(own["capacity"])
        except ValueError:
            raise InputError(
                f"cannot read --capacity {own['capacity']!r}; write a number"
            ) from None
    if instance.capacities is None or not instance.capacities.any():
        raise InputError("the file states no capacities; give --capacity with a number")
    return instance.capacities
