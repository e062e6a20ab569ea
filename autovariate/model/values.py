"""Users' numbers, names and expressions, checked and put in one form."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.formula.parsing import parse
from autovariate.formula.vocabulary import plain_name
from autovariate.storing import stored_as

Value: TypeAlias = int | float | sp.Expr  # an Expr is a constant such as pi/2 or 1/3


@stored_as("_Params")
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


def expression_of(given: Any, role: str, names: Collection[str] = (), *, elsewhere: sp.Expr | None = None) -> sp.Basic:
    """Text, a number or a SymPy object as SymPy. `role` names it in errors."""
    if isinstance(given, str):
        try:
            return parse(given, names, elsewhere=elsewhere)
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


def as_mapping(params: Mapping[Any, Any] | None) -> Mapping[Any, Any]:
    if not isinstance(params, Mapping | None):
        raise AutovariateError("params must map each name to its value, such as {'lam': 2}.")
    return params or {}


def given_params(params: Mapping[Any, Any] | None) -> dict[str, Any]:
    return {name_of(key): value_of(value, name_of(key)) for key, value in as_mapping(params).items()}


def formula_of(given: Any, role: str, names: Iterable[str], elsewhere: sp.Expr = sp.S.Zero) -> sp.Expr:
    """Text, a number or SymPy as a formula in plain symbols. It is `elsewhere` outside any range that follows it."""
    expr = expression_of(given, role, set(names), elsewhere=elsewhere)
    if not isinstance(expr, sp.Expr):
        raise AutovariateError(f"Give {role} as a formula, not a condition.")
    return expr.xreplace({symbol: sp.Symbol(name_of(symbol)) for symbol in expr.free_symbols})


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


def text_or_none(name: object) -> str | None:
    return None if name is None else str(name)
