"""Boxes put in a row, measured, and broken into lines."""

from collections.abc import Iterable

from autovariate.writeups.notation.boxes import Box, Cases, Fenced, Glyphs, Large, Root, Row, Scripts, Stack

MINUS = Glyphs("mark", "−")
COMMA = Glyphs("mark", ",")
EQUALS = Glyphs("relation", "=")
ONE = Glyphs("number", "1")


def items_of(box: Box) -> tuple[Box, ...]:
    return box.items if isinstance(box, Row) else (box,)


def row(*items: Box) -> Box:
    flat = [part for item in items for part in items_of(item)]
    return flat[0] if len(flat) == 1 else Row(tuple(flat))


def joined(items: Iterable[Box], between: Box) -> Box:
    return row(*[part for item in items for part in (between, item)][1:])


def added(terms: Iterable[Box]) -> Box:
    items: list[Box] = []
    for term in terms:
        if items and isinstance(term, Row) and term.items[0] == MINUS:
            items += [Glyphs("operator", "−"), *term.items[1:]]
        else:
            items += [Glyphs("operator", "+"), term] if items else [term]
    return row(*items)


def _parts(box: Box) -> tuple[Box, ...]:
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
    return len(box.text) if isinstance(box, Glyphs) else sum(map(length, _parts(box))) + 2 * isinstance(box, Fenced)


def width(box: Box) -> float:
    """About how many characters wide the box is when it is set."""
    match box:
        case Glyphs("operator" | "relation"):
            return 2.4
        case Stack() | Large():
            return max(map(width, _parts(box)), default=0) + 1 + 2 * isinstance(box, Large)
        case Scripts(base):
            return width(base) + 0.7 * max(map(width, _parts(box)[1:]), default=0)
        case Cases(rows):
            return sum(max(map(width, column)) + 3 for column in zip(*rows, strict=True))
        case Root() | Fenced():
            return width(box.body) + 1.7
    return len(box.text) if isinstance(box, Glyphs) else sum(map(width, _parts(box)))


def is_tall(box: Box) -> bool:
    """Whether brackets around the box have to grow."""
    if isinstance(box, Scripts):
        return is_tall(box.base)
    return isinstance(box, Stack | Large | Cases) or any(map(is_tall, _parts(box)))


def lines_of(box: Box) -> list[Box]:
    """The box cut before each outermost relation and operator, which is where a long formula may wrap."""
    pieces: list[list[Box]] = [[]]
    for item in items_of(box):
        short_start = len(pieces) == 1 and sum(map(width, pieces[0])) < 5  # such as the X of "X = ..."
        if not short_start and isinstance(item, Glyphs) and item.role in ("operator", "relation"):
            pieces.append([])
        pieces[-1].append(item)
    return [row(*piece) for piece in pieces]
