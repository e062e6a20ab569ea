"""Parameters that are arrays: one distribution an element."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.law import CONTRACT, Array, Law
from autovariate.symbolic.lowering import lower

_TRIALS = np.array([1e-7, 1e-3, 0.03, 0.11, 0.23, 0.37, 0.49])
Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]
Route = Callable[[Rows, Array, Flags], Array]  # elements, tail probabilities, which are upper tails


class Elements:
    def __init__(self, model: Model, arrays: Mapping[str, Array], singles: Mapping[str, Any]) -> None:
        """`arrays` are flat and of one length."""
        self.model, self.arrays, self.singles = model, dict(arrays), dict(singles)
        self.size = len(next(iter(arrays.values())))
        given = {**model.params, **singles, **arrays}
        for name in (name for name, value in given.items() if value is None):
            raise AutovariateError(f"Parameter {name!r} has no value.")
        self.numbers: dict[str, Any] = {
            name: value if name in arrays else np.float64(value) for name, value in given.items()
        }

    def example(self, row: int) -> dict[str, float]:
        return self.singles | {name: float(array[row]) for name, array in self.arrays.items()}

    def law(self, row: int) -> Law:
        try:
            return law_of(self.model.with_params(self.example(row)))
        except AutovariateError as error:
            raise type(error)(f"At element {row} of the parameter arrays, {self.example(row)}: {error}") from None

    def at(self, rows: Any) -> dict[str, Any]:
        return {name: value[rows] if np.ndim(value) else value for name, value in self.numbers.items()}

    def extremes(self, rows: Rows) -> list[int]:
        picks: list[Any] = [i for array in self.arrays.values() for i in (array[rows].argmin(), array[rows].argmax())]
        return sorted({int(rows[i]) for i in (*picks, rows.size // 2)})

    @cached_property
    def references(self) -> list[int]:
        """The elements that shortcuts are tested on."""
        return self.extremes(np.arange(self.size))

    @cached_property
    def _end_formulas(self) -> list[Any]:
        assert isinstance(self.model, Distribution)
        return [lower(end) for end in self.model.support]

    def ends(self, rows: Rows) -> tuple[Array, Array]:
        low, high = (np.broadcast_to(values(end, self.at(rows), 1e-15), rows.shape) for end in self._end_formulas)
        return low, high

    def distinct(self, rows: Rows) -> Iterator[tuple[int, Rows]]:
        """One element of each distinct set of values, with its places in `rows`."""
        if rows.size:
            _, group = np.unique(np.column_stack([a[rows] for a in self.arrays.values()]), axis=0, return_inverse=True)
            order = np.argsort(group.ravel(), kind="stable")
            for places in np.split(order, np.flatnonzero(np.diff(group.ravel()[order])) + 1):
                yield int(rows[places[0]]), places

    def reproduces(self, route: Route) -> bool:
        p, upper = np.tile(_TRIALS, 2), np.repeat([False, True], _TRIALS.size)
        for row in self.references:
            law, x = self.law(row), route(np.full(p.size, row), p, upper)
            a, b = (
                np.where(upper, law.isf(p * factor), law.ppf(p * factor)) for factor in (1 - CONTRACT, 1 + CONTRACT)
            )
            room = 4 * np.abs(np.spacing(x))
            if ((x < np.minimum(a, b) - room) | (x > np.maximum(a, b) + room)).any():
                return False
        return True
