"""Boxes as LaTeX mathematics, in the commands that pdflatex and GitHub's MathJax both know."""

import re

from autovariate.formula.vocabulary import GREEK
from autovariate.writeups.notation.boxes import Box, Cases, Fenced, Glyphs, Large, Root, Row, Scripts, Stack, Times
from autovariate.writeups.notation.layout import is_tall

COMMANDS = {letter: "\\" + name for letter, name in GREEK.items()} | {"ε": r"\varepsilon"}
COMMANDS |= {"−": "-", "±": r"\pm", "×": r"\times", "·": r"\cdot", "′": "'", "_": r"\_"}
COMMANDS |= {"≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx", "∝": r"\propto", "∈": r"\in"}
COMMANDS |= {"→": r"\to", "←": r"\leftarrow", "⋯": r"\cdots", "…": r"\ldots"}
COMMANDS |= {"∫": r"\int", "∑": r"\sum", "∏": r"\prod", "√": r"\surd", "∞": r"\infty"}
COMMANDS |= {"⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil"}
COMMANDS |= {"{": r"\lbrace", "}": r"\rbrace", "|": r"\vert"}
_OPERATORS = "ln exp sin cos tan cot sec csc arcsin arccos arctan sinh cosh tanh coth min max".split()  # noqa: SIM905
_SPARE_SPACE = re.compile(rf"\\,(?=\\(?:{'|'.join(_OPERATORS)})\b)")  # LaTeX puts its own before these
_SAFE = re.compile(r"[A-Za-z0-9 .,;:!?+\-*/=<>()\[\]]")


def as_latex(box: Box) -> str:
    match box:
        case Glyphs(role, text):
            return _glyphs(role, text)
        case Times(spaced):
            return r"\," if spaced else ""
        case Row(items):
            return _SPARE_SPACE.sub("", _spelled_apart(list(map(as_latex, items))))
        case Stack(top, bottom, bar):
            command = r"\frac" if bar else r"\genfrac{}{}{0pt}{}"
            return f"{command}{{{as_latex(top)}}}{{{as_latex(bottom)}}}"
        case Scripts(base, below, above):
            return as_latex(base) + _scripts(below, above)
        case Root(body, cube):
            return rf"\sqrt{'[3]' * cube}{{{as_latex(body)}}}"
        case Fenced(body, left, right):
            left, right = (r"\lvert", r"\rvert") if left == "|" else (_letters(left), _letters(right))
            if is_tall(body):
                return _spelled_apart([r"\left" + left, as_latex(body), r"\right" + right])
            return _spelled_apart([left, as_latex(body), right])
        case Large(sign, below, above):
            return COMMANDS.get(sign, r"\lim") + _scripts(below, above) + " "
        case Cases(rows):
            lines = [rf"\displaystyle {as_latex(value)} & {as_latex(test)}" for value, test in rows]
            gap = r" \\[2ex] " if any(is_tall(value) for value, _ in rows) else r" \\ "
            return r"\begin{cases} " + gap.join(lines) + r" \end{cases}"


def _spelled_apart(pieces: list[str]) -> str:
    """The pieces joined, with a space where a command would swallow the next letter."""
    text = ""
    for piece in pieces:
        text += " " + piece if piece[:1].isalpha() and re.search(r"\\[A-Za-z]+$", text[-20:]) else piece
    return text


def _letters(text: str) -> str:
    return _spelled_apart([COMMANDS.get(letter) or (letter if _SAFE.match(letter) else "?") for letter in text])


def _glyphs(role: str, text: str) -> str:
    if role == "words":
        return r"\text{" + "".join(letter if _SAFE.match(letter) else "?" for letter in text) + "}"
    if role in ("operator", "relation"):
        return f" {_letters(text)} "
    if role == "function" and text.isascii():
        return "\\" + text if text in _OPERATORS else rf"\mathrm{{{_letters(text)}}}"
    return rf"\mathit{{{_letters(text)}}}" if role == "name" and text[1:] else _letters(text)


def _scripts(below: Box | None, above: Box | None) -> str:
    return "".join(f"{mark}{{{as_latex(box)}}}" for mark, box in (("_", below), ("^", above)) if box)
