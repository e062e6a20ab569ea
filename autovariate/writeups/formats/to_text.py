"""A document as Unicode text for a terminal. Plots are left out."""

import textwrap
from itertools import zip_longest

from autovariate.writeups.document import (
    Block,
    Code,
    Document,
    Equation,
    Heading,
    Listing,
    Paragraph,
    Prose,
    Table,
    Working,
    fits_margin,
    inline_box,
    printable,
    reason_of,
)
from autovariate.writeups.notation.boxes import Box, Cases, Row, lines_of, row
from autovariate.writeups.notation.math_text import as_text, case_label
from autovariate.writeups.notation.setting import Notation

WIDTH = 80
INDENT = " " * 4
_NARROWEST_MARGIN = 30  # columns for the reasons
_GLUE = "\x00"  # a space at which a line does not break


def to_text(document: Document) -> str:
    title = _wrapped(printable(document.title))
    parts = [title + "\n" + "=" * min(len(title), WIDTH), _wrapped(printable(document.subtitle))]
    parts += [_block(block, document.notation) for block in document.blocks]
    return "\n\n".join(filter(None, parts)).replace(_GLUE, " ") + "\n"


def plain_text(prose: Prose, notation: Notation) -> str:
    return _prose(prose, notation).replace(_GLUE, " ")


def _wrapped(text: str, first: str = "", rest: str = "", width: int = WIDTH) -> str:
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=rest, break_long_words=False, break_on_hyphens=False
    )


def _prose(prose: Prose, notation: Notation) -> str:
    texts = [printable(part) if isinstance(part, str) else _formula(inline_box(part, notation)) for part in prose]
    return "".join(texts)


def _formula(box: Box) -> str:
    text = as_text(box)
    return text.replace(" ", _GLUE) if len(text) < WIDTH // 2 else text


def _block(block: Block, notation: Notation) -> str:
    match block:
        case Heading(text, level):
            heading = _prose(text, notation)
            return (
                heading + "\n" + "-" * min(len(heading), WIDTH)
                if level == 2
                else _wrapped(heading + ":", " " * (level > 3))
            )
        case Paragraph(text):
            return _wrapped(_prose(text, notation))
        case Equation():
            return "\n".join(INDENT + line for line in _equation(block, notation))
        case Working():
            return _working(block, notation)
        case Listing(items, numbered):
            marks = [f"  {i}. " if numbered else "  - " for i in range(1, len(items) + 1)]
            lines = [_wrapped(_prose(i, notation), mark, " " * len(mark)) for i, mark in zip(items, marks, strict=True)]
            return "\n".join(lines)
        case Table():
            return _table(block, notation)
        case Code(source):
            return textwrap.indent("\n".join(map(printable, source.rstrip().split("\n"))), INDENT)
    return ""


def _equation(equation: Equation, notation: Notation) -> list[str]:
    box, on = notation.inline.box(equation.formula), _prose(equation.on, notation)
    room = WIDTH - 2 * len(INDENT)
    *front, last = box.items if isinstance(box, Row) else (box,)
    if isinstance(last, Cases):
        start, values = as_text(row(*front)), [as_text(value) for value, _ in last.rows]
        starts = [start] + [" " * len(start)] * (len(values) - 1)
        tests = [case_label(test) for _, test in last.rows]
        widest = max(map(len, values))
        if len(start) + widest + 3 + max(map(len, tests)) > room + len(INDENT):
            tests = [f"\n{INDENT * 3}{' ' * len(start)}{test}" for test in tests]
            lines = "\n".join(map("".join, zip(starts, values, tests, strict=True))).split("\n")
        else:
            lines = [f"{s}{value:{widest}}   {test}" for s, value, test in zip(starts, values, tests, strict=True)]
        return lines + [on] * bool(on)
    lines = [""]
    for piece in [*map(as_text, lines_of(box)), *[f"   {on}"] * bool(on)]:
        if len(lines[-1]) > 8 and len(lines[-1] + piece) > room:
            lines.append(INDENT + piece.lstrip())
        else:
            lines[-1] += piece
    return lines


def _working(working: Working, notation: Notation) -> str:
    """Reasons stand in a column beside their equations. A long reason, or that of a long equation, goes above."""
    moves = [
        (_prose(reason_of(move), notation), _equation(move.equation, notation) if move.equation else [])
        for move in working.moves
    ]
    beside = [
        (reason, equation)
        for reason, equation in moves
        if equation and fits_margin(reason) and max(map(len, equation)) <= WIDTH - _NARROWEST_MARGIN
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


def _table(table: Table, notation: Notation) -> str:
    cells = [[_prose(cell, notation) for cell in line] for line in (table.headings, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    fit = [str.ljust if table.is_wordy(i) else str.rjust for i in range(len(widths))]
    lines = ["  ".join(fit[i](cell, widths[i]) for i, cell in enumerate(line)) for line in cells]
    return "\n".join(f"  {line}".rstrip() for line in lines)
