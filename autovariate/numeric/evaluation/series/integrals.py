"""Integrals over (0, 1) or (0, oo), one for each row, by Gauss's rule on panels of s = log v.

Everything is done in logarithms, so an integrand may be of any size, and its mass at any scale.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from autovariate.numeric.evaluation.doubles import EPS
from autovariate.numeric.evaluation.series.terms import DEPTH, Rows, Terms, TermsAt, log_taper, net, total_of
from autovariate.numeric.law import Array

ORDER = 24
SHORTER = 0.8  # a second taper of this length checks the first
_NODES, _WEIGHTS = leggauss(ORDER)
_DEGREES = np.array([ORDER // 2 - 1, ORDER // 2, ORDER - 2, ORDER - 1])
_COEFFICIENTS = legvander(_NODES, ORDER - 1)[:, _DEGREES] * _WEIGHTS[:, None] * (_DEGREES + 0.5)
_STEPS = np.array([2.0, 4, 8, 16, 32, 48, 80, 144, 272, 400, 528, 656, 688, 704])
_MOST_PANELS = 600  # for one row
_STEEP = 4.0  # a fall of the logarithm from one node to the next that may hide a peak


@dataclass
class Integrated:
    total: Array
    panels: Array  # columns of row, left, right and the log of the panel's size


def taper_lengths(integrand: TermsAt, rate: TermsAt, count: int, depth: float) -> Array:
    """For a wave whose phase grows at `rate`: where to have tapered it off, or inf where it dies away by itself."""
    rows, length = np.arange(count), np.ones((count, 1))
    for _ in range(3):
        length = np.exp(np.ceil(2 * (np.log(4 * depth / SHORTER) - rate(rows, length / 2).log)) / 2)  # few, to cache
    length = np.clip(np.nan_to_num(length, nan=1e250), 1e-305, 1e250)
    v = length * 2.0 ** np.array([-12, -8, -5, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 40])
    speed, size = rate(rows, v), integrand(rows, v).ceiling + np.log(v)
    top = np.fmax.reduce(size[:, :8], axis=1, keepdims=True)
    top = np.fmax(
        top, np.fmax.reduce(integrand(rows, length * np.exp(-_STEPS[3:])).log - _STEPS[3:], 1)[:, None] + np.log(length)
    )
    matters = ~(size[:, 4:] < top - depth)
    brisk = (speed.sign[:, 4:] == speed.sign[:, 5:6]) & (speed.log[:, 4:] + np.log(length) > np.log(3 * depth))
    return np.where(matters[:, 3] & (brisk | ~matters).all(axis=1) & (length[:, 0] < 1e250), length[:, 0], np.inf)


def integrate(integrand: TermsAt, count: int, endless: bool, tapers: Array | None, depth: float = DEPTH) -> Integrated:
    """Each total is as good as doubles allow. Its panels resolve the integrand down to `depth` below its peak."""
    return _Integration(integrand, count, tapers, depth).run(np.r_[-_STEPS[::-1], 0, _STEPS if endless else []])


class _Integration:
    def __init__(self, integrand: TermsAt, count: int, tapers: Array | None, depth: float) -> None:
        self.integrand, self.count, self.depth = integrand, count, depth
        self.tapers = tapers if tapers is not None and np.isfinite(tapers).any() else None
        self.total, self.drift = np.full((2, 3, count), -np.inf)
        self.top = np.full(count, -np.inf)

    def weights(self, rows: Rows, v: Array) -> Terms:
        """The integrand of s."""
        taper = 0.0 if self.tapers is None else log_taper(v / self.tapers[rows, None], self.depth)
        return self.integrand(rows, v).weighted(np.log(v) + taper)

    def run(self, edges: Array) -> Integrated:
        rows, left, right, forgiven = self.opened(edges)
        spent, kept = np.zeros(self.count), [np.empty((4, 0))]
        while rows.size:
            parts, forgiven, size = self.judged(rows, left, right, forgiven)
            kept.append(np.stack([rows, left, right, size])[:, parts == 1])
            spent += np.bincount(rows, minlength=self.count)
            self.total[2, spent > _MOST_PANELS * self.depth / DEPTH] = np.nan
            self.total[2, rows[(parts > 1) & (right - left < 1e-13)]] = np.nan
            parts = np.where((parts == 1) | np.isnan(self.total[2, rows]), 0, parts)
            place = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
            rows, forgiven, left, width = (
                np.repeat(a, parts) for a in (rows, forgiven, left, (right - left) / np.maximum(parts, 1))
            )
            left, right = left + place * width, left + (place + 1) * width
        self.total[2] = np.logaddexp(self.total[2], net(self.drift))
        return Integrated(self.total, np.concatenate(kept, axis=1))

    def opened(self, edges: Array) -> tuple[Rows, Array, Array, Any]:
        """The first panels: those with an edge that matters, or that is higher than its neighbours.

        Those next to them are opened too, as an edge may fall on a zero, and are forgiven if they have no values.
        """
        scan = self.weights(np.arange(self.count), np.exp(edges)[None])
        self.total[2, np.isnan(scan.slack).all(axis=1)] = np.nan
        level = np.where(np.isnan(scan.slack), -np.inf, scan.ceiling)
        self.top = np.where(scan.log > scan.slack, scan.log, -np.inf).max(axis=1)
        around = np.pad(level, ((0, 0), (1, 1)), constant_values=-np.inf)
        peaks = (level > around[:, :-2]) & (level > around[:, 2:])
        peaks[:, [0, -1]] = False
        matters = (level > self.top[:, None] - self.depth) | peaks
        around = np.pad(matters, ((0, 0), (1, 1)))
        surely, matters = matters, matters | around[:, :-2] | around[:, 2:]
        matters[level.max(axis=1) == -np.inf] = np.abs(edges) < 20
        self.add_rest(scan, edges, [0, 1, 2])
        if edges[-1] > 0:
            self.add_rest(scan, edges, [-1, -2, -3])
        rows, index = np.nonzero((matters[:, 1:] | matters[:, :-1]) & ~np.isnan(self.total[2])[:, None])
        return rows, edges[index], edges[index + 1], ~(surely[rows, index] | surely[rows, index + 1])

    def add_rest(self, scan: Terms, edges: Array, last: list[int]) -> None:
        """Beyond the doubles the integrand is taken to follow a power, as far as the last three edges agree on one."""
        rates = np.diff(scan.log[:, last], axis=1) / np.abs(np.diff(edges[last]))
        log = np.where(rates[:, 0] > 1e-9, scan.log[:, last[0]] - np.log(rates[:, 0]), np.nan)
        slack = log + np.log(np.abs(rates[:, 1] / rates[:, 0] - 1) + 1e-13 / rates[:, 0])
        rows = scan.ceiling[:, last[0]] > self.top - self.depth - 5
        rest = total_of(Terms(scan.sign[rows, last[0], None], log[rows, None], slack[rows, None]))
        self.total[:, rows] = np.logaddexp(self.total[:, rows], rest)

    def judged(self, rows: Rows, left: Array, right: Array, forgiven: Any) -> tuple[Any, Any, Array]:
        """Into how many parts to split each panel; those that need no splitting join the totals."""
        half = (right - left)[:, None] / 2
        v = np.exp(left)[:, None] * np.exp(half * (_NODES + 1))
        terms = self.weights(rows, v).weighted(np.log(half))
        np.maximum.at(self.top, rows, np.where(terms.log > terms.slack, terms.log, -np.inf).max(axis=1) - 3)
        floor = self.top[rows] - self.depth
        if (unknown := np.isnan(terms.slack)).any():  # harmless only beyond where it has died away
            beside = (unknown[:, 1:] != unknown[:, :-1]) & (
                np.fmax(terms.ceiling[:, 1:], terms.ceiling[:, :-1]) > floor[:, None]
            )
            self.total[2, rows[beside.any(axis=1) | (unknown.all(axis=1) & ~forgiven)]] = np.nan
            terms, forgiven = terms.weighted(np.where(unknown, -np.inf, 0.0)), unknown.any(axis=1)

        level, each = terms.ceiling, np.arange(rows.size)
        best = level.argmax(axis=1)
        size, noise = level[each, best], terms.slack.max(axis=1)
        fall = size - np.minimum(level[each, np.maximum(best - 1, 0)], level[each, np.minimum(best + 1, ORDER - 1)])
        fall = np.where(np.isfinite(fall), fall, 0.0)
        coefficients = np.abs(np.nan_to_num(terms.sign * np.exp(terms.log - size[:, None])) @ _COEFFICIENTS)
        middle, last = coefficients[:, :2].sum(axis=1), coefficients[:, 2:].sum(axis=1)
        # Gauss's rule errs by the coefficient of twice its order, to which these two point.
        error = size + np.where(fall > _STEEP, fall, np.log(last * np.fmin(1, 4 * (last / middle) ** 2)))
        allowed = np.maximum(floor + 4, np.minimum(self.top[rows], size + 20 * (self.depth == DEPTH)) + np.log(8 * EPS))
        noisy = (size + np.log(last) < noise + 2) & ((fall <= _STEEP) | (noise > size - 2))
        good = (error <= allowed) | noisy | (size == -np.inf)

        terms = Terms(*(part[good] for part in terms)).weighted(np.log(_WEIGHTS))
        total = total_of(terms)
        total[2] = np.logaddexp(total[2], np.where(noisy, np.minimum(error, noise), error)[good])
        np.logaddexp.at(self.total.T, rows[good], total.T)
        if self.tapers is not None:
            share = v[good] / self.tapers[rows[good], None]
            lost = np.log(
                -np.expm1(np.minimum(log_taper(share / SHORTER, self.depth) - log_taper(share, self.depth), 0))
            )
            lacking = total_of(terms.weighted(np.nan_to_num(lost, nan=0, neginf=-np.inf)))
            np.logaddexp.at(self.drift.T, rows[good], lacking.T)
        return np.where(good, 1, np.where(last > 1e-2, 4, 2)), forgiven, size
