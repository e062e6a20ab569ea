"""Closed forms for a joint density. A conditional is a distribution whose parameters include the earlier variables.

The search works at one value of those, so what it finds is kept only if quadrature agrees all over their range.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.joint.law import JointLaw
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.joint import Joint, product_of
from autovariate.numeric.law import Array
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.symbols import Q, R

_ORDINARY = np.array([[0.6180], [0.5772], [0.4142]])  # uniforms whose draws are unlikely to be special values


class Stage(NamedTuple):
    """One variable."""

    density: sp.Expr | None  # with the later ones integrated out, up to factors that do not hold it
    closed: ClosedForm


def stages_of(model: Joint, law: JointLaw | None, timeout: float) -> list[Stage]:
    """`law` is None while a parameter has no value."""
    givens, factors, stages = model.givens(), model.factors(), dict[int, Stage]()
    for index, variable in reversed(list(enumerate(model.variables))):
        totals = [stages[later].closed.total for later, given in enumerate(givens) if given[-1:] == (variable,)]
        if any(total is None for total in totals):
            stages[index] = Stage(None, ClosedForm(reason="Its density is an integral that has no closed form."))
            continue
        density, closed = product_of([factors[index], *totals]), ClosedForm(reason="The symbolic search was not run.")
        if timeout > 0:
            closed = find_closed_form(_conditional(model, law, index, density), timeout / len(givens))
        if closed.cdf is not None and not _holds_throughout(model, law, index, closed):
            closed = ClosedForm(reason="The formula that the search found does not hold all over the region.")
        stages[index] = Stage(density, closed)
    return [stages[index] for index in sorted(stages)]


def _conditional(model: Joint, law: JointLaw | None, index: int, density: sp.Expr) -> Distribution:
    given = model.givens()[index]
    trial: list[float | None] = [None] * index
    if law:
        x = law.quantiles(0.8 * _ORDINARY[: len(model.names)], np.ones((len(model.names), 1), bool), strict=False)
        trial = [float(f"{value:.9g}") for value in x[:index, 0]]
    values = {variable.name: trial[model.variables.index(variable)] for variable in given}
    ranges = [
        (sp.Lt if side else sp.Gt)(variable, end)
        for variable in given
        for side, end in enumerate(model.limits[model.variables.index(variable)])
        if not end.is_infinite and end.free_symbols & set(model.variables) <= set(given)
    ]
    dist = model.of_one(index, density, values)
    return with_fields(dist, where=(*dist.where, *ranges))


def at_probes(model: Joint, law: JointLaw, expr: sp.Basic, index: int) -> Array:
    """A formula in the variables, and in one variable's uniform."""
    values, (u, x) = exact_values(model), law.probes
    symbols = [*values, *model.variables, R, Q]
    return compile_numpy(expr, symbols)(*map(float, values.values()), *x, u[index], 1 - u[index])


def _holds_throughout(model: Joint, law: JointLaw | None, index: int, closed: ClosedForm) -> bool:
    if law is None:
        return not sp.Tuple(*closed.assumptions).has(*model.variables)
    with suppress(AutovariateError):
        u = law.probes[0][index]
        usual = np.minimum(law.probes[0], 1 - law.probes[0]).min(axis=0) > 1e-3  # a textbook's form may cancel beyond
        if closed.inverse is None:
            return bool(np.all(np.abs(at_probes(model, law, closed.cdf, index) - u)[usual] < 1e-6))
        return bool(np.all(law.misfits(index, at_probes(model, law, closed.inverse, index))[usual] < 1e-6))
    return False


def accurate_forms(model: Joint, law: JointLaw, index: int, closed: ClosedForm) -> Sequence[sp.Expr] | None:
    """The plainest formula, or pair of them for the two tails, that meets the stated accuracy in doubles."""
    u = law.probes[0][index]
    allowed = law.accuracy.relative * np.minimum(u, 1 - u) + law.accuracy.absolute
    for forms in ((closed.inverse,), (closed.lower,), (closed.lower, closed.upper)):
        if not any(form is None for form in forms):
            lower, upper = (at_probes(model, law, form, index) for form in (forms[0], forms[-1]))
            if np.all(law.misfits(index, np.where(u <= 0.5, lower, upper)) <= allowed):
                return forms
    return None
