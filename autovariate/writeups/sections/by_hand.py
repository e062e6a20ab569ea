"""The worked table: the algorithm run on a few uniform numbers."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.numeric.law import Law
from autovariate.symbolic.symbols import F, X
from autovariate.writeups.document import Block, Figure, Figures, Paragraph, Prose, Table
from autovariate.writeups.notation.numerals import fixed, numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.voice import spoken

CARRIED = 0.6597  # the number that the CDF's picture carries across
_FIRST_NUMBERS = (0.1306, 0.0422, CARRIED, 0.4153, 0.9268)  # spread over (0, 1)
_BELOW = "F(X − 1)"
DRAWS = 5  # in the table, when no numbers are given
USUAL_ROWS = 14
MOST_ROWS = 200
MOST_UNIFORMS = 100_000  # so that an endless supply that never completes a trial still ends

Column = tuple[str, int]  # a heading, and which use of it this is within one trial
Run = Callable[[Iterator[float]], Iterator[Trial]]


def worked_table(
    run: Run, uniforms: Iterable[float] | None, notation: Notation, figures: tuple[Figure, ...] = ()
) -> list[Block]:
    """The figures stand beside a small table, and follow any other."""
    if uniforms is None:
        trials = _first_draws(run(_four_digit_numbers()))
    else:
        trials = list(islice(run(iter(uniforms)), MOST_ROWS + 1))
    after = [Figures(figures)] * bool(figures)
    if not trials:
        return [Paragraph(("The uniform numbers run out before the first trial is complete.",)), *after]
    rows = [_by_column(trial) for trial in trials[:MOST_ROWS]]
    columns = _merged(rows)
    headings = tuple(_heading(heading, notation) for heading, _ in columns)
    cells = [_written([row.get(column) for row in rows], notation) for column in columns]
    table = Table(headings, tuple(zip(*cells, strict=True)))
    if figures and len(columns) <= 4 and len(rows) < 16:
        return [Figures(figures, beside=table)]
    return [table, *[Paragraph((f"Only the first {MOST_ROWS} trials are shown.",))] * (len(trials) > MOST_ROWS), *after]


def with_staircase(algorithm: Algorithm, law: Law, uniforms: Iterator[float]) -> Iterator[Trial]:
    """With no formula for a count, a reader needs the two values of the CDF that the uniform falls between."""
    for trial in algorithm.trials(uniforms):
        below, reached = law.cdf(np.array([-1.0, 0.0]) + (trial.draw or 0)).round(4).tolist()
        yield Trial((*trial.cells, (_BELOW, below), ("F(X)", reached)), trial.draw)


def _heading(words: str, notation: Notation) -> Prose:
    if words == _BELOW:
        return (F(X - 1),)
    if len(words) == 1 and words.isalpha():
        is_variable = sp.Symbol(words) in notation.arranger.variables and words.islower()
        return (sp.Symbol(words) if is_variable else notation.names.of_ours(words),)
    return spoken((words,), notation)


def _four_digit_numbers() -> Iterator[float]:
    """As from a printed table of random numbers, so that a reader can check each row exactly."""
    rng = np.random.default_rng(0)
    return chain(_FIRST_NUMBERS, (int(rng.integers(1, 10_000)) / 10_000 for _ in range(MOST_UNIFORMS)))


def checked_uniforms(uniforms: Any) -> list[float]:
    if isinstance(uniforms, str | bytes) or not isinstance(uniforms, Iterable) or getattr(uniforms, "ndim", 1) != 1:
        raise AutovariateError("uniforms must be a flat sequence of numbers between 0 and 1.")
    numbers = []
    for place, given in enumerate(islice(uniforms, MOST_UNIFORMS), 1):
        try:
            numbers.append(float(given))
        except (TypeError, ValueError, OverflowError):
            numbers.append(np.nan)
        if not 0 <= numbers[-1] <= 1:
            raise AutovariateError(f"Uniform number {place} is {given!r:.40}; each must be a number between 0 and 1.")
    return numbers


def _first_draws(trials: Iterator[Trial]) -> list[Trial]:
    kept: list[Trial] = []
    for trial in islice(trials, 3 * USUAL_ROWS):
        kept.append(trial)
        draws = sum(one.draw is not None for one in kept)
        if trial.draw is not None and (draws == DRAWS or len(kept) >= USUAL_ROWS - 3):
            break
    return kept


def _by_column(trial: Trial) -> dict[Column, float | str]:
    seen: Counter[str] = Counter()
    cells = {}
    for heading, value in trial.cells:
        seen[heading] += 1
        cells[heading, seen[heading]] = value
    return cells


def _merged(rows: list[dict[Column, float | str]]) -> list[Column]:
    """Trials may differ in their columns, as a mixture's do. A new one goes before the next that is known."""
    columns: list[Column] = []
    for row in rows:
        place = len(columns)
        for column in reversed(row):
            if column not in columns:
                columns.insert(place, column)
            place = columns.index(column)
    return columns


def _written(cells: list[float | str | None], notation: Notation) -> list[Prose]:
    """The numbers of a column get the same count of decimals, where that leaves each of them two digits."""
    numbers = [float(cell) for cell in cells if cell is not None and not isinstance(cell, str)]
    exact = [n for n in range(7) if np.allclose(np.round(numbers, n), numbers, 1e-13, 0)]
    aligned = all(number == 0 or (exact or abs(number) >= 0.001) and abs(number) < 1e12 for number in numbers)
    places = min(exact, default=4)

    def written(cell: float | str | None) -> Prose:
        if cell is None or isinstance(cell, str):
            return spoken((cell or "",), notation)
        return (fixed(cell, places) if aligned else numeral(np.asarray(cell).item(), 4),)

    return list(map(written, cells))
