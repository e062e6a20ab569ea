"""Distributions from a textbook's shorthand, such as `N(0, 1)`. Each one's name states the convention that was used."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.formula.building import Unbuildable
from autovariate.formula.dialects.laws import TEXTBOOK, Law
from autovariate.formula.named import law_arguments, law_name
from autovariate.model.distribution import Distribution, with_fields

_KEYWORDS = {"lambda": "rate", "lam": "rate", "mu": "mean", "sigma": "sd", "std": "sd", "variance": "var"}


def is_named_law(text: str) -> bool:
    return (law_name(text) or "").replace("_", "") in TEXTBOOK


def named_law(text: str, params: Mapping[str, Any] | None = None) -> Distribution:
    """`params` are those of a target, whose names the arguments may use."""
    build = TEXTBOOK[(law_name(text) or "").replace("_", "")]
    args, named, decimals = law_arguments(text, params or ())
    if build is TEXTBOOK["poisson"]:
        args, named = [*args, *named.values()], {}
    named = {_KEYWORDS.get(key, key): value for key, value in named.items()}
    used = {symbol.name for symbol in sp.Tuple(*args, *named.values()).free_symbols}
    if "x" in used:
        raise AutovariateError(f"The arguments of {text[:60]!r} must be numbers or parameters. Give a formula as pdf=.")
    try:
        law: Law = build(*args, **named)
        words = law.words.format(*(_shown(sp.S(value), decimals) for value in law.shown))
        for value in (value for value in map(sp.S, law.positive) if value.is_number and not value.is_positive):
            raise InvalidDistribution(f"There is no law {words}: {value} is not above 0.")
        formula = law.density(sp.Symbol("x"))
    except TypeError:
        raise AutovariateError(f"{text[:60]!r} has the wrong arguments. {_usage(build)}") from None
    except Unbuildable as error:
        raise AutovariateError(f"In {text[:60]!r}: {error} The catalog's entries take parameters.") from None
    dist = Distribution(
        **{"pmf" if law.discrete else "pdf": formula},
        support=law.ends,
        params={name: (params or {}).get(name) for name in sorted(used)},
        where=[sp.S(value) > 0 for value in law.positive],
        name=words,
    )
    return with_fields(dist, decimals=decimals)


def _shown(value: sp.Expr, decimals: frozenset[sp.Rational]) -> str:
    return f"{float(value):.15g}" if abs(value) in decimals else str(value).replace("**", "^")


def _usage(build: Any) -> str:
    code = build.__code__
    letters = code.co_varnames[: code.co_argcount]
    return f"It takes ({', '.join(letters)})."
