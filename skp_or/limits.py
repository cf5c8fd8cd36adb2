"""Linear conditions on a selection, beside the budget."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, overload

import numpy as np

from skp_or import checks
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import InputError

# Costs 0.1 and 0.2 fit a budget of 0.3, and likewise weights a limit.
BUDGET_SLACK = 1e-9
# This share of the chosen weights is allowed too, so that 0.1 + 0.2 - 0.3 is at most 0.
WEIGHT_SLACK = 1e-13


@dataclass(frozen=True, eq=False)
class Limit:
    """A linear condition on the selection: at_least <= the sum of its weights <= at_most.

    Args:
        weights: a number of any sign per candidate, or a mask for a group. A dict or a pandas
            series is matched by label, and a candidate that it leaves out weighs 0.
        at_least: None for no lower limit.
        at_most: None for no upper limit.
        name: what reports and messages call it.
    """

    weights: Any
    at_least: float | None = None
    at_most: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        what = "a limit" if self.name is None else f"the limit {self.name!r}"
        if self.at_least is None and self.at_most is None:
            raise InputError(f"{what} needs at_least, at_most or both")
        for side in ("at_least", "at_most"):
            if (given := getattr(self, side)) is not None:
                vars(self)[side] = checks.number(given, f"{side} of {what}")


class Inequalities(NamedTuple):
    """Sparse rows: weights @ x <= most. Row k holds positions starts[k] to starts[k + 1]."""

    starts: Ints
    sites: Ints
    weights: Floats
    most: Floats

    @classmethod
    def of_cells(cls, owners: Ints, sites: Ints, weights: Floats, most: Floats) -> "Inequalities":
        """Build the rows from their cells. `owners` gives each cell's row, in rising order."""
        return cls(np.searchsorted(owners, np.arange(len(most) + 1)), sites, weights, most)

    def lengths(self) -> Ints:
        return self.starts[1:] - self.starts[:-1]

    def owners(self) -> Ints:
        """The row of each position."""
        return np.repeat(np.arange(len(self.most)), self.lengths())

    def reduce(self, numbers: Any, function: np.ufunc = np.add) -> Floats:
        """For each row, the sum or the like of a number for each position; 0 for an empty row."""
        result, filled = np.zeros(len(self.most)), self.lengths() > 0
        result[filled] = function.reduceat(numbers, self.starts[:-1][filled], dtype=float)
        return result

    def only_cells(self, kept: Flags) -> "Inequalities":
        starts = np.append(0, np.cumsum(kept))[self.starts]
        return Inequalities(starts, self.sites[kept], self.weights[kept], self.most)

    def only_rows(self, kept: Flags) -> "Inequalities":
        lengths = self.lengths()
        cells, starts = np.repeat(kept, lengths), np.append(0, np.cumsum(lengths[kept]))
        return Inequalities(starts, self.sites[cells], self.weights[cells], self.most[kept])

    def joined(self, other: "Inequalities") -> "Inequalities":
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        sites, weights = np.append(self.sites, other.sites), np.append(self.weights, other.weights)
        return Inequalities(starts, sites, weights, np.append(self.most, other.most))

    def lenient(self) -> "Inequalities":
        """The rows with each weight lowered by its tolerance."""
        return self._replace(weights=self.weights - WEIGHT_SLACK * np.abs(self.weights))

    def matrix(self, width: int) -> Any:
        """The rows as a scipy.sparse.csr_array."""
        from scipy.sparse import csr_array

        return csr_array((self.weights, self.sites, self.starts), (len(self.most), width))


