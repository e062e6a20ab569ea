"""Distributions made from other distributions."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, suggestion
from autovariate.model.base import Model, as_model
from autovariate.model.values import Params, expression_of, name_of, value_of

MAX_ORDER = 10**15  # the sample size of an order statistic stays exact in a double


@dataclass(frozen=True)
class Part:
    """A model inside a combination, and how it is to be drawn."""

    model: Model
    method: str = "auto"
    proposal: Model | None = None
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

    @cached_property
    def params(self) -> Params:  # type: ignore[override]
        inherited = {outer: part.model.params[inner] for part in self.parts for outer, inner in part.names.items()}
        return Params({**self.own, **inherited})

    def with_params(self, values: Mapping[str, Any]) -> Self:
        new = {name: value_of(value, name) for name, value in self._known(values).items()}
        parts = []
        for part in self.parts:
            changes = {inner: new[outer] for outer, inner in part.names.items() if outer in new}
            parts.append(replace(part, model=part.model.with_params(changes)) if changes else part)
        own = Params({name: new.get(name, value) for name, value in self.own.items()})
        return replace(self, parts=tuple(parts), own=own)


@dataclass(frozen=True, kw_only=True, repr=False)
class Mixture(Combination):
    weights: tuple[sp.Expr, ...]  # as given: they need not add up to 1

    def __post_init__(self) -> None:
        if None not in self.own.values():
            self._shares()

    def _shares(self) -> list[sp.Expr]:
        """The exact probability of each part."""
        values = self._given_values()
        weights = [number_at(weight, values, f"Weight {i}") for i, weight in enumerate(self.weights, 1)]
        for i, weight in enumerate(weights, 1):
            if weight < 0 or not weight.is_finite:
                raise InvalidDistribution(f"Weight {i} is {float(weight):g}; weights must be finite and not negative.")
        if not (total := sum(weights)):
            raise InvalidDistribution("The weights are all zero.")
        return [weight / total for weight in weights]

    def _describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"A mixture of {len(self.parts)} distributions, with weights ", sp.Tuple(*self.weights), ".")

    def __repr__(self) -> str:
        return f"mixture({[part.model for part in self.parts]}, {list(map(str, self.weights))})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Convolution(Combination):
    def _describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"The sum of {len(self.parts)} independent variables.",)

    def __repr__(self) -> str:
        return f"convolve({', '.join(repr(part.model) for part in self.parts)})"


@dataclass(frozen=True, kw_only=True, repr=False)
class OrderStatistic(Combination):
    rank: int
    size: int

    def _describe(self) -> tuple[str | sp.Basic, ...]:
        return (f"The {rank_in_words(self.rank, self.size)} of {self.size} independent draws from one distribution.",)

    def __repr__(self) -> str:
        return f"order_statistic({self.parts[0].model!r}, {self.rank}, {self.size})"


@dataclass(frozen=True, kw_only=True, repr=False)
class Transform(Combination):
    formula: sp.Expr
    variables: tuple[sp.Symbol, ...]  # one for each part

    def _describe(self) -> tuple[str | sp.Basic, ...]:
        if len(self.variables) == 1:
            return ("The distribution of ", self.formula, ", where ", self.variables[0], " is a random variable.")
        return ("The distribution of ", self.formula, ", where ", sp.Tuple(*self.variables), " are independent.")

    def __repr__(self) -> str:
        parts = [f"{variable}={part.model!r}" for variable, part in zip(self.variables, self.parts, strict=True)]
        return f"transform({str(self.formula)!r}, {', '.join(parts)}{f', params={self.own}' if self.own else ''})"


def mixture(
    dists: Iterable[Any],
    weights: Iterable[Any] | None = None,
    *,
    methods: Sequence[str] | None = None,
    params: Mapping[Any, Any] | None = None,
    name: str | None = None,
) -> Mixture:
    """Each draw comes from one of `dists`, chosen in proportion to `weights`, which are equal by default.

    A weight is a number, or a formula in `params`. A part is drawn by its entry in `methods`, or, if it is given as a
    `Derivation`, in the way that it was derived.
    """
    parts = [part_of(dist) for dist in _listed(dists, "the distributions of a mixture")]
    if not parts:
        raise AutovariateError("A mixture needs at least one distribution.")
    weights = [1] * len(parts) if weights is None else _listed(weights, "the weights", len(parts))
    if methods is not None:
        chosen = _listed(methods, "the methods", len(parts))
        parts = [replace(part, method=str(m)) if m else part for part, m in zip(parts, chosen, strict=True)]
    given = given_params(params)
    formulas = [formula_of(weight, f"weight {i}", given) for i, weight in enumerate(weights, 1)]
    own = own_params(given, formulas, "the weights")
    return Mixture(parts=_named(parts, own), own=own, weights=tuple(formulas), name=text_or_none(name))


def convolve(*dists: Any, name: str | None = None) -> Convolution:
    """The sum of one independent draw from each of `dists`."""
    if len(dists) == 1 and isinstance(dists[0], list | tuple):
        dists = tuple(dists[0])
    if not dists:
        raise AutovariateError("convolve needs at least one distribution.")
    return Convolution(parts=_named([part_of(dist) for dist in dists], Params()), name=text_or_none(name))


def order_statistic(dist: Any, r: int, n: int, *, name: str | None = None) -> OrderStatistic:
    """The r-th smallest of n independent draws from `dist`: r = 1 is the minimum, and r = n the maximum."""
    for label, value in (("r", r), ("n", n)):
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
            raise AutovariateError(f"{label} must be a whole number, not {str(value)[:60]!r}.")
    if not 1 <= r <= n <= MAX_ORDER:
        raise AutovariateError(f"An order statistic needs 1 <= r <= n <= {MAX_ORDER:.0e}; got r = {r} and n = {n}.")
    return OrderStatistic(parts=_named([part_of(dist)], Params()), rank=int(r), size=int(n), name=text_or_none(name))


def transform(
    formula: Any, /, *, params: Mapping[Any, Any] | None = None, name: str | None = None, **variables: Any
) -> Transform:
    """The distribution of `formula`, where each keyword names an independent variable and gives its distribution."""
    if not variables:
        raise AutovariateError("Name each random variable and its distribution, as in transform('2*y', y=dist).")
    labels, given = [name_of(key) for key in variables], given_params(params)
    for label in (label for label in labels if label in given or labels.count(label) > 1):
        raise AutovariateError(f"The name {label} is given twice.")
    for label in (key for key, value in variables.items() if isinstance(value, numbers.Real)):
        raise AutovariateError(f"{label} is a number, not a distribution. Give it as params={{{label!r}: ...}}.")
    expr = formula_of(formula, "the transform", [*labels, *given])
    symbols = tuple(map(sp.Symbol, labels))
    for unused in (symbol.name for symbol in symbols if not expr.has(symbol)):
        hint = suggestion(unused, map(str, expr.free_symbols - set(symbols)))
        raise AutovariateError(f"The transform, {expr}, does not depend on {unused}.{hint}")
    own = own_params(given, [expr], "the transform", labels)
    parts = _named([part_of(dist) for dist in variables.values()], own, labels)
    return Transform(parts=parts, own=own, formula=expr, variables=symbols, name=text_or_none(name))


def part_of(given: Any) -> Part:
    """A Derivation or a Sampler, which live in higher layers, stands for its distribution and its method."""
    given = getattr(given, "derivation", given)
    if request := getattr(given, "_request", None):
        return Part(given.distribution, request.method, request.proposal)
    return Part(as_model(given))


def rank_in_words(rank: int, size: int) -> str:
    if rank in (1, size):
        return "smallest" if rank == 1 else "largest"
    ending = "th" if rank % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{ending} smallest"


def text_or_none(name: object) -> str | None:
    return None if name is None else str(name)


def given_params(params: Mapping[Any, Any] | None) -> dict[str, Any]:
    if not isinstance(params, Mapping | None):
        raise AutovariateError("params must map each name to its value, such as {'a': 2}.")
    return {name_of(key): value_of(value, name_of(key)) for key, value in (params or {}).items()}


def formula_of(given: Any, role: str, names: Iterable[str]) -> sp.Expr:
    """Text, a number or SymPy as a formula in plain symbols."""
    expr = expression_of(given, role, set(names), definition=True)
    if not isinstance(expr, sp.Expr):
        raise AutovariateError(f"Give {role} as a formula, not a condition.")
    return expr.xreplace({symbol: sp.Symbol(name_of(symbol)) for symbol in expr.free_symbols})


def own_params(given: Mapping[str, Any], formulas: Sequence[sp.Expr], role: str, others: Iterable[str] = ()) -> Params:
    """The parameters that `formulas` bring in, beyond the names in `others`."""
    used = sorted(symbol.name for symbol in sp.Tuple(*formulas).free_symbols)
    for name in (name for name in given if name not in used):
        raise AutovariateError(f"There is no parameter {name!r} in {role}.{suggestion(name, used)}")
    return Params({name: given.get(name) for name in used if name not in others})


def number_at(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr], role: str) -> sp.Expr:
    """`expr` as a rational or an infinity: exact where that is cheap, and otherwise to 50 digits."""
    tame = all(power.exp.is_Integer and abs(power.exp) < 100 for power in expr.atoms(sp.Pow))
    number = expr.xreplace(values) if tame and not expr.atoms(sp.Function) else expr.evalf(50, subs=values)
    number = number if number.is_Number else number.evalf(50)
    if not (number.is_Number and number.is_extended_real):
        raise InvalidDistribution(f"{role}, {expr}, is not a real number.")
    if number.is_Float and number and not sp.Float("1e-1000") < abs(number) < sp.Float("1e1000"):
        return sp.S.Zero if abs(number) < 1 else sp.oo * sp.sign(number)
    return sp.Rational(number) if number.is_Float else number


def _listed(given: Any, role: str, count: int | None = None) -> list[Any]:
    if isinstance(given, str | Mapping | set) or not isinstance(given, Iterable):
        raise AutovariateError(f"Give {role} as a list, not {type(given).__name__}.")
    items = list(given)
    if count not in (None, len(items)):
        raise AutovariateError(f"There are {count} distributions, but {role} number {len(items)}.")
    return items


def _named(parts: Sequence[Part], own: Params, variables: Sequence[str] = ()) -> tuple[Part, ...]:
    """Parts that agree on a parameter's value share it. Other clashes get a suffix: lam_1 and lam_2, or lam_y."""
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
