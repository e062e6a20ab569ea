"""Lending a PCG64 generator's state to a kernel, which makes the same uniforms several times as fast."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.tables.sizes import FEW

NO_STATE = np.empty(0, np.uint64)


def can_lend(rng: np.random.Generator, draws: int, kernels: ModuleType | None) -> bool:
    """A subclass may override `random`, so only NumPy's own classes qualify."""
    plain = draws >= FEW and type(rng) is np.random.Generator and type(rng.bit_generator) is np.random.PCG64
    return plain and kernels is not None and _matches_numpy(kernels)


@contextmanager
def lent(rng: np.random.Generator) -> Iterator[NDArray[np.uint64]]:
    """The state and increment as four words. The generator takes up wherever they are left."""
    with rng.bit_generator.lock:
        saved: Any = rng.bit_generator.state
        words = np.array([*divmod(saved["state"]["state"], 2**64), *divmod(saved["state"]["inc"], 2**64)], np.uint64)
        yield words
        saved["state"]["state"] = int(words[0]) << 64 | int(words[1])
        rng.bit_generator.state = saved


def random(rng: np.random.Generator, n: int, kernels: ModuleType | None) -> NDArray[np.float64]:
    """`rng.random(n)`, sooner."""
    if kernels is None or not can_lend(rng, n, kernels):
        return rng.random(n)
    u = np.empty(n)
    with lent(rng) as state:
        kernels.uniforms(state, u)
    return u


@cache
def _matches_numpy(kernels: ModuleType) -> bool:
    """Checked once, in case a later NumPy makes its doubles in another way."""
    rng, ours = np.random.default_rng(0), np.empty(600)
    with lent(rng) as state:
        kernels.uniforms(state, ours)
    return np.array_equal(np.append(ours, rng.random()), np.random.default_rng(0).random(601))
