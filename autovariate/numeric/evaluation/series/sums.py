"""Sums over j = 0, 1, ... up to a last j that may be infinite, one for each row."""

from typing import Any, NamedTuple

import numpy as np

from autovariate.numeric.evaluation.series.integrals import integrate
from autovariate.numeric.evaluation.series.terms import (
    DEPTH,
    Rows,
    Terms,
    TermsAt,
    difference,
    log_taper,
    total_of,
)
from autovariate.numeric.law import Array

FEW = 48  # terms that are added without a look at which matter
DIRECT = 4096  # terms that are simply added
HEAD = 96  # terms over which a slow series hands over to its integral
_LONGEST = 2**16  # terms that are added where nothing quicker applies
_STRIDES = 192
_PROBES = np.r_[0:8, 11, 16, 23, 2.0 ** np.arange(5, 13), 2.0 ** np.arange(14, 66, 4), 2.0 ** np.arange(70, 1001, 62)]
_ZOOM = np.linspace(0, 1, 25)


class Span(NamedTuple):
    """The terms that matter in each row, and the largest of them."""

    first: Array
    last: Array
    top: Array


def span_of(terms: TermsAt, end: Array, smooth: bool, depth: float = DEPTH) -> Span:
    """`smooth` says that neighbouring terms cannot differ at will. The last is NaN where nothing is known."""
    rows = np.arange(end.size)
    probes = np.minimum(_PROBES[: np.searchsorted(_PROBES, end.max()) + 1], end[:, None])
    first, last, top = _narrowed(terms, rows, probes, end, smooth, depth)
    last[(last == _PROBES[-1]) & (end > last)] = np.inf
    for _ in range(24):
        rows = rows[(first[rows] > 0) & (last[rows] - first[rows] > 64) & np.isfinite(last[rows])]
        if not rows.size:
            break
        low, high = first[rows, None], last[rows, None]
        probes = np.clip(np.rint(low * (high / low) ** _ZOOM), low, high)
        first[rows], last[rows], top[rows] = _narrowed(terms, rows, probes, end[rows], smooth, depth)
        rows = rows[np.log(last[rows] / first[rows]) < np.log(high / low)[:, 0] / 2]
    return Span(first, last, top)


def _narrowed(terms: TermsAt, rows: Rows, j: Array, end: Array, smooth: bool, depth: float) -> tuple[Array, ...]:
    """The probes on either side of those that matter."""
    found = [terms(rows, np.minimum(j + step, end[:, None])) for step in range(1 if smooth else 3)]
    level = np.fmax.reduce([part.ceiling for part in found])
    top = np.max([np.where(part.log > part.slack, part.log, -np.inf).max(axis=1) for part in found], axis=0)
    rough = np.fmax.reduce(
        2 * found[0].log - np.maximum(found[0].slack, found[0].log), axis=1, where=found[0].sign != 0, initial=-np.inf
    )
    top = np.maximum(top, rough)
    each, columns = np.arange(rows.size), np.arange(j.shape[1])
    level = level[each[:, None], np.maximum.accumulate(np.where(np.isnan(level), 0, columns), axis=1)]  # an overflow
    gaps = np.diff(j, axis=1, append=j[:, -1:])
    reach = level + np.log1p(gaps)
    if smooth:  # a peak between probes is no higher than their slopes allow
        around = np.pad(level, ((0, 0), (1, 1)), mode="edge")
        is_peak = (level > around[:, :-2]) & (level >= around[:, 2:]) & (gaps > 1)
        reach = np.where(is_peak, 2 * level - np.minimum(around[:, :-2], around[:, 2:]), reach)
    matters = ~(reach < top[:, None] - depth) & (level != -np.inf)
    around = np.pad(matters, ((0, 0), (1, 1)))
    matters |= (around[:, :-2] | around[:, 2:]) & (found[0].sign == 0)  # a probe may fall on a zero
    matters[~matters.any(axis=1)] = j[~matters.any(axis=1)] < j[~matters.any(axis=1), :1] + 32
    first = j[each, np.maximum(matters.argmax(axis=1) - 1, 0)]
    last = j[each, np.minimum(j.shape[1] - matters[:, ::-1].argmax(axis=1), j.shape[1] - 1)]
    return first, np.where(np.isnan(level[:, 0]), np.nan, last), top


