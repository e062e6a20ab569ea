"""What stands before the formula: `F(x) =`, `P(X = k) =`, `lambda t:`. It names the variable, and may name the form."""

import re
from dataclasses import dataclass, field

from lark import Token

from autovariate.errors import FormulaError
from autovariate.formula.brackets import at_level
from autovariate.formula.tokens import Fault, Scope, like
from autovariate.formula.vocabulary import plain_name

_NAME = r"[^\W\d][\w.]*"
_HEAD = re.compile(  # the start of a function in Python, R, MATLAB, Julia or Mathematica, or of a cell in Excel
    rf"""\s*(?:{_NAME}\s*(?:<-|=)\s*)?(?:
        lambda\s+(?P<python>{_NAME}(?:\s*,[^:]*)?)\s*: | (?:function|@)\s*\((?P<r>[^()]*)\)
      | def\s+\w+\s*\((?P<def>[^()]*)\)[^:\n]*:\s*return\b | \(?(?P<arrow>{_NAME})\)?\s*(?:->|=>|↦)
    ) | \s*{_NAME}\s*\[(?P<mathematica>\w+_[^\]]*)\]\s*:?= | \s*(?:{_NAME}\s*<-(?=\s)|=|return\b)""",
    re.VERBOSE,
)
_CHANCE = r"(?:P|Pr|Prob|prob|p)(?:_\w+)?[(\[{]"
# A pattern for the tokens run together; the form that it names; and the forms that it could not be taken for.
_SIDES = [
    (_CHANCE + r"\w+==?(?P<x>\w+)(?:[|;].*)?[)\]}]", "pmf", "cdf sf hazard cumhazard ppf cf"),
    (_CHANCE + r"\w+<=?(?P<x>\w+)(?:[|;].*)?[)\]}]", "cdf", "*"),
    (_CHANCE + r"\w+>=?(?P<x>\w+)(?:[|;].*)?[)\]}]", "sf", "*"),
    (r"(?:1-F|Fbar|sf|SF)(?:_\w+)?{call}", "sf", "*"),
    (r"(?:F(?:_\w+)?\^[({]?-1[)}]?(?:_\w+)?|ppf|quantile){call}", "ppf", "*"),
    (r"(?:F(?:_\w+)?|cdf|CDF){call}", "cdf", "*"),
    (r"(?:log|ln)\(?(?:[fpLg]|pi|P|Pr|pdf)(?:_\w+)?{call}\)?", "logpdf", "*"),
    (r"(?:pdf|PDF|density){call}", "pdf", "cdf sf hazard cumhazard ppf cf"),
    (r"[SR](?:_\w+)?{call}", "sf", "cdf"),
    (r"(?:h|lambda)(?:_\w+)?{call}", "hazard", "cumhazard"),
    (r"(?:H|Lambda)(?:_\w+)?{call}", "cumhazard", "hazard"),
    (r"Q(?:_\w+)?{call}", "ppf", ""),
    (r"phi(?:_\w+)?{call}", "cf", ""),
    (r"[fp](?:_\w+)?{call}", "pdf", ""),
    (r"(?:p|P|f|pi)_\{?(?P<x>[ijknmx])\}?", "", ""),
    (r"d\w+/d(?P<x>\w+)|over\{d\w+\}\{d(?P<y>\w+)\}", "", ""),
    (r"(?:\w+|[{(]\w+[)}])(?:_\{[^{}]*\}|\^[({][^(){}]*[)}])*{call}", "", ""),
    (r"[A-Za-z]\w*", "", ""),
]
_CALL = r"[(\[](?P<arguments>[\w,;|=<>.]*)[)\]]"
# Such a left side is often used loosely, so these pairs of it and the form get only a warning.
_ODD = {
    "pmf": "pdf logpdf logpmf",
    "pdf": "cdf sf cumhazard",
    "hazard": "cdf sf",
    "sf": "hazard cumhazard",
    "ppf": "cdf",
}


