"""The compiled loop of the alias method. It does the same arithmetic as its NumPy twin."""

from typing import Any

import numpy as np

from autovariate.numeric.kernels import _compiled


@_compiled
def aliased(u: Any, out: Any, keep: Any, pairs: Any) -> None:
    size = float(keep.size)
    for i in range(u.size):
        place = u[i] * size
        column = np.int64(place)
        out[i] = pairs[np.uint64(2 * column + (place - column >= keep[np.uint64(column)]))]
