"""A write-up as data, before it takes any format."""

import unicodedata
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

    def is_wordy(self, column: int) -> bool:
        """Words are set flush left, and numbers flush right."""
        cells = [row[column] for row in self.rows if row[column]]
        return all(any(isinstance(part, str) and any(map(str.isalpha, part)) for part in cell) for cell in cells)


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


@dataclass(frozen=True)
class Beside:
    """A narrow table next to the figure that goes with it."""

    table: Table
    figure: Figure


Block = Heading | Paragraph | Equation | Working | Listing | Table | Code | Figures | Beside


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: tuple[Block, ...]
    notation: Notation


_JOINERS = "\u200c\u200d"  # parts of words in Persian and Indic scripts


def printable(text: str) -> str:
    """One line, without the control characters that would move a terminal's cursor or reverse the page."""
    kept = (c for c in text if c.isspace() or c in _JOINERS or unicodedata.category(c) not in ("Cc", "Cf", "Cs"))
    return "".join(" " if c.isspace() else c for c in kept)


def inline_box(part: sp.Basic | Box, notation: Notation) -> Box:
    return notation.inline.box(part) if isinstance(part, sp.Basic) else part


def fits_margin(reason: str) -> bool:
    """Whether a reason is short enough to stand beside its equation on a page."""
    return len(reason) <= 100


def reason_of(move: Move) -> Prose:
    """The rule and its comment as running prose."""
    if not (move.rule and move.says):
        return move.rule or move.says
    return (*move.rule, ". ", *move.says)
