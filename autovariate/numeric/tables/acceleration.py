"""Numba, loaded only once there is enough work to repay the half second that it takes."""

import os
import sys
from functools import cache
from types import ModuleType

_WORTHWHILE = 300_000  # draws; more than one write-up makes


def compiled(draws: int) -> ModuleType | None:
    """The kernels, or None if NumPy should do the work after so many draws. Both give the same numbers."""
    wanted = draws >= _WORTHWHILE or f"{__package__}.kernels" in sys.modules
    return _kernels() if wanted and not os.environ.get("AUTOVARIATE_NO_NUMBA") else None


@cache
def _kernels() -> ModuleType | None:
    try:
        import numba

        from autovariate.numeric.tables import kernels
    except (ImportError, OSError):  # missing, or its LLVM library will not load
        return None
    return None if numba.config.DISABLE_JIT else kernels
