"""Where the table lies in its file: titles, the header, and what each column holds."""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.reading.csv_numbers import is_missing, is_number, tidy
from autovariate.model.reading.quantities import Kind, is_unit, kind_of
from autovariate.model.reading.rows import Remarks, Row, is_comment, usual_width

_TITLE_ROWS = 40  # a header is sought no further down, once numbers have been seen
# A first value gone wrong, which must not pass for a heading.
_SPOILED = re.compile(
    r"\W{0,2}\d[\w.,:]*\s?\S{0,3}|[a-z.]+ \d+[.,]\d+|(about|approx|ca|over|under)\.? ?\d+|[+-]?inf(inity)?|#.+[!?]",
    re.IGNORECASE,
)
_STATUS = re.compile(
    r"time[d ]*out|failed|unknown|pending|cancell?ed|aborted|skipped|absent|invalid|dn[fs]|tb[ad]", re.I
)
_YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Layout:
    header: list[str] | None
    header_line: int
    body: list[Row]  # the first rows of data

    @cached_property
    def width(self) -> int:
        rows = [row for _, row in self.body]
        return max(len(self.header or ()), usual_width([row for row in rows if _has_value(row)] or rows))

    @cached_property
    def kinds(self) -> dict[int, Kind]:
        """The columns that mostly hold quantities."""
        return _kinds([row for _, row in self.body])

    def cells(self, index: int) -> list[str]:
        return [row[index].strip() for _, row in self.body if index < len(row) and not is_missing(row[index])]

    def heading(self, index: int) -> str:
        return " ".join(self.header[index].split()) if self.header and index < len(self.header) else ""

    def name(self, index: int) -> str:
        return repr(self.heading(index)[:60]) if self.heading(index) else str(index + 1)

    def index_of(self, column: str) -> int:
        if is_position(column):
            if int(column) > max(self.width, *(len(row) for _, row in self.body)):
                raise AutovariateError(f"there is no column {column}: they run from 1 to {self.width}.")
            return int(column) - 1
        places = places_of(column, self.header or [])
        if len(places) > 1:
            positions = " or ".join(str(i + 1) for i in places[:30])
            raise AutovariateError(f"several columns are named {column!r}. Choose one by its position, {positions}.")
        return places[0]

    def check_every_column_headed(self) -> None:
        """Where spaces part the cells, a heading of two words would shift all those after it."""
        rows = [row for _, row in self.body]
        if len(self.header or ()) not in (usual_width(rows), max(map(len, rows))):
            raise AutovariateError(
                f"line {self.header_line} has {len(self.header or ())} headings for {usual_width(rows)} columns. "
                "Choose the column by its position, or put headings of several words in quotation marks."
            )

    def check_heading(self, index: int) -> None:
        """For a column that was not asked for by name."""
        heading = self.heading(index)
        if _numbers_columns(self.header or []) or index not in self.kinds:
            return
        if len(heading) < 60 and _SPOILED.fullmatch(tidy(heading)):
            raise AutovariateError(
                f"line {self.header_line}: {heading!r} is not a number. If it is a heading, name it with --column."
            )


def is_status(cell: str) -> bool:
    """Whether this word tells why a measurement is lacking."""
    return bool(_STATUS.fullmatch(cell.strip()))


def is_position(column: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,2}", column.strip()))


def places_of(column: str, row: list[str]) -> list[int]:
    """The cells that bear this name: exactly, or else in another case, or else with a unit in brackets after it."""
    key = _key(column)
    return (
        [i for i, cell in enumerate(row) if cell.strip() == column]
        or [i for i, cell in enumerate(row) if _key(cell) == key]
        or [i for i, cell in enumerate(row) if re.sub(r" ?[(\[][^(\[]*[)\]]$", "", _key(cell)) == key]
    )


