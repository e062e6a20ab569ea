"""A document as GitHub's Markdown. GitHub shows no picture that is held in the file, so plots are files beside it."""

import re
from collections.abc import Callable
from urllib.parse import quote

from autovariate.writeups.document import (
    Code,
    Document,
    Equation,
    Figure,
    Figures,
    Heading,
    Listing,
    Move,
    Paragraph,
    Table,
    Working,
)
from autovariate.writeups.formats.base import Format, printable
from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.layout import items_of
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.math_text import as_text


def to_markdown(document: Document, file_of: Callable[[Figure], str] | None = None) -> str:
    blocks = _Markdown(document, file_of).blocks()
    parts = ["# " + _escaped(document.title), _line_start(_escaped(document.subtitle)), *blocks]
    return "\n\n".join(filter(None, parts)) + "\n"


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~#]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text).replace("&", "&amp;"))
    # GitHub looks for dollar signs after it has undone backslashes, and leaves only those inside a span alone.
    return text.replace("<", "&lt;").replace(">", "&gt;").replace("$", "<span>$</span>")


def _line_start(text: str) -> str:
    """What would open a list, a rule or a code block is kept as text."""
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)](?= |$))", r"\1\\\2", text.lstrip())


class _Markdown(Format):
    def __init__(self, document: Document, file_of: Callable[[Figure], str] | None = None) -> None:
        super().__init__(document)
        self._file_of = file_of

    def inline(self, part: str | Box) -> str:
        if isinstance(part, str):
            return _escaped(part)
        if all(isinstance(item, Glyphs) and item.role in ("number", "mark") for item in items_of(part)):
            return _escaped(as_text(part))
        # Of GitHub's two inline forms, this one keeps Markdown away from the backslashes and underscores.
        return f"$`{as_latex(part).strip()}`$"

    def heading(self, block: Heading) -> str:
        return "#" * min(block.level, 6) + " " + self.prose(block.text)

    def paragraph(self, block: Paragraph) -> str:
        return _line_start(self.prose(block.text)).rstrip()

    def equation(self, block: Equation) -> str:
        boxes = [Glyphs("words", part) if isinstance(part, str) else part for part in self.parts(block.on)]
        on = r" \qquad " + " ".join(map(as_latex, boxes)) if boxes else ""
        return f"```math\n{as_latex(self.formula(block))}{on}\n```"

    def working(self, block: Working) -> str:
        return "\n\n".join(map(self._move, block.moves))

    def _move(self, move: Move) -> str:
        rule, says = self.prose(move.rule).strip(), self.prose(move.says)
        reason = f"**{rule}.** {says}".strip() if rule else _line_start(says)
        return "\n\n".join(filter(None, [reason, self.equation(move.equation) if move.equation else ""]))

    def listing(self, block: Listing) -> str:
        lines = (_line_start(self.prose(item)) for item in block.items)
        return "\n".join(f"{f'{i}.' if block.numbered else '-'} {line}" for i, line in enumerate(lines, 1))

    def table(self, block: Table) -> str:
        cells = self.cells(block)
        cells.insert(1, [":--" if wordy else "--:" for wordy in block.wordy_columns()])
        return "\n".join("| " + " | ".join(line) + " |" for line in cells)

    def code(self, block: Code) -> str:
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", block.source))])
        return f"{fence}python\n{block.source.rstrip()}\n{fence}"

    def figures(self, block: Figures) -> str:
        parts = [self.table(block.beside)] if block.beside else []
        if self._file_of:
            for figure in block.figures:
                link = f"![{_escaped(self.plain(figure.caption))}]({quote(self._file_of(figure))})"
                parts += [link, _line_start(self.prose(figure.caption))]
        return "\n\n".join(parts)
