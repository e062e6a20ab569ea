"""Each row's own quadrature or sum, on whole arrays. It serves any parameters, and leaves NaN where it cannot vouch."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from autovariate.laws.density import cdf_formula
from autovariate.laws.families.elements import CHUNK, Flags, Numbers, Rows, chunks, ends_at, taken
from autovariate.laws.families.spokes import NO_END, Ranks, anchored, places_of, points_at
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.cells import FIRST, LAST, PLACE, Integrand, survey
from autovariate.numeric.batch.quick import Quick
from autovariate.numeric.batch.solving import Batch
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import CONTRACT, Array
from autovariate.symbolic.lowering import lower

Job = Callable[[Batch, Ranks, Rows, Numbers], Array]

# The rows that share a box, and how far below the peak mass is followed, in its logarithm. Cheapest first.
_ATTEMPTS = ((CHUNK, 44), (128, 44), (CHUNK, 760), (1, 64), (1, 760))
_BOXES = 256  # surveyed at a time
_CROWDED = 64  # cells in a box, from which many rows are better off in smaller ones
_PANELS = 2**16  # to start a batch with
_PILOT = 128  # rows that go first, and show the others where to cut their cells
_PROBES = np.array([-6.3, -2.7, -1.1, -0.2, 0.6, 1.4, 2.9, 5.3])[:, None]
_SLACK = 2e-11  # how far a CDF may end from 1


def with_ends(dist: Distribution, numbers: Numbers, size: int) -> Numbers:
    """A survey of counts needs the first and the last."""
    if not dist.discrete:
        return numbers
    low, high = ends_at(dist, numbers, size)
    first, last = np.where(low > -NO_END, np.ceil(low), -np.inf), np.where(high < NO_END, np.floor(high), np.inf)
    return {**numbers, FIRST: first, LAST: last}


class Integrated:
    def __init__(self, dist: Distribution) -> None:
        self.dist, self.anchored = dist, anchored(dist)
        self.cdf = stabilised(lower(cdf_formula(dist))) if dist.form in ("cdf", "sf") else None

    def _run(self, numbers: Numbers, size: int, job: Job) -> Array:
        numbers, result = with_ends(self.dist, numbers, size), np.full(size, np.nan)
        for ranks, rows in self.anchored.orders(numbers, size):
            for together, depth in _ATTEMPTS:
                integrand = self.anchored.integrand(ranks, far=depth > 700)
                for group, box, ranges in (
                    _boxed(numbers, rows, together) if together in (1, CHUNK) or rows.size > together else ()
                ):
                    at, peak = taken(numbers, group), np.full(box[-1] + 1, np.inf)
                    np.minimum.at(peak, box, _peak(integrand, at, group.size))
                    cells, left_out = survey(integrand, ranges, peak, depth)
                    if (together, depth) == _ATTEMPTS[0] and cells.low.size > _CROWDED and group.size > 1024:
                        continue
                    waiting = np.flatnonzero(left_out[box] < np.inf)
                    pilot = peak.size == 1 and waiting.size > 4 * _PILOT and cells.tame.all()
                    while waiting.size:
                        count = _PILOT if pilot else max(_PANELS * peak.size // (cells.low.size + 1), 1)
                        i, waiting = waiting[:count], waiting[count:]
                        batch = Batch(integrand, own := taken(at, i), cells, box[i], left_out[box[i]])
                        result[group[i]] = job(batch, ranks, group[i], own)
                        if pilot and batch.panels.low.size:
                            cells, pilot = cells.cut_like(batch.panels, _PILOT / 3), False
                rows = rows[np.isnan(result[rows])]
        return result

    def is_signed(self, numbers: Numbers, size: int) -> Flags:
        """Where the formula is proved real and not negative."""
        signed, numbers = np.zeros(size, bool), with_ends(self.dist, numbers, size)
        for ranks, rows in self.anchored.orders(numbers, size):
            integrand = self.anchored.integrand(ranks, far=False)
            for together in (CHUNK, 1):
                for group, box, ranges in _boxed(numbers, rows, together):
                    cells, left_out = survey(integrand, ranges, np.full(box[-1] + 1, 1e300), 0)  # no mass matters
                    unproved = np.bincount(cells.owner, cells.most == np.inf, left_out.size) * self.dist.discrete
                    signed[group] = ((left_out < np.inf) & (unproved == 0))[box]
                rows = rows[~signed[rows]]
        return signed

    def _level(self, numbers: Numbers, x: Array) -> Array:
        """The given CDF, where doubles can tell it."""
        assert self.cdf is not None
        value, error = Evaluation({**numbers, self.dist.var.name: x}).plain(self.cdf)
        return np.broadcast_to(np.where(error < _SLACK, np.where(np.abs(value) <= error, 0, value), np.nan), x.shape)

    def _atom(self, numbers: Numbers, low: Array) -> Array:
        """A CDF may start above 0."""
        return np.zeros(low.size) if self.cdf is None else np.nan_to_num(self._level(numbers, low).clip(0))

    def _is_whole(self, numbers: Numbers, x: Array, below: Array, atom: Array, log_mass: Array) -> Any:
        """Whether a given CDF is its atom and the integral of its slope, and ends at 1."""
        if self.cdf is None:
            return True
        return (np.abs(atom + np.exp(log_mass) - 1) < _SLACK) & (np.abs(self._level(numbers, x) - below) < CONTRACT)

    def quantiles(self, numbers: Numbers, p: Array, upper: Flags, rounded: bool) -> Array:
        def job(batch: Batch, ranks: Ranks, rows: Rows, at: Numbers) -> Array:
            if self.dist.discrete:
                return batch.counts(p[rows], upper[rows], rounded)
            low, high = ends_at(self.dist, at, rows.size)
            atom, side = self._atom(at, low), upper[rows]
            on_atom = np.where(side, 1 - p[rows], p[rows]) <= atom * (1 + 1e-14)
            share, side = np.where(on_atom, (1 - atom) / 2, p[rows]), side | on_atom  # these too must prove to be laws
            piece, place, log_mass = batch.quantiles(share, side, atom)
            x = np.clip(points_at(self.anchored.spokes(ranks), at, piece, place), low, high)
            x[place == np.inf] = np.inf
            whole = self._is_whole(at, x, np.where(side, 1 - share, share), atom, log_mass)
            return np.where(whole & ~np.isnan(x), np.where(on_atom, low, x), np.nan)

        return self._run(numbers, p.size, job)

    def probabilities(self, name: str, numbers: Numbers, x: Array) -> Array:
        def job(batch: Batch, ranks: Ranks, rows: Rows, at: Numbers) -> Array:
            (low, high), point = ends_at(self.dist, at, rows.size), x[rows]
            hazard, atom = self.dist.form == "hazard", self._atom(at, low)
            if self.dist.discrete:
                low, high = at[FIRST], at[LAST]
                inside, piece, place = (
                    (point >= low) & (point < high),
                    np.zeros(rows.size, np.intp),
                    np.floor(point) + 1,
                )
            else:
                inside = (point > low) & (point < (np.inf if hazard else high))
                piece, place = places_of(self.anchored.spokes(ranks), at, np.clip(point, low, high))
            # A point that needs no tails still needs its row to be a law, so any place will do for it.
            tails = inside & np.isfinite(point) & (hazard or name != "pdf")
            below, above, log_mass = batch.tails(piece, np.where(tails, place, np.nan))
            if hazard:
                below, above, log_mass = -np.expm1(-below), np.exp(-below), np.where(tails, below, 0 * below)
            else:
                below, above = atom + (1 - atom) * below, (1 - atom) * above
            if self.cdf is not None:
                piece, place, _ = batch.quantiles((1 - atom) / 2, np.ones(rows.size, bool), atom)
                middle = points_at(self.anchored.spokes(ranks), at, piece, place)
                log_mass = np.where(self._is_whole(at, middle, (1 + atom) / 2, atom, log_mass), 0, np.nan)
            if name == "pdf":
                value = self._density(at, point, low, high, log_mass)
            else:
                outside = np.where(point >= high, 1, atom * (point == low))
                own, other, outside = (below, above, outside) if name == "cdf" else (above, below, 1 - outside)
                value = np.where(tails, np.where(own > 0.5, 1 - other, own), outside)
            return np.where(np.isnan(log_mass), np.nan, value)

        return self._run(numbers, x.size, job)

    def _density(self, numbers: Numbers, x: Array, low: Array, high: Array, log_mass: Array) -> Array:
        sign, log, error = Evaluation({**numbers, PLACE: x}).logged(self.anchored.density)
        sure = (sign >= 0) & ((error < CONTRACT / 4) | (log + error - log_mass < -750))
        inside = (x >= low) & (x <= high) & np.isfinite(x) & (not self.dist.discrete or x == np.floor(x))
        return np.where(inside, np.where(sure, np.exp(log - log_mass), np.nan), 0)


def _boxed(numbers: Numbers, rows: Rows, together: int) -> Iterator[tuple[Rows, Rows, dict[str, Any]]]:
    """Some rows at a time: each one's box, which it shares with rows that are like it, and the boxes' ranges."""
    columns = [value for value in numbers.values() if np.ndim(value)]
    if 1 < together < rows.size:  # sorted into slabs by one parameter, and each slab by the next
        columns = [column for column in columns if np.ptp(column[rows]) > 0]
        for done, column in enumerate(columns):
            slab = together * int(np.ceil((rows.size / together) ** (1 - done / len(columns))))
            rows = rows[np.lexsort((column[rows], np.arange(rows.size) // slab))]
    for group in chunks(rows, together * _BOXES):
        starts, ranges = np.arange(0, group.size, together), {}
        for name, value in taken(numbers, group).items():
            ends = (pick.reduceat(value, starts) if np.ndim(value) else value for pick in (np.minimum, np.maximum))
            ranges[name] = tuple(end[0] if np.shape(end) == (1,) else end for end in ends)
        yield group, np.arange(group.size) // together, ranges


def _peak(integrand: Integrand, numbers: Numbers, size: int) -> Array:
    """A guess at each row's log mass. One too high only costs the row this attempt."""
    peak = np.full(size, -np.inf)
    for weight, edges, _ in integrand.pieces:
        if integrand.kind == "counts":
            places = np.clip(np.round(np.exp(_PROBES + 1)), numbers[FIRST], numbers[LAST])
        else:
            places = _PROBES[(edges[0] < _PROBES) & (edges[-1] > _PROBES)][:, None]
        log = np.broadcast_to(Quick({**numbers, PLACE: places}).logged(weight)[1], (len(places), size))
        peak = np.fmax(peak, np.where(log < np.inf, log, -np.inf).max(axis=0))
    return peak
