"""A rate's values, its greatest value, and the inverse of its integral. Callers silence NumPy's warnings."""

from abc import ABC, abstractmethod
from fractions import Fraction
from functools import cached_property

import numpy as np

from autovariate.errors import NotApplicable, NotCertified
from autovariate.laws.continuous import DensityLaw
from autovariate.laws.density import density_of
from autovariate.laws.hazard import period_of
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.model.rates import FormulaRate, Rate, TableRate
from autovariate.numeric.envelope.cells import Domain
from autovariate.numeric.envelope.curves import NOTHING, Formula
from autovariate.numeric.envelope.peak import find_peak, runaway
from autovariate.numeric.envelope.weighing import look_for_negative
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.arms import Wording

_MANY_CYCLES = 20  # past this, a rate that repeats is integrated over one cycle only
_SPREAD = np.arange(1, 4097) * 0.6180339887498949 % 1  # even over (0, 1), and in step with no cycle


class Intensity(ABC):
    start: float
    end: float
    constant: bool
    unproved: tuple[tuple[float, float], ...] = ()  # where `greatest` was only checked numerically

    @abstractmethod
    def at(self, t: Array) -> Array: ...

    @property
    @abstractmethod
    def greatest(self) -> float:
        """An upper bound on the rate, or NotApplicable."""

    @property
    @abstractmethod
    def total(self) -> float:
        """The expected number of arrivals."""

    @abstractmethod
    def time_of(self, level: Array) -> Array:
        """When the cumulative rate reaches each level, which is at most `total`."""

    @property
    def rough_mean(self) -> float:
        return float(self.at(self.start + (self.end - self.start) * _SPREAD).mean())


class Periods(Intensity):
    def __init__(self, table: TableRate) -> None:
        self.edges, self.rates = np.array(table.edges), np.array(table.rates)
        self.start, self.end = table.edges[0], table.edges[-1]
        self.constant = len(set(table.rates)) == 1
        self.levels = np.concatenate([[0.0], np.cumsum(self.rates * np.diff(self.edges))])

    def at(self, t: Array) -> Array:
        return self.rates[np.searchsorted(self.edges[1:-1], t, side="right")]

    @property
    def greatest(self) -> float:
        return float(self.rates.max())

    @property
    def total(self) -> float:
        return float(self.levels[-1])

    def time_of(self, level: Array) -> Array:
        open_ = np.flatnonzero(self.rates)
        period = open_[np.searchsorted(self.levels[open_][1:], level, side="left")]
        return np.minimum(
            self.edges[period] + (level - self.levels[period]) / self.rates[period], self.edges[period + 1]
        )


class Smooth(Intensity):
    """A formula, which may have jumps and poles all the same."""

    def __init__(self, rate: FormulaRate) -> None:
        density = density_of(rate.density)
        self.ends, (self.start, self.end) = density.ends, density.support
        self.curve, self.domain = Formula(density.node, density.support, "rate", "t"), Domain(*density.support)
        self.at(np.sort(self.end * _SPREAD))  # names the first place where it is plainly negative
        edges = self.domain.edges()
        look_for_negative(self.curve, self.domain, edges[:-1], edges[1:])
        self.peak = find_peak(self.curve, self.domain, 1e-10)
        self.unproved, self.constant = self.peak.unproved, not density.node.varies
        self.period = period = period_of(density.node)
        self.cycle = period if period and self.end > _MANY_CYCLES * period else None

    def at(self, t: Array) -> Array:
        return np.nan_to_num(np.exp(self.curve.log(t, 1e-9, -700)))

    @cached_property
    def greatest(self) -> float:
        pole = runaway(self.curve, self.domain, self.peak.at)
        if pole is not None or self.peak.bound > 700:
            place = self.peak.at if pole is None else pole
            raise NotApplicable(f"Thinning needs a greatest rate, and this one has no bound near t = {place:.10g}.")
        return float(np.exp(self.peak.bound))

    @cached_property
    def _inversion(self) -> Inversion:
        ends = (Fraction(0), self.cycle) if self.cycle else self.ends
        return Inversion(DensityLaw(self.curve.node, ends, Wording("The rate", "t", "The rate is negative")))

    @cached_property
    def _unit(self) -> float:
        """The integral over one cycle, or over the whole horizon."""
        law = self._inversion.law
        assert isinstance(law, DensityLaw)
        return float(precise.exp_of(law.log_mass))

    @cached_property
    def total(self) -> float:
        if self.peak.bound < NOTHING:
            return 0.0
        if not self.cycle:
            return self._unit
        cycles, rest = divmod(Fraction(self.ends[1]), self.cycle)
        return self._unit * (cycles + float(self._inversion.law.cdf(np.array([float(rest)]))[0]))

    def time_of(self, level: Array) -> Array:
        if not self.cycle:
            return self._inversion.invert(level / self._unit)
        share, cycles = np.modf(level / self._unit)
        return np.minimum(cycles * float(self.cycle) + self._inversion.invert(share), self.end)


def intensity_of(rate: Rate) -> Intensity:
    if isinstance(rate, TableRate):
        return Periods(rate)
    assert isinstance(rate, FormulaRate)
    return Smooth(rate)


def total_if_known(intensity: Intensity) -> float | None:
    try:
        return intensity.total
    except NotCertified:
        return None
