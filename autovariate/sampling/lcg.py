"""A linear congruential generator, for working examples by hand."""

import numbers
from collections.abc import Iterator
from dataclasses import dataclass

from autovariate.errors import AutovariateError
from autovariate.storing import stored_as


@stored_as("_Congruential")
@dataclass(frozen=True)
class Congruential:
    a: int
    c: int
    m: int
    seed: int
    count: int | None

    def __iter__(self) -> Iterator[float]:
        state, given = self.seed, 0
        while given != self.count:
            state = (self.a * state + self.c) % self.m
            given += 1
            yield min(state / self.m, 1 - 2.0**-53)  # a huge modulus must not round up to 1


def lcg(a: int, c: int, m: int, seed: int, count: int | None = None) -> Congruential:
    """The numbers x/m, where x <- (a*x + c) mod m starts from `seed`: uniforms for `replay`.

    There are `count` of them, or no end without it. Each pass over the result starts again from the seed.

    >>> list(av.lcg(17, 43, 100, seed=27, count=3))
    [0.02, 0.77, 0.52]
    """
    for name, value in {"a": a, "c": c, "m": m, "seed": seed, "count": 0 if count is None else count}.items():
        if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < 0:
            raise AutovariateError(f"The generator's {name} must be a whole number, 0 or more, not {value!r}.")
    a, c, m, seed = map(int, (a, c, m, seed))
    if m < 2 or seed >= m:
        raise AutovariateError(f"The generator needs m >= 2 and a seed below m; got m = {m} and seed = {seed}.")
    if (a * seed + c) % m == seed:
        raise AutovariateError(f"This generator never leaves its seed, {seed}. Choose another seed, a or c.")
    return Congruential(a, c, m, seed, None if count is None else int(count))
