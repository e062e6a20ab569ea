"""The one grammar, from the tokens of any dialect to a syntax tree. Nothing is evaluated."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from autovariate.formula import limits
from autovariate.formula.tokens import Fault, Scope

# A MARK is a comma or a word such as "if". A CALLED name has a bracket after it. An OPERATOR, such as the cos of
# "cos 2x" or a summation sign, stands in a product as a factor, and takes the factors after it when that is read.
_GRAMMAR = """
start: _items
_items: MARK* (either (MARK+ either)* MARK*)?
?either: both (_OR both)*
?both: negation (_AND negation)*
?negation: NOT negation | comparison
?comparison: sum (RELATION sum)*
?sum: product (SIGN product)*
?product: signed (TIMES signed | power)*
?signed: SIGN signed | power
?power: postfix (POWER signed)? | ROOT postfix -> root
?postfix: atom | postfix BANG -> factorial | postfix RAISED group -> superscript | postfix SUB index -> subscript
?atom: NUMBER -> number
     | NAME -> name
     | DOTS -> dots
     | group
     | CALLED script* ARGUMENTS group -> call
     | OPERATOR script* -> operator
     | STACK group group -> stack
     | DIFFERENTIAL -> differential
     | BAR_OPEN sum BAR_CLOSE -> absolute
group: OPEN _items CLOSE
script: (BELOW | ABOVE) index
?index: NUMBER -> number | NAME -> name | group | SIGN index -> signed

%declare NUMBER NAME DOTS CALLED ARGUMENTS OPERATOR STACK DIFFERENTIAL OPEN CLOSE BAR_OPEN BAR_CLOSE MARK
%declare RELATION SIGN TIMES POWER ROOT BANG RAISED SUB BELOW ABOVE NOT _AND _OR
"""


class _Ready(Lexer):
    """Hands the parser the tokens that a dialect has made."""

    def __init__(self, _: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer=_Ready, propagate_positions=True)


def syntax_tree(tokens: list[Token], scope: Scope) -> Tree:
    try:
        tree = _parser().parse(tokens)  # type: ignore[arg-type]
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise Fault("The formula ends too early.", len(scope.text.rstrip())) from None
        raise Fault(f"{scope.typed(error.token) or error.token.value!r} is not expected here.", error.token) from None
    level = [tree]
    for _ in range(limits.MAX_DEPTH + 1):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise Fault(f"Operations may nest {limits.MAX_DEPTH} deep at most.", level[0])
    return tree
