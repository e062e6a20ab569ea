"""A long formula as a row of short ones, for working it out at single points."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import grouped, logs_at
from autovariate.numeric.quadrature.pruning import SHORT, End, Pruner, margins, size, thins_out

_SMALL = 24  # parts
_OVERLAP = Fraction(1, 2**40)  # each formula also holds this far, relatively, beyond its stretch


class Stretches:
    """The line is divided between `marks`, which are in order, wherever that leaves less to work out."""

    def __init__(self, node: Node, marks: Array) -> None:
        self._starts: list[float] = []
        self._formulas: list[Node] = []
        edges = []
        if size(node) > SHORT and marks.size > 1:
            first, last = margins(marks.tolist())
            edges = [edge for edge in (first, *(marks[1:] / 2 + marks[:-1] / 2), last) if np.isfinite(edge)]
        self._divide(node, -np.inf, np.inf, [Fraction(edge) for edge in edges], shrank=False)

    def _divide(self, node: Node, low: End, high: End, edges: list[Fraction], shrank: bool) -> None:
        if not edges or size(node) <= _SMALL or not (shrank or thins_out(node, edges[len(edges) // 2])):
            self._starts.append(float(low))
            self._formulas.append(node)
            return
        i = 0 if low == -np.inf else len(edges) - 1 if high == np.inf else len(edges) // 2
        halves: list[tuple[End, End, list[Fraction]]] = [(low, edges[i], edges[:i]), (edges[i], high, edges[i + 1 :])]
        for start, end, inner in halves:
            part = Pruner(start - max(start, -start) * _OVERLAP, end + max(end, -end) * _OVERLAP, closed=True).pruned(
                node
            )
            self._divide(part, start, end, inner, size(part) < 0.8 * size(node))

    def near(self, x: float) -> Node:
        """A formula that holds at x and at the doubles beside it."""
        return self._formulas[int(np.searchsorted(self._starts, x, side="right")) - 1]

    def split(self, x: Array) -> Iterator[tuple[Node, NDArray[np.intp]]]:
        """Each formula, and the flat indices of the points that it serves."""
        for index, rows in grouped(np.searchsorted(self._starts, x.ravel(), side="right") - 1):
            yield self._formulas[index], rows

    def logs(self, x: Array, tolerance: float, offset: Fraction, floor: Array) -> tuple[Array, Array]:
        """As `doubles.logs`."""
        sign, log = np.empty(x.shape), np.empty(x.shape)
        for formula, rows in self.split(x):
            sign.flat[rows], log.flat[rows] = logs_at(formula, x.flat[rows], tolerance, offset, floor.flat[rows])
        return sign, log
