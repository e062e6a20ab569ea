"""Parameters that are arrays and broadcast: one distribution a draw."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.closed import Template
from autovariate.laws.families.elements import CHUNK
from autovariate.laws.families.family import Family
from autovariate.laws.families.spokes import NO_END
from autovariate.laws.moments import Moments
from autovariate.methods.algorithm import Algorithm
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.model.values import is_array, value_of
from autovariate.numeric.law import SMALLEST_UNIFORM, Array
from autovariate.numeric.tables import pcg
from autovariate.numeric.tables.acceleration import compiled
from autovariate.numeric.tables.guide_table import as_counts
from autovariate.sampling.copies import already_in_memory

NEEDS_NUMBERS = "This needs parameters that are single numbers, not arrays."


class ArrayOfLaws:
    """Always draws by inversion."""

    acceptance: float | None = None
    batch = Algorithm.batch
    quick = None

    def __init__(self, model: Model, given: Mapping[str, Any], template: Callable[[], Template | None]) -> None:
        arrays = {name: np.ascontiguousarray(value, float) for name, value in given.items() if is_array(value)}
        try:
            self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
            raise AutovariateError(f"The parameters' shapes do not broadcast: {shapes}.") from None
        at_hand = {name: already_in_memory(array) for name, array in arrays.items()}
        finite = {name: _finite(array, name, model) for name, array in at_hand.items()}
        singles = {name: value_of(value, name) for name, value in given.items() if name not in arrays}
        self._family, self._model = Family(model, finite, singles, template), model
        self._copies = {name: arrays[name] if array is at_hand[name] else array for name, array in finite.items()}
        with np.errstate(all="ignore"):
            self._family.check()
        self._family.arrays.update(self._copies)

    @property
    def discrete(self) -> bool:
        return self._family.kind[0]

    @property
    def integer(self) -> bool:
        return self._family.kind[1]

    dtype: Any = cached_property(lambda self: np.int64 if self.integer else np.float64)

    def prepare(self) -> None:
        """Tables are built by the calls that need them."""

    def replay(self, uniforms: Array) -> NDArray[Any]:
        raise AutovariateError(NEEDS_NUMBERS)

    def single(self, purpose: str) -> NoReturn:
        raise AutovariateError(f"{purpose} needs parameters that are single numbers.")

    def _rows(self, part: slice, shape: tuple[int, ...]) -> Any:
        """The elements that meet these places of an array, flattened."""
        if math.prod(shape) == self._family.size:
            return part
        places = np.arange(part.start, part.stop)
        index = (
            np.unravel_index(places, shape)[-len(self.shape) :] if 1 in self.shape[1:] or self.shape[0] == 1 else None
        )
        return places % self._family.size if index is None else np.ravel_multi_index(index, self.shape, "clip")

    @np.errstate(all="ignore")
    def _answer(self, name: str, out: NDArray[Any], points_at: Callable[[slice], Array]) -> None:
        if len(out.shape) < len(self.shape) or any(
            a not in (1, b) for a, b in zip(self.shape[::-1], out.shape[::-1], strict=False)
        ):
            raise AutovariateError(f"The parameters have the shape {self.shape}, which does not fit {out.shape}.")
        self._family.arrays.update({name: already_in_memory(copy) for name, copy in self._copies.items()})
        try:
            self._answer_in_chunks(name, out, points_at)
        finally:
            self._family.arrays.update(self._copies)

    def _answer_in_chunks(self, name: str, out: NDArray[Any], points_at: Callable[[slice], Array]) -> None:
        """What the quick route leaves is gathered, so that it is met many at a time."""
        flat, stored = out.reshape(-1), as_counts if out.dtype == np.int64 else np.asarray
        waiting: list[tuple[NDArray[Any], ...]] = []
        for start in range(0, out.size, CHUNK):
            part = slice(start, min(start + CHUNK, out.size))
            rows, points = self._rows(part, out.shape), points_at(part)
            result = self._family.quickly(name, rows, points, out.size)
            if (missed := np.flatnonzero(np.isnan(result))).size:
                result[missed] = 0
                waiting.append((start + missed, start + missed if rows is part else rows[missed], points[missed]))
            flat[part] = stored(result)
            if waiting and (part.stop == out.size or sum(len(entry[0]) for entry in waiting) >= CHUNK):
                places, rows, points = map(np.concatenate, zip(*waiting, strict=True))
                flat[places], waiting = stored(self._family.slowly(name, rows, points, out.size)), []

    def fill(self, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
        kernels = compiled(out.size)
        self._answer("draw", out, lambda part: _inside(pcg.random(rng, part.stop - part.start, kernels)))

    def invert(self, u: Array) -> NDArray[Any]:
        out: NDArray[Any] = np.empty(u.shape, self.dtype)
        self._answer("draw", out, lambda part: _inside(u.flat[part]))
        return out

    def read(self, name: str, points: Array) -> Array:
        fits = all(a == b or 1 in (a, b) for a, b in zip(points.shape[::-1], self.shape[::-1], strict=False))
        spread = np.broadcast_to(points, np.broadcast_shapes(points.shape, self.shape) if fits else points.shape)
        self._answer(name, out := np.empty(spread.shape), lambda part: spread.flat[part])
        return out

    @property
    def support(self) -> tuple[Any, Any]:
        if isinstance(self._model, Distribution) and self._model.form != "hazard" and not self._model.survivors:
            with np.errstate(all="ignore"):
                low, high = (
                    np.where(abs(end) < NO_END, end, end * np.inf).reshape(self.shape) for end in self._family.ends()
                )
            return (np.ceil(low), np.floor(high)) if self.integer else (low, high)
        return self.read("ppf", np.zeros(())), self.read("ppf", np.ones(()))

    def _each(self, moment: str) -> Array:
        result = np.empty(self._family.size)
        for row, places in self._family.distinct(np.arange(result.size)):
            result[places] = getattr(Moments(self._model.with_params(self._family.example(row))), moment)()
        return result.reshape(self.shape)

    def mean(self) -> Any:
        return self._each("mean")

    def variance(self) -> Any:
        return self._each("variance")


def _inside(u: Array) -> Array:
    return np.clip(u, SMALLEST_UNIFORM, 1 - 2.0**-53, out=u)


def _finite(array: Array, name: str, model: Model) -> Array:
    if np.isfinite(array.sum()):
        return array
    if isinstance(model, Distribution) and name not in map(str, model.formula.free_symbols):
        array = array.clip(-NO_END, NO_END)  # it sets only an end of the support
    if not np.isfinite(array).all():
        place = int(np.argmin(np.isfinite(array)))
        raise AutovariateError(f"Parameter {name} must be finite, but element {place} is {array.flat[place]}.")
    return array
