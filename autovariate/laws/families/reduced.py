"""Rows served by one standard law, or by a table over its one shape, then moved and stretched."""

from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.families.elements import Elements, Numbers, ends_at, formula_for, tree
from autovariate.laws.families.powers import Powers, powers_of
from autovariate.laws.families.shapes import ShapeTable, table_over
from autovariate.laws.families.spokes import NO_END
from autovariate.laws.families.standard import Standard, standard_form
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.evaluation.doubles import EPS, Evaluation
from autovariate.numeric.law import CONTRACT, Array, Law
from autovariate.numeric.tables.lookup import look_up
from autovariate.numeric.tables.quantile_table import QuantileTable

_WORTH_A_TABLE = 2**15  # draws in one call
_DRAWS_A_BLOCK = 2**15  # by quadrature, cost about as much as a block
_COST_OF_A_COUNT = 8  # by sums, beside a draw by quadrature
_LAWS_A_BLOCK = 32
_MOST_BLOCKS = 48  # built for one table
_SAMPLED = 4096  # shapes, which show where a table is worth building


@lru_cache(maxsize=16)
def _table_of(law: Law) -> QuantileTable:
    return QuantileTable(law.lower_quantile, law.upper_quantile, law.support)


def needs_more_digits(law: Law, z: Array, p: Array) -> Any:
    """Where the rounding of the quantile z of a tail p would break the contract, once a location has cancelled z."""
    return ~(8 * EPS * np.abs(z) * law.pdf(z) < 0.5 * CONTRACT * p)


