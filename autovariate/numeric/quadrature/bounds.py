"""Quick bounds on the parts of a formula over one stretch of x.

They are mpmath's intervals, whose exponents never underflow. On a single stretch they cost a fiftieth of the array
enclosures of `numeric.interval`, which serve here for the special functions only.
"""

from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from mpmath import libmp
from mpmath.libmp import finf, fninf, fone, fzero, mpf_gt, mpf_lt

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.interval.formula import enclose

Range = tuple[Any, Any]  # mpmath's raw floats

BITS = 64
ANY: Range = (fninf, finf)
_VAST = libmp.from_int(2**60)  # exp is slow beyond this
_WAVE: Range = (libmp.fnone, fone)


def least(a: Any, b: Any) -> Any:
    return a if mpf_lt(a, b) else b


def most(a: Any, b: Any) -> Any:
    return a if mpf_gt(a, b) else b


def total(ranges: list[Range]) -> Range:
    return reduce(lambda a, b: libmp.mpi_add(a, b, BITS), ranges)


def hull(ranges: list[Range]) -> Range:
    return reduce(least, (low for low, _ in ranges)), reduce(most, (high for _, high in ranges))


def between(low: Fraction | float, high: Fraction | float) -> Range:
    def end(value: Fraction | float, rounding: str) -> Any:
        if isinstance(value, Fraction):
            return libmp.from_rational(value.numerator, value.denominator, BITS, rounding)
        return libmp.from_float(float(value))

    return end(low, "f"), end(high, "c")


@lru_cache(maxsize=16384)
def of_constant(node: Node) -> Range:
    value = precise.constant(node)
    return between(value, value) if isinstance(value, Fraction) else ANY


def of_call(node: Node, args: list[Range], low: float, high: float) -> Range:
    """Bounds on `node` from those on its arguments. What may not be real has none."""
    match node.op:
        case "add":
            return total(args)
        case "mul":
            return reduce(lambda a, b: libmp.mpi_mul(a, b, BITS), args)
        case "pow":
            return _power(args[0], args[1], node.args[1].rational)
        case "exp":
            return _exp(args[0])
        case "log":
            return _log(args[0])
        case "abs":
            return libmp.mpi_abs(args[0], BITS)
        case "min" | "max":
            pick = least if node.op == "min" else most
            return reduce(pick, (arg[0] for arg in args)), reduce(pick, (arg[1] for arg in args))
        case "sin" | "cos" | "sign":
            return ANY if args[0] == ANY else _WAVE
    return _enclosed(node, low, high)


def _exp(power: Range) -> Range:
    low, high = power
    small = libmp.mpf_neg(_VAST)
    low, high = (
        fninf if mpf_lt(low, small) else least(low, _VAST),
        finf if mpf_gt(high, _VAST) else most(high, small),
    )
    return libmp.mpi_exp((low, high), BITS)


def _log(value: Range) -> Range:
    return ANY if mpf_lt(value[0], fzero) else libmp.mpi_log(value, BITS)


def _power(base: Range, exponent: Range, exact: Fraction | None) -> Range:
    if exact is not None and exact.denominator == 1 and abs(exact) < 2**20:
        return libmp.mpi_pow_int(base, int(exact), BITS)
    return ANY if mpf_lt(base[0], fzero) else _exp(libmp.mpi_mul(exponent, _log(base), BITS))


def _enclosed(node: Node, low: float, high: float) -> Range:
    if not np.isfinite(high - low):
        return ANY
    start, end = np.nextafter([[low], [high]], [[-np.inf], [np.inf]])
    found = enclose(node, start, start / 2 + end / 2, end)
    small, large = _exp(between(found.low[0], found.high[0]))
    sign = found.sign[0]
    return small if sign > 0 else libmp.mpf_neg(large), libmp.mpf_neg(small) if sign < 0 else large
