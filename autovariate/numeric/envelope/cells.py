"""Cutting a range into cells. Cuts are even in the count of doubles, so they are geometric across many octaves."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array, from_rank, rank

REACH = 1e300  # how far an infinite range is followed; nearer the largest double, 2*x would overflow
FINEST = 1024  # doubles in the narrowest cell of a staircase
_OFF_CENTRE = np.array([0.4871])  # the exact middle is too often a root, a jump or a 0/0
_OCTAVES = 2.0 ** np.array([*range(17), 20, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 990])
_APPROACH = 2.0 ** -np.arange(2, 43, 4)
_APPROACHED = 12  # landmarks that get cells closing in on them


@dataclass(frozen=True)
class Domain:
    low: float
    high: float
    landmarks: tuple[float, ...] = ()
    integer: bool = False
    reached: tuple[float, float] = (-np.inf, np.inf)  # a Law puts less mass outside this than one uniform can resolve

    @property
    def ends(self) -> tuple[float, float]:
        return (-REACH if self.low == -np.inf else self.low, REACH if self.high == np.inf else self.high)

    def holds(self, x: Array) -> NDArray[np.bool_]:
        return (x >= self.low) & (x <= self.high) & np.isfinite(x)

    def edges(self, extra: Iterable[float] = ()) -> Array:
        """First cuts: at every scale, at the landmarks, and closing in on the ends and the first landmarks."""
        low, high = self.ends
        marks = np.array([x for x in (self.low, self.high, *self.landmarks) if np.isfinite(x)])
        sizes = np.concatenate([_OCTAVES, 1 / _OCTAVES, from_rank(np.array([FINEST]))])
        near = np.outer(marks[:_APPROACHED], 1 + np.concatenate([_APPROACH, -_APPROACH])).ravel()
        edges = np.concatenate([sizes, -sizes, [0.0, low, high], marks, near, np.fromiter(extra, float)])
        edges = np.floor(edges) if self.integer else edges
        return np.unique(edges[(edges >= low) & (edges <= high)]) + 0.0

    def between(self, start: Array, end: Array, shares: Array) -> Array:
        """A row of points for each cell, which lies on one side of zero."""
        first, last = rank(start)[:, None], rank(end)[:, None]
        points = from_rank(np.clip(first + ((last - first) * shares).astype(np.int64), first, last))
        if self.integer:  # the doubles between 0 and 1 would take all the cuts
            narrow = start[:, None] + (end - start)[:, None] * shares
            points = np.floor(np.where((start * end == 0)[:, None], narrow, points))
        return np.where(shares == 1, end[:, None], points)

    def inside(self, start: Array, end: Array) -> Array:
        return self.between(start, end, _OFF_CENTRE)[:, 0]

    def before(self, x: Array) -> Array:
        return np.minimum(x - 1, np.nextafter(x, -np.inf)) if self.integer else np.nextafter(x, -np.inf)


def is_local(start: Array, end: Array) -> NDArray[np.bool_]:
    """Whether a cell is of one scale, or of scales so extreme that they are all alike."""
    near, far = np.minimum(np.abs(start), np.abs(end)), np.maximum(np.abs(start), np.abs(end))
    return (far <= 4 * near) | (near >= 2.0**64) | (far <= 2.0**-64)


def joined(start: Array, end: Array) -> tuple[tuple[float, float], ...]:
    """Cells as ranges, with those that touch or nearly touch made one."""
    ranges: list[tuple[float, float]] = []
    for a, b in sorted(zip(start.tolist(), end.tolist(), strict=True)):
        if ranges and a - ranges[-1][1] <= 1e-9 * abs(a) + 1e-300:
            ranges[-1] = (ranges[-1][0], max(b, ranges[-1][1]))
        else:
            ranges.append((a, b))
    return tuple(ranges)
