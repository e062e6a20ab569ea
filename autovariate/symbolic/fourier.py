"""Fourier integrals of stretched exponentials, as in the stable laws, taken along a ray on which nothing cancels."""

import math
from collections.abc import Callable
from typing import NamedTuple

import sympy as sp
from sympy.codegen.cfunctions import expm1

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node


class Turned(NamedTuple):
    """Where `speed` is above 1, the integral is that of `integrand`, plus `rest`."""

    speed: sp.Expr
    integrand: sp.Expr
    rest: sp.Expr


def _degree(term: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """k, if the term is c v^k; otherwise NaN."""
    if not term.has(v) or term == v:
        return sp.Integer(term == v)
    if term.is_Mul:
        return sp.Add(*(_degree(factor, v) for factor in term.args))
    if isinstance(term, sp.Abs):
        return _degree(term.args[0], v)
    return _degree(term.base, v) * term.exp if term.is_Pow and not term.exp.has(v) else sp.nan


def _by_degree(total: sp.Expr, v: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    found: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand_mul(total, deep=False)):
        found[_degree(term, v)] = found.get(_degree(term, v), 0) + term.subs(v, 1)
    return found


def off_the_axis(term: sp.Expr, wave: sp.Expr, v: sp.Symbol, lower: Callable[[sp.Expr], Node]) -> Turned | None:
    """For the integral from 0 to oo of v^p exp(-sum of c v^k) cos(w v + shift + sum of b v^k), or its sine.

    With v = r exp(i angle) the wave dies away. What it would give with no exponential is known, and is set apart.
    """

    def number(constant: sp.Expr) -> float:
        return math.nan if constant.has(sp.nan) or (node := lower(constant)).varies else float(precise.constant(node))

    factors = [factor for factor in sp.Mul.make_args(term) if factor != wave]
    front = sp.Mul(*(factor for factor in factors if not isinstance(factor, sp.exp)))
    decay = _by_degree(-sp.Add(*(factor.args[0] for factor in factors if isinstance(factor, sp.exp))), v)
    phase, power = _by_degree(wave.args[-1], v), _degree(front, v) + 1
    if not isinstance(wave, sp.sin | sp.cos) or sp.S.One not in phase or not number(power) > 0:
        return None
    frequency, shift = phase.pop(sp.S.One), phase.pop(sp.S.Zero, 0)
    scale = front.subs(v, 1) * sp.exp(-decay.pop(sp.S.Zero, 0))
    if not decay or not phase.keys() <= decay.keys() or not all(number(k) > 0 for k in decay):
        return None
    room = [math.atan2(1, abs(number(phase[k] / c)) if k in phase else 0) / (2 * number(k)) for k, c in decay.items()]
    if not (least := min(*room, math.pi / 4)) > 0.1 or math.isnan(sum(room)):
        return None

    angle, speed, side = sp.Rational(round(64 * least), 64), sp.Abs(frequency, evaluate=False), sp.sign(frequency)
    shift = shift - sp.pi / 2 if isinstance(wave, sp.sin) else shift
    a = b = sp.S.Zero  # the exponent is a + ib, for a positive frequency; a negative one is its mirror image
    for k, c in decay.items():
        skew = side * phase.get(k, 0)
        a -= v**k * (c * sp.cos(k * angle) + skew * sp.sin(k * angle))
        b -= v**k * (c * sp.sin(k * angle) - skew * sp.cos(k * angle))
    turn = speed * v * sp.cos(angle) + power * angle + side * shift
    real, imaginary = expm1(a) * sp.cos(b) - 2 * sp.sin(b / 2) ** 2, sp.exp(a) * sp.sin(b)
    fading = scale * v ** (power - 1) * sp.exp(-speed * v * sp.sin(angle))
    alone = sp.cos(sp.pi * power / 2) * sp.cos(shift) - side * sp.sin(sp.pi * power / 2) * sp.sin(shift)
    relative_speed = sp.Min(*((speed / 2) ** k / c for k, c in decay.items()), evaluate=False)
    integrand = fading * (real * sp.cos(turn) - imaginary * sp.sin(turn))
    return Turned(relative_speed, integrand, scale * sp.gamma(power) * speed**-power * alone)
