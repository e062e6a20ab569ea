"""A widely spread count as the ceiling of a smooth quantile, which a table over a shape can follow."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from autovariate.numeric.law import Array, Law

ALLOWED = 1e-6  # the misfit of a table of these quantiles
_MARGIN = 16 * ALLOWED
_LARGEST = 2.0**26  # beyond it, the rounding of a count comes near ALLOWED
_AROUND = np.arange(-4, 4)  # the counts that are interpolated, about the one that is drawn


@dataclass(frozen=True)
class Smoothed:
    """The count as a local polynomial in the normal score of its CDF. At each level F(k) it is k itself.

    It is NaN near an end of the support. If the probabilities are ragged, so is it, and no table will fit.
    """

    law: Law

    def lower_quantile(self, p: Array) -> Array:
        return self._between(self.law.lower_quantile(p), p, upper=False)

    def upper_quantile(self, q: Array) -> Array:
        return self._between(self.law.upper_quantile(q), q, upper=True)

    def _between(self, k: Array, tail: Array, upper: bool) -> Array:
        counts, places = np.unique(k[:, None] + _AROUND, return_inverse=True)
        scores = special.ndtri((self.law.sf if upper else self.law.cdf)(counts))[places].reshape(k.size, -1)
        gaps, y = scores - special.ndtri(tail)[:, None], _AROUND + np.zeros(scores.shape)
        for span in range(1, _AROUND.size):  # Neville's scheme
            left, right = gaps[:, :-span], gaps[:, span:]
            y = (right * y[:, :-1] - left * y[:, 1:]) / (right - left)
        return np.where((np.abs(y[:, 0] + 0.5) <= 0.5 + ALLOWED) & (np.abs(k) < _LARGEST), k + y[:, 0], np.nan)


def rounded_up(y: Array) -> Array:
    """NaN where a table's error could reach across a whole number."""
    k = np.ceil(y + _MARGIN)
    return np.where(k - y < 1 - _MARGIN, k, np.nan)
