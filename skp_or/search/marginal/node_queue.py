"""Nodes that wait their turn in a best-first search, each as two sets of bits."""

from typing import NamedTuple

import numpy as np

from skp_or.compiled.arrays import Floats, Indices, Offsets, Record
from skp_or.compiled.jit import kernel, unsigned
from skp_or.search.heap import sift_down, sift_up
from skp_or.search.path import CLOSED, Path, descend, evaluate, node

_TAKEN, _FREE = 0, 1


class QueueState(Record):
    """How many nodes wait."""

    count: int = 0


class NodeQueue(NamedTuple):
    """A heap of waiting nodes, by their bounds."""

    bounds: Floats  # A heap of the first at.count.
    slots: Indices  # Where their sets are. The rest of the array lists the unused slots.
    sets: Offsets  # By slot, kind of set and word.
    at: QueueState


def new_node_queue(n: int, capacity: int) -> NodeQueue:
    """An empty queue with room for so many nodes."""
    sets = np.zeros((capacity, 2, -(-n // 64)), np.uint64)
    return NodeQueue(np.zeros(capacity), np.arange(capacity, dtype=np.uint32), sets, QueueState())


def bytes_per_node(n: int) -> int:
    """The memory that a waiting node takes."""
    return 12 + 16 * -(-n // 64)


def enlarged(old: NodeQueue, n: int, capacity: int) -> NodeQueue:
    """A copy of a queue, with room for more nodes."""
    new = new_node_queue(n, capacity)._replace(at=old.at)
    size = len(old.slots)
    new.bounds[:size], new.slots[:size], new.sets[:size] = old.bounds, old.slots, old.sets
    return new


@kernel
def _insert(queue: NodeQueue, slot: int, kind: int, j: int) -> None:
    queue.sets[slot, kind, j >> 6] |= unsigned(1) << unsigned(j & 63)


@kernel
def _holds(queue: NodeQueue, slot: int, kind: int, j: int) -> bool:
    return bool(queue.sets[slot, kind, j >> 6] >> unsigned(j & 63) & unsigned(1))


@kernel
def park(queue: NodeQueue, path: Path) -> None:
    """Move the path's node to the queue, which must have room."""
    count = queue.at.count
    slot = queue.slots[count]
    for word in range(queue.sets.shape[2]):
        queue.sets[slot, _TAKEN, word] = queue.sets[slot, _FREE, word] = 0
    for depth in range(path.at.depth):
        _insert(queue, slot, _TAKEN, path.levels[depth].pick)
    for j in path.order[: node(path).count]:
        _insert(queue, slot, _FREE, np.int64(j))  # type: ignore[arg-type]
    queue.bounds[count], queue.at.count = node(path).bound, count + 1
    sift_up(queue.bounds, queue.slots, count)
    node(path).bound = CLOSED


@kernel
def resume_best(queue: NodeQueue, path: Path) -> None:
    """Move the node with the highest bound to the path, which must be empty."""
    slots, last = queue.slots, queue.at.count - 1
    slot, root = slots[0], node(path)
    root.bound, root.count, taken = queue.bounds[0], 0, 0
    queue.bounds[0], slots[0], slots[last] = queue.bounds[last], slots[last], slot
    queue.at.count = last
    sift_down(queue.bounds, slots, 0, last)
    for kind in (_FREE, _TAKEN):
        for j in range(len(path.costs)):
            if _holds(queue, slot, kind, j):
                path.order[root.count] = j
                root.count, taken = root.count + 1, taken + (kind == _TAKEN)
    for _ in range(taken):
        position = node(path).count - 1
        descend(path, position, evaluate(path, path.order[position]))
        path.levels[path.at.depth - 1].bound = CLOSED
    path.at.work += 4 * len(path.costs)
