"""The compiled twin of `ConditionalTable.look_up`, with the same arithmetic in the same order."""

from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from autovariate.numeric.tables.conditional_table import BELOW_HALF, FIRST_KEY, ROOTS, TERMS
from autovariate.numeric.tables.kernels import kernel

_U, _DOUBLE, _LANE = np.uint64, ir.DoubleType(), ir.IntType(32)
_STRIP = 256  # first all the leaves of a strip are found, and then all its polynomials run, with no branch between


def _tensor(count: int) -> Any:
    """A leaf's polynomial in p and `count` earlier variables. Its lines in p are summed as vectors of TERMS doubles.

    Numba would unroll a loop this short and leave it scalar, which takes twice as long.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        flat, at, *places = args
        data, kind = context.make_array(signature.args[0])(context, builder, flat).data, ir.VectorType(_DOUBLE, TERMS)

        def horner(terms: list[Any], z: Any) -> Any:
            return reduce(lambda total, term: builder.fadd(builder.fmul(total, z), term), reversed(terms))

        starts = (builder.gep(data, [builder.add(at, at.type(TERMS * i))]) for i in range(TERMS**count))
        lines = [builder.load(builder.bitcast(start, kind.as_pointer()), align=8) for start in starts]
        for place in places[1 : count + 1]:
            spread = kind(None)
            for lane in range(TERMS):
                spread = builder.insert_element(spread, place, _LANE(lane))
            lines = [horner(lines[i : i + TERMS], spread) for i in range(0, len(lines), TERMS)]
        return horner([builder.extract_element(lines[0], _LANE(i)) for i in range(TERMS)], places[0])

    return intrinsic(lambda _, flat, at, z, w, t: (numba.float64(flat, at, z, w, t), generate))


_line, _square, _cube = map(_tensor, range(3))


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
            nodes[i] = _U(child[nodes[i]]) * width
        for k in range(count + 1):
            z, centre = place[k], _U(2 * k)
            for i in range(v.size):
                z[i] = (z[i] - flat[nodes[i] + centre]) * flat[nodes[i] + centre + _U(1)]
        if count == 0:
            for i in range(v.size):
                y[i] = _line(flat, nodes[i] + _U(2), place[0, i], 0.0, 0.0)
        elif count == 1:
            for i in range(v.size):
                y[i] = _square(flat, nodes[i] + _U(4), place[0, i], place[1, i], 0.0)
        else:
            for i in range(v.size):
                y[i] = _cube(flat, nodes[i] + _U(6), place[0, i], place[1, i], place[2, i])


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
