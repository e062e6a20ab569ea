"""Real values of expressions, in mpmath at the working precision."""

from collections.abc import Callable, Mapping
from typing import Any

import mpmath as mp
import sympy as sp
from mpmath import mpf

DIGITS = 60
NEGLIGIBLE = mpf(10) ** -40  # a relative difference below this is rounding error

# Symbols to values. `value` adds each sub-expression that it works out.
Point = dict[sp.Basic, Any]


class NoRule(Exception):
    """A line of attack ends here. The message says why, in words for the write-up."""


class Hopeless(Exception):
    """No other line of attack is worth trying either."""


class Undefined(NoRule):
    """An expression has no real value at a point."""


def _exp(x: mpf) -> mpf:
    if mp.mag(x) > 200:  # even the exponent of the result would be too long to hold
        return mp.inf if x > 0 else mpf(0)
    return mp.exp(x)


def _power(base: mpf, exponent: mpf) -> mpf:
    if base == 0 and exponent < 0:
        return mp.inf
    if base > 0 and (mp.mag(exponent) > 60 or mp.isinf(base)):
        return _exp(exponent * mp.log(base))
    return base**exponent


def _erfc(x: mpf) -> mpf:
    return mp.erfc(x) if mp.mag(x) < 90 else 1 - mp.sign(x)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": _exp,
    "expm1": lambda x: mp.expm1(x) if mp.mag(x) < 10 else _exp(x) - 1,
    "sinh": lambda x: mp.sinh(x) if mp.mag(x) < 200 else x * mp.inf,
    "cosh": lambda x: mp.cosh(x) if mp.mag(x) < 200 else mp.inf,
    "erf": lambda x: mp.erf(x) if mp.mag(x) < 20 else mp.sign(x),
    "erfc": _erfc,
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Mod": lambda a, b: a % b,
    "ceiling": mp.ceil,
    "LambertW": lambda z, k=0: mp.lambertw(z, int(k)),
    "Heaviside": lambda x, at_zero=0.5: mpf(x > 0) if x else at_zero,
    "uppergamma": mp.gammainc,
    "lowergamma": lambda a, x: mp.gammainc(a, 0, x),
    "Ei": mp.ei,
    "catalan": lambda n: mp.binomial(2 * n, n) / (n + 1),  # SymPy writes beta(1/2, 3/2) with it
}
_PERIODIC = (sp.sin, sp.cos, sp.tan, sp.cot, sp.sec, sp.csc)
_COMPARE = {"<": mpf.__lt__, "<=": mpf.__le__, ">": mpf.__gt__, ">=": mpf.__ge__}


def value(expr: sp.Basic, point: Point) -> mpf:
    known = point.get(expr)
    if known is None:
        try:
            known = _work_out(expr, point)
        except (ArithmeticError, ValueError, TypeError, mp.libmp.NoConvergence) as error:
            raise Undefined("A formula cannot be evaluated inside the support.") from error
        if not isinstance(known, mpf):
            if known.imag:
                raise Undefined("A formula is not real inside the support.")
            known = mpf(known.real)
        if known != known:
            raise Undefined("A formula is undefined inside the support.")
        point[expr] = known
    return known


def point_of(values: Mapping[sp.Symbol, sp.Expr]) -> Point:
    return {symbol: value(number, {}) for symbol, number in values.items()}


def _work_out(expr: sp.Basic, point: Point) -> Any:
    if expr.is_Rational:
        return mpf(expr.p) / expr.q
    if expr.is_Atom:
        return expr._to_mpmath(mp.mp.prec, allow_ints=False)
    if isinstance(expr, sp.Piecewise):
        return next((value(branch, point) for branch, test in expr.args if holds(test, point)), mp.nan)
    args = [value(arg, point) for arg in expr.args]
    if expr.is_Add:
        return sum(args[1:], args[0])
    if expr.is_Mul:
        return mp.fprod(args)
    if expr.is_Pow:
        return _power(*args)
    if isinstance(expr, _PERIODIC) and mp.mag(args[0]) > mp.mp.prec:
        return mp.nan
    name = type(expr).__name__
    function = getattr(expr, "_mpmath", None) or _FUNCTIONS.get(name) or getattr(mp, name, None)
    if function:
        return function(*args)
    return expr.func(*(sp.Float(arg, mp.mp.dps) for arg in args))._to_mpmath(mp.mp.prec, allow_ints=False)


def holds(test: sp.Basic, point: Point) -> bool:
    if test.is_Relational:
        left, right = value(test.lhs, point), value(test.rhs, point)
        if close(left, right):
            return test.rel_op in ("==", "<=", ">=")
        return test.rel_op == "!=" or (test.rel_op != "==" and _COMPARE[test.rel_op](left, right))
    if isinstance(test, sp.And | sp.Or):
        return (all if isinstance(test, sp.And) else any)(holds(part, point) for part in test.args)
    if isinstance(test, sp.Not):
        return not holds(test.args[0], point)
    if isinstance(test, sp.ITE):
        return holds(test.args[1 if holds(test.args[0], point) else 2], point)
    return bool(test)


def close(a: mpf, b: mpf, tolerance: Any = NEGLIGIBLE) -> bool:
    return bool(a == b or (mp.isfinite(a) and mp.isfinite(b) and abs(a - b) <= tolerance * max(abs(a), abs(b))))


def vanishes(expr: sp.Expr, point: Point) -> bool:
    """Whether the value is zero, or only the rounding error left when terms cancel."""
    result = value(expr, point)
    if expr.is_Add:
        return bool(mp.isfinite(result) and abs(result) <= NEGLIGIBLE * max(abs(value(t, point)) for t in expr.args))
    if expr.is_Mul:
        return any(vanishes(factor, point) for factor in expr.args)
    if expr.is_Pow and value(expr.exp, point) > 0:
        return vanishes(expr.base, point)
    if isinstance(expr, sp.log):
        return close(value(expr.args[0], point), mpf(1))
    if isinstance(expr, sp.sin | sp.cos | sp.tan):
        return bool(abs(result) <= NEGLIGIBLE * abs(value(expr.args[0], point)))
    return bool(result == 0)


def hides_a_part(expr: sp.Basic, point: Point) -> bool:
    """Whether some part is too small or too flat to be seen at this point, as in 1 - exp(-x) at x = 500."""
    if expr.is_Add:
        sizes = [abs(value(term, point)) for term in expr.args]
        if min(sizes) < 1e-25 * max(sizes):
            return True
    elif expr.is_Function and not isinstance(expr, sp.log | sp.gamma | sp.beta | sp.factorial):
        level = abs(value(expr, point))
        if min(abs(level - 1), abs(level - 2)) < 1e-25:
            return True
    return not isinstance(expr, sp.Piecewise) and any(hides_a_part(arg, point) for arg in expr.args if arg.args)


def simple_fraction(number: mpf) -> sp.Rational | None:
    """The fraction of small whole numbers that `number` equals, if there is one."""
    if not 1e-5 < abs(number) < 1e6:
        return None
    guess = sp.Rational(float(number)).limit_denominator(10_000)
    return guess if close(number, mpf(guess.p) / guess.q) else None
