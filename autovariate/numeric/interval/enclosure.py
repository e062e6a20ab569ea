"""What is known of a quantity over cells of x, and its arithmetic.

A value is bounded twice, as itself and by the logarithm of its size, so that exp(-x^2) at x = 1e100 and 1 - x near 1
both keep their digits. Derivatives are taken with respect to log|x|, in which a power law is a straight line.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from autovariate.numeric.interval.plain import ELEMENTARY, ONE, UNKNOWN, ZERO, Interval, choose, outward


@dataclass(frozen=True, slots=True)
class Enclosure:
    value: Interval
    log: Interval  # of |value|
    sign: Any  # 1 where never negative, -1 where never positive, otherwise 0
    slope: Interval  # of the value; unknown across a jump, and ZERO itself for a constant
    rate: Interval  # of the log

    @property
    def is_constant(self) -> bool:
        return self.slope is ZERO

    def __neg__(self) -> "Enclosure":
        return Enclosure(-self.value, self.log, -self.sign, ZERO if self.is_constant else -self.slope, self.rate)

    def __abs__(self) -> "Enclosure":
        slope = self.slope * ONE.signed(self.sign)
        return Enclosure(abs(self.value), self.log, np.ones_like(self.sign), slope, self.rate)

    def __mul__(self, other: "Enclosure") -> "Enclosure":
        slope = _plus(self.slope * other.value, other.slope * self.value)
        rate = _plus(self.rate, other.rate)
        return reconciled(self.value * other.value, self.log + other.log, self.sign * other.sign, slope, rate)

    def __add__(self, other: "Enclosure") -> "Enclosure":
        agreement = self.sign * other.sign
        a, b = self.log, other.log
        least = np.fmax(_log_difference(a.lo, b.hi, -1), _log_difference(b.lo, a.hi, -1))
        most = np.fmax(_log_difference(a.hi, b.lo, 1), _log_difference(b.hi, a.lo, 1))
        log = outward(
            np.where(agreement > 0, np.logaddexp(a.lo, b.lo), least),
            np.where(agreement < 0, most, np.logaddexp(a.hi, b.hi)),
            ELEMENTARY,
            ELEMENTARY,
        )
        sign = np.where((agreement > 0) | (a.lo > b.hi), self.sign, np.where(b.lo > a.hi, other.sign, 0))
        rate = _plus(_share_of_rate(self, other, agreement), _share_of_rate(other, self, agreement))
        return reconciled(self.value + other.value, log, sign, _plus(self.slope, other.slope), rate)

    def __sub__(self, other: "Enclosure") -> "Enclosure":
        return self + -other

    def __and__(self, other: "Enclosure") -> "Enclosure":
        """From two enclosures of one quantity."""
        sign = np.where(self.sign == 0, other.sign, self.sign)
        slope, rate = self.slope & other.slope, self.rate & other.rate
        return reconciled(self.value & other.value, self.log & other.log, sign, slope, rate)

    def power(self, exponent: Interval, whole: int | None = None) -> "Enclosure":
        """To a constant power. Unless that is a whole number, the formula is real only where the base is positive."""
        if whole == 0:
            return constant(ONE)
        sign = np.maximum(self.sign, 0) if whole is None else self.sign if whole % 2 else np.ones_like(self.sign)
        log, rate = self.log * exponent, self.rate * exponent
        if whole is None or not -8 <= whole <= 8:
            value, slope = UNKNOWN, UNKNOWN
        else:
            base = self.value if whole > 0 else self.value.reciprocal()
            value = _whole_power(base, abs(whole))
            slope = self.slope * exponent * _whole_power(base, abs(whole - 1))
        return reconciled(value, log, sign, ZERO if self.is_constant else slope, rate)

    def reciprocal(self) -> "Enclosure":
        return self.power(-ONE, -1)

    def exp(self) -> "Enclosure":
        return from_log(self.value, self.slope)

    def logarithm(self) -> "Enclosure":
        return from_value(choose((self.sign < 0) & (self.log.lo > -np.inf), UNKNOWN, self.log), self.rate)

    def centred(self, offset: Interval) -> "Enclosure":
        """Narrowed by the mean value theorem. Row 0 holds the cells, and row 1 a point of each at `offset` in log|x|.

        Terms that cancel widen a plain interval in proportion to the cell, but this one in proportion to its square.
        """
        if self.is_constant:
            return self
        value = self.value & (_at_points(self.value) + self.slope * offset)
        log = self.log & (_at_points(self.log) + self.rate * offset)
        return reconciled(value, log, self.sign, self.slope, self.rate)


def reconciled(value: Interval, log: Interval, sign: Any, slope: Interval, rate: Interval) -> Enclosure:
    """Each bound narrowed by what the others imply."""
    sign = np.where(sign == 0, value.sign(), sign)
    value, log = value & log.exp().signed(sign), log & abs(value).log()
    if slope is ZERO:
        return Enclosure(value, log, sign, ZERO, ZERO)
    # Where the value may pass through zero, its logarithm has no derivative to speak of.
    rate = choose(sign == 0, UNKNOWN, rate)
    return Enclosure(value, log, sign, slope & (rate * value), rate & (slope * value.reciprocal()))


def from_value(value: Interval, slope: Interval) -> Enclosure:
    return reconciled(value, UNKNOWN, value.sign(), slope, UNKNOWN)


def from_log(log: Interval, rate: Interval) -> Enclosure:
    """A positive quantity."""
    value = log.exp()
    return Enclosure(value, log, np.int64(1), rate * value, rate)


def constant(value: Interval) -> Enclosure:
    return from_value(value, ZERO)


def variable(x: Interval) -> Enclosure:
    return Enclosure(x, abs(x).log(), x.sign(), x, ONE)


def unknown() -> Enclosure:
    return Enclosure(UNKNOWN, UNKNOWN, np.int64(0), UNKNOWN, UNKNOWN)


def either(a: Enclosure, b: Enclosure, only_a: Any, only_b: Any, *, continuous: bool) -> Enclosure:
    """`a` or `b`, and in cells where neither is certain, both."""

    def pick(first: Interval, second: Interval, both: Interval) -> Interval:
        return choose(only_a, first, choose(only_b, second, both))

    return Enclosure(
        pick(a.value, b.value, a.value | b.value),
        pick(a.log, b.log, a.log | b.log),
        np.where(only_a, a.sign, np.where(only_b | (a.sign == b.sign), b.sign, 0)),
        pick(a.slope, b.slope, a.slope | b.slope if continuous else UNKNOWN),
        pick(a.rate, b.rate, a.rate | b.rate if continuous else UNKNOWN),
    )


def _plus(a: Interval, b: Interval) -> Interval:
    return b if a is ZERO else a if b is ZERO else a + b


def _share_of_rate(term: Enclosure, other: Enclosure, agreement: Any) -> Interval:
    """The term's rate, weighted by term/(term + other)."""
    if term.rate is ZERO:
        return ZERO
    return term.rate * (ONE + (other.log - term.log).exp().signed(agreement)).reciprocal()


def _log_difference(a: Any, b: Any, side: int) -> Any:
    """log(e^a - e^b), erring to the given side; -inf where a <= b."""
    lost = np.log(-np.expm1(b - a))
    lost = lost + side * ELEMENTARY * (np.abs(lost) + 1)
    return np.where((a > b) | (a == np.inf), a + np.where(np.isnan(lost), 0.0, lost), -np.inf)


def _whole_power(base: Interval, n: int) -> Interval:
    if n < 2:
        return base if n else ONE
    return (base if n % 2 else abs(base)).rising(np.square if n == 2 else lambda end: end**n)


def _at_points(bounds: Interval) -> Interval:
    return Interval(bounds.lo[1], bounds.hi[1]) if np.ndim(bounds.lo) == 2 else bounds
