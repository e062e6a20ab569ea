"""Bounds on the chance of acceptance for each short range of the proposal's uniform.

They settle nearly every trial from its two uniforms alone, before x or the density is worked out.
"""

from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.envelope.envelopes import Envelope
from autovariate.numeric.law import Array

CELLS = 2**11  # 32 KB; about one trial in 500 is then left in doubt
_SLACK = 1e-8  # covers the error of a tabulated quantile and of a computed chance


class Squeeze:
    def __init__(self, envelope: Envelope) -> None:
        edges = np.arange(CELLS + 1) / CELLS
        first, last = np.maximum(edges[:-1] - _SLACK, 0), np.minimum(edges[1:] + _SLACK, 1 - 2.0**-53)
        with np.errstate(all="ignore"):
            low, high = envelope.log_chance_bounds(first, last)
            # Where the envelope might be broken, every trial is worked out in full.
            suspect = ~(high <= _SLACK) & ~((high - low < 0.1) & (low <= 0))
            self.accept_below = np.where(suspect, 0.0, np.nan_to_num(np.exp(low - _SLACK)))
            self.reject_above = np.where(suspect, 1.0, np.exp(high + _SLACK))

    def screen(self, pairs: Array, kept: Array, kernels: ModuleType | None) -> tuple[int, NDArray[np.intp], Array]:
        """Copy to `kept` the first uniform of each pair that is not surely rejected.

        Returns how many those are; and for the ones in doubt, their places in `kept` and their second uniforms.
        """
        if kernels:
            return kernels.screen(pairs, kept, self.accept_below, self.reject_above)
        u, v = pairs[::2], pairs[1::2]
        cell = (u * CELLS).astype(np.intp)
        alive = np.flatnonzero(v <= self.reject_above.take(cell, mode="clip"))
        doubtful = v >= self.accept_below.take(cell, mode="clip")
        places = np.flatnonzero(doubtful.take(alive, mode="clip"))
        pairs.take(2 * alive, out=kept[: alive.size], mode="clip")
        return alive.size, places, v[alive[places]]


def without(values: Array, places: NDArray[np.intp], kernels: ModuleType | None) -> Array:
    """`values` less those at the sorted places. It may be overwritten."""
    return values[: kernels.close_gaps(values, places)] if kernels else np.delete(values, places)
