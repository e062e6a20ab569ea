"""Our own SymPy classes by name, such as `special.gammainc`. Stored formulas of format 1 look for them here too."""

from typing import Any

from autovariate.formula.functions import OWN_CLASSES
from autovariate.formula.functions.own import Special as Special


def __getattr__(name: str) -> Any:
    if name not in OWN_CLASSES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return OWN_CLASSES[name]
