"""The integral of a density that oscillates too long for ordinary quadrature. Callers silence NumPy's warnings.

Cutting a tail off smoothly, rather than at a point, leaves out the waves' share to rounding. What remains to be added
falls off like a sum of powers of the cut-off, so doubling the cut-off gives a sequence that extrapolates well.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from autovariate.errors import NotCertified
from autovariate.numeric.envelope.cells import Domain
from autovariate.numeric.envelope.curves import Curve
from autovariate.numeric.envelope.staircase import WEIGHED, Staircase
from autovariate.numeric.law import Array, Law

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_CUT_OFFS = 2.0 ** np.arange(4, 13)  # in interquartile ranges
_MAX_PANELS = 60_000
_STRATA = 2**17


def total_mass(curve: Curve, domain: Domain, staircase: Staircase) -> tuple[float, float]:
    """The logarithm of the curve's integral or sum, and an estimate of that logarithm's error."""
    rough, rough_error = _stratified(curve, staircase)
    fine, fine_error = _extrapolated(curve, domain, staircase)
    trusted = fine_error < rough_error and abs(fine - rough) < 6 * rough_error
    share, error = (fine, fine_error) if trusted else (rough, rough_error)
    if not share > 0:
        raise NotCertified("The density is too spiky for its mass to be found.")
    return staircase.log_area + float(np.log(share)), max(float(error / share), 1e-13)


def _stratified(curve: Curve, staircase: Staircase) -> tuple[float, float]:
    """The share of the staircase that lies under the curve, from one fixed point in each of many strata."""
    u = (np.arange(_STRATA) + np.random.default_rng(0).random(_STRATA)) / _STRATA
    steps = staircase.steps[staircase.step_of(u)]
    chance = np.nan_to_num(np.exp(curve.log(staircase.quantile(u), 1e-2) - steps["high"]))
    chance[steps["kind"] == WEIGHED] = 1.0
    return float(chance.mean()), float(np.linalg.norm(chance[::2] - chance[1::2]) + 1) / _STRATA


def _extrapolated(curve: Curve, domain: Domain, staircase: Staircase) -> tuple[float, float]:
    first, centre, third = staircase.quantile(np.array([0.25, 0.5, 0.75]))
    cut_offs = _CUT_OFFS * max(third - first, float(domain.integer))
    reach = 2 * cut_offs[-1]
    low, high = (end if np.isfinite(end) else centre + np.copysign(reach, end) for end in (domain.low, domain.high))

    def share(x: Array) -> Array:
        # Rounding errors average out, and a tight tolerance would send every fast wave to mpmath.
        return np.nan_to_num(np.exp(curve.log(x, 1e-4, staircase.log_area - 35) - staircase.log_area), posinf=0.0)

    if domain.integer and high - low > 32 * _MAX_PANELS:
        return 0.0, np.inf
    if domain.integer:
        x = np.arange(np.ceil(low), high + 1)
        masses, error = np.concatenate([share(part) for part in np.array_split(x, x.size // 2**15 + 1)]), 0.0
    else:
        grid = np.geomspace(cut_offs[0], reach, 16 * cut_offs.size + 1)
        edges = np.concatenate([staircase.steps["start"], staircase.steps["end"], centre - grid, centre + grid])
        x, masses, error = quadrature(share, np.unique(np.clip([*edges, low, centre, high], low, high)))
    total = 0.0
    for end, side in ((domain.low, x < centre), (domain.high, x >= centre)):
        if np.isfinite(end):
            total += masses[side].sum()
            continue
        distance = np.abs(x[side] - centre)
        sums = [masses[side] @ special.ndtr(16 * (1.5 - distance / cut_off)) for cut_off in cut_offs]
        limit, spread = _limit(np.array(sums))
        total, error = total + limit, error + spread
    return total, error


def quadrature(function: Callable[[Array], Array], edges: Array) -> tuple[Array, Array, float]:
    """Gauss points and their masses, on panels halved until they agree; and the disagreement that is left."""

    def panels(start: Array, end: Array) -> tuple[Array, Array]:
        half = ((end - start) / 2)[:, None]
        x = start[:, None] + half * (1 + _NODES)
        values = np.concatenate([function(part) for part in np.array_split(x.ravel(), x.size // 2**15 + 1)])
        return x, values.reshape(x.shape) * half * _WEIGHTS

    start, end = edges[:-1], edges[1:]
    whole, spent, error = panels(start, end)[1].sum(axis=1), 0, 0.0
    points, masses = [], []
    while start.size:
        middle = start + (end - start) / 2
        start, end = np.concatenate([start, middle]), np.concatenate([middle, end])
        x, parts = panels(start, end)
        halves = parts.sum(axis=1)
        gap = np.abs(halves.reshape(2, -1).sum(axis=0) - whole)
        spent += start.size + 200
        done = (gap < 1e-15 + 1e-9 * whole) | (spent > _MAX_PANELS)
        error += gap[done & (gap > 1e-9 * whole)].sum()
        done = np.tile(done, 2)
        points.append(x[done].ravel())
        masses.append(parts[done].ravel())
        start, end, whole = start[~done], end[~done], halves[~done]
    return np.concatenate(points), np.concatenate(masses), error


def _limit(sequence: Array) -> tuple[float, float]:
    """Wynn's epsilon algorithm: the last entry of the even column that has settled best, and by how much."""
    best = (abs(sequence[-1] - sequence[-2]), sequence[-1])
    before, column = np.zeros(sequence.size + 1), sequence
    while column.size > 3:
        for _ in range(2):
            before, column = column, before[1:-1] + 1 / np.diff(column)
        if np.isfinite(column[-2:]).all():
            best = min(best, (abs(column[-1] - column[-2]), column[-1]))
    return float(best[1]), float(best[0])


class DensityOnly(Law):
    """A law whose tails could not be integrated to the contract. It knows its density, and says so of the rest."""

    def __init__(self, curve: Curve, domain: Domain, log_mass: float, reason: str) -> None:
        self.curve, self.domain, self.log_mass, self.reason = curve, domain, log_mass, reason
        self.support = (domain.low, domain.high)
        self.discrete = self.integer = domain.integer

    def pdf(self, x: Array) -> Array:
        inside = self.domain.holds(x) & ((x == np.floor(x)) | (not self.integer))
        points = x[inside]
        log = self.curve.log(points, 1e-11, self.log_mass - 800)
        undefined = np.isnan(log)  # where the formula reads 0/0, take its limit
        inward = np.where(points[undefined] == self.domain.high, -np.inf, np.inf)
        log[undefined] = self.curve.log(np.nextafter(points[undefined], inward))
        result = np.zeros_like(x)
        result[inside] = np.exp(np.where(np.isnan(log), -np.inf, log) - self.log_mass)
        return result

    def cdf(self, x: Array) -> Array:
        raise NotCertified(
            f"This law can be drawn from, but has no CDF or quantiles that meet the accuracy contract. {self.reason}"
        )

    sf = lower_quantile = upper_quantile = cdf  # type: ignore[assignment]
