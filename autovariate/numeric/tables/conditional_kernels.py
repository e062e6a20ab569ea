"""The compiled twin of `ConditionalTable.look_up`, with the same arithmetic in the same order."""

from typing import Any

import numba
import numpy as np

from autovariate.numeric.tables.conditional_table import BELOW_HALF, FIRST_KEY, LEAF, ROOTS
from autovariate.numeric.tables.kernels import kernel

_U = np.uint64
_STRIP = 256  # first all the leaves of a strip are found, and then all its polynomials run, with no branch between


@numba.njit(inline="always")
def _line(flat: Any, at: Any, z: float) -> Any:
    high = ((flat[at + _U(7)] * z + flat[at + _U(6)]) * z + flat[at + _U(5)]) * z + flat[at + _U(4)]
    return (((high * z + flat[at + _U(3)]) * z + flat[at + _U(2)]) * z + flat[at + _U(1)]) * z + flat[at]


@numba.njit(inline="always")
def _square(flat: Any, at: Any, z: float, w: float) -> Any:
    total = _line(flat, at + _U(56), z)
    for power in range(6, -1, -1):
        total = total * w + _line(flat, at + _U(8 * power), z)
    return total


@kernel
def conditional(u: Any, given: Any, out: Any, axis: Any, cut: Any, child: Any, rows: Any, bounds: Any) -> None:
    flat, width, count = rows.ravel(), _U(rows.shape[1]), given.shape[0]
    place, nodes = np.empty((3, _STRIP)), np.empty(_STRIP, np.uint64)
    for start in range(0, u.size, _STRIP):
        v, y = u[start : start + _STRIP], out[start : start + _STRIP]
        for i in range(v.size):
            place[0, i] = min(min(v[i], 1.0 - v[i]), BELOW_HALF)
            key = np.int64(np.float64(abs(place[0, i])).view(np.uint64) >> _U(51))
            nodes[i] = min(2 * (FIRST_KEY - key) + (v[i] > 0.5), ROOTS)
        for k in range(count):
            x, low, high = given[k, start : start + _STRIP], bounds[k, 0], bounds[k, 1]
            for i in range(v.size):
                place[k + 1, i] = x[i]
                nodes[i] = nodes[i] if (x[i] >= low) & (x[i] <= high) else _U(ROOTS)
        _descend(nodes[: v.size], place, axis, cut, child)
        for i in range(v.size):
            if axis[nodes[i]] != LEAF:
                y[i] = np.nan
                continue
            at = _U(child[nodes[i]]) * width
            z = (place[0, i] - flat[at]) * flat[at + _U(1)]
            if count == 0:
                y[i] = _line(flat, at + _U(2), z)
                continue
            w = (place[1, i] - flat[at + _U(2)]) * flat[at + _U(3)]
            if count == 1:
                y[i] = _square(flat, at + _U(4), z, w)
                continue
            t, total = (place[2, i] - flat[at + _U(4)]) * flat[at + _U(5)], 0.0
            for power in range(7, -1, -1):
                total = total * t + _square(flat, at + _U(6 + 64 * power), z, w)
            y[i] = total


@numba.njit
def _descend(nodes: Any, place: Any, axis: Any, cut: Any, child: Any) -> None:
    """All points go down a level together, since a loop for each would end in a branch that cannot be predicted."""
    moving, count = np.empty(_STRIP + 1, np.uint64), _U(0)
    for i in range(nodes.size):
        moving[count] = i
        count += _U(axis[nodes[i]] >= 0)
    while count:
        left, count = count, _U(0)
        for j in range(left):
            point = moving[j]
            at = nodes[point]
            nodes[point] = _U(child[at]) + _U(place[_U(axis[at]), point] > cut[at])
            moving[count] = point
            count += _U(axis[nodes[point]] >= 0)
