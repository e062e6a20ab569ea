"""The simple proposals, and the search for their best parameters. Callers silence NumPy's warnings."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from autovariate.numeric.envelope.cells import Domain
from autovariate.numeric.law import Array

_ZOOMS = 7
_GRID = np.linspace(-1, 1, 9)


@dataclass(frozen=True)
class Shape:
    """A standard density in z, with at most one exponent k."""

    log: Callable[[Any, Any], Any]
    quantile: Callable[[Array, float], Array]
    span: tuple[float, float]


_LINE, _HALF_LINE = (-np.inf, np.inf), (0.0, np.inf)
SHAPES = {
    "box": Shape(lambda z, k: 0 * z, lambda u, k: u, (0.0, 1.0)),
    "power": Shape(lambda z, k: np.log(k) + special.xlogy(k - 1, z), lambda u, k: u ** (1 / k), (0.0, 1.0)),
    "exponential": Shape(lambda z, k: -z, lambda u, k: -np.log(1 - u), _HALF_LINE),
    "Pareto": Shape(lambda z, k: np.log(k) - (k + 1) * np.log1p(z), lambda u, k: (1 - u) ** (-1 / k) - 1, _HALF_LINE),
    "Laplace": Shape(
        lambda z, k: -np.abs(z) - np.log(2), lambda u, k: np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5), _LINE
    ),
    "Cauchy": Shape(
        lambda z, k: -2 * np.log(np.hypot(1, z)) - np.log(np.pi), lambda u, k: np.tan(np.pi * (u - 0.5)), _LINE
    ),
    "half-Cauchy": Shape(
        lambda z, k: -2 * np.log(np.hypot(1, z)) - np.log(np.pi / 2), lambda u, k: np.tan(np.pi / 2 * u), _HALF_LINE
    ),
    "normal": Shape(lambda z, k: -z * z / 2 - np.log(2 * np.pi) / 2, lambda u, k: special.ndtri(u), _LINE),
    "half-normal": Shape(
        lambda z, k: -z * z / 2 - np.log(np.pi / 2) / 2, lambda u, k: -special.ndtri((1 - u) / 2), _HALF_LINE
    ),
}


@dataclass(frozen=True)
class Simple:
    """The law of origin + scale*z. A negative scale turns the shape round."""

    shape: str
    origin: float
    scale: float
    exponent: float = 1.0

    def quantile(self, u: Array) -> Array:
        return self.origin + self.scale * SHAPES[self.shape].quantile(u, self.exponent)

    def pdf(self, x: Array) -> Array:
        shape, z = SHAPES[self.shape], (x - self.origin) / self.scale
        inside = (z >= shape.span[0]) & (z <= shape.span[1]) & np.isfinite(z)
        return np.where(inside, np.exp(shape.log(z, self.exponent)) / abs(self.scale), 0.0)


def fitted(domain: Domain, x: Array, log: Array, quartiles: Array) -> list[tuple[float, Simple]]:
    """Each shape that suits the domain, with the acceptance that it promises on these points of the log density."""
    found = [_fit(start, free, x, log) for start, free in _starts(domain, quartiles)]
    best = {simple.shape: (acceptance, simple) for acceptance, simple in sorted(found, key=lambda pair: pair[0])}
    return [best[name] for name in SHAPES if name in best]


def _starts(domain: Domain, quartiles: Array) -> Iterator[tuple[Simple, str]]:
    """Where each search begins, and which of origin, scale and exponent it may move."""
    median, spread = float(quartiles[1]), float(quartiles[2] - quartiles[0])
    width = domain.high - domain.low
    if np.isfinite(width):
        yield Simple("box", domain.low, width), ""
    for end, side in ((domain.low, 1), (domain.high, -1)):
        if np.isfinite(end) and np.isfinite(width):
            yield Simple("power", end, side * width), "e"
        if np.isfinite(end) and median != end:
            for name in ("exponential", "half-Cauchy", "half-normal"):
                yield Simple(name, end, median - end), "s"
            yield Simple("Pareto", end, median - end, 2.0), "se"
    if 0 < spread < np.inf:
        yield from ((Simple(name, median, spread * 0.7), "os") for name in ("Laplace", "Cauchy", "normal"))


def _log_c(shape: str, trials: Array, x: Array, log: Array) -> Array:
    """For each row of origin, scale and exponent."""
    origin, scale, exponent = (column[:, None] for column in trials.T)
    excess = log - SHAPES[shape].log((x - origin) / scale, exponent)
    return np.fmax.reduce(excess, axis=1) + np.log(np.abs(trials[:, 1]))


def _fit(start: Simple, free: str, x: Array, log: Array) -> tuple[float, Simple]:
    """A grid that closes in on its best point. The maximum has corners and cliffs, which mislead a gradient."""
    best = np.array([start.origin, start.scale, start.exponent])
    moves = np.array(list(product(*(_GRID if letter in free else [0.0] for letter in "ose"))))
    for zoom in range(_ZOOMS if free else 0):
        step = moves * 2.0 * 0.4**zoom
        trials = np.column_stack([best[0] + step[:, 0] * abs(best[1]) / 2, best[1:] * np.exp(step[:, 1:])])
        best = trials[_log_c(start.shape, trials, x, log).argmin()]
    # The reader gets the shortest numbers that cost next to nothing.
    least, chosen = np.inf, best
    for digits in (1, 2, 3):
        sizes = (best[1], best[1], best[2])
        options = (_roundings(v, s, digits) if c in free else [v] for v, s, c in zip(best, sizes, "ose", strict=True))
        trials = np.array(list(product(*options)))
        costs = np.nan_to_num(_log_c(start.shape, trials, x, log), nan=np.inf, posinf=np.inf)
        if costs.min() < least - 0.004:
            least, chosen = costs.min(), trials[costs.argmin()]
    return min(float(np.exp(-least)), 1.0), Simple(start.shape, *(chosen + 0.0).tolist())


def _roundings(value: float, size: float, digits: int) -> list[float]:
    place = int(np.floor(np.log10(abs(size)))) + 1 - digits
    return [float(f"{int(whole(value / 10.0**place))}e{place}") for whole in (np.floor, np.ceil)]
