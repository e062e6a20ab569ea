"""Boxes as one line of Unicode text."""

import re

from autovariate.writeups.notation.boxes import Box, Cases, Fenced, Glyphs, Large, Root, Row, Scripts, Stack, Times

_ABOVE = dict(zip("0123456789−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻", strict=True))
_BELOW = dict(zip("0123456789+−ijkn", "₀₁₂₃₄₅₆₇₈₉₊₋ᵢⱼₖₙ", strict=True))


def as_text(box: Box) -> str:
    match box:
        case Glyphs(role, text):
            return f" {text} " if role in ("operator", "relation") else f"{text} " if text in (",", ";") else text
        case Times(spaced):
            return " " * spaced
        case Row(items):
            texts = [as_text(item) for item in items]
            for i, item in enumerate(items):
                if isinstance(item, Times) and i and _ends_in_script(items[i - 1]):
                    texts[i] = " "
            return "".join(texts)
        case Stack(top, bottom, bar):
            return f"{_unit(top)}{'/' if bar else ' choose '}{_unit(bottom)}"
        case Scripts(base, below, above):
            return as_text(base) + _script(below, _BELOW, "_") + _script(above, _ABOVE, "^")
        case Root(body, cube):
            return "√∛"[cube] + _unit(body)
        case Fenced(body, left, right):
            return left + as_text(body) + right
        case Large(sign, below, above):
            ends = " to ".join(as_text(end) for end in (below, above) if end)
            return f"{sign}[{ends}] " if ends else f"{sign} "
        case Cases(rows):
            return "{" + "; ".join(f"{as_text(value)} {case_label(test)}" for value, test in rows) + "}"


def case_label(test: Box) -> str:
    text = as_text(test)
    return text if text == "otherwise" else f"if {text}"


def _ends_in_script(box: Box) -> bool:
    return isinstance(box, Scripts) and bool(re.search(r"[\^_]", as_text(box)[len(as_text(box.base)) :]))


def _unit(box: Box) -> str:
    plain = isinstance(box, Scripts) and not box.above and "_" not in as_text(box)
    return as_text(box) if plain or isinstance(box, Glyphs | Fenced) else f"({as_text(box)})"


def _script(box: Box | None, small: dict[str, str], mark: str) -> str:
    if box is None:
        return ""
    text = as_text(box).replace(" ", "")
    return "".join(small[letter] for letter in text) if set(text) <= small.keys() else mark + _unit(box)
