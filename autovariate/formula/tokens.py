"""Plain text to tokens, and what every stage of reading shares."""

import re
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from lark import Token

from autovariate.formula.vocabulary import GREEK, plain_name


class Fault(Exception):
    """A message and its place, until the text is at hand to point at."""

    def __init__(self, message: str, place: Any) -> None:
        self.message, self.position = message, place if isinstance(place, int) else start_of(place)

    def shown_in(self, text: str) -> str:
        start = max(0, self.position - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start : self.position + 30])
        return f"{self.message}\n  {excerpt}\n  {' ' * (self.position - start)}^ column {self.position + 1}"


@dataclass
class Scope:
    """What the reader knows besides the text, and what it notices on the way."""

    text: str
    names: set[str]  # the variable and the declared parameters
    variable: str = ""
    mentioned: Collection[str] = ()  # names that the support or a constraint uses
    dialect: str = ""  # "latex", "excel", "matlab" or "mathematica", where the text shows it
    doubts: list[Fault] = field(default_factory=list)  # places that were read in one of two plausible ways
    decimals: set[Any] = field(default_factory=set)

    def typed(self, first: Any, last: Any = None) -> str:
        """The text from one token or node to another, short enough for a message."""
        text = " ".join(self.text[start_of(first) : end_of(last or first)].split())
        return text if len(text) <= 60 else f"{text[:28]}...{text[-28:]}"


def start_of(node: Any) -> int:
    return getattr(getattr(node, "meta", node), "start_pos", 0)


def end_of(node: Any) -> int:
    return getattr(getattr(node, "meta", node), "end_pos", 0)


def spaced(left: Any, right: Any) -> bool:
    return end_of(left) < start_of(right)


def token(kind: str, value: str, start: int, end: int | None = None) -> Token:
    return Token(kind, value, start, 1, 1, 1, 1, start if end is None else end)


NOTHING = token("", "", 0)  # what stands before the first token and after the last


def like(other: Token, kind: str, value: str | None = None) -> Token:
    return token(kind, other.value if value is None else value, start_of(other), end_of(other))


def bracketed(inner: list[Token]) -> list[Token]:
    return [token("OPEN", "(", start_of(inner[0])), *inner, token("CLOSE", ")", end_of(inner[-1]))]


def _signs(table: dict[str, str]) -> dict[str, tuple[str, str]]:
    """The kind and the usual spelling of each sign, from rows of alike signs with the usual one first."""
    return {
        sign: (kind, row.split()[0]) for kind, rows in table.items() for row in rows.split("  ") for sign in row.split()
    }


SIGNS = _signs(
    {
        "RELATION": "<  >  <= ≤ ≦ ⩽ =<  >= ≥ ≧ ⩾  = := ≡ ≔  ==  != ≠ ~= <>  ∝  in ∈ ∊",
        "POWER": "^ ** .^ ˆ",
        "TIMES": "* .* · ⋅ ∙ × ∗ •  / ./ ÷ ⁄ ∕  % %%",
        "SIGN": "+  - − – ‐ ‑ —  ±  ∪",
        "OPEN": "(  [  {  ⌊  ⌈",
        "CLOSE": ")  ]  }  ⌋  ⌉",
        "MARK": ",  ;  :  ?  for ∀",
        "ROOT": "√  ∛",
        "BANG": "!",
        "BAR": "| ∣",
        "NOT": "~ ¬",
        "_AND": "& && ∧",
        "_OR": "∨",
        "NAME": "∞  ℝ  ℕ  ℤ  𝟙",
        "BIG": "∑  ∏  ∫",
    }
)
del SIGNS["in"], SIGNS["for"]  # words are settled later, as a parameter may have such a name
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ᵃᵇᶜᵈᵉᶠᵍʰⁱʲᵏˡᵐⁿᵒᵖʳˢᵗᵘᵛʷˣʸᶻᴬᴮᴰᴱᴷᴸᴹᴺᴾᴿᵀᵝᵞᵟᶿᵠᵡᵅ"
_LOWERED = dict(zip("ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣ", "aeoxhklmnpstijr", strict=True))
_PART = rf"[A-Za-z](?:[A-Za-z0-9₀-₉{''.join(_LOWERED)}]|_(?![{{(\[])[{''.join(GREEK)}]?)*"
_PATTERNS = {
    "GAP": r"\s*(?:[\n\t\u2003]|\s\s)\s*",
    "SPACE": r"[\s\u200b-\u200d\ufeff\u2060-\u2064〖〗⎧⎨⎩⎪]|#.*",
    "DOTS": r"\.(?: ?\.)+|[…⋯]",
    "METHOD": r"(?<=\))\.(?:log)?(?:pdf|pmf|cdf|sf)(?=\()",
    "SCIENTIFIC": r"[0-9]+\.?[0-9]*\*\^-?[0-9]+",
    "CELL": r"\$[A-Z]{1,2}\$?[0-9]+|[A-Z]{1,2}\$[0-9]+",
    "NUMBER": r"(?:[0-9]+(?:_[0-9]+)*(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?",
    "OTHERWISE": r"o[./]w\b\.?",
    "NAME": rf"(?:{_PART}(?:\.|::))*{_PART}|[{''.join(GREEK)}](?:_[A-Za-z0-9]+|[0-9₀-₉{''.join(_LOWERED)}]*)",
    "NAMED": r"\\\[[A-Za-z]+\]",
    "RAISED": rf"[{_RAISED}]+(?:[ᐟ⸍][{_RAISED}]+)?",
    "FRACTION": "[¼-¾⅐-⅞]",
    "SUB": r"(?<=\S)_(?=[{(\[A-Za-z0-9])|[₀₊]",
    "SIGN": "|".join(map(re.escape, sorted(SIGNS, key=len, reverse=True))),
    "STOP": r"\.(?!\S)",
}
_TOKEN = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _PATTERNS.items()))
_STYLED = re.compile("[\U0001d400-\U0001d7d7ℎⅇℯⅆϰϱ\uff01-\uff5e]")


