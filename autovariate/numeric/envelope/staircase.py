"""A piecewise-constant envelope, each of whose heights is an interval bound. Callers silence NumPy's warnings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.envelope.cells import FINEST, Domain, is_local, joined
from autovariate.numeric.envelope.curves import NOTHING, Curve
from autovariate.numeric.law import Array, rank

_WASTE = 0.08  # the area allowed between the upper and lower bounds, relative to the lower
_MANY_STEPS = 6_000
_CUTS_A_ROUND = 400
_ROUNDS = 80
_SPARE = 1e-5  # the share of area that joining two steps may add
_FAR_BELOW = 1e5  # a logarithm this much lower is negligible however loosely it is known
_GUIDE = 2**13

PROVED, SAMPLED, WEIGHED = 0, 1, 2  # a height is an interval bound; a margin over samples; or the step's true mass
STEP = np.dtype([("start", float), ("end", float), ("low", float), ("high", float), ("area", float), ("kind", int)])


@dataclass(frozen=True, eq=False)
class Staircase:
    """Steps in order. `low`, `high` and `area` are logarithms. Over integers, a step stops short of its end."""

    steps: NDArray[np.void]
    integer: bool
    unproved: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, steps: NDArray[np.void], integer: bool) -> "Staircase":
        sampled = steps[steps["kind"] == SAMPLED]
        return cls(_merged(np.sort(steps, order=["start", "end"])), integer, joined(sampled["start"], sampled["end"]))

    @cached_property
    def log_area(self) -> float:
        return float(np.logaddexp.reduce(self.steps["area"]))

    @cached_property
    def shares(self) -> Array:
        return np.exp(self.steps["area"] - self.log_area)

    @cached_property
    def table(self) -> Array:
        """A row for each step: where its range of u begins and how long that is, and its first x, width and last x."""
        cumulative = np.concatenate([[0.0], np.cumsum(self.shares)])
        cumulative /= cumulative[-1]
        start, end = self.steps["start"], self.steps["end"]
        with np.errstate(invalid="ignore"):
            width = np.where(end > start, end - start, 0.0)
        last = np.maximum(end - 1, start) if self.integer else end
        return np.column_stack([cumulative[:-1], np.diff(cumulative), start, width, last])

    @cached_property
    def guide(self) -> NDArray[np.intp]:
        return self.step_of(np.arange(_GUIDE + 1) / _GUIDE)

    def step_of(self, u: Array) -> NDArray[np.intp]:
        step = np.searchsorted(self.table[:, 0], u, side="right") - 1
        return np.minimum(step, np.flatnonzero(self.table[:, 1])[-1])

    def quantile(self, u: Array) -> Array:
        cell = (u * _GUIDE).astype(np.intp)
        step = self.guide.take(cell, mode="clip")
        mixed = np.flatnonzero(step != self.guide[1:].take(cell, mode="clip"))
        step[mixed] = self.step_of(u[mixed])
        begins, length, start, width, last = self.table.take(step, axis=0).T
        x = np.minimum(start + (u - begins) / length * width, last)
        return np.floor(x) if self.integer else x

    def log_height(self, x: Array) -> Array:
        steps = self.steps[self.steps["end"] > self.steps["start"]]
        step = np.maximum(np.searchsorted(steps["start"], x, side="right") - 1, 0)
        start, end = steps["start"][step], steps["end"][step]
        return np.where((x >= start) & (x < end if self.integer else x <= end), steps["high"][step], -np.inf)


def refined_steps(curve: Curve, domain: Domain, hints: Iterable[float], points: Array) -> NDArray[np.void]:
    """Steps cut until little is wasted. Those left WEIGHED, at poles and around `points`, still need their mass."""
    cells = replace(domain, high=domain.high + 1) if domain.integer else domain
    edges = cells.edges([*hints, *points, *np.nextafter(points, -np.inf)])
    steps = _bounded(curve, domain, edges[:-1], edges[1:], -np.inf)
    for _ in range(_ROUNDS):
        floor = np.logaddexp.reduce(steps["low"] + _log_widths(steps))
        waste = np.where(_is_finest(steps, domain), -np.inf, _log_waste(steps))
        if steps.size > _MANY_STEPS:  # from here on, only what would spoil the whole envelope
            waste[waste < floor - 4] = -np.inf
        if np.logaddexp.reduce(waste) <= max(floor + np.log(_WASTE), NOTHING) or steps.size > 3 * _MANY_STEPS:
            break
        worst = np.argsort(-waste)[:_CUTS_A_ROUND]
        fair = floor + np.log(_WASTE) - np.log(max((waste > floor - 12).sum(), 1))
        worst = worst[waste[worst] >= min(max(fair, NOTHING), waste[worst[0]])]
        parts = 2 if waste[worst[0]] < floor - 4 else 4 if worst.size > 8 else 16
        cuts = domain.between(steps["start"][worst], steps["end"][worst], np.linspace(0, 1, parts + 1))
        start, end = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        new = _bounded(curve, domain, start[start < end], end[start < end], floor)
        steps = np.concatenate([np.delete(steps, worst), new])
    steps = steps[np.argsort(steps["start"])]
    finest = _is_finest(steps, domain)
    floor = np.logaddexp.reduce(steps["low"] + _log_widths(steps))
    waste = np.where(finest, -np.inf, _log_waste(steps))
    if np.logaddexp.reduce(waste) > floor + 1:  # the bounds have not closed in, so samples must stand in for them
        _sample(curve, domain, steps, waste > floor - 10, floor)
    if not domain.integer:
        rough = (_log_waste(steps) > floor - 25) & (steps["high"] - steps["low"] > 0.02)
        steps["kind"][finest & (rough | np.isin(steps["end"], points))] = WEIGHED
    for step in steps[(steps["area"] == np.inf) & (steps["kind"] != WEIGHED)]:
        raise NotCertified(f"No envelope was found: the density has no bound near x = {step['start']:.10g}.")
    if not (steps["area"] > NOTHING).any() and not points.size:
        raise InvalidDistribution("The density is zero on the whole support.")
    return steps


def _log_widths(steps: NDArray[np.void]) -> Array:
    return np.log(steps["end"] - steps["start"])


def _log_waste(steps: NDArray[np.void]) -> Array:
    gap = np.log(-np.expm1(steps["low"] - steps["high"]))
    return np.where(steps["high"] > NOTHING, steps["area"] + np.nan_to_num(gap, neginf=-np.inf), -np.inf)


def _is_finest(steps: NDArray[np.void], domain: Domain) -> NDArray[np.bool_]:
    narrow = rank(steps["end"]) - rank(steps["start"]) <= FINEST
    return (steps["end"] - steps["start"] <= 1) | (narrow & (steps["end"] > 2**53)) if domain.integer else narrow


def _bounded(curve: Curve, domain: Domain, start: Array, end: Array, floor: float) -> NDArray[np.void]:
    steps = np.zeros(start.size, STEP)
    last = domain.before(end) if domain.integer else end
    found = curve.bounds(start, domain.inside(start, last), last)
    steps["start"], steps["end"], steps["high"] = start, end, found.high
    steps["low"] = np.where(found.sign > 0, found.low, -np.inf)
    steps["area"] = found.high + _log_widths(steps)
    floor = max(floor, np.logaddexp.reduce(steps["low"] + _log_widths(steps)))
    # Where even one point has no useful bound, and the bound is too large to let pass, cutting cannot help.
    blind = (found.point_high - found.point_low > 0.1) & (steps["area"] > floor - 10)
    blind &= (found.point_high > max(floor - _FAR_BELOW, NOTHING)) & (is_local(start, end) | _is_finest(steps, domain))
    _sample(curve, domain, steps, blind, floor)
    return steps


def _sample(curve: Curve, domain: Domain, steps: NDArray[np.void], chosen: NDArray[np.bool_], floor: float) -> None:
    """Lower the chosen steps to a margin above the curve's sampled values, where that gains enough."""
    index = np.flatnonzero(chosen)
    if not index.size:
        return
    unreached = (steps["end"][index] < domain.reached[0]) | (steps["start"][index] > domain.reached[1])
    for field, value in (("low", -np.inf), ("high", -np.inf), ("area", -np.inf), ("kind", SAMPLED)):
        steps[field][index[unreached]] = value
    index = index[~unreached]
    start, end = steps["start"][index], steps["end"][index]
    last = domain.before(end) if domain.integer else end
    x = domain.between(start, last, np.array([0, 0.09, 0.21, 0.31, 0.43, 0.52, 0.66, 0.77, 0.9, 1]))
    log = curve.log(x.ravel(), 1e-3, floor - 760).reshape(x.shape)
    log = np.where(np.isnan(log), -np.inf, log)
    top, bottom = log.max(axis=1), log.min(axis=1)
    # The more the samples differ, the more may lie between them.
    high = top + 0.01 + np.minimum(np.nan_to_num(top - bottom) / 3, 1.0)
    single = domain.integer & (start == last)
    aliased = (top == -np.inf) & (steps["high"][index] < np.inf)  # sin(pi*x) is zero at every large double
    use = single | ((steps["high"][index] > high + 0.3) & ~aliased)
    steps["high"][index[use]], steps["low"][index[use]] = high[use], np.where(bottom < np.inf, bottom, -np.inf)[use]
    steps["kind"][index[use]] = np.where(single, PROVED, SAMPLED)[use]
    steps["area"] = steps["high"] + _log_widths(steps)


def _merged(steps: NDArray[np.void]) -> NDArray[np.void]:
    """Without the empty steps, and with neighbours joined where that adds next to nothing."""
    spare = np.logaddexp.reduce(steps["area"]) + np.log(_SPARE)
    kept: list[tuple[float, float, float, float, float, int]] = []
    apart = -np.inf  # the area of the last step's parts before they were joined
    for start, end, low, high, area, kind in steps[steps["area"] > NOTHING].tolist():
        if kept and kind == kept[-1][5] != WEIGHED and start == kept[-1][1]:
            first, top = kept[-1][0], max(high, kept[-1][3])
            whole, parts = top + np.log(end - first), np.logaddexp(apart, area)
            if whole <= np.logaddexp(parts, spare):
                kept[-1], apart = (first, end, min(low, kept[-1][2]), top, whole, kind), parts
                continue
        kept.append((start, end, low, high, area, kind))
        apart = area
    return np.array(kept, STEP)
