"""Rewriting around a tail probability of zero.

Each part of a formula is split into its anchor, the value at zero, and its offset from that. Offsets are carried up
through each operation by an exact identity, such as log(a + d) = log a + log1p(d/a). Where anchors cancel, they
drop out, and what is left has no subtraction in it.
"""

from contextlib import suppress
from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from autovariate.symbolic import special
from autovariate.symbolic.algebra.facts import SpecialValue
from autovariate.symbolic.algebra.limits import limit
from autovariate.symbolic.algebra.numbers import NoRule, close, holds
from autovariate.symbolic.algebra.numbers import value as value_at
from autovariate.symbolic.algebra.products import merged, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.tails import patterns
from autovariate.symbolic.tails.patterns import expm1, log1p

_FORWARD = {sp.erfinv: sp.erf, special.erfcinv: sp.erfc}
_FORWARD |= {special.gammaincinv: special.gammainc, special.gammainccinv: special.gammaincc}
_OWN_ANCHORS = (sp.LambertW, sp.Piecewise, *_FORWARD)
_SWAPPED = {special.gammaincinv: special.gammainccinv, special.gammainccinv: special.gammaincinv}


class Split(NamedTuple):
    value: sp.Expr  # the best way to compute the whole
    anchor: sp.Expr | None = None  # None if it is infinite or unknown
    offset: sp.Expr | None = None  # None if it would need a subtraction


