"""Opening a data file, however it was saved: text or workbook, in columns or along rows."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.reading.columns import DataFile, Floats
from autovariate.model.reading.csv_numbers import decimal_marks, is_missing, is_number
from autovariate.model.reading.decoding import lines_of, rewindable
from autovariate.model.reading.layout import Layout, is_position, layout_of, places_of
from autovariate.model.reading.quantities import Marks, kind_of
from autovariate.model.reading.rows import Remarks, Row, Sheet, head_of, is_comment
from autovariate.model.reading.text_rows import text_sheet
from autovariate.model.reading.workbooks import workbook_sheets

_MAX_COLUMNS = 50_000


@contextmanager
def opened(
    path: str | os.PathLike[str],
    columns: list[str],
    remarks: Remarks,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    several: bool = False,
) -> Iterator[DataFile]:
    """The table that has these `columns`. `several` says that more than one is expected. Errors name the file."""
    check_decimal(decimal)
    name = os.path.expanduser(path)
    try:
        with rewindable(name) as file:
            is_workbook = file.read(4) in (b"PK\x03\x04", b"PK\x05\x06")
            file.seek(0)
            if is_workbook:
                table = _best_sheet(workbook_sheets(file, decimal), sheet, columns, remarks)
            elif sheet is not None:
                raise AutovariateError("--sheet goes with a workbook, and this is a text file.")
            else:
                table = text_sheet(lines_of(file), decimal, several, remarks)
            yield _laid_out(table, columns, decimal, several, remarks)
    except AutovariateError as error:
        raise type(error)(f"{'standard input' if name == '-' else name}: {error}") from None


def check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise AutovariateError(f"The decimal mark is '.' or ',', not {decimal!r}.")


def _best_sheet(sheets: list[Sheet], wanted: str | None, columns: list[str], remarks: Remarks) -> Sheet:
    names = [sheet.name for sheet in sheets]
    if wanted is not None:
        places = places_of(wanted, names) or [i for i in range(len(names)) if str(i + 1) == wanted]
        if not places:
            raise AutovariateError(f"there is no sheet {wanted!r}; it has {names[:30]}.{suggestion(wanted, names)}")
        return sheets[places[0]]

    def promise(sheet: Sheet) -> tuple[bool, int]:
        head = list(islice(sheet.rows, 100))
        sheet.rows = chain(head, sheet.rows)
        named = all(is_position(name) or any(places_of(name, row) for _, row in head) for name in columns)
        return named and bool(head), min(3, sum(any(map(kind_of, row[:200])) for _, row in head))

    promises = [promise(sheet) for sheet in sheets[:30]]
    best = promises.index(max(promises))
    if others := [names[i] for i, (named, rows) in enumerate(promises) if i != best and named and rows]:
        remarks.say(f"Other sheets have numbers too: {', '.join(map(repr, others))}. Choose one with --sheet.")
    return sheets[best]


def _laid_out(sheet: Sheet, columns: list[str], decimal: str | None, several: bool, remarks: Remarks) -> DataFile:
    head = head_of(sheet.rows)
    beyond = list(islice(sheet.rows, 1))
    sheet.rows = chain(beyond, sheet.rows)
    if not beyond and (turned := _turned(head, columns, several, remarks)):
        sheet.rows = iter(turned)
        head = head_of(sheet.rows)
        layout = Layout(None, 0, head) if kind_of(head[0][1][0]) else Layout(head.pop(0)[1], 0, head)
    elif (widest := max((len(row) for _, row in head), default=0)) > _MAX_COLUMNS:
        raise AutovariateError(f"a row has {widest:,} cells, and a table may have {_MAX_COLUMNS:,} columns.")
    else:
        layout = layout_of(head, columns, remarks)
    sheet.rows = chain(head, sheet.rows)
    if sheet.delimiter == " " and not all(map(is_position, columns)):
        layout.check_every_column_headed()
    # Files with semicolons come from places where 1.234 is often a thousand and more.
    marks = decimal_marks(cell for _, row in head for cell in row[:200]) or (set() if sheet.delimiter == ";" else {"."})
    return DataFile(sheet, layout, Marks(decimal, marks.pop() if len(marks) == 1 else None), remarks)


def _turned(head: list[Row], columns: list[str], several: bool, remarks: Remarks) -> list[Row]:
    """Data that run along the rows, as rows of data; nothing for an ordinary table."""
    rows = [(line, row) for line, row in head if not is_comment(row)]
    if not rows:
        return []

    def all_values(cells: list[str]) -> bool:
        return all(kind_of(cell) or is_missing(cell) for cell in cells[:1000])

    widths = [len(row) for _, row in rows]
    titled = not any(map(kind_of, rows[0][1][:1000])) and len(rows[0][1]) == 1
    block = rows[titled:]
    if not columns and not several and block and all(all_values(row) for _, row in block):
        one_row = len(block) == 1 and len(block[0][1]) > 2 and is_number(block[0][1][0])
        # R's write() and textbooks fill lines of equal length, and leave the last one short.
        wrapped = len(block) > 1 and len(set(widths[titled:-1])) == 1 and 2 < widths[titled] > widths[-1] and not titled
        if wrapped:
            remarks.say("The last line is short, so all the numbers are read as one list. Or choose a --column.")
        if one_row or wrapped:
            return [(line, [cell]) for line, row in block for cell in row]
    names = [row[0] for _, row in rows]
    sideways = len(set(widths)) == 1 and widths[0] > 2 and all(all_values(row[1:]) for _, row in rows)
    asked = all(places_of(column, names) for column in columns) and (columns or len(rows) == 1 + several)
    if sideways and asked and not any(map(kind_of, names)):
        return [(rows[0][0], list(cells)) for cells in zip(*(row for _, row in rows), strict=True)]
    return []


def read_column(path: str | os.PathLike[str], column: str | int | None = None, *, decimal: str | None = None) -> Floats:
    """The numbers under the heading `column`, or at that position from 1; by default, the only column of numbers.

    `decimal` is "." or ",", for a file that leaves it open. Each row left out is named in a warning.
    """
    remarks = Remarks()
    with opened(path, [] if column is None else [str(column)], remarks, decimal=decimal) as file:
        numbers, _ = file.observations(file.chosen(None, False)[0] if column is None else file.index_of(str(column)))
    for sentence in remarks.sentences():
        warnings.warn(sentence, stacklevel=2)
    return numbers
