"""The area under a curve that is made of cells, read from either end so that both tails keep their digits."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial.chebyshev import chebder
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev

Index = NDArray[np.intp]


class Areas(ABC):
    """Cell i runs from edge i to edge i + 1. One with no width is an atom. Side 0 is the left, and 1 the right."""

    def __init__(self, edges: Array, masses: Array) -> None:
        self.edges, self.masses = edges, masses
        self.before = [np.r_[0, np.cumsum(run.astype(np.longdouble))].astype(float) for run in (masses, masses[::-1])]
        self.total = float(self.before[0][-1])

    @abstractmethod
    def height_in(self, cell: Index, x: Array) -> Array: ...

    @abstractmethod
    def area_in(self, cell: Index, x: Array, side: int) -> Array: ...

    @abstractmethod
    def place_in(self, cell: Index, area: Array, side: int) -> Array: ...

    def _cell_at(self, x: Array) -> Index:
        return np.clip(np.searchsorted(self.edges, x, side="right") - 1, 0, self.masses.size - 1)

    def height(self, x: Array) -> Array:
        inside, result = (x >= self.edges[0]) & (x <= self.edges[-1]), np.zeros_like(x)
        result[inside] = np.nan_to_num(self.height_in(self._cell_at(x[inside]), x[inside]), posinf=0).clip(0)
        return result

    def area(self, x: Array, side: int) -> Array:
        """On one side of x. An atom at x counts on the left."""
        result = np.where((x >= self.edges[-1]) != side, self.total, 0.0)
        inside = (x >= self.edges[0]) & (x < self.edges[-1])
        cell = self._cell_at(x[inside])
        part = np.clip(self.area_in(cell, x[inside], side), 0, self.masses[cell])
        result[inside] = self.before[side][self.masses.size - 1 - cell if side else cell] + part
        return result

    def place(self, area: Array, side: int) -> Array:
        """The least x that has this area on one side."""
        count = np.searchsorted(self.before[side][1:-1], area, side="right" if side else "left")
        cell = self.masses.size - 1 - count if side else count
        x = self.place_in(cell, np.clip(area - self.before[side][count], 0, self.masses[cell]), side)
        return np.fmin(np.fmax(x, self.edges[cell]), self.edges[cell + 1])


class Panels(Areas):
    """Row i of `series` is the Chebyshev series of the area from the left edge of cell i."""

    def __init__(self, edges: Array, series: Array) -> None:
        super().__init__(edges, np.maximum(series.sum(axis=1), 0))
        self.areas, self.slopes, self.widths = series.T.copy(), chebder(series.T).astype(np.float64), np.diff(edges)

    def _z(self, cell: Index, x: Array) -> Array:
        return 2 * (x - self.edges[cell]) / self.widths[cell] - 1

    def height_in(self, cell: Index, x: Array) -> Array:
        return chebyshev.at(self.slopes[:, cell], self._z(cell, x)) * 2 / self.widths[cell]

    def area_in(self, cell: Index, x: Array, side: int) -> Array:
        area = np.where(x == self.edges[cell], 0, chebyshev.at(self.areas[:, cell], self._z(cell, x)))
        return self.masses[cell] - area if side else area

    def place_in(self, cell: Index, area: Array, side: int) -> Array:
        target = self.masses[cell] - area if side else area
        z = chebyshev.solve(self.areas, self.slopes, cell, target, 2 * target / self.masses[cell] - 1)
        is_jump = self.widths[cell] <= np.abs(np.spacing(self.edges[cell]))  # its mass is on the right edge
        return np.where(is_jump & (target > 0), np.inf, self.edges[cell] + self.widths[cell] * (z + 1) / 2)
