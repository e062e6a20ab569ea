"""The functions that envelopes cover. Callers silence NumPy's warnings."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from autovariate.errors import InvalidDistribution
from autovariate.numeric.evaluation import doubles as evaluate
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.interval.formula import Bounds, enclose
from autovariate.numeric.law import CONTRACT, Array

NOTHING = -1e299  # a logarithm below this stands for a value of zero


class Curve(ABC):
    """A function that must not be negative, known by its logarithm."""

    @abstractmethod
    def log(self, x: Array, tolerance: float = CONTRACT, floor: float = -np.inf) -> Array:
        """To within `tolerance` wherever it is above `floor`; NaN where it has no value."""

    def bounds(self, start: Array, point: Array, end: Array) -> Bounds:
        wide, sign = np.full(start.size, np.inf), np.ones(start.size)
        return Bounds(-wide, wide.copy(), sign, -wide, wide.copy(), sign)


@dataclass(frozen=True)
class Formula(Curve):
    node: Node
    support: tuple[float, float]
    name: str = "density"  # these two word its errors
    variable: str = "x"

    def log(self, x: Array, tolerance: float = CONTRACT, floor: float = -np.inf) -> Array:
        sign, log = evaluate.logs(self.node, x, tolerance, floor=floor)
        # A rounded end of the support may lie just outside the true one.
        for i in np.flatnonzero(~(sign >= 0) & (x > self.support[0]) & (x < self.support[1]) & ~(log < floor)):
            fault = "negative" if sign[i] < 0 else "not a real number"
            raise InvalidDistribution(f"The {self.name} is {fault} at {self.variable} = {x[i]:.10g}.")
        return np.where(sign < 0, -np.inf, log)

    def bounds(self, start: Array, point: Array, end: Array) -> Bounds:
        found = enclose(self.node, start, point, end)
        below = (found.point_sign < 0) & (found.point_low > -np.inf)
        if below.any():
            self.log(point[below][np.argsort(-found.point_low[below])[:4]])
        return found


@dataclass(frozen=True)
class Quotient(Curve):
    """One density over another, or over 1, where there is no formula to bound."""

    top: Callable[[Array], Array]
    bottom: Callable[[Array], Array] | None = None

    def log(self, x: Array, tolerance: float = CONTRACT, floor: float = -np.inf) -> Array:
        top = self.top(x)
        log = np.log(top) if self.bottom is None else np.log(top) - np.log(self.bottom(x))
        return np.where(top > 1e-290, log, -np.inf)  # what is close to underflow has lost its digits
