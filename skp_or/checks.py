"""Checks of user input that several classes share."""

import math
import operator
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from skp_or.arrays import Floats
from skp_or.errors import InputError

# Sums and ratios of numbers up to this size cannot overflow.
LARGEST = 1e150


def as_floats(data: Any, what: str) -> Floats:
    """`data` as a float array, which may share its memory."""
    try:
        array = np.asarray(data)
        if array.dtype.kind in "cmM" or np.ma.is_masked(data):
            raise TypeError("complex, time and masked values are not accepted")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be a regular array of numbers: {error}") from None


def first_outside(numbers: Floats, most: float = LARGEST) -> int | None:
    """The flat position of the first number that is not from 0 to `most`, if there is one."""
    if numbers.size == 0 or (numbers.min() >= 0 and numbers.max() <= most):
        return None
    return int(np.argmin((numbers >= 0) & (numbers <= most)))


def complaint(number: float, most: float = LARGEST) -> str:
    """Why `number` was refused."""
    if not math.isfinite(number):
        return f"is {number}, but must be a finite number"
    if number < 0:
        return f"is {number:g}, but must not be negative"
    return f"is {number:.12g}, but must be at most {most:g}"


def amounts(data: Any, size: int, what: str, per: str) -> Floats:
    """A private copy of `size` non-negative numbers; all 1 if `data` is None."""
    if data is None:
        return np.ones(size)
    numbers = np.array(as_floats(data, what))
    if numbers.shape != (size,):
        raise InputError(f"{what} needs one number per {per} ({size}), not shape {numbers.shape}")
    if (bad := first_outside(numbers)) is not None:
        raise InputError(f"{what}[{bad}] {complaint(numbers[bad])}")
    return numbers


def amount(value: Any, what: str) -> float:
    """One non-negative number, which may be infinite."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a number, not {value!r}") from None
    if not number >= 0:
        raise InputError(f"{what} must be a number that is not negative, not {value!r}")
    return number


def whole_number(value: Any, what: str) -> int:
    """One non-negative whole number."""
    number = amount(value, what)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {value!r}")
    return int(number)


def candidates(selection: Iterable[int], n: int, what: str) -> list[int]:
    """The distinct candidate indices in `selection`, sorted."""
    try:
        given = list(selection)
        if any(isinstance(j, bool | np.bool_) for j in given):
            raise TypeError("it holds True or False; numpy.flatnonzero turns a mask into indices")
        indices = sorted({operator.index(j) for j in given})
    except TypeError as error:
        raise InputError(f"{what} must be a collection of candidate indices: {error}") from None
    for j in indices[:1] + indices[-1:]:
        if not 0 <= j < n:
            raise InputError(f"{what} holds {j}, but the {n} candidates are numbered from 0")
    return indices


def names(labels: Iterable[Hashable] | None, size: int, per: str) -> Sequence[Hashable]:
    """`size` distinct labels; the indices themselves if `labels` is None."""
    if labels is None:
        return range(size)
    given = tuple(labels.tolist() if hasattr(labels, "tolist") else labels)
    if len(given) != size:
        raise InputError(f"labels needs one name per {per} ({size}), not {len(given)}")
    seen = set()
    for label in given:
        if label in seen:
            raise InputError(f"the {per} label {label!r} is used twice")
        seen.add(label)
    return given
