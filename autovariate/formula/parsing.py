"""Text to SymPy. A dialect makes tokens, their context settles them, the grammar makes a tree, and that is read."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

import sympy as sp
from lark import Token, Tree

from autovariate.errors import FormulaError
from autovariate.formula import limits
from autovariate.formula.brackets import with_bars_settled, with_clauses_parted
from autovariate.formula.building import Unbuildable
from autovariate.formula.clauses import items_of
from autovariate.formula.dialects import dialect_of
from autovariate.formula.grammar import syntax_tree
from autovariate.formula.idioms import with_idioms_spelled_out
from autovariate.formula.keywords import with_keywords
from autovariate.formula.latex import check_escapes, scan_latex
from autovariate.formula.left_sides import LeftSide, function_head, without_left_sides
from autovariate.formula.products import Products
from autovariate.formula.tokens import Fault, Scope, bracketed, scan, unstyled
from autovariate.formula.trees import has_clauses, unwrapped
from autovariate.formula.words import with_names_settled


def parse(text: str, names: Collection[str] = (), *, elsewhere: sp.Expr | None = None) -> sp.Basic:
    """Read a formula or a condition. `names` are the declared variables and parameters.

    With `elsewhere` it is a definition, which may start with `f(x) =`, and has that value outside its range.
    """
    definition = elsewhere is not None
    with scope_of(text, names) as scope:
        tokens = definition_in(scope, "")[1] if definition else tokens_in(scope)
        group = tree_of(tokens, scope)
        reader = Products(scope)
        if not definition:
            return reader.read(group)
        if (inner := unwrapped(group)).data == "group" and has_clauses(inner):
            return reader.cases_of(inner.children[1:], elsewhere)
        return reader.number_of(group.children[1]) if len(group.children) == 3 else reader.read(group)


def arguments_in(text: str) -> list[str]:
    """The names on the left side that may be variables: the x and y of f(x, y; a) = ..."""
    with scope_of(text, ()) as scope:
        return definition_in(scope, "")[0].arguments


def parse_conditions(text: str, names: Collection[str]) -> list[sp.Basic]:
    """Read conditions with commas between them, such as "a, b > 0, 0 < p < 1". What is no condition is returned too."""
    with scope_of(text, names) as scope:
        group = tree_of(tokens_in(scope), scope)
        reader = Products(scope)
        pieces, tests = reader.pieces_of(items_of(group.children), constraints=True)
        return [*tests, *(reader.read(piece.node) for piece in pieces), *reader.wholeness()]


@contextmanager
def scope_of(text: str, names: Collection[str]) -> Iterator[Scope]:
    """Faults that are raised inside come out as errors that point at their place."""
    if len(text) > limits.MAX_LENGTH:
        raise FormulaError(f"The formula has {len(text):,} characters; the limit is {limits.MAX_LENGTH:,}.")
    try:
        with limits.bounded_work(len(text)):
            check_escapes(text)
            yield Scope(unstyled(text), set(names), dialect=dialect_of(text))
    except Fault as fault:
        raise FormulaError(fault.shown_in(text)) from None
    except Unbuildable as error:
        raise FormulaError(str(error)) from None
    except (TypeError, ArithmeticError, NotImplementedError, RecursionError) as error:
        raise FormulaError(f"The formula has no value: {str(error).strip()[:100]}.") from None


def tokens_in(scope: Scope, start: int = 0) -> list[Token]:
    return with_keywords(scan_latex(scope, start) if scope.dialect == "latex" else list(scan(scope.text, start)), scope)


def definition_in(scope: Scope, form: str) -> tuple[LeftSide, list[Token]]:
    left, start = function_head(scope.text)
    return left, without_left_sides(tokens_in(scope, start), form, left, scope)


def tree_of(tokens: list[Token], scope: Scope) -> Tree:
    """The tree of the tokens, as one group."""
    tokens = with_clauses_parted(with_idioms_spelled_out(tokens, scope), scope.variable)
    if not tokens:
        raise FormulaError("The formula is empty.")
    tokens = with_bars_settled(with_names_settled(tokens, scope))
    tree = syntax_tree(tokens, scope)
    if not any(isinstance(child, Tree) for child in tree.children):
        raise FormulaError("The formula is empty.")
    opening, *_, closing = bracketed(tokens)
    return Tree("group", [opening, *tree.children, closing], tree.meta)
