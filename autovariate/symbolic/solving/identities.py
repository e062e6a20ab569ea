"""Identities that gather several appearances of the variable into one."""

import sympy as sp

from autovariate.symbolic.algebra.constants import constant_of
from autovariate.symbolic.algebra.products import merged, normal, product, terms_of, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import oriented
from autovariate.symbolic.algebra.substitution import cost_of
from autovariate.symbolic.solving.moves import Move


def _multiples(lhs: sp.Expr, on: Range) -> tuple[sp.Expr, list[tuple[sp.Expr, sp.Expr]]]:
    """(k, [(m, part), ...]) with lhs = k * sum(m * part)."""
    pairs = [term.as_independent(on.var, as_Add=False) for term in terms_of(lhs, on.var)]
    scale = min((k for k, _ in pairs), key=lambda k: (abs(on.facts.number(k)), -on.facts.number(k)))
    return scale, [(tidy(k / scale, on), part) for k, part in pairs]


def combine_logarithms(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    if not (lhs.is_Add and lhs.has(sp.log)):
        return None
    scale, pairs = _multiples(lhs, on)
    if not all(times.is_Rational or not isinstance(part, sp.log) for times, part in pairs):
        return None
    if all(isinstance(part, sp.log) for _, part in pairs):
        joined = sp.Mul(*(part.args[0] ** times for times, part in pairs))
        return Move("Combine the logarithms", scale * sp.log(joined, evaluate=False), rhs)
    # x - log(1 + exp(x)) is the logarithm of a function of exp(x).
    joined = normal(sp.exp(sp.Add(*(times * part for times, part in pairs))), on)
    if any(isinstance(part, sp.log) and part.has(sp.exp) for _, part in pairs):
        return Move("Write as one logarithm", scale * sp.log(joined, evaluate=False), rhs)
    return None


def combine_powers(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    if not lhs.is_Mul:
        return None
    parts = product(lhs, on)
    if not parts.varying:
        exponent = parts.varying_exponent
        return Move("Combine the exponentials", parts.constant * sp.exp(exponent), rhs)
    unit = min(parts.varying.values(), key=lambda power: abs(on.facts.number(power)))
    unit *= on.facts.peek(unit)
    powers = {base: tidy(power / unit, on) for base, power in parts.varying.items()}
    if unit == 1 or not all(power.is_Rational for power in powers.values()):
        return None
    if not all(on.sign(base) for base in powers):
        return None
    inner = sp.Mul(*(base**power for base, power in powers.items())) * sp.exp(parts.varying_exponent / unit)
    if not inner.is_Mul:
        return Move("Combine the powers", parts.expr, rhs)
    return Move("Combine the powers", sp.Pow(inner, unit, evaluate=False), oriented(rhs / parts.constant, on))


def take_odds(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    """A/(A + B) depends only on B/A."""
    total = next((f.base for f in lhs.args if lhs.is_Mul and f.is_Pow and f.exp == -1 and f.base.is_Add), None)
    if total is None or len(total.args) != 2:
        return None
    for a, b in (total.args, total.args[::-1]):
        if b.has(on.var) and on.is_constant(share := lhs * total / a):
            odds = sp.Pow(1 + merged(b / a), -1, evaluate=False)
            return Move("Divide above and below by the numerator", odds, rhs / constant_of(share, on))
    return None


def add_arctangents(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    if not (lhs.is_Add and len(lhs.args) == 2 and lhs.has(sp.atan)):
        return None
    scale, pairs = _multiples(lhs, on)
    if len(pairs) != 2 or not all(isinstance(part, sp.atan) and abs(times) == 1 for times, part in pairs):
        return None
    a, b = (times * part.args[0] for times, part in pairs)
    above, below = sp.expand(a + b), sp.expand(1 - a * b)
    if on.sign(above):
        return Move("Take cotangents, by the addition formula", below / above, sp.cot(rhs / scale))
    return Move("Take tangents, by the addition formula", above / below, sp.tan(rhs / scale))


def one_wave(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    """a sin w + b cos w is one shifted sine."""
    if not (lhs.is_Add and lhs.has(sp.sin) and lhs.has(sp.cos)):
        return None
    parts = {part.func: (k, part) for k, part in (t.as_independent(on.var, as_Add=False) for t in lhs.args)}
    if len(lhs.args) != 2 or set(parts) != {sp.sin, sp.cos} or parts[sp.sin][1].args != parts[sp.cos][1].args:
        return None
    (a, sine), (b, _) = parts[sp.sin], parts[sp.cos]
    amplitude = on.facts.sign(a) * sp.sqrt(a**2 + b**2)
    return Move("Write as one sine", amplitude * sp.sin(sine.args[0] + sp.atan(b / a), evaluate=False), rhs)


def simplify(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    plain = normal(lhs, on)
    hyperbolic = lhs.has(sp.sinh, sp.cosh, sp.tanh, sp.sech) and not plain.has(sp.sinh, sp.cosh, sp.tanh, sp.sech)
    if hyperbolic or cost_of(plain, on.var) < cost_of(lhs, on.var):
        return Move("Write in exponentials" if hyperbolic else "Simplify", plain, rhs)
    if lhs.is_Mul and (total := next((f for f in lhs.args if f.is_Add), None)) is not None:
        terms = [normal(term * lhs / total, on) for term in terms_of(total, on.var)]
        spread = sp.Add(*(constant_of(term, on) if on.is_constant(term) else term for term in terms))
        if cost_of(spread, on.var) < cost_of(lhs, on.var):
            return Move("Multiply out", spread, rhs)
    return None
