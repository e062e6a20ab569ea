"""Setting F(X) = R on each segment of a CDF, and solving."""

from dataclasses import dataclass

import sympy as sp

from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.spelling import presented
from autovariate.symbolic.cumulative.segments import Segment, joined, within
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.solving.solver import solve
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R, X


@dataclass(frozen=True)
class Branch:
    """The solution on one segment, or why there is none. For counts, `root` is still to be rounded up."""

    segment: Segment
    root: sp.Expr | None
    setting: tuple[Step, ...]
    working: tuple[Step, ...]
    reason: str | None = None


def branch_of(segment: Segment, *, discrete: bool) -> Branch:
    on = segment.on
    if on is None:
        says = ("F jumps past every R in this range at one point.",)
        result = Step("Take that point", equation=equation(X, segment.low))
        return Branch(segment, segment.low, (Step("F jumps here", says),), (result,))
    unknown = sp.Dummy("y") if discrete else X
    setting = Step("Set the CDF equal to R", equation=equation(segment.cdf.xreplace({on.var: unknown}), R))
    try:
        root, steps = solve(segment.cdf, R, on.knowing(R, segment.cdf))
    except NoRule as failure:
        failed = Step("No closed form", (str(failure),), kind="failed")
        return Branch(segment, None, () if discrete else (setting,), (failed,), str(failure))
    working = [renamed(step, {on.var: unknown}) for step in steps] or [Step("Read off X", (), equation(unknown, R))]
    if not discrete:
        return Branch(segment, root, (setting,), tuple(working))
    says = ("X is the least whole number with F(X) ≥ R. Let ", unknown, " be the real number where the formula is R.")
    crossing = Step("Find where the formula crosses R", says, equation(unknown, root), kind="definition")
    last = Step(
        "Round up", ("F rises, so X is the first whole number from ", unknown, " on."), equation(X, rounded_up(root))
    )
    return Branch(segment, root, (crossing, setting), (*working, last))


def rounded_up(root: sp.Expr) -> sp.Expr:
    """The ceiling, with any whole number that is added kept outside it."""
    shift, rest = root.as_coeff_Add()
    shift, rest = (shift, rest) if shift.is_Integer else (0, root)
    return shift + sp.ceiling(rest, evaluate=False)


def renamed(step: Step, names: dict[sp.Basic, sp.Basic]) -> Step:
    """The step in its final spelling."""

    def spell(part: sp.Basic | None) -> sp.Basic | None:
        return None if part is None else presented(part, names)

    says = tuple(part if isinstance(part, str) else presented(sp.S(part), names) for part in step.says)
    children = tuple(renamed(child, names) for child in step.children)
    return Step(step.rule, says, spell(step.equation), spell(step.on), step.kind, children)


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
        if branch.setting:
            setting.append(Step(name, on=on, children=branch.setting))
        working.append(Step(name, on=on, children=branch.working))
    return Step("Set F(X) = R", children=tuple(setting)), Step("Solve for X", children=tuple(working))
