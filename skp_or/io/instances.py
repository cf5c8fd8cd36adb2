"""Reads the plain formats of the published benchmark."""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np

from skp_or.arrays import Floats
from skp_or.errors import InputError
from skp_or.functions.coverage import WeightedCoverage
from skp_or.functions.domination import PartialDominatingSet
from skp_or.functions.facility import FacilityLocation
from skp_or.functions.influence import BipartiteInfluence
from skp_or.functions.rowsum import RowSum

FUNCTIONS = ("cov", "inf", "loc", "dom")


def read(path: str | PathLike[str], function: str) -> RowSum:
    """The function in a file: "cov", "inf", "loc" or "dom". docs/cli.md gives the formats."""
    if function not in FUNCTIONS:
        raise InputError(f"unknown function {function!r}; choose from {', '.join(FUNCTIONS)}")
    lines = _lines(path)
    try:
        if function == "cov":
            values, covers = _numbers(lines[:1])[0], _numbers(lines[1:])
            return WeightedCoverage(covers, values)
        table = _numbers(lines)
        if function == "dom":
            if table.shape[1] != 2 or (table != np.floor(table)).any():
                raise InputError("each line must hold two whole numbers, the ends of an edge")
            return PartialDominatingSet(table.clip(-(2**62), 2**62).astype(np.int64))
        return FacilityLocation(table) if function == "loc" else BipartiteInfluence(table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_costs(path: str | PathLike[str], n: int) -> Floats:
    """The first n costs of a file that has one a line, or all on one line."""
    lines = _lines(path)
    try:
        table = _numbers(lines)
        if min(table.shape) > 1:
            raise InputError("give one cost a line, or all on one line")
        if table.size < n:
            raise InputError(f"there are {table.size} costs for {n} candidates")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return table.ravel()[:n]


def _lines(path: str | PathLike[str]) -> list[str]:
    try:
        text = Path(path).read_text(encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: this is not UTF-8 text") from None
    return [line for line in text.splitlines() if line.strip()]


def _numbers(lines: list[str]) -> Floats:
    if not lines:
        raise InputError("there is no data")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.loadtxt(lines, delimiter="," if "," in lines[0] else None, ndmin=2)
    except ValueError as error:
        raise InputError(str(error).split(";")[0]) from None
