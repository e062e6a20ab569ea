"""Walker's alias table, built as Vose does."""

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array


def alias_table(mass: Array) -> tuple[Array, NDArray[np.intp]]:
    """For each of n equally likely columns: the share that keeps its own value, and whose value the rest takes."""
    height = (mass * mass.size).tolist()
    keep, alias = [1.0] * mass.size, list(range(mass.size))
    # The tallest column is drawn on last, so that rounding errors end up where they matter least.
    order = np.argsort(-mass, kind="stable").tolist()
    tall, short = [i for i in order if height[i] >= 1], [i for i in order if height[i] < 1]
    while short and tall:
        low, high = short.pop(), tall[-1]
        keep[low], alias[low] = height[low], high
        height[high] -= 1 - height[low]
        if height[high] < 1:
            short.append(tall.pop())
    return np.array(keep), np.array(alias)
