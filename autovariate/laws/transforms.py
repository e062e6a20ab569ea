"""The law of a transform, where its formula can be taken apart into monotone maps, sums and products."""

import contextlib
from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.density import slope
from autovariate.laws.formula_parts import branch_at, point_between, switches_of
from autovariate.laws.mapped import MappedLaw, MonotoneMap
from autovariate.laws.mixed import ExtremeLaw, MixtureLaw
from autovariate.laws.rounded import RoundedLaw
from autovariate.laws.tables import WHOLE_LIMIT, PolygonLaw, TableLaw, table_of
from autovariate.laws.trend import Analysis, Trend
from autovariate.laws.truncated import restricted
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Mixture, Transform
from autovariate.model.combining import convolve, mixture, transform, truncate
from autovariate.model.data import table
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact, number_at
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.lowering import lower

LawOf = Callable[[Model], Law]  # for the parts, and for the simpler models that a transform comes down to

_MAX_POINTS = 2**20  # of all the tables' combinations
_MAX_EXACT = 2_000  # values worked out from their decimals, so that 0.1 + 0.2 is 0.3
_UNSEEN = 1e-17  # a probability that no run will meet
_NO_LAW = "The CDF of this transform cannot be worked out from those of its variables."


def transform_law(model: Transform, law_of: LawOf) -> Law:
    exact_values(model)
    laws = [law_of(part.model) for part in model.parts]
    tables = [listed for part in laws if (listed := table_of(part, _MAX_POINTS))]
    listable = len(tables) == len(laws) and np.prod([float(table.points.size) for table in tables]) <= _MAX_POINTS
    if listable and (law := _table_law(model, tables, laws[0])):
        return law
    is_extreme = len(laws) > 1 and isinstance(model.formula, sp.Min | sp.Max)
    if is_extreme and (groups := _independent_groups(model.formula, set(model.variables))):
        return ExtremeLaw([law_of(_similar(model, group)) for group in groups], isinstance(model.formula, sp.Max))
    if len(laws) > 1:
        return law_of(_taken_apart(model, law_of))
    if trend := trend_of(model, laws[0]):
        return _mapped_law(model, laws[0], trend, law_of)
    if steps := [call for call in model.formula.atoms(sp.floor, sp.ceiling) if call.has(*model.variables)]:
        return _stepped_law(model, min(steps, key=sp.count_ops), law_of)
    return _folded_law(model, laws[0], law_of)


def own_values(model: Transform) -> dict[sp.Symbol, sp.Expr]:
    return {symbol: value for symbol, value in exact_values(model).items() if symbol.name in model.own}


def whole_terms(model: Transform, whole_variables: list[bool]) -> list[sp.Expr]:
    """If the formula can only be a whole number: it, and the terms whose size decides whether it is exact."""
    kinds = {
        y: sp.Dummy(integer=whole or None, real=True) for y, whole in zip(model.variables, whole_variables, strict=True)
    }
    kinds |= {symbol: value for symbol, value in own_values(model).items() if value.is_Integer and abs(value) < 2**53}
    if any(
        power.exp.xreplace(kinds).is_number and abs(power.exp.xreplace(kinds)) > 64
        for power in model.formula.atoms(sp.Pow)
    ):
        return []
    steps = {call: sp.Dummy(integer=True) for call in model.formula.atoms(sp.floor, sp.ceiling, sp.sign)}
    if not model.formula.xreplace(steps | kinds).is_integer:
        return []
    sums = [arg for part in model.formula.atoms(sp.Add, sp.Mod) for arg in part.args if arg.has(*model.variables)]
    return [model.formula, *sorted((term for term in sums if term.xreplace(steps | kinds).is_integer), key=str)]


def _analysis(model: Transform, law: Law) -> Analysis:
    part = model.parts[0].model
    ends = [exact(end) for end in law.support]
    if isinstance(part, Distribution) and not part.discrete:  # pi/2 must stay pi/2
        ends = [
            given if given.is_number and float(given) == float(end) else end
            for given, end in zip(part.support, ends, strict=True)
        ]
    return Analysis(model.variables[0], ends[0], ends[1], own_values(model))


