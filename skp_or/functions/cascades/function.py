"""Influence in the independent cascade model, as the coverage of sampled sets."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skp_or import checks
from skp_or.compiled.arrays import Flags, Floats, Ints
from skp_or.errors import InputError
from skp_or.functions.base import Evaluator, SubmodularFunction
from skp_or.functions.cascades.sampling import NO_HUB, Arcs, reaching_sets, spreads
from skp_or.functions.constant import Constant
from skp_or.functions.families.coverage import WeightedCoverage
from skp_or.functions.storage.graphs import is_networkx, numbered_edges
from skp_or.memory import check_memory
from skp_or.naming import labels_of_copies

IN_DEGREE = "in-degree"
_ALWAYS_FORMED, _BYTES_PER_ENTRY = 300_000, 40  # Entries that hubs save; and what one takes.
_LEAST_FRESH = 1000


class Spread(NamedTuple):
    """An estimate of how many vertices a selection reaches, from so many samples."""

    mean: float
    standard_error: float
    samples: int


class IndependentCascade(SubmodularFunction):
    """f(S) = how many vertices the seeds S reach along live edges, as a mean over some samples.

    The seeds count too. An optimum is proved for the sample; `spread` tests it on fresh ones.

    Args:
        edges: as for `PartialDominatingSet`. Parallel edges each get their own chance.
        probability: that an edge passes influence on. One number, one for each edge, the name of an
            edge attribute of a networkx graph, or "in-degree" for 1 over that of the edge's head.
        samples: how many scenarios to draw.
        seed: of the random numbers.
        directed: whether an edge leads only from its first vertex to its second. A directed
            networkx graph always does.
        n: as for `PartialDominatingSet`, as is `labels`.
    """

    existing: tuple[int, ...] = ()

    def __init__(
        self,
        edges: Any,
        probability: ArrayLike | str,
        samples: int,
        seed: int = 0,
        directed: bool = False,
        *,
        n: int | None = None,
        labels: Iterable[Hashable] | None = None,
    ) -> None:
        self.samples = checks.whole_number(samples, "samples")
        self.seed = checks.whole_number(seed, "seed")
        if not self.samples:
            raise InputError("samples is 0, but must be at least 1")
        pairs, size, labels = numbered_edges(edges, n, labels)
        super().__init__(size, labels)
        self.customers, self.row_weights = self.labels, np.ones(size)
        if is_networkx(edges):
            directed = directed or edges.is_directed()
            if isinstance(probability, str) and probability != IN_DEGREE:
                probability = _attribute(edges, probability)
        self._arcs = _arcs(pairs, size, probability, bool(directed))
        self._sample()

    def _sample(self) -> None:
        from scipy.sparse import csr_array

        starts, members, self._counts, self.hubs = reaching_sets(
            self._arcs, self.samples, self.seed
        )
        kind: Any = np.int32 if len(members) < 2**31 else np.int64
        cells = np.ones(len(members), bool), members.astype(kind), starts.astype(kind)
        self._rows = csr_array(cells, (len(self._counts), self.n))
        self._columns, self._below = self._rows.tocsc(), np.flatnonzero(self.hubs != NO_HUB)
        saved = int(np.diff(starts)[self.hubs[self._below]].sum())
        self.is_stored = saved <= len(members) + _ALWAYS_FORMED

    def spread(self, selection: Iterable[Hashable], samples: int | None = None) -> Spread:
        """Estimate a selection's value on fresh samples: by default as many, but at least 1,000."""
        count = max(self.samples, _LEAST_FRESH) if samples is None else samples
        if checks.whole_number(count, "samples") < 2:
            raise InputError("a standard error needs at least 2 samples")
        counts = spreads(self._arcs, self.members_of(selection), count, self.seed)
        return Spread(float(counts.mean()), float(counts.std(ddof=1)) / math.sqrt(count), count)

    def met(self, selection: Sequence[int]) -> Flags:
        """For each set, whether the selection holds one of the members that it lists itself."""
        met, columns = np.zeros(len(self._counts), bool), self._columns
        for j in selection:
            met[columns.indices[columns.indptr[j] : columns.indptr[j + 1]]] = True
        return met

    def raw_value(self, selection: Sequence[int]) -> float:
        met = self.met(selection)
        met[self._below] |= met[self.hubs[self._below]]
        return int(self._counts[met].sum()) / self.samples

    def most(self, usable: Sequence[int]) -> float:
        return self.whole() if len(usable) == self.n else self(usable)

    def whole(self) -> float:
        return float(self.constant_term) + self.n

    def relaxed(self, exact: Flags, picks: int) -> WeightedCoverage:
        """Coverage that is worth no less for any selection of at most so many picks.

        The sets below a hub are exact if that is marked. Otherwise they count for the hub, but for
        as much as those picks could gain without it. So they are exact once the hub is met.
        """
        from scipy.sparse import vstack

        rows, hubs, counts = self._rows, self.hubs, self._counts
        is_exact = exact[hubs[self._below]]
        kept, merged = self._below[is_exact], self._below[~is_exact]
        if len(self._below):
            size = int(np.diff(rows.indptr)[hubs[kept]].sum())
            what = f"the sample's sets have {size:,} members"
            check_memory(_BYTES_PER_ENTRY * size, what, "draw fewer samples")
            totals = np.bincount(hubs[merged], counts[merged], len(counts))
            given = np.minimum(totals, picks * self._most_below) if len(merged) else totals
            plain = np.flatnonzero(hubs == NO_HUB)
            matrix: Any = vstack([rows[plain], rows[kept] + rows[hubs[kept]]], format="csr")
            counts = np.append((counts + totals - given)[plain], counts[kept])
        else:
            matrix, given = self._columns, np.zeros(0)
        f = WeightedCoverage(matrix, counts / self.samples, labels=self.labels)
        constant = self.constant_term + Constant.sum_of([given.sum() / self.samples])
        return f.shifted(constant)  # type: ignore[return-value]

    @cached_property
    def _most_below(self) -> Floats:
        """For each hub, the most of the sets below it that one further member is in."""
        from scipy.sparse import csr_array

        names, owners = np.unique(self.hubs[self._below], return_inverse=True)
        sums = csr_array(
            (self._counts[self._below], (owners, self._below)), (len(names), len(self.hubs))
        )
        most = np.zeros(len(self.hubs))
        most[names] = (sums @ self._rows).max(axis=1).toarray().ravel()
        return most

    # All but the Lagrangian search work on the sets in full.

    @cached_property
    def _formed(self) -> WeightedCoverage:
        f = self.relaxed(np.ones(len(self.hubs), bool), 0)
        f.constant_term = Constant()
        return f

    def formed(self) -> WeightedCoverage:
        """The same function as coverage, with every set in full."""
        return self._formed.shifted(self.constant_term)  # type: ignore[return-value]

    def with_copies(self, originals: Ints) -> SubmodularFunction:
        own = self._columns[:, originals].tocsr()
        hubs = np.where(self.hubs == NO_HUB, np.arange(len(self.hubs)), self.hubs)
        own = own + own[hubs]
        kept, labels = np.flatnonzero(np.diff(own.indptr)), labels_of_copies(self.labels, originals)
        f = WeightedCoverage(own[kept], self._counts[kept] / self.samples, labels=labels)
        return f.shifted(self.constant_term)

    def useful_units(self) -> float:
        return 1

    def fingerprint_numbers(self) -> list[ArrayLike]:
        return [[self.n], self._rows.indptr, self._rows.indices, self._counts, self.hubs]

    def with_bonus(self, bonus: Floats) -> SubmodularFunction:
        return self.formed().with_bonus(bonus)

    def row_losses(self, selection: Sequence[int], usable: Sequence[int]) -> Floats:
        return np.array([self(usable) - self(selection)])

    def capped(self, caps: Floats, required: Sequence[int], usable: Sequence[int]) -> Any:
        return self

    def evaluator(self, depth: int, poll: Callable[[], None]) -> Evaluator:
        return self._formed.evaluator(depth, poll)

    def efforts(self) -> Ints:
        return self._formed.efforts()


