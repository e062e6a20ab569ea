"""Finishing a staircase: the mass that no bounded step can cover, and the checks that a Law would otherwise make.

Within a few doubles of a pole, at an atom, and past the largest double, there is nothing left to reject: such a place
gets a step whose area is its true mass. Callers silence NumPy's warnings.
"""

from dataclasses import replace
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.numeric.envelope.cells import REACH, Domain
from autovariate.numeric.envelope.curves import NOTHING, Curve
from autovariate.numeric.envelope.staircase import PROVED, STEP, WEIGHED, Staircase, refined_steps
from autovariate.numeric.law import SMALLEST_UNIFORM, Array, Law, from_rank, rank

_SCATTER = 1 + np.arange(1, 129) * 0.6180339887498949 % 1  # spread over an octave, in step with no wave
_ALIASED = 2.0**50  # past here the doubles are too far apart to follow a wave
_LEAST_DECAY = 0.3  # the exponent of a tail's mass, below which too much of it lies out there
_LARGEST = np.finfo(float).max


def staircase_for_law(curve: Curve, domain: Domain, law: Law, log_mass: float, hints: Array, atoms: Array) -> Staircase:
    """`log_mass` is that of the curve's integral."""
    edge = np.array([SMALLEST_UNIFORM])
    first, last = law.lower_quantile(edge)[0], law.upper_quantile(edge)[0]
    steps = refined_steps(curve, replace(domain, reached=(first, last)), hints, atoms)
    parts = [steps[steps["kind"] != WEIGHED]]
    for step in steps[steps["kind"] == WEIGHED]:
        share = np.exp(_rough_mass(curve, step)[0] - log_mass)
        if share < 1e-20 and step["end"] not in atoms:
            parts.append(_weighed(step["start"], step["end"], share, log_mass))
            continue
        low, high = rank(np.array([step["start"], step["end"]])).tolist()
        x = from_rank(np.arange(low, high + 1))
        masses = _masses(law, x)
        if masses.sum() < 1e-12:
            parts.append(_weighed(x[0], x[-1], masses.sum(), log_mass))
        else:
            parts.append(_weighed(x[1:], x[1:], masses, log_mass))
    if not domain.integer and (domain.low in atoms or (steps["kind"][0] == WEIGHED and domain.low > -np.inf)):
        parts.append(_weighed(domain.low, domain.low, law.cdf(np.array([domain.low])), log_mass))
    for side, tail, furthest in ((-1, law.cdf, first), (1, law.sf, last)):
        if side * furthest > REACH and np.isinf(law.support[side > 0]):
            x = np.sort(side * np.append(np.geomspace(REACH, 1.7e308, 400), _LARGEST))
            parts.append(_weighed(x[:-1], x[1:], _masses(law, x), log_mass))
            parts.append(_weighed(side * np.inf, side * np.inf, tail(np.array([side * _LARGEST])), log_mass))
    return Staircase.of(np.concatenate(parts), domain.integer)


def staircase_alone(curve: Curve, domain: Domain) -> Staircase:
    """For a formula that no Law has vouched for. Refuses one that is negative or has no finite mass."""
    for x in np.outer(2.0 ** np.arange(8), np.concatenate([_SCATTER, -_SCATTER])):  # to name a near fault, if any
        x = np.floor(x) if domain.integer else x
        curve.log(x[domain.holds(x)], 0.1)
    for end in (domain.low, domain.high):
        if np.isinf(end):
            _check_tail(curve, end)
    steps = refined_steps(curve, domain, (), np.empty(0))
    steps["kind"][(steps["kind"] == WEIGHED) & (steps["high"] - steps["low"] < 3)] = PROVED
    look_for_negative(curve, domain, steps["start"], domain.before(steps["end"]))
    total = np.logaddexp.reduce(steps["area"][steps["kind"] != WEIGHED])
    for i in np.flatnonzero(steps["kind"] == WEIGHED):
        start, end = steps[["start", "end"]][i].tolist()
        mass, pole = _rough_mass(curve, steps[i])
        if steps["high"][i] == np.inf:
            mass = _mass_at_pole(curve, domain, pole, end - start)
        if mass > total - np.log(1e6):
            raise NotCertified(f"The pole at {pole:.10g} is too strong for its mass to be worked out.")
        steps[i] = _weighed(start, end, 1.0, mass)[0]
    for side in (-1, 1):
        far = np.minimum(side * steps["start"], side * steps["end"]) >= _ALIASED
        if np.logaddexp.reduce(steps["area"][far]) > total - np.log(1e5):
            _too_slow(side * np.inf)
    return Staircase.of(steps, domain.integer)


