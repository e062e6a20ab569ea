"""What --data and --curve name, as a distribution or its points, with an account of how it was read."""

import os
import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.model.data import DataModel, empirical, histogram, labelled_table, numbers_of, table
from autovariate.model.outcomes import is_constant
from autovariate.model.reading.choosing import curve_columns, remark_on_neighbours
from autovariate.model.reading.classes import bins_of, read_classes, whole_numbers_of
from autovariate.model.reading.columns import Columns, DataFile, Floats
from autovariate.model.reading.csv_data import check_decimal, opened
from autovariate.model.reading.csv_numbers import is_missing, is_number, read_numbers, tidy
from autovariate.model.reading.layout import is_status
from autovariate.model.reading.lists import typed_items
from autovariate.model.reading.quantities import Kind, Marks, has_one_unit, kind_of
from autovariate.model.reading.rows import Remarks

_FRACTION = re.compile(r"[0-9]{1,18} ?/ ?[1-9][0-9]{0,17}")
_FORM_WORDS = {"cdf": r"cdf|cum.*|percentile", "hazard": r"hazard.*|failure rate"}


@dataclass(frozen=True)
class Options:
    column: str | None = None
    weights: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    lower: float | None = None
    discrete: bool = False


@dataclass(frozen=True)
class Account:
    read: str  # which rows of which columns; empty for typed data
    remarks: list[str]
    chose: bool = False  # whether the column was picked from several


def read_data(given: str, options: Options) -> tuple[DataModel, Account]:
    """`given` is the name of a file, or a list."""
    remarks = Remarks()
    if _is_list(given, options):
        model = _typed(given, options, remarks)
        return model, Account("", [re.sub(r"\bline(s? \d)", r"item\1", text) for text in remarks.sentences()])
    names = [name for name in (options.column, options.weights) if name is not None]
    several = options.weights is not None
    with opened(given, names, remarks, decimal=options.decimal, sheet=options.sheet, several=several) as file:
        weights = None if options.weights is None else file.index_of(options.weights)
        values = file.chosen(weights, options.discrete) if options.column is None else [file.index_of(options.column)]
        if weights in values:
            raise AutovariateError("--column and --weights name the same column.")
        model, columns = _law(file, values, weights, options)
        indexes = values if weights is None else [*values, weights]
        filled = sum(bool(file.layout.cells(i)) for i in range(min(file.layout.width, 50)))
        chose = options.column is None and filled > len(indexes)
        return model, _account(given, file, indexes, columns, chose)


def read_curve(given: str, options: Options, form: str | None, binned: bool) -> tuple[Floats, Floats, Account]:
    """The points and heights. If `binned`, the last point needs no height."""
    remarks = Remarks()
    names = [] if options.column is None else [name.strip() for name in options.column.split(",", 1)]
    with opened(given, names, remarks, decimal=options.decimal, sheet=options.sheet, several=True) as file:
        named = [file.index_of(name) for name in names]
        indexes = named if len(named) == 2 else curve_columns(file.layout, named[0] if named else None)
        if indexes[0] == indexes[1]:
            raise AutovariateError("--column names the same column twice.")
        for index in indexes if not names else ():
            file.layout.check_heading(index)
        columns = file.columns(indexes, open_ended=binned)
        x, y = columns.numbers(0), columns.numbers(1)
        for other, pattern in _FORM_WORDS.items() if form is None else ():
            if re.fullmatch(pattern, file.layout.heading(indexes[1]), re.IGNORECASE):
                raise AutovariateError(
                    f"column {file.layout.name(indexes[1])} may be no density. Give --form {other}, or --form pdf."
                )
        return x, y, _account(given, file, indexes, columns, len(named) < 2 < len(file.layout.kinds))


def _account(path: str, file: DataFile, indexes: list[int], columns: Columns, chose: bool) -> Account:
    source = "standard input" if path == "-" else os.path.basename(path).encode(errors="replace").decode()
    return Account(f"Read {file.account(indexes, columns)} from {source}.", file.remarks.sentences(), chose)


def _law(file: DataFile, values: list[int], weights: int | None, options: Options) -> tuple[DataModel, Columns]:
    first = file.layout.cells(values[0])
    kind = Kind.CLASS if len(values) == 2 else file.layout.kinds.get(values[0])
    labelled = _are_labels(first) and (options.discrete or weights is not None) and kind is not Kind.CLASS
    if weights is None and not labelled and kind is not Kind.CLASS:
        numbers, columns = file.observations(values[0])
        return empirical(numbers, options.lower, discrete=options.discrete), columns
    remark_on_neighbours(file.layout, values[0], weights is not None, file.remarks)
    columns = file.columns(values if weights is None else [*values, weights], labelled)
    if labelled and weights is None and options.column is None:
        role = "the heading" if file.layout.header else "a label, not as a heading"
        file.remarks.say(f"The first row is read as {role}.")
    masses = None if weights is None else _weights(columns, file.layout.heading(weights), labelled)
    return _weighted(columns, len(values), kind is Kind.CLASS, labelled, masses, options), columns


def _are_labels(cells: list[str]) -> bool:
    """Whether the cells are words, and not measurements of which many failed."""
    if has_one_unit(cells):
        return False
    values = [cell for cell in cells if kind_of(cell)]
    if values and (any(map(is_status, cells)) or any(re.search(r"\d[.,:]\d", cell) for cell in values)):
        return False
    return 2 * len(values) <= len(cells)


