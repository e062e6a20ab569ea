"""A document as HTML that needs no network and no script: MathML for formulas, inline SVG for plots."""

from base64 import b64encode
from functools import cache
from html import escape
from importlib import resources
from typing import Any

from autovariate.writeups import document as doc
from autovariate.writeups.formats.base import MARGIN, Format, printable
from autovariate.writeups.formats.to_svg import as_svg
from autovariate.writeups.notation.boxes import Box
from autovariate.writeups.notation.layout import lines_of, width
from autovariate.writeups.notation.math_html import as_mathml

_LONGEST_UNBROKEN = 24  # characters of a formula that surely fits a phone


@cache
def _templates() -> Any:
    import jinja2

    loader = jinja2.PackageLoader("autovariate.writeups.formats")
    templates = jinja2.Environment(loader=loader, autoescape=True, keep_trailing_newline=True, trim_blocks=True)
    templates.globals["math_font"] = _math_font
    return templates


@cache
def _math_font() -> str:
    """Without a mathematics font, a browser cannot stretch an integral sign or a bracket."""
    font = resources.files("autovariate.writeups.formats") / "fonts" / "autovariate-math.woff2"
    return b64encode(font.read_bytes()).decode()


def fill(template: str, **values: Any) -> str:
    return _templates().get_template(template).render(**values)


def to_html(document: doc.Document, template: str = "page.html", **values: Any) -> str:
    body = "\n".join(_Html(document).blocks())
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


class _Html(Format):
    def inline(self, part: str | Box) -> str:
        return escape(printable(part)) if isinstance(part, str) else _math(part)

    def prose(self, prose: doc.Prose) -> str:
        parts = list(map(self.inline, self.parts(prose)))
        for i in range(len(parts) - 1):
            # A line may break after <math>, which would leave a full stop alone on the next.
            if parts[i].startswith("<") and "<wbr>" not in parts[i] and parts[i + 1][:1] in tuple(".,;:)"):
                parts[i], parts[i + 1] = f'<span class="av-whole">{parts[i]}{parts[i + 1][0]}</span>', parts[i + 1][1:]
        return "".join(parts)

    def heading(self, block: doc.Heading) -> str:
        return f"<h{min(block.level, 6)}>{self.prose(block.text)}</h{min(block.level, 6)}>"

    def paragraph(self, block: doc.Paragraph) -> str:
        return f"<p>{self.prose(block.text)}</p>"

    def equation(self, block: doc.Equation) -> str:
        on = f' <span class="av-on">{self.prose(block.on)}</span>' if block.on else ""
        return f'<div class="av-equation av-{block.tone}">{displayed(self.formula(block))}{on}</div>'

    def working(self, block: doc.Working) -> str:
        return "\n".join(map(self._move, block.moves))

    def _move(self, move: doc.Move) -> str:
        rule = f"<b>{self.prose(move.rule)}{'.' * bool(move.says)}</b> " if move.rule else ""
        beside = " av-beside" if move.equation and len(self.plain(move.rule + move.says)) <= MARGIN else ""
        equation = self.equation(move.equation) if move.equation else ""
        return f'<div class="av-move{beside}"><p>{rule}{self.prose(move.says)}</p>{equation}</div>'

    def listing(self, block: doc.Listing) -> str:
        tag = "ol" if block.numbered else "ul"
        return f"<{tag}>{''.join(f'<li>{self.prose(item)}</li>' for item in block.items)}</{tag}>"

    def table(self, block: doc.Table) -> str:
        sides = [' class="av-words"' * wordy for wordy in block.wordy_columns()]

        def line(cells: list[str], tag: str = "td") -> str:
            return "<tr>" + "".join(f"<{tag}{sides[i]}>{cell}</{tag}>" for i, cell in enumerate(cells)) + "</tr>"

        headings, *rows = self.cells(block)
        head, body = line(headings, "th"), "".join(map(line, rows))
        return f'<div class="av-table"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'

    def code(self, block: doc.Code) -> str:
        return f"<pre><code>{escape(block.source.rstrip())}</code></pre>"

    def figures(self, block: doc.Figures) -> str:
        table = self.table(block.beside) if block.beside else ""
        return f'<div class="av-figures">{table}{"".join(map(self._figure, block.figures))}</div>'

    def _figure(self, figure: doc.Figure) -> str:
        picture = as_svg(figure.drawing, f'role="img" aria-label="{escape(self.plain(figure.caption))}"')
        return f"<figure>{picture}<figcaption>{self.prose(figure.caption)}</figcaption></figure>"
