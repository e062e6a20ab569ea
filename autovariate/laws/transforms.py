"""The law of a transform, where its formula can be taken apart into monotone maps, sums and products."""

import contextlib
from dataclasses import replace
from fractions import Fraction
from functools import partial, reduce

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.density import slope
from autovariate.laws.mapped import MappedLaw, MonotoneMap
from autovariate.laws.mixed import ExtremeLaw, MixtureLaw
from autovariate.laws.rounded import RoundedLaw
from autovariate.laws.stretches import NO_LAW, Monotone, monotone_stretches
from autovariate.laws.tables import WHOLE_LIMIT, PolygonLaw, TableLaw, table_of
from autovariate.laws.transform_models import (
    LawOf,
    in_the_new_variable,
    independent_groups,
    over_the_parts,
    own_values,
    similar,
    taken_apart,
    whole_terms,
)
from autovariate.laws.trend import Analysis, Trend
from autovariate.laws.truncated import restricted
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Mixture, Part, Transform
from autovariate.model.data import table
from autovariate.model.distribution import Distribution
from autovariate.model.truncation import truncation_of
from autovariate.model.values import exact, number_at
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.rearrange import shifted, stabilised
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.lowering import lower

_MAX_POINTS = 2**20  # of all the tables' combinations
_MAX_EXACT = 2_000  # values worked out from their decimals, so that 0.1 + 0.2 is 0.3
_UNSEEN = 1e-17  # a probability that no run will meet


def transform_law(model: Transform, law_of: LawOf) -> Law:
    exact_values(model)
    laws = [law_of(part.model) for part in model.parts]
    tables = [listed for part in laws if (listed := table_of(part, _MAX_POINTS))]
    listable = len(tables) == len(laws) and np.prod([float(table.points.size) for table in tables]) <= _MAX_POINTS
    if listable and (law := _table_law(model, tables, laws[0])):
        return law
    is_extreme = len(laws) > 1 and isinstance(model.formula, sp.Min | sp.Max)
    if is_extreme and (groups := independent_groups(model.formula, set(model.variables))):
        return ExtremeLaw([law_of(similar(model, group)) for group in groups], isinstance(model.formula, sp.Max))
    if len(laws) > 1:
        return law_of(taken_apart(model, law_of))
    if trend := trend_of(model, laws[0]):
        return _mapped_law(model, laws[0], trend, law_of)
    if steps := [call for call in model.formula.atoms(sp.floor, sp.ceiling) if call.has(*model.variables)]:
        return _stepped_law(model, min(steps, key=sp.count_ops), law_of)
    return _stretched_law(model, laws[0], law_of)


def _analysis(model: Transform, law: Law) -> Analysis:
    part = model.parts[0].model
    ends = [exact(end) for end in law.support]
    if isinstance(part, Distribution) and not part.discrete:  # pi/2 must stay pi/2
        ends = [
            given if given.is_number and float(given) == float(end) else end
            for given, end in zip(part.support, ends, strict=True)
        ]
    return Analysis(model.variables[0], ends[0], ends[1], own_values(model), law)


def trend_of(model: Transform, part: Law) -> Trend | None:
    """None unless the formula is proved strictly monotone over its one variable's support."""
    return _analysis(model, part).proved_trend(model.formula) if len(model.variables) == 1 else None


def _table_law(model: Transform, tables: list[TableLaw], first: Law) -> TableLaw | None:
    grids = np.meshgrid(*(table.points for table in tables), indexing="ij")
    at = {y.name: grid.ravel() for y, grid in zip(model.variables, grids, strict=True)}
    mass = reduce(np.multiply.outer, (table.mass for table in tables)).ravel()
    small = all(table.weights.dtype != object and 1 <= table.weights.sum() < 2**26 for table in tables)
    exact_weights = len(tables) == 1 or (small and len(tables) < 20)
    weights = reduce(np.multiply.outer, (table.weights for table in tables)).ravel() if exact_weights else mass
    x = _evaluated(model, at)
    whole = bool(whole_terms(model, [table.integer for table in tables]))
    faulty = ~(np.abs(x) <= (WHOLE_LIMIT if whole else np.finfo(float).max))
    for i in np.flatnonzero(faulty & (mass > _UNSEEN)):
        fault = (
            "is a whole number beyond 2^53, which would not be exact,"
            if np.isfinite(x[i])
            else "has no finite real value"
        )
        place = ", ".join(f"{name} = {points[i]:g}" for name, points in at.items())
        raise InvalidDistribution(f"The transform {fault} at {place}.")
    if faulty.any():
        return None  # a table cannot hold the far tail
    endless = any(np.isinf(table.support).any() for table in tables)
    trend = trend_of(model, first) if endless else None
    support = (float(trend.low), float(trend.high)) if trend else None
    return TableLaw.merged(x, weights, support)


