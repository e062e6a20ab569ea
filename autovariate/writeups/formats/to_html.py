"""A document as HTML that needs no network and no script: MathML for formulas, inline SVG for plots."""

from functools import cache
from html import escape
from typing import Any

from autovariate.writeups.document import (
    Beside,
    Block,
    Code,
    Document,
    Equation,
    Figure,
    Figures,
    Heading,
    Listing,
    Move,
    Paragraph,
    Prose,
    Table,
    Working,
    fits_margin,
    inline_box,
    printable,
)
from autovariate.writeups.formats.to_text import plain_text
from autovariate.writeups.notation.boxes import Box, Fenced, Glyphs, Row, Scripts, lines_of, width
from autovariate.writeups.notation.math_html import as_mathml
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.drawing import COLOURS, HEIGHT, WIDTH, Label, Shape

_LONGEST_UNBROKEN = 24  # characters of a formula that surely fits a phone


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("autovariate.writeups.formats")
    return jinja2.Environment(loader=loader, autoescape=True, keep_trailing_newline=True, trim_blocks=True)


def fill(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def to_html(document: Document, template: str = "page.html", **values: Any) -> str:
    body = "\n".join(_block(block, document.notation) for block in document.blocks)
    title, subtitle = printable(document.title), printable(document.subtitle)
    return fill(template, title=title, subtitle=subtitle, body=body, **values)


def _math(box: Box, *, display: bool = False) -> str:
    """A browser never wraps inside <math>, so a long formula is set as several."""
    opening = '<math displaystyle="true">' if display else "<math>"
    pieces = lines_of(box) if width(box) > _LONGEST_UNBROKEN else [box]
    set_apart = "<wbr>".join(f"{opening}{as_mathml(piece)}</math>" for piece in pieces)
    # Even one piece may be too wide for a line of prose. It then scrolls, and the page does not.
    too_wide = not display and max(map(width, pieces)) > _LONGEST_UNBROKEN
    return f'<span class="av-wide">{set_apart}<wbr></span>' if too_wide else set_apart


def displayed(box: Box) -> str:
    """The style sheet shrinks a formula whose widest unbreakable part would not fit the screen."""
    widest = max(map(width, lines_of(box)))
    return f'<span class="av-formula" style="--av-width:{widest + 1:.0f}">{_math(box, display=True)}</span>'


def _prose(prose: Prose, notation: Notation) -> str:
    parts = [escape(printable(part)) if isinstance(part, str) else _math(inline_box(part, notation)) for part in prose]
    for i in range(len(parts) - 1):
        # A line may break after <math>, which would leave a full stop alone on the next.
        if parts[i].startswith("<") and "<wbr>" not in parts[i] and parts[i + 1][:1] in tuple(".,;:)"):
            parts[i], parts[i + 1] = f'<span class="av-whole">{parts[i]}{parts[i + 1][0]}</span>', parts[i + 1][1:]
    return "".join(parts)


def _block(block: Block, notation: Notation) -> str:
    match block:
        case Heading(text, level):
            return f"<h{min(level, 6)}>{_prose(text, notation)}</h{min(level, 6)}>"
        case Paragraph(text):
            return f"<p>{_prose(text, notation)}</p>"
        case Equation():
            return _equation(block, notation)
        case Working(moves):
            return "\n".join(_move(move, notation) for move in moves)
        case Listing(items, numbered):
            tag = "ol" if numbered else "ul"
            return f"<{tag}>{''.join(f'<li>{_prose(item, notation)}</li>' for item in items)}</{tag}>"
        case Table():
            return _table(block, notation)
        case Code(source):
            return f"<pre><code>{escape(source.rstrip())}</code></pre>"
        case Beside(table, figure):
            return f'<div class="av-figures">{_table(table, notation)}{_figure(figure, notation)}</div>'
        case Figures(figures):
            return f'<div class="av-figures">{"".join(_figure(figure, notation) for figure in figures)}</div>'


def _equation(equation: Equation, notation: Notation) -> str:
    on = f' <span class="av-on">{_prose(equation.on, notation)}</span>' if equation.on else ""
    return f'<div class="av-equation av-{equation.tone}">{displayed(notation.box(equation.formula))}{on}</div>'


def _move(move: Move, notation: Notation) -> str:
    rule = f"<b>{_prose(move.rule, notation)}{'.' * bool(move.says)}</b> " if move.rule else ""
    beside = move.equation and fits_margin(plain_text(move.rule + move.says, notation))
    equation = _equation(move.equation, notation) if move.equation else ""
    return (
        f'<div class="av-move{" av-beside" * bool(beside)}"><p>{rule}{_prose(move.says, notation)}</p>{equation}</div>'
    )


def _table(table: Table, notation: Notation) -> str:
    sides = [' class="av-words"' * table.is_wordy(i) for i in range(len(table.headings))]

    def line(cells: tuple[Prose, ...], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}{sides[i]}>{_prose(cell, notation)}</{tag}>" for i, cell in enumerate(cells))

    head, body = line(table.headings, "th") + "</tr>", "".join(line(cells, "td") + "</tr>" for cells in table.rows)
    return f'<div class="av-table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _figure(figure: Figure, notation: Notation) -> str:
    content = "".join([*map(_path, figure.drawing.shapes), *map(_label, figure.drawing.labels)])
    described = escape(plain_text(figure.caption, notation))
    picture = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{described}">{content}</svg>'
    return f"<figure>{picture}<figcaption>{_prose(figure.caption, notation)}</figcaption></figure>"


def _path(shape: Shape) -> str:
    outline = "".join("M" + "L".join(f"{x:.4g} {y:.4g}" for x, y in path) for path in shape.paths)
    if not shape.width:
        return f'<path d="{outline}" fill="{COLOURS[shape.colour]}"/>'
    dashes = ' stroke-dasharray="4 3"' * shape.dashed
    return f'<path d="{outline}" fill="none" stroke="{COLOURS[shape.colour]}" stroke-width="{shape.width}"{dashes}/>'


def _label(label: Label) -> str:
    place = f'x="{label.x:.4g}" y="{label.y:.4g}" text-anchor="{label.anchor}"'
    return f'<text {place} fill="{COLOURS[label.colour]}">{_spans(label.text)}</text>'


def _spans(text: Box | str) -> str:
    match text:
        case str():
            return escape(printable(text))
        case Glyphs("name", name):
            return f'<tspan font-style="italic">{escape(name)}</tspan>'
        case Row(items):
            return "".join(map(_spans, items))
        case Fenced(body, left, right):
            return left + _spans(body) + right
        case Scripts(base, None, above) if above:
            return f'{_spans(base)}<tspan dy="-4" font-size="8">{_spans(above)}</tspan>'
    return escape(as_text(text))
