"""Gathers one solve's settings from Pyomo's configuration and the solver's options."""

import logging
from dataclasses import dataclass
from typing import Any

from skp_or import checks
from skp_or.algorithms import declared_options, find_algorithm
from skp_or.errors import InputError

log = logging.getLogger("skp_pyomo")

# Other solvers' names for the same settings, so that a script keeps its options.
_ALIASES = {
    "timelimit": "time_limit",
    "mip_rel_gap": "rel_gap",
    "mipgap": "rel_gap",
    "mip_max_nodes": "node_limit",
    "mip_abs_gap": "abs_gap",
}
_LIMITS = ("time_limit", "rel_gap", "node_limit", "threads")
LONG_SOLVE = ("checkpoint", "checkpoint_seconds")


@dataclass
class Settings:
    algorithm: str
    warmstart: bool
    fallback: bool  # Whether HiGHS may solve a linear model that is no submodular knapsack.
    limits: dict[str, Any]  # Keyword arguments of skp_or.solve.
    options: dict[str, Any]  # The algorithm's own, and the settings of a long native solve.


def read_settings(config: Any, name: str, algorithm: str) -> Settings:
    """An option overrides the keyword argument that means the same."""
    given = {key: config[key] for key in ("time_limit", "rel_gap", "threads")}
    for key, value in config.solver_options.value().items():
        if value is not None:
            given[_ALIASES.get(key.lower(), key.lower())] = value
    chosen = given.pop("algorithm", algorithm)
    if algorithm not in ("auto", chosen):
        raise InputError(f"{name} runs only {algorithm}; use the solver 'skp' for {chosen!r}")
    given.pop("abs_gap", None)  # It allows an earlier stop, and proving more is never wrong.
    limits = {key: value for key in _LIMITS if (value := given.pop(key, None)) is not None}
    fallback = (
        checks.switch(given.pop("fallback", True), "the option fallback") and chosen == "auto"
    )
    known = set(declared_options(find_algorithm(chosen)))
    for key in given.keys() - known - set(LONG_SOLVE):
        log.warning("%s ignores the unknown option %r", name, key)
        del given[key]
    return Settings(chosen, config.warmstart, fallback, limits, given)
