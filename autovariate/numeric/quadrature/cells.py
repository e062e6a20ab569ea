"""An integrated density: cells in order along the line, from which masses and quantiles are read."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.arms import Arm
from autovariate.numeric.quadrature.blocks import grouped

PLACE = [("arm", int), ("start", float), ("end", float)]  # `start` and `end` are distances from the arm's anchor
# A lump has no series: it is an atom at `atom`, or a remainder whose mass grows as distance^exponent.
_LUMP = [("lump", bool), ("exponent", float), ("atom", float)]
CELL = np.dtype([*PLACE, ("mass", float), ("series", float, chebyshev.ORDER), *_LUMP])
TIE = 1e-14  # a probability this close to the level of a flat part or a step counts as on it
_CHUNK = 4096  # keeps the gathered series in cache


def stretch(start: Array, end: Array) -> Array:
    """log(end/start), with all its digits when they are close."""
    ratio = end / start
    return np.where(np.abs(ratio - 1) < 0.5, np.log1p((end - start) / start), np.log(ratio))


def running_sum(mass: Array) -> Array:
    """0 and the cumulative sums, each within a rounding of the truth however many terms there are."""
    sums = np.concatenate([[0.0], np.cumsum(mass)])
    step = sums[1:] - sums[:-1]
    lost = np.nan_to_num((sums[:-1] - (sums[1:] - step)) + (mass - step))
    return np.maximum.accumulate(sums + np.concatenate([[0.0], np.cumsum(lost)]))


class Cells:
    """Masses are in units of exp(log_unit)."""

    def __init__(self, arms: Sequence[Arm], cells: Any, log_unit: Fraction) -> None:
        self.arms, self.log_unit = tuple(arms), log_unit
        self.cells = cells = cells[cells["mass"] > 0]
        self.mass = np.ascontiguousarray(cells["mass"])
        self.before, self.after = running_sum(self.mass), running_sum(self.mass[::-1])[::-1]
        self.total = float(self.before[-1])
        scaled = cells["series"] / self.mass[:, None]
        self.slope = np.ascontiguousarray(scaled.T)
        self.share = np.ascontiguousarray((scaled @ chebyshev.INTEGRATE).T)
        self.width = np.where(cells["lump"], 0, stretch(cells["start"], cells["end"]))
        first, last = (chebyshev.at(self.slope, np.full(cells.size, z)) for z in (-1.0, 1.0))
        self.tilt = np.clip(np.nan_to_num(np.log(last / first)), -30, 30) + 1e-9
        self.origin, self.residue, self.direction = (
            np.array([getattr(arm, name) for arm in arms], float)[cells["arm"]]
            for name in ("origin", "residue", "direction")
        )
        first, last = (np.searchsorted(cells["arm"], cells["arm"], side) for side in ("left", "right"))
        self.at_anchor = np.where(self.direction > 0, first, last)
        self.first_of_arm = np.searchsorted(cells["arm"], np.arange(len(arms) + 1))
        # Where each arm takes over from the one before it.
        self.handover = np.array([arm.origin - (arm.direction < 0) * arm.reach for arm in arms[1:]])

    def from_left(self, mass: Array) -> Array:
        """The least x with this much mass at or below it."""
        index = np.clip(np.searchsorted(self.before, mass * (1 - TIE)) - 1, 0, self.mass.size - 1)
        x = self._place(index, mass - self.before[index], self.before[index + 1] - mass)
        return self._snapped(x, index, self.before, mass)

    def from_right(self, mass: Array) -> Array:
        """The least x with no more than this much mass above it."""
        index = np.clip(np.searchsorted(-self.after, -mass * (1 + TIE)) - 1, 0, self.mass.size - 1)
        x = self._place(index, self.after[index] - mass, mass - self.after[index + 1])
        return self._snapped(x, index, self.after, mass)

    def _snapped(self, x: Array, index: NDArray[np.intp], levels: Array, mass: Array) -> Array:
        """A tie with an anchor's own level gives the anchor, so that the median of a symmetric law is its centre."""
        tie = np.abs(levels[self.at_anchor[index]] - mass) < TIE * mass
        # Cells shrink towards an anchor. A heavy one is next to a gap instead, whose left end must stand.
        return np.where(tie & (self.mass[index] < 1e-6 * mass), self.origin[index], x)

    def _place(self, index: NDArray[np.intp], left: Array, right: Array) -> Array:
        """The point with these parts of its cell's mass on each side."""
        left, right = left / self.mass[index], right / self.mass[index]
        left, right = np.clip(np.nan_to_num(left), 0, 1), np.clip(np.nan_to_num(right, nan=1), 0, 1)
        z = np.concatenate(
            [self._solve(index[i : i + _CHUNK], left[i : i + _CHUNK]) for i in range(0, index.size, _CHUNK)] or [left]
        )
        start, end, width = self.cells["start"][index], self.cells["end"][index], self.width[index]
        z = np.where(right < TIE, 1, z)
        t = np.where(z < 0, start * np.exp(width * (z + 1) / 2), end * np.exp(width * (z - 1) / 2))
        lump = np.flatnonzero(self.cells["lump"][index])
        near, far = np.minimum(start[lump], end[lump]), np.maximum(start[lump], end[lump])
        inner = np.where(start[lump] < end[lump], left[lump], right[lump])
        t[lump] = np.where(near == 0, far * np.nan_to_num(inner ** (1 / self.cells["exponent"][index[lump]])), far)
        x = self.origin[index] + (self.residue[index] + self.direction[index] * t)
        atom = self.cells["atom"][index]
        return np.where(np.isnan(atom), x, atom)

    def _solve(self, index: NDArray[np.intp], share: Array) -> Array:
        z, rows = np.zeros_like(share), np.flatnonzero(~self.cells["lump"][index])
        index, share, tilt = index[rows], share[rows], self.tilt[index[rows]]
        start = 2 * np.log1p(share * np.expm1(tilt)) / tilt - 1
        z[rows] = chebyshev.solve(self.share, self.slope, index, share, start)
        return z

    def split_at(self, x: Array) -> tuple[Array, Array]:
        """The mass at or below each x, and the mass above it."""
        if not self.mass.size:
            return np.zeros_like(x), np.zeros_like(x)
        index, t = np.zeros(x.size, np.intp), np.zeros_like(x)
        which = np.searchsorted(self.handover, x, side="right")
        for number, rows in grouped(which):
            arm, (first, last) = self.arms[number], self.first_of_arm[number : number + 2]
            t[rows] = np.maximum(arm.distance(x[rows]), 0)
            ends = arm.direction * self.cells["end"][first:last]
            index[rows] = first + np.searchsorted(ends, arm.direction * t[rows], side="right")
        cell = np.minimum(index, self.mass.size - 1)
        start, end = self.cells["start"][cell], self.cells["end"][cell]
        inside = (index == cell) & (self.cells["arm"][cell] == which) & (self.direction[cell] * (t - start) > 0)
        z = np.clip(np.nan_to_num(2 * stretch(start, t) / self.width[cell] - 1), -1, 1)
        left = np.clip(chebyshev.at(self.share.take(cell, 1), z), 0, 1)
        inner = np.nan_to_num((t / np.maximum(start, end)) ** self.cells["exponent"][cell], nan=0.0)
        lump, outward = self.cells["lump"][cell], start < end
        left, right = (
            np.where(lump, np.where(outward == side, inner, 1 - inner), share)
            for side, share in ((True, left), (False, 1 - left))
        )
        # An atom's place is rounded, and counts as reached at that double.
        on_atom = (index == cell) & (self.cells["atom"][cell] <= x)
        left, right = np.where(inside, left, 1.0 * on_atom), np.where(inside, right, 1.0 * ~on_atom)
        mass = np.where(index == cell, self.mass[cell], 0)
        below = self.before[index] + np.where(left > 0, left * mass, 0)
        return below, self.after[np.minimum(index + 1, self.mass.size)] + right * mass
