"""Panels of a function that can only be called, split until their series converge or show only its noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebvander

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.law import CONTRACT, Array

_ORDER = 17
NODES = -np.cos(np.linspace(0, np.pi, _ORDER))  # with both ends, so that no jump falls between two panels
_FIT = np.linalg.inv(chebvander(NODES, _ORDER - 1)).T
_INTEGRATE = chebint(np.eye(_ORDER), lbnd=-1).T
_TOLERANCE = 2e-12  # of the smaller tail beside a panel
NARROW = 4096  # doubles in a panel that is too narrow for a series
_MOST_PANELS = 12_000
SPENT = 800.0  # a cumulative hazard that no double's tail survives
_WORST = 1e-3  # of the mass; a fit with a larger error is refused
_PANEL = np.dtype(
    [(name, float) for name in ("left", "right", "error", "blur", "size", "stalls")]
    + [("values", float, _ORDER), ("series", float, _ORDER + 1)]
)


@dataclass(frozen=True)
class Subject:
    values: Callable[[Array], Array]  # NaN where it has none
    failure: Callable[[float], Exception]  # why it has none
    name: str  # in errors, such as "The density"
    variable: str = "x"
    levels: tuple[float, float] | None = None  # those that a level must run between; None for a height
    is_hazard: bool = False  # then the area is not normalised, and may be infinite
    noise: float = 0.0  # the known error of a level


def in_order(*groups: Any) -> Any:
    panels = np.concatenate(groups)
    return panels[np.lexsort((panels["right"], panels["left"]))]


def masses_of(panels: Any) -> Array:
    return np.maximum(panels["series"].sum(axis=1), 0)


def even_cell(left: float, right: float, mass: float) -> Any:
    cell = np.zeros(1, _PANEL)
    cell["left"], cell["right"], cell["series"][0, :2] = left, right, mass / 2
    return cell


class Scan:
    def __init__(self, subject: Subject, support: tuple[float, float], floor: float) -> None:
        self.subject, self.support, self.floor = subject, support, max(floor, subject.noise)

    def unit(self, panels: Any) -> float:
        total = float(masses_of(panels).sum())
        return min(total, 1.0) if self.subject.is_hazard else total

    def panels(self, left: Array, right: Array, ideal: Callable[[], Array] | None = None) -> Any:
        """`ideal` gives the values at the exact nodes, in place of the function's at the rounded ones."""
        panels, width = np.zeros(left.size, _PANEL), right - left
        x = np.minimum(left[:, None] + width[:, None] * (NODES + 1) / 2, right[:, None])
        x[:, -1], spacing = right, np.spacing(np.maximum(np.abs(left), np.abs(right)))
        values = ideal() if ideal else self.subject.values(x)
        panels["left"], panels["right"], panels["values"] = left, right, values
        rises = np.nan_to_num(values - values[:, :1] * bool(self.subject.levels), posinf=0, neginf=0)
        z, series = 2 * (x - left[:, None]) / width[:, None] - 1, rises @ _FIT
        narrow = (width < NARROW * spacing) & (not ideal)
        if (rounded := (width < 1e13 * spacing) & ~narrow & (not ideal)).any():
            series[rounded] = np.linalg.solve(chebvander(z[rounded], _ORDER - 1), rises[rounded, :, None])[..., 0]
        error = np.abs(series[:, -3:]).sum(axis=1)
        line = np.column_stack([rises[:, -1] + rises[:, 0], rises[:, -1] - rises[:, 0]]) / 2
        series[narrow] = np.pad(line[narrow], ((0, 0), (0, _ORDER - 2)))
        error[narrow] = np.abs(line[:, :1] + line[:, 1:] * z - rises).max(axis=1)[narrow]
        if self.subject.levels:
            panels["series"][:, :-1], panels["error"], panels["size"] = series, error, np.ptp(rises, axis=1)
            panels["blur"] = np.where(narrow & (error > panels["size"] / 8), 0, 2 * spacing * panels["size"] / width)
        else:
            panels["series"], panels["error"] = series @ _INTEGRATE * width[:, None] / 2, error * width
            panels["size"], panels["blur"] = np.abs(rises).max(axis=1) * width, 2 * spacing * np.ptp(rises, axis=1)
        return panels

    def fault(self, panel: Any) -> Exception:
        node = NODES[np.argmin(np.isfinite(panel["values"]))]
        return self.subject.failure(
            min(panel["left"] + (panel["right"] - panel["left"]) * (node + 1) / 2, panel["right"])
        )

    def _tails(self, panels: Any) -> Array:
        """What each panel's error is measured against."""
        masses = masses_of(panels)
        below, above = np.r_[0, np.cumsum(masses)[:-1]], np.r_[np.cumsum(masses[::-1])[-2::-1], 0]
        tails = (
            np.where(below > SPENT, np.inf, np.minimum(below, 1))
            if self.subject.is_hazard
            else np.minimum(below, above)
        )
        return tails + self.floor * self.unit(panels)

    def _rounding(self, panels: Any) -> Array:
        largest = np.abs(panels["values"]).max(axis=1)
        return 8 * np.spacing(largest) + self.subject.noise if self.subject.levels else np.zeros(panels.size)

    def refined(self, panels: Any) -> Any:
        while True:
            panels = in_order(panels)
            self._check_direction(panels)
            tails, left, right = self._tails(panels), panels["left"], panels["right"]
            error, top = panels["error"] - panels["blur"] - self._rounding(panels), panels["size"] / (right - left)
            # A glimpse of a peak's foot may be far smaller than the peak.
            peaked = (top >= np.r_[0, top[:-1]]) & (top >= np.r_[top[1:], 0]) & (error > 1e-3 * panels["size"])
            turns = np.count_nonzero(np.diff(np.sign(np.diff(panels["values"]))), axis=1)
            faint = (tails < 1e-14 * self.unit(panels)) & (turns > 3)
            noisy = (panels["stalls"] >= 2) & ((error < 1e-4 * panels["size"]) | faint)
            middle = left + (right - left) / 2
            split = (error > _TOLERANCE * tails) | (peaked & (tails < np.inf) & (panels["size"] > 1e-305))
            split = np.flatnonzero(split & ~noisy & (left < middle) & (middle < right))
            split = split[np.argsort(-error[split])[: _MOST_PANELS - panels.size]]
            if not split.size or panels.size >= _MOST_PANELS:
                return panels
            halves = self.panels(np.r_[left[split], middle[split]], np.r_[middle[split], right[split]])
            for failed in halves[~np.isfinite(halves["values"]).all(axis=1)]:
                raise self.fault(failed)
            # Where neither half does better than the whole, the error is the function's own noise.
            better = np.nan_to_num(halves["error"] / halves["size"]).reshape(2, -1).min(axis=0)
            stalled = better > panels["error"][split] / panels["size"][split] / 8
            halves["stalls"] = np.tile(np.where(stalled, panels["stalls"][split] + 1, 0), 2)
            panels = np.concatenate([np.delete(panels, split), halves])

    def _check_direction(self, panels: Any) -> None:
        """A little below zero is noise, and counts as error."""
        values, width = panels["values"], (panels["right"] - panels["left"])[:, None]
        if self.subject.levels:
            dips = (np.maximum.accumulate(values, axis=1) - values) / np.maximum(np.abs(values), 1)
            allowed = 1e-6 + 4 * self.subject.noise
        else:
            dips, allowed = -values * width, 1e-9 * self.unit(panels)
        if dips.max() > allowed:
            row, node = np.unravel_index(dips.argmax(), dips.shape)
            place = panels["left"][row] + width[row, 0] * (NODES[node] + 1) / 2
            fault = "turns back" if self.subject.levels else "is negative"
            raise InvalidDistribution(f"{self.subject.name} {fault} at {self.subject.variable} = {place:.10g}.")

    def with_jumps(self, panels: Any, anchors: list[float]) -> tuple[Any, float]:
        """What a level gains at an anchor is an atom there. Also, how far its ends are from their levels."""
        assert self.subject.levels
        (start, end), (low, high) = self.subject.levels, self.support
        first, last = panels["values"][0, 0], panels["values"][-1, -1]
        if np.isfinite(high) and np.isfinite(at_end := self.subject.values(np.array([high]))[0]):
            last = at_end
        misses = [abs(first - start) if np.isinf(low) else start - first, abs(last - end) if end < np.inf else 0]
        for miss, verb, level in zip(misses, ("starts", "ends"), (first, last), strict=True):
            if miss > 1e-6 + 4 * self.subject.noise:
                run = f"from {abs(start):g} " + (f"to {abs(end):g}" if end < np.inf else "upwards")
                shown = -level if start < 0 else level
                raise InvalidDistribution(f"{self.subject.name} must run {run}, but {verb} at {shown:.10g}.")
        before, after = np.r_[start, panels["values"][:, -1]], np.r_[panels["values"][:, 0], last]
        gaps = [(x, np.searchsorted(panels["left"], x)) for x in anchors if np.isfinite(x)]
        return in_order(panels, *(even_cell(x, x, max(after[i] - before[i], 0)) for x, i in gaps)), max(*misses, 0)

    def finished(self, panels: Any, lost: float) -> dict[str, Any]:
        panels = panels[self._tails(panels) < np.inf]
        if self.subject.noise:  # a mass that is only noise could lie anywhere
            panels["series"][self._tails(panels) + masses_of(panels) < 8 * self.subject.noise] = 0
        tails, total = self._tails(panels), self.unit(panels)
        errors = np.maximum(panels["error"] - panels["blur"], 0) + self._rounding(panels) / 4
        gather = np.max if self.subject.levels else np.sum  # the errors of a level do not add up
        body = tails > 1e-3 * total
        relative = max(CONTRACT, float(gather(np.r_[errors[body] / tails[body], 0])))
        absolute = (lost + gather(np.r_[errors[errors > relative * tails / 8], 0])) / (total or 1) + 16 * self.floor
        if not (relative < 100 * _WORST and 0 <= absolute < _WORST):
            place = panels["left"][errors.argmax()]
            raise NotCertified(
                f"{self.subject.name} is too irregular to follow near {self.subject.variable} = {place:.6g}. "
                "Give a formula, or name its poles and jumps in points=."
            )
        gaps = np.flatnonzero(panels["right"][:-1] < panels["left"][1:])
        panels = in_order(panels, *(even_cell(panels["right"][i], panels["left"][i + 1], 0) for i in gaps))
        edges = np.r_[panels["left"], panels["right"][-1]]
        accuracy = relative, float(absolute)
        return {"edges": edges, "series": panels["series"].copy(), "mass": total, "accuracy": accuracy}
