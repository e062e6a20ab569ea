"""Any text as LaTeX that prints it and does nothing else, in the fonts that every installation has."""

import unicodedata
from operator import add

from autovariate.writeups.formats.base import printable
from autovariate.writeups.notation.math_latex import COMMANDS

_TYPED = {c: rf"{{\ttfamily\upshape\mdseries\symbol{{{ord(c)}}}}}" for c in '"^~\\`_'}
_ESCAPES = {c: rf"\ensuremath{{{command}}}" for c, command in COMMANDS.items()} | _TYPED
_ESCAPES |= {c: "\\" + c for c in "#%&"} | {c: rf"\ensuremath{{{c}}}" for c in "<>"}
_ESCAPES |= {"$": r"{\upshape\symbol{36}}", "[": "{[}", "]": "{]}", "*": "{*}", "°": r"\ensuremath{^\circ}"}
_ESCAPES |= {"–": "{--}", "—": "{---}", "‘": "{`}", "’": "{'}", "“": "{``}", "”": "{''}", "£": r"{\itshape\symbol{36}}"}
_ESCAPES |= {c: f"{{\\{name}}}" for c, name in zip("ßæÆœŒøØłŁı", "ss ae AE oe OE o O l L i".split(), strict=True)}  # noqa: SIM905
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))


def escaped(text: str) -> str:
    letters = unicodedata.normalize("NFC", printable(text))
    return "".join("-{}" if pair == "--" else _spelling(pair[0]) for pair in map(add, letters, letters[1:] + " "))


def escaped_code(line: str) -> str:
    """For the alltt environment, in which only the backslash and the braces are special."""
    special = {c: rf"\symbol{{{ord(c)}}}" for c in "\\{}"} | {"'": r"\symbol{13}", "`": r"\symbol{18}"}
    return "".join(special.get(c, c) if c.isascii() else _spelling(c) for c in printable(line))


def _spelling(letter: str) -> str:
    if letter in _ESCAPES:
        return _ESCAPES[letter]
    if letter.isascii():
        return letter
    kind, simpler = unicodedata.decomposition(letter).split(" ")[0], unicodedata.normalize("NFKD", letter)
    if kind in ("<super>", "<sub>"):
        return rf"\text{kind[1:-1]}script{{{escaped(simpler)}}}"
    if len(simpler) == 2 and simpler[0].isascii() and simpler[0].isalpha() and simpler[1] in _ACCENTS:
        return rf"\{_ACCENTS[simpler[1]]}{{{simpler[0]}}}"
    if simpler.isascii():
        return escaped(simpler)
    return rf"{{\footnotesize[U+{ord(letter):04X}]}}\allowbreak{{}}"  # pdflatex has no glyph for it
