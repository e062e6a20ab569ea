"""Working that holds for every value of the parameters, although the numerics see only one."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Note
from autovariate.model.base import exact_values, given_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import Params
from autovariate.symbolic import worker
from autovariate.symbolic.parameters import trial_cases


class NeedsValues(Exception):
    """The working would have to quote a number that depends on a parameter with no value."""


def in_general(dist: Distribution, request: Request, technique: Callable[[Distribution, Request], Answer]) -> Answer:
    """The working for a law with parameters that have no value. Trial values guide it, and appear nowhere in it."""
    trials: list[dict[str, sp.Expr]] = []
    with suppress(TimeoutError):
        trials = worker.run(_trial_values, (dist,), request.timeout)
    for values in trials:
        with suppress(AutovariateError, NeedsValues):
            answer, again = (
                _without_numbers(technique(dist.with_params(some), replace(request, numbers=False)), dist)
                for some in (values, _beside(dist, values))
            )
            if (answer.steps, answer.lines) == (again.steps, again.lines):
                return answer
    exact_values(dist)  # which names the missing one
    raise AssertionError


def _without_numbers(answer: Answer, dist: Distribution) -> Answer:
    steps = tuple(step for step in answer.steps if not isinstance(step, Note))
    return replace(answer, model=dist, steps=steps, lines=answer.recipe(), law=None, algorithm=None)


def _trial_values(dist: Distribution) -> list[dict[str, sp.Expr]]:
    """A letter under a factorial sign is meant to be whole."""
    counts = sp.Tuple(*dist.formula.atoms(sp.factorial)).free_symbols
    return [
        {
            s.name: sp.ceiling(v) + 4 if s in counts and not v.is_Integer else v
            for s, v in case.values.items()
            if dist.params[s.name] is None
        }
        for case in trial_cases(dist)
    ]


def _beside(dist: Distribution, values: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    """Other values close by. Working that is the same at both holds none of them."""
    for scale in (sp.Rational(63, 64), sp.Rational(65, 64)):
        near = {name: value + 1 if value.is_Integer else value * scale for name, value in values.items()}
        with suppress(AutovariateError):
            dist.with_params(near)
            return near
    raise NeedsValues


def with_values_in(dist: Distribution, names: Collection[str]) -> Distribution:
    """The same law, with the values of these parameters in its formula."""
    values = {symbol: value for symbol, value in given_values(dist).items() if symbol.name in names}
    tests = (test.xreplace(values) for test in dist.where)
    return with_fields(
        dist,
        formula=dist.formula.xreplace(values),
        support=tuple(end.xreplace(values) for end in dist.support),
        where=tuple(test for test in tests if test is not sp.true),
        params=Params({name: value for name, value in dist.params.items() if name not in names}),
    )


def keeps_its_mass(dist: Distribution) -> bool:
    """Whether the formula has the same total at other values of each parameter: x^(a - 1) e^-x does not."""
    used = sp.Tuple(dist.formula, *dist.support).free_symbols
    return all(_keeps_it(dist, symbol.name, value) for symbol, value in exact_values(dist).items() if symbol in used)


def _keeps_it(dist: Distribution, name: str, value: sp.Expr) -> bool:
    # A step of 2 where values are whole, since Γ(1) and Γ(2) are equal.
    near = [value * sp.Rational(k, 16) or sp.S.One / k for k in (15, 17)]
    for other in [value + 2, *near] if value.is_Integer else near:
        with suppress(AutovariateError):
            return abs(_log_mass(dist.with_params({name: other})) - _log_mass(dist)) < 1e-10
    return False


def _log_mass(dist: Distribution) -> Fraction:
    law = law_of(dist)
    if not isinstance(law, TailLaw):
        raise AutovariateError("The law has no total.")
    return law.log_mass
