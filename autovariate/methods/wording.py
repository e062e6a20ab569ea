"""Pieces of prose and notation that several techniques share."""

from fractions import Fraction
from typing import Any

import sympy as sp

from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import Variate

MOST_ROWS = 12  # of a table that is written out in full

U, V, Y, Z = (Variate(letter, real=True) for letter in "UVYZ")


def numbered(letter: str, index: int) -> Variate:
    return Variate(f"{letter}{index}", real=True)


def decimal(value: Any) -> sp.Expr:
    number = float(value)
    return sp.Integer(int(number)) if number.is_integer() and abs(number) < 1e15 else sp.Float(number)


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