def look_for_negative(curve: Curve, domain: Domain, start: Array, end: Array) -> None:
    """Close in on the cells whose sign is not proved, the largest first. The curve raises on a negative point."""
    for _ in range(24):
        point = domain.inside(start, end)
        found = curve.bounds(start, point, end)
        doubt = np.flatnonzero((found.sign <= 0) & (found.high > NOTHING) & (end > start))
        doubt = doubt[np.argsort(-(found.high + np.log(end - start))[doubt])[:500]]
        if not doubt.size:
            return
        curve.log(point[doubt[found.point_sign[doubt] == 0][:4]], 0.1)
        cuts = domain.between(start[doubt], end[doubt], np.linspace(0, 1, 5))
        start, end = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()


def _weighed(start: Any, end: Any, shares: Any, log_mass: float) -> NDArray[np.void]:
    steps = np.zeros(np.size(shares), STEP)
    steps["start"], steps["end"], steps["area"], steps["kind"] = start, end, np.log(shares) + log_mass, WEIGHED
    steps["low"] = steps["high"] = steps["area"] - np.log(steps["end"] - steps["start"])
    return steps


def _masses(law: Law, x: Array) -> Array:
    below = law.cdf(x)
    return np.maximum(np.diff(below) if below[0] < 0.5 else -np.diff(law.sf(x)), 0)


def _rough_mass(curve: Curve, step: Any) -> tuple[float, float]:
    """The logarithm of a narrow step's mass, but for any pole in it, and the point where such a pole would be."""
    x = np.linspace(step["start"], step["end"], 5)
    log = curve.log(x, 0.01)
    typical = log[log < np.inf].max(initial=-np.inf)
    return float(typical + np.log(x[-1] - x[0])), float(x[log.argmax()])  # argmax picks NaN first


def _octave_mass(curve: Curve, domain: Domain, origin: float, distance: float, points: int = _SCATTER.size) -> float:
    """The logarithm of the mass between one and two times this distance from the origin."""
    x = origin + distance * _SCATTER[:points]
    log = curve.log(np.floor(x) if domain.integer else x, 0.01)
    return float(np.logaddexp.reduce(log[~np.isnan(log)]) + np.log(abs(distance) / points))


def _mass_at_pole(curve: Curve, domain: Domain, pole: float, width: float) -> float:
    """Carry the power law seen outside the step into it."""
    lever, masses = 100 if pole == 0 else 12, []
    for side in (-1, 1):
        distances = side * width * 2.0 ** np.array([8, 8 + lever])
        if not domain.holds(pole + 2 * distances).all():
            continue
        near, far = (_octave_mass(curve, domain, pole, distance, 16) for distance in distances)
        exponent = (far - near) / (lever * np.log(2))
        if exponent < 0.003:
            raise InvalidDistribution(f"The mass diverges at {pole:.10g}, so the formula cannot be normalised.")
        if near > -np.inf:
            masses.append(near - 8 * np.log(2) * exponent - np.log(2**exponent - 1))
    return float(max(masses, default=-np.inf))


def _check_tail(curve: Curve, end: float) -> None:
    """The mass of an octave must die away: by the interval bound, or failing that at sample points."""
    x = np.copysign([1e200, 1e290], end)
    wider = x * 1.01
    high = curve.bounds(np.minimum(x, wider), x, np.maximum(x, wider)).high + np.log(np.abs(x))
    if high[1] < max(high[0] - _LEAST_DECAY * np.log(1e90), NOTHING) and high[0] < np.inf:
        return
    whole_line = Domain(-np.inf, np.inf)
    near, far = (_octave_mass(curve, whole_line, 0.0, np.copysign(size, end), 48) for size in (1e100, 1e200))
    needed = _LEAST_DECAY * np.log(1e100)
    if near == far == -np.inf:  # sin(pi*x) is zero at every large double
        near, far = (_octave_mass(curve, whole_line, 0.0, np.copysign(size, end)) for size in (1e7, 1e14))
        needed = _LEAST_DECAY * np.log(1e7)
    if far > -np.inf and far > near - 1:
        raise InvalidDistribution(f"The mass diverges towards {_infinity(end)}, so the formula cannot be normalised.")
    if far > near - needed:
        _too_slow(end)


def _too_slow(end: float) -> NoReturn:
    raise NotCertified(f"The tail towards {_infinity(end)} decays too slowly for its mass to be worked out.")


def _infinity(end: float) -> str:
    return "infinity" if end > 0 else "minus infinity"
