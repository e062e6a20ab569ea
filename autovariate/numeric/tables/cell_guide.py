"""Finding the cell of a cumulative table that holds a uniform number, in constant time."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import SMALLEST_UNIFORM, Array
from autovariate.numeric.tables.guide_table import GuideTable


class CellGuide(GuideTable):
    """`boundaries` run from 0 to 1, and cell i lies between numbers i and i + 1 of them."""

    def __init__(self, boundaries: Array) -> None:
        super().__init__(boundaries, np.arange(boundaries.size - 1))

    def cells(self, u: Array, kernels: ModuleType | None) -> NDArray[np.intp]:
        return self.search(np.where(u == 0, SMALLEST_UNIFORM, u)) - 1
