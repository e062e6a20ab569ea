"""The ways to turn uniforms into arrival times. Callers silence NumPy's warnings."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import ClassVar

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable, NotCertified, check_choice
from autovariate.methods.algorithm import Cells, Trial
from autovariate.methods.arrivals.intensity import Intensity, intensity_of
from autovariate.model.rates import Rate
from autovariate.numeric.law import Array
from autovariate.symbolic.symbols import Variate

_WORTH_THINNING = 0.1  # the least share of candidates that "auto" will see kept
_MOST_TRIALS = 5e8  # 4 GB of arrivals
_BLOCK = 2**14

rate_at, GREATEST = sp.Function("lambda"), Variate("lambda_max", positive=True)
KEPT = rate_at(Rate.var) / GREATEST  # the chance that a candidate is kept


@dataclass(frozen=True)
class Scheme(ABC):
    """A clock moves on by one exponential gap a trial, until it passes its limit."""

    intensity: Intensity
    name: ClassVar[str]
    uniforms: ClassVar[int]  # a trial

    @property
    @abstractmethod
    def clock(self) -> tuple[float, float, float]:
        """Its start, its limit and its rate."""

    @abstractmethod
    def arrivals(self, ticks: Array, rows: Array) -> Array:
        """From the clock's readings within its limit, and the uniforms of their trials."""

    @property
    def expected_trials(self) -> float:
        start, limit, rate = self.clock
        return (limit - start) * rate

    def advance(self, now: float, rows: Array) -> tuple[Array, float]:
        """The arrivals of these trials, and the clock after them: infinite once it has passed its limit."""
        _, limit, rate = self.clock
        ticks = np.cumsum(np.concatenate([[now], -np.log1p(-rows[:, 0]) / rate]))
        within = int(np.searchsorted(ticks[1:], limit, side="right"))
        return self.arrivals(ticks[1 : within + 1], rows[:within]), float(ticks[-1]) if within == len(rows) else np.inf

    def run(self, rng: np.random.Generator) -> Array:
        (now, limit, rate), parts = self.clock, [np.empty(0)]
        while now < np.inf and self.expected_trials:
            expected = (limit - now) * rate
            rows = rng.random((min(_BLOCK, int(expected + 4 * np.sqrt(expected)) + 4), self.uniforms))
            times, now = self.advance(now, rows)
            parts.append(times)
        return _in_order(np.concatenate(parts))

    def replay(self, uniforms: Array) -> Array:
        rows = uniforms[: uniforms.size - uniforms.size % self.uniforms].reshape(-1, self.uniforms)
        return _in_order(self.advance(self.clock[0], rows)[0]) if self.expected_trials else np.empty(0)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        """Rows for a worked table, until the numbers or the horizon run out."""
        now = self.clock[0]
        while self.expected_trials and len(row := list(islice(uniforms, self.uniforms))) == self.uniforms:
            with np.errstate(all="ignore"):
                times, later = self.advance(now, np.array([row], float))
                if later == np.inf:
                    yield Trial((("R", row[0]), ("Result", "past the horizon")), None)
                    return
                draw = float(times[0]) if times.size else None
                cells = (("R", row[0]), ("E", later - now), *self._cells(later, row, draw))
            yield Trial(cells, draw)
            now = later

    @abstractmethod
    def _cells(self, tick: float, row: list[float], draw: float | None) -> Cells: ...


class Thinning(Scheme):
    name, uniforms = "thinning", 2

    @property
    def clock(self) -> tuple[float, float, float]:
        return self.intensity.start, self.intensity.end, self.intensity.greatest

    def arrivals(self, ticks: Array, rows: Array) -> Array:
        chance = self.intensity.at(ticks) / self.intensity.greatest
        for t in ticks[chance > 1 + 1e-7]:
            raise NotCertified(
                f"At t = {t:.10g} the rate passes its greatest value, which could only be checked numerically. "
                "Use method='inversion'."
            )
        return ticks[(rows[:, 1] <= chance) & (chance > 0)]

    def _cells(self, tick: float, row: list[float], draw: float | None) -> Cells:
        chance = self.intensity.at(np.array([tick])).item() / self.intensity.greatest
        return ("t", tick), ("U", row[1]), (KEPT, chance), ("Result", "drop" if draw is None else "keep")


class Inverting(Scheme):
    name, uniforms = "inversion", 1

    @property
    def clock(self) -> tuple[float, float, float]:
        return 0.0, self.intensity.total, 1.0

    def arrivals(self, ticks: Array, rows: Array) -> Array:
        return self.intensity.time_of(ticks)

    def _cells(self, tick: float, row: list[float], draw: float | None) -> Cells:
        return ("S", tick), ("t", draw or 0.0)


@dataclass(frozen=True)
class Gaps(Scheme):
    """A constant rate, whose clock is the time itself."""

    name, uniforms = "gaps", 1

    def __post_init__(self) -> None:
        if not self.intensity.constant:
            raise NotApplicable("Exponential gaps need a constant rate. Use thinning or inversion.")

    @cached_property
    def clock(self) -> tuple[float, float, float]:
        start, end = self.intensity.start, self.intensity.end
        return start, end, self.intensity.at(np.array([(start + end) / 2])).item()

    def arrivals(self, ticks: Array, rows: Array) -> Array:
        return ticks

    def _cells(self, tick: float, row: list[float], draw: float | None) -> Cells:
        return (("t", tick),)


def _in_order(times: Array) -> Array:
    """Where two cells of a table meet, rounding may swap a pair of very close times."""
    return np.maximum.accumulate(times, out=times)


def scheme_for(rate: Rate, method: str) -> Scheme:
    schemes: dict[str, Callable[[Intensity], Scheme]] = {"auto": _chosen, "thinning": Thinning, "inversion": Inverting}
    schemes["gaps"] = Gaps
    check_choice(method, "method", schemes)
    scheme = schemes[method](intensity_of(rate))
    if not scheme.expected_trials <= _MOST_TRIALS:
        raise AutovariateError(
            f"One run would take {scheme.expected_trials:.3g} trials by {scheme.name}, and the most is "
            f"{_MOST_TRIALS:.0e}. Shorten the horizon."
        )
    return scheme


def _chosen(intensity: Intensity) -> Scheme:
    if intensity.constant:
        return Gaps(intensity)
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
