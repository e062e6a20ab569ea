"""Which textbook family a formula belongs to, however it is spelled.

In each family some simple function of the density's logarithmic slope, or of the ratio of neighbouring terms, is a
straight line whose coefficients give the parameters. That line is fitted in high precision. The two laws are then
integrated and compared, which also sees any bump or gap between the points of the fit.
"""

import contextlib
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.density import cdf_formula, density_of, slope
from autovariate.laws.formula_parts import Stretch, stretches_of
from autovariate.laws.search import has_tails, tail_of
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.model.values import number_at
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Array
from autovariate.symbolic import worker
from autovariate.symbolic.lowering import lower

_PLACES = np.array([0.071, 0.93, 0.23, 0.41, 0.61, 0.79])
_TIDYING_SECONDS = 2.0
_ABOVE = ("low", "oo")
_FAMILIES: dict[str, tuple[dict[str, Any], tuple[str, str] | None]] = {
    "normal": ({"pdf": "exp(-((x - mu)/sigma)^2/2)"}, None),
    "lognormal": ({"pdf": "exp(-((log(x - low) - mu)/sigma)^2/2)/(x - low)"}, _ABOVE),
    "cauchy": ({"pdf": "1/(scale^2 + (x - centre)^2)"}, None),
    "gamma": ({"pdf": "(x - low)^(shape - 1)*exp(-rate*(x - low))"}, _ABOVE),
    "beta": ({"pdf": "(x - low)^(a - 1)*(high - x)^(b - 1)"}, ("low", "high")),
    "triangular": ({"pdf": "min(x - low, high - x)"}, ("low", "high")),
    "poisson": ({"pmf": "mean^(x - low)/(x - low)!"}, _ABOVE),
    "binomial": ({"pmf": "binomial(n, x - low)*(p/(1 - p))^(x - low)"}, ("low", "low + n")),
    "pascal": ({"pmf": "gamma(x - low + r)*(1 - p)^(x - low)/(x - low)!"}, _ABOVE),
}


@dataclass(frozen=True)
class Member:
    """A family's parameters: as formulas in the user's own where those were found, and as numbers."""

    family: str
    formulas: dict[str, sp.Expr]
    numbers: dict[str, float]

    def whole(self, name: str, times: int = 1) -> int | None:
        number = self.numbers[name] * times
        return round(number) if abs(number - round(number)) <= 1e-14 * abs(number) else None


def recognise(dist: Distribution, families: tuple[str, ...], timeout: float) -> Member | None:
    """The first of `families` that `dist` belongs to."""
    study = _Study(dist, timeout)
    for family in families:
        if study.law.discrete == (family in ("poisson", "binomial", "pascal")):
            with np.errstate(all="ignore"), contextlib.suppress(_Mismatch):
                return getattr(study, family)()
    return None


class _Mismatch(Exception):
    pass


def _require(condition: Any) -> None:
    if not condition:
        raise _Mismatch


def _log_slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if expr.is_Mul:
        return sp.Add(*(_log_slope(factor, x) for factor in expr.args if factor.has(x)))
    if isinstance(expr, sp.exp):
        return slope(expr.args[0], x)
    if expr.is_Pow and not expr.exp.has(x):
        return expr.exp * _log_slope(expr.base, x)
    return slope(expr, x) / expr if not expr.is_Pow else slope(expr.exp * sp.log(expr.base), x)


def _symbolic_line(signature: sp.Expr, against: sp.Expr, x: sp.Symbol, positive: list[sp.Symbol]) -> list[sp.Expr]:
    signed = {symbol: sp.Dummy(positive=True) for symbol in positive}
    back = {dummy: symbol for symbol, dummy in signed.items()}
    signature, against = sp.expand_func(signature.rewrite(sp.gamma)).xreplace(signed), against.xreplace(signed)
    x = signed.get(x, x)

    def constant(expr: sp.Expr) -> sp.Expr:
        expr = sp.cancel(sp.expand_log(sp.powsimp(expr), force=True))
        return sp.factor(sp.simplify(expr) if expr.has(x) else expr)

    gradient = constant(signature.diff(x) / against.diff(x))
    return [constant(signature - gradient * against).xreplace(back), gradient.xreplace(back)]


