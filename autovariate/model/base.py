"""What `derive`, `sampler` and the combinators accept."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.values import exact, name_of


class Model(ABC):
    """A formula, a table, or a combination of other models. Immutable and hashable; it pickles."""

    name: str | None
    note: str | None
    params: Mapping[str, Any]

    @abstractmethod
    def with_params(self, values: Mapping[str, Any]) -> Self:
        """A copy with some parameters given new values."""

    def _given_values(self) -> dict[sp.Symbol, sp.Expr]:
        return {sp.Symbol(name): exact(value) for name, value in self.params.items() if value is not None}

    def _values(self) -> dict[sp.Symbol, sp.Expr]:
        """The exact value of every parameter; an error names any that has none."""
        for name in (name for name, value in self.params.items() if value is None):
            raise AutovariateError(f"Parameter {name!r} has no value.{self._hint_for(name)}")
        return self._given_values()

    def _hint_for(self, name: str) -> str:
        return " Give it in params."

    def _known(self, values: Mapping[Any, Any]) -> dict[str, Any]:
        """`values` under their plain names, refusing any that is no parameter of this model."""
        named = {key if key in self.params else name_of(key): value for key, value in values.items()}
        for name in named.keys() - self.params.keys():
            known = ", ".join(self.params) or "none"
            raise AutovariateError(f"There is no parameter {name!r} (known: {known}).{suggestion(name, self.params)}")
        return named


def as_model(given: Any) -> Model:
    """`given` itself, or the distribution of a `sympy.stats` variable."""
    if isinstance(given, Model):
        return given
    if type(given).__module__.startswith("sympy."):
        from autovariate.model.sympy_stats import from_random_variable

        return from_random_variable(given)
    hint = " Use load(name) or Distribution(pdf=...)." if isinstance(given, str) else ""
    raise AutovariateError(f"A distribution is expected, not {type(given).__name__}.{hint}")
