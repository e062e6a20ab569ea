"""Integrated slices: their probabilities and quantiles, read from either end so that both tails keep their digits."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.slices.points import Index

Flags = NDArray[np.bool_]

# A panel covers the distances from `near` to `far`, one `way` from an anchor. Its series is in the logarithm of the
# distance; or, if it starts at the anchor, in a `power` of it. Its shares of the slice are `below`, `mass` and `above`.
PANEL = np.dtype(
    [(name, float) for name in ("anchor", "way", "near", "far", "power", "below", "mass", "above")]
    + [("series", float, chebyshev.ORDER)]
)
_GRID = np.linspace(-1, 1, 33)
_ON_GRID = chebvander(_GRID, chebyshev.ORDER).T
ULPS = 3  # a quantile this close to the true one is as good as doubles allow


def distances(near: Any, far: Any, power: Any, z: Any) -> Array:
    share = (z + 1) / 2
    return np.where(near == 0, far * share ** (1 / power), near * np.exp(share * np.log(far / near)))


def joined_records(parts: list[Any]) -> Any:
    """`np.concatenate`, which by itself copies records a field at a time."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(parts[0].dtype)


def _roughly(areas: Array, which: Index, share: Array) -> Array:
    """Where each series reaches its share, by a straight line between two of its values. It saves half the steps."""
    levels, first = (areas.T @ _ON_GRID).ravel(), which * _GRID.size
    at = first.copy()
    for step in 16, 8, 4, 2, 1:
        at += step * (levels[at + step] < share)
    return _GRID[at - first] + (share - levels[at]) / (levels[at + 1] - levels[at]) * (_GRID[1] - _GRID[0])


class Slices:
    """`panels` lists each slice's in order, `counts` of them. `doubt` is the share that may be misplaced."""

    def __init__(self, panels: Any, counts: Index, doubt: Array) -> None:
        self.panels, self.counts, self.doubt = panels, counts, doubt
        self.first = np.cumsum(counts) - counts

    @classmethod
    def joined(cls, parts: "list[Slices]") -> "Slices":
        counts, doubt = np.concatenate([p.counts for p in parts]), np.concatenate([p.doubt for p in parts])
        return cls(joined_records([part.panels for part in parts]), counts, doubt)

    def between(self, start: int, stop: int) -> "Slices":
        held = slice(self.first[start], self.first[stop - 1] + self.counts[stop - 1])
        return Slices(self.panels[held], self.counts[start:stop], self.doubt[start:stop])

    @cached_property
    def _fields(self) -> dict[str, Array]:
        """Contiguous, and with one more panel, of NaN, which a slice with no mass reads."""
        fields = {name: np.r_[self.panels[name], np.nan] for name in PANEL.names[:-1]}  # type: ignore[index]
        rising = fields["way"] > 0
        for name, ends in (("left", ("near", "far")), ("right", ("far", "near"))):
            fields[name] = fields["anchor"] + np.where(rising, fields[ends[0]], -fields[ends[1]])
        return fields

    def _series(self, at: Index) -> Array:
        """A column for each."""
        series = self.panels["series"] if self.panels.size else np.zeros((1, chebyshev.ORDER))
        return series[np.minimum(at, len(series) - 1)].T.copy()

    def _last(self, rows: Index, holds: Callable[[Index], Flags]) -> Index:
        """The last panel of each slice for which a test holds, or its first."""
        low, high = self.first[rows], self.first[rows] + np.maximum(self.counts[rows] - 1, 0)
        for _ in range(int(self.counts.max(initial=0)).bit_length()):
            middle = (low + high + 1) >> 1
            passed = holds(middle)
            low, high = np.where(passed, middle, low), np.maximum(np.where(passed, high, middle - 1), low)
        return np.where(self.counts[rows] > 0, low, self.panels.size)

    def quantile(self, rows: Index, p: Array, upper: Flags) -> Array:
        """The least place with the share p below it, or above it where `upper`."""
        f = self._fields
        at = self._last(rows, lambda i: np.where(upper, f["above"][i] + f["mass"][i] > p, f["below"][i] < p))
        share = np.clip((p - np.where(upper, f["above"][at], f["below"][at])) / f["mass"][at], 0, 1)
        share = np.nan_to_num(np.where((f["way"][at] > 0) == upper, 1 - share, share))
        used, which = np.unique(at, return_inverse=True)
        heights = self._series(used)
        areas = chebyshev.INTEGRATE.T @ heights
        z = chebyshev.solve(areas, heights, which, share, _roughly(areas, which, share))
        return f["anchor"][at] + f["way"][at] * distances(f["near"][at], f["far"][at], f["power"][at], z)

    def tail(self, rows: Index, y: Array, upper: Flags) -> Array:
        """The share below y, or above it where `upper`."""
        f = self._fields
        at = self._last(rows, lambda i: f["left"][i] < y)
        near, far = f["near"][at], f["far"][at]
        t = np.clip(f["way"][at] * (y - f["anchor"][at]), near, far)
        place = np.where(near == 0, (t / far) ** f["power"][at], np.log(t / near) / np.log(far / near))
        used, which = np.unique(at, return_inverse=True)
        areas = (chebyshev.INTEGRATE.T @ self._series(used)).take(which, 1)
        share = np.where(place * (1 - place) == 0, place, chebyshev.at(areas, 2 * place - 1).clip(0, 1))
        share = np.where((f["way"][at] > 0) == upper, 1 - share, share)
        return np.where(upper, f["above"][at], f["below"][at]) + share * f["mass"][at]

    def misfit(self, rows: Index, y: Array, p: Array, upper: Flags, allowed: Array | float = 0.0) -> Array:
        """How far y is from being the quantile of p. Beyond what is `allowed`, rounding is given the benefit."""
        gap = self.tail(rows, y, upper) - p
        if (wide := np.flatnonzero(np.abs(gap) > allowed)).size:
            side = np.sign(gap[wide])
            nearer = y[wide] + np.where(upper[wide], side, -side) * (ULPS * np.abs(np.spacing(y[wide])))
            gap[wide] = np.maximum(side * (self.tail(rows[wide], nearer, upper[wide]) - p[wide]), 0)
        return np.abs(gap)

    def ends(self, row: int) -> tuple[float, float]:
        """Of the panels that hold mass."""
        first, last = self.first[row], self.first[row] + self.counts[row] - 1
        return float(self._fields["left"][first]), float(self._fields["right"][last])
