"""The simpler models that a transform comes down to."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.density import slope
from autovariate.laws.stretches import NO_LAW
from autovariate.laws.trend import Trend
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Convolution, Mixture, Part, Transform, named_parts, transform_of
from autovariate.model.data import table
from autovariate.model.distribution import Distribution
from autovariate.model.values import Params, number_at
from autovariate.numeric.law import Law

LawOf = Callable[[Model], Law]  # for the parts, and for the simpler models that a transform comes down to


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


def similar(model: Transform, formula: sp.Expr, parts: dict[sp.Symbol, Model] | None = None) -> Model:
    """Another formula in the same parameters, and by default the same variables."""
    parts = parts or {y: part.model for y, part in zip(model.variables, model.parts, strict=True)}
    if formula in parts:
        return parts[formula]
    if not formula.has(*parts):
        return table([float(number_at(formula, own_values(model), "The constant"))])
    params = {name: value for name, value in model.own.items() if formula.has(sp.Symbol(name))}
    return transform_of(formula, {y.name: Part(part) for y, part in parts.items() if formula.has(y)}, params)


def over_the_parts(model: Transform, source: Mixture) -> Model:
    parts = [Part(similar(model, model.formula, {model.variables[0]: part.model})) for part in source.parts]
    return Mixture(parts=named_parts(parts, Params()), weights=tuple(source.shares()))


def in_the_new_variable(model: Transform, trend: Trend) -> Model | None:
    """The same distribution, by a change of variables."""
    part = model.parts[0].model
    if isinstance(part, Mixture):
        return over_the_parts(model, part)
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
        if not trend.rising and trend.high.is_finite:  # an atom on the lower end is now on the upper
            formula = sp.Piecewise((formula, x < trend.high), (int(form == "cdf"), True))
    else:
        formula = formula + sp.log(stretch) if form == "logpdf" else formula * stretch
    params = {**part.params, **{new: model.own[old] for old, new in renamed.items()}}
    given: dict[str, Any] = {form: formula}
    return Distribution(**given, support=(trend.low, trend.high), params=params, var=x)


def taken_apart(model: Transform, law_of: LawOf) -> Model:
    """The same distribution, as a sum or a function of one variable."""
    formula, variables = model.formula, set(model.variables)
    first, inner = model.variables[0], formula
    while len(holding := [arg for arg in inner.args if arg.has(*variables)]) == 1 and isinstance(holding[0], sp.Expr):
        inner = holding[0]
    if isinstance(inner, sp.Min | sp.Max) and inner != formula:
        return similar(model, formula.xreplace({inner: first}), {first: similar(model, inner)})
    if inner.is_Add or inner.is_Mul:
        constant, rest = inner.as_independent(*variables, as_Add=inner.is_Add)
        if groups := independent_groups(rest, variables):
            pieces = [similar(model, group) for group in groups]
            whole = _sum_of(pieces) if inner.is_Add else _product_of(pieces, law_of)
            return similar(model, formula.xreplace({inner: inner.func(constant, first)}), {first: whole})
    if len(variables) == 2 and sp.count_ops(inner) < 30:
        second = model.variables[1]
        of_ratio = sp.factor_terms(sp.together(inner.xreplace({first: first * second})))
        if not of_ratio.has(second):
            return similar(model, formula.xreplace({inner: of_ratio}), {first: similar(model, first / second)})
    raise NotApplicable(NO_LAW)


def independent_groups(expr: sp.Expr, variables: set[sp.Symbol]) -> list[sp.Expr]:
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
    y = sp.Symbol("y")
    logarithms = _sum_of([transform_of(sp.log(y), {"y": Part(factor)}, {}) for factor in factors])
    return transform_of(sp.exp(y), {"y": Part(logarithms)}, {})


def _sum_of(terms: list[Model]) -> Model:
    return Convolution(parts=named_parts(list(map(Part, terms)), Params()))
