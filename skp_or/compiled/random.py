"""Random numbers for kernels, from a seed that their own state holds."""

from typing import Protocol

from skp_or.compiled.jit import kernel, unsigned


class Seeded(Protocol):
    """A kernel's state that holds the seed of its random numbers."""

    random: int


@kernel
def uniform(at: Seeded) -> float:
    """The next random number from 0 up to 1, by Knuth's linear congruential generator."""
    at.random = at.random * 6364136223846793005 + 1442695040888963407
    return (unsigned(at.random) >> unsigned(11)) * 2.0**-53
