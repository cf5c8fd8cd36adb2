"""The open nodes of the search with capacities, and how a node is divided."""

import itertools
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Ints
from skp_or.search.capacitated import parameters
from skp_or.search.capacitated.ascent import Ascent
from skp_or.search.capacitated.bound import UNDECIDED
from skp_or.search.side_constraints import FREE, OUT, TAKEN, States


class Parent(NamedTuple):
    """What two nodes inherit from the one that was divided into them."""

    multipliers: Floats
    fractions: Floats
    bound: float
    site: int  # The one that it has branched on; -1 for an arc.


class Node(NamedTuple):
    """An open node. Nodes are ordered by their bounds on the cost, and then the newest first."""

    bound: float
    number: int
    states: States
    parent: Parent | None = None
    used: tuple[int, ...] = ()  # The arcs that whole customers must take,
    barred: tuple[int, ...] = ()  # and those that they must not.


class Branching:
    """Divides nodes: on a site by its fraction and pseudo-costs, or else on a customer's arc."""

    def __init__(self, ascent: Ascent, copies: Ints) -> None:
        n = len(ascent.node.states)
        self._ascent, self.numbers = ascent, itertools.count(0, -1)
        self._copies = np.append(copies, -1 - np.arange(len(copies), n))
        self._rises, self._counts = np.zeros((2, 2, n))  # For leaving a site out, and taking it.

    def learn(self, node: Node) -> None:
        """Credit the branching that made this node with what it has done to the bound."""
        if (parent := node.parent) is not None and (j := parent.site) >= 0:
            at, side = self._ascent.at, int(node.states[j] == TAKEN)
            rise = max(min(at.bound, at.cutoff) - parent.bound, 0.0)
            self._rises[side, j] += rise / max(abs(side - parent.fractions[j]), 0.05)
            self._counts[side, j] += 1

    def children(self, node: Node) -> list[Node]:
        """Divide the node that was just bounded. The likelier child is last; a leaf has none."""
        relaxed = self._ascent.node
        free = np.flatnonzero(relaxed.states == FREE)
        fractions = relaxed.fractions[free].clip(0.001, 0.999)
        are_whole = not (np.abs(fractions - 0.5) < 0.5 - parameters.NEARLY_WHOLE).any()
        if relaxed.at.is_whole and are_whole and (arc := self._doubtful_arc()) is not None:
            return self._on_arc(node, arc)
        if not len(free):
            return []
        means = (self._rises.sum(axis=1) + 1e-300) / (self._counts.sum(axis=1) + 1)
        pseudo_costs = (self._rises[:, free] / means[:, None] + 1) / (self._counts[:, free] + 1)
        scores = np.sqrt(pseudo_costs[0] * pseudo_costs[1]) * fractions * (1 - fractions)
        return self._on_site(node, int(free[scores.argmax()]))

    def _parent(self, site: int) -> Parent:
        ascent = self._ascent
        return Parent(ascent.centre.copy(), ascent.node.fractions.copy(), ascent.at.bound, site)

    def _on_site(self, node: Node, j: int) -> list[Node]:
        states, parent = self._ascent.node.states, self._parent(j)
        without, with_it = states.copy(), states.copy()
        # Whatever another free copy of the site could do, this one can.
        without[j if node.barred else (self._copies == self._copies[j]) & (states == FREE)] = OUT
        with_it[j] = TAKEN
        order = (without, with_it) if parent.fractions[j] > 0.4 else (with_it, without)
        return [
            node._replace(number=next(self.numbers), states=own, parent=parent) for own in order
        ]

    def _doubtful_arc(self) -> int | None:
        """The arc of a large customer that is most in doubt, among those that are still open."""
        relaxed, arcs, shares = self._ascent.node, self._ascent.node.arcs, self.shares()
        for among in (np.flatnonzero(shares), np.arange(len(shares))):
            is_open = relaxed.decided[arcs.customers[among]] == UNDECIDED
            is_open &= ~relaxed.barred[among] & (relaxed.states[arcs.sites[among]] != OUT)
            if len(among := among[is_open]):
                doubts = (
                    shares[among] * (1.001 - shares[among]) * relaxed.sizes[arcs.customers[among]]
                )
                return int(among[doubts.argmax()])
        return None

    def shares(self) -> Floats:
        """How much each arc has been used lately, by whole customers."""
        return self._ascent.shares / self._ascent.at.arc_weight

    def _on_arc(self, node: Node, arc: int) -> list[Node]:
        relaxed = self._ascent.node
        without, with_it = relaxed.states.copy(), relaxed.states.copy()
        with_it[relaxed.arcs.sites[arc]] = TAKEN
        node = node._replace(parent=self._parent(-1))
        return [
            node._replace(number=next(self.numbers), states=without, barred=(*node.barred, arc)),
            node._replace(number=next(self.numbers), states=with_it, used=(*node.used, arc)),
        ]
