"""A drawing as SVG."""

from html import escape

from autovariate.writeups.formats.base import printable
from autovariate.writeups.notation.boxes import Box, Fenced, Glyphs, Row, Scripts
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.plots.drawing import COLOURS, HEIGHT, WIDTH, Drawing, Label, Shape

_ALONE = (
    f'xmlns="http://www.w3.org/2000/svg" width="{1.4 * WIDTH:g}" font-family="Charter, Cambria, Georgia, serif" '
    'font-size="11" stroke-linecap="round" stroke-linejoin="round" style="background: #fff"'
)


def as_svg(drawing: Drawing, attributes: str) -> str:
    content = "".join([*map(_path, drawing.shapes), *map(_label, drawing.labels)])
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" {attributes}>{content}</svg>'


def as_svg_file(drawing: Drawing) -> str:
    """With the styles that a page would otherwise give it."""
    return as_svg(drawing, _ALONE)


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
