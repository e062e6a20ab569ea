"""Formulas and conditions in a row, parted by commas and words: pieces, ranges and constraints."""

from dataclasses import dataclass, field
from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.formula.arithmetic import is_test
from autovariate.formula.building import f
from autovariate.formula.conditions import Conditions
from autovariate.formula.tokens import Fault
from autovariate.formula.trees import has_clauses, is_condition, items_in, marks_in, word_of

COMMA = "A comma is not expected here. Write decimals with a point."


@dataclass
class Item:
    node: Any
    marks: list[Token]  # the commas and words before it


@dataclass
class Piece:
    node: Tree
    tests: list[Boolean] = field(default_factory=list)
    otherwise: bool = False
    mark: Token | None = None

    @property
    def is_open(self) -> bool:
        return not self.tests and not self.otherwise


def items_of(children: Any) -> list[Item]:
    """The last item has no node: it holds the closing marks."""
    items = [Item(None, [])]
    for child in children:
        if isinstance(child, Tree):
            items[-1].node = child
            items.append(Item(None, []))
        elif child.type == "MARK":
            items[-1].marks.append(child)
    return items


class Clauses(Conditions):
    def read_group(self, opening: Token, *rest: Any) -> sp.Basic:
        group = Tree("group", [opening, *rest])
        items, marks = items_in(group), marks_in(group)
        if not items:
            raise Fault("These brackets are empty.", opening)
        if len(items) == 2 and marks in (["over"], ["choose"]):
            return self.read_stack(marks[0], *items)
        if len(items) == 1 and all(mark == ";" for mark in marks):
            if opening in "⌊⌈":
                return (f.floor if opening == "⌊" else f.ceiling)(self.number_of(items[0]))
            return self.numbered_parameter(opening, items[0]) or self.read(items[0])
        if not has_clauses(group):
            raise Fault(COMMA, marks[0])
        return self.cases_of(rest, sp.S.Zero)

    def cases_of(self, children: Any, elsewhere: sp.Expr) -> sp.Basic:
        pieces, general = self.pieces_of(items_of(children))
        if not pieces:
            return sp.And(*general)
        cases = ((value, sp.And(test, *general)) for value, test in self.branches(pieces))
        return sp.Piecewise(*cases, (elsewhere, True))

    def numbered_parameter(self, opening: Token, item: Any) -> sp.Symbol | None:
        """ROOT's [0] and [1] are p0 and p1. Without a [0], or such a parameter, they are numbers in brackets."""
        if opening == "[" and item.data == "number" and item.children[0].isdigit():
            name = f"p{item.children[0]}"
            if name in self.scope.names or "[0]" in self.scope.text:
                return sp.Symbol(name)
        return None

    def branches(self, pieces: list[Piece]) -> list[tuple[sp.Expr, Boolean]]:
        for piece, following in zip(pieces, pieces[1:], strict=False):
            if piece.is_open:
                raise Fault(
                    COMMA if following.mark == "," else "The piece before this one needs a condition.",
                    following.mark or following.node,
                )
        ordered = sorted(pieces, key=lambda piece: not piece.tests)
        if len(pieces) > 1 and not ordered[-2].tests:
            raise Fault('Only one piece can hold "otherwise".', ordered[-1].node)
        return [(self.number_of(piece.node), sp.And(*piece.tests)) for piece in ordered]

    def pieces_of(self, items: list[Item], *, constraints: bool = False) -> tuple[list[Piece], list[Boolean]]:
        """The formulas, each with its own conditions; and the conditions that hold for them all."""
        pieces: list[Piece] = []
        general: list[Boolean] = []
        waiting: list[Boolean] = []  # conditions that come before their formula
        leading = items[0].node is not None and self.is_test(items, 0)
        i, overall = 0, constraints
        while i < len(items):
            item = items[i]
            overall = overall or "where" in item.marks
            if "otherwise" in item.marks and pieces and pieces[-1].is_open:
                pieces[-1].otherwise = True
            if item.node is None:
                break
            if self.is_test(items, i, constraints):
                test, i = self.condition_at(items, i)
                shared = overall or (pieces and pieces[-1].otherwise)
                (general if shared else waiting if leading else pieces[-1].tests).append(test)
            elif (constraints or (pieces and (self.scope.variable or pieces[-1].is_open))) and (
                end := self.names_compared(items, i, bool(pieces) and pieces[-1].is_open)
            ):
                last, *relation = items[end].node.children  # "a, b > 0"
                names = [*(item.node for item in items[i:end]), last]
                general += [self.checked(name, self.read_comparison, name, *relation) for name in names]
                i = end + 1
            else:
                pieces.append(Piece(item.node, waiting, mark=next(iter(item.marks), None)))
                waiting, i, overall = [], i + 1, constraints
        return pieces, general + waiting

    def is_test(self, items: list[Item], i: int, expected: bool = False) -> bool:
        item = items[i]
        if item.node.data in ("group", "call", "name") and (expected or "if" in item.marks):
            return is_test(self.read(item.node))
        if item.node.data == "group" and i == 0 and not item.marks:  # (x > 0) on its own is an indicator
            return is_condition(item.node) and "?" in items[1].marks
        return is_condition(item.node) or self.is_interval(item)

    def is_interval(self, item: Item) -> bool:
        return "on" in item.marks or (
            "for" in item.marks and item.node.data == "group" and len(items_in(item.node)) == 2
        )

    def names_compared(self, items: list[Item], start: int, variable_too: bool = False) -> int:
        """The place of the comparison that ends a row of parameters, or 0."""
        for i in range(start, min(start + 12, len(items) - 1)):
            node = items[i].node
            name = node.children[0] if node.data == "comparison" and len(node.children) == 3 else node
            is_variable = word_of(name) == self.scope.variable and not (variable_too and i == start)
            if name.data != "name" or is_variable or (i > start and items[i].marks != [","]):
                return 0
            if name is not node:
                return i if node.children[1] not in ("=", "==", "!=") else 0
        return 0

    def condition_at(self, items: list[Item], i: int) -> tuple[Boolean, int]:
        """The condition that starts at item i, which may run on as a list, and where the next item starts."""
        node = items[i].node
        if self.is_interval(items[i]) and not is_condition(node):
            return self.checked(node, self.member, self.variable, node), i + 1
        if node.data != "comparison" or node.children[1:-1] not in (["="], ["=="]):
            return self.test_of(node), i + 1
        subject, end = self.number_of(node.children[0]), i + 1
        while self.continues_list(items, end):
            end += 1
        values = [node.children[2], *(item.node for item in items[i + 1 : end])]
        return self.checked(node, self.listed, subject, values), end

    def continues_list(self, items: list[Item], i: int) -> bool:
        """In "x = 1, 2, 3, 0 otherwise" the 0 is a new piece, as it has a condition of its own."""
        item = items[i]
        if item.node is None or any(mark != "," for mark in item.marks) or is_condition(item.node):
            return False
        after = items[i + 1]
        if item.node.data == "dots" or (after.node is not None and after.node.data == "dots"):
            return True
        if any(mark not in (",", ";", "where", "for") for mark in after.marks) or self.names_compared(items, i):
            return False
        if after.node is None or ";" in after.marks or not is_condition(after.node):
            return True
        return self.scope.variable not in after.node.scan_values(lambda part: part.type == "NAME")
