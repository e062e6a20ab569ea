"""Writing results as a person would: 1 - R and not -(R - 1), log(R/(1 - R)) and not -log(1/R - 1)."""

import sympy as sp

from autovariate.symbolic.algebra.products import size
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.symbols import Variate


def is_random(expr: sp.Expr) -> bool:
    """Whether `expr` depends on R or on a substituted variable, and so is more than a constant."""
    return expr.has(Variate, sp.Dummy)


def is_scaled_difference(total: sp.Expr) -> bool:
    """Whether this is what SymPy makes of (x - 10)/2 or (6 - x)/12. Nobody means 1 - x/6 as (6 - x)/6."""
    number, rest = total.as_coeff_Add(rational=True)
    scale, letter = rest.as_coeff_Mul(rational=True)
    is_share = abs(scale.p) == 1 and scale.q % 5 > 0 and scale.q > 1
    return bool(letter.is_Symbol and is_share and number != 1 and (number / scale).is_Integer and number / scale < -1)


def oriented(expr: sp.Expr, on: Range) -> sp.Expr:
    """A product with its brackets turned so that they are positive, and no needless minus sign in front."""
    if expr.is_Add:
        return expr
    factors, sign = [], 1
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer and on.peek(base) < 0:
            factor, sign = (-base) ** power, sign * (-1) ** int(power % 2)
        elif factor.is_Number and factor < 0:
            factor, sign = -factor, -sign
        factors.append(factor)
    for i, factor in enumerate(factors):
        if sign < 0 and factor.is_Add and not on.peek(factor):
            factors[i], sign = -factor, 1
        elif sign < 0 and isinstance(factor, sp.log) and is_random(sp.denom(factor.args[0])):
            factors[i], sign = sp.log(1 / factor.args[0]), 1
    return sp.Mul(sign, *factors)


def moved(rhs: sp.Expr, term: sp.Expr, on: Range) -> sp.Expr:
    """rhs - term, over one denominator if R is in it."""
    above, below = sp.fraction(rhs)
    if is_random(below) and size(below) < 8 and not any(p.is_Pow for p in sp.Mul.make_args(below)):
        plain = above - term * below
        joined = min(plain, sp.factor_terms(sp.expand_mul(plain, deep=False)), key=size)
        return oriented(joined / below, on)
    plain = rhs - term
    if rhs.is_Mul and size(rhs) < 40 and any(factor.is_Add and is_random(factor) for factor in rhs.args):
        constant, rest = rhs.as_independent(Variate, sp.Dummy, as_Add=False)
        spread = sp.Add(*(constant * part for part in sp.Add.make_args(rest))) - term
        return min(plain, spread, key=size)
    return plain


def condensed(expr: sp.Expr, on: Range) -> sp.Expr:
    """Nested fractions in R as one, if that is clearly shorter."""
    if not 12 < size(expr) < 90 or not any(p.exp.is_negative and p.base.is_Add for p in expr.atoms(sp.Pow)):
        return expr
    opaque: dict[sp.Expr, sp.Dummy] = {}

    def hide(part: sp.Expr) -> sp.Expr:
        if part.is_Add or part.is_Mul or (part.is_Pow and part.exp.is_Integer):
            return part.func(*map(hide, part.args))
        return part if part.is_Atom else opaque.setdefault(part, sp.Dummy())

    hidden = hide(expr)
    random = [s for s in hidden.free_symbols if isinstance(s, Variate)] + [d for p, d in opaque.items() if is_random(p)]
    if len(random) != 1 or len(hidden.free_symbols) > 6:
        return expr
    sides = [sp.factor(side) for side in sp.fraction(sp.cancel(hidden))]
    above, below = (min(side, sp.collect(sp.expand(side), random[0], sp.factor), key=size) for side in sides)
    joined = oriented((above / below).xreplace({dummy: part for part, dummy in opaque.items()}), on)
    return joined if size(joined) < size(expr) - 2 else expr