def _attribute(graph: Any, name: str) -> list[float]:
    for u, v, own in graph.edges(data=name):
        if own is None:
            raise InputError(f"the edge from {u!r} to {v!r} has no attribute {name!r}")
    return [own for *_, own in graph.edges(data=name)]


def _arcs(pairs: Ints, size: int, probability: Any, directed: bool) -> Arcs:
    """The arcs with their chances, without loops.

    Influence crosses an edge at most once, so one toss can serve both ways if they are alike.
    """
    is_kept, both_ways = pairs[:, 0] != pairs[:, 1], not directed
    if isinstance(probability, str):
        if probability != IN_DEGREE:
            raise InputError(f"the probability {probability!r} is no number, and not {IN_DEGREE!r}")
        pairs = pairs[is_kept] if directed else np.vstack([pairs[is_kept], pairs[is_kept, ::-1]])
        chances, both_ways = 1 / np.bincount(pairs[:, 1])[pairs[:, 1]], False
    else:
        if np.isscalar(probability):
            probability = np.full(len(pairs), checks.amount(probability, "the probability"))
        chances = checks.amounts(np.asarray(probability), range(len(pairs)), "probability", "edge")
        for k in np.flatnonzero(chances > 1)[:1]:
            raise InputError(f"probability[{k}] {checks.complaint(chances[k], 1.0)}")
        pairs, chances = pairs[is_kept], chances[is_kept]
    return Arcs(np.ascontiguousarray(pairs, np.uint32), chances, size, both_ways)
