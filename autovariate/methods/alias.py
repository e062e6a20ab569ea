"""The alias method: any table in constant time, from one uniform number and one comparison."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.tables import TableLaw, table_of
from autovariate.methods.algorithm import Trial
from autovariate.methods.parts.routine import Routine
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, decimal
from autovariate.model.base import Model
from autovariate.numeric.law import Array
from autovariate.numeric.tables import pcg
from autovariate.numeric.tables.alias_table import alias_table
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate

MAX_COLUMNS = 2_000_000
_BLOCK = 2**15
_UNREACHED = 2.0**-56  # no double from a generator falls in so small a tail


class Alias(Routine):
    def __init__(self, table: TableLaw) -> None:
        self.dtype = np.int64 if table.integer else np.float64
        self.keep, alias = alias_table(table.mass)
        self.pairs = np.column_stack([table.points, table.points[alias]]).astype(self.dtype).ravel()

    def arguments(self) -> dict[str, Any]:
        return {"keep": self.keep, "pairs": self.pairs}

    @staticmethod
    def kernel(n: int, rng: np.random.Generator, keep: Array, pairs: NDArray[Any]) -> NDArray[Any]:
        # Column i's own value is pairs[2i], and its alias is pairs[2i + 1].
        place = rng.random(n) * keep.size
        column = place.astype(np.intp)
        return pairs.take(2 * column + (place - column >= keep.take(column)))

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        if (kernels := self.kernels(out.size)) is None:
            return super().fill(out, rng)
        for start in range(0, out.size, _BLOCK):
            block = out[start : start + _BLOCK]
            kernels.aliased(pcg.random(rng, block.size, kernels), block, self.keep, self.pairs)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for u in uniforms:
            column, rest = divmod(min(u, 1 - 2.0**-53) * self.keep.size, 1)
            keep = float(self.keep[int(column)])
            x = self.pairs[2 * int(column) + (rest >= keep)].item()
            yield Trial((("R", u), ("Column", int(column) + 1), ("V", rest), ("Cutoff", keep), ("X", x)), x)

    def recipe(self) -> tuple[Text, ...]:
        scaled, rest = sp.Mul(self.keep.size, R, evaluate=False), Variate("V")
        return (
            ("Generate ", R, " uniform on (0, 1)."),
            ("Go to column ", sp.floor(scaled) + 1, ", and let ", rest, " be the fractional part of ", scaled, "."),
            ("If ", rest, " is below the column's cutoff, return its own value. Otherwise return its alias."),
        )


def derive_by_alias(model: Model, request: Request) -> Answer:
    law = law_of(model)
    if not law.discrete:
        raise NotApplicable("The alias method is for discrete distributions, and this one is not.")
    with np.errstate(all="ignore"):
        table = table_of(law, MAX_COLUMNS, _UNREACHED)
    if table is None:
        raise NotApplicable(f"The alias method needs a table, and this one would have over {MAX_COLUMNS:,} values.")
    algorithm = Alias(table)
    return Answer(model, "alias", _steps(table, algorithm), law=law, algorithm=algorithm)


def _steps(table: TableLaw, algorithm: Alias) -> tuple[Step, ...]:
    size, ends = sp.Integer(table.points.size), (table.points[0], table.points[-1])
    listing: Text = ("There are ", size, " values, from ", decimal(ends[0]), " to ", decimal(ends[1]), ".")
    if ends != table.support:
        listing += (
            " Each tail beyond them holds less than ",
            decimal(_UNREACHED),
            ", too little for ",
            R,
            " to reach.",
        )
    rows = [
        Step(f"Column {i}", ("Value ", decimal(own), ", cutoff ", decimal(keep), ", alias ", decimal(other), "."))
        for i, keep, (own, other) in zip(
            range(1, MOST_ROWS + 1), algorithm.keep, algorithm.pairs.reshape(-1, 2), strict=False
        )
    ]
    levelling = (
        "Give each value a column, of height ",
        size,
        " times its probability. Top up a column shorter than 1 from ",
    ) + ("a taller one, whose value becomes its alias; its own height is its cutoff. Repeat until all are level.",)
    return (
        Step("List the values", listing),
        Step("Level the columns", levelling, children=tuple(rows) if size <= MOST_ROWS else ()),
    )
