"""Running a table on the compiled path or the NumPy one."""

from types import ModuleType
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.numeric.tables import pcg


class Table(Protocol):
    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]: ...

    def fill(self, u: Array, out: Any) -> NDArray[np.intp]: ...


def look_up(
    table: Table, u: Array, out: Any, kernels: ModuleType | None, state: Any = pcg.NO_STATE
) -> tuple[NDArray[np.intp], Array]:
    """Fill `out` from the table. Returns the places that it could not answer, and their uniforms."""
    if not kernels:
        missed = table.fill(u, out)
        return missed, u[missed]
    kernel, arguments = table.kernel(kernels)
    missed, missed_u = np.empty(out.size, np.intp), np.empty(out.size)
    count = kernel(state, u, out, missed, missed_u, *arguments)
    return missed[:count], missed_u[:count]