class Reduced:
    """Its methods leave NaN in the rows that they cannot vouch for. `kernels` are the compiled loops, or None."""

    def __init__(self, elements: Elements, standard: Standard) -> None:
        self.elements, self.standard = elements, standard
        self.dist = standard.bound(elements.fixed)
        boxes = Boxes(elements.ranges)
        self._unproved = [node for node in map(tree, standard.positive) if not boxes.span(node).positive]
        self.law: Law | None = law_of(self.dist) if standard.shape is None else None
        self.powers: Powers | None = None
        if standard.power:
            self.powers = powers_of(self.dist, standard.power == "cdf", self._shape_range[0])
        self.has_law = bool(self.law or self.powers)
        self._ends_fade = not (self.dist.form == "hazard" or self.dist.survivors)  # so no draw is truly infinite
        self._tables: dict[int, ShapeTable | None] = {}

    @classmethod
    def of(cls, elements: Elements) -> Self | None:
        if not isinstance(dist := elements.model, Distribution):
            return None
        ranges = [elements.ranges[name] for name in dist.params]
        if np.abs(ranges).max() >= NO_END:  # an infinite end is no location or scale
            return None
        signs = tuple(1 if low > 0 else -1 if high < 0 else 0 for low, high in ranges)
        with suppress(AutovariateError):  # if the standard law is none, each row will say why it is none itself
            standard = standard_form(dist, frozenset(elements.arrays), signs)
            return cls(elements, standard) if standard else None
        return None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_tables": {}}

    def _shapes(self, numbers: Numbers) -> Array:
        return formula_for(self.standard.shape)(numbers)

    @cached_property
    def _shape_range(self) -> tuple[float, float]:
        """Of those that are finite, and for a power, positive."""
        if not self.standard.power and self.standard.shape.is_Symbol:  # type: ignore[union-attr]
            return self.elements.ranges[str(self.standard.shape)]
        low, high, least = np.inf, -np.inf, 0 if self.standard.power else -np.inf
        for rows in self.elements.slices():
            shapes = self._shapes(self.elements.at(rows))
            ends = shapes.min(), shapes.max()
            if not (least < ends[0] and ends[1] < np.inf):
                sound = shapes[(shapes > least) & (shapes < np.inf)]
                ends = sound.min(initial=np.inf), sound.max(initial=-np.inf)
            low, high = min(low, ends[0]), max(high, ends[1])
        return low, high

    def table(self, draws: int) -> ShapeTable | None:
        """Over all the elements' shapes, for a call of so many draws."""
        cost = draws * (_COST_OF_A_COUNT if self.dist.discrete else 1)
        if self.standard.shape is None or self.standard.power or cost < _WORTH_A_TABLE:
            return None
        if draws not in (tables := self._tables):
            rows = np.arange(0, self.elements.size, -(-self.elements.size // _SAMPLED))
            shapes = np.append(self._shapes(self.elements.at(rows)), self._shape_range)
            budget = min(3 + cost / _DRAWS_A_BLOCK, _MOST_BLOCKS)
            self._tables = {draws: (table := table_over(self.dist, shapes, draws, budget))}
            return table
        return tables[draws]

    def table_for(self, numbers: Numbers, laws: int) -> ShapeTable | None:
        """Over the shapes of rows that would otherwise need so many laws of their own."""
        if self.standard.shape is None or self.standard.power or laws < 2 * _LAWS_A_BLOCK:
            return None
        return table_over(self.dist, self._shapes(numbers), laws / 32, min(laws / _LAWS_A_BLOCK, _MOST_BLOCKS))

    def _wrappers(self, numbers: Numbers) -> tuple[Any, Any]:
        """The location and the scale."""
        location, scale = (formula_for(part)(numbers) for part in (self.standard.location, self.standard.scale))
        for node in self._unproved:
            sign, log, error = Evaluation(numbers).logged(node)
            scale = np.where((sign > 0) & np.isfinite(log + error), scale, np.nan)
        if np.ndim(scale) and not (scale.min() > 1e-290 and scale.max() < 1e290):
            scale = np.where((scale > 1e-290) & (scale < 1e290), scale, np.nan)
        return location, scale

    def quantiles(self, name: str, numbers: Numbers, u: Array, table: ShapeTable | None, kernels: Any) -> Array:
        """`name` is "ppf", "isf", or "draw" for the `ppf` of random numbers."""
        if table:
            z = table.quantiles(u, name == "isf", self._shapes(numbers), kernels)
        elif self.powers:
            z = self.powers.quantiles(name, u, self._shapes(numbers), kernels)
        elif self.law and name == "draw" and not self.law.discrete:
            missed, left = look_up(_table_of(self.law), u, z := np.empty(u.size), kernels)
            z[missed] = self.law.ppf(left) if missed.size else left
        elif self.law:
            z = getattr(self.law, "at_uniform" if name == "draw" else name)(u)
        else:
            return np.full(u.size, np.nan)
        return self._moved(z, numbers, u) if self.standard.moves or self._unproved else z

    def _moved(self, z: Array, numbers: Numbers, u: Array) -> Array:
        location, scale = self._wrappers(numbers)
        x = z * scale
        if not (np.isfinite(z.sum()) and np.max(scale) < 1e3):  # beyond the doubles, but perhaps not once it is scaled
            beyond = np.where(np.isinf(z), (scale < 1) & self._ends_fade, (np.abs(z) < 1e-305) & (scale >= 1e3))
            x[beyond & (u > 0) & (u < 1)] = np.nan
        if self.standard.location != 0:
            x += location
            far = np.flatnonzero(np.abs(u - 0.5) > 0.499)
            lost = far[np.abs(x[far]) < np.abs(np.broadcast_to(location, x.size)[far]) / 2]
            p = np.minimum(u[lost], 1 - u[lost])
            x[lost[needs_more_digits(self.law, z[lost], p) if self.law and lost.size else p < 1e-5]] = np.nan
        if any(not (end.is_infinite or end == 0) for end in self.dist.support):
            np.clip(x, *ends_at(self.elements.model, numbers, u.size), out=x)  # type: ignore[arg-type]
        return x

    def probabilities(self, name: str, numbers: Numbers, x: Array) -> Array:
        law = self.law or (self.powers.law if self.powers else None)
        result = np.full(x.size, np.nan)
        if law is None:
            return result
        location, scale = self._wrappers(numbers)
        z = (x - location) / scale
        sure = ~np.isnan(z) & (np.isfinite(z) | np.isinf(x)) & ((np.abs(z) > 1e-300) | (x == location))
        for end in law.support if self.standard.moves else ():  # rounding would spoil the distance from it
            sure &= ~(np.abs(z - end) < 1e-4 * abs(end))
        if sure.any() and self.powers:
            result[sure] = self.powers.probabilities(name, z[sure], self._shapes(numbers)[sure])
        elif sure.any():
            result[sure] = getattr(law, name)(z[sure])
        return result / scale if name == "pdf" else result
