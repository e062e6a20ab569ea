"""Inversion of a table or of a CDF made of straight lines: a guide table finds the cell in constant time."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import sympy as sp

from autovariate.exports.source import Source, array_source
from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.methods.algorithm import Trial
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.numeric.law import Array
from autovariate.numeric.tables.polygon_table import PolygonTable
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import R, Variate, X

i = Variate("i")
POINT, LEVEL, SLOPE = (sp.IndexedBase(Variate(letter)) for letter in "xca")

_NEAR_ONE = 1 - 2.0**-14  # above this, levels counted from the left no longer hold ten digits of the tail


class Lookup(Inversion):
    law: TableLaw | PolygonLaw

    def _preamble(self) -> tuple[Text, ...]:
        return ("Generate ", R, " uniform on (0, 1)."), ("Find the least ", i, " with ", sp.Le(R, LEVEL[i]), ".")


class TableLookup(Lookup):
    law: TableLaw

    def recipe(self) -> tuple[Text, ...]:
        return *self._preamble(), ("Return ", sp.Eq(X, POINT[i]), ".")

    def source(self, name: str) -> Source:
        return Source(
            array_source(f"{name}_values", self.law.points.astype(self.dtype)).code
            + array_source(f"{name}_cdf", self.law.below[1:]).code
            + f"\n\ndef {name}(n, rng):\n"
            f"    return {name}_values[np.searchsorted({name}_cdf, np.maximum(rng.random(n), 2.0**-54))]\n"
        )


class Interpolation(Lookup):
    law: PolygonLaw

    @cached_property
    def slopes(self) -> Array:
        with np.errstate(all="ignore"):
            return np.where(self.law.mass > 0, np.diff(self.law.points) / self.law.mass, 0.0)

    @cached_property
    def table(self) -> PolygonTable:
        return PolygonTable(self.law.below, self.law.points, self.slopes, _NEAR_ONE)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for u in uniforms:
            cell, x = int(self.law.cell_from_left(np.array([u]))[0]), self.exact(np.array([u], float)).item()
            start, level, slope = (float(values[cell]) for values in (self.law.points, self.law.below, self.slopes))
            used = (("Interval", cell + 1), (POINT[i - 1], start), (LEVEL[i - 1], level), ("Slope", slope))
            yield Trial((("R", u), *used, ("X", x)), x)

    def recipe(self) -> tuple[Text, ...]:
        return *self._preamble(), ("Return ", sp.Eq(X, POINT[i - 1] + SLOPE[i] * (R - LEVEL[i - 1])), ".")

    def source(self, name: str) -> Source:
        arrays = {"points": self.law.points, "cdf": self.law.below, "sf": self.law.above, "slopes": self.slopes}
        return Source(
            "".join(array_source(f"{name}_{label}", array).code for label, array in arrays.items())
            + f"\n\ndef {name}(n, rng):\n"
            "    r = np.maximum(rng.random(n), 2.0**-54)\n"
            f"    i = np.searchsorted({name}_cdf[1:], r)\n"
            f"    from_left = {name}_points[i] + {name}_slopes[i] * (r - {name}_cdf[i])\n"
            f"    from_right = {name}_points[i + 1] - {name}_slopes[i] * (1 - r - {name}_sf[i + 1])\n"
            f"    return np.clip(np.where(r <= 0.5, from_left, from_right), {name}_points[i], {name}_points[i + 1])\n"
        )
