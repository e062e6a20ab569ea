"""What `derive`, `sampler` and the combinators accept."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.values import exact, name_of
from autovariate.storing import Stored


class Model(Stored, ABC):
    """A formula, a table, or a combination of other models. Immutable and hashable; it pickles."""

    name: str | None
    note: str | None
    params: Mapping[str, Any]

    @property
    def event(self) -> tuple[int, ...]:
        """The shape of one draw."""
        return ()

    @abstractmethod
    def with_params(self, values: Mapping[str, Any]) -> Self:
        """A copy with some parameters given new values."""

    def _hint_for(self, name: str) -> str:
        return " Give it in params."


def given_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    return {sp.Symbol(name): exact(value) for name, value in model.params.items() if value is not None}


def exact_values(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The exact value of every parameter; an error names any that has none."""
    for name in (name for name, value in model.params.items() if value is None):
        raise AutovariateError(f"Parameter {name!r} has no value.{model._hint_for(name)}")
    return given_values(model)


def known_params(model: Model, values: Mapping[Any, Any]) -> dict[str, Any]:
    """`values` under their plain names, refusing any that is no parameter of the model."""
    named = {key if key in model.params else name_of(key): value for key, value in values.items()}
    for name in named.keys() - model.params.keys():
        known = ", ".join(model.params) or "none"
        raise AutovariateError(f"There is no parameter {name!r} (known: {known}).{suggestion(name, model.params)}")
    return named
