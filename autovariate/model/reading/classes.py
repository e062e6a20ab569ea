"""The class intervals of a frequency table: 0-5, [5, 10), 10 to 20."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.model.reading.csv_numbers import is_number, tidy
from autovariate.model.reading.rows import Remarks

Floats = NDArray[np.float64]

_MAX_WHOLE_NUMBERS = 2_000_000
_END = r"[$€£]?([+-]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:e[+-]?\d+)?)"
_WORD = r"(?: ?(?:[^\W\d_]+|[%€]))?"
_CLOSED = [
    re.compile(pattern)
    for pattern in (
        rf"{_END} ?(?:(?:-|—|\.\.|to|bis) ?(?:<|under|less than)?|<) ?{_END}{_WORD}",
        rf"[\[(\]] ?{_END} ?(?:;|, |,(?=[^,]*$)|-) ?{_END} ?[\])\[]",
        rf"{_END} ?(?:<=?|≤) ?[^\W\d]+ ?(?:<=?|≤) ?{_END}",
    )
]
_BELOW = re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_END}{_WORD}|{_END}{_WORD} (?:or less|and under)")
_ABOVE = re.compile(rf"(?:>=?|≥|over|above|more than) ?{_END}{_WORD}|{_END}{_WORD} ?(?:\+|or more|and over){_WORD}")


def is_class(cell: str) -> bool:
    """2024-03 and 555-0199 are none."""
    if not (ends := _closed_ends(cell)):
        return bool(_BELOW.fullmatch(text := tidy(cell).lower()) or _ABOVE.fullmatch(text))
    readings = ([end.replace(group, "").replace(",", ".") for end in ends] for group in ",.")
    rising = any(_as_float(low) < _as_float(high) for low, high in readings)
    return rising and not any(re.match(r"0\d\d", end) for end in ends)


def _as_float(numeral: str) -> float:
    try:
        return float(numeral)
    except ValueError:
        return np.nan


def _closed_ends(cell: str) -> tuple[str, str] | None:
    text = tidy(cell).lower()
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _CLOSED)), None) if len(text) < 80 else None
    return (match[1], match[2]) if match and is_number(match[1]) and is_number(match[2]) else None


def read_classes(
    cells: Sequence[str], lines: Sequence[int], lower: float | None, read: Callable[[list[str], list[int]], Floats]
) -> tuple[Floats, Floats]:
    """The two ends of each class. A first class such as "under 5" starts at `lower`. `read` reads numerals."""
    numerals: list[str] = []
    open_below = []
    for i, (cell, line) in enumerate(zip(cells, lines, strict=True)):
        text, place = tidy(cell).lower()[:80], f"line {line}: {cell[:60]!r}"
        if ends := _closed_ends(cell) or (is_number(cell) and (cell, cell)):
            numerals += ends
        elif below := _BELOW.fullmatch(text):
            if lower is None:
                raise AutovariateError(f"{place} has no lower end. Give one with --lower.")
            numerals += [below[1] or below[2]] * 2
            open_below.append(i)
        elif _ABOVE.fullmatch(text):
            raise AutovariateError(f"{place} has no upper end. Write the class with both ends.")
        else:
            raise AutovariateError(f"{place} is not a class such as 5-10.")
    if lower is not None and not open_below:
        raise AutovariateError("the classes have their own lower ends, so --lower cannot go with them.")
    if len({unit for cell in cells for unit in re.findall(r"\d ?([^\W\d_]+)$", cell) if unit != "under"}) > 1:
        raise AutovariateError("the classes are in different units. Convert them to one.")
    low, high = read(numerals, [line for line in lines for _ in "lh"]).reshape(-1, 2).T.copy()
    low[open_below] = lower or 0
    for i in np.flatnonzero(low > high).tolist():
        raise AutovariateError(f"line {lines[i]}: the class {cells[i]!r} ends before it starts.")
    return low, high


def bins_of(low: Floats, high: Floats, weights: Floats, remarks: Remarks) -> tuple[Floats, Floats]:
    """The edges and counts of a histogram."""
    low, high, weights = _in_order(low, high, weights)
    gaps = low[1:] - high[:-1]
    if gaps.size and gaps.min() > 0 and np.allclose(gaps, step := _last_place(np.r_[low, high]), rtol=1e-6, atol=0):
        # As in 10-19, 20-29: the limits are those of rounded values.
        edges = np.array([float(f"{edge:.15g}") for edge in np.r_[low - step / 2, high[-1] + step / 2]])
        edges[0] = edges[0] if low[0] else 0
        remarks.say(
            f"The classes do not touch, so each reaches halfway to the next: the first runs from {edges[0]:g} to "
            f"{edges[1]:g}." + " For whole numbers only, add --discrete." * (step == 1)
        )
        return edges, weights
    for i in np.flatnonzero(low == high):
        raise AutovariateError(f"the class at {low[i]:g} has no width. Give it two ends.")
    for i in np.flatnonzero(gaps)[:1]:
        remarks.say(f"No class covers {high[i]:g} to {low[i + 1]:g}, so nothing is drawn from such a gap.")
    edges = np.union1d(low, high)
    counts = np.zeros(edges.size - 1)
    counts[np.searchsorted(edges, low)] = weights
    return edges, counts


def whole_numbers_of(low: Floats, high: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Each class's weight, shared equally by the whole numbers in it."""
    low, high, weights = _in_order(low, high, weights)
    if (np.r_[low, high] % 1).any() or (low[1:] == high[:-1]).any():
        raise AutovariateError("with --discrete, classes must be whole numbers that share no end, as in 1-5, 6-10.")
    if (sizes := high - low + 1).sum() > _MAX_WHOLE_NUMBERS:
        raise AutovariateError(f"the classes hold over {_MAX_WHOLE_NUMBERS:,} whole numbers. Leave out --discrete.")
    values = np.concatenate([start + np.arange(size) for start, size in zip(low, sizes, strict=True)])
    return values, np.repeat(weights / sizes, sizes.astype(int))


def _in_order(low: Floats, high: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """Sorted, with repeats merged."""
    ends, places = np.unique(np.c_[low, high], axis=0, return_inverse=True)
    low, high = ends.T
    for i in np.flatnonzero(low[1:] < high[:-1]):
        raise AutovariateError(f"the classes {low[i]:g} to {high[i]:g} and {low[i + 1]:g} to {high[i + 1]:g} overlap.")
    return low, high, np.bincount(places.ravel(), weights).astype(float)


def _last_place(numbers: Floats) -> float:
    return next((10.0**-digits for digits in range(10) if (np.round(numbers, digits) == numbers).all()), 0.0)
