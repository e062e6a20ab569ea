"""A truncation drawn by throwing away what falls outside it."""

import numpy as np
import sympy as sp

from autovariate.errors import InvalidDistribution, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.truncated import restricted
from autovariate.methods.inversion.combinations import invert_combination
from autovariate.methods.parts.deriving import derive_parts, drawing_lines, law_if_any
from autovariate.methods.parts.operations import PILOT, Within
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Y, decimal, equal
from autovariate.model.truncation import Truncation
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import X

_LEAST_SHARE = 2e-3  # of draws kept by a truncation


def derive_by_discarding(model: Truncation, request: Request) -> Answer:
    """For a part whose CDF is slow or unknown."""
    [part], (low, high) = derive_parts(model.parts, request), model.bounds()
    pilot = part.algorithm.draw(PILOT, np.random.default_rng(0))
    share = float(np.mean((pilot >= low) & (pilot <= high)))
    law, missing = law_if_any(model)
    if share < _LEAST_SHARE and law:
        return invert_combination(model, request)
    if share < _LEAST_SHARE:
        error = NotApplicable if share else InvalidDistribution
        raise error(f"Under {_LEAST_SHARE:.1%} of draws fall from {low:g} to {high:g}, and there is no CDF to invert.")
    if law:
        with np.errstate(all="ignore"):
            share = restricted(law_of(part.part.model), low, high)[1]
    inside = sp.And(sp.Le(model.ends[0], Y, evaluate=False), sp.Le(Y, model.ends[1], evaluate=False))
    lines = [*drawing_lines([part], [Y], ["the whole distribution"])]
    lines.append(("If ", inside, ", return ", equal(X, Y), ". Otherwise start again."))
    kept = ("Keep the draws with ", inside, ": a share of ", "" if law else "about ", decimal(round(share, 4)), ".")
    steps = (Step("Discard what falls outside", kept), part.section("The whole distribution"), *missing)
    return Answer(model, "rejection", steps, law=law, algorithm=Within(part.algorithm, low, high, share, lines))