class Anchoring:
    def __init__(self, on: Range, *, reaches_zero: bool = True) -> None:
        self.on, self.facts, self.reaches_zero = on, on.facts, reaches_zero
        self._done: dict[sp.Expr, Split] = {}

    def split(self, expr: sp.Expr) -> Split:
        if expr not in self._done:
            self._done[expr] = self._split(expr)
        return self._done[expr]

    def plain(self, expr: sp.Expr) -> sp.Expr:
        return self.split(expr).value

    def _split(self, expr: sp.Expr) -> Split:
        on = self.on
        if expr == on.var:
            return Split(expr, sp.S.Zero, expr) if self.reaches_zero else Split(expr)
        if not expr.args:
            return Split(expr, expr, sp.S.Zero)
        if isinstance(expr, sp.Piecewise):
            return self._piecewise(expr)
        parts = [self.split(arg) for arg in expr.args]
        value = patterns.rebuilt(expr, [part.value for part in parts], on)
        if not expr.has(on.var):
            return Split(value, expr, sp.S.Zero)
        if not self.reaches_zero:
            return Split(value)
        anchor = self._anchor(expr)
        better = offset = None
        with suppress(NoRule):
            better, offset = self._through(expr, parts, anchor)
        if anchor == 0:
            # Only a sum, or a function at a zero of its own, needs its offset: a product is as good as its factors.
            cancels = (expr.is_Add or expr.is_Function) and any(part.anchor != 0 for part in parts)
            value = offset if cancels and offset is not None else value if better is None else better
            return Split(value, anchor, value)
        return Split(value if better is None else better, anchor, None if anchor is None else offset)

    def _piecewise(self, expr: sp.Piecewise) -> Split:
        """Only the branch that holds near zero is anchored."""
        elsewhere = Anchoring(self.on, reaches_zero=False)
        near = next(branch for branch, test in expr.args if holds(test, self.on.points[0]))
        part = self.split(near)
        tests = [test.func(*map(elsewhere.plain, test.args)) if test.is_Relational else test for _, test in expr.args]
        values = [part.value if branch == near else elsewhere.plain(branch) for branch, _ in expr.args]
        value = sp.Piecewise(*zip(values, tests, strict=True), evaluate=False)
        if part.anchor is None or part.offset is None or expr.has(sp.floor):
            return Split(value)
        offsets = [part.offset if v == part.value else v - part.anchor for v in values]
        return Split(value, part.anchor, sp.Piecewise(*zip(offsets, tests, strict=True), evaluate=False))

    def _anchor(self, expr: sp.Expr) -> sp.Expr | None:
        with suppress(NoRule, SpecialValue):
            if isinstance(expr, sp.LambertW):
                return self._lambert_anchor(expr)
            if expr.func in _FORWARD:
                return self._probability_anchor(expr)
            inner = {w: self.split(w).anchor for w in expr.atoms(*_OWN_ANCHORS) if w.has(self.on.var)}
            anchor = limit(expr.xreplace({w: at for w, at in inner.items() if at is not None}), self.on, 0)
            return None if anchor.has(sp.oo, -sp.oo) else tidy(anchor, self.on)
        return None

    def _probability_anchor(self, call: sp.Expr) -> sp.Expr | None:
        """The argument starts at erf(w) or its like, however that is spelled, and w is read from it."""
        *shapes, level = call.args
        start = self.split(level).anchor
        if start is None or (anchor := call.func(*shapes, start)).is_infinite:
            return None
        for w in (side * inner.args[-1] for inner in start.atoms(*_FORWARD.values()) for side in (1, -1)):
            with suppress(NoRule):
                if close(self.facts.number(_FORWARD[call.func](*shapes, w)), self.facts.number(start)):
                    return w
        return anchor

    def _lambert_anchor(self, call: sp.LambertW) -> sp.Expr | None:
        """The argument starts at w exp(w), and w is read from it."""
        start, branch = self.split(call.args[0]).anchor, call.args[1:]
        if start is None or start == 0:
            return None if branch or start is None else start
        powers = [factor for factor in sp.Mul.make_args(start) if isinstance(factor, sp.exp) or factor is sp.E]
        exponent = sp.Add(*(sp.log(p) if p is sp.E else p.args[0] for p in powers))
        for w in (merged(start / sp.Mul(*powers)), exponent, -sp.S.One):
            level = self.facts.number(w)
            on_branch = level == -1 or (level < -1) == bool(branch)
            if on_branch and close(self.facts.number(w * sp.exp(w)), self.facts.number(start)):
                return w
        return sp.LambertW(start, *branch, evaluate=False)

    def _through(self, expr: sp.Expr, parts: list[Split], anchor: sp.Expr | None) -> tuple[sp.Expr | None, ...]:
        """A better value, if there is one, and the offset."""
        if (expr.is_Add or expr.is_Mul) and any(part.offset is None for part in parts):
            return None, None
        if expr.is_Add:
            total = sp.Add(*(part.offset for part in parts))
            return None, min(total, sp.factor_terms(total), key=sp.count_ops) if total.is_Add else total
        if expr.is_Mul:
            return None, self._product(parts)
        if expr.is_Pow:
            return self._power(parts[0], parts[1], anchor)
        *shapes, inner = parts[:1] if isinstance(expr, sp.LambertW) else parts
        if any(shape.offset != 0 for shape in shapes):
            return None, None
        if inner.anchor is None and isinstance(expr, sp.atan):
            return None, -sp.atan(1 / inner.value)
        if inner.anchor is None or inner.offset is None:
            return None, None
        return self._call(expr, inner, anchor)

    def _product(self, parts: list[Split]) -> sp.Expr:
        constant = sp.Mul(*(part.value for part in parts if part.offset == 0))
        anchor, offset = sp.S.One, sp.S.Zero
        for part in (part for part in parts if part.offset != 0):
            offset = offset * part.value + self.plain(anchor) * part.offset
            anchor *= part.anchor
        return constant * offset

    def _relative(self, part: Split) -> sp.Expr:
        """offset/anchor."""
        fixed, varying = (part.offset / self.plain(part.anchor)).as_independent(self.on.var, as_Add=False)
        return (number if (number := self.facts.as_number(fixed)) is not None else merged(fixed)) * varying

    def _power(self, base: Split, power: Split, anchor: sp.Expr | None) -> tuple[sp.Expr | None, sp.Expr | None]:
        if anchor is None or anchor == 0 or base.offset is None or power.offset is None:
            return None, None
        level = self.plain(anchor)
        if base.offset == 0:
            return None, level * expm1(power.offset * patterns.log(base.value, self.on))
        if power.offset != 0 or base.anchor == 0:
            return None, None
        if power.value == -1:
            return None, -self._relative(base) / base.value
        if power.value == 2:
            return None, base.offset * (base.value + self.plain(base.anchor))
        if power.value == sp.S.Half:
            return None, base.offset / (sp.sqrt(base.value) + level)
        growth = power.value * log1p(self._relative(base))
        # A large exponent would magnify the rounding error of the base.
        better = sp.exp(growth) if base.anchor == 1 and not power.value.is_Rational else None
        return better, level * expm1(growth)

    def _call(self, call: sp.Expr, inner: Split, anchor: sp.Expr | None) -> tuple[sp.Expr | None, sp.Expr | None]:
        assert inner.offset is not None
        a, d, y = self.plain(inner.anchor), inner.offset, inner.value
        if isinstance(call, sp.exp):
            return None, sp.exp(a) * expm1(d)
        if a == 0 and not isinstance(call, sp.cos | sp.acos | sp.cosh | sp.erfc | special.betainccinv):
            return None, None
        if isinstance(call, sp.log):
            return None, log1p(self._relative(inner))
        if isinstance(call, sp.LambertW):
            branch = call.args[1] if len(call.args) > 1 else 0
            offset = special.lambertw_step(branch, self.plain(anchor), log1p(self._relative(inner)))
            if self._changes_sign(call.args[0]):  # and so has no logarithm further on
                direct = sp.LambertW(y, branch, evaluate=False) - self.plain(anchor)
                offset = sp.Piecewise((offset, self._relative(inner) > -sp.S.Half), (direct, True), evaluate=False)
            return None, offset
        if isinstance(call, sp.tan | sp.cot) and (anchor is None or anchor == 0):
            swapped = (anchor is None) == isinstance(call, sp.tan)
            other = sp.cot if isinstance(call, sp.tan) else sp.tan
            return (better := -other(d) if swapped else call.func(d)), better
        if isinstance(call, sp.atanh) and abs(a) == 1:
            return a * sp.log((2 + a * d) / (-a * d)) / 2, None
        if isinstance(call, sp.acosh) and a == 1:
            return (better := 2 * sp.asinh(sp.sqrt(d / 2))), better
        if call.func in _ADDITION:
            return None, _ADDITION[call.func](a, d, y)
        if isinstance(call, sp.asin | sp.acos):
            return self._arcsine(call, a, d, y, anchor)
        return self._inverse_probability(call, a, d, anchor)

    def _changes_sign(self, expr: sp.Expr) -> bool:
        with suppress(NoRule):
            return value_at(expr, {**self.facts.nudged, self.on.var: mpf(1 - 1e-9)}) * self.on.values(expr)[0] < 0
        return False

    def _arcsine(self, call: sp.Expr, a: sp.Expr, d: sp.Expr, y: sp.Expr, anchor: sp.Expr | None) -> tuple:
        if abs(a) == 1:
            offset = -2 * a * sp.asin(sp.sqrt(-a * d / 2))
        else:  # from the tangent of half the difference
            offset = 2 * sp.atan(d / (sp.sqrt(1 - a**2) + sp.sqrt(1 - y**2)))
        offset = offset if isinstance(call, sp.asin) else -offset
        return anchor + offset if abs(a) == 1 else None, offset

    def _inverse_probability(self, call: sp.Expr, a: sp.Expr, d: sp.Expr, anchor: sp.Expr | None) -> tuple:
        shapes = [self.plain(shape) for shape in call.args[:-1]]
        if isinstance(call, sp.erfinv) and abs(a) == 1:
            return a * special.erfcinv(-a * d), None
        if isinstance(call, special.erfcinv) and a in (1, 2):
            return (better := -sp.erfinv(d) if a == 1 else -special.erfcinv(-d)), better
        if isinstance(call, sp.erfinv | special.erfcinv) and anchor is not None:
            return None, special.erfinv_step(self.plain(anchor), d if isinstance(call, sp.erfinv) else -d)
        if call.func in _SWAPPED and a == 1:
            return (better := _SWAPPED[call.func](*shapes, -d)), better
        if call.func in _SWAPPED and anchor is not None:
            rise = d if isinstance(call, special.gammaincinv) else -d
            return None, special.gammaincinv_step(*shapes, self.plain(anchor), rise)
        if isinstance(call, special.betaincinv) and a == 1:
            return special.betainccinv(*shapes, -d), -special.betaincinv(*shapes[::-1], -d)
        return None, None


