"""The maximum of f/g as a formula. The numerics have already found it; this is for the reader."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp

from autovariate.laws.density import slope
from autovariate.numeric.evaluation import precise
from autovariate.symbolic import worker
from autovariate.symbolic.lowering import lower

Values = Mapping[sp.Symbol, sp.Expr]
_LONGEST = 60  # operations in a formula that still helps the reader


@dataclass(frozen=True)
class Maximum:
    at: sp.Expr
    value: sp.Expr
    chance: sp.Expr  # the ratio over its maximum
    slope: sp.Expr | None  # of the ratio's logarithm, if that is zero at the maximum


def exact_maximum(
    ratio: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], near: float, log: float, timeout: float
) -> Maximum | None:
    """A maximum whose logarithm agrees with `log`, which the numerics found at `near`. Integers have no slope."""
    return _attempt(_maximum, (ratio, x, dict(values), ends, near, log), timeout, None)


def exact_mass(
    density: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], mass: sp.Expr, timeout: float
) -> sp.Expr:
    """The integral as a formula that agrees with the number `mass`; failing that, the number."""
    return mass if mass == 1 else _attempt(_mass, (density, x, dict(values), ends, mass), timeout, mass)


def shortened(expr: sp.Expr, values: Values, timeout: float) -> sp.Expr:
    """The shortest of a few equal forms."""
    return _attempt(_shortest, (expr, dict(values)), timeout, expr)


def _attempt(work: Callable[..., Any], arguments: tuple[Any, ...], timeout: float, otherwise: Any) -> Any:
    try:
        return worker.run(work, arguments, timeout)
    except Exception:  # SymPy fails in many ways, and the numerical result stands without it
        return otherwise


def _shortest(expr: sp.Expr, values: Values) -> sp.Expr:
    signed = _signed(values)
    simple = sp.simplify(expr.xreplace(signed))
    best = min(sp.expand(simple), simple, expr, key=sp.count_ops)
    return best.xreplace({new: old for old, new in signed.items()})


def _value(expr: sp.Expr, values: Values) -> sp.Float:
    try:
        return sp.Float(precise.evaluate(lower(expr, values)), 20)
    except (ArithmeticError, ValueError, TypeError):
        return sp.nan


def _agrees(expr: sp.Expr, values: Values, log: float) -> bool:
    value = _value(expr, values)
    return bool(value.is_positive and value.is_finite and abs(sp.log(value) - log) < 1e-7)


def _signed(values: Values) -> dict[sp.Symbol, sp.Symbol]:
    return {s: sp.Dummy(s.name, **{"positive" if value.is_positive else "real": True}) for s, value in values.items()}


def _mass(density: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], mass: sp.Expr) -> sp.Expr:
    signed = _signed(values) | {x: sp.Dummy(real=True)}
    found = sp.integrate(density.xreplace(signed), (signed[x], *(end.xreplace(signed) for end in ends)), conds="none")
    found = sp.simplify(found).xreplace({new: old for old, new in signed.items()})
    usable = not found.has(sp.Integral, sp.meijerg, sp.hyper, sp.Piecewise) and sp.count_ops(found) < _LONGEST
    return found if usable and _agrees(found, values, sp.log(mass)) else mass


def _maximum(
    ratio: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], near: float, log: float
) -> Maximum | None:
    start = _value(ends[0], values)
    signed = _signed(values) | {x: sp.Dummy("x", **{"positive" if start.is_nonnegative else "real": True})}
    plain = {new: old for old, new in signed.items()}
    ratio, t = sp.powsimp(ratio.xreplace(signed)), signed[x]
    given = {signed[symbol]: value for symbol, value in values.items()}
    for place, derivative in _candidates(ratio, t, given, [end.xreplace(signed) for end in ends], near):
        branch = _branch(ratio, t, given, near)
        value = sp.nan if place.is_infinite else ratio.subs(t, place)
        if not _agrees(value, given, log) and derivative is None:
            value = sp.limit(branch, t, place, "+" if _value(place, given) < near else "-")
        if _agrees(value, given, log) and sp.count_ops(value) < _LONGEST:
            chance = _tidy(ratio / value, t)
            parts = (place, min(value, sp.simplify(value), key=sp.count_ops), chance, derivative)
            return Maximum(*(None if part is None else part.xreplace(plain) for part in parts))
    return None


def _branch(expr: sp.Expr, x: sp.Symbol, values: Values, near: float) -> sp.Expr:
    """The smooth formula that holds at `near`."""
    point = {**values, x: sp.Rational(near)}
    expr = expr.replace(lambda part: isinstance(part, sp.Min | sp.Max), lambda part: part.rewrite(sp.Piecewise))
    expr = expr.replace(sp.Abs, lambda arg: -arg if _value(arg, point).is_negative else arg)
    return expr.replace(sp.Piecewise, lambda *pairs: next((e for e, test in pairs if test.xreplace(point)), sp.S.Zero))


def _candidates(
    ratio: sp.Expr, x: sp.Symbol, values: Values, ends: list[sp.Expr], near: float
) -> Iterator[tuple[sp.Expr, sp.Expr | None]]:
    """Places near the numerical maximum: turning points, with the slope that vanishes there; then ends and kinks."""

    def is_near(place: sp.Expr) -> bool:
        if place.is_infinite:
            return bool(place * near > 0) if near else False
        value = _value(place, values)
        return bool(value.is_real and abs(value - near) <= 1e-2 * (1 + abs(near)))

    if not ratio.has(x):
        yield next((end for end in ends if not end.is_infinite), sp.S.Zero), None
    kinks = [test.lhs - test.rhs for test in ratio.atoms(sp.Rel)] + [part.args[0] for part in ratio.atoms(sp.Abs)]
    kinks += [part.args[0] - part.args[1] for part in ratio.atoms(sp.Min, sp.Max)]
    corners = [*ends, *(root for kink in kinks if kink.is_polynomial(x) for root in sp.solve(kink, x))]
    yield from ((place, None) for place in corners if not place.is_infinite and is_near(place))
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(_branch(ratio, x, values, near)))
    derivative = sp.Add(*(slope(exponent * sp.log(base), x) for base, exponent in factors))
    top = sp.numer(sp.together(derivative))
    if top.has(x) and not (top.is_polynomial(x) and sp.degree(top, x) > 2 and top.free_symbols != {x}):
        with suppress(NotImplementedError):
            yield from ((root, derivative) for root in sp.solve(top, x, cubics=False, quartics=False) if is_near(root))
    yield from ((place, None) for place in corners if place.is_infinite and is_near(place))


def _tidy(chance: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """One exponential, with its exponent factored where that is shorter: -(x - 1)^2/2."""
    merged = sp.powsimp(chance, combine="exp")
    merged = merged.replace(sp.exp, lambda u: sp.exp(min(sp.factor(u), sp.expand(u), u, key=sp.count_ops)))
    return min(merged, sp.simplify(merged), key=sp.count_ops)
