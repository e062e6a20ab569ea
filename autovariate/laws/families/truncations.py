"""Rows that differ only in the ends of their support, and so share one law over all their ranges."""

from contextlib import suppress
from typing import Self

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.families.elements import Elements, Flags, Numbers, ends_at
from autovariate.laws.families.spokes import NO_END
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import Params, exact
from autovariate.numeric.law import Array, Law


class SharedTruncation:
    def __init__(self, dist: Distribution, law: Law) -> None:
        self.dist, self.law = dist, law

    @classmethod
    def of(cls, elements: Elements) -> Self | None:
        dist = elements.model
        if not isinstance(dist, Distribution) or dist.form not in ("pdf", "logpdf", "hazard"):
            return None
        # A hazard knows nothing of the past, but those who outlive its upper end are all at infinity.
        fixed = sp.Tuple(dist.formula, *dist.support[1:] * (dist.form == "hazard"))
        if fixed.has(*map(sp.Symbol, elements.arrays)):
            return None
        low, high = np.inf, -np.inf
        for rows in elements.slices():
            lows, highs = ends_at(dist, elements.at(rows), rows.stop - rows.start)
            low, high = min(low, lows.min()), max(high, highs.max())
        support = exact(low if low > -NO_END else -np.inf), exact(high if high < NO_END else np.inf)
        with suppress(AutovariateError):
            return cls(dist, law_of(with_fields(dist, support=support, params=Params(elements.fixed), where=())))
        return None

    def quantiles(self, numbers: Numbers, p: Array, upper: Flags) -> Array:
        """X = F^-1(F(a) + R(F(b) - F(a))), read from whichever tail is smaller."""
        law, (low, high) = self.law, ends_at(self.dist, numbers, p.size)
        last = np.full(p.size, np.inf) if self.dist.form == "hazard" else high
        left, right = law.cdf(low), law.sf(last)
        mass = np.where(left < right, law.cdf(last) - left, law.sf(low) - right)
        below, above = left + np.where(upper, 1 - p, p) * mass, right + np.where(upper, p, 1 - p) * mass
        level = np.minimum(below, above)
        # A thin slice of a tail has fewer digits than the tail itself.
        sure = (p * mass > 0.05 * level) & (level > 1e-290)
        x = np.full(p.size, np.nan)
        x[sure] = law.quantile(below[sure], above[sure])
        return np.clip(x, low, last)
