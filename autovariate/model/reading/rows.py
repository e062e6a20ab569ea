"""What every kind of data file is turned into: numbered rows of text, and remarks on how they were read."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

Row = tuple[int, list[str]]  # a line number, and the cells without any empty ones at the end

HEAD_ROWS = 500  # read to work out the layout
_HEAD_CELLS = 50_000
_RUNS_NAMED = 200


@dataclass
class Sheet:
    rows: Iterator[Row]
    delimiter: str | None  # None in a workbook, where a cell cannot slip into the next column
    name: str = ""


@dataclass
class Remarks:
    """What the user must hear: each choice made for them, and each row left out."""

    notes: list[str] = field(default_factory=list)
    left_out: defaultdict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def say(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def leave_out(self, what: str, lines: Iterable[int]) -> None:
        """`what` is a noun phrase, with "(s)" where its plural differs."""
        self.left_out[what].extend(lines)

    def sentences(self) -> list[str]:
        omissions = [
            f"Left out {counted(len(lines), what)}: {named_lines(lines)}."
            for what, lines in self.left_out.items()
            if lines
        ]
        return omissions + self.notes


def counted(count: int, what: str) -> str:
    return f"{count:,} {what.replace('(s)', 's' * (count != 1), 1)}"


def named_lines(lines: Iterable[int]) -> str:
    runs: list[list[int]] = []
    for line in sorted(set(lines)):
        if runs and runs[-1][-1] == line - 1:
            runs[-1].append(line)
        else:
            runs.append([line])
    names = [
        f"lines {run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(f"line {line}" for line in run)
        for run in runs[:_RUNS_NAMED]
    ]
    rest = sum(map(len, runs[_RUNS_NAMED:]))
    return ", ".join(names) + (f" and {rest:,} more, up to line {runs[-1][-1]}" if rest else "")


def head_of(rows: Iterator[Row]) -> list[Row]:
    """Takes the first rows from `rows`: fewer, if they are very wide."""
    head, cells = [], 0
    for row in rows:
        head.append(row)
        cells += len(row[1])
        if len(head) == HEAD_ROWS or (cells > _HEAD_CELLS and len(head) > 4):
            break
    return head


def usual_width(rows: Iterable[list[str]]) -> int:
    return next((width for width, _ in Counter(map(len, rows)).most_common(1)), 0)


def is_comment(row: list[str]) -> bool:
    return bool(re.match(r"#(?![A-Z/0]+[!?]?$|#|\d)", row[0])) and (len(row) == 1 or row[0].startswith("# "))


def numbers_rows(cells: list[str]) -> bool:
    """From 0 or 1, as pandas and R do."""
    return cells in ([str(start + i) for i in range(len(cells))] for start in (0, 1))


def counts_rows(cells: list[str]) -> bool:
    numbers = [int(cell) for cell in cells if cell.strip().isdecimal() and len(cell) < 20]
    return len(cells) == len(numbers) > 2 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
