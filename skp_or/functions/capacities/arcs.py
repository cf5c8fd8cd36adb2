"""The ways to serve customers from sites with capacities, in terms of what they cost."""

import math
from typing import Any, NamedTuple

import numpy as np

from skp_or.compiled.arrays import Flags, Floats, Indices, Ints


class Arcs(NamedTuple):
    """Each customer's arcs, the cheapest first. A profit is a negative cost.

    Customer i has the arcs from starts[i] up to starts[i + 1].
    """

    starts: Ints
    customers: Indices  # By arc, as are the next two.
    sites: Indices
    costs: Floats  # Of serving the whole customer.
    demands: Floats  # By customer, as is the next.
    unserved: Floats  # What the whole customer costs without a site; infinity if it needs one.
    capacities: Floats

    def only(self, kept: Flags) -> "Arcs":
        """The same customers and sites, with only some of the arcs."""
        starts = np.append(0, np.cumsum(kept))[self.starts]
        return Arcs(starts, self.customers[kept], self.sites[kept], self.costs[kept], *self[4:])

    def cheapest(self) -> Floats:
        """The least that each customer can cost."""
        firsts = np.append(self.costs, 0.0)[self.starts[:-1]]
        return np.where(np.diff(self.starts) > 0, firsts, self.unserved)

    def dearest(self) -> Floats:
        """The most that each customer can cost, if those that need a site have one."""
        lasts = np.append(self.costs, 0.0)[self.starts[1:] - 1] * (np.diff(self.starts) > 0)
        return np.where(self.unserved < math.inf, self.unserved, lasts)

    def between(self, customers: Any, sites: Any) -> Ints:
        """The arcs between these customers and these sites, as far as there are any."""
        n = len(self.capacities)
        wanted = customers.astype(np.int64) * n + sites
        return np.flatnonzero(np.isin(self.customers.astype(np.int64) * n + self.sites, wanted))

    def with_allowance(self, allowance: float) -> "Arcs":
        """The arcs with a further site, which serves so much of what must be served, for free."""
        needy = np.flatnonzero((self.unserved == math.inf) & (self.demands > 0))
        cells = (
            np.append(self.customers, needy),
            np.append(self.sites, np.full(len(needy), len(self.capacities))),
            np.append(self.costs, np.zeros(len(needy))),
        )
        return new_arcs(*cells, self.demands, self.unserved, np.append(self.capacities, allowance))

    def with_copies(self, originals: Ints) -> "Arcs":
        """The arcs to copies of the sites. The originals never fall."""
        counts = np.bincount(originals, minlength=len(self.capacities))
        each = np.repeat(np.arange(len(self.sites)), counts[self.sites])
        ranks = np.arange(len(each)) - np.searchsorted(each, each)
        sites = np.searchsorted(originals, self.sites[each]) + ranks
        starts, cells = (
            np.searchsorted(each, self.starts),
            (self.customers[each], sites.astype("u4")),
        )
        return Arcs(starts, *cells, self.costs[each], *self[4:6], self.capacities[originals])


def new_arcs(
    customers: Any, sites: Any, costs: Floats, demands: Floats, unserved: Floats, capacities: Floats
) -> Arcs:
    """Sort arcs by customer and cost. Those that are no better than going unserved are left out."""
    order = np.flatnonzero(costs < unserved[customers])
    order = order[np.lexsort((costs[order], customers[order]))]
    customers, sites = customers[order].astype(np.uint32), sites[order].astype(np.uint32)
    starts = np.searchsorted(customers, np.arange(len(demands) + 1))
    return Arcs(starts, customers, sites, costs[order], demands, unserved, capacities)


class Flows(NamedTuple):
    """Who is served where: the arcs that are used, and the share of its customer that each has."""

    customers: Indices
    sites: Indices
    costs: Floats
    shares: Floats

    @classmethod
    def along(cls, arcs: Arcs, used: Ints, shares: Floats, n: int) -> "Flows":
        """The flows on some arcs, without those to a further site beyond the first n."""
        kept = (arcs.sites[used] < n) & (shares > 0)
        used = used[kept]
        return cls(arcs.customers[used], arcs.sites[used], arcs.costs[used], shares[kept])

    def of_whole_customers(self) -> "Flows":
        """Only the flows that carry all of a customer."""
        return self.only(self.shares == 1)

    def only(self, kept: Flags) -> "Flows":
        """Some of the flows."""
        return Flows(self.customers[kept], self.sites[kept], self.costs[kept], self.shares[kept])

    def at(self, originals: Ints) -> "Flows":
        """The flows to copies of sites, as flows to those sites."""
        return self._replace(sites=originals[self.sites].astype(np.uint32))

    def matrix(self, count: int, n: int) -> Any:
        """The shares as a scipy.sparse array of so many customers by n sites."""
        from scipy.sparse import csr_array

        return csr_array((self.shares, (self.customers, self.sites)), (count, n))

    def missing(self, count: int) -> Floats:
        """The share of each of so many customers that is not served."""
        missing = 1 - np.bincount(self.customers, self.shares, count)
        return np.where(missing > 1e-13, missing, 0.0)

    def loads(self, demands: Floats, n: int) -> Floats:
        """The demand that each of n sites serves."""
        return np.bincount(self.sites, self.shares * demands[self.customers], n).astype(float)
