"""Probabilities set out as a table, in two rows or two columns, or as P(X = 0) = 0.2, P(X = 1) = 0.8."""

import re

import sympy as sp

from autovariate.formula.parsing import parse
from autovariate.formula.tokens import Fault, Scope
from autovariate.formula.vocabulary import plain_name

Row = tuple[sp.Expr | None, sp.Expr]  # a value, if it is given, and its probability

_STATEMENT = re.compile(
    r"(?:P|Pr|p|f)(?:\s*[({\[](?:\s*\w+\s*=)?\s*|_?\{?(?=\d+\}?\s*=))([-−]?[\d./]+)\s*[)}\]]?\s*=\s*"
)
_RULES = re.compile(r"\\hline|\\(?:begin|end)\s*\{\w+\}(?:\{[lcr| ]*\})?|\$|^[-+|:= ]{3,}$", re.MULTILINE)
_CELL = re.compile(r"[-−]?[\d.]*(?:[a-zA-Z](?:\^\d|²)?)?(?:/\d+)?(?<=.)%?|\\[dt]?frac\s*\{?\d+\}?\s*\{?\d+\}?")
_LABEL = re.compile(r"\s*\|?\s*(?:[^\W\d][\w{}]*\s*(?:\([^()]*\))?\s*)+[:=|&]?")


def table_in(scope: Scope) -> list[Row]:
    """The values and their probabilities; nothing, if the text is no table."""
    cells = _statements(scope.text) or _grid(scope.text)
    scope.decimals.update(_number(cell, scope) for pair in cells for cell in pair if "." in cell)
    return [(_number(value, scope), _number(chance, scope)) for value, chance in cells]


def _number(cell: str, scope: Scope) -> sp.Expr:
    value = parse(cell.removesuffix("%"), scope.names)
    if not isinstance(value, sp.Expr):
        raise Fault("A number is expected here.", scope.text.find(cell))
    return value / 100 if cell.endswith("%") else value


def _statements(text: str) -> list[tuple[str, str]]:
    before, *parts = _STATEMENT.split(re.sub("[₀-₉]+", lambda low: plain_name(low[0]), text))
    chances = [re.sub(r"(?:\band\b|\\q?quad|[\s,;.$])+$", "", chance) for chance in parts[1::2]]
    for i in reversed(range(len(chances) - 1)):
        chances[i] = chances[i] or chances[i + 1]  # P(X = 1) = P(X = 2) = 1/2
    return list(zip(parts[::2], chances, strict=True)) if len(chances) > 1 and not before.strip(" \n$") else []


def _grid(text: str) -> list[tuple[str, str]]:
    lines = [line for line in re.split(r"\n|\\\\|;", _RULES.sub("", text)) if line.strip()]
    labels = [_LABEL.match(line) for line in lines]
    rows = [
        re.split(r"[\s|&,]+", line[label.end() if label else 0 :].strip(" \t\r|&"))
        for line, label in zip(lines, labels, strict=True)
    ]
    if len(rows) == 2 and all(labels) and len(rows[0]) == len(rows[1]) > 1:
        pairs = list(zip(*rows, strict=True))
    elif len(rows) > 2 and all(len(row) == 2 for row in rows[1:]) and not any(labels[1:]) and "\n" in text:
        pairs = [(row[0], row[1]) for row in rows[bool(labels[0]) or len(rows[0]) != 2 :]]
    else:
        return []
    return pairs if all(_CELL.fullmatch(cell) and cell for pair in pairs for cell in pair) else []
