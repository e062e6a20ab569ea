"""Laws read from the area under a curve: tabulated points, or a function that was fitted."""

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.model.curves import Curve
from autovariate.numeric.fitting.areas import Areas
from autovariate.numeric.fitting.pieces import Exponentials, Lines, Powers
from autovariate.numeric.law import Array, Law


class AreaLaw(Law):
    """The curve is a density."""

    def __init__(self, areas: Areas, support: tuple[float, float] | None = None, atomless: bool = True) -> None:
        held = np.flatnonzero(areas.masses)
        self.support = support or (float(areas.edges[held[0]]), float(areas.edges[held[-1] + 1]))
        self.areas, self.atomless = areas, atomless

    def cdf(self, x: Array) -> Array:
        return np.minimum(self.areas.area(x, 0) / self.areas.total, 1)

    def sf(self, x: Array) -> Array:
        return np.minimum(self.areas.area(x, 1) / self.areas.total, 1)

    def pdf(self, x: Array) -> Array:
        return self.areas.height(x) / self.areas.total

    def lower_quantile(self, p: Array) -> Array:
        return self.areas.place(p * self.areas.total, 0)

    def upper_quantile(self, q: Array) -> Array:
        return self.areas.place(q * self.areas.total, 1)


class AreaHazardLaw(Law):
    """The curve is a hazard. Whatever survives all of it never happens, and is infinite."""

    def __init__(self, areas: Areas, support: tuple[float, float], atomless: bool = True) -> None:
        self.areas, self.atomless = areas, atomless
        self.support = (support[0], np.inf if np.exp(-areas.total) else support[1])

    def cumulative(self, x: Array) -> Array:
        return np.where(x == np.inf, np.inf, self.areas.area(x, 0))

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self.cumulative(x))

    def sf(self, x: Array) -> Array:
        return np.exp(-self.cumulative(x))

    def pdf(self, x: Array) -> Array:
        return self.areas.height(x) * self.sf(x)

    def _time_of(self, level: Array) -> Array:
        return np.where(level > self.areas.total, np.inf, self.areas.place(level, 0))

    def lower_quantile(self, p: Array) -> Array:
        return self._time_of(-np.log1p(-p))

    def upper_quantile(self, q: Array) -> Array:
        return self._time_of(-np.log(q))


def curve_law(curve: Curve) -> Law:
    x, y, how = curve.points, curve.weights, curve.interpolation
    if curve.form == "cdf":
        return _of_levels(x, y, how)
    left, right = y[: x.size - 1], y[: x.size - 1] if how == "step" else y[1:]
    wide = np.diff(x) > 0  # a repeated point is a jump
    scale = 1.0 if curve.form == "hazard" else y.max()
    kind = {"log": Exponentials, "loglog": Powers}.get(how, Lines)
    areas = kind(np.unique(x), left[wide] / scale, right[wide] / scale)
    if not 0 < areas.total < np.inf:
        raise InvalidDistribution(f"The area under the curve is {areas.total:g}, between points joined in this way.")
    return AreaHazardLaw(areas, (float(x[0]), float(x[-1]))) if curve.form == "hazard" else AreaLaw(areas)


def _of_levels(x: Array, y: Array, how: str) -> Law:
    """What the CDF has at its first point, or gains at a repeated one, is an atom."""
    steps = np.diff(y, prepend=0)
    if how == "step":
        return TableLaw.merged(x, steps)
    if how == "linear":
        first, last = np.flatnonzero(steps)[[0, -1]]
        return PolygonLaw(np.r_[x[0], x][first : last + 2], steps[first : last + 1])
    # A level that grows from zero does so at once, as the limit of ever steeper growth.
    smooth = (np.diff(x) > 0) & (y[:-1] > 0)
    rate = np.where(smooth, np.log1p(steps[1:] / y[:-1]) / np.diff(np.log(x) if how == "loglog" else x), 0)
    left, right = (rate * y[ends] / (x[ends] if how == "loglog" else 1) for ends in (slice(-1), slice(1, None)))
    wide, jumps = np.diff(x) > 0, steps * np.r_[True, ~smooth]
    areas = (Powers if how == "loglog" else Exponentials)(np.unique(x), left[wide], right[wide])
    parts = [(TableLaw.merged(x, jumps), jumps.sum())] + ([(AreaLaw(areas), areas.total)] if areas.total else [])
    return MixtureLaw([law for law, _ in parts], [mass / y[-1] for _, mass in parts])
