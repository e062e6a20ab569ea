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
_SUMS = np.vstack([chebyshev.AREA @ _FIT, np.ones(_ORDER), np.arange(_ORDER), _FIT[-3:]])
_GAPS = np.diff(chebyshev.NODES)
_FAINT = -300.0  # weights below this are raised to it, since exp is slow near where it underflows
_BLOCK = 1536  # panels at a time, so that the working stays in the cache
_CHECKED = 2**14


def _sum_rule() -> Array:
    """Euler-Maclaurin: with h half the span of a run, its sum is (1, h, 1/h, 1/h^3, ...) times this times the nodes."""
    both_ends = np.vstack([np.ones(_ORDER), (-1.0) ** np.arange(_ORDER)])
    rows = [both_ends.mean(axis=0), chebyshev.AREA]
    for n in range(2, _ORDER + 1, 2):
        slopes = chebder(np.eye(_ORDER), n - 1)
        rows.append(special.bernoulli(n)[-1] / factorial(n) * ([1, -1] @ both_ends[:, : len(slopes)] @ slopes))
    return np.vstack(rows) @ _FIT


_SUM_RULE = _sum_rule()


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
        """Panels of one piece, with like ones together."""
        for index, piece in enumerate(self.pieces):
            own = chosen[panels.piece[chosen] == index] if len(self.pieces) > 1 else chosen
            own = own[np.argsort(panels.low[own] + panels.high[own], kind="stable")]
            for start in range(0, own.size, size):
                yield piece.weight, own[start : start + size]

    def _logs(self, weight: Node, panels: Panels, i: NDArray[np.intp], careful: bool) -> tuple[Array, Array]:
        """The nodes, one column a panel, and the log weights there: NaN where negative."""
        low, length = panels.low[i], panels.high[i] - panels.low[i]
        if (low == low[0]).all() and (length == length[0]).all():  # then what has no parameter is worked out once
            low, length = low[:1], length[:1]
        places = _ACROSS * (length - self.counts)
        if self.counts:
            places = np.where(length > SHORT, places, np.minimum(_STEPS, length - 1))
        places += low
        at = self._at(panels.owner[i], places)
        sign, log = (Evaluation(at) if careful else Quick(at)).logged(weight)[:2]
        log = log if np.all(sign >= 0) else np.where(sign >= 0, log, np.nan)
        log = np.where(length <= _STEPS, -np.inf, log) if self.counts else log
        return np.broadcast_to(places, (_ORDER, i.size)), np.broadcast_to(log, (_ORDER, i.size))

    def weigh(self, panels: Panels, chosen: NDArray[np.intp]) -> None:
        """Quickly, and again with care where a heavy node shows that the quick value was off."""
        for weight, i in self._groups(panels, chosen, _CHECKED):
            for careful in (False, True):
                blocks = _blocks(i, panels.low[i] + panels.high[i])
                place, found = np.concatenate([self._weigh(weight, panels, block, careful) for block in blocks], axis=1)
                _, log, error = Evaluation(self._at(panels.owner[i], place)).logged(weight)
                off = np.where(log == found, 0, np.abs(log - found))
                panels.noise[i] = np.fmin(error + off + 8 * EPS, 1)
                if not (i := i[~(off <= 4 * error + 1e-14) | np.isnan(panels.mass[i])]).size:
                    break
            panels.top[i] = np.where(np.isnan(panels.mass[i]), np.nan, panels.top[i])

    def _weigh(self, weight: Node, panels: Panels, i: NDArray[np.intp], careful: bool) -> Array:
        """Returns the place of a heavy node of each, and the log weight there."""
        places, log = self._logs(weight, panels, i, careful)
        top, length = log.max(axis=0), panels.high[i] - panels.low[i]
        weights = log - np.where(top == -np.inf, 0, top)
        np.exp(np.maximum(weights, _FAINT, out=weights), out=weights)
        mass, total, moment, *tail = _SUMS @ weights
        roughness = sum(map(np.abs, tail))
        mass, heavy = mass * length / 2, np.fmax(moment / total + 0.5, 0).astype(np.intp)
        if self.counts:
            weights[log == -np.inf] = 0
            long, heavy = length > SHORT, weights.argmax(axis=0)
            mass, roughness = weights.sum(axis=0), roughness * long
            powers = np.vander(4 / (length[long] - 1) ** 2, len(_SUM_RULE) - 1, increasing=True).T
            ends, *odd = _SUM_RULE @ weights[:, long]
            mass[long] = ends + (length[long] - 1) / 2 * (powers * odd).sum(axis=0)
        if not careful:  # a weight may only have underflowed
            mass[(log.min(axis=0) == -np.inf) & (length > SHORT * self.counts)] = np.nan
        panels.top[i], panels.mass[i], panels.excess[i] = top, mass, 0
        panels.error[i] = roughness * length / 4
        if (wild := np.flatnonzero(roughness > 1e-3)).size:
            panels.excess[i[wild]] = _rise(log.take(wild, axis=1), top[wild], length[wild])
        if (edges := i[panels.edge[i]]).size:
            panels.mass[edges] *= 0
            panels.excess[edges] = np.log(BEYOND * np.abs(panels.low[edges]))
        columns = np.arange(i.size)
        return np.array([places[heavy, columns], log[heavy, columns]])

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


def _blocks(panels: NDArray[np.intp], keys: Array) -> list[NDArray[np.intp]]:
    """Small enough for the cache. A long run of one key has blocks of its own."""
    edges = np.flatnonzero(np.diff(keys, prepend=np.nan, append=np.nan))
    long = np.flatnonzero(np.diff(edges) > _BLOCK // 4)
    runs = np.split(panels, np.union1d(edges[long], edges[long + 1]))
    return [block for run in runs if run.size for block in np.array_split(run, -(-run.size // _BLOCK))]


def _rise(log: Array, top: Array, length: Array) -> Array:
    """The log of the mass that a peak between nodes may hold, in units of the top weight; 0 where there is no peak.

    A smooth logarithm is given twice the rise that its bend accounts for.
    """
    rise, steps = np.zeros(top.size), np.diff(log, axis=0)
    for near, far, height in ((steps[0], steps[1], log[0]), (-steps[-1], -steps[-2], log[-1])):
        bend = (near / _GAPS[0] - far / _GAPS[1]) / (_GAPS[0] + _GAPS[1]) * _GAPS[0] ** 2
        rise = np.fmax(rise, np.where((near < 0) & (near + bend > 0) & (top > -1e15), height - top + bend / 2, 0))
    rising = steps > 0
    node, column = np.divmod(np.flatnonzero(rising[:-1] > rising[1:]), top.size)
    left, right = _GAPS[node], _GAPS[node + 1]
    bend = (steps[node, column] / left - steps[node + 1, column] / right) / (left + right)
    np.fmax.at(rise, column, log[node + 1, column] - top[column] + bend * np.maximum(left, right) ** 2 / 2)
    return np.where((rise > 0) & (rise < np.inf), rise + np.log(np.maximum(length, 1)), 0)