def trend_of(model: Transform, part: Law) -> Trend | None:
    """None unless the formula is proved strictly monotone over its one variable's support."""
    try:
        trend = _analysis(model, part).trend(model.formula) if len(model.variables) == 1 else None
    except TypeError:  # SymPy cannot order two of the constants
        return None
    return trend if trend and trend.low.is_extended_real and trend.high.is_extended_real else None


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
    direct = None if part.discrete else _in_the_new_variable(model, trend)
    law = MappedLaw(part, g, bool(whole_terms(model, [part.integer])), partial(law_of, direct) if direct else None)
    with contextlib.suppress(NotCertified):
        if direct and law.is_coarse():
            return law_of(direct)
    return law


def _stepped_law(model: Transform, step: sp.Expr, law_of: LawOf) -> Law:
    """For a formula that depends on its variable only through one floor or ceiling."""
    [y] = model.variables
    if model.formula == step:
        return RoundedLaw(law_of(_similar(model, step.args[0])), isinstance(step, sp.ceiling))
    if model.formula.xreplace({step: sp.Dummy()}).has(y):
        raise NotApplicable(_NO_LAW)
    return law_of(_similar(model, model.formula.xreplace({step: y}), {y: _similar(model, step)}))


def _in_the_new_variable(model: Transform, trend: Trend) -> Model | None:
    """The same distribution, by a change of variables."""
    part = model.parts[0].model
    if isinstance(part, Mixture):
        pieces = [_similar(model, model.formula, {model.variables[0]: inner.model}) for inner in part.parts]
        return mixture(pieces, part.shares())
    if not isinstance(part, Distribution) or not trend.undo or (part.form == "hazard" and not trend.rising):
        return None
    x, renamed = part.var, {}
    for name in model.own:
        renamed[name] = name
        while renamed[name] in (*part.params, x.name, *(new for old, new in renamed.items() if old != name)):
            renamed[name] += "_"
    held = sp.Dummy()
    back = trend.undo(held).xreplace({sp.Symbol(old): sp.Symbol(new) for old, new in renamed.items()} | {held: x})
    form, formula, stretch = part.form, part.formula.xreplace({x: back}), slope(back, x) * (1 if trend.rising else -1)
    if stretch.is_Add and sp.count_ops(stretch) < 40:
        stretch = sp.factor(stretch)  # the quotient rule leaves terms that cancel
    if form in ("cdf", "sf"):
        form = form if trend.rising else {"cdf": "sf", "sf": "cdf"}[form]
    else:
        formula = formula + sp.log(stretch) if form == "logpdf" else formula * stretch
    params = {**part.params, **{new: model.own[old] for old, new in renamed.items()}}
    given: dict[str, Any] = {form: formula}
    return Distribution(**given, support=(trend.low, trend.high), params=params, var=x)


def _similar(model: Transform, formula: sp.Expr, parts: dict[sp.Symbol, Model] | None = None) -> Model:
    """Another formula in the same parameters, and by default the same variables."""
    parts = parts or {y: part.model for y, part in zip(model.variables, model.parts, strict=True)}
    if formula in parts:
        return parts[formula]
    if not formula.has(*parts):
        return table([float(number_at(formula, own_values(model), "The constant"))])
    params = {name: value for name, value in model.own.items() if formula.has(sp.Symbol(name))}
    variables: dict[str, Any] = {y.name: part for y, part in parts.items() if formula.has(y)}
    return transform(formula, params=params, **variables)


