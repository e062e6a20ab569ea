"""Laws whose survival functions are powers of one: a factor on the hazard. X = H^-1(E/factor), for an exponential E."""

from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.families.standard import SHAPE
from autovariate.model.distribution import Distribution
from autovariate.numeric.law import CONTRACT, Accuracy, Array
from autovariate.numeric.tables.lookup import look_up
from autovariate.numeric.tables.quantile_table import Layout, QuantileTable

_TOP = 16.0  # the largest E that the table serves; an error in H is multiplied by it
_LAYOUT = Layout(octaves=56, narrowest=2.0**-70, accuracy=Accuracy(2 * CONTRACT / _TOP))


class Powers:
    """The law at the exponent `least` serves all greater ones. If `mirrored`, it is the CDF that is raised."""

    def __init__(self, dist: Distribution, mirrored: bool, least: Fraction) -> None:
        self.law = law_of(dist.with_params({SHAPE: sp.Rational(least)}))
        self.mirrored, self.least = mirrored, float(least)

    def _reaching(self, level: Array) -> Array:
        return self.law.quantile(*(-np.expm1(-level), np.exp(-level))[:: -1 if self.mirrored else 1])

    @cached_property
    def _table(self) -> QuantileTable:
        """Its lower side holds the levels up to _TOP."""
        return QuantileTable(lambda p: self._reaching(2 * _TOP * p), np.zeros_like, self.law.support, _LAYOUT)

    def quantiles(self, name: str, u: Array, exponents: Array, kernels: Any) -> Array:
        exponential = -(np.log(u) if (name == "isf") != self.mirrored else np.log1p(-u))
        level, x = exponential * (self.least / exponents), np.full(u.size, np.nan)
        if name == "draw":
            share = np.where((exponential < _TOP) & (level > 2.0**-60) & (level < _TOP), level / (2 * _TOP), 2.0**-70)
            missed, _ = look_up(self._table, share, x, kernels)
        else:
            missed = np.arange(u.size)
        x[missed] = np.nan
        missed = missed[(exponents[missed] >= self.least) & ((level[missed] > 1e-300) | (exponential[missed] == 0))]
        x[missed] = self._reaching(level[missed])
        return x

    def probabilities(self, name: str, x: Array, exponents: Array) -> Array:
        fading, rising = (self.law.cdf(x), self.law.sf(x))[:: 1 if self.mirrored else -1]
        ratio, level = exponents / self.least, -np.where(rising < 0.5, np.log1p(-rising), np.log(fading))
        if name == "pdf":
            density = self.law.pdf(x)
            return np.where(density == 0, 0, ratio * density * np.exp((1 - ratio) * level))
        return np.exp(-ratio * level) if (name == "cdf") == self.mirrored else -np.expm1(-ratio * level)


_powers = lru_cache(maxsize=16)(Powers)


def powers_of(dist: Distribution, mirrored: bool, least: float) -> Powers:
    """Like ranges share a law. Its exponent is never whole, which could hide a negative base."""
    if not 1e-200 < least < 1e200:
        raise NotApplicable("The exponents are out of range.")
    return _powers(dist, mirrored, Fraction(7, 10) * Fraction(4) ** int(np.floor(np.log2(least / 0.71) / 2)))
