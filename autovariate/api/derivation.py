"""The derivation that users hold."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from autovariate.api.accepting import model_or_none, part_of
from autovariate.api.pickling import Rebuilt
from autovariate.methods.arrivals.schemes import scheme_for
from autovariate.methods.arrivals.working import derive_arrivals
from autovariate.methods.ladder import request_for
from autovariate.model.base import Model
from autovariate.model.combinators import Part
from autovariate.model.rates import Rate
from autovariate.sampling.routing import Order
from autovariate.storing import stored_as
from autovariate.symbolic.steps import Step


class Ordered(Rebuilt):
    """A Derivation or a Sampler. Either stands for its distribution, drawn in its way, wherever one is accepted."""

    _order: Order

    def __order__(self) -> Order:
        return self._order

    def __part__(self) -> Part:
        order = self._order.settled()
        return Part(order.model, order.request.method, order.request.proposal)

    def _given(self) -> dict[str, Any]:
        order, request = self._order, self._order.request
        choices = {"method": request.method, "proposal": request.proposal, "timeout": request.timeout}
        return {"model": order.model, "params": dict(order.params), **choices}


@stored_as("Derivation")
@dataclass(frozen=True, eq=False)
class Derivation(Ordered):
    """How a distribution is drawn from, with the working. Made by `derive`.

    >>> av.derive(av.Distribution(pdf="2*x", support=(0, 1))).inverse
    sqrt(R)
    """

    distribution: Model
    method: str
    steps: tuple[Step, ...] = field(repr=False)
    cdf: sp.Expr | None = field(default=None, repr=False)
    inverse: sp.Expr | None = None
    _order: Order = field(default=None, repr=False)  # type: ignore[assignment]

    def __post_init__(self) -> None:
        self.__dict__["_order"] = self._order or Order(self.distribution)

    def _given(self) -> dict[str, Any]:
        if isinstance(self.distribution, Rate):
            return {"rate": self.distribution, "method": self.method}
        return super()._given()

    @classmethod
    def _from_given(cls, **given: Any) -> "Derivation":
        if "rate" not in given:
            return derivation_of(order_from(**given))
        with np.errstate(all="ignore"):
            return derivation_of(Order(given["rate"], answer=derive_arrivals(given["rate"], scheme_for(**given))))

    def _repr_html_(self) -> str:
        from autovariate.writeups.writing import notebook_html

        return notebook_html(self._order.worked())


@np.errstate(all="ignore")
def derivation_of(order: Order) -> Derivation:
    order, answer = order.settled(), order.worked()
    done = Order(order.model, order.request, answer=answer)
    return Derivation(answer.model, answer.method, answer.steps, answer.cdf, answer.inverse, done)


def order_from(model: Model, params: dict[str, Any], **choices: Any) -> Order:
    return Order(model, request_for(**choices), params)


def order_of(source: Any) -> Order:
    return source.__order__() if isinstance(source, Ordered) else Order(part_of(source).model)


def derive(dist: Any, method: str = "auto", proposal: Any = None, timeout: float = 10) -> Derivation:
    """Work out how to draw from `dist`, and record the steps.

    "auto" tries a closed form, then numeric inversion, then rejection; with a `proposal` it means rejection. A forced
    method that cannot apply raises, with the reason. `timeout` is the seconds allowed to the symbolic search.

    A `proposal` is a distribution, which may leave one parameter to be optimised, or "efficient".

    >>> av.derive(av.load("planck")).method
    'numeric'
    """
    model = part_of(dist).model
    return derivation_of(Order(model, request_for(method, model_or_none(proposal, model), timeout)))
