"""The rows of a text file: CSV and its kin, Markdown, and what R, NumPy and pandas write or print."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from autovariate.errors import AutovariateError
from autovariate.model.reading.csv_numbers import is_number
from autovariate.model.reading.lists import SHORTENED, list_rows, opens_list
from autovariate.model.reading.quantities import kind_of
from autovariate.model.reading.rows import (
    HEAD_ROWS,
    Remarks,
    Row,
    Sheet,
    counts_rows,
    head_of,
    is_comment,
    numbers_rows,
    usual_width,
)
from autovariate.model.reading.spaced import SpacedTable, headings, words

NO_DELIMITER = "\x1f"

_HEAD_CHARACTERS = 1 << 18
_LAST_LINE = "\x1e"  # added to the file; a quotation that is never closed swallows it
_RULE = re.compile(r"[\s|+:]*+[-=]{3}[-=\s|+:]*+|\s*+\|[\s:]*+-[-\s|:]*+")
_DECORATION = re.compile(r"```|\(\d+ rows?( affected)?\)|\[\d+ rows x \d+ columns\]")
_SERIES_FOOTER = re.compile(r"(?:Freq: \w+, )?(?:Name: (.*?), )?(?:Length: \d+, )?dtype: \S+")


def text_sheet(lines: Iterator[str], decimal: str | None, several: bool, remarks: Remarks) -> Sheet:
    """`several` says that the user expects more than one column."""
    # Lines that say nothing are emptied, so that the others keep their numbers.
    lines = ("\n" if line[:1] in " `([" and (line.isspace() or _DECORATION.match(line)) else line for line in lines)
    head, size = [], 0
    for line in lines:
        head.append(line)
        size += len(line)
        if len(head) > 2 * HEAD_ROWS or size > _HEAD_CHARACTERS:
            break
    first = next((line for line in head if line.strip() and not line.startswith("#")), "")
    if re.match(r"\s*(<[?!a-zA-Z]\w+[ >]|\[?\s*\{\s*\")", "".join(head[:3])[:200]):
        raise AutovariateError("this is HTML, XML or JSON with named fields. Save the table as CSV or .xlsx.")
    if opens_list(first):
        return Sheet(list_rows("".join("\n" if line[:1] == "#" else line for line in chain(head, lines))), ",")
    if any(re.match(r"\s*(\.\.\.?|…)(\s+\.\.\.?)*\s*$", line) for line in head if "..." in line or "…" in line):
        raise AutovariateError(SHORTENED)
    if any("|" in line and _RULE.fullmatch(line) for line in head) or first.startswith(("|", "+--")):
        return Sheet(_barred_rows(chain(head, lines)), "|")
    head = ["\n" if line.count("-") + line.count("=") > 2 and _RULE.fullmatch(line) else line for line in head]
    if series := _printed_series(head):
        return Sheet(iter(series), " ")
    if declared := re.fullmatch(r'"?sep=(.)"?[;,]*\n', head[0], re.IGNORECASE):
        head[0] = "\n"
    delimiter = declared[1] if declared and declared[1] != '"' else _delimiter_of(head, decimal, several)
    _uncomment_header(head, delimiter)
    if delimiter == " ":
        rows = SpacedTable(head[:HEAD_ROWS]).rows(chain(head, lines))
    else:
        rows = _delimited_rows(chain(head, lines), delimiter, remarks)
    first_rows = head_of(rows)
    _name_row_names(first_rows, head, delimiter, remarks)
    return Sheet(chain(first_rows, rows), delimiter)


def _delimited_rows(lines: Iterable[str], delimiter: str, remarks: Remarks) -> Iterator[Row]:
    reader = csv.reader(chain(lines, [_LAST_LINE]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line:
                if row[-1].endswith(_LAST_LINE):
                    raise csv.Error("a quotation mark is never closed")
                if swallowed := _swallowed_rows(row, line, delimiter, remarks):
                    yield from swallowed
                    row = []
            quoted_blank = len(row) == 1 and not row[0]  # as pandas writes a missing value in a file of one column
            while row and not row[-1].strip():  # to strip(), the added last line is blank
                row.pop()
            if row or quoted_blank:
                yield line, row or [""]
            line = reader.line_num + 1
    except csv.Error as error:
        raise AutovariateError(f"line {line} is not valid CSV: {error}.") from None


def _swallowed_rows(row: list[str], line: int, delimiter: str, remarks: Remarks) -> list[Row]:
    """The rows that a stray quotation mark, such as one for inches, ran into one."""
    parts = [part.split(delimiter) for part in delimiter.join(row).split("\n")]
    like_rows = [len(part) == len(row) and any(map(is_number, part)) for part in parts]
    span = f"Lines {line} to {line + len(parts) - 1}"
    if all(like_rows):
        if len(remarks.notes) < 20:
            remarks.say(f"{span} are read as separate rows, though a quotation mark joins them.")
        return list(enumerate(parts, line))
    if sum(like_rows) > 1 and len(remarks.notes) < 20:
        remarks.say(f"{span} are read as one row, because a quotation mark joins them.")
    return []


def _barred_rows(lines: Iterable[str]) -> Iterator[Row]:
    """A Markdown table, or one that a database printed."""
    for number, line in enumerate(lines, 1):
        if not (text := line.strip()) or ("-" in text or "=" in text) and _RULE.fullmatch(text):
            continue
        if "|" not in text and not kind_of(text):
            yield number, [f"# {text}"]  # the prose around the table
            continue
        cells = [cell.strip(" \t*`") for cell in text.replace("\\|", "/").removeprefix("|").split("|")]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _printed_series(head: list[str]) -> list[Row]:
    """A pandas Series as it prints, with a header made from its last line."""
    lines = [(number, line.strip()) for number, line in enumerate(head, 1) if line.strip()]
    if len(lines) < 2 or len(lines[-1][1]) > 200 or not (footer := _SERIES_FOOTER.fullmatch(lines[-1][1])):
        return []
    if "Length: " in footer[0] and any(text.startswith("..") or text.endswith("..") for _, text in lines):
        raise AutovariateError(SHORTENED)
    rows = [(number, re.split(r"\s{2,}", text)) for number, text in lines[:-1]]
    if len(rows[-1][1]) == 1:
        rows = [(number, text.rsplit(None, 1)) for number, text in lines[:-1]]
    name = footer[1] or "values"
    index = rows.pop(0)[1][0] if len(rows[0][1]) == 1 else "value" * (name in ("count", "proportion"))
    return [(rows[0][0] - 1, [index, name]), *rows] if rows else []


def _uncomment_header(head: list[str], delimiter: str) -> None:
    """numpy.savetxt writes its header as the last comment above the numbers."""
    start = next((i for i, line in enumerate(head) if line.strip() and not line.startswith(("#", "% "))), 0)
    comment = next((i for i in range(start - 1, -1, -1) if head[i].strip("#%-= \n")), None)
    if comment is None:
        return

    def cells(line: str) -> list[str]:
        return words(line) if delimiter == " " else line.strip().split(delimiter)

    first, bare = cells(head[start]), " " + head[comment][1:].lstrip("#")
    if not any(map(kind_of, first)) or any(map(is_number, cells(bare))):
        return
    phrased = (len(re.split(r"\s{2,}", bare.strip())), len(headings(bare))) if delimiter == " " else ()
    if len(first) in (len(cells(bare)), *phrased):
        head[comment] = bare.lstrip(" ")
    elif delimiter == " " and len(first) == len(cells(head[comment])) and head[comment].startswith("# "):
        head[comment] = '"#"' + head[comment][1:]  # it heads a column of row numbers


def _name_row_names(rows: list[Row], head: list[str], delimiter: str, remarks: Remarks) -> None:
    """R's write.table gives its first column, the row names, no heading: put in an empty one."""
    table = [(line, row) for line, row in rows if not is_comment(row)]
    if len(table) < 2 or any(map(is_number, header := table[0][1])) or not table[1][0] == table[0][0] + 1 <= len(head):
        return
    names = [row[0] for _, row in table[1:]]
    if {len(row) for _, row in table[1:]} != {len(header) + 1} or len(set(names)) < len(names):
        return
    if head[table[0][0] - 1].startswith('"') and head[table[1][0] - 1].startswith('"'):
        header.insert(0, "")
    elif delimiter != "," and numbers_rows(names):
        header.insert(0, "")
        remarks.say("The header is one cell short, so the first column is taken for row numbers.")


