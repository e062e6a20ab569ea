"""SymPy expressions to the plain trees that the numerics evaluate."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.evaluation.nodes import (
    HALF,
    MINUS_ONE,
    ONE,
    ZERO,
    Node,
    add,
    call,
    div,
    mul,
    neg,
    number,
    power,
    sub,
)


def _gamma(z: Node) -> Node:
    return call("gamma", z)


def _over_gamma(z: Node) -> Node:
    return call("rgamma", z)  # zero at the poles, as 1/(n - x)! must be


def _binomial(n: Node, k: Node, rest: Node) -> Node:
    """`rest` is n - k, as SymPy simplifies it."""
    if n.rational is not None and n.rational < 0:
        return mul(power(MINUS_ONE, k), _binomial(add(k, neg(n), MINUS_ONE), k, sub(MINUS_ONE, n)))
    return mul(_gamma(add(n, ONE)), _over_gamma(add(k, ONE)), _over_gamma(add(rest, ONE)))


def _power(base: Node, exponent: Node) -> Node:
    if base.op == "gamma" and exponent.rational is not None and exponent.rational < 0:
        return power(_over_gamma(base.args[0]), neg(exponent))
    return power(base, exponent)


def _heaviside(z: Node, at_zero: Node = HALF) -> Node:
    return call("piecewise", ONE, call("positive", z), at_zero, call("zero", z), ZERO, nodes.TRUE)


def _inverse(name: str) -> Callable[[Node], Node]:
    return lambda z: div(ONE, call(name, z))


_RENAMED = {"Add": "add", "Mul": "mul", "Abs": "abs", "Min": "min", "Max": "max", "Mod": "mod"}
_RENAMED |= {"And": "and", "Or": "or", "Not": "not"} | {name: name for name in ("exp", "log", "sign", "floor")}
_REWRITTEN: dict[str, Callable[..., Node]] = {
    "Pow": _power,
    "Pi": lambda: nodes.PI,
    "Exp1": lambda: call("exp", ONE),
    "EulerGamma": lambda: call("euler"),
    "GoldenRatio": lambda: mul(HALF, add(ONE, power(number(5), HALF))),
    "ImaginaryUnit": lambda: power(MINUS_ONE, HALF),
    "Infinity": lambda: number(float("inf")),
    "NegativeInfinity": lambda: number(float("-inf")),
    "BooleanTrue": lambda: nodes.TRUE,
    "BooleanFalse": lambda: nodes.FALSE,
    "StrictGreaterThan": lambda a, b: call("positive", sub(a, b)),
    "StrictLessThan": lambda a, b: call("positive", sub(b, a)),
    "GreaterThan": lambda a, b: call("nonnegative", sub(a, b)),
    "LessThan": lambda a, b: call("nonnegative", sub(b, a)),
    "Equality": lambda a, b: call("zero", sub(a, b)),
    "Unequality": lambda a, b: call("not", call("zero", sub(a, b))),
    "ITE": lambda test, yes, no: call("or", call("and", test, yes), call("and", call("not", test), no)),
    "UnevaluatedExpr": lambda z: z,
    "re": lambda z: z,
    "conjugate": lambda z: z,
    "im": lambda z: ZERO,
    "Heaviside": _heaviside,
    "KroneckerDelta": lambda a, b: call("piecewise", ONE, call("zero", sub(a, b))),
    "ceiling": lambda z: neg(call("floor", neg(z))),
    "frac": lambda z: call("mod", z, ONE),
    "log1p": lambda z: call("log", add(ONE, z)),
    "tan": lambda z: div(call("sin", z), call("cos", z)),
    "cot": lambda z: div(call("cos", z), call("sin", z)),
    "sinc": lambda z: div(call("sin", z), z),
    "sec": _inverse("cos"),
    "csc": _inverse("sin"),
    "sech": _inverse("cosh"),
    "csch": _inverse("sinh"),
    "coth": _inverse("tanh"),
    "acot": lambda z: call("atan", div(ONE, z)),
    "acoth": lambda z: call("atanh", div(ONE, z)),
    "factorial": lambda z: _gamma(add(z, ONE)),
    "beta": lambda a, b: mul(_gamma(a), _gamma(b), _over_gamma(add(a, b))),
    "RisingFactorial": lambda z, k: mul(_gamma(add(z, k)), _over_gamma(z)),
    "FallingFactorial": lambda z, k: mul(_gamma(add(z, ONE)), _over_gamma(add(z, neg(k), ONE))),
    "catalan": lambda n: div(_binomial(add(n, n), n, n), add(n, ONE)),  # SymPy's form of beta(n, n + 1)
    "digamma": lambda z: call("polygamma", ZERO, z),
    "harmonic": lambda n, m=ONE: (
        add(call("polygamma", ZERO, add(n, ONE)), call("euler"))
        if m == ONE
        else sub(call("zeta", m, ONE), call("zeta", m, add(n, ONE)))
    ),
    "zeta": lambda s, a=ONE: call("zeta", s, a),
    "LambertW": lambda z, branch=ZERO: call("LambertW", z, branch),
}


def lower(expr: sp.Basic, values: Mapping[sp.Symbol, Any] | None = None) -> Node:
    """The tree of `expr`. A symbol in `values` becomes that exact constant or Node; any other, a variable of its name.

    Values go in here rather than through SymPy, which would try to work out powers of long decimals exactly.
    """
    known = values or {}

    @cache
    def visit(part: sp.Basic) -> Node:
        if part.is_Symbol:
            value = known.get(part, None)
            return nodes.variable(part.name) if value is None else value if isinstance(value, Node) else visit(value)
        if part.is_Rational or part.is_Float:
            ratio = sp.Rational(part)
            return number(Fraction(ratio.p, ratio.q))
        name = type(part).__name__
        if name == "Piecewise":
            return call("piecewise", *(visit(item) for pair in part.args for item in pair.args))
        if name == "binomial":
            n, k = part.args
            return _binomial(visit(n), visit(k), visit(n - k))
        if not isinstance(part, sp.core.function.AppliedUndef):
            if name in _REWRITTEN:
                return _REWRITTEN[name](*map(visit, part.args))
            if name in _RENAMED or name in FUNCTIONS:
                return call(_RENAMED.get(name, name), *map(visit, part.args))
            if hasattr(part, "_mpmath"):
                return call("custom", *map(visit, part.args), payload=type(part))
        raise AutovariateError(f"The formula uses {name}, which autovariate cannot evaluate.")

    return visit(expr)
