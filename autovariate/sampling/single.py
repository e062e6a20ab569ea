"""One distribution: its law and its algorithm, as a Sampler asks for them."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.laws.moments import Moments
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.inversion.algorithm import Inversion, as_inversion, with_quantiles
from autovariate.model.base import Model
from autovariate.numeric.law import Array, Law
from autovariate.sampling.threads import fill_in_threads


class Single:
    shape: tuple[int, ...] = ()

    def __init__(self, model: Model, law: Law | None, algorithm: Algorithm) -> None:
        self._law, self.algorithm, self.moments = law, algorithm, Moments(model, law)
        self.quick = algorithm
        self.dtype, self.acceptance, self.batch = algorithm.dtype, algorithm.acceptance, algorithm.batch

    @property
    def law(self) -> Law:
        return with_quantiles(self._law)

    @property
    def discrete(self) -> bool:
        return self.law.discrete

    @property
    def integer(self) -> bool:
        return self.law.integer

    @property
    def support(self) -> tuple[float, float]:
        return self.law.support

    def read(self, name: str, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return getattr(self.law, name)(points.ravel()).reshape(points.shape) if points.size else points

    def mean(self) -> float:
        return self.moments.mean()

    def variance(self) -> float:
        return self.moments.variance()

    def single(self, purpose: str) -> "Single":
        return self

    def prepare(self) -> None:
        self.algorithm.prepare()

    def fill(self, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
        if workers > 1 and self.algorithm.inverts:
            fill_in_threads(self.algorithm, out.reshape(-1), rng, workers)
        else:
            self.algorithm.fill(out.reshape(-1), rng)

    @cached_property
    def inversion(self) -> Inversion:
        return as_inversion(self.algorithm, self._law)

    def invert(self, u: Array) -> NDArray[Any]:
        return self.inversion.invert(u.ravel()).reshape(u.shape)

    def replay(self, uniforms: Array) -> NDArray[Any]:
        return self.algorithm.replay(uniforms)
