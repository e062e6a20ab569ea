"""Fitting a function that can only be called: panels at every scale, split until their series converge.

From each end and each named point, an arm of panels runs outwards, an octave of distance apiece. A function that is a
height, such as a density, is integrated. One that is a level, such as a CDF, is its own area.
"""

from itertools import pairwise
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.numeric.fitting.panels import NARROW, NODES, SPENT, Scan, Subject, even_cell, in_order, masses_of
from autovariate.numeric.law import Array

_OCTAVES = 30  # each way from a distance of 1, at first
_ODD = 1.0371  # no edge falls on a round number, where a formula may read 0/0


def fit(subject: Subject, support: tuple[float, float], points: list[float], floor: float) -> dict[str, Any]:
    """The `edges` and `series` of Panels and their `accuracy`, with tails followed down to the share `floor`."""
    scan = Scan(subject, support, floor)
    anchors = sorted({*support, *(x for x in (*points, 0.0) if support[0] < x < support[1])})
    arms = []
    for low, high in pairwise(anchors):
        meeting = low + (high - low) * 0.4871 if np.isfinite(high - low) else high if np.isinf(high) else low
        arms += [_Arm(scan, end, meeting) for end in (low, high) if np.isfinite(end)]
    while True:
        unit = scan.unit(np.concatenate([arm.panels for arm in arms]))
        if not [arm for arm in arms if arm.extend(unit)]:
            break
    panels = scan.refined(np.concatenate([arm.panels for arm in arms]))
    total = scan.unit(panels)
    if not total and not subject.levels:
        raise InvalidDistribution(f"{subject.name} is zero wherever it was tried. Name a place with mass in points=.")
    if subject.levels:
        panels, lost = scan.with_jumps(panels, anchors)
    else:
        ends = [arm.remainder(total) for arm in arms]
        panels, lost = in_order(panels, *(cells for cells, _ in ends)), sum(error for _, error in ends)
    return scan.finished(panels, lost)


