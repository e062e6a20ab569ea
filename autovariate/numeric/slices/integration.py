"""Adaptive quadrature over one variable, for many values of the earlier ones at once, with the later ones nested.

An arm of panels runs each way from every anchor. A panel is split until its series converges: the one at the anchor
ever more unevenly, so that a pole or a narrow peak there is reached in a few rounds. All heights are logarithms until
a slice's greatest is known, so nothing underflows, and a peak is seen from afar.
"""

from typing import Any, NamedTuple

import numpy as np

from autovariate.errors import NotCertified
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.slices.anchors import anchors_of
from autovariate.numeric.slices.level import InfiniteMass, Level, Referee
from autovariate.numeric.slices.panels import PANEL, Slices, joined_records
from autovariate.numeric.slices.points import Index, Points
from autovariate.numeric.slices.splitting import (
    FARTHEST,
    NEAREST,
    SHARES,
    WORKING,
    close_by_power_laws,
    count_stalls,
    divisible,
    extensions,
    halves,
    hidden_peak,
    runs_away,
)

TOLERANCE = 3e-10  # for a panel's last terms, as a share of the smaller tail beside it; its area is far better
_WEIGHTS = chebyshev.fit(np.eye(chebyshev.ORDER)) @ chebyshev.AREA
_LAST_TERMS = chebyshev.fit(np.eye(chebyshev.ORDER))[:, -3:].copy()
_MOST_PANELS = 600  # in one slice
_MOST_ARMS = 2**20
_ROWS = 1500  # slices in one batch, and panels in one evaluation, so that the working stays in the cache


class Integral(NamedTuple):
    log: Array  # of each slice's mass
    doubt: Array  # the share of it that the quadrature could not settle
    slices: Slices | None

    def kept(self) -> Slices:
        assert self.slices
        return self.slices


