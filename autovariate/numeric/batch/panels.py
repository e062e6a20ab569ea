"""Stretches of many laws' lines, weighed by a Chebyshev rule or, for short runs of counts, term by term."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import factorial
from typing import Any, Self

import numpy as np
from numpy.polynomial.chebyshev import chebder
from numpy.typing import NDArray
from scipy import special

from autovariate.numeric.batch.cells import BEYOND, PLACE, SHORT, Cells, Integrand, Stretches
from autovariate.numeric.batch.quick import Quick
from autovariate.numeric.evaluation.doubles import EPS, Evaluation
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev

_ORDER = chebyshev.ORDER
_ACROSS = (chebyshev.NODES[:, None] + 1) / 2
_STEPS = np.arange(SHORT, dtype=float)[:, None]
_FIT = chebyshev.fit(np.eye(_ORDER)).T
_MASS_AND_TAIL = np.vstack([chebyshev.AREA @ _FIT, _FIT[-3:]])
_BLOCK = 1024  # panels at a time, so that the working stays in the cache
_CHECKED = 2**14


def _sum_rule() -> Array:
    """Euler-Maclaurin: with h half the span of a run, its sum is (h, 1, 1/h, 1/h^3, ...) times this times the nodes."""
    both_ends = np.vstack([np.ones(_ORDER), (-1.0) ** np.arange(_ORDER)])
    rows = [chebyshev.AREA, both_ends.mean(axis=0)]
    for n in range(2, _ORDER + 1, 2):
        slopes = chebder(np.eye(_ORDER), n - 1)
        rows.append(special.bernoulli(n)[-1] / factorial(n) * ([1, -1] @ both_ends[:, : len(slopes)] @ slopes))
    return np.vstack(rows) @ _FIT


_SUM_RULE, _SUM_POWERS = _sum_rule(), np.array([1, 0, *range(-1, -_ORDER, -2)], float)[:, None]


@dataclass
class Panels(Stretches):
    tame: NDArray[np.bool_]  # if not, it is never weighed, and `top` bounds its mass
    edge: NDArray[np.bool_]
    top: Array  # the log of the largest weight, which is the unit of `mass` and `error`
    mass: Array
    error: Array
    excess: Array  # where the nodes do not follow the weight, the log of a bound on the mass; else 0
    noise: Array  # the relative rounding error

    @classmethod
    def over(cls, cells: Cells, box: NDArray[np.intp]) -> Self:
        """A copy of its box's cells for each row."""
        first, last = (np.searchsorted(cells.owner, box, side) for side in ("left", "right"))
        owner = np.repeat(np.arange(box.size), last - first)
        i = np.arange(owner.size) + (last - np.cumsum(last - first))[owner]
        mass, excess, noise = np.zeros((3, i.size))
        return cls(
            owner,
            cells.piece[i],
            cells.low[i],
            cells.high[i],
            cells.tame[i],
            cells.edge[i],
            cells.most[i],
            mass,
            mass + 1,
            excess,
            noise,
        )


