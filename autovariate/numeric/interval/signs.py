"""Where a formula changes sign, proved by bounding it over cells."""

from fractions import Fraction

import numpy as np

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.interval.formula import enclose
from autovariate.numeric.law import Array, from_rank, rank

_REACH = 1e300  # nearer the largest double, 2*x would overflow
_SIZES = 2.0 ** np.array([-996, -256, -64, -16, -4, 0, 4, 16, 64, 256])
_SPLITS = np.linspace(0, 1, 9)
_MOST_CELLS = 40_000  # open at once
_MOST_CHANGES = 16  # each costs a root in mpmath, and its callers a law
_FINEST = 64  # doubles in a cell that is split no further
_BLUR = 1e-7  # beside a double root, rounding hides the sign over this share of x


def sign_changes(node: Node, low: float, high: float) -> tuple[list[Fraction], list[int]] | None:
    """The places in (low, high) where the sign changes, and the sign on each stretch; None if that is not proved.

    Between two stretches of one sign the formula may touch zero.
    """
    low, high = max(low, -_REACH), min(high, _REACH)
    edges = np.unique(np.clip(np.r_[low, -_SIZES, _SIZES, high], low, high))
    cells = np.column_stack([edges[:-1], edges[1:]])
    cells, known = cells[np.abs(cells).max(axis=1) > _SIZES[0]], np.empty((0, 3))
    while cells.size:
        if len(cells) > _MOST_CELLS:
            return None
        first, last = rank(cells[:, :1]), rank(cells[:, 1:])
        cuts = from_rank(np.where(_SPLITS == 1, last, first + ((last - first) * _SPLITS).astype(np.int64)))
        bounds = enclose(node, cells[:, 0], cuts[:, 4].copy(), cells[:, 1])
        sign = np.where(bounds.high < np.inf, bounds.sign, 0)  # a pole may hide a change
        hidden = (bounds.point_sign == 0) & (cells[:, 1] - cells[:, 0] < _BLUR * np.abs(cells[:, 0]) / 64)
        cuts = cuts[(sign == 0) & ((last - first)[:, 0] > _FINEST) & ~hidden]
        known = np.concatenate([known, np.column_stack([cells, sign])[sign != 0]])
        known = known[np.argsort(known[:, 0])]
        if np.count_nonzero(np.diff(known[:, 2])) > _MOST_CHANGES:
            return None
        cells = np.stack([cuts[:, :-1], cuts[:, 1:]], axis=-1).reshape(-1, 2)
    return _joined(node, known, low, high) if known.size else None


def _joined(node: Node, known: Array, low: float, high: float) -> tuple[list[Fraction], list[int]] | None:
    before, after = np.r_[low, known[:, 1]], np.r_[known[:, 0], high]
    if (after - before > 4 * _BLUR * np.abs(after) + 2 * _SIZES[0]).any():
        return None
    changes = np.flatnonzero(np.diff(known[:, 2])) + 1
    places = [_root(node, before[i], after[i], known[i, 2]) for i in changes]
    return places, known[np.r_[0, changes], 2].astype(int).tolist()


def _root(node: Node, low: float, high: float, sign_after: float) -> Fraction:
    """To far beyond a double, and exactly if it is a simple fraction."""
    left, right = Fraction(low), Fraction(high)
    for _ in range(110):
        middle = (left + right) / 2
        left, right = (left, middle) if precise.evaluate(node, middle, 8) * sign_after > 0 else (middle, right)
    simple = right.limit_denominator(10**9)
    return simple if abs(simple - right) <= 4 * (right - left) else right
