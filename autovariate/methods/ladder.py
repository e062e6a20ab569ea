"""Choosing a method. Each rung that fails is recorded as a step, with its reason."""

import math
import numbers
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from typing import Any

from autovariate.errors import AutovariateError, NotApplicable, suggestion
from autovariate.methods.combining import laws  # noqa: F401  (registers the laws of combinations)
from autovariate.methods.combining.truncation_step import with_truncation_step
from autovariate.methods.derivation import Derivation, Request
from autovariate.model.base import Model, as_model
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step

# Method name to "module.function" under autovariate.methods. Each is imported when first used.
TECHNIQUES = {
    "inversion": "inverse_transform.derive_by_inversion",
    "numeric": "inverse_transform.derive_numerically",
    "rejection": "rejection.derive_by_rejection",
    "composition": "combining.composition.derive_by_composition",
    "convolution": "combining.identities.derive_by_convolution",
    "characterization": "combining.identities.derive_by_characterization",
    "alias": "combining.alias.derive_by_alias",
}
# Techniques that neither "auto" nor the comparison of all methods ever chooses.
ON_REQUEST = {"cheng": "combining.identities.derive_by_cheng"} | {
    name: f"combining.approximations.derive_by_{name}" for name in ("schmeiser", "hastings", "central_limit")
}
# What "auto" does with a model that is not a formula.
FOR_COMBINATIONS = "combining.combinations.derive_combination"


def _technique(path: str) -> Callable[[Model, Request], Derivation]:
    module, _, name = path.rpartition(".")
    return getattr(import_module(f"autovariate.methods.{module}"), name)


def derive(dist: Any, method: str = "auto", proposal: Any = None, timeout: float = 10) -> Derivation:
    """Work out how to draw from `dist`, and record the steps.

    "auto" tries a closed form, then numeric inversion, then rejection; with a `proposal` it means rejection. A forced
    method that cannot apply raises, with the reason. `timeout` is the seconds allowed to the symbolic search.
    """
    known = TECHNIQUES | ON_REQUEST
    if not isinstance(method, str) or method not in ("auto", *known):
        raise AutovariateError(
            f"There is no method {method!r} (known: auto, {', '.join(known)}).{suggestion(str(method), known)}"
        )
    if not isinstance(timeout, numbers.Real) or not float(timeout) >= 0 or math.isinf(timeout):
        raise AutovariateError(f"timeout must be a number of seconds, 0 or more, not {timeout!r}.")
    if proposal is not None and method not in ("auto", "rejection"):
        raise AutovariateError(f"A proposal is for rejection, not for the method {method!r}.")
    model = dist.distribution if isinstance(dist, Derivation) else as_model(dist)
    if proposal is not None:
        method, proposal = "rejection", as_model(proposal)
    request = Request(derive, method, proposal, float(timeout))
    climbs = method == "auto" or (method in ("inversion", "numeric") and not isinstance(model, Distribution))
    derivation = _climb(model, request) if climbs else _technique(known[method])(model, request)
    if method == "inversion" and derivation.method != method:
        raise NotApplicable("No closed-form inverse was found for this combination. The method 'numeric' needs none.")
    return replace(with_truncation_step(derivation), _request=request)


def _climb(model: Model, request: Request) -> Derivation:
    if not isinstance(model, Distribution):
        return _technique(FOR_COMBINATIONS)(model, request)
    try:
        return _technique("inverse_transform.derive_inverse")(model, request)
    except NotApplicable as no_table:
        try:
            derivation = _technique(TECHNIQUES["rejection"])(model, request)
        except NotApplicable as no_envelope:
            raise type(no_table)(f"{no_table} Rejection does not apply either: {no_envelope}") from None
        failed = Step("Try inversion", (str(no_table),), kind="failed")
        return replace(derivation, steps=(failed, *derivation.steps))


def derive_all(model: Any, timeout: float = 10) -> dict[str, Derivation | str]:
    """Each method's derivation, or the reason why it does not apply."""
    results: dict[str, Derivation | str] = {}
    for method in TECHNIQUES:
        try:
            results[method] = derive(model, method, timeout=timeout)
        except NotApplicable as reason:
            results[method] = str(reason)
    return results
