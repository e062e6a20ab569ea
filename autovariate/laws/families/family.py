"""Quantiles and probabilities when parameters are arrays: one distribution an element.

Each route answers for the rows that it can vouch for and leaves NaN for the rest. The last route, a law of its own
for each distinct element, always answers, and is also what refuses an element that is no distribution.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.closed import Template
from autovariate.laws.families.elements import Elements, Numbers, Rows, chunks, ends_at, tree
from autovariate.laws.families.integrated import Integrated
from autovariate.laws.families.reduced import Reduced
from autovariate.laws.families.spokes import NO_END
from autovariate.laws.families.standard import JUMPS
from autovariate.laws.families.truncations import SharedTruncation
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.law import Array
from autovariate.numeric.tables.acceleration import compiled

Route = Callable[[Numbers, Array], Array]

_FEW = 4  # distinct elements, up to which a law each is quicker than quadrature on arrays
_CHECKED = 4096  # elements, up to which all are tried at once; of more, a bad one may be refused only when it is used
_FORMULA_ROWS = 2**13  # at a time through a closed form, whose every part is kept until the end
_ANY_LEVEL = 0.4375
_KINKS = (sp.Min, sp.Max, sp.Abs)
_STEPS = (sp.floor, sp.ceiling, sp.Mod, sp.frac)


class Family(Elements):
    """Methods take the `name` of one of Law's, or "draw" for the `ppf` of random numbers. NumPy's warnings are off."""

    def __init__(
        self,
        model: Model,
        arrays: dict[str, Array],
        singles: Mapping[str, Any],
        template: Callable[[], Template | None],
    ) -> None:
        """`template` gives the model's closed form, and may have to search for it."""
        super().__init__(model, arrays, singles)
        self.template, self.dist = template, model if isinstance(model, Distribution) else None
        self.reduced: Reduced | None = None

    def check(self) -> None:
        """Refuse elements that are no distribution."""
        if not self.size:
            return
        if self.dist:
            self._check_constraints(self.dist)
        # Were it given `self`, the circle would keep the arrays in memory until the next collection.
        elements = Elements(self.model, self.arrays, self.singles)
        elements.extremes = self.extremes
        self.reduced = Reduced.of(elements)
        rows = np.arange(self.size) if self.size <= _CHECKED else self.extremes
        middle = np.full(rows.size, _ANY_LEVEL)
        rows = rows[np.isnan(self.quickly("ppf", rows, middle, self.size))]
        rows = rows[np.isnan(self._on_arrays("ppf", rows, middle[: rows.size], self.size))]
        for row in (*rows[np.isin(rows, self.extremes)], *(row for row, _ in islice(self.distinct(rows), 32))):
            self.law(int(row))

    def _check_constraints(self, dist: Distribution) -> None:
        """Over the range of all the elements at once, or else for each."""
        low, high = dist.support
        order = sp.Le(low, high, evaluate=False) if dist.discrete else sp.Lt(low, high, evaluate=False)
        tests = [*dist.where, *([] if low.is_infinite or high.is_infinite else [order])]
        boxes = Boxes(self.ranges)
        for test in (test for test in map(tree, tests) if not boxes.test(test)[0]):
            for rows in self.slices():
                holds, unsure = Evaluation(self.at(rows)).test(test)
                doubtful = rows.start + np.flatnonzero(np.broadcast_to(~holds | unsure, rows.stop - rows.start))
                for row, _ in self.distinct(doubtful):
                    try:
                        dist.with_params(self.example(row))
                    except AutovariateError:
                        self.law(row)  # says which element is at fault

    @cached_property
    def kind(self) -> tuple[bool, bool]:
        """Whether every element is discrete, and whether every one is on whole numbers."""
        if self.dist and not (self.dist.form in ("cdf", "sf") and self.dist.formula.has(*_STEPS)):
            return self.dist.discrete, self.dist.discrete
        integer = True
        for rows in self.slices():
            for row, _ in self.distinct(np.arange(rows.start, rows.stop)):
                if not (law := self.law(row)).discrete:
                    return False, False
                integer &= law.integer
        return self.size > 0, self.size > 0 and integer

    def quickly(self, name: str, rows: Any, points: Array, count: int) -> Array:
        """By the standard form, for some of a call's `count` points. NaN where that has no answer."""
        if not self.reduced:
            return np.full(points.size, np.nan)
        if name in ("cdf", "sf", "pdf"):
            return self.reduced.probabilities(name, self.at(rows), points)
        return self.reduced.quantiles(name, self.at(rows), points, self.reduced.table(count), compiled(count))

    def slowly(self, name: str, rows: Rows, points: Array, count: int) -> Array:
        """What `quickly` left."""
        is_quantile = name in ("draw", "ppf", "isf")
        ends = self._ends_reached(name, rows, points) if is_quantile else np.full(points.size, np.nan)
        # A row that is asked only for its end must still prove to be a law.
        result = self._on_arrays(name, rows, np.where(np.isnan(ends), points, _ANY_LEVEL), count)
        result = np.where(np.isnan(ends) | np.isnan(result), result, ends)
        open_ = np.flatnonzero(np.isnan(result))
        if self.reduced and is_quantile and open_.size:
            numbers, laws = self.at(rows[open_]), sum(1 for _ in self.distinct(rows[open_]))
            if table := self.reduced.table_for(numbers, laws):
                result[open_] = self.reduced.quantiles(name, numbers, points[open_], table, None)
                open_ = np.flatnonzero(np.isnan(result))
        for row, places in self.distinct(rows[open_]):
            result[open_[places]] = self._by_own_law(name, row, points[open_[places]])
        return result

    def _ends_reached(self, name: str, rows: Rows, u: Array) -> Array:
        """The quantiles of 0 and 1, where the formula cannot vanish on a stretch; NaN for the other points."""
        dist, at_end = self.dist, (u == 0) | (u == 1)
        if not dist or dist.discrete or dist.survivors or not at_end.any() or dist.formula.has(*JUMPS, *_KINKS):
            return np.full(u.size, np.nan)
        low, high = ends_at(dist, self.at(rows), u.size)
        high = np.where(high >= NO_END, np.inf, np.nan if dist.form == "hazard" else high)  # some may outlive a hazard
        return np.where(at_end, np.where(u == (name == "isf"), np.where(low > -NO_END, low, -np.inf), high), np.nan)

    def _by_own_law(self, name: str, row: int, points: Array) -> Array:
        law = self.law(row)
        if name == "pdf" and law.discrete and not self.kind[0]:
            raise AutovariateError(f"Element {row} is discrete and others are not, so there is no one pdf or pmf.")
        return getattr(law, "at_uniform" if name == "draw" else name)(points)

    def _on_arrays(self, name: str, rows: Rows, points: Array, count: int) -> Array:
        result = np.full(points.size, np.nan)
        is_quantile = name in ("draw", "ppf", "isf")
        open_ = np.flatnonzero((points > 0) & (points < 1)) if is_quantile else np.arange(points.size)
        for route, size in self._routes(name, count, lambda: rows[open_]) if open_.size and self.dist else ():
            for part in chunks(open_, size):
                result[part] = route(self.at(rows[part]), points[part])
            if not (open_ := open_[np.isnan(result[open_])]).size:
                break
        return result

    def _routes(self, name: str, count: int, open_rows: Callable[[], Rows]) -> Iterator[tuple[Route, int]]:
        """In order of speed, each with the rows that it takes at a time."""
        assert self.dist
        probability = name in ("cdf", "sf", "pdf")

        def tails(u: Array) -> tuple[Array, Any]:
            return np.minimum(u, 1 - u), u < 0.5 if name == "isf" else u > 0.5

        def by_formula(patience: float) -> Iterator[tuple[Route, int]]:
            if (template := self.template()) and probability:
                yield lambda at, x: template.probabilities(name, at, x, patience), _FORMULA_ROWS
            elif template:
                yield lambda at, u: template.quantiles(at, *tails(u), name != "draw", patience), _FORMULA_ROWS

        def is_varied() -> bool:
            return sum(1 for _ in islice(self.distinct(open_rows()), _FEW + 1)) > _FEW

        # The few rows that a standard form leaves are not worth a symbolic search. Counts have their levels from
        # the sums alone, so that ppf(cdf(k)) meets the very same ones.
        leftovers = self.reduced and (self.reduced.has_law or (not probability and self.reduced.table(count)))
        if not leftovers and not (probability and self.dist.discrete):
            yield from by_formula(0)
        if not (self.dist.discrete or is_varied()):
            return
        if not probability and (shared := self._truncation):
            yield lambda at, u: shared.quantiles(at, *tails(u)), self.size + 2**16
        if integrated := self._integrated:
            if probability:
                yield lambda at, x: integrated.probabilities(name, at, x), 2**16
            else:
                yield lambda at, u: integrated.quantiles(at, *tails(u), name == "ppf"), 2**16
        if is_varied():
            yield from by_formula(np.inf)

    @cached_property
    def _truncation(self) -> SharedTruncation | None:
        return SharedTruncation.of(self)

    @property
    def _integrated(self) -> Integrated | None:
        with suppress(AutovariateError):
            return Integrated(self.dist) if self.dist else None
        return None

    def ends(self) -> tuple[Array, Array]:
        assert self.dist
        low, high = np.empty((2, self.size))
        for rows in self.slices():
            low[rows], high[rows] = ends_at(self.dist, self.at(rows), rows.stop - rows.start)
        return low, high
