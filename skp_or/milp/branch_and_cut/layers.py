"""Facility location as coverage: a customer's offers, cut into layers.

A layer lies between two successive offers, and is won by any site that makes the higher one or
better. Weighted coverage is the case of one layer for each customer.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array

from skp_or.compiled.arrays import Floats, Ints
from skp_or.functions.storage.offers import SortedRows


class Layers:
    """The layers above each customer's floor. What lies below the floor is won for nothing.

    Attributes:
        rows: each layer's customer.
        tops: the offer at its top.
        thicknesses: what winning it adds.
        counts: how many sites win it.
    """

    def __init__(self, offers: SortedRows, floors: Floats, n: int) -> None:
        starts, entries, owners = offers.starts.astype(np.int64), offers.entries, offers.owners()
        following = np.append(entries[1:], 0.0)
        following[starts[1:][starts[1:] > starts[:-1]] - 1] = 0.0
        thickness = entries - np.maximum(following, floors[owners])
        last = np.flatnonzero(thickness > 0)
        self._sites, self._n = offers.sites.astype(np.int64), n
        self._begins, self._ends = starts[owners[last]], last + 1
        self.rows, self.tops, self.thicknesses = owners[last], entries[last], thickness[last]
        self.counts = self._ends - self._begins

    def covers(self, fractions: Floats) -> Floats:
        """For each layer, the sum of its sites' fractions."""
        sums = np.append(0.0, np.cumsum(fractions[self._sites]))
        covers: Floats = sums[self._ends] - sums[self._begins]
        return covers

    def matrix(self, layers: Ints) -> Any:
        """A 0/1 matrix of some layers by the sites that win them."""
        starts = np.append(0, np.cumsum(self.counts[layers]))
        shifts = np.repeat(self._begins[layers] - starts[:-1], self.counts[layers])
        sites = self._sites[np.arange(starts[-1]) + shifts]
        return csr_array((np.ones(len(sites)), sites, starts), (len(layers), self._n))