def raised(expr: sp.Expr, power: sp.Expr, on: Range) -> sp.Expr:
    """expr**power for positive `expr`, with powers of powers multiplied out."""
    if isinstance(expr, sp.exp):
        return sp.exp(expr.args[0] * power)
    if expr.is_Pow and on.peek(expr.base) > 0 and not expr.exp.is_even:
        return expr.base ** (expr.exp * power)
    if expr.is_Pow and expr.exp.is_even and (sign := on.sign(expr.base)):
        return (sign * expr.base) ** (expr.exp * power)
    if expr.is_Mul and not power.is_Integer:
        for factor in expr.args:
            plain = isinstance(factor, sp.exp) or (factor.is_Pow and factor.exp != -1 and on.peek(factor.base) > 0)
            if plain and on.peek(factor) > 0:
                root = raised(factor, power, on)
                if size(root) < size(factor) or isinstance(factor, sp.exp) or factor.exp.is_even:
                    return root * raised(expr / factor, power, on)
    return oriented(expr**power, on)


def logarithm(expr: sp.Expr, on: Range) -> sp.Expr:
    if isinstance(expr, sp.exp):
        return expr.args[0]
    if expr.is_Pow and on.peek(expr.base) > 0 and not expr.exp.is_even:
        return expr.exp * logarithm(expr.base, on)
    exponentials = [factor for factor in sp.Mul.make_args(expr) if isinstance(factor, sp.exp)]
    if exponentials:
        return exponentials[0].args[0] + logarithm(expr / exponentials[0], on)
    return sp.log(expr)


def exponential(expr: sp.Expr) -> sp.Expr:
    """exp(expr), with exp(k log y) as y**k."""
    factors = []
    for term in sp.Add.make_args(expr):
        logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
        plain = len(logs) == 1 and not (term / logs[0]).has(sp.log)
        factors.append(logs[0].args[0] ** (term / logs[0]) if plain else sp.exp(term))
    kept = [factor.args[0] if factor.args else 1 for factor in factors if isinstance(factor, sp.exp) or factor is sp.E]
    return sp.exp(sp.Add(*kept)) * sp.Mul(*(f for f in factors if not isinstance(f, sp.exp) and f is not sp.E))


def presented(expr: sp.Basic, names: dict[sp.Basic, sp.Basic]) -> sp.Basic:
    """The final spelling, with symbols renamed. SymPy would undo it in any further algebra."""
    if expr in names or not expr.args:
        return names.get(expr, expr)
    if isinstance(expr, sp.Derivative):
        return sp.Derivative(*(names.get(symbol, symbol) for symbol in (expr.expr, *expr.variables)))
    args = [presented(arg, names) for arg in expr.args]
    if expr.is_Pow and args[0].is_Pow and args[0].exp == -1 and not expr.exp.is_Integer:
        return args[0].base ** -args[1]
    if expr.is_Mul and len(args) > 1:
        args = _neat_factors(args)
    if expr.is_Add:
        return _with_common_factor(sp.Add(*args))
    if expr.is_Mul and len(args) == 2 and args[0].is_Rational and args[1].is_Add and args[0] != -1:
        return sp.Mul(*args, evaluate=False)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*args, evaluate=False)
    if expr.is_Relational or expr.is_Function and not isinstance(expr, sp.core.function.AppliedUndef):
        return expr.func(*args, evaluate=False)
    return expr.func(*args)


def _neat_factors(factors: list[sp.Expr]) -> list[sp.Expr]:
    number, rest = sp.S.One, []
    for factor in factors:
        content, primitive = factor.primitive() if factor.is_Add else (sp.S.One, factor)
        if factor.is_Rational or (content.is_Integer and content > 1):
            number *= factor if factor.is_Rational else content
            rest += [] if factor.is_Rational else [primitive]
        else:
            rest.append(factor)
    for i, factor in enumerate(rest):
        above, below = sp.fraction(factor.args[0]) if isinstance(factor, sp.log) else (factor, sp.S.One)
        if number < 0 and below.is_Symbol and is_random(below):
            rest[i], number = sp.log(below / above, evaluate=False), -number
    return [number, *rest] if number != 1 else rest


def _with_common_factor(total: sp.Expr) -> sp.Expr:
    sizes = {abs(term.as_coeff_Mul()[0]) for term in sp.Add.make_args(total)}
    if len(sizes) > 1 or (common := sizes.pop()) == 1 or not total.is_Add:
        return total
    return sp.Mul(common, sp.Add(*(term / common for term in total.args)), evaluate=False)
