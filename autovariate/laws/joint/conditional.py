"""One variable of a joint density, given the earlier ones that it depends on."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Accuracy, Array
from autovariate.numeric.slices.anchors import anchors_of
from autovariate.numeric.slices.integration import Integral, Quadrature
from autovariate.numeric.slices.level import Level
from autovariate.numeric.slices.panels import Flags, Slices
from autovariate.numeric.slices.points import Index, Points
from autovariate.numeric.slices.tabulating import Pilot, tabulate
from autovariate.numeric.tables.conditional_table import ConditionalTable

BODY, DEEP = 2.0**-18, 1e-15  # the tails that keep their relative accuracy: for tables, and when asked for
_FAR = 2.0**-27  # below it the deeper integral is made, which one draw in a hundred million needs
WORST = 1e-7  # of the mass; a density that quadrature leaves in more doubt is refused
_MOST_WORK = 4e8  # evaluations of the density, in one whole integral
_TABLE_WORK = 4e7  # and for one table
_ROWS = 20_000  # slices that are kept at once


def _read(slices: Slices, rows: Index, p: Array, upper: Flags) -> tuple[Array, Array]:
    """Quantiles, and their doubt. There is none where it could not change the double."""
    y, doubt = slices.quantile(rows, p, upper), slices.doubt[rows]
    if (some := np.flatnonzero((doubt > 1e-13) & (doubt < p))).size:
        least, most = (slices.quantile(rows[some], p[some] + way * doubt[some], upper[some]) for way in (-1, 1))
        doubt[some[least == most]] = 0
    return y, doubt


class Standard(NamedTuple):
    """The variable is location + scale*T."""

    location: Node
    scale: Node
    shape: "Conditional"  # of T


class Conditional:
    """`x` is always a row for each variable and a column for each point; only the rows in `given` are read."""

    def __init__(
        self, level: Level, given: Sequence[int], earlier: Sequence["Conditional"], standard: Standard | None = None
    ) -> None:
        self.level, self.given, self.earlier, self.standard = level, list(given), list(earlier), standard

    def points(self, x: Array) -> Points:
        return Points.of({self.earlier[i].level.name: x[i] for i in self.given}, x.shape[1])

    def limits(self, x: Array) -> tuple[Array, Array]:
        points, rows = self.points(x), np.arange(x.shape[1])
        return points.column(self.level.low, rows), points.column(self.level.high, rows)

    def anchors(self, x: Array) -> Array:
        return anchors_of(self.level.name, self.level.marks, *self.limits(x), self.points(x), np.arange(x.shape[1]))

    def integral(self, floor: float) -> Integral:
        """Of a variable that depends on no other, with all that depends on it. This is what validates the density."""
        job = Quadrature(_MOST_WORK)
        found = job.integrate(self.level, Points.of({}, 1), np.arange(1), floor)
        if found.log[0] == -np.inf:
            raise InvalidDistribution("The density is zero wherever it was tried, so it cannot be normalised.")
        if job.endless and not found.doubt[0] <= WORST:
            raise job.endless
        if not found.doubt[0] <= WORST:
            raise NotCertified(
                f"Quadrature leaves {found.doubt[0]:.0e} of the density's mass in doubt, and {WORST:.0e} is allowed. "
                "The formula has a pole that is too strong, has too many waves or steps, or loses its digits."
            )
        return found

    @cached_property
    def whole(self) -> Integral:
        return self.integral(BODY)

    @cached_property
    def deep(self) -> Integral:
        return self.integral(DEEP)

    def slices(self, x: Array, floor: Array | float, job: Quadrature | None = None) -> Slices:
        return (job or Quadrature()).integrate(self.level, self.points(x), np.arange(x.shape[1]), floor).kept()

    def quantile(self, x: Array, p: Array, upper: Flags) -> tuple[Array, Array]:
        """By quadrature; and the share of each slice that is in doubt. NaN where a slice has no mass."""
        y, doubt = np.empty(p.size), np.empty(p.size)
        if self.given:
            for start in range(0, p.size, _ROWS):
                part = slice(start, start + _ROWS)
                slices = self.slices(x[:, part], np.maximum(p[part], DEEP))
                y[part], doubt[part] = _read(slices, np.arange(p[part].size), p[part], upper[part])
            return y, doubt
        for chosen, name in ((p >= _FAR, "whole"), (p < _FAR, "deep")):
            if chosen.any():
                rows = np.zeros(chosen.sum(), np.intp)
                y[chosen], doubt[chosen] = _read(getattr(self, name).kept(), rows, p[chosen], upper[chosen])
        return y, doubt

    def stretch(self, x: Array, t: Array) -> None:
        """Turn values of the standard variable into this one's. NaN where the scale is not positive."""
        assert self.standard
        points = self.points(x)
        location, scale = (np.ravel(points.value(node)) for node in self.standard[:2])
        t *= scale if scale.min() > 0 else np.where(scale > 0, scale, np.nan)
        t += location

    def _frame(self, x: Array) -> tuple[Array | float, Array | float]:
        """The origin and the unit of the second of two earlier variables, in which its range is the same throughout."""
        low, high = self.earlier[1].limits(x)
        origin = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high, 0))
        return origin, np.where(np.isfinite(high - low), high - low, 1)

    def coordinates(self, x: Array) -> Array:
        """The earlier variables, as its table takes them."""
        if len(self.given) < 2:
            return x[self.given[0] : self.given[0] + 1] if self.given else x[:0]
        origin, unit = self._frame(x)
        return np.stack([x[0], (x[1] - origin) / unit])

    def _from_coordinates(self, coordinates: Array) -> Array:
        x = np.zeros((len(self.earlier), len(coordinates)))
        x[self.given] = coordinates.T
        if len(self.given) == 2:
            origin, unit = self._frame(x)
            x[1] = origin + unit * x[1]
        return x

    def _notable(self, x: Array) -> Array:
        """The earlier variables' anchors; of a later one, at the first one's anchors and at a few likely places."""
        places = np.zeros((len(self.earlier), 1))
        for index in self.given:
            if self.earlier[index].given and index == self.given[0]:
                places = x[: len(places), :: x.shape[1] // 2]
            anchors = self.earlier[index].anchors(places)[:, 1:-1]
            places = np.repeat(places, anchors.shape[1], axis=1)
            places[index] = anchors.ravel()
            if index < self.given[-1]:
                places = np.c_[places, x[: len(places), :: x.shape[1] // 3]]
        return np.unique(self.coordinates(places).T, axis=0)

    def table(self, x: Array, weights: Array, accuracy: Accuracy) -> ConditionalTable:
        """`x` are points that the earlier variables take, as often as their `weights` say."""
        if not self.given:
            slices, pilot = self.whole.kept(), Pilot(np.empty((1, 0)), np.ones(1), np.empty((0, 0)))
            return tabulate(lambda at: Slices.joined([slices] * len(at)), lambda: False, pilot, accuracy)
        job, coordinates = Quadrature(), self.coordinates(x).T
        known = np.isfinite(coordinates).all(axis=1)
        pilot = Pilot(coordinates[known], weights[known], self._notable(x))
        return tabulate(
            lambda at: self.slices(self._from_coordinates(at), BODY, job),
            lambda: job.work > _TABLE_WORK,
            pilot,
            accuracy,
        )
