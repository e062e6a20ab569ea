"""Laws given by points and weights."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array, Law

WHOLE_LIMIT = 2.0**53  # doubles hold every whole number up to here
NEGLIGIBLE = 1e-305  # a tail beyond the contract's reach


def shares_of(weights: NDArray[Any]) -> tuple[Array, Array, Array]:
    """Each weight's share, and the shares below and above each of the n + 1 boundaries.

    Whole-number weights are added exactly and rounded once, so that 7/10 + 1/10 is the double 0.8.
    """
    wide = weights if weights.dtype == object else weights.astype(np.longdouble)
    below, above = np.cumsum(np.insert(wide, 0, 0)), np.cumsum(np.append(wide, wide[:1] * 0)[::-1])[::-1]
    if weights.dtype == object:
        return tuple((part / below[-1]).astype(float) for part in (wide, below, above))
    below, above = below.astype(float), above.astype(float)
    exact = below[-1] < WHOLE_LIMIT and (weights == np.rint(weights)).all()
    mass, below, above = weights / below[-1], below / below[-1], above / above[0]
    return mass, below if exact else np.maximum.accumulate(np.where(above < 0.5, 1 - above, below)), above


class WeightedLaw(Law):
    """Cell i has the probability `mass[i]`, from the level `below[i]` to `below[i + 1]`."""

    def __init__(self, points: Array, weights: NDArray[Any]) -> None:
        self.points, self.weights = points, weights
        self.mass, self.below, self.above = shares_of(weights)
        self.support = (float(points[0]), float(points[-1]))

    def cell_from_left(self, p: Array) -> NDArray[np.intp]:
        return np.searchsorted(self.below[1:], p)

    def cell_from_right(self, q: Array) -> NDArray[np.intp]:
        return self.mass.size - np.searchsorted(self.above[:0:-1], q, side="right")


class TableLaw(WeightedLaw):
    """Distinct points in order. `support` may be wider, where the table leaves out only negligible tails."""

    discrete = True

    def __init__(self, points: Array, weights: NDArray[Any], support: tuple[float, float] | None = None) -> None:
        super().__init__(points, weights)
        self.support = support or self.support
        self.integer = bool((points == np.rint(points)).all() and np.abs(points).max() <= WHOLE_LIMIT)

    @classmethod
    def merged(cls, points: Array, weights: NDArray[Any], support: tuple[float, float] | None = None) -> "TableLaw":
        """From points in any order, which may repeat or have no weight."""
        order = np.argsort(points, kind="stable")
        order = order[weights[order] > 0]
        points = points[order] + 0.0
        starts = np.flatnonzero(np.r_[True, points[1:] != points[:-1]])
        return cls(points[starts], np.add.reduceat(weights[order], starts), support)

    def cdf(self, x: Array) -> Array:
        return self.below[np.searchsorted(self.points, x, side="right")]

    def sf(self, x: Array) -> Array:
        return self.above[np.searchsorted(self.points, x, side="right")]

    def pdf(self, x: Array) -> Array:
        cell = np.minimum(np.searchsorted(self.points, x), self.points.size - 1)
        return np.where(self.points[cell] == x, self.mass[cell], 0.0)

    def lower_quantile(self, p: Array) -> Array:
        return self.points[self.cell_from_left(p)]

    def upper_quantile(self, q: Array) -> Array:
        return self.points[self.cell_from_right(q)]

    def ppf(self, u: Array) -> Array:
        """Read from the left throughout, since 1 - u would lose a tie such as 0.8 = 0.7 + 0.1."""
        return np.where(u == 0, self.support[0], np.where(u == 1, self.support[1], self.lower_quantile(u)))

    def isf(self, q: Array) -> Array:
        return np.where(q == 1, self.support[0], np.where(q == 0, self.support[1], self.upper_quantile(q)))


class PolygonLaw(WeightedLaw):
    """Weight i is spread evenly from point i to point i + 1; where they are equal, it is an atom."""

    @cached_property
    def atomless(self) -> bool:
        return bool((np.diff(self.points) > 0).all())

    def _cell_at(self, x: Array) -> tuple[NDArray[np.intp], Array, Array]:
        cell = np.clip(np.searchsorted(self.points, x, side="right") - 1, 0, self.mass.size - 1)
        return cell, self.points[cell], self.points[cell + 1]

    def cdf(self, x: Array) -> Array:
        cell, left, right = self._cell_at(x)
        level = np.minimum(self.below[cell] + self.mass[cell] * ((x - left) / (right - left)), self.below[cell + 1])
        return np.where(x < self.support[0], 0.0, np.where(x >= self.support[1], 1.0, level))

    def sf(self, x: Array) -> Array:
        cell, left, right = self._cell_at(x)
        level = self.above[cell + 1] + self.mass[cell] * ((right - x) / (right - left))
        level = np.where(x == left, self.above[cell], np.minimum(level, self.above[cell]))
        return np.where(x < self.support[0], 1.0, np.where(x >= self.support[1], 0.0, level))

    def pdf(self, x: Array) -> Array:
        cell, left, right = self._cell_at(x)
        return np.where((left <= x) & (x <= right) & (left < right), self.mass[cell] / (right - left), 0.0)

    def _along(self, cell: NDArray[np.intp], passed: Array, left_over: Array) -> Array:
        """Measured from the nearer end of the cell, so that both ends are met exactly."""
        left, right = self.points[cell], self.points[cell + 1]
        share = np.minimum(np.minimum(passed, left_over) / self.mass[cell], 1.0)
        return np.where(passed < left_over, left + share * (right - left), right - share * (right - left))

    def lower_quantile(self, p: Array) -> Array:
        cell = self.cell_from_left(p)
        return self._along(cell, p - self.below[cell], self.below[cell + 1] - p)

    def upper_quantile(self, q: Array) -> Array:
        cell = self.cell_from_right(q)
        return self._along(cell, self.above[cell] - q, q - self.above[cell + 1])

    def ppf(self, u: Array) -> Array:
        ends = self.cell_from_left(u) + 1
        return np.where((self.below[ends] == u) & (u < 1), self.points[ends], super().ppf(u))


def table_of(law: Law, limit: int, tail: float = NEGLIGIBLE) -> TableLaw | None:
    """A discrete law as a table, out to `tail` on each side; None if that takes more than `limit` points."""
    if isinstance(law, TableLaw):
        return law if law.points.size <= limit else None
    if not law.integer:
        return None
    low, high = law.support
    # The nearer tails are tried first, since they are cheaper and often settle it.
    for level in () if high - low < min(limit, 4096) else (max(tail, 2.0**-53), tail):
        low, high = law.lower_quantile(np.array([level]))[0], law.upper_quantile(np.array([level]))[0]
        if not high - low < limit:
            return None
    if max(-low, high) >= WHOLE_LIMIT:
        return None
    points = np.arange(low, high + 1)
    return TableLaw.merged(points, law.pdf(points), law.support)