class Quadrature:
    """One job. It counts its evaluations, and remembers where it met trouble. NumPy's warnings must be off."""

    def __init__(self, most: float = np.inf, meeting: float = 0.4871) -> None:
        """`meeting` is where two arms meet, as a share of the way; another value gives other nodes throughout."""
        self.most, self.meeting, self.work, self.referee = most, meeting, 0, Referee()
        self.endless: InfiniteMass | None = None  # the latest slice that seemed to have it
        self._sounded: set[str] = set()

    def integrate(self, level: Level, earlier: Points, rows: Index, floor: Array | float | None = None) -> Integral:
        """With a `floor`, the slices are kept, and their tails keep their relative accuracy down to that share."""
        floors = None if floor is None else np.broadcast_to(floor, rows.shape)
        batches = [slice(start, start + _ROWS) for start in range(0, rows.size, _ROWS)]
        parts = [
            _Batch(self, level, earlier, rows[part], None if floors is None else floors[part]).run() for part in batches
        ]
        log, doubt = (np.concatenate([np.empty(0), *(part[i] for part in parts)]) for i in (0, 1))
        return Integral(log, doubt, None if floor is None else Slices.joined([p.slices for p in parts if p.slices]))

    def heights(self, level: Level, points: Points) -> tuple[Array, Array | None]:
        """The logarithm of the density with later variables integrated out, or NaN; and its relative doubt."""
        self.work += points.offset.size
        if self.work > self.most:
            raise NotCertified("The joint density is too intricate to integrate: its nested quadrature does not end.")
        sign, log = points.logged(level.factor)
        sign = points.logged(signed)[0] if (signed := level.signed_at(points)) else np.abs(sign)
        log = np.array(np.broadcast_to(log, points.offset.shape))
        if np.ndim(sign) or not sign >= 0:
            log[~(sign >= 0) & (log != -np.inf)] = np.nan
        doubt = np.zeros_like(log) if level.inner else None
        for inner in level.inner:
            live = np.flatnonzero(log > -np.inf)
            if self.most < np.inf and live.size and inner.name not in self._sounded:
                self._sound(inner, points, live)
            found = self.integrate(inner, points, live)
            log.reshape(-1)[live] += found.log
            doubt.reshape(-1)[live] += found.doubt  # type: ignore[union-attr]
        return log, doubt

    def _sound(self, level: Level, earlier: Points, rows: Index) -> None:
        """Try two slices before thousands, since one with infinite mass is the slowest kind to integrate."""
        self._sounded.add(level.name)
        if (
            self.integrate(level, earlier, rows[[rows.size // 3, rows.size * 4 // 5]]).doubt == 1
        ).all() and self.endless:
            raise self.endless


class _Batch:
    def __init__(self, job: Quadrature, level: Level, earlier: Points, rows: Index, floor: Array | None) -> None:
        self.job, self.level, self.earlier, self.rows, self.floor = job, level, earlier, rows, floor
        self.weights: list[Array] = []  # each panel's values at the nodes, if the slices are to be kept
        self.stored = 0

    def run(self) -> Integral:
        size, live = self.rows.size, self._evaluated(self._first_panels())
        log, doubt, done = np.full(size, -np.inf), np.zeros(size), [live[:0]]
        while live.size:
            if self.floor is not None:
                live = live.take(np.lexsort((live["way"] * live["near"], live["row"] * _MOST_ARMS + live["arm"])))
            row, top = live["row"].copy(), np.full(size, -1e308)
            np.maximum.at(top, row, live["top"])
            unit = np.exp(live["top"] - top[row])
            total = np.bincount(row, live["mass"] * unit, size)
            unit = np.nan_to_num(unit / total[row], posinf=1e300)
            mass, error, noise = (live[name] * unit for name in ("mass", "error", "noise"))
            beyond = np.where(live["beyond"] == np.inf, np.inf, live["beyond"] * unit)
            allowed: Any = TOLERANCE / 4
            if self.floor is not None:
                allowed = TOLERANCE * (np.minimum(*_beside(row, mass)) + self.floor[row])
                error += 1e-15 * mass  # the rounding of the series itself
            room = np.bincount(row, minlength=size)[row] < _MOST_PANELS
            # While an open end still rises, the rest may be negligible or the mass infinite, so nothing is split.
            rising, hopeless = (np.bincount(row, flags, size)[row] > 0 for flags in (beyond == np.inf, runs_away(live)))
            split = (error > allowed + noise) & (live["stalls"] < 3) & divisible(live) & room & ~rising
            extend = (beyond > allowed / 100) & (live["far"] < FARTHEST) & ~split & ~hopeless
            busy = np.bincount(row, split | extend, size)[row] > 0
            if (ended := ~busy).any():
                excess = np.where(error > allowed, error, 0) + noise + np.where(beyond > allowed, beyond, 0)
                doubt += np.bincount(row[ended], excess[ended], size)
                log[row[ended]] = (top + np.log(total))[row[ended]]
                self._note_infinite_mass(live[ended & (excess > 1e-7)])
                if self.floor is not None:
                    done.append(live.compress(ended & (mass > 0)))
                    done[-1]["top"] = mass[ended & (mass > 0)]
            if not busy.any():
                break
            parents, further = live.compress(split), extensions(live.compress(extend))
            live["open"][extend], live["beyond"][extend] = False, 0
            new = self._evaluated(joined_records([*halves(parents), further]))
            count_stalls(parents, new[: 2 * parents.size])
            live = joined_records([live.compress(busy & ~split), new])
        doubt = np.minimum(doubt, 1)
        return Integral(log, doubt, None if self.floor is None else self._slices(joined_records(done), doubt))

    def _first_panels(self) -> Any:
        level = self.level
        low, high = level.limits(self.earlier, self.rows)
        anchors = anchors_of(level.name, level.marks, low, high, self.earlier, self.rows)
        ends = np.stack([anchors[:, :-1], anchors[:, 1:]], axis=2)
        width = np.diff(anchors, axis=1)
        row, gap, side = np.nonzero(np.isfinite(ends) & (width > 0)[..., None])
        panels = np.zeros(row.size, WORKING)
        panels["row"], panels["arm"], panels["anchor"] = row, 2 * gap + side, ends[row, gap, side]
        panels["way"], panels["power"], panels["stride"] = 1 - 2 * side, 1, 1.5
        reach = width[row, gap] * np.where(side, 1 - self.job.meeting, self.job.meeting)
        panels["far"] = np.where(reach < np.inf, reach, 4 * self.job.meeting)
        return joined_records([panels, extensions(panels.compress(reach == np.inf))])

    def _evaluated(self, panels: Any) -> Any:
        for start in range(0, panels.size, _ROWS):
            self._evaluate(panels[start : start + _ROWS])
        return panels

    def _evaluate(self, panels: Any) -> None:
        near, far, first = panels["near"][:, None], panels["far"][:, None], np.flatnonzero(panels["near"] == 0)
        span = np.log(far / near)
        stretch = np.log(near * span / 2) + span * SHARES  # the logarithm of dt/dz
        t = near * np.exp(span * SHARES)
        t[first], stretch[first] = far[first] * SHARES, np.log(far[first] / 2)
        way, anchor = panels["way"][:, None], panels["anchor"][:, None]
        points = Points(self.level.name, anchor, way * t, self.earlier, self.rows[panels["row"]])
        log, doubt = self.job.heights(self.level, points)
        log += stretch
        top = log.max(axis=1)
        if (broken := np.flatnonzero(~(top < np.inf))).size:
            self.job.referee.check(self.level, points, log, broken)
            log[broken] = np.where(log[broken] < np.inf, log[broken], np.nan)
            gaps = np.isnan(log[broken])
            log[broken] = np.where(gaps, -np.inf, log[broken])
            top = log.max(axis=1)
        weights = np.exp(log - np.maximum(top, -1e308)[:, None])
        mass, error = weights @ _WEIGHTS, np.abs(weights @ _LAST_TERMS) @ np.ones(3)
        if broken.size:  # what has no value in doubles may be as high as its neighbours
            beside = (weights[broken, 1:] * gaps[:, :-1] + weights[broken, :-1] * gaps[:, 1:]).max(axis=1)
            error[broken] += beside * (gaps @ _WEIGHTS)
        rough = np.flatnonzero(error > 1e-3)
        error[rough] *= hidden_peak(log[rough])
        panels["top"], panels["mass"], panels["error"] = top, mass, error
        panels["noise"] = 0 if doubt is None else (weights * doubt) @ _WEIGHTS
        ends = np.flatnonzero(panels["open"])
        fall = (log[ends, -4] - log[ends, -1]) / (chebyshev.NODES[-1] - chebyshev.NODES[-4])
        panels["beyond"][ends] = np.where(
            log[ends, -1] == -np.inf, 0, np.where(fall > 1e-9, weights[ends, -1] / fall, np.inf)
        )
        if (poles := first[error[first] > 1e-12]).size:
            close_by_power_laws(panels, weights, poles, log[poles])
        if self.floor is not None:
            panels["stored"], self.stored = self.stored + np.arange(panels.size), self.stored + panels.size
            self.weights.append(weights)

    def _note_infinite_mass(self, doubtful: Any) -> None:
        for panel in doubtful[(doubtful["far"] >= FARTHEST) | (doubtful["far"] <= NEAREST) | runs_away(doubtful)][:1]:
            place = panel["way"] * np.inf if panel["far"] > 1 else panel["anchor"]
            self.job.endless = self.level.infinite_mass(place, self.earlier.coordinates(int(self.rows[panel["row"]])))

    def _slices(self, done: Any, doubt: Array) -> Slices:
        done = done.take(np.argsort(done["row"], kind="stable"))
        panels = np.zeros(done.size, PANEL)
        for name in ("anchor", "way", "near", "far", "power"):
            panels[name] = done[name]
        panels["mass"], (panels["below"], panels["above"]) = done["top"], _beside(done["row"], done["top"])
        if done.size:
            panels["series"] = chebyshev.fit(np.concatenate(self.weights)[done["stored"]] / done["mass"][:, None])
        return Slices(panels, np.bincount(done["row"], minlength=self.rows.size), doubt)


def _beside(row: Index, mass: Array) -> tuple[Array, Array]:
    """The mass before and after each panel in its slice. One running sum over all slices would lose the tails."""
    column = np.arange(row.size) - np.searchsorted(row, row) + 1
    line = np.cumsum(column == 1) - 1
    grid = np.zeros((line.max(initial=0) + 1, column.max(initial=0) + 2))
    grid[line, column] = mass
    return np.cumsum(grid, axis=1)[line, column - 1], np.cumsum(grid[:, ::-1], axis=1)[:, ::-1][line, column + 1]
