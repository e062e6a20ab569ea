"""The two kinds of envelope, as the sampling loop sees them. Callers silence NumPy's warnings."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from types import ModuleType
from typing import Protocol

import numpy as np

from autovariate.numeric.envelope.cells import Domain
from autovariate.numeric.envelope.curves import Curve, Formula
from autovariate.numeric.envelope.staircase import PROVED, WEIGHED, Staircase
from autovariate.numeric.law import Array
from autovariate.numeric.tables.acceleration import compiled

_NEVER = -60.0  # a chance whose logarithm is lower needs no digits


def _tolerance(log: float) -> float:
    """For the logarithm of a chance. One that is a difference of large numbers has fewer digits to be had."""
    return min(max(1e-10, 2e-15 * abs(log)), 5e-8)


class Proposal(Protocol):
    def quantile(self, u: Array) -> Array:
        """Rising or falling."""

    def pdf(self, x: Array) -> Array: ...


class Envelope(ABC):
    """A uniform u proposes x, which is accepted with the chance f(x)/(c*g(x))."""

    domain: Domain

    @property
    def tested(self) -> bool:
        """False if all of the domain is accepted, so that a trial needs no second uniform."""
        return True

    @abstractmethod
    def propose(self, u: Array) -> Array: ...

    @abstractmethod
    def height(self, x: Array) -> Array:
        """c*g(x), on the scale of the normalised density."""

    @abstractmethod
    def log_chance(self, u: Array, x: Array) -> Array:
        """NaN counts as no chance."""

    @abstractmethod
    def log_chance_bounds(self, first: Array, last: Array) -> tuple[Array, Array]:
        """Proved bounds over each range of u."""

    def _bounds(self, curve: Curve, first: Array, last: Array) -> tuple[Array, Array]:
        a, b = self.propose(first), self.propose(last)
        start, end = np.minimum(a, b), np.maximum(a, b)
        if not self.domain.integer:  # for the rounding of the quantile
            start, end = start * (1 - np.sign(start) * 2e-15), end * (1 + np.sign(end) * 2e-15)
        inside = self.domain.holds(start) & self.domain.holds(end)
        outside = (end < self.domain.low) | (start > self.domain.high)
        beyond = ~(np.maximum(np.abs(start), np.abs(end)) < np.abs(self.domain.ends).max()) & ~inside
        start, end = np.clip(start, *self.domain.ends), np.clip(end, *self.domain.ends)
        found = curve.bounds(start, start + (end - start) / 2, end)
        high = np.where(beyond | (found.sign <= 0), np.inf, found.high)  # so that a negative value gets noticed
        return np.where(inside & (found.sign > 0), found.low, -np.inf), np.where(outside, -np.inf, high)


@dataclass(frozen=True, eq=False)
class Scaled(Envelope):
    """A multiple of a proposal's density."""

    proposal: Proposal
    ratio: Curve  # f/g, up to a constant
    bound: float  # on the ratio's logarithm
    c: float
    domain: Domain
    proved: bool = True

    @property
    def tested(self) -> bool:
        return not isinstance(self.ratio, Formula) or self.ratio.node.varies

    def propose(self, u: Array) -> Array:
        return self.proposal.quantile(u)

    def height(self, x: Array) -> Array:
        return self.c * self.proposal.pdf(x)

    @property
    def interior(self) -> tuple[float, float]:
        """A proposal may round onto an end, where the ratio often reads 0/0."""
        low, high = self.domain.low, self.domain.high
        return (low, high) if self.domain.integer else (float(np.nextafter(low, high)), float(np.nextafter(high, low)))

    def log_chance(self, u: Array, x: Array) -> Array:
        log, inside = np.full(x.size, -np.inf), self.domain.holds(x)
        points = np.clip(x[inside], *self.interior)
        tolerance, floor = _tolerance(self.bound), self.bound + _NEVER
        log[inside] = self.ratio.log(points, tolerance, floor) - self.bound if self.tested else 0.0
        return log

    def log_chance_bounds(self, first: Array, last: Array) -> tuple[Array, Array]:
        low, high = self._bounds(self.ratio, first, last)
        return low - self.bound, high - self.bound


@dataclass(frozen=True, eq=False)
class Stepped(Envelope):
    staircase: Staircase
    density: Curve
    log_mass: float  # of the density's integral
    domain: Domain

    @property
    def proved(self) -> bool:
        return not self.staircase.unproved

    def propose(self, u: Array) -> Array:
        kernels = envelope_kernels()
        if kernels is None:
            return self.staircase.quantile(u)
        return kernels.climb(np.ascontiguousarray(u), self.staircase.guide, self.staircase.table, self.domain.integer)

    def height(self, x: Array) -> Array:
        return np.exp(self.staircase.log_height(x) - self.log_mass)

    def log_chance(self, u: Array, x: Array) -> Array:
        step = self.staircase.step_of(u)
        log, tested = np.zeros(x.size), self.staircase.steps["kind"][step] != WEIGHED
        heights = self.staircase.steps["high"][step[tested]]
        tolerance, floor = _tolerance(self.log_mass), heights.min(initial=np.inf) + _NEVER
        log[tested] = self.density.log(x[tested], tolerance, floor) - heights
        return log

    def log_chance_bounds(self, first: Array, last: Array) -> tuple[Array, Array]:
        low, high = self._bounds(self.density, first, last)
        steps = self.staircase.steps
        ranges = np.column_stack([self.staircase.step_of(first), self.staircase.step_of(last) + 1]).ravel()

        def over_steps(extreme: np.ufunc, values: Array) -> Array:
            return extreme.reduceat(np.append(values, 0), ranges)[::2]

        weighed = steps["kind"] == WEIGHED
        own = np.where(weighed, 0.0, np.where(steps["kind"] == PROVED, steps["low"] - steps["high"], -np.inf))
        low = np.fmax(low - over_steps(np.maximum, steps["high"]), over_steps(np.minimum, own))
        high = high - over_steps(np.minimum, np.where(weighed, -np.inf, steps["high"]))
        # Within proved steps the chance is at most 1, whatever the bound over the range says.
        return low, np.fmin(high, np.where(over_steps(np.maximum, steps["kind"] % WEIGHED) == PROVED, 0.0, np.inf))


def envelope_kernels() -> ModuleType | None:
    """They are used once the sampling loops are."""
    if not compiled(0):
        return None
    from autovariate.numeric.envelope import kernels

    return kernels
