"""Which function a name stands for, whatever program or page it came from."""

import re
from typing import Any

from autovariate.formula.building import Unbuildable
from autovariate.formula.dialects import laws, tables
from autovariate.formula.vocabulary import FUNCTIONS, Call, call_of, library_function, library_of

SUBSCRIPTED = tables.SUBSCRIPTED
MATHEMATICA_LAWS = laws.MATHEMATICA
BOUND = laws.spelled(
    {
        "Sum NSum summation symsum": "Sum",
        "Product symprod": "Product",
        "Integral Integrate NIntegrate integrate": "Integral",
    }
)
# Calls whose arguments are not just formulas, by the method of `Calls` that reads them.
FORMS = laws.spelled(
    {
        "where ifelse if_else If IF": "if",
        "Which IFS": "which",
        "select": "select",
        "Piecewise piecewise": "Piecewise",
        "indicator Boole": "indicator",
        " ".join(BOUND): "bound",
        "hyper hypergeom HypergeometricPFQ " + " ".join(f"{p}F{q}" for p in range(5) for q in range(5)): "hyper",
        "meijerg MeijerG": "meijerg",
        "PDF CDF SurvivalFunction": "of_law",
    }
)
_ANYWHERE = tables.PAPER | tables.PYTHON | tables.R | tables.MATLAB | tables.MATHEMATICA | tables.EXCEL
_COUNTED = {key.partition("/")[0] for key in _ANYWHERE if "/" in key}
_LOWER_CASE = {name.lower(): name for name in sorted(FUNCTIONS) if len(name) > 1}


def dialect_of(text: str) -> str:
    if re.search(r"\\(?!\[[A-Za-z]+\]|\n)|_\{|\$.*\$", text, re.DOTALL) and not text.lstrip().startswith("="):
        return "latex"
    return "excel" if text.lstrip().startswith("=") else "mathematica" if re.search(r"[A-Z][a-z]+\[", text) else ""


def _entry(table: dict[str, Any], name: str, count: int | None) -> Call | None:
    found = table.get(f"{name}/{count}") or table.get(name)
    return library_function("", found) if isinstance(found, str) else found and call_of(found)


def function_named(name: str, dialect: str, count: int | None) -> Call | None:
    *prefix, last = re.split(r"\.|::", name)
    library = library_of(prefix)
    if dialect == "excel" and (found := _entry(tables.EXCEL, name.upper(), count)):
        return found
    if "TMath" in prefix and (found := _entry(tables.ROOT, last, count)):
        return found
    if prefix and (found := _entry(_ANYWHERE, name, count) or _entry(tables.PYTHON, f"{prefix[-1]}.{last}", count)):
        return found
    if prefix and not library and library_function("numpy", last) != library_function("", last) and last == "sinc":
        raise Unbuildable(f"Libraries differ on {last}. Write np.{last} or sympy.{last}.")
    own = library_function(library, last)
    if own and (library or own[1] <= (count or own[1]) <= own[2]):
        return own
    capitals = _LOWER_CASE.get(last.lower()) if last[0].isupper() and len(last) > 2 else None
    return _entry(_ANYWHERE, last, count) or own or (FUNCTIONS[capitals] if capitals else None)


def is_function(name: str, dialect: str, arguments: int | None = None) -> bool:
    """Whether a call of this name can be read; with `arguments`, whether it takes that many."""
    last = re.split(r"\.|::", name)[-1]
    if last in FORMS or last in MATHEMATICA_LAWS or (last != name and arguments is None):
        return True
    if arguments is None:
        return last in _COUNTED or function_named(name, dialect, None) is not None
    found = last == name and function_named(name, dialect, arguments)
    return bool(found and found[1] <= arguments <= found[2])


def subscripted(name: str) -> Call | None:
    return _entry(SUBSCRIPTED, name, None)


def is_dotted_name(name: str) -> bool:
    return name in _ANYWHERE or name.upper() in tables.EXCEL


def takes_conditions(name: str) -> bool:
    return name.rpartition(".")[2].lower() in ("and", "or", "not")


def builds_safely(build: Any) -> bool:
    """The builders of these tables keep to the limits themselves, and take keywords."""
    return (
        getattr(build, "__module__", "") == tables.__name__
        or isinstance(getattr(build, "__self__", 0), laws.Law)
        or build in SUBSCRIPTED.values()
    )
