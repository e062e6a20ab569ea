"""The values that guide a derivation: trial ones where none is given, and special ones that need their own case."""

import random
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.formula.functions import RECORDS
from autovariate.model.base import given_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.symbolic.algebra.facts import Facts, SpecialValue
from autovariate.symbolic.algebra.numbers import NoRule, holds, value
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.pieces import Piece, split
from autovariate.symbolic.steps import Step
from autovariate.symbolic.verification import shown


@dataclass(frozen=True)
class Case:
    dist: Distribution  # with any special values put in
    values: dict[sp.Symbol, sp.Expr]  # of the parameters that are left
    assumptions: tuple[Boolean, ...] = ()
    steps: tuple[Step, ...] = ()

    def where_zero(self, expr: sp.Expr) -> "Case":
        """The special case expr = 0."""
        symbols = sorted(expr.free_symbols & self.values.keys(), key=str)
        if not symbols:
            raise NoRule("The formula is singular at these values of the parameters.")
        for symbol in reversed(symbols):
            line = sp.numer(sp.together(expr)).as_poly(symbol)
            if line is not None and line.degree() == 1 and Facts(self.values).peek(line.LC()):
                return self._fixing(symbol, sp.factor(-line.TC() / line.LC()), "The general formula fails when ")
        symbol = min(symbols, key=lambda s: sp.denom(self.values[s]))
        return self._fixing(symbol, self.values[symbol], "The general formula fails when ")

    def with_exponents_fixed(self) -> "Case | None":
        """The case where exponents such as n = 3 or 1/2 keep their values, which may have a formula of its own."""
        powers = [p for p in self.dist.formula.atoms(sp.Pow) if p.base.has(self.dist.var)]
        symbols = {symbol for power in powers for symbol in power.exp.free_symbols} & self.values.keys()
        plain = [s for s in sorted(symbols, key=str) if (2 * self.values[s]).is_Integer and abs(self.values[s]) <= 6]
        hopeless = {type(call) for call in self.dist.formula.atoms(sp.Function) if call.has(self.dist.var)}
        if not plain or hopeless & {record.sympy for record in RECORDS.values() if record.resists_cases}:
            return None
        case = self
        with suppress(NoRule):
            for symbol in plain:
                case = case._fixing(symbol, self.values[symbol], "No general formula was found, but here ")
            return case
        return None

    def _fixing(self, symbol: sp.Symbol, number: sp.Expr, why: str) -> "Case":
        dist = self.dist
        if number.is_Rational and max(abs(number.p), number.q) > 10**6 and _is_exponent(symbol, dist.formula):
            raise NoRule("The formula is singular at these values of the parameters.")
        formula = dist.formula.subs(symbol, number)
        if formula.has(sp.nan, sp.zoo):
            formula = _limit(dist.formula, symbol, number)
        support = tuple(end.subs(symbol, number) for end in dist.support)
        support = tuple(side * sp.oo if end.has(sp.zoo) else end for end, side in zip(support, (-1, 1), strict=True))
        where = [test.subs(symbol, number) for test in dist.where]
        test = sp.Eq(symbol, shown(number), evaluate=False)
        step = Step("Put in the value", (why, test, f". The {dist.form} is then ", formula, "."))
        earlier = self.steps[0].children if self.steps else ()
        return Case(
            with_fields(dist, formula=formula, support=support, where=tuple(t for t in where if t is not sp.true)),
            {other: given for other, given in self.values.items() if other != symbol},
            (*self.assumptions, test),
            (Step("Treat the special case", children=(*earlier, step)),),
        )


def _is_exponent(symbol: sp.Symbol, expr: sp.Expr) -> bool:
    return any(power.exp.has(symbol) for power in expr.atoms(sp.Pow))


def _limit(formula: sp.Expr, symbol: sp.Symbol, number: sp.Expr) -> sp.Expr:
    """The formula's limit, taken innermost power first, as (1 + k x)**(-1/k) tends to exp(-x)."""

    def inner(expr: sp.Basic) -> sp.Basic:
        if not (plain := expr.subs(symbol, number)).has(sp.nan, sp.zoo):
            return plain
        parts = [inner(arg) if arg.has(symbol) else arg for arg in expr.args]
        finite = not sp.Tuple(*parts).has(sp.nan, sp.zoo, sp.oo, -sp.oo)
        if finite and not (plain := expr.func(*parts)).has(sp.nan, sp.zoo):
            return plain
        with suppress(NotImplementedError, ValueError, TypeError, sp.PoleError):
            if expr.is_Pow and expr.exp.has(symbol):
                return sp.exp(sp.limit(expr.exp * sp.log(expr.base), symbol, number))
            return sp.limit(expr, symbol, number) if not (expr.is_Pow or expr.is_Add) else sp.nan
        return sp.nan

    result = inner(formula)
    if result.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.Limit):
        raise NoRule("The formula is singular at these values of the parameters.")
    return result


