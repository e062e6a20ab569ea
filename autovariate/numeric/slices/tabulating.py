"""Growing a table of conditional quantiles: the likeliest cells first, until few draws are left or the work is spent.

A cell is a range of p in a box of the earlier variables. It is kept only if the slices' own CDF confirms it at points
that it was not fitted to. Any other is cut in two along its roughest axis, or left to quadrature.
"""

from collections.abc import Callable
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from autovariate.numeric.law import Accuracy, Array
from autovariate.numeric.slices.panels import Flags, Slices
from autovariate.numeric.slices.points import Index
from autovariate.numeric.tables.conditional_table import (
    LEAF,
    ROOTS,
    TERMS,
    ConditionalTable,
    horner,
    lines_in_p,
    root_ranges,
)

_NODES = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))
_TO_POWERS = np.array([np.pad(chebyshev.cheb2poly(np.eye(n + 1)[n]), (0, TERMS - 1 - n)) for n in range(TERMS)]).T
# Where the error of such a fit peaks. The edges are drawn in, as one may lie on a jump.
_CHECKS = np.array([-1 + 1e-9, -0.3827, 0.7071, 1 - 1e-9])
_P_CHECKS = np.array([-1, -0.7071, 0, 0.3827, 1])
_MARGIN = 0.4  # of the stated error; the rest is left to quadrature, and to the places between checks
_LEFT = 1e-7, 2e-5  # the share of draws that may go to quadrature: while cells are plenty, and after that
_MOST_CELLS = (3000, 12_000, 2500)  # that are fitted, by the count of earlier variables
_OWN_CHECKS = (0, 5, 16)  # likely and notable places that are checked in a box, besides its grid
_POINTS_A_ROUND = 2**16


class Pilot(NamedTuple):
    """Where the earlier variables fall."""

    points: Array  # one a row
    weights: Array
    notable: Array  # further points, at which the density has a feature that the others might step over


