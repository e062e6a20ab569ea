"""Pieces of prose and notation that several techniques share."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from autovariate.numeric.envelope.cells import REACH
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import Variate

MOST_ROWS = 12  # of a table that is written out in full

U, V, Y, Z = (Variate(letter, real=True) for letter in "UVYZ")


@dataclass(frozen=True)
class Tabulation(Step):
    """A step whose result is a table."""

    headings: tuple[Text, ...] = ()
    rows: tuple[tuple[float | str | sp.Basic | None, ...], ...] = ()


@dataclass(frozen=True)
class Afterword(Step):
    """A section that follows the numbered algorithm, and gives its cost."""


@dataclass(frozen=True)
class Note(Step):
    """What the library does beyond the hand calculation. It is set at the end of the write-up."""


def numbered(letter: str, index: int) -> Variate:
    return Variate(f"{letter}{index}", real=True)


def decimal(value: Any) -> sp.Expr:
    number = float(value)
    return sp.Integer(int(number)) if number.is_integer() and abs(number) < 1e15 else sp.Float(number)


def number(value: float, digits: int = 6) -> sp.Expr:
    """A computed number, rounded."""
    if abs(value) >= REACH:
        return sp.oo if value > 0 else -sp.oo
    rounded = float(f"{value:.{digits}g}")
    return sp.Integer(rounded) if rounded.is_integer() and abs(rounded) < 1e6 else sp.Float(rounded, digits)


def tidy(value: Any, tolerance: float = 1e-12) -> sp.Expr:
    """A computed number as the simple fraction that it is, or else as a decimal."""
    fraction = Fraction(float(value)).limit_denominator(1000)
    if abs(fraction - value) > tolerance * abs(value) or (
        fraction.denominator > 20 and 1000 % fraction.denominator == 0
    ):
        return sp.Float(float(value))
    return sp.Rational(fraction)


def equal(left: Any, right: Any) -> sp.Eq:
    return sp.Eq(left, right, evaluate=False)


def statement(rule: str, *says: str | sp.Basic, equation: sp.Basic | None = None) -> Step:
    return Step(rule, says, equation, kind="statement")


def with_decimal(value: sp.Expr, digits: int = 5) -> Text:
    """A constant, followed by its decimal if it does not show that itself."""
    if not value.is_number or value.is_Integer or value.is_Float or (value.is_Rational and value.q % 5 == 0):
        return (value,)
    rounded = sp.Float(f"{float(value):.{digits}g}", 15)
    return (value, " = " if value.is_Rational and sp.Rational(str(rounded)) == value else " ≈ ", rounded)


def is_elementary(expr: sp.Expr) -> bool:
    """Whether a pocket calculator has all of its functions."""
    return all(".elementary." in type(call).__module__ for call in expr.atoms(sp.Function)) and not expr.has(
        sp.LambertW
    )
