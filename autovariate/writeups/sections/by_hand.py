"""The worked table: the algorithm run on a few uniform numbers."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.tables import TableLaw
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.numeric.law import Law
from autovariate.symbolic.symbols import F, X
from autovariate.writeups.document import Block, Figure, Figures, Paragraph, Prose
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.tables import table_of
from autovariate.writeups.sections.voice import spoken

CARRIED = 0.6597  # the number that the CDF's picture carries across
_FIRST_NUMBERS = (0.1306, 0.0422, CARRIED, 0.4153, 0.9268)  # spread over (0, 1)
DRAWS = 5  # in the table, when no numbers are given
USUAL_ROWS = 8
MOST_ROWS = 200
MOST_UNIFORMS = 100_000  # so that an endless supply that never completes a trial still ends

Column = tuple[str | sp.Basic, int]  # a heading, and which use of it this is within one trial
Run = Callable[[Iterator[float]], Iterator[Trial]]


def trials_to_show(run: Run, uniforms: Iterable[float] | None, *, may_reject: bool = False) -> list[Trial]:
    """With no numbers given, independent trials that `may_reject` include one that does."""
    if uniforms is not None:
        return list(islice(run(iter(uniforms)), MOST_ROWS + 1))
    trials = run(_four_digit_numbers())
    shown = _first_draws(trials)
    if may_reject and all(trial.draw is not None for trial in shown):
        shown[2:2] = islice((trial for trial in islice(trials, MOST_ROWS) if trial.draw is None), 1)
    return shown


def worked_table(trials: list[Trial], notation: Notation, figures: tuple[Figure, ...] = ()) -> list[Block]:
    """The figures stand beside a small table, and follow any other."""
    after = [Figures(figures)] * bool(figures)
    if not trials:
        return [Paragraph(("The uniform numbers run out before the first trial is complete.",)), *after]
    rows = [_by_column(trial) for trial in trials[:MOST_ROWS]]
    columns = _merged(rows)
    headings = tuple(_heading(heading, notation) for heading, _ in columns)
    table = table_of(headings, [[row.get(column) for column in columns] for row in rows], notation)
    if figures and len(columns) <= 4 and len(rows) < 16:
        return [Figures(figures, beside=table)]
    return [table, *[Paragraph((f"Only the first {MOST_ROWS} trials are shown.",))] * (len(trials) > MOST_ROWS), *after]


def with_staircase(algorithm: Algorithm, law: Law, uniforms: Iterator[float]) -> Iterator[Trial]:
    """With no formula for a count, a reader needs the two values of the CDF that the uniform falls between."""
    gapless = law.integer and not (isinstance(law, TableLaw) and np.diff(law.points).max(initial=1) > 1)
    for trial in algorithm.trials(uniforms):
        x = float(trial.draw or 0)
        below, reached = law.cdf(np.array([x - 1 if law.integer else np.nextafter(x, -np.inf), x])).round(4).tolist()
        yield Trial((*trial.cells, (F(X - 1) if gapless else "F before X", below), (F(X), reached)), trial.draw)


def _heading(words: str | sp.Basic, notation: Notation) -> Prose:
    if isinstance(words, str) and len(words) == 1 and words.isalpha():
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
    for trial in islice(trials, 5 * USUAL_ROWS):
        kept.append(trial)
        draws = sum(one.draw is not None for one in kept)
        enough = len(kept) >= USUAL_ROWS + 2 * (trial.draw is None)
        if draws == DRAWS or (draws and enough):
            break
    return kept


def _by_column(trial: Trial) -> dict[Column, float | str]:
    seen: Counter[str | sp.Basic] = Counter()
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
