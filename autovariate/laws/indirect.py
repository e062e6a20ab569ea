"""The laws of a quantile function, a characteristic function and a cumulative hazard that are given as formulas."""

from contextlib import suppress

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable
from autovariate.laws.black_box import fit_characteristic, fit_quantiles, knots_of, law_from
from autovariate.laws.density import bound, ends_of, slope
from autovariate.laws.hazard import HazardLaw
from autovariate.laws.stretches import monotone_stretches
from autovariate.laws.transform_models import LawOf
from autovariate.laws.trend import Analysis
from autovariate.model.base import exact_values
from autovariate.model.combinators import Part, Transform, transform_of
from autovariate.model.distribution import Distribution
from autovariate.model.indirect import CharacteristicFunction, QuantileFunction
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.fitting.fourier import Complex
from autovariate.numeric.fitting.probe import Probe
from autovariate.numeric.law import Array, Law

_UNIFORM = Distribution(pdf=1, support=(0, 1))


def as_transform(model: QuantileFunction) -> Transform:
    frame = model.frame
    used = {name: value for name, value in frame.params.items() if frame.formula.has(sp.Symbol(name))}
    return transform_of(frame.formula, {frame.var.name: Part(_UNIFORM)}, used)


def quantile_law(model: QuantileFunction, law_of: LawOf) -> Law:
    """Within the contract where the formula is proved never to fall. Otherwise it is fitted, as a function would be."""
    frame, law = model.frame, None
    node = bound(frame, frame.formula)
    if not frame.formula.has(frame.var):
        raise InvalidDistribution(f"The quantile function does not depend on {frame.var}. Set var= to its variable.")
    probe = Probe(lambda u: values(node, np.asarray(u, float)), np.array([0.3, 0.6]), frame.var.name)
    knots_of(probe)
    with suppress(NotApplicable):
        on = Analysis(frame.var, sp.S.Zero, sp.S.One, exact_values(frame), law_of(_UNIFORM))
        for falling in (part for part in monotone_stretches(frame.formula, on) if part.trend and not part.trend.rising):
            place = f"from {frame.var} = {float(falling.low):.6g} to {float(falling.high):.6g}"
            raise InvalidDistribution(f"The quantile function falls {place}.")
        law = law_of(as_transform(model))
    law = law or law_from(fit_quantiles(probe))
    low, high = map(float, ends_of(frame))
    if (low, high) != (0, 1) and not low <= law.ppf(np.array([1e-9]))[0] <= law.isf(np.array([1e-9]))[0] <= high:
        raise InvalidDistribution(
            f"The quantile function runs from {law.support[0]:g} to {law.support[1]:g}, which is outside the support."
        )
    return law


def characteristic_law(model: CharacteristicFunction) -> Law:
    frame, known = model.frame, exact_values(model)
    worked_out = sp.lambdify([frame.var, *known], frame.formula, ["scipy", "numpy"], dummify=True)

    def cf(t: Array) -> Complex:
        try:
            return np.zeros(t.shape, complex) + worked_out(t, *map(np.float64, known.values()))
        except (NameError, TypeError) as error:
            raise AutovariateError(
                f"The characteristic function cannot be evaluated on complex numbers: {error}"
            ) from None

    low, high = map(float, ends_of(frame))
    return law_from(fit_characteristic(cf, (low, high)))


def surviving_law(dist: Distribution) -> Law | None:
    """A cumulative hazard that stays finite is served by its hazard, if it starts at 0 and has no jumps."""
    cumulative = -sp.expand_log(sp.log(dist.formula), force=True)
    law = HazardLaw(bound(dist, slope(cumulative, dist.var)), ends_of(dist), dist.var.name)
    x = law.ppf((1 - law.never) * np.linspace(0.01, 0.99, 25))
    return law if law.never and np.allclose(law.cumulative(x), values(bound(dist, cumulative), x), 1e-9, 0) else None
