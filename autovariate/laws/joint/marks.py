"""The formulas whose zeros quadrature must not miss, read from a joint density's structure.

A feature is a part of the formula that can make a jump, a kink, a pole or a peak. Along the last variable, its zeros
and turns are marks. Along an earlier one, it is followed to where it turns, meets a limit or crosses another feature.
Nothing is expanded or solved beyond a quadratic, so this is quick, and needs no worker.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.density import slope
from autovariate.model.regions import Limits
from autovariate.numeric.slices.anchors import Mark
from autovariate.numeric.slices.points import shared
from autovariate.symbolic.lowering import lower

_LARGEST = 400  # operations in a feature that is followed
_MOST_CROSSINGS = 12  # features that are crossed in pairs
_HIGHEST_DEGREE = 12


class _Feature(NamedTuple):
    expr: sp.Expr
    vanishes: bool  # its zeros matter
    turns: bool  # its highs and lows matter
    sharp: bool = False  # the density may not be smooth where it is zero


def _features(expr: sp.Basic, in_sum: bool = False) -> Iterator[_Feature]:
    """Inner ones first, since their zeros help to find those of the outer ones."""
    if expr.is_Atom:
        return
    for arg in expr.args:
        yield from _features(arg, expr.is_Add)
    if expr.is_Relational:
        yield from _sharp(expr.lhs - expr.rhs)
    elif isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
        yield from _sharp(expr.args[0])
    elif isinstance(expr, sp.Min | sp.Max):
        yield from (feature for a, b in combinations(expr.args, 2) for feature in _sharp(a - b))
    elif isinstance(expr, sp.floor | sp.ceiling | sp.frac | sp.Mod):
        count = expr.args[0] / expr.args[1] if isinstance(expr, sp.Mod) else expr.args[0]
        yield _Feature(sp.sin(sp.pi * count, evaluate=False), True, False)
    elif isinstance(expr, sp.exp) or (expr.is_Pow and expr.base.is_number):
        yield _Feature(expr.args[-1], False, True)
    elif expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        yield from [_Feature(expr.base, True, bool(expr.exp > 8))] * (expr.base.is_Add or bool(expr.exp > 8))
    elif expr.is_Pow or isinstance(expr, sp.log):
        yield from _sharp(expr.args[0], turns=True)
    elif isinstance(expr, sp.Function) and not isinstance(expr, sp.Piecewise | sp.sin | sp.cos):
        yield _Feature(expr.args[-1], True, True)  # a step such as erf or tanh, or a peak such as sech
    elif expr.is_Mul and in_sum and sum(map(_is_steep, expr.args)) > 1:  # the other terms could hide its peak
        for measure in (_logarithm, _bowl):
            yield _Feature(sp.Add(*map(measure, filter(_is_steep, expr.args))), False, True)


def _sharp(expr: sp.Expr, turns: bool = False) -> Iterator[_Feature]:
    for factor in sp.Mul.make_args(expr):
        base = factor.base if factor.is_Pow else factor
        if not isinstance(base, sp.exp):
            yield _Feature(base, True, turns, sharp=True)


def _is_steep(factor: sp.Expr) -> bool:
    if factor.is_Pow:
        return not (factor.exp.is_Number and 0 < factor.exp <= 8) or _is_steep(factor.base)
    return isinstance(factor, sp.Function) and not isinstance(factor, sp.Piecewise | sp.sin | sp.cos | sp.log | sp.Abs)


def _logarithm(factor: sp.Expr) -> sp.Expr:
    if isinstance(factor, sp.exp):
        return factor.args[0]
    return factor.exp * sp.log(factor.base, evaluate=False) if factor.is_Pow else sp.S.Zero


def _bowl(factor: sp.Expr) -> sp.Expr:
    """Least where a bell-shaped factor peaks, and smooth on a far wider scale than the factor's logarithm."""
    if isinstance(factor, sp.exp):
        return -factor.args[0]
    base = factor.base if factor.is_Pow else factor
    return base.args[-1] ** 2 if base.is_Function else base if base.is_Add and factor.exp.is_negative else sp.S.Zero


def degree_in(expr: sp.Expr, x: sp.Symbol) -> float:
    """At most this, as a polynomial."""
    if not expr.has(x) or expr == x:
        return expr == x
    if expr.is_Add or expr.is_Mul:
        return (max if expr.is_Add else sum)([degree_in(arg, x) for arg in expr.args])
    whole = expr.is_Pow and expr.exp.is_Integer and expr.exp > 0
    return int(expr.exp) * degree_in(expr.base, x) if whole else float("inf")


