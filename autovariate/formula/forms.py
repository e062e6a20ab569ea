"""Calls whose arguments are not just formulas: conditions, pairs, lists and bound names."""

import re
from typing import Any

import sympy as sp
from lark import Token

from autovariate.formula.arithmetic import indicator, is_test
from autovariate.formula.building import unevaluated
from autovariate.formula.clauses import Clauses
from autovariate.formula.dialects.laws import MATHEMATICA
from autovariate.formula.tokens import Fault, Scope
from autovariate.formula.trees import is_keyword, items_in, marks_in, word_of


def _listed(node: Any) -> list[Any]:
    return items_in(node.children[-1] if node.data == "call" and word_of(node) == "c" else node)


def _expect(name: Token, parts: list[Any], counts: tuple[int, ...], example: str) -> None:
    if len(parts) not in counts:
        wanted = " or ".join(map(str, counts))
        raise Fault(f"{name} takes {wanted} argument(s), not {len(parts)}: write {name}({example}).", name)


class Forms(Clauses):
    """`dialects.FORMS` says which `form_` method reads each name."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self.indicators: dict[sp.Expr, Any] = {}  # those written as such, with their conditions

    def numbers_in(self, node: Any) -> list[sp.Expr]:
        return [self.number_of(item) for item in _listed(node)]

    def noted_indicator(self, test: Any) -> sp.Expr:
        self.indicators[value := indicator(test)] = test
        return value

    def pieces(self, formulas: list[Any], tests: list[Any], default: list[Any]) -> sp.Expr:
        pairs = zip(map(self.number_of, formulas), map(self.test_of, tests), strict=True)
        rest = [self.number_of(part.children[2] if is_keyword(part) else part) for part in default]
        return sp.Piecewise(*pairs, (sum(rest), True))

    def form_if(self, name: Token, parts: list[Any]) -> sp.Expr:
        _expect(name, parts, (3,) if name.endswith("where") else (2, 3), "condition, a, b")
        return self.pieces(parts[1:2], parts[:1], parts[2:])

    def form_which(self, name: Token, parts: list[Any]) -> sp.Expr:
        paired = len(parts) // 2 * 2
        if not paired:
            raise Fault(f"{name} takes conditions and formulas by turns.", name)
        return self.pieces(parts[1:paired:2], parts[:paired:2], parts[paired:])

    def form_select(self, name: Token, parts: list[Any]) -> sp.Expr:
        _expect(name, parts, (2, 3), "[conditions], [formulas], default")
        return self.pieces(_listed(parts[1]), _listed(parts[0]), parts[2:])

    def form_piecewise(self, name: Token, parts: list[Any]) -> sp.Expr:
        if len(parts) < 2 and not (parts and parts[0].data == "group") or parts[0].data in ("comparison", "both"):
            return self.form_which(name, parts)  # MATLAB's and Maple's
        rows = items_in(parts[0])
        if len(parts) <= 2 and parts[0].children[0] == "{" and all(row.data == "group" for row in rows):
            default = sum(map(self.number_of, parts[1:]))  # Mathematica's
            return sp.Piecewise(*map(self.branch_of, rows), (default, True))
        return sp.Piecewise(*map(self.branch_of, parts))

    def branch_of(self, node: Any) -> tuple[sp.Expr, Any]:
        pair = items_in(node)
        if len(pair) == 1 and "otherwise" in marks_in(node):
            return self.number_of(pair[0]), sp.true
        if len(pair) != 2 or not is_test(self.read(pair[1])):
            raise Fault("Each part of Piecewise is a pair: (formula, condition).", node)
        return self.number_of(pair[0]), self.read(pair[1])

    def form_sum(self, name: Token, parts: list[Any], kind: type = sp.Sum) -> sp.Expr:
        _expect(name, parts, (2, 4), "formula, (k, low, high)")
        limits = _listed(parts[1]) if len(parts) == 2 else parts[1:]
        if len(limits) != 3 or not self.number_of(limits[0]).is_Symbol:
            raise Fault("Give a name and its two limits, as in (k, 0, oo).", parts[1])
        return unevaluated(kind, self.number_of(parts[0]), tuple(map(self.number_of, limits)))

    def form_product(self, name: Token, parts: list[Any]) -> sp.Expr:
        return self.form_sum(name, parts, sp.Product)

    def form_integral(self, name: Token, parts: list[Any]) -> sp.Expr:
        return self.form_sum(name, parts, sp.Integral)

    def form_hyper(self, name: Token, parts: list[Any]) -> sp.Expr:
        if counts := re.fullmatch(r"(\d)F(\d)", name):
            upper, lower = map(int, counts.groups())
            _expect(name, parts, (upper + lower + 1,), "a, b; c; z")
            values = list(map(self.number_of, parts))
            return unevaluated(sp.hyper, values[:upper], values[upper:-1], values[-1])
        _expect(name, parts, (3,), "[a, b], [c], z")
        return unevaluated(sp.hyper, self.numbers_in(parts[0]), self.numbers_in(parts[1]), self.number_of(parts[2]))

    def form_meijerg(self, name: Token, parts: list[Any]) -> sp.Expr:
        _expect(name, parts, (3, 5), "[[a], [b]], [[c], [d]], z")
        lists = parts[:4] if len(parts) == 5 else [*_listed(parts[0]), *_listed(parts[1])]
        return unevaluated(sp.meijerg, *map(self.numbers_in, lists), self.number_of(parts[-1]))

    def form_of_law(self, name: Token, parts: list[Any]) -> sp.Expr:
        """Mathematica's PDF[NormalDistribution[0, 1], x]."""
        _expect(name, parts, (2,), "NormalDistribution[0, 1], x")
        if parts[0].data != "call" or word_of(parts[0]) not in MATHEMATICA:
            raise Fault("A distribution such as NormalDistribution[0, 1] is expected here.", parts[0])
        args = [value for part in items_in(parts[0].children[-1]) for value in self.numbers_in(part)]
        law = MATHEMATICA[word_of(parts[0])](*args)
        return {"PDF": law.pdf, "CDF": law.cdf, "SurvivalFunction": law.sf}[name](self.number_of(parts[1]))
