"""The cells of chosen columns, gathered in one pass over a file, without the rows that are no data."""

from array import array
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, islice

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.model.reading.choosing import remark_on_first_row, remark_on_neighbours, value_columns
from autovariate.model.reading.csv_numbers import is_missing, is_number
from autovariate.model.reading.layout import Layout, is_position, places_of
from autovariate.model.reading.quantities import Marks, kind_of, read_quantities
from autovariate.model.reading.rows import Remarks, Row, Sheet, counted, is_comment
from autovariate.model.reading.summaries import (
    SUMMARIES,
    is_plain_summary,
    may_hold_summary,
    summary_rows,
    summary_word,
)

Floats = NDArray[np.float64]

_BATCH = 512  # rows


@dataclass
class Columns:
    """The cells of the chosen columns, row by row, without the rows where one is missing."""

    cells: list[list[str]]
    lines: Sequence[int]
    marks: Marks
    remarks: Remarks
    labels: dict[int, str] = field(default_factory=dict)  # of the rows that may be totals

    def numbers(self, column: int, remarks: Remarks | None = None) -> Floats:
        return read_quantities(self.cells[column], self.lines, self.marks, remarks or self.remarks)

    def without_summaries(self, numbers: Floats, observations: bool) -> Floats:
        """Drops the rows that `numbers`, one of the columns, show to be totals. Returns the rest of `numbers`."""
        if places := set(summary_rows(numbers, self.labels, self.lines, observations, self.remarks)):
            self.cells = [[cell for i, cell in enumerate(cells) if i not in places] for cells in self.cells]
            self.lines = array("q", (line for i, line in enumerate(self.lines) if i not in places))
            return np.delete(numbers, sorted(places))
        return numbers


