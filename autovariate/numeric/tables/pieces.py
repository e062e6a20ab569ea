"""A whole quantile function as data, for code that has no exact quantile to fall back on."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array

BASE, ORIGIN, SCALE, GROWS, TERMS = range(5)  # the columns of a row; TERMS is the first of several


@dataclass(frozen=True)
class Pieces:
    """Row i serves starts[i] <= u < starts[i + 1], and the last row serves up to 1.

    Let t be p = min(u, 1 - u), or log p where p < `tail`. Let y be the row's polynomial, lowest term first, at
    (t - origin)*scale. The quantile is base + y, or base*exp(y) in a row that grows. For `counts`, y or that product is
    rounded up. So a row of zeros after its base is a constant.
    """

    starts: Array
    rows: Array
    support: tuple[float, float]
    tail: float = 0.0
    counts: bool = False

    @property
    def steps(self) -> bool:
        """Whether every row is a constant, and so has only its base."""
        return self.rows.shape[1] == 1

    def tidied(self) -> Self:
        """In order, without rows that serve no u or repeat a constant. Of rows with one start, the last serves."""
        order = np.argsort(self.starts, kind="stable")
        order = order[np.diff(self.starts[order], append=1.0).clip(max=1 - self.starts[order]) > 0]
        rows = self.rows[order]
        constant = np.count_nonzero(rows[:, ORIGIN:], axis=1) == 0
        new = np.r_[True, ~(constant[1:] & constant[:-1] & (rows[1:, BASE] == rows[:-1, BASE]))]
        rows = rows[new, : 1 if constant.all() else None]
        return type(self)(self.starts[order[new]], np.ascontiguousarray(rows), self.support, self.tail, self.counts)

    def guide(self, size: int) -> NDArray[np.intp]:
        """The rows that serve 0, 1/size, ..., 1."""
        return np.searchsorted(self.starts, np.arange(size + 1) / size, "right") - 1


def past_lower(level: Array) -> Array:
    """The least u above a value of the CDF."""
    return np.nextafter(level, 1)


def past_upper(level: Array) -> Array:
    """The least u, of 1/2 or more, with 1 - u below a value of the survival function."""
    return 1 - (np.ceil(level * 2.0**53) - 1) * 2.0**-53


def step_pieces(below: Array, values: Array, support: tuple[float, float]) -> Pieces:
    """Value i is reached once u passes below[i]."""
    return Pieces(np.where(below > 0, past_lower(below), 0), values[:, None], support).tidied()


def line_pieces(below: Array, above: Array, points: Array) -> Pieces:
    """Straight lines through points that have these tails. Each half is measured from its own end."""
    starts, rows = [], []
    for upper, levels, x in ((False, below, points), (True, above[::-1], points[::-1])):
        i = np.flatnonzero((levels[:-1] <= 0.5) & (np.diff(levels) > 0))
        scale, zero = 1 / np.maximum(levels[i + 1] - levels[i], np.finfo(float).tiny), np.zeros(i.size)
        half = np.column_stack([x[i], levels[i], scale, zero, zero, x[i + 1] - x[i]])
        if upper:
            starts.append(past_upper(np.minimum(levels[i + 1], 0.5))[::-1])
        else:
            starts.append(np.where(levels[i] > 0, past_lower(levels[i]), 0))
        rows.append(half[::-1] if upper else half)
    return Pieces(np.concatenate(starts), np.concatenate(rows), (float(points[0]), float(points[-1]))).tidied()
