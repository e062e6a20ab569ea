"""Whether a formula is continuous and strictly monotone on an interval, proved one operation at a time."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import sympy as sp

from autovariate.laws.formula_parts import point_between
from autovariate.model.values import number_at
from autovariate.numeric.law import Law

Undo = Callable[[sp.Expr], sp.Expr]

_MAX_DEGREE = 24
_LINE, _HALF_LINE, _UNIT = (-sp.oo, sp.oo), (sp.S.Zero, sp.oo), (-sp.S.One, sp.S.One)
# Function to the interval on which it is monotone, whether it rises there, and its inverse.
_MONOTONE: dict[type, tuple[tuple[sp.Expr, sp.Expr], bool, Undo]] = {
    sp.exp: (_LINE, True, sp.log),
    sp.log: (_HALF_LINE, True, sp.exp),
    sp.sinh: (_LINE, True, sp.asinh),
    sp.asinh: (_LINE, True, sp.sinh),
    sp.cosh: (_HALF_LINE, True, sp.acosh),
    sp.tanh: (_LINE, True, sp.atanh),
    sp.atanh: (_UNIT, True, sp.tanh),
    sp.tan: ((-sp.pi / 2, sp.pi / 2), True, sp.atan),
    sp.atan: (_LINE, True, sp.tan),
    sp.sin: ((-sp.pi / 2, sp.pi / 2), True, sp.asin),
    sp.asin: (_UNIT, True, sp.sin),
    sp.cos: ((sp.S.Zero, sp.pi), False, sp.acos),
    sp.acos: (_UNIT, False, sp.cos),
    sp.erf: (_LINE, True, sp.erfinv),
    sp.erfinv: (_UNIT, True, sp.erf),
    sp.erfc: (_LINE, False, sp.erfcinv),
}


@dataclass(frozen=True)
class Trend:
    rising: bool
    low: sp.Expr  # the limits of the values
    high: sp.Expr
    undo: Undo | None  # from the value back to the variable

    def then(self, function: Undo, rising: bool, inverse: Undo) -> "Trend":
        low, high = (function(end) for end in ((self.low, self.high) if rising else (self.high, self.low)))
        undo = self.undo
        return Trend(
            self.rising == rising,
            -sp.oo if low is sp.zoo else low,
            sp.oo if high is sp.zoo else high,
            undo and (lambda x: undo(inverse(x))),
        )

    def negated(self) -> "Trend":
        return self.then(lambda v: -v, False, lambda x: -x)


@dataclass(frozen=True)
class Analysis:
    """Of formulas in `y` between `low` and `high`. Every method gives None for "not proved"."""

    y: sp.Symbol
    low: sp.Expr
    high: sp.Expr
    values: Mapping[sp.Symbol, sp.Expr]
    law: Law  # of y

    def number(self, constant: sp.Expr) -> sp.Expr:
        return number_at(constant, self.values, "The constant") if constant.free_symbols else constant

    def trend(self, expr: sp.Expr) -> Trend | None:
        if expr == self.y:
            return Trend(True, self.low, self.high, lambda x: x)
        rules = (expr.is_Add, self._sum), (expr.is_Mul, self._product), (expr.is_Pow, self._power), (True, self._call)
        found = next(rule for applies, rule in rules if applies)(expr)
        return found if found and found.undo else self._rational(expr) or found

    def proved_trend(self, expr: sp.Expr) -> Trend | None:
        try:
            trend = self.trend(expr)
        except TypeError:  # SymPy cannot order two of the constants
            return None
        return trend if trend and trend.low.is_extended_real and trend.high.is_extended_real else None

    def zeros(self, expr: sp.Expr) -> list[sp.Expr] | None:
        """Every place where it may change sign."""
        if parts := self._polynomials(expr):
            return [root for part in parts for root in self._roots(part)]
        if not (trend := self.proved_trend(expr)):
            return None
        if not (trend.low.evalf(40) < -1e-40 and trend.high.evalf(40) > 1e-40):
            return []
        return [number_at(trend.undo(sp.S.Zero), self.values, "The break")] if trend.undo else None

    def _sum(self, expr: sp.Expr) -> Trend | None:
        constant, rest = expr.as_independent(self.y, as_Add=True)
        terms = [trend for term in sp.Add.make_args(rest) if (trend := self.trend(term))]
        if len(terms) < len(sp.Add.make_args(rest)) or len({term.rising for term in terms}) > 1:
            return None
        total = Trend(terms[0].rising, sum(t.low for t in terms), sum(t.high for t in terms), None)
        shift = self.number(constant)
        return (terms[0] if len(terms) == 1 else total).then(lambda v: v + shift, True, lambda x: x - constant)

    def _product(self, expr: sp.Expr) -> Trend | None:
        constant, rest = expr.as_independent(self.y, as_Add=False)
        factors = [trend for factor in sp.Mul.make_args(rest) if (trend := self.trend(factor))]
        scale = self.number(constant)
        if len(factors) < len(sp.Mul.make_args(rest)) or scale == 0:
            return None
        if len(factors) > 1:
            sizes = [factor if factor.low >= 0 else factor.negated() for factor in factors]
            if any(size.low < 0 for size in sizes) or len({size.rising for size in sizes}) > 1:
                return None
            scale *= (-1) ** sum(bool(factor.low < 0) for factor in factors)
            factors = [Trend(sizes[0].rising, sp.prod(s.low for s in sizes), sp.prod(s.high for s in sizes), None)]
        return factors[0].then(lambda v: v * scale, bool(scale > 0), lambda x: x / constant)

    def _power(self, expr: sp.Expr) -> Trend | None:
        base, exponent = expr.args
        if exponent.has(self.y):
            if base.has(self.y) or self.number(base) <= 0 or self.number(base) == 1:
                return None
            inner, rate = self.trend(exponent), sp.log(self.number(base))
            return inner and inner.then(lambda v: sp.exp(v * rate), bool(rate > 0), lambda x: sp.log(x) / sp.log(base))
        inner, power = self.trend(base), self.number(exponent)
        if inner is None or power == 0:
            return None

        def raised(value: sp.Expr) -> sp.Expr:
            return (value if value.is_infinite or (power.is_Integer and abs(power) < 100) else value.evalf(60)) ** power

        if inner.low >= 0:
            return inner.then(raised, bool(power > 0), lambda x: x ** (1 / exponent))
        if power.is_Integer and inner.high <= 0:
            size = inner.negated().then(raised, bool(power > 0), lambda x: x ** (1 / exponent))
            return size.negated() if power % 2 else size
        if power.is_Integer and power > 0 and power % 2:
            return inner.then(raised, True, lambda x: sp.sign(x) * abs(x) ** (1 / exponent))
        return None

    def _call(self, expr: sp.Expr) -> Trend | None:
        if not (isinstance(expr, sp.Abs) or type(expr) in _MONOTONE) or not (inner := self.trend(expr.args[0])):
            return None
        if isinstance(expr, sp.Abs):
            return inner if inner.low >= 0 else inner.negated() if inner.high <= 0 else None
        if isinstance(expr, sp.cosh | sp.cos) and inner.high <= 0:
            inner = inner.negated()
        (low, high), rising, inverse = _MONOTONE[type(expr)]
        return inner.then(expr.func, rising, inverse) if low <= inner.low and inner.high <= high else None

    def _polynomials(self, expr: sp.Expr) -> tuple[sp.Poly, sp.Poly] | None:
        """A rational function's numerator and denominator, with rational coefficients."""
        powers = [self.number(p.exp) for p in expr.atoms(sp.Pow) if not p.exp.has(self.y)]
        if any(abs(power) > _MAX_DEGREE for power in powers) or sp.count_ops(expr) > 40:
            return None
        exact = expr.xreplace(self.values) if all(power.is_Integer for power in powers) else expr
        if exact.free_symbols != {self.y} or not exact.is_rational_function(self.y):
            return None
        top, bottom = (sp.Poly(part, self.y) for part in sp.fraction(sp.together(exact)))
        tame = all(p.domain in (sp.ZZ, sp.QQ) and p.degree() <= _MAX_DEGREE for p in (top, bottom))
        return (top, bottom) if tame else None

    def _roots(self, polynomial: sp.Poly) -> list[sp.Expr]:
        roots = [root if root.is_Rational else sp.Rational(root.evalf(60)) for root in polynomial.real_roots()]
        room = sp.Rational(1, 10**50)  # an end may be this same irrational root
        return [root for root in roots if self.low + room * abs(root) < root < self.high - room * abs(root)]

    def _rational(self, expr: sp.Expr) -> Trend | None:
        if not (parts := self._polynomials(expr)):
            return None
        top, bottom = parts
        slope = top.diff() * bottom - top * bottom.diff()
        if slope.is_zero or self._roots(slope) or self._roots(bottom):
            return None
        rising = bool(slope.as_expr().subs(self.y, point_between(self.low, self.high)) > 0)
        ratio = top.as_expr() / bottom.as_expr()
        ends = [sp.limit(ratio, self.y, self.low, "+"), sp.limit(ratio, self.y, self.high, "-")]
        undo = None
        if max(top.degree(), bottom.degree()) == 1:
            (a, b), (c, d) = ((p.coeff_monomial(self.y), p.coeff_monomial(1)) for p in parts)
            undo = lambda x: (d * x - b) / (a - c * x)  # noqa: E731
        return Trend(rising, ends[not rising], ends[rising], undo)

    def turning_points(self, expr: sp.Expr) -> list[sp.Expr]:
        """Places where a part of the formula that is a rational function turns, has a pole, or is folded at zero."""
        if not expr.has(self.y):
            return []
        if parts := self._polynomials(expr):
            top, bottom = parts
            return sorted({*self._roots(top.diff() * bottom - top * bottom.diff()), *self._roots(bottom)})
        points = {point for arg in expr.args for point in self.turning_points(arg)}
        if (expr.is_Pow or isinstance(expr, sp.Abs | sp.cosh | sp.cos)) and (parts := self._polynomials(expr.args[0])):
            points |= set(self._roots(parts[0]))
        return sorted(points)