@dataclass
class LeftSide:
    arguments: list[str] = field(default_factory=list)  # those that may be the variable
    parameters: list[str] = field(default_factory=list)
    inclusive: bool = False  # P(X < k) or P(X ≥ k), which for counts is one step from a CDF or a survival function
    spelling: str = ""


def function_head(text: str) -> tuple[LeftSide, int]:
    """The arguments of a program's function, and where its body starts."""
    found = _HEAD.match(text)
    if not found:
        return LeftSide(), 0
    listed = next((group for group in found.groups() if group), "")
    names = [plain_name(re.split("[=:]", part)[0]).rstrip("_ ") for part in listed.split(",") if part.strip()]
    return LeftSide(names, names), found.end()


def without_left_sides(tokens: list[Token], form: str, left: LeftSide, scope: Scope) -> list[Token]:
    """Of a chain such as F(x) = P(X ≤ x) = a = b, the last member, which is the one worked out."""
    start = 0
    for i, item in at_level(tokens, 0):
        if (
            item.type == "MARK"
            and item != ","
            or item == ","
            and start < i
            or item.type == "RELATION"
            and item not in ("=", "∝")
        ):
            break
        if item.type != "RELATION":
            continue
        side = [part for part in tokens[start:i] if part.type != "GAP"]
        if not (
            _read_side(side, form, left, scope)
            or (start and not any(part.type == "GAP" for part in tokens[max(start, i - 3) : i - 1]))
        ):
            break
        start = i + 1
    return _without_repeats(tokens[start:], left.spelling)


def _spelling(side: list[Token]) -> str:
    text = "".join({"SUB": "_", "RAISED": "^"}.get(part.type, part.value) for part in side)
    return re.sub(r"_[({](\w+)[)}]", r"_\1", text)


def _read_side(side: list[Token], form: str, left: LeftSide, scope: Scope) -> bool:
    text = _spelling(side)
    if len(text) > 200 or text == scope.variable != "y" and form != "ppf":
        return False
    matches = ((re.fullmatch(pattern.replace("{call}", _CALL), text), *forms) for pattern, *forms in _SIDES)
    found, named, excluded = next((match for match in matches if match[0]), (None, "", ""))
    if not found:
        return False
    groups = found.groupdict()
    before, _, after = re.sub(r"\w+==?(?=[A-Za-z])", "", groups.get("arguments") or "").replace("|", ";").partition(";")
    names = [[name for name in re.split("[,;]", part) if name.isidentifier()] for part in (before, after)]
    left.arguments = left.arguments or [
        name for name in (groups.get("x"), groups.get("y"), *names[0]) if name and name.isidentifier()
    ]
    left.parameters += [*names[0], *names[1]]
    left.inclusive |= bool(re.search(r"\w(<|>=)\w", text)) and named in ("cdf", "sf")
    left.spelling = left.spelling or text
    if form not in ("", "rate") and named and named != form and (named, form) != ("logpdf", "logpmf"):
        message = f"The left side, {scope.typed(side[0], side[-1])}, names a {named}, but this is given as the {form}."
        if excluded == "*" or form in excluded.split():
            raise FormulaError(
                Fault(f"{message} Give it as {named}, or leave the left side out.", side[0]).shown_in(scope.text)
            )
        if form in _ODD.get(named, "").split():
            scope.doubts.append(
                Fault(
                    f"{message} It is read as the {form}: leave the left side out if so, or give it as {named}.",
                    side[0],
                )
            )
    return True


def _without_repeats(tokens: list[Token], spelling: str) -> list[Token]:
    """Later pieces may repeat the left side, as in "and f(x) = 0 otherwise"."""
    kept: list[Token] = []
    for item in tokens:
        lengths = range(1, min(len(kept), 30)) if item == "=" and "(" in spelling else ()
        if length := next((n for n in lengths if _spelling(kept[-n:]) == spelling), 0):
            kept[-length:] = [like(item, "MARK", ";")]
        else:
            kept.append(item)
    return kept
