"""A distribution given by tabulated points of its density, CDF or hazard."""

from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, InvalidDistribution, check_choice
from autovariate.model.data import DataModel, numbers_of
from autovariate.model.indirect import WORDS
from autovariate.storing import stored_as

JOINED = {
    "linear": "straight lines",
    "log": "exponentials, which are straight on a logarithmic scale",
    "loglog": "power laws, which are straight on log–log scales",
    "step": "steps, each at the value of its left end",
}
_FULL = 5e-3  # how far a tabulated CDF may end from 1, or from 100, for its rounding


@stored_as("_Curve")
class Curve(DataModel):
    """`weights` are the curve's values at its points."""

    form: str
    interpolation: str

    def describe(self) -> tuple[str, ...]:
        return (f"{super().describe()[0]} The points are joined by {JOINED[self.interpolation]}.",)

    def _kind(self) -> str:
        return f"A {WORDS[self.form]} tabulated at {self.points.size:,} points"


def curve(
    x: Any,
    *,
    pdf: Any = None,
    cdf: Any = None,
    hazard: Any = None,
    interpolation: str = "linear",
    name: str | None = None,
) -> Curve:
    """The distribution whose density, CDF or hazard has these values at the points `x`.

    Between points it is straight ("linear"), exponential ("log"), a power law ("loglog"), or holds its value ("step").
    A repeated point is a jump. A density need not be normalised.

    >>> spectrum = av.curve([1, 10, 100], pdf=[50, 2, 0.01], interpolation="loglog")
    """
    given = {form: y for form, y in {"pdf": pdf, "cdf": cdf, "hazard": hazard}.items() if y is not None}
    if len(given) != 1:
        raise AutovariateError(f"Give exactly one of pdf, cdf, hazard; got {' and '.join(given) or 'none'}.")
    check_choice(interpolation, "interpolation", JOINED)
    [(form, values)] = given.items()
    points, y = numbers_of(x, "points"), numbers_of(values, f"values of the {form}")
    is_binned = interpolation == "step" and form != "cdf" and y.size == points.size - 1
    if y.size != points.size and not is_binned:
        raise AutovariateError(f"There are {points.size} points, but {y.size} values of the {form}.")
    if points[0] > points[-1] and (interpolation != "step" or is_binned):  # as spectra by wavelength often run
        points, y = points[::-1], y[::-1]
    for i in np.flatnonzero(np.diff(points) < 0):
        raise InvalidDistribution(f"The points must rise, but {points[i + 1]:g} follows {points[i]:g}.")
    if points[0] == points[-1]:
        raise InvalidDistribution("A curve needs two different points.")
    if interpolation == "loglog" and points[0] <= 0:
        raise InvalidDistribution(f"On log–log scales the points must be positive, and one is {points[0]:g}.")
    for i in np.flatnonzero(y < 0):
        raise InvalidDistribution(f"The {WORDS[form]} is negative at {points[i]:g}: {y[i]:g}.")
    if not y.any():
        raise InvalidDistribution(f"The {WORDS[form]} is zero at every point.")
    if form == "cdf":
        for i in np.flatnonzero(np.diff(y) < 0):
            raise InvalidDistribution(f"The CDF falls from {y[i]:g} to {y[i + 1]:g} at {points[i + 1]:g}.")
        if min(abs(y[-1] - 1), abs(y[-1] / 100 - 1)) > _FULL:
            raise InvalidDistribution(f"The CDF must end at 1, or at 100 per cent, but ends at {y[-1]:g}.")
    return Curve(points.copy(), y.copy(), name, form=form, interpolation=interpolation)
