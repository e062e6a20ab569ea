"""What a technique is asked, and what it answers."""

from collections.abc import Callable
from dataclasses import dataclass

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Algorithm
from autovariate.model.base import Model, exact_values
from autovariate.numeric.law import Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step, Text


@dataclass(frozen=True)
class Request:
    """How a model is to be drawn. A technique is a function (model, request) that may raise NotApplicable."""

    derive: Callable[..., "Answer"]  # the ladder itself, for the parts of a model
    method: str = "auto"
    proposal: Model | str | None = None  # a distribution, or "efficient"
    timeout: float = 10.0  # seconds of symbolic search; 0 skips it
    numbers: bool = True  # False if the parameters' values are only trial ones, which the working must not quote


@dataclass(frozen=True, eq=False)
class Answer:
    """A way to draw from a model, with the working."""

    model: Model
    method: str
    steps: tuple[Step, ...]
    cdf: sp.Expr | None = None
    inverse: sp.Expr | None = None
    # None while a parameter has no value, so that there is working to read but nothing to draw from.
    law: Law | None = None
    algorithm: Algorithm | None = None
    closed: ClosedForm | None = None
    proposal: Model | None = None
    lines: tuple[Text, ...] = ()  # the numbered algorithm, where the technique words it and the algorithm does not
    by_formula: bool = True  # False if the working looks R up in a table, whether or not there is an `inverse`

    def recipe(self) -> tuple[Text, ...]:
        return self.lines or (self.algorithm.recipe() if self.algorithm else ())

    def ready(self) -> Algorithm:
        """The algorithm, or an error that says why there is none."""
        if self.algorithm is None:
            exact_values(self.model)
            raise AutovariateError("An arrival process is no distribution. Draw from it with its own `sample`.")
        return self.algorithm