def in_the_limit(dist: Distribution) -> Distribution:
    """`dist` with its limit for a formula wherever it divides by a parameter that is zero. Run it in the worker."""
    case = Case(dist, given_values(dist))
    for symbol in vanishing_divisors(dist):
        case = case.where_zero(symbol)
    return case.dist


def vanishing_divisors(dist: Distribution) -> list[sp.Symbol]:
    """The parameters that the formula divides by, outside any Piecewise, although they are zero."""
    smooth = dist.formula.xreplace({branches: sp.Dummy() for branches in dist.formula.atoms(sp.Piecewise)})
    divisors = {power.base for power in smooth.atoms(sp.Pow) if power.base.is_Symbol and power.exp.is_negative}
    return sorted((symbol for symbol in divisors if dist.params.get(symbol.name) == 0), key=str)


def trial_cases(dist: Distribution) -> Iterator[Case]:
    """The given values, or a few sets of trial values for those that are missing, the likeliest first."""
    given = given_values(dist)
    used = sp.Tuple(dist.formula, *dist.support, *dist.where).free_symbols - {dist.var}
    given = {symbol: number for symbol, number in given.items() if symbol in used}
    missing = sorted(used - given.keys(), key=str)
    if not missing:
        yield Case(dist, given)
        return
    scored = []
    for values in _trial_values(dist, given, missing):
        with suppress(NoRule, SpecialValue):
            scored.append((_pieces_if_valid(dist, values), values))
        if len(scored) == (12 if dist.formula.has(sp.Piecewise, sp.Abs, sp.Min, sp.Max) else 4):
            break
    for _, values in sorted(scored, key=lambda pair: -pair[0])[:4]:
        yield Case(dist, values)


def _trial_values(
    dist: Distribution, given: dict[sp.Symbol, sp.Expr], missing: list[sp.Symbol]
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Positive and in alphabetical order at first, as a reader expects; then more and more widely spread."""
    generator = random.Random(0)
    equations = [test for test in dist.where if isinstance(test, sp.Eq) and not test.has(sp.floor)]
    counts = {s for test in dist.where if test.has(sp.floor) for s in test.free_symbols}
    counts |= sp.Tuple(*dist.support).free_symbols if dist.discrete else set()
    solved = sp.solve(equations, missing, dict=True)[:1] if equations else []
    for attempt in range(600):
        values = dict(given)
        for i, symbol in enumerate(missing):
            size = generator.uniform(-1, 1) * (0.7 if attempt < 100 else 1 + attempt / 100)
            sign = generator.choice((1, -1)) if attempt > 60 and attempt % 2 else 1
            guess = 1.37 + 0.92 * i if attempt == 0 else sign * 10**size
            values[symbol] = sp.Integer(round(4 * guess)) if symbol in counts else sp.Rational(f"{guess:.3g}")
        values |= {symbol: rule.xreplace(values) for rules in solved for symbol, rule in rules.items()}
        with suppress(NoRule):
            point = {symbol: value(number, {}) for symbol, number in values.items()}
            if all(holds(test, point) for test in dist.where) and holds(sp.Lt(*dist.support, evaluate=False), point):
                yield values


def _pieces_if_valid(dist: Distribution, values: dict[sp.Symbol, sp.Expr]) -> int:
    facts = Facts(values)
    pieces = split(Piece(*dist.support, dist.formula), dist.var, facts)
    for low, high, formula in pieces:
        if dist.form in ("cdf", "sf"):
            formula = formula.diff(dist.var) * (1 if dist.form == "cdf" else -1)
        on = Range.between(facts, dist.var, low, high)
        if dist.form != "logpdf" and formula != 0 and on.sign(formula) <= 0:
            raise NoRule("The formula is not positive on its support.")
    return len(pieces)
