"""Samples a cascade's live arcs, and collects for each vertex the set of those that reach it.

Equal sets are kept once, with a count. If a scenario has a giant component, thousands of large sets
share all that reaches it. That shared set is their hub, and each keeps only its further members.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Indices, Ints, Record, Table, table
from skp_or.compiled.jit import entry, kernel
from skp_or.memory import check_memory

NO_HUB = -1
_PIVOTS, _LEAST_SAVED = 4, 2500  # So many vertices are tried for a hub that saves so many entries.
_BACKWARD, _FORWARD = 0, 1
_BYTES_PER_ENTRY = 40  # In all the forms that a solve needs.


class Arcs(NamedTuple):
    """A graph whose arcs each live with a chance. If `both_ways`, one toss decides both ways."""

    ends: Indices  # Rows of tail and head.
    chances: Floats
    size: int
    both_ways: bool

    def scenarios(self, count: int, seed: list[int]) -> Iterator[Indices]:
        """The live arcs of each scenario, as tail, head, tail, head and so on."""
        random, total = np.random.default_rng(seed), len(self.chances)
        most = float(self.chances.max(initial=0))
        is_even = most == self.chances.min(initial=1)
        for _ in range(count):
            live = _each_with_chance(random, total, most)
            if not is_even:
                live = live[most * random.random(len(live)) < self.chances[live]]
            ends = self.ends.take(live, axis=0)
            yield (np.hstack([ends, ends[:, ::-1]]) if self.both_ways else ends).ravel()


def _each_with_chance(random: np.random.Generator, total: int, chance: float) -> Ints:
    """Each number below the total with this chance. It draws only the gaps between them."""
    if not 0 < chance < 1:
        return np.arange(total if chance else 0)
    drawn, rate = np.array([-1]), -math.log1p(-chance)
    while drawn[-1] < total:
        gaps = random.standard_exponential(int(1.1 * chance * total) + 10).clip(
            0, rate * total + rate
        )
        drawn = np.append(drawn, drawn[-1] + np.cumsum((gaps / rate).astype(np.int64) + 1))
    return drawn[1 : np.searchsorted(drawn, total)]


class Vertex(Record):
    """A vertex in the present scenario."""

    key: int  # Random; a set's hash is the sum of its members'.
    linked: int  # The last scenario in which a live arc has touched it.
    ins: int
    outs: int
    seen: int  # The last search that has reached it.
    above: int  # The last scenario in which it has reached the hub's pivot,
    below: int  # and the last in which the pivot has reached it.
    alone: int  # Minus the number of scenarios in which another has reached it.


class Row(Record):
    """A distinct set. Its members end where those of the next begin."""

    start: int
    count: int
    hub: int  # The row whose members it also has.
    key: int


class SampleState(Record):
    """The scalars of a `Sample`."""

    scenario: int = 0
    searches: int = 0
    reached: int = 0  # How many vertices have a live arc into them,
    done: int = 0  # and how many of those have their set.
    hub: int = NO_HUB
    rows: int = 0


class Sample(NamedTuple):
    """The sets so far, and the present scenario's live arcs as linked lists."""

    vertices: Table[Vertex]
    firsts: Ints  # For 2 v + a direction: a place in the arcs that holds a neighbour of v; or -1.
    following: Ints  # The next such place.
    reached: Indices
    queue: Indices
    rows: Table[Row]
    members: Indices
    slots: Indices  # A hash table of rows, from 1.
    at: SampleState


class Sets(NamedTuple):
    """The distinct sets of a sample, as the rows of a sparse matrix."""

    starts: Ints
    members: Indices
    counts: Ints
    hubs: Ints


def _new_sample(arcs: Arcs) -> Sample:
    n, vertices = arcs.size, table(Vertex, arcs.size)
    vertices["key"][:] = np.random.default_rng(0).integers(2**62, size=n)
    lists = np.zeros(2 * n, np.int64), np.zeros(4 * len(arcs.chances), np.int64)
    queues = np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    members, slots = np.zeros(4 * n, np.uint32), np.zeros(2048, np.uint32)
    return Sample(vertices, *lists, *queues, table(Row, 1024), members, slots, SampleState())


