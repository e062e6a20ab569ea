"""The functions that make a combination from whatever stands for its parts."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from autovariate.api.accepting import part_of
from autovariate.errors import AutovariateError
from autovariate.model.base import Model
from autovariate.model.combinators import (
    Convolution,
    Mixture,
    OrderStatistic,
    Part,
    RandomSum,
    Transform,
    named_parts,
    own_params,
    transform_of,
)
from autovariate.model.joint import Joint
from autovariate.model.truncation import truncation_of
from autovariate.model.values import Params, formula_of, given_params, name_of, text_or_none

MAX_ORDER = 10**15  # the sample size of an order statistic stays exact in a double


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

    >>> either = av.mixture([av.load("gamma"), av.load("weibull")], [0.3, 0.7])
    """
    parts = [_part(dist) for dist in _listed(dists, "the distributions of a mixture")]
    if not parts:
        raise AutovariateError("A mixture needs at least one distribution.")
    weights = [1] * len(parts) if weights is None else _listed(weights, "the weights", len(parts))
    if methods is not None:
        chosen = _listed(methods, "the methods", len(parts))
        parts = [replace(part, method=str(m)) if m else part for part, m in zip(parts, chosen, strict=True)]
    given = given_params(params)
    formulas = [formula_of(weight, f"weight {i}", given) for i, weight in enumerate(weights, 1)]
    own = own_params(given, formulas, "the weights")
    return Mixture(parts=named_parts(parts, own), own=own, weights=tuple(formulas), name=text_or_none(name))


def convolve(*dists: Any, name: str | None = None) -> Convolution:
    """The sum of one independent draw from each of `dists`.

    >>> two_dice = av.convolve(*[av.table(range(1, 7))] * 2)
    """
    if len(dists) == 1 and isinstance(dists[0], list | tuple):
        dists = tuple(dists[0])
    if not dists:
        raise AutovariateError("convolve needs at least one distribution.")
    return Convolution(parts=named_parts([_part(dist) for dist in dists], Params()), name=text_or_none(name))


def compound(count: Any, term: Any, *, name: str | None = None) -> RandomSum:
    """The sum of N independent draws from `term`, where N is drawn from `count`. It is 0 when N is.

    >>> claims = av.compound(av.load("poisson"), av.load("lognormal"))
    """
    parts = named_parts([_part(count), _part(term)], Params(), ["count", "term"])
    return RandomSum(parts=parts, name=text_or_none(name))


def order_statistic(dist: Any, r: int, n: int, *, name: str | None = None) -> OrderStatistic:
    """The r-th smallest of n independent draws from `dist`: r = 1 is the minimum, and r = n the maximum.

    >>> median_of_five = av.order_statistic(av.load("normal"), 3, 5)
    """
    for label, value in (("r", r), ("n", n)):
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or value % 1 != 0:
            raise AutovariateError(f"{label} must be a whole number, not {str(value)[:60]!r}.")
    if not 1 <= r <= n <= MAX_ORDER:
        raise AutovariateError(f"An order statistic needs 1 <= r <= n <= {MAX_ORDER:.0e}; got r = {r} and n = {n}.")
    return OrderStatistic(parts=named_parts([_part(dist)], Params()), rank=int(r), size=int(n), name=text_or_none(name))


def transform(
    formula: Any, /, *, params: Mapping[Any, Any] | None = None, name: str | None = None, **variables: Any
) -> Transform:
    """The distribution of `formula`, where each keyword names an independent variable and gives its distribution.

    >>> ratio = av.transform("y/z", y=av.load("gamma"), z=av.load("weibull"))
    """
    if not variables:
        raise AutovariateError("Name each random variable and its distribution, as in transform('2*y', y=dist).")
    labels, given = [name_of(key) for key in variables], given_params(params)
    for label in (label for label in labels if label in given or labels.count(label) > 1):
        raise AutovariateError(f"The name {label} is given twice.")
    for label in (key for key, value in variables.items() if isinstance(value, numbers.Real)):
        raise AutovariateError(f"{label} is a number, not a distribution. Give it as params={{{label!r}: ...}}.")
    expr = formula_of(formula, "the transform", [*labels, *given])
    if expr.has(sp.Sum, sp.Product, sp.Integral):
        raise AutovariateError("A transform cannot hold a sum, a product or an integral. Write its terms out.")
    return transform_of(expr, dict(zip(labels, map(_part, variables.values()), strict=True)), given, name)


def _part(given: Any) -> Part:
    part = part_of(given)
    if isinstance(part.model, Joint):
        raise part.model.refusal()
    return part


def _listed(given: Any, role: str, count: int | None = None) -> list[Any]:
    if isinstance(given, str | Mapping | set) or not isinstance(given, Iterable):
        raise AutovariateError(f"Give {role} as a list, not {type(given).__name__}.")
    items = list(given)
    if count not in (None, len(items)):
        raise AutovariateError(f"There are {count} distributions, but {role} number {len(items)}.")
    return items


def truncate(
    dist: Any, lo: Any = None, hi: Any = None, *, params: Mapping[Any, Any] | None = None, name: str | None = None
) -> Model:
    """`dist`, given that lo <= X <= hi. An end is a number, a formula in parameters, or None for no limit.

    >>> tail = av.truncate(av.load("normal"), 3, "oo")
    """
    part, given = _part(dist), given_params(params)
    if any(getattr(end, "ndim", 0) or isinstance(end, list | tuple) for end in (lo, hi)):
        raise AutovariateError(
            "Each end is one number or a name. For one end a draw, name it and pass the array later: "
            "sampler(truncate(dist, 'age', 'oo'), params={'age': array})."
        )
    names = [*part.model.params, *given]
    ends = (
        -sp.oo if lo is None else formula_of(lo, "the lower end", names),
        sp.oo if hi is None else formula_of(hi, "the upper end", names),
    )
    return truncation_of(part, ends, given, name)
