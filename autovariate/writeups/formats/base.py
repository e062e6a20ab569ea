"""What the four formats share: the walk over a document's blocks, and over the words and formulas of its prose."""

import unicodedata
from abc import ABC, abstractmethod

import sympy as sp

from autovariate.writeups.document import Document, Equation, Figures, Prose, Table
from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.layout import items_of, row
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.notation.numerals import numeral

MARGIN = 100  # characters of a reason that can still stand beside its equation
_JOINERS = "\u200c\u200d"  # parts of words in Persian and Indic scripts


def printable(text: str) -> str:
    """One line, without the control characters that would move a terminal's cursor or reverse the page."""
    kept = (c for c in text if c.isspace() or c in _JOINERS or unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return "".join(" " if c.isspace() else c for c in kept)


class Format(ABC):
    """A block is written by the method that has its name: `heading` for a Heading, `table` for a Table."""

    def __init__(self, document: Document) -> None:
        self.notation, self._blocks = document.notation, document.blocks

    @abstractmethod
    def inline(self, part: str | Box) -> str:
        """Words, escaped so that they stay text, or a formula among them."""

    def blocks(self) -> list[str]:
        return [getattr(self, type(block).__name__.lower())(block) for block in self._blocks]

    def figures(self, block: Figures) -> str:
        """Left out, unless the format can draw."""
        return ""

    def formula(self, equation: Equation, *, flat: bool = False) -> Box:
        box = (self.notation.inline if flat else self.notation).box(equation.formula)
        if equation.value is None:
            return box
        exact = float(f"{equation.value:.5g}") == equation.value
        decimal = numeral(equation.value, 5)
        return box if items_of(box)[-1] == decimal else row(box, Glyphs("relation", "=" if exact else "≈"), decimal)

    def parts(self, prose: Prose) -> list[str | Box]:
        return [self.notation.inline.box(part) if isinstance(part, sp.Basic) else part for part in prose]

    def prose(self, prose: Prose) -> str:
        return "".join(map(self.inline, self.parts(prose)))

    def plain(self, prose: Prose) -> str:
        """With no markup and no escapes."""
        return "".join(printable(part) if isinstance(part, str) else as_text(part) for part in self.parts(prose))

    def cells(self, table: Table) -> list[list[str]]:
        return [[self.prose(cell) for cell in line] for line in (table.headings, *table.rows)]
