"""Where a density may have mass, for every value in a box of parameters, by interval arithmetic.

The line is cut into cells. Each is proved not negative, and then either negligible or tame, which is that nothing can
hide between the nodes of a polynomial rule. What is neither keeps a bound on its mass.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature import chebyshev

PLACE = "_v"  # no parameter's name starts with an underscore
FIRST, LAST = "_first", "_last"  # among the parameters of counts: the ends of their support
SHORT = chebyshev.ORDER  # the longest run of counts that is added term by term
BEYOND = 1e3  # the mass past an edge is taken to be under its weight there, times this, times its place
_TAME = 8  # with this much movement in each argument, no feature is narrower than the gaps between nodes
_ROUNDS = 12
_MOST_CELLS = 2**17  # over all the boxes
_MOST_A_BOX = 4096
_BLOCK = 4096


class Piece(NamedTuple):
    weight: Node  # the density of PLACE, which rises with the variable
    edges: Array  # of the first cells
    endless: tuple[bool, bool]  # whether the first and the last cell are edges: narrow, and standing for all beyond


class Integrand(NamedTuple):
    kind: Literal["density", "hazard", "counts"]
    pieces: tuple[Piece, ...]  # from left to right


@dataclass
class Stretches:
    """In order along the line, for each owner in turn. Among counts, a stretch leaves out its `high`."""

    owner: NDArray[np.intp]
    piece: NDArray[np.intp]
    low: Array
    high: Array

    def take(self, index: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def divided(self, parts: NDArray[np.intp], whole: bool) -> tuple[Self, NDArray[np.intp]]:
        """Each in so many even parts, which may be 0; and the places of those that are new."""
        parent = np.repeat(np.arange(parts.size), parts)
        result = self.take(parent)
        new = np.flatnonzero(parts[parent] > 1)
        parent = parent[new]
        share = (new - (np.cumsum(parts) - parts)[parent]) / parts[parent]
        cuts = self.low[parent] + (self.high - self.low)[parent] * share
        result.low[new] = np.floor(cuts) if whole else cuts
        inner = new[share > 0]
        result.high[inner - 1] = result.low[inner]
        return result, new

    def cut_like(self, other: "Stretches", often: float) -> Self:
        """One owner's, cut again wherever at least so many of the other's begin."""
        cuts = []
        for piece in np.unique(self.piece):
            own, (places, counts) = (
                np.flatnonzero(self.piece == piece),
                np.unique(other.low[other.piece == piece], return_counts=True),
            )
            places = np.union1d(self.low[own], places[counts >= often])
            cuts.append((own[np.searchsorted(self.low[own], places, "right") - 1], places))
        parent, places = map(np.concatenate, zip(*cuts, strict=True))
        result, inner = self.take(parent), np.flatnonzero(parent[1:] == parent[:-1])
        result.low, result.high[inner] = places, places[inner + 1]
        return result

    def within(self, first: Any, last: Any) -> Self:
        """Counts, cut to the support."""
        cut = replace(self, low=np.maximum(self.low, first), high=np.minimum(self.high, last + 1))
        return cut.take(cut.low < cut.high)

    def around(self, mass: Array, owners: int) -> tuple[Array, Array]:
        """The owner's mass before each and after it, summed from the ends so that small tails keep their digits."""
        counts = np.bincount(self.owner, minlength=owners)
        width = counts.max(initial=0) + 2
        place = np.arange(mass.size) + (np.arange(owners) * width + 1 - np.cumsum(counts) + counts)[self.owner]
        grid = np.zeros((owners, width))
        grid.ravel()[place] = mass
        return grid.cumsum(axis=1).ravel()[place - 1], grid.ravel()[::-1].reshape(grid.shape).cumsum(1).ravel()[
            -2 - place
        ]


@dataclass
class Cells(Stretches):
    least: Array  # bounds on the log of the mass
    most: Array
    rough: Array  # infinite where the sign is not proved
    edge: NDArray[np.bool_]

    @property
    def tame(self) -> NDArray[np.bool_]:
        return (self.rough <= _TAME) | self.edge


