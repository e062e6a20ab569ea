"""One quantile each from many densities of one formula, by quadrature and root-finding on whole arrays.

This is `quadrature` cut down to one known probability a density. An element that it cannot vouch for comes back NaN.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import CONTRACT, Array
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.arms import PROBES
from autovariate.numeric.quadrature.cells import TIE

DISTANCE = "_t"  # no parameter's name starts with an underscore
MAX_TERMS = 2**14
_LOG_PROBES = np.log(PROBES)
_PANEL = np.dtype([("element", int), ("arm", int), ("low", float), ("high", float)])  # a range of log t


class Spoke(NamedTuple):
    """An arm whose anchor and reach differ from element to element."""

    local: Node  # the density in DISTANCE and the parameters
    direction: int
    anchor: Array
    reach: Array


def _logs(node: Node, name: str, points: Array, params: Mapping[str, Any], rows: Any) -> tuple[Array, Array]:
    """Log densities, one row an element, and their errors; NaN where negative."""
    at = {key: value[rows, None] if np.ndim(value) else value for key, value in params.items()}
    sign, log, error = (np.broadcast_to(part, points.shape) for part in Evaluation({**at, name: points}).logged(node))
    return np.where(sign >= 0, log, np.nan), error


def batch_quantiles(spokes: Sequence[Spoke], params: Mapping[str, Any], p: Array, upper: NDArray[np.bool_]) -> Array:
    """For each element, the point with the share p of the mass below it, or above it if `upper`."""
    size = p.size
    panels, peak, failed = _first_panels(spokes, params, p)
    kept, kept_series, settled = [panels[:0]], [np.empty((0, chebyshev.ORDER))], np.zeros(size)
    for _ in range(14):
        if not (panels := panels[~failed[panels["element"]]]).size:
            break
        element, half = panels["element"], (panels["high"] - panels["low"])[:, None] / 2
        s = panels["low"][:, None] + half * (chebyshev.NODES + 1)
        log, error = np.empty_like(s), np.empty_like(s)
        for index, spoke in enumerate(spokes):
            rows = panels["arm"] == index
            log[rows], error[rows] = _logs(spoke.local, DISTANCE, np.exp(s[rows]), params, element[rows])
        weights = np.exp(log + s - peak[element, None]) * half
        series = chebyshev.fit(weights)
        mass = series @ chebyshev.AREA
        stake = 1e-12 * (p * (settled + np.bincount(element, np.abs(mass), size)))[element]
        doubt = np.where(weights == 0, 0 * error, weights * (error - 0.2 * CONTRACT)).max(axis=1)
        failed[element[~(doubt <= stake)]] = True
        # A panel may be as rough as rounding makes it, until the root is known to lie in it.
        done = chebyshev.truncation_error(series) <= stake + 1e-13 * np.abs(mass)
        kept.append(panels[done])
        kept_series.append(series[done])
        settled += np.bincount(element[done], mass[done], size)
        panels = np.repeat(panels[~done], 2)
        panels["high"][::2] = panels["low"][1::2] = (panels["low"][::2] + panels["high"][::2]) / 2
    failed[panels["element"]] = True
    panels, series = np.concatenate(kept), np.concatenate(kept_series)
    good = ~failed[panels["element"]]
    return _solve(spokes, panels[good], series[good], p, upper)


def _first_panels(spokes: Sequence[Spoke], params: Mapping[str, Any], p: Array) -> tuple[Any, Array, Any]:
    edges = [np.minimum(_LOG_PROBES, np.log(spoke.reach)[:, None]) for spoke in spokes]
    probes = []
    for spoke, s in zip(spokes, edges, strict=True):
        log, _ = _logs(spoke.local, DISTANCE, np.exp(s), params, slice(None))
        probes.append(np.where(spoke.reach[:, None] > 0, log + s, -np.inf))
    peak = np.fmax.reduce(np.concatenate(probes, axis=1), axis=1)
    least = (peak + np.log(p) - 33)[:, None]
    failed, found = ~np.isfinite(peak), []
    for index, (spoke, s, log) in enumerate(zip(spokes, edges, probes, strict=True)):
        matters = log > least
        matters[:, 1:-1] |= (log[:, 1:-1] > log[:, :-2]) & (log[:, 1:-1] >= log[:, 2:])  # a peak may hide beside it
        failed |= matters[:, 0] | (matters[:, -1] & (spoke.reach > PROBES[-1]))
        failed |= (np.isnan(log) & (np.abs(s) < 33) & (s < np.log(spoke.reach)[:, None])).any(axis=1)
        element, step = np.nonzero((matters[:, 1:] | matters[:, :-1]) & (s[:, 1:] > s[:, :-1]))
        panels = np.zeros(element.size, _PANEL)
        panels["element"], panels["arm"] = element, index
        panels["low"], panels["high"] = s[element, step], s[element, step + 1]
        found.append(panels)
    return np.concatenate(found), peak, failed


def _solve(spokes: Sequence[Spoke], panels: Any, series: Array, p: Array, upper: NDArray[np.bool_]) -> Array:
    x = np.full(p.size, np.nan)
    if not panels.size:
        return x
    element = panels["element"]
    anchor = np.array([spoke.anchor for spoke in spokes])[panels["arm"], element]
    direction = np.array([spoke.direction for spoke in spokes])[panels["arm"]]
    flip = np.where(upper[element], -1, 1)  # so that the wanted tail comes first
    order = np.lexsort((flip * direction * panels["low"], flip * direction, flip * anchor, element))
    present, first, counts = np.unique(element[order], return_index=True, return_counts=True)
    grid = np.zeros((present.size, counts.max()))
    row = np.repeat(np.arange(present.size), counts)
    grid[row, np.arange(order.size) - first[row]] = np.maximum(series[order] @ chebyshev.AREA, 0)
    running = np.cumsum(grid, axis=1)
    target = p[present] * running[:, -1]
    rows, column = np.arange(present.size), (running >= target[:, None]).argmax(axis=1)
    chosen, mass = order[first + column], grid[rows, column]
    share = (target - np.where(column > 0, running[rows, column - 1], 0)) / mass
    share = np.where((flip * direction)[chosen] > 0, share, 1 - share)
    slope = (series[chosen] / mass[:, None]).T
    z = chebyshev.solve(chebyshev.INTEGRATE.T @ slope, slope, rows, share, 2 * share - 1)
    low, high = panels["low"][chosen], panels["high"][chosen]
    place = anchor[chosen] + direction[chosen] * np.exp(low + (high - low) * (z + 1) / 2)
    sure = chebyshev.truncation_error(series[chosen]) + 1e-15 * mass < 0.2 * CONTRACT * target
    x[present] = np.where(sure, place, np.nan)
    return x


def batch_counts(
    pmf: Node, name: str, k: Array, ends: tuple[Any, Any], params: Mapping[str, Any], p: Array, upper: NDArray[np.bool_]
) -> Array:
    """The same for pmfs whose mass lies on the integers `k`, by adding up their terms."""
    low, high = (np.broadcast_to(end, p.shape)[:, None] for end in ends)
    inside = (k >= low) & (k <= high)
    log, error = _logs(pmf, name, np.broadcast_to(k, inside.shape), params, slice(None))
    log = np.where(inside, log, -np.inf)
    terms = np.exp(log - log.max(axis=1, keepdims=True))
    target = (p * terms.sum(axis=1))[:, None]
    from_left = (np.cumsum(terms, axis=1) < target * (1 - TIE)).sum(axis=1)
    from_right = (np.cumsum(terms[:, ::-1], axis=1) > target * (1 + TIE)).sum(axis=1) - 1
    cut_off = terms[:, :1] * (k[0] > low) + terms[:, -1:] * (k[-1] < high)
    doubt = np.where(terms == 0, 0, terms * (error - 0.5 * CONTRACT)).max(axis=1, keepdims=True)
    sure = (cut_off * k.size < 1e-12 * target) & (doubt < 1e-13 * target)
    return np.where(sure[:, 0], k[0] + np.where(upper, from_right, from_left), np.nan)
