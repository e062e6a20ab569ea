"""Which function a name stands for, whatever program or page it came from."""

import re
from typing import Any

from autovariate.formula.building import Unbuildable
from autovariate.formula.dialects import laws, tables
from autovariate.formula.functions import RECORDS
from autovariate.formula.vocabulary import FUNCTIONS, Call, call_of, library_function, library_of, plain_name, spelled

FORMS = spelled(  # calls whose arguments are not just formulas, by the method of `Forms` that reads them
    {
        "where ifelse if_else If IF": "if",
        "Which IFS": "which",
        "select": "select",
        "Piecewise piecewise": "piecewise",
        "Sum NSum summation symsum": "sum",
        "Product symprod": "product",
        "Integral Integrate NIntegrate integrate": "integral",
        "hyper hypergeom HypergeometricPFQ " + " ".join(f"{p}F{q}" for p in range(5) for q in range(5)): "hyper",
        "meijerg MeijerG": "meijerg",
        "PDF CDF SurvivalFunction": "of_law",
    }
)
_ANYWHERE = tables.PAPER | tables.PYTHON | tables.R | tables.MATLAB | tables.MATHEMATICA | tables.EXCEL | tables.FITS
_COUNTED = {key.partition("/")[0] for key in _ANYWHERE if "/" in key}
_LOWER_CASE = {name.lower(): name for name in sorted(FUNCTIONS) if len(name) > 1}
_WRITTEN = [(record, written) for record in RECORDS.values() if (written := record.written)]  # as write-ups set them


def dialect_of(text: str) -> str:
    if text.lstrip().startswith("="):
        return "excel"
    if re.match(r"\s*(\w+\s*<-\s*)?\\\([\w, =.]+\)", text) and "\\)" not in text:  # R's short function
        return ""
    if re.search(r"\\(?!\[[A-Za-z]+\]|\n)|_[{+]", text) or text.count("$") > 1:
        return "latex"
    if re.search(r"[A-Za-z)]\s?\.[*/^]|@\(", text):
        return "matlab"
    return "mathematica" if re.search(r"[A-Z][a-z]+\[", text) else ""


def _last(name: str) -> str:
    return re.split(r"\.|::", name)[-1]


def _entry(table: dict[str, Any], name: str, count: int | None) -> Call | None:
    found = table.get(f"{name}/{count}") or table.get(name)
    return library_function("", found) if isinstance(found, str) else found and call_of(found)


def _takes(function: Call | None, count: int | None) -> bool:
    return function is not None and (count is None or function[1] <= count <= function[2])


def _records_written(name: str, count: int, inverse: bool, label: str, indexed: bool) -> Call | None:
    found: dict[str, Call] = {}
    for record, written in _WRITTEN:
        fewest, most = record.arity if isinstance(record.arity, tuple) else (record.arity, record.arity)
        looks = (plain_name(written.name), written.inverse, written.subscript)
        if looks != (name, inverse, label) or not fewest <= count + indexed <= most:
            continue
        if indexed and written.index is not None:
            found[record.name] = tables.with_order_at(record.name, written.index), fewest, most
        elif not indexed and (written.index is None or written.index >= count):
            found[record.name] = record.sympy, fewest, most
    if indexed and len(found) > 1:
        raise Unbuildable(f"This is ambiguous: for {name} with an order, write {' or '.join(found)}.")
    return next(iter(found.values()), None)


def as_written(name: str, count: int, inverse: bool = False, label: str = "") -> Call | None:
    """The function that is printed so, such as sin⁻¹ or P_c."""
    if inverse and not label and (found := _entry(tables.INVERSES, name, count) or FUNCTIONS.get(f"a{name}")):
        return found
    return _records_written(name, count, inverse, label, indexed=False)


def subscripted(name: str, count: int) -> Call | None:
    """The function that has an order below this name and `count` arguments after it. It takes the order first."""
    return _entry(tables.SUBSCRIPTED, name, count) or _records_written(name, count, False, "", indexed=True)


def takes_subscript(name: str, count: int) -> bool:
    try:
        return bool(subscripted(name, count) or as_written(name, count, label="c"))
    except Unbuildable:  # it is refused where it is read, if it is no declared name
        return True


def function_named(name: str, dialect: str, count: int | None) -> Call | None:
    """First in the library or program that the text shows, then our own names, then those of any program."""
    *prefix, last = re.split(r"\.|::", name)
    library = library_of(prefix)
    if prefix and not library and last == "sinc":
        raise Unbuildable("Libraries differ on sinc. Write np.sinc for sin(pi x)/(pi x), or sinc for sin(x)/x.")
    nearest = (
        (dialect == "excel" and _entry(tables.EXCEL, name.upper(), count))
        or (dialect == "upright" and len(name) == 1 and as_written(name, count or 1))
        or (dialect == "matlab" and _entry(tables.MATLAB_ONLY, name, count))
        or ("TMath" in prefix and _entry(tables.ROOT, last, count))
        or (bool(prefix) and (_entry(_ANYWHERE, name, count) or _entry(tables.PYTHON, f"{prefix[-1]}.{last}", count)))
    )
    own = library_function(library, last)
    if nearest or (own and (library or _takes(own, count))):
        return nearest or own
    capitalised = _LOWER_CASE.get(last.lower()) if last[0].isupper() and (len(last) > 2 or last == "LN") else None
    found = _entry(_ANYWHERE, last, count) or (FUNCTIONS[capitalised] if capitalised else own)
    return found if _takes(found, count) or not count else as_written(last, count) or found


def is_function(name: str, dialect: str, count: int | None = None) -> bool:
    """Whether a call of this name can be read, with `count` arguments if that is given.

    A lone letter with one argument, such as H(x) or ω(x), is a function only where the dialect is "upright".
    """
    last = _last(name)
    if form_of(name, dialect) or last in (*laws.MATHEMATICA, "Boole") or last != name:
        return True
    if count is None:
        is_written = any(plain_name(written.name) == name for _, written in _WRITTEN)
        return is_written or last in _COUNTED or function_named(name, dialect, None) is not None
    if count == 1 and dialect != "upright":
        is_step = name.lower() == "theta"  # which only its place can show
        return not is_step and (_takes(FUNCTIONS.get(name), 1) or _takes(_entry(tables.PAPER, name, 1), 1))
    return _takes(function_named(name, dialect, count), count)


def form_of(name: str, dialect: str) -> str | None:
    return FORMS.get(_last(name).upper() if dialect == "excel" else _last(name))


def is_dotted_name(name: str) -> bool:
    return name in _ANYWHERE or name.upper() in tables.EXCEL


def keeps_to_limits(build: Any) -> bool:
    """The builders of these tables check their own calls, and take keywords."""
    return getattr(build, "__module__", "") == tables.__name__
