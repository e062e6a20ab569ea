"""The standard integrals. Each rule takes a product without its constant, and gives an antiderivative or None."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

from autovariate.symbolic.algebra.numbers import Hopeless, NoRule
from autovariate.symbolic.algebra.products import Product, normal, tidy
from autovariate.symbolic.algebra.ranges import Cut, Range
from autovariate.symbolic.algebra.substitution import is_linear
from autovariate.symbolic.special import betainc, gammainc, gammaincc
from autovariate.symbolic.steps import Text

HALF = sp.S.Half
_LARGEST_SHAPE = 3e5  # beyond this, mpmath takes seconds and SciPy's inverses miss the contract


class Standard(NamedTuple):
    expr: sp.Expr
    rule: str
    says: Text = ()


def coefficients(expr: sp.Expr, var: sp.Symbol, degree: int) -> list[sp.Expr] | None:
    """Those of a polynomial of exactly this degree, highest first."""
    poly = expr.as_poly(var) if expr.is_polynomial(var) else None
    return poly.all_coeffs() if poly is not None and poly.degree() == degree else None


def _lines(parts: Product, count: int) -> list[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """(base, slope, power) of each factor, if there are `count` and all are powers of linear expressions."""
    powers, var = parts.varying, parts.on.var
    if len(powers) != count or not all(is_linear(base, var) for base in powers):
        return []
    return [(base, base.diff(var), power) for base, power in powers.items()]


def _is_count(power: sp.Expr) -> bool:
    return bool(power.is_Integer and power >= 0)


def power_rule(parts: Product, on: Range) -> Standard | None:
    if parts.varying_exponent != 0:
        return None
    if not parts.varying:
        return Standard(on.var, "Integrate a constant")
    for base, slope, power in _lines(parts, 1):
        if power == -1:
            return Standard(sp.log(base) / slope, "Integrate a reciprocal", ("Its integral is a logarithm.",))
        on.facts.nonzero(power + 1)
        return Standard(base ** (power + 1) / (slope * (power + 1)), "Use the power rule")
    return None


def exponential(parts: Product, on: Range) -> Standard | None:
    exponent = parts.varying_exponent
    if parts.varying or not is_linear(exponent, on.var):
        return None
    rate = tidy(exponent.diff(on.var), on)
    on.facts.nonzero(rate)
    return Standard(sp.exp(rate * on.var) / rate, "Integrate the exponential")


def _vertex_form(quadratic: list[sp.Expr], on: Range) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """(a, centre, level) of a (t - centre)**2 + level."""
    a, b, c = quadratic
    return tidy(a, on), tidy(-b / (2 * a), on), tidy(c - b**2 / (4 * a), on)


def _root(constant: sp.Expr, on: Range) -> sp.Expr:
    return normal(sp.sqrt(constant), on)


def _require_shapes(on: Range, *shapes: sp.Expr) -> None:
    for shape in shapes:
        if on.facts.sign(shape) * on.facts.number(shape) > _LARGEST_SHAPE:
            raise Hopeless("A shape is too large for the incomplete gamma or beta function to be checked.")


def gaussian(parts: Product, on: Range) -> Standard | None:
    quadratic = None if parts.varying else coefficients(parts.varying_exponent, on.var, 2)
    if not quadratic or on.facts.peek(quadratic[0]) > 0:
        return None
    a, centre, level = _vertex_form(quadratic, on)
    on.facts.sign(a)
    scale = _root(-a, on)
    z = scale * (on.var - centre)
    area = sp.erf(z)
    if on.exact_ends:
        # Within one tail, a difference of error functions would cancel.
        low, high = (on.facts.number(scale) * on.facts.number(end - centre) for end in (on.low, on.high))
        if low > 1 or (on.high is sp.oo and on.low is not -sp.oo and on.facts.peek(on.low - centre) > 0):
            area = -sp.erfc(z)
        elif high < -1 or (on.low is -sp.oo and on.high is not sp.oo and on.facts.peek(on.high - centre) < 0):
            area = sp.erfc(scale * (centre - on.var), evaluate=False)
    says = ("Apart from a constant, the exponent is minus the square of ", z, ", so this is the error function.")
    return Standard(sp.exp(level) * sp.sqrt(sp.pi) / (2 * scale) * area, "Recognise the normal integral", says)


def gamma(parts: Product, on: Range) -> Standard | None:
    exponent, facts = parts.varying_exponent, on.facts
    if exponent == 0 or not is_linear(exponent, on.var):
        return None
    for base, slope, power in _lines(parts, 1):
        rate, shape = tidy(-exponent.diff(on.var) / slope, on), power + 1
        if facts.peek(rate) <= 0 or facts.peek(shape) <= 0 or not on.sign(base):
            return None
        ends = on.ends(base) if on.exact_ends else ()
        if power == 1 and 0 not in ends:
            return None  # by parts, which leads to Lambert W
        facts.sign(rate)
        _require_shapes(on, shape)
        z = rate * base
        upper = sp.oo in ends and (0 not in ends or on.values(z)[0] < 0)
        upper = upper or (0 not in ends and min(on.values(z)) > facts.number(shape))
        if shape == HALF:
            area = -sp.erfc(sp.sqrt(z)) if upper else sp.erf(sp.sqrt(z))
        else:
            area = -gammaincc(shape, z) if upper else gammainc(shape, z)
        front = sp.exp(exponent.subs(on.var, 0) + z.subs(on.var, 0)) * sp.gamma(shape) / (slope * rate**shape)
        opening = "A power times an exponential gives the regularised incomplete gamma function, of shape "
        says: Text = (opening, shape, ".")
        if shape == HALF:
            says = ("The incomplete gamma function of shape 1/2 is the error function of the square root.",)
        return Standard(front * area, "Recognise the gamma integral", says)
    return None


def _beta(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    simple = all((2 * shape).is_Integer and shape < 20 for shape in (a, b))
    return sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b) if simple else sp.beta(a, b)


def beta(parts: Product, on: Range) -> Standard | None:
    lines = _lines(parts, 2)
    if parts.varying_exponent != 0 or not lines:
        return None
    facts = on.facts
    lines.sort(key=lambda line: facts.number(line[0].subs(on.var, 0) / line[1]) * -1)
    if facts.peek(lines[0][1]) < 0 and facts.peek(lines[1][1]) < 0:
        lines.reverse()
    if facts.peek(lines[0][1]) == facts.peek(lines[1][1]):
        lines.reverse()  # the first is the one whose root is nearer
    (first, m, p), (second, n, q) = lines
    gap = tidy(sp.expand(m * second - n * first), on)  # (first/second)' = gap/second**2
    if sp.expand(p + q) == -2:
        facts.nonzero(gap)
        if p == -1:
            return Standard(sp.log(first / second) / gap, "Use partial fractions")
        facts.nonzero(p + 1)
        says: Text = ("The integrand is a power of ", first / second, " times the derivative of that ratio.")
        return Standard((first / second) ** (p + 1) / (gap * (p + 1)), "Use the power rule", says)
    between = facts.peek(m) != facts.peek(n)
    a, b = p + 1, q + 1 if between else sp.expand(-p - q - 1)
    if facts.peek(a) <= 0 or facts.peek(b) <= 0 or (_is_count(p) and _is_count(q) and p + q <= 2):
        return None
    if not (on.sign(first) and on.sign(second)):
        return None
    _require_shapes(on, a, b)
    for constant in (m, n, gap):
        facts.sign(constant)
    if between:
        z = tidy(-n / gap, on) * first
        front = tidy(-gap / n, on) ** a * tidy(gap / m, on) ** q / m
    else:
        z = tidy(n / m, on) * first / second
        front = tidy(gap / n, on) ** a * tidy(gap / m, on) ** q / m
    if a == b == HALF:
        centred = sp.expand(2 * z - 1)  # 1/√(1 - t²) is known to give arcsin(t), and 1/√(t(1 - t)) 2 arcsin(√t)
        about_centre = between and any(sp.expand(centred.subs(on.var, t)) == 0 for t in (0, on.low))
        area = sp.asin(sp.factor(centred)) if about_centre else 2 * sp.asin(sp.sqrt(z))
        return Standard(front * area, "Recognise the arcsine integral")
    says = ("In terms of ", z, " this is the regularised incomplete beta function, of shapes ", a, " and ", b, ".")
    return Standard(front * _beta(a, b) * betainc(a, b, z), "Recognise the beta integral", says)


def quadratic_power(parts: Product, on: Range) -> Standard | None:
    if parts.varying_exponent != 0 or len(parts.varying) != 1:
        return None
    [(base, power)] = parts.varying.items()
    quadratic, facts = coefficients(base, on.var, 2), on.facts
    if not quadratic or _is_count(power):
        return None
    a, centre, level = _vertex_form(quadratic, on)
    if facts.sign(a) < 0 or facts.sign(level) < 0:
        return _by_real_roots(a, centre, level, power, on)
    scale = _root(a / level, on)
    z, front = scale * (on.var - centre), level**power / scale
    known = {-1: sp.atan(z), -HALF: sp.asinh(z), -3 * HALF: z / sp.sqrt(1 + z**2)}
    if power in known:
        says: Text = ("The quadratic is a multiple of ", 1 + z**2, ".") if z != on.var else ()
        return Standard(front * known[power], "Use a standard integral", says)
    shape = -power - HALF
    if facts.peek(shape) <= 0:
        return None
    side = on.sign(on.var - centre)
    if not side:
        raise Cut(centre, "The density is symmetric about this point, and each side is a beta integral.")
    _require_shapes(on, shape)
    w = 1 / (1 + a / level * (on.var - centre) ** 2)
    says = ("In terms of ", w, " this is the regularised incomplete beta function, of shapes ", shape, " and 1/2.")
    area = -side * _beta(shape, HALF) * betainc(shape, HALF, w) / 2
    return Standard(front * area, "Recognise the beta integral", says)


def _by_real_roots(a: sp.Expr, centre: sp.Expr, level: sp.Expr, power: sp.Expr, on: Range) -> Standard | None:
    reach, t = _root(-level / a, on), on.var - centre
    bases = [line * on.peek(line) for line in (t + reach, t - reach)]
    found = beta(Product(on, powers=dict.fromkeys(bases, power)), on) or root_of_squares(bases, power, on)
    return found and found._replace(expr=(a * on.facts.sign(a)) ** power * found.expr)


def root_of_squares(bases: list[sp.Expr], power: sp.Expr, on: Range) -> Standard | None:
    """1/sqrt((t - a)(t - b)) beyond both roots."""
    m, n = (base.diff(on.var) for base in bases)
    if power != -HALF or on.facts.peek(m) != on.facts.peek(n):
        return None
    side = on.facts.sign(m)
    first, second = bases[0] / (m * side), bases[1] / (n * side)
    gap = sp.expand(first - second)
    z = sp.expand(first + second) / (gap * on.facts.sign(gap))
    return Standard(side * sp.acosh(z) / _root(m * n, on), "Use a standard integral")


def inverse_cosh(parts: Product, on: Range) -> Standard | None:
    lines = _lines(parts, 2)
    if parts.varying_exponent != 0 or not lines or lines[0][2] != lines[1][2]:
        return None
    return root_of_squares([line[0] for line in lines], lines[0][2], on)


def wave(parts: Product, on: Range) -> Standard | None:
    if parts.varying_exponent != 0 or len(parts.varying) != 1:
        return None
    [(base, power)] = parts.varying.items()
    sign, call = base.as_coeff_Mul()
    if not (isinstance(call, sp.sin | sp.cos) and is_linear(angle := call.args[0], on.var)):
        return None
    known = {(sp.sin, 1): -sp.cos(angle), (sp.cos, 1): sp.sin(angle)}
    known |= {(sp.sin, -2): -sp.cot(angle), (sp.cos, -2): sp.tan(angle)}
    if (call.func, power) not in known:
        return None
    return Standard(sign**power * known[call.func, power] / angle.diff(on.var), "Use a standard integral")


def by_parts(parts: Product, on: Range) -> Standard | None:
    return polynomial_times_exponential(parts, on) if parts.varying_exponent != 0 else None


def polynomial_times_exponential(parts: Product, on: Range) -> Standard | None:
    var, exponent = on.var, parts.varying_exponent
    factor = sp.Mul(*(base**power for base, power in parts.varying.items()))
    if not (factor.is_polynomial(var) and is_linear(exponent, var)):
        return None
    if sum(power * sp.degree(base, var) for base, power in parts.varying.items()) > 30:
        raise NoRule("The polynomial is too long to write out.")
    poly = factor.as_poly(var)
    if exponent == 0:
        terms = (tidy(c, on) * var**k for (k,), c in poly.integrate().terms())
        return Standard(sp.Add(*terms), "Integrate term by term")
    rate = tidy(exponent.diff(var), on)
    on.facts.nonzero(rate)
    total = sp.Add(*((-1) ** k * poly.diff((var, k)).as_expr() / rate ** (k + 1) for k in range(poly.degree() + 1)))
    return Standard(normal(total, on) * sp.exp(rate * var), "Integrate by parts")


def line_times_quadratic_power(parts: Product, on: Range) -> Standard | None:
    """(m t + c) Q**p is a multiple of Q' Q**p plus a multiple of Q**p."""
    powers, var = dict(parts.varying), on.var
    line = next((base for base, power in powers.items() if power == 1 and is_linear(base, var)), None)
    if line is None or len(powers) != 2 or parts.varying_exponent != 0:
        return None
    del powers[line]
    [(base, power)] = powers.items()
    quadratic = coefficients(base, var, 2)
    rest = quadratic and quadratic_power(Product(on, powers=powers), on)
    if not quadratic or not rest:
        return None
    share = line.diff(var) / (2 * quadratic[0])
    first = sp.log(base) if power == -1 else base ** (power + 1) / (power + 1)
    total = share * first + tidy(line.subs(var, 0) - share * quadratic[1], on) * rest.expr
    return Standard(total, "Split off the derivative of the quadratic")


Kernel = Callable[[Product, Range], Standard | None]

# Tried before any substitution, and after them all.
FIRST: tuple[Kernel, ...] = (
    power_rule,
    exponential,
    gaussian,
    gamma,
    by_parts,
    beta,
    quadratic_power,
    inverse_cosh,
    wave,
)
LAST: tuple[Kernel, ...] = (polynomial_times_exponential, line_times_quadratic_power)
