"""A sampler whose outcomes are labels. Underneath, it draws their numbers."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from autovariate.api.sampler import Sampler
from autovariate.errors import AutovariateError, suggestion
from autovariate.storing import stored_as


@stored_as("_LabelledSampler")
class LabelledSampler(Sampler):
    """For `ppf` and `cdf`, the labels are in the order in which they were given."""

    @cached_property
    def _labels(self) -> NDArray[np.str_]:
        return np.array(self._order.model.labels)  # type: ignore[attr-defined]

    @property
    def support(self) -> tuple[Any, Any]:
        return str(self._labels[0]), str(self._labels[-1])

    def sample(self, size: Any = None, rng: Any = None, *, out: Any = None, **options: Any) -> Any:
        if out is not None:
            self._needs_numbers()
        labels = self._labels[super().sample(size, rng, **options)]
        return str(labels) if size is None else labels

    def replay(self, uniforms: Iterable[float]) -> NDArray[Any]:
        return self._labels[super().replay(uniforms)]

    def _quantile(self, name: str, given: ArrayLike, role: str) -> Any:
        return self._labels[super()._quantile(name, given, role)]

    def _points(self, given: ArrayLike) -> Any:
        numbers = {label: i for i, label in enumerate(self._labels.tolist())}
        for label in set(np.ravel(given).tolist()) - numbers.keys():
            raise AutovariateError(f"There is no outcome {label!r:.60}.{suggestion(str(label), numbers)}")
        return np.vectorize(numbers.get, [float])(given)

    def expect(self, function: Callable[[str], float]) -> Any:
        if not callable(function):
            self._needs_numbers()
        return float(self.pmf(self._labels) @ np.array([function(label) for label in self._labels.tolist()], float))

    def _needs_numbers(self, *_: Any) -> NoReturn:
        raise AutovariateError("This needs outcomes that are numbers, and this table's are labels.")

    mean = var = to_scipy = to_numba = _needs_numbers
