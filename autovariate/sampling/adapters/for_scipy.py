"""A sampler as a SciPy distribution. Whatever SciPy would integrate or sum for itself, our law answers."""

from collections.abc import Callable
from operator import methodcaller
from typing import Any

import numpy as np
from scipy import stats

from autovariate.laws.expectations import over_law, points_of
from autovariate.laws.moments import Moments, power_about
from autovariate.laws.truncated import restricted
from autovariate.numeric.evaluation import nodes
from autovariate.sampling.protocols import Sampling
from autovariate.sampling.single import Single


def to_scipy(sampler: Sampling, single: Single) -> Any:
    # SciPy makes new instances from a class, so the sampler is kept on a class of its own.
    own = {
        "sampler": sampler,
        "moments": single.moments,
        "__reduce__": lambda _: (methodcaller("to_scipy"), (sampler,)),
    }
    if not single.discrete:
        made = stats.make_distribution(Autovariate(sampler, single))
        return type(made.__name__, (made,), own)()
    if single.integer:
        low, high = sampler.support
        frozen = type("Counts", (_Counts,), {"sampler": sampler})(a=low, b=high, name="autovariate")()
    else:
        values = points_of(single.law)
        frozen = stats.rv_discrete(values=(values, sampler.pmf(values)))()
    frozen.__class__ = type(type(frozen).__name__, (_Summed, type(frozen)), own)
    return frozen


def _moment(moments: Moments, order: int, kind: str) -> np.float64:
    if kind == "raw":
        return np.float64(moments.mean_or_nan if order == 1 else moments.expect(power_about(0, order)))
    if not np.isfinite(moments.mean_or_nan):
        return np.float64(np.inf if order == 2 and kind == "central" else np.nan)
    with np.errstate(all="ignore"):
        spread = np.float64(moments.variance()) ** (order / 2) if kind == "standardized" else 1.0
        return np.float64(moments.central(moments.mean_or_nan, order)) / spread


def _passing_nan(function: Any, points: Any) -> Any:
    """SciPy marks points outside the domain with NaN, and expects NaN back."""
    points = np.asarray(points, float)
    known, result = ~np.isnan(points), np.full(points.shape, np.nan)
    result[known] = function(points[known])
    return result


class Autovariate:
    """The shape that `make_distribution` asks for. SciPy shows this class's name."""

    __make_distribution_version__ = "1.16.0"

    def __init__(self, sampler: Sampling, single: Single) -> None:
        self._sampler, self._moments = sampler, single.moments
        self.parameters = ()  # no parameterisations; SciPy trips over an empty dict
        low, high = sampler.support
        if np.isfinite(low) and sampler.cdf(low) > 0:  # an atom, which SciPy would drop if it lay on the end
            low = np.nextafter(low, -np.inf)
        self.support = {"endpoints": (low, high), "inclusive": (True, True)}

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
        return _moment(self._moments, int(order), kind)

    def entropy(self) -> Any:
        return np.float64(self._moments.entropy())

    def mode(self) -> Any:
        """SciPy's own search starts at the median, and stops on the nearest peak."""
        x = np.unique(self._sampler.ppf(np.linspace(0, 1, 4001)))
        x = x[np.isfinite(x)]
        for _ in range(12):
            best = int(np.argmax(self._sampler.pdf(x)))
            x = np.union1d(np.linspace(x[max(best - 1, 0)], x[min(best + 1, x.size - 1)], 21), x[best])
        return x[np.argmax(self._sampler.pdf(x))]


class _Summed:
    """SciPy's sums start at the median and stop at the first small terms, so they miss far values."""

    sampler: Sampling
    moments: Moments

    def mean(self) -> Any:
        return self.moment(1)

    def var(self) -> Any:
        return _moment(self.moments, 2, "central")

    def std(self) -> Any:
        return np.sqrt(self.var())

    def moment(self, order: int = 1) -> Any:
        return _moment(self.moments, int(order), "raw")

    def stats(self, moments: str = "mv") -> Any:
        each = {"m": self.mean, "v": self.var, "s": lambda: _moment(self.moments, 3, "standardized")}
        each["k"] = lambda: _moment(self.moments, 4, "standardized") - 3
        found = tuple(each[letter]() for letter in each if letter in moments)
        return found[0] if len(found) == 1 else found

    def entropy(self) -> Any:
        return np.float64(self.moments.entropy())

    def sf(self, x: Any) -> Any:
        return _passing_nan(self.sampler.sf, x)[()]

    def expect(
        self,
        func: Callable[..., Any] | None = None,
        lb: Any = None,
        ub: Any = None,
        conditional: bool = False,
        **_: Any,
    ) -> Any:
        if func is None and lb is None and ub is None:
            return self.mean()
        with np.errstate(all="ignore"):
            law, share = restricted(self.moments.law, -np.inf if lb is None else lb, np.inf if ub is None else ub)
            if law is None:
                return np.float64(np.nan if conditional else 0)
            function = nodes.variable() if func is None else lambda x: np.zeros(x.shape) + func(x)
            below, above = over_law(law, function)
            return (above - below) * (1 if conditional else share)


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
