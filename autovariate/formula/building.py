"""Powers and calls, built so that SymPy is never left to work out a huge number."""

from typing import Any

import sympy as sp

from autovariate.formula import limits
from autovariate.formula.functions import RECORDS
from autovariate.formula.functions.gamma import choose
from autovariate.formula.functions.record import Calls
from autovariate.formula.vocabulary import FUNCTIONS, library_function

_MAY_WAIT = [record.sympy for record in RECORDS.values() if record.may_wait]
PARTS = (sp.re, sp.im, sp.Abs, sp.arg)  # real, whatever their argument


class Unbuildable(Exception):
    """A message that lacks only its place in the text."""


TOO_LARGE = (
    f"This number is too large: the limit is {limits.MAX_DIGITS:,} digits. Give a large exponent as a parameter."
)


def raised(base: Any, exponent: Any) -> sp.Expr:
    base, exponent = sp.S(base), sp.S(exponent)
    if limits.power_is_too_large(base, exponent):
        raise Unbuildable(TOO_LARGE)
    return limits.power(base, exponent)


def applied(function: Any, *args: sp.Expr) -> sp.Basic:
    if function is sp.Pow:
        return raised(*args)
    if function is FUNCTIONS["sqrt"][0]:
        return raised(args[0], sp.S.Half)
    if function is FUNCTIONS["expm1"][0]:
        return applied(sp.exp, *args) - 1
    if function in PARTS and args[0].has(sp.I):  # SymPy expands these slowly, into forms that cancel
        return function(*args, evaluate=False)
    build: Any = choose if function is sp.binomial else function
    is_erlang = function in (sp.lowergamma, sp.uppergamma) and not args[1].is_number
    if limits.may_take_long(function, args) and not is_erlang:
        limits.start_counting()
    if not limits.call_is_too_large(function, args):
        value = build(*args)
        if is_erlang and limits.may_take_long(function, args):  # an order of 999 takes a second: one is allowed
            limits.start_counting()
        return value
    if any(arg.free_symbols for arg in args) and function in _MAY_WAIT:
        return build(*args, evaluate=False)
    raise Unbuildable("This argument is too large to work out exactly. Give it as a parameter.")


def unevaluated(kind: Any, *args: Any) -> sp.Expr:
    """A sum, an integral or a hypergeometric function. SymPy will look for its value, to learn its sign."""
    limits.start_counting()
    return kind(*args)


def _call(name: str, *args: Any) -> sp.Basic:
    function = library_function("", name)
    if function is None:
        raise Unbuildable(f"The function {name} is not available.")
    return applied(function[0], *map(sp.S, args))


f = Calls(_call)  # f.gamma(z) calls the function of that spelling, within the limits


def substituted(expr: sp.Basic, values: Any) -> sp.Basic:
    """`expr.xreplace(values)`, within the limits."""
    if not expr.args or not expr.has(*values):
        return sp.S(values.get(expr, expr))
    if isinstance(expr, sp.Sum | sp.Product | sp.Integral) and set(expr.variables) & set(values):
        return expr.subs(values)
    args = [substituted(arg, values) for arg in expr.args]
    is_call = expr.is_Pow or (expr.is_Function and all(isinstance(arg, sp.Expr) for arg in args))
    return applied(expr.func, *args) if is_call else expr.func(*args)