def _key(heading: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", tidy(heading[:500])).casefold().lstrip("#").split())


def layout_of(head: list[Row], columns: list[str], remarks: Remarks) -> Layout:
    """`columns` are the headings and positions that the user gave."""
    rows = [(line, row) for line, row in head if not is_comment(row)]
    if not rows:
        raise AutovariateError("no column holds plain numbers. It is empty.")
    names = [column for column in columns if not is_position(column)]
    header_line, header = _named_header(head, rows, names) if names else _header(rows)
    above = [(line, row) for line, row in rows if line < header_line]
    body = [(line, row) for line, row in rows if line > header_line]
    if header is None:  # whatever precedes the first value is a title
        start = next((i for i, (_, row) in enumerate(body) if _has_value(row) or _is_gap(row)), 0)
        above, body = body[:start], body[start:]
    elif len(body) > 1 and _holds_units(body[0][1]) and _has_value(body[1][1]):
        remarks.leave_out("row(s) of units", [body.pop(0)[0]])
    if not body:
        raise AutovariateError(f"there are no rows below the header on line {header_line}.")
    layout = Layout(header, header_line, body)
    # A plain title needs no remark. A row that has a number, or the table's shape, may have been meant as data.
    doubtful = [line for line, row in above if _has_value(row) or (len(row) >= layout.width and header_line - line < 4)]
    touching = above and above[-1][0] + 1 == header_line
    if touching or any(_has_value(row) for _, row in above):
        remarks.leave_out("row(s) above the header", doubtful)
    return layout


def _has_value(row: list[str]) -> bool:
    return any(map(kind_of, row))


def _is_gap(row: list[str]) -> bool:
    """Whether this is a row of data with its value missing or replaced by a word."""
    return any(cell.strip() and is_missing(cell) or is_status(cell) for cell in row[-1:] + row[:1])


def _holds_units(row: list[str]) -> bool:
    cells = [cell.strip() for cell in row if not is_missing(cell)]
    marked = [cell for cell in cells if is_unit(cell.removeprefix("in ")) or re.fullmatch(r"[(\[<].*[)\]>]", cell)]
    return not _has_value(row) and 2 * len(marked) > len(cells)


def _kinds(rows: list[list[str]]) -> dict[int, Kind]:
    width = usual_width(row for row in rows if _has_value(row))
    tally: dict[int, Counter[Kind | None]] = {}
    for row in filter(_has_value, rows):
        for i, cell in enumerate(row):
            if not is_missing(cell):
                tally.setdefault(i, Counter())[kind_of(cell)] += 1
    kinds = {}
    for i, counts in sorted(tally.items()):
        words = counts.pop(None, 0)
        if (total := counts.total()) > words and (i < width or total > 1):
            kinds[i] = Kind.CLASS if 3 * counts[Kind.CLASS] >= total else counts.most_common(1)[0][0] or Kind.NUMBER
    return kinds


def _named_header(head: list[Row], rows: list[Row], names: list[str]) -> tuple[int, list[str]]:
    width = usual_width(row for _, row in rows if _has_value(row))
    for candidates in (rows, head):
        found = [(line, row) for line, row in candidates if all(places_of(name, row) for name in names)]
        if found:
            return next((pair for pair in found if len(pair[1]) >= width), found[0])  # a title may repeat the name
    header = _header(rows)[1] or rows[0][1]
    if all(map(kind_of, header)):
        raise AutovariateError(f"no header fits the columns, so none is named {names[0]!r}. Give its position, from 1.")
    headings = [cell.strip()[:60] for cell in header[:30]]
    name = next((name for name in names if not places_of(name, header)), names[0])
    raise AutovariateError(f"there is no column {name!r}; it has {headings}.{suggestion(name, headings)}")


def _header(rows: list[Row]) -> tuple[int, list[str] | None]:
    rows = rows[_titles_with_numbers(rows) :]
    kinds = _kinds([row for _, row in rows])
    if not kinds:
        return _header_of_labels(rows)
    if _numbers_columns(rows[0][1]):
        return rows[0]

    def fits(row: list[str]) -> bool:  # "10 minutes" may head plain numbers
        return any(
            is_number(row[i]) or (kind is not Kind.NUMBER and kind_of(row[i])) or kind_of(row[i]) is kind
            for i, kind in kinds.items()
            if i < len(row)
        )

    start = next((i for i, (_, row) in enumerate(rows) if fits(row)), 0)
    width = usual_width(row for _, row in rows[start:] if fits(row))
    above = [(line, row) for line, row in rows[:start] if len(row) >= width]
    while above:
        line, row = above.pop()
        cells = [row[i].strip() for i in kinds if i < len(row)]
        is_data = all(is_missing(cell) or is_status(cell) for cell in cells)
        if not is_data and not (above and above[-1][0] == line - 1 and _is_units_row(row, above[-1][1])):
            return line, row
    return 0, None


def _numbers_columns(row: list[str]) -> bool:
    """As pandas heads columns that have no names."""
    return len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]


def _is_units_row(row: list[str], previous: list[str]) -> bool:
    """A heading such as "s" or "minutes" under a title is no row of units, unless the title has the table's shape."""
    return _holds_units(row) and (len(previous) > 1 or row[0].strip()[:1] in "([")


def _titles_with_numbers(rows: list[Row]) -> int:
    """How many rows precede the header, where those hold a year or details of the export."""
    for i, (line, row) in enumerate(rows[1:_TITLE_ROWS], 1):
        if _has_value(row) or any(row == earlier for _, earlier in rows[:i]) or _is_gap(row):
            continue
        above = [cells for _, cells in rows[:i] if _has_value(cells)]
        below = [cells for _, cells in rows[i + 1 :] if _has_value(cells)]
        if not above or not below or len(row) < (width := usual_width(below)):
            continue
        if (
            max(map(len, above)) < width
            or all(cells[0].rstrip().endswith(":") for cells in above)
            or (len(above) == 1 and all(_YEAR.fullmatch(cell.strip()) for cell in above[0] if kind_of(cell)))
            or (line > rows[i - 1][0] + 1 and width > 1 and _are_details(rows[:i], len(below)))
        ):
            return i
    return 0


def _are_details(rows: list[Row], rows_below: int) -> bool:
    """Whether rows set off by a blank line are "name, value" pairs, and no table of their own."""
    valued = [_has_value(row) for _, row in rows]
    is_table = not valued[0] and len(rows[0][1]) > 1 and all(valued[1:]) and len(rows) > 2
    return not is_table and not any(kind_of(row[0]) for _, row in rows) and sum(valued) <= max(1, rows_below)


def _header_of_labels(rows: list[Row]) -> tuple[int, list[str] | None]:
    """A heading does not come again among the labels below it, though they do."""
    width = usual_width(row for _, row in rows)
    table = [(line, row) for line, row in rows if len(row) >= width]
    (line, first), rest = table[0], [row for _, row in table[1:]]
    columns = [[row[i].strip() for row in rest] for i in range(width)]
    if any(first[i].strip() in column for i, column in enumerate(columns)):
        return 0, None
    has_digits = [bool(re.search(r"\d", "".join(row))) for row in (first, *rest[:1])]
    repeats = any(len(set(column)) < len(column) for column in columns)
    return (line, first) if repeats or width > 1 or has_digits == [False, True] else (0, None)
