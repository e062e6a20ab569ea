"""The numerical face of a distribution."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

CONTRACT = 1e-10  # the error allowed in a tail probability, relative to it
SMALLEST_UNIFORM = 2.0**-54  # stands in for a uniform of exactly 0, so that its draw is finite


class Accuracy(NamedTuple):
    """x = ppf(u) has |F(x) - u| <= relative * min(u, 1 - u) + absolute, or lies within 4 ulp of the true quantile."""

    relative: float = CONTRACT
    absolute: float = 0.0


class Law(ABC):
    """Probabilities and quantiles within the accuracy contract. Immutable but for caches; it pickles.

    Methods take and give one-dimensional float arrays without NaN, for discrete laws too. Callers silence NumPy's
    warnings. A subclass that has no better way inherits quantiles by bisection.
    """

    support: tuple[float, float]
    accuracy = Accuracy()  # only a law that is fitted to a function may fall short of the contract
    discrete: bool = False  # all mass sits on points, and `pdf` gives their masses
    integer: bool = False  # those points are whole numbers, so draws are int64

    @abstractmethod
    def cdf(self, x: Array) -> Array: ...

    @abstractmethod
    def sf(self, x: Array) -> Array: ...

    @abstractmethod
    def pdf(self, x: Array) -> Array: ...

    def lower_quantile(self, p: Array) -> Array:
        """The least x with cdf(x) >= p, for 0 < p <= 1/2."""
        return least_double(lambda x: self.cdf(x) >= p, *self.support, p.size)

    def upper_quantile(self, q: Array) -> Array:
        """The least x with sf(x) <= q, for 0 < q < 1/2."""
        return least_double(lambda x: self.sf(x) <= q, *self.support, q.size)

    def extent(self) -> tuple[float, float]:
        """The quantiles of 0 and 1."""
        return self.support

    def ppf(self, u: Array) -> Array:
        return self.quantile(u, 1 - u)

    def at_uniform(self, u: Array) -> Array:
        """`ppf` of random numbers. They are exact, where a typed u may stand for a rounded value of the CDF."""
        return self.ppf(u)

    def isf(self, q: Array) -> Array:
        return self.quantile(1 - q, q)

    def quantile(self, p: Array, q: Array) -> Array:
        x = np.zeros_like(p)
        if (at_end := (p == 0) | (q == 0)).any():
            x[at_end] = np.where(p[at_end] == 0, *self.extent())
        lower, upper = (p > 0) & (p <= q), (q > 0) & (q < p)
        if lower.any():
            x[lower] = self.lower_quantile(p[lower])
        if upper.any():
            x[upper] = self.upper_quantile(q[upper])
        return x


def rank(x: Array) -> NDArray[np.int64]:
    """Each double's place among all doubles."""
    bits = np.abs(x).view(np.int64)
    return np.where(x < 0, -bits, bits)


def from_rank(place: NDArray[np.int64]) -> Array:
    return np.copysign(np.abs(place).view(np.float64), place)


def least_double(
    reached: Callable[[Array], NDArray[np.bool_]], low: float | Array, high: float | Array, size: int
) -> Array:
    """The least double in [low, high] where a monotone test holds, or `high`.

    Halving the count of doubles, not the distance, ends in 64 steps at any scale, and on jumps and flats too.
    """
    below, above = rank(np.full(size, low, dtype=float)) - 1, rank(np.full(size, high, dtype=float))
    while (open_ := below + 1 < above).any():
        middle = np.where(open_, (below >> 1) + (above >> 1) + (below & above & 1), above)
        holds = reached(from_rank(middle))
        below, above = np.where(open_ & ~holds, middle, below), np.where(holds, middle, above)
    return from_rank(above)