class Limits(Sequence[Limit]):
    """A problem's limits, checked and held as one sparse matrix.

    Attributes:
        rows: their weights, with `at_most`, which may be infinite.
        at_least: likewise.
        names: each one's own name, or else its position.
        exact: whether they are met without any slack, since a presolve has added it already.
    """

    def __init__(
        self,
        labels: Sequence[Hashable],
        rows: Inequalities,
        at_least: Floats | None = None,
        names: Sequence[Hashable] | None = None,
        exact: bool = False,
    ) -> None:
        self.labels, self.rows, self.exact = labels, rows, exact
        self.at_least = np.full(len(rows.most), -np.inf) if at_least is None else at_least
        self.names = range(len(rows.most)) if names is None else names

    def __len__(self) -> int:
        return len(self.names)

    @overload
    def __getitem__(self, index: int) -> Limit: ...
    @overload
    def __getitem__(self, index: slice) -> list[Limit]: ...
    def __getitem__(self, index: int | slice) -> Limit | list[Limit]:
        k = range(len(self))[index]
        if isinstance(k, range):
            return [self[position] for position in k]
        rows, name, weights = self.rows, self.names[k], np.zeros(len(self.labels))
        span = slice(rows.starts[k], rows.starts[k + 1])
        weights[rows.sites[span]] = rows.weights[span]
        least, most = float(self.at_least[k]), float(rows.most[k])
        return Limit(
            weights,
            None if least == -math.inf else least,
            None if most == math.inf and least > -math.inf else most,
            None if name == k else str(name),
        )

    def __repr__(self) -> str:
        return f"<{len(self)} limits>"

    def joined(self, other: "Limits") -> "Limits":
        """These limits followed by the others. Neither may be `exact`."""
        at_least, names = np.append(self.at_least, other.at_least), [*self.names, *other.names]
        return Limits(other.labels, self.rows.joined(other.rows), at_least, names)

    def called(self, k: int) -> str:
        return f"limits[{k}]" if self.names[k] == k else f"the limit {self.names[k]!r}"

    def in_words(self, k: int) -> str:
        """What limit k asks for."""
        least, most = self.at_least[k], self.rows.most[k]
        sides = [f"at least {least:.12g}"] * bool(least > -np.inf)
        sides += [f"at most {most:.12g}"] * bool(most < np.inf)
        return f"exactly {most:.12g}" if least == most else " and ".join(sides)

    @cached_property
    def origins(self) -> Ints:
        """The limit that each of `halves` comes from."""
        sides = self.rows.most < np.inf, self.at_least > -np.inf
        return np.concatenate([np.flatnonzero(finite) for finite in sides])

    @cached_property
    def halves(self) -> Inequalities:
        """The limits as one-sided rows: the upper ones, then the negated lower ones, each with its
        slack.
        """
        rows = self.rows
        if self.exact:
            return rows
        lower = rows._replace(weights=-rows.weights, most=-self.at_least)
        both = rows.only_rows(rows.most < np.inf).joined(lower.only_rows(lower.most < np.inf))
        return both._replace(most=both.most * (1 + BUDGET_SLACK * np.sign(both.most)))

    def uses(self, selection: Sequence[int]) -> Floats:
        """For each limit, the sum of the selection's weights."""
        return self.rows.reduce(self.rows.weights * self._counts(selection)[self.rows.sites])

    def broken(self, selection: Sequence[int], rounding: float = 0.0) -> Ints:
        """The limits that a selection breaks, by more than this further share of its weights."""
        halves, slack = self.halves, rounding + (0.0 if self.exact else WEIGHT_SLACK)
        held = halves.weights * self._counts(selection)[halves.sites]
        return np.sort(self.origins[halves.reduce(held - slack * np.abs(held)) > halves.most])

    def _counts(self, selection: Sequence[int]) -> Ints:
        return np.bincount(np.array(list(selection), np.int64), minlength=len(self.labels))

    def with_copies(self, originals: Ints, labels: Sequence[Hashable]) -> "Limits":
        """The limits on copies of the candidates, each of which weighs what its original does."""
        if not self:
            return self
        matrix = self.rows.matrix(len(self.labels))[:, originals].sorted_indices()
        cells = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        return Limits(labels, Inequalities(*cells, self.rows.most), self.at_least, self.names)


NO_ROWS = Inequalities(np.zeros(1, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
NO_LIMITS = Limits((), NO_ROWS)


def checked_limits(given: Iterable[Limit] | Limit | None, labels: Sequence[Hashable]) -> Limits:
    """Check a user's limits against the candidates' labels, and return them as `Limits`."""
    if isinstance(given, Limits) and (not given or len(given.labels) == len(labels)):
        return given
    listed = [] if given is None else list(given) if isinstance(given, Iterable) else [given]
    if not listed:
        return NO_LIMITS
    weights_of, cells = checks.LimitWeights(labels), []
    for k, limit in enumerate(listed):
        if not isinstance(limit, Limit):
            raise InputError(f"limits[{k}] must be a skp_or.Limit, not {type(limit).__name__}")
        what = f"limits[{k}]" if limit.name is None else f"the limit {limit.name!r}"
        cells.append(weights_of(limit.weights, what))
    sites, weights = map(np.concatenate, zip(*cells, strict=True))
    starts = np.cumsum([0, *(len(own) for own, _ in cells)])
    least = np.array([-np.inf if one.at_least is None else one.at_least for one in listed])
    most = np.array([np.inf if one.at_most is None else one.at_most for one in listed])
    names = [k if one.name is None else str(one.name) for k, one in enumerate(listed)]
    return Limits(labels, Inequalities(starts, sites, weights, most), least, names)
