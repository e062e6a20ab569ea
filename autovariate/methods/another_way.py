"""The identity that a course would use where the inverse is not elementary."""

from contextlib import suppress

from autovariate.errors import AutovariateError
from autovariate.methods.identities.identity import BOX_MULLER
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Afterword, is_elementary
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step

_MOST_UNIFORMS = 12  # a draw, for it still to be a hand calculation
_SECONDS = 2.0


def another_way(answer: Answer, request: Request) -> tuple[Step, ...]:
    if answer.method not in ("inversion", "numeric") or not isinstance(answer.model, Distribution):
        return ()
    if not answer.law or answer.law.discrete or (answer.inverse is not None and is_elementary(answer.inverse)):
        return ()
    for method in ("convolution", "characterization"):
        with suppress(AutovariateError):
            other = request.derive(answer.model, method, timeout=min(request.timeout, _SECONDS))
            words = [part for line in other.recipe() for part in (" ", *line)]
            if other.ready().uniforms_per_draw <= _MOST_UNIFORMS and not any("inversion" in str(w) for w in words):
                *law, _ = other.steps[0].says
                named = "the Box–Muller method" if BOX_MULLER in other.steps else method
                lead = f". Its inverse is not elementary, so by hand it is easier to use {named}."
                return (Afterword("Another way", (*law, lead, *words)),)
    return ()