def unstyled(text: str) -> str:
    """Italic, bold and wide letters as ordinary ones, each in its own place."""
    return _STYLED.sub(lambda letter: unicodedata.normalize("NFKC", letter[0])[0], text)


def scan(text: str, start: int = 0, end: int | None = None) -> Iterator[Token]:
    end = len(text) if end is None else end
    while start < end:
        tokens, start = scan_one(text, start, end)
        yield from tokens


def scan_one(text: str, start: int, end: int) -> tuple[list[Token], int]:
    """The tokens of one word, number or sign, and where it stops."""
    found = _TOKEN.match(text, start, end)
    if not found:
        raise Fault(f"The character {text[start]!r} has no meaning in a formula.", start)
    whole = token(found.lastgroup or "", found[0], start, found.end())
    return _spelled_out(whole), found.end()


def _spelled_out(whole: Token) -> list[Token]:
    match whole.type:
        case "SPACE":
            return []
        case "SIGN":
            return [like(whole, *SIGNS[whole])]
        case "STOP":
            return [like(whole, "MARK", ";")]
        case "OTHERWISE":
            return [like(whole, "MARK", "otherwise")]
        case "DOTS":
            return [like(whole, "MARK", ","), whole, like(whole, "MARK", ",")]
        case "NAME":
            return [like(whole, "NAME", plain_name(whole.translate(str.maketrans(_LOWERED))))]
        case "SCIENTIFIC":  # Mathematica's 1.5*^-3
            return [like(whole, "NUMBER", whole.replace("*^", "e"))]
        case "CELL":  # Excel's $B$1
            return [like(whole, "NAME", whole.replace("$", ""))]
        case "NAMED":  # Mathematica's \[Lambda] and \[CapitalGamma]
            name = whole[2:-1]
            return [like(whole, "NAME", name[7:] if name.startswith("Capital") else name.lower())]
        case "SUB" if whole != "_":
            return [
                like(whole, "SUB"),
                *bracketed([like(whole, *(("NUMBER", "0") if whole == "₀" else ("NAME", "+")))]),
            ]
        case "RAISED" | "FRACTION":
            flat = unicodedata.normalize("NFKC", whole.translate(str.maketrans("ᐟ⸍ᵅ", "//α")))
            flat = re.sub(r"(?<=[^\W\d])(?=\d)", "^", flat)  # the 2 of e⁻ˣ² can be raised no further
            parts = [like(whole, "NAME", "+")] if flat == "+" else scan(flat)
            inner = [like(whole, part.type, part.value) for part in parts]
            return [like(whole, "RAISED")] * (whole.type == "RAISED") + bracketed(inner)
    return [whole]
