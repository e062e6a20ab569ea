"""Laws given by a density, with any atoms."""

from abc import abstractmethod
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.adaptive import Atom, integrate
from autovariate.numeric.quadrature.arms import Arm, Wording, arms_of
from autovariate.numeric.quadrature.blocks import logs_at
from autovariate.numeric.quadrature.cells import Cells
from autovariate.numeric.quadrature.features import Landmarks
from autovariate.numeric.quadrature.landmarks import find_landmarks, within
from autovariate.numeric.quadrature.pruning import End

# Tails down to BODY serve every draw. Those down to DEEP take ten times the work, so they wait until asked for.
BODY, DEEP = 2.0**-56, 1e-305


class TailLaw(Law):
    """A law read from cumulative masses: those of `body`, or of `deep` for the far tails."""

    density: Node
    body: Any

    @property
    @abstractmethod
    def deep(self) -> Any: ...

    @property
    def log_mass(self) -> Fraction:
        """The logarithm of the formula's integral."""
        return self.body.log_unit + Fraction(np.log(self.body.total))

    def extent(self) -> tuple[float, float]:
        """The support, less any stretch at its ends where the density is exactly zero."""
        ends = []
        for end, last in zip(self.support, (self.body.from_left, self.body.from_right), strict=True):
            edge = float(np.clip(last(np.zeros(1))[0], *self.support))
            x = edge + np.sign(end - edge) * np.geomspace(1e-9, 1e12, 100) * (abs(edge) or 1)
            x = np.round(x[np.abs(x - edge) > 0.5]) if self.discrete else x
            x = x[(x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x)]
            empty = x.size and not any(logs_at(self.density, part, 1.0, floor=np.inf)[0].any() for part in (x[:1], x))
            ends.append(edge if empty else end)
        return ends[0], ends[1]

    def body_tail(self, x: Array, side: int) -> Array:
        """The CDF (side 0) or its complement, with the digits of a tail of BODY but no more."""
        return self._tail(x, side, deep=False)

    def _tail(self, x: Array, side: int, deep: bool = True) -> Array:
        masses = self.body.split_at(x)
        share, other = masses[side] / self.body.total, masses[1 - side] / self.body.total
        share = np.where(share > 0.5, 1 - other, share)
        inside = (x >= self.support[0]) & (x < self.support[1]) & np.isfinite(x)
        if deep and (far := inside & (share < BODY) & (self.discrete | (x != self.support[0]))).any():
            share[far] = self.deep.split_at(x[far])[side] / self.deep.total
        return np.where(inside, share, (x >= self.support[1]) != side)

    def cdf(self, x: Array) -> Array:
        return self._tail(x, 0)

    def sf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def pdf(self, x: Array) -> Array:
        return normalised(self.density, self.support, self.log_mass, x)

    def _read(self, p: Array, side: str) -> Array:
        x = getattr(self.body, side)(p * self.body.total)
        if (far := p < BODY).any():
            x[far] = getattr(self.deep, side)(p[far] * self.deep.total)
        return np.clip(x, *self.support)

    def lower_quantile(self, p: Array) -> Array:
        return self._read(p, "from_left")

    def upper_quantile(self, q: Array) -> Array:
        return self._read(q, "from_right")


class DensityLaw(TailLaw):
    def __init__(self, density: Node, support: tuple[End, End], wording: Wording) -> None:
        self.density, self.ends, self.wording = density, support, wording
        self.support = (float(support[0]), float(support[1]))
        self.body = self.cells(BODY)

    def watched(self) -> tuple[Node, ...]:
        return ()

    def atoms(self, arms: list[Arm], landmarks: Landmarks) -> list[Atom]:
        return []

    def cells(self, floor: float) -> Cells:
        landmarks = find_landmarks(self.density, self.ends, within(30 - np.log(floor)), self.watched())
        arms = arms_of(self.density, landmarks, self.wording)
        return integrate(arms, landmarks.cuts, floor, self.atoms(arms, landmarks))

    @cached_property
    def deep(self) -> Cells:
        return self.cells(DEEP)


def normalised(density: Node, support: tuple[float, float], log_mass: Fraction, x: Array) -> Array:
    """The density over its mass; zero outside the support. Where the formula reads 0/0, its limit."""
    result = np.zeros_like(x)
    inside = (x >= support[0]) & (x <= support[1]) & np.isfinite(x)
    points = x[inside]
    log = logs_at(density, points, 1e-11, log_mass, -800)[1]
    if (undefined := np.isnan(log)).any():
        inward = np.where(points[undefined] == support[1], -np.inf, np.inf)
        log[undefined] = logs_at(density, np.nextafter(points[undefined], inward), 1e-11, log_mass, -800)[1]
    result[inside] = np.exp(np.where(np.isnan(log), -np.inf, log))
    return result
