"""Drawing rows: one uniform a variable, through a table of its conditional quantiles."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.laws.joint.conditional import Conditional
from autovariate.laws.joint.law import JointLaw
from autovariate.numeric.law import Accuracy, Array
from autovariate.numeric.slices.lattice import into_the_tails, lattice
from autovariate.numeric.tables import pcg
from autovariate.numeric.tables.acceleration import compiled
from autovariate.numeric.tables.conditional_table import ConditionalTable

_BLOCK = 2**14  # rows at a time, which stay in the cache
_PILOT, _CROWDING = 2**14, 3  # points that show where the earlier variables fall, and how they crowd into the tails
_FEWEST = 8  # of them that a table needs
_TRIED = 1500, 30  # fresh rows on which a finished table is tried; and if each of them is a double integral
_WORTH = 3  # the draws of one variable that a row is worth, since NumPy is slower here


class Tables:
    """Built on first use. What they cannot answer goes to quadrature."""

    def __init__(self, law: JointLaw) -> None:
        self.law, self.size, self._drawn = law, len(law.names), 0

    @cached_property
    @np.errstate(all="ignore")
    def tables(self) -> list[ConditionalTable | None]:
        tables: list[ConditionalTable | None] = []
        p, upper = into_the_tails(lattice(_PILOT, self.size), _CROWDING)
        for index, one in enumerate(self.law.conditionals):
            x = self._looked_up(tables, np.where(upper, 1 - p, p), None)
            known = ~np.isnan(x[:index]).any(axis=0)
            weights = np.prod((2 * p[:index, known]) ** (1 - 1 / _CROWDING), axis=0)
            if known.sum() <= _FEWEST:
                tables.append(None)
                continue
            candidates = self._candidates(one, x[:, known], weights / weights.sum())
            tables.append(next((table for table in candidates if self._passes([*tables, table])), None))
        return tables

    def _candidates(self, one: Conditional, x: Array, weights: Array) -> Iterator[ConditionalTable]:
        relative, absolute = self.law.accuracy
        if one.standard:
            yield one.standard.shape.table(x, weights, self.law.accuracy)
        for strictness in (1, 4):
            yield one.table(x, weights, Accuracy(relative / strictness, absolute))

    def _passes(self, tables: Sequence[ConditionalTable | None]) -> bool:
        """Whether the last of them meets the stated accuracy on rows that had no part in making it."""
        index, accuracy = len(tables) - 1, self.law.accuracy
        one = self.law.conditionals[index]
        if not one.given:
            return True
        p, upper = into_the_tails(lattice(_TRIED[bool(one.level.inner)], self.size, _PILOT), 2)
        x = self._looked_up(tables, u := np.where(upper, 1 - p, p), None)
        rows, p = np.flatnonzero(~np.isnan(x[index])), np.minimum(u, 1 - u)
        if not rows.size:
            return False
        errors = self.law.errors(index, x[:, rows], p[:, rows], upper[:, rows])
        return bool((errors <= accuracy.relative * p[index, rows] + accuracy.absolute).all())

    def _looked_up(self, tables: Sequence[ConditionalTable | None], u: Array, kernels: ModuleType | None) -> Array:
        x = np.empty(u.shape)
        x[len(tables) :] = np.nan
        for index, table in enumerate(tables):
            self._column(index, table, u, x, kernels)
        return x

    def _column(self, index: int, table: ConditionalTable | None, u: Array, x: Array, kernels: Any) -> None:
        if table is None:
            x[index] = np.nan
            return
        one = self.law.conditionals[index]
        if one.given and not table.bounds.size:  # it is the table of a standard variable
            table.look_up(u[index], x[:0], x[index], kernels)
            one.stretch(x, x[index])
        else:
            table.look_up(u[index], one.coordinates(x), x[index], kernels)
        if table.coarse:
            x[index] = self.law.inside(index, x)

    def prepare(self) -> None:
        self.tables  # noqa: B018

    def _kernels(self, rows: int) -> tuple[ModuleType | None, ModuleType | None]:
        """The loops that every sampler uses, and those for these tables."""
        self._drawn += _WORTH * rows
        if not (general := compiled(self._drawn)):
            return None, None
        from autovariate.numeric.tables import conditional_kernels

        return general, conditional_kernels

    @np.errstate(all="ignore")
    def fill(self, out: NDArray[Any], source: Array | np.random.Generator, strict: bool = False) -> None:
        """`out` has a row for each draw. `source` is a generator, or uniforms of the same shape."""
        (general, kernels), missed, their_u = self._kernels(len(out)), [], []
        for start in range(0, len(out), _BLOCK):
            block = out[start : start + _BLOCK]
            if isinstance(source, np.ndarray):
                u = source[start : start + _BLOCK].T.copy()
            else:
                u = pcg.random(source, block.size, general).reshape(block.shape).T.copy()
            x = self._looked_up(self.tables, u, kernels)
            for index, column in enumerate(x):
                block[:, index] = column
            if np.isnan(x.min()):
                rows = np.flatnonzero(np.isnan(x).any(axis=0))
                missed.append(start + rows)
                their_u.append(u[:, rows])
        if missed:  # all at once, as quadrature costs much the same for one slice as for a hundred
            rows, u = np.concatenate(missed), np.concatenate(their_u, axis=1)
            out[rows] = self._finished(out[rows].T.copy(), u, strict).T

    def _finished(self, x: Array, u: Array, strict: bool) -> Array:
        for index, table in enumerate(self.tables):
            known = x[index].copy()
            self._column(index, table, u, x, None)  # it may have missed only for want of an earlier variable
            x[index] = np.where(np.isnan(known), x[index], known)
            self.law.complete(index, x, np.minimum(u, 1 - u), u > 0.5, strict)
        return x


tables_of = lru_cache(maxsize=16)(Tables)  # samplers of one law share them
