"""Inversion for counts in constant time: a guide table says where the search of the CDF starts."""

from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.cells import TIE

MAX_POINTS = 2**18
_GUIDES_A_POINT = 32  # so that about one draw in 32 takes a second look
_MAX_GUIDES = 2**19


def as_counts(k: Array) -> NDArray[np.int64]:
    if k.size and not (np.abs(k).max() < 2.0**63):
        raise AutovariateError(
            f"A count of {k[np.argmax(np.abs(k))]:.4g} does not fit in a 64-bit integer. "
            "Give the support an upper end, or use a continuous law."
        )
    return k.astype(np.int64)


class GuideTable:
    """Covers the run of integers that holds the most mass. `levels[j]` is the CDF at `first + j`."""

    def __init__(self, law: Law, tail: float = 2.0**-30, most: int = MAX_POINTS) -> None:
        with np.errstate(all="ignore"):
            low, high = law.ppf(np.array([tail]))[0], law.isf(np.array([tail]))[0]
            if not high - low < most:
                starts = np.clip(law.ppf(np.linspace(tail, 0.99, 50)), -(2.0**52), 2.0**52)
                low = starts[np.argmax(law.cdf(starts + most) - law.cdf(starts - 1))]
                high = low + most
            low = float(np.clip(low, -(2.0**52), 2.0**52))
            k = np.arange(low - 1, np.clip(high, low, low + most) + 1)
            self.first = int(low) - 1
            # Near 1 a double is coarser than the tail, so a level is rounded down to the last uniform that it reaches.
            below, above = law.cdf(k), np.ceil(law.sf(k) * (1 - TIE) * 2.0**53) * 2.0**-53
            self.levels = np.append(np.maximum.accumulate(np.where(below > 0.5, 1 - above, below)), 2.0)
        size = min(_MAX_GUIDES, max(1024, 1 << (k.size * _GUIDES_A_POINT).bit_length()))
        self.guide = np.searchsorted(self.levels, np.maximum(np.arange(size) / size, 5e-324)).astype(np.uint32)
        self.guide[0] = 0  # a uniform of exactly 0 goes to the exact quantile

    @property
    def covered(self) -> tuple[float, float]:
        return self.levels[0], self.levels[-2]

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.guided, (self.guide, self.levels, self.first)

    def fill(self, u: Array, out: NDArray[np.int64]) -> NDArray[np.intp]:
        """Write the quantiles of `u` to `out`. Returns the places that fall outside the table."""
        j = self.guide.take((u * self.guide.size).astype(np.intp)).astype(np.intp)
        late = np.flatnonzero(self.levels.take(j) < u)
        j[late] = np.searchsorted(self.levels, u[late])
        np.add(j, self.first, out=out)
        return np.flatnonzero((j == 0) | (j == self.levels.size - 1))