def slope_in(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """Zero where none can be had."""
    with suppress(AutovariateError, TypeError):
        return slope(expr, x) if sp.count_ops(expr) < _LARGEST else sp.S.Zero
    return sp.S.Zero


def put(expr: sp.Expr, x: sp.Symbol, value: sp.Expr) -> sp.Expr:
    with suppress(TypeError, ValueError):  # as when a condition comes to compare infinities
        result = expr.xreplace({x: value})
        return sp.S.Zero if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds) else result
    return sp.S.Zero


def _roots(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    if (degree := degree_in(expr, x)) not in (1, 2) or (first := slope_in(expr, x)) == 0:
        return []
    if degree == 1 or (second := slope_in(first, x)) == 0:
        return [-put(expr, x, sp.S.Zero) / put(first, x, sp.S.Zero)]
    vertex = -put(first, x, sp.S.Zero) / second
    return [vertex + side * sp.sqrt(-2 * put(expr, x, vertex) / second) for side in (-1, 1)]


def _wanted(feature: _Feature, x: sp.Symbol) -> list[sp.Expr]:
    return [feature.expr] * feature.vanishes + ([slope_in(feature.expr, x)] if feature.turns else [])


def _followed(features: list[_Feature], x: sp.Symbol, limits: Limits) -> Iterator[_Feature]:
    """The features of the integral over x."""
    ends = [end for end in limits if not end.is_infinite]
    yield from (feature for end in ends for feature in _features(end))
    yield from _sharp(limits[1] - limits[0]) if len(ends) == 2 else ()
    sharp = [feature.expr for feature in features if feature.sharp and feature.expr.has(x)][:_MOST_CROSSINGS]
    for feature in features:
        if not feature.expr.has(x):
            yield feature
            continue
        within = [slope_in(feature.expr, x), *(part for inner in _features(feature.expr) for part in _wanted(inner, x))]
        places = [root for part in dict.fromkeys(within) if degree_in(part, x) == 1 for root in _roots(part, x)]
        crossed = [root for other in sharp if other != feature.expr for root in _roots(other, x)] * feature.sharp
        for place in dict.fromkeys([*places, *ends, *crossed]):
            if sp.count_ops(expr := put(feature.expr, x, place)) < _LARGEST:
                yield from _features(expr)
                yield feature._replace(expr=expr, turns=feature.turns and place not in crossed)


@lru_cache(maxsize=64)
def marking_formulas(
    density: sp.Expr, variables: tuple[sp.Symbol, ...], limits: Sequence[Limits]
) -> list[list[sp.Expr]]:
    """For each variable, formulas in it and the earlier ones."""
    features, found = list(_features(density)), []
    for index, x in reversed(list(enumerate(variables))):
        features = [feature for feature in dict.fromkeys(features) if feature.expr.has(*variables)]
        wanted = (part.as_independent(x, as_Add=False)[1] for feature in features for part in _wanted(feature, x))
        found.append([part for part in dict.fromkeys(wanted) if part.has(x)])
        features = list(_followed(features, x, limits[index])) if index else []
    return found[::-1]


def unfollowed(density: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Features of several variables whose turns have no formula, and so must be searched for."""
    found = []
    for feature in dict.fromkeys(_features(density)):
        degrees = [degree_in(feature.expr, x) for x in variables if feature.expr.has(x)]
        if (feature.turns or feature.sharp) and len(degrees) > 1 and max(degrees[1:]) > 2:
            found.append(feature.expr)
    return found


def marks_of(formulas: Sequence[sp.Expr], x: sp.Symbol, values: Mapping[sp.Symbol, sp.Expr]) -> tuple[Mark, ...]:
    def mark(expr: sp.Expr, bracketed: bool) -> Mark:
        degree, node = degree_in(expr, x), shared(lower(expr, values))
        first = slope_in(expr, x) if bracketed or degree <= _HIGHEST_DEGREE else sp.S.Zero
        if degree <= 2:
            return Mark(node, tuple(shared(lower(e, values)) for e in (first, slope_in(first, x))[: int(degree)]))
        return Mark(node, turns=mark(first, False) if first.has(x) else None)

    marks = []
    for formula in formulas:
        with suppress(AutovariateError):  # a derivative may need a function that cannot be evaluated
            marks.append(mark(formula, True))
    return tuple(marks)
