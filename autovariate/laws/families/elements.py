"""Parameters that are arrays: one distribution an element."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.quick import Quick, cannot_cancel
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.lowering import lower

Rows = NDArray[np.intp]
Flags = NDArray[np.bool_]
Numbers = Mapping[str, Any]  # each parameter's value, or an array with its value in each row

CHUNK = 2**16  # rows at a time


def chunks(rows: Rows, size: int) -> list[Rows]:
    return [rows[i : i + max(size, 1)] for i in range(0, rows.size, max(size, 1))]


def taken(numbers: Numbers, rows: Any) -> dict[str, Any]:
    return {name: value[rows] if np.ndim(value) else value for name, value in numbers.items()}


@lru_cache(maxsize=1024)
def tree(expr: sp.Basic) -> Node:
    return stabilised(lower(expr))


@lru_cache(maxsize=1024)
def formula_for(expr: sp.Expr) -> Callable[[Numbers], Any]:
    """A formula in the parameters, to about the digits that they have."""
    node = tree(expr)
    if node.op == "variable":
        return itemgetter(node.payload)
    if not node.varies:
        return partial(_given, values(node, {})[()])
    return partial(_quickly, node) if cannot_cancel(node) else partial(values, node, tolerance=1e-13)


def _given(value: Any, _: Numbers) -> Any:
    return value


def _quickly(node: Node, numbers: Numbers) -> Any:
    return Quick(numbers).value(node)


def ends_at(dist: Distribution, numbers: Numbers, size: int) -> tuple[Array, Array]:
    low, high = (np.broadcast_to(formula_for(end)(numbers), size) for end in dist.support)
    return low, high


class Elements:
    def __init__(self, model: Model, arrays: dict[str, Array], singles: Mapping[str, Any]) -> None:
        """`arrays` are contiguous, and broadcast. A row is a place in their common shape, flattened.

        The dict is shared with its owner, who may put equal arrays in their place.
        """
        self.model, self.arrays, self.singles = model, arrays, dict(singles)
        self.shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        self.size = math.prod(self.shape)
        self.fixed = {name: value for name, value in {**model.params, **singles}.items() if name not in arrays}
        for name in (name for name, value in self.fixed.items() if value is None):
            raise AutovariateError(f"Parameter {name!r} has no value.")
        self._numbers = {name: np.float64(value) for name, value in self.fixed.items()}

    def at(self, rows: Any) -> dict[str, Any]:
        """`rows` is a row, a slice or an array of rows."""
        return self._numbers | {
            name: (array.reshape(-1) if array.size == self.size else np.broadcast_to(array, self.shape).flat)[rows]
            for name, array in self.arrays.items()
        }

    def slices(self) -> Iterator[slice]:
        return (slice(start, min(start + CHUNK, self.size)) for start in range(0, self.size, CHUNK))

    def example(self, row: int) -> dict[str, float]:
        return self.singles | {name: float(value) for name, value in self.at(row).items() if name in self.arrays}

    def law(self, row: int) -> Law:
        try:
            return law_of(self.model.with_params(self.example(row)))
        except AutovariateError as error:
            raise type(error)(f"At element {row} of the parameter arrays, {self.example(row)}: {error}") from None

    @cached_property
    def extremes(self) -> Rows:
        """Rows that hold each array's least and greatest value."""
        rows = set()
        for array in self.arrays.values():
            shape = (1,) * (len(self.shape) - array.ndim) + array.shape
            rows |= {
                np.ravel_multi_index(np.unravel_index(i, shape), self.shape) for i in (array.argmin(), array.argmax())
            }
        return np.array(sorted(rows), np.intp)

    @cached_property
    def ranges(self) -> dict[str, tuple[Any, Any]]:
        return {name: (np.min(value), np.max(value)) for name, value in self.at(self.extremes).items()}

    def distinct(self, rows: Rows) -> Iterator[tuple[int, Rows]]:
        """One element of each distinct set of values, with its places in `rows`."""
        if rows.size:
            columns = np.array([value for name, value in self.at(rows).items() if name in self.arrays])
            order = np.lexsort(columns)
            changes = (columns[:, order[1:]] != columns[:, order[:-1]]).any(axis=0)
            for places in np.split(order, np.flatnonzero(changes) + 1):
                yield int(rows[places[0]]), places
