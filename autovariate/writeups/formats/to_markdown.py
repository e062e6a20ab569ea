"""A document as GitHub's Markdown. Plots are left out, since GitHub shows no picture that is held in the file."""

import re

from autovariate.writeups.document import (
    Block,
    Code,
    Document,
    Equation,
    Heading,
    Listing,
    Move,
    Paragraph,
    Prose,
    Table,
    Working,
    inline_box,
    printable,
)
from autovariate.writeups.notation.boxes import Glyphs, Row
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.notation.setting import Notation


def to_markdown(document: Document) -> str:
    parts = ["# " + _escaped(document.title), _line_start(_escaped(document.subtitle))]
    parts += [_block(block, document.notation) for block in document.blocks]
    return "\n\n".join(filter(None, parts)) + "\n"


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~#]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text).replace("&", "&amp;"))
    # GitHub looks for dollar signs after it has undone backslashes, and leaves only those inside a span alone.
    return text.replace("<", "&lt;").replace(">", "&gt;").replace("$", "<span>$</span>")


def _line_start(text: str) -> str:
    """What would open a list, a rule or a code block is kept as text."""
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)](?= |$))", r"\1\\\2", text.lstrip())


def _prose(prose: Prose, notation: Notation) -> str:
    text = ""
    for part in prose:
        if isinstance(part, str):
            text += _escaped(part)
            continue
        box = inline_box(part, notation)
        items = box.items if isinstance(box, Row) else (box,)
        if all(isinstance(item, Glyphs) and item.role in ("number", "mark") for item in items):
            text += _escaped(as_text(box))
        else:  # of GitHub's two inline forms, this one keeps Markdown away from the backslashes and underscores
            text += f"$`{as_latex(box).strip()}`$"
    return text


def _block(block: Block, notation: Notation) -> str:
    match block:
        case Heading(text, level):
            return "#" * min(level, 6) + " " + _prose(text, notation)
        case Paragraph(text):
            return _line_start(_prose(text, notation)).rstrip()
        case Equation():
            return _equation(block, notation)
        case Working(moves):
            return "\n\n".join(_move(move, notation) for move in moves)
        case Listing(items, numbered):
            lines = (_line_start(_prose(item, notation)) for item in items)
            return "\n".join(f"{f'{i}.' if numbered else '-'} {line}" for i, line in enumerate(lines, 1))
        case Table(headings, rows):
            cells = [[_prose(cell, notation) for cell in line] for line in (headings, *rows)]
            cells.insert(1, [":--" if block.is_wordy(i) else "--:" for i in range(len(headings))])
            return "\n".join("| " + " | ".join(line) + " |" for line in cells)
        case Code(source):
            fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", source))])
            return f"{fence}python\n{source.rstrip()}\n{fence}"
    return ""


def _move(move: Move, notation: Notation) -> str:
    rule, says = _prose(move.rule, notation).strip(), _prose(move.says, notation)
    reason = f"**{rule}.** {says}".strip() if rule else _line_start(says)
    return "\n\n".join(filter(None, [reason, _equation(move.equation, notation) if move.equation else ""]))


def _equation(equation: Equation, notation: Notation) -> str:
    boxes = [Glyphs("words", part) if isinstance(part, str) else inline_box(part, notation) for part in equation.on]
    on = r" \qquad " + " ".join(map(as_latex, boxes)) if boxes else ""
    return f"```math\n{as_latex(notation.box(equation.formula))}{on}\n```"
