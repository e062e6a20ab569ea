"""The record of one move on an equation."""

from typing import NamedTuple

import sympy as sp

from autovariate.symbolic.steps import Step, Text


class Move(NamedTuple):
    """The equation after a move, with the steps that lead up to it and those that comment on it."""

    rule: str
    lhs: sp.Expr
    rhs: sp.Expr
    says: Text = ()
    before: tuple[Step, ...] = ()
    after: tuple[Step, ...] = ()

    @property
    def steps(self) -> tuple[Step, ...]:
        return (*self.before, Step(self.rule, self.says, equation(self.lhs, self.rhs)), *self.after)


def equation(lhs: sp.Expr, rhs: sp.Expr) -> sp.Eq:
    return sp.Eq(lhs, rhs, evaluate=False)


def definition(symbol: sp.Symbol, meaning: sp.Expr, *says: str | sp.Basic) -> Step:
    return Step("Substitute", says, equation(symbol, meaning), kind="definition")


def dropped(lhs: sp.Expr, rhs: sp.Expr, *says: str | sp.Basic) -> Step:
    return Step("Drop the other root", says, equation(lhs, rhs), kind="dropped")
