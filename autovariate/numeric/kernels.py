"""The compiled sampling loops. They serve every distribution, and are cached on disk.

Each does the same arithmetic in the same order as its NumPy twin, so a seed gives the same bits on either path.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from autovariate.numeric.quantile_table import BITS, BRANCH, HALF_KEY

_U = np.uint64
_SHIFT, _BITS, _HALF_KEY = _U(52 - BITS), _U(BITS), _U(HALF_KEY)
_MANTISSA, _ONE_BITS = _U(2**52 - 1), _U(1023 << 52)


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # no folder that the cache may be written to
        return numba.njit(nogil=True)(function)


@numba.njit(inline="always")
def _horner(flat: Any, row: Any, z: float) -> Any:
    at = row * _U(6)
    high = (flat[at + _U(5)] * z + flat[at + _U(4)]) * z + flat[at + _U(3)]
    return ((high * z + flat[at + _U(2)]) * z + flat[at + _U(1)]) * z + flat[at]


@_compiled
def quantiles(u: Any, out: Any, flat: Any, last: int, low: float, high: float, missed: Any) -> int:
    """Fill `out` from the table. Returns how many places it left in `missed`, for the exact quantile."""
    count = 0
    for i in range(u.size):
        bits = np.float64(min(u[i], 1.0 - u[i])).view(np.uint64)
        row = _U(2) * min(_HALF_KEY - (bits >> _SHIFT), _U(last)) + _U(u[i] > 0.5)
        z = _U(((bits << _BITS) & _MANTISSA) | _ONE_BITS).view(np.float64) - 1.0
        x = _horner(flat, row, z)
        if not low <= x <= high:
            while x != x and flat[row * _U(6) + _U(1)] > 0:
                child = np.floor(z * BRANCH)
                z = z * BRANCH - child
                row = _U(flat[row * _U(6) + _U(1)] + child)
                x = _horner(flat, row, z)
            if x != x:
                missed[count] = i
                count += 1
            x = min(max(x, low), high)
        out[i] = x
    return count


@_compiled
def guided(u: Any, out: Any, guide: Any, levels: Any, first: int, missed: Any) -> int:
    """Fill `out` from a guide table, whose first and last entries stand for all that lies outside it."""
    count = 0
    size, inner = float(guide.size), _U(levels.size - 2)
    for i in range(u.size):
        j = _U(guide[_U(np.int64(u[i] * size))])
        while levels[j] < u[i]:
            j += _U(1)
        out[i] = first + np.int64(j)
        if j - _U(1) >= inner:
            missed[count] = i
            count += 1
    return count
