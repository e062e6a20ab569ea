"""Laws given by a hazard rate h: the survival function is exp(-H), where H is the integral of h."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import lcm

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.laws.continuous import BODY, DEEP, normalised
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature.adaptive import HEADROOM, LOG_HEADROOM, integrate, integrate_hazard
from autovariate.numeric.quadrature.arms import Wording, arms_of
from autovariate.numeric.quadrature.cells import Cells
from autovariate.numeric.quadrature.features import phase_of
from autovariate.numeric.quadrature.landmarks import find_landmarks
from autovariate.numeric.quadrature.pruning import End

_SPENT = 1e-25  # what is left of a finite cumulative hazard, past which nothing more happens
_MAX_CYCLES = 400  # of the fastest part, in one common period


def period_of(rate: Node) -> Fraction | None:
    """The period, if the variable appears only in waves and remainders whose periods share a multiple."""
    periods: list[Fraction] = []

    def repeats(node: Node) -> bool:
        phase = phase_of(node) if node.op in ("sin", "cos", "mod") else None
        terms = coefficients(phase) if phase else None
        if terms and len(terms) == 2 and (node.op != "mod" or not node.args[1].varies):
            periods.append(abs((1 if node.op == "mod" else 2) / terms[1]))
            return True
        return node.op != "variable" and all(repeats(arg) for arg in node.args if arg.varies)

    if not repeats(rate) or not periods:
        return None
    ratios = [(period / periods[0]).limit_denominator(_MAX_CYCLES) for period in periods]
    if any(abs(ratio * periods[0] / period - 1) > 1e-60 for ratio, period in zip(ratios, periods, strict=True)):
        return None
    common = periods[0] * lcm(*(ratio.numerator for ratio in ratios))
    return precise.rounded(common, 330) if common.denominator > 2**300 else common


def _unit(cells: Cells) -> float:
    return float(np.exp(float(cells.log_unit + Fraction(LOG_HEADROOM))) / HEADROOM)


@dataclass
class _Reach:
    """The window in which a hazard's waves and steps matter. It remembers where it last ended, and why."""

    needed: float  # the cumulative hazard past which too few survive to count
    whole: bool  # one period is followed to its end
    end: float = np.inf
    spent: bool = True  # whether next to no hazard is left beyond `end`

    def __call__(self, x: Array, log: Array) -> NDArray[np.bool_]:
        if self.whole:
            return np.ones(x.size - 1, bool)
        least, most = (np.nan_to_num(np.exp(pick(log[1:], log[:-1])) * np.diff(x)) for pick in (np.minimum, np.maximum))
        matters = np.concatenate([[True], np.cumsum(least)[:-1] < 3 * self.needed])
        left = np.cumsum(most[::-1])[::-1]
        live = left > _SPENT * min(left[0], 1)
        self.spent = not live[matters][-1]
        matters &= live | (left[0] == 0)
        self.end = np.inf if matters.all() else x[1:][matters][-1]
        return matters


class HazardLaw(Law):
    """If H stays finite, the share exp(-H) never fails: those draws are infinite."""

    def __init__(self, rate: Node, support: tuple[End, End], variable: str) -> None:
        self.rate, self.ends = rate, support
        self.wording = Wording("The hazard", variable, "The hazard is negative")
        self.period = period_of(rate) if support[0] > -np.inf and support[1] == np.inf else None
        self.body, goes_on = self._cells(BODY)
        left = 0.0 if self.period else float(np.exp(-self.body.total / HEADROOM))
        self.never = 0.0 if goes_on else left
        self.last = float(support[1])
        self.support = (float(support[0]), np.inf if left else self.last)

    @cached_property
    def deep(self) -> Cells:
        return self._cells(DEEP)[0]

    def _cells(self, floor: float) -> tuple[Cells, bool]:
        """The integral of the hazard, and whether more of it lies past where it was followed."""
        low, high = self.ends
        reach = _Reach(5 - np.log(floor), whole=bool(self.period))
        landmarks = find_landmarks(self.rate, (low, low + self.period if self.period else high), reach)
        if cut_short := reach.end < np.inf:  # waves and steps were followed only this far
            landmarks = find_landmarks(self.rate, (low, Fraction(reach.end)), lambda x, _: np.ones(x.size - 1, bool))
        arms = arms_of(self.rate, landmarks, self.wording)
        if self.period:
            return integrate(arms, landmarks.cuts, floor), True
        cells = integrate_hazard(arms, landmarks.cuts, floor)
        goes_on = cut_short and not reach.spent
        if goes_on and cells.total / HEADROOM < reach.needed:
            raise NotCertified(f"The hazard is too irregular to follow past {self.wording.variable} = {reach.end:.6g}.")
        return cells, goes_on

    def _accumulated(self, cells: Cells, x: Array) -> Array:
        unit = _unit(cells)
        if not self.period:
            return cells.split_at(x)[0] * unit
        cycles, phase = np.divmod(np.maximum(x - self.support[0], 0), float(self.period))
        return (cycles * cells.total + cells.split_at(np.where(cycles == 0, x, self.support[0] + phase))[0]) * unit

    def cumulative(self, x: Array) -> Array:
        """H(x)."""
        inside = (x > self.support[0]) & (x < np.inf)
        total = np.where(x > self.support[0], np.inf, 0.0)
        total[inside] = self._accumulated(self.body, np.minimum(x[inside], self.last))
        if (far := inside & ((total < BODY) | (total > -np.log(BODY)))).any():
            total[far] = self._accumulated(self.deep, np.minimum(x[far], self.last))
        return total

    def _reaching(self, cells: Cells, level: Array) -> Array:
        mass = level / _unit(cells)
        if not self.period:
            return np.where(mass > cells.total, np.inf, np.clip(cells.from_left(mass), self.support[0], self.last))
        cycles = np.maximum(np.ceil(mass / cells.total) - 1, 0)
        return cycles * float(self.period) + cells.from_left(np.clip(mass - cycles * cells.total, 0, cells.total))

    def _time_of(self, level: Array, p: Array) -> Array:
        x = self._reaching(self.body, level)
        if (far := p < BODY).any():
            x[far] = self._reaching(self.deep, level[far])
        return x

    def cdf(self, x: Array) -> Array:
        return -np.expm1(-self.cumulative(x))

    def sf(self, x: Array) -> Array:
        return np.exp(-self.cumulative(x))

    def pdf(self, x: Array) -> Array:
        rate = normalised(self.rate, (self.support[0], self.last), Fraction(0), x)
        return np.nan_to_num(rate * self.sf(x), posinf=np.inf)

    def lower_quantile(self, p: Array) -> Array:
        return self._time_of(-np.log1p(-p), p)

    def upper_quantile(self, q: Array) -> Array:
        return self._time_of(-np.log(q), q)
