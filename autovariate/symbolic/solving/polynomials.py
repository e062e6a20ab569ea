"""Equations that become linear, quadratic or cubic once fractions and a square root are cleared."""

import sympy as sp

from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import size, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import is_random, oriented
from autovariate.symbolic.solving.moves import Move, definition, dropped, equation
from autovariate.symbolic.steps import Step

_RHS = sp.Dummy("r")  # stands for the right side while coefficients are collected


def rational(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    var = on.var
    if not lhs.is_rational_function(var) or _degree_bound(lhs, var) > 40:
        return None
    above, below = lhs.as_numer_denom() if not lhs.is_polynomial(var) else (lhs, sp.S.One)
    if sp.degree(below, var) > 1 and sp.degree(above, var) > 1:
        above, below = sp.fraction(sp.cancel(above / below))
    if not below.has(var):
        poly = sp.Poly(lhs, var)
        if poly.degree() > 2 and (move := _in_a_shifted_power(poly, rhs, on) or _decomposed(poly, rhs, on)):
            return move
    rule = "Clear the fraction" if below.has(var) else "Collect terms"
    return _by_degree(sp.Poly(above - _RHS * below, var), rhs, on, rule)


def _degree_bound(expr: sp.Expr, var: sp.Symbol) -> int:
    if not expr.has(var) or expr == var:
        return int(expr == var)
    parts = [_degree_bound(arg, var) for arg in expr.args]
    return abs(expr.exp) * parts[0] if expr.is_Pow else sum(parts) if expr.is_Mul else max(parts)


def one_square_root(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    var, s = on.var, sp.Dummy()
    roots = [p for p in lhs.atoms(sp.Pow) if p.has(var) and p.exp.is_Rational and p.exp.q == 2]
    bases = {root.base for root in roots}
    if not roots or len(bases) > 2:
        return None
    plain, square = lhs.xreplace({root: s**root.exp.p for root in roots}), roots[0].base
    if len(bases) == 2:  # sqrt(A) and sqrt(B) serve if they only ever meet as a product or a ratio
        [other] = bases - {square}
        plain = lhs.xreplace({p: (s if p.base == square else _RHS / s) ** p.exp.p for p in roots})
        plain = plain.subs(s, sp.sqrt(square)).subs(_RHS, s)
        square *= other
    if not (plain.is_rational_function(var, s) and square.is_rational_function(var)):
        return None
    above, below = plain.as_numer_denom()
    parts = [sp.S.Zero, sp.S.Zero]
    for (k,), c in sp.Poly(above - _RHS * below, s).terms():
        parts[k % 2] += c * square ** (k // 2)
    squared = sp.numer(sp.together(parts[0] ** 2 - parts[1] ** 2 * square))
    for factor, _ in sp.factor_list(squared)[1]:
        if factor.has(var) and factor.has(_RHS):
            return _by_degree(sp.Poly(factor, var), rhs, on, "Isolate the square root and square")
    return None


def _by_degree(poly: sp.Poly, rhs: sp.Expr, on: Range, rule: str) -> Move | None:
    solver = {1: _linear, 2: _quadratic, 3: _cubic}.get(poly.degree())
    if solver is None:
        return None
    sign = -1 if on.peek(poly.LC().xreplace({_RHS: rhs})) < 0 else 1
    content = sp.expand(poly.as_expr()).primitive()[0] if poly.degree() == 2 and size(poly.as_expr()) < 60 else sp.S.One
    clearing = content.q if content.q <= 1000 else 1
    coefficients = [_compact(sign * clearing * c) for c in poly.all_coeffs()]
    move = solver(coefficients, rhs, on)
    if not on.agree(on.var, move.rhs):
        raise NoRule("No one root of the polynomial stays inside the piece.")
    terms = [c.xreplace({_RHS: rhs}) * on.var**k for k, c in enumerate(reversed(coefficients))]
    sides = (terms[1], -terms[0]) if poly.degree() == 1 else (sp.Add(*terms), sp.S.Zero)
    says = ("Multiply through by ", sp.Integer(clearing), ".") if clearing > 1 else ()
    return move._replace(before=(Step(rule, says, equation(*sides)), *move.before))


def _compact(expr: sp.Expr) -> sp.Expr:
    if size(expr) > 200 or not expr.is_rational_function() or len(expr.free_symbols) > 5:
        return expr
    spread = sp.expand(expr)
    gathered = sp.collect(spread, _RHS, sp.factor) if spread.is_polynomial(_RHS) else expr
    return min(sp.factor(spread), gathered, expr, key=size)


def _with(expr: sp.Expr, rhs: sp.Expr, on: Range) -> sp.Expr:
    """A coefficient with the right side put back."""
    plain = expr.xreplace({_RHS: rhs})
    if is_random(rhs) and rhs.is_rational_function() and size(plain) < 80:
        [symbol, *_] = (s for s in rhs.free_symbols if is_random(s))
        plain = min(plain, _compact(plain.xreplace({symbol: _RHS})).xreplace({_RHS: symbol}), key=size)
    return oriented(plain, on)


def _linear(coefficients: list[sp.Expr], rhs: sp.Expr, on: Range) -> Move:
    a, b = coefficients
    root = oriented(_with(-b, rhs, on) / _with(a, rhs, on), on)
    return Move("Divide", on.var, root, ("Divide both sides by ", a.xreplace({_RHS: rhs}), "."))


def _square_root(square: sp.Expr, rhs: sp.Expr, on: Range) -> sp.Expr:
    """One of the two square roots. Square factors come out with their own sign."""
    number, rest = sp.factor_terms(_with(_compact(square), rhs, on)).as_coeff_Mul()
    outside, inside = sp.sqrt(abs(number)).as_coeff_Mul()
    inside = inside**2 * sp.sign(number)
    for factor in sp.Mul.make_args(rest):
        base, power = factor.as_base_exp()
        if power.is_even:
            outside *= base ** (power / 2) * (1 if is_random(base) else on.facts.sign(base))
        else:
            inside *= factor
    return outside * sp.sqrt(oriented(inside, on))


def _quadratic(coefficients: list[sp.Expr], rhs: sp.Expr, on: Range) -> Move:
    var = on.var
    a, b, c = (_with(k, rhs, on) for k in coefficients)
    radical = _square_root(coefficients[1] ** 2 - 4 * coefficients[0] * coefficients[2], rhs, on)
    if not is_random(a):
        on.facts.nonzero(a)
        if not is_random(b):
            on.sign(2 * a * var + b)
    roots = [_quotient(-b + sign * radical, 2 * a, on) for sign in (1, -1)]
    if not on.peek(a):  # the usual formula would divide by zero on the way
        roots = [_quotient(2 * c, -b - sign * radical, on) for sign in (1, -1)]
    kept, other = roots if on.agree(var, roots[0]) else roots[::-1]
    return Move("Use the quadratic formula", var, kept, after=(dropped(var, other, *_why_not(other, on)),))


def _quotient(above: sp.Expr, below: sp.Expr, on: Range) -> sp.Expr:
    spread = sp.Add(*(term / below for term in sp.Add.make_args(above)))
    shared = oriented(sp.factor_terms(above) / sp.factor_terms(below), on)
    return min(spread, shared, key=size)


def _why_not(root: sp.Expr, on: Range) -> tuple[str | sp.Basic, ...]:
    if on.exact_ends and on.low is not -sp.oo and on.peek(root - on.low) < 0:
        return ("It is less than ", on.low, ", so it lies outside the range of ", on.var, ".")
    if on.exact_ends and on.high is not sp.oo and on.peek(root - on.high) > 0:
        return ("It is greater than ", on.high, ", so it lies outside the range of ", on.var, ".")
    return ("It does not satisfy the original equation within the range of ", on.var, ".")


def _cubic(coefficients: list[sp.Expr], rhs: sp.Expr, on: Range) -> Move:
    """By way of t**3 + p t + q = 0, where t is the distance from the centre."""
    a, b, c, d = coefficients
    centre, p = -b / (3 * a), (3 * a * c - b**2) / (3 * a**2)
    q = _compact((2 * b**3 - 9 * a * b * c + 27 * a**2 * d) / (27 * a**3))
    if a.has(_RHS) or b.has(_RHS) or c.has(_RHS):
        centre, p, q = _with(_compact(centre), rhs, on), _compact(p), _with(q, rhs, on)
        if not (sign := on.peek(p.xreplace({_RHS: rhs}))):
            raise NoRule("The cubic changes its number of real roots within the piece.")
        scale = 2 * _square_root(sign * p / 3, rhs, on)
        return _triple_angle(centre, scale, oriented(-4 * q / scale**3, on), sign < 0, on)
    on.facts.nonzero(a)
    centre, p = tidy(centre, on), tidy(p, on)
    falls = on.facts.sign(p) < 0
    scale = 2 * _square_root((-p if falls else p) / 3, rhs, on)
    z = _with(_compact(-4 * q / scale**3) if scale.is_number else -4 * q / scale**3, rhs, on)
    return _triple_angle(centre, scale, z, falls, on)


def _triple_angle(centre: sp.Expr, scale: sp.Expr, z: sp.Expr, falls: bool, on: Range) -> Move:
    """The root of 4 y**3 - 3 y = z, or of 4 y**3 + 3 y = z, in real form."""
    y, u, fixed = (on.var - centre) / scale, sp.Dummy("u"), not is_random(centre + scale)
    before = (
        definition(u, y, "Shift and scale the cubic, so that it takes the form of a triple-angle identity."),
        Step("Reduce the cubic", equation=equation(4 * u**3 + (-3 if falls else 3) * u, z)),
    )
    if not falls:
        says = ("The identity for sinh of a triple angle gives the only real root.",)
        return Move("Solve the cubic", on.var, centre + scale * sp.sinh(sp.asinh(z) / 3), says, before)
    sign_of = on.sign if fixed else on.peek
    outer = [side * sp.cos(sp.acos(side * z) / 3) for side in (1, -1)]
    roots = {0: sp.sin(sp.asin(-z) / 3), 1: outer[0], -1: outer[1]}
    side = (sign_of(2 * y - 1) + sign_of(2 * y + 1)) // 2
    root, beyond = roots.pop(side), sign_of(side * y - 1) if side else -1
    says = ("The identity for the cosine or sine of a triple angle gives the three real roots.",)
    if beyond >= 0 or (side and not fixed):
        hyperbolic = side * sp.cosh(sp.acosh(side * z) / 3)
        root = hyperbolic if beyond > 0 and fixed else sp.Piecewise((root, side * z <= 1), (hyperbolic, True))
        says, roots = ("Take the outermost root, by the triple-angle identity for cos, or for cosh beyond 1.",), {}
    others = [centre + scale * other for other in roots.values()]
    after = tuple(dropped(on.var, other, *_why_not(other, on)) for other in others)
    return Move("Solve the cubic", on.var, centre + scale * root, says, before, after)


def _in_a_shifted_power(poly: sp.Poly, rhs: sp.Expr, on: Range) -> Move | None:
    """A polynomial in (x - c)**k, as any a (x - c)**n + d is."""
    degree, (a, b, *_) = poly.degree(), poly.all_coeffs()
    centre = tidy(-b / (degree * a), on)
    if centre == 0:
        return None
    t = sp.Dummy()
    terms = {k: tidy(c, on) for (k,), c in sp.Poly(poly.as_expr().subs(on.var, t + centre), t).terms()}
    if sp.gcd_list([k for k, c in terms.items() if c != 0]) == 1:
        return None
    return Move("Complete the power", sp.Add(*(c * (on.var - centre) ** k for k, c in terms.items())), rhs)


def _decomposed(poly: sp.Poly, rhs: sp.Expr, on: Range) -> Move | None:
    if poly.degree() < 4 or poly.free_symbols != {on.var} or not (poly.domain.is_QQ or poly.domain.is_ZZ):
        return None
    *outer, inner = poly.to_field().decompose()
    if not outer or inner.is_monomial:
        return None
    nested = inner.as_expr()
    for layer in reversed(outer):
        nested = sp.Add(*(sp.Mul(c, nested**k, evaluate=False) for (k,), c in layer.terms() if k), layer.TC())
    return Move("Write as a polynomial in a polynomial", nested, rhs)
