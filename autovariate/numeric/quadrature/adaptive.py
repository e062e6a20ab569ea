"""Adaptive quadrature that keeps its relative accuracy in both tails.

Each panel holds a Chebyshev series for the density of log t on one arm. A panel is split until its error is a tiny
share of the lesser of the masses on its two sides. So every tail probability above `floor` is right to ten digits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.arms import Arm, least_peak
from autovariate.numeric.quadrature.blocks import grouped
from autovariate.numeric.quadrature.cells import CELL, PLACE, Cells, stretch

TOLERANCE = 2e-12  # for one panel's error estimate, which overstates the error
MAX_PANELS = 60_000
_PANELS_AN_ARM = 40  # allowed on top of those
HEADROOM = 2.0**288  # the peak weight, so that tails of 1e-300 keep their digits
LOG_HEADROOM = float(np.log(HEADROOM))
_GONE = 1100.0  # a log weight this far below the peak is of no account even to a tail of 1e-300
_NARROWEST = 2.0**-47
_LAST_HAZARD = 800.0  # a cumulative hazard past this leaves no survivors that a double can count

_PANEL = np.dtype([*PLACE, ("open", bool), ("noise", float), ("least", float), ("logs", float, chebyshev.ORDER)])


@dataclass(frozen=True)
class Atom:
    arm: int
    distance: float
    place: float
    mass: float


def integrate(arms: Sequence[Arm], cuts: Array, floor: float, atoms: Sequence[Atom] = ()) -> Cells:
    """Cells for a density. With atoms, the density is on their scale."""
    with np.errstate(all="ignore"):
        return _Quadrature(arms, cuts, floor, atoms).run()


def integrate_hazard(arms: Sequence[Arm], cuts: Array, floor: float) -> Cells:
    """Cells for a rate, whose integral is wanted from the left only, and may diverge."""
    with np.errstate(all="ignore"):
        return _HazardQuadrature(arms, cuts, floor, ()).run()


def lifted(log: Array) -> Array:
    """HEADROOM * exp(log). Adding the logarithms would round away digits, so that is only for far tails."""
    return np.where(log > -600, HEADROOM * np.exp(np.minimum(log, 400)), np.exp(log + LOG_HEADROOM))


def sides(mass: Array) -> tuple[Array, Array]:
    """The mass before each cell and after it, summed from the ends so that small tails keep their digits."""
    return np.concatenate([[0], np.cumsum(mass)[:-1]]), np.concatenate([np.cumsum(mass[::-1])[-2::-1], [0]])


class _Quadrature:
    ceiling = np.inf  # log weights above this need no digits

    def __init__(self, arms: Sequence[Arm], cuts: Array, floor: float, atoms: Sequence[Atom]) -> None:
        self.arms, self.floor, self.atoms = arms, floor, atoms
        self.wording = arms[0].wording
        self.edges = [arm.edges(cuts) for arm in arms]
        self.offset = Fraction(0)  # taken off every logarithm in high precision, as it may be as large as 1e15
        self.depth = 50 - np.log(floor)  # weights this far below the peak need no digits
        self.peak = -np.inf
        self.cuts = cuts
        self.endless = [arm.unbounded for arm in arms]  # whether there may be mass beyond the last edge

    def run(self) -> Cells:
        probes = self.probe()
        panels = np.concatenate([self.unopened(i, logs) for i, logs in enumerate(probes)])
        lumps, lump_logs = self.lumps()
        for _ in range(200):
            shift = self.shift(panels, lump_logs)
            cells, error = self.cells(panels, shift)
            lumps["mass"] = np.where(lump_logs < np.inf, lifted(lump_logs - shift), np.inf)
            both = np.concatenate([cells, lumps])
            order = self.order(both)
            allowed = np.empty(both.size)
            allowed[order] = TOLERANCE * self.stake(both["mass"][order])
            excess = error / allowed[: cells.size]
            bad = excess > 1
            narrow = np.abs(stretch(panels["start"], panels["end"])) < _NARROWEST
            if not (bad & ~narrow).any():
                if (excess > 10).any():
                    break
                if not both["mass"].sum() > 0:
                    raise self.wording.no_mass()
                return Cells(self.arms, both[order], self.offset + Fraction(shift) - Fraction(LOG_HEADROOM))
            if panels.size > MAX_PANELS + _PANELS_AN_ARM * len(self.arms):
                break
            panels["noise"] = self.noise(panels, both["mass"], order, shift)
            panels = self.refined(panels, bad & ~narrow, excess)
        worst = panels[np.argmax(excess)]
        place = self.arms[worst["arm"]].place(worst["start"])
        raise NotCertified(f"{self.wording.subject} varies too fast near {place} to be integrated to ten digits.")

    def noise(self, panels: Any, mass: Array, order: Any, shift: float) -> Array:
        """The log of the rounding error that each panel's weights may have. Rough stakes need a margin."""
        mass, stake = mass.copy(), np.empty(mass.size)
        mass[: panels.size] += np.where(panels["open"], 0, lifted(panels["least"] - shift))
        stake[order] = self.stake(mass[order])
        width = np.maximum(np.abs(stretch(panels["start"], panels["end"])), 1)
        noise = np.log(0.2 * TOLERANCE * stake[: panels.size] / width) + shift - LOG_HEADROOM
        return np.maximum(noise, self.peak - self.depth)

    def probe(self) -> list[Array]:
        """Rough log weights at the edges, with `offset` set so that the largest is of ordinary size."""
        for _ in range(24):
            pairs = list(zip(self.arms, self.edges, strict=True))[:: 1 + len(self.arms) // 24]  # any give a bound
            self.peak = max(least_peak(arm.local, t, self.offset, np.log(t)) for arm, t in pairs)
            self.trim()
            probes = [self.rough(arm, t) for arm, t in zip(self.arms, self.edges, strict=True)]
            finite = [np.where(logs < np.inf, logs, -np.inf) for logs in probes]
            best = int(np.argmax([logs.max() for logs in finite]))
            self.peak = finite[best].max()
            if abs(self.peak) < 300 or self.peak == -np.inf or self.atoms:
                break
            self.offset = self.offset_at(self.arms[best], self.edges[best][finite[best].argmax()])
        return probes

    def trim(self) -> None:
        for index, arm in enumerate(self.arms):
            past = arm.distance(self.cuts).max(initial=0)
            if self.endless[index] and (keep := arm.horizon(self.edges[index], past, self.offset, self.peak - _GONE)):
                self.edges[index], self.endless[index] = self.edges[index][:keep], False

    def offset_at(self, arm: Arm, t: float) -> Fraction:
        if t == arm.reach and arm.unbounded:
            raise self.diverges(arm, True)
        return precise.whole_log(arm.local, t) + round(np.log(t))

    def rough(self, arm: Arm, t: Array) -> Array:
        """Log weights to a few digits, or upper bounds on those far below the peak."""
        return arm.log_weight(t, self.offset, 1e-3, self.peak - self.depth, False, self.ceiling, self.peak - 30)

    def unopened(self, index: int, probes: Array) -> Any:
        """Panels known only by a bound: between landmarks the density is monotone, so its edges bound it."""
        t = self.edges[index]
        panels = np.zeros(t.size - 1, _PANEL)
        near, far = (t[:-1], t[1:])
        panels["arm"] = index
        panels["start"], panels["end"] = (near, far) if self.arms[index].direction > 0 else (far, near)
        bound = np.fmax(probes[:-1] + stretch(near, far), probes[1:])
        panels["logs"] = np.where(np.isnan(bound), np.inf, bound)[:, None]
        # An edge on a jump or a zero says nothing of the inside, so the middle is probed too.
        middle = self.rough(self.arms[index], np.sqrt(near) * np.sqrt(far)) + stretch(near, far) / 2
        panels["logs"] = np.fmax(panels["logs"], middle[:, None])
        least = np.minimum(np.minimum(probes[:-1], probes[1:]), middle - stretch(near, far) / 2)
        panels["least"] = np.where(least > self.peak - 29, least + np.log(stretch(near, far)), -np.inf)
        return panels

    def diverges(self, arm: Arm, outward: bool) -> InvalidDistribution:
        place = f"as {self.wording.variable} goes to {arm.direction * np.inf}" if outward else f"at {arm.place(0)}"
        return InvalidDistribution(f"{self.wording.subject} has infinite mass: its integral diverges {place}.")

    def may_diverge(self, index: int, outward: bool) -> bool:
        return False

    def lumps(self) -> tuple[Any, Array]:
        """Cells with no series: remainders and atoms."""
        rows: list[Any] = [
            (atom.arm, atom.distance, atom.distance, np.nan, atom.place, np.log(atom.mass)) for atom in self.atoms
        ]
        for index, arm in enumerate(self.arms):
            for outward in (False, True) if self.endless[index] else (False,):
                rest = arm.remainder(outward, self.offset, self.peak - self.depth)
                if rest.log_mass == np.inf and not self.may_diverge(index, outward):
                    raise self.diverges(arm, outward)
                ends = (arm.reach, np.inf) if outward else (0.0, arm.nearest)
                rows.append((index, *ends[:: arm.direction], rest.exponent, np.nan, rest.log_mass))
        table = np.array(rows)
        lumps = np.zeros(len(rows), CELL)
        for column, name in enumerate(("arm", "start", "end", "exponent", "atom")):
            lumps[name] = table[:, column]
        lumps["lump"] = True
        return lumps, table[:, -1]

    def shift(self, panels: Any, lump_logs: Array) -> float:
        self.peak = max(self.peak, panels["logs"][panels["open"]].max(initial=-np.inf))
        top = max(self.peak, lump_logs.max())
        return float(np.floor(top)) if top > -np.inf else 0.0

    def cells(self, panels: Any, shift: float) -> tuple[Any, Array]:
        cells = np.zeros(panels.size, CELL)
        for name, _ in PLACE:
            cells[name] = panels[name]
        half = np.abs(stretch(panels["start"], panels["end"])) / 2
        weights = lifted(panels["logs"] - shift)
        series = chebyshev.fit(weights) * half[:, None]
        cells["series"] = np.where(panels["open"][:, None], series, 0)
        mass = cells["series"] @ chebyshev.AREA
        cells["mass"], cells["atom"] = np.maximum(mass, 0), np.nan
        error = chebyshev.truncation_error(series) / 2 + 1e-15 * np.abs(mass)
        return cells, np.where(panels["open"], error, 100 * weights[:, 0] * np.minimum(2 * half, 1))

    def order(self, cells: Any) -> Any:
        direction = np.array([arm.direction for arm in self.arms])[cells["arm"]]
        return np.lexsort((direction * cells["end"], direction * cells["start"], cells["arm"]))

    def stake(self, mass: Array) -> Array:
        """What each cell's error is measured against."""
        return np.maximum(np.minimum(*sides(mass)), max(self.floor * mass.sum(), 1e-280))

    def refined(self, panels: Any, bad: Any, excess: Array) -> Any:
        """Open the bad panels that are not yet open, and split the others."""
        if not panels["open"].any():  # with no mass known yet, every panel looks bad
            bad = bad & (panels["logs"][:, 0] > min(self.peak, panels["logs"][bad, 0].max()) - 45)
        return self.split(panels, bad, excess)

    def split(self, panels: Any, bad: Any, excess: Array) -> Any:
        parents = panels[bad]
        counts = np.where(parents["open"], np.where(excess[bad] > 1e5, 4, 2), 1)
        children = np.repeat(parents, counts)
        place = np.arange(children.size) - np.repeat(np.cumsum(counts) - counts, counts)
        counts = np.repeat(counts, counts)
        start, width = children["start"].copy(), stretch(children["start"], children["end"])
        children["start"] = start * np.exp(width * place / counts)
        children["end"] = np.where(place + 1 == counts, children["end"], np.roll(children["start"], -1))
        children["open"] = True
        width = stretch(children["start"], children["end"])
        t = children["start"][:, None] * np.exp(width[:, None] * (chebyshev.NODES + 1) / 2)
        for index, rows in grouped(children["arm"]):
            arm, floor, noise = self.arms[index], self.peak - self.depth, children["noise"][rows][:, None]
            points = np.minimum(t[rows], arm.reach)
            children["logs"][rows] = arm.log_weight(points, self.offset, 2e-12, floor, True, self.ceiling, noise)
        return np.concatenate([panels[~bad], children])


class _HazardQuadrature(_Quadrature):
    """A hazard's scale is given, and only its integral from the left matters."""

    ceiling = 300.0

    def probe(self) -> list[Array]:
        self.peak = 0.0
        return [self.rough(arm, t) for arm, t in zip(self.arms, self.edges, strict=True)]

    def may_diverge(self, index: int, outward: bool) -> bool:
        first = self.arms[0]
        return index > 0 or outward != (first.direction < 0)

    def shift(self, panels: Any, lump_logs: Array) -> float:
        return 0.0

    def stake(self, mass: Array) -> Array:
        before = sides(mass)[0] / HEADROOM
        return np.where(before > _LAST_HAZARD, np.inf, HEADROOM * np.clip(before, self.floor, 1))

    def refined(self, panels: Any, bad: Any, excess: Array) -> Any:
        # Left to right, so that panels past the last survivor are never opened.
        order = self.order(panels)
        waiting = order[(bad & ~panels["open"])[order]]
        heavy = np.flatnonzero(panels["logs"][waiting, 0] > np.log(_LAST_HAZARD))
        if heavy.size:
            bad = bad.copy()
            bad[waiting[heavy[0] + 1 :]] = False
        return self.split(panels, bad, excess)
