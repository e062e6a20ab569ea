"""Inversion with no formula: what the numerics do, and what they found."""

import numpy as np
import sympy as sp

from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.inversion.counting import counting
from autovariate.methods.request import Answer
from autovariate.methods.wording import Note
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Law
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X

_SOLVED = sp.Eq(F(X), R, evaluate=False)
NUMERICALLY = (
    Step(
        "Invert numerically",
        (F(X), " rises from 0 to 1, so ", _SOLVED, " has a root, which bisection or Newton's method will find."),
    ),
    Note(
        "Quadrature",
        (
            "The library splits the support at the formula's kinks, peaks and poles, and refines the quadrature until "
            "every tail probability is right to ten digits.",
        ),
    ),
    Note(
        "Table of roots",
        (
            *("It solves ", _SOLVED, " once, on a grid of ", R, " that crowds towards 0 and 1. It fits a polynomial "),
            "to the roots in each cell, checks that against further roots, and splits any cell that misses ten digits.",
        ),
    ),
)


def numeric_answer(model: Model) -> Answer:
    law = law_of(model)
    steps = counting(model, law)[0] if law.discrete else NUMERICALLY
    return Answer(model, "numeric", (*findings(model, law), *steps), law=law, algorithm=Inversion(law))


def _decimal(value: object) -> sp.Float:
    return sp.Float(precise.mp.nstr(precise.to_mpf(value), 12), 12)


def findings(model: Model, law: Law, normalise: bool = True, atoms: bool = True) -> tuple[Step, ...]:
    """What the numerics learned that the reader should know."""
    steps: list[Step] = []
    if (
        isinstance(model, Distribution)
        and model.form in ("pdf", "logpdf", "pmf")
        and isinstance(law, TailLaw)
        and normalise
    ):
        total, mass = "sum" if law.discrete else "integral", precise.exp_of(law.log_mass)
        says: Text = (
            f"The formula's {total} over the support is ",
            _decimal(mass),
            ", found numerically. Divide by it.",
        )
        steps += [Step("Normalise", says)] * bool(abs(mass - 1) >= 1e-11)
    if isinstance(law, HazardLaw) and law.never:
        share = (_decimal(law.never), " of the draws never happen. Those draws are infinite.")
        steps.append(Step("Allow for survivors", ("The hazard has a finite integral, so a share ", *share)))
    if (
        isinstance(model, Distribution)
        and model.form in ("cdf", "sf")
        and isinstance(law, TailLaw)
        and not law.discrete
        and atoms
    ):
        for atom in law.body.cells[~np.isnan(law.body.cells["atom"])][:10]:
            says = ("The CDF jumps by ", _decimal(atom["mass"] / law.body.total), " at ", _decimal(atom["atom"]))
            steps.append(Step("Note an atom", (*says, ", so that share of the draws is exactly that value.")))
    return tuple(steps)
