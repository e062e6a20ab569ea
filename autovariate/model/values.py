"""Users' numbers, names and expressions, checked and put in one form."""

import math
import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.model.parsing import parse
from autovariate.model.vocabulary import plain_name

Value: TypeAlias = int | float | sp.Expr  # an Expr is a constant such as pi/2 or 1/3


class Params(Mapping[str, Any]):
    """A read-only mapping that hashes and pickles."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        self._values = dict(values or {})

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(frozenset(self._values.items()))

    def __repr__(self) -> str:
        return repr(self._values)


def name_of(key: object) -> str:
    """The name of a parameter or variable, given as text or as a symbol."""
    name = plain_name(key.name if isinstance(key, sp.Symbol) else str(key))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise AutovariateError(f"{name[:70]!r} is not a usable name: start with a letter, then letters, digits or _.")
    return name


def exact(value: Any) -> sp.Expr:
    """A number as SymPy holds it exactly. A float is the decimal that it prints as: 0.1 is 1/10."""
    if isinstance(value, sp.Basic):
        return value.xreplace({f: exact(float(f)) if f._prec <= 53 else sp.Rational(f) for f in value.atoms(sp.Float)})
    if isinstance(value, numbers.Integral):
        return sp.Integer(int(value))
    if not isinstance(value, Fraction) and not math.isfinite(value):
        return sp.nan if math.isnan(value) else sp.oo if value > 0 else -sp.oo
    return sp.Rational(Fraction(value) if isinstance(value, Fraction | Decimal) else Fraction(repr(float(value))))


def expression_of(given: Any, role: str, names: Collection[str] = (), *, definition: bool = False) -> sp.Basic:
    """Text, a number or a SymPy object as SymPy. `role` names it in errors."""
    if isinstance(given, str):
        try:
            return parse(given, names, definition=definition)
        except AutovariateError as error:
            raise type(error)(f"In {role}: {error}") from None
    if isinstance(given, bool) or not isinstance(given, sp.Basic | numbers.Real | Decimal):
        raise AutovariateError(f"Give {role} as text, a number or a SymPy expression, not {type(given).__name__}.")
    result = exact(given)
    if result.has(sp.nan, sp.zoo):
        raise AutovariateError(f"There is a NaN in {role}.")
    return result


def is_array(given: Any) -> bool:
    return isinstance(given, list | tuple | range) or bool(getattr(given, "ndim", None))


def value_of(given: Any, name: str) -> Value | None:
    """A parameter's value: a real number, or None for no default."""
    if given is None or type(given) is int or (type(given) is float and math.isfinite(given)):
        return given
    if getattr(given, "ndim", None) == 0:
        given = given.item()
    if is_array(given):
        raise AutovariateError(f"Parameter {name} must be one number here; pass arrays to sampler(..., params=).")
    number = expression_of(given, f"parameter {name}")
    if number.free_symbols or not isinstance(number, sp.Expr) or not number.is_real:
        raise AutovariateError(f"Parameter {name} must be a finite real number, not {str(given)[:60]}.")
    if isinstance(given, float):
        return float(given)
    if number.is_Integer:
        return int(number)
    return float(number) if exact(float(number)) == number else number