def reaching_sets(arcs: Arcs, samples: int, seed: int) -> Sets:
    """Each distinct set of the vertices that reach some vertex in some scenario."""
    sample = _new_sample(arcs)
    for live in arcs.scenarios(samples, [seed, 0]):
        _link(sample, live)
        while not _add_sets(sample, live):
            sample = _with_more_room(sample)
    rows, alone = sample.rows[: sample.at.rows + 1], samples + sample.vertices["alone"]
    size, singles = rows["start"][-1], np.flatnonzero(alone)
    return Sets(
        np.append(rows["start"], size + 1 + np.arange(len(singles))),
        np.append(sample.members[:size], singles.astype(np.uint32)),
        np.append(rows["count"][:-1], alone[singles]),
        np.append(rows["hub"][:-1], np.full(len(singles), NO_HUB)),
    )


def _with_more_room(sample: Sample) -> Sample:
    rows, used = sample.rows, int(sample.rows[sample.at.rows].start)
    what = f"the sample's sets have over {used:,} members"
    check_memory(_BYTES_PER_ENTRY * (used + sample.at.rows), what, "draw fewer samples")
    if sample.at.rows + 3 < len(rows):
        members = np.zeros(2 * len(sample.members), np.uint32)
        members[:used] = sample.members[:used]
        return sample._replace(members=members)
    more = table(Row, 4 * len(rows))
    np.asarray(more)[: len(rows)] = rows
    _enter_all(sample := sample._replace(rows=more, slots=np.zeros(2 * len(more), np.uint32)))
    return sample


def spreads(arcs: Arcs, seeds: list[int], samples: int, seed: int) -> Ints:
    """How many vertices these seeds reach in each of some scenarios that no sample has."""
    sample, counts = _new_sample(arcs), []
    for live in arcs.scenarios(samples, [seed, 1]):
        _link(sample, live)
        sample.queue[: len(seeds)] = seeds
        counts.append(_spread(sample, live, len(seeds)))
    return np.array(counts, np.int64)


@entry
def _link(sample: Sample, live: Indices) -> None:
    """Begin a scenario with these live arcs."""
    at = sample.at
    at.scenario, at.reached, at.done, at.hub = at.scenario + 1, 0, -1, NO_HUB
    for place in range(len(live)):
        v, is_head = live[place], place & 1
        vertex = sample.vertices[v]
        if vertex.linked != at.scenario:
            vertex.linked, vertex.ins, vertex.outs = at.scenario, 0, 0
            sample.firsts[2 * v] = sample.firsts[2 * v + 1] = -1
        if is_head and vertex.ins == 0:
            sample.reached[at.reached], vertex.alone = v, vertex.alone - 1
            at.reached += 1
        vertex.ins, vertex.outs = vertex.ins + is_head, vertex.outs + 1 - is_head
        own = 2 * v + (_BACKWARD if is_head else _FORWARD)
        sample.following[place ^ 1], sample.firsts[own] = sample.firsts[own], place ^ 1


@kernel
def _search(sample: Sample, live: Indices, size: int, direction: int, skips_hub: bool) -> int:
    """Add to the queue's first vertices all that they reach, and return how many it then has."""
    at, vertices, done = sample.at, sample.vertices, 0
    at.searches += 1
    for v in sample.queue[:size]:
        vertices[v].seen = at.searches
    while done < size:
        v, done = sample.queue[done], done + 1
        place = sample.firsts[2 * v + direction] if vertices[v].linked == at.scenario else -1
        while place >= 0:
            other = vertices[live[place]]
            if other.seen != at.searches and not (skips_hub and other.above == at.scenario):
                other.seen, sample.queue[size], size = at.searches, live[place], size + 1
            place = sample.following[place]
    return size


@entry
def _spread(sample: Sample, live: Indices, seeds: int) -> int:
    return _search(sample, live, seeds, _FORWARD, False)


