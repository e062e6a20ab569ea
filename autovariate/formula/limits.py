"""Limits on input, set far above real formulas and far below what would stall SymPy."""

import math
from collections.abc import Mapping, Sequence

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.formula.functions import RECORDS

MAX_LENGTH = 20_000
MAX_BRACKETS = 40
MAX_DEPTH = 120
MAX_DIGITS = 4_000
MAX_COUNT = 1_000  # of an exact factorial and its kin
MAX_EXPONENT = 10**18  # of e, in a constant
MAX_FILE_BYTES = 1_000_000

_SLOW = (sp.Sum, sp.Product, sp.Integral, sp.hyper, sp.meijerg)  # SymPy may take minutes to find their values
_GROWTH = {build: r.growth for r in RECORDS.values() for build in (r.build or r.sympy, *r.variants.values())}


def digits(expr: sp.Basic) -> float:
    """The length of the longest exact number in `expr`."""
    return max((math.log10(max(abs(n.p), n.q)) for n in expr.atoms(sp.Rational)), default=0.0)


def _size(constant: sp.Expr) -> float:
    if constant.has(*_SLOW):
        return 0.0
    value = abs(constant.evalf(5))
    return float(value) if value.is_Float else 0.0


def power_is_too_large(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether SymPy would work out a huge number, as it does for 9^(9^9) and (2x)^(9^9)."""
    constant_part = exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent
    size = _size(constant_part)
    factors = [factor for factor in sp.Mul.make_args(base) if not factor.free_symbols]
    if not factors:
        return False
    if base is sp.E:
        return call_is_too_large(sp.exp, [exponent])
    return size > MAX_EXPONENT or size * sum(digits(factor) for factor in factors) > MAX_DIGITS


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent. Left to itself, SymPy writes 24^0.7345678 as a root of a number with millions of digits."""
    if base is sp.E:
        return exponential(exponent)
    size, rest = base.as_coeff_Mul()
    if not (exponent.is_Rational and exponent.q > 12 and size.is_Rational and size != 0):
        return base**exponent
    primes = sp.factorrat(abs(size), limit=1000)
    return sp.Mul(
        *(sp.Integer(p) ** (count * exponent) for p, count in primes.items()), (sp.sign(size) * rest) ** exponent
    )


def exponential(exponent: sp.Expr, *, evaluate: bool = True) -> sp.Expr:
    """exp(exponent). SymPy turns each term c log(b) into b^c, so those that need care are taken out first."""
    powers, others = [], []
    for term in sp.Add.make_args(exponent):
        count, rest = term.as_coeff_Mul()
        if count.is_Rational and count.q > 12 and isinstance(rest, sp.log):
            powers.append(power(rest.args[0], count))
        else:
            others.append(term)
    if not powers:
        return sp.exp(exponent, evaluate=evaluate)
    return sp.Mul(*powers, sp.exp(sp.Add(*others), evaluate=evaluate))


def approximate(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`expr` at these values, to 60 digits. It is worked from the inside out, to stop at a tower such as a^a^a^a."""
    if not expr.args:
        value = values.get(expr, expr)
        return value.evalf(60) if isinstance(value, sp.Expr) else value
    if isinstance(expr, _SLOW):
        return expr.xreplace(values).evalf(60)
    args = [approximate(arg, values) for arg in expr.args]
    grows = expr.is_Pow or (expr.is_Function and _GROWTH.get(expr.func) != "slow")
    if grows and max(map(_size, args[expr.is_Pow :])) > MAX_EXPONENT:
        raise AutovariateError(f"With these parameter values, {str(expr)[:60]} is too large to work out.")
    if expr.is_Pow and expr.exp.is_Integer:
        return args[0] ** expr.exp
    result = expr.func(*args)
    return result.evalf(60) if isinstance(result, sp.Expr) else result


def call_is_too_large(function: object, args: Sequence[sp.Expr]) -> bool:
    """Whether SymPy would work out a huge number, as it does for (10^9)! and exp(10^9 log 2)."""
    if _GROWTH.get(function) == "slow":
        return False
    if function is sp.exp:
        for term in sp.Add.make_args(args[0]):
            coefficient, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log) and power_is_too_large(rest.args[0], coefficient):
                return True
    largest = max((_size(arg) for arg in args if not arg.free_symbols), default=0.0)
    return largest > (MAX_EXPONENT if _GROWTH.get(function) == "exponential" else MAX_COUNT)