def _evaluated(model: Transform, at: dict[str, Array]) -> Array:
    node = lower(model.formula, own_values(model))
    x = values(node, at, 1e-14)
    for i in np.flatnonzero(np.isfinite(x)) if x.size <= _MAX_EXACT else ():
        try:
            x[i] = float(precise.evaluate(node, {name: Fraction(repr(float(y[i]))) for name, y in at.items()}))
        except precise.NotReal:
            x[i] = np.nan
    return x


def _mapped_law(model: Transform, part: Law, trend: Trend, law_of: LawOf) -> Law:
    [y], known = model.variables, own_values(model)
    if isinstance(part, PolygonLaw) and not slope(model.formula, y).has(y):  # straight lines stay straight
        points, order = _evaluated(model, {y.name: part.points}), slice(None, None, 1 if trend.rising else -1)
        if np.isfinite(np.ptp(points)):
            return PolygonLaw(np.maximum.accumulate(points[order]), part.weights[order])
    forward, derivative = (stabilised(lower(expr, known)) for expr in (model.formula, slope(model.formula, y)))
    inverse = stabilised(lower(trend.undo(y), known)) if trend.undo else None
    g = MonotoneMap(forward, derivative, inverse, trend.rising, (float(trend.low), float(trend.high)))
    if part.discrete:
        ends = [np.array([end]) for end in part.support if np.isfinite(end) and part.pdf(np.array([end]))[0] > 0]
        for end in (end for end in ends if not np.isfinite(values(forward, end)[0])):
            raise InvalidDistribution(f"The transform has no finite real value at {y} = {end[0]:g}.")
    direct = None if part.discrete else in_the_new_variable(model, trend)
    curved = slope(model.formula, y).has(y)
    from_end = (
        None if direct or part.discrete or not curved else partial(_from_end, model, g, _analysis(model, part), law_of)
    )
    law = MappedLaw(
        part, g, bool(whole_terms(model, [part.integer])), partial(law_of, direct) if direct else None, from_end
    )
    with contextlib.suppress(NotCertified):
        if direct and law.is_coarse():
            return law_of(direct)
    return law


def _from_end(model: Transform, g: MonotoneMap, on: Analysis, law_of: LawOf, upper: int) -> Law:
    end, direction = (on.high, -1) if upper else (on.low, 1)
    distance = law_of(similar(model, direction * (on.y - end)))
    origin = Fraction(precise.constant(lower(end)))
    forward, derivative = (shifted(node, origin, direction) for node in (g.forward, g.slope))
    return MappedLaw(distance, MonotoneMap(forward, derivative, None, g.rising != upper, g.image), False)


def _stepped_law(model: Transform, step: sp.Expr, law_of: LawOf) -> Law:
    """For a formula that depends on its variable only through one floor or ceiling."""
    [y] = model.variables
    if model.formula == step:
        return RoundedLaw(law_of(similar(model, step.args[0])), isinstance(step, sp.ceiling))
    if model.formula.xreplace({step: sp.Dummy()}).has(y):
        raise NotApplicable(NO_LAW)
    return law_of(similar(model, model.formula.xreplace({step: y}), {y: similar(model, step)}))


def _stretched_law(model: Transform, part: Law, law_of: LawOf) -> Law:
    stretches = monotone_stretches(model.formula, _analysis(model, part))
    if len(stretches) == 1 and (only := stretches[0]).trend and only.branch == model.formula:
        return _mapped_law(model, part, only.trend, law_of)
    plain = len(stretches) == 1 and not may_have_atoms(part)
    if plain or part.discrete or not (image := _image_if_monotone(model, part, stretches)):
        return _folded_law(model, part, law_of, stretches)
    known, flat = own_values(model), any(stretch.trend is None for stretch in stretches)
    forward, derivative = (stabilised(lower(e, known)) for e in (model.formula, slope(model.formula, *model.variables)))
    undone = _undone(stretches, model.variables[0])
    near_inverse = None if undone is None else stabilised(lower(undone, known))
    g = MonotoneMap(forward, derivative, None, image[0] < image[1], (min(image), max(image)), flat, near_inverse)
    return MappedLaw(part, g, False, partial(_folded_law, model, part, law_of))


