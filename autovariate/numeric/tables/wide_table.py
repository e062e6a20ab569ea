"""Counts spread over more integers than a guide table holds."""

from collections.abc import Callable
from math import ceil
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.tables.guide_table import GuideTable
from autovariate.numeric.tables.quantile_table import QuantileTable


class WideTable:
    """Outside the guide table, a smooth quantile is rounded up."""

    def __init__(self, near: GuideTable, smooth: QuantileTable) -> None:
        self.near, self.smooth = near, smooth

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.wide_counts, self.near.kernel(kernels)[1] + self.smooth.kernel(kernels)[1]

    def scalar(self) -> Callable[[float], int | None]:
        near, smooth, (low, high) = self.near.scalar(), self.smooth.scalar(), map(float, self.near.covered)

        def quantile(u: float) -> int | None:
            if low < u <= high:
                return near(u)
            x = smooth(u)
            return ceil(x) if x is not None and abs(x) < 2.0**63 else None

        return quantile

    def fill(self, u: Array, out: NDArray[np.int64]) -> NDArray[np.intp]:
        far = self.near.fill(u, out)
        self.smooth.fill(u[far], x := np.empty(far.size))
        known = np.abs(x) < 2.0**63
        out[far] = np.ceil(np.where(known, x, 0))
        return far[~known]
