"""Chebyshev series on [-1, 1], many at once: one row of coefficients for each."""

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from autovariate.numeric.law import Array

ORDER = 20
# Lobatto points, drawn in a little so that a jump exactly at a panel's edge is not seen from the wrong side.
NODES = -np.cos(np.linspace(0, np.pi, ORDER)) * (1 - 2.0**-36)
_FIT = np.linalg.inv(chebyshev.chebvander(NODES, ORDER - 1)).T
INTEGRATE = chebyshev.chebint(np.eye(ORDER), lbnd=-1).T  # a series to its integral from -1
AREA = INTEGRATE.sum(axis=1)  # a series to its integral from -1 to 1


def fit(samples: Array) -> Array:
    """The series through the values at NODES."""
    return samples @ _FIT


def truncation_error(series: Array) -> Array:
    return np.abs(series[:, -3:]).sum(axis=1)


def at(columns: Array, z: Array) -> Array:
    """Series i at z[i], by Clenshaw's recurrence. `columns` is transposed: one row for each degree."""
    twice, later, latest = 2 * z, np.zeros_like(z), np.zeros_like(z)
    for coefficient in columns[:0:-1]:
        latest -= coefficient
        later, latest = twice * later - latest, later
    return columns[0] + z * later - latest


def solve(values: Array, slopes: Array, which: NDArray[np.intp], target: Array, start: Array) -> Array:
    """Where the rising series in columns `which` reach their targets: Newton's method inside a shrinking bracket."""
    z = np.clip(np.nan_to_num(start), -1, 1)
    low, high, active = np.full_like(z, -1), np.ones_like(z), np.arange(z.size)
    for _ in range(70):
        here = z[active]
        value, slope = (at(series.take(which[active], 1), here) for series in (values, slopes))
        miss = value - target[active]
        low[active], high[active] = np.where(miss < 0, here, low[active]), np.where(miss > 0, here, high[active])
        newton = here - miss / slope
        inside = (newton >= low[active]) & (newton <= high[active])
        z[active] = np.where(miss == 0, here, np.where(inside, newton, (low[active] + high[active]) / 2))
        # Newton's next error is the square of this step.
        settled = (miss == 0) | (inside & (np.abs(newton - here) < 1e-9)) | (high[active] - low[active] < 1e-15)
        active = active[~settled]
        if not active.size:
            break
    return z
