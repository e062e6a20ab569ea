"""Rewrites that hold everywhere, and avoid a subtraction of nearly equal numbers."""

from contextlib import suppress
from itertools import permutations

import sympy as sp
from sympy.codegen import cfunctions

from autovariate.symbolic import special
from autovariate.symbolic.algebra.conditions import Claim, implied
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import size
from autovariate.symbolic.algebra.ranges import Range

_OTHER_END = {special.betaincinv: special.betainccinv, special.betainccinv: special.betaincinv}
_COMPLEMENT = {sp.erf: sp.erfc, sp.erfc: sp.erf, special.gammainc: special.gammaincc}
_COMPLEMENT |= {special.gammaincc: special.gammainc}


def log1p(y: sp.Expr) -> sp.Expr:
    if isinstance(y, cfunctions.expm1):
        return y.args[0]
    return sp.log(1 + y) if y.is_number else cfunctions.log1p(y, evaluate=False)


def expm1(y: sp.Expr) -> sp.Expr:
    if isinstance(y, cfunctions.log1p):
        return y.args[0]
    return sp.S.Zero if y == 0 else cfunctions.expm1(y, evaluate=False)


def log(y: sp.Expr, on: Range) -> sp.Expr:
    """The logarithm of a positive expression, taken inside powers so that they cannot overflow or round to 1."""
    if isinstance(y, sp.exp):
        return y.args[0]
    if y.is_Pow and not y.exp.is_even and on.peek(y.base) > 0:
        return y.exp * log(y.base, on)
    for total, power in (factor.as_base_exp() for factor in y.args if y.is_Mul):
        if total.is_Add and abs(power) == 1 and (part := total / y**power) in total.args:
            return power * log1p((total - part) / part)  # (a + b)/a may be close to 1
    if y.is_Mul and any(_is_exponential(factor) for factor in y.args) and all(on.peek(f) > 0 for f in y.args):
        growing = [factor for factor in y.args if _is_exponential(factor)]
        return sp.Add(*(log(factor, on) for factor in growing)) + log(sp.Mul(*(set(y.args) - set(growing))), on)
    if y.is_Add and y.as_coeff_Add()[0] == 1:
        return log1p(y - 1)
    return sp.log(y)


def _is_exponential(factor: sp.Expr) -> bool:
    return isinstance(factor, sp.exp) or (factor.is_Pow and not (factor.exp.is_Rational and factor.exp.q < 4))


def _stays_positive(expr: sp.Expr, on: Range) -> bool:
    """At every value of the parameters that is allowed, and not only at the present ones."""
    open_ = [f for f in sp.Mul.make_args(expr) if not _is_exponential(f) and f.free_symbols - {on.var}]
    return on.peek(expr) > 0 and all(implied(Claim(f * on.peek(f), ">"), on.facts.given) for f in map(_base, open_))


def _base(factor: sp.Expr) -> sp.Expr:
    """Something whose sign fixes that of `factor`."""
    base = factor.as_base_exp()[0]
    return base.args[0] - 1 if isinstance(base, sp.log) else base


def rebuilt(node: sp.Expr, args: list[sp.Expr], on: Range) -> sp.Expr:
    """`node` on new arguments, in the form that loses least."""
    with suppress(NoRule):
        if node.is_Add:
            return _sum(sp.Add(*args), on)
        if isinstance(node, sp.log):
            return log(args[0], on)
        if node.is_Pow and not node.exp.is_Rational and args[0].is_Add and args[0].as_coeff_Add()[0] == 1:
            return sp.exp(args[1] * log1p(args[0] - 1))
        if isinstance(node, sp.LambertW) and len(args) == 1 and args[0].has(sp.exp) and _stays_positive(args[0], on):
            return special.wrightomega(log(args[0], on))
    if isinstance(node, sp.erfinv):
        level, rest = args[0].as_coeff_Add()
        if abs(level) == 1:
            return level * special.erfcinv(-level * rest)
    if isinstance(node, sp.LambertW | sp.erfc):
        return node.func(*args, evaluate=False)
    return node.func(*args)


def _sum(total: sp.Expr, on: Range) -> sp.Expr:
    if not total.is_Add or len(total.args) > 5:
        return total
    # The second of a pair is taken outside, so it is a constant if either is, and otherwise the larger.
    pairs = sorted(permutations(total.args, 2), key=lambda p: (p[1].has(on.var), -abs(on.values(p[1])[0])))
    for a, b in pairs:
        if isinstance(a / b, sp.erf):
            return _sum(total - a - b + b * sp.erfc(-(a / b).args[0], evaluate=False), on)
        if on.peek(a) * on.peek(b) < 0 and (joined := _difference(a, b, on)) is not None:
            return _sum(total - a - b + joined, on)
    return total


def _difference(a: sp.Expr, b: sp.Expr, on: Range) -> sp.Expr | None:
    """a + b, for terms of opposite signs."""
    ratio = -a / b
    factors = sp.Mul.make_args(ratio)
    if all(map(_is_exponential, factors)):
        if len(factors) == 2 and all(f.is_Pow for f in factors) and factors[0].exp == -factors[1].exp:
            ratio = sp.Pow(factors[0].base / factors[1].base, factors[0].exp, evaluate=False)
        return -b * expm1(log(ratio, on))
    if ratio.func in _COMPLEMENT:
        return b * _COMPLEMENT[ratio.func](*ratio.args)
    if ratio.func in _OTHER_END:
        first, second, level = ratio.args
        return b * _OTHER_END[ratio.func](second, first, level)
    if ratio.is_Pow and ratio.exp == -1 and ratio.base.func in _OTHER_END:
        return -b * _difference(-ratio.base, sp.S.One, on) * ratio
    if isinstance(ratio, sp.cos):
        return 2 * b * sp.sin(ratio.args[0] / 2) ** 2
    return _conjugate(a, b, on)


def _conjugate(a: sp.Expr, b: sp.Expr, on: Range) -> sp.Expr | None:
    """The stable root of a quadratic: a + b is (a**2 - b**2)/(a - b), where the squares cancel exactly."""
    if not any(f.is_Pow and f.exp == sp.S.Half and f.base.is_Add and f.has(on.var) for f in sp.Mul.make_args(a)):
        return None
    calls = {call: sp.Dummy() for call in (a + b).atoms(sp.Function)}
    squares = [term.xreplace(calls) ** 2 for term in (a, b)]
    if size(a) + size(b) > 120:
        return None
    gap = sp.expand(squares[0] - squares[1])
    if len(sp.Add.make_args(gap)) >= len(sp.Add.make_args(sp.expand(squares[0]))):
        return None
    return sp.factor_terms(gap).xreplace({dummy: call for call, dummy in calls.items()}) / (a - b)
