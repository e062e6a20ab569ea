"""Closed forms for a joint density. A conditional is a distribution whose parameters include the earlier variables.

The search works at one value of those, so what it finds is kept only if quadrature agrees all over their range.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.joint.law import JointLaw
from autovariate.laws.joint.probes import probes_of
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.joint import Joint, product_of
from autovariate.numeric.law import Array
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.symbols import Q, R

_ORDINARY = np.array([[0.6180], [0.5772], [0.4142]])  # uniforms whose draws are unlikely to be special values

_TRIED = 16  # places for each assumption that fails somewhere
_AGREES = 1e-6  # in u; this looks for a wrong formula, not for rounding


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
        density = joined([factors[index], *totals], timeout) if totals else factors[index]
        closed = ClosedForm(reason="The symbolic search was not run.")
        if timeout > 0:
            closed = find_closed_form(_conditional(model, law, index, density), timeout / len(givens))
        if closed.cdf is not None and not _holds_throughout(model, law, index, closed):
            closed = ClosedForm(reason="The formula that the search found does not hold all over the region.")
        stages[index] = Stage(density, closed)
    return [stages[index] for index in sorted(stages)]


def joined(factors: list[sp.Expr], timeout: float) -> sp.Expr:
    """Their product, with its exponent gathered if that shortens it."""
    product = product_of(factors)
    for power in (part for part in sp.Mul.make_args(product) if isinstance(part, sp.exp) and timeout > 0):
        with suppress(Exception):  # SymPy and the worker fail in many ways, and the longer form is as true
            gathered = worker.run(sp.factor, (power.args[0],), min(timeout, 1))
            product = product.xreplace({power: sp.exp(min(power.args[0], gathered, key=sp.count_ops))})
    return product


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


def _evaluated(model: Joint, expr: sp.Basic, x: Array, u: Array) -> Any:
    """A formula in the variables, and in one variable's uniform."""
    values = exact_values(model)
    return compile_numpy(expr, [*values, *model.variables, R, Q])(*map(float, values.values()), *x, u, 1 - u)


def _holds_throughout(model: Joint, law: JointLaw | None, index: int, closed: ClosedForm) -> bool:
    """At the probes, between the earlier variables' anchors, and where they break what the search assumed of them."""
    assumed = [test for test in closed.assumptions if test.has(*model.variables)]
    if law is None:
        return not assumed
    with suppress(AutovariateError):
        probes = probes_of(law)
        usual = np.minimum(probes.u, 1 - probes.u).min(axis=0) > 1e-3  # a textbook's form may cancel beyond
        tried = [(probes.u[:, usual], probes.x[:, usual])]
        for earlier in map(model.variables.index, model.givens()[index]):
            places, cloud = [probes.between_anchors(earlier)], probes.cloud(earlier) if assumed else probes.x
            for test in assumed:
                broken = cloud[:, ~_evaluated(model, test, cloud, np.array(0.5))]
                places.append(broken[:, :: broken.shape[1] // _TRIED + 1])
            tried.append(probes.completed(earlier, np.concatenate(places, axis=1)))
        u, x = (np.concatenate(parts, axis=1) for parts in zip(*tried, strict=True))
        if closed.inverse is None:
            return bool(np.all(np.abs(_evaluated(model, closed.cdf, x, u[index]) - u[index]) < _AGREES))
        x[index] = _evaluated(model, closed.inverse, x, u[index])
        return bool(np.all(probes.errors(index, x, u[index]) < _AGREES))
    return False


def accurate_forms(model: Joint, law: JointLaw, index: int, closed: ClosedForm) -> Sequence[sp.Expr] | None:
    """The plainest formula, or pair of them for the two tails, that meets the stated accuracy in doubles."""
    for forms in ((closed.inverse,), (closed.lower,), (closed.lower, closed.upper)):
        if not any(form is None for form in forms):
            u, x = probes_of(law).u[index], probes_of(law).x.copy()
            x[index] = np.where(u <= 0.5, *(_evaluated(model, form, x, u) for form in (forms[0], forms[-1])))
            allowed = law.accuracy.relative * np.minimum(u, 1 - u) + law.accuracy.absolute
            if np.all(probes_of(law).errors(index, x, u) <= allowed):
                return forms
    return None
