"""The three cost schemes of the paper's benchmark."""

import numpy as np
from numpy.typing import NDArray

from skp_or.compiled.arrays import Floats
from skp_or.errors import InputError

SCHEMES = ("unit", "normal", "uniform")


def scheme_costs(scheme: str, n: int, seed: int = 0) -> Floats:
    """The costs that the authors' program draws for n candidates, to float32 rounding."""
    if scheme not in SCHEMES:
        raise InputError(f"unknown cost scheme {scheme!r}; choose from {', '.join(SCHEMES)}")
    if not 0 <= seed < 2**32:
        raise InputError(f"the seed must be from 0 to {2**32 - 1}, not {seed}")
    if scheme == "unit":
        return np.ones(n)
    # RandomState seeds MT19937 the classic way, as C++ does.
    generator = np.random.RandomState(seed)
    if scheme == "uniform":
        costs = _draws(generator, n) * (np.float32(1.6) - np.float32(0.4)) + np.float32(0.4)
    else:
        costs = np.clip(_deviates(generator, n) * np.float32(0.2) + np.float32(1), 0.1, 1.9)
    return costs.astype(np.float64)


def _draws(generator: np.random.RandomState, count: int) -> NDArray[np.float32]:
    raw = generator.randint(0, 2**32, count, dtype=np.uint32)
    below_one = np.nextafter(np.float32(1), np.float32(0))
    return (raw.astype(np.float32) / np.float32(2**32)).clip(0, below_one)


def _deviates(generator: np.random.RandomState, count: int) -> NDArray[np.float32]:
    """Standard normal deviates by the polar method, y's before x's."""
    deviates = np.empty(0, np.float32)
    while len(deviates) < count:
        points = (2 * _draws(generator, 2 * count) - 1).reshape(-1, 2)
        radii = (points * points).sum(axis=1, keepdims=True)
        inside = ((radii > 0) & (radii <= 1)).ravel()
        points, radii = points[inside], radii[inside]
        pairs = points[:, ::-1] * np.sqrt(-2 * np.log(radii) / radii)
        deviates = np.concatenate([deviates, pairs.ravel()])
    return deviates[:count]
