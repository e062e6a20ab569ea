"""Fixed points for checks and pilots."""

import numpy as np

from autovariate.numeric.law import Array
from autovariate.numeric.slices.panels import Flags


def lattice(count: int, size: int, start: int = 0) -> Array:
    """Points spread evenly over the unit cube, one a column, by no generator whose stream a release could change."""
    return (0.5 + np.outer(np.sqrt([2, 3, 7])[:size] % 1, np.arange(start + 1, start + count + 1))) % 1


def into_the_tails(v: Array, power: float) -> tuple[Array, Flags]:
    """Even points as tail probabilities that crowd towards both ends, and their sides."""
    return np.minimum(2 * v, 2 - 2 * v) ** power / 2, v > 0.5
