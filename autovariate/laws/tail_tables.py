"""One tail of a density, as a table of its logarithm."""

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from autovariate.errors import NotCertified
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.functions import costly_parts
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import shifted
from autovariate.numeric.evaluation.series import bodies
from autovariate.numeric.evaluation.series.fitted import Fitted, Trend
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at
from autovariate.numeric.quadrature.landmarks import End
from autovariate.progress import Progress

# Depths: how far the logarithm of a tail's weight lies below that of the peak.
NEEDED = 55.0  # the least tail that a draw can reach, and eight digits of it; the trend gives the other two
ALL = 760.0  # no double's tail is deeper
_VAST = 1e5  # a pmf is probed at thousands of places beyond this, each a long sum
_GOOD = 1.4e-12  # the error of a logarithm in doubles that serves as it is
_FAIR = 1.5e-11  # and of one that serves for a table
_TOLERANCE = 6e-12  # for the last coefficients of a series, which overstate its error
_SIZES = (7, 13, 25)  # nested sets of nodes
_MOST_FAILURES = 24
_MOST_CELLS = 150
_SPARE_TERMS = 6000  # in mpmath, that a tail may cost beyond the depth that is needed
_FARTHEST = 1e300


@dataclass(frozen=True)
class Reach:
    """Beyond this place, where about this share of the mass lies, a tail is only its trend."""

    place: float
    share: float
    upper: bool


class _NoFit(Exception):
    """The tail is not smooth and positive, so it must be worked out point by point."""


class Bulk(NamedTuple):
    centre: float  # a place in the thick of the mass
    width: float  # of the peak there
    peak: float  # the logarithm of its weight
    whole: bool  # only whole numbers have values


