"""A density with a sum, an integral or a slow function in it, made cheap where doubles fail it.

A series that cancels, or that needs ever more terms, does so in a tail. The logarithm of a tail is smooth, so a few
dozen values from mpmath give it to twelve digits. Past the last that can be afforded, its trend is continued.
"""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.polynomial import chebyshev

from autovariate.errors import NotCertified
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.functions import costly_parts
from autovariate.numeric.evaluation.nodes import ONE, Node
from autovariate.numeric.evaluation.rearrange import shifted
from autovariate.numeric.evaluation.series import bodies
from autovariate.numeric.evaluation.series.fitted import Fitted, Trend
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at
from autovariate.numeric.quadrature.landmarks import End, find_landmarks, within
from autovariate.progress import Progress

# Depths: how far the logarithm of a tail's weight lies below that of the peak.
NEEDED = 58.0  # the least tail that a draw can reach, and eight digits of it
_ALL = 760.0  # no double's tail is deeper
_GOOD = 1.4e-12  # the error of a logarithm in doubles that serves as it is
_TOLERANCE = 6e-12  # for the last coefficients of a series, which overstate its error
_SIZES = (7, 13, 25)  # nested sets of nodes
_MOST_FAILURES = 24
_MOST_MARKS = 200
_CHEAP_BITS = 400  # beyond these, an infinite sum is followed no further than it must be
_FARTHEST = 1e300


@dataclass(frozen=True)
class Reach:
    """Beyond this place, where about this share of the mass lies, a tail is only its trend."""

    place: float
    share: float
    upper: bool


class _NoFit(Exception):
    """The tail is not smooth and positive, so it must be worked out point by point."""


def with_tables(density: Node, ends: tuple[End, End], variable: str) -> tuple[Node, tuple[Reach, ...]]:
    with np.errstate(all="ignore"):
        marks = _marks(density, ends)
        if (bulk := _bulk(density, ends, marks)) is None:
            return _marked(density), ()
        sides = [_Side(density, end, upper, *bulk, marks, variable) for upper, end in enumerate(ends)]
        tails = [tail for side in sides if (tail := side.tail())]
    if not tails:
        return _marked(density), ()
    gate = nodes.call("piecewise", ONE, nodes.call("and", *(nodes.call("not", test) for _, test, _ in tails)))

    def gated(node: Node) -> Node:
        is_series = node.op in ("sum", "integral")
        return Node(node.op, (node.args[0], node.args[1] * gate, *node.args[2:])) if is_series else node

    branches = [part for table, test, _ in tails for part in (table, test)]
    whole = nodes.call("piecewise", *branches, _marked(nodes.rebuild(density, gated)), nodes.TRUE)
    return whole, tuple(reach for _, _, reach in tails if reach.share)


def _marked(density: Node) -> Node:
    """The terms of a sum may each make a narrow peak, which the search for landmarks must follow."""
    sums = [(part, body) for part in nodes.walk(density) if isinstance(body := nodes.procedure_of(part), bodies.Sum)]
    leads = [nodes.procedure("lead", bodies.Lead(body), *part.args[1:]) for part, body in sums if body.last]
    return nodes.mul(density, *(nodes.procedure("marker", bodies.One(), lead) for lead in leads))


def _marks(density: Node, ends: tuple[End, End]) -> Array:
    """The landmarks of all that is cheap in the formula."""
    costly = set(costly_parts(density))
    inside = {arg for part in costly for arg in part.args if arg.varies and not costly_parts(arg)}
    skeleton = nodes.rebuild(density, lambda node: ONE if node in costly or costly_parts(node) else node)
    found = find_landmarks(skeleton, ends, within(_ALL), sorted(inside, key=repr), strict=False)
    marks = np.union1d(np.array(found.anchors, float), found.cuts if found.cuts.size < _MOST_MARKS else [])
    return marks[(marks > ends[0]) & (marks < ends[1])]


def _rough_logs(density: Node, x: Array, afford: bool) -> Array:
    """Lower bounds; -inf where nothing is known."""
    sign, log, error = logged_at(density, x)
    log = np.where((sign > 0) & (error < 1e-3 * np.maximum(np.abs(log), 100)) & (log < np.inf), log - error, -np.inf)
    for i in np.flatnonzero(np.isnan(error)) if afford else ():
        try:
            value = precise.evaluate(density, x[i], 16)
        except precise.NotReal:
            continue
        log[i] = float(precise.mp.log(value)) if 0 < value < np.inf else -np.inf
    return log


