"""A table over the uniform and one shape, in blocks that later calls with shapes in a like range use again.

A block is fitted to the full laws at its nodes. Interval arithmetic first proves that the formula is a density all
through it, and has no feature in the shape that could hide between those nodes.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.families.elements import ends_at, tree
from autovariate.laws.families.integrated import with_ends
from autovariate.laws.families.spokes import anchored
from autovariate.laws.families.standard import JUMPS, SHAPE
from autovariate.laws.families.summed import Summed, summed
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.batch.cells import Cells, survey
from autovariate.numeric.law import Array, Law
from autovariate.numeric.tables.smoothed_counts import ALLOWED, Smoothed, rounded_up
from autovariate.numeric.tables.surface import MOST_COUNTS, LevelBlock, Levels, QuantileBlock, Surface, shape_nodes
from autovariate.numeric.tables.surface_sizes import MARGIN

Block = QuantileBlock | LevelBlock

_MOST_KEPT = 22  # of 1.5 MB each
_GAPS = 16  # that a block is proved in
_DEPTH = 50
_WIDE = 40  # likely counts, from which they may be smoothed
_USELESS = 0.02  # a block that leaves this share of its draws is halved even if that has not yet helped
_COST_OF_A_REFUSAL = 0.125  # beside that of a block


@dataclass
class _Leaf:
    low: float
    high: float
    loss: float  # the draws that it leaves, and that its halves might not
    block: Block | None = None
    tried: bool = False

    def build(self, dist: Distribution) -> float:
        """Returns the cost, in blocks."""
        self.block, self.tried = _block(dist, self.low, self.high), True
        self.loss *= min(self.block.coarse, 1) if self.block else 1
        return 1 if self.block else _COST_OF_A_REFUSAL


class ShapeTable:
    def __init__(self, dist: Distribution, blocks: tuple[Any, ...]) -> None:
        self.dist, self.numbers = dist, _numbers(dist)
        levels = [block for block in blocks if isinstance(block, LevelBlock)]
        smooth = [block for block in blocks if isinstance(block, QuantileBlock)]
        self.levels, self.surface = Levels(levels) if levels else None, Surface(smooth) if smooth else None

    def quantiles(self, u: Array, upper: bool, shapes: Array, kernels: Any) -> Array:
        """Those of the tails `u`, if `upper`. NaN where it has no answer."""
        if not self.levels:
            return self._on_surface(u, upper, shapes, kernels)
        counts = self.levels.counts(1 - u if upper else u, shapes, kernels)
        if self.surface and (left := np.flatnonzero(np.isnan(counts))).size:
            counts[left] = self._on_surface(u[left], upper, shapes[left], kernels)
        return counts

    def _on_surface(self, u: Array, upper: bool, shapes: Array, kernels: Any) -> Array:
        assert self.surface
        ends = ends_at(self.dist, {**self.numbers, SHAPE: shapes}, u.size)
        x = self.surface.quantiles(u, upper, shapes, ends, kernels)
        return rounded_up(x) if self.dist.discrete else x


def _numbers(dist: Distribution) -> dict[str, Any]:
    return {name: np.float64(value) for name, value in dist.params.items() if name != SHAPE}


def table_over(dist: Distribution, shapes: Array, draws: float, budget: float) -> ShapeTable | None:
    """`shapes` is a sample, with the extremes. Blocks are halvings of one grid, and about `budget` are built."""
    shapes = np.sort(shapes[np.abs(shapes) < 1e300])
    moving_ends = dist.discrete and sp.Tuple(*dist.support).has(sp.Symbol(SHAPE))
    if not shapes.size or moving_ends or (dist.form in ("cdf", "sf") and dist.formula.has(*JUMPS)):
        return None

    def parts(*edges: float) -> list[_Leaf]:
        shares = np.diff(np.searchsorted(shapes, edges)) / shapes.size
        return [
            _Leaf(low, high, draws * share) for (low, high), share in zip(pairwise(edges), shares, strict=True) if share
        ]

    width = 2.0 ** np.ceil(np.log2(max(shapes[-1] - shapes[0], 2.0**-20 * abs(shapes[0]), 1e-300)))
    leaves = parts(*(np.floor(shapes[0] / width) + np.arange(3)) * width)
    while budget > 0 and sum(bool(one.block) for one in leaves) < _MOST_KEPT:
        worst = max(leaves, key=lambda one: one.loss)
        if worst.loss < 0.5:
            break
        inside = np.abs(shapes[(shapes >= worst.low) & (shapes < worst.high)])
        # Zero is often singular, so a block stays clear of it where a few halvings will do.
        avoided = worst.low * worst.high == 0 and 64 * inside.min() >= worst.high - worst.low
        if not (worst.tried or avoided):
            budget -= worst.build(dist)
            continue
        halves = parts(worst.low, (worst.low + worst.high) / 2, worst.high)
        leaves.remove(worst)
        leaves += halves
        if worst.block and worst.block.coarse < 1:  # what it covered must stay covered
            budget -= sum(half.build(dist) for half in halves)
            if worst.block.coarse < _USELESS and sum(half.loss for half in halves) > 0.3 * worst.loss:
                for half in halves:
                    half.loss = 0
    kept = [one.block for one in sorted(leaves, key=lambda one: one.low) if one.block and one.block.coarse < 1]
    return _table(dist, tuple(kept)) if kept else None


_table = lru_cache(maxsize=3)(ShapeTable)


@lru_cache(maxsize=128)
def _block(dist: Distribution, low: float, high: float) -> Block | None:
    with suppress(AutovariateError):
        if cells := _tame_cells(dist, low, high):
            shapes = shape_nodes(low, high)
            ends = ends_at(dist, {**_numbers(dist), SHAPE: shapes}, shapes.size)
            if dist.discrete:
                return _block_of_counts(dist, low, high, cells, ends)
            for end in (low, high):  # the likeliest to fail
                _law_at(dist, end)
            return QuantileBlock(low, high, [_law_at(dist, shape) for shape in shapes], ends)
    return None


def _law_at(dist: Distribution, shape: float) -> Law:
    return law_of(dist.with_params({SHAPE: float(shape)}))


def _block_of_counts(dist: Distribution, low: float, high: float, cells: Cells, ends: Any) -> Block | None:
    """Smoothed, if they are widely spread; and otherwise a level for each."""
    shapes = shape_nodes(low, high)
    sum_at = cache(lambda shape: summed(anchored(dist).density, {**_numbers(dist), SHAPE: shape}, cells))

    def law_at(shape: float, will_do: Callable[[Summed], bool] = bool) -> Law:
        return found.law if (found := sum_at(shape)) and will_do(found) else _law_at(dist, shape)

    first, last = law_at(shapes[0]), law_at(shapes[-1])
    spreads = [np.ptp(law.ppf(np.array([1e-4, 1 - 1e-4]))) for law in (first, last)]
    if min(spreads) >= _WIDE:
        laws = [Smoothed(law_at(shape, lambda found: found.shift < 4 * ALLOWED)) for shape in shapes]
        block = QuantileBlock(low, high, laws, ends, ALLOWED)
        if block.missed < 1e-4 or (max(spreads) > MOST_COUNTS and block.missed - block.coarse < 0.1):
            return block
    if not LevelBlock.may_span(first, last):
        return None
    return LevelBlock(low, high, [law_at(shape, lambda found: found.error < MARGIN / 4) for shape in shapes])


def _tame_cells(dist: Distribution, low: float, high: float) -> Cells | None:
    """Those that hold the mass, if the formula is proved tame for these shapes."""
    layout, edges, numbers = anchored(dist), np.linspace(low, high, _GAPS + 1), _numbers(dist)
    ranges = {name: (value, value) for name, value in numbers.items()} | {SHAPE: (edges[:-1], edges[1:])}
    middles = with_ends(dist, {**numbers, SHAPE: (edges[:-1] + edges[1:]) / 2}, _GAPS)
    orders, boxes = list(layout.orders(middles, _GAPS)), Boxes(ranges)
    if not orders or orders[0][1].size < _GAPS or not np.all(boxes.span(layout.constant).positive):
        return None
    ranks = orders[0][0]
    for (a, first), (b, second) in combinations(zip(layout.roots, ranks, strict=True), 2):
        if not (a.is_infinite or b.is_infinite) and (a - b).has(sp.Symbol(SHAPE)):
            gap = boxes.span(tree(a - b))
            if first == second or not np.all(gap.real & (gap.sign == np.sign(first - second))):
                return None
    ranges = {name: (value, value) for name, value in middles.items()} | ranges
    for far in (False, True):
        cells, left_out = survey(layout.integrand(ranks, far), ranges, np.full(_GAPS, -np.inf), _DEPTH, {SHAPE})
        if (left_out < np.inf).all() and cells.tame.all():
            return cells
    return None
