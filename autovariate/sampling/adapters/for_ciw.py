"""A sampler as a distribution for the Ciw queueing simulator."""

from collections.abc import Callable
from typing import Any

import ciw

from autovariate.sampling.protocols import Sampling
from autovariate.storing import stored_as


@stored_as("_CiwDistribution")
class CiwDistribution(ciw.dists.Distribution):
    """Draws from `ciw.rng`, which `ciw.seed` replaces. No generator is copied when Ciw copies its distributions."""

    def __init__(self, sampler: Sampling) -> None:
        self._sampler = sampler
        self._source: object = None
        self._next: Callable[[], Any]

    def sample(self, t: float | None = None, ind: object = None) -> Any:
        if self._source is not ciw.rng:
            self._source, self._next = ciw.rng, self._sampler.stream(ciw.rng)
        return self._next()

    def __reduce__(self) -> tuple[Any, ...]:
        return CiwDistribution, (self._sampler,)

    def __deepcopy__(self, memo: object) -> "CiwDistribution":
        return CiwDistribution(self._sampler)

    @property
    def mean(self) -> float:
        return self._sampler.mean()

    @property
    def variance(self) -> float:
        return self._sampler.var()

    @property
    def median(self) -> float:
        return self._sampler.ppf(0.5)

    @property
    def lower_limit(self) -> float:
        return self._sampler.support[0]

    @property
    def upper_limit(self) -> float:
        return self._sampler.support[1]

    def __repr__(self) -> str:
        return repr(self._sampler)
