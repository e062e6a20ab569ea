"""Numba, loaded only once there is enough work to repay the half second that it takes."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType

BLOCK = 2**13  # draws at a time: the uniforms and the hot part of a table stay in cache
_WORTHWHILE = 300_000  # draws so far in this process; more than one write-up makes
_CALL = 20  # so that very many small calls count too
_drawn = 0


@cache
def _load(name: str) -> ModuleType | None:
    try:
        return import_module(f"autovariate.numeric.{name}")
    except ImportError:
        return None


def compiled(draws: int, name: str = "kernels") -> ModuleType | None:
    """The module of kernels, or None if NumPy should do this work. Both give the same numbers."""
    global _drawn
    _drawn += draws + _CALL
    if _drawn < _WORTHWHILE or os.environ.get("AUTOVARIATE_NO_NUMBA"):
        return None
    return _load(name)
