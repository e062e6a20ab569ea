"""Taking sums and products apart, and putting them together with no evaluation."""

import math

import sympy as sp

from autovariate.symbolic.algebra.spelling import is_scaled_difference


def negated(expr: sp.Expr) -> sp.Expr:
    """-expr, with no bracket multiplied out and no other change."""
    if expr.is_Add:
        return sp.Add(*map(negated, expr.args), evaluate=False)
    coefficient, factors = split_number(expr)
    return product_of([-coefficient, *factors])


def product_of(factors: list[sp.Expr]) -> sp.Expr:
    return sp.Mul(*[factor for factor in factors if factor is not sp.S.One], evaluate=False)


def split_number(expr: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]]:
    """The number in a product, and its other factors."""
    if expr.is_Number:
        return expr, []
    if expr.is_Pow and expr.base.is_Rational and expr.base != 0 and expr.exp == -1:
        return 1 / expr.base, []
    if not expr.is_Mul:
        return sp.S.One, [expr]
    splits = [split_number(arg) for arg in expr.args]
    return math.prod(number for number, _ in splits), [factor for _, factors in splits for factor in factors]


def has_minus(expr: sp.Expr) -> bool:
    return all(map(has_minus, expr.args)) if expr.is_Add else bool(split_number(expr)[0].is_extended_negative)


def terms_of(expr: sp.Expr) -> list[sp.Expr]:
    return [term for arg in expr.args for term in terms_of(arg)] if expr.is_Add else [expr]


def common_factor(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """SymPy turns 2(1 - R) into 2 - 2R. This takes the 2 out again."""
    splits = [split_number(term) for term in terms_of(expr)]
    sizes = {abs(number) for number, _ in splits}
    if not all(size.is_Rational for size in sizes):
        return sp.S.One, expr
    size = min(sizes)
    if len(sizes) > 1 and not is_scaled_difference(expr):
        # A shared denominator comes out too, as in (5 - x)/2, unless it is that of typed decimals.
        size = sp.Rational(1, size.q) if size.q % 5 and all(other.q == size.q for other in sizes) else sp.S.One
    if size in (0, 1):
        return sp.S.One, expr
    return size, sp.Add(*(product_of([number / size, *factors]) for number, factors in splits), evaluate=False)
