"""Tables with spaces between their cells, where a heading or a cell may hold a space too."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate, chain, pairwise

from autovariate.errors import AutovariateError
from autovariate.model.reading.csv_numbers import is_missing, is_number
from autovariate.model.reading.quantities import is_unit, kind_of
from autovariate.model.reading.rows import Row, is_comment, numbers_rows, usual_width

Split = Callable[[str], list[str]]

_WIDEST = 2000  # characters in a line whose columns are found by position


def words(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [quoted or bare for quoted, bare in re.findall(r'"((?:[^"\\]|\\.|""){0,500})"(?!\S)|(\S+)', line)]


def headings(line: str) -> list[str]:
    """Words, but "wait (s)" is one."""
    cells: list[str] = []
    for word in words(line):
        if cells and re.fullmatch(r"\(.*\)|\[.*\]", word):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _quantities(line: str) -> list[str]:
    """Words, but "2.5 min" and "0 - 5" are one each."""
    cells: list[str] = []
    for word in words(line):
        if cells and is_unit(word) and kind_of(f"{cells[-1]} {word}"):
            cells[-1] += f" {word}"
        elif len(cells) > 1 and cells[-1] in ("-", "–", "to", "days") and kind_of(" ".join([*cells[-2:], word])):
            cells[-2:] = [" ".join([*cells[-2:], word])]
        elif cells and cells[-1][-1:] in ",s" and kind_of(f"{cells[-1]} {word}"):  # (0, 5] and 0 days 00:01:00
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    return cells


def _phrases(line: str) -> list[str]:
    return [cell.strip('"') for cell in re.split(r"\s{2,}", line.strip())]


class SpacedTable:
    """How to split the lines of a file, as its first lines show."""

    def __init__(self, head: list[str]) -> None:
        lines = [line.rstrip() for line in head if line.strip() and not is_comment([line.strip()])]
        data = [line for line in lines if any(map(kind_of, _quantities(line)))]
        usual = usual_width(map(words, data))
        # A title may hold a number, but it seldom has as many as a row.
        numbers = usual_width([word for word in words(line) if kind_of(word)] for line in data)
        while len(data) > 2 and len(words(data[0])) != usual and sum(map(bool, map(kind_of, words(data[0])))) < numbers:
            if lines[lines.index(data[0]) + 1] == data[1]:
                break
            data.pop(0)
        above = lines[: lines.index(data[0])] if data else []
        self.heading = above[-1] if above else None
        if len(above) > 1:
            holds_units = all(is_unit(word.strip("()[]")) for word in words(above[-1]))
            names_index = above[-2].startswith("  ") and len(words(above[-1])) == 1 < usual  # as pandas prints it
            self.heading = above[-2] if holds_units or names_index else above[-1]
        self.split: Split = words
        self.cuts = _cuts(self.heading, data) if data else []
        if not self.cuts:
            self.split = self._splitter(data)
        rows = [self._sliced(line) if self.cuts else self.split(line) for line in data]
        self.width = len(self.cuts) + 1 if self.cuts else usual_width(rows)
        self.first_row = rows[0] if rows else []
        if self.heading and not self.cuts and len(words(self.heading)) == max(map(len, rows)):
            self.width = max(map(len, rows))  # the last column is mostly empty
        self.has_phrases = any(" " in cell for row in rows for cell in row)
        self.is_table = self.width > 1 and (
            bool(self.cuts)
            or all(kind_of(cell) or is_missing(cell) for cell in rows[0])
            or (self.heading is not None and self._fits(self.heading, [row[0] for row in rows]))
        )

    def _fits(self, heading: str, first_cells: list[str]) -> bool:
        """Whether each column has a heading, but for one of row names, as R writes it."""
        named_rows = heading[0] in '" ' or numbers_rows(first_cells)
        return self.width - len(self._header(heading)) in (0, named_rows)

    def _splitter(self, data: list[str]) -> Split:
        names_unit = re.search(r"(?i)\bunits?\b", self.heading or "")
        for split in (_phrases, *(() if names_unit else (_quantities,))):
            rows = [split(line) for line in data]
            even = len(set(map(len, rows))) == 1 and rows != [words(line) for line in data]
            if even and (split is _quantities or (len(rows[0]) > 1 and not any(map(_holds_two, chain(*rows))))):
                return split
        return words

    def _sliced(self, line: str) -> list[str]:
        return [line[start:end].strip().strip('"') for start, end in pairwise([0, *self.cuts, len(line)])]

    def _header(self, line: str) -> list[str]:
        if self.cuts:
            return self._sliced(line)
        phrases, single = _phrases(line), words(line)
        indented = line.startswith("  ") and len(phrases) == self.width - 1
        if '"' not in line and (len(phrases) == self.width or indented):
            return phrases
        sizes = [len(cell.split()) for cell in self.first_row]
        if self.split is _quantities and len(single) == sum(sizes):  # "service time" over "2.5 min"
            return [" ".join(single[start:end]) for start, end in pairwise([0, *accumulate(sizes)])]
        return single if len(single) == self.width else headings(line)

    def rows(self, lines: Iterable[str]) -> Iterator[Row]:
        by_words_first, split, width, begun = not (self.cuts and self.has_phrases), self.split, self.width, False
        for number, line in enumerate(lines, 1):
            cells = split(line)
            if not line.strip():
                continue
            if line.lstrip()[0] == "#" and is_comment([line.strip()]):
                cells = [line.strip()]
            elif line.rstrip() == self.heading:
                cells, begun = self._header(line.rstrip()), True
            elif len(cells) != width or not by_words_first:
                cells = self._uneven(number, line.rstrip(), cells, begun or self.heading is None)
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    def _uneven(self, number: int, line: str, cells: list[str], in_table: bool) -> list[str]:
        if self.cuts and all(not line[cut : cut + 1].strip() for cut in self.cuts):
            return self._sliced(line)
        if len(phrases := _phrases(line)) == self.width:
            return phrases
        if not any(map(kind_of, cells)):
            return [line.strip()] if not in_table or len(cells) > self.width else cells
        if in_table and len(cells) < self.width:
            if len(singles := line.split(" ")) == self.width:
                return singles
            if not kind_of(cells[0]) and re.search(r"(?i)total|sum|mean|average", cells[0]):
                return [line.strip()]
            if "  " in line or line[0] == " ":
                raise AutovariateError(
                    f"line {number} has {len(cells)} of {self.width} cells, and does not show which is empty. "
                    "Write NA in its place."
                )
        return cells


def _holds_two(cell: str) -> bool:
    """Whether the cell is two cells run together."""
    parts = cell.split()
    if len(parts) < 2 or (kind_of(cell) and not is_number(cell)):
        return False
    values = [part for part in parts if kind_of(part) or is_missing(part)]
    return "  " in cell or len(values) > 1 or any(re.search(r"\d[.,]\d", value) for value in values)


def _cuts(heading: str | None, data: list[str]) -> list[int]:
    """The positions, blank in every line, that part the columns; none if the lines are not aligned."""
    lines = [heading, *data] if heading else data
    if len(lines) < 2 or not any("  " in line for line in lines) or max(map(len, lines)) > _WIDEST:
        return []
    inked = {i for line in lines for i, letter in enumerate(line) if not letter.isspace()}
    mask = "".join("x" if i in inked else " " for i in range(max(inked) + 1))
    spans = [match.span() for match in re.finditer("x+", mask)]

    def holds(start: int, end: int) -> tuple[bool, bool]:
        return bool((heading or "x" * end)[start:end].strip()), any(line[start:end].strip() for line in data)

    # A span with only a heading or only data is part of a phrase, if one space joins it to a neighbour.
    merged = spans[:1]
    for span in spans[1:]:
        left, right = holds(*merged[-1]), holds(*span)
        is_index = len(merged) == 1 and not left[0]
        ends_in_number = all(left) and right[1] and is_number(data[0][slice(*merged[-1])])
        if span[0] - merged[-1][1] == 1 and not (all(left) and all(right)) and not is_index and not ends_in_number:
            merged[-1] = (merged[-1][0], span[1])
        else:
            merged.append(span)
    may_be_empty = len(_phrases(heading or "")) == len(merged) > usual_width(map(_phrases, data))
    for i, (start, end) in enumerate(merged):
        titled, filled = holds(start, end)
        cells = [line[start:end].strip() for line in data]
        if (
            not (filled or may_be_empty)
            or (i and not titled)
            or "  " in (heading or "")[start:end].strip()
            or any(map(_holds_two, cells))
        ):
            return []
    if not heading and len(merged) > max(len(words(line)) for line in data):
        return []
    return [end for _, end in merged[:-1]]
