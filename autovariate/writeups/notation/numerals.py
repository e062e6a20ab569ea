"""Numbers as a person writes them: 0.7 and 135/64, never a 17-digit fraction."""

import math
from decimal import Context, Decimal

import sympy as sp
from mpmath.libmp import prec_to_dps

from autovariate.writeups.notation.boxes import Box, Glyphs, Scripts
from autovariate.writeups.notation.layout import MINUS, row

DIGITS = 6  # of a number that has to be rounded
TYPED_DIGITS = 12  # a decimal no longer than this was probably typed, so it is shown whole
LONGEST_PART = 9999  # of a numerator or denominator


Typed = frozenset[sp.Rational] | None  # the numbers that the user typed as decimals, if that is known


def stays_a_fraction(number: sp.Rational, typed: Typed = None, *, coefficient: bool = False) -> bool:
    """Numbers are written as the user wrote them: in decimals if there were any, but for the 1/2 of x/2.

    If that is not known, halves and quarters are fractions, and tenths and hundredths are decimals.
    """
    if number.q == 1 or max(abs(number.p), number.q) > LONGEST_PART:
        return False
    if 10**13 % number.q or typed == frozenset():
        return True
    divides = coefficient and abs(number.p) == 1
    if typed is None:
        return divides or number.q % 5 > 0
    return divides and number.q <= 10 and abs(number) not in typed


def _decimal(number: sp.Number | float) -> tuple[Decimal, int]:
    """The number, and the most digits that it can have if it was typed and not worked out."""
    if isinstance(number, sp.Rational):
        return Context(prec=40).divide(Decimal(number.p), Decimal(number.q)), TYPED_DIGITS
    if isinstance(number, sp.Float):
        held = min(prec_to_dps(number._prec), 15)
        return Context(prec=held).plus(Decimal(sp.sstr(sp.Float(number, 20)))), max(2, held - 3)
    return Decimal(number) if isinstance(number, int) else Decimal(f"{number:.15g}"), TYPED_DIGITS


def _is_typed(number: sp.Number | float) -> bool:
    value, longest = _decimal(number)
    return Context(prec=longest).plus(value) == value


def _shown(number: sp.Number | float, digits: int) -> Decimal:
    value = _decimal(number)[0]
    if digits == DIGITS and _is_typed(number):
        return value.normalize()
    # Far from the origin, the digits after the point are the ones that matter.
    if 0 <= value.adjusted() < TYPED_DIGITS:
        digits = max(digits, value.adjusted() + 3)
    return Context(prec=digits).normalize(value)


def _is_vast(number: sp.Number | float) -> bool:
    """Beyond Decimal's range, as the normalising constant of exp(1e8 cos x) is."""
    return isinstance(number, sp.Float) and abs(number._mpf_[2]) > 10**6


def is_rounded(number: sp.Number) -> bool:
    if _is_vast(number):
        return True
    return bool(number.is_finite) and not (number.is_Rational and stays_a_fraction(number)) and not _is_typed(number)


def _ten_to(power: int) -> Box:
    return Scripts(Glyphs("number", "10"), above=fixed(power, 0))


def power_of_ten(power: int) -> Box:
    return numeral(10.0**power) if abs(power) < 3 else _ten_to(power)


def fixed(number: float, places: int) -> Box:
    return row(*[MINUS] * bool(number < 0), Glyphs("number", f"{abs(number):.{places}f}"))


def numeral(number: sp.Number | float, digits: int = DIGITS) -> Box:
    """A decimal, with a power of ten if it is very large or small."""
    if not isinstance(number, sp.Rational | sp.Float | int) and not math.isfinite(number):
        if math.isnan(number):
            return Glyphs("words", "undefined")
        return row(*[MINUS] * bool(number < 0), Glyphs("mark", "∞"))
    if _is_vast(number):
        leading_digits, power_digits = sp.sstr(sp.Float(number, digits)).split("e")
        return row(numeral(float(leading_digits)), Glyphs("mark", "×"), _ten_to(int(power_digits)))
    value = _shown(number, digits)
    sign, size, power = [MINUS] * (value < 0), abs(value), value.adjusted()
    if not value or (-5 < power < TYPED_DIGITS and size.as_tuple().exponent < 7):  # type: ignore[operator]
        return row(*sign, Glyphs("number", f"{size:f}"))
    leading, tens = size.scaleb(-power).normalize(), _ten_to(power)
    return row(*sign, tens) if leading == 1 else row(*sign, Glyphs("number", f"{leading:f}"), Glyphs("mark", "×"), tens)
