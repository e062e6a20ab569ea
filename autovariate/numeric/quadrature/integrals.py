"""Many integrals of positive functions at once, each to a relative error."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev

# Given each panel's owner and nodes: the values there, and the error in a panel's mean that rounding explains.
Integrand = Callable[[NDArray[np.intp], Array], tuple[Array, Array]]

_TOLERANCE = 5e-13
_MAX_SPLITS = 200
_MAX_PANELS = 2_000  # open at once, for each integral
_MEAN = chebyshev.AREA / 2


def integrals(integrand: Integrand, owner: NDArray[np.intp], left: Array, right: Array, count: int) -> Array:
    """Integral i is the sum over the panels that it owns. Panels are halved until their series converge."""
    done = np.zeros(count)
    for _ in range(_MAX_SPLITS):
        width = right - left
        samples, noise = integrand(owner, left[:, None] + width[:, None] * (chebyshev.NODES + 1) / 2)
        series = chebyshev.fit(samples)
        parts = np.nan_to_num(series @ _MEAN * width, posinf=0.0, neginf=0.0)
        total = np.abs(done + np.bincount(owner, parts, count))
        good = (chebyshev.truncation_error(series) - noise) * width <= _TOLERANCE * total[owner] + 1e-320
        done += np.bincount(owner[good], parts[good], count)
        if good.all():
            return done
        owner, left, right = owner[~good], left[~good], right[~good]
        if np.bincount(owner).max() > _MAX_PANELS:
            break
        middle = left / 2 + right / 2
        owner, left, right = np.tile(owner, 2), np.concatenate([left, middle]), np.concatenate([middle, right])
    raise NotCertified("An integral over the parts' laws does not settle to ten digits.")
