"""All that a Sampler asks of its law and of its algorithm, and that the adapters ask of a Sampler."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.law import Array
from autovariate.sampling.single import Single


class Probabilities(Protocol):
    @property
    def discrete(self) -> bool: ...

    @property
    def integer(self) -> bool: ...

    @property
    def support(self) -> tuple[Any, Any]: ...

    def read(self, name: str, points: Array) -> Array:
        """The Law's method of this name, at points of any shape."""

    def mean(self) -> Any: ...

    def variance(self) -> Any: ...

    def single(self, purpose: str) -> Single:
        """For what makes sense of one distribution only."""


class Draws(Protocol):
    shape: tuple[int, ...]  # of the parameters
    acceptance: float | None
    batch: int

    @property
    def dtype(self) -> type: ...

    def prepare(self) -> None: ...

    def fill(self, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
        """`out` is contiguous, and of any shape."""

    def invert(self, u: Array) -> NDArray[Any]:
        """One draw for each uniform, whatever the algorithm's own method."""

    def replay(self, uniforms: Array) -> NDArray[Any]: ...


class Quick(Protocol):
    """The `quick` of a Draws that has one: the same draws as `fill`, at the least cost a call."""

    def one(self, rng: np.random.Generator) -> Any: ...

    def few(self, n: int, rng: np.random.Generator) -> NDArray[Any]: ...


class Sampling(Protocol):
    @property
    def support(self) -> tuple[Any, Any]: ...

    def sample(self, size: Any = None, rng: Any = None) -> Any: ...
    def stream(self, rng: Any = None) -> Any: ...
    def ppf(self, u: Any) -> Any: ...
    def isf(self, q: Any) -> Any: ...
    def cdf(self, x: Any) -> Any: ...
    def sf(self, x: Any) -> Any: ...
    def pdf(self, x: Any) -> Any: ...
    def pmf(self, k: Any) -> Any: ...
    def mean(self) -> Any: ...
    def var(self) -> Any: ...
