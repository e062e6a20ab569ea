"""The compiled sampling loops. They serve every distribution, and are cached on disk.

Each does the same arithmetic in the same order as its NumPy twin, so a seed gives the same bits on either path. Work
goes in short strips, one simple loop at a time, which LLVM vectorises. An unsigned index spares the test for
a negative one.

A kernel reads its uniforms from `given`. If `state` is not empty, it makes them itself, as NumPy's PCG64 would, and
moves `state` on. It returns the number of places that its table cannot answer, and lists as many as fit in `missed`.
Each of those places is left with the bits of its uniform.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache

from autovariate.numeric.tables.lanes import (
    PCG_LESS_ONE,
    QUANTILES,
    STRIDES,
    STRIP,
    UNIFORMS,
    affine,
    fetch_ahead,
    make_quantiles,
    make_uniforms,
    scratch,
)
from autovariate.numeric.tables.sizes import BRANCH

_U = np.uint64
_ONE, _GROUP = _U(1), _U(8)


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


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(nogil=True, **options)(function)
    with suppress(RuntimeError):  # no folder that the cache may be written to
        compiled._cache = _Cache(function)  # what cache=True sets
    return compiled


# Without Numba's runtime, code cannot allocate, but neither does it count references each time it names an array.
_bare_kernel = partial(kernel, _nrt=False)
_inlined = numba.njit(forceinline=True, _nrt=False)


@_inlined
def _strip(state: Any, given: Any, u: Any, out: Any, wrap: float) -> None:
    """A uniform in `u` for each place of `out`, less `wrap` in the upper half."""
    if not state.size:
        for i in range(out.size):
            u[i] = given[i] - (wrap if given[i] > 0.5 else 0.0)
        return
    high, low = state[0], state[1]
    step_high, step_low = affine(PCG_LESS_ONE[0], PCG_LESS_ONE[1], high, low, state[2], state[3])
    for i in range(0, out.size, UNIFORMS):
        make_uniforms(u, i, STRIDES, wrap, high, low, step_high, step_low)
        fetch_ahead(out, i)
    state[0], state[1] = affine(STRIDES[0, out.size - 1], STRIDES[1, out.size - 1], step_high, step_low, high, low)


@_bare_kernel
def uniforms(state: Any, out: Any) -> None:
    u = scratch(np.float64)
    for start in range(0, out.size, STRIP):
        x = out[start : start + STRIP]
        _strip(state, out, u, x, 0.0)
        for i in range(x.size):
            x[i] = u[i]


@_inlined
def _miss(missed: Any, count: int, out: Any, place: Any, u: float) -> int:
    out.view(np.float64)[place] = u
    if count < missed.size:
        missed[count] = place
    return count + 1


@_inlined
def _locate(signed: float, rows: Any, bits: Any) -> Any:
    """Where the row of p starts, and the place of p in its cell."""
    word, down, unit = np.float64(signed).view(np.uint64), _U(52) - bits, (bits + _U(1023)) << _U(52)
    within = _U((word & ((_ONE << down) - _ONE)) | unit)
    return _U(rows[word >> down]), within.view(np.float64) - _U(unit).view(np.float64)


@_inlined
def _horner(flat: Any, at: Any, z: float) -> Any:
    high = (flat[at + _U(5)] * z + flat[at + _U(4)]) * z + flat[at + _U(3)]
    return ((high * z + flat[at + _U(2)]) * z + flat[at + _ONE]) * z + flat[at]


@_inlined
def _polynomials(signed: Any, x: Any, left: Any, flat: Any, rows: Any, bits: Any, low: float, high: float) -> int:
    """The quantile of each p, which has a minus sign on the upper side. Returns how many are NaN, and lists them."""
    whole = x.size - x.size % QUANTILES
    make_quantiles(x, whole, signed, flat, rows, bits)
    for j in range(whole, x.size):
        at, z = _locate(signed[j], rows, bits)
        x[j] = _horner(flat, at, z)
    odd, count, i = 0, 0, _U(0)
    for j in range(x.size):
        odd += not ((x[j] >= low) & (x[j] <= high))
    for _ in range(odd):
        while (x[i] >= low) & (x[i] <= high):
            i += _ONE
        value, (at, z) = x[i], _locate(signed[i], rows, bits)
        while value != value and flat[at + _ONE] > 0:
            child = np.floor(z * BRANCH)
            z, at = z * BRANCH - child, _U(np.int64(6 * (flat[at + _ONE] + child)))
            value = _horner(flat, at, z)
        x[i], left[count] = low if value < low else high if value > high else value, i
        count, i = count + (value != value), i + _ONE
    return count


@_bare_kernel
def quantiles(
    state: Any, given: Any, out: Any, missed: Any, flat: Any, rows: Any, bits: int, low: float, high: float
) -> int:
    signed, left, count = scratch(np.float64), scratch(np.uint32), 0
    for start in range(0, out.size, STRIP):
        x = out[start : start + STRIP]
        _strip(state, given[start:], signed, x, 1.0)
        for i in left[: _polynomials(signed, x, left, flat, rows, _U(bits), low, high)]:
            count = _miss(missed, count, out, start + i, signed[i] + (signed[i] < 0))
    return count


@_inlined
def _search(u: Any, out: Any, guide: Any, levels: Any, values: Any, outside: Any) -> int:
    """The value for each u. Returns how many lie outside the table, and lists them."""
    slots, groups, places, size = scratch(np.uint32), scratch(np.uint32), scratch(np.uint32), _U(out.size)
    for i in range(size):
        slots[i] = np.int32(u[i] * guide.size)
    # What needs a search is listed with no branch, so that nothing is mispredicted: first by groups, and then singly.
    whole, flagged, late, count = size - size % _GROUP, _U(0), _U(0), 0
    for first in range(_U(0), whole, _GROUP):
        flags = _U(0)
        for place in range(_GROUP):
            entry = _U(guide[slots[first + place]])
            out[first + place], flags = values[entry], flags | entry
        groups[flagged] = first
        flagged += flags & _ONE
    for first in groups[:flagged]:
        for i in range(_U(first), first + _GROUP):
            places[late] = i
            late += _U(guide[slots[i]]) & _ONE
    for i in range(whole, size):
        places[late], late = i, late + _ONE
    for i in places[:late]:
        j = _U(guide[slots[i]]) >> _ONE
        j += _U(levels[j] < u[i])
        j += _U(levels[j] < u[i])
        while levels[j] < u[i]:
            j += _ONE
        out[i] = values[j << _ONE]
        if j - _ONE >= _U(levels.size - 2):
            outside[count], count = i, count + 1
    return count


@_bare_kernel
def guided(state: Any, given: Any, out: Any, missed: Any, guide: Any, levels: Any, values: Any) -> int:
    u, outside, count = scratch(np.float64), scratch(np.uint32), 0
    for start in range(0, out.size, STRIP):
        x = out[start : start + STRIP]
        _strip(state, given[start:], u, x, 0.0)
        for i in outside[: _search(u, x, guide, levels, values, outside)]:
            count = _miss(missed, count, out, start + i, u[i])
    return count


@_bare_kernel
def wide_counts(state: Any, given: Any, out: Any, missed: Any, *tables: Any) -> int:
    guide, levels, values, flat, rows, bits, low, high = tables
    u, near, signed, x = scratch(np.float64), scratch(np.float64), scratch(np.float64), scratch(np.float64)
    found, near_at, far_at, unread = scratch(np.int64), scratch(np.uint32), scratch(np.uint32), scratch(np.uint32)
    count, first, last = 0, levels[0], levels[-2]
    for start in range(0, out.size, STRIP):
        k, inner, outer = out[start : start + STRIP], _U(0), _U(0)
        _strip(state, given[start:], u, k, 0.0)
        for i in range(k.size):
            near[inner], near_at[inner], signed[outer], far_at[outer] = u[i], i, u[i] - (u[i] > 0.5), i
            inside = _U((first < u[i]) & (u[i] <= last))
            inner, outer = inner + inside, outer + _ONE - inside
        _search(near, found[:inner], guide, levels, values, unread)
        for j in range(inner):
            k[near_at[j]] = found[j]
        _polynomials(signed, x[:outer], unread, flat, rows, _U(bits), low, high)
        for j in range(outer):
            if abs(x[j]) < 2.0**63:
                k[far_at[j]] = np.int64(np.ceil(x[j]))
            else:
                count = _miss(missed, count, out, start + far_at[j], u[far_at[j]])
    return count


@_bare_kernel
def interpolated(
    state: Any, given: Any, out: Any, missed: Any, guide: Any, levels: Any, cells: Any, lines: Any, near_one: float
) -> int:
    u, cell, outside, count = scratch(np.float64), scratch(np.uint64), scratch(np.uint32), 0
    for start in range(0, out.size, STRIP):
        x = out[start : start + STRIP]
        _strip(state, given[start:], u, x, 0.0)
        _search(u, cell[: x.size], guide, levels, cells, outside)
        for i in range(x.size):
            if 0 < u[i] <= near_one:
                at = _U(4) * cell[i]
                x[i] = min((u[i] - lines[at]) * lines[at + _ONE] + lines[at + _U(2)], lines[at + _U(3)])
            else:
                count = _miss(missed, count, out, start + i, u[i])
    return count


@kernel
def aliased(u: Any, out: Any, keep: Any, pairs: Any) -> None:
    size = float(keep.size)
    for i in range(u.size):
        place = u[i] * size
        column = np.int64(place)
        out[i] = pairs[np.uint64(2 * column + (place - column >= keep[np.uint64(column)]))]
