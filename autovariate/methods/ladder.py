"""Choosing a method. Each rung that fails is recorded as a step, with its reason."""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from autovariate.errors import AutovariateError, NotApplicable, check_choice
from autovariate.methods.alias import derive_by_alias
from autovariate.methods.approximations import derive_by_central_limit, derive_by_hastings, derive_by_schmeiser
from autovariate.methods.characterization import derive_by_characterization
from autovariate.methods.cheng import derive_by_cheng
from autovariate.methods.composition import derive_by_composition
from autovariate.methods.compounding import derive_random_sum
from autovariate.methods.conditional.technique import derive_by_conditioning
from autovariate.methods.convolution import derive_by_convolution
from autovariate.methods.inversion.combinations import invert_combination, inverts_well
from autovariate.methods.inversion.technique import derive_by_inversion, derive_inverse, derive_numerically
from autovariate.methods.inversion.truncation import with_truncation_step
from autovariate.methods.rejection.discarding import derive_by_discarding
from autovariate.methods.rejection.technique import derive_by_rejection
from autovariate.methods.request import Answer, Request
from autovariate.methods.unknown_constant import with_its_constant
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Combination, Convolution, Mixture, RandomSum
from autovariate.model.distribution import Distribution
from autovariate.model.joint import Joint
from autovariate.model.truncation import Truncation
from autovariate.symbolic.steps import Step

Technique = Callable[[Any, Request], Answer]

TECHNIQUES: dict[str, Technique] = {
    "inversion": derive_by_inversion,
    "numeric": derive_numerically,
    "rejection": derive_by_rejection,
    "composition": derive_by_composition,
    "convolution": derive_by_convolution,
    "characterization": derive_by_characterization,
    "alias": derive_by_alias,
}
# Techniques that neither "auto" nor the comparison of all methods ever chooses.
ON_REQUEST: dict[str, Technique] = {
    "cheng": derive_by_cheng,
    "schmeiser": derive_by_schmeiser,
    "hastings": derive_by_hastings,
    "central_limit": derive_by_central_limit,
}


def request_for(method: Any = "auto", proposal: Model | str | None = None, timeout: Any = 10) -> Request:
    """The user's choices, checked. A proposal means rejection."""
    check_choice(method, "method", ("auto", *TECHNIQUES, *ON_REQUEST))
    if not isinstance(timeout, numbers.Real) or not float(timeout) >= 0 or math.isinf(timeout):
        raise AutovariateError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}.")
    if proposal is None:
        return Request(derive, method, None, float(timeout))
    if method not in ("auto", "rejection"):
        raise AutovariateError(f"A proposal is for rejection, not for the method {method!r}.")
    return Request(derive, "rejection", proposal, float(timeout))


def derive(model: Model, method: str = "auto", proposal: Model | str | None = None, timeout: float = 10) -> Answer:
    return climb(model, request_for(method, proposal, timeout))


def climb(model: Model, request: Request) -> Answer:
    if isinstance(model, Joint):
        return derive_by_conditioning(model, request)
    technique = _suited_to(model) if request.method == "auto" else (TECHNIQUES | ON_REQUEST)[request.method]
    return with_truncation_step(with_its_constant(technique, model, request))


def _suited_to(model: Model) -> Technique:
    if isinstance(model, Distribution):
        return _invert_or_reject
    if not isinstance(model, Combination):
        return invert_combination
    exact_values(model)
    if isinstance(model, RandomSum):
        return derive_random_sum
    if isinstance(model, Mixture):
        return derive_by_composition
    if isinstance(model, Convolution):
        return derive_by_convolution
    if inverts_well(model):
        return invert_combination
    return derive_by_discarding if isinstance(model, Truncation) else derive_by_characterization


def _invert_or_reject(model: Distribution, request: Request) -> Answer:
    try:
        return derive_inverse(model, request)
    except NotApplicable as no_table:
        try:
            answer = derive_by_rejection(model, request)
        except NotApplicable as no_envelope:
            raise type(no_table)(f"{no_table} Rejection does not apply either: {no_envelope}") from None
        return replace(answer, steps=(Step("Try inversion", (str(no_table),), kind="failed"), *answer.steps))


def derive_all(model: Model, timeout: float = 10) -> dict[str, Answer | str]:
    """Each method's answer, or the reason why it does not apply."""
    results: dict[str, Answer | str] = {}
    for method in TECHNIQUES:
        try:
            results[method] = derive(model, method, timeout=timeout)
        except NotApplicable as reason:
            results[method] = str(reason)
    return results
