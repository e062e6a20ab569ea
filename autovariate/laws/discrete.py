"""Laws given by a pmf on the integers."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.laws.continuous import BODY, DEEP, TailLaw, normalised
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.arms import Wording
from autovariate.numeric.quadrature.pruning import End
from autovariate.numeric.quadrature.summation import Sums, add_up


class CountLaw(TailLaw):
    discrete = integer = True

    def __init__(self, pmf: Node, support: tuple[End, End], wording: Wording) -> None:
        self.density, self.wording = pmf, wording
        low, high = support
        self.ends = (low if low == -np.inf else Fraction(ceil(low)), high if high == np.inf else Fraction(floor(high)))
        if self.ends[0] > self.ends[1]:
            raise InvalidDistribution(f"There is no whole number between {float(low):g} and {float(high):g}.")
        self.support = (float(self.ends[0]), float(self.ends[1]))
        self.body = add_up(pmf, self.ends, BODY, wording)

    @cached_property
    def deep(self) -> Sums:
        return add_up(self.density, self.ends, DEEP, self.wording)

    def _tail(self, x: Array, side: int, deep: bool = True) -> Array:
        return super()._tail(np.floor(x), side, deep)

    def pdf(self, x: Array) -> Array:
        return normalised(self.density, self.support, self.log_mass, np.where(x == np.floor(x), x, np.inf))

    def smooth_quantiles(self) -> tuple[Callable[[Array], Array], Callable[[Array], Array]]:
        """The lower and upper quantiles before rounding up, which a table of polynomials can follow."""
        body = self.body
        return lambda p: body.from_left(p * body.total, False), lambda q: body.from_right(q * body.total, False)

    def at_uniform(self, u: Array) -> Array:
        return self.quantile(u, 1 - u)

    def ppf(self, u: Array) -> Array:
        """Above 1/2 the CDF is rounded more coarsely than the tail, so ppf(cdf(k)) is k only if that is allowed for."""
        k = super().ppf(u)
        rows = np.flatnonzero((u > 0.5) & (u < 1) & (k > self.support[0]))
        rows = rows[self.cdf(k[rows] - 1) == u[rows]]
        rows = rows[self.cdf(k[rows] - 2) < u[rows] - 2.0**-51] if rows.size else rows  # a step that doubles resolve
        k[rows] = self.upper_quantile(self.sf(k[rows] - 1))  # steps back over any integers with no mass
        return k
