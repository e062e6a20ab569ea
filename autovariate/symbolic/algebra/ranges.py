"""A variable's interval, with sample points in it at which signs and identities are seen."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import mpmath as mp
import sympy as sp
from mpmath import mpf

from autovariate.symbolic.algebra import limits
from autovariate.symbolic.algebra.facts import ALWAYS_POSITIVE, SIGN_OF_ARGUMENT, Facts
from autovariate.symbolic.algebra.numbers import NoRule, Undefined, close, hides_a_part, value

_LEVELS = (0.004, 0.11, 0.32, 0.54, 0.73, 0.91, 0.997)  # shares of the mass, clear of any symmetry
# Where a wave changes sign: one such angle, and their spacing.
_ZEROS = {sp.sin: (0, sp.pi), sp.cos: (sp.pi / 2, sp.pi), sp.tan: (0, sp.pi / 2), sp.cot: (0, sp.pi / 2)}


class Cut(Exception):
    """No one formula serves the whole range: it must be cut at `at`."""

    def __init__(self, at: sp.Expr, why: str) -> None:
        self.at, self.why = at, why


class Range(limits.Span):
    @classmethod
    def between(
        cls, facts: Facts, var: sp.Symbol, low: sp.Expr, high: sp.Expr, density: sp.Expr | None = None
    ) -> "Range":
        """The points lie where `density` has its mass."""
        places = ladder(facts, low, high)
        if density is None:
            places = [places[int(level * len(places))] for level in _LEVELS]
        else:
            places = _in_the_bulk(places, lambda x: abs(value(density, {**facts.nudged, var: x})))
        return cls(facts, var, low, high, tuple({**facts.nudged, var: x} for x in places))

    def values(self, expr: sp.Expr) -> list[mpf]:
        return [value(expr, point) for point in self.points]

    def inner_values(self, expr: sp.Expr) -> list[mpf]:
        """Enough values to test a relation with two unknown constants."""
        return [value(expr, point) for point in self.points[1:5]]

    def is_constant(self, expr: sp.Expr) -> bool:
        first, *rest = self.inner_values(expr)
        return all(close(first, other) for other in rest) and not self.hides_a_part(expr)

    def hides_a_part(self, expr: sp.Expr) -> bool:
        """If it does, its values here say nothing of that part, which may hold a second mode."""
        if ("hides", expr) not in self.cache:
            self.cache["hides", expr] = sum(hides_a_part(expr, point) for point in self.points[1:5]) > 1
        return self.cache["hides", expr]

    def agree(self, a: sp.Expr, b: sp.Expr) -> bool:
        try:
            return all(close(value(a, point), value(b, point), 1e-20) for point in self.points)
        except Undefined:
            return False

    def peek(self, expr: sp.Expr) -> int:
        """The sign at every point, or 0 if it varies. Nothing is recorded."""
        signs = {int(mp.sign(v)) for v in self.values(expr)} - {0}
        return signs.pop() if len(signs) == 1 else 0

    def trend(self, expr: sp.Expr) -> int:
        """1 if `expr` rises from point to point, -1 if it falls, and otherwise 0."""
        signs = {int(mp.sign(b - a)) for a, b in pairwise(self.values(expr))}
        return signs.pop() if len(signs) == 1 else 0

    def sign(self, expr: sp.Expr) -> int:
        """The sign throughout the range, or 0 if it varies. What that needs of the parameters is recorded."""
        if expr.free_symbols <= set(self.facts.parameters):
            return self.facts.sign(expr)
        if not expr.has(self.var):
            return self.peek(expr)
        if ("sign", expr) not in self.cache:
            self.cache["sign", expr] = self._sign(expr) if self.exact_ends else self.peek(expr)
        return self.cache["sign", expr]

    def _sign(self, expr: sp.Expr) -> int:
        if isinstance(expr, ALWAYS_POSITIVE) or (expr.is_Pow and expr.exp.is_even):
            return 1
        sign = self.peek(expr)
        if not sign:
            return 0
        if expr.is_Mul:
            return sign if all([self.sign(factor) for factor in expr.args]) or len(expr.args) > 2 else 0  # noqa: C419
        if expr.is_Pow or isinstance(expr, SIGN_OF_ARGUMENT):
            return sign if self.sign(expr.args[0]) else 0
        if isinstance(expr, sp.log):
            return self.sign(expr.args[0] - 1)
        if expr.func in _ZEROS:
            first, spacing = _ZEROS[expr.func]
            past = expr.args[0] - first - spacing * int(mp.floor(self.values((expr.args[0] - first) / spacing)[3]))
            return sign if self.sign(past) > 0 and self.sign(spacing - past) > 0 else 0
        if not (expr.is_Add or expr.is_Symbol):
            return sign
        if expr.count(self.var) > 1 or not self.trend(expr):
            centred = any(term.has(self.var**2) for term in expr.args) and self.low is not sp.S.Zero
            if not (centred and expr.count(self.var) > 1) and all(self.peek(term) == sign for term in expr.args):
                return sign if all([self.sign(term) for term in expr.args]) or self._ends_keep(expr, sign) else 0  # noqa: C419
            self._note_turning_point(expr * sign)
        return sign if self._ends_keep(expr, sign) else 0

    def _ends_keep(self, expr: sp.Expr, sign: int) -> bool:
        with suppress(NoRule):
            return all(self.facts.not_negative(sign * end) for end in self.ends(expr))
        return True

    def _note_turning_point(self, expr: sp.Expr) -> None:
        """A quadratic or a wave that stays positive at its lowest point is assumed to go on doing so."""
        waves = [wave for wave in expr.atoms(sp.sin, sp.cos) if wave.has(self.var)]
        lowest = [expr.xreplace({waves[0]: sp.S(level)}) for level in (-1, 1)] if len(waves) == 1 else []
        poly = expr.as_poly(self.var)
        if poly is not None and poly.degree() == 2 and self.facts.peek(poly.LC()) > 0:
            a, b, c = poly.all_coeffs()
            lowest = [sp.expand(4 * a * c - b**2)] if self.contains(-b / (2 * a)) else []
        for level in lowest:
            if not level.has(self.var):
                self.facts.not_negative(level)

    def contains(self, place: sp.Expr) -> bool:
        """Whether `place` is strictly inside at the given values. Nothing is recorded."""
        return self.facts.peek(place - self.low) > 0 and self.facts.peek(self.high - place) > 0

    def ends(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The limits of `expr` at the low end and at the high end."""
        return limits.limit(expr, self, 0), limits.limit(expr, self, -1)

    def image(self, expr: sp.Expr, symbol: sp.Symbol) -> "Range":
        """The range of `symbol` = `expr`, which must be monotone."""
        trend = self.trend(expr)
        if not trend:
            raise NoRule("A substitution is not monotone on the piece.")
        points = tuple({**point, symbol: value(expr, point)} for point in self.points)[::trend]
        if self.exact_ends:
            with suppress(NoRule):
                low, high = self.ends(expr)[::trend]
                if not self.facts.number(low) <= points[0][symbol] <= points[-1][symbol] <= self.facts.number(high):
                    raise NoRule("A substitution turns back near an end.")
                return Range(self.facts, symbol, low, high, points)
        return Range(self.facts, symbol, -sp.oo, sp.oo, points, exact_ends=False)

    def knowing(self, symbol: sp.Symbol, expr: sp.Expr) -> "Range":
        """The same range, where `symbol` has the value of `expr` at each point."""
        points = tuple({k: v for k, v in p.items() if k.is_Symbol} | {symbol: value(expr, p)} for p in self.points)
        return replace(self, points=points)


