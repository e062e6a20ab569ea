"""Undoing the outermost operation of the left side."""

import mpmath as mp
import sympy as sp

from autovariate.symbolic import special
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import size, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import (
    exponential,
    is_random,
    is_scaled_difference,
    logarithm,
    moved,
    oriented,
    raised,
)
from autovariate.symbolic.solving.moves import Move, dropped

_INVERSES = {
    sp.sinh: (sp.asinh, "the inverse hyperbolic sine"),
    sp.tanh: (sp.atanh, "the inverse hyperbolic tangent"),
    sp.coth: (lambda y: sp.atanh(1 / y), "the inverse hyperbolic cotangent"),
    sp.asinh: (sp.sinh, "the hyperbolic sine"),
    sp.acosh: (sp.cosh, "the hyperbolic cosine"),
    sp.atanh: (sp.tanh, "the hyperbolic tangent"),
    sp.asin: (sp.sin, "the sine"),
    sp.acos: (sp.cos, "the cosine"),
    sp.atan: (sp.tan, "the tangent"),
    sp.acot: (sp.cot, "the cotangent"),
    sp.erf: (sp.erfinv, "the inverse error function"),
    sp.erfinv: (sp.erf, "the error function"),
    special.erfcinv: (sp.erfc, "the complementary error function"),
    sp.LambertW: (lambda y: y * sp.exp(y), "the inverse of Lambert's W"),
    special.gammainc: (special.gammaincinv, "the inverse incomplete gamma function"),
    special.gammaincc: (special.gammainccinv, "the inverse of the upper incomplete gamma function"),
    special.betainc: (special.betaincinv, "the inverse incomplete beta function"),
}
_RECIPROCALS = {sp.sec: sp.cos, sp.csc: sp.sin, sp.sech: sp.cosh, sp.csch: sp.sinh}
_ROOTS = {2: "Take square roots", 3: "Take cube roots", -1: "Take reciprocals", sp.S.Half: "Square both sides"}


