"""A formula's probabilities by mpmath alone, sharing no numerics with the package."""

from functools import cache
from itertools import combinations, count, pairwise

import mpmath as mp
import sympy as sp

from autovariate.model.base import exact_values

DIGITS = 40


class Reference:
    """`landmarks` are points spread over the mass. They only tell the quadrature where to split."""

    def __init__(self, dist, landmarks):
        values, x = exact_values(dist), dist.var
        formula = dist.formula.subs(values)
        self.form, self.discrete = dist.form, dist.discrete
        self.given = finite(sp.lambdify(x, sp.exp(formula) if dist.form == "logpdf" else formula, "mpmath"))
        self.low, self.high = (sp.N(end.subs(values), DIGITS)._to_mpmath(mp.mp.prec) for end in dist.support)
        self.kinks = [kink for kink in map(mp.mpf, _kinks(formula, x)) if self.low < kink < self.high]
        inside = {mp.mpf(p) for p in (*landmarks, *self.kinks) if self.low < p < self.high}
        self.splits = [self.low, *sorted(inside), self.high]
        self._area = cache(self._area)

    def _area(self, a, b):
        if self.discrete:  # over a <= k < b
            return series(self.given, a, b - 1)
        if mp.isinf(a) or mp.isinf(b):
            start, neighbour = (b, self.splits[2]) if mp.isinf(a) else (a, self.splits[-3])
            return _tail_area(self.given, start, start - neighbour)
        return _finite_area(self.given, a, b)

    def _between(self, a, b):
        cuts = [a, *(split for split in self.splits if a < split < b), b]
        return mp.fsum(self._area(*pair) for pair in pairwise(cuts)) if a < b else mp.mpf(0)

    @property
    def mass(self):
        return self._between(self.low, self.high + self.discrete)

    def cdf(self, x):
        x = min(max(mp.mpf(x), self.low - self.discrete), self.high)
        if self.form in ("cdf", "sf", "hazard"):
            return self.given(x) if self.form == "cdf" else 1 - self.sf(x)
        return self._between(self.low, mp.floor(x) + 1 if self.discrete else x) / self.mass

    def sf(self, x):
        x = min(max(mp.mpf(x), self.low - self.discrete), self.high)
        if self.form == "hazard":
            return mp.exp(-self._between(self.low, x))
        if self.form in ("cdf", "sf"):
            return self.given(x) if self.form == "sf" else 1 - self.given(x)
        return self._between(mp.floor(x) + 1 if self.discrete else x, self.high + self.discrete) / self.mass

    def pdf(self, x):
        if self.form in ("cdf", "sf"):
            return mp.diff(self.cdf, x)
        return self.given(x) * self.sf(x) if self.form == "hazard" else self.given(x) / self.mass


def _finite_area(function, a, b):
    scale = abs(function((a + b) / 2)) or 1

    # The variable keeps every digit, so that a pole at an end is followed, but the rule stops at 16.
    def stretched(t):
        with mp.workdps(DIGITS):
            return function(a + (b - a) * t**2 * (3 - 2 * t)) * 6 * t * (1 - t) / scale

    with mp.workdps(16):
        area = mp.quad(stretched, [0, 1])
    return area * scale * (b - a)


def _tail_area(function, start, step):
    """In ever longer panels, since mpmath stalls on exp(-exp(x)) at the huge x that its own rule would try."""
    total = 0
    for panel in count():
        total += (part := _finite_area(function, *sorted((start, start + step))))
        if abs(part) <= 1e-13 * abs(total) or panel > 200:
            return total
        start, step = start + step, step * (4 if panel < 6 else 100)


def integral(function, a, b, splits):
    if a > b:
        return -integral(function, b, a, splits)
    ends = [end for end in (a, b) if mp.isfinite(end)]
    cuts = sorted({*ends, *(split for split in splits if a < split < b)})
    tails = [
        _tail_area(function, cut, sign) for cut, end, sign in ((cuts[0], a, -1), (cuts[-1], b, 1)) if mp.isinf(end)
    ]
    return mp.fsum([*tails, *(_finite_area(function, *pair) for pair in pairwise(cuts))])


def series(term, first, last):
    """Term by term while that matters, and a long slow tail by Euler and Maclaurin's formula."""
    if mp.isinf(first):
        return series(lambda k: term(-k), -min(last, 0), mp.inf) + series(term, 1, last)
    total = 0
    for k in range(int(first), int(min(last, first + 3000)) + 1):
        total += (latest := term(k))
        if mp.isinf(last) and abs(latest) < 1e-30 * abs(total):
            return total
    if last <= first + 3000:
        return total
    area = _tail_area(term, k + 0.5, k) if mp.isinf(last) else _finite_area(term, mp.mpf(k + 0.5), last + 0.5)
    return total + area + (term(k + 1) - term(k) - (0 if mp.isinf(last) else term(last + 1) - term(last))) / 24


def finite(function):
    """0 where the function has no value, which is only ever at the end of a range."""

    def guarded(at):
        try:
            value = mp.re(function(mp.mpf(at)))
        except ZeroDivisionError:
            return mp.mpf(0)
        return value if mp.isfinite(value) else mp.mpf(0)

    return guarded


def _kinks(formula, x):
    switches = [test.lhs - test.rhs for test in formula.atoms(sp.core.relational.Relational)]
    switches += [call.args[0] for call in formula.atoms(sp.Abs)]
    switches += [a - b for call in formula.atoms(sp.Min, sp.Max) for a, b in combinations(call.args, 2)]
    return [sp.N(root, DIGITS) for switch in switches for root in sp.solve(switch, x) if root.is_real]
