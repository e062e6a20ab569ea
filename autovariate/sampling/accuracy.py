"""Measuring a sampler: its error in the body and in each tail, and a goodness-of-fit test."""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy import special

from autovariate.errors import AutovariateError
from autovariate.laws.continuous import TailLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.methods.request import Answer
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import CONTRACT, Array, Law
from autovariate.sampling.single import Single

TAIL = 0.01  # where the body ends
_DRAWS, _BINS = 200_000, 100
_ALARM = 1e-6  # a p-value below this fails the check
# Multiples of 2^-53, as NumPy's uniforms are, so that 1 - p is exact.
_PROBABILITIES = np.unique(
    np.round(np.concatenate([2.0 ** np.linspace(0, 51.99, 400), np.linspace(0.01, 0.4999, 600) * 2.0**53]))
)
_PROBABILITIES *= 2.0**-53


@dataclass(frozen=True)
class Fit:
    """Pearson's test on bins of equal probability."""

    draws: int
    statistic: float
    degrees: int
    p_value: float


@dataclass(frozen=True)
class Report:
    """A part that could not be measured is None, and `note` says why."""

    total_mass: str | None = None  # of the formula as given; text, since it may be beyond a double
    # |F(x) - u| / min(u, 1 - u) of the draws for u = p and for u = 1 - p, with 4 ulp of x allowed for.
    p: Array | None = None
    lower_errors: Array | None = None
    upper_errors: Array | None = None
    fit: Fit | None = None
    note: str | None = None

    @property
    def worst(self) -> dict[str, float]:
        """The largest error in "lower tail", "body" and "upper tail"."""
        if self.p is None or self.lower_errors is None or self.upper_errors is None:
            return {}
        tail = self.p < TAIL
        return {
            "lower tail": float(self.lower_errors[tail].max()),
            "body": float(np.maximum(self.lower_errors, self.upper_errors)[~tail].max()),
            "upper tail": float(self.upper_errors[tail].max()),
        }

    @property
    def passed(self) -> bool:
        return all(error <= CONTRACT for error in self.worst.values()) and not (self.fit and self.fit.p_value < _ALARM)


def measure(answer: Answer) -> Report:
    """Errors are measured against the CDF that quadrature gives, at other points than the table was fitted to."""
    algorithm = answer.ready()
    draws = Single(answer.model, answer.law, algorithm)
    seed = zlib.crc32(repr(answer.model).encode())  # repeatable, but not the same test for every law
    try:
        with np.errstate(all="ignore"):
            law = draws.law
            mass, fit = _total_mass(answer, law), _fit(law, algorithm.draw(_DRAWS, np.random.default_rng(seed)))
            if not algorithm.inverts:
                return Report(
                    mass, fit=fit, note="This method does not go through quantiles, so only its fit is tested."
                )
            p = _PROBABILITIES
            lower, upper = draws.invert(p).astype(float), draws.invert(1 - p).astype(float)
            return Report(mass, p, _errors(law, lower, p, False), _errors(law, upper, p, True), fit)
    except AutovariateError as error:
        return Report(note=str(error))


def _total_mass(answer: Answer, law: Law) -> str | None:
    if isinstance(law, HazardLaw):
        return f"{1 - law.never:.12g}"
    if isinstance(law, TailLaw) and isinstance(answer.model, Distribution):
        return str(precise.mp.nstr(precise.exp_of(law.log_mass), 12)).removesuffix(".0")
    return None


def _errors(law: Law, x: Array, p: Array, upper: bool) -> Array:
    """How far p lies outside the range of tail probabilities that x stands for."""
    room = np.nan_to_num(4 * np.abs(np.spacing(x)))
    before, after = np.minimum(x - room, np.nextafter(x, -np.inf)), np.maximum(x + room, -np.finfo(float).max)
    least, most = (law.sf(after), law.sf(before)) if upper else (law.cdf(before), law.cdf(after))
    least = np.where(x == (np.inf if upper else -np.inf), 0, least)
    return np.maximum(np.maximum(least - p, p - most), 0) / p


def _fit(law: Law, draws: Array) -> Fit:
    edges = np.unique(law.ppf(np.arange(1, _BINS) / _BINS))
    # Half an ulp can hold much mass at a pole, so bins that rounding could blur are merged.
    level = law.cdf(edges)
    sharp = (np.abs(law.cdf(np.nextafter(edges, np.inf)) - level) < 1e-6) & (level < 1 - 1e-4)
    if not law.discrete:
        sharp &= np.abs(level - law.cdf(np.nextafter(edges, -np.inf))) < 1e-6
    edges, level = edges[sharp & np.isfinite(edges)], level[sharp & np.isfinite(edges)]
    expected = np.diff(level, prepend=0, append=1) * draws.size
    observed = np.bincount(np.searchsorted(edges, draws), minlength=expected.size)
    statistic = float(np.nansum((observed - expected) ** 2 / expected))
    return Fit(draws.size, statistic, edges.size, float(special.chdtrc(edges.size, statistic)) if edges.size else 1.0)
