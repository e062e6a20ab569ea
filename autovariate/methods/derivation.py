"""The result of `derive`, and the request that each technique answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module

import sympy as sp

from autovariate.methods.algorithm import Algorithm
from autovariate.model.base import Model
from autovariate.numeric.law import Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step


@dataclass(frozen=True, eq=False)
class Derivation:
    """How a distribution is drawn from, with the working."""

    distribution: Model
    method: str
    steps: tuple[Step, ...] = field(repr=False)
    cdf: sp.Expr | None = field(default=None, repr=False)
    inverse: sp.Expr | None = None
    # None while a parameter has no value, so that there is working to read but nothing to draw from.
    _law: Law | None = field(default=None, repr=False)
    _algorithm: Algorithm | None = field(default=None, repr=False)
    _closed: ClosedForm | None = field(default=None, repr=False)
    _request: "Request | None" = field(default=None, repr=False)  # set by the ladder, to derive again on rebinding

    def _repr_html_(self) -> str:
        # By name, because write-ups sit above this layer.
        return import_module("autovariate.writeup").notebook_html(self)


@dataclass(frozen=True)
class Request:
    """The arguments of `derive`. A technique is a function (model, request) that may raise NotApplicable."""

    derive: Callable[..., Derivation]  # the ladder itself, for the parts of a model
    method: str = "auto"
    proposal: Model | None = None
    timeout: float = 10.0  # seconds of symbolic search; 0 skips it
