"""Limits at the ends of a range. SymPy's own cannot compare symbolic exponents, so it is asked last."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

import mpmath as mp
import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule, Point, Undefined, simple_fraction, value

_INFINITE = (sp.oo, -sp.oo)


@dataclass(frozen=True, eq=False)
class Span:
    """A variable's interval, with sample points in it."""

    facts: Facts
    var: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    points: tuple[Point, ...]  # in rising order of the variable
    exact_ends: bool = True  # False when only the points are known, so that nothing can be proved
    cache: dict = field(default_factory=dict)


def limit(expr: sp.Expr, on: Span, end: int) -> sp.Expr:
    """The limit at the low end (0) or the high end (-1), from inside."""
    if not expr.has(on.var):
        return expr
    key = ("limit", expr, end)
    if key not in on.cache:
        on.cache[key] = None  # stays if it fails, and stops a rule from coming back to the same question
        on.cache[key] = _Approach(on, end).limit(expr)
    if on.cache[key] is None:
        raise NoRule("A limit was not found.")
    return on.cache[key]


class _Approach:
    def __init__(self, on: Span, end: int) -> None:
        self.on, self.end, self.facts, self.var = on, end, on.facts, on.var
        self.place = on.high if end else on.low
        self.inwards = -1 if end else 1

    def limit(self, expr: sp.Expr) -> sp.Expr:
        if expr == self.var:
            return self.place
        if expr.is_Pow and expr.exp.has(self.var):
            return sp.exp(limit(expr.exp * sp.log(expr.base), self.on, self.end))
        if not (expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function):
            raise NoRule("A limit was not found.")
        if expr.is_Add and self.place in _INFINITE and expr.count(self.var) > 1 and expr.is_polynomial(self.var):
            with suppress(NoRule):  # the lower terms need no assumption
                return self._from_leading_term(expr)
        args = [limit(arg, self.on, self.end) for arg in expr.args]
        infinite = [arg for arg in args if arg in _INFINITE]
        if expr.is_Add and infinite:
            return infinite[0] if len(set(infinite)) == 1 else self._indeterminate(expr)
        if expr.is_Mul and infinite:
            return self._indeterminate(expr) if 0 in args else sp.Mul(*map(self.facts.sign, args)) * sp.oo
        if expr.is_Pow and (args[0] == 0 or infinite):
            grows = (self.facts.sign(expr.exp) > 0) == bool(infinite)
            return self._infinity(expr) if grows else sp.S.Zero
        if isinstance(expr, sp.tan | sp.cot | sp.sin | sp.cos) and not infinite:
            turns = self.facts.as_number(args[0] / sp.pi)
            args = args if turns is None else [turns * sp.pi]
        if isinstance(expr, sp.lowergamma | sp.uppergamma) and args[1] in (0, sp.oo) and self.facts.sign(args[0]) > 0:
            return sp.gamma(args[0]) if (args[1] == 0) == isinstance(expr, sp.uppergamma) else sp.S.Zero
        result = expr.func(*args)
        if result.has(sp.zoo):
            return -sp.oo if isinstance(expr, sp.log) else self._infinity(expr)
        if result not in _INFINITE and result.has(sp.nan, sp.AccumBounds, *_INFINITE):
            return self._indeterminate(expr)
        number = None if result.is_Atom else self.facts.as_number(result)
        return result if number is None else number

    def _infinity(self, expr: sp.Expr) -> sp.Expr:
        return sp.oo if value(expr, self.on.points[self.end]) > 0 else -sp.oo

    def _indeterminate(self, expr: sp.Expr) -> sp.Expr:
        with suppress(NoRule):
            return self._from_leading_term(expr)
        terms = [term.as_independent(self.var, as_Add=False) for term in expr.args if expr.is_Add]
        growing = [(k, part) for k, part in terms if limit(part, self.on, self.end) in _INFINITE]
        if growing and all(isinstance(part, sp.log) for _, part in growing):
            scale = growing[0][0]
            joined = sp.Mul(*(part.args[0] ** (k / scale) for k, part in growing))
            rest = expr - sp.Add(*(k * part for k, part in growing))
            return limit(scale * sp.log(joined, evaluate=False) + rest, self.on, self.end)
        with suppress(NoRule):
            return self._from_values(expr)
        return self._from_sympy(expr)

    def _from_leading_term(self, expr: sp.Expr) -> sp.Expr:
        coefficient, power = self._leading_term(expr)
        order = self.facts.sign(sp.expand(power))
        return sp.S.Zero if order > 0 else coefficient if order == 0 else self.facts.sign(coefficient) * sp.oo

    def _leading_term(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """(c, p) with expr ~ c h^p, as the distance h from the end (or the reciprocal of the variable) falls to 0."""
        if not expr.has(self.var):
            return expr, sp.S.Zero
        if expr == self.var and self.place in _INFINITE:
            return sp.S(-self.inwards), sp.S.NegativeOne
        if expr.is_Mul:
            terms = [self._leading_term(factor) for factor in expr.args]
            return sp.Mul(*(c for c, _ in terms)), sp.Add(*(p for _, p in terms))
        if expr.is_Pow and not expr.exp.has(self.var):
            coefficient, power = self._leading_term(expr.base)
            return coefficient**expr.exp, power * expr.exp
        if expr.is_Add:
            terms = [self._leading_term(term) for term in expr.args]
            least = min((p for _, p in terms), key=self.facts.number)
            total = sp.Add(*(c for c, p in terms if self.facts.sign(sp.expand(p - least)) == 0))
            if not self.facts.is_zero(total):
                return total, least
        elif (level := limit(expr, self.on, self.end)) != 0 and level not in _INFINITE:
            return level, sp.S.Zero
        if self.place not in _INFINITE and expr.xreplace({self.var: self.place}).is_finite is not False:
            slope = expr.diff(self.var).xreplace({self.var: self.place})
            if not slope.has(sp.nan, sp.zoo, *_INFINITE) and mp.isfinite(size := self.facts.number(slope)) and size:
                return slope * self.inwards, sp.S.One
        raise NoRule("A limit has no leading power.")

    def _from_values(self, expr: sp.Expr) -> sp.Expr:
        """0, an infinity or a simple fraction, where an exponential outruns a power or a power a logarithm."""
        with mp.workdps(250):
            place = value(self.place, dict(self.facts.nudged))
            reach = abs(self.on.points[-1][self.var] - self.on.points[0][self.var])
            far = self.place in _INFINITE
            start = self.on.points[self.end][self.var] if far else place
            seen = []
            for k in (1, 3, 8, 20, 50):
                x = start + self.inwards * reach * (-(mp.mpf(10) ** k) if far else mp.mpf(10) ** -k)
                with suppress(Undefined):
                    seen.append(value(expr, {**self.facts.nudged, self.var: x}))
        sizes = [abs(v) for v in seen]
        if len(seen) > 1 and (sizes[-1] == 0 or (sizes[-1] < 1e-6 * max(sizes) and sizes[-1] < sizes[-2])):
            return sp.S.Zero
        grows = len(seen) > 1 and sizes[-1] > 20 * sizes[0] and all(a <= b for a, b in pairwise(sizes[1:]))
        if grows and sizes[-1] >= 1.5 * sizes[-2]:
            return sp.oo if seen[-1] > 0 else -sp.oo
        if seen and (fraction := simple_fraction(seen[-1])) is not None:
            return fraction
        raise NoRule("A limit was not found.")

    def _from_sympy(self, expr: sp.Expr) -> sp.Expr:
        if not self.facts.use_sympy:
            raise NoRule("A limit was not found.")
        symbols = (expr.free_symbols | self.place.free_symbols) - {self.var}
        signed = {s: self.facts.sign(s) * sp.Dummy(positive=True) for s in symbols}
        back = {d.as_coeff_Mul()[1]: s * d.as_coeff_Mul()[0] for s, d in signed.items()}
        try:
            result = sp.limit(expr.xreplace(signed), self.var, self.place.xreplace(signed), "-" if self.end else "+")
        except (NotImplementedError, ValueError, TypeError, sp.PoleError):
            raise NoRule("A limit was not found.") from None
        if result not in _INFINITE and result.has(sp.Limit, sp.AccumBounds, sp.nan, sp.zoo, *_INFINITE):
            raise NoRule("A limit was not found.")
        return result.xreplace(back)
