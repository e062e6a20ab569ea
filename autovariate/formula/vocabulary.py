"""The function names, constants and Greek letters that a formula may use."""

import inspect
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import sympy as sp

from autovariate.formula.functions import RECORDS

Call = tuple[Callable[..., sp.Basic], int, int]  # a builder, and its fewest and most arguments


def spelled(table: Mapping[str, Any]) -> dict[str, Any]:
    """A table whose keys list several names, with a key for each name."""
    return {name: value for names, value in table.items() for name in names.split()}


def call_of(build: Callable[..., sp.Basic]) -> Call:
    slots = [slot for slot in inspect.signature(build).parameters.values() if slot.kind != slot.VAR_KEYWORD]
    fixed = [slot for slot in slots if slot.kind != slot.VAR_POSITIONAL]
    return build, sum(slot.default is slot.empty for slot in fixed), len(slots) if fixed == slots else 1000


def _calls() -> Iterator[tuple[str, Call]]:
    for name, record in RECORDS.items():
        fewest, most = record.arity if isinstance(record.arity, tuple) else (record.arity, record.arity)
        if spellings := name if record.spelled is None else record.spelled:
            yield spellings, (record.build or record.sympy, fewest, most)
        for spellings, build in record.variants.items():
            yield spellings, call_of(build)


_MARKED = {spelling: call for spellings, call in _calls() for spelling in spellings.split()}
FUNCTIONS = {spelling.rstrip("?"): call for spelling, call in _MARKED.items()}

CONSTANTS = {"e": sp.E, "E": sp.E, "pi": sp.pi, "EulerGamma": sp.EulerGamma, "True": sp.true, "False": sp.false}
CONSTANTS |= dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity", "∞"), sp.oo)
CONSTANTS |= {"true": sp.true, "TRUE": sp.true, "FALSE": sp.false, "M_PI": sp.pi, "M_E": sp.E}

_ANGLES = [name for name in FUNCTIONS if re.fullmatch("(a|arc)?(sin|cos|tan|cot|sec|csc)h?", name)]
PREFIXES = {*_ANGLES, "exp", "ln", "log", "log2", "log10", "sqrt", "erf", "erfc", "sgn"}  # these need no brackets

_LIBRARIES = {"scipy": "special scipy sc sps spec ss", "math": "math", "sympy": "sympy sp sym mpmath mp"}
_LIBRARIES |= {"numpy": "numpy np jnp onp anp npy torch cupy cp da"}


def library_of(prefix: list[str]) -> str:
    """The library that a prefix such as sp.special stands for; empty if it is none that we know."""
    return next((library for library, aliases in _LIBRARIES.items() if set(prefix) & set(aliases.split())), "")


def library_function(library: str, name: str) -> Call | None:
    """What a name means in that library, or else alone, or else in NumPy or SciPy."""
    keys = (f"{library}.{name}", name, f"scipy.{name}", f"numpy.{name}")
    return next((FUNCTIONS[key] for key in keys if key in FUNCTIONS), None)


def _name_of(letter: str) -> str:
    words = unicodedata.name(letter).split()
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


GREEK = {letter: _name_of(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
GREEK |= {"µ": "mu", "ϕ": "phi", "ϑ": "theta", "ϵ": "epsilon"}
_SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
_PLAIN = str.maketrans(GREEK | _SUBSCRIPTS)

# These read as parameters unless they are called.
ALSO_PARAMETERS = {*GREEK.values(), *(spelling[:-1] for spelling in _MARKED if spelling.endswith("?"))}


def plain_name(name: str) -> str:
    """One spelling for each name: λ is lambda, and σ₁ is sigma1."""
    return name.strip().translate(_PLAIN)
