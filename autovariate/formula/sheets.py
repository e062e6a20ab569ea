"""A whole definition as it stands on the page: left side, formula or pieces, range, constraints and values."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.formula.arithmetic import indicator
from autovariate.formula.building import Unbuildable, substituted
from autovariate.formula.clauses import COMMA, Item, Piece, items_of
from autovariate.formula.left_sides import LeftSide, variable_named
from autovariate.formula.parsing import definition_in, parse, scope_of, tree_of
from autovariate.formula.products import Products
from autovariate.formula.ranges import Branch, Ends, narrowed, on_support, span_of
from autovariate.formula.tables import Row, table_in
from autovariate.formula.tokens import Fault, Scope, end_of, like
from autovariate.formula.trees import has_clauses, is_condition, items_in, marks_in, unwrapped

_MOST_DEFINITIONS = 8
_MOST_OPERATIONS = 5_000  # that writing one of them out may add


@dataclass
class Sheet:
    variable: str
    formula: Any = None
    support: Ends | None = None
    table: list[Row] = field(default_factory=list)
    where: list[Boolean] = field(default_factory=list)
    values: dict[str, sp.Expr] = field(default_factory=dict)
    names_variable: bool = False  # by a left side or a range
    has_capital_e: bool = False  # read as the constant, though it may have been meant as an energy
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
            named = variable_named(tokens, left, scope, given=bool(variable))
            scope.variable = named or scope.variable
            scope.names.add(scope.variable)
            scope.mentioned = {*mentioned, *left.parameters}
            sheet = _Definition(scope, form).sheet(tree_of(tokens, scope), left)
            defaults = {name: parse(value) for name, value in left.defaults.items() if name != scope.variable}
            sheet.values = defaults | sheet.values
            sheet.names_variable, sheet.has_capital_e = bool(named), "E" in tokens and "E" not in scope.names
        sheet.decimals = frozenset(scope.decimals)
        sheet.doubts = list(dict.fromkeys(doubt.shown_in(text) for doubt in scope.doubts[:3]))
        return sheet


def _opened(item: Item) -> list[Item]:
    """A range in brackets, as the items inside them."""
    if item.node is None or item.node.data != "group" or not is_condition(item.node):
        return [item]
    first, *rest, _ = items_of(item.node.children)
    return [Item(first.node, item.marks), *rest]


class _Definition(Products):
    def __init__(self, scope: Scope, form: str) -> None:
        super().__init__(scope)
        self.form = form

    def sheet(self, group: Any, left: LeftSide) -> Sheet:
        x, sheet = self.variable, Sheet(self.scope.variable)
        if self.form == "pmf" and (rows := self.mapping_in(unwrapped(group))):
            return Sheet(sheet.variable, table=rows)
        pieces, general = self.pieces_of(self.flattened(group))
        if not pieces:
            raise Fault("A formula is expected here, not a comparison.", group)
        if self.form == "pmf" and len(pieces) > 1 and all(piece.is_open for piece in pieces[:-1]):
            return Sheet(sheet.variable, table=self.listed_chances(pieces, sp.And(*pieces[-1].tests, *general)))
        general += self.constraints_among(pieces)
        meanings, tests = self.sorted_out(general, sheet)
        branches = [tuple(self.written_out(part, meanings) for part in branch) for branch in self.branches(pieces)]
        tests = [self.written_out(test, meanings) for test in tests]
        sheet.where = [test for test in tests if not test.has(x)] + self.wholeness()
        branches = [self.without_indicators(*branches[0])] if len(branches) == 1 else branches
        overall = sp.And(*(test for test in tests if test.has(x)))
        ranged = [(value, test & overall) for value, test in branches]
        points = [point.rhs for point in sp.Tuple(*ranged).atoms(sp.Eq) if point.lhs == x]
        if self.form == "pmf" and any(point.is_number and not point.is_Integer for point in points):
            sheet.table = self.at_listed_points(ranged, group)
            return sheet
        sheet.formula, sheet.support = on_support(ranged, x, self.form)
        if x in self.whole:
            self.on_whole_numbers(sheet, left, group)
        return sheet

    def flattened(self, group: Any) -> list[Item]:
        """The clauses, with those of a brace that holds all the pieces. What follows the brace holds for them all."""
        first, *rest = items_of(group.children)
        inner = unwrapped(first.node)
        if inner.data == "product" and rest[0].node is None:  # p q^k (k = 0, 1, ...)
            *factors, last = inner.children
            if last.data == "group" and marks_in(last) and is_condition(last) and not isinstance(factors[-1], Token):
                return [Item(Tree("product", factors, inner.meta), []), *items_of(last.children)]
        is_list = self.form == "pmf" and inner.data == "group" and "," in marks_in(inner) and not has_clauses(inner)
        if not is_list and (inner.data != "group" or is_condition(inner) or not has_clauses(inner)):
            return [first, *(part for item in rest for part in _opened(item))]
        *within, closing = self.flattened(inner)
        joint = like(inner.children[-1], "MARK", "for" if is_list else "where")
        rest[0].marks = [*closing.marks, *rest[0].marks, joint]
        return [*within, *(part for item in rest for part in _opened(item))]

    def constraints_among(self, pieces: list[Piece]) -> list[Boolean]:
        """Takes out the conditions on parameters that follow a range. One that stands alone chooses its piece."""
        found = []
        live = [piece for piece in pieces if self.number_of(piece.node) not in (0, 1)]
        for piece in pieces if len(live) < 2 else pieces[-1:]:
            ranges = [test for test in piece.tests if test.has(self.variable) and not self.is_definition(test)]
            if ranges or len(pieces) == 1:
                found += [test for test in piece.tests if test not in ranges]
                piece.tests = ranges
        return found

    def is_definition(self, test: Boolean) -> bool:
        named = isinstance(test, sp.Eq) and test.lhs.is_Symbol and test.lhs != self.variable
        return named and not test.rhs.has(test.lhs)

    def sorted_out(self, general: list[Boolean], sheet: Sheet) -> tuple[dict[sp.Symbol, sp.Expr], list[Boolean]]:
        """Values go on the sheet. That leaves names that stand for a formula, as in z = x/s, and conditions."""
        meanings, tests = {}, []
        for test in (part for whole in general for part in sp.And.make_args(whole)):
            if self.is_definition(test) and not test.rhs.free_symbols:
                sheet.values[test.lhs.name] = test.rhs
            elif self.is_definition(test) and test.lhs.name not in self.scope.names:
                meanings[test.lhs] = test.rhs
            else:
                tests.append(test)
        if len(meanings) > _MOST_DEFINITIONS:
            raise Unbuildable(f"The limit is {_MOST_DEFINITIONS} names that stand for formulas.")
        return meanings, tests

    def written_out(self, expr: sp.Basic, meanings: dict[sp.Symbol, sp.Expr]) -> sp.Basic:
        for name in [*meanings] * len(meanings):
            if expr.count(name) * meanings[name].count_ops() > _MOST_OPERATIONS:
                raise Unbuildable("With its names written out, the formula is too large.")
            expr = substituted(expr, {name: meanings[name]})
        if meanings and expr.has(*meanings):
            raise Unbuildable("These names are defined by each other.")
        return expr

    def without_indicators(self, value: sp.Expr, test: Boolean) -> Branch:
        """An indicator that multiplies the whole formula is its range."""
        factors = sp.Mul.make_args(value)
        tests = [self.indicators[part] for part in factors if part in self.indicators and part.has(self.variable)]
        if not tests or self.form in ("sf", "logpdf", "logpmf"):
            return value, test
        return sp.Mul(*(part for part in factors if part not in map(indicator, tests))), sp.And(test, *tests)

    def on_whole_numbers(self, sheet: Sheet, left: LeftSide, place: Any) -> None:
        x = self.variable
        if self.form in ("cdf", "sf"):
            low, high = sheet.support or (-sp.oo, sp.oo)
            sheet.formula = substituted(sheet.formula, {x: sp.floor(x) + int(left.inclusive)})
            sheet.support = low - int(left.inclusive and self.form == "cdf"), high
        elif not self.form.endswith("pmf"):
            raise Fault(f"The range lists whole numbers, so give this as the pmf, not the {self.form}.", place)
        elif sheet.support is None:  # all the integers
            sheet.support = -sp.oo, sp.oo
        elif self.naturals is not None:
            first = substituted(sheet.formula, {x: sp.S.Zero})
            if first != 0 and not first.has(sp.zoo, sp.nan, sp.oo):
                raise Fault(f"This is ambiguous: write {x} = 0, 1, 2, ... or {x} = 1, 2, 3, ...", self.naturals)
            sheet.support = narrowed(sheet.support, (sp.S.One, sp.oo))

    def at_listed_points(self, branches: list[Branch], place: Any) -> list[Row]:
        """A pmf lives on whole numbers, so a formula for other values is worked out as a table."""
        rows: list[Row] = []
        for value, test in (branch for branch in branches if branch[0] != 0):
            if not all(isinstance(part, sp.Eq) and part.lhs == self.variable for part in sp.Or.make_args(test)):
                raise Fault("Where some values are not whole numbers, list them all.", place)
            rows += [(part.rhs, substituted(value, {self.variable: part.rhs})) for part in sp.Or.make_args(test)]
        return rows

    def mapping_in(self, group: Any) -> list[Row]:
        """{0: 0.2, 2: 0.8}, or [(0, 0.2), (2, 0.8)]."""
        items = items_in(group)
        if len(items) > 1 and all(len(items_in(item)) == 2 for item in items):
            items = [part for item in items for part in items_in(item)]
        elif len(items) % 2 or marks_in(group)[: len(items) : 2] != [":"] * (len(items) // 2):
            return []
        if any(map(is_condition, items)):
            return []
        return list(zip(map(self.number_of, items[::2]), map(self.number_of, items[1::2]), strict=True))

    def listed_chances(self, pieces: list[Piece], test: Boolean) -> list[Row]:
        """Probabilities in a row, perhaps with the values that they belong to."""
        x, chances = self.variable, [self.number_of(piece.node) for piece in pieces]
        marks = [piece.mark for piece in pieces[1:] if piece.mark is not None]
        tight = [mark for mark in marks if mark == "," and self.scope.text[end_of(mark) :][:1].isdigit()]
        decimal_commas = 0 < len(tight) < len(marks) and all(chance.is_Integer for chance in chances)
        if decimal_commas or any(chance.has(x) for chance in chances):
            raise Fault(COMMA, [*tight, *marks, pieces[1].node][0])
        if not test.has(x):
            return [(None, chance) for chance in chances]
        span = span_of(test, x, discrete=True)
        count = span.high - span.low + 1 if span.exact else len(self.last_list)
        if count != len(chances):
            raise Fault(f"There are {len(chances)} probabilities, but {count} values.", pieces[-1].node)
        return list(zip([span.low + i for i in range(count)] if span.exact else self.last_list, chances, strict=True))
