"""Substitutions for functions of the sine and cosine of one angle."""

from collections.abc import Iterator
from contextlib import suppress

import mpmath as mp
import sympy as sp
from sympy.simplify.fu import TR8

from autovariate.symbolic.algebra.numbers import NoRule, close
from autovariate.symbolic.algebra.products import normal
from autovariate.symbolic.algebra.ranges import Cut, Range
from autovariate.symbolic.algebra.substitution import is_linear


def _waves(expr: sp.Expr, var: sp.Symbol) -> list[sp.Expr]:
    return sorted((call for call in expr.atoms(sp.sin, sp.cos) if call.has(var)), key=sp.default_sort_key)


def is_wave_polynomial(expr: sp.Expr, var: sp.Symbol) -> bool:
    stand_ins = {call: sp.Dummy() for call in _waves(expr, var)}
    plain = expr.xreplace(stand_ins)
    return bool(stand_ins) and not plain.has(var) and plain.is_polynomial(*stand_ins.values()) is True


def linearised(expr: sp.Expr) -> sp.Expr:
    for _ in range(4):
        expr = sp.expand(TR8(sp.expand(expr)))
    return expr


def substitutions(integrand: sp.Expr, on: Range) -> Iterator[tuple[sp.Expr, Range, sp.Expr]]:
    """(g, the range of u = g, the integrand in u) for u the cosine, sine, tangent or half-angle tangent."""
    var = on.var
    integrand = normal(integrand, on)
    angles = {call.args[0] for call in _waves(integrand, var)}
    if not angles or not all(is_linear(angle, var) for angle in angles) or not on.exact_ends:
        return
    angle = min(angles, key=lambda angle: abs(on.facts.number(angle.diff(var))))
    multiples = {other: sp.cancel(other / angle) for other in angles}
    if not all(times.is_Integer and abs(times) < 5 for times in multiples.values()):
        return
    w, s, c, u = sp.symbols("w s c u", cls=sp.Dummy)
    calls = {call: sp.expand_trig(call.func(multiples[call.args[0]] * w)) for call in _waves(integrand, var)}
    plain = integrand.xreplace(calls).xreplace({sp.sin(w): s, sp.cos(w): c}) / angle.diff(var)
    polynomial = plain.is_polynomial(s, c) is True
    if plain.has(var) or (polynomial and sp.Poly(plain, s, c).total_degree() == 1):
        return

    def mirrors(sine: int, cosine: int, factor: int) -> bool:
        image = plain.xreplace({s: sine * sp.sin(angle), c: cosine * sp.cos(angle)})
        with suppress(NoRule):
            return close(on.values(image)[2], factor * on.values(integrand / angle.diff(var))[2])
        return False

    # Bioche's rules pick the substitution. A product of powers of the sine and cosine is a beta integral in any case.
    monomial = not any(total.has(s, c) for total in plain.atoms(sp.Add))
    if mirrors(-1, 1, -1) or (monomial and not plain.has(c)):
        turn = _between_turns(angle, sp.S.Zero, sp.pi, on)
        sine = (-1) ** turn * sp.sqrt(1 - u**2)
        g, rewritten = sp.cos(angle), -plain.xreplace({c: u, s: sine}) / sine
    elif mirrors(1, -1, -1) or monomial:
        turn = _between_turns(angle, -sp.pi / 2, sp.pi, on)
        cosine = (-1) ** turn * sp.sqrt(1 - u**2)
        g, rewritten = sp.sin(angle), plain.xreplace({s: u, c: cosine}) / cosine
    elif polynomial:
        return
    elif mirrors(-1, -1, 1):
        turn = _between_turns(angle, -sp.pi / 2, sp.pi, on)
        cosine = (-1) ** turn / sp.sqrt(1 + u**2)
        g, rewritten = sp.tan(angle), plain.xreplace({s: u * cosine, c: cosine}) / (1 + u**2)
    else:
        # On a full turn from 0, the cotangent has its poles at the ends, so one formula serves.
        cotangent = _turn_inside(angle, -sp.pi, 2 * sp.pi, on) and not _turn_inside(angle, sp.S.Zero, 2 * sp.pi, on)
        _between_turns(angle, sp.S.Zero if cotangent else -sp.pi, 2 * sp.pi, on)
        flip = -1 if cotangent else 1
        g = (sp.cot if cotangent else sp.tan)(angle / 2)
        rewritten = 2 * flip * plain.xreplace({s: 2 * u / (1 + u**2), c: flip * (1 - u**2) / (1 + u**2)}) / (1 + u**2)
    inside = on.image(g, u)
    yield g, inside, normal(rewritten, inside)


def _turns(angle: sp.Expr, start: sp.Expr, period: sp.Expr, on: Range) -> tuple[int, sp.Expr, sp.Expr]:
    low, high = on.ends(angle)[:: on.trend(angle)]
    if sp.Tuple(low, high).has(sp.oo, -sp.oo):
        raise NoRule("The density oscillates without end.")
    from_start = on.facts.number((low - start) / period)
    return int(mp.floor(from_start + 1e-7)), low, high


def _turn_inside(angle: sp.Expr, start: sp.Expr, period: sp.Expr, on: Range) -> bool:
    turn, _, high = _turns(angle, start, period, on)
    return on.facts.peek(high - start - (turn + 1) * period) > 0


def _between_turns(angle: sp.Expr, start: sp.Expr, period: sp.Expr, on: Range) -> int:
    """The k for which the angle stays between start + k period and the next such point."""
    turn, low, high = _turns(angle, start, period, on)
    on.facts.not_negative(low - start - turn * period)
    if not on.facts.not_negative((following := start + (turn + 1) * period) - high):
        place = sp.expand((following - angle.subs(on.var, 0)) / angle.diff(on.var))
        raise Cut(place, "The substitution jumps or turns back here, so each side needs its own constant.")
    return turn
