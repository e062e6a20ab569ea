"""One column of observations from a CSV file, however it was saved."""

import csv
import io
import os
import re
import unicodedata
import warnings
from array import array
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.reading.csv_numbers import decimal_marks, is_number, read_numbers, tidy
from autovariate.model.reading.decoding import read_text

Row = tuple[int, list[str]]  # a line number, and the cells

_HEAD = 500  # rows read to work out the layout
_NO_DELIMITER = "\x1f"
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "<na>"})
# A first value gone wrong, which must not pass for a heading.
_SPOILED = re.compile(
    r"\W{0,2}\d[\w.,:]*\s?\S{0,3}|[a-z.]+ \d+[.,]\d+|(about|approx|ca|over|under)\.? ?\d+|[+-]?inf(inity)?|#.+[!?]",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(grand |sub-?)?(totals?|sum|summe|gesamt|mean|average|avg|median)\s*:?", re.IGNORECASE)


@dataclass(frozen=True)
class _Layout:
    column: int
    header: list[str] | None
    first_line: int
    width: int


def read_column(
    path: str | os.PathLike[str], column: str | int | None = None, *, decimal: str | None = None
) -> NDArray[np.float64]:
    """The numbers under the heading `column`, or at that position from 1; by default, the only column of numbers.

    `decimal` is "." or ",", for a file that leaves it open. Missing values are left out, with a warning.
    """
    if decimal not in (None, ".", ","):
        raise AutovariateError(f"The decimal mark is '.' or ',', not {decimal!r}.")
    file = Path(os.path.expanduser(path))
    if file.suffix.lower() in (".xlsx", ".xls", ".xlsm", ".ods", ".numbers"):
        raise AutovariateError(f"{file} is a workbook. Save the sheet as CSV.")
    text = read_text(file)
    try:
        return _read(text, None if column is None else str(column), decimal)
    except AutovariateError as error:
        raise AutovariateError(f"{file}: {error}") from None


def _read(text: str, column: str | None, decimal: str | None) -> NDArray[np.float64]:
    if "\0" in text.rstrip("\0"):
        raise AutovariateError("this is not a text file. Save the data as CSV.")
    text = text.rstrip("\0")
    if text.startswith("```"):  # pasted from Markdown
        text = re.sub(r"(?m)^```.*$", "", text)
    if declared := re.match(r'"?sep=(.)"?[;,]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _delimiter_of(text, decimal)
    head = list(islice(_rows(text, delimiter), _HEAD))
    lines: Sequence[int]
    if column is None and len(head) == 1 and len(head[0][1]) > 2 and is_number(head[0][1][0]):  # a row of numbers
        cells, lines = [cell.strip() for cell in head[0][1]], [head[0][0]] * len(head[0][1])
    else:
        cells, lines = _cells(_rows(text, delimiter), _layout_of(head, column))
    # Files with semicolons come from places where 1.234 is often a thousand and more.
    marks = decimal_marks(cell for _, row in head for cell in row) or (set() if delimiter == ";" else {"."})
    return read_numbers(cells, lines, decimal, marks.pop() if len(marks) == 1 else None)


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    """Rows that are not blank, without their trailing empty cells."""
    source = io.StringIO(text)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and source.tell() == len(text) and text.count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            while row and not row[-1].strip():
                row.pop()
            if row:
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise AutovariateError(f"line {line} is not valid CSV: {error}.") from None


def _delimiter_of(text: str, decimal: str | None) -> str:
    lines = text[: 1 << 20].split("\n")
    sample = "\n".join(islice((line for line in lines if line.strip() and not line.startswith("# ")), _HEAD))
    for delimiter in "\t;|, ":
        try:
            rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        data = [row for row in rows if any(map(is_number, row))]
        if 2 * sum(len(row) > 1 for row in data) <= len(data) or 4 * len(data) < len(rows) - 20:
            continue
        titles = rows[: rows.index(data[0])]
        heading = titles[-1] if titles else []
        if delimiter == "," and all(is_number(",".join(row)) for row in data):
            # Whole numbers either side of one comma: two columns, or one with decimal commas.
            if decimal == "," or (len(heading) == 1 and not _counts_rows([row[0] for row in data])):
                return _NO_DELIMITER
            if len(heading) < 2 and decimal is None:
                raise AutovariateError(
                    f"{','.join(data[0])!r} is ambiguous: it may be one number or two columns. "
                    "Add a header row, or name the decimal mark, as --decimal , or --decimal ."
                )
        if delimiter == " " and all(is_number(" ".join(row)) for row in data):
            # Likewise, a space before three digits may separate thousands or columns.
            if {len(row) for row in data} == {len(heading)}:
                return delimiter
            if not heading and decimal is None and min(map(len, data)) > 1:
                raise AutovariateError(
                    f"{' '.join(data[0])!r} is ambiguous: it may be one number or two columns. Add a header row."
                )
            return _NO_DELIMITER
        if delimiter != " " or len(heading) == len(data[0]) or all(map(is_number, filter(None, data[0]))):
            return delimiter
    return _NO_DELIMITER


def _counts_rows(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.strip().isdecimal() and len(cell) < 20]
    return len(cells) == len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _key(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", tidy(heading)).casefold().lstrip("#").split())


def _is_comment(row: list[str]) -> bool:
    return bool(re.match(r"#(?![A-Z/0]+[!?]?$|#|\d)", row[0])) and (len(row) == 1 or row[0].startswith("# "))


def _layout_of(head: list[Row], column: str | None) -> _Layout:
    data = [(line, row) for line, row in head if any(map(is_number, row)) and not _is_comment(row)]
    if not data:
        shown = f" The last row read is {' | '.join(head[-1][1])[:60]!r}." if head else " It is empty."
        raise AutovariateError(f"no column holds plain numbers.{shown}")
    width = Counter(len(row) for _, row in data).most_common(1)[0][0]
    if column is not None and not (column.strip().isdecimal() and len(column) < 4):
        return _named_layout(head, column, width, data[0][0])
    tally = Counter(i for _, row in data for i, cell in enumerate(row) if is_number(cell))
    filled = Counter(i for _, row in data for i, cell in enumerate(row) if tidy(cell).lower() not in _MISSING)
    numeric = sorted(i for i, count in tally.items() if 2 * count > filled[i] and (i < width or count > 1))
    start = next((line for line, row in data if any(is_number(row[i]) for i in numeric if i < len(row))), data[0][0])
    above = [(line, row) for line, row in head if line < start and not _is_missing(row)]
    header_line, header = next(((line, row) for line, row in above[::-1] if len(row) >= width), (0, None))
    if column is None and header and len(numeric) > 1 and not header[0].strip():
        numeric = [i for i in numeric if i]  # row numbers, as pandas and R write them
    if column is None and len(numeric) != 1:
        names = [repr(header[i].strip()) if header and i < len(header) else str(i + 1) for i in numeric or tally]
        raise AutovariateError(f"choose a column with --column; those with numbers are {', '.join(names[:30])}.")
    index = numeric[0] if column is None else int(column) - 1
    if not 0 <= index < max(len(row) for _, row in data):
        raise AutovariateError(f"there is no column {column}: they run from 1 to {width}.")
    if column is None and width > 1 and _counts_rows([row[index] for _, row in data if index < len(row)]):
        raise AutovariateError(f"only column {index + 1} holds plain numbers, and it seems to number the rows.")
    if header and index < len(header) and _SPOILED.fullmatch(tidy(header[index])):
        raise AutovariateError(
            f"line {header_line}: {header[index]!r} is not a number. If it is a heading, name it with --column."
        )
    first_line = header_line + 1 if header else next(line for line, row in head if line >= start or _is_missing(row))
    return _Layout(index, header, first_line, max(width, len(header or ())))


def _named_layout(head: list[Row], column: str, width: int, first_data_line: int) -> _Layout:
    found = [(line, row) for line, row in head if _key(column) in map(_key, row)]
    if not found:
        titles = [row for line, row in head if line < first_data_line] or [head[0][1]]
        names = [cell.strip() for cell in max(titles[::-1], key=len)][:30]
        raise AutovariateError(f"there is no column {column!r}; it has {names}.{suggestion(column, names)}")
    line, header = next((pair for pair in found if len(pair[1]) >= width), found[0])  # a title may repeat the name
    places = [i for i, cell in enumerate(header) if cell.strip() == column]
    places = places or [i for i, cell in enumerate(header) if _key(cell) == _key(column)]
    if len(places) > 1:
        positions = " or ".join(str(i + 1) for i in places)
        raise AutovariateError(f"several columns are named {column!r}. Choose one by its position, {positions}.")
    return _Layout(places[0], header, line + 1, len(header))


def _is_missing(row: list[str]) -> bool:
    return all(tidy(cell).lower() in _MISSING for cell in row)


def _cells(rows: Iterator[Row], layout: _Layout) -> tuple[list[str], "array[int]"]:
    cells: list[str] = []
    lines, missing, last_rows = array("q"), [], deque[Row](maxlen=5)
    index, width = layout.column, layout.width
    for line, row in rows:
        if line < layout.first_line or row == layout.header or (row[0][:1] == "#" and _is_comment(row)):
            continue
        if len(row) > width and (layout.header or is_number(row[-1])):
            raise AutovariateError(
                f"line {line} has {len(row)} cells where {width} are expected. A comma in a number may be the cause."
            )
        cell = row[index].strip() if index < len(row) else ""
        if cell[-1:].isdigit() or tidy(cell).lower() not in _MISSING:
            cells.append(cell)
            lines.append(line)
            last_rows.append((line, row))
        else:
            missing.append(line)
    if not cells:
        raise AutovariateError("the column has no numbers.")
    for line, row in last_rows:
        for label in (cell for cell in row if _SUMMARY.fullmatch(cell.strip())):
            raise AutovariateError(f"line {line} is labelled {label.strip()!r}, so it is no observation. Remove it.")
    if gaps := [line for line in missing if line < lines[-1]]:
        warnings.warn(f"Left out {len(gaps):,} missing value(s), the first on line {gaps[0]}.", stacklevel=4)
    return cells, lines
