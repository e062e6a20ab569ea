"""Distributions from a textbook's shorthand, such as `N(0, 1)`. Each one's name states the convention that was used."""

import inspect
import re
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
    values = {name: (params or {}).get(name) for name in sorted(used)}
    try:
        law: Law = build(*args, **named)
    except TypeError:
        raise AutovariateError(
            f"{text[:60]!r} has the wrong arguments. It takes ({', '.join(_slots(build))})."
        ) from None
    except Unbuildable as error:
        raise AutovariateError(f"In {text[:60]!r}: {error}") from None
    words = law.words.format(*(_shown(sp.S(value), decimals) for value in law.shown))
    for value in (value for value in map(sp.S, law.positive) if value.is_number and not value.is_positive):
        raise InvalidDistribution(f"There is no law {words}: {value} is not above 0.")
    try:
        formula = law.density(sp.Symbol("x"))
    except Unbuildable:  # numbers too large for a formula go in as parameters
        given = dict(zip(_slots(build), args, strict=False)) | named
        law, values = build(**{name: sp.Symbol(name) for name in given}), given
        formula = law.density(sp.Symbol("x"))
    dist = Distribution(
        **{"pmf" if law.discrete else "pdf": formula},
        support=law.ends,
        params=values,
        where=[sp.S(value) > 0 for value in law.positive],
        name=words,
    )
    return with_fields(dist, decimals=decimals)


def _shown(value: sp.Expr, decimals: frozenset[sp.Rational]) -> str:
    return f"{float(value):.15g}" if abs(value) in decimals else re.sub(r"\bpi\b", "π", str(value).replace("**", "^"))


def _slots(build: Any) -> list[str]:
    return [slot.name for slot in inspect.signature(build).parameters.values() if slot.kind != slot.KEYWORD_ONLY]
