"""Parameters that are arrays and broadcast: one distribution a draw."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.closed import NO_END
from autovariate.laws.families.family import Family, TemplateAt
from autovariate.laws.moments import Moments
from autovariate.methods.algorithm import Algorithm
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.model.values import is_array, value_of
from autovariate.numeric.law import SMALLEST_UNIFORM, Array
from autovariate.numeric.tables.guide_table import as_counts
from autovariate.sampling.sources import real_numbers

NEEDS_NUMBERS = "This needs parameters that are single numbers, not arrays."


class ArrayOfLaws:
    """Always draws by inversion."""

    acceptance: float | None = None
    batch = Algorithm.batch

    def __init__(self, model: Model, given: Mapping[str, Any], template_at: TemplateAt) -> None:
        arrays = {n: _checked(v, n, model) for n, v in given.items() if is_array(v)}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise AutovariateError(f"The parameters' shapes do not broadcast: {shapes}.") from None
        flat = {name: np.broadcast_to(array, self.shape).ravel() for name, array in arrays.items()}
        singles = {name: value_of(value, name) for name, value in given.items() if name not in arrays}
        self._family = Family(model, flat, singles, template_at)
        self._model = model
        if isinstance(model, Distribution):
            self.discrete = self.integer = model.discrete
        else:
            first = self._family.law(0) if self._family.size else None
            self.discrete, self.integer = (first.discrete, first.integer) if first else (False, False)
        self.dtype: type = np.int64 if self.integer else np.float64

    def prepare(self) -> None:
        """There is no table to build."""

    def fill(self, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
        out[...] = self.invert(rng.random(out.shape))

    def replay(self, uniforms: Array) -> NDArray[Any]:
        raise AutovariateError(NEEDS_NUMBERS)

    def _rows(self, shape: tuple[int, ...]) -> NDArray[np.intp]:
        try:
            return np.broadcast_to(np.arange(math.prod(self.shape)).reshape(self.shape), shape).ravel()
        except ValueError:
            raise AutovariateError(f"The parameters have the shape {self.shape}, which does not fit {shape}.") from None

    def read(self, name: str, points: Array) -> Array:
        fits = all(a == b or 1 in (a, b) for a, b in zip(points.shape[::-1], self.shape[::-1], strict=False))
        shape = np.broadcast_shapes(points.shape, self.shape) if fits else points.shape
        rows, points = self._rows(shape), np.broadcast_to(points, shape).ravel()
        with np.errstate(all="ignore"):
            read = self._family.quantiles if name in ("ppf", "isf") else self._family.probabilities
            return (read(name, rows, points) if rows.size else np.empty(0)).reshape(shape)

    def invert(self, u: Array) -> NDArray[Any]:
        self._rows(u.shape)
        x = self.read("ppf", np.clip(u, SMALLEST_UNIFORM, 1 - 2.0**-53))
        return as_counts(x.ravel()).reshape(x.shape) if self.integer else x

    @property
    def support(self) -> tuple[Any, Any]:
        if isinstance(self._model, Distribution) and self._model.form != "hazard":
            low, high = (end.reshape(self.shape) for end in self._family.ends(self._rows(self.shape)))
            return (np.ceil(low), np.floor(high)) if self.integer else (low, high)
        return self.read("ppf", np.zeros(())), self.read("ppf", np.ones(()))

    def _each(self, moment: str) -> Array:
        result = np.empty(self._family.size)
        for row, places in self._family.distinct(self._rows(self.shape)):
            result[places] = getattr(Moments(self._model.with_params(self._family.example(row))), moment)()
        return result.reshape(self.shape)

    def single(self, purpose: str) -> NoReturn:
        raise AutovariateError(f"{purpose} needs parameters that are single numbers.")

    def mean(self) -> Any:
        return self._each("mean")

    def variance(self) -> Any:
        return self._each("variance")


def _checked(given: Any, name: str, model: Model) -> Array:
    array = real_numbers(given, f"Parameter {name}")
    if isinstance(model, Distribution) and name not in map(str, model.formula.free_symbols):
        array = array.clip(-NO_END, NO_END)  # it sets only an end of the support
    if not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise AutovariateError(f"Parameter {name} must be finite, but element {place} is {array.flat[place]}.")
    return array
