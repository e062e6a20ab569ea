"""Tables over a uniform and one shape parameter.

A block covers a range of the shape with one Chebyshev series of high degree, fitted to the laws at its nodes. Only
the first terms are kept, so that the misfit at those nodes measures its error. For drawing, a block is cut into strips
of low degree. A table answers NaN wherever a check failed, in the far tails, and between its blocks.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from autovariate.numeric.law import CONTRACT, Array, Law
from autovariate.numeric.tables.smoothed_counts import Smoothed
from autovariate.numeric.tables.surface_sizes import (
    BITS,
    CELLS,
    FROM_HIGH,
    FROM_LOW,
    GUIDES,
    MARGIN,
    MISSING,
    PLAIN,
    TERMS,
)

_SHAPE_NODES, _SHAPE_TERMS, _U_NODES, _STRIPS = 21, 18, 12, 8
_ALLOWED = 0.25 * CONTRACT  # for the misfit at the nodes, and as much again for the strips
MOST_COUNTS = 1024  # that a block of levels holds
_BLOCK = 4096  # rows at a time in NumPy


def _lobatto(count: int) -> Array:
    return -np.cos(np.linspace(0, np.pi, count))


def shape_nodes(low: float, high: float) -> Array:
    return low + (high - low) * (_lobatto(_SHAPE_NODES) + 1) / 2


@cache
def _rule(nodes: int, terms: int) -> tuple[Any, Any]:
    """From values at the nodes to the first terms of their series, and back."""
    basis = chebyshev.chebvander(_lobatto(nodes), nodes - 1)
    return np.linalg.inv(basis)[:terms], basis[:, :terms]


@cache
def _to_strips() -> Array:
    """For each strip, from a block's series to its own."""
    z = (2 * np.arange(_STRIPS)[:, None] + 1 + _lobatto(_SHAPE_TERMS)) / _STRIPS - 1
    maps = _rule(_SHAPE_TERMS, _SHAPE_TERMS)[0] @ chebyshev.chebvander(z, _SHAPE_TERMS - 1)
    return np.triu(maps)  # the rest is rounding


@cache
def _to_powers() -> Any:
    return np.array([np.pad(chebyshev.cheb2poly(unit), (0, TERMS))[:TERMS] for unit in np.eye(TERMS)]).T


def _strip_error(series: Array) -> Array:
    """What the strips leave out. The shape's terms run along the first axis."""
    return np.abs(np.tensordot(_to_strips()[:, TERMS:], series, 1)).sum(axis=1).max(axis=0)


def _strip_powers(series: Array) -> Array:
    """The strips along the first axis, and the powers of the shape along the last."""
    return np.moveaxis(np.tensordot(_to_powers() @ _to_strips()[:, :TERMS], series, 1), 1, -1)


def _origins(ends: tuple[Any, Any]) -> tuple[Any, Any]:
    low, high = (np.where(np.abs(end) < 1e308, end, 0) for end in ends)
    return low, high


