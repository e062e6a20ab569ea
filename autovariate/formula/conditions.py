"""Comparisons, intervals, sets and lists of whole numbers."""

from typing import Any

import sympy as sp
from lark import Token, Tree
from sympy.logic.boolalg import Boolean

from autovariate.formula.arithmetic import Arithmetic
from autovariate.formula.tokens import Fault, Scope
from autovariate.formula.trees import items_in, marks_in, unwrapped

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
        if "=" in parts[1::2] and len(set(parts[1::2])) > 1:
            raise Fault("Put a comma or a semicolon between a condition and the next formula.", parts[0])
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
        is_single = node.data == "group" and node.children[0] == "{" and unwrapped(node).data in ("number", "signed")
        node = node if is_single else unwrapped(node)
        if node.data == "sum" and set(node.children[1::2]) == {"∪"}:
            return sp.Or(*(self.member(value, part) for part in node.children[::2]))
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
        words = _SETS.get(words) or _SETS.get(words[:1], words[:1]) + words[1:]
        kind, rest = words[:1], words[1:]
        if kind not in ("ℝ", "ℕ", "ℤ") or rest not in ("", "0", "1", "+", "0+", "+0"):
            raise Fault("An interval such as [0, 1] or a set such as {0, 1, 2, ...} is expected here.", node)
        if kind != "ℝ":
            self.whole.add(value)
        if kind == "ℕ" and not rest and value == self.variable:
            self.naturals = node
        return value >= 0 if "0" in rest or (kind == "ℕ" and not rest) else value > 0 if rest else sp.true

    def listed(self, value: sp.Expr, items: list[Any]) -> Boolean:
        """`value` is one of 1, 2, 5, or one of 0, 1, 2, ..., n."""
        dots = [i for i, item in enumerate(items) if item.data == "dots"]
        terms = [item for item in items if item.data != "dots"]
        paired = [item.data == "signed" and item.children[0] == "±" for item in terms]
        numbers = [self.number_of(item.children[1] if both else item) for item, both in zip(terms, paired, strict=True)]
        if not numbers:
            raise Fault("Give the first values of this list.", items[0])
        self.last_list = numbers
        if len(items) > 1 and not any(number.is_number and not number.is_Integer for number in numbers):
            self.whole.add(value)
        shown = numbers[: dots[0]] if dots and dots[0] else numbers
        steps = {b - a for a, b in zip(shown, shown[1:], strict=False)}
        if not dots and (steps != {1} or any(paired) or not numbers[0].is_Integer):
            others = [-number for number, both in zip(numbers, paired, strict=True) if both]
            return sp.Or(*(sp.Eq(value, number) for number in (*numbers, *others)))
        step = steps.pop() if steps else sp.S.One
        if steps or not (step.is_Integer and step > 0) or value not in self.whole:
            raise Fault("A list with dots must run through whole numbers in even, rising steps.", items[0])
        high = sp.oo if items[-1].data == "dots" else numbers[-1]
        low = -high if any(paired) else -sp.oo if items[0].data == "dots" else numbers[0]
        bounds = [value >= low] * (low is not -sp.oo) + [value <= high] * (high is not sp.oo)
        return sp.And(*bounds, sp.Eq(sp.Mod(value - numbers[0], step), 0) if step > 1 else True)