@dataclass
class DataFile:
    """An open table whose layout is known. Its rows can be read once."""

    sheet: Sheet
    layout: Layout
    marks: Marks
    remarks: Remarks
    captions: dict[int, str] = field(default_factory=dict)  # such as Total, alone on the line above its value

    def columns(self, indexes: list[int], labelled: bool = False, open_ended: bool = False) -> Columns:
        """If `labelled`, the first column holds labels. If `open_ended`, the last cell of the last may be empty."""
        found = Columns([[] for _ in indexes], lines := array("q"), self.marks, self.remarks)
        label_columns = self._label_columns(indexes, labelled)
        last: list[str] = []
        for batch in self._batches():
            picked = [[row[i].strip() if i < len(row) else "" for _, row in batch] for i in indexes]
            omitted: set[int] = set()
            for index, cells in zip(indexes, picked, strict=True):
                self._omit(index, cells, batch, labelled and index == indexes[0], omitted)
            if batch:
                last, last_line = [cells[-1] for cells in picked], batch[-1][0]
            if omitted:
                batch = [row for k, row in enumerate(batch) if k not in omitted]
                picked = [[cell for k, cell in enumerate(cells) if k not in omitted] for cells in picked]
            searched = label_columns[:2] if lines and len(batch) > _BATCH - 20 else label_columns
            found.labels.update((len(lines) + k, label) for k, label in _summary_labels(batch, searched))
            lines.extend([line for line, _ in batch])
            for cells, more in zip(found.cells, picked, strict=True):
                cells.extend(more)
        if not lines:
            hint = " If it holds formulas, open the workbook and save it again." * (self.sheet.delimiter is None)
            raise AutovariateError(f"the column has no numbers.{hint}")
        for line, label in self.captions.items():
            if (k := bisect(lines, line)) < len(lines) and lines[k] == line + 1:
                found.labels[k] = label
        if open_ended and last and kind_of(last[0]) and is_missing(last[1]):
            self.remarks.left_out[self._missing(indexes[1])].remove(last_line)
            lines.append(last_line)
            found.cells[0].append(last[0])
        return found

    def _label_columns(self, indexes: list[int], labelled: bool) -> list[int]:
        """The columns that are filled in most rows, since notes beside the table label nothing."""
        layout = self.layout
        others = [i for i in range(min(layout.width, 50)) if i not in indexes[labelled:]]
        return [i for i in others if 2 * len(layout.cells(i)) > len(layout.body)] + [
            i for i in others if i < indexes[0] and 2 * len(layout.cells(i)) <= len(layout.body)
        ]

    def _batches(self) -> Iterator[list[Row]]:
        header, first_line = self.layout.header, self.layout.body[0][0]
        width = len(header) if header else self.layout.width
        rows = dropwhile(lambda row: row[0] < first_line, self.sheet.rows)
        while batch := list(islice(rows, _BATCH)):
            odd = [(line, row) for line, row in batch if len(row) > width or row == header or row[0][:1] == "#"]
            skipped = {line for line, row in odd if row == header or is_comment(row)}
            self.remarks.leave_out("repeated header(s)", (line for line, row in odd if row == header))
            silenced = (line for line, row in odd if is_comment(row) and any(kind_of(c.lstrip("# ")) for c in row))
            self.remarks.leave_out("row(s) commented out", silenced)
            for line, row in odd if self.sheet.delimiter else ():
                if line not in skipped and len(row) > width and (header or is_number(row[-1])):
                    cause = "A space in a cell" if self.sheet.delimiter == " " else "A comma in a number"
                    raise AutovariateError(
                        f"line {line} has {len(row)} cells where {width} are expected. {cause} may be the cause."
                    )
            yield [row for row in batch if row[0] not in skipped] if skipped else batch

    def _missing(self, index: int) -> str:
        return f"missing value(s) of column {self.layout.name(index)}"

    def _omit(self, index: int, cells: list[str], batch: list[Row], labelled: bool, omitted: set[int]) -> None:
        """Adds to `omitted` the rows where this column is empty, or holds a word such as Total."""
        what = self._missing(index)
        for k in [k for k, cell in enumerate(cells) if not (cell[-1:].isdigit() and cell[0] <= "9")]:
            if k in omitted:
                continue
            if is_missing(cells[k], labelled):
                summary = any(map(is_plain_summary, batch[k][1][:1]))
                self.remarks.leave_out(SUMMARIES if summary else what, [batch[k][0]])
            elif not labelled and cells[k][0].isalpha() and is_plain_summary(cells[k]):
                self.remarks.leave_out(SUMMARIES, [batch[k][0]])
                if self.layout.width == 1 and not any(map(str.isdigit, cells[k])):
                    self.captions[batch[k][0]] = cells[k]
            else:
                continue
            omitted.add(k)

    def account(self, indexes: list[int], columns: Columns) -> str:
        """Such as "5 rows of column 'time', lines 2 to 6"."""
        names = " and ".join(map(self.layout.name, indexes))
        sheet = f" on sheet {self.sheet.name!r}" * bool(self.sheet.name)
        first, last = columns.lines[0], columns.lines[-1]
        span = f"line {first}" if first == last else f"lines {first} to {last}"
        return f"{counted(len(columns.lines), 'row(s)')} of column{'s' * (len(indexes) > 1)} {names}{sheet} ({span})"

    def observations(self, index: int) -> tuple[Floats, Columns]:
        remark_on_first_row(self.layout, index, self.remarks)
        remark_on_neighbours(self.layout, index, False, self.remarks)
        columns = self.columns([index])
        numbers = columns.without_summaries(columns.numbers(0), observations=True)
        codes = np.isin(numbers, (-99, -999, -9999, -99999, -999.9, -999.99))
        if codes.any() and (numbers[~codes] > -50).all():
            line, code = columns.lines[int(codes.argmax())], numbers[codes][0]
            self.remarks.say(f"{code:g} is read as a value, first on line {line}. If it means missing, write NA.")
        return numbers, columns

    def index_of(self, column: str) -> int:
        index = self.layout.index_of(column)
        if is_position(column):
            self.layout.check_heading(index)
            if places_of(column, self.layout.header or []):
                self.remarks.say(f"{column} is taken as a position, not as the heading {column!r}.")
        return index

    def chosen(self, weights: int | None, labels_allowed: bool) -> list[int]:
        indexes = value_columns(self.layout, weights, labels_allowed, self.remarks)
        self.layout.check_heading(indexes[0])
        return indexes


def _summary_labels(batch: list[Row], columns: list[int]) -> Iterator[tuple[int, str]]:
    """The rows with a word such as Total, and those with no label at all."""
    if not columns:
        return
    texts = [[row[i] if i < len(row) else "" for _, row in batch] for i in columns]
    suspect = [cells for cells in texts if may_hold_summary("\n".join(cells))]
    # A label on most of a long run of rows is a name.
    words = {cell for cells in suspect for cell, n in Counter(cells).items() if n <= _BATCH // 2 and summary_word(cell)}
    if words or "" in texts[0]:
        for k, cells in enumerate(zip(*texts, strict=True)):
            label = next((cell for cell in cells if cell in words), None) if words else None
            if label or not cells[0].strip():
                yield k, (label or "").strip()
