"""What `Distribution` makes of a law that has no formula for its density or its CDF."""

import pickle
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import sympy as sp

from autovariate.model.base import Model
from autovariate.model.callables import Signature
from autovariate.storing import stored_as

WORDS = {
    "pdf": "density",
    "logpdf": "log density",
    "cdf": "CDF",
    "sf": "survival function",
    "hazard": "hazard",
    "cumhazard": "cumulative hazard",
    "pmf": "pmf",
    "logpmf": "log pmf",
    "ppf": "quantile function",
    "cf": "characteristic function",
}


@dataclass(frozen=True, repr=False)
class Indirect(Model):
    form: str
    frame: Any  # a Distribution that carries the variable, support, parameters, constraints and any formula

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "note", "params", "support", "where"):
            raise AttributeError(name)
        return getattr(self.frame, name)

    def with_params(self, values: Mapping[str, Any]) -> Self:
        return replace(self, frame=self.frame.with_params(values))

    def describe(self) -> tuple[str | sp.Basic, ...]:
        left = sp.Function({"ppf": "Q", "cf": "phi"}[self.form])(self.frame.var)
        return (f"The {WORDS[self.form]} is ", sp.Eq(left, self.frame.formula, evaluate=False), ".")

    def __repr__(self) -> str:
        params = f", params={self.params}" if self.params else ""
        return f"Distribution({self.form}={str(self.frame.formula)!r}{params})"


@stored_as("_QuantileFunction")
class QuantileFunction(Indirect):
    pass


@stored_as("_CharacteristicFunction")
class CharacteristicFunction(Indirect):
    pass


@stored_as("_BlackBox")
@dataclass(frozen=True, repr=False)
class BlackBox(Indirect):
    """A function that can only be called. Its pickle holds what was fitted to it, in case it does not pickle itself."""

    function: Callable[..., Any] | None = field(compare=False)
    arguments: tuple[tuple[str, ...], tuple[str, ...]]  # its parameters by position, and by name
    title: str
    points: tuple[float, ...] = ()
    normalised: bool = False  # its mass is known to be 1, which shows whether all of it was found
    token: str = field(default_factory=secrets.token_hex)  # one function may give other values another day
    fits: dict[Any, dict[str, Any]] = field(default_factory=dict, compare=False)  # the latest few, as plain arrays

    def bound(self) -> Callable[[Any], Any] | None:
        function, signature = self.function, Signature(None, *self.arguments)
        values = {name: value if isinstance(value, int) else float(value) for name, value in self.params.items()}
        return None if function is None else lambda x: signature.call(function, x, values)

    def describe(self) -> tuple[str | sp.Basic, ...]:
        says = f"The {WORDS[self.form]} is given by {self.title}"
        return (
            (says, ".")
            if self.form in ("ppf", "cf")
            else (says, ", from ", self.support[0], " to ", self.support[1], ".")
        )

    def __repr__(self) -> str:
        params = f", params={self.params}" if self.params else ""
        return f"Distribution({self.form}=<{self.title}>, support={tuple(map(str, self.support))}{params})"

    def __getstate__(self) -> dict[str, Any]:
        packed = None
        with suppress(Exception):
            packed = pickle.dumps(self.function)
        return super().__getstate__() | {"function": packed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        function = None
        with suppress(Exception):  # as when it was defined in another program's main module
            function = pickle.loads(state["function"])
        super().__setstate__(state | {"function": function})

    def __deepcopy__(self, memo: object) -> Self:
        return self
