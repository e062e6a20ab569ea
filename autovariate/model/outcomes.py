"""What the items of a table are, where they are not plain numbers: labels, or the counts in a pandas Series."""

import re
import warnings
from itertools import pairwise
from typing import Any

import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.model.values import expression_of


def are_labels(values: NDArray[Any], role: str) -> bool:
    """Whether the values are all text, and some of it is no number."""
    if values.dtype.kind not in "UOT":
        return False
    items = values.tolist()
    distinct = dict.fromkeys(item for item in items if isinstance(item, str))
    word = next((item for item in distinct if not is_constant(item)), None)
    if word is None:
        return False
    for i, item in enumerate(items, 1):
        if not isinstance(item, str):
            raise AutovariateError(
                f"In the {role}, {word[:60]!r} is not a finite number, and item {i}, {item!r:.60}, is not text. "
                "Give numbers only or labels only, with no missing values."
            )
    if role == "data" and 2 * sum(map(_is_numeral, distinct)) > len(distinct):
        warnings.warn(f"{word[:60]!r} is not a number, so all the data are taken as labels.", stacklevel=5)
    return True


def is_constant(text: str) -> bool:
    if re.fullmatch(r"[\d.]+(\s*[-–]\s*[\d.]+)+", text):  # a class or a date, and no subtraction
        return False
    try:
        return _is_numeral(text) or (isinstance(expr := expression_of(text, "a value"), sp.Expr) and expr.is_number)
    except AutovariateError:
        return False


def _is_numeral(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?\s*", text))


def counts_in(given: Any, as_table: bool = False, discrete: bool = True) -> tuple[Any, NDArray[Any]] | None:
    """The values and counts, if `given` is what pandas's value_counts() returns. Another Series holds observations.

    pandas is known by its behaviour, so that it need not be installed.
    """
    if not (hasattr(given, "value_counts") and hasattr(given, "index") and getattr(given, "ndim", None) == 1):
        return None
    index, counts = given.index, given.to_numpy()
    if counts.dtype.kind not in "iuf" or not counts.size:
        return None
    if index.dtype.kind in "mM" or type(index).__name__ == "RangeIndex" or not index.is_unique:
        return None
    may_number_rows = index.dtype.kind in "iu" and index.name is None
    if given.name not in ("count", "proportion"):
        if as_table and not may_number_rows:
            _warn("The Series' items are taken as the values, and its index is ignored. For weights, use .to_dict().")
        return None
    if index.nlevels > 1:
        raise AutovariateError("These are counts of several columns at once. Count one column.")
    if not discrete and isinstance(index[0], str):
        _warn("The Series' counts are taken as the observations. To draw its labels, set discrete=True.")
        return None
    # Some rows of a column named "count" look just like counts that were sorted by value.
    if may_number_rows and index.is_monotonic_increasing and index[0] >= 0 and not given.is_monotonic_decreasing:
        _warn("The Series is taken as counts of its index. If its items are observations, use .to_numpy().")
    return index.get_level_values(0), counts


def classes_of(index: Any) -> list[tuple[float, float]]:
    """The ends of pandas's intervals; nothing for other items."""
    return [(item.left, item.right) for item in index] if all(hasattr(item, "left") for item in index) else []


def bins_in(series: Any) -> tuple[list[float], Any]:
    if not (hasattr(series, "sort_index") and (classes := classes_of((series := series.sort_index()).index))):
        raise AutovariateError("Give the edges and the counts, or a pandas Series of counts by interval.")
    if any(left[1] != right[0] for left, right in pairwise(classes)):
        raise InvalidDistribution("Each interval must start where the one before it ends.")
    return [classes[0][0], *(high for _, high in classes)], series.to_numpy()


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=5)
