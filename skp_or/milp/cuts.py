"""Linear upper bounds on f, for MILP solvers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skp_or.compiled import simd
from skp_or.compiled.arrays import Floats
from skp_or.compiled.jit import entry
from skp_or.errors import InputError
from skp_or.functions.base import Relaxation, SubmodularFunction
from skp_or.functions.families.sums import Sum
from skp_or.functions.rowsum import RowSum
from skp_or.functions.storage.columns import to_scipy
from skp_or.result import OPTIMALITY


class Cut(NamedTuple):
    """A linear upper bound: f(x) <= constant + slopes @ x for every binary x."""

    constant: float
    slopes: Floats
    members: Sequence[int] = ()  # The selection that it was made at, if any.

    def at(self, x: Floats) -> float:
        return self.constant + float(self.slopes @ x)


def set_cut(
    f: SubmodularFunction, selection: Sequence[int], poll: Callable[[], None] = lambda: None
) -> Cut:
    """Nemhauser and Wolsey's cut, which is exact at `selection`."""
    return Cut(f(selection), f.marginal_gains(selection, np.arange(f.n), poll), selection)


def check_cut(f: SubmodularFunction, cut: Cut, selection: list[int]) -> None:
    """Raise `InputError` if a cut of an oracle is below a selection's value.

    An oracle whose cut denies a selection its value is not what it claims to be.
    """
    if f.is_oracle:
        value, most = f(selection), cut.constant + float(cut.slopes[selection].sum())
        if most < value - OPTIMALITY * max(abs(value), abs(f(()))):
            raise InputError(
                f"the oracle is not monotone and submodular: f({set(selection)}) = {value:.15g}, "
                f"but the gains at {set(cut.members) or '{}'} allow only {most:.15g}"
            )


@entry
def _linearise(relaxation: Relaxation, state: Floats, slopes: Floats) -> float:
    intercepts = relaxation.settle(state, 0.0)
    for j in range(len(slopes)):
        slopes[j] = relaxation.slope_of(j)
    return intercepts


class RowCuts:
    """Cuts that linearise each row with a multiplier of its own."""

    def __init__(self, f: RowSum) -> None:
        terms = f.terms if isinstance(f, Sum) else [(1.0, f)]
        self._parts = [(factor, _PartCuts(part)) for factor, part in terms]
        self._constant = float(f.constant_term)

    def at(self, x: Floats) -> Cut:
        """The cut that is lowest at x, which may be fractional."""
        cuts = [(factor, part.at(x)) for factor, part in self._parts]
        constant = self._constant + sum(factor * cut.constant for factor, cut in cuts)
        return Cut(constant, np.sum([factor * cut.slopes for factor, cut in cuts], axis=0))


class _PartCuts:
    """The row cuts of one matrix, without its constant."""

    def __init__(self, f: RowSum) -> None:
        self._f, self._matrix = f, to_scipy(f.columns, len(f.empty_state))
        self._gains = set_cut(f, ()).slopes
        full = f.row_values(range(f.n)) if f.value_in_entries else 0 * f.empty_state
        self._relaxation = f.relaxation(f.columns, f.empty_state, simd.blocks(full))

    def at(self, x: Floats) -> Cut:
        f, matrix, held = self._f, self._matrix, np.flatnonzero(x > 1e-9)
        lengths = np.diff(matrix.indptr)[held]
        firsts = matrix.indptr[held] - np.cumsum(lengths) + lengths
        cells = np.repeat(firsts, lengths) + np.arange(lengths.sum())
        fractions = np.repeat(x[held], lengths)
        self._relaxation.multipliers[:] = f.multipliers_at(
            matrix.indices[cells], matrix.data[cells], fractions
        )
        slopes = np.zeros(f.n)
        intercepts = _linearise(self._relaxation, f.empty_state, slopes)
        return Cut(intercepts, np.minimum(slopes, self._gains))
