"""The inverse transform as a technique: a closed form where the search finds one, and otherwise a numeric table."""

from functools import lru_cache

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable, NotCertified
from autovariate.methods.derivation import Derivation, Request
from autovariate.methods.formula_law import FormulaLaw, Template, agrees
from autovariate.methods.inversion import Inversion
from autovariate.methods.laws import law_of
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric import precise
from autovariate.numeric.continuous import TailLaw
from autovariate.numeric.hazard import HazardLaw
from autovariate.numeric.law import Law
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X


@lru_cache(maxsize=64)
def _search(dist: Distribution, timeout: float) -> ClosedForm:
    return find_closed_form(dist, timeout) if timeout > 0 else ClosedForm(reason="The symbolic search was not run.")


def derive_by_inversion(model: Distribution, request: Request) -> Derivation:
    """A closed form, or NotApplicable."""
    derivation = derive_inverse(model, request)
    if derivation.inverse is None:
        reason = derivation._closed.reason if derivation._closed else None
        raise NotApplicable(f"No closed-form inverse was found. {reason or ''} The method 'numeric' needs none.")
    return derivation


def derive_numerically(model: Model, request: Request) -> Derivation:
    law = law_of(model)
    return Derivation(
        model, "numeric", (*_findings(model, law), _numeric_step(law)), _law=law, _algorithm=Inversion(law)
    )


def derive_inverse(model: Distribution, request: Request) -> Derivation:
    """The first two rungs of the ladder."""
    if None in model.params.values():
        closed = _search(model, request.timeout)
        if closed.inverse is None:
            model._values()  # numeric inversion needs every value, and this names the missing one
        return _record(model, closed, None)
    if request.timeout > 0:
        worker.warm_up()
    try:
        law = law_of(model)
    except NotCertified:
        closed = _search(model, request.timeout)
        template = Template.of(model, closed)
        if not template or not template.holds_for(model.params):
            raise
        return _record(model, closed, FormulaLaw(template, model))
    closed = _search(model, request.timeout)
    if closed.inverse is not None and not agrees(closed.inverse, model, law):
        closed = ClosedForm(reason="The formula that the search found does not agree with the integrated density.")
    return _record(model, closed, law)


def _record(dist: Distribution, closed: ClosedForm, law: Law | None) -> Derivation:
    steps = closed.steps
    if law and closed.inverse is None:
        if not steps:
            steps += (Step("Look for a closed form", (closed.reason or "None was found.",), kind="failed"),)
        steps = (*_findings(dist, law, closed.pdf is None), *steps, _numeric_step(law))
    elif law:
        steps += _findings(dist, law, False)
    return Derivation(
        dist,
        "numeric" if closed.inverse is None else "inversion",
        steps,
        None if closed.cdf is None else dist._in_users_symbols(closed.cdf),
        None if closed.inverse is None else dist._in_users_symbols(closed.inverse),
        law,
        Inversion(law, closed, dist._values()) if law else None,
        closed,
    )


def _decimal(value: object) -> sp.Float:
    return sp.Float(precise.mp.nstr(precise.to_mpf(value), 12), 12)


def _findings(model: Model, law: Law, normalise: bool = True) -> tuple[Step, ...]:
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


def _numeric_step(law: Law) -> Step:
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
