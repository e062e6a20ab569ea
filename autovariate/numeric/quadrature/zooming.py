"""Narrowing the roots and turning points that show on a grid down to the last digit."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.doubles import Logged
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.blocks import logged_at


@dataclass
class Found:
    place: float
    low: float
    high: float
    root_of: Node | None  # None for a turning point

    def polished(self) -> Fraction:
        """The landmark to 300 bits, or the short fraction that it evidently is."""
        place = Fraction(self.place)
        root = _precise_root(self.root_of, self.low, self.high) if self.root_of else None
        slack = abs(root) / 2**250 if root else Fraction(self.high - self.low) + abs(place) / 2**50
        best = root or place
        short = (best.limit_denominator(10**digits) for digits in (0, 2, 4, 7, 12, 20))
        return next((candidate for candidate in short if abs(candidate - best) <= slack), best)


def _zoom_points(low: Array, high: Array) -> Array:
    count = 65 if low.size < 8 else 17 if low.size < 200 else 7
    points = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, count)
    points[:, -1] = high
    return points


def roots(switch: Node, x: Array, logged: Logged) -> list[Found]:
    sure = np.isfinite(logged.error) & (logged.sign != 0)
    x, sign = x[sure], logged.sign[sure]
    change = np.flatnonzero(sign[1:] != sign[:-1])
    low, high, rows = x[change], x[change + 1], np.arange(change.size)
    for _ in range(40):
        if not (high - low > 4 * np.spacing(np.abs(low))).any():
            break
        points = _zoom_points(low, high)
        past = logged_at(switch, points).sign != sign[change][:, None]
        first = np.maximum(past.argmax(axis=1), 1)
        low, high = points[rows, first - 1], points[rows, first]
    return [Found(_shortest(b), a, b, switch) for a, b in zip(low.tolist(), high.tolist(), strict=True)]


def _shortest(place: float) -> float:
    """A step at 5 is placed at 5, not at the double beside it."""
    short = float(f"{place:.13g}")
    return short if abs(short - place) <= 6 * abs(np.spacing(place)) else place


def turning_points(part: Node, x: Array, logged: Logged, rough: bool) -> list[Found]:
    sure = np.isfinite(logged.error) & np.isfinite(logged.log)
    x, sign, log, error = x[sure], logged.sign[sure], logged.log[sure], logged.error[sure]
    rise = np.where(sign[1:] == sign[:-1], sign[1:] * np.diff(log), np.diff(sign))
    moves = np.flatnonzero((np.abs(rise) > 2 * (error[1:] + error[:-1])) | (sign[1:] != sign[:-1]))
    turn = np.flatnonzero(np.diff(np.sign(rise[moves])))
    if not turn.size:
        return []
    low, high, upward = x[moves[turn]], x[moves[turn + 1] + 1], np.sign(rise[moves[turn]])
    place, active = low / 2 + high / 2, np.arange(turn.size)
    for _ in range(40):
        points, rows = _zoom_points(low[active], high[active]), np.arange(active.size)
        sign, log, error = logged_at(part, points)
        sign = np.nan_to_num(sign * upward[active, None], nan=-2)
        height = np.where(sign == sign.max(axis=1, keepdims=True), np.nan_to_num(sign * log, nan=-1e300), -np.inf)
        best = height.argmax(axis=1)
        left, right = np.maximum(best - 1, 0), np.minimum(best + 1, points.shape[1] - 1)
        drop = height[rows, best] - np.minimum(height[rows, left], height[rows, right])
        place[active] = points[rows, best]
        clear = drop > 4 * error[rows, best]
        # Below the noise the best point is chance, so the bracket stays as it was.
        low[active[clear]], high[active[clear]] = points[rows, left][clear], points[rows, right][clear]
        wide = high[active] - low[active] > 4 * np.spacing(np.abs(place[active]))
        active = active[clear & wide & (drop > (1e-3 if rough else 0))]
        if not active.size:
            break
    return [Found(p, a, b, None) for p, a, b in zip(place.tolist(), low.tolist(), high.tolist(), strict=True)]


def _precise_root(switch: Node, low: float, high: float) -> Fraction | None:
    """The secant method from a bracket of doubles; None at a jump, where there is no root to settle on."""
    a, b = Fraction(low), Fraction(high)
    reach = (b - a) * 2**20
    try:
        value_a = precise.evaluate(switch, a, 160)
        for _ in range(12):
            value_b = precise.evaluate(switch, b, 160)
            if value_b == 0:
                return b
            ratio = precise.ratio(value_a, value_b)
            if ratio is None or ratio == 1:
                return None
            step = (b - a) / (1 - ratio)
            a, value_a, b = b, value_b, precise.rounded(b - step, 330)
            if abs(b - Fraction(low)) > reach:
                return None
            if abs(step) <= abs(b) / 2**220:
                return b
    except precise.NotReal:
        pass
    return None