class _Study:
    """Each family has a method, which raises _Mismatch."""

    def __init__(self, dist: Distribution, timeout: float) -> None:
        self.dist, self.x, self.values = dist, dist.var, exact_values(dist)
        self.law, self.timeout = law_of(dist), min(timeout, _TIDYING_SECONDS)

    def number(self, expr: sp.Expr) -> float:
        try:
            return float(number_at(expr, self.values, "The parameter"))
        except AutovariateError:
            raise _Mismatch from None

    @cached_property
    def stretches(self) -> list[Stretch]:
        dist = self.dist
        if not self.law.discrete:
            return stretches_of(dist, dist.formula if dist.form == "hazard" else density_of(dist).expr)
        if dist.discrete:
            return stretches_of(dist, dist.formula)
        cdf = cdf_formula(dist).xreplace({sp.floor(self.x): self.x})
        return stretches_of(dist, cdf - cdf.xreplace({self.x: self.x - 1}))

    @cached_property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        """Of the range that has mass."""
        low, high = self.stretches[0].low, self.stretches[-1].high
        if not self.law.discrete:
            return low, high
        ends = []
        for end, rounded, inward in ((low, np.ceil, 1), (high, np.floor, -1)):
            k = rounded(self.number(end))
            # A formula such as binomial(x - 1, r - 1) may vanish on the first of the stated values.
            if inward > 0 and (first := self.law.ppf(np.array([1e-300]))[0]) > k and self._vanishes(first - 1):
                k = first
            ends.append(end if k == self.number(end) else sp.Integer(k))
        return ends[0], ends[1]

    def _vanishes(self, k: float) -> bool:
        return self.dist.discrete and precise.evaluate(density_of(self.dist).node, k) == 0

    @cached_property
    def score(self) -> sp.Expr:
        """The slope of the log density."""
        formula = max(self.stretches, key=self._holds_the_median).formula
        return _log_slope(formula, self.x) - (formula if self.dist.form == "hazard" else 0)

    def _holds_the_median(self, stretch: Stretch) -> bool:
        return bool(self.number(stretch.low) <= self.law.ppf(np.array([0.5]))[0] <= self.number(stretch.high))

    def line(self, signature: sp.Expr, against: sp.Expr, points: Array | None = None) -> tuple[sp.Expr, sp.Expr]:
        """The intercept and gradient of `signature` as a straight line in `against`."""
        points = self.law.ppf(_PLACES) if points is None else points
        try:
            s, t = ([precise.evaluate(lower(e, self.values), x, 200) for x in points] for e in (signature, against))
        except (precise.NotReal, AutovariateError):
            raise _Mismatch from None
        _require(all(map(precise.mp.isfinite, s + t)))
        s, t = ([sp.Rational(precise.to_fraction(value)) for value in column] for column in (s, t))
        gradient = (s[1] - s[0]) / (t[1] - t[0]) if t[1] != t[0] else sp.S.Zero
        intercept, room = s[0] - gradient * t[0], max(map(abs, s)) / 10**40
        _require(all(abs(intercept + gradient * at - value) <= 10**26 * room for at, value in zip(t, s, strict=True)))
        fitted = [c if abs(c * size) > room else sp.S.Zero for c, size in ((intercept, 1), (gradient, t[1] - t[0]))]
        named = self._named(signature, against)
        return tuple(self._chosen(formula, number) for formula, number in zip(named, fitted, strict=True))

    def _named(self, signature: sp.Expr, against: sp.Expr) -> list[sp.Expr]:
        if self.timeout > 0 and (signature.free_symbols != {self.x} or signature.has(sp.pi, sp.log)):
            positive = [symbol for symbol, value in self.values.items() if value > 0]
            positive += [self.x] * (self.law.support[0] >= 0)
            with contextlib.suppress(Exception):  # the numbers will do
                return worker.run(_symbolic_line, (signature, against, self.x, positive), self.timeout)
        return [self.x, self.x]

    def _chosen(self, formula: sp.Expr, number: sp.Rational) -> sp.Expr:
        with contextlib.suppress(AutovariateError):
            if not formula.has(self.x) and abs(number_at(formula, self.values, "") - number) <= abs(number) / 10**25:
                return formula
        simple = number.limit_denominator(10**9)
        return simple if abs(simple - number) <= abs(number) / 10**30 else sp.Float(number, 30)

    def member(self, family: str, **formulas: sp.Expr) -> Member:
        formulas = {
            name: sp.factor_terms(sp.cancel(f)) if f.free_symbols and not f.is_Add else f
            for name, f in formulas.items()
        }
        numbers = {name: self.number(formula) for name, formula in formulas.items()}
        given, support = _FAMILIES[family]
        exactly = {name: number_at(formula, self.values, "The parameter") for name, formula in formulas.items()}
        try:
            model = law_of(Distribution(**given, support=support, params=exactly))
        except AutovariateError:
            raise _Mismatch from None
        _require(has_tails(self.law, partial(tail_of, model)))
        return Member(family, formulas, numbers)

    def _bounded(self, below: bool, above: bool) -> tuple[sp.Expr, sp.Expr]:
        _require(tuple(np.isfinite([self.number(end) for end in self.ends])) == (below, above))
        return self.ends

    def normal(self) -> Member:
        self._bounded(False, False)
        intercept, gradient = self.line(self.score, self.x)
        _require(self.number(gradient) < 0)
        return self.member("normal", mu=-intercept / gradient, sigma=self._root(-1 / gradient))

    def _root(self, square: sp.Expr) -> sp.Expr:
        root = sp.powdenest(sp.sqrt(sp.factor(square)), force=True)
        return root if self.number(root) > 0 else -root

    def lognormal(self) -> Member:
        low, _ = self._bounded(True, False)
        intercept, gradient = self.line((self.x - low) * self.score + 1, sp.log(self.x - low))
        _require(self.number(gradient) < 0)
        return self.member("lognormal", mu=-intercept / gradient, sigma=self._root(-1 / gradient), low=low)

    def cauchy(self) -> Member:
        self._bounded(False, False)
        bend = slope(self.score, self.x) - self.score**2  # -2/((x - centre)^2 + scale^2)
        centre = -self.line(self.score / bend, self.x)[0]
        square = self.line(-2 / bend - (self.x - centre) ** 2, self.x)[0]
        _require(self.number(square) > 0)
        return self.member("cauchy", centre=centre, scale=self._root(square))

    def gamma(self) -> Member:
        low, _ = self._bounded(True, False)
        shape, gradient = self.line((self.x - low) * self.score + 1, self.x - low)
        return self.member("gamma", shape=shape, rate=-gradient, low=low)

    def beta(self) -> Member:
        low, high = self._bounded(True, True)
        share = (self.x - low) / (high - low)
        points = self.number(low) + _PLACES * self.number(high - low)  # small shapes put quantiles on the ends
        a, gradient = self.line(share * (high - self.x) * self.score + 1 - 2 * share, share, points)
        return self.member("beta", a=a, b=sp.expand(-gradient - a), low=low, high=high)

    def triangular(self) -> Member:
        low, high = self._bounded(True, True)
        return self.member("triangular", low=low, high=high)

    def _ratio_line(self) -> tuple[sp.Expr, sp.Expr]:
        """With k counted from the least value, (k + 1) f(k + 1)/f(k) is straight in k for all three counting laws."""
        low, formula = self.ends[0], max(self.stretches, key=self._holds_the_median).formula
        _require(np.isfinite(first := self.number(low)))
        first += not self.dist.discrete  # the first step of a CDF starts from 0, not from its formula
        last = self.law.ppf(np.array([0.999]))[0]
        points = np.unique(np.round(np.linspace(first, max(last - 1, first + np.isinf(self.number(self.ends[1]))), 5)))
        signature = (self.x - low + 1) * formula.xreplace({self.x: self.x + 1}) / formula
        return self.line(signature, self.x - low, np.r_[points[0], points[::-1]])

    def poisson(self) -> Member:
        return self.member("poisson", mean=self._ratio_line()[0], low=self.ends[0])

    def binomial(self) -> Member:
        intercept, gradient = self._ratio_line()
        if self.number(self.ends[1] - self.ends[0]) == 1:  # one ratio makes no line
            gradient = -intercept
        _require(self.number(gradient) < 0)
        return self.member("binomial", n=-intercept / gradient, p=gradient / (gradient - 1), low=self.ends[0])

    def pascal(self) -> Member:
        intercept, gradient = self._ratio_line()
        _require(0 < self.number(gradient) < 1)
        return self.member("pascal", r=intercept / gradient, p=sp.expand(1 - gradient), low=self.ends[0])
