"""Where each slice is cut: at its limits, and at the zeros of the formulas that mark its jumps, poles and peaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array, from_rank, rank
from autovariate.numeric.slices.points import Index, Points

_SAME = 2.0**-47  # anchors this close, for their size, are one root that was rounded in two ways
_POINTS_A_CALL = 2048
_TINY = np.array([1e-100, 1e-30, 1e-14, 1e-8, 1e-5, 1e-3])
_SHARES = np.r_[_TINY, (np.arange(16) + 0.4871) / 32]  # of a finite range, from each end
_STEPS = np.r_[_TINY, 1.0371 * 2.0 ** np.r_[-6:0:2, 0:6:0.5, 6:12:2], 1 / _TINY[-2::-1]]  # along an endless one


class Mark(NamedTuple):
    """A formula whose zeros are wanted."""

    node: Node
    slopes: tuple[Node, ...] = ()  # all its derivatives, if it is linear or quadratic; any other is scanned
    turns: "Mark | None" = None  # its derivative, whose zeros keep two close ones of its own apart


def anchors_of(name: str, marks: Sequence[Mark], low: Array, high: Array, earlier: Points, rows: Index) -> Array:
    """A rising row for each slice, from `low` to `high`. An anchor may repeat."""
    finder = _Finder(name, low, high, earlier, rows)
    for mark in sorted(marks, key=lambda mark: not mark.slopes):
        finder.found.append(finder.zeros(mark))
    inner = np.concatenate(finder.found, axis=1)
    lonely = np.isinf(low) & np.isinf(high) & np.isnan(inner).all(axis=1)
    inner = np.sort(np.column_stack([inner, np.where(lonely, 0.0, np.nan)]), axis=1)
    inner = inner[:, : np.isfinite(inner).sum(axis=1).max(initial=0)]
    anchors = np.column_stack([low, inner, high])
    for i in range(1, anchors.shape[1] - 1):
        here, margin = anchors[:, i], _SAME * np.abs(anchors[:, i])
        apart = (here - anchors[:, i - 1] > margin) & (high - here > margin)
        anchors[:, i] = np.where(apart, here, anchors[:, i - 1])
    return anchors


class _Finder:
    def __init__(self, name: str, low: Array, high: Array, earlier: Points, rows: Index) -> None:
        self.name, self.low, self.high, self.earlier, self.rows = name, low[:, None], high[:, None], earlier, rows
        self.found = [np.empty((rows.size, 0))]

    def _at(self, node: Node, places: Array, which: Index | slice = slice(None)) -> Array:
        return np.broadcast_to(
            Points.plain(self.name, places, self.earlier, self.rows[which]).value(node), places.shape
        )

    def zeros(self, mark: Mark) -> Array:
        """Those inside the limits, padded with NaN."""
        roots = self._solved(mark) if mark.slopes else self._scanned(mark)
        return np.where((roots > self.low) & (roots < self.high), roots, np.nan)

    def _solved(self, mark: Mark) -> Array:
        origin = np.zeros_like(self.low)
        height, slope, *rest = (self._at(node, origin) for node in (mark.node, *mark.slopes))
        if not rest:
            return -height / slope
        vertex = -slope / rest[0]
        half = np.copysign(np.sqrt(-2 * self._at(mark.node, vertex) / rest[0]), vertex)
        far, near = vertex + half, vertex - half
        near = np.where(np.abs(near) < np.abs(vertex) / 4, 2 * height / rest[0] / far, near)  # it would cancel
        return np.column_stack([far, np.where(rest[0] == 0, -height / slope, near)])

    def _probes(self) -> Array:
        low, high = self.low, self.high
        if np.isfinite(width := high - low).all():
            return np.concatenate([low + width * _SHARES, high - width * _SHARES], axis=1)
        start, end = (
            np.where(np.isfinite(a), a, np.where(np.isfinite(b), b, 0)) for a, b in ((low, high), (high, low))
        )
        return np.concatenate([start + _STEPS, end - _STEPS], axis=1)

    def _scanned(self, mark: Mark) -> Array:
        grid = np.concatenate([self._probes(), *self.found, *([self.zeros(mark.turns)] if mark.turns else [])], axis=1)
        grid = np.sort(np.where((grid > self.low) & (grid < self.high), grid, np.nan), axis=1)
        grid = grid[:, : np.isfinite(grid).sum(axis=1).max(initial=0)]
        values = np.where(np.isnan(grid), np.nan, self._at(mark.node, grid))
        above, below = values > 0, values < 0
        crossed = (above[:, :-1] & below[:, 1:]) | (below[:, :-1] & above[:, 1:])
        # A zero right on a probe counts if the formula is not zero on both sides too, as it is where it underflows.
        touched = (values[:, 1:-1] == 0) & (above | below)[:, :-2] & (above | below)[:, 2:]
        crossed[:, :-1] |= touched
        row, step = np.nonzero(crossed)
        roots = np.full((len(grid), crossed.sum(axis=1).max(initial=0)), np.nan)
        if row.size:
            found = self._narrowed(mark.node, row, np.sign(values[row, step]), grid[row, step], grid[row, step + 1])
            roots[row, np.arange(row.size) - np.searchsorted(row, row)] = found
        return roots

    def _narrowed(self, node: Node, row: Index, side: Array, start: Array, end: Array) -> Array:
        """The first double at which the formula has left its `side` of zero.

        A call costs as much as a thousand points, so a few brackets are each cut into many parts at once.
        """
        parts = np.arange(1, min(max(2, _POINTS_A_CALL // row.size), 256))
        low, high, each = rank(start)[:, None], rank(end)[:, None], np.arange(row.size)[:, None]
        while (low + 1 < high).any():
            stride = np.maximum(high // (parts.size + 1) - low // (parts.size + 1), 1)
            cuts = np.minimum(low + stride * parts, high)
            left = side[:, None] * self._at(node, from_rank(cuts), row) <= 0
            first = np.c_[left | (cuts == high), np.ones(row.size, bool)].argmax(axis=1)[:, None]
            cuts = np.c_[low, cuts, high]
            low, high = cuts[each, first], cuts[each, first + 1]
        return from_rank(high)[:, 0]