def _bulk(density: Node, ends: tuple[End, End], marks: Array) -> tuple[float, float, float] | None:
    """A place in the thick of the mass, the width of the peak there, and the logarithm of its weight."""
    low, high = map(float, ends)
    centres = np.array(
        [c for c in {low, high, 0.0, *marks[:: 1 + marks.size // 4]} if low <= c <= high and abs(c) < np.inf]
    )
    for steps, afford in ((1.03 * 2.0 ** np.arange(-60, 61), False), (1.03 * 4.0 ** np.arange(-4, 6), True)):
        x = np.unique(np.add.outer(centres, np.r_[steps, -steps]))
        x = np.union1d(x, np.linspace(low, high, 9 if afford else 65)) if high - low < np.inf else x
        if (x := x[(x > low) & (x < high)]).size < 3:
            return None
        logs = _rough_logs(density, x, afford)
        if (logs > -np.inf).any():
            break
    else:
        return None
    for _ in range(12):
        best = int(np.argmax(logs + np.log(np.gradient(x))))
        near = slice(max(best - 1, 0), best + 2)
        centre, level, width = x[best], logs[best], np.ptp(x[near])
        if np.ptp(logs[near]) < 3 or afford:
            break
        x = np.linspace(x[near][0], x[near][-1], 17)
        logs = _rough_logs(density, x, False)
    return (float(centre), float(width), float(level + np.log(width))) if level > -np.inf and width > 0 else None


class _Side:
    """One tail, in s: the logarithm of how much nearer a finite end is, or of how much further out an infinite one."""

    def __init__(
        self, density: Node, end: End, upper: int, centre: float, width: float, peak: float, marks: Array, variable: str
    ) -> None:
        self.upper, self.peak, self.variable, self.progress = bool(upper), peak, variable, Progress()
        outward = 1 if upper else -1
        self.growth = -1 if isinstance(end, Fraction) else 1  # of the distance t from the anchor
        self.anchor = end if isinstance(end, Fraction) else Fraction(centre - outward * width)
        self.direction = outward * self.growth
        self.start = float(abs(Fraction(centre) - self.anchor))
        self.density, self.local = density, shifted(density, self.anchor, self.direction)
        nearest = max(abs(float(self.anchor)) * 2.0**-100, 1 / _FARTHEST)
        self.last = abs(np.log(self.start) - np.log(_FARTHEST if self.growth > 0 else nearest))
        self.first = min(width / self.start, 1) / 8
        s = self.growth * np.log(self.direction * (marks - float(self.anchor)) / self.start)
        self.marks = np.sort(s[(s > 0) & (s < self.last)])
        self.bits, self.known = 128, dict[float, tuple[float, float]]()
        endless = [nodes.procedure_of(part) for part in costly_parts(density)]
        self.has_integral = any(isinstance(body, bodies.Integral) for body in endless)
        self.is_finite = all(isinstance(body, bodies.Sum) and body.last != np.inf for body in endless)

    def distance(self, s: Array) -> Array:
        return self.start * np.exp(self.growth * s / 2) * np.exp(self.growth * s / 2)

    def place(self, s: float) -> float:
        return float(self.anchor) + self.direction * float(self.distance(np.array(s)))

    def depth(self, s: Array | float, log: Array | float) -> Array:
        return np.asarray(self.peak - log - np.log(self.start) - self.growth * np.asarray(s))

    def tail(self) -> tuple[Node, Node, Reach] | None:
        """The table, the test for where it applies, and its reach; None if doubles serve, or no table does."""
        s = self.first * 1.2 ** np.arange(np.log(self.last / self.first) / np.log(1.2))
        s = np.unique(np.r_[0, s, self.marks, self.last])
        sign, log, error = logged_at(self.local, self.distance(s))
        depth = self.depth(s, log + error)
        good = ((error < _GOOD) | (depth > _ALL)) & (log < np.inf)
        if good.all() or ((sign < 0) & (error < 0.1)).any():
            return None
        must_pass = s[self.depth(s, log - error) < NEEDED].max(initial=0)
        bad = np.r_[~good, True, True]
        runs = np.flatnonzero(bad[:-2] & bad[1:-1] & bad[2:])
        for i in dict.fromkeys([*runs[:1], np.flatnonzero(good).max(initial=-1) + 1]):
            if i == s.size:
                break
            begin, trend = s[max(i - 1, 0)], None
            if i > 1 and depth[i - 1] > max(NEEDED, depth[i - 2]) and begin >= must_pass:
                slope = np.nan_to_num((log[i - 1] - log[i - 2]) / (begin - s[i - 2]), nan=-1e3, neginf=-1e3)
                trend = Trend(float(log[i - 1]), float(slope), 0.0)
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
            if not (sign > 0 and error < _GOOD * (20 if deep else 1)):
                if deep and self.has_integral:
                    return np.full(s.size, np.nan), 0.0
                self.progress.show()
                try:
                    value, self.bits = precise.settled(self.local, at, 46, self.bits, floor / np.log(2))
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
        z = -np.cos(np.linspace(0, np.pi, _SIZES[-1]))
        s, before = np.r_[left, left + (right - left) * (z[1:-1] + 1) / 2, right], self.bits
        if np.isnan(self.logs(s[-1:], deep, floor)[0][0]):
            self.bits = before
            return np.array([np.nan])
        for size in _SIZES:
            step = (_SIZES[-1] - 1) // (size - 1)
            logs, noise = self.logs(s[::step], deep)
            if np.isnan(logs).any():
                return np.array([np.nan])
            series = np.linalg.solve(chebyshev.chebvander(z[::step], size - 1), logs)
            rest, allowed = np.abs(series[-2:]).sum(), _TOLERANCE + noise + 2e-15 * np.abs(logs).max()
            if rest < allowed:
                return series
            if size == _SIZES[-2] and rest * (rest / np.abs(series[5:7]).sum()) ** 2 > 100 * allowed:
                break
        return None

    def fit(self, left: float, width: float, must_pass: float, trend: Trend | None) -> tuple[Fitted, float]:
        """The table from `left` outwards, and the share of the mass that lies beyond it."""
        edges, cells, failures = [left], list[tuple[float, ...]](), 0
        log = trend.level if trend else self.logs(np.array([left]), False)[0][0]
        while (depth := float(self.depth(left, log))) < _ALL and left < self.last or not trend:
            deep = bool(trend and depth > NEEDED and left >= must_pass and trend.slope + self.growth < 0)
            if deep and (failures > 3 or len(cells) > 40 or (self.bits > _CHEAP_BITS and not self.is_finite)):
                break
            fall = depth if depth > NEEDED else NEEDED + 3 - depth
            if trend:
                weight = Trend(
                    0, trend.slope + self.growth, trend.bend * min(trend.slope / (trend.slope + self.growth or 1), 3)
                )
                width = min(width, max(weight.distance_to_fall(fall), width / 64))
            right = min(left + width, self.last, *self.marks[self.marks > left + 1e-9][:1])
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
            if straight and left >= must_pass and not (self.marks > left).any() and self.depth(left, log) > 16:
                return Fitted(tuple(edges), tuple(cells), trend), float(np.exp(-max(self.depth(left, log), NEEDED)))
        share = float(np.exp(-depth)) if depth < _ALL and left < self.last else 0.0
        return Fitted(tuple(edges), tuple(cells), trend), share


def _trend_of(series: Array, width: float) -> tuple[Trend, bool]:
    """At the outer edge; and whether the outer half is already a power law to all its digits."""
    level, middle, inner = chebyshev.chebval([1, 0.5, 0], series)
    slope, curve = (chebyshev.chebval(1, chebyshev.chebder(series, k, 2 / width)) for k in (1, 2))
    straight = bool(width > 2 and abs(level - 2 * middle + inner) < _TOLERANCE)
    slope = (level - middle) * 4 / width if straight else slope
    simple = float(Fraction(slope).limit_denominator(1000))  # so that a moment on the verge of diverging does
    bend = curve / slope if slope < 0 and curve / slope > 1e-4 and not straight else 0.0
    return Trend(float(level), simple if abs(simple - slope) < 1e-10 else float(slope), float(bend)), straight
