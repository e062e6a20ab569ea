"""A `sympy.stats` random variable as a distribution."""

import math
from contextlib import suppress
from itertools import permutations
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.model.base import Model
from autovariate.model.combinators import Part, transform_of
from autovariate.model.data import table
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import formula_of

_SLACK = 1e-8


def from_random_variable(expr: Any) -> Model:
    """A variable, or a formula in independent variables."""
    from sympy.stats.rv import RandomSymbol

    variables = sorted(expr.atoms(RandomSymbol), key=str) if isinstance(expr, sp.Expr) else []
    if not variables:
        raise AutovariateError("A distribution is expected. For a formula, use Distribution(pdf=...).")
    if expr in variables:
        return _single(expr)
    names = {variable: sp.Symbol(f"y{i}") for i, variable in enumerate(variables, 1)}
    parts = {symbol.name: Part(_single(variable)) for variable, symbol in names.items()}
    return transform_of(formula_of(expr.xreplace(names), "the transform", parts), parts, {})


def _single(variable: Any) -> Model:
    from sympy.stats import density
    from sympy.stats.rv import RandomSymbol

    space = variable.pspace
    law = getattr(space, "distribution", None)
    if law is None or law.has(RandomSymbol) or not (space.is_Finite or space.is_Continuous or space.is_Discrete):
        raise AutovariateError(f"The sympy.stats variable {variable} is compound or joint, which is not supported.")
    taken = {symbol.name for symbol in law.free_symbols}
    x = sp.Symbol(next(name for name in ("x", "x0", "x1", "x2") if name not in taken), real=True)
    if space.is_Finite:
        if law.is_symbolic or law.free_symbols:
            raise AutovariateError(
                f"Give the finite variable {variable} numeric parameters, or use Distribution(pmf=)."
            )
        weights = density(variable).dict
        return table(list(weights), list(weights.values()))
    form = "pmf" if space.is_Discrete else "pdf"
    declared = Distribution(**{form: law.pdf(x)}, support=(law.set.inf, law.set.sup), var=x, name=str(variable))
    return declared if "Handmade" in type(law).__name__ else _on_its_true_support(declared)


def _on_its_true_support(declared: Distribution) -> Distribution:
    """SymPy's densities are normalised, but its supports are not all right: Frechet's ignores the location.

    Symbolic parameters take trial values, which only choose among formulas for the ends.
    """
    trial = _trial_values(declared)
    if (mass := _mass(declared, declared.support, trial)) is None or abs(mass - 1) < _SLACK:
        return declared
    places = sorted({*declared.support, *_edges(declared.formula, declared.var), -sp.oo, sp.oo}, key=str)
    changed_least = sorted(permutations(places, 2), key=lambda ends: len(set(ends) - set(declared.support)))
    for support in changed_least:
        if abs((_mass(declared, support, trial) or 0) - 1) < _SLACK:
            return with_fields(declared, support=support)
    if not mass or trial:  # the law, once it is built, says what is wrong with it
        return declared
    raise InvalidDistribution(
        f"SymPy's density of {declared.name} has the mass {mass:.6g} on its declared support, and 1 on none. "
        "Give the formula and its support to Distribution."
    )


def _trial_values(dist: Distribution) -> dict[str, Any]:
    for start, step in ((2.3, 0.4), (3, 1), (0.3, 0.1), (-2.3, 0.4)):
        values = {name: start + step * i for i, name in enumerate(dist.params)}
        with suppress(InvalidDistribution):
            dist.with_params(values)
            return values
    return {}


def _mass(dist: Distribution, support: tuple[sp.Expr, ...], values: dict[str, Any]) -> float | None:
    """0 if it is no density there, and None if that cannot be told."""
    try:
        law = law_of(with_fields(dist, support=support).with_params(values))
    except AutovariateError as error:
        return 0.0 if isinstance(error, InvalidDistribution) else None
    return math.exp(min(float(law.log_mass), 700)) if isinstance(law, TailLaw) else None


def _edges(density: sp.Expr, x: sp.Symbol) -> set[sp.Expr]:
    """The zeros of its parts that have the form a + b x^k, and 0."""
    edges = {sp.S.Zero}
    for part in {power.base for power in density.atoms(sp.Pow)} | density.atoms(sp.Add):
        constant, rest = sp.expand_mul(part).as_independent(x, as_Add=True)
        factor, power = rest.as_independent(x, as_Add=False)
        if power.as_base_exp()[0] == x:
            edges.add((-constant / factor) ** (1 / power.as_base_exp()[1]))
    return {edge for edge in edges if edge.is_extended_real is not False and not edge.has(x)}
