"""The textbook algorithms that work straight from uniform numbers."""

import math
from collections.abc import Iterator
from itertools import islice
from types import ModuleType
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Trial
from autovariate.methods.parts.routine import Routine, columns, inside, listed
from autovariate.numeric.law import Array
from autovariate.numeric.tables import pcg
from autovariate.symbolic.steps import Text

Generator = np.random.Generator


class _QuickUniforms:
    """The generator's own numbers, from the compiled loop where that applies."""

    def __init__(self, rng: Generator, kernels: ModuleType | None) -> None:
        self.rng, self.kernels = rng, kernels

    def random(self, shape: int | tuple[int, ...]) -> Array:
        size = math.prod(shape) if isinstance(shape, tuple) else shape
        return pcg.random(self.rng, size, self.kernels).reshape(shape)


class Classic(Routine):
    """`lines` is the recipe; a building block of another algorithm needs none. `numbers` go to the kernel."""

    def __init__(self, lines: tuple[Text, ...] = (), **numbers: float) -> None:
        self.lines, self.numbers = lines, numbers

    def arguments(self) -> dict[str, Any]:
        return self.numbers

    def recipe(self) -> tuple[Text, ...]:
        return self.lines

    def fill(self, out: NDArray[Any], rng: Generator) -> None:
        super().fill(out, cast(Generator, _QuickUniforms(rng, self.kernels(int(out.size * self.uniforms_per_draw)))))


class Uniform(Classic):
    @staticmethod
    def kernel(n: int, rng: Generator) -> Array:
        return np.maximum(rng.random(n), 2.0**-54)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        return (Trial((("R", u),), inside(u)) for u in uniforms)


class Erlang(Classic):
    """Takes `k`, `rate` and `shift`."""

    @property
    def uniforms_per_draw(self) -> float:  # type: ignore[override]
        return self.numbers["k"]

    @staticmethod
    def kernel(n: int, rng: Generator, k: int, rate: float, shift: float) -> Array:
        total = np.zeros(n)
        for done in range(0, k, 16):  # sixteen factors cannot underflow
            total -= np.log(np.maximum(rng.random((min(16, k - done), n)), 2.0**-54).prod(axis=0))
        return shift + total / rate

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        k = int(self.numbers["k"])
        while len(factors := list(islice(uniforms, k))) == k:
            x = self.numbers["shift"] - math.fsum(math.log(inside(u)) for u in factors) / self.numbers["rate"]
            yield Trial((*columns("R", factors), ("X", x)), x)


class BoxMuller(Classic):
    """Standard normals, two from each pair of uniforms."""

    @staticmethod
    def kernel(n: int, rng: Generator) -> Array:
        first, second = np.maximum(rng.random(((n + 1) // 2, 2)), 2.0**-54).T
        radius, angle = np.sqrt(-2 * np.log(first)), 2 * np.pi * second
        return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]).ravel()[:n]

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        while len(pair := list(islice(uniforms, 2))) == 2:
            radius = math.sqrt(-2 * math.log(inside(pair[0])))
            for wave in (math.cos, math.sin):
                z = radius * wave(2 * math.pi * inside(pair[1]))
                yield Trial((*columns("R", pair), ("Z", z)), z)


class Successes(Classic):
    """Takes `count`, `p` and `shift`: the number of Bernoulli trials that succeed."""

    dtype = np.int64

    @property
    def uniforms_per_draw(self) -> float:  # type: ignore[override]
        return self.numbers["count"]

    @staticmethod
    def kernel(n: int, rng: Generator, count: int, p: float, shift: int) -> NDArray[np.int64]:
        total = np.full(n, shift)
        for done in range(0, count, 16):
            total += (rng.random((min(16, count - done), n)) <= p).sum(axis=0)
        return total

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        count = int(self.numbers["count"])
        while len(tried := list(islice(uniforms, count))) == count:
            x = self.numbers["shift"] + sum(u <= self.numbers["p"] for u in tried)
            yield Trial((*columns("R", tried), ("X", x)), x)


class Waits(Successes):
    """Takes `count`, `p` and `shift`: the trials needed for that many successes, as a sum of geometrics."""

    @staticmethod
    def kernel(n: int, rng: Generator, count: int, p: float, shift: int) -> NDArray[np.int64]:
        total = np.full(n, float(shift))
        for _ in range(count):
            total += np.maximum(np.ceil(np.log1p(-rng.random(n)) / np.log1p(-p)), 1)
        if not total.max() < 2.0**63:
            raise AutovariateError("A count does not fit in a 64-bit integer.")
        return total.astype(np.int64)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        count, p = int(self.numbers["count"]), self.numbers["p"]
        while len(tried := list(islice(uniforms, count))) == count:
            # The factor keeps a tie, such as R = p, on its own side of the ceiling.
            waits: list[float] = [math.ceil(math.log1p(-inside(u)) / math.log1p(-p) * (1 - 1e-15)) for u in tried]
            x = self.numbers["shift"] + sum(waits)
            yield Trial((*columns("R", tried), *columns("Y", waits), ("X", x)), x)


class PoissonProduct(Classic):
    """Takes `mean` and `shift`. The product is kept as a logarithm, since exp(-mean) underflows past 745."""

    dtype = np.int64

    @property
    def uniforms_per_draw(self) -> float:  # type: ignore[override]
        return self.numbers["mean"] + 1

    @staticmethod
    def kernel(n: int, rng: Generator, mean: float, shift: int) -> NDArray[np.int64]:
        count, active, log_product = np.empty(n, np.int64), np.arange(n), np.zeros(n)
        while active.size:
            log_product += np.log(rng.random(active.size))
            going = log_product >= -mean
            count[active[~going]] = shift
            active, log_product, shift = active[going], log_product[going], shift + 1
        return count

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        factors: list[float] = []
        log_product = 0.0
        for u in uniforms:
            factors.append(u)
            log_product += math.log(u) if u else -math.inf
            if log_product < -self.numbers["mean"]:
                x = self.numbers["shift"] + len(factors) - 1
                yield Trial((("Each R", listed(factors)), ("Product", math.exp(log_product)), ("X", x)), x)
                factors, log_product = [], 0.0