def add_up(terms: TermsAt, end: Array, smooth: bool) -> tuple[Array, Array]:
    """The totals; and the index of a term that outweighs its neighbours, or NaN."""
    span = Span(0 * end, end, np.nan * end) if end.max() < FEW else span_of(terms, end, smooth)
    total, lead = np.full((3, end.size), np.nan), np.full(end.size, np.nan)
    count, inner = span.last - span.first + 1, (span.last < end) | np.isinf(end)

    if (rows := np.flatnonzero(smooth & inner & (span.first > 0) & (count > 2 * _STRIDES) & (count < np.inf))).size:
        total[:, rows] = _strided(terms, rows, span.first[rows], np.ceil(count[rows] / _STRIDES))
    slow = inner & (span.first == 0) & (count > (DIRECT / 4 if smooth else DIRECT / 8))
    if (rows := np.flatnonzero(slow)).size:
        first = terms(rows, np.zeros((1, 1)))
        rows = rows[~(first.slack > first.log - 5)[:, 0] | (first.sign == 0)[:, 0]]  # the others have no digits
    if rows.size:
        total[:, rows] = _with_integral(terms, rows) if smooth else _tapered(terms, rows, span.last[rows])
    # Very far terms have no digits, and get only a rough bound.
    most = np.where(span.last > 2**40, FEW * 4, np.where(end < np.inf, _LONGEST, DIRECT * 4))
    left = np.isnan(total[2]) & (count <= most)
    widths = np.where(left, 2 ** (np.ceil(2 * np.log2(np.maximum(count, 16))) / 2), 0)
    for width in np.unique(widths[left]):
        rows = np.flatnonzero(widths == width)
        j = np.arange(np.ceil(width), dtype=float)[None]
        j = j + span.first[rows, None] if span.first[rows].any() else j  # one row for all, if it can be
        found = terms(rows, j).weighted(np.where(j <= span.last[rows, None], 0.0, -np.inf))
        total[:, rows] = total_of(found)
        alone = found.log.max(axis=1) > np.maximum(*total[:2, rows]) - 1.2
        lead[rows] = np.where(alone, span.first[rows] + found.log.argmax(axis=1), np.nan)
    if smooth and (rows := np.flatnonzero(np.isnan(total[2]) & ~left & (count < np.inf) & np.isfinite(span.top))).size:
        total[:, rows] = _rough(terms, rows, span)
    return total, lead


def _strided(terms: TermsAt, rows: Rows, first: Array, stride: Array) -> Array:
    """Under a broad, smooth hump, every hundredth term tells of all. Every other one of those checks it."""
    found = terms(rows, first[:, None] + stride[:, None] * np.arange(_STRIDES)).weighted(np.log(stride)[:, None])
    even, odd = (total_of(Terms(*(part[:, start::2] for part in found))) for start in (0, 1))
    total = np.logaddexp(even, odd)
    total[2] = np.logaddexp(total[2], difference(even, odd))
    return total


def _with_integral(terms: TermsAt, rows: Rows) -> Array:
    """Where terms change slowly, their sum is their integral."""

    def rest(some: Rows, v: Array) -> Terms:
        return terms(rows[some], v).weighted(handover(v, HEAD, DEPTH))

    j = np.arange(float(HEAD))[None]
    head = total_of(terms(rows, j).weighted(log_taper(j / HEAD, DEPTH)))
    return np.logaddexp(head, integrate(rest, rows.size, True, None).total)


def handover(v: Array, length: float, depth: float) -> Array:
    return np.where(v > 1, log_taper(1 - v / length, depth), -np.inf)


def _tapered(terms: TermsAt, rows: Rows, last: Array) -> Array:
    """Terms that go on changing sign are tapered off, ever later until that makes no difference."""
    total, waiting = np.full((3, rows.size), np.nan), np.arange(rows.size)
    waiting = waiting[(last < np.inf) | _die_away(terms, rows)]
    for length in (128, 512, DIRECT):
        j = np.arange(float(length))[None]
        found = terms(rows[waiting], j)
        short, long = (total_of(found.weighted(log_taper(j / (share * length), DEPTH))) for share in (0.7, 1))
        changes = (np.diff(found.sign[:, length // 2 :], axis=1) != 0).sum(axis=1)
        settled = (changes > 8) & (difference(short, long) < np.maximum(long[2], np.maximum(*long[:2]) - 34))
        total[:, waiting[settled]], waiting = long[:, settled], waiting[~settled]
        if not (waiting := waiting[last[waiting] > 2 * length]).size:
            break
    return total


def _die_away(terms: TermsAt, rows: Rows) -> Any:
    level = terms(rows, np.array([[1.0, 2, 3, 2.0**40, 2.0**40 + 1, 2.0**40 + 2]])).ceiling
    return level[:, 3:].max(axis=1) < level[:, :3].max(axis=1) - 3


def _rough(terms: TermsAt, rows: Rows, span: Span) -> Array:
    """Too many to add, but of one sign: between the largest term, and that times their number."""
    first, last = span.first[rows, None], span.last[rows, None]
    found = terms(rows, np.rint(first + (last - first) * _ZOOM))
    total = total_of(found)
    total[2] = np.logaddexp(
        total[2], np.maximum(span.top[rows], found.ceiling.max(axis=1)) + np.log(last - first)[:, 0]
    )
    return total
