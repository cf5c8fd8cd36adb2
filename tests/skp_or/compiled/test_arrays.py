import numpy as np

from skp_or.compiled import arrays, simd
from skp_or.compiled.arrays import Record, scratch, table


class Switch(Record):
    on: bool


def test_what_kernels_write_shares_no_cache_line():
    arrays = [
        array
        for size in range(1, 40)
        for array in (scratch(size, np.uint32), table(Switch, size), simd.zeros(size))
    ]
    lines = [
        line
        for array in arrays
        for line in range(
            array.ctypes.data // 128, (array.ctypes.data + array.nbytes - 1) // 128 + 1
        )
    ]
    assert len(lines) == len(set(lines))


def test_a_whole_field_holds_an_address_where_numpy_s_int_does_not():
    class Part(arrays.Record):
        code: np.int32  # What `int` means to NumPy 1 on Windows.

    assert Part(code=2**47).code == 2**47
