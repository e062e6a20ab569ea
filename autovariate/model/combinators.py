"""Distributions made from other distributions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, suggestion
from autovariate.model.base import Model, given_values, known_params
from autovariate.model.values import Params, number_at, text_or_none, value_of
from autovariate.storing import format_of, stored_as

EFFICIENT = "efficient"  # as a proposal: whichever envelope accepts the most trials


@stored_as("_Part")
@dataclass(frozen=True)
class Part:
    """A model inside a combination, and how it is to be drawn."""

    model: Model
    method: str = "auto"
    proposal: Model | str | None = None
    names: Params = field(default_factory=Params)  # each parameter's name in the combination, to its name in the part


@dataclass(frozen=True, kw_only=True, repr=False)
class Combination(Model):
    """Its parameters are its own and those of its parts."""

    parts: tuple[Part, ...]
    own: Params = field(default_factory=Params)
    name: str | None = None
    note: str | None = None

    def __post_init__(self) -> None:
        """Subclasses check their values here, so that rebinding checks them again."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if format_of(state) == 1:  # where rejection with no proposal meant the most efficient one
            self.__dict__["parts"] = tuple(
                replace(part, proposal=part.proposal or EFFICIENT) if part.method == "rejection" else part
                for part in self.parts
            )

    @cached_property
    def params(self) -> Params:  # type: ignore[override]
        inherited = {outer: part.model.params[inner] for part in self.parts for outer, inner in part.names.items()}
        return Params({**self.own, **inherited})

    def with_params(self, values: Mapping[str, Any]) -> Self:
        new = {name: value_of(value, name) for name, value in known_params(self, values).items()}
        parts = []
        for part in self.parts:
            changes = {inner: new[outer] for outer, inner in part.names.items() if outer in new}
            parts.append(replace(part, model=part.model.with_params(changes)) if changes else part)
        own = Params({name: new.get(name, value) for name, value in self.own.items()})
        return replace(self, parts=tuple(parts), own=own)


@stored_as("_Mixture")
@dataclass(frozen=True, kw_only=True, repr=False)
class Mixture(Combination):
    weights: tuple[sp.Expr, ...]  # as given: they need not add up to 1

    def __post_init__(self) -> None:
        if None not in self.own.values():
            self.shares()

    def shares(self) -> list[sp.Expr]:
        """The exact probability of each part."""
        values = given_values(self)
        weights = [number_at(weight, values, f"Weight {i}") for i, weight in enumerate(self.weights, 1)]
        for i, weight in enumerate(weights, 1):
            if weight < 0 or not weight.is_finite:
                raise InvalidDistribution(f"Weight {i} is {float(weight):g}; weights must be finite and not negative.")
        if not (total := sum(weights)):
            raise InvalidDistribution("The weights are all zero.")
        return [weight / total for weight in weights]

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"A mixture of {len(self.parts)} distributions, with weights ", sp.Tuple(*self.weights), ".")

    def __repr__(self) -> str:
        return f"mixture({[part.model for part in self.parts]}, {list(map(str, self.weights))})"


@stored_as("_Convolution")
@dataclass(frozen=True, kw_only=True, repr=False)
class Convolution(Combination):
    def describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"The sum of {len(self.parts)} independent variables.",)

    def __repr__(self) -> str:
        return f"convolve({', '.join(repr(part.model) for part in self.parts)})"


@stored_as("_RandomSum")
@dataclass(frozen=True, kw_only=True, repr=False)
class RandomSum(Combination):
    """Its parts are the count and the term."""

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return ("The sum of a random number of independent terms, all from one distribution. A sum of none is 0.",)

    def __repr__(self) -> str:
        return f"compound({self.parts[0].model!r}, {self.parts[1].model!r})"


@stored_as("_OrderStatistic")
@dataclass(frozen=True, kw_only=True, repr=False)
class OrderStatistic(Combination):
    rank: int
    size: int

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"The {rank_in_words(self.rank, self.size)} of {self.size} independent draws from one distribution.",)

    def __repr__(self) -> str:
        return f"order_statistic({self.parts[0].model!r}, {self.rank}, {self.size})"


@stored_as("_Transform")
@dataclass(frozen=True, kw_only=True, repr=False)
class Transform(Combination):
    formula: sp.Expr
    variables: tuple[sp.Symbol, ...]  # one for each part

    def describe(self) -> tuple[str | sp.Basic, ...]:
        if len(self.variables) == 1:
            return ("The distribution of ", self.formula, ", where ", self.variables[0], " is a random variable.")
        return ("The distribution of ", self.formula, ", where ", sp.Tuple(*self.variables), " are independent.")

    def __repr__(self) -> str:
        parts = [f"{variable}={part.model!r}" for variable, part in zip(self.variables, self.parts, strict=True)]
        return f"transform({str(self.formula)!r}, {', '.join(parts)}{f', params={self.own}' if self.own else ''})"


def transform_of(
    expr: sp.Expr, variables: Mapping[str, Part], given: Mapping[str, Any], name: str | None = None
) -> Transform:
    labels, symbols = list(variables), tuple(map(sp.Symbol, variables))
    for unused in (symbol.name for symbol in symbols if not expr.has(symbol)):
        hint = suggestion(unused, map(str, expr.free_symbols - set(symbols)))
        raise AutovariateError(f"The transform, {expr}, does not depend on {unused}.{hint}")
    own = own_params(given, [expr], "the transform", labels)
    parts = named_parts(list(variables.values()), own, labels)
    return Transform(parts=parts, own=own, formula=expr, variables=symbols, name=text_or_none(name))


def rank_in_words(rank: int, size: int) -> str:
    if rank in (1, size):
        return "smallest" if rank == 1 else "largest"
    ending = "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{ending} smallest"


def own_params(given: Mapping[str, Any], formulas: Sequence[sp.Expr], role: str, others: Iterable[str] = ()) -> Params:
    """The parameters that `formulas` bring in, beyond the names in `others`."""
    used = sorted(symbol.name for symbol in sp.Tuple(*formulas).free_symbols)
    for name in (name for name in given if name not in used):
        raise AutovariateError(f"There is no parameter {name!r} in {role}.{suggestion(name, used)}")
    return Params({name: given.get(name) for name in used if name not in others})


def named_parts(parts: Sequence[Part], own: Params, variables: Sequence[str] = ()) -> tuple[Part, ...]:
    """Parts that agree on a parameter's value share it. Other clashes get a suffix: lam_1 and lam_2, or lam_y."""
    if any(getattr(part.model, "labels", ()) for part in parts):
        raise AutovariateError("A table of labels cannot be part of another distribution. Give its outcomes numbers.")
    values: dict[str, set[Any]] = {}
    for part in parts:
        for name, value in part.model.params.items():
            values.setdefault(name, set()).add(value)
    reserved = {*own, *variables}
    taken = reserved | values.keys()
    named = []
    for label, part in zip(variables or range(1, len(parts) + 1), parts, strict=True):
        names = {}
        for inner in part.model.params:
            outer = inner
            if inner in reserved or len(values[inner]) > 1:
                while outer in taken:
                    outer += f"_{label}"
                taken.add(outer)
            names[outer] = inner
        named.append(replace(part, names=Params(names)))
    return tuple(named)
