"""A binary heap in two arrays, with the largest key on top."""

from skp_or.compiled.arrays import Floats, Indices
from skp_or.compiled.jit import kernel


@kernel
def sift_down(keys: Floats, items: Indices, k: int, count: int) -> None:
    """Move the key at position k down until the first `count` form a heap."""
    key, item = keys[k], items[k]
    while 2 * k + 1 < count:
        child = 2 * k + 1
        if child + 1 < count:
            child += keys[child + 1] > keys[child]
        if keys[child] <= key:
            break
        keys[k], items[k] = keys[child], items[child]
        k = child
    keys[k], items[k] = key, item


@kernel
def sift_up(keys: Floats, items: Indices, k: int) -> None:
    """Move the key at position k up to its place in the heap."""
    key, item = keys[k], items[k]
    while k > 0 and keys[(k - 1) // 2] < key:
        keys[k], items[k] = keys[(k - 1) // 2], items[(k - 1) // 2]
        k = (k - 1) // 2
    keys[k], items[k] = key, item
