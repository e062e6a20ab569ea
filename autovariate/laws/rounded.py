"""The law of a variable rounded up or down to a whole number."""

import numpy as np

from autovariate.laws.search import SearchedLaw, spread_of, tail_of
from autovariate.laws.truncated import TruncatedLaw
from autovariate.numeric.law import Array, Law


class RoundedLaw(SearchedLaw):
    discrete = integer = True

    def __init__(self, part: Law, up: bool) -> None:
        self.part, self.up = TruncatedLaw(part, *part.support), up
        low, high = np.ceil(part.support) if up else np.floor(part.support)
        # An end that is already whole is reached only if it holds an atom.
        if up and low == part.support[0] and not self.part.atom:
            low += 1
        if not up and high == part.support[1] and np.isfinite(high) and not self.part.atom_at(high):
            high -= 1
        self.support = (float(low), float(high))

    def _last(self, k: Array) -> Array:
        """The greatest value that rounds to k."""
        return k if self.up else np.nextafter(k + 1, -np.inf)

    def tail(self, x: Array, side: int) -> Array:
        return tail_of(self.part.whole, self._last(np.floor(x)), side)

    def pdf(self, x: Array) -> Array:
        mass = np.zeros_like(x)
        whole = np.isfinite(x) & (x == np.floor(x)) & (x >= self.support[0]) & (x <= self.support[1])
        mass[whole] = self.part.between(self._last(x[whole] - 1), self._last(x[whole]))
        return mass

    def marks(self) -> Array:
        return np.rint(spread_of(self.part.whole))