class Weights:
    def __init__(self, integrand: Integrand, params: Mapping[str, Any]) -> None:
        self.pieces, self.params, self.counts = integrand.pieces, params, integrand.kind == "counts"

    def _at(self, rows: Any, places: Array) -> dict[str, Any]:
        return {name: value[rows] if np.ndim(value) else value for name, value in self.params.items()} | {PLACE: places}

    def _groups(self, panels: Panels, chosen: NDArray[np.intp], size: int) -> Iterator[tuple[Node, NDArray[np.intp]]]:
        for index, piece in enumerate(self.pieces):
            own = chosen[panels.piece[chosen] == index] if len(self.pieces) > 1 else chosen
            for start in range(0, own.size, size):
                yield piece.weight, own[start : start + size]

    def _logs(self, weight: Node, panels: Panels, i: NDArray[np.intp], careful: bool) -> tuple[Array, Array]:
        """The nodes, one column a panel, and the log weights there: NaN where negative."""
        low, length = panels.low[i], panels.high[i] - panels.low[i]
        places = _ACROSS * (length - self.counts)
        if self.counts:
            places = np.where(length > SHORT, places, np.minimum(_STEPS, length - 1))
        places += low
        at = self._at(panels.owner[i], places)
        sign, log = (Evaluation(at) if careful else Quick(at)).logged(weight)[:2]
        log = np.broadcast_to(log if np.all(sign >= 0) else np.where(sign >= 0, log, np.nan), places.shape)
        return places, np.where(length <= _STEPS, -np.inf, log) if self.counts else log

    def weigh(self, panels: Panels, chosen: NDArray[np.intp]) -> None:
        """Quickly, and again with care where the heaviest node shows that the quick value was off."""
        for weight, i in self._groups(panels, chosen, _CHECKED):
            for careful in (False, True):
                blocks = [i[start : start + _BLOCK] for start in range(0, i.size, _BLOCK)]
                heaviest = np.concatenate([self._weigh(weight, panels, block, careful) for block in blocks])
                _, log, error = Evaluation(self._at(panels.owner[i], heaviest)).logged(weight)
                off = np.where(log == panels.top[i], 0, np.abs(log - panels.top[i]))
                panels.noise[i] = np.fmin(error + off + 8 * EPS, 1)
                if not (i := i[~(off <= 4 * error + 1e-14) | np.isnan(panels.mass[i])]).size:
                    break
            panels.top[i] = np.where(np.isnan(panels.mass[i]), np.nan, panels.top[i])

    def _weigh(self, weight: Node, panels: Panels, i: NDArray[np.intp], careful: bool) -> Array:
        places, log = self._logs(weight, panels, i, careful)
        top, length = log.max(axis=0), panels.high[i] - panels.low[i]
        weights = log - np.where(top == -np.inf, 0, top)
        np.exp(weights, out=weights)
        mass, *tail = _MASS_AND_TAIL @ weights
        roughness = sum(map(np.abs, tail))
        mass = mass * length / 2
        if self.counts:
            long = length > SHORT
            mass, roughness = weights.sum(axis=0), roughness * long
            mass[long] = (((length[long] - 1) / 2) ** _SUM_POWERS * (_SUM_RULE @ weights[:, long])).sum(axis=0)
        if not careful:  # a weight may only have underflowed
            mass[(log.min(axis=0) == -np.inf) & (length > SHORT * self.counts)] = np.nan
        panels.top[i], panels.mass[i], panels.excess[i] = top, mass, 0
        panels.error[i] = roughness * length / 4
        if (wild := np.flatnonzero(roughness > 1e-3)).size:
            panels.excess[i[wild]] = np.maximum(_crest(log[:, wild]) - top[wild] + np.log(length[wild]), 0)
        if (edges := i[panels.edge[i]]).size:
            panels.mass[edges], panels.excess[edges] = (
                0 * panels.mass[edges],
                np.log(BEYOND * np.abs(panels.low[edges])),
            )
        return places[(log == top).argmax(axis=0), np.arange(i.size)]

    def series(self, panels: Panels) -> Array:
        """Each panel's Chebyshev series, as a column with an integral of 1."""
        series = _FIT @ self._shares(panels)
        return series / (chebyshev.AREA @ series)

    def terms(self, panels: Panels) -> Array:
        """Each short run's terms, as a column with a sum of 1."""
        terms = self._shares(panels)
        return terms / terms.sum(axis=0)

    def _shares(self, panels: Panels) -> Array:
        log = np.empty((_ORDER, panels.low.size))
        for weight, i in self._groups(panels, np.arange(panels.low.size), _BLOCK):
            log[:, i] = self._logs(weight, panels, i, False)[1]
            # The same test as when they were weighed, so that the values are those whose noise is known.
            if (i := i[~(log[:, i].max(axis=0) == panels.top[i]) | (log[:, i].min(axis=0) == -np.inf)]).size:
                log[:, i] = self._logs(weight, panels, i, True)[1]
        return np.exp(log - panels.top)


def _crest(log: Array) -> Array:
    """How high a smooth logarithm may rise between its nodes: twice what its bend at each accounts for."""
    gaps = np.diff(chebyshev.NODES)[:, None]
    slopes = np.diff(log, axis=0) / gaps
    bend = np.nan_to_num(-np.diff(slopes, axis=0) / (gaps[1:] + gaps[:-1]), posinf=0, neginf=0).clip(0)
    bend = np.maximum(np.vstack([bend[:1], bend]), np.vstack([bend, bend[-1:]]))
    return (np.maximum(log[1:], log[:-1]) + bend * gaps**2 / 2).max(axis=0)
