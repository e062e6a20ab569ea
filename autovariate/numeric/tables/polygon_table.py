"""The quantiles of a CDF made of straight lines, in constant time."""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.tables.cell_guide import CellGuide


class PolygonTable:
    def __init__(self, boundaries: Array, points: Array, slopes: Array, near_one: float) -> None:
        """Uniforms of 0, and those above `near_one`, are left to the exact quantile."""
        self.guide, self.near_one = CellGuide(boundaries), near_one
        self.lines = np.column_stack([boundaries[:-1], slopes, points[:-1], points[1:]])

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.interpolated, (self.guide.guide, self.guide.levels, self.lines.ravel(), self.near_one)

    def fill(self, u: Array, out: Array) -> NDArray[np.intp]:
        level, slope, start, end = self.lines.take(self.guide.cells(u, None), axis=0).T
        np.minimum((u - level) * slope + start, end, out=out)
        return np.flatnonzero((u > self.near_one) | (u == 0))
