"""Finds the step that a set of numbers comes in, such as whole people or cents."""

import math

import numpy as np

from skp_or.compiled.arrays import Floats

_DIGITS = 8
_CHUNK = 1 << 16
MOST_STEPS = 1e9


def granularity_of(numbers: Floats) -> float:
    """The largest decimal of which all the numbers are multiples, to rounding; 0 if none."""
    largest = float(numbers.max(initial=0))
    if largest < 1e-200:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(largest)) - _DIGITS)
    common = 0
    for first in range(0, len(numbers), _CHUNK):
        multiples = numbers[first : first + _CHUNK] / unit
        whole = np.rint(multiples)
        if (np.abs(multiples - whole) > 2e-15 * multiples).any():
            return 0.0
        counts = whole.astype(np.int64)
        common = math.gcd(common, int(np.gcd.reduce(counts[:64])))
        if common == 0 or (np.rint(whole / common) * common != whole).any():
            common = math.gcd(common, int(np.gcd.reduce(counts)))
    return unit * common


def unit_of(numbers: Floats) -> float:
    """The numbers' granularity, or else a decimal share of the least of them, such as of 1/21."""
    least = float(numbers[numbers > 0].min(initial=math.inf))
    if least == math.inf or numbers.max() > MOST_STEPS * least:
        return 0.0
    return granularity_of(numbers) or least * granularity_of(numbers / least)
