"""A formula as it sits on the page. Text, LaTeX and MathML are all set from these boxes, so they cannot disagree."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Glyphs:
    """Characters with one role. An `operator` or `relation` has space around it, and a `mark` has none."""

    role: Literal["name", "number", "function", "operator", "relation", "mark", "words"]
    text: str


@dataclass(frozen=True)
class Row:
    items: tuple["Box", ...]


@dataclass(frozen=True)
class Times:
    """The unwritten multiplication between two factors."""

    spaced: bool = False


@dataclass(frozen=True)
class Stack:
    """A fraction, or without its bar a binomial coefficient."""

    top: "Box"
    bottom: "Box"
    bar: bool = True


@dataclass(frozen=True)
class Scripts:
    base: "Box"
    below: "Box | None" = None
    above: "Box | None" = None


@dataclass(frozen=True)
class Root:
    body: "Box"
    cube: bool = False


@dataclass(frozen=True)
class Fenced:
    body: "Box"
    left: str = "("
    right: str = ")"


@dataclass(frozen=True)
class Large:
    """An integral, sum, product or limit sign with its range."""

    sign: str
    below: "Box | None" = None
    above: "Box | None" = None


@dataclass(frozen=True)
class Cases:
    rows: tuple[tuple["Box", "Box"], ...]  # (value, condition)


Box = Glyphs | Row | Times | Stack | Scripts | Root | Fenced | Large | Cases
