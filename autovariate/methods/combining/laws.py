"""The laws of combinations and of data. Importing this module registers them."""

from fractions import Fraction

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.methods.laws import build_law, law_of
from autovariate.model.combinators import Convolution, Mixture, OrderStatistic, Transform
from autovariate.model.data import MAX_FRACTIONS, Polygon, Table, whole_numbers
from autovariate.model.truncation import Truncation
from autovariate.numeric.combined.mixed import MixtureLaw, OrderLaw
from autovariate.numeric.combined.sums import sum_law
from autovariate.numeric.combined.tables import PolygonLaw, TableLaw
from autovariate.numeric.combined.truncated import restricted
from autovariate.numeric.law import Law


@build_law.register
def _table_law(model: Table) -> Law:
    return TableLaw(model.points, model.weights)


@build_law.register
def _polygon_law(model: Polygon) -> Law:
    return PolygonLaw(model.points, model.weights)


@build_law.register
def _mixture_law(model: Mixture) -> Law:
    model._values()
    pairs = [(law_of(part.model), share) for part, share in zip(model.parts, model._shares(), strict=True) if share]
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


@build_law.register
def _truncated_law(model: Truncation) -> Law:
    low, high = model._bounds()
    law, _ = restricted(law_of(model.parts[0].model), low, high)
    if law is None:
        raise InvalidDistribution(f"The range from {low:g} to {high:g} has no probability, or too little for a double.")
    return law


@build_law.register
def _order_law(model: OrderStatistic) -> Law:
    part = law_of(model.parts[0].model)
    if model.size == 1:
        return part
    law = OrderLaw(part, model.rank, model.size)
    return TableLaw.merged(part.points, law.pdf(part.points), part.support) if isinstance(part, TableLaw) else law


@build_law.register
def _sum_law(model: Convolution) -> Law:
    return sum_law([law_of(part.model) for part in model.parts])


@build_law.register
def _transform_law(model: Transform) -> Law:
    from autovariate.methods.combining.transform_laws import transform_law

    return transform_law(model)
