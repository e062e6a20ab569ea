"""A whole definition as it stands on the page: left side, formula or pieces, range, constraints and values."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Token
from sympy.logic.boolalg import Boolean

from autovariate.formula.arithmetic import indicator, items_in, marks_in, unwrapped
from autovariate.formula.building import Unbuildable, substituted
from autovariate.formula.clauses import Item, Piece, is_condition, items_of
from autovariate.formula.left_sides import LeftSide
from autovariate.formula.parsing import definition_in, scope_of, tree_of
from autovariate.formula.products import Products
from autovariate.formula.ranges import Branch, Ends, narrowed, on_support, span_of
from autovariate.formula.tables import table_in
from autovariate.formula.tokens import Fault, Scope, like
from autovariate.formula.vocabulary import FUNCTIONS

_USUAL_VARIABLES = (
    "t",
    "k",
    "y",
    "z",
    "n",
    "r",
    "u",
    "j",
    "i",
    "m",
    "s",
    "v",
    "w",
    "X",
    "E",
    "T",
    "theta",
    "phi",
    "omega",
)


@dataclass
class Sheet:
    variable: str
    formula: Any = None
    support: Ends | None = None
    table: list[tuple[sp.Expr | None, sp.Expr]] = field(default_factory=list)  # values, if given, and probabilities
    where: list[Boolean] = field(default_factory=list)
    values: dict[str, sp.Expr] = field(default_factory=dict)
    names_variable: bool = False  # by a left side or a range
    letters_as_constants: list[str] = field(default_factory=list)  # an E that may have been meant as an energy
    decimals: frozenset[sp.Rational] = frozenset()
    doubts: list[str] = field(default_factory=list)


def read_sheet(
    text: str, form: str, default: str, variable: str | None, declared: Collection[str], mentioned: Collection[str] = ()
) -> Sheet:
    """`variable` is the one that the user named, if any. `mentioned` are the names in the support and constraints."""
    with scope_of(text, declared) as scope:
        scope.variable, scope.mentioned = variable or default, mentioned
        if form == "pmf" and (rows := table_in(scope)):
            sheet = Sheet(scope.variable, table=rows)
        else:
            left, tokens = definition_in(scope, form)
            named = _variable(tokens, left, scope, variable)
            scope.variable = named or scope.variable
            scope.names.add(scope.variable)
            scope.mentioned = {*mentioned, *left.parameters}
            sheet = _Definition(scope, form).sheet(tree_of(tokens, scope), left)
            sheet.names_variable = bool(named)
            sheet.letters_as_constants = ["E"] * ("E" in tokens and "E" not in scope.names)
        sheet.decimals = frozenset(scope.decimals)
        sheet.doubts = list(dict.fromkeys(doubt.shown_in(text) for doubt in scope.doubts))[:3]
        return sheet


def _variable(tokens: list[Token], left: LeftSide, scope: Scope, given: str | None) -> str | None:
    """The variable that the text names, by its left side or else by its range."""
    words = {item.value for item in tokens if item.type in ("NAME", "WORD") and item not in FUNCTIONS}

    def occurs(name: str) -> bool:
        return name in words or any(
            len(word) <= 3 and name in word and word not in scope.names and word != "xi" for word in words
        )

    usual = scope.variable
    arguments = [name for name in left.arguments if name not in scope.names]
    if usual in arguments or (given and occurs(given)):
        return usual if arguments else None
    if arguments:
        return usual if occurs(usual) and usual not in scope.names and not occurs(arguments[0]) else arguments[0]
    if occurs(usual) and usual not in scope.names or given:
        return None
    free = words - scope.names - set(scope.mentioned)
    if scope.dialect == "excel":
        cells = [word for word in free if re.fullmatch("[A-Z]{1,2}[0-9]+", word)]
        return cells[0] if len(cells) == 1 else None
    compared = {
        tokens[j].value for i, item in enumerate(tokens[:-1]) if item.type == "RELATION" for j in (i - 1, i + 1)
    }
    calls = {"Piecewise", "piecewise", "where"} & set(tokens) or not any(
        item.type in ("MARK", "GAP") for item in tokens
    )
    return None if calls else next((name for name in _USUAL_VARIABLES if name in compared & free), None)


class _Definition(Products):
    def __init__(self, scope: Scope, form: str) -> None:
        super().__init__(scope)
        self.form = form

    def sheet(self, group: Any, left: LeftSide) -> Sheet:
        x, sheet = self.variable, Sheet(self.scope.variable)
        if self.form == "pmf" and (rows := self.mapping_in(unwrapped(group))):
            sheet.table = rows
            return sheet
        pieces, general = self.pieces_of(self.flattened(group))
        if not pieces:
            raise Fault("A formula is expected here, not a comparison.", group)
        if self.form == "pmf" and len(pieces) > 1 and all(piece.is_open for piece in pieces[:-1]):
            return self.listed_sheet(pieces, general, sheet)
        self.lift_constraints(pieces, general)
        meanings = self.sort_out(general, sheet)
        branches = [
            (self.defined(value, meanings), self.defined(test, meanings)) for value, test in self.branches(pieces)
        ]
        ranges = [test for test in (self.defined(test, meanings) for test in general) if test.has(x)]
        if len(branches) == 1:
            branches = [self.without_indicators(*branches[0])]
        branches = [(value, sp.And(test, *ranges)) for value, test in branches]
        sheet.formula, sheet.support = on_support(branches, x, self.form)
        sheet.where += self.wholeness()
        if x in self.whole:
            self.on_whole_numbers(sheet, branches, left, group)
        return sheet

    def flattened(self, group: Any) -> list[Item]:
        """The clauses, with those of a brace that holds all the pieces. What follows the brace holds for them all."""
        first, *rest = items_of(group.children)
        inner = unwrapped(first.node)
        if inner.data == "product" and rest[0].node is None:  # p q^k (k = 0, 1, ...)
            *factors, last = inner.children
            if last.data == "group" and marks_in(last) and is_condition(last) and not isinstance(factors[-1], Token):
                formula = factors[0] if len(factors) == 1 else type(inner)("product", factors, inner.meta)
                return [Item(formula, []), *items_of(last.children)]
        lists = self.form == "pmf" and inner.data == "group" and marks_in(inner) and not is_condition(inner)
        if (
            inner.data != "group"
            or not (self.has_clauses(inner) or lists)
            or is_condition(inner)
            or marks_in(inner) in (["over"], ["choose"])
        ):
            opened = [
                items_of(item.node.children)[:-1]
                if item.node is not None and item.node.data == "group" and is_condition(item.node)
                else [item]
                for item in rest
            ]
            for items, item in zip(opened, rest, strict=True):
                items[0].marks = item.marks
            return [first, *(item for items in opened for item in items)]
        *within, closing = self.flattened(inner)
        rest[0].marks = [*closing.marks, *rest[0].marks, like(inner.children[-1], "MARK", "for" if lists else "where")]
        return [*within, *rest]

    def lift_constraints(self, pieces: list[Piece], general: list[Boolean]) -> None:
        """Beside the only piece that is not 0, a condition on parameters is a constraint. Among several, it chooses."""
        live = [piece for piece in pieces if self.number_of(piece.node) not in (0, 1)] or pieces[:1]
        for piece in pieces if len(live) == 1 else pieces[-1:]:
            on_variable = [test for test in piece.tests if test.has(self.variable) and not self.is_definition(test)]
            if on_variable or len(pieces) == 1:
                general += [test for test in piece.tests if test not in on_variable]
                piece.tests = on_variable

    def is_definition(self, test: Boolean) -> bool:
        return (
            isinstance(test, sp.Eq) and test.lhs.is_Symbol and test.lhs != self.variable and not test.rhs.has(test.lhs)
        )

    def sort_out(self, general: list[Boolean], sheet: Sheet) -> list[tuple[sp.Symbol, sp.Expr]]:
        """Values and constraints go on the sheet. Names that stand for a formula, as in z = x/s, are returned."""
        tests = [part for test in general for part in sp.And.make_args(test)]
        meanings, general[:] = [], []
        for test in tests:
            if not self.is_definition(test):
                general.append(test)
            elif test.rhs.free_symbols and test.lhs.name not in self.scope.names:
                meanings.append((test.lhs, test.rhs))
            elif test.rhs.free_symbols:
                general.append(test)
            else:
                sheet.values[test.lhs.name] = test.rhs
        sheet.where = [
            test for test in (self.defined(test, meanings) for test in general) if not test.has(self.variable)
        ]
        return meanings

    def defined(self, expr: sp.Basic, meanings: list[tuple[sp.Symbol, sp.Expr]]) -> sp.Basic:
        if len(meanings) > 8:
            raise Unbuildable("The limit is 8 names that stand for formulas.")
        for name, meaning in (*meanings, *reversed(meanings)):
            if expr.count(name) * meaning.count_ops() > 5000:
                raise Unbuildable("With its names written out, the formula is too large.")
            expr = substituted(expr, {name: meaning})
        if meanings and expr.has(*dict(meanings)):
            raise Unbuildable("These names are defined by each other.")
        return expr

    def without_indicators(self, value: sp.Expr, test: Boolean) -> Branch:
        """An indicator that multiplies the whole formula is its range."""
        factors = sp.Mul.make_args(value)
        tests = [
            self.indicators[factor] for factor in factors if factor in self.indicators and factor.has(self.variable)
        ]
        if not tests or self.form in ("sf", "logpdf", "logpmf"):
            return value, test
        return sp.Mul(*(factor for factor in factors if factor not in map(indicator, tests))), sp.And(test, *tests)

    def on_whole_numbers(self, sheet: Sheet, branches: list[Branch], left: LeftSide, place: Any) -> None:
        x = self.variable
        if self.form in ("cdf", "sf"):
            low, high = sheet.support or (-sp.oo, sp.oo)
            sheet.formula = substituted(sheet.formula, {x: sp.floor(x) + left.inclusive})
            sheet.support = (low - left.inclusive, high) if self.form == "cdf" else (low, high)
        elif not self.form.endswith("pmf"):
            raise Fault(f"The range lists whole numbers, so give this as the pmf, not the {self.form}.", place)
        elif self.naturals is not None:
            first = substituted(sheet.formula, {x: sp.S.Zero})
            if first != 0 and first.is_finite is not False and not first.has(sp.zoo, sp.nan):
                raise Fault(f"This is ambiguous: write {x} = 0, 1, 2, ... or {x} = 1, 2, 3, ...", self.naturals)
            sheet.support = narrowed(sheet.support, (sp.S.One, sp.oo))

    def mapping_in(self, group: Any) -> list[tuple[sp.Expr | None, sp.Expr]]:
        """{0: 0.2, 2: 0.8}, or [(0, 0.2), (2, 0.8)]."""
        items, marks = (items_in(group), marks_in(group)) if group.data == "group" else ([], [])
        if len(items) > 1 and all(item.data == "group" and len(items_in(item)) == 2 for item in items):
            items = [part for item in items for part in items_in(item)]
        elif not (items and len(items) % 2 == 0 and marks[::2][: len(items) // 2] == [":"] * (len(items) // 2)):
            return []
        if any(map(is_condition, items)):
            return []
        return list(zip(map(self.number_of, items[::2]), map(self.number_of, items[1::2]), strict=True))

    def listed_sheet(self, pieces: list[Piece], general: list[Boolean], sheet: Sheet) -> Sheet:
        """Probabilities in a row, perhaps with the values that they belong to."""
        x, chances = self.variable, [self.number_of(piece.node) for piece in pieces]
        commas = {self.scope.text[(piece.mark.end_pos or 0) :][:1].isdigit() for piece in pieces if piece.mark == ","}
        if (
            any(chance.has(x) for chance in chances)
            or (len(commas) > 1 and all(c.is_Integer for c in chances))
            or ";" in self.scope.text
            and True in commas
        ):
            self.branches(pieces)
        test = sp.And(*pieces[-1].tests, *general)
        values: list[Any] = [None] * len(chances)
        if test.has(x):
            listed = self.last_list
            span = span_of(test, x, discrete=True)
            count = span.high - span.low + 1 if span.exact else len(listed)
            if count != len(chances):
                raise Fault(f"There are {len(chances)} probabilities, but {count} values.", pieces[-1].node)
            values = [span.low + i for i in range(count)] if span.exact else listed
        sheet.table = list(zip(values, chances, strict=True))
        return sheet
