"""Sums and integrals in mpmath, over the terms and panels that doubles have shown to matter."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from math import ceil, log
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from autovariate.numeric.evaluation.precise import EXACT, Bounded, magnitude, mp
from autovariate.numeric.evaluation.series import integrals, sums
from autovariate.numeric.evaluation.series.terms import Rows, Terms, TermsAt
from autovariate.numeric.law import Array

TermAt = Callable[[Any], Bounded]

GUARD = 20  # bits of the working precision that are not asked of a result
_MOST_TERMS = 20_000
_MOST_INTEGRAL_BITS = 450
_MOST_SUM_BITS = 1600  # of an infinite sum
_ORDERS = (12, 20, 32, 40, 48, 64)
_ROW = np.zeros(1, np.intp)


class Unsettled(ArithmeticError):
    """More terms or digits are needed than can be afforded."""


def _depth() -> float:
    return (mp.prec - GUARD) * log(2)


def _added(terms: Iterable[Bounded], weights: Iterable[Any] | None = None) -> tuple[Any, int, int]:
    """The sum, with the log2 of its error and of its largest term."""
    values, errors = zip(*terms, strict=True)
    if weights is not None:
        weights = list(weights)
        errors = tuple(error + magnitude(weight) for error, weight in zip(errors, weights, strict=True))
        values = tuple(value * weight for value, weight in zip(values, weights, strict=True))
    top = max(map(magnitude, values))
    error = max(*errors, top - mp.prec + 2) + len(values).bit_length() if top != EXACT else max(errors)
    return mp.fsum(values), error, top


@lru_cache(maxsize=2**14)
def _taper(share: Any, bits: int) -> Any:
    z = (share - 0.5) * 2 * mp.sqrt((bits - GUARD) * mp.ln2)
    if z * z > bits:
        return mp.one if z < 0 else mp.zero
    return (1 - mp.erf(z)) / 2


def add_up(term: TermAt, terms: TermsAt, end: float, smooth: bool) -> Bounded:
    if end < sums.FEW:
        return _added(term(mp.mpf(j)) for j in range(int(end) + 1))[:2]
    depth = _depth()
    first, last, top = (float(part[0]) for part in sums.span_of(terms, np.array([end]), smooth, depth))
    if not first < 2**53 or np.isnan(last) or (end == np.inf and mp.prec > _MOST_SUM_BITS):
        raise Unsettled
    count, inner, strides = last - first + 1, last < end or end == np.inf, 4 * ceil(depth)
    if smooth and inner and first > 0 and 2 * strides < count < np.inf:
        stride = ceil(count / strides)
        found = [term(mp.mpf(int(first) + stride * i)) for i in range(strides)]
        even, odd = _added(found[::2]), _added(found[1::2])
        error = max(even[1], odd[1], magnitude(even[0] - odd[0]), even[2] - mp.prec + GUARD)
        return (even[0] + odd[0]) * stride, error + stride.bit_length() + 1
    if inner and first == 0 and count > 16 * depth and (slow := (_with_integral if smooth else _tapered)(term, terms)):
        return slow
    if count > 10 * _MOST_TERMS:
        raise Unsettled
    j = first + np.arange(count)
    level = terms(_ROW, j[None]).ceiling[0]
    if (kept := j[~(level < top - depth - log(count))]).size > _MOST_TERMS:
        raise Unsettled
    value, error, largest = _added(term(mp.mpf(index)) for index in kept.tolist())
    return value, error if kept.size == end + 1 or largest == EXACT else max(error, largest - mp.prec + GUARD + 1)


def _with_integral(term: TermAt, terms: TermsAt) -> Bounded:
    length, depth = ceil(2.4 * _depth()), _depth()

    def rest(v: Any) -> Bounded:
        (value, error), weight = term(v), _taper(1 - v / length, mp.prec)
        return value * weight, error + magnitude(weight)

    def rest_in_doubles(rows: Rows, v: Array) -> Terms:
        return terms(rows, v).weighted(sums.handover(v, length, depth))

    tapers = (_taper(mp.mpf(j) / length, mp.prec) for j in range(length))
    head, error, top = _added((term(mp.mpf(j)) for j in range(length)), tapers)
    tail, slack = integrate(rest, rest_in_doubles, True, None)
    return head + tail, max(error, slack, top - mp.prec + GUARD) + 1


def _tapered(term: TermAt, terms: TermsAt) -> Bounded | None:
    if np.isnan(sums.add_up(terms, np.array([np.inf]), False)[0][2, 0]):
        return None
    found: list[Bounded] = []
    for length in (ceil(_depth()) * times for times in (2, 4, 8, 16, 32)):
        found += [term(mp.mpf(j)) for j in range(len(found), length)]
        short, long = (
            _added(found, (_taper(mp.mpf(j) / int(share * length), mp.prec) for j in range(length)))
            for share in (0.7, 1)
        )
        error = max(long[1], long[2] - mp.prec + GUARD + 4)
        if magnitude(short[0] - long[0]) <= error and sum(value < 0 for value, _ in found[length // 2 :]) > 4:
            return long[0], error
    return None


@lru_cache(maxsize=64)
def _rule(order: int, bits: int) -> tuple[list[Any], list[Any], list[list[Any]]]:
    """Gauss's nodes and weights, and the Legendre polynomials there of two middle and the two last degrees."""
    nodes, weights, columns = [], [], []
    for z in map(mp.mpf, leggauss(order)[0][order // 2 :]):
        for _ in range((bits // 48).bit_length() + 1):
            p = [mp.one, z]
            for n in range(1, order):
                p.append(((2 * n + 1) * z * p[-1] - n * p[-2]) / (n + 1))
            slope = order * (p[-2] - z * p[-1]) / (1 - z * z)
            z -= p[-1] / slope
        for side in (1, -1):
            nodes.append(side * z)
            weights.append(2 / ((1 - z * z) * slope**2))
            columns.append([p[n] * side**n * (n + 0.5) for n in (order // 2 - 1, order // 2, order - 2, order - 1)])
    return nodes, weights, [list(row) for row in zip(*columns, strict=True)]


@lru_cache(maxsize=1024)
def _panel(left: float, right: float, order: int, bits: int) -> tuple[list[Any], list[Any], list[Any]]:
    """Its nodes in s and in v, and their weights."""
    nodes, weights, _ = _rule(order, bits)
    half = (mp.mpf(right) - left) / 2
    s = [left + half * (z + 1) for z in nodes]
    v = list(map(mp.exp, s))
    return s, v, [half * place * weight for place, weight in zip(v, weights, strict=True)]


@lru_cache(maxsize=4096)
def _tapers(left: float, right: float, order: int, bits: int) -> tuple[list[Any], list[Any]]:
    """The taper that ends at v = 1, and what the shorter one lacks of it."""
    v = _panel(left, right, order, bits)[1]
    long = [_taper(place, bits) for place in v]
    return long, [weight - _taper(place / integrals.SHORTER, bits) for place, weight in zip(v, long, strict=True)]


def integrate(integrand: TermAt, terms: TermsAt, endless: bool, rate: TermsAt | None) -> Bounded:
    if mp.prec > _MOST_INTEGRAL_BITS:
        raise Unsettled
    depth = _depth()
    tapers = integrals.taper_lengths(terms, rate, 1, depth) if rate else None
    plan = integrals.integrate(terms, 1, endless, tapers, depth)
    _, lefts, rights, sizes = plan.panels
    if np.isnan(plan.total[2, 0]) or not sizes.size:
        raise Unsettled
    if (top := sizes.max()) == -np.inf:
        return mp.zero, EXACT
    end = round(2 * log(tapers[0])) / 2 if tapers is not None and tapers[0] < np.inf else None
    allowed = ceil((top - depth) / log(2)) + 4
    waiting = [
        panel
        for panel in zip(lefts.tolist(), rights.tolist(), (sizes - top + depth).tolist(), strict=True)
        if panel[2] > 0
    ]
    parts = list(_panels(integrand, waiting, end, allowed))
    value, error, _ = _added(part[:2] for part in parts)
    if (edge := np.abs(np.r_[lefts, rights]) > 700).any():  # what lies beyond the doubles is left out
        allowed = max(allowed, ceil(max(np.r_[sizes, sizes][edge].max(), top - 2 * depth) / log(2)) + 8)
    return value, max(error, allowed + len(parts).bit_length(), magnitude(mp.fsum(part[2] for part in parts)))


def _panels(integrand: TermAt, waiting: list[Any], end: float | None, allowed: int) -> Iterator[tuple[Any, int, Any]]:
    """Each panel's value and error, and what a shorter taper would change. `end` is where in s the taper ends."""
    spent = 0
    while waiting:
        left, right, depth = waiting.pop()
        order = next((order for order in _ORDERS if order > min(0.6 * depth, 20 + 0.18 * depth)), _ORDERS[-1])
        if (spent := spent + order) > _MOST_TERMS:
            raise Unsettled
        _, places, weights = _panel(left, right, order, mp.prec)
        found = list(map(integrand, places))
        values = [value * weight for (value, _), weight in zip(found, weights, strict=True)]
        noise = max(error + magnitude(weight) for (_, error), weight in zip(found, weights, strict=True))
        drift = mp.zero
        if end is not None and right > end - 40:
            long, lacking = _tapers(left - end, right - end, order, mp.prec)
            drift, values = mp.fdot(values, lacking), [a * b for a, b in zip(values, long, strict=True)]
        if not mp.isfinite(total := mp.fsum(values)):
            raise Unsettled
        sizes = [magnitude(mp.fdot(values, row)) for row in _rule(order, mp.prec)[2]]
        middle, last = max(sizes[:2]), max(sizes[2:])
        if last + min(0, 2 * (last - middle) + 2) <= allowed or last <= noise + 12:
            yield total, noise + 8, drift
        else:
            waiting += [(left, (left + right) / 2, depth + 8), ((left + right) / 2, right, depth + 8)]
