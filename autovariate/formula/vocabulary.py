"""The function names, constants and Greek letters that a formula may use."""

import inspect
import unicodedata
from collections.abc import Callable, Iterator

import sympy as sp

from autovariate.formula.functions import RECORDS

Call = tuple[Callable[..., sp.Basic], int, int]  # a builder, and its fewest and most arguments


def _calls() -> Iterator[tuple[str, Call]]:
    for name, record in RECORDS.items():
        fewest, most = record.arity if isinstance(record.arity, tuple) else (record.arity, record.arity)
        if spellings := name if record.spelled is None else record.spelled:
            yield spellings, (record.build or record.sympy, fewest, most)
        for spellings, build in record.variants.items():
            slots = inspect.signature(build).parameters.values()
            yield spellings, (build, sum(slot.default is slot.empty for slot in slots), len(slots))


_MARKED = {spelling: call for spellings, call in _calls() for spelling in spellings.split()}
FUNCTIONS = {spelling.rstrip("?"): call for spelling, call in _MARKED.items()}

CONSTANTS = {"e": sp.E, "E": sp.E, "pi": sp.pi, "EulerGamma": sp.EulerGamma, "True": sp.true, "False": sp.false}
CONSTANTS |= dict.fromkeys(("oo", "inf", "Inf", "infinity", "Infinity", "∞"), sp.oo)
CONSTANTS |= dict.fromkeys(("otherwise", "true"), sp.true)


def _spelled(letter: str) -> str:
    words = unicodedata.name(letter).split()
    name = words[-1].lower().replace("lamda", "lambda")
    return name.capitalize() if "CAPITAL" in words else name


GREEK = {letter: _spelled(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
GREEK |= {"µ": "mu", "ϕ": "phi", "ϑ": "theta", "ϵ": "epsilon"}
_SUBSCRIPTS = dict(zip("₀₁₂₃₄₅₆₇₈₉", "0123456789", strict=True))
_PLAIN = str.maketrans(GREEK | _SUBSCRIPTS)

# These read as parameters unless they are called.
ALSO_PARAMETERS = {*GREEK.values(), *(spelling[:-1] for spelling in _MARKED if spelling.endswith("?"))}


def plain_name(name: str) -> str:
    """One spelling for each name: λ is lambda, and σ₁ is sigma1."""
    return name.strip().translate(_PLAIN)
