"""A law restricted to an interval."""

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.hazard import HazardLaw
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.search import LEVELS, SearchedLaw
from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.integrals import integrals

_CANCELS = 1 / 64  # a difference of probabilities below this share of them has lost too many digits
_MAX_TERMS = 4096  # of a pmf, added up in place of such a difference
_LEAST_MASS = 1e-280  # below this, the tails of what is left would underflow


def restricted(law: Law, low: float, high: float) -> tuple[Law | None, float]:
    """The law given low <= X <= high, and the probability of that; no law where it is zero."""
    if low <= law.support[0] and law.support[1] <= high:
        return law, 1.0
    low, high = max(low, law.support[0]), min(high, law.support[1])
    if isinstance(law, HazardLaw) and high < np.inf:  # past its last time there are only survivors
        high = min(high, law.last)
    low, high = (np.ceil(low), np.floor(high)) if law.integer else (low, high)
    if low > high:
        return None, 0.0
    if isinstance(law, TableLaw):
        keep = (law.points >= low) & (law.points <= high)
        ends = tuple(end if np.isinf(end) else None for end in (low, high))
        if not keep.any() or (law.mass[keep].sum() < _LEAST_MASS and np.isinf(law.support).any()):
            return None, 0.0
        support = (ends[0] or float(law.points[keep][0]), ends[1] or float(law.points[keep][-1]))
        return TableLaw(law.points[keep], law.weights[keep], support), float(law.mass[keep].sum())
    if isinstance(law, PolygonLaw):
        return _clipped(law, low, high)
    if isinstance(law, MixtureLaw):
        cuts = [restricted(part, low, high) for part in law.parts]
        kept = [(part, mass * share) for (part, mass), share in zip(cuts, law.shares, strict=True) if part]
        total = sum(mass for _, mass in kept)
        if total < _LEAST_MASS * 1e12:  # a part that was dropped as too small might matter
            return None, 0.0
        return MixtureLaw([part for part, _ in kept], [mass / total for _, mass in kept]), total
    cut = TruncatedLaw(law, float(low), float(high))
    if cut.mass < _LEAST_MASS:
        return None, 0.0
    return (cut if low < high else TableLaw(np.array([low]), np.ones(1))), cut.mass


def _clipped(law: PolygonLaw, low: float, high: float) -> tuple[Law | None, float]:
    points, widths = np.clip(law.points, low, high), np.diff(law.points)
    mass = law.mass * np.where(widths > 0, np.diff(points) / widths, points[1:] == law.points[1:])
    if not mass.any():
        return None, 0.0
    first, last = np.flatnonzero(mass)[[0, -1]]
    return PolygonLaw(points[first : last + 2], mass[first : last + 1]), float(mass.sum())


class TruncatedLaw(SearchedLaw):
    def __init__(self, whole: Law, low: float, high: float) -> None:
        self.whole, self.support = whole, (low, high)
        self.discrete, self.integer = whole.discrete, whole.integer
        self.atomless = not may_have_atoms(whole)
        ends = np.array([low]), np.array([high])
        self.atom = self.atom_at(low) if low > -np.inf else 0.0
        self.mass = self.atom + float(self.between(*ends)[0])

    def atom_at(self, place: float) -> float:
        x = np.array([place], float)
        if self.atomless:
            return 0.0
        if self.discrete:
            return float(self.whole.pdf(x)[0])
        # Steps over one double and over two: a slope doubles, and an atom does not.
        before = np.nextafter(x, -np.inf)
        step, scale = self._difference(np.r_[before, np.nextafter(before, -np.inf)], np.r_[x, x])
        return float(step[0]) if step[0] > 1e-12 * scale[0] and step[0] > 0.99 * step[1] else 0.0

    def _difference(self, a: Array, b: Array) -> tuple[Array, Array]:
        """P(a < X <= b) from the nearer tail, and the size of the terms."""
        below, above = self.whole.cdf(b), self.whole.sf(a)
        step = np.where(below <= above, below - self.whole.cdf(a), above - self.whole.sf(b))
        return np.maximum(step, 0), np.minimum(below, above)

    def between(self, a: Array, b: Array) -> Array:
        step, scale = self._difference(a, b)
        rows = np.flatnonzero((step < _CANCELS * scale) & (a < b) & np.isfinite(b - a))
        if self.integer:
            for i in rows[(b - a)[rows] <= _MAX_TERMS]:
                step[i] = self.whole.pdf(np.arange(np.floor(a[i]), np.floor(b[i])) + 1).sum()
        elif rows.size and not self.discrete:
            area = integrals(self._density, np.arange(rows.size), a[rows], b[rows], rows.size)
            slack = 1e-11 * scale[rows] + 8 * np.abs(np.spacing(b[rows])) * area / (b - a)[rows]
            agrees = np.abs(area - step[rows]) <= slack
            # An atom or a narrow peak is in the difference alone, and may be large enough to save it.
            if (~agrees & (step[rows] < 1e-4 * scale[rows])).any():
                raise NotCertified("The probability next to an end of the truncation cannot be found to ten digits.")
            step[rows] = np.where(agrees, area, step[rows])
        return step

    def _density(self, _: NDArray[np.intp], x: Array) -> tuple[Array, Array]:
        density = self.whole.pdf(x.ravel()).reshape(x.shape)
        blur = np.minimum(4 * np.abs(np.spacing(x[:, 0])) / (x[:, -1] - x[:, 0]), 4)
        return density, np.ptp(density, axis=1) * blur + 1e-12 * density.min(axis=1)

    def tail(self, x: Array, side: int) -> Array:
        end = np.full_like(x, self.support[side])
        return (self.between(x, end) if side else self.atom + self.between(end, x)) / self.mass

    def pdf(self, x: Array) -> Array:
        return np.where((x >= self.support[0]) & (x <= self.support[1]), self.whole.pdf(x) / self.mass, 0.0)

    def marks(self) -> Array:
        (low, high), marks = self.support, []
        below, above = self.whole.cdf(np.array([low])) - self.atom, self.whole.sf(np.array([high]))
        shares = self.mass * np.concatenate([LEVELS, 1 - LEVELS])
        for levels, quantile in (
            (below + shares, self.whole.lower_quantile),
            (above + shares, self.whole.upper_quantile),
        ):
            marks.append(quantile(levels[(levels > 0) & (levels < 0.5)]))
        return np.concatenate(marks)
