"""Calling a user's function on arrays, whether or not it takes them."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import InvalidDistribution
from autovariate.numeric.law import Array
from autovariate.progress import Progress


class Probe:
    """A point with no value gives NaN, since a search goes far beyond the mass. `failure` explains one that matters.

    Only overflows and divisions by zero count as no value. Any other exception is raised at once, with its place.
    """

    def __init__(self, function: Callable[[Any], Any], trial: Array, name: str = "x", kind: type = float) -> None:
        """`trial` holds a few points of the support. `kind` is int where the function takes whole numbers."""
        self.function, self.name, self.kind = function, name, kind
        self.progress, self.vectorised = Progress(), False
        with suppress(Exception), warnings.catch_warnings(action="ignore"):
            together = self._together(trial)
            self.vectorised = True
            self.vectorised = np.allclose(together, [self._raw(x) for x in trial], rtol=1e-6, atol=0, equal_nan=True)

    def _raw(self, x: float) -> complex:
        return complex(np.asarray(self.function(self.kind(x))).item())

    def _together(self, x: Array) -> NDArray[np.complex128]:
        return np.asarray(self.function(x.copy()), complex).reshape(x.shape)

    def _one(self, x: float) -> complex:
        self.progress.show()
        try:
            return self._raw(x)
        except ArithmeticError:
            return np.nan
        except Exception:
            raise self.failure(x) from self._error_at(x)

    def complex_values(self, x: Array) -> NDArray[np.complex128]:
        self.progress.show()
        with warnings.catch_warnings(action="ignore"):
            with suppress(Exception):
                if self.vectorised:
                    return self._together(x.ravel()).reshape(x.shape)
            return np.array([self._one(point) for point in x.ravel().tolist()], complex).reshape(x.shape)

    def __call__(self, x: Array) -> Array:
        values = self.complex_values(x)
        return np.where(values.imag == 0, values.real, np.nan)

    def where_it_has_values(self, x: Array) -> Array:
        values = self(x)
        for place in x[np.isnan(values)]:
            raise self.failure(place)
        return values

    def _error_at(self, x: float) -> Exception | None:
        try:
            self._raw(x)
        except Exception as error:
            return error
        return None

    def failure(self, x: float) -> InvalidDistribution:
        place = f"{self.name} = {self.kind(x)!r}"
        if error := self._error_at(x):
            failure = InvalidDistribution(f"At {place} the function raised {type(error).__name__}: {error}")
            failure.__cause__ = error
            return failure
        value = self._raw(x)
        shown = value.real if value.imag == 0 else value
        return InvalidDistribution(f"At {place} the function gives {shown}. Is that inside the support that you meant?")
