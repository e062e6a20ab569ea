"""Distributions given by numbers: tables, observations and histograms."""

import copy
import hashlib
import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NoReturn, Self

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.model.base import Model, known_params
from autovariate.model.outcomes import are_labels, bins_in, classes_of, counts_in
from autovariate.model.values import Params, expression_of, number_at, text_or_none
from autovariate.storing import stored_as

# Whole numbers in proportion to what was typed, so that sums are exact: floats that add up to less than 2^53, or
# else Python ints. Only a long list of full-length floats is kept as it came.
Weights = NDArray[Any]

WHOLE_LIMIT = 2.0**53
MAX_FRACTIONS = 20_000  # past this many weights, exact fractions take too long
_LABELS_SHOWN = 30
_MAX_REPEATS = 10**8


class DataModel(Model):
    """Sorted points with weights. It has no parameters."""

    points: NDArray[np.float64]
    weights: Weights
    _digest: bytes

    def __init__(self, points: NDArray[np.float64], weights: Weights, name: str | None, **details: Any) -> None:
        digest = hashlib.sha256(repr((type(self).__name__, name, details)).encode())
        for array in (points, weights):
            array.flags.writeable = False
            digest.update(",".join(map(hex, array)).encode() if array.dtype == object else array.tobytes())
        self.__dict__.update(details, points=points, weights=weights, _digest=digest.digest())
        self.__dict__.update(name=text_or_none(name), note=None, params=Params())

    def with_params(self, values: Mapping[str, Any]) -> Self:
        known_params(self, values)
        return self

    def with_note(self, note: str) -> Self:
        """A copy whose write-up opens with `note`."""
        noted = copy.copy(self)
        noted.__dict__.update(note=note, _digest=hashlib.sha256(self._digest + ascii(note).encode()).digest())
        return noted

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DataModel) and self._digest == other._digest

    def __hash__(self) -> int:
        return hash(self._digest)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("A distribution is immutable.")

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"{self._kind()}, from {self.points[0]:.10g} to {self.points[-1]:.10g}.",)

    def _kind(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{self.describe()[0][:-1]}>"


@stored_as("_Table")
class Table(DataModel):
    """Distinct points, each with a positive weight. If there are `labels`, point i stands for `labels[i]`."""

    labels: tuple[str, ...] = ()

    def describe(self) -> tuple[str | sp.Basic, ...]:
        if not self.labels:
            return super().describe()
        count = len(self.labels)
        key = [f"{i} stands for {label!r}" for i, label in enumerate(self.labels[:_LABELS_SHOWN])]
        more = ", and so on" * (count > _LABELS_SHOWN)
        return (f"A table of {count:,} label{'s' * (count > 1)}, where {', '.join(key)}{more}.",)

    def _kind(self) -> str:
        return f"A table of {self.points.size:,} value{'s' * (self.points.size > 1)}"


class Polygon(DataModel):
    """Weight i is spread evenly from point i to point i + 1. Where those are equal, it is an atom."""


@stored_as("_Empirical")
class Empirical(Polygon):
    count: int

    def _kind(self) -> str:
        return f"The interpolated empirical distribution of {self.count:,} observations"


@stored_as("_Histogram")
class Histogram(Polygon):
    def _kind(self) -> str:
        return f"A histogram of {self.weights.size:,} bin{'s' * (self.weights.size > 1)}"


@np.errstate(all="ignore")
def table(values: Any, weights: Any = None, *, name: str | None = None) -> Table:
    """Each of `values`, with probability in proportion to its weight. `values` may also map values to weights.

    The values are numbers, or else labels such as "heads".

    >>> demand = av.table({0: 0.5, 1: 0.3, 2: 0.2})
    """
    if isinstance(values, Mapping):
        if weights is not None:
            raise AutovariateError("Give a mapping of values to weights, or two lists, but not both.")
        values, weights = list(values.keys()), list(values.values())
    elif weights is None and (counted := counts_in(values, as_table=True)):
        values, weights = counted
        values = list(map(str, values)) if classes_of(values) else values
    return _table(values, weights, name, "values")


def _table(values: Any, weights: Any, name: str | None, role: str) -> Table:
    if are_labels(array := _flat(values, role), role):
        return labelled_table(array.tolist(), weights, name)
    return Table(*_merged(numbers_of(values if hasattr(values, "dropna") else array, role), weights), name)


def labelled_table(outcomes: list[str], weights: Any = None, name: str | None = None) -> Table:
    """The labels are numbered as they first appear, without those of weight zero."""
    labels = list(dict.fromkeys(outcomes))
    places = {label: i for i, label in enumerate(labels)}
    kept, masses = _merged(np.array([places[outcome] for outcome in outcomes], dtype=float), weights)
    return Table(np.arange(kept.size, dtype=float), masses, name, labels=tuple(str(labels[int(i)]) for i in kept))


def _merged(points: NDArray[np.float64], weights: Any) -> tuple[NDArray[np.float64], Weights]:
    points, masses = _sorted(points, weights, "weights")
    starts = np.flatnonzero(np.r_[True, points[1:] != points[:-1]])
    return points[starts], np.add.reduceat(masses, starts)


@np.errstate(all="ignore")
def empirical(
    data: Any, lower: Any = None, *, weights: Any = None, discrete: bool = False, name: str | None = None
) -> DataModel:
    """The distribution of observed data, with its CDF joined up by straight lines.

    With `lower`, each observation's share lies between it and the one before, starting from `lower`. Without it, the
    n - 1 gaps share the probability. Ties become atoms. With `discrete`, only the observed values are drawn.

    >>> response = av.empirical([2.76, 1.83, 0.80, 1.45, 1.24], lower=0)
    """
    if discrete and lower is not None:
        raise AutovariateError("`lower` is where interpolation starts, so it cannot go with discrete=True.")
    if weights is None and (counted := counts_in(data, discrete=discrete)):
        if discrete:
            return table(list(map(str, counted[0])) if classes_of(counted[0]) else counted[0], counted[1], name=name)
        if classes_of(counted[0]):
            raise AutovariateError("These are counts of classes. Give them to histogram().")
        data, weights = counted
        if weights.dtype.kind in "iu" and weights.min() >= 0 and weights.sum() <= _MAX_REPEATS:
            data, weights = np.repeat(numbers_of(data, "data"), weights), None  # the observations themselves
    if discrete:
        return _table(data, weights, name, "data")
    points, masses = _sorted(numbers_of(data, "data"), weights, "weights")
    count = points.size
    if weights is not None:
        masses = _evened_over_ties(points, masses)
    if lower is not None:
        [start] = numbers_of([lower], "lower end")
        if start > points[0]:
            raise InvalidDistribution(f"The lower end, {start:g}, is above the least observation, {points[0]:g}.")
        points = np.r_[start, points]
    elif count < 2:
        raise InvalidDistribution("Interpolation needs two observations, or one and `lower`. Or set discrete=True.")
    else:
        masses = masses[:-1] + masses[1:]
    return Empirical(_within_range(points), masses, name, count=count)


@np.errstate(all="ignore")
def histogram(edges: Any, counts: Any = None, *, name: str | None = None) -> Histogram:
    """Uniform within each bin, and each bin in proportion to its count. There is one more edge than counts.

    A pandas Series of counts by interval, from `value_counts(bins=)` or `cut`, serves for both.

    >>> repairs = av.histogram([0.25, 0.5, 1, 1.5, 2], [31, 10, 25, 34])
    """
    if counts is None:
        edges, counts = bins_in(edges)
    points, masses = numbers_of(edges, "edges"), weights_of(counts, "counts")
    if points.size != masses.size + 1:
        hint = " np.histogram returns the counts first; give the edges first." * (masses.size == points.size + 1)
        raise AutovariateError(f"{masses.size} counts need {masses.size + 1} edges, not {points.size}.{hint}")
    for i in np.flatnonzero(points[1:] <= points[:-1]):
        raise InvalidDistribution(f"The edges must increase, but {points[i + 1]:g} follows {points[i]:g}.")
    first, last = np.flatnonzero(masses)[[0, -1]]
    return Histogram(_within_range(points[first : last + 2]), masses[first : last + 1], name)


def numbers_of(given: Any, role: str) -> NDArray[np.float64]:
    """A fresh array of finite floats."""
    array = _flat(given, role)
    if array.dtype.kind not in "biuf":
        array = np.array([_constant(item, role, i) for i, item in enumerate(array.tolist())], dtype=object)
    floats = array.astype(float) + 0.0
    for i in np.flatnonzero(~np.isfinite(floats)):
        hint = " Leave out missing values first, with .dropna()." * hasattr(given, "dropna")
        raise InvalidDistribution(f"Item {i + 1} of the {role} is {floats[i]}; each must be a finite number.{hint}")
    for i in np.flatnonzero(np.abs(floats) >= WHOLE_LIMIT) if array.dtype.kind != "f" else ():
        if int(floats[i]) != int(array[i]):
            raise InvalidDistribution(f"Item {i + 1} of the {role}, {array[i]}, is too long to be exact in a double.")
    return floats


def weights_of(given: Any, role: str) -> Weights:
    array = _flat(given, role)
    if array.dtype.kind in "biuf":
        array = array.astype(float)
        faulty = ~np.isfinite(array) | (array < 0)
    else:
        array = np.array([_constant(item, role, i) for i, item in enumerate(array.tolist())], dtype=object)
        faulty = array < 0
    for i in np.flatnonzero(faulty):
        raise InvalidDistribution(f"Item {i + 1} of the {role} is {array[i]}; each must be finite and not negative.")
    if not array.any():
        raise InvalidDistribution(f"The {role} are all zero.")
    if array.dtype == object:
        return whole_numbers(array)
    for scale in (10.0**digits for digits in range(16)):
        if array.max() >= WHOLE_LIMIT / scale / array.size / 2:
            break
        if ((whole := np.rint(array * scale)) / scale == array).all():
            return whole
    if array.size <= MAX_FRACTIONS:
        return whole_numbers(Fraction(repr(weight)) for weight in array.tolist())
    return array / array.max()


def whole_numbers(fractions: Iterable[Fraction]) -> Weights:
    fractions = list(fractions)
    scale = math.lcm(*{fraction.denominator for fraction in fractions})
    return np.array([fraction.numerator * (scale // fraction.denominator) for fraction in fractions], dtype=object)


def _flat(given: Any, role: str) -> NDArray[Any]:
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise AutovariateError(f"Give the {role} as a list or an array of numbers, not {type(given).__name__}.")
    if np.ma.is_masked(given):
        raise AutovariateError(f"Some of the {role} are masked. Leave them out first, with .compressed().")
    items = given if hasattr(given, "__array__") else list(given)
    try:
        array = np.asarray(items)
    except ValueError:
        raise AutovariateError(f"The {role} must be one flat list of numbers.") from None
    if array.dtype.kind == "U" and isinstance(items, list):
        array = np.array(items, dtype=object)  # or numbers among text would turn into text
    if array.ndim != 1 and not (array.ndim == 2 and array.shape[1] == 1):
        raise AutovariateError(f"The {role} must be one flat list of numbers, not an array of shape {array.shape}.")
    if array.dtype.kind in "mM":
        hint = ", as with .dt.total_seconds()" * (array.dtype.kind == "m" and hasattr(given, "dt"))
        raise AutovariateError(f"The {role} are dates or durations. Convert them to numbers in one unit{hint}.")
    if not array.size:
        raise AutovariateError(f"The {role} are empty.")
    if array.dtype.kind == "f" and array.dtype.itemsize < 8:
        array = array.astype(str).astype(float)  # a float32 0.7 means 0.7
    return array.ravel()


def _constant(item: Any, role: str, index: int) -> Fraction:
    place = f"item {index + 1} of the {role}"
    expr = expression_of(item, place)
    number = None if expr.free_symbols or not isinstance(expr, sp.Expr) else number_at(expr, {}, place.capitalize())
    if number is None or abs(number) > np.finfo(float).max:
        raise InvalidDistribution(f"{place.capitalize()}, {str(item)[:60]!r}, is not a finite number.")
    return Fraction(number.p, number.q)


def _sorted(points: NDArray[np.float64], weights: Any, role: str) -> tuple[NDArray[np.float64], Weights]:
    """In order, without the points of weight zero."""
    if weights is None:
        return np.sort(points), np.ones(points.size)
    masses = weights_of(weights, role)
    if masses.size != points.size:
        raise AutovariateError(f"There are {points.size} values, but {masses.size} {role}.")
    order = np.argsort(points, kind="stable")
    order = order[masses[order] > 0]
    return points[order], masses[order]


def _evened_over_ties(points: NDArray[np.float64], masses: Weights) -> Weights:
    """Tied observations get their mean weight, so that the order they came in does not matter."""
    _, starts, sizes = np.unique(points, return_index=True, return_counts=True)
    if starts.size == points.size:
        return masses
    totals = np.add.reduceat(masses, starts)
    return np.repeat((totals / totals.max()).astype(float) / sizes, sizes)


def _within_range(points: NDArray[np.float64]) -> NDArray[np.float64]:
    if not math.isfinite(float(points[-1]) - float(points[0])):
        raise InvalidDistribution("The range of the values is too wide for a double.")
    return points
