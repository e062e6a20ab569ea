"""Rows of numbers, words and formulas as a table whose columns line up."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import sympy as sp

from autovariate.writeups.document import Prose, Table
from autovariate.writeups.notation.numerals import fixed, numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.voice import spoken

Cell: TypeAlias = float | str | sp.Basic | None


def table_of(headings: Sequence[Prose], rows: Sequence[Sequence[Cell]], notation: Notation) -> Table:
    columns = [_written(column, notation) for column in zip(*rows, strict=True)]
    return Table(tuple(headings), tuple(zip(*columns, strict=True)))


def _written(cells: Sequence[Cell], notation: Notation) -> list[Prose]:
    """The numbers of a column get the same count of decimals, where that leaves the largest three digits."""
    numbers = [float(cell) for cell in cells if not isinstance(cell, str | sp.Basic | None)]
    exact = [n for n in range(7) if np.allclose(np.round(numbers, n), numbers, 1e-13, 0)]
    sizes = [abs(number) for number in numbers if number]
    readable = exact or min(sizes) >= 0.001 or 0.01 <= max(sizes) <= 1
    aligned, places = readable and all(size < 1e12 for size in sizes), min(exact, default=4)

    def written(cell: Cell) -> Prose:
        if cell is None or isinstance(cell, str | sp.Basic):
            return spoken(("" if cell is None else cell,), notation)
        vanishes = 0 < abs(cell) < 0.5 * 10.0**-places
        if aligned and not vanishes:
            return (fixed(cell, places),)
        return (numeral(np.asarray(cell).item(), 2 if aligned else 4),)

    return list(map(written, cells))
