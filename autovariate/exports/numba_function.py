"""A quantile function that Numba compiles into its caller."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from autovariate.exports.quantiles import ends_of, pieces_of
from autovariate.numeric.law import Law
from autovariate.numeric.tables.piece_fitting import QUICK
from autovariate.numeric.tables.pieces import BASE, GROWS, ORIGIN, SCALE, TERMS

_GUIDES = (2**11, 2**19)  # the fewest and the most entries
_COPIED = 10**6  # bytes. Numba copies an array up to this size into the machine code, and only points to a larger one.
_pointed_to: list[Any] = []  # a compiled caller may outlive the function that it calls


def numba_function(law: Law) -> Callable[[float], float]:
    import numba  # takes half a second

    pieces, (first, final) = pieces_of(law, QUICK, deep=True), ends_of(law)
    size = int(np.clip(4 << pieces.starts.size.bit_length(), *_GUIDES))
    guide, starts, rows = pieces.guide(size).astype(np.uint32), np.append(pieces.starts, 1.0), pieces.rows
    _pointed_to.extend(array for array in (guide, starts, rows) if array.nbytes > _COPIED)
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

    return numba.njit("float64(float64)", nogil=True, forceinline=True, fastmath={"contract"})(ppf)