def ladder(facts: Facts, low: sp.Expr, high: sp.Expr) -> list[mpf]:
    """Places in an interval, at every scale that its ends and the parameters suggest."""
    a, b = facts.number(low), facts.number(high)
    odd = 1 + mp.euler / 10
    if mp.isfinite(b - a):
        shares = [odd / 4**k for k in (2, 3, 5, 8)] + [odd * k / 16 for k in range(2, 8)]
        return sorted([a + (b - a) * s for s in shares] + [b - (b - a) * s / odd**0.5 for s in shares])
    sizes = {abs(p) for p in facts.nudged.values()}
    powers = {k for size in sizes for m in (mp.mag(size), -mp.mag(size)) for k in (m - 2, m, m + 2)}
    steps = [odd * mpf(2) ** k for k in {k - k % 2 for k in powers} | set(range(-8, 12, 2))]
    if mp.isfinite(a) or mp.isfinite(b):
        return sorted(a + step if mp.isfinite(a) else b - step for step in steps)
    return sorted([*steps, *(-step * odd for step in steps)])


def _in_the_bulk(places: Iterable[mpf], density: Callable[[mpf], mpf]) -> list[mpf]:
    """Rough quantiles, from the trapezium rule on cells that are halved where the density is highest."""
    heights = {}
    for x in places:
        with suppress(Undefined):
            if mp.isfinite(height := density(x)):
                heights[x] = height
    if len(heights) < 5:
        raise Undefined("The formula is not real on the support.")
    for _ in range(150):
        cells = [((b - a) * (heights[a] + heights[b]), a, b) for a, b in pairwise(sorted(heights))]
        total, (most, a, b) = sum(cell[0] for cell in cells), max(cells)
        if most <= total / 5:
            break
        heights[(a + b) / 2] = density((a + b) / 2)
    if not total:
        raise NoRule("The formula is zero at every point that was tried.")
    return _quantiles(heights)


def _quantiles(heights: dict[mpf, mpf]) -> list[mpf]:
    """The density is taken as exponential in each cell, so that no point lands far out in a steep tail."""
    cells, floor = [], max(heights.values()) / mpf(10) ** 5000
    for a, b in pairwise(sorted(heights)):
        left, right = max(heights[a], floor), max(heights[b], floor)
        growth = mp.log(right / left)
        growth = growth if abs(growth) > 1e-9 else mpf(1e-9)
        cells.append((a, b, growth, (b - a) * left * mp.expm1(growth) / growth))
    found, below, total = [], 0, sum(cell[-1] for cell in cells)
    for a, b, growth, mass in cells:
        shares = [(q * total - below) / mass for q in _LEVELS if below <= q * total < below + mass]
        found += [a + (b - a) * mp.log1p(share * mp.expm1(growth)) / growth for share in shares]
        below += mass
    return found
