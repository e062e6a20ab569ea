"""From a model to its numerical law. Building the law is also what validates the model."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable
from autovariate.laws.areas import curve_law
from autovariate.laws.black_box import black_box_law
from autovariate.laws.continuous import DensityLaw
from autovariate.laws.cumulative import CumulativeLaw, step_law
from autovariate.laws.density import bound, cdf_formula, density_of, ends_of, evaluable
from autovariate.laws.discrete import CountLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.laws.indirect import characteristic_law, quantile_law, surviving_law
from autovariate.laws.joint.marginal import MarginalLaw
from autovariate.laws.mixed import MixtureLaw, OrderLaw
from autovariate.laws.random_sums import RandomSumLaw
from autovariate.laws.special_terms import special_law
from autovariate.laws.sums import sum_law
from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.laws.transforms import transform_law
from autovariate.laws.truncated import restricted
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Convolution, Mixture, OrderStatistic, RandomSum, Transform
from autovariate.model.curves import Curve
from autovariate.model.data import MAX_FRACTIONS, Polygon, Table, whole_numbers
from autovariate.model.distribution import Distribution
from autovariate.model.indirect import BlackBox, CharacteristicFunction, QuantileFunction
from autovariate.model.joint import Joint, Marginal
from autovariate.model.truncation import Truncation
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Law
from autovariate.numeric.quadrature.arms import Wording
from autovariate.symbolic.lowering import lower


@lru_cache(maxsize=64)
def law_of(model: Model) -> Law:
    """Raises InvalidDistribution if the model is no distribution, and NotCertified if the numerics cannot follow it."""
    if isinstance(model, Joint):
        raise model.refusal()
    for kind, build in _KINDS.items():
        if isinstance(model, kind):
            with np.errstate(all="ignore"):
                return build(model)
    raise NotApplicable(f"A {type(model).__name__} has no CDF to invert.")


def _formula_or_surviving_law(dist: Distribution) -> Law:
    try:
        return _formula_law(dist)
    except InvalidDistribution:
        with suppress(AutovariateError):
            if dist.survivors and (law := surviving_law(dist)):
                return law
        raise


def _formula_law(dist: Distribution) -> Law:
    dist, name = evaluable(dist), dist.var.name
    if law := special_law(dist, law_of):
        return law
    if dist.form == "hazard":
        return HazardLaw(bound(dist, dist.formula), ends_of(dist), name)
    density = density_of(dist)
    if dist.form == "pmf":
        return CountLaw(density.node, density.ends, Wording("The pmf", name, "The pmf is negative"))
    if dist.form in ("cdf", "sf"):
        cdf = lower(cdf_formula(dist), exact_values(dist))
        return step_law(cdf, density.ends, name, dist.form) or CumulativeLaw(
            stabilised(cdf), density.node, density.ends, name, dist.form
        )
    return DensityLaw(density.node, density.ends, Wording(variable=name))


def _mixture_law(model: Mixture) -> Law:
    exact_values(model)
    pairs = [(law_of(part.model), share) for part, share in zip(model.parts, model.shares(), strict=True) if share]
    tables = [(law, Fraction(share.p, share.q)) for law, share in pairs if isinstance(law, TableLaw)]
    if len(tables) < len(pairs):
        return pairs[0][0] if len(pairs) == 1 else MixtureLaw([law for law, _ in pairs], [float(s) for _, s in pairs])
    points = np.concatenate([law.points for law, _ in tables])
    support = (min(law.support[0] for law, _ in tables), max(law.support[1] for law, _ in tables))
    if points.size > MAX_FRACTIONS:
        return TableLaw.merged(points, np.concatenate([law.mass * float(share) for law, share in tables]), support)
    masses: list[Fraction] = []
    for law, share in tables:
        weights = list(map(Fraction, law.weights.tolist()))
        scale = share / sum(weights)
        masses += [weight * scale for weight in weights]
    return TableLaw.merged(points, whole_numbers(masses), support)


def _truncated_law(model: Truncation) -> Law:
    low, high = model.bounds()
    law, _ = restricted(law_of(model.parts[0].model), low, high)
    if law is None:
        raise InvalidDistribution(f"The range from {low:g} to {high:g} has no probability, or too little for a double.")
    return law


def _order_law(model: OrderStatistic) -> Law:
    part = law_of(model.parts[0].model)
    if model.size == 1:
        return part
    law = OrderLaw(part, model.rank, model.size)
    return TableLaw.merged(part.points, law.pdf(part.points), part.support) if isinstance(part, TableLaw) else law


_KINDS: dict[type, Callable[[Any], Law]] = {
    Distribution: _formula_or_surviving_law,
    QuantileFunction: lambda model: quantile_law(model, law_of),
    CharacteristicFunction: characteristic_law,
    BlackBox: black_box_law,
    Curve: curve_law,
    Marginal: MarginalLaw,
    RandomSum: lambda model: RandomSumLaw(*(law_of(part.model) for part in model.parts)),
    Table: lambda model: TableLaw(model.points, model.weights),
    Polygon: lambda model: PolygonLaw(model.points, model.weights),
    Mixture: _mixture_law,
    Truncation: _truncated_law,
    OrderStatistic: _order_law,
    Convolution: lambda model: sum_law([law_of(part.model) for part in model.parts]),
    Transform: lambda model: transform_law(model, law_of),
}
