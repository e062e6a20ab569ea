"""The notation of one write-up, and the derivation's prose put into it."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from autovariate.model.base import Model, given_values
from autovariate.model.values import exact
from autovariate.symbolic.steps import Text
from autovariate.writeups.document import Prose
from autovariate.writeups.notation.arranging import Arranger
from autovariate.writeups.notation.boxes import Box, Fenced
from autovariate.writeups.notation.layout import EQUALS, joined, row
from autovariate.writeups.notation.names import Names
from autovariate.writeups.notation.numerals import Typed
from autovariate.writeups.notation.setting import Notation

_LETTER = r"[FGNQRUVXYZ][₀-₉\d]*"
_TERM = rf"(?:{_LETTER}|c(?!\))|[fg][₀-₉]*(?=\())(?:\((?:{_LETTER}|[a-z])\))?"
# Headings and rules are plain text, such as "Set F(X) = R", and yet their letters are the derivation's symbols.
_MATHEMATICS = re.compile(rf"(?<![\w'’])({_TERM}(?: = {_TERM})?)(?![\w'’]|-\w)")


def models_in(model: Model) -> Iterator[Model]:
    yield model
    for part in getattr(model, "parts", ()):
        yield from models_in(part.model)
        yield from models_in(part.proposal) if isinstance(part.proposal, Model) else ()


def notation_for(models: Iterable[Model], formulas: Iterable[sp.Basic], *, counts: bool = False) -> Notation:
    """For a page on these models that shows these formulas."""
    every: list[Any] = [inner for model in models for inner in models_in(model)]
    variables = {model.var for model in every if hasattr(model, "var")}
    variables |= {variable for model in every for variable in getattr(model, "variables", ())}
    users = {name for model in every for name in (*model.params, *getattr(model, "solved", ()))} | {
        variable.name for variable in variables
    }
    ours = {"R", "X", "F", "f"}
    for formula in formulas:
        ours |= {s.name for s in formula.atoms(sp.Symbol) if type(s) is not sp.Symbol or s.name not in users}
        ours |= {type(call).__name__ for call in formula.atoms(AppliedUndef)}
    values = {s: v for model in reversed(every) if model.params for s, v in given_values(model).items()}
    titles = tuple(sorted({model.name for model in every if model.name}, key=len, reverse=True))
    arranger = Arranger(variables or {sp.Symbol("x")}, values, counts)
    return Notation(Names(users, ours, counts=counts), arranger, titles, decimals=_typed_decimals(every[0]))


def _typed_decimals(model: Model) -> Typed:
    """A combination's own numbers, such as its weights, come with no record of how they were typed."""
    typed = getattr(getattr(model, "density", model), "decimals", None)
    given = {abs(exact(value)) for value in model.params.values() if isinstance(value, float) and value % 1}
    return typed if typed or not (given and typed == frozenset()) else None


def spoken(text: Text, notation: Notation) -> Prose:
    """The derivation's own prose, with the symbols in it set as mathematics."""
    return tuple(piece for part in text for piece in (_pieces(part, notation) if isinstance(part, str) else (part,)))


def _pieces(words: str, notation: Notation) -> Prose:
    for title in notation.titles:
        before, quoted, after = words.partition(f"({title})")
        if quoted:
            return (*_pieces(before, notation), quoted, *_pieces(after, notation))
    pieces = _MATHEMATICS.split(re.sub(r"(?<=\w)'(?=s\b)", "’", re.sub(r"'(\w+)'", r"‘\1’", words)))
    return tuple(_equation(piece, notation.names) if i % 2 else piece for i, piece in enumerate(pieces) if piece)


def _equation(text: str, names: Names) -> Box:
    sides = []
    for side in unicodedata.normalize("NFKC", text).split(" = "):
        name, _, argument = side.rstrip(")").partition("(")
        inner = names.of_symbol(sp.Symbol(argument)) if argument.islower() else names.of_ours(argument)
        sides.append(row(names.of_ours(name), Fenced(inner)) if argument else names.of_ours(name))
    return joined(sides, EQUALS)
