"""A formula as it sits on the page. Text, LaTeX and MathML are all set from these boxes, so they cannot disagree."""

from collections.abc import Iterable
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

MINUS = Glyphs("mark", "−")
COMMA = Glyphs("mark", ",")
ONE = Glyphs("number", "1")


def row(*items: Box) -> Box:
    flat = [part for item in items for part in (item.items if isinstance(item, Row) else (item,))]
    return flat[0] if len(flat) == 1 else Row(tuple(flat))


def joined(items: Iterable[Box], between: Box) -> Box:
    return row(*[part for item in items for part in (between, item)][1:])


def parts(box: Box) -> tuple[Box, ...]:
    match box:
        case Row(items):
            return items
        case Stack(top, bottom):
            return (top, bottom)
        case Scripts(base, below, above):
            return tuple(part for part in (base, below, above) if part is not None)
        case Large(_, below, above):
            return tuple(part for part in (below, above) if part is not None)
        case Root(body) | Fenced(body):
            return (body,)
        case Cases(rows):
            return tuple(part for pair in rows for part in pair)
    return ()


def length(box: Box) -> int:
    """About how many characters are in the box."""
    return len(box.text) if isinstance(box, Glyphs) else sum(map(length, parts(box))) + 2 * isinstance(box, Fenced)


def width(box: Box) -> float:
    """About how many characters wide the box is when it is set."""
    match box:
        case Glyphs("operator" | "relation"):
            return 2.4
        case Stack() | Large():
            return max(map(width, parts(box)), default=0) + 1 + 2 * isinstance(box, Large)
        case Scripts(base):
            return width(base) + 0.7 * max(map(width, parts(box)[1:]), default=0)
        case Cases(rows):
            return sum(max(map(width, column)) + 3 for column in zip(*rows, strict=True))
        case Root() | Fenced():
            return width(box.body) + 1.7
    return len(box.text) if isinstance(box, Glyphs) else sum(map(width, parts(box)))


def is_tall(box: Box) -> bool:
    """Whether brackets around the box have to grow."""
    if isinstance(box, Scripts):
        return is_tall(box.base)
    return isinstance(box, Stack | Large | Cases) or any(map(is_tall, parts(box)))


def lines_of(box: Box) -> list[Box]:
    """The box cut before each outermost relation and operator, which is where a long formula may wrap."""
    pieces: list[list[Box]] = [[]]
    for item in box.items if isinstance(box, Row) else (box,):
        short_start = len(pieces) == 1 and sum(map(width, pieces[0])) < 5  # such as the X of "X = ..."
        if not short_start and isinstance(item, Glyphs) and item.role in ("operator", "relation"):
            pieces.append([])
        pieces[-1].append(item)
    return [row(*piece) for piece in pieces]
