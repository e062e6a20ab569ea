"""Formulas in the form that a person leaves them. What factors or simplifies should run in the worker."""

from collections.abc import Mapping

import sympy as sp

from autovariate.numeric.evaluation import precise
from autovariate.symbolic.lowering import lower

Values = Mapping[sp.Symbol, sp.Expr]


def value_at(expr: sp.Expr, values: Values) -> sp.Float:
    try:
        return sp.Float(precise.evaluate(lower(expr, values)), 20)
    except (ArithmeticError, ValueError, TypeError):
        return sp.nan


def signed(values: Values) -> dict[sp.Symbol, sp.Symbol]:
    """Stand-ins that tell SymPy the sign of each value."""
    return {s: sp.Dummy(s.name, **{"positive" if value.is_positive else "real": True}) for s, value in values.items()}


def shortest(*forms: sp.Expr) -> sp.Expr:
    return min(forms, key=sp.count_ops)


def neat(expr: sp.Expr, x: sp.Symbol, point: Values) -> sp.Expr:
    """One exponential and factored polynomials, with each bracket positive at `point`: 30x²(1 - x)²."""
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((neat(branch, x, point), test) for branch, test in expr.args))
    factors, growth = [], sp.S.One
    for factor in sp.Mul.make_args(sp.powsimp(expr, combine="exp")):
        base, power = factor.as_base_exp()
        if base.is_Rational and base > 0 and power.has(x) and power.diff(x).is_Integer:  # 2^x/(2/3)^x is 3^x
            factor, growth = base ** power.subs(x, 0), growth * base ** power.diff(x)
        elif isinstance(factor, sp.exp):
            spread = sp.expand(power)
            factor = sp.exp(shortest(sp.factor(power), spread, sp.collect(spread, x, sp.factor), power))
        elif base.is_Add and power.is_Integer and base.is_polynomial(x):
            factor = shortest(sp.factor(base), base) ** power if sp.degree(base, x) > 1 else factor
        factors.append(factor)
    return facing(sp.powsimp(sp.Mul(*factors), combine="exp"), point) * growth**x


def facing(product: sp.Expr, point: Values) -> sp.Expr:
    factors = []
    for factor in sp.Mul.make_args(product):
        base, power = factor.as_base_exp()
        backward = base.is_Add and power.is_Integer and value_at(base, point).is_negative
        factor = facing(base, point) ** power if base.is_Mul else factor
        factors += [sp.S.NegativeOne**power, (-base) ** power] if backward else [factor]
    return sp.Mul(*factors)


def neat_constant(expr: sp.Expr, x: sp.Symbol, point: Values) -> sp.Expr:
    plain = neat(expr, x, point)
    simple = sp.simplify(plain) if plain.args else plain
    shifted = {sp.gamma(z + 1): z * sp.gamma(z) for call in plain.atoms(sp.gamma) for z in call.args}
    return shortest(plain, neat(simple.xreplace(shifted), x, point))


def over_its_value(ratio: sp.Expr, x: sp.Symbol, place: sp.Expr, top: sp.Expr, point: Values) -> sp.Expr:
    """The ratio over `top`, its value at `place`. Each power keeps its own divisor, as in (x/a)^(a - 1)."""
    if isinstance(ratio, sp.Piecewise):
        return sp.Piecewise(*((neat(branch / top, x, point), test) for branch, test in ratio.args))
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(ratio) if factor.has(x)]
    if place.is_infinite or not any(power.free_symbols and not power.has(x) for _, power in powers):
        plain = neat(ratio / top, x, point)
        return plain if plain.has(sp.factorial, sp.binomial) else shortest(plain, neat(sp.simplify(plain), x, point))
    factors = [
        base ** sp.factor(power - power.subs(x, place))
        if power.has(x)
        else sp.Pow(facing(sp.factor(base / base.subs(x, place)), point), power, evaluate=False)
        for base, power in powers
    ]
    return sp.Mul(*factors, evaluate=False)


def with_surds_added(product: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """With like terms collected, where a surd that was put in has left 1 + (1 - √5)/2 or x - (√5 - 1)x/2."""

    def collected(total: sp.Expr) -> sp.Expr:
        terms = sp.collect(sp.expand(total), x, evaluate=False) if total.is_polynomial(x) else {}
        added = sp.Add(*(sp.together(size) * power for power, size in terms.items()))
        return shortest(added, total) if 0 < len(terms) < len(total.args) else total

    return product.replace(lambda part: part.is_Add and part.free_symbols <= {x}, collected)


def as_least(cases: sp.Expr, points: list[Values]) -> sp.Expr:
    """Cases as the least of their branches, if that is what they are."""
    if not isinstance(cases, sp.Piecewise) or not 1 < len(cases.args) < 4:
        return cases
    least = sp.Min(*(branch for branch, _ in cases.args), evaluate=False)
    same = all((abs(value_at(least, point) - value_at(cases, point)) - 1e-12).is_negative for point in points)
    return least if same else cases
