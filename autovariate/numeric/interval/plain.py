"""Arrays of closed intervals, rounded outward. Callers silence NumPy's warnings."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

LARGEST = np.finfo(float).max
UNDERFLOW = np.finfo(float).tiny  # covers whatever a product or a function loses on its way to zero

# The relative error allowed for. IEEE 754 guarantees the first; the others are trust in NumPy and SciPy, with room.
ARITHMETIC = 2.0**-52
ELEMENTARY = 2.0**-49
SPECIAL = 1e-11


@dataclass(frozen=True, slots=True)
class Interval:
    """Each true value lies in [lo, hi]. An end is never NaN: what is unknown is infinite."""

    lo: Any
    hi: Any

    def __neg__(self) -> "Interval":
        return Interval(-self.hi, -self.lo)

    def __add__(self, other: "Interval") -> "Interval":
        return outward(self.lo + other.lo, self.hi + other.hi, ARITHMETIC, 0.0)

    def __sub__(self, other: "Interval") -> "Interval":
        return self + -other

    def __mul__(self, other: "Interval") -> "Interval":
        if self is ZERO or other is ZERO:
            return ZERO
        a, b, c, d = self.lo * other.lo, self.lo * other.hi, self.hi * other.lo, self.hi * other.hi
        return outward(np.fmin(np.fmin(a, b), np.fmin(c, d)), np.fmax(np.fmax(a, b), np.fmax(c, d)), ARITHMETIC)

    # A number on the left, for the slopes in the records of functions.
    __radd__ = lambda self, number: _interval(number) + self  # noqa: E731
    __rsub__ = lambda self, number: _interval(number) - self  # noqa: E731
    __rmul__ = lambda self, number: _interval(number) * self  # noqa: E731

    def __abs__(self) -> "Interval":
        return Interval(np.maximum(np.maximum(self.lo, -self.hi), 0.0), np.maximum(-self.lo, self.hi))

    def __and__(self, other: "Interval") -> "Interval":
        return Interval(np.maximum(self.lo, other.lo), np.minimum(self.hi, other.hi))

    def __or__(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.lo, other.lo), np.maximum(self.hi, other.hi))

    def reciprocal(self) -> "Interval":
        lo = np.where((self.lo >= 0) | (self.hi < 0), 1 / self.hi, -np.inf)
        hi = np.where((self.lo > 0) | (self.hi <= 0), 1 / self.lo, np.inf)
        zero = (self.lo == 0) & (self.hi == 0)
        return outward(np.where(zero, -np.inf, lo), np.where(zero, np.inf, hi), ARITHMETIC)

    def square(self) -> "Interval":
        size = abs(self)
        return (size * size).within(0.0, np.inf)

    def within(self, low: float, high: float) -> "Interval":
        """Cut to a function's domain or range."""
        return Interval(np.minimum(np.maximum(self.lo, low), high), np.maximum(np.minimum(self.hi, high), low))

    def rising(self, function: Callable[[Any], Any], error: float = ELEMENTARY) -> "Interval":
        return outward(function(self.lo), function(self.hi), error)

    def falling(self, function: Callable[[Any], Any], error: float = ELEMENTARY) -> "Interval":
        return outward(function(self.hi), function(self.lo), error)

    def exp(self) -> "Interval":
        return self.rising(np.exp).within(0.0, np.inf)

    def log(self) -> "Interval":
        return self.within(0.0, np.inf).rising(np.log)

    def sqrt(self) -> "Interval":
        return self.within(0.0, np.inf).rising(np.sqrt).within(0.0, np.inf)

    def padded(self, margin: Any) -> "Interval":
        return self + Interval(-margin, margin)

    def signed(self, sign: Any) -> "Interval":
        """The values whose size lies in this interval, and whose sign is 1, -1 or 0 for unknown."""
        return Interval(np.where(sign > 0, self.lo, -self.hi), np.where(sign < 0, -self.lo, self.hi))

    def sign(self) -> Any:
        """1 where no value is negative, -1 where none is positive, and otherwise 0."""
        return np.where(self.lo >= 0, 1, np.where(self.hi <= 0, -1, 0))


ZERO = Interval(np.float64(0), np.float64(0))  # exactly: a product with it is itself
ONE = Interval(np.float64(1), np.float64(1))
UNKNOWN = Interval(np.float64(-np.inf), np.float64(np.inf))


def outward(lo: Any, hi: Any, error: float, floor: float = UNDERFLOW) -> Interval:
    """Computed ends, moved apart by their possible error. An overflow says only that the value is large."""
    lo, hi = np.minimum(lo, LARGEST), np.maximum(hi, -LARGEST)
    return Interval(
        np.fmax(lo - (np.abs(lo) * error + floor), -np.inf), np.fmin(hi + (np.abs(hi) * error + floor), np.inf)
    )


def about(value: float) -> Interval:
    """A constant that may have been rounded."""
    return outward(np.float64(value), np.float64(value), 2 * ARITHMETIC)


def _interval(number: float) -> Interval:
    return Interval(np.float64(number), np.float64(number)) if isinstance(number, int) else about(number)


def choose(test: Any, yes: Interval, no: Interval) -> Interval:
    return Interval(np.where(test, yes.lo, no.lo), np.where(test, yes.hi, no.hi))


def wave(x: Interval, function: Callable[[Any], Any], crest: float) -> Interval:
    """The sine or the cosine, whose greatest value falls at `crest` turns."""
    a, b = function(x.lo), function(x.hi)
    turns = outward(x.lo / (2 * np.pi), x.hi / (2 * np.pi), ELEMENTARY, 1e-15)
    passes = [~(np.floor(turns.hi - at) < np.ceil(turns.lo - at)) for at in (crest, crest + 0.5)]
    ends = outward(np.minimum(a, b), np.maximum(a, b), ELEMENTARY)
    return Interval(np.where(passes[1], -1.0, ends.lo), np.where(passes[0], 1.0, ends.hi)).within(-1.0, 1.0)
