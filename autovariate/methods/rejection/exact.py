"""The maximum of f/g as a formula, and the proposal's parameter that makes it least.

The numerics have already found both; this is for the reader.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.laws.density import slope
from autovariate.methods.shortening import (
    Values,
    as_least,
    facing,
    neat,
    neat_constant,
    over_its_value,
    shortest,
    signed,
    value_at,
    with_surds_added,
)
from autovariate.symbolic import worker
from autovariate.symbolic.algebra.facts import Facts, SpecialValue
from autovariate.symbolic.algebra.numbers import DIGITS, NoRule
from autovariate.symbolic.verification import other_values

_LONGEST = 60  # operations in a formula that still helps the reader


@dataclass(frozen=True)
class Problem:
    """A ratio whose logarithm the numerics found to be greatest near `near`, where it is `log`."""

    ratio: sp.Expr
    x: sp.Symbol
    ends: tuple[sp.Expr, ...]  # of the support; among whole numbers, only the place of the maximum
    values: Values
    near: float
    log: float
    probes: tuple[float, ...]  # in order, across the support
    where: tuple[Boolean, ...] = ()
    free: sp.Symbol | None = None  # the proposal's parameter that was chosen to make the maximum least

    def point(self, x: float) -> Values:
        return {**self.values, self.x: sp.Rational(x)}

    @property
    def typical(self) -> Values:
        """Just before the maximum, where the ratio is still rising."""
        before = [x for x in self.probes if x < self.near - 1e-6 * abs(self.near)] or [self.probes[-1]]
        return self.point(before[-1] if before[-1] < self.near else self.probes[len(self.probes) // 2])


@dataclass(frozen=True)
class Maximum:
    ratio: sp.Expr
    at: sp.Expr
    value: sp.Expr
    chance: sp.Expr  # the ratio over its maximum
    slope: sp.Expr | None = None  # that is zero at the maximum
    of_logarithm: bool = False  # whether that is the slope of the ratio's logarithm
    needs: tuple[Boolean, ...] = ()  # of the parameters
    general: bool = True  # whether it was also the maximum at other values that meet those needs


@dataclass(frozen=True)
class Optimum:
    """The least that a maximum can be made."""

    slope: sp.Expr | None  # of its logarithm in the free parameter, if that is zero at the best value
    best: sp.Expr
    maximum: Maximum  # at that value


def exact_maximum(problem: Problem, timeout: float) -> tuple[Maximum | None, Optimum | None]:
    return _attempt(_solved, (problem,), timeout, (None, None))


def exact_mass(
    density: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], mass: sp.Expr, timeout: float
) -> sp.Expr | None:
    """The integral as a formula that agrees with the number `mass`."""
    return _attempt(_mass, (density, x, dict(values), ends, mass), timeout, None)


def shortened(expr: sp.Expr, values: Values, timeout: float) -> sp.Expr:
    """The shortest of a few equal forms."""
    return _attempt(_shortest, (expr, dict(values)), timeout, expr)


def _attempt(work: Callable[..., Any], arguments: tuple[Any, ...], timeout: float, otherwise: Any) -> Any:
    try:
        return worker.run(work, arguments, timeout)
    except Exception:  # SymPy fails in many ways, and the numerical result stands without it
        return otherwise


def _shortest(expr: sp.Expr, values: Values) -> sp.Expr:
    signs = signed(values)
    simple = sp.simplify(expr.xreplace(signs))
    return shortest(sp.expand(simple), simple, expr).xreplace({new: old for old, new in signs.items()})


def _agrees(expr: sp.Expr, values: Values, log: float) -> bool:
    value = value_at(expr, values)
    return bool(value.is_positive and value.is_finite and abs(sp.log(value) - log) < 1e-7)


def _mass(density: sp.Expr, x: sp.Symbol, values: Values, ends: tuple[sp.Expr, ...], mass: sp.Expr) -> sp.Expr | None:
    signs = signed(values) | {x: sp.Dummy(real=True)}
    found = sp.integrate(density.xreplace(signs), (signs[x], *(end.xreplace(signs) for end in ends)), conds="none")
    found = sp.simplify(found)
    found = (sp.expand_log(found, factor=True) if found.is_number else found).xreplace(
        {new: old for old, new in signs.items()}
    )
    usable = not found.has(sp.Integral, sp.meijerg, sp.hyper, sp.Piecewise) and sp.count_ops(found) < _LONGEST
    return found if usable and _agrees(found, values, sp.log(mass)) else None


def _renamed(record: Any, names: dict[sp.Symbol, sp.Symbol]) -> Any:
    """Every formula in a record, in other symbols and otherwise as it stands."""
    if isinstance(record, Problem | Maximum | Optimum):
        return replace(record, **{f.name: _renamed(getattr(record, f.name), names) for f in fields(record)})
    if isinstance(record, dict):
        return {names[symbol]: value for symbol, value in record.items()}
    if isinstance(record, tuple):
        return tuple(_renamed(part, names) for part in record)
    return record.xreplace(names) if isinstance(record, sp.Basic) else record


def _solved(given: Problem) -> tuple[Maximum | None, Optimum | None]:
    start = value_at(given.ends[0], given.values)
    signs = signed(given.values) | {given.x: sp.Dummy("x", **{"positive" if start.is_nonnegative else "real": True})}
    problem = _renamed(replace(given, where=()), signs)
    plain = {new: old for old, new in signs.items()}
    maximum = _maximum(problem)
    optimum = _optimum(problem, maximum) if problem.free else None
    maximum, optimum = _renamed((maximum, optimum), plain)
    return maximum and _with_its_needs(given, maximum), optimum


def _maximum(problem: Problem) -> Maximum | None:
    x, values, point = problem.x, problem.values, problem.typical
    ratio = neat(problem.ratio, x, point)
    branch = _branch(ratio, x, values, problem.near)
    for place, derivative, of_logarithm in _candidates(ratio, branch, problem):
        value = sp.nan if place.is_infinite else (ratio if derivative is None else branch).subs(x, place)
        if isinstance(value, sp.Piecewise) or not _agrees(value, values, problem.log):
            value = sp.nan
            if derivative is None and _is_near(place, problem):
                value = sp.limit(branch, x, place, "+" if value_at(place, values) < problem.near else "-")
        if _agrees(value, values, problem.log) and sp.count_ops(value) < _LONGEST:
            value = neat_constant(value, x, point)
            chance = as_least(over_its_value(ratio, x, place, value, point), list(map(problem.point, problem.probes)))
            return Maximum(ratio, facing(place, point), value, chance, derivative, of_logarithm)
    return None


def _branch(expr: sp.Expr, x: sp.Symbol, values: Values, near: float) -> sp.Expr:
    """The smooth formula that holds at `near`."""
    point = {**values, x: sp.Rational(near)}
    expr = expr.replace(lambda part: isinstance(part, sp.Min | sp.Max), lambda part: part.rewrite(sp.Piecewise))
    expr = expr.replace(sp.Abs, lambda arg: -arg if value_at(arg, point).is_negative else arg)
    return expr.replace(sp.Piecewise, lambda *pairs: next((e for e, test in pairs if test.xreplace(point)), sp.S.Zero))


def _is_near(place: sp.Expr, problem: Problem) -> bool:
    if place.is_infinite:
        return bool(place * problem.near > 0) if problem.near else False
    value = value_at(place, problem.values)
    return bool(value.is_real and abs(value - problem.near) <= 1e-2 * (1 + abs(problem.near)))


def _candidates(ratio: sp.Expr, branch: sp.Expr, problem: Problem) -> Iterator[tuple[sp.Expr, sp.Expr | None, bool]]:
    """Ends and kinks; turning points near the numerical maximum, with the slope that vanishes there; infinite ends."""
    x, ends = problem.x, problem.ends
    if not ratio.has(x):
        yield next((end for end in ends if not end.is_infinite), sp.S.Zero), None, False
    kinks = [test.lhs - test.rhs for test in ratio.atoms(sp.Rel)] + [part.args[0] for part in ratio.atoms(sp.Abs)]
    kinks += [part.args[0] - part.args[1] for part in ratio.atoms(sp.Min, sp.Max)]
    corners = {*ends, *(root for kink in kinks if kink.is_polynomial(x) for root in sp.solve(kink, x))}
    finite = [place for place in corners if not place.is_infinite and value_at(place, problem.values).is_real]
    for place in sorted(finite, key=lambda place: abs(value_at(place, problem.values) - problem.near)):
        if _is_near(place, problem) or not branch.has(x):
            yield place, None, False
    if len(ends) > 1:  # otherwise these are whole numbers, which have no slope
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(branch) if factor.has(x)]
        of_logarithm = not all(power.is_Integer and power > 0 for _, power in powers) and len(powers) > 1
        of_logarithm |= any(power.free_symbols for _, power in powers)
        derivative = _log_slope(branch, x) if of_logarithm else facing(sp.factor(slope(branch, x)), problem.typical)
        yield from ((root, derivative, of_logarithm) for root in _roots(derivative, x) if _is_near(root, problem))
    yield from ((place, None, False) for place in ends if place.is_infinite and _is_near(place, problem))


def _log_slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(expr) if factor.has(x))
    terms = (slope(power * sp.log(base), x) for base, power in powers)
    return sp.Add(*(shortest(sp.expand(term), term) for term in terms))


def _roots(expr: sp.Expr, x: sp.Symbol) -> list[sp.Expr]:
    top = sp.numer(sp.together(expr))
    if top.has(x) and not (top.is_polynomial(x) and sp.degree(top, x) > 2 and top.free_symbols != {x}):
        with suppress(NotImplementedError):
            return [shortest(root, sp.factor(root)) for root in sp.solve(top, x, cubics=False, quartics=False)]
    return []


def _optimum(problem: Problem, maximum: Maximum | None) -> Optimum | None:
    """By the slope of the maximum in the free parameter; or else at its value, if that is an exact number."""
    assert problem.free is not None
    free, chosen = problem.free, problem.values[problem.free]
    others = {symbol: value for symbol, value in problem.values.items() if symbol != free}
    derivative = None if maximum is None or len(problem.ends) == 1 else _log_slope(maximum.value, free)
    roots = [] if derivative is None else _roots(derivative, free)
    best = next((root for root in roots if abs(value_at(root, others) / chosen - 1).evalf() < 1e-6), None)
    if best is None and (chosen.q > 1000 or problem.ratio.has(*others)):
        return None
    derivative, best = (None, chosen) if best is None else (derivative, best)
    if maximum is None or derivative is None:
        found = _maximum(replace(problem, ratio=problem.ratio.subs(free, best), values=others, free=None))
        return None if found is None else Optimum(None, best, found)
    x, point = problem.x, problem.typical
    ratio, at = neat(maximum.ratio.subs(free, best), x, point), sp.simplify(maximum.at.subs(free, best))
    value = neat_constant(maximum.value.subs(free, best), x, point)
    chance = shortest(over_its_value(ratio, x, at, value, point), maximum.chance.xreplace({free: best}))
    chance = with_surds_added(chance, x)
    return Optimum(
        sp.Add(*(facing(term, point) for term in sp.Add.make_args(derivative))), best, Maximum(ratio, at, value, chance)
    )


def _with_its_needs(problem: Problem, maximum: Maximum) -> Maximum:
    """What keeps a turning point a summit within the support. Other values then try whether that is enough."""
    used = sp.Tuple(maximum.ratio, *problem.ends).free_symbols
    values = {symbol: value for symbol, value in problem.values.items() if symbol in used}
    if not values or not maximum.ratio.has(problem.x):
        return maximum
    if len(problem.ends) == 1:  # a whole number that the numerics named
        return replace(maximum, general=False)
    positive = [symbol > 0 for symbol, value in values.items() if value.is_positive]
    known = [*(test for test in problem.where if test.free_symbols <= values.keys()), *positive]
    facts = Facts(values, known)
    try:
        with mp.workdps(DIGITS):
            if maximum.slope is not None:
                for end in (end for end in problem.ends if not end.is_infinite):
                    facts.sign(sp.factor(maximum.at - end))
                facts.sign(sp.factor(maximum.slope.diff(problem.x).subs(problem.x, maximum.at)))
            needs = facts.assumptions()
            general = all(_is_highest(problem, maximum, other) for other in other_values(values, [*known, *needs], 0))
    except (NoRule, SpecialValue):
        return replace(maximum, general=False)
    return replace(maximum, needs=needs, general=general)


def _is_highest(problem: Problem, maximum: Maximum, other: Values) -> bool:
    values = {symbol: sp.Rational(value) for symbol, value in other.items()}
    top, (low, high) = value_at(maximum.value, values), (float(end.xreplace(values)) for end in problem.ends)
    places = [scale * x for x in problem.probes[::3] for scale in (1, 10) if low < scale * x < high]
    heights = (value_at(maximum.ratio, {**values, problem.x: sp.Rational(x)}) for x in places)
    return bool(top.is_positive) and not any((height - top * (1 + 1e-9)).is_positive for height in heights)
