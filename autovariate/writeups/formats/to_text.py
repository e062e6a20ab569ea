"""A document as Unicode text for a terminal. Plots are left out."""

import textwrap
from itertools import zip_longest

from autovariate.writeups.document import Code, Document, Equation, Heading, Listing, Move, Paragraph, Table, Working
from autovariate.writeups.formats.base import MARGIN, Format, printable
from autovariate.writeups.notation.boxes import Box, Cases
from autovariate.writeups.notation.layout import items_of, lines_of, row
from autovariate.writeups.notation.math_text import as_text, case_label

WIDTH = 80
INDENT = " " * 4
_NARROWEST_MARGIN = 30  # columns for the reasons
_GLUE = "\x00"  # a space at which a line does not break


def to_text(document: Document) -> str:
    title = _wrapped(printable(document.title))
    parts = [title + "\n" + "=" * min(len(title), WIDTH), _wrapped(printable(document.subtitle))]
    parts += _Text(document).blocks()
    return "\n\n".join(filter(None, parts)).replace(_GLUE, " ") + "\n"


def _wrapped(text: str, first: str = "", rest: str = "", width: int = WIDTH) -> str:
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )


class _Text(Format):
    def inline(self, part: str | Box) -> str:
        if isinstance(part, str):
            return printable(part)
        text = as_text(part)
        return text.replace(" ", _GLUE) if len(text) < WIDTH // 2 else text

    def heading(self, block: Heading) -> str:
        text = self.prose(block.text)
        if block.level == 2:
            return text + "\n" + "-" * min(len(text), WIDTH)
        return _wrapped(text + ":", " " * (block.level > 3))

    def paragraph(self, block: Paragraph) -> str:
        return _wrapped(self.prose(block.text))

    def equation(self, block: Equation) -> str:
        return "\n".join(INDENT + line for line in self._lines(block))

    def _lines(self, equation: Equation) -> list[str]:
        box, on = self.formula(equation, flat=True), self.prose(equation.on)
        *front, last = items_of(box)
        if isinstance(last, Cases):
            return _cases(as_text(row(*front)), last) + [on] * bool(on)
        lines = [""]
        for piece in [*map(as_text, lines_of(box)), *[f"   {on}"] * bool(on)]:
            if len(lines[-1]) > 8 and len(lines[-1] + piece) > WIDTH - 2 * len(INDENT):
                lines.append(INDENT + piece.lstrip())
            else:
                lines[-1] += piece
        return lines

    def working(self, block: Working) -> str:
        return _in_columns(list(map(self._move, block.moves)))

    def _move(self, move: Move) -> tuple[str, list[str]]:
        reason = ". ".join(self.prose(words) for words in (move.rule, move.says) if words)
        return reason, self._lines(move.equation) if move.equation else []

    def listing(self, block: Listing) -> str:
        marked = [(f"  {i}. " if block.numbered else "  - ", item) for i, item in enumerate(block.items, 1)]
        return "\n".join(_wrapped(self.prose(item), mark, " " * len(mark)) for mark, item in marked)

    def table(self, block: Table) -> str:
        cells = self.cells(block)
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        fit = [str.ljust if wordy else str.rjust for wordy in block.wordy_columns()]
        lines = ["  ".join(fit[i](cell, widths[i]) for i, cell in enumerate(line)) for line in cells]
        return "\n".join(f"  {line}".rstrip() for line in lines)

    def code(self, block: Code) -> str:
        return textwrap.indent("\n".join(map(printable, block.source.rstrip().split("\n"))), INDENT)


def _cases(start: str, cases: Cases) -> list[str]:
    """A line for each case, with its test beside it if all of them fit, and otherwise below."""
    values, tests = [as_text(value) for value, _ in cases.rows], [case_label(test) for _, test in cases.rows]
    blank, widest = " " * len(start), max(map(len, values))
    below = len(start) + widest + 3 + max(map(len, tests)) > WIDTH - len(INDENT)
    lines = []
    for lead, value, test in zip_longest([start], values, tests, fillvalue=blank):
        lines += [lead + value, INDENT * 3 + blank + test] if below else [f"{lead}{value:{widest}}   {test}"]
    return lines


def _in_columns(moves: list[tuple[str, list[str]]]) -> str:
    """Reasons stand in a column beside their equations. A long reason, or that of a long equation, goes above."""
    beside = [
        (reason, equation)
        for reason, equation in moves
        if equation and len(reason) <= MARGIN and max(map(len, equation)) <= WIDTH - _NARROWEST_MARGIN
    ]
    widest = max((len(line) for _, equation in beside for line in equation), default=0)
    column = min(max((len(reason) for reason, _ in beside), default=0) + 5, WIDTH - widest)
    text = ""
    for reason, equation in moves:
        margin = _wrapped(reason, "  ", INDENT, column - 3).split("\n") if (reason, equation) in beside else []
        if margin and len(margin) <= 2 and max(map(len, margin)) < column:
            text += "".join(f"{a:{column}}{b}".rstrip() + "\n" for a, b in zip_longest(margin, equation, fillvalue=""))
        else:
            lines = [_wrapped(reason, "  ", "  "), *(f"  {INDENT}{line}" for line in equation)]
            text = text.rstrip("\n") + "\n\n" + "\n".join(filter(None, lines)) + "\n\n"
    return text.strip("\n")
