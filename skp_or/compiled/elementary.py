"""The square root and the logarithm, of a number or of eight at once."""

from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from skp_or.compiled.jit import kernel
from skp_or.compiled.simd import where


def _of_each(emit: Callable[[Any, Any], Any]) -> Callable[[float], float]:
    def typed(_: Any, number: Any) -> Any:
        return number(number), lambda context, builder, signature, values: emit(builder, values[0])

    return cast(Callable[[float], float], intrinsic(typed))


def _whole_like(number: Any, bits: int) -> Any:
    whole = ir.IntType(bits)
    return ir.VectorType(whole, number.type.count) if hasattr(number.type, "count") else whole


def _constant(kind: Any, value: int) -> Any:
    return kind([value] * kind.count if hasattr(kind, "count") else value)


@_of_each
def sqrt(builder: Any, number: Any) -> Any:
    """The square root, as LLVM's own instruction."""
    name = (
        f"llvm.sqrt.v{number.type.count}f64" if hasattr(number.type, "count") else "llvm.sqrt.f64"
    )
    kind = ir.FunctionType(number.type, [number.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [number])


@_of_each
def _power_below(builder: Any, number: Any) -> Any:
    """The largest power of two up to a positive number."""
    kind = _whole_like(number, 64)
    return builder.bitcast(
        builder.and_(builder.bitcast(number, kind), _constant(kind, 2047 << 52)), number.type
    )


@_of_each
def _exponent(builder: Any, number: Any) -> Any:
    kind = _whole_like(number, 64)
    bits = builder.lshr(builder.bitcast(number, kind), _constant(kind, 52))
    bits = builder.sub(bits, _constant(kind, 1023))
    return builder.sitofp(builder.trunc(bits, _whole_like(number, 32)), number.type)


@kernel
def log1p(x: float) -> float:
    """ln(1 + x), to full relative precision for x >= 0.

    It is computed as k ln 2 + 2 atanh(q), with q below 0.172.
    """
    power = _power_below((1.0 + x) * 2**0.5)
    q = where(power > 1.5, 1.0 + x - power, x) / (1.0 + x + power)
    y = q * q
    tail = 1 / 13 + y * (1 / 15 + y * (1 / 17 + y * (1 / 19 + y * (1 / 21))))
    series = 1.0 + y * (1 / 3 + y * (1 / 5 + y * (1 / 7 + y * (1 / 9 + y * (1 / 11 + y * tail)))))
    return 0.6931471805599453 * _exponent(power) + 2.0 * q * series
