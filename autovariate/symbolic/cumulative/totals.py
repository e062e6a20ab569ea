"""The section that makes a formula's total 1."""

from collections.abc import Iterable

import sympy as sp

from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import f

FIND_THE_CONSTANT = "Find the constant"


def normalising(whole: sp.Expr, constant: sp.Expr, pdf: sp.Expr, var: sp.Symbol) -> Step:
    """`whole`, an integral or a sum, equals `constant`."""
    name = "sum" if whole.has(sp.Sum) else "area"
    if constant == 1:
        says = ("It is 1, so no constant is needed.",)
        return Step("Normalise", children=(Step(f"Check the total {name}", says, equation(whole, constant)),))
    total = Step(f"Find the total {name}", equation=equation(whole, constant))
    if (unknown := _unknown_factor(whole, constant, pdf)) is not None:
        value = equation(unknown, unknown / constant)
        found = Step("Set it equal to 1", ("So ", value, "."), equation(f(var), pdf))
        return Step(FIND_THE_CONSTANT, children=(total, found))
    divided = Step("Divide by it", ("The normalising constant is ", 1 / constant, "."), equation(f(var), pdf))
    return Step("Normalise", children=(total, divided))


def _unknown_factor(whole: sp.Expr, constant: sp.Expr, pdf: sp.Expr) -> sp.Symbol | None:
    """The one letter that multiplies the formula and appears nowhere else, as c does in c(1 - x)²."""
    limits = sp.Tuple(*(part.limits for part in whole.atoms(sp.Integral, sp.Sum)))
    letters = [s for s in sp.Mul.make_args(constant) if s.is_Symbol and not sp.Tuple(pdf, limits, constant / s).has(s)]
    return letters[0] if len(letters) == 1 else None


def is_already_normalised(section: Step) -> bool:
    return len(section.children) == 1 and section.children[0].rule.startswith("Check")


def finds_constant(steps: Iterable[Step]) -> bool:
    return any(step.rule == FIND_THE_CONSTANT for step in steps)
