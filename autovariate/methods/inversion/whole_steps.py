"""A CDF such as ⌊x⌋/6, which is that of a count."""

from collections.abc import Callable
from dataclasses import replace

import sympy as sp

from autovariate.methods.wording import equal
from autovariate.model.distribution import Distribution, with_fields
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F


def as_a_count(dist: Distribution, search: Callable[[Distribution], ClosedForm]) -> ClosedForm | None:
    """The working and the inverse, if the variable appears only rounded down. Its formulas hold at whole numbers."""
    x, whole = dist.var, sp.Dummy()
    formula = dist.formula.xreplace({sp.floor(x): whole})
    if dist.form not in ("cdf", "sf") or formula.has(x, sp.Piecewise) or not dist.support[0].is_Integer:
        return None
    cdf = (formula if dist.form == "cdf" else 1 - formula).xreplace({whole: x})
    low = next((k + 1 for k in (dist.support[0], dist.support[0] - 1) if cdf.subs(x, k) == 0), None)
    if low is None:
        return None
    masses = cdf - cdf.subs(x, x - 1)
    masses = sp.expand(masses) if masses.is_polynomial(x) else masses
    found = search(with_fields(dist, form="pmf", formula=masses, support=(low, dist.support[1])))
    if found.inverse is None or found.total != 1 or isinstance(found.inverse, sp.Piecewise):
        return None
    *before, summed, setting, solving = found.steps
    says = "F jumps at each whole number, and is flat in between. At a whole number,"
    given = Step("It is given", (says,), equal(F(x), found.cdf))
    return replace(found, steps=(*before[:-1], replace(summed, children=(given,)), setting, solving))