def _undone(stretches: list[Monotone], x: sp.Symbol) -> sp.Expr | None:
    """From a value to the variable, on the first stretch that passes it."""
    cases = []
    for stretch in stretches:
        if (trend := stretch.trend) is None:
            continue
        if trend.undo is None:
            return None
        passes, starts = (x < trend.high, x <= trend.low) if trend.rising else (x >= trend.low, x >= trend.high)
        cases += [(stretch.low, starts)] * bool(stretch.low.is_finite) + [(trend.undo(x), passes)]
    return sp.Piecewise(*cases, (stretches[-1].high if stretches[-1].high.is_finite else 0, True))


def _image_if_monotone(model: Transform, part: Law, stretches: list[Monotone]) -> tuple[float, float] | None:
    """The first and the last value of a formula that never turns back, though it may rest or jump, as a layer does."""
    if all(stretch.trend is None for stretch in stretches):
        return None
    levels = [_value_at(model, stretches[0].low)] if _atom(part, stretches[0].low) else []
    for stretch in stretches:
        if trend := stretch.trend:
            levels += [float(trend.low), float(trend.high)][:: 1 if trend.rising else -1]
        else:
            levels.append(float(number_at(stretch.branch, own_values(model), "The constant")))
        if stretch is not stretches[-1] or _atom(part, stretch.high):
            levels.append(_value_at(model, stretch.high))
    steps = np.diff(levels) * np.sign(levels[-1] - levels[0])
    slack = 1e-14 * np.abs(np.nan_to_num(levels, posinf=0, neginf=0)).max()
    return (levels[0], levels[-1]) if levels[0] != levels[-1] and (steps >= -slack).all() else None


def _value_at(model: Transform, place: sp.Expr) -> float:
    return float(precise.constant(lower(model.formula, {**own_values(model), model.variables[0]: place})))


def _atom(part: Law, place: sp.Expr) -> float:
    return restricted(part, float(place), float(place))[1] if place.is_finite and may_have_atoms(part) else 0.0


def _folded_law(model: Transform, part: Law, law_of: LawOf, stretches: list[Monotone] | None = None) -> Law:
    """A mixture of the stretches, and of any atoms between them. Stretches do not pickle, so no law keeps them."""
    stretches = stretches or monotone_stretches(model.formula, _analysis(model, part))
    source = model.parts[0].model
    if isinstance(source, Mixture):
        return law_of(over_the_parts(model, source))
    ends = [stretches[0].low, *(stretch.high for stretch in stretches)]
    pieces, atoms = [], {end: mass for end in ends if (mass := _atom(part, end))}
    for stretch in stretches:
        low, high = stretch.low, stretch.high
        if part.integer:
            low, high = sp.floor(low) + 1, sp.ceiling(high) - 1
        elif part.discrete:
            raise NotApplicable(NO_LAW)
        inner, share = restricted(part, float(low), float(high)) if low <= high else (None, 0.0)
        for end in () if part.integer else (end for end in (low, high) if end in atoms):
            if not stretch.trend:
                share -= atoms[end]
            elif end != ends[0] and end != ends[-1] or _jumps_at(model, stretch, end):
                raise NotApplicable(NO_LAW)
            else:
                atoms[end] = 0.0  # the stretch carries it
        if inner and share > 0:
            pieces.append(
                (_stretch_law(model, stretch, inner, truncation_of(Part(source), (low, high), {}), law_of), share)
            )
    pieces += [(law_of(table([_value_at(model, end)])), mass) for end, mass in atoms.items() if mass]
    if abs(sum(share for _, share in pieces) - 1) > 1e-12:
        raise NotApplicable(NO_LAW)
    return MixtureLaw(*zip(*pieces, strict=True))


def _jumps_at(model: Transform, stretch: Monotone, end: sp.Expr) -> bool:
    return _value_at(model, end) != _value_at(replace(model, formula=stretch.branch), end)


def _stretch_law(model: Transform, stretch: Monotone, inner: Law, source: Model, law_of: LawOf) -> Law:
    piece = similar(model, stretch.branch, {model.variables[0]: source})
    if isinstance(piece, Transform) and stretch.trend and not inner.discrete:  # its trend is not proved again
        return _quickest(_mapped_law(piece, law_of(source), stretch.trend, law_of))
    return law_of(piece)


def _quickest(law: Law) -> Law:
    """A mixture's quantiles take many values of each part's CDF, and a direct law gives them far sooner."""
    with contextlib.suppress(AutovariateError):
        return law.direct() if isinstance(law, MappedLaw) and law.direct else law
    return law
