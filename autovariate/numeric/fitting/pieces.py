"""Curves whose pieces have areas and inverses in closed form. Each is measured from the end that is asked for."""

from abc import abstractmethod

import numpy as np
from scipy import special

from autovariate.numeric.fitting.areas import Areas, Index
from autovariate.numeric.law import Array


class Pieces(Areas):
    """Piece i runs from the height `left[i]` to `right[i]`."""

    def __init__(self, edges: Array, left: Array, right: Array) -> None:
        self.edges, self.ends = edges, (left, right)
        cells = np.arange(left.size)
        from_taller = np.where(left >= right, self.area_in(cells, edges[1:], 0), self.area_in(cells, edges[:-1], 1))
        super().__init__(edges, from_taller)

    def span(self, cell: Index, x: Array, side: int) -> Array:
        """The distance from one end of the piece."""
        return np.abs(x - self.edges[cell + side])

    def at_span(self, cell: Index, span: Array, side: int) -> Array:
        return self.edges[cell + side] + (-span if side else span)

    def start_and_slope(self, cell: Index, side: int) -> tuple[Array, Array]:
        start, end = self.ends[side][cell], self.ends[1 - side][cell]
        return start, self.rise(start, end) / self.span(cell, self.edges[cell + 1 - side], side)

    @abstractmethod
    def rise(self, start: Array, end: Array) -> Array: ...


class Lines(Pieces):
    def rise(self, start: Array, end: Array) -> Array:
        return end - start

    def height_in(self, cell: Index, x: Array) -> Array:
        left, right = self.span(cell, x, 0), self.span(cell, x, 1)
        return (self.ends[0][cell] * right + self.ends[1][cell] * left) / (left + right)

    def area_in(self, cell: Index, x: Array, side: int) -> Array:
        return self.span(cell, x, side) * (self.ends[side][cell] + self.height_in(cell, x)) / 2

    def place_in(self, cell: Index, area: Array, side: int) -> Array:
        start, slope = self.start_and_slope(cell, side)
        rise = np.sqrt(2 * np.abs(slope)) * np.sqrt(area)  # the height reached is the root of start^2 +- rise^2
        end = np.where(slope >= 0, np.hypot(start, rise), np.sqrt(np.maximum(start - rise, 0)) * np.sqrt(start + rise))
        return self.at_span(cell, np.where(area > 0, 2 * area / (start + end), 0), side)


class Exponentials(Pieces):
    """A piece with a height of zero at either end is zero throughout."""

    def rise(self, start: Array, end: Array) -> Array:
        return np.where((start > 0) & (end > 0), np.log(end) - np.log(start), 0)

    def start_and_slope(self, cell: Index, side: int) -> tuple[Array, Array]:
        start, slope = super().start_and_slope(cell, side)
        return np.where(self.ends[1 - side][cell] > 0, start, 0), slope

    def height_in(self, cell: Index, x: Array) -> Array:
        start, slope = self.start_and_slope(cell, 0)
        return np.exp(np.log(start) + slope * self.span(cell, x, 0))

    def area_in(self, cell: Index, x: Array, side: int) -> Array:
        (start, slope), span = self.start_and_slope(cell, side), self.span(cell, x, side)
        return np.exp(np.log(start) + np.maximum(slope * span, 0)) * span * special.exprel(-np.abs(slope * span))

    def place_in(self, cell: Index, area: Array, side: int) -> Array:
        start, slope = self.start_and_slope(cell, side)
        flat = area / start
        return self.at_span(cell, np.where(slope == 0, flat, np.log1p(np.maximum(slope * flat, -1)) / slope), side)


class Powers(Exponentials):
    """A power of x, times x, is an exponential in log x."""

    def __init__(self, edges: Array, left: Array, right: Array) -> None:
        super().__init__(edges, left * edges[:-1], right * edges[1:])

    def span(self, cell: Index, x: Array, side: int) -> Array:
        end = self.edges[cell + side]
        return np.log1p(np.abs(x - end) / np.minimum(x, end))

    def at_span(self, cell: Index, span: Array, side: int) -> Array:
        end, step = self.edges[cell + side], -span if side else span
        return np.where(span < 0.5, end + end * np.expm1(step), end * np.exp(step))

    def height_in(self, cell: Index, x: Array) -> Array:
        return super().height_in(cell, x) / x
