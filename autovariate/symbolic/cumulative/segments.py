"""A CDF as a run of segments, each of which is inverted by itself."""

from dataclasses import dataclass
from itertools import pairwise

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.steps import Step


@dataclass(frozen=True)
class Segment:
    """On `low` to `high`, F rises from `below` to `reached`. With no range, it is flat or jumps at one point."""

    low: sp.Expr
    high: sp.Expr
    cdf: sp.Expr
    below: sp.Expr
    reached: sp.Expr
    on: Range | None = None
    pdf: sp.Expr = sp.S.Zero
    beyond: sp.Expr | None = None  # 1 - reached, where it is known without a subtraction

    @property
    def is_flat(self) -> bool:
        return self.below == self.reached


@dataclass(frozen=True)
class Cumulative:
    segments: tuple[Segment, ...]
    steps: tuple[Step, ...]  # sections, the last of which is "Find the CDF"
    pdf: sp.Expr | None
    total: sp.Expr | None = None  # of the density or pmf as it was given


def within(symbol: sp.Expr, low: sp.Expr, high: sp.Expr, *, closed: bool = False) -> Boolean | None:
    """low < symbol <= high, without any infinite end."""
    if low == high:
        return sp.Eq(symbol, low, evaluate=False)
    tests = [] if low is -sp.oo else [(sp.Le if closed else sp.Lt)(low, symbol, evaluate=False)]
    tests += [] if high is sp.oo else [sp.Le(symbol, high, evaluate=False)]
    return sp.And(*tests, evaluate=False) if len(tests) == 2 else tests[0] if tests else None


def joined(var: sp.Symbol, parts: list[tuple[sp.Expr, sp.Expr]], *, strict: bool = False) -> sp.Expr:
    """One expression from (formula, upper end) pairs."""
    test = sp.Lt if strict else sp.Le
    pairs = [(part, test(var, high, evaluate=False)) for (part, high), (after, _) in pairwise(parts) if part != after]
    return sp.Piecewise(*pairs, (parts[-1][0], True), evaluate=False) if pairs else parts[-1][0]
