"""From a distribution's formula to a fast sampler, with the derivation written up."""

from importlib import import_module as _import_module
from typing import Any as _Any

# Names load on first use, so that `--help` and the SymPy worker start quickly.
_HOMES = {
    "AutovariateError": "errors",
    "Distribution": "model.distribution",
    "load": "model.files",
    **dict.fromkeys(("mixture", "convolve", "order_statistic", "transform"), "model.combinators"),
    **dict.fromkeys(("table", "empirical", "histogram"), "model.data"),
    "truncate": "model.truncation",
    "arrivals": "sampling.arrivals",
    "lcg": "model.lcg",
    "writeup": "writeup",
    "R": "symbolic.symbols",
    "Derivation": "methods.derivation",
    "derive": "methods.ladder",
    "Sampler": "sampling.sampler",
    "sampler": "sampling.binding",
    "export": "sampling.export",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'autovariate' has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f"autovariate.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