class QuantileBlock:
    """`coarse` is the share of draws that it misses and narrower blocks might not. Cell 2i + 1 is on the upper side."""

    def __init__(
        self, low: float, high: float, laws: Sequence[Law | Smoothed], ends: tuple[Array, Array], within: float = 0
    ) -> None:
        """`within` is an error in x that is allowed in place of the contract."""
        self.low, self.high = low, high
        edges = (((1022 << BITS) - np.arange(CELLS + 1)) << (52 - BITS)).view(np.float64)
        start, width = np.repeat(edges[1:], 2), np.repeat(-np.diff(edges), 2)
        p = start[:, None] + width[:, None] * (_lobatto(_U_NODES) + 1) / 2
        x = np.empty((len(laws), *p.shape))
        for law, own in zip(laws, x, strict=True):
            own[0::2].flat, own[1::2].flat = law.lower_quantile(p[0::2].ravel()), law.upper_quantile(p[1::2].ravel())
        (fit, back), (u_fit, u_back) = _rule(_SHAPE_NODES, _SHAPE_TERMS), _rule(_U_NODES, TERMS)
        self.modes = np.full(start.size, MISSING, np.int8)
        self.level, self.series = np.zeros(start.size), np.zeros((_SHAPE_TERMS, start.size, TERMS))
        smooth, (first, last) = np.zeros(start.size, bool), (end[:, None, None] for end in _origins(ends))
        for mode, distance in ((PLAIN, None), (FROM_LOW, x - first), (FROM_HIGH, last - x))[: 1 if within else 3]:
            y, ulp = (
                (x, np.spacing(np.abs(x))) if distance is None else (np.log(distance), np.spacing(np.abs(x)) / distance)
            )
            level = y[len(laws) // 2, :, 0]
            rise = np.where(
                y == level[:, None], 0, y - level[:, None]
            )  # an atom, even at infinity, is exactly constant
            slope = np.abs(np.diff(rise) / np.diff(p)).min(axis=2)
            # An ulp a check leaves two for the rounding of a draw. A logarithm is itself rounded.
            spare = 0 if distance is None else np.spacing(np.abs(y).max(axis=2))
            allowed = np.nan_to_num(np.fmax(_ALLOWED * start * slope, ulp.min(axis=2)) - spare)
            allowed = np.full_like(allowed, within) if within else allowed
            in_u = rise @ u_fit.T
            series = np.tensordot(fit, in_u, 1)
            misfit = np.abs(np.tensordot(back, series, 1) @ u_back.T - rise).max(axis=(0, 2))
            passed = np.maximum(misfit, _strip_error(series).sum(axis=1)) <= allowed.min(axis=0)
            smooth |= (np.abs(in_u @ u_back.T - rise).max(axis=2) <= allowed).all(axis=0)
            new = passed & (self.modes == MISSING)
            self.modes[new], self.level[new], self.series[:, new] = mode, level[new], series[:, new]
        self.coarse = float(width @ (smooth & (self.modes == MISSING)))
        self.missed = float(width @ (self.modes == MISSING))

    def strips(self) -> Array:
        """By strip, cell, power of u and power of the shape."""
        terms = _to_powers() @ _strip_powers(self.series)
        terms[:, :, 0, 0] += self.level
        return terms


class LevelBlock:
    """The CDF at each count, as a function of the shape."""

    @staticmethod
    def may_span(first: Law, last: Law) -> bool:
        """Whether the laws at a block's ends overlap enough for one series to pass from one to the other."""
        (a, b), (c, d) = (law.ppf(np.array([1e-3, 1 - 1e-3])) for law in (first, last))
        return bool(max(a, c) <= min(b, d) + 8)

    def __init__(self, low: float, high: float, laws: Sequence[Law]) -> None:
        self.low, self.high, tail = low, high, np.array([MARGIN])
        self.first = min(law.ppf(tail)[0] for law in laws) - 1
        last = min(max(law.isf(tail)[0] for law in laws), self.first + MOST_COUNTS - 1)
        levels = np.array([law.cdf(np.arange(self.first, last + 1)) for law in laws])
        fit, back = _rule(_SHAPE_NODES, _SHAPE_TERMS)
        self.series = fit @ levels
        error = np.abs(back @ self.series - levels).max(axis=0) + _strip_error(self.series)
        self.coarse = float(not (error.max() < MARGIN / 4 and abs(self.first) < 2.0**52))


class _Strips:
    """`edges` is padded to a power of two. `places` has the centre, the inverse half width and the index of each."""

    def __init__(self, blocks: Sequence[QuantileBlock | LevelBlock]) -> None:
        edges, places = [-np.inf], [(0.0, 0.0, -1.0)]
        for i, block in enumerate(blocks):
            cuts = np.linspace(block.low, block.high, _STRIPS + 1)
            if edges[-1] == block.low:
                del edges[-1], places[-1]
            edges += cuts.tolist()
            half = (cuts[1] - cuts[0]) / 2
            places += [(cuts[j] + half, 1 / half, i * _STRIPS + j) for j in range(_STRIPS)] + [places[0]]
        padding = (1 << (len(edges) - 1).bit_length()) - len(edges)
        self.edges, self.places = np.array(edges + [np.inf] * padding), np.array(places + places[:1] * padding)

    def locate(self, shapes: Array) -> tuple[NDArray[np.intp], Array]:
        """Each shape's strip, or -1, and its place there."""
        centre, stretch, strip = self.places[np.searchsorted(self.edges, shapes, "right") - 1].T
        return strip.astype(np.intp), (shapes - centre) * stretch


def _horner(terms: Array, z: Array) -> Array:
    """The powers run along the second axis."""
    value = terms[:, -1]
    for power in range(TERMS - 2, -1, -1):
        value = value * z + terms[:, power]
    return value


def _compiled(kernels: Any) -> Any:
    """This module's own loops, if compiled ones are in use."""
    if not kernels:
        return None
    from autovariate.numeric.tables import surface_kernels

    return surface_kernels


class Surface(_Strips):
    def __init__(self, blocks: Sequence[QuantileBlock]) -> None:
        super().__init__(blocks)
        room = np.empty(len(blocks) * _STRIPS * 2 * CELLS * TERMS**2 + 8)
        skipped = -room.ctypes.data % 64 // 8  # so that each row of a cell is one cache line
        self.terms = room[skipped : skipped + room.size - 8].reshape(-1, 2 * CELLS, TERMS, TERMS)
        for i, block in enumerate(blocks):
            self.terms[i * _STRIPS : (i + 1) * _STRIPS] = block.strips()
        self.modes = np.repeat([block.modes for block in blocks], _STRIPS, axis=0)

    def quantiles(self, u: Array, upper: bool, shapes: Array, ends: tuple[Array, Array], kernels: Any) -> Array:
        x, modes = np.empty(u.size), np.empty(u.size, np.int8)
        if loops := _compiled(kernels):
            tables = self.edges, self.places.ravel(), self.terms.ravel(), self.modes.ravel()
            loops.quantiles(u, upper, np.ascontiguousarray(shapes), x, modes, *tables)
        for start in range(0, 0 if loops else u.size, _BLOCK):
            part = slice(start, start + _BLOCK)
            x[part], modes[part] = self._in_numpy(u[part], upper, shapes[part])
        odd = np.flatnonzero(modes != PLAIN)
        mode, distance, (low, high) = modes[odd], np.exp(x[odd]), _origins((ends[0][odd], ends[1][odd]))
        x[odd] = np.where(mode == FROM_LOW, low + distance, np.where(mode == FROM_HIGH, high - distance, np.nan))
        return np.clip(x, *ends, out=x)

    def _in_numpy(self, u: Array, upper: bool, shapes: Array) -> tuple[Array, NDArray[np.int8]]:
        strip, s = self.locate(shapes)
        bits = np.minimum(np.minimum(u, 1 - u), 0.5 - 2.0**-54).view(np.int64)
        depth = (1022 << BITS) - 1 - (bits >> (52 - BITS))
        t = (bits & (2 ** (52 - BITS) - 1)) * 2.0 ** (BITS - 51) - 1
        cell = 2 * np.minimum(depth, CELLS - 1) + (u < 0.5 if upper else u > 0.5)
        modes = np.where((strip < 0) | (depth >= CELLS), MISSING, self.modes[strip, cell])
        return _horner(_horner(self.terms[strip, cell], t[:, None]), s), modes


class Levels(_Strips):
    """Each strip's first level stands for all lower counts, and a last level of 2 for all higher ones."""

    def __init__(self, blocks: Sequence[LevelBlock]) -> None:
        super().__init__(blocks)
        self.terms = np.zeros((len(blocks) * _STRIPS, max(block.series.shape[1] for block in blocks) + 1, TERMS))
        self.terms[..., 0] = 2
        for i, block in enumerate(blocks):
            self.terms[i * _STRIPS : (i + 1) * _STRIPS, : block.series.shape[1]] = _strip_powers(block.series)
        self.first = np.repeat([block.first for block in blocks], _STRIPS)
        # Between 33 Lobatto points, a polynomial of degree 7 passes their values by under 4% of their spread.
        levels = self.terms @ np.vander(_lobatto(33), TERMS, increasing=True).T
        highest = np.maximum.accumulate(levels.max(axis=2) + 0.04 * np.ptp(levels, axis=2) + 2 * MARGIN, axis=1)
        self.guide = np.array([np.searchsorted(row, np.arange(GUIDES + 1) / GUIDES) for row in highest], np.int32)

    def counts(self, u: Array, shapes: Array, kernels: Any) -> Array:
        if loops := _compiled(kernels):
            tables = self.edges, self.places.ravel(), self.terms.ravel(), self.guide.ravel(), self.first
            loops.counts(u, np.ascontiguousarray(shapes), k := np.empty(u.size), *tables)
            return k
        strip, s = self.locate(shapes)
        step, level = self.guide[strip, (u * GUIDES).astype(np.intp)] - 1, np.full(u.size, 2.0)
        short = np.flatnonzero(strip >= 0)
        while short.size:
            step[short] += 1
            level[short] = _horner(self.terms[strip[short], step[short]], s[short])
            short = short[level[short] < u[short] - MARGIN]
        return np.where((level > u + MARGIN) & (level < 2) & (step > 0), self.first[strip] + step, np.nan)