def survey(
    integrand: Integrand,
    ranges: Mapping[str, tuple[Any, Any]],
    peak: Array,
    depth: float,
    swept: Collection[str] = (),
) -> tuple[Cells, Array]:
    """The cells that matter, and for each box the log of a bound on the mass left out: infinite if it may be negative.

    `peak` has a guess at each box's log mass, or -inf. What is `depth` below that, or below the proved mass, goes.
    """
    boxes, counts = peak.size, integrand.kind == "counts"
    cells = _first_cells(integrand, boxes)
    if counts:
        first, last = (np.broadcast_to(end, boxes)[cells.owner] for end in (ranges[FIRST][0], ranges[LAST][1]))
        cells = cells.within(first, last)
    new, signed = np.arange(cells.low.size), np.zeros(cells.low.size, bool)
    for round_ in range(_ROUNDS + 1):
        signed[new] = _bound(integrand, cells, new, ranges, swept)
        floor = np.zeros(boxes) if integrand.kind == "hazard" else peak.copy()
        if integrand.kind != "hazard":
            np.fmax.at(floor, cells.owner, np.where(signed & (cells.least < np.inf), cells.least, -np.inf))
        floor -= depth
        matters = ~signed | (cells.most > floor[cells.owner])
        if integrand.kind == "hazard":  # past the last survivors, nothing matters but the sign
            spent = cells.around(np.exp(np.minimum(np.where(signed, cells.least, -np.inf), 10)), boxes)[0] > depth
            matters &= ~(spent & signed)
        parts = np.where(matters & ~cells.tame, np.clip(np.ceil(cells.rough / _TAME), 2, 4), 1)
        parts = np.minimum(parts, cells.high - cells.low) if counts else parts
        crowded = np.bincount(cells.owner, parts * matters, boxes) > min(_MOST_A_BOX, max(_MOST_CELLS // boxes, 400))
        parts[crowded[cells.owner]] = 1
        if round_ == _ROUNDS or not (parts > 1).any():
            break
        signed = np.repeat(signed, parts.astype(np.intp))
        cells, new = cells.divided(parts.astype(np.intp), counts)
    left = np.bincount(cells.owner, ~matters * np.fmin(np.exp(cells.most - floor[cells.owner]), 1), boxes)
    left_out = np.where(np.bincount(cells.owner, ~signed, boxes) > 0, np.inf, floor + np.log(left))
    return cells.take(matters & (left_out < np.inf)[cells.owner]), left_out


def _first_cells(integrand: Integrand, boxes: int) -> Cells:
    columns: list[list[Any]] = [[], [], [], []]
    for index, (_, edges, endless) in enumerate(integrand.pieces):
        edge = np.zeros(edges.size - 1, bool)
        edge[[0, -1]] = endless
        for column, part in zip(columns, (np.full(edge.size, index), edges[:-1], edges[1:], edge), strict=True):
            column.append(part)
    piece, low, high, edge = (np.tile(np.concatenate(column), boxes) for column in columns)
    least, most, rough = np.empty((3, low.size))
    return Cells(np.repeat(np.arange(boxes), low.size // boxes), piece, low, high, least, most, rough, edge)


def _bound(
    integrand: Integrand, cells: Cells, new: NDArray[np.intp], ranges: Mapping[str, Any], swept: Collection[str]
) -> NDArray[np.bool_]:
    """Fill in the new cells' bounds. Returns where they are surely real and not negative."""
    signed, counts = np.zeros(cells.low.size, bool), integrand.kind == "counts"
    for index, piece in enumerate(integrand.pieces):
        own = new[cells.piece[new] == index]
        for start in range(0, own.size, _BLOCK):
            i = own[start : start + _BLOCK]
            at = {name: tuple(e[cells.owner[i]] if np.ndim(e) else e for e in ends) for name, ends in ranges.items()}
            boxes = Boxes({**at, PLACE: (cells.low[i], cells.high[i] - counts)}, {PLACE, *swept})
            span, width = boxes.span(piece.weight), cells.high[i] - cells.low[i]
            signed[i] = sure = span.real & (span.sign > 0)
            cells.least[i] = np.where(sure, span.least + np.log(width), -np.inf)
            extent = np.where(cells.edge[i], BEYOND * np.abs(cells.low[i]), width)
            cells.most[i] = np.where(sure, span.most + np.log(extent), np.inf)
            cells.rough[i] = np.where(sure, boxes.roughness(piece.weight), np.inf)
            if counts and not swept:  # every term of a short run will be looked at
                signed[i[width <= SHORT]], cells.rough[i[width <= SHORT]] = True, 0
    return signed[new]