def undo(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    if lhs.is_Add or lhs.is_Mul:
        constant, rest = lhs.as_independent(on.var, as_Add=lhs.is_Add)
        if rest == lhs:
            return None
        if lhs.is_Add and (share := _shared_fraction(lhs)) != 1:
            return Move("Multiply", lhs / share, rhs / share, ("Multiply both sides by ", 1 / share, "."))
        return (_move_term if lhs.is_Add else _divide)(constant, rest, rhs, on)
    if sum(arg.has(on.var) for arg in lhs.args) != 1:
        return None
    if lhs.is_Pow and lhs.base.has(on.var):
        return _take_root(lhs.base, lhs.exp, rhs, on)
    if lhs.is_Pow:
        on.facts.sign(sp.log(lhs.base))
        return Move("Take logarithms", lhs.exp, oriented(logarithm(rhs, on) / logarithm(lhs.base, on), on))
    if not lhs.args[-1].has(on.var):
        return None
    return _undo_call(lhs, rhs, on)


def _shared_fraction(total: sp.Expr) -> sp.Expr:
    """The 1/2 of (1 + sin x)/2, which SymPy has multiplied in."""
    below = {term.as_coeff_Mul(rational=True)[0].q for term in total.args}
    shared = (len(below) == 1 and min(below) % 5) or is_scaled_difference(total)
    return sp.Rational(1, max(below)) if shared else sp.S.One


def _move_term(constant: sp.Expr, rest: sp.Expr, rhs: sp.Expr, on: Range) -> Move:
    negative = rest.is_Mul and not rest.as_independent(on.var)[1].is_Symbol and on.peek(rest) < 0
    if not rest.is_Add and (rest.could_extract_minus_sign() or negative):
        return Move("Isolate the term", oriented(-rest, on), oriented(-moved(rhs, constant, on), on))
    if constant.could_extract_minus_sign():
        return Move("Add", rest, moved(rhs, constant, on), ("Add ", -constant, " to both sides."))
    return Move("Subtract", rest, moved(rhs, constant, on), ("Subtract ", constant, " from both sides."))


def _divide(constant: sp.Expr, rest: sp.Expr, rhs: sp.Expr, on: Range) -> Move:
    fixed, varying = rhs.as_independent(*(s for s in rhs.free_symbols if is_random(s)), as_Add=False)
    result = oriented(tidy(fixed / constant, on) * varying if is_random(rhs) else rhs / constant, on)
    if varying.is_Add and is_random(rhs):
        spread = sp.Add(*(term * fixed / constant for term in varying.args))
        result = spread if size(spread) < size(result) - 1 else result
    if constant == -1:
        return Move("Change signs", rest, result)
    if sp.denom(constant) != 1 and (sp.numer(constant).is_number or size(1 / constant) <= size(constant)):
        return Move("Multiply", rest, result, ("Multiply both sides by ", 1 / constant, "."))
    return Move("Divide", rest, result, ("Divide both sides by ", constant, "."))


def _take_root(base: sp.Expr, power: sp.Expr, rhs: sp.Expr, on: Range) -> Move:
    inverse = tidy(1 / power, on)
    rule = _ROOTS.get(power, "Raise to a power")
    says = () if power in _ROOTS else ("Raise both sides to the power ", inverse, ".")
    if power == -1:
        return Move(rule, base, oriented(1 / rhs, on))
    if not power.is_Integer:
        return Move(rule, base, raised(rhs, inverse, on), says)
    sign = on.sign(base)
    if power.is_odd:
        root = sign * raised(sign * rhs, inverse, on) if sign else sp.sign(rhs) * abs(rhs) ** inverse
        return Move(rule, base, root, says)
    if not sign:
        raise NoRule("An even power has a base that changes sign.")
    root = sign * raised(rhs, inverse, on)
    other = dropped(base, -root, "Here ", base, f" is {'positive' if sign > 0 else 'negative'}.")
    return Move(rule, base, root, says, after=(other,))


def _undo_call(call: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    *shapes, inner = call.args
    if isinstance(call, sp.exp):
        return Move("Take logarithms", inner, logarithm(rhs, on))
    if isinstance(call, sp.log):
        return Move("Exponentiate", inner, exponential(rhs))
    if call.func in _INVERSES:
        inverse, name = _INVERSES[call.func]
        return Move(f"Apply {name}", inner, inverse(*shapes, rhs))
    if call.func in _RECIPROCALS:
        return Move("Take reciprocals", _RECIPROCALS[call.func](inner), 1 / rhs)
    if isinstance(call, sp.erfc):
        # Far in the tail, 1 - rhs would round to 1.
        if max(on.values(rhs)) < 1e-6:
            return Move("Apply the inverse of erfc", inner, special.erfcinv(rhs))
        return Move("Write erfc as 1 − erf", sp.erf(inner), 1 - rhs)
    if isinstance(call, sp.lowergamma | sp.uppergamma) and on.facts.sign(shapes[0]) > 0:
        regular = special.gammainc if isinstance(call, sp.lowergamma) else special.gammaincc
        return Move("Regularise the incomplete gamma function", regular(*call.args), rhs / sp.gamma(shapes[0]))
    if isinstance(call, sp.cosh) and (sign := on.sign(inner)):
        other = dropped(inner, -sign * sp.acosh(rhs), "It has the wrong sign.")
        return Move("Apply the inverse hyperbolic cosine", inner, sign * sp.acosh(rhs), after=(other,))
    if isinstance(call, sp.sin | sp.cos | sp.tan | sp.cot):
        return _undo_wave(call, rhs, on)
    return None


def _undo_wave(call: sp.Expr, rhs: sp.Expr, on: Range) -> Move:
    angle = call.args[0]
    shift = sp.S.Half if isinstance(call, sp.sin | sp.tan) else sp.S.Zero
    turn = int(mp.floor(on.values(angle / sp.pi + shift)[3]))
    low, high = (turn - shift) * sp.pi, (turn + 1 - shift) * sp.pi
    if on.sign(angle - low) <= 0 or on.sign(high - angle) <= 0:
        raise NoRule("An angle spans more than one branch of its inverse function.")
    name, root = {
        sp.sin: ("sine", turn * sp.pi + (-1) ** (turn % 2) * sp.asin(rhs)),
        sp.cos: ("cosine", high - sp.acos(rhs) if turn % 2 else low + sp.acos(rhs)),
        sp.tan: ("tangent", turn * sp.pi + sp.atan(rhs)),
        sp.cot: ("cotangent", low + sp.pi / 2 - sp.atan(rhs)),
    }[call.func]
    says = (f"Of the angles with this {name}, only one lies between ", low, " and ", high, ", as ", angle, " does.")
    return Move(f"Apply the inverse {name}", angle, root, says)