class Side:
    """One tail, in s: the logarithm of how much nearer a finite end is, or of how much further out an infinite one."""

    def __init__(self, density: Node, end: End, upper: bool, bulk: Bulk, marks: Array, variable: str) -> None:
        centre, width, self.peak, self.whole = bulk
        self.upper, self.variable, self.progress = upper, variable, Progress()
        outward = 1 if upper else -1
        self.growth = -1 if isinstance(end, Fraction) else 1  # of the distance t from the anchor
        self.anchor = end if isinstance(end, Fraction) else Fraction(centre - outward * width)
        self.direction = outward * self.growth
        self.start = float(abs(Fraction(centre) - self.anchor))
        self.local = shifted(density, self.anchor, self.direction)
        nearest = max(abs(float(self.anchor)) * 2.0**-100, 1 / _FARTHEST)
        self.last = abs(np.log(self.start) - np.log(_FARTHEST if self.growth > 0 else nearest))
        self.first = min(width / self.start, 1) / 8
        s = self.growth * np.log(self.direction * (marks - float(self.anchor)) / self.start)
        self.marks = np.sort(s[(s > 0) & (s < self.last)])
        self.bits, self.known = 96, dict[float, tuple[float, float]]()
        endless = [nodes.procedure_of(part) for part in costly_parts(density)]
        self.spare = -1.0 if any(isinstance(body, bodies.Integral) for body in endless) else _SPARE_TERMS
        self.is_finite = all(isinstance(body, bodies.Sum) and body.last != np.inf for body in endless)

    def distance(self, s: Array) -> Array:
        t = self.start * np.exp(self.growth * s / 2) * np.exp(self.growth * s / 2)
        return np.rint(t) if self.whole else t

    def snapped(self, s: Array) -> Array:
        """For a pmf, moved to whole numbers."""
        return np.unique(np.log(self.distance(s) / self.start) if self.whole else s)

    def place(self, s: float) -> float:
        return float(self.anchor) + self.direction * float(self.distance(np.array(s)))

    def depth(self, s: Array | float, log: Array | float) -> Array:
        return np.asarray(self.peak - log - np.log(self.start) - self.growth * np.asarray(s))

    def tail(self) -> tuple[Node, Node, Reach] | None:
        """The table, the test for where it applies, and its reach; None if doubles serve, or no table does."""
        s = self.first * 1.2 ** np.arange(np.log(self.last / self.first) / np.log(1.2))
        s = self.snapped(np.r_[0, s, self.marks, self.last])
        sign, log, error = logged_at(self.local, self.distance(s))
        depth = self.depth(s, log + error)
        good = ((error < _GOOD) | (depth > ALL)) & (log < np.inf)
        # Errors vary from point to point, and an integral is too dear to send even a few points to mpmath.
        good &= ~((self.spare < 0) & (depth > NEEDED) & (depth < ALL) & (error > _GOOD / 5))
        good[-1] &= self.spare >= 0  # nor does its own variable reach the last of the doubles
        good &= ~(self.whole & (depth > _VAST))
        if good.all() or ((sign < 0) & (error < 0.1)).any():
            return None
        must_pass = s[self.depth(s, log - error) < NEEDED].max(initial=0)
        bad = np.r_[~good, True, True]
        runs = np.flatnonzero(bad[:-2] & bad[1:-1] & bad[2:])
        for i in dict.fromkeys([*runs[:1], np.flatnonzero(good).max(initial=-1) + 1]):
            if i == s.size:
                break
            begin, trend = s[max(i - 1, 0)], _trend_through(s[i - 3 : i], log[i - 3 : i]) if i > 2 else None
            try:
                return self.finished(*self.fit(begin, (s[i] - begin) * 4 if i else 8 * self.first, must_pass, trend))
            except _NoFit:
                continue
        return None

    def finished(self, table: Fitted, share: float) -> tuple[Node, Node, Reach]:
        x = nodes.variable(self.variable)
        t = self.direction * (x - nodes.number(self.anchor))
        s = self.growth * nodes.call("log", t / nodes.number(self.start))
        edge = self.anchor + self.direction * Fraction(float(self.distance(np.array(table.edges[0]))))
        test = nodes.call("nonnegative", x - nodes.number(edge) if self.upper else nodes.number(edge) - x)
        return nodes.procedure("fitted", table, s), test, Reach(self.place(table.edges[-1]), share, self.upper)

    def logs(self, s: Array, deep: bool, floor: float = -np.inf) -> tuple[Array, float]:
        """The logarithms, and the error of the worst. NaN where mpmath gives up, and about `floor` below that."""
        fresh = np.array([place for place in s if place not in self.known])
        t = self.distance(fresh)
        for place, at, sign, log, error in zip(fresh, t, *logged_at(self.local, t), strict=True) if fresh.size else ():
            if not (sign > 0 and error < _FAIR):
                if deep and self.spare < 0:
                    return np.full(s.size, np.nan), 0.0
                self.progress.show()
                try:
                    value, self.bits, terms = precise.settled(self.local, at, 44, self.bits, floor / np.log(2))
                    self.spare -= (terms or 150) * (self.bits / 128) * deep
                except precise.NotReal:
                    raise _NoFit from None
                if value <= 0 or value == np.inf:
                    raise _NoFit
                log, error = float(precise.mp.log(value)), 0.0
                if not log > floor + 40:
                    return np.full(s.size, np.nan), 0.0
            self.known[place] = log, error
        logs, errors = np.transpose([self.known[place] for place in s])
        return logs, float(errors.max())

    def cell(self, left: float, right: float, deep: bool, floor: float) -> Array | None:
        """The series on it; None if it is too wide, and NaN if a value is beyond reach."""
        shares, before = (1 - np.cos(np.linspace(0, np.pi, _SIZES[-1]))) / 2, self.bits
        places = np.r_[left, left + (right - left) * shares[1:-1], right]
        if np.isnan(self.logs(places[-1:], deep, floor)[0][0]):
            self.bits = before
            return np.array([np.nan])
        for size in _SIZES:
            s = self.snapped(places[:: (_SIZES[-1] - 1) // (size - 1)])
            logs, noise = self.logs(s, deep)
            if np.isnan(logs).any():
                return np.array([np.nan])
            series = np.linalg.solve(chebyshev.chebvander(2 * (s - left) / (right - left) - 1, s.size - 1), logs)
            rest, allowed = np.abs(series[-2:]).sum(), _TOLERANCE + noise / 2 + 2e-15 * np.abs(logs).max()
            if rest < allowed or (self.whole and s.size > np.ptp(self.distance(s))):
                return series.astype(float)
            if size == _SIZES[-2] and rest * (rest / np.abs(series[5:7]).sum()) ** 2 > 100 * allowed:
                break
        return None

    def fit(self, left: float, width: float, must_pass: float, trend: Trend | None) -> tuple[Fitted, float]:
        """The table from `left` outwards, and the share of the mass that lies beyond it."""
        edges, cells, failures = [left], list[tuple[float, ...]](), 0
        log = trend.level if trend else self.logs(np.array([left]), False)[0][0]
        while ((depth := float(self.depth(left, log))) < ALL or left < must_pass) and left < self.last or not trend:
            deep = bool(trend and depth > NEEDED and left >= must_pass and trend.slope + self.growth < 0)
            if deep and (failures > 3 or len(cells) > 40):
                break
            if len(cells) > _MOST_CELLS:
                raise _NoFit
            fall = depth if depth > NEEDED else NEEDED + 3 - depth if cells else min(NEEDED + 3 - depth, 20)
            if trend:
                weight = Trend(
                    0, trend.slope + self.growth, trend.bend * min(trend.slope / (trend.slope + self.growth or 1), 3)
                )
                width = min(width, max(weight.distance_to_fall(fall), width / 64))
            right = min(left + width, self.last, *self.marks[self.marks > left + 1e-9][:1])
            right = float(self.snapped(np.array([right]))[0])
            try:
                series = self.cell(left, right, deep, log - 2 * fall - 80) if right > left else None
            except _NoFit:
                if not deep and failures > _MOST_FAILURES // 2:
                    raise
                series = None
            if series is None or np.isnan(series[0]):
                failures, width = failures + 1 + (series is not None), (right - left) / 2
                if failures > _MOST_FAILURES and series is not None and not self.is_finite:
                    raise NotCertified(
                        f"Near {self.variable} = {self.place(left):.6g} the formula's sum, integral or special "
                        "function cannot be worked out to ten digits: it cancels, converges too slowly, or diverges."
                    )
                if failures > _MOST_FAILURES:
                    raise _NoFit
                continue
            trend, straight = _trend_of(series, right - left)
            width = max(width, right - left) * (
                4 if series.size == _SIZES[0] else 2 if series.size == _SIZES[1] else 1.4
            )
            edges, cells, left, log = [*edges, right], [*cells, tuple(series)], right, trend.level
            failures = 0 if self.depth(left, log) > NEEDED > depth else failures
            is_last = left >= must_pass and not (self.marks > left).any()
            from_mpmath = self.known[left][1] == 0  # doubles are cheap enough to go on with
            if straight and is_last and from_mpmath and not deep and self.depth(left, log) > 16:
                return Fitted(tuple(edges), tuple(cells), trend), float(
                    np.exp(-max(float(self.depth(left, log)), NEEDED))
                )
        assert trend
        share = float(np.exp(-depth)) if depth < ALL and left < self.last else 0.0
        return Fitted(tuple(edges), tuple(cells), trend), share


def _trend_of(series: Array, width: float) -> tuple[Trend, bool]:
    """At the outer edge; and whether the outer half is already a power law to all its digits."""
    level, middle, inner = chebyshev.chebval([1, 0.5, 0], series)
    slope, curve = (chebyshev.chebval(1, chebyshev.chebder(series, k, 2 / width)) for k in (1, 2))
    straight = bool(width > 2 and abs(level - 2 * middle + inner) < _TOLERANCE)
    slope = (level - middle) * 4 / width if straight else slope
    simple = float(Fraction(float(slope)).limit_denominator(1000))  # so that a moment on the verge of diverging does
    bend = curve / slope if slope < 0 and curve / slope > 1e-4 and not straight else 0.0
    return Trend(float(level), simple if abs(simple - slope) < 1e-10 else float(slope), float(bend)), straight


def _trend_through(s: Array, logs: Array) -> Trend:
    """At the last of three points."""
    earlier, later = np.nan_to_num(np.diff(logs) / np.diff(s), nan=-1e3, neginf=-1e3)
    bend = 2 * np.log(later / earlier) / (s[2] - s[0]) if later < 1.001 * earlier < 0 else 0.0
    return Trend(float(logs[2]), float(later * np.exp(bend * (s[2] - s[1]) / 2)), float(bend))
