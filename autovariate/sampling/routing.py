"""The one path from what the user asked for to something that draws."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.closed import FormulaLaw, Template
from autovariate.methods.inversion.algorithm import FormulaInversion, inversion_of
from autovariate.methods.ladder import climb, derive, request_for
from autovariate.methods.request import Answer, Request
from autovariate.model.base import Model, exact_values, known_params
from autovariate.model.distribution import Distribution, declaring, with_fields
from autovariate.model.joint import Joint
from autovariate.model.values import Params, as_mapping, is_array, value_of
from autovariate.sampling.copies import parameter_array
from autovariate.sampling.joint import JointDraws
from autovariate.sampling.moved import moved
from autovariate.sampling.rows import NEEDS_NUMBERS, ArrayOfLaws
from autovariate.sampling.single import Single


@dataclass(frozen=True, eq=False)
class Order:
    """What the user asked for."""

    model: Model
    request: Request = Request(derive)
    params: Mapping[str, Any] = field(default_factory=dict)  # new values, each a number or an array
    answer: Answer | None = None  # for the model at its own values, if that has been derived
    latest: tuple[str, ...] = ()  # the params that the last rebinding changed, and the next is likely to

    def with_params(self, params: Mapping[Any, Any] | None) -> "Order":
        model, given = self.model, as_mapping(params)
        if not all(map(model.params.__contains__, given)):
            model = declaring(model, given)
            given = known_params(model, given)
        merged, latest = dict(self.params), []
        for name, value in given.items():
            old = merged[name] if name in merged else model.params[name]
            if type(value) is not float or not math.isfinite(value):
                value = parameter_array(value, name) if is_array(value) else value_of(value, name)
            merged[name] = value
            if type(value) is np.ndarray or type(old) is np.ndarray or value != old:
                latest.append(name)
        answer = self.answer if model is self.model else None
        return Order(model, self.request, merged, answer, tuple(latest) or self.latest)

    def with_method(self, method: str | None, proposal: Model | str | None) -> "Order":
        if method is None and proposal is None:
            return self
        return Order(self.model, request_for(method or "auto", proposal, self.request.timeout), self.params)

    @property
    def has_arrays(self) -> bool:
        return any(type(value) is not float and is_array(value) for value in self.params.values())

    def settled(self) -> "Order":
        """The same order, with the new values in its model."""
        if self.has_arrays:
            raise AutovariateError(NEEDS_NUMBERS)
        return Order(self.model.with_params(self.params), self.request) if self.params else self

    def worked(self) -> Answer:
        """With the symbolic search run."""
        order = self.settled()
        return order.answer or climb(order.model, order.request)


def bind(order: Order) -> Single | ArrayOfLaws | JointDraws:
    """The first route that serves: arrays, a new location or scale, a closed form, a derivation, or the ladder."""
    if isinstance(order.model, Joint):
        return JointDraws(order.model, order.params, order.request)
    if order.has_arrays:
        return ArrayOfLaws(order.model, order.params, partial(_template_of, order.answer or order.model))
    inverts = order.request.method in ("auto", "numeric") and isinstance(order.model, Distribution)
    if inverts and (single := moved(order.model, order.params, order.latest)):  # type: ignore[arg-type]
        return single
    if order.params and (law := _by_closed_form(order)):
        return Single(law.dist, law, FormulaInversion(law))
    order = order.settled()
    exact_values(order.model)
    answer = order.answer or _without_search(order) or climb(order.model, order.request)
    return Single(answer.model, answer.law, answer.ready())


def _by_closed_form(order: Order) -> FormulaLaw | None:
    if not isinstance(order.model, Distribution) or order.request.method not in ("auto", "inversion"):
        return None
    changed = with_fields(order.model, params=Params({**order.model.params, **order.params}))
    template = None if None in changed.params.values() else _template_of(order.answer or order.model)
    return FormulaLaw(template, changed) if template and template.holds_for(changed.params) else None


def _without_search(order: Order) -> Answer | None:
    """Draws come from the numeric law whether or not there is a closed form, so the search for one can wait."""
    if order.request.method != "auto":
        return None
    if not isinstance(order.model, Distribution):
        return derive(order.model, timeout=0)
    with suppress(NotApplicable):
        law = law_of(order.model)
        return Answer(order.model, "numeric", (), law=law, algorithm=inversion_of(law))
    return None


@lru_cache(maxsize=256)
def _template_of(source: Answer | Model) -> Template | None:
    """The closed form that the search finds at the model's own values."""
    with suppress(AutovariateError):  # the model's own values may be missing, or no distribution
        answer = source if isinstance(source, Answer) else derive(source)
        return Template.of(answer.model, answer.closed)
    return None
