"""The greatest value of a curve, by branch and bound. Callers silence NumPy's warnings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.envelope.cells import REACH, Domain, is_local, joined
from autovariate.numeric.envelope.curves import NOTHING, Curve
from autovariate.numeric.law import Array, from_rank, rank

_BUDGET = 120_000  # cells bounded in all: about a second
_CROWD = 3_000  # open cells on a plateau before the tolerance gives way
_LOOSEST = 2e-3  # and how far it gives
_SAMPLES = 4_096  # points tried in the cells that intervals cannot bound
_UNPROVED_MARGIN = 1e-6


@dataclass(frozen=True)
class Peak:
    at: float
    log: float  # the greatest logarithm found
    bound: float  # what no logarithm exceeds, outside the unproved ranges
    unproved: tuple[tuple[float, float], ...] = ()  # checked only at sample points


def find_peak(
    curve: Curve,
    domain: Domain,
    tolerance: float,
    *,
    limit: float = np.inf,
    hints: Array | None = None,
    only_proof: bool = False,
) -> Peak:
    """Bound the curve at every double, or integer, of the domain.

    The search gives up, with an infinite bound, once `limit` is passed, or under `only_proof` once a proof has failed.
    """
    edges = domain.edges(() if hints is None else hints)
    start, end = np.append(edges[:-1], edges), np.append(edges[1:], edges)
    at, best, level, spent = float(edges[0]), -np.inf, -np.inf, 0
    blur = max(100 * tolerance, 1e-6)  # the rounding error that a point may have, and still raise the level
    unsure: list[Array] = [np.empty((2, 0))]
    bound = -np.inf
    while start.size and best <= limit:
        point = domain.inside(start, end)
        found = curve.bounds(start, point, end)
        spent += start.size
        if found.point_low.max() > best:
            at, best = float(point[found.point_low.argmax()]), float(found.point_low.max())
        level = max(level, best, found.point_high[found.point_high - found.point_low < blur].max(initial=-np.inf))
        if ((found.high > level + tolerance) & (found.high < level + _LOOSEST)).sum() > _CROWD:
            tolerance = min(_LOOSEST, tolerance * 30)
        if spent > _BUDGET:
            tolerance = 5 * _LOOSEST
        open_ = found.high > max(level + tolerance, NOTHING)
        bound = max(bound, found.high[~open_].max(initial=-np.inf))
        # Cutting cannot help where even one point has no useful bound.
        blind = (found.point_high > level + tolerance) & (found.point_high - found.point_low >= blur)
        given_up = open_ & ((blind & is_local(start, end)) | (start == end) | (spent > _BUDGET))
        if only_proof and _is_wide(domain, start, end)[given_up].any():
            return Peak(at, best, np.inf)
        unsure.append(np.stack([start[given_up], end[given_up]]))
        start, end = _cut(domain, start[open_ & ~given_up], end[open_ & ~given_up])
    start, end = np.concatenate(unsure, axis=1)
    if best > limit or not start.size:
        return Peak(at, best, np.inf if best > limit else max(bound, best))
    sampled_at, sampled = _sampled_peak(curve, domain, start, end, best)
    if sampled > best:
        at, best = sampled_at, sampled
    wide = _is_wide(domain, start, end)
    bound = max(bound, best + _UNPROVED_MARGIN * wide.any(), sampled + tolerance)
    return Peak(at, best, bound, joined(start[wide], end[wide]))


def _is_wide(domain: Domain, start: Array, end: Array) -> NDArray[np.bool_]:
    """A narrower cell, as around a 0/0, is settled by trying each of its points."""
    return end - start >= 8 if domain.integer else rank(end) - rank(start) >= 8


def _cut(domain: Domain, start: Array, end: Array) -> tuple[Array, Array]:
    """Smaller cells that share no point, so that cutting ends at single points."""
    parts = 16 if start.size < 32 else 4
    cuts = domain.between(start, end, np.linspace(0, 1, parts + 1))
    first = np.column_stack([cuts[:, :-1], end])
    last = np.column_stack([domain.before(cuts[:, 1:]), end])
    # The end needs a cell of its own only once the cuts have stopped separating it.
    joins = cuts[:, -2] > start
    last[joins, -2], last[joins, -1] = end[joins], -np.inf
    return first[first <= last], last[first <= last]


def _sampled_peak(curve: Curve, domain: Domain, start: Array, end: Array, known: float) -> tuple[float, float]:
    """The best of many points in the cells, and then of points ever closer around the best few."""
    ordinary = (np.abs(start) < 2.0**64) & (np.abs(end) > 2.0**-64)
    count = int(np.clip(_SAMPLES // max(int(ordinary.sum()), 1), 9, 65))
    within = domain.between(start[ordinary], end[ordinary], np.linspace(0, 1, count))
    x = np.unique(np.concatenate([within.ravel(), start[~ordinary], end[~ordinary]]))
    at, best = float(x[0]), -np.inf
    for _ in range(8):
        log = np.nan_to_num(curve.log(x, 1e-9, max(known, best) - 1), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        if log.max() > best:
            at, best = float(x[log.argmax()]), float(log.max())
        padded = np.concatenate([[-np.inf], log, [-np.inf]])
        crests = np.flatnonzero((log > padded[:-2]) & (log >= padded[2:]) & (log > max(known, best) - 0.5))
        if not crests.size:
            break
        crests = crests[np.argsort(-log[crests])[:8]]
        left, right = x[np.maximum(crests - 1, 0)], x[np.minimum(crests + 1, x.size - 1)]
        x = np.unique(np.concatenate([np.linspace(left, x[crests], 9), np.linspace(x[crests], right, 9)]))
        x = np.unique(np.floor(x)) if domain.integer else x
    return at, best


def runaway(curve: Curve, domain: Domain, at: float) -> float | None:
    """The place, at or beyond `at`, towards which the curve is still climbing when the doubles run out."""
    ladders = []
    if abs(at) > 1e30:
        ladders.append((np.copysign(np.inf, at), np.copysign([REACH, 1e200, 1e100], at)))
    elif not domain.integer and abs(at) < 1e-30:
        ladders += [(0.0, side * np.array([1e-300, 1e-200, 1e-100])) for side in (1, -1)]
    elif not domain.integer:
        steps = np.array([2**4, 2**14, 2**24])
        ladders += [(at, from_rank(rank(np.array([at])) + side * steps)) for side in (1, -1)]
    for place, x in ladders:
        if domain.holds(x).all():
            near, middle, far = curve.log(x, 1e-8)
            # A curve that levels off gains far less on the last stretch than on the one before.
            if near == np.inf or (near - middle > 1e-6 and near - middle > 0.05 * (middle - far) > 0):
                return float(place)
    return None
