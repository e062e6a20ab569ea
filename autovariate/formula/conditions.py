"""Comparisons, intervals, sets and lists of whole numbers."""

from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.formula.arithmetic import Arithmetic, items_in, marks_in, unwrapped
from autovariate.formula.tokens import Fault, Scope

_RELATIONS = {"<": sp.Lt, "<=": sp.Le, ">": sp.Gt, ">=": sp.Ge, "=": sp.Eq, "==": sp.Eq, "!=": sp.Ne}
_SETS = {"R": "ℝ", "N": "ℕ", "Z": "ℤ", "Reals": "ℝ", "Integers": "ℤ", "N_0": "ℕ0", "N0": "ℕ0"}


class Conditions(Arithmetic):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.whole: set[sp.Expr] = set()  # what a list or a set has said to be a whole number
        self.last_list: list[sp.Expr] = []
        self.naturals: Tree | None = None  # where the variable is in ℕ, which may start at 0 or 1

    def wholeness(self) -> list[Boolean]:
        """That the parameters which were listed are whole numbers."""
        return [sp.Eq(value, sp.floor(value)) for value in sorted(self.whole, key=str) if not value.has(self.variable)]

    def read_either(self, *parts: Tree) -> Boolean:
        return sp.Or(*map(self.test_of, parts))

    def read_both(self, *parts: Tree) -> Boolean:
        return sp.And(*map(self.test_of, parts))

    def read_negation(self, _: Token, part: Tree) -> Boolean:
        return sp.Not(self.test_of(part))

    def read_comparison(self, *parts: Any) -> Boolean:
        tests = []
        for left, sign, right in zip(parts[::2], parts[1::2], parts[2::2], strict=False):
            if sign == "in":
                tests.append(self.member(self.number_of(left), right))
            elif sign in _RELATIONS:
                tests.append(_RELATIONS[sign](self.number_of(left), self.number_of(right)))
            else:
                raise Fault(f"{self.scope.typed(sign)!r} is not expected here.", sign)
        return sp.And(*tests)

    def member(self, value: sp.Expr, node: Any) -> Boolean:
        node = unwrapped(node) if unwrapped(node).data in ("group", "name", "superscript", "subscript") else node
        if node.data != "group":
            return self.member_of_numbers(value, node)
        opening, closing, items = node.children[0], node.children[-1], items_in(node)
        if opening == "{" and items:
            return self.listed(value, items)
        if len(items) != 2 or len(marks_in(node)) != 1:
            raise Fault("An interval such as [0, 1] is expected here.", node)
        low, high = map(self.number_of, items)
        return sp.And(
            value >= low if opening == "[" else value > low, value <= high if closing == "]" else value < high
        )

    def member_of_numbers(self, value: sp.Expr, node: Any) -> Boolean:
        words = "".join(node.scan_values(lambda part: part.type not in ("OPEN", "CLOSE", "SUB", "RAISED", "POWER")))
        kind, *rest = _SETS.get(words) or _SETS.get(words[:1], words[:1]) + words[1:]
        if kind not in "ℝℕℤ" or "".join(rest) not in ("", "0", "1", "+1", "01", "0+1"):
            raise Fault("An interval such as [0, 1] or a set such as {0, 1, 2, ...} is expected here.", node)
        if kind != "ℝ":
            self.whole.add(value)
        if kind == "ℕ" and not rest and value == self.variable:
            self.naturals = node
        return value >= 0 if "0" in rest or (kind == "ℕ" and not rest) else value > 0 if rest else sp.true

    def listed(self, value: sp.Expr, items: list[Any]) -> Boolean:
        """`value` is one of 1, 2, 5, or one of 0, 1, 2, ..., n."""
        dots = [i for i, item in enumerate(items) if item.data == "dots"]
        both_signs = [item for item in items if item.data == "signed" and item.children[0] == "±"]
        numbers = [
            self.number_of(item.children[1] if item in both_signs else item) for item in items if item.data != "dots"
        ]
        if not numbers:
            raise Fault("Give the first values of this list.", items[0])
        self.last_list = numbers
        if len(items) > 1:
            self.whole.add(value)
        steps = {b - a for a, b in zip(numbers, numbers[1:], strict=False)}
        if not dots and (steps != {1} or both_signs or not numbers[0].is_Integer):
            return sp.Or(
                *(
                    sp.Eq(value, number)
                    for number in (*numbers, *(-self.number_of(item.children[1]) for item in both_signs))
                )
            )
        shown = numbers[: dots[0]] if dots and dots[0] else numbers
        steps = {b - a for a, b in zip(shown, shown[1:], strict=False)} or {sp.S.One}
        step = steps.pop()
        if steps or not (step.is_Integer and step > 0) or (numbers[0].is_number and not numbers[0].is_Integer):
            raise Fault("A list with dots must run through whole numbers in even, rising steps.", items[0])
        high = sp.oo if items[-1].data == "dots" else numbers[-1]
        low = -high if both_signs else -sp.oo if items[0].data == "dots" else numbers[0]
        stride = sp.Eq(sp.Mod(value - numbers[0], step), 0) if step > 1 else sp.true
        return sp.And(
            value >= low if low.is_finite is not False else sp.true,
            value <= high if high.is_finite is not False else sp.true,
            stride,
        )
