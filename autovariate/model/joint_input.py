"""What the user gives for a joint density, checked and read."""

import re
from collections.abc import Mapping
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.formula.parsing import arguments_in
from autovariate.model.callables import formula_behind, is_callable, signature_of
from autovariate.model.distribution import Distribution
from autovariate.model.joint import Joint
from autovariate.model.regions import Limits, with_limits
from autovariate.model.values import formula_of, given_params, name_of

MOST_VARIABLES = 3  # each one more multiplies the work of quadrature by some hundreds
_EXAMPLE = "support={'x': (0, 1), 'y': (0, 'x')}"
_ON_A_SHEET = "f(x, y) = 8xy, 0 < y < x < 1"
_BELOW = r"(?:<=?|≤|\\(?:lt|le|leq|leqslant)\b)"


def joint(
    pdf: Any = None,
    support: Any = None,
    params: Mapping[Any, Any] | None = None,
    *,
    logpdf: Any = None,
    where: Any = None,
    name: str | None = None,
    note: str | None = None,
    **unknown: Any,
) -> Joint:
    """A density of two or three variables, which need not be normalised.

    `support` gives each variable its limits, in the order in which they are drawn. Limits may use earlier variables,
    and a condition in the density, such as (x^2 + y^2 < 1), cuts out any other region. Without `support`, the text
    names the variables and their range: "f(x, y) = 8xy, 0 < y < x < 1".

    >>> wedge = av.joint(pdf="8x*y", support={"x": (0, 1), "y": (0, "x")})
    >>> av.sampler(wedge).ppf([0.0625, 0.25]).round(6)
    array([0.5 , 0.25])
    """
    for key in unknown:
        raise AutovariateError(
            f"A joint density takes pdf or logpdf, support, params, where, name and note, not {key}."
        )
    if (pdf is None) == (logpdf is None):
        raise AutovariateError("Give a joint density as exactly one of pdf and logpdf.")
    values, given = given_params(params), logpdf if pdf is None else pdf
    names = _checked(_named_by(given, values) if support is None else _names_in(support))
    for clash in (one for one in names if one in values):
        raise AutovariateError(f"{clash} is a variable, so it cannot be a parameter too.")
    variables = tuple(map(sp.Symbol, names))
    if is_callable(given):
        formula, values = _traced(given, names, values)
    else:
        formula = _read(given, names, values, logged=pdf is None)
    formula = _exponential(formula) if pdf is None else formula
    if support is None:
        formula, limits, constraints = with_limits(formula, variables)
        where = [*(where if isinstance(where, list | tuple) else [where] * (where is not None)), *constraints]
    else:
        known = [*names, *values]
        limits = tuple(_limits_of(ends, variables[i:], known) for i, ends in enumerate(support.values()))
    free = sp.Tuple(formula, *limits).free_symbols - set(variables)
    values |= {symbol.name: None for symbol in sorted(free, key=str) if symbol.name not in values}
    frame = Distribution(pdf=1, var=names[0], params=values, where=where, name=name, note=note)
    for variable in (variable for variable in variables if variable.name in frame.params):
        raise AutovariateError(f"`where` constrains parameters. Multiply the density by a condition on {variable}.")
    return Joint(formula, variables, limits, frame)


def _named_by(given: Any, values: Mapping[str, Any]) -> list[str]:
    """By the left side, where the range follows the formula."""
    names = [name for name in arguments_in(given) if name not in values] if isinstance(given, str) else []
    if len(names) < 2:
        raise AutovariateError(f"Name each variable with its limits, as in {_EXAMPLE}, or write {_ON_A_SHEET}.")
    return names


def _read(given: Any, names: list[str], values: Mapping[str, Any], logged: bool) -> sp.Expr:
    listed = "|".join(map(re.escape, names))
    if isinstance(given, str) and re.search(rf"{_BELOW}\s*({listed})\s*,\s*({listed})\s*{_BELOW}", given):
        raise AutovariateError(
            "A range such as 0 < x, y < 1 is ambiguous. Write 0 < x < 1, 0 < y < 1, or else x > 0, y < 1."
        )
    role, elsewhere = ("the logpdf", -sp.oo) if logged else ("the pdf", sp.S.Zero)
    return formula_of(given, role, [*names, *values], elsewhere)


def _exponential(log: sp.Expr) -> sp.Expr:
    if isinstance(log, sp.Piecewise):
        return sp.Piecewise(*((sp.S.Zero if v is -sp.oo else _exponential(v), test) for v, test in log.args))
    return sp.exp(log, evaluate=False)


def _traced(function: Any, names: list[str], values: dict[str, Any]) -> tuple[sp.Expr, dict[str, Any]]:
    """A function whose first arguments are the variables; and its parameters, with their defaults."""
    signature, arguments = signature_of(function, {**dict.fromkeys(names[1:]), **values})
    if signature.variable not in (None, names[0]):
        raise AutovariateError(f"The function's first argument must be {names[0]}, the first variable of the support.")
    if (formula := formula_behind(function, signature, names[0], arguments, whole=False)) is None:
        raise AutovariateError(
            "A joint density must be a formula, or a function made of arithmetic, NumPy and scipy.special."
        )
    return formula, {name: value for name, value in arguments.items() if name not in names}


def _names_in(support: Any) -> list[str]:
    if not isinstance(support, Mapping):
        raise AutovariateError(f"Name each variable with its limits, as in {_EXAMPLE}.")
    return [name_of(key) for key in support]


def _checked(names: list[str]) -> list[str]:
    if len(names) < 2:
        raise AutovariateError(
            f"A joint density has two or three variables, as in {_EXAMPLE}. For one, use Distribution."
        )
    if len(names) > MOST_VARIABLES:
        raise AutovariateError(f"A joint density may have at most {MOST_VARIABLES} variables, not {len(names)}.")
    for name in (name for name in names if names.count(name) > 1):
        raise AutovariateError(f"The variable {name} is given twice.")
    return names


def _limits_of(ends: Any, remaining: tuple[sp.Symbol, ...], known: list[str]) -> Limits:
    own = remaining[0]
    ends = ends.args[:2] if isinstance(ends, sp.Interval) else ends.tolist() if hasattr(ends, "tolist") else ends
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise AutovariateError(f"The limits of {own} must be a pair, such as (0, 'oo'), not {str(ends)[:60]!r}.")
    low, high = (formula_of(end, f"the limits of {own}", known) for end in ends)
    for other in (other for other in remaining if sp.Tuple(low, high).has(other)):
        which = "itself" if other == own else f"{other}, which comes later"
        raise AutovariateError(f"The limits of {own} use {which}. Limits may use only the variables listed before.")
    return low, high
