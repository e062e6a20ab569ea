"""Boxes as MathML Core, which browsers set with no script and no download."""

from html import escape

from autovariate.writeups.notation.boxes import Box, Cases, Fenced, Glyphs, Large, Root, Row, Scripts, Stack, Times
from autovariate.writeups.notation.layout import is_tall

_TIGHT = 'lspace="0" rspace="0"'


def as_mathml(box: Box) -> str:
    """One MathML element, without the enclosing <math>."""
    match box:
        case Glyphs(role, text):
            return _glyphs(role, escape(text))
        case Times(spaced):
            return f'<mo lspace="0" rspace="{"0.17em" if spaced else "0"}">&#x2062;</mo>'
        case Row(items):
            return f"<mrow>{''.join(map(as_mathml, items))}</mrow>"
        case Stack(top, bottom, bar):
            opening = "<mfrac>" if bar else '<mfrac linethickness="0">'
            return f"{opening}{as_mathml(top)}{as_mathml(bottom)}</mfrac>"
        case Scripts(base, below, above):
            return _attached(as_mathml(base), below, above, ("msub", "msup", "msubsup"))
        case Root(body, cube):
            return f"<mroot>{as_mathml(body)}<mn>3</mn></mroot>" if cube else f"<msqrt>{as_mathml(body)}</msqrt>"
        case Fenced(body, left, right):
            fence = f'<mo fence="true" stretchy="{"true" if is_tall(body) else "false"}" {_TIGHT}>'
            return f"<mrow>{fence}{left}</mo>{as_mathml(body)}{fence}{right}</mo></mrow>"
        case Large(sign, below, above):
            tags = ("msub", "msup", "msubsup") if sign == "∫" else ("munder", "mover", "munderover")
            return _attached(f'<mo lspace="0">{sign}</mo>', below, above, tags)
        case Cases(rows):
            cells = "".join(f"<mtr><mtd>{as_mathml(v)}</mtd><mtd>{as_mathml(test)}</mtd></mtr>" for v, test in rows)
            return f'<mrow><mo>{{</mo><mtable displaystyle="true">{cells}</mtable></mrow>'


def _glyphs(role: str, text: str) -> str:
    if role == "number":
        return f"<mn>{text}</mn>"
    if role == "name":
        return f"<mi>{text}</mi>"
    if role == "function" or text == "∞":
        return f'<mi mathvariant="normal">{text}</mi>'
    if role == "words":
        return f"<mtext>{text.replace(' ', '&#xA0;')}</mtext>"
    if role == "mark" and text not in ",;×·":
        return f'<mo stretchy="false" {_TIGHT}>{text}</mo>'
    return f'<mo form="infix">{text}</mo>'


def _attached(base: str, below: Box | None, above: Box | None, tags: tuple[str, str, str]) -> str:
    scripts = [as_mathml(script) for script in (below, above) if script]
    if not scripts:
        return base
    tag = tags[2 if below and above else 0 if below else 1]
    return f"<{tag}>{base}{''.join(scripts)}</{tag}>"