# f(a + d) - f(a), given y = a + d too.
_ADDITION = {
    sp.sin: lambda a, d, y: 2 * sp.cos(a + d / 2) * sp.sin(d / 2),
    sp.cos: lambda a, d, y: -2 * sp.sin(a + d / 2) * sp.sin(d / 2),
    sp.sinh: lambda a, d, y: 2 * sp.cosh(a + d / 2) * sp.sinh(d / 2),
    sp.cosh: lambda a, d, y: 2 * sp.sinh(a + d / 2) * sp.sinh(d / 2),
    sp.tan: lambda a, d, y: sp.sin(d) / (sp.cos(a) * sp.cos(y)),
    sp.cot: lambda a, d, y: -sp.sin(d) / (sp.sin(a) * sp.sin(y)),
    sp.tanh: lambda a, d, y: sp.sinh(d) / (sp.cosh(a) * sp.cosh(y)),
    sp.atan: lambda a, d, y: sp.atan2(d, 1 + a * y, evaluate=False),
    sp.atanh: lambda a, d, y: sp.atanh(d / (1 - a * y)),
    sp.acosh: lambda a, d, y: 2 * sp.atanh(d / (sp.sqrt(a**2 - 1) + sp.sqrt(y**2 - 1))),
    sp.asinh: lambda a, d, y: 2 * sp.atanh(d / (sp.sqrt(1 + a**2) + sp.sqrt(1 + y**2))),
}
