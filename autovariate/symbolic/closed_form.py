"""What the symbolic search hands to the rest of the program."""

from dataclasses import dataclass

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.symbolic.steps import Step
from autovariate.symbolic.transport import AsWritten


@dataclass(frozen=True)
class ClosedForm(AsWritten):
    """As much as was found, with parameters as plain symbols. A part that was not found is None."""

    steps: tuple[Step, ...] = ()
    # With the distribution's `where`, all that the formulas below need of the parameters.
    assumptions: tuple[Boolean, ...] = ()
    pdf: sp.Expr | None = None  # normalised, in the variable; the pmf of a discrete law
    cdf: sp.Expr | None = None  # in the variable, valid on the support
    inverse: sp.Expr | None = None  # in R, as a textbook prints it
    lower: sp.Expr | None = None  # in R, rewritten to keep its digits for R <= 1/2
    upper: sp.Expr | None = None  # in Q = 1 - R, rewritten to keep its digits for Q <= 1/2
    total: sp.Expr | None = None  # the integral or sum of a density or pmf as it was given
    reason: str | None = None  # why there is no inverse
