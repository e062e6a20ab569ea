"""The formula grammar: text to a syntax tree. Nothing is evaluated."""

import re
from collections.abc import Iterator
from functools import cache
from typing import NoReturn

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken
from lark.lark import PostLex

from autovariate.errors import FormulaError
from autovariate.formula import limits
from autovariate.formula.vocabulary import GREEK

_GRAMMAR = rf"""
?start: either
?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: NOT negation | comparison
?comparison: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed | power)*
?signed: SIGN signed | power
?power: postfix (POWER signed)? | ROOT postfix -> root
?postfix: atom | postfix BANG -> factorial | postfix SUPERSCRIPT -> superscript
?atom: NUMBER -> number
     | NAME -> name
     | CALLED OPEN either ("," either)* ","? CLOSE -> call
     | OPEN (either ("," either)* ","?)? CLOSE -> group
     | BAR_OPEN sum BAR_CLOSE -> absolute

NUMBER: /([0-9]+(_[0-9]+)*\.?[0-9]*|\.[0-9]+)([eE][-+−]?[0-9]+)?/
NAME: /((np|numpy|math|sp|sympy|scipy|special|mpmath)\.)*[A-Za-z][A-Za-z0-9_₀-₉]*/
    | /[{"".join(GREEK)}](_[A-Za-z0-9]+|[0-9₀-₉]*)/ | "∞"
SUPERSCRIPT: /[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+/
RELATION.2: /<=|>=|==|!=|[<>=≤≥≠]/
POWER.2: "**" | "^"
TIMES: /[*\/·⋅∙×÷∗%]/
SIGN: /[-+−–]/
OPEN: /[(\[{{]/
CLOSE: /[)\]}}]/
ROOT: "√"
BANG: "!"
BAR: "|"
NOT: "~"
_AND: "&"
%declare CALLED BAR_OPEN BAR_CLOSE _OR
%ignore /[\s\u200b\ufeff]+/
"""
_WORDS = {"and": "_AND", "or": "_OR", "not": "NOT"}
_OPERAND_ENDS = {"NUMBER", "NAME", "CLOSE", "BAR_CLOSE", "BANG", "SUPERSCRIPT"}
_CLOSER = {"(": ")", "[": "]", "{": "}"}
_LEFT_SIDE = re.compile(r"\s*(?:[^\W\d]\w*\s*\((?:[\w\s,;|]*|\s*\w+\s*[=<>≤≥]+\s*\w+\s*)\)|y|pdf|f)\s*(?::?=(?!=)|∝)")


class Fault(Exception):
    """A message and its place, until the text is at hand to point at."""

    def __init__(self, message: str, position: int | None) -> None:
        self.message, self.position = message, position or 0


def refuse(text: str, fault: Fault) -> NoReturn:
    start = max(0, fault.position - 50)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : fault.position + 30])
    pointer = " " * (fault.position - start) + "^"
    raise FormulaError(f"{fault.message}\n  {excerpt}\n  {pointer} column {fault.position + 1}") from None


class _Context(PostLex):
    """Settles what one token of lookahead cannot: which bars open, and which names are called."""

    always_accept = ("BAR",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        tokens = list(stream)
        pending: list[Token] = []
        compared: list[bool] = [False]  # for each open bracket, whether a comparison was met in it
        previous, after_condition = "", False
        for token, following in zip(tokens, [*tokens[1:], None], strict=False):
            if token.type == "NAME":
                called = following is not None and following.type == "OPEN"
                token.type = _WORDS.get(token, "CALLED" if called else "NAME")
            elif token.type == "BAR":
                closes = previous in _OPERAND_ENDS and bool(pending) and pending[-1] == "|"
                token.type = "BAR_CLOSE" if closes else "_OR" if after_condition else "BAR_OPEN"
            after_condition = False
            if token.type == "RELATION" or token in ("Eq", "Ne", "Lt", "Le", "Gt", "Ge"):
                compared[-1] = True
            if token.type in ("OPEN", "BAR_OPEN"):
                pending.append(token)
                compared.append(previous == "CALLED" and compared[-1])
                if len(pending) > limits.MAX_BRACKETS:
                    raise Fault(f"Brackets may nest {limits.MAX_BRACKETS} deep at most.", token.start_pos)
            elif token.type in ("CLOSE", "BAR_CLOSE"):
                if not pending or _CLOSER.get(pending.pop(), "|") != token:
                    raise Fault(f"This {token.value!r} has no matching opening bracket.", token.start_pos)
                after_condition = compared.pop() and token.type == "CLOSE" and not _is_operand(following, tokens)
            previous = token.type
            yield token
        if pending:
            raise Fault(f"This {pending[-1].value!r} is never closed.", pending[-1].start_pos)


def _is_operand(bar: Token | None, tokens: list[Token]) -> bool:
    """Whether `bar` starts |...| rather than meaning "or", which is followed by a bracket or a test."""
    if bar != "|" or bar is None:
        return True
    rest = [token for token in tokens if (token.start_pos or 0) > (bar.start_pos or 0)]
    return not rest or rest[0] not in ("(", "~", "Eq", "Ne", "Lt", "Le", "Gt", "Ge", "And", "Or", "Not")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", postlex=_Context(), propagate_positions=True)


def syntax_tree(text: str, *, definition: bool = False) -> Tree:
    """Parse `text`. A `definition` may start with a left side such as `f(x) =`."""
    if len(text) > limits.MAX_LENGTH:
        raise FormulaError(f"The formula has {len(text):,} characters; the limit is {limits.MAX_LENGTH:,}.")
    left = _LEFT_SIDE.match(text) if definition else None
    body = " " * left.end() + text[left.end() :] if left else text
    if not body.strip():
        raise FormulaError("The formula is empty.")
    try:
        tree = _parser().parse(body)
        _check_depth(tree)
    except Fault as fault:
        refuse(text, fault)
    except UnexpectedCharacters as error:
        hint = " LaTeX is not read: write a/b, exp(x), lambda." if error.char == "\\" else ""
        refuse(text, Fault(f"The character {error.char!r} has no meaning in a formula.{hint}", error.pos_in_stream))
    except UnexpectedToken as error:
        if error.token.type == "$END":
            refuse(text, Fault("The formula ends too early.", len(text.rstrip())))
        hint = " Write decimals with a point." if error.token == "," else ""
        refuse(text, Fault(f"{error.token.value!r} is not expected here.{hint}", error.token.start_pos))
    return tree


def _check_depth(tree: Tree) -> None:
    level = [tree]
    for _ in range(limits.MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise Fault(f"Operations may nest {limits.MAX_DEPTH} deep at most.", level[0].meta.start_pos)
