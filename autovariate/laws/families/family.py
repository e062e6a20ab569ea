"""Quantiles when parameters are arrays: one distribution an element.

Each route answers for the elements that it can vouch for and leaves NaN for the rest. The last route, a law of its
own for each distinct element, always answers, and is also what refuses an element that is no distribution.
"""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.closed import PATIENCE, Template
from autovariate.laws.families.elements import Elements, Flags, Route, Rows
from autovariate.laws.families.routes import candidates, chunks
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.numpy_code import compile_numpy

TemplateAt = Callable[[Mapping[str, Any]], Template | None]

_FEW = 8  # distinct elements, up to which a law each is the quickest route
_MAX_TEMPLATES = 3
_CHUNK = 2**14


class Family(Elements):
    def __init__(
        self, model: Model, arrays: Mapping[str, Array], singles: Mapping[str, Any], template_at: TemplateAt
    ) -> None:
        """`template_at` gives the closed form that holds at some values, or at the model's own."""
        super().__init__(model, arrays, singles)
        self.formulas: list[tuple[Template, Flags]] = []
        if not self.size:
            return
        with np.errstate(all="ignore"):
            open_ = (
                self._match_formulas(model, template_at)
                if isinstance(model, Distribution)
                else np.ones(self.size, bool)
            )
            self._check(np.flatnonzero(open_))

    def _match_formulas(self, dist: Distribution, template_at: TemplateAt) -> Flags:
        open_ = np.ones(self.size, bool)
        try:
            template = template_at({})
            while template:
                holds = [template.holds_for(self.at(slice(i, i + _CHUNK))) for i in range(0, self.size, _CHUNK)]
                holds = [np.broadcast_to(h, min(_CHUNK, self.size - i * _CHUNK)) for i, h in enumerate(holds)]
                self.formulas.append((template, open_ & np.concatenate(holds)))
                open_ &= ~self.formulas[-1][1]
                if open_.sum() <= _FEW or len(self.formulas) == _MAX_TEMPLATES:
                    break
                template = template_at(self.example(int(open_.argmax())))
        except AutovariateError:
            self.law(int(open_.argmax()))  # says which element is at fault
        return open_

    def _check(self, rows: Rows) -> None:
        """Refuse now those elements with no closed form that are plainly bad, or are extreme and turn out bad."""
        if not rows.size:
            return
        if isinstance(dist := self.model, Distribution):
            symbols, args = list(map(sp.Symbol, self.numbers)), self.at(rows).values()
            low, high = self.ends(rows)
            valid = (low <= high) if dist.discrete else (low < high)
            for test in dist.where:
                valid = valid & compile_numpy(test, symbols)(*args)
            for row in rows[~np.broadcast_to(valid, rows.shape)][:_FEW]:
                self.law(row)
        for row in self.extremes(rows):
            self.law(row)

    def one_by_one(self, name: str, rows: Rows, points: Array) -> Array:
        result = np.empty(points.size)
        for row, places in self.distinct(rows):
            result[places] = getattr(self.law(row), name)(points[places])
        return result

    def quantiles(self, name: str, rows: Rows, given: Array) -> Array:
        """`name` is "ppf" or "isf"."""
        p, upper = np.minimum(given, 1 - given), (given > 0.5) if name == "ppf" else (given < 0.5)
        x = np.full(given.size, np.nan)

        def by_formula(patience: float) -> None:
            for (template, holds), side in product(self.formulas, (False, True)):
                for chunk in chunks(np.flatnonzero(np.isnan(x) & holds[rows] & (upper == side) & (p > 0)), _CHUNK):
                    x[chunk] = template.quantile(side, p[chunk], self.at(rows[chunk]), patience)

        by_formula(PATIENCE)
        for route in self.shortcuts if (np.isnan(x) & (p > 0)).any() else ():
            if (open_ := np.flatnonzero(np.isnan(x) & (p > 0))).size:
                x[open_] = route(rows[open_], p[open_], upper[open_])
        by_formula(np.inf if self.varied else 0)
        open_ = np.flatnonzero(np.isnan(x))
        x[open_] = self.one_by_one(name, rows[open_], given[open_])
        return x

    def probabilities(self, name: str, rows: Rows, x: Array) -> Array:
        """`name` is "cdf", "sf" or "pdf"."""
        result = np.full(x.size, np.nan)
        for template, holds in self.formulas:
            dist, closed = template.dist, template.closed
            formula = closed.pdf if name == "pdf" else closed.cdf
            if formula is not None:
                low, high = self.ends(rows)
                smooth = holds[rows] & (x > low) & (x < high) & (not dist.discrete or x == np.floor(x))
                node = stabilised(lower(1 - formula if name == "sf" else formula))
                result[smooth] = values(node, self.at(rows[smooth]) | {dist.var.name: x[smooth]}, 1e-11)
        open_ = np.flatnonzero(np.isnan(result))
        result[open_] = self.one_by_one(name, rows[open_], x[open_])
        return result

    @cached_property
    def varied(self) -> bool:
        return max(np.unique(array).size for array in self.arrays.values()) > _FEW

    @property
    def shortcuts(self) -> list[Route]:
        """Routes that need no closed form, each kept only if it reproduces the reference elements' laws."""
        if "_shortcuts" not in self.__dict__:
            routes = candidates(self, self.model) if self.varied and isinstance(self.model, Distribution) else ()
            self._shortcuts = [route for route in routes if self.reproduces(route)]
        return self._shortcuts

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "_shortcuts"}
