"""Setting F(X) = R on each segment of a CDF, and solving."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from autovariate.symbolic.algebra.numbers import NoRule, value
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import presented
from autovariate.symbolic.cumulative.segments import Segment, joined, within
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.solving.solver import solve
from autovariate.symbolic.steps import Step, Text, no_closed_form
from autovariate.symbolic.symbols import R, X


@dataclass(frozen=True)
class Branch:
    """The solution on one segment, or why there is none. For counts, `root` is still to be rounded up."""

    segment: Segment
    root: sp.Expr | None
    setting: tuple[Step, ...]
    working: tuple[Step, ...]
    reason: str | None = None


def setting_of(cdf: sp.Expr, var: sp.Symbol, *, discrete: bool = False) -> Step:
    cdf = cdf.xreplace({var: X})
    if discrete:
        says = ("X is the least whole number at which F reaches R.",)
        return Step("Find where F reaches R", says, sp.Ge(cdf, R, evaluate=False))
    return Step("Set the CDF equal to R", equation=equation(cdf, R))


def branch_of(segment: Segment, *, discrete: bool) -> Branch:
    on = segment.on
    if on is None:
        says = ("It passes every R in this range at the one point ", segment.low, ".")
        result = Step("Take that point", equation=equation(X, segment.low))
        return Branch(segment, segment.low, (Step("F jumps here", says),), (result,))
    setting, on = setting_of(segment.cdf, on.var, discrete=discrete), on.knowing(R, segment.cdf)
    try:
        root, steps = solve(segment.cdf, R, on)
    except NoRule as failure:
        return Branch(segment, None, (setting,), no_closed_form(str(failure)), str(failure))
    if discrete:
        steps = _for_counts(steps, root, on)
    working = tuple(respelled(step, partial(presented, names={on.var: X})) for step in steps)
    return Branch(segment, root, (setting,), working or (Step("Read off X", (), equation(X, R)),))


def _for_counts(steps: list[Step], root: sp.Expr, on: Range) -> list[Step]:
    """The same moves on the inequality F(X) >= R, each keeping or reversing it, and then the ceiling."""
    last = Step("Round up", ("X is the least whole number that satisfies this.",), equation(X, rounded_up(root)))
    meanings: dict[sp.Basic, sp.Basic] = {}
    result, sense = [], sp.Ge
    for step in steps:
        sides = list(step.equation.args) if step.equation is not None else []
        if step.kind == "definition":
            meanings[sides[0]] = sides[1].xreplace(meanings)
        elif step.kind == "fact" and sides:
            gap = (sides[0] - sides[1]).xreplace(meanings)
            point = {symbol: level for symbol, level in on.points[3].items() if symbol.is_Symbol}
            point[on.var] += (on.points[4][on.var] - point[on.var]) / 1000
            before, sense = sense, sp.Ge if value(gap, point) > 0 else sp.Le
            says = _reversing(step.says) if sense is not before else step.says
            step = replace(step, says=says, equation=sense(*sides, evaluate=False))
        result.append(step)
    return [*result, last]


def _reversing(says: Text) -> Text:
    if says and isinstance(says[-1], str) and says[-1].endswith("."):
        return (*says[:-1], says[-1][:-1] + ", which reverses the inequality.")
    return says or ("This reverses the inequality.",)


def rounded_up(root: sp.Expr) -> sp.Expr:
    """The ceiling, with any whole number that is added kept outside it."""
    shift, rest = root.as_coeff_Add()
    shift, rest = (shift, rest) if shift.is_Integer else (0, root)
    return shift + sp.ceiling(rest, evaluate=False)


def respelled(step: Step, spell: Callable[[sp.Basic], sp.Basic]) -> Step:
    """The step with `spell` applied to each of its formulas."""
    says = tuple(part if isinstance(part, str) else spell(sp.S(part)) for part in step.says)
    shown, on = (None if part is None else spell(part) for part in (step.equation, step.on))
    return Step(step.rule, says, shown, on, step.kind, tuple(respelled(child, spell) for child in step.children))


def inverse_of(branches: list[Branch], *, discrete: bool) -> sp.Expr:
    roots = [rounded_up(b.root) if discrete and b.segment.on else b.root for b in branches]
    return joined(R, [(root, branch.segment.reached) for root, branch in zip(roots, branches, strict=True)])


def sections(branches: list[Branch], numbers: list[int | None]) -> tuple[Step, Step]:
    """ "Set F(X) = R" and "Solve for X". `numbers` gives each branch's piece, or None for an atom."""
    if len(branches) == 1:
        [branch] = branches
        return Step("Set F(X) = R", children=branch.setting), Step("Solve for X", children=branch.working)
    setting, working = [], []
    for branch, number in zip(branches, numbers, strict=True):
        segment, name = branch.segment, f"Piece {number}" if number else "Atom"
        on = within(R, segment.below, segment.reached)
        setting.append(Step(name, on=on, children=branch.setting))
        working.append(Step(name, on=on, children=branch.working))
    return Step("Set F(X) = R", children=tuple(setting)), Step("Solve for X", children=tuple(working))
