"""Checking finished formulas in mpmath against the distribution as it was given."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, pairwise

import mpmath as mp
import sympy as sp
from mpmath import mpf
from sympy.logic.boolalg import Boolean

from autovariate.model.distribution import Distribution
from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule, Point, Undefined, close, hides_a_part, holds, point_of, value
from autovariate.symbolic.algebra.ranges import ladder
from autovariate.symbolic.algebra.substitution import slope
from autovariate.symbolic.cumulative.segments import Segment
from autovariate.symbolic.symbols import R

_SHARES = (0.0007, 0.41, 0.9991)  # of a segment's range of R
_TOLERANCE = 1e-9
_TRIALS = 4


class Check:
    """F' = f, the end values and continuity of F, and F(inverse(R)) = R, on each segment."""

    def __init__(self, dist: Distribution, solved: Sequence[tuple[Segment, sp.Expr | None]]) -> None:
        self.dist, self.solved, self.var = dist, solved, dist.var

    def fault(self, values: dict[sp.Symbol, sp.Expr], shares: Sequence[float] = _SHARES) -> str | None:
        fault = None
        for digits in (40, 250):  # the formulas may cancel, which is no fault of the algebra
            with mp.workdps(digits):
                try:
                    self._run(point_of(values), shares)
                    return None
                except NoRule as failure:
                    fault = "it is not real everywhere" if isinstance(failure, Undefined) else str(failure)
        return fault

    def _run(self, values: Point, shares: Sequence[float]) -> None:
        ratios = []
        for segment, root in self.solved:
            bounds = segment.low, segment.high, segment.below, segment.reached
            low, high, below, reached = (value(bound, dict(values)) for bound in bounds)
            if low > high and not close(low, high, 1e-30) or reached < below - 1e-30:
                raise NoRule("the pieces are out of order")
            if segment.on is None or close(below, reached, 1e-30):
                continue
            low -= self.dist.discrete
            places = []
            for share in shares:
                r = below + (reached - below) * share
                if root is None:
                    places.append(_quantile(segment, self.var, values, r))
                    continue
                places.append(x := value(root, {**values, R: r}))
                if not low <= x <= high:
                    raise NoRule("the root leaves its piece")
                if abs(self._at(segment.cdf, values, x) - r) > _TOLERANCE * (reached - below):
                    raise NoRule("the root does not solve F(X) = R")
            if any(a >= b for a, b in pairwise(places)):
                raise NoRule("the root does not rise with R")
            self._check_positive(segment, values, low + self.dist.discrete, high, places)
            ratios += [self._slope_ratio(segment, values, x, low, high) for x in places]
            self._check_end(segment.cdf, values, low, places[0], below)
            self._check_end(segment.cdf, values, high, places[-1], reached)
        found = [ratio for ratio in ratios if ratio is not None]
        if not all(ratio > 0 and close(ratio, found[0], _TOLERANCE) for ratio in found):
            raise NoRule("the CDF's slope is not the density")

    def cancels(self, values: dict[sp.Symbol, sp.Expr]) -> bool:
        """Whether a constant such as erf(b) - erf(a) is lost to rounding here, so that nothing can be learned."""
        point = point_of(values)
        calls = [call for segment, _ in self.solved for call in segment.cdf.atoms(sp.Function)]
        with suppress(Undefined):
            return any(hides_a_part(call, point) for call in calls if not call.has(self.var))
        return False

    def wide_fault(self, facts: Facts) -> str | None:
        """Quantiles of a CDF that missed a distant mode would miss it too, so compare densities at every scale."""
        for segment, _ in self.solved if self.dist.form in ("pdf", "logpdf", "hazard") else ():
            if segment.on is None or segment.cdf.has(sp.floor):
                continue
            found, places = slope(segment.cdf, self.var), ladder(facts, segment.low, segment.high)
            signed = (side * level for level in facts.nudged.values() for side in (1, -1))
            for x in [*places, *(x for x in signed if places[0] < x < places[-1])]:
                with suppress(Undefined):
                    point = {**facts.nudged, self.var: x}
                    a, b = value(found, point), value(segment.pdf, point)
                    if not close(a, b, _TOLERANCE) and abs(a - b) * (places[-1] - places[0]) > 1e-20:
                        return "the CDF's slope is not the density"
        return None

    def _at(self, expr: sp.Expr, values: Point, x: mpf) -> mpf:
        return value(expr, {**values, self.var: x})

    def _slope_ratio(self, segment: Segment, values: Point, x: mpf, low: mpf, high: mpf) -> mpf | None:
        """F'/f, which is one constant everywhere. It is checked against the pdf that is reported, too."""
        form, cdf = self.dist.form, segment.cdf
        if form == "pmf":
            x = min(max(mp.ceil(x), low + 1), high)
            rise = self._at(cdf, values, x) - self._at(cdf, values, x - 1)
        else:
            step = min(x - low, high - x, abs(x) or 1) / mpf(10) ** (mp.mp.dps // 3)
            rise = (self._at(cdf, values, x + step) - self._at(cdf, values, x - step)) / (2 * step or 1)
        if not close(rise, self._at(segment.pdf, values, x), _TOLERANCE):
            raise NoRule("the CDF's slope is not the density")
        given, level = self._at(self.dist.formula, values, x), self._at(cdf, values, x)
        if form in ("pdf", "pmf", "logpdf"):
            return rise / (mp.exp(given) if form == "logpdf" else given) if given or form == "logpdf" else mpf(0)
        if not close(given, {"cdf": level, "sf": 1 - level, "hazard": rise / (1 - level or 1)}[form], _TOLERANCE):
            raise NoRule("the CDF does not match the formula")
        return mpf(1) if rise > 0 else mpf(0)

    def _check_positive(self, segment: Segment, values: Point, low: mpf, high: mpf, places: list[mpf]) -> None:
        """Quantiles stay where the density is positive, so look between them and the ends as well."""
        for end, inside in ((low, places[0]), (high, places[-1])):
            for share in (0.001, 0.1, 0.4, 0.7):
                far = inside + mp.sign(end) * (places[-1] - places[0]) / mp.sqrt(share)
                x = far if mp.isinf(end) else end + (inside - end) * share
                x = min(max(mp.nint(x), low), high) if self.dist.discrete else x
                with suppress(Undefined):
                    if self._at(segment.pdf, values, x) < -1e-30:
                        raise NoRule("the density is negative somewhere")

    def _check_end(self, cdf: sp.Expr, values: Point, end: mpf, inside: mpf, wanted: mpf) -> None:
        errors = []
        for k in (None, 2, 6, 15, mp.mp.dps - 10):
            far = inside + mp.sign(end) * (1 + abs(inside)) * mpf(10) ** (k or 0)
            x = end if k is None else far if mp.isinf(end) else end + (inside - end) / mpf(10) ** k
            with suppress(Undefined):
                errors.append(abs(self._at(cdf, values, x) - wanted))
                if errors[-1] < 1e-12:
                    return
        # A slow tail, such as 1/log(x), can only be seen to be on its way.
        if len(errors) < 3 or not errors[-1] < 0.8 * errors[-2] < 0.8 * errors[-3]:
            raise NoRule("the CDF does not have the right value at the end of a piece")


def _quantile(segment: Segment, var: sp.Symbol, values: Point, level: mpf) -> mpf:
    """A rough one, for a segment with no formula."""
    assert segment.on
    facts = Facts({symbol: sp.Float(number, mp.mp.dps) for symbol, number in values.items()})
    places = ladder(facts, segment.on.low, segment.high)
    a, b = places[0], places[-1]
    for _ in range(12):
        inner = [x for x in places if a < x < b]
        middle = inner[len(inner) // 2] if inner else (a + b) / 2
        a, b = (a, middle) if value(segment.cdf, {**values, var: middle}) > level else (middle, b)
    return a + (b - a) * level


def other_values(
    values: dict[sp.Symbol, sp.Expr], tests: Sequence[Boolean], seed: int
) -> Iterator[dict[sp.Symbol, sp.Expr]]:
    """Values of the parameters that satisfy `tests`, from anywhere at first and then from nearby."""
    generator = random.Random(seed)
    pinned = {test.lhs: test.rhs for test in tests if isinstance(test, sp.Eq) and not test.rhs.has(test.lhs)}
    found = 0
    for attempt in range(120):
        trial = {}
        for symbol, number in sorted(values.items(), key=str):
            size = generator.uniform(-1.5, 1.5) if attempt < 80 else generator.uniform(-0.2, 0.2)
            sign = generator.choice((1, -1)) if attempt < 40 else 1
            fresh = attempt < 80 and generator.random() < 0.5
            guess = sign * mp.exp(size) * (1 if fresh or not number else float(number))
            whole = any(test.has(sp.floor) and test.has(symbol) for test in tests)
            trial[symbol] = sp.Integer(int(mp.ceil(guess))) if whole else sp.Float(guess, 17)
            if not all(_satisfied(test, trial) for test in tests if test.free_symbols == {symbol}):
                trial[symbol] = -trial[symbol]
        trial |= {symbol: rule.xreplace(trial) for symbol, rule in pinned.items() if symbol in trial}
        if all(_satisfied(test, trial) for test in tests):
            yield trial
            if (found := found + 1) == _TRIALS:
                return


def _satisfied(test: Boolean, values: dict[sp.Symbol, sp.Expr]) -> bool:
    try:
        return holds(test, point_of(values))
    except Undefined:
        return False


def narrow_until_sound(check: Check, values: dict[sp.Symbol, sp.Expr], facts: Facts) -> None:
    """Assume more, until the formulas hold at other values of the parameters that the assumptions allow."""
    symbols = sorted(values, key=str)
    borders = [*symbols, *(s - 1 for s in symbols), *(s + 1 for s in symbols)]
    borders += [a - b for a, b in combinations(symbols, 2)]
    for seed in range(6 if values else 0):
        trials = other_values(values, [*check.dist.where, *facts.assumptions()], seed)
        bad = next((trial for trial in trials if not check.cancels(trial) and check.fault(trial, (0.03, 0.9))), None)
        if bad is None:
            return
        crossed = [b for b in borders if facts.peek(b) and facts.peek(b) * b.xreplace(bad) < 0]
        if not crossed:
            break
        # Blame a border that, once respected, mends this trial.
        guilty = (b for b in crossed if not check.fault(bad | {s: values[s] for s in b.free_symbols}, (0.03, 0.9)))
        facts.sign(next(guilty, crossed[0]))
    facts.conditions += [sp.Eq(symbol, shown(values[symbol])) for symbol in symbols]


def shown(number: sp.Expr) -> sp.Expr:
    """A value as it is best printed: a long fraction is the decimal that the user typed."""
    return sp.Float(str(float(number)), 17) if number.is_Rational and number.q > 1000 else number
