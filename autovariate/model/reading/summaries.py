"""Rows of totals, means and the like, which are no observations.

A label alone proves nothing, as a film may be called Total Recall. So a row is left out where the arithmetic agrees.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.model.reading.rows import Remarks, named_lines

Floats = NDArray[np.float64]

SUMMARIES = "row(s) of totals or statistics"

_SUM = (
    "total totals totale totaal totalt totaux subtotal sum summe suma soma somme somma summa gesamt insgesamt "
    "gesamtsumme gesamtergebnis zwischensumme ergebnis overall razem celkem toplam yhteensä "
    "итого всего 合计 总计 合計 합계"
)
_MEAN = "mean average avg mittelwert durchschnitt moyenne media média promedio gemiddelde среднее 平均"
_STATISTICS: dict[str, Callable[[Floats], list[float]]] = {
    _SUM: lambda x: [x.sum(), x.mean()],  # a pivot table calls its overall mean a total
    _MEAN: lambda x: [x.mean()],
    "median": lambda x: [np.median(x)],
    "sd std stdev stddev deviation standardabweichung": lambda x: [x.std(), x.std(ddof=1)],
    "variance var": lambda x: [x.var(), x.var(ddof=1)],
    "minimum min": lambda x: [x.min()],
    "maximum max": lambda x: [x.max()],
    "count n all": lambda x: [x.size, x.sum()],
}
_BY_WORD = {word: statistic for words, statistic in _STATISTICS.items() for word in words.split()}
_ALSO_NAMES = frozenset({"min", "max", "n", "sd", "var", "all", "count", "media", "soma", "suma"})
_STEMS = [word for word in _BY_WORD if not any(other in word and other != word for other in _BY_WORD if other != "n")]
_PLAINLY = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|mean|average|avg|median)\s*:?", re.IGNORECASE)
_FEWEST = 3  # observations, for the arithmetic to prove anything
_MOST_CHECKED = 200_000


def may_hold_summary(text: str) -> bool:
    """A quick test of many rows at once."""
    lowered = text.lower()
    return any(stem in lowered for stem in _STEMS if stem != "n")


def summary_word(cell: str) -> str | None:
    """The word that may mark this label's row as a summary."""
    words = re.findall(r"[^\W\d_]+", cell.lower()) if len(cell) < 80 else []
    return next((word for word in words if word in _BY_WORD and (word not in _ALSO_NAMES or len(words) == 1)), None)


def is_plain_summary(cell: str) -> bool:
    """Whether a cell among numbers starts with a word such as Total."""
    word = summary_word(cell)
    return word is not None and not re.match(r"\W*\d", cell)


def summary_rows(
    numbers: Floats, labels: dict[int, str], lines: Sequence[int], observations: bool, remarks: Remarks
) -> list[int]:
    """The places in `numbers` to leave out. `labels` has those with a summary's word, or with "" for no label.

    Among `observations`, as opposed to weights, a last row may be found out by its value alone.
    """
    ordinary = np.ones(numbers.size, dtype=bool)
    ordinary[list(labels)] = False
    by_label = defaultdict(list)
    for i, label in labels.items():
        by_label[label].append(i)
    proved: set[int] = set()
    if ordinary.sum() >= (_FEWEST if observations else 2) and len(labels) <= min(_MOST_CHECKED, 2 * ordinary.sum() + 4):
        sums_up = _Arithmetic(numbers, ordinary)
        # A label that some of its rows belie is a category, such as a rating of "average".
        for label, places in by_label.items():
            if all(sums_up(i, summary_word(label)) for i in places):
                proved.update(places)
        sure = {i for i in proved if summary_word(labels[i]) not in _ALSO_NAMES - {"all"}}
        edge = np.flatnonzero(ordinary)[[0, -1]]
        outside = [i for i in proved - sure if not edge[0] < i < edge[1]]
        proved = sure | set(outside if sure or len(outside) > 1 else ())
    for label, places in by_label.items():
        if places[0] in proved:
            continue
        if _PLAINLY.fullmatch(label) and len(places) == 1 and places[0] >= numbers.size - 5:
            raise AutovariateError(
                f"line {lines[places[0]]} is labelled {label!r}, but the rows above are too few to confirm it, or "
                "give another value. "
                "Remove the row, or give it another label."
            )
        at_end = places == [numbers.size - 1]
        totals = summary_word(label) in _SUM.split()[:7] or (_PLAINLY.fullmatch(label) and len(places) == 1)
        if (totals or (at_end and summary_word(label) not in _ALSO_NAMES)) and len(remarks.notes) < 20:
            called = f"is labelled {label!r}" if label else "has no label"
            remarks.say(f"Read as data, though it {called}: {named_lines(lines[i] for i in places)}.")
    if proved and numbers.size / 2 <= max(proved) < numbers.size - 1 <= max(proved) + 10:
        remarks.say(f"Read as data, though below a row of statistics: {named_lines(lines[max(proved) + 1 :])}.")
    if observations and not proved and _ends_in_its_sum(numbers, lines, remarks):
        proved = {numbers.size - 1}
    remarks.leave_out(SUMMARIES, (lines[i] for i in proved))
    return sorted(proved)


