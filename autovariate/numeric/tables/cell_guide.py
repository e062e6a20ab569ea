"""Finding the cell of a cumulative table that holds a uniform number, in constant time."""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import SMALLEST_UNIFORM, Array
from autovariate.numeric.tables.guide_table import GuideTable
from autovariate.numeric.tables.lookup import look_up


class CellGuide(GuideTable):
    """`boundaries` run from 0 to 1, and cell i lies between numbers i and i + 1 of them."""

    def __init__(self, boundaries: Array) -> None:
        self.first, self.levels = -1, np.append(boundaries, 2.0)
        size = max(1024, min(1 << (32 * boundaries.size).bit_length(), 2**17), 1 << (2 * boundaries.size).bit_length())
        self.guide = np.searchsorted(self.levels, np.arange(size) / size).astype(np.uint32)

    def cells(self, u: Array, kernels: ModuleType | None) -> NDArray[np.int64]:
        cell = np.empty(u.size, np.int64)
        if (zeros := look_up(self, u, cell, kernels)[0]).size:
            cell[zeros] = np.searchsorted(self.levels, SMALLEST_UNIFORM) - 1
        return cell
