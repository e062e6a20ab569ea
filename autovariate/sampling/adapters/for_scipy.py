"""A sampler as a SciPy distribution."""

from typing import Any

import numpy as np
from scipy import stats

from autovariate.errors import AutovariateError
from autovariate.sampling.protocols import Probabilities, Sampling


def to_scipy(sampler: Sampling, law: Probabilities) -> Any:
    if not law.discrete:
        return stats.make_distribution(Autovariate(sampler))()
    if law.integer:
        low, high = sampler.support
        # Freezing builds a new instance from the class, so the sampler is kept on a class of its own.
        return type("Counts", (_Counts,), {"sampler": sampler})(a=low, b=high, name="autovariate")()
    values = law.points()
    return stats.rv_discrete(values=(values, sampler.pmf(values)))()


def _passing_nan(function: Any, points: Any) -> Any:
    """SciPy marks points outside the domain with NaN, and expects NaN back."""
    points = np.asarray(points, float)
    known, result = ~np.isnan(points), np.full(points.shape, np.nan)
    result[known] = function(points[known])
    return result


class Autovariate:
    """The shape that `make_distribution` asks for. SciPy shows this class's name."""

    __make_distribution_version__ = "1.16.0"

    def __init__(self, sampler: Sampling) -> None:
        self._sampler = sampler
        self.parameters = ()  # no parameterisations; SciPy trips over an empty dict
        self.support = {"endpoints": sampler.support, "inclusive": (True, True)}

    def pdf(self, x: Any) -> Any:
        return _passing_nan(self._sampler.pdf, x)

    def cdf(self, x: Any) -> Any:
        return _passing_nan(self._sampler.cdf, x)

    def ccdf(self, x: Any) -> Any:
        return _passing_nan(self._sampler.sf, x)

    def icdf(self, p: Any) -> Any:
        return _passing_nan(self._sampler.ppf, p)

    def iccdf(self, p: Any) -> Any:
        return _passing_nan(self._sampler.isf, p)

    def sample(self, full_shape: tuple[int, ...], *, rng: Any) -> Any:
        return self._sampler.sample(full_shape, rng)

    def moment(self, order: int, kind: str) -> Any:
        """None leaves the moment to SciPy."""
        known = {(1, "raw"): self._sampler.mean, (2, "central"): self._sampler.var}.get((int(order), kind))
        return known and np.float64(_or_nan(known))


def _or_nan(moment: Any) -> float:
    try:
        return moment()
    except AutovariateError:
        return np.nan


class _Counts(stats.rv_discrete):
    sampler: Sampling

    def _pmf(self, k: Any) -> Any:
        return self.sampler.pmf(k)

    def _cdf(self, k: Any) -> Any:
        return self.sampler.cdf(k)

    def _sf(self, k: Any) -> Any:
        return self.sampler.sf(k)

    def _ppf(self, u: Any) -> Any:
        return self.sampler.ppf(u)

    def _isf(self, q: Any) -> Any:
        return self.sampler.isf(q)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.sampler.sample(size, random_state)

    def _stats(self) -> tuple[Any, ...]:
        return _or_nan(self.sampler.mean), _or_nan(self.sampler.var), None, None
