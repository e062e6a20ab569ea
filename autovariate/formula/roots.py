"""Keeps SymPy from stalling on a whole number to a long decimal power.

It writes 24^1.7345678 as a root of one whole number, which has millions of digits. Such a power arises inside SymPy
itself: from exp(c log 24), from besselj(c, -24), whenever values are put into a formula, and again when that is
unpickled. So no guard round our own calls would do.
"""

import functools
from collections.abc import Callable
from typing import Any

import sympy as sp

_MOST_BITS = 50_000  # of the number under the root; up to here SymPy's own result stands


def guard_long_roots() -> None:
    if not hasattr(sp.Integer._eval_power, "__wrapped__"):
        sp.Integer._eval_power = _guarded(sp.Integer._eval_power)


def _guarded(method: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    @functools.wraps(method)
    def power(number: sp.Integer, exponent: sp.Expr) -> Any:
        if not (exponent.is_Rational and exponent.p > 0 and (exponent.q - 1) * number.p.bit_length() > _MOST_BITS):
            return method(number, exponent)
        primes = abs(number).factors(limit=2**15)  # as far as SymPy looks
        if len(set(primes.values())) < 2:
            return method(number, exponent)
        powers = (sp.Integer(prime) ** (count * exponent) for prime, count in primes.items())
        return sp.Mul(*powers, sp.sign(number) ** exponent)

    return power
