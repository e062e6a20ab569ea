"""The arrival process that users hold."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from autovariate.errors import AutovariateError, NotApplicable, NotCertified, suggestion
from autovariate.methods.arrivals.intensity import Intensity, intensity_of
from autovariate.methods.arrivals.schemes import Inverting, Scheme, Thinning
from autovariate.methods.derivation import Derivation
from autovariate.model.rates import Rate, read_rate
from autovariate.numeric.law import Array
from autovariate.sampling import sources
from autovariate.sampling.sampler import probabilities

_SCHEMES: dict[str, type[Scheme]] = {"thinning": Thinning, "inversion": Inverting}
_WORTH_THINNING = 0.1  # the least share of candidates that "auto" will see kept
_MOST_TRIALS = 5e8  # 4 GB of arrivals
_MOST_REPLAYED = 1_000_000
_BLOCK = 2**14


class Arrivals:
    """A Poisson process. Made by `arrivals`. It holds no generator, pickles, and is safe across threads."""

    def __init__(self, rate: Rate, scheme: Scheme) -> None:
        self._rate, self._scheme = rate, scheme

    @cached_property
    def derivation(self) -> Derivation:
        """The working, for `writeup`."""
        from autovariate.methods.arrivals.working import arrival_steps

        with np.errstate(all="ignore"):
            return Derivation(self._rate, self._scheme.name, arrival_steps(self._rate, self._scheme))

    def sample(self, rng: Any = None) -> Array:
        """The arrival times of one run, in order. `rng` is a seed, a SeedSequence or a NumPy generator."""
        generator, scheme = sources.generator(rng), self._scheme
        (now, limit, rate), parts = scheme.clock, [np.empty(0)]
        while now < np.inf and scheme.expected_trials:
            expected = (limit - now) * rate
            rows = generator.random((min(_BLOCK, int(expected + 4 * np.sqrt(expected)) + 4), scheme.uniforms))
            with np.errstate(all="ignore"):
                times, now = scheme.advance(now, rows)
            parts.append(times)
        return _in_order(np.concatenate(parts))

    def replay(self, uniforms: Iterable[float]) -> Array:
        """The times that the textbook algorithm gives on these numbers, until they or the horizon run out."""
        listed = isinstance(uniforms, Iterable) and not isinstance(uniforms, str)
        given, scheme = (
            probabilities(list(islice(uniforms, _MOST_REPLAYED + 1)) if listed else [], "A uniform"),
            self._scheme,
        )
        if not listed or given.ndim != 1 or given.size > _MOST_REPLAYED:
            raise AutovariateError(f"replay takes a flat list of at most {_MOST_REPLAYED:,} uniforms.")
        if not scheme.expected_trials:
            return np.empty(0)
        rows = given[: given.size - given.size % scheme.uniforms].reshape(-1, scheme.uniforms)
        with np.errstate(all="ignore"):
            return _in_order(scheme.advance(scheme.clock[0], rows)[0])

    def __repr__(self) -> str:
        intensity = self._scheme.intensity
        return f"<Arrivals from {intensity.start:g} to {intensity.end:g}, by {self._scheme.name}>"


def _in_order(times: Array) -> Array:
    """Where two cells of a table meet, rounding may swap a pair of very close times."""
    return np.maximum.accumulate(times, out=times)


def arrivals(rate: Any, horizon: Any = None, params: Mapping[Any, Any] | None = None, method: str = "auto") -> Arrivals:
    """A Poisson process from time 0 to `horizon`.

    `rate` is a formula in t, or a table of periods: rows of (start, end, rate), or of (start, rate). `method` is
    "thinning" or "inversion"; "auto" thins unless the rate has no bound or thinning would keep under a tenth.
    """
    if not isinstance(method, str) or method not in ("auto", *_SCHEMES):
        known = ", ".join(_SCHEMES)
        raise AutovariateError(
            f"There is no method {method!r} (known: auto, {known}).{suggestion(str(method), _SCHEMES)}"
        )
    model = read_rate(rate, horizon, params)
    with np.errstate(all="ignore"):
        intensity = intensity_of(model)
        scheme = _chosen(intensity) if method == "auto" else _SCHEMES[method](intensity)
        if not scheme.expected_trials <= _MOST_TRIALS:
            raise AutovariateError(
                f"One run would take {scheme.expected_trials:.3g} trials by {scheme.name}, and the most is "
                f"{_MOST_TRIALS:.0e}. Shorten the horizon."
            )
    return Arrivals(model, scheme)


def _chosen(intensity: Intensity) -> Scheme:
    try:
        if intensity.rough_mean >= _WORTH_THINNING * intensity.greatest:
            return Thinning(intensity)
    except NotApplicable:
        return Inverting(intensity)
    try:
        intensity.total  # noqa: B018
    except NotCertified:
        return Thinning(intensity)
    return Inverting(intensity)
