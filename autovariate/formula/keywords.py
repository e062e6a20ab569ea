"""Words such as "if", "for" and "otherwise". Each is a keyword only where no parameter of that name could stand."""

from collections.abc import Iterator

from lark import Token

from autovariate.formula.brackets import OPERAND_ENDS, at_level, closers
from autovariate.formula.tokens import NOTHING, Scope, like
from autovariate.formula.vocabulary import FUNCTIONS, spelled

_ALWAYS = {"and": ("_AND", "and"), "or": ("_OR", "or"), "not": ("NOT", "not")}
_MARKS = {"if when": "if", "then": "then", "on over": "on", "where with": "where", "for all": "for", "choose": "choose"}
_KEYWORDS = {word: ("MARK", mark) for word, mark in spelled(_MARKS | {"otherwise elsewhere else": "otherwise"}).items()}
_KEYWORDS |= _ALWAYS | {"mod": ("TIMES", "%"), "in": ("RELATION", "in"), "zero": ("NUMBER", "0")}
_FILLERS = ("the", "interval", "range")


def with_keywords(tokens: list[Token], scope: Scope) -> list[Token]:
    tokens = list(tokens)
    places = [i for i, item in enumerate(tokens) if item.type != "GAP"]
    padded = [*tokens, NOTHING]
    for before, i, after in zip([-1, *places], places, [*places[1:], -1], strict=False):
        if word := _keyword(padded[before], padded[i], padded[after], scope):
            tokens[i] = padded[i] = like(tokens[i], *_KEYWORDS[word])
    return list(_with_clause_marks(tokens))


def _keyword(before: Token, item: Token, after: Token, scope: Scope) -> str:
    word = item.value if after == "[" or item.title() in FUNCTIONS or item.isupper() else item.lower()
    if item.type not in ("NAME", "WORD") or word not in _KEYWORDS:
        return ""
    if word in _ALWAYS:
        return "" if scope.dialect == "excel" else word
    if word in scope.names or after.type in ("TIMES", "POWER", "RELATION", "RAISED"):
        return ""
    if _KEYWORDS[word][1] == "otherwise" or (word == "zero" and after in ("otherwise", "elsewhere")):
        return word
    if word == "zero" or after.type in ("", "CLOSE") or (word in FUNCTIONS and after in ("(", "[")):
        return ""
    if _KEYWORDS[word][1] == "on" and after.type != "NUMBER" and after not in (*"([{-ℝ", scope.variable, *_FILLERS):
        return ""
    if word == "if":
        return "" if scope.dialect == "excel" else word
    return word if before.type in (*OPERAND_ENDS, "MARK", "BAR", "_AND") or (word == "for" and not before.type) else ""


def _with_clause_marks(tokens: list[Token]) -> Iterator[Token]:
    """The "then" that R leaves out of `if (test) a else b`, and a comma for the "and" of "and 0 otherwise"."""
    ends, tested = closers(tokens), set()
    for i, item in enumerate(tokens):
        before, after = tokens[i - 1] if i else NOTHING, tokens[i + 1] if i + 1 < len(tokens) else NOTHING
        if item == "if" and after == "(" and (before.type in ("", "OPEN") or before == "otherwise"):
            tested.add(ends[i + 1])
        if item == "and":
            ahead = (part for _, part in at_level(tokens, i + 1) if part.type in ("RELATION", "MARK", "_AND"))
            ends_list = after.type in ("NUMBER", "NAME", "WORD") and tokens[i + 2 : i + 3] in ([], [","], [";"])
            if "MARK" in (before.type, after.type) or ends_list or next(ahead, "") in ("otherwise", "if", "for", "on"):
                item = like(item, "MARK", ",")
        if not (item in _FILLERS and before in ("on", "in", "for", *_FILLERS)):
            yield item
        if i in tested and after.type not in ("", "_AND", "_OR", "RELATION"):
            yield like(item, "MARK", "then")