@entry
def _add_sets(sample: Sample, live: Indices) -> bool:
    """Go on with the scenario's sets. Returns False if they need more room."""
    at = sample.at
    while at.done < at.reached:
        used = sample.rows[at.rows].start
        if at.rows + 3 >= len(sample.rows) or used + len(sample.queue) > len(sample.members):
            return False
        if at.done < 0:
            _find_hub(sample, live)
        else:
            v = sample.queue[0] = sample.reached[at.done]
            is_below = sample.vertices[v].below == at.scenario
            row = at.hub
            if not (is_below and sample.vertices[v].above == at.scenario):
                size = _search(sample, live, 1, _BACKWARD, is_below)
                row = _row_of_queue(sample, size, at.hub if is_below else NO_HUB)
            sample.rows[row].count += 1
        at.done += 1
    return True


@kernel
def _find_hub(sample: Sample, live: Indices) -> None:
    """Of the busiest vertices, take the one that reaches and is reached by most as the pivot."""
    at, vertices, pivot, most = sample.at, sample.vertices, -1, _LEAST_SAVED
    for _ in range(_PIVOTS):
        v = _busiest(sample)
        if v < 0 or (pivot >= 0 and 16 * most > at.reached * at.reached):
            break
        sample.queue[0], vertices[v].outs = v, 0
        saved = _search(sample, live, 1, _FORWARD, False)
        saved *= _search(sample, live, 1, _BACKWARD, False)
        if saved > most:
            pivot, most = v, saved
    if pivot >= 0:
        sample.queue[0] = pivot
        for v in sample.queue[: _search(sample, live, 1, _FORWARD, False)]:
            vertices[v].below = at.scenario
        above = _search(sample, live, 1, _BACKWARD, False)
        at.hub = _row_of_queue(sample, above, NO_HUB)
        for v in sample.queue[:above]:
            vertices[v].above = at.scenario


@kernel
def _busiest(sample: Sample) -> int:
    """The vertex with the most pairs of a live arc in and one out; -1 if none has two."""
    busiest, most = -1, 1
    for v in sample.reached[: sample.at.reached]:
        pairs = sample.vertices[v].ins * sample.vertices[v].outs
        if pairs > most:
            busiest, most = v, pairs
    return busiest


@kernel
def _first_slot(sample: Sample, key: int) -> int:
    return (key >> 20) & (len(sample.slots) - 1)


@kernel
def _row_of_queue(sample: Sample, size: int, hub: int) -> int:
    """The row of the set that the latest search has left in the queue. A new set gets one."""
    at, rows, key = sample.at, sample.rows, hub * 6364136223846793005
    for v in sample.queue[:size]:
        key += sample.vertices[v].key
    slot = _first_slot(sample, key)
    while sample.slots[slot] > 0:
        k = sample.slots[slot] - 1
        if rows[k].key == key and rows[k].hub == hub and _is_latest(sample, k, size):
            return int(k)
        slot = (slot + 1) & (len(sample.slots) - 1)
    new = rows[at.rows]
    for k in range(size):
        sample.members[new.start + k] = sample.queue[k]
    new.hub, new.key, rows[at.rows + 1].start = hub, key, new.start + size
    sample.slots[slot] = at.rows = at.rows + 1
    return at.rows - 1


@kernel
def _is_latest(sample: Sample, row: int, size: int) -> bool:
    """Whether a row has just the vertices that the latest search has reached."""
    first, last = sample.rows[row].start, sample.rows[row + 1].start
    same = 0
    for v in sample.members[first:last]:
        same += sample.vertices[v].seen == sample.at.searches
    return same == size == last - first


@entry
def _enter_all(sample: Sample) -> None:
    """Fill an empty hash table."""
    for k in range(sample.at.rows):
        slot = _first_slot(sample, sample.rows[k].key)
        while sample.slots[slot] > 0:
            slot = (slot + 1) & (len(sample.slots) - 1)
        sample.slots[slot] = k + 1