class _Arm:
    """Its panels are in order of distance from the anchor."""

    def __init__(self, scan: Scan, anchor: float, limit: float) -> None:
        self.scan, self.anchor, self.limit, self.way = scan, anchor, limit, np.sign(limit - anchor)
        self.finest = max(1e-300, np.spacing(abs(anchor)) * (1 if scan.subject.levels else 2 * NARROW))
        self.faults: list[Any] = [None, None]  # the panels that ended it, inwards and outwards
        self.far = abs(limit - anchor) if np.isfinite(limit) else _ODD * 2.0**_OCTAVES * max(1.0, abs(anchor))
        count = int(np.log2(max(self.far, 1.0))) + (_OCTAVES if anchor in (0, *scan.support) else _OCTAVES // 3)
        self.near, self.ordinary = self.far, False
        panels = self._inwards(count, first=True)
        good = np.isfinite(panels["values"]).all(axis=1)
        if not good.any():
            raise scan.fault(panels[panels.size // 2])
        best, bad = np.argmax(np.where(good, masses_of(panels), -1)), np.flatnonzero(~good)
        start, end = bad[bad < best].max(initial=-1) + 1, bad[bad > best].min(initial=panels.size)
        self.faults = [panels[start - 1] if start else None, panels[end] if end < panels.size else None]
        self.panels = panels[start:end]
        for fault, beyond in zip(self.faults, (panels[:start], panels[end:]), strict=True):
            if (
                masses_of(beyond[np.isfinite(beyond["values"]).all(axis=1)]).sum()
                > 1e-12 * masses_of(self.panels).sum()
            ):
                raise scan.fault(fault)

    def _between(self, distances: Array, last: float | None = None) -> Any:
        edges = self.anchor + self.way * distances
        edges[-1] = edges[-1] if last is None else last
        edges = np.unique(edges)
        return self.scan.panels(edges[:-1], edges[1:])[:: int(self.way)]

    def _inwards(self, count: int, first: bool = False) -> Any:
        distances = self.near * 2.0 ** np.arange(-count, 1)
        distances = distances[(distances >= self.finest) | (np.arange(count + 1) >= count - 2 * first)]
        self.near = distances[0]
        return self._between(distances, self.limit if first and np.isfinite(self.limit) else None)

    def extend(self, unit: float) -> bool:
        """Inwards and outwards, while the last octave still matters or nothing has been found."""
        masses, subject, grown = masses_of(self.panels), self.scan.subject, False
        matters = (masses[[0, -1]] > self.scan.floor * unit) | (unit == 0)
        if matters[0] and self.faults[0] is None and self.near >= 2 * self.finest and not self._leap():
            self.panels, grown = (
                np.concatenate([self._until_fault(self._inwards(12)[::-1], 0)[::-1], self.panels]),
                True,
            )
        spent = subject.is_hazard and masses.sum() > SPENT
        if matters[1] and self.faults[1] is None and np.isinf(self.limit) and self.far < 1e296 and not spent:
            distances = self.far * 2.0 ** np.arange(13)
            self.far = distances[-1]
            self.panels, grown = np.concatenate([self.panels, self._until_fault(self._between(distances), 1)]), True
        return grown

    def _leap(self) -> bool:
        """Inside the support, most anchors are ordinary points, which one more panel reaches."""
        if self.anchor in self.scan.support or not self.panels["size"][0]:
            return False
        close = max(self.finest, self.near * 2.0**-70)
        panel = self._between(np.array([close, self.near]))
        if np.isfinite(panel["values"]).all() and panel["error"][0] <= 1e-6 * panel["size"][0]:
            self.panels, self.near, self.finest = np.concatenate([panel, self.panels]), close, close
            self.ordinary = True
        return self.ordinary

    def _until_fault(self, panels: Any, side: int) -> Any:
        for i in np.flatnonzero(~np.isfinite(panels["values"]).all(axis=1))[:1]:
            self.faults[side] = panels[i]
            return panels[:i]
        return panels

    def _power_law(self, panel: Any, side: int) -> tuple[float, float, float]:
        """The distance of its inner or outer edge, the height there, and the power that the mass follows."""
        distances = np.abs(np.array([panel["left"], panel["right"]]) - self.anchor)[:: int(self.way)]
        heights = np.abs(panel["values"][[0, -1]][:: int(self.way)])
        power = np.diff(np.log(heights))[0] / np.diff(np.log(distances))[0]
        return distances[side], heights[side], float(np.nan_to_num(power, posinf=1e3, neginf=-1e3)) + 1

    def remainder(self, total: float) -> tuple[Any, float]:
        """A height's cells from the anchor to the first panel, and the mass in doubt there or past the last."""
        subject, lost = self.scan.subject, 0.0
        spent = subject.is_hazard and masses_of(self.panels).sum() > 40
        if (np.isinf(self.limit) or self.faults[1] is not None) and not spent:
            distance, height, power = self._power_law(self.panels[-1], 1)
            lost = height * distance / (1 if height * distance < 1e-13 * total else -power if power < -1e-9 else 0.0)
            if lost > 1e-7 * total and (self.faults[1] is not None or not subject.is_hazard):
                raise self._too_much(1, f"as {subject.variable} goes to {self.limit}")
            lost *= not subject.is_hazard
        (distance, height, power), other = self._power_law(self.panels[0], 0), self._power_law(self.panels[:2][-1], 0)
        span = sorted([self.anchor, self.anchor + self.way * distance])
        if self.ordinary:
            slope = np.ptp(self.panels["values"][0]) / (self.panels["right"][0] - self.panels["left"][0])
            return even_cell(span[0], span[1], height * distance), lost + slope * distance**2
        if height * distance < 1e-17 * total or (self.faults[0] is not None and height * distance < 1e-12 * total):
            return even_cell(span[0], span[1], height * distance), lost + height * distance
        if power < 1e-9 and subject.is_hazard and self.anchor == self.scan.support[1]:
            return even_cell(span[0], span[1], SPENT), lost + np.exp(-masses_of(self.panels).sum())
        mass = height * distance / (power if power > 1e-9 else 0.0)
        doubt = abs(mass - height * distance / other[2])
        if not doubt < 1e-7 * total:
            raise self._too_much(0, f"at {subject.variable} = {self.anchor:.10g}")
        # Doubles are too coarse here to show the shape, so it is taken to follow the same power.
        edges = np.unique(self.anchor + self.way * distance * 2.0 ** np.arange(-14, 1))
        edges = edges[edges != self.anchor]
        left, right = edges[:-1] - self.anchor, edges[1:] - self.anchor
        at = np.abs(left[:, None] + (right - left)[:, None] * (NODES + 1) / 2) / distance
        cells = self.scan.panels(edges[:-1], edges[1:], lambda: height * at ** (power - 1))
        inner = edges[0 if self.way > 0 else -1]
        rest = mass * (abs(inner - self.anchor) / distance) ** power
        return np.concatenate([cells, even_cell(min(self.anchor, inner), max(self.anchor, inner), rest)]), lost + doubt

    def _too_much(self, side: int, place: str) -> Exception:
        if self.faults[side] is not None:
            return self.scan.fault(self.faults[side])
        return InvalidDistribution(
            f"{self.scan.subject.name} has infinite mass, or too much beyond the doubles, {place}."
        )
