"""A write-up as data, before it takes any format."""

from dataclasses import dataclass
from typing import Literal

import sympy as sp

from autovariate.writeups.notation.boxes import Box
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import Drawing

# A str is plain text, which each format escapes. The rest is inline mathematics.
Prose = tuple[str | sp.Basic | Box, ...]


@dataclass(frozen=True)
class Heading:
    text: Prose
    level: int = 2


@dataclass(frozen=True)
class Paragraph:
    text: Prose


@dataclass(frozen=True)
class Equation:
    formula: sp.Basic
    on: Prose = ()  # where it holds, such as "for 0 ≤ x ≤ 1"
    tone: Literal["plain", "result", "dropped"] = "plain"
    value: float | None = None  # of a constant right side, to be shown after it


@dataclass(frozen=True)
class Move:
    """A line of working: what is done and why, then what comes of it."""

    rule: Prose
    says: Prose
    equation: Equation | None


@dataclass(frozen=True)
class Working:
    moves: tuple[Move, ...]


@dataclass(frozen=True)
class Listing:
    items: tuple[Prose, ...]
    numbered: bool = False


@dataclass(frozen=True)
class Table:
    headings: tuple[Prose, ...]
    rows: tuple[tuple[Prose, ...], ...]

    def wordy_columns(self) -> list[bool]:
        """Words are set flush left, and numbers flush right."""
        return [all(_has_words(row[i]) for row in self.rows if row[i]) for i in range(len(self.headings))]


def _has_words(cell: Prose) -> bool:
    return any(isinstance(part, str) and any(map(str.isalpha, part)) for part in cell)


@dataclass(frozen=True)
class Code:
    source: str


@dataclass(frozen=True)
class Figure:
    drawing: Drawing
    caption: Prose


@dataclass(frozen=True)
class Figures:
    figures: tuple[Figure, ...]
    beside: Table | None = None  # a narrow table that goes with them


Block = Heading | Paragraph | Equation | Working | Listing | Table | Code | Figures


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: tuple[Block, ...]
    notation: Notation