class _Arithmetic:
    """Whether a row's value is a statistic of all the ordinary rows, or of the run of them just above or below it."""

    def __init__(self, numbers: Floats, ordinary: NDArray[np.bool_]) -> None:
        self.numbers, self.values = numbers, numbers[ordinary]
        self.before = np.cumsum(ordinary)
        self.breaks = np.unique(np.r_[0, self.before[~ordinary], self.values.size])
        self.overall: dict[str | None, list[float]] = {}

    @np.errstate(all="ignore")
    def __call__(self, place: int, word: str | None) -> bool:
        statistic, value = _BY_WORD[word or "total"], float(self.numbers[place])
        if word not in self.overall:
            self.overall[word] = statistic(self.values)
        k = int(np.searchsorted(self.breaks, self.before[place]))
        runs = [self.values[self.breaks[j] : self.breaks[j + 1]] for j in (k - 1, k) if 0 <= j < self.breaks.size - 1]
        results = [
            self.overall[word],
            *(statistic(run) for run in runs if run.size > 1 or (word or "") in _SUM.split()),
        ]
        if word is None:  # with no label, only an exact sum will do, or the mean of all in the last row
            means = self.overall[word][1:] * (place == self.numbers.size - 1 and value % 1 != 0)
            sums = any(abs(value - result[0]) <= 1e-9 * abs(value) for result in results)
            return sums or any(abs(value - mean) <= _last_place(value) / 2 for mean in means)
        slack = max(_last_place(value) / 2 * (value % 1 != 0 or abs(value) > 20), 0.005 * abs(value))
        return any(abs(value - x) <= slack for result in results for x in result)


def _last_place(value: float) -> float:
    return min(1.0, 10.0 ** int(Decimal(repr(value)).normalize().as_tuple().exponent))


@np.errstate(all="ignore")
def _ends_in_its_sum(numbers: Floats, lines: Sequence[int], remarks: Remarks) -> bool:
    rest, last = numbers[:-1], float(numbers[-1])
    if np.count_nonzero(rest) < _FEWEST or rest.min() < 0 or not abs(rest.sum() - last) <= 1e-9 * last:
        return False
    # Among a few short numbers, or numbers that double, this happens by chance.
    step = min(map(_last_place, rest[:100].tolist()))
    steps = last / step if step < 1 else last / max(1, np.gcd.reduce(np.minimum(rest[:100], 1e15).astype(int)))
    if (steps >= 100 or rest.size >= 6) and 2 * rest.max() < last:
        return True
    remarks.say(
        f"Line {lines[-1]} is read as data, though it is the sum of the rows above. If it is a total, remove it."
    )
    return False
