"""A density of several variables, and the marginal distribution of one of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, suggestion
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.regions import Limits
from autovariate.model.values import Params, name_of
from autovariate.storing import stored_as


@stored_as("_Joint")
@dataclass(frozen=True, repr=False)
class Joint(Model):
    """Made by `joint`."""

    formula: sp.Expr  # the density, not normalised
    variables: tuple[sp.Symbol, ...]
    limits: tuple[Limits, ...]  # each may use the variables before its own
    frame: Distribution  # carries the parameters, their constraints, the name and the note

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "note", "params", "where"):
            raise AttributeError(name)
        return getattr(self.frame, name)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    @property
    def event(self) -> tuple[int, ...]:
        return (len(self.variables),)

    def with_params(self, values: Mapping[str, Any]) -> Self:
        return replace(self, frame=self.frame.with_params(values))

    def marginal(self, name: str | sp.Symbol) -> Model:
        """The distribution of one variable, whatever the others are."""
        if (name := name_of(name)) not in self.names:
            known = ", ".join(self.names)
            raise AutovariateError(f"There is no variable {name!r} (known: {known}).{suggestion(name, self.names)}")
        index = self.names.index(name)
        givens = self.givens()
        if givens[index] or any(self.variables[index] in given for given in givens):
            return Marginal(self, self.variables[index])
        return self.of_one(index, self.factors()[index], {})

    def of_one(self, index: int, density: sp.Expr, earlier: Mapping[str, Any]) -> Distribution:
        """A density of one of the variables, with values for the earlier ones as further parameters."""
        fields = {"var": self.variables[index], "support": self.limits[index], "name": None, "note": None}
        return with_fields(self.frame, formula=density, params=Params({**self.params, **earlier}), **fields)

    def factors(self) -> list[sp.Expr]:
        """The density as a product. Each variable takes the factors in which it comes last."""
        shares: list[list[sp.Expr]] = [[] for _ in self.variables]
        for factor in _factors_of(self.formula, self.variables):
            shares[max((i for i, v in enumerate(self.variables) if factor.has(v)), default=0)].append(factor)
        return [product_of(share) for share in shares]

    def givens(self) -> list[tuple[sp.Symbol, ...]]:
        """For each variable, the earlier ones that its conditional distribution can depend on."""
        used = [sp.Tuple(factor, *ends).free_symbols for factor, ends in zip(self.factors(), self.limits, strict=True)]
        for index in reversed(range(len(used))):
            for later in used[index + 1 :]:
                used[index] |= later if self.variables[index] in later else set()
        return [tuple(v for v in self.variables[:index] if v in symbols) for index, symbols in enumerate(used)]

    def starting_with(self, variable: sp.Symbol) -> "Joint":
        """The same law with this variable first. Limits that no longer fit the order become conditions."""
        index = self.variables.index(variable)
        ends, tests = list(self.limits[index]), []
        for side, end in enumerate(ends):
            if end.has(*self.variables):
                tests.append((sp.Lt if side else sp.Gt)(variable, end, evaluate=False))
                ends[side] = sp.oo if side else -sp.oo
        others = [i for i in range(len(self.variables)) if i != index]
        return replace(
            self,
            formula=sp.Piecewise((self.formula, sp.And(*tests)), (0, True), evaluate=False) if tests else self.formula,
            variables=(variable, *(self.variables[i] for i in others)),
            limits=((ends[0], ends[1]), *(self.limits[i] for i in others)),
        )

    def describe(self) -> tuple[str | sp.Basic, ...]:
        says: list[str | sp.Basic] = ["The joint density is proportional to ", self.formula]
        for index, (variable, (low, high)) in enumerate(zip(self.variables, self.limits, strict=True)):
            gap = ", with " if not index else " and " if index == len(self.limits) - 1 else ", "
            says += [gap, variable, " from ", low, " to ", high]
        return (*says, ".")

    def refusal(self, purpose: str = "This") -> AutovariateError:
        return AutovariateError(
            f"{purpose} needs a distribution of one variable, not a joint density of {', '.join(self.names)}. "
            f"Take one with .marginal({self.names[0]!r})."
        )

    def __repr__(self) -> str:
        support = {name: tuple(map(str, ends)) for name, ends in zip(self.names, self.limits, strict=True)}
        params = f", params={self.params}" if self.params else ""
        return f"joint(pdf={str(self.formula)!r}, support={support}{params})"


@stored_as("_Marginal")
@dataclass(frozen=True, repr=False)
class Marginal(Model):
    whole: Joint
    var: sp.Symbol

    def __getattr__(self, name: str) -> Any:
        if name not in ("name", "note", "params", "where", "variables"):
            raise AttributeError(name)
        return None if name in ("name", "note") else getattr(self.whole, name)

    def with_params(self, values: Mapping[str, Any]) -> Self:
        return replace(self, whole=self.whole.with_params(values))

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return (*self.whole.describe(), " Only ", self.var, " is drawn: the rest is integrated out numerically.")

    def __repr__(self) -> str:
        return f"{self.whole!r}.marginal({self.var.name!r})"


def _factors_of(expr: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    if sum(map(expr.has, variables)) < 2:
        return [expr]
    if expr.is_Mul:
        return [factor for arg in expr.args for factor in _factors_of(arg, variables)]
    if isinstance(expr, sp.exp):
        return [sp.exp(term, evaluate=False) for term in _terms_of(expr.args[0], variables)]
    if isinstance(expr, sp.Piecewise) and expr.args[1:] == ((0, True),) and expr.args[0].expr.is_number:
        value, test = expr.args[0]
        return [value, *(sp.Piecewise((1, part), (0, True), evaluate=False) for part in sp.And.make_args(test))]
    return [expr]


def _terms_of(expr: sp.Expr, variables: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """Constants are multiplied in, but nothing else is expanded, which would make terms that cancel."""
    constant, rest = expr.as_independent(*variables, as_Add=False)
    if not rest.is_Add:
        return [expr]
    return [constant * term for arg in rest.args for term in _terms_of(arg, variables)]


def product_of(factors: list[sp.Expr]) -> sp.Expr:
    """With one exponential."""
    factors = [part for factor in factors for part in sp.Mul.make_args(factor)]
    powers = [factor.args[0] for factor in factors if isinstance(factor, sp.exp)]
    rest = [factor for factor in factors if not isinstance(factor, sp.exp)]
    return sp.Mul(*rest, *([sp.exp(sp.Add(*powers), evaluate=False)] if powers else []))
