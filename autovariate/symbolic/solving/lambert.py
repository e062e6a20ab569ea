"""Equations of the form a w + b log w = y, which Lambert's W solves."""

import sympy as sp

from autovariate.symbolic.algebra.constants import constant_of
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import log_of, normal, product, size, terms_of, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import exponential, oriented, raised
from autovariate.symbolic.algebra.substitution import log_slope, slope_between
from autovariate.symbolic.solving.moves import Move, definition, dropped, equation
from autovariate.symbolic.steps import Step


def lambert(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    powers = [power.exp for power in lhs.atoms(sp.Pow)]
    if not sp.Tuple(*lhs.atoms(sp.exp, sp.log), *powers).has(on.var) or lhs.count(on.var) > 4:
        return None
    if lhs.is_Add and (found := _linear_plus_log(lhs, on)):
        w, a, b, c = found
        return _apply(w, tidy(a / b, on), exponential(sp.Add(oriented(rhs / b, on), tidy(-c / b, on))), on)
    sign = on.sign(lhs) if len(product(lhs, on).varying) <= 2 else 0
    if sign and (found := _linear_plus_log(log_of(sign * lhs, on), on)):
        w, a, b, c = found
        return _apply(w, tidy(a / b, on), tidy(exponential(-c / b), on) * raised(sign * rhs, 1 / b, on), on)
    if lhs.is_Mul and not sign and on.exact_ends:  # u exp(u) itself, where u changes sign
        parts = product(lhs, on)
        for base, power in parts.varying.items():
            exponent = parts.varying_exponent
            if power == 1 and slope_between(on.inner_values(base), on.inner_values(exponent)):
                k = constant_of(exponent.diff(on.var) / base.diff(on.var), on)
                return _apply(base, k, rhs * constant_of(base * sp.exp(k * base) / lhs, on), on)
    return None


def _linear_plus_log(total: sp.Expr, on: Range) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr] | None:
    """(w, a, b, c) with total = a w + b log w + c and w > 0."""
    var = on.var
    terms = [term for term in terms_of(total, var) if term.has(var)]
    kernels = [term.as_independent(var, as_Add=False)[1] for term in terms]
    arguments = [kernel.args[0] for kernel in kernels if isinstance(kernel, sp.log)]
    if len(terms) > 4:
        return None
    for w in dict.fromkeys([*arguments, *(1 / argument for argument in arguments), *kernels]):
        if not (sign := on.peek(w)):
            continue
        w = sign * w
        inputs, logs = on.inner_values(w), on.inner_values(sp.log(w))
        logarithmic = sp.Add(*(term for term in terms if slope_between(logs, on.inner_values(term))))
        linear = sp.Add(*terms) - logarithmic
        if logarithmic != 0 and slope_between(inputs, on.inner_values(linear)) and on.sign(w):
            a = constant_of(linear.diff(var) / w.diff(var), on)
            b = constant_of(logarithmic.diff(var) / log_slope(w, var), on)
            rest = total - linear - logarithmic
            c = constant_of(linear - a * w, on) + constant_of(logarithmic - b * sp.log(w), on) + rest
            return w, a, b, c
    return None


def _apply(w: sp.Expr, k: sp.Expr, target: sp.Expr, on: Range) -> Move:
    """Solve w exp(k w) = target for k w."""
    on.facts.sign(k)
    u, meaning = sp.Dummy("u"), k * w
    if w.is_Add:
        meaning = min(meaning, sp.expand_mul(meaning), key=size)
    fixed, varying = (k * target).as_independent(*(target.free_symbols - set(on.facts.parameters)), as_Add=False)
    z = oriented(sp.powsimp(min(fixed, normal(fixed, on), key=size) * varying, combine="exp"), on)
    side = 1 if on.peek(meaning) > 0 else on.sign(meaning + 1)
    if not side:
        raise NoRule("The solution would cross from one branch of Lambert's W to the other.")
    branches = {1: sp.LambertW(z, evaluate=False), -1: sp.LambertW(z, -1, evaluate=False)}
    before = (definition(u, meaning), Step("Bring to Lambert's form", equation=equation(u * sp.exp(u), z)))
    if on.peek(meaning) > 0:
        return Move("Apply Lambert's W", meaning, branches[1], ("W is the inverse of ", u * sp.exp(u), "."), before)
    test, name = (u >= -1, "principal") if side > 0 else (u <= -1, "lower")
    says = ("W is the inverse of ", u * sp.exp(u), ". Here ", test, f", so take its {name} branch.")
    other = dropped(meaning, branches[-side], "The other branch gives ", test.reversed.func(u, -1), ".")
    return Move("Apply Lambert's W", meaning, branches[side], says, before, (other,))
