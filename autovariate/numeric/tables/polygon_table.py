"""The quantiles of a CDF made of straight lines, in constant time."""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.tables.guide_table import GuideTable


class PolygonTable:
    def __init__(self, boundaries: Array, points: Array, slopes: Array, near_one: float) -> None:
        """Uniforms of 0, and those above `near_one`, are left to the exact quantile."""
        self.guide, self.near_one = GuideTable(boundaries, np.arange(slopes.size)), near_one
        self.lines = np.column_stack([boundaries[:-1], slopes, points[:-1], points[1:]])

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.interpolated, (*self.guide.kernel(kernels)[1], self.lines.ravel(), self.near_one)

    def scalar(self) -> Callable[[float], float | None]:
        cell_of, lines, near_one = self.guide.scalar(), self.lines.ravel().data, self.near_one

        def quantile(u: float) -> Any:
            if not 0 < u <= near_one:
                return None
            at = 4 * cell_of(u)
            x, end = (u - lines[at]) * lines[at + 1] + lines[at + 2], lines[at + 3]
            return end if end < x else x

        return quantile

    def fill(self, u: Array, out: Array) -> NDArray[np.intp]:
        self.guide.fill(u, cells := np.empty(u.size, np.intp))
        level, slope, start, end = self.lines.take(cells, axis=0).T
        np.minimum((u - level) * slope + start, end, out=out)
        return np.flatnonzero((u > self.near_one) | (u == 0))