class _Box:
    def __init__(self, low: Array, high: Array, pilot: Pilot) -> None:
        self.low, self.high, self.pilot, self.share = low, high, pilot, float(pilot.weights.sum())
        self.centre, self.half = low / 2 + high / 2, high / 2 - low / 2
        self.slices: Slices | None = None
        self._halves: dict[int, tuple[float, _Box, _Box] | None] = {}

    def _likely(self, axis: int, shares: Array) -> Array:
        order = np.argsort(self.pilot.points[:, axis], kind="stable")
        return self.pilot.points[order[np.searchsorted(np.cumsum(self.pilot.weights[order]), shares * self.share)]]

    @cached_property
    def points(self) -> Array:
        """The nodes, then the checks: a grid, notable places, and likely ones out to the pilot's last."""
        size = self.low.size
        if not size:
            return np.empty((2, 0))
        nodes, grid = (np.array(list(product(z, repeat=size)))[:, ::-1] for z in (_NODES, _CHECKS))
        nodes, grid = self.centre + self.half * nodes, self.centre + self.half * grid
        notable = self.pilot.notable[:: self.pilot.notable.shape[0] // (_OWN_CHECKS[size] // 2 + 1) + 1]
        shares = np.linspace(0, 1 - 1e-9, _OWN_CHECKS[size] - len(notable))
        likely = [self._likely(axis, shares[axis::size]) for axis in range(size)]
        return np.concatenate([nodes, grid, notable.clip(grid[0], grid[-1]), *likely])

    @cached_property
    def places(self) -> Array:
        """The same, each coordinate from -1 to 1, and rounded as in a draw."""
        return (self.points - self.centre) * np.where(self.half > 0, 1 / self.half, 0)

    def halves(self, axis: int) -> "tuple[float, _Box, _Box] | None":
        """Cut at a notable place if there is one near the median, and else at the median."""
        if axis not in self._halves:
            first, cut, last = self._likely(axis, np.array([0.05, 0.5, 0.95]))[:, axis]
            marks = self.pilot.notable[:, axis]
            if (marks := marks[(marks > first) & (marks < last)]).size:
                cut = marks[np.abs(marks - cut).argmin()]
            points, weights, notable = self.pilot
            inner_high, inner_low = self.high.copy(), self.low.copy()
            inner_high[axis] = inner_low[axis] = cut
            under = points[:, axis] <= cut
            self._halves[axis] = None
            if self.low[axis] < cut < self.high[axis] and not under.all():
                left = _Box(
                    self.low, inner_high, Pilot(points[under], weights[under], notable[notable[:, axis] <= cut])
                )
                right = _Box(
                    inner_low, self.high, Pilot(points[~under], weights[~under], notable[notable[:, axis] >= cut])
                )
                self._halves[axis] = cut, left, right
        return self._halves[axis]


class _Cell(NamedTuple):
    share: float
    node: int
    box: _Box
    low: float
    high: float
    upper: bool


def tabulate(
    slices_at: Callable[[Array], Slices], spent: Callable[[], bool], pilot: Pilot, accuracy: Accuracy
) -> ConditionalTable:
    """`slices_at` integrates at rows of the earlier variables, and `spent` says when it may do no more."""
    size, low, high = pilot.points.shape[1], pilot.points.min(axis=0), pilot.points.max(axis=0)
    root = _Box(
        low, high, pilot._replace(notable=pilot.notable[((pilot.notable > low) & (pilot.notable < high)).all(1)])
    )
    waiting = [_Cell(b - a, i, root, a, b, i % 2 == 1) for i, (a, b) in enumerate(zip(*root_ranges(), strict=True))]
    nodes: list[tuple[int, float, int]] = [(LEAF, 0.0, 0)] * (ROOTS + 1)
    rows, answered, allowance = [np.full(2 * size + 2 + TERMS ** (size + 1), np.nan)], 0.0, _MOST_CELLS[size]
    while allowance > 0:
        waiting = sorted((cell for cell in waiting if cell.box.slices or not spent()), key=lambda cell: -cell.share)
        remaining = np.cumsum([cell.share for cell in reversed(waiting)])[::-1]
        if not (count := int(np.count_nonzero(remaining > _LEFT[allowance < 0.8 * _MOST_CELLS[size]] * bool(size)))):
            break
        count = min(count, allowance, max(ROOTS, int(np.count_nonzero(remaining > remaining[0] / 8))))
        cells, waiting, allowance = waiting[:count], waiting[count:], allowance - count
        _integrate([box for box in dict.fromkeys(cell.box for cell in cells) if box.slices is None], slices_at)
        step = _POINTS_A_ROUND // TERMS ** (size + 1)
        for start in range(0, count, step):
            some = cells[start : start + step]
            for cell, row, passed, axis in zip(some, *_fit(some, accuracy), strict=True):
                if passed:
                    nodes[cell.node], answered = (LEAF, 0.0, len(rows)), answered + cell.share
                    rows.append(row)
                elif halves := _halves(cell, int(axis), len(nodes)):
                    nodes[cell.node] = axis, halves[0], len(nodes)
                    nodes += [(LEAF, 0.0, 0)] * 2
                    waiting += halves[1:]
    axes, cuts, children = np.array(nodes).T.copy()
    bounds, leaves = np.column_stack([low, high]), np.array(rows)
    height, rise = leaves[1:, 2 * size + 2], leaves[1:, 2 * size + 3]
    coarse = bool((np.abs(rise) < 1e-11 * np.abs(height)).any())
    return ConditionalTable(
        axes.astype(np.int32), cuts, children.astype(np.int32), leaves, bounds, 1 - answered, coarse
    )


def _integrate(boxes: list[_Box], slices_at: Callable[[Array], Slices]) -> None:
    if boxes:
        found = slices_at(np.concatenate([box.points for box in boxes]))
        for i, box in enumerate(boxes):
            box.slices = found.between(i * len(box.places), (i + 1) * len(box.places))


def _halves(cell: _Cell, axis: int, node: int) -> tuple[float, _Cell, _Cell] | None:
    if not axis:
        cut, share = (cell.low + cell.high) / 2, cell.share / 2
        pair = cell._replace(share=share, node=node, high=cut), cell._replace(share=share, node=node + 1, low=cut)
        return (cut, *pair) if cell.high - cell.low > 1e-8 * cell.low else None
    if not (halves := cell.box.halves(axis - 1)):
        return None
    left, right = (
        cell._replace(share=box.share * (cell.high - cell.low), node=node + i, box=box)
        for i, box in enumerate(halves[1:])
    )
    return halves[0], left, right


def _along_each_axis(matrix: Any, values: Array) -> Array:
    for _ in range(values.ndim - 1):
        values = np.moveaxis(values @ matrix.T, -1, 1)
    return values


def _fit(cells: list[_Cell], accuracy: Accuracy) -> tuple[Array, Flags, NDArray[np.intp]]:
    """Each cell's row of the table, whether it passed, and if not, the axis to cut."""
    boxes = {box: i for i, box in enumerate(dict.fromkeys(cell.box for cell in cells))}
    slices = Slices.joined([box.slices for box in boxes if box.slices])
    which = np.array([boxes[cell.box] for cell in cells])
    centre, half, places = (
        np.array([getattr(box, name) for box in boxes])[which] for name in ("centre", "half", "places")
    )
    low, high, upper = (np.array([cell[i] for cell in cells])[:, None, None] for i in (3, 4, 5))
    size, count = centre.shape[1], len(cells)
    fitted, rows = TERMS**size, (which[:, None] * places.shape[1] + np.arange(places.shape[1]))[..., None]

    def grid(rows: Index, z: Array) -> list[Any]:
        return [a.ravel() for a in np.broadcast_arrays(rows, (low + high) / 2 + (high - low) / 2 * z, upper)]

    y = slices.quantile(*grid(rows[:, :fitted], _NODES)).reshape(count, -1)
    broken = ~np.isfinite(y)
    whole = np.count_nonzero(broken, axis=1) == 0
    y = np.where(whole[:, None], y, broken)  # so that the cut runs across the edge of what has no mass
    series = _along_each_axis(_TO_SERIES, (y - y[:, :1]).reshape(count, *[TERMS] * (size + 1)))
    powers = _along_each_axis(_TO_POWERS, series).reshape(count, -1)
    powers[:, 0] += y[:, 0]

    lines = np.broadcast_to(lines_in_p(powers[:, None], places[:, fitted:]), (count, places.shape[1] - fitted, TERMS))
    at, p, side = grid(rows[:, fitted:], _P_CHECKS)
    allowed = _MARGIN * (accuracy.relative * p + accuracy.absolute) - slices.doubt[at]
    tried = horner(lines[:, :, None, :], _P_CHECKS).ravel()
    good = (slices.misfit(at, tried, p, side, allowed) <= allowed).reshape(count, -1, _P_CHECKS.size).all(axis=2)

    last_terms = [np.abs(series.take([-2, -1], -1 - axis)).reshape(count, -1).sum(axis=1) for axis in range(size + 1)]
    axes = np.argmax(last_terms, axis=0)
    if size:  # a fit that looks smooth, and fails at some places only, has missed a feature of the earlier variables
        smooth = np.max(last_terms, axis=0) <= 1e-10 * np.ptp(y, axis=1)
        across = 1 + np.array([len(cell.box.pilot.weights).bit_length() % size for cell in cells])
        doubtful = (allowed <= 0).reshape(count, -1).any(axis=1)
        axes = np.where(doubtful | (smooth & (good.any(axis=1) | ~whole)), across, axes)
    centres, halves = np.c_[(low + high)[:, 0] / 2, centre], np.c_[(high - low)[:, 0] / 2, half]
    scales = np.stack([centres, np.where(halves > 0, 1 / halves, 0)], axis=2).reshape(count, -1)
    return np.c_[scales, powers], whole & good.all(axis=1), axes
