"""What stands before the formula: `F(x) =`, `P(X = k) =`, `lambda t:`. It names the variable, and may name the form."""

import re
from dataclasses import dataclass, field

from lark import Token

from autovariate.errors import FormulaError
from autovariate.formula.brackets import OPERAND_ENDS, at_level, closers
from autovariate.formula.tokens import Fault, Scope, like, spaced
from autovariate.formula.vocabulary import FUNCTIONS, GREEK, plain_name

_NAME = r"[^\W\d][\w.]*"
_HEAD = re.compile(  # the start of a function in Python, R, MATLAB, Julia or Mathematica, or of a cell in Excel
    rf"""\s*(?:{_NAME}\s*(?:<-|=)\s*)?(?:
        lambda\s+(?P<python>{_NAME}(?:\s*,[^:]*)?)\s*:
      | (?:function|@|\\(?=\([\w, =.]+\)(?!.*\\\))))\s*\((?P<r>[^()]*)\)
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
_USUAL_VARIABLES = (*"tkyznrujimsvwXET", "theta", "phi", "omega")


@dataclass
class LeftSide:
    arguments: list[str] = field(default_factory=list)  # those that may be the variable
    parameters: list[str] = field(default_factory=list)
    inclusive: bool = False  # P(X < k) or P(X ≥ k), which for counts is one step from a CDF or a survival function
    spelling: str = ""
    defaults: dict[str, str] = field(default_factory=dict)


def function_head(text: str) -> tuple[LeftSide, int]:
    """The arguments of a program's function, and where its body starts."""
    found = _HEAD.match(text)
    if not found:
        return LeftSide(), 0
    listed = next((group for group in found.groups() if group), "")
    names = [plain_name(re.split("[=:]", part)[0]).rstrip("_ ") for part in listed.split(",") if part.strip()]
    defaults = dict(re.findall(r"(\w+)(?:\s*:\s*\w+)?\s*=\s*([^,]+)", listed))
    return LeftSide(names, names, defaults=defaults), found.end()


def without_left_sides(tokens: list[Token], form: str, left: LeftSide, scope: Scope) -> list[Token]:
    """Of a chain such as F(x) = P(X ≤ x) = a = b, the last member, which is the one worked out."""
    start, differential = 0, []
    for i, item in at_level(tokens, 0):
        if item.type == "MARK" or (item.type == "RELATION" and item not in ("=", "∝")):
            break
        if item.type != "RELATION":
            continue
        side = [part for part in tokens[start:i] if part.type != "GAP"]
        if ")" in side and re.fullmatch(
            r"d\w+", "".join(after := side[len(side) - [*map(str, side)][::-1].index(")") :])
        ):
            side, differential = side[: -len(after)], after  # p(x) dx = ... dx
        starts_range = i > 1 and tokens[i - 2].type == "GAP" and tokens[i - 1].type in ("NAME", "WORD")
        if (start and starts_range) or not (_read_side(side, form, left, scope) or start):
            break
        start = i + 1
    body = _without_repeats(tokens[start:], left.spelling)
    body = _with_range_parted(body, {scope.variable, *left.arguments[:1]}) if start else body
    places = [i for i, _ in at_level(body, 0) if differential and body[i : i + len(differential)] == differential]
    return body[: places[-1]] + body[places[-1] + len(differential) :] if places else body


def _spelling(side: list[Token]) -> str:
    text = "".join({"SUB": "_", "RAISED": "^"}.get(part.type, part.value) for part in side)
    return re.sub(r"_[({](\w+)[)}]", r"_\1", text)


def _matched(pattern: str, text: str) -> re.Match[str] | None:
    return re.fullmatch(pattern.replace("{call}", _CALL), text)


def _read_side(side: list[Token], form: str, left: LeftSide, scope: Scope) -> bool:
    text = _spelling(side)
    if len(text) > 200 or text == scope.variable != "y" and form != "ppf":
        return False
    pattern, named, excluded = next((row for row in _SIDES if _matched(row[0], text)), ("(?!)", "", ""))
    found = _matched(pattern, text)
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


def _with_range_parted(tokens: list[Token], variables: set[str]) -> list[Token]:
    """In F(x) = 1 - e^(-x) (x > 0), the only condition is the range, and no indicator on the last term."""
    last = max((i for i, end in closers(tokens).items() if end == len(tokens) - 1 and tokens[i] == "("), default=0)
    relations = [i for i, item in enumerate(tokens) if item.type == "RELATION"]
    if not (last and relations and relations[0] > last and spaced(tokens[last - 1], tokens[last])):
        return tokens
    if not variables & set(tokens[last:]):
        return tokens
    before = tokens[last - 1]
    is_factor = before.type in OPERAND_ENDS and (
        before.type != "NAME" or before in GREEK.values() or before.islower() and len(before) < 3
    )
    return [*tokens[:last], like(tokens[last], "MARK", ","), *tokens[last:]] if is_factor else tokens


def _without_repeats(tokens: list[Token], spelling: str) -> list[Token]:
    """Later pieces may repeat the left side, as in "and f(x) = 0 otherwise"."""
    kept: list[Token] = []
    for item in tokens:
        lengths = range(1, min(len(kept), 30)) if item == "=" and "(" in spelling else ()
        if length := next((n for n in lengths if _spelling(kept[-n:]) == spelling), 0):
            length += kept[-length - 1] == "and"
            kept[-length:] = [like(item, "MARK", ";")]
        elif item == "=" and kept and kept[-1].type in ("MARK", "GAP"):  # or leave it out: ", = 0 elsewhere"
            kept.append(like(item, "MARK", ";"))
        else:
            kept.append(item)
    return kept


def variable_named(tokens: list[Token], left: LeftSide, scope: Scope, given: bool) -> str | None:
    """The variable that the text names, by its left side or else by its range. `given` says that the user chose one."""
    words = {item.value for item in tokens if item.type in ("NAME", "WORD") and item not in FUNCTIONS} - scope.names
    short = [word for word in words if len(word) <= 3 and word not in GREEK.values()]  # these may be glued letters

    def occurs(name: str) -> bool:
        return name in words or any(name in word for word in short)

    usual, arguments = scope.variable, [name for name in left.arguments if name not in scope.names]
    if arguments:
        stays = usual in arguments or (occurs(usual) and (given or not occurs(arguments[0])))
        return usual if stays else arguments[0]
    if given or occurs(usual):
        return None
    words -= set(scope.mentioned)
    if scope.dialect == "excel":
        cells = [word for word in words if re.fullmatch("[A-Z]{1,2}[0-9]+", word) and word in scope.text]
        return cells[0] if len(cells) == 1 else None
    levels = [*at_level(tokens, 0), *at_level(tokens, tokens[:1] == ["{"])]
    starts = [i for i, item in levels if item.type in ("MARK", "GAP")]
    ranges = [item for _, item in at_level(tokens, starts[0])] if starts else []
    compared = {
        side for a, b in zip(ranges, ranges[1:], strict=False) if "RELATION" in (a.type, b.type) for side in (a, b)
    }
    return next((name for name in _USUAL_VARIABLES if name in compared & words), None)
