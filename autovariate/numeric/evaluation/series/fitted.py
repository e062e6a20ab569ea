"""A logarithm that is read from Chebyshev series in s, and continued past the last of them by its trend."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.doubles import EPS, Evaluation, Logged, Plain
from autovariate.numeric.evaluation.nodes import Node, Procedure
from autovariate.numeric.law import Array


@dataclass(frozen=True)
class Trend:
    """level + slope (exp(bend d) - 1)/bend at the distance d: a power law, or a tail that is lighter than any."""

    level: float
    slope: float
    bend: float

    def __call__(self, d: Any) -> Any:
        return self.level + self.slope * (np.expm1(self.bend * d) / self.bend if self.bend else d)

    def distance_to_fall(self, fall: float) -> float:
        if not self.slope < 0:
            return np.inf
        return np.log1p(-fall * self.bend / self.slope) / self.bend if self.bend else -fall / self.slope


@dataclass(frozen=True)
class Fitted(Procedure):
    """Its node's one argument is s, and its value is the exponential of the fit."""

    edges: tuple[float, ...]
    series: tuple[tuple[float, ...], ...]
    trend: Trend

    @cached_property
    def _cells(self) -> Array:
        return np.array(self.edges)

    def log(self, s: Array) -> Array:
        s = np.maximum(s, self.edges[0])
        log, cell = np.array(self.trend(s - self.edges[-1])), np.searchsorted(self._cells, s, "right") - 1
        for i in np.unique(cell[cell < len(self.series)]):
            left, right = self.edges[i : i + 2]
            log[cell == i] = chebyshev.chebval(2 * (s[cell == i] - left) / (right - left) - 1, self.series[i])
        return log

    def in_doubles(self, evaluation: Evaluation, node: Node) -> tuple[Plain, Logged]:
        s, spread = np.broadcast_arrays(*evaluation.plain(node.args[1]))
        log = self.log(s)
        error = np.abs(self.log(s + 1e3 * spread) - log) / 1e3 + 4 * EPS * np.abs(log)
        error = np.where(log < -1e300, 0.0, error)
        value = np.exp(log)
        return Plain(value, np.where(error < 0.25, value * error + 5e-324, np.nan)), Logged(
            1.0 * (log > -np.inf), log, error
        )

    def in_mpmath(self, outer: precise.Pass, node: Node) -> precise.Bounded:
        s = float(outer.run(node.args[1])[0])
        with np.errstate(all="ignore"):
            return precise.mp.exp(float(self.log(np.array([s]))[0])), precise.EXACT
