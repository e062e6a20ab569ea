"""Means and variances, infinite where a tail is too heavy."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from math import floor

import numpy as np

from autovariate.errors import AutovariateError, InvalidDistribution, NotCertified
from autovariate.laws.building import law_of
from autovariate.laws.continuous import DensityLaw, TailLaw
from autovariate.laws.discrete import CountLaw
from autovariate.model.base import Model
from autovariate.model.combinators import Convolution, Mixture
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature import chebyshev

_MAX_POINTS = 2**22
_DEEPEST = 680.0  # -log of the least tail probability that is integrated over


class Moments:
    def __init__(self, model: Model, law: Law | None = None) -> None:
        self.model, self.known_law = model, law

    @cached_property
    def law(self) -> Law:
        is_formula = isinstance(self.model, Distribution)
        return self.known_law if self.known_law and not is_formula else law_of(self.model)

    @cached_property
    def _parts(self) -> list[tuple[float, "Moments"]]:
        """Each part with its weight, where moments add up."""
        if isinstance(self.model, Mixture):
            weighted = zip(self.model.shares(), self.model.parts, strict=True)
            return [(float(share), Moments(part.model)) for share, part in weighted if share]
        return [(1.0, Moments(part.model)) for part in self.model.parts] if isinstance(self.model, Convolution) else []

    @cached_property
    def _mean(self) -> float:
        if self._parts:
            return sum(weight * part._mean for weight, part in self._parts)
        with np.errstate(all="ignore"):
            median = float(self.law.ppf(np.array([0.5]))[0])
        if np.isinf(median):
            return median
        below, above = self._about(median, 1)
        # A symmetric law's halves differ by rounding alone.
        return median if abs(above - below) < 1e-14 * above < np.inf else median + (above - below)

    def mean(self) -> float:
        if np.isnan(self._mean):
            raise AutovariateError("This distribution has no mean: both of its tails are too heavy.")
        return self._mean

    def variance(self) -> float:
        if not np.isfinite(self._mean):
            return np.inf
        if not self._parts:
            return sum(self._about(self._mean, 2))
        apart = isinstance(self.model, Mixture)
        return sum(weight * (part.variance() + apart * (part._mean - self._mean) ** 2) for weight, part in self._parts)

    def _about(self, centre: float, order: int) -> tuple[float, float]:
        """The expectation of |X - centre|^order on each side of the centre."""
        law = self.law
        with np.errstate(all="ignore"):
            if isinstance(law, DensityLaw | CountLaw):
                return _by_density(law, centre, order, -1), _by_density(law, centre, order, 1)
            if law.discrete:
                x = points_of(law)
                terms = law.pdf(x) * np.abs(x - centre) ** order
                return float(terms[x < centre].sum()), float(terms[x > centre].sum())
            lower, upper = (_by_quantiles(quantile, centre, order) for quantile in (law.ppf, law.isf))
            return lower[0] + upper[0], lower[1] + upper[1]


def points_of(law: Law) -> Array:
    """The values of a discrete law that have more than a negligible mass, found by halving ranges of probability."""
    with np.errstate(all="ignore"):
        found = [law.ppf(np.array([1e-40])), law.isf(np.array([1e-40]))]
        if law.integer and found[1][0] - found[0][0] < _MAX_POINTS:
            return np.arange(found[0][0], found[1][0] + 1)
        low, high = found
        while low.size and sum(map(len, found)) < _MAX_POINTS:
            above, next_level = law.cdf(low), law.cdf(np.nextafter(high, -np.inf))
            middle = law.ppf((above + next_level) / 2)
            between = (middle > low) & (middle < high)
            found.append(middle[between])
            low, high = np.concatenate([low[between], found[-1]]), np.concatenate([found[-1], high[between]])
    if low.size:
        raise NotCertified("This distribution has too many values to add up.")
    return np.unique(np.concatenate(found))


def _by_density(law: DensityLaw | CountLaw, centre: float, order: int, side: int) -> float:
    """The density times the power is another unnormalised density, whose mass the same quadrature finds."""
    at = Fraction(centre)
    distance = nodes.mul(nodes.number(side), nodes.sub(nodes.variable(law.wording.variable), nodes.number(at)))
    weighted = nodes.mul(law.density, nodes.power(distance, nodes.number(order)))
    edge = at if isinstance(law, DensityLaw) else Fraction(floor(at) + (side > 0))
    ends = (edge, law.ends[1]) if side > 0 else (law.ends[0], edge)
    total = 0.0
    if isinstance(law, DensityLaw):
        atoms = law.body.cells[side * (law.body.cells["atom"] - centre) > 0]
        total = float((atoms["mass"] / law.body.total * np.abs(atoms["atom"] - centre) ** order).sum())
    if ends[0] > ends[1] or (ends[0] == ends[1] and not law.discrete):
        return total
    try:
        part: TailLaw = (CountLaw if law.discrete else DensityLaw)(weighted, ends, law.wording)
    except InvalidDistribution as error:
        return np.inf if "infinite mass" in str(error) else total
    return total + float(np.exp(float(part.log_mass - law.log_mass)))


def _by_quantiles(quantile: Callable[[Array], Array], centre: float, order: int) -> tuple[float, float]:
    """Over half of (0, 1), in s = -log p; split by the side of the centre."""
    edges = np.concatenate([np.geomspace(np.log(2), 38, 12), np.linspace(60, _DEEPEST, 12)])
    total = np.zeros(2)

    def weight(s: Array) -> Array:
        gap = quantile(np.exp(-s).ravel()).reshape(s.shape) - centre
        return np.sign(gap) * np.exp(order * np.log(np.abs(gap)) - s)

    for stretch in (edges[:12], edges[11:]):
        low, high = stretch[:-1], stretch[1:]
        while low.size:
            values = weight(low[:, None] + (high - low)[:, None] * (chebyshev.NODES + 1) / 2)
            if np.isinf(values).any():
                return (np.inf, 0.0) if values.min() == -np.inf else (0.0, np.inf)
            series = chebyshev.fit(values) * (high - low)[:, None] / 2
            mass = series @ chebyshev.INTEGRATE.sum(axis=1)
            noise = 1e-15 * abs(centre) * (total.sum() + np.abs(mass).sum()) ** (1 - 1 / order)
            done = chebyshev.truncation_error(series) <= 1e-12 * (total.sum() + np.abs(mass).sum()) + noise
            total += [-mass[done & (mass < 0)].sum(), mass[done & (mass > 0)].sum()]
            middle = (low + high)[~done] / 2
            low, high = np.concatenate([low[~done], middle]), np.concatenate([middle, high[~done]])
            if low.size > 200_000:
                raise NotCertified("This distribution is too irregular for its moments to be worked out.")
        ends = weight(stretch[-2:])
        if abs(ends[1]) < 1e-13 * total.sum() or ends[1] == 0:
            return float(total[0]), float(total[1])
    rate = np.log(ends[0] / ends[1]) / (edges[-1] - edges[-2])
    total[int(ends[1] > 0)] += abs(ends[1]) / rate if rate > 1e-9 else np.inf
    return float(total[0]), float(total[1])