def _weighted(columns: Columns, ends: int, classes: bool, labelled: bool, masses: Any, options: Options) -> DataModel:
    if labelled:
        if options.lower is not None:
            raise AutovariateError("the values are labels, so --lower cannot go with them.")
        model = labelled_table(columns.cells[0], masses)
        for number in islice(filter(is_number, model.labels), 1):
            columns.remarks.say(f"The values are read as labels, even {number!r}, since most are words.")
        return model
    if not classes:
        return empirical(columns.numbers(0), options.lower, weights=masses, discrete=options.discrete)

    def read(numerals: list[str], lines: list[int]) -> Floats:
        return read_numbers(numerals, lines, columns.marks.named, columns.marks.likely)

    if ends == 2:
        low, high = columns.numbers(0), columns.numbers(1)
        for i in np.flatnonzero(low > high).tolist():
            raise AutovariateError(f"line {columns.lines[i]}: the class ends before it starts.")
        columns.remarks.say("The first two columns are read as the ends of classes.")
    else:
        low, high = read_classes(columns.cells[0], columns.lines, options.lower, read)
    shares = np.ones(low.size) if masses is None else np.array(masses, dtype=float)
    if options.discrete:
        return table(*whole_numbers_of(low, high, shares))
    return histogram(*bins_of(low, high, shares, columns.remarks))


def _weights(columns: Columns, heading: str, labelled: bool) -> Any:
    """The last of the columns, whose totals are dropped from them all."""
    cells = columns.cells[-1]
    fractions = any(_FRACTION.fullmatch(cell) for cell in cells if "/" in cell)
    if fractions:
        for line, cell in zip(columns.lines, cells, strict=True):
            if not (_FRACTION.fullmatch(cell) or re.fullmatch(r"[0-9]{0,18}\.?[0-9]{1,18}", cell)):
                raise AutovariateError(f"line {line}: {cell[:60]!r} is not a number or a fraction such as 1/3.")
        numbers = np.array([float(Fraction(cell.replace(" ", ""))) for cell in cells])
    else:
        numbers = columns.numbers(-1, Remarks())  # the unit of a weight does not matter
    columns.labels = {i: label for i, label in columns.labels.items() if label and labelled}
    numbers = columns.without_summaries(numbers, observations=False)
    for i in np.flatnonzero(numbers < 0).tolist():
        raise AutovariateError(f"line {columns.lines[i]}: the weight {columns.cells[-1][i]!r} is negative.")
    weights = [Fraction(cell.replace(" ", "")) for cell in columns.cells[-1]] if fractions else numbers
    if re.match(r"(?i)cum|cdf", heading) and (np.diff(numbers) >= 0).all():
        columns.remarks.say(f"Column {heading!r} is read as running totals.")
        return np.diff([0, *(Fraction(str(weight)) for weight in weights)])
    in_percent = tidy(cells[0]).endswith("%")
    total = sum(numbers.tolist())
    if (in_percent or (numbers.max() < 1 and re.match(r"(?i)prob|p$|p\(|$", heading))) and abs(total - 1) > 0.005:
        shown = f"{100 * total:.6g}%" if in_percent else f"{total:.6g}"
        columns.remarks.say(f"The weights add up to {shown}, and are scaled to make a whole.")
    return weights


def _is_list(given: str, options: Options) -> bool:
    if given == "-" or os.path.exists(os.path.expanduser(given)):
        return False
    if re.search(r"\.[A-Za-z]\w{1,6}$|^[~/]|\\|[^\W\d]/[^\W\d]\w\w", given):  # a file that is not there
        return False
    if options.column is None and (options.discrete or options.weights) and re.search("[,;]", given):
        return True
    items = re.findall(r"[^\s,;\[\]()]+", given)
    numerals = sum(bool(re.match(r"[-+−.$€£]?\.?\d", item)) for item in items)
    return is_number(given) or (len(items) > 1 and 2 * numerals >= len(items))


def _typed(given: str, options: Options, remarks: Remarks) -> DataModel:
    check_decimal(options.decimal)
    for flag in (flag for flag, value in (("--column", options.column), ("--sheet", options.sheet)) if value):
        raise AutovariateError(f"{flag} goes with a file, and there is no file {given[:60]!r}.")
    try:
        cells = [typed_items(given)] + ([] if options.weights is None else [typed_items(options.weights)])
        if len(cells[0]) != len(cells[-1]):
            raise AutovariateError(f"there are {len(cells[0])} values, but --weights lists {len(cells[-1])}.")
        if not cells[0]:
            raise AutovariateError("the list is empty.")
        kinds = [kind_of(cell) for cell in cells[0]]
        # A constant such as 1/3 or pi is a number here, as it is in Python.
        constants = [cell for cell, kind in zip(cells[0], kinds, strict=True) if not kind and not is_missing(cell)]
        numeric = all(map(is_constant, constants))
        labelled = not numeric and (options.discrete or len(cells) > 1) and _are_labels(cells[0])
        if numeric:
            values = dict(zip(constants, numbers_of(constants, "data").tolist(), strict=True)) if constants else {}
            cells[0] = [f"{values[cell]:.17e}" if cell in values else cell for cell in cells[0]]
        gaps = [i for i, cell in enumerate(cells[0], 1) if is_missing(cell, labelled)]
        remarks.leave_out("missing value(s)", gaps)
        places = [i for i in range(1, len(cells[0]) + 1) if i not in gaps]
        if not places:
            raise AutovariateError("the list has no numbers.")
        marks = Marks(options.decimal, None if ";" in given and "," in given else ".")
        columns = Columns([[column[i - 1] for i in places] for column in cells], places, marks, remarks)
        masses = _weights(columns, "", False) if len(cells) > 1 else None
        return _weighted(columns, 1, Kind.CLASS in kinds, labelled, masses, options)
    except AutovariateError as error:
        raise type(error)("In --data, " + re.sub(r"\bline (\d)", r"item \1", str(error))) from None
