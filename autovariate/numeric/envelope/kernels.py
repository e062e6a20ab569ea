"""The compiled loops of rejection. Each gives the same bits as its NumPy twin."""

from typing import Any

import numpy as np

from autovariate.numeric.tables.kernels import kernel

_U = np.uint64  # an unsigned index spares the test for a negative one


@kernel
def screen(pairs: Any, kept: Any, accept_below: Any, reject_above: Any) -> Any:
    """See `Squeeze.screen`."""
    trials, cells = pairs.size // 2, float(accept_below.size)
    places, second = np.empty(trials + 1, np.intp), np.empty(trials + 1)
    count, doubts = _U(0), _U(0)
    for i in range(trials):
        u, v = pairs[2 * i], pairs[2 * i + 1]
        cell = _U(np.int64(u * cells))
        alive = v <= reject_above[cell]
        # Every store is made, and counted only if wanted: a branch here would be mispredicted often.
        kept[count], places[doubts], second[doubts] = u, count, v
        doubts += _U(alive & (v >= accept_below[cell]))
        count += _U(alive)
    return np.int64(count), places[:doubts].copy(), second[:doubts].copy()


@kernel
def climb(u: Any, guide: Any, table: Any, integer: bool) -> Any:
    """See `Staircase.quantile`."""
    x, cells = np.empty(u.size), float(guide.size - 1)
    for i in range(u.size):
        cell = _U(np.int64(min(u[i] * cells, cells - 1)))
        step, last = _U(guide[cell]), _U(guide[cell + _U(1)])
        while step < last and table[step + _U(1), 0] <= u[i]:
            step += _U(1)
        value = min(table[step, 2] + (u[i] - table[step, 0]) / table[step, 1] * table[step, 3], table[step, 4])
        x[i] = np.floor(value) if integer else value
    return x


@kernel
def close_gaps(values: Any, places: Any) -> int:
    """See `squeeze.without`."""
    for gap in range(places.size):
        end = places[gap + 1] if gap + 1 < places.size else values.size
        for i in range(places[gap] + 1, end):
            values[_U(i - gap - 1)] = values[_U(i)]
    return values.size - places.size
