"""The arrival process that users hold."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from autovariate.api.derivation import Derivation, derivation_of
from autovariate.api.pickling import Rebuilt
from autovariate.methods.arrivals.schemes import scheme_for
from autovariate.methods.arrivals.working import derive_arrivals
from autovariate.model.rates import Rate, read_rate
from autovariate.numeric.law import Array
from autovariate.sampling import sources
from autovariate.sampling.routing import Order
from autovariate.storing import stored_as


@stored_as("_Arrivals")
class Arrivals(Rebuilt):
    """A Poisson process. Made by `arrivals`. It holds no generator, pickles, and is safe across threads."""

    def __init__(self, rate: Rate, method: str) -> None:
        with np.errstate(all="ignore"):
            self._rate, self._scheme = rate, scheme_for(rate, method)

    @cached_property
    def derivation(self) -> Derivation:
        """The working, for `writeup`."""
        return derivation_of(Order(self._rate, answer=derive_arrivals(self._rate, self._scheme)))

    def sample(self, rng: Any = None) -> Array:
        """The arrival times of one run, in order. `rng` is a seed, a SeedSequence or a NumPy generator."""
        with np.errstate(all="ignore"):
            return self._scheme.run(sources.generator(rng))

    def replay(self, uniforms: Iterable[float]) -> Array:
        """The times that the textbook algorithm gives on these numbers, until they or the horizon run out."""
        with np.errstate(all="ignore"):
            return self._scheme.replay(sources.listed_uniforms(uniforms))

    def _given(self) -> dict[str, Any]:
        return {"rate": self._rate, "method": self._scheme.name}

    @classmethod
    def _from_given(cls, **given: Any) -> "Arrivals":
        return cls(**given)

    def __repr__(self) -> str:
        intensity = self._scheme.intensity
        return f"<Arrivals from {intensity.start:g} to {intensity.end:g}, by {self._scheme.name}>"


def arrivals(rate: Any, horizon: Any = None, params: Mapping[Any, Any] | None = None, method: str = "auto") -> Arrivals:
    """A Poisson process from time 0 to `horizon`.

    `rate` is a formula in t, or a table of periods: rows of (start, end, rate), or of (start, rate). `method` is
    "gaps", "thinning" or "inversion". "auto" adds exponential gaps at a constant rate, and otherwise thins, unless the
    rate has no bound or thinning would keep under a tenth.

    >>> times = av.arrivals("5 + sin(t)", horizon=24).sample(rng=1)
    """
    return Arrivals(read_rate(rate, horizon, params), method)