def _delimiter_of(head: list[str], decimal: str | None, several: bool) -> str:
    sample = list(islice((line for line in head if line.strip() and not line.startswith("# ")), HEAD_ROWS))
    if sample and len(sample[-1]) > _HEAD_CHARACTERS:
        sample[-1] = sample[-1][:1000]
    even = []
    for delimiter in "\t;|,":
        try:
            rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            continue
        data = [row for row in rows if any(map(kind_of, row))]
        if 2 * sum(len(row) > 1 for row in data) <= len(data) or 4 * len(data) < len(rows) - 20:
            even += [delimiter] * (usual_width(rows) > 1 and len(rows[0]) == usual_width(rows))
            continue
        titles = rows[: rows.index(data[0])]
        heading = titles[-1] if titles else []
        if delimiter == "," and not several and all(kind_of(",".join(row)) for row in data):
            # Whole numbers either side of one comma: two columns, or one with decimal commas.
            if decimal == "," or (len(heading) == 1 and not counts_rows([row[0] for row in data])):
                return NO_DELIMITER
            if len(heading) < 2 and decimal is None and ":" not in data[0][0] and not _commented_header(head, ","):
                raise AutovariateError(
                    f"{','.join(data[0])!r} is ambiguous: it may be one number or two columns. "
                    "Add a header row, or name the decimal mark, as --decimal , or --decimal ."
                )
        if delimiter == "," and len(heading) < 2 and _spaces_part_decimal_commas(data, heading):
            break
        return delimiter
    return " " if _is_spaced(head, sample, decimal, several) else even[0] if even else NO_DELIMITER


def _spaces_part_decimal_commas(data: list[list[str]], heading: list[str]) -> bool:
    """As in "1,5 2,5", where the commas part no cells."""
    rows = [",".join(row).split() for row in data]
    numbers = all(len(row) > 1 and all(map(is_number, row[bool(heading) :])) for row in rows)
    return numbers and (not heading or len(words(heading[0])) in (len(rows[0]), len(rows[0]) - 1))


def _commented_header(head: list[str], delimiter: str) -> bool:
    comments = [line for line in head if line.startswith("# ")]
    return bool(comments) and len(comments[-1][2:].strip().split(delimiter)) == 2 and ", " not in comments[-1]


def _is_spaced(head: list[str], sample: list[str], decimal: str | None, several: bool) -> bool:
    table = SpacedTable(sample)
    data = [line.strip() for line in sample if any(map(is_number, words(line))) and line.rstrip() != table.heading]
    if table.is_table and data and all(map(is_number, data)) and not several:
        # A space before three digits may separate thousands or columns.
        widths = {len(line.split()) for line in data}
        if table.heading:
            return widths == {len(words(table.heading))}
        if _commented_header(head, " "):
            return widths == {2}
        if decimal is None and min(widths) > 1:
            raise AutovariateError(f"{data[0]!r} is ambiguous: it may be one number or two columns. Add a header row.")
        return False
    return table.is_table
