"""The identity that a course would use where the inverse is not elementary."""

from contextlib import suppress

from autovariate.errors import AutovariateError
from autovariate.methods.identities.identity import BOX_MULLER
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Afterword, is_elementary
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step, Text

_MOST_UNIFORMS = 12  # a draw, for it still to be a hand calculation
_SECONDS = 2.0


def by_hand(answer: Answer, request: Request) -> Answer | None:
    if answer.method not in ("inversion", "numeric") or not isinstance(answer.model, Distribution):
        return None
    if not answer.law or answer.law.discrete or (answer.inverse is not None and is_elementary(answer.inverse)):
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
    lead = f". Its inverse is not elementary, so by hand it is easier to use {named}."
    return (*law, lead, *(word for line in other.recipe() for word in (" ", *line)))


def another_way(answer: Answer, request: Request) -> tuple[Step, ...]:
    other = by_hand(answer, request)
    return (Afterword("Another way", in_words(other)),) if other else ()