def _folded_law(model: Transform, part: Law, law_of: LawOf) -> Law:
    """A mixture of the stretches on which the formula is monotone."""
    analysis = _analysis(model, part)
    cuts = [] if part.discrete else analysis.turning_points(model.formula)
    [y], known = model.variables, analysis.values
    if not cuts and (part.discrete or not switches_of(model.formula) or not analysis.keeps_its_branch(model.formula)):
        raise NotApplicable(_NO_LAW)
    laws: list[Law] = []
    shares = []
    for low, high in pairwise([analysis.low, *cuts, analysis.high]):
        if share := restricted(part, float(low), float(high))[1]:
            branch = model.formula
            if Analysis(y, low, high, known).keeps_its_branch(branch):
                branch = branch_at(branch, {**known, y: point_between(low, high)}, y)
            if branch.has(y):
                laws.append(_quickest(law_of(_similar(model, branch, {y: truncate(model.parts[0].model, low, high)}))))
            else:
                laws.append(law_of(_similar(model, branch)))
            shares.append(share)
    if abs(sum(shares) - 1) > 1e-12 or _has_atom_on_a_jump(model, part, analysis):  # or counted twice, at a cut
        raise NotApplicable(_NO_LAW)
    return MixtureLaw(laws, shares)


def _quickest(law: Law) -> Law:
    """A mixture's quantiles take many values of each part's CDF, and a direct law gives them far sooner."""
    with contextlib.suppress(AutovariateError):
        return law.direct() if isinstance(law, MappedLaw) and law.direct else law
    return law


def _has_atom_on_a_jump(model: Transform, part: Law, analysis: Analysis) -> bool:
    """A branch holds inside its stretch, but a test such as y > 0 may give an end itself another value."""
    ends = [float(end) for end in (analysis.low, analysis.high) if end.is_finite]
    jumps = model.formula.has(sp.Piecewise, sp.sign, sp.Heaviside)
    return bool(jumps and any(restricted(part, end, end)[1] for end in ends))


def _taken_apart(model: Transform, law_of: LawOf) -> Model:
    """The same distribution, as a sum or a function of one variable."""
    formula, variables = model.formula, set(model.variables)
    first, inner = model.variables[0], formula
    while len(holding := [arg for arg in inner.args if arg.has(*variables)]) == 1 and isinstance(holding[0], sp.Expr):
        inner = holding[0]
    if isinstance(inner, sp.Min | sp.Max) and inner != formula:
        return _similar(model, formula.xreplace({inner: first}), {first: _similar(model, inner)})
    if inner.is_Add or inner.is_Mul:
        constant, rest = inner.as_independent(*variables, as_Add=inner.is_Add)
        if groups := _independent_groups(rest, variables):
            pieces = [_similar(model, group) for group in groups]
            whole = convolve(*pieces) if inner.is_Add else _product_of(pieces, law_of)
            return _similar(model, formula.xreplace({inner: inner.func(constant, first)}), {first: whole})
    if len(variables) == 2 and sp.count_ops(inner) < 30:
        second = model.variables[1]
        of_ratio = sp.factor_terms(sp.together(inner.xreplace({first: first * second})))
        if not of_ratio.has(second):
            return _similar(model, formula.xreplace({inner: of_ratio}), {first: _similar(model, first / second)})
    raise NotApplicable(_NO_LAW)


def _independent_groups(expr: sp.Expr, variables: set[sp.Symbol]) -> list[sp.Expr]:
    """The terms or factors, gathered so that no two groups share a variable; empty if that leaves one."""
    groups: list[sp.Expr] = []
    for arg in expr.args:
        linked = [group for group in groups if group.free_symbols & arg.free_symbols & variables]
        groups = [group for group in groups if group not in linked] + [expr.func(arg, *linked)]
    return groups if len(groups) > 1 else []


def _product_of(factors: list[Model], law_of: LawOf) -> Model:
    if any(law_of(factor).cdf(np.zeros(1))[0] > 0 for factor in factors):
        raise NotApplicable("The CDF of a product or ratio is worked out only where all its factors are positive.")
    if all(may_have_atoms(law_of(factor)) for factor in factors):  # logarithms would move them by a rounding
        raise NotApplicable("The CDF of a product or ratio is worked out only if some factor has no atoms.")
    return transform("exp(y)", y=convolve(*(transform("log(y)", y=factor) for factor in factors)))
