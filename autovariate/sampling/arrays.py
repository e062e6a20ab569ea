"""A sampler whose parameters are arrays that broadcast: one value a draw."""

import math
from collections.abc import Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.methods.derivation import Derivation
from autovariate.methods.families import Family
from autovariate.methods.formula_law import NO_END
from autovariate.methods.inversion import Inversion
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.model.values import is_array, value_of
from autovariate.numeric.guide_table import as_counts
from autovariate.numeric.law import SMALLEST_UNIFORM, Array, Law
from autovariate.sampling.moments import Moments
from autovariate.sampling.sampler import Sampler, real_numbers


class _Kind(Law):
    """Says only whether the elements are discrete."""

    def __init__(self, discrete: bool, integer: bool) -> None:
        self.discrete, self.integer = discrete, integer

    def cdf(self, x: Array) -> Array:
        _needs_numbers()

    sf = pdf = ppf = cdf  # type: ignore[assignment]


def _needs_numbers() -> NoReturn:
    raise AutovariateError("This needs parameters that are single numbers, not arrays.")


class ArraySampler(Sampler):
    """Always draws by inversion."""

    def __init__(self, model: Model, given: Mapping[str, Any], derivation: Derivation | None) -> None:
        arrays = {n: _checked(v, n, model) for n, v in given.items() if is_array(v)}
        try:
            self._shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise AutovariateError(f"The parameters' shapes do not broadcast: {shapes}.") from None
        flat = {name: np.broadcast_to(array, self._shape).ravel() for name, array in arrays.items()}
        singles = {name: value_of(value, name) for name, value in given.items() if name not in arrays}
        self._family = Family(model, flat, singles, derivation)
        if isinstance(model, Distribution):
            kind = _Kind(model.discrete, model.discrete)
        else:
            first = self._family.law(0) if self._family.size else _Kind(False, False)
            kind = _Kind(first.discrete, first.integer)
        super().__init__(model, kind, Inversion(kind), _needs_numbers)

    def _rows(self, shape: tuple[int, ...]) -> NDArray[np.intp]:
        try:
            return np.broadcast_to(np.arange(math.prod(self._shape)).reshape(self._shape), shape).ravel()
        except ValueError:
            raise AutovariateError(
                f"The parameters have the shape {self._shape}, which does not fit {shape}."
            ) from None

    def _apply(self, name: str, points: Array) -> Array:
        fits = all(a == b or 1 in (a, b) for a, b in zip(points.shape[::-1], self._shape[::-1], strict=False))
        shape = np.broadcast_shapes(points.shape, self._shape) if fits else points.shape
        rows, points = self._rows(shape), np.broadcast_to(points, shape).ravel()
        with np.errstate(all="ignore"):
            read = self._family.quantiles if name in ("ppf", "isf") else self._family.probabilities
            return (read(name, rows, points) if rows.size else np.empty(0)).reshape(shape)

    def _invert(self, u: Array) -> NDArray[Any]:
        self._rows(u.shape)
        x = self._apply("ppf", np.clip(u, SMALLEST_UNIFORM, 1 - 2.0**-53))
        return as_counts(x.ravel()).reshape(x.shape) if self._law.integer else x

    @property
    def support(self) -> tuple[Any, Any]:
        if isinstance(self._model, Distribution) and self._model.form != "hazard":
            low, high = (end.reshape(self._shape) for end in self._family.ends(self._rows(self._shape)))
            return (np.ceil(low), np.floor(high)) if self._law.integer else (low, high)
        return self._apply("ppf", np.zeros(())), self._apply("ppf", np.ones(()))

    def _each(self, moment: str) -> Array:
        result = np.empty(self._family.size)
        for row, places in self._family.distinct(self._rows(self._shape)):
            result[places] = getattr(Moments(self._model.with_params(self._family.example(row))), moment)()
        return result.reshape(self._shape)

    def mean(self) -> Any:
        return self._each("mean")

    def var(self) -> Any:
        return self._each("variance")


def _checked(given: Any, name: str, model: Model) -> Array:
    array = real_numbers(given, f"Parameter {name}")
    if isinstance(model, Distribution) and name not in map(str, model.formula.free_symbols):
        array = array.clip(-NO_END, NO_END)  # it sets only an end of the support
    if not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise AutovariateError(f"Parameter {name} must be finite, but element {place} is {array.flat[place]}.")
    return array
