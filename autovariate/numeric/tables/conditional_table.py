"""A conditional quantile function as polynomials in p = min(u, 1 - u) and in up to two earlier variables.

The bits of p name a half octave, as in a quantile table. Each of those is the root of a tree that cuts along p or an
earlier variable, and whose leaves hold tensor polynomials. `slices/tabulating.py` grows the trees.
"""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array

TERMS = 8  # in each direction
ROOTS = 100  # two sides of 50 half octaves, which reach p = 2^-26; the node after them is for all that lies beyond
LEAF = -1  # in place of an axis
BELOW_HALF = 0.5 - 2.0**-54
FIRST_KEY = (1022 << 1) - 1  # the exponent and top mantissa bit of a p just below 1/2
_BLOCK = 2048


def root_ranges() -> tuple[Array, Array]:
    """Of p. Even roots are on the lower side, and odd ones on the upper."""
    edges = ((FIRST_KEY + 1 - np.arange(ROOTS // 2 + 1)) << 51).view(np.float64)
    return np.repeat(edges[1:], 2), np.repeat(edges[:-1], 2)


@dataclass(frozen=True, eq=False)
class ConditionalTable:
    """Axis 0 is p, and the others are the earlier variables."""

    axis: NDArray[np.int32]  # of each node's cut
    cut: Array
    child: NDArray[np.int32]  # the first of a node's two, or a leaf's row; row 0 is NaN, for a leaf with no polynomial
    rows: Array  # each axis's centre and 1/half-width, then coefficients, with the powers of p varying fastest
    bounds: Array  # the least and the greatest value of each earlier variable
    missing: float  # the share of draws that it is expected not to answer
    coarse: bool  # somewhere rounding exceeds the error allowed, and so could carry a draw past its limit

    def look_up(self, u: Array, given: Array, out: Array, kernels: ModuleType | None) -> None:
        """NaN where it has no answer. `given` has a row for each earlier variable. Both paths give the same bits."""
        if kernels:
            return kernels.conditional(u, given, out, self.axis, self.cut, self.child, self.rows, self.bounds)
        for start in range(0, u.size, _BLOCK):
            part = slice(start, start + _BLOCK)
            out[part] = self._values(u[part], given[:, part])

    def _values(self, u: Array, given: Array) -> Array:
        place = np.vstack([np.minimum(np.minimum(u, 1 - u), BELOW_HALF), given])
        node = np.minimum(2 * (FIRST_KEY - (np.abs(place[0]).view(np.int64) >> 51)) + (u > 0.5), ROOTS)
        node[~((given >= self.bounds[:, :1]) & (given <= self.bounds[:, 1:])).all(axis=0)] = ROOTS
        moving = np.arange(u.size)
        while (moving := moving[self.axis[node[moving]] >= 0]).size:
            at = node[moving]
            node[moving] = self.child[at] + (place[self.axis[at], moving] > self.cut[at])
        rows = self.rows[self.child[node]]
        z = (place.T - rows[:, : 2 * len(place) : 2]) * rows[:, 1 : 2 * len(place) : 2]
        return horner(lines_in_p(rows[:, None, 2 * len(place) :], z[:, None, 1:])[:, 0], z[:, 0])


def lines_in_p(coefficients: Array, z: Array) -> Array:
    """Tensor polynomials at some places of the earlier variables. Both run over cells, places, and then the rest."""
    for axis in range(z.shape[2]):
        terms = coefficients.reshape(*coefficients.shape[:2], -1, TERMS, TERMS).swapaxes(3, 4)
        coefficients = horner(terms, z[:, :, axis, None, None]).reshape(*z.shape[:2], -1)
    return coefficients


def horner(terms: Array, z: Array) -> Array:
    total = terms[..., -1] * z
    for power in range(TERMS - 2, 0, -1):
        total += terms[..., power]
        total *= z
    return total + terms[..., 0]
