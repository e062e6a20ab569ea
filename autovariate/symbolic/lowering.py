"""SymPy expressions to the plain trees that the numerics evaluate."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import cache
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.formula.functions import RECORDS
from autovariate.formula.functions.complex_parts import real_form
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.functions import applied
from autovariate.numeric.evaluation.nodes import (
    HALF,
    MINUS_ONE,
    ONE,
    Node,
    add,
    call,
    mul,
    neg,
    number,
    power,
    sub,
)
from autovariate.symbolic.series import lower_series


def _power(base: Node, exponent: Node) -> Node:
    if base.op == "gamma" and exponent.rational is not None and exponent.rational < 0:
        return power(call("rgamma", base.args[0]), neg(exponent))
    return power(base, exponent)


# What is not a function with a record: arithmetic, constants and comparisons.
_STRUCTURE: dict[str, Callable[..., Node]] = {
    "Add": add,
    "Mul": mul,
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
}


def _may_stand_for(call: sp.Basic, visit: Callable[[sp.Basic], Node]) -> bool:
    """The polylogarithm's integral needs an order above 0."""
    return not isinstance(call, sp.polylog) or (visit(call.args[0]).rational or 0) > 0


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
        if isinstance(part, sp.Sum | sp.Product | sp.Integral):
            return lower_series(part, lambda inner, more: lower(inner, {**known, **more}))
        if name in ("re", "im", "arg", "Abs") and (real := real_form(part)) is not None:
            return visit(real)
        if name == "betainc" and len(part.args) == 4:  # SymPy's own, which is not regularised
            return visit(sp.beta(*part.args[:2]) * sp.betainc_regularized(*part.args))
        if name == "DiracDelta":
            raise NotApplicable("DiracDelta has no values: it may only be a term of a pdf, where it is an atom.")
        if name == "Piecewise":
            return call("piecewise", *(visit(item) for pair in part.args for item in pair.args))
        if not isinstance(part, sp.core.function.AppliedUndef):
            if name in _STRUCTURE:
                return _STRUCTURE[name](*map(visit, part.args))
            if (record := RECORDS.get(name)) and record.stands_for and _may_stand_for(part, visit):
                return visit(record.stands_for(*part.args))
            if record and (record.through or record.op or record.precise):
                args = sp.Tuple(*record.complete(*part.args)) if record.complete else part.args
                return applied(record, *map(visit, args))
        raise AutovariateError(f"The formula uses {name}, which autovariate cannot evaluate.")

    return visit(expr)
