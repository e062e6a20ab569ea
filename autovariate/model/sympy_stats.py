"""A `sympy.stats` random variable as a distribution."""

from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.model.base import Model
from autovariate.model.combinators import Part, transform_of
from autovariate.model.data import table
from autovariate.model.distribution import Distribution
from autovariate.model.values import formula_of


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
    return Distribution(**{form: law.pdf(x)}, support=(law.set.inf, law.set.sup), var=x, name=str(variable))
