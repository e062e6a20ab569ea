"""The compiled loops of `surface`. Each does the arithmetic of its NumPy twin in the same order, for the same bits."""

from functools import reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from autovariate.numeric.tables.kernels import kernel
from autovariate.numeric.tables.surface_sizes import BITS, CELLS, GUIDES, MARGIN, MISSING, TERMS

_U = np.uint64
_ROWS = 256  # at a time, one simple loop after another, so that the processor overlaps their look-ups


@numba.njit(inline="always")
def _locate(shapes: Any, edges: Any, places: Any, strips: Any, s: Any) -> None:
    strips[:] = 0
    step = edges.size >> 1
    while step:
        for i in range(shapes.size):
            strips[i] += step * (edges[_U(strips[i] + step)] <= shapes[i])
        step >>= 1
    for i in range(shapes.size):
        at = _U(3 * strips[i])
        s[i], strips[i] = (shapes[i] - places[at]) * places[at + _U(1)], np.int64(places[at + _U(2)])


@numba.njit(inline="always")
def _horner(terms: Any, at: Any, z: float) -> Any:
    value = terms[at + _U(TERMS - 1)]
    for power in range(TERMS - 2, -1, -1):
        value = value * z + terms[at + _U(power)]
    return value


@intrinsic
def _tensor(_: Any, terms: Any, at: Any, t: Any, s: Any) -> Any:
    """Horner's rule in t on whole rows of a cell, as vectors, which LLVM does not find by itself; then in s."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, lanes = ir.VectorType(ir.DoubleType(), TERMS), [ir.Constant(ir.IntType(32), i) for i in range(TERMS)]
        start = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
        cell, spread = builder.bitcast(start, vector.as_pointer()), ir.Constant(vector, ir.Undefined)
        for lane in lanes:
            spread = builder.insert_element(spread, args[2], lane)
        rows = [builder.load(builder.gep(cell, [lane]), align=8) for lane in reversed(lanes)]
        row = reduce(lambda value, term: builder.fadd(builder.fmul(value, spread), term), rows)
        columns = [builder.extract_element(row, lane) for lane in reversed(lanes)]
        return reduce(lambda value, term: builder.fadd(builder.fmul(value, args[3]), term), columns)

    return numba.float64(terms, at, t, s), emit


@kernel
def quantiles(
    u: Any, upper: bool, shapes: Any, out: Any, modes: Any, edges: Any, places: Any, terms: Any, cell_modes: Any
) -> None:
    strips, cells, s, t = np.empty(_ROWS, np.int64), np.empty(_ROWS, np.uint64), np.empty(_ROWS), np.empty(_ROWS)
    for start in range(0, u.size, _ROWS):
        own, x, mode = u[start : start + _ROWS], out[start : start + _ROWS], modes[start : start + _ROWS]
        _locate(shapes[start : start + _ROWS], edges, places, strips, s)
        for i in range(own.size):
            bits = np.float64(min(min(own[i], 1 - own[i]), 0.5 - 2.0**-54)).view(np.int64)
            depth = (1022 << BITS) - 1 - (bits >> (52 - BITS))
            t[i] = (bits & (2 ** (52 - BITS) - 1)) * 2.0 ** (BITS - 51) - 1
            side = own[i] < 0.5 if upper else own[i] > 0.5
            cells[i] = max(strips[i], 0) * 2 * CELLS + 2 * np.minimum(depth, CELLS - 1) + side
            mode[i] = MISSING if (strips[i] < 0) | (depth >= CELLS) else cell_modes[cells[i]]
        for i in range(own.size):
            x[i] = _tensor(terms, cells[i] * _U(TERMS * TERMS), t[i], s[i])


@kernel
def counts(u: Any, shapes: Any, out: Any, edges: Any, places: Any, terms: Any, guide: Any, first: Any) -> None:
    strips, s, width = np.empty(_ROWS, np.int64), np.empty(_ROWS), terms.size // (TERMS * first.size)
    for start in range(0, u.size, _ROWS):
        own, k = u[start : start + _ROWS], out[start : start + _ROWS]
        _locate(shapes[start : start + _ROWS], edges, places, strips, s)
        for i in range(own.size):
            k[i], strip = np.nan, strips[i]
            if strip < 0:
                continue
            step, level = np.int64(guide[_U(strip * (GUIDES + 1) + np.int64(own[i] * GUIDES))]) - 1, -1.0
            while level < own[i] - MARGIN:
                step += 1
                level = _horner(terms, _U((strip * width + step) * TERMS), s[i])
            if (level > own[i] + MARGIN) & (level < 2) & (step > 0):
                k[i] = first[_U(strip)] + step
