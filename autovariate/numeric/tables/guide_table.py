"""Inversion of a discrete law in constant time: a guide table says where the search of the CDF starts."""

from collections.abc import Callable
from math import floor
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.cells import TIE

MAX_POINTS = 2**18
_GUIDES_A_POINT = 32  # so that about one draw in 32 takes a second look
_FEWEST_GUIDES, _MOST_GUIDES = 2**12, 2**17  # unless there are so many points that they need more


def as_counts(k: Array) -> NDArray[np.int64]:
    if k.size and not (np.abs(k).max() < 2.0**63):
        raise AutovariateError(
            f"A count of {k[np.argmax(np.abs(k))]:.4g} does not fit in a 64-bit integer. "
            "Give the support an upper end, or use a continuous law."
        )
    return k.astype(np.int64)


class GuideTable:
    """Value j serves the uniforms above `levels[j - 1]`, up to `levels[j]`.

    The first and the last stand for all that lies outside the table, a uniform of exactly 0 included. An entry of the
    guide is twice the first j that its uniforms may have, plus 1 if a search must follow. `values` has
    each value twice, to match.
    """

    def __init__(self, boundaries: Array, values: NDArray[Any]) -> None:
        """Value i lies between boundaries i and i + 1."""
        self.levels, self.values = np.append(boundaries, 2.0), np.pad(values, 1).repeat(2)
        size = max(_FEWEST_GUIDES, min(1 << (_GUIDES_A_POINT * values.size).bit_length(), _MOST_GUIDES))
        size = max(size, 1 << (2 * values.size).bit_length())
        j = np.searchsorted(self.levels, np.arange(size + 1) / size)
        entries = 2 * j[:-1] + ((j[1:] > j[:-1]) | (j[:-1] == 0) | (j[:-1] > values.size))
        self.guide: NDArray[Any] = entries.astype(np.uint16 if self.values.size <= 2**16 else np.uint32)

    @classmethod
    def of_counts(cls, law: Law, tail: float = 2.0**-30, most: int = MAX_POINTS) -> "GuideTable":
        """Covers the run of integers that holds the most mass."""
        with np.errstate(all="ignore"):
            low, high = law.ppf(np.array([tail]))[0], law.isf(np.array([tail]))[0]
            if not high - low < most:
                starts = np.clip(law.ppf(np.linspace(tail, 0.99, 50)), -(2.0**52), 2.0**52)
                low = starts[np.argmax(law.cdf(starts + most) - law.cdf(starts - 1))]
                high = low + most
            low = float(np.clip(low, -(2.0**52), 2.0**52))
            k = np.arange(low - 1, np.clip(high, low, low + most) + 1)
            # Near 1 a double is coarser than the tail, so a level is rounded down to the last uniform that it reaches.
            below, above = law.cdf(k), np.ceil(law.sf(k) * (1 - TIE) * 2.0**53) * 2.0**-53
        return cls(np.maximum.accumulate(np.where(below > 0.5, 1 - above, below)), k[1:].astype(np.int64))

    @property
    def covered(self) -> tuple[float, float]:
        return self.levels[0], self.levels[-2]

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.guided, (self.guide, self.levels, self.values)

    def scalar(self) -> Callable[[float], Any]:
        guide, levels, values, slots = self.guide.data, self.levels.data, self.values.data, float(self.guide.size)
        last = len(levels) - 1

        def quantile(u: float) -> Any:
            j = guide[floor(u * slots)] >> 1
            while levels[j] < u:
                j += 1
            return values[2 * j] if 0 < j < last else None

        return quantile

    def fill(self, u: Array, out: NDArray[Any]) -> NDArray[np.intp]:
        """Write the quantiles of `u` to `out`. Returns the places that fall outside the table."""
        entries = self.guide.take((u * self.guide.size).astype(np.intp))
        self.values.take(entries, out=out, mode="clip")
        late = (entries & 1).astype(bool).nonzero()[0]
        j = np.searchsorted(self.levels, u[late])
        out[late] = self.values[2 * j]
        return late[(j == 0) | (j == self.levels.size - 1)]
