"""The compiled sampling loops. They serve every distribution, and are cached on disk.

Each does the same arithmetic in the same order as its NumPy twin, so a seed gives the same bits on either path. Work
goes in short strips, one simple loop at a time, which LLVM vectorises.

A kernel reads its uniforms from `given`. If `state` is not empty, it makes them itself, as NumPy's PCG64 would, and
moves `state` on. What a table cannot answer is listed in `missed` and `missed_u`, and the count is returned.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache

from autovariate.numeric.tables.sizes import BRANCH

_U = np.uint64
_STRIP = 256
_MANTISSA, _ONE_BITS, _LOW_HALF = _U(2**52 - 1), _U(1023 << 52), _U(2**32 - 1)
_PCG_HIGH, _PCG_LOW = _U(0x2360ED051FC65DA4), _U(0x4385DF649FCCF645)  # PCG64's multiplier


class _Cache(FunctionCache):
    """Numba's, except that a damaged file or a full disk costs only a compilation."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # a damaged pickle fails in any way
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def kernel(function: Callable[..., Any]) -> Any:
    compiled = numba.njit(nogil=True)(function)
    with suppress(RuntimeError):  # no folder that the cache may be written to
        compiled._cache = _Cache(function)  # what cache=True sets
    return compiled


@numba.njit(inline="always")
def _affine(high: Any, low: Any, times_high: Any, times_low: Any, plus_high: Any, plus_low: Any) -> Any:
    """state*times + plus in 128 bits, from 32-bit products, which vector units have."""
    a0, a1, b0, b1 = low & _LOW_HALF, low >> _U(32), times_low & _LOW_HALF, times_low >> _U(32)
    bottom = a0 * b0
    left = a1 * b0 + (bottom >> _U(32))
    right = a0 * b1 + (left & _LOW_HALF)
    product = (right << _U(32)) | (bottom & _LOW_HALF)
    total = product + plus_low
    carry = a1 * b1 + (left >> _U(32)) + (right >> _U(32)) + _U(total < product)
    return carry + high * times_low + low * times_high + plus_high, total


@numba.njit
def _lanes(state: Any) -> Any:
    """The next _STRIP states, and the map that moves a state _STRIP steps on."""
    highs, lows, jump = np.empty(_STRIP, np.uint64), np.empty(_STRIP, np.uint64), np.empty(4, np.uint64)
    if state.size:
        high, low, times_high, times_low, plus_high, plus_low = state[0], state[1], _U(0), _U(1), _U(0), _U(0)
        for i in range(_STRIP):
            high, low = _affine(high, low, _PCG_HIGH, _PCG_LOW, state[2], state[3])
            times_high, times_low = _affine(times_high, times_low, _PCG_HIGH, _PCG_LOW, _U(0), _U(0))
            plus_high, plus_low = _affine(plus_high, plus_low, _PCG_HIGH, _PCG_LOW, state[2], state[3])
            highs[i], lows[i] = high, low
        jump[0], jump[1], jump[2], jump[3] = times_high, times_low, plus_high, plus_low
    return highs, lows, jump


@numba.njit
def _next_strip(state: Any, highs: Any, lows: Any, jump: Any, u: Any) -> None:
    state[0], state[1] = highs[u.size - 1], lows[u.size - 1]
    times_high, times_low, plus_high, plus_low = jump[0], jump[1], jump[2], jump[3]
    for i in range(u.size):
        high, low = highs[i], lows[i]
        mixed, turn = high ^ low, high >> _U(58)
        word = (mixed >> turn) | (mixed << ((_U(64) - turn) & _U(63)))
        u[i] = np.int64(word >> _U(11)) * 2.0**-53
        highs[i], lows[i] = _affine(high, low, times_high, times_low, plus_high, plus_low)


@numba.njit
def _uniforms_for(state: Any, highs: Any, lows: Any, jump: Any, own: Any, given: Any) -> Any:
    if not state.size:
        return given
    _next_strip(state, highs, lows, jump, own)
    return own


@kernel
def uniforms(state: Any, out: Any) -> None:
    highs, lows, jump = _lanes(state)
    for start in range(0, out.size, _STRIP):
        _next_strip(state, highs, lows, jump, out[start : start + _STRIP])


