"""The identity that a course would use where the inverse is not elementary."""

from contextlib import suppress

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.laws.special_terms import may_fall_short
from autovariate.methods.identities.identity import BOX_MULLER
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Afterword, is_elementary
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import X

_MOST_UNIFORMS = 12  # a draw, for it still to be a hand calculation
_SECONDS = 2.0
_LONGEST = 30  # operations in a formula that a person would split into a mixture


def _is_hard_to_invert(answer: Answer) -> bool:
    if answer.method not in ("inversion", "numeric") or not isinstance(answer.model, Distribution) or not answer.law:
        return False
    if answer.law.discrete or may_fall_short(answer.model):  # series and integrals are slow to recognise
        return False
    return answer.inverse is None or not is_elementary(answer.inverse)


def by_hand(answer: Answer, request: Request) -> Answer | None:
    if not _is_hard_to_invert(answer):
        return None
    for method in ("convolution", "characterization"):
        with suppress(AutovariateError):
            other = request.derive(answer.model, method, timeout=min(request.timeout, _SECONDS))
            inverts = any("inversion" in str(word) for line in other.recipe() for word in line)
            if other.ready().uniforms_per_draw <= _MOST_UNIFORMS and not inverts:
                return other
    return None


def in_words(other: Answer) -> Text:
    *law, _ = other.steps[0].says
    named = "the Box–Muller method" if BOX_MULLER in other.steps else other.method
    return (*law, f". Its inverse is not elementary, so by hand it is easier to use {named}.", *_in_one_line(other))


def _in_one_line(other: Answer) -> Text:
    return tuple(word for line in other.recipe() for word in (" ", *line))


def _as_a_mixture(answer: Answer, request: Request) -> Text:
    """If each part can be drawn with a pocket calculator."""
    dist = answer.model
    if isinstance(dist, Distribution) and _is_hard_to_invert(answer) and sp.count_ops(dist.formula) <= _LONGEST:
        with suppress(AutovariateError):
            other = request.derive(dist, "composition", timeout=min(request.timeout, _SECONDS))
            draws = [word for word in _in_one_line(other) if isinstance(word, sp.Eq) and word.lhs == X]
            if len(draws) == len(other.recipe()) - 1 and all(is_elementary(draw.rhs) for draw in draws):
                return ("The law is a mixture, so by hand it is easier to use composition.", *_in_one_line(other))
    return ()


def another_way(answer: Answer, request: Request) -> tuple[Step, ...]:
    says = in_words(other) if (other := by_hand(answer, request)) else _as_a_mixture(answer, request)
    return (Afterword("Another way", says),) if says else ()
