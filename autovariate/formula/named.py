"""A law by its name and arguments, such as `U(0, 1)` or `X ~ Exp(mean=2)`."""

import re
from collections.abc import Collection

import sympy as sp

from autovariate.formula.parsing import scope_of, tokens_in, tree_of
from autovariate.formula.products import Products
from autovariate.formula.tokens import unstyled
from autovariate.formula.trees import is_keyword, items_in
from autovariate.formula.vocabulary import plain_name

_CALL = re.compile(
    r"""[\s$]*(?:\w+\s*(?:~|∼|\\sim)\s*)?(?:\\(?:math\w+|text|operatorname)\s*)?[{\\]*(?P<name>[^\W\d][\w-]*(?:\^\{?2)?)\}?
    \s*(?:\\left)?(?P<arguments>[(\[].*[)\]])[\s$.]*""",
    re.VERBOSE | re.DOTALL,
)


def law_name(text: str) -> str | None:
    """In lower case, if the text has the shape of a named law."""
    found = _CALL.fullmatch(unstyled(text[:1000]))
    return found and re.sub(r"[-^{]", "", plain_name(found["name"]).replace("²", "2").lower())


def law_arguments(
    text: str, names: Collection[str]
) -> tuple[list[sp.Expr], dict[str, sp.Expr], frozenset[sp.Rational]]:
    """Those given in order, those given by name, and the decimals among them."""
    with scope_of(text, names) as scope:
        found = _CALL.fullmatch(scope.text)
        [group] = items_in(tree_of(tokens_in(scope, found.start("arguments") if found else 0), scope))[:1]
        reader = Products(scope)
        parts = items_in(group)
        keyed = [part for part in parts if is_keyword(part)]
        named = {part.children[0].children[0].value: reader.number_of(part.children[2]) for part in keyed}
        return [reader.number_of(part) for part in parts if part not in keyed], named, frozenset(scope.decimals)
