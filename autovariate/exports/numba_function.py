"""A quantile function that Numba compiles into its caller."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from autovariate.exports.quantiles import ends_of, pieces_of
from autovariate.numeric.law import Law
from autovariate.numeric.tables.lookup import Table
from autovariate.numeric.tables.pieces import BASE, GROWS, ORIGIN, SCALE, TERMS
from autovariate.numeric.tables.quantile_table import QuantileTable

_GUIDES = (2**11, 2**18)  # the fewest and the most entries
_COPIED = 10**6  # bytes. Numba copies an array up to this size into the machine code, and only points to a larger one.
_pointed_to: list[Any] = []  # a compiled caller may outlive the function that it calls


def numba_function(law: Law, table_of: Callable[[], Table]) -> Callable[[float], float]:
    """The table that draws from a continuous law serves where it can, since it needs no search."""
    import numba  # takes half a second

    compile_ = partial(numba.njit, "float64(float64)", nogil=True, fastmath={"contract"})
    ppf = _through_pieces(law)  # first, since it is the quicker to refuse
    if not law.discrete and isinstance(table := table_of(), QuantileTable):
        ppf = _through_cells(table, compile_()(ppf))
    return compile_(forceinline=True)(ppf)


def _through_cells(table: QuantileTable, otherwise: Callable[[float], float]) -> Callable[[float], float]:
    rows, bits, last, (low, high) = _kept(table.rows[: 2 * table.last]), table.bits, table.last, table.support
    down, half, within, unit, cells = 52 - bits, 1022 << bits, 2 ** (52 - bits) - 1, (1023 + bits) << 52, 2.0**bits

    def ppf(u: float) -> float:
        word = np.float64(min(u, 1 - u)).view(np.int64)
        cell = half - (word >> down)
        if 0 < cell < last:
            i, z = np.uint64(2 * cell + (u > 0.5)), np.int64((word & within) | unit).view(np.float64) - cells
            # In pairs, since a loop of these waits mostly for the longest chain of operations.
            higher = rows[i, 3] + z * rows[i, 4] + z * z * rows[i, 5]
            x = rows[i, 0] + z * (rows[i, 1] + z * rows[i, 2] + z * z * higher)
            if low <= x <= high:
                return x
        return otherwise(u)

    return ppf


def _through_pieces(law: Law) -> Callable[[float], float]:
    pieces, (first, final) = pieces_of(law, deep=True), ends_of(law)
    size = int(np.clip(32 << pieces.starts.size.bit_length(), *_GUIDES))
    guide, starts, rows = map(_kept, (pieces.guide(size).astype(np.uint32), np.append(pieces.starts, 1), pieces.rows))
    steps, width, tail, counts, (low, high) = pieces.steps, rows.shape[1], pieces.tail, pieces.counts, pieces.support
    unsigned, one = np.uint64, np.uint64(1)  # an unsigned index spares the test for a negative one

    def ppf(u: float) -> float:
        if not 0 < u < 1:
            return first if u == 0 else final if u == 1 else math.nan
        slot = unsigned(np.int64(u * size))
        i, last = unsigned(guide[slot]), unsigned(guide[slot + one])
        while u >= starts[i + one]:
            middle = (i + last + one) >> one
            i, last = (middle, last) if u >= starts[middle] else (i, middle - one)
        if steps:
            return rows[i, BASE]
        p = min(u, 1 - u)
        z = ((math.log(p) if p < tail else p) - rows[i, ORIGIN]) * rows[i, SCALE]
        y = rows[i, width - 1]
        for column in range(width - 2, TERMS - 1, -1):
            y = y * z + rows[i, column]
        base, y = (0.0, rows[i, BASE] * math.exp(y)) if rows[i, GROWS] else (rows[i, BASE], y)
        x = base + (np.ceil(y) if counts else y)
        return low if x < low else high if x > high else x

    return ppf


def _kept(array: Any) -> Any:
    if array.nbytes > _COPIED:
        _pointed_to.append(array)
    return array
