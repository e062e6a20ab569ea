"""Inversion with no formula: what the numerics do, and what they found."""

import numpy as np
import sympy as sp

from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.request import Answer
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Law
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X


def numeric_answer(model: Model) -> Answer:
    law = law_of(model)
    return Answer(model, "numeric", (*findings(model, law), numeric_step(law)), law=law, algorithm=Inversion(law))


def _decimal(value: object) -> sp.Float:
    return sp.Float(precise.mp.nstr(precise.to_mpf(value), 12), 12)


def findings(model: Model, law: Law, normalise: bool = True) -> tuple[Step, ...]:
    """What the numerics learned that the reader should know."""
    steps = []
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
        already = (f"The formula's {total} over the support is 1, found numerically, so it needs no rescaling.",)
        steps.append(Step("Normalise", already if abs(mass - 1) < 1e-11 else says))
    if isinstance(law, HazardLaw) and law.never:
        share = (_decimal(law.never), " of the draws never happen. Those draws are infinite.")
        steps.append(Step("Allow for survivors", ("The hazard has a finite integral, so a share ", *share)))
    if (
        isinstance(model, Distribution)
        and model.form in ("cdf", "sf")
        and isinstance(law, TailLaw)
        and not law.discrete
    ):
        atoms = law.body.cells[~np.isnan(law.body.cells["atom"])]
        for atom in atoms[:10]:
            says = ("The CDF jumps by ", _decimal(atom["mass"] / law.body.total), " at ", _decimal(atom["atom"]))
            steps.append(Step("Note an atom", (*says, ", so that share of the draws is exactly that value.")))
    return tuple(steps)


def numeric_step(law: Law) -> Step:
    moves: dict[str, Text] = {
        "Integrate": (
            "Split the support at the formula's kinks, peaks and poles. Refine the quadrature until every tail "
            "probability is right to ten digits.",
        ),
        "Solve": (
            "On a grid of ",
            R,
            " that crowds towards 0 and 1, solve ",
            sp.Eq(F(X), R, evaluate=False),
            " by Newton's method.",
        ),
        "Tabulate": (
            "Fit a polynomial to the roots in each cell of the grid, and check it against further roots. Split any "
            "cell that misses ten digits.",
        ),
    }
    if law.discrete:
        least = ("A draw is the least ", X, " with ", sp.Ge(F(X), R, evaluate=False), ". ")
        moves = {
            "Add up the probabilities": ("Sum from each end, so that both tails keep their digits.",),
            "Build a guide table": (*least, "For each short range of ", R, ", the table holds the first value to try."),
        }
    return Step("Invert numerically", children=tuple(Step(rule, says) for rule, says in moves.items()))
