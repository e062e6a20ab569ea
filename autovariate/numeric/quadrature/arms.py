"""A density seen from a landmark, as a function of the distance t from it.

In t, a pole at 1 is as well resolved as a pole at 0. In log t, poles and heavy tails are smooth.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, repeat

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.doubles import logs
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import is_rounded, shifted
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.blocks import logged_at, logs_at
from autovariate.numeric.quadrature.features import Landmarks
from autovariate.numeric.quadrature.pruning import End, Pruner

LARGEST = float(np.finfo(float).max)
_SMALLEST = float(np.finfo(float).tiny)
_CLOSEST = 2.0**-100  # of the anchor's size: far below its spacing, far above the error in its place
_NOTHING = -1e9  # a log weight that leaves too few digits to tell a pole from a slope, and no mass either way
# Probes are dense near t = 1 only because most users' scales are; any scale is found.
_STEPS = np.concatenate([[1, 2, 4, 7, 12, 20, 32], np.arange(48, 700, 32)])
PROBES = np.exp(np.concatenate([-_STEPS[::-1], [0], _STEPS]))


@dataclass(frozen=True)
class Wording:
    """How errors name the function and its variable."""

    subject: str = "The density"
    variable: str = "x"
    negative: str = "The density is negative"

    def no_mass(self) -> InvalidDistribution:
        return InvalidDistribution(f"{self.subject} is zero all over the support, so it has no mass.")


@dataclass(frozen=True)
class Remainder:
    """The mass closer than the nearest panel, or beyond the largest double."""

    log_mass: float
    exponent: float  # it grows as t^exponent, at least near the last panel


class Arm:
    """The points anchor + direction*t, for t up to `reach`."""

    def __init__(self, density: Node, anchor: Fraction, direction: int, reach: float, wording: Wording) -> None:
        self.density, self.anchor, self.direction, self.wording = density, anchor, direction, wording
        self.origin = float(anchor)
        self.residue = float(anchor - Fraction(self.origin))
        self.unbounded = reach == np.inf
        self.reach = min(reach, LARGEST)
        self.nearest = min(max(abs(self.origin) * _CLOSEST, _SMALLEST), self.reach * 2.0**-20)

    @cached_property
    def local(self) -> Node:
        return shifted(self.density, self.anchor, self.direction, Fraction(self.reach))

    def distance(self, x: Array) -> Array:
        return self.direction * ((x - self.origin) - self.residue)

    def edges(self, cuts: Array) -> Array:
        t = np.concatenate([PROBES, self.distance(cuts)])
        t = np.unique(t[(t > self.nearest) & (t < self.reach)])
        return np.concatenate([[self.nearest], t, [self.reach]])

    def place(self, t: float) -> str:
        x = self.origin + self.direction * t
        side = "" if x != self.origin else " (just above)" if self.direction > 0 else " (just below)"
        return f"{self.wording.variable} = {x:.12g}{side}"

    def horizon(self, t: Array, past: float, offset: Fraction, floor: float) -> int | None:
        """How many of the probes `t` to keep, where the far ones cancel beyond what doubles can tell; else None.

        Beyond `past`, its last landmark, the density is monotone. Once it is below `floor` the rest can be left.
        """
        _, log, error = logged_at(self.local, t)
        known = np.flatnonzero((error < 1) | (error < 1e-3 * np.abs(log)))
        if not self.unbounded or (known.size and known[-1] == t.size - 1):
            return None
        for i in range(max(known[-1] if known.size else 1, np.searchsorted(t, past) + 1), t.size):
            before, here = self.log_weight(t[i - 1 : i + 1], offset, 1e-3, floor, strict=False)
            if here < floor and here <= before:
                return i + 1
        return None

    def log_weight(
        self,
        t: Array,
        offset: Fraction,
        tolerance: float,
        floor: float,
        strict: bool = True,
        ceiling: float = np.inf,
        noise: float | Array = -np.inf,
    ) -> Array:
        """log of t f(anchor + direction*t), less `offset`: the density of log t. Exact between floor and ceiling."""
        log_t = np.log(t)
        sign, log = logs_at(self.local, t, tolerance, offset, floor - log_t, ceiling - log_t, noise - log_t)
        log = np.minimum(log, ceiling - log_t)
        for faulty, fault in (
            (np.isnan(sign), f"{self.wording.subject} is complex, not real,"),
            (sign < 0, self.wording.negative),
            (strict & ~(log < np.inf), f"{self.wording.subject} is infinite or has no value"),
        ):
            if faulty.any():
                # The point nearest to ordinary scale is the one that a reader can check.
                worst = t[faulty][np.argmin(np.abs(log_t[faulty]))]
                raise InvalidDistribution(f"{fault} at {self.place(worst)}.")
        return log + log_t

    def remainder(self, outward: bool, offset: Fraction, floor: float) -> Remainder:
        """The mass past the last panel; infinite if it diverges. Less than exp(floor) may be given as zero."""
        edge = self.reach if outward else self.nearest
        span = 16.0 if outward or self.reach > edge * 1e30 else 2.0
        t = edge * np.exp((-span if outward else span) * np.arange(3))
        rough = self.log_weight(t, offset, 1e-3, floor - 50, strict=False, noise=floor - 1)
        if rough[0] == -np.inf or (rough[0] < floor and rough[0] < rough[1] - 1e-2):
            return Remainder(-np.inf, 1.0)
        if not outward and self.origin and rough.max() < _NOTHING:
            return Remainder(-np.inf, 1.0)
        if rough[0] == np.inf:
            return Remainder(np.inf, np.nan)
        # A rate cannot be read from the differences of huge logarithms, so they are taken about their own size.
        own = precise.whole_log(self.local, edge) if abs(rough[0]) > 1000 else offset
        rest = self._remainder(outward, t, own, floor + float(offset - own))
        return Remainder(rest.log_mass + float(own - offset), rest.exponent)

    def _remainder(self, outward: bool, t: Array, offset: Fraction, floor: float) -> Remainder:
        edge, span = t[0], abs(np.log(t[1] / t[0]))
        log = self.log_weight(t, offset, 1e-12, -np.inf, strict=False)
        rate, inner_rate = np.diff(log) / span
        noise = 4e-16 * (np.abs(log).max() + abs(np.log(edge))) / span
        # The mass is weight/rate, so a slow rate must be known to more digits than doubles give here.
        if abs(rate - inner_rate) <= 1e-12 * rate + noise and (rate > 1e12 * noise or log[0] < floor + 60):
            return Remainder(log[0] - np.log(rate), rate) if rate > noise else Remainder(np.inf, np.nan)
        flat = max(abs(rate), abs(inner_rate)) < 1e-13 + noise
        if flat or (rate < -1e-2 and rate <= inner_rate + 1e-6 * abs(rate) and (outward or self.origin)):
            return Remainder(np.inf, np.nan)
        if rate > 0.1 and abs(rate - inner_rate) < 1e-2 * rate and log[0] < floor + 45:
            return Remainder(log[0] - np.log(rate), rate)
        log_mass = self._slow_remainder(outward, offset, edge)
        return Remainder(log_mass, np.exp(log[0] - log_mass))

    def _slow_remainder(self, outward: bool, offset: Fraction, edge: float) -> float:
        """The same in w = log(1 + |log(t/edge)|), where even 1/(t log^2 t) decays exponentially."""
        w = nodes.variable()
        stretch = nodes.mul(nodes.number(1 if outward else -1), nodes.call("expm1", w))
        t = nodes.mul(nodes.number(edge), nodes.call("exp", stretch))
        weight = nodes.mul(nodes.substitute(self.local, t), t, nodes.call("exp", w))
        place = f"{self.wording.variable} = {self.direction * np.inf}" if outward else self.place(0)
        if not outward and self.origin and is_rounded(self.anchor) and self._levels_off():
            raise NotCertified(f"The pole at {place} is too strong to integrate at a place known only numerically.")
        total, low, width, previous = -np.inf, 0.0, 0.5, np.inf
        for _ in range(150):
            log = logs(weight, low + width * (chebyshev.NODES + 1) / 2, 1e-12, offset, total - 60)[1]
            if not (log < np.inf).all():
                if log[0] > previous - 1e-9 or (log == np.inf).any():
                    return np.inf
                break
            top = log.max()
            if top < total - 45 or top == -np.inf:
                return total
            series = chebyshev.fit(np.exp(log - top)[None])
            mass = top + np.log(max((series @ chebyshev.INTEGRATE).sum() * width / 2, 1e-300))
            error = top + np.log(chebyshev.truncation_error(series)[0] * width + 1e-300)
            if low > 45 and log[-1] > log[0] - 1e-9:
                return np.inf
            if error > np.logaddexp(total, mass) - 28 and width > 1e-3:
                width /= 2
                if top > 5000:
                    return np.inf
                continue
            total, previous, used = np.logaddexp(total, mass), log[0], width
            low, width = low + width, min(2 * width, 100)
            if low > 300:  # only a power of log t is left, which is a straight line here
                rates = -np.diff(log[[0, 10, -1]]) / np.diff(chebyshev.NODES[[0, 10, -1]]) * 2 / used
                steady = abs(rates[0] - rates[1]) < 1e-9 * rates[1]
                return float(np.logaddexp(total, log[-1] - np.log(rates[1]))) if steady else np.inf
        raise NotCertified(f"The mass towards {place} cannot be worked out: it decays too slowly or too irregularly.")

    def _levels_off(self) -> bool:
        """A pole that is not exactly at the anchor looks bounded from close enough."""
        a, b = (precise.signed_log(self.local, abs(self.anchor) / 2**bits)[1] for bits in (400, 500))
        return abs(a - b) < 1e-6


def least_peak(node: Node, points: Array, offset: Fraction, log_factor: Array | float = 0.0) -> float:
    """A lower bound on the largest log, from doubles alone, which spares mpmath the points that do not matter."""
    _, log, error = logged_at(node, points)
    least = log - float(offset) - error - 1e-15 * abs(float(offset)) + log_factor
    return float(np.where(least < np.inf, least, -np.inf).max())


def arms_of(density: Node, landmarks: Landmarks, wording: Wording) -> list[Arm]:
    """Arms that cover the support from left to right. Neighbours meet half way between their anchors."""
    low, high = landmarks.support
    ends: list[End] = [*[low] * (low == -np.inf), *landmarks.anchors, *[high] * (high == np.inf)]
    # Once its hinges are resolved, a spline is a polynomial, which can be expanded so that it does not cancel.
    prunes = landmarks.formulas or sum(part.op in ("min", "max") for part in nodes.walk(density)) > 2
    arms = []
    for (left, right), formula in zip(pairwise(ends), landmarks.formulas or repeat(density), strict=False):
        reach = float((right - left) / 2)
        for anchor, direction in ((left, 1), (right, -1)):
            if isinstance(anchor, Fraction) and reach > 0:
                start, end = sorted((anchor, (left + right) / 2))
                own = Pruner(start, end).pruned(formula) if prunes and reach < np.inf else formula
                arms.append(Arm(own, anchor, direction, reach, wording))
    return arms
