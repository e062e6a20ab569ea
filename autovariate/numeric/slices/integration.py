"""Adaptive quadrature over one variable, for many values of the earlier ones at once, with the later ones nested.

An arm of panels runs each way from every anchor. A panel is split until its series converges: the one at the anchor
ever more unevenly, so that a pole or a narrow peak there is reached in a few rounds. All heights are logarithms until
a slice's greatest is known, so nothing underflows, and a peak is seen from afar.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.slices.anchors import Mark, anchors_of
from autovariate.numeric.slices.panels import PANEL, Slices, joined_records
from autovariate.numeric.slices.points import Index, Points, names_in

TOLERANCE = 3e-10  # for a panel's last terms, as a share of the smaller tail beside it; its area is far better
_SHARES = (chebyshev.NODES + 1) / 2
_WEIGHTS = chebyshev.fit(np.eye(chebyshev.ORDER)) @ chebyshev.AREA
_LAST_TERMS = chebyshev.fit(np.eye(chebyshev.ORDER))[:, -3:].copy()
_NEAREST, _FARTHEST = 1e-280, 1e300
_MOST_PANELS = 600  # in one slice
_MOST_EXCUSED = 6  # after so many, remote points with no value are no longer sent to mpmath
_MOST_ARMS = 2**20
_ROWS = 1500  # slices in one batch, and panels in one evaluation, so that the working stays in the cache

# `top` is the logarithm of the unit of `mass`, `error`, `noise` (inner integrals' doubt) and `beyond` (of an open end).
_WORKING = np.dtype(
    [("row", np.intp), ("arm", np.intp), ("stored", np.intp), ("open", bool), ("stalls", np.int8)]
    + [(name, float) for name in ("anchor", "way", "near", "far", "power", "stride")]
    + [(name, float) for name in ("top", "mass", "error", "noise", "beyond")],
    align=True,
)


@dataclass(frozen=True)
class Level:
    """One variable of a density."""

    name: str
    low: Node
    high: Node
    factor: Node  # the part of the density in which it is the last variable
    marks: tuple[Mark, ...]
    inner: tuple["Level", ...]  # the later variables that are integrated out at each of its values
    signed: Node | None  # at an innermost level, what must not be negative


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
        self.most, self.meeting, self.work = most, meeting, 0
        self.excused = 0  # remote points that had no value in doubles only
        self.endless: str | None = None  # a place where a slice seems to have infinite mass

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
        sign = points.logged(signed)[0] if (signed := _signed(level, points)) else np.abs(sign)
        log = np.array(np.broadcast_to(log, points.offset.shape))
        if np.ndim(sign) or not sign >= 0:
            log[~(sign >= 0) & (log != -np.inf)] = np.nan
        doubt = np.zeros_like(log) if level.inner else None
        for inner in level.inner:
            live = np.flatnonzero(log > -np.inf)
            found = self.integrate(inner, points, live)
            log.reshape(-1)[live] += found.log
            doubt.reshape(-1)[live] += found.doubt  # type: ignore[union-attr]
        return log, doubt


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
            split = (error > allowed + noise) & (live["stalls"] < 3) & _divisible(live) & room
            extend = (beyond > allowed / 100) & (live["far"] < _FARTHEST) & ~split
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
            parents, further = live.compress(split), _extensions(live.compress(extend))
            live["open"][extend], live["beyond"][extend] = False, 0
            new = self._evaluated(joined_records([*_halves(parents), further]))
            _count_stalls(parents, new[: 2 * parents.size])
            live = joined_records([live.compress(busy & ~split), new])
        doubt = np.minimum(doubt, 1)
        return Integral(log, doubt, None if self.floor is None else self._slices(joined_records(done), doubt))

    def _first_panels(self) -> Any:
        level = self.level
        low, high = (self.earlier.column(end, self.rows) for end in (level.low, level.high))
        self._check_limits(low, high)
        low, high = (np.where(low < high, end, 0.0) for end in (low, high))
        anchors = anchors_of(level.name, level.marks, low, high, self.earlier, self.rows)
        ends = np.stack([anchors[:, :-1], anchors[:, 1:]], axis=2)
        width = np.diff(anchors, axis=1)
        row, gap, side = np.nonzero(np.isfinite(ends) & (width > 0)[..., None])
        panels = np.zeros(row.size, _WORKING)
        panels["row"], panels["arm"], panels["anchor"] = row, 2 * gap + side, ends[row, gap, side]
        panels["way"], panels["power"], panels["stride"] = 1 - 2 * side, 1, 1.5
        reach = width[row, gap] * np.where(side, 1 - self.job.meeting, self.job.meeting)
        panels["far"] = np.where(reach < np.inf, reach, 4 * self.job.meeting)
        return joined_records([panels, _extensions(panels.compress(reach == np.inf))])

    def _check_limits(self, low: Array, high: Array) -> None:
        """Limits that meet may cross by rounding, and so may fail to be real."""
        name = self.level.name
        for i in np.flatnonzero(~(low <= high + 1e-9 * np.maximum(1, np.abs(high))))[:: max(1, low.size // 8)]:
            at = self.earlier.coordinates(int(self.rows[i]))
            ends = [_precisely(end, at) for end in (self.level.low, self.level.high)]
            if not ends[0] <= ends[1]:
                fault = f"run backwards, from {ends[0]:g} to {ends[1]:g}" if ends[0] > ends[1] else "are not real"
                raise InvalidDistribution(f"The limits of {name} {fault}{_place(at, ' where ')}.")

    def _evaluated(self, panels: Any) -> Any:
        for start in range(0, panels.size, _ROWS):
            self._evaluate(panels[start : start + _ROWS])
        return panels

    def _evaluate(self, panels: Any) -> None:
        near, far, first = panels["near"][:, None], panels["far"][:, None], np.flatnonzero(panels["near"] == 0)
        span = np.log(far / near)
        stretch = np.log(near * span / 2) + span * _SHARES  # the logarithm of dt/dz
        t = near * np.exp(span * _SHARES)
        t[first], stretch[first] = far[first] * _SHARES, np.log(far[first] / 2)
        way, anchor = panels["way"][:, None], panels["anchor"][:, None]
        points = Points(self.level.name, anchor, way * t, self.earlier, self.rows[panels["row"]])
        log, doubt = self.job.heights(self.level, points)
        log += stretch
        top = log.max(axis=1)
        if (broken := np.flatnonzero(~(top < np.inf))).size:
            self._check_real(points, log, broken)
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
        error[rough] *= _hidden_peak(log[rough])
        panels["top"], panels["mass"], panels["error"] = top, mass, error
        panels["noise"] = 0 if doubt is None else (weights * doubt) @ _WEIGHTS
        ends = np.flatnonzero(panels["open"])
        fall = (log[ends, -4] - log[ends, -1]) / (chebyshev.NODES[-1] - chebyshev.NODES[-4])
        panels["beyond"][ends] = np.where(
            log[ends, -1] == -np.inf, 0, np.where(fall > 1e-9, weights[ends, -1] / fall, np.inf)
        )
        if (poles := first[error[first] > 1e-12]).size:
            _close_by_power_laws(panels, weights, poles, log[poles])
        if self.floor is not None:
            panels["stored"], self.stored = self.stored + np.arange(panels.size), self.stored + panels.size
            self.weights.append(weights)

    def _check_real(self, points: Points, log: Array, broken: Index) -> None:
        """Doubles also fail by overflow and rounding, so mpmath has the last word."""
        offset, anchor = np.abs(points.offset[broken]), np.abs(points.anchor[broken])
        row, column = np.nonzero(np.isnan(log[broken]) & (offset > 1e-6 * anchor) & (offset < 1e30))
        remoteness = np.abs(np.log10(offset[row, column]))
        for i in np.argsort(remoteness)[:2]:
            self.job.excused += remoteness[i] > 6
            if remoteness[i] > 6 and self.job.excused > _MOST_EXCUSED:
                return
            at = points.coordinates(int(broken[row[i]] * chebyshev.ORDER + column[i]))
            signed = _signed(self.level, points)
            value = _precisely(signed or self.level.factor, at)
            if value != value or (value < 0 and signed):
                fault = "is negative" if value < 0 else "has no real value"
                hint = "Narrow the limits, or multiply it by a condition that leaves that part out."
                raise InvalidDistribution(f"The density {fault}{_place(at, ' at ')}. {hint}")

    def _note_infinite_mass(self, doubtful: Any) -> None:
        for panel in doubtful[(doubtful["far"] >= _FARTHEST) | (doubtful["far"] <= _NEAREST)][:1]:
            place = panel["way"] * np.inf if panel["far"] > 1 else panel["anchor"]
            self.job.endless = f"as {self.level.name} goes to {place:g}"

    def _slices(self, done: Any, doubt: Array) -> Slices:
        done = done.take(np.argsort(done["row"], kind="stable"))
        panels = np.zeros(done.size, PANEL)
        for name in ("anchor", "way", "near", "far", "power"):
            panels[name] = done[name]
        panels["mass"], (panels["below"], panels["above"]) = done["top"], _beside(done["row"], done["top"])
        if done.size:
            panels["series"] = chebyshev.fit(np.concatenate(self.weights)[done["stored"]] / done["mass"][:, None])
        return Slices(panels, np.bincount(done["row"], minlength=self.rows.size), doubt)


def _signed(level: Level, points: Points) -> Node | None:
    return level.signed if level.signed and names_in(level.signed) <= points.names else None


def _beside(row: Index, mass: Array) -> tuple[Array, Array]:
    """The mass before and after each panel in its slice. One running sum over all slices would lose the tails."""
    column = np.arange(row.size) - np.searchsorted(row, row) + 1
    line = np.cumsum(column == 1) - 1
    grid = np.zeros((line.max(initial=0) + 1, column.max(initial=0) + 2))
    grid[line, column] = mass
    return np.cumsum(grid, axis=1)[line, column - 1], np.cumsum(grid[:, ::-1], axis=1)[:, ::-1][line, column + 1]


def _divisible(panels: Any) -> Any:
    return np.where(panels["near"] == 0, panels["far"] > _NEAREST, panels["far"] > panels["near"] * (1 + 1e-14))


def _halves(panels: Any) -> tuple[Any, Any]:
    inner, outer = joined_records([panels, panels]).reshape(2, -1)
    uneven = np.maximum(panels["far"] * np.exp(-panels["stride"]), _NEAREST)
    middle = np.where(panels["near"] == 0, uneven, panels["near"] * np.sqrt(panels["far"] / panels["near"]))
    inner["far"] = outer["near"] = middle
    inner["open"], inner["beyond"], inner["stride"] = False, 0, np.minimum(2 * panels["stride"], 200)
    inner["power"] = outer["power"] = 1
    return inner, outer


def _extensions(panels: Any) -> Any:
    """The next panel towards infinity, twice as long in the logarithm."""
    further = joined_records([panels])
    span = np.where(panels["near"] == 0, 2, np.clip(2 * np.log(panels["far"] / panels["near"]), 1, 200))
    further["near"], further["far"] = panels["far"], np.minimum(panels["far"] * np.exp(span), _FARTHEST)
    further["open"], further["stalls"] = True, 0
    return further


def _count_stalls(parents: Any, halves: Any) -> None:
    """Where a small error shrinks in neither half, it is the formula's own rounding, and splitting will not end it."""
    before = parents["error"] / parents["mass"]
    after = np.nan_to_num(halves["error"] / halves["mass"]).reshape(2, -1).min(axis=0)
    stalled = (after > before / 4) & (before < 1e-3) & (after > 1e-14)
    halves["stalls"] = np.tile(np.where(stalled, parents["stalls"] + 1, 0), 2)


