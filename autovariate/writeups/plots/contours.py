"""A contour as line segments, by marching squares."""

from collections.abc import Callable

import numpy as np

from autovariate.numeric.law import Array

_HALVINGS = 8


def contour(height: Callable[[Array, Array], Array], x: Array, y: Array, level: float) -> tuple[Array, Array]:
    """Segments with a NaN after each. Crossings are found by bisection, since the height may jump there."""
    grid = np.stack(np.meshgrid(x, y, indexing="ij"))
    above = height(*grid.reshape(2, -1)).reshape(grid.shape[1:]) > level
    cell_i, cell_j = np.indices((x.size - 1, y.size - 1)).reshape(2, -1, 1)
    i, j = cell_i + np.array([0, 1, 1, 0]), cell_j + np.array([0, 0, 1, 1])  # each cell's corners, going round
    cell, side = np.nonzero(above[i, j] != np.roll(above[i, j], -1, axis=1))  # an even number a cell
    start, end = (grid[:, i[cell, corner % 4], j[cell, corner % 4]] for corner in (side, side + 1))
    starts_above = above[i[cell, side], j[cell, side]]
    for _ in range(_HALVINGS if cell.size else 0):
        middle = (start + end) / 2
        same = (height(*middle) > level) == starts_above
        start, end = np.where(same, middle, start), np.where(same, end, middle)
    segments = ((start + end) / 2).reshape(2, -1, 2)
    across, up = np.pad(segments, ((0, 0), (0, 0), (0, 1)), constant_values=np.nan).reshape(2, -1)
    return across, up
