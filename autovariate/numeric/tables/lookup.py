"""Running a table on the compiled path or the NumPy one."""

from collections.abc import Callable
from types import ModuleType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.tables import pcg

NO_ROOM = np.empty(0, np.uint32)  # for a kernel that need only count what it misses


class Table(Protocol):
    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]: ...

    def fill(self, u: Array, out: Any) -> NDArray[np.intp]: ...

    def scalar(self) -> Callable[[float], Any]:
        """The twin of `fill` in plain Python, for one uniform below 1. It gives None for what it leaves to `fill`."""


def look_up(
    table: Table, u: Array, out: Any, kernels: ModuleType | None, state: Any = pcg.NO_STATE
) -> tuple[NDArray[np.intp], Array]:
    """Fill `out` from the table. Returns the places that it could not answer, and their uniforms."""
    if not kernels:
        missed = table.fill(u, out)
        return missed, u[missed]
    kernel, arguments = table.kernel(kernels)
    missed = np.empty(out.size, np.uint32)
    places = missed[: kernel(state, u, out, missed, *arguments)].astype(np.intp)
    return places, out.view(np.float64)[places]
