"""The textbook's rule for a truncated distribution."""

from dataclasses import replace

import sympy as sp

from autovariate.methods.request import Answer
from autovariate.methods.wording import equal, statement
from autovariate.model.truncation import Ends, TruncatedFormula
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R, X

WHOLE = sp.Function("G")


def truncation_step(ends: Ends) -> Step:
    low, high = (level if end.is_infinite else WHOLE(end) for level, end in enumerate(ends))
    level = low + sp.Mul(R, high - low, evaluate=False) if low != 0 else R * high
    return statement(
        "Truncate",
        "Let ",
        WHOLE(sp.Symbol("x")),
        " be the CDF before truncation. Squeeze ",
        R,
        " into the range of probability that is kept, and invert; no draw is thrown away. Any probability that sits "
        "on an end itself is kept.",
        equation=equal(X, sp.Function("G⁻¹")(level)),
    )


def with_truncation_step(answer: Answer) -> Answer:
    """A truncated formula is inverted like any other, so its working would not otherwise show the rule."""
    dist = answer.model
    if not isinstance(dist, TruncatedFormula) or answer.method not in ("inversion", "numeric"):
        return answer
    return replace(answer, steps=(truncation_step(dist.ends), *answer.steps))
