"""A document as GitHub's Markdown. Plots are left out, since GitHub shows no picture that is held in the file."""

import re

from autovariate.writeups.document import Code, Document, Equation, Heading, Listing, Move, Paragraph, Table, Working
from autovariate.writeups.formats.base import Format, printable
from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.layout import items_of
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.math_text import as_text


def to_markdown(document: Document) -> str:
    parts = ["# " + _escaped(document.title), _line_start(_escaped(document.subtitle)), *_Markdown(document).blocks()]
    return "\n\n".join(filter(None, parts)) + "\n"


def _escaped(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]|~#]|:(?=//)|(?<=www)\.", r"\\\g<0>", printable(text).replace("&", "&amp;"))
    # GitHub looks for dollar signs after it has undone backslashes, and leaves only those inside a span alone.
    return text.replace("<", "&lt;").replace(">", "&gt;").replace("$", "<span>$</span>")


def _line_start(text: str) -> str:
    """What would open a list, a rule or a code block is kept as text."""
    return re.sub(r"^(\d*)([-+=]|(?<=\d)[.)](?= |$))", r"\1\\\2", text.lstrip())


class _Markdown(Format):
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
        return f"```math\n{as_latex(self.notation.box(block.formula))}{on}\n```"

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
