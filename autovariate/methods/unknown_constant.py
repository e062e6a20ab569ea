"""The opening of an exercise that says "find c": the total probability fixes it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.formula_parts import as_cases, reach_of
from autovariate.methods.general import with_values_in
from autovariate.methods.rejection.constant import mass_of
from autovariate.methods.rejection.exact import exact_mass
from autovariate.methods.rejection.target import target_of
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import equal, statement, with_decimal
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import Params
from autovariate.symbolic.algebra.decimals import Decimals
from autovariate.symbolic.cumulative.totals import FIND_THE_CONSTANT, is_already_normalised
from autovariate.symbolic.steps import Step, Text, walk
from autovariate.symbolic.symbols import F, f

_ENDS = ("It must be 0 at the lower end", "It must be 1 at the upper end")


def with_its_constant(technique: Callable[[Any, Request], Answer], model: Model, request: Request) -> Answer:
    """The technique works on the formula with the constant's value in it."""
    if not isinstance(model, Distribution) or len(model.solved) != 1:
        return technique(model, request)
    [(name, value)] = model.solved.items()
    letter, known = sp.Symbol(name), with_fields(with_values_in(model, [name]), solved=Params(), _typed=None)
    answer = technique(known, request)
    steps, closed = answer.steps, answer.closed
    if name in model.params:
        steps = tuple(step for step in steps if not (step.rule == "Normalise" and is_already_normalised(step)))
        found = _solved(model, known, letter, value, request)
        closed = closed and replace(closed, assumptions=(*closed.assumptions, equal(letter, value)))
    elif value is not None:
        says = ("The total probability is 1 only if ", equal(letter, value), ", which has been put in.")
        found = Step(FIND_THE_CONSTANT, says)
    else:
        found = _from_the_total(known, letter, closed and closed.total, request)
        named = any(step.kind == "definition" for step in walk(s for s in steps if s.rule == "Normalise"))
        steps = tuple(step for step in steps if named or step.rule != "Normalise")
    return replace(answer, model=model, steps=(found, *steps), closed=closed)


def _from_the_total(rest: Distribution, letter: sp.Symbol, total: sp.Expr | None, request: Request) -> Step:
    """For a factor that has been left out of the formula."""
    if total is None and None not in rest.params.values():
        with suppress(AutovariateError), np.errstate(all="ignore"):
            target = target_of(rest)
            total = mass_of(target, request.timeout / 4) or (None if rest.params else target.mass)
    whole = (sp.Sum if rest.discrete else sp.Integral)(rest.formula, (rest.var, *rest.support))
    if total is None:
        return statement(FIND_THE_CONSTANT, "The total probability must be 1, so", equation=equal(letter, 1 / whole))
    adding = Step("Find the total", ("Leave ", letter, " out for now."), equal(whole, total))
    so = ("So ", equal(letter, 1 / total), *with_decimal(1 / total)[1:], ".")
    result = Step("Divide by it", so, equal(f(rest.var), rest.formula / total))
    return Step(FIND_THE_CONSTANT, ("The total probability must be 1.",), children=(adding, result))


def _solved(dist: Distribution, known: Distribution, letter: sp.Symbol, value: sp.Expr, request: Request) -> Step:
    x, plain = dist.var, Decimals(bool(dist.decimals))
    rounded = plain(value).has(sp.Float)
    so: Text = ("So ", letter, " ≈ ", plain(value), ".") if rounded else ("So ", equal(letter, value), ".")
    if dist.form in ("cdf", "sf"):
        left = F(x) if dist.form == "cdf" else 1 - F(x)
        result = Step("Solve", so, equal(left, plain(known.formula)))
        cdf = dist.formula if dist.form == "cdf" else 1 - dist.formula
        levels = [(end, _level(cdf, x, end, side)) for end, side in zip(reach_of(dist), (1, -1), strict=True)]
        reached = [
            Step(rule, (), equal(F(end), level))
            for (end, level), rule in zip(levels, _ENDS, strict=True)
            if level.has(letter)
        ]
        return Step(FIND_THE_CONSTANT, ("A CDF rises from 0 to 1.",), children=(*reached, result))
    ends = reach_of(dist)
    whole = (sp.Sum if dist.discrete else sp.Integral)(
        f(x) if dist.formula.has(sp.Piecewise) else dist.formula, (x, *ends)
    )
    total = _total(dist, letter, value, ends, request)
    adding = Step("Find the total", (), equal(whole, sp.S.One if total is None else plain(total)))
    result = Step("Solve" if total is None else "Set it equal to 1", so, equal(f(x), plain(known.formula)))
    return Step(FIND_THE_CONSTANT, ("The total probability must be 1.",), children=(adding, result))


def _level(cdf: sp.Expr, x: sp.Symbol, end: sp.Expr, side: int) -> sp.Expr:
    """The formula at an end of its range, from the inside."""
    if isinstance(cdf, sp.Piecewise):
        varying = [branch for branch, _ in cdf.args if branch.has(x)]
        return _level(varying[0 if side > 0 else -1], x, end, side) if varying else sp.nan
    return cdf.subs(x, end)


def _total(
    dist: Distribution, letter: sp.Symbol, value: sp.Expr, ends: tuple[sp.Expr, sp.Expr], request: Request
) -> sp.Expr | None:
    """In terms of the constant."""
    formula = dist.formula
    branches = [branch for branch, _ in formula.args] if isinstance(formula, sp.Piecewise) else [formula]
    if not sp.Tuple(*ends).has(letter) and not any(sp.factor_terms(branch / letter).has(letter) for branch in branches):
        return letter / value
    if dist.discrete:
        listed = all(end.is_Integer for end in ends) and ends[1] - ends[0] < 50
        return sp.Add(*(formula.subs(dist.var, k) for k in range(ends[0], ends[1] + 1))) if listed else None
    cases = as_cases(dist, formula, ends)
    return exact_mass(cases, dist.var, exact_values(dist), ends, sp.S.One, request.timeout / 4)