@numba.njit(inline="always")
def _horner(flat: Any, row: Any, z: float) -> Any:
    at = row * _U(6)
    high = (flat[at + _U(5)] * z + flat[at + _U(4)]) * z + flat[at + _U(3)]
    return ((high * z + flat[at + _U(2)]) * z + flat[at + _U(1)]) * z + flat[at]


@kernel
def quantiles(
    state: Any,
    given: Any,
    out: Any,
    missed: Any,
    missed_u: Any,
    flat: Any,
    cell_bits: int,
    last: int,
    low: float,
    high: float,
) -> int:
    highs, lows, jump = _lanes(state)
    own, rows, zs, count = np.empty(_STRIP), np.empty(_STRIP, np.uint64), np.empty(_STRIP), 0
    up, down, half_key = _U(cell_bits), _U(52 - cell_bits), _U(1022 << cell_bits)
    for start in range(0, out.size, _STRIP):
        x = out[start : start + _STRIP]
        u = _uniforms_for(state, highs, lows, jump, own[: x.size], given[start : start + _STRIP])
        for i in range(x.size):
            bits = np.float64(min(u[i], 1.0 - u[i])).view(np.uint64)
            rows[i] = _U(2) * min(half_key - (bits >> down), _U(last)) + _U(u[i] > 0.5)
            zs[i] = _U(((bits << up) & _MANTISSA) | _ONE_BITS).view(np.float64) - 1.0
        for i in range(x.size):
            x[i] = _horner(flat, rows[i], zs[i])
        odd = 0
        for i in range(x.size):
            odd += not ((x[i] >= low) & (x[i] <= high))
        for i in range(x.size if odd else 0):
            if low <= x[i] <= high:
                continue
            value, row, z = x[i], rows[i], zs[i]
            while value != value and flat[row * _U(6) + _U(1)] > 0:
                child = np.floor(z * BRANCH)
                z, row = z * BRANCH - child, _U(flat[row * _U(6) + _U(1)] + child)
                value = _horner(flat, row, z)
            if value != value:
                missed[count], missed_u[count] = start + i, u[i]
                count += 1
            x[i] = min(max(value, low), high)
    return count


@numba.njit(inline="always")
def _search(guide: Any, levels: Any, u: float) -> Any:
    """The first level that reaches u."""
    j = _U(guide[_U(np.int64(u * guide.size))])
    if guide.size < 8 * levels.size:  # a crowded table: steps with no branch to mispredict
        j += _U(levels[j] < u)
        j += _U(levels[j] < u)
    while levels[j] < u:
        j += _U(1)
    return j


@kernel
def interpolated(
    state: Any, given: Any, out: Any, missed: Any, missed_u: Any, guide: Any, levels: Any, lines: Any, near_one: float
) -> int:
    highs, lows, jump = _lanes(state)
    own, count = np.empty(_STRIP), 0
    for start in range(0, out.size, _STRIP):
        x = out[start : start + _STRIP]
        u = _uniforms_for(state, highs, lows, jump, own[: x.size], given[start : start + _STRIP])
        for i in range(x.size):
            if 0 < u[i] <= near_one:
                at = _U(4) * (_search(guide, levels, u[i]) - _U(1))
                x[i] = min((u[i] - lines[at]) * lines[at + _U(1)] + lines[at + _U(2)], lines[at + _U(3)])
            else:
                missed[count], missed_u[count] = start + i, u[i]
                count += 1
    return count


@kernel
def guided(state: Any, given: Any, out: Any, missed: Any, missed_u: Any, guide: Any, levels: Any, first: int) -> int:
    """The first and last entries of `levels` stand for all that lies outside the table."""
    highs, lows, jump = _lanes(state)
    own, inner, count = np.empty(_STRIP), _U(levels.size - 2), 0
    for start in range(0, out.size, _STRIP):
        k = out[start : start + _STRIP]
        u = _uniforms_for(state, highs, lows, jump, own[: k.size], given[start : start + _STRIP])
        for i in range(k.size):
            j = _search(guide, levels, u[i])
            k[i] = first + np.int64(j)
            if j - _U(1) >= inner:
                missed[count], missed_u[count] = start + i, u[i]
                count += 1
    return count


@kernel
def aliased(u: Any, out: Any, keep: Any, pairs: Any) -> None:
    size = float(keep.size)
    for i in range(u.size):
        place = u[i] * size
        column = np.int64(place)
        out[i] = pairs[np.uint64(2 * column + (place - column >= keep[np.uint64(column)]))]
