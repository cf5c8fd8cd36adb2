"""One solve's settings, from options under any solver's names."""

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from skp_or import InputError
from skp_or.extend import modelling
from skp_or.extend.programs import Floats

# What HiGHS, CBC, GLPK, SCIP, Gurobi and CPLEX call our settings, so that a script keeps its
# options. Case and punctuation do not count.
_SPELLINGS = {
    "time_limit": "timelimit sec seconds tmlim limitstime tilim",
    "rel_gap": "relgap gaprel miprelgap mipgap ratio ratiogap limitsgap miptolerancesmipgap epgap",
    "abs_gap": "absgap gapabs mipabsgap mipgapabs allow allowablegap limitsabsgap absmipgap "
    "miptolerancesabsmipgap epagap",
    "node_limit": "nodelimit mipmaxnodes maxnodes limitsnodes limitstotalnodes miplimitsnodes",
    "threads": "threads",
}
_ALIASES = {alias: name for name, aliases in _SPELLINGS.items() for alias in aliases.split()}
_LIMITS = ("time_limit", "rel_gap", "node_limit", "threads")
_LONG_SOLVE = ("checkpoint", "checkpoint_seconds")


@dataclass
class Settings:
    """The settings of one solve of a model."""

    name: str  # The solver's.
    algorithm: str
    log: logging.Logger
    fallback: bool  # Whether HiGHS may solve a linear model that is no submodular knapsack.
    limits: dict[str, Any]  # Keyword arguments of skp_or.solve.
    abs_gap: float | None  # Only for a model that falls back: proving more is never wrong.
    long_solve: dict[str, Any]  # Further keyword arguments, for a model that is solved natively.
    options: dict[str, Any]  # The algorithm's own.
    highs: dict[str, Any]  # HiGHS's own.
    start: Floats | None = None  # A value for each column, or NaN.

    def warn_unused(self, options: Any) -> None:
        for key in options:
            self.log.warning(
                "%s ignores the unknown option %r: it is only for a model that HiGHS solves",
                self.name,
                key,
            )


def read_settings(
    options: Iterable[tuple[str, Any]], name: str, algorithm: str, log: logging.Logger
) -> Settings:
    """Sort a solver's options into our limits, the algorithm's options and HiGHS's.

    Of two options that mean the same, the later counts. None counts as not given.
    """
    given = {}
    for key, value in options:
        if value is not None:
            plain = re.sub("[^a-z]", "", key.lower()).removeprefix("cpxparam")
            given[_ALIASES.get(plain, key.lower())] = value
    chosen = given.pop("algorithm", algorithm)
    if algorithm not in ("auto", chosen):
        raise InputError(f"{name} runs only {algorithm}; use the solver 'skp' for {chosen!r}")
    if str(given.get("node_limit")) == "-1":  # SCIP's "no limit".
        del given["node_limit"]
    abs_gap = given.pop("abs_gap", None)
    abs_gap = None if abs_gap is None else modelling.amount(abs_gap, "abs_gap")
    limits = {key: value for key in _LIMITS if (value := given.pop(key, None)) is not None}
    fallback = (
        modelling.switch(given.pop("fallback", True), "the option fallback") and chosen == "auto"
    )
    long_solve = {key: given.pop(key) for key in _LONG_SOLVE if key in given}
    ours = modelling.find_algorithm(chosen).options
    highs = {key: given.pop(key) for key in list(given) if key not in ours}
    for key in [key for key, value in highs.items() if not modelling.accepts_option(key, value)]:
        log.warning("%s ignores the unknown option %r", name, key)
        del highs[key]
    return Settings(name, chosen, log, fallback, limits, abs_gap, long_solve, given, highs)