def _hidden_peak(log: Array) -> Array:
    """How much higher than its highest node a panel may rise, if that node's neighbours are both far below it."""
    best = log.argmax(axis=1)[:, None]
    around = np.take_along_axis(log, np.clip(best + [-1, 0, 1], 0, log.shape[1] - 1), axis=1)
    drop = around[:, 1] - np.minimum(around[:, 0], around[:, 2])
    inside = (best[:, 0] > 0) & (best[:, 0] < log.shape[1] - 1) & np.isfinite(drop)
    return np.exp(np.where(inside, np.minimum(drop / 2, 600), 0))


def _close_by_power_laws(panels: Any, weights: Array, poles: Index, log: Array) -> None:
    """A panel at an anchor is a power of the distance if that fits better. Only it can hold mass below the doubles."""
    s = np.log(_SHARES)
    slope = (log[:, -1] - log[:, 0]) / (s[-1] - s[0])
    power, bend = slope + 1, np.abs(log - log[:, -1:] - slope[:, None] * s).max(axis=1)
    mass = 2 * weights[poles, -1] / power
    unseen = np.where(panels["far"][poles] <= _NEAREST, 0, np.exp(power * s[0]))
    error = mass * ((bend + 1e-15) * (2 + 0.1 / power) + unseen)
    better = (power > 0) & (error < panels["error"][poles]) & (error < mass / 100)
    at = poles[better]
    panels["power"][at], panels["mass"][at], panels["error"][at] = power[better], mass[better], error[better]
    weights[at] = mass[better, None] / 2


def _precisely(node: Node, at: dict[str, Any]) -> float:
    try:
        return float(precise.evaluate(node, at))
    except precise.NotReal:
        return np.nan


def _place(at: dict[str, Any], word: str) -> str:
    return word + ", ".join(f"{name} = {float(value):.6g}" for name, value in at.items()) if at else ""
