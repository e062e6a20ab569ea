"""The value of a proposal's free parameter that makes c least, by the numerics alone."""

from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.rejection.target import LEVELS, Target, target_of
from autovariate.model.base import Model
from autovariate.numeric.envelope.curves import NOTHING
from autovariate.numeric.law import Array

_NO_COVER = 1e12  # stands for the logarithm of an infinite c, which the search could not compare
_HOPELESS = 14.0  # the logarithm of a c that no proposal may have
_FAR_OUT = 1e4  # the size of a logarithm of the density, beyond which doubles no longer give it to nine places
_FAR = 10.0 ** np.arange(1, 6)  # interquartile ranges out, where a tail that is too light shows itself
_STEP = 1e-3  # relative, of the differences that give the slope of log c


def probes(target: Target) -> Array:
    """Points in order, across the body of the law and far into its tails."""
    body = target.staircase.quantile(LEVELS)
    lower, median, upper = target.staircase.quantile(np.array([0.25, 0.5, 0.75]))
    domain, far = target.domain, max(upper - lower, target.domain.integer) * np.r_[_FAR, -_FAR]
    ends = np.array([domain.low, domain.high])
    x = np.r_[body, median + far, domain.landmarks[:100], ends if domain.integer else np.nextafter(ends, median)]
    x = np.unique(np.floor(x) if domain.integer else x)
    x = x[domain.holds(x) & (np.abs(x) < 1e300) & (domain.integer | ((x > domain.low) & (x < domain.high)))]
    return x[target.curve.log(x, 1e-3) > NOTHING]


def rough_log_c(target: Target, proposal: Model, x: Array) -> float:
    """From the probes `x`, and from points that close in on the highest of them."""
    try:
        other = target_of(proposal)
        if other.domain.integer != target.domain.integer or not other.domain.holds(x).all():
            return _NO_COVER
        best, shift = -np.inf, other.log_mass - target.log_mass
        for tolerance in (1e-3, 1e-9, 1e-9, 1e-9, 1e-9, 1e-9):
            gap = np.nan_to_num(target.curve.log(x, tolerance) - other.curve.log(x, tolerance), nan=-np.inf) + shift
            top, best = int(gap.argmax()), float(gap.max())
            if best > _HOPELESS or abs(target.curve.log(x[[top]], 1e-3)[0]) > _FAR_OUT:
                break  # more digits would be slow to get there, and of no use
            x = np.linspace(x[max(top - 1, 0)], x[min(top + 1, x.size - 1)], 129)
            x = np.unique(np.floor(x)) if target.domain.integer else x
    except AutovariateError:
        return _NO_COVER
    return min(best, _NO_COVER)


def best_value(target: Target, proposal: Model, name: str) -> tuple[sp.Rational | float, float]:
    """The value, as a fraction if it is a simple one, and about what log c is there."""
    x = probes(target)

    @cache
    def log_c(value: float) -> float:
        try:
            return rough_log_c(target, proposal.with_params({name: float(value)}), x)
        except AutovariateError:
            return _NO_COVER

    lower, upper = target.staircase.quantile(np.array([0.25, 0.75]))
    low, best, high = _bracket(log_c, upper - lower or 1.0)
    if log_c(best) > _HOPELESS:
        return best, log_c(best)
    with suppress(ValueError):  # c may not depend on the parameter at all
        from scipy.optimize import minimize_scalar  # slow to load, and seldom needed

        best = float(minimize_scalar(log_c, (low, best, high), method="brent", options={"xtol": 1e-6}).x)
    value = _polished(log_c, best)
    return value, log_c(float(value))


def _bracket(log_c: Callable[[float], float], spread: float) -> tuple[float, float, float]:
    """The parameter may be a rate, a scale, a shape, a chance or a place."""
    starts = {float(f"{size * k:.1g}") for size in (1, spread, 1 / spread) for k in (0.3, 0.9, 3)}
    values = sorted(starts)
    for _ in range(12):
        i = int(np.argmin([log_c(value) for value in values]))
        if 0 < i < len(values) - 1:
            return values[i - 1], values[i], values[i + 1]
        if i:
            values.append(4 * values[-1])
        elif values[0] > min(starts) / 200:
            values.insert(0, values[0] / 4)
        else:
            values.insert(0, min(4 * values[0], -min(starts)))
    return (min(values, key=log_c),) * 3


def _polished(log_c: Callable[[float], float], value: float) -> sp.Rational | float:
    """A smooth minimum is too flat to place by its values, so its slope is brought to zero."""
    h = _STEP * abs(value)
    far_left, left, middle, right, far_right = (log_c(value + k * h) for k in range(-2, 3))
    bend, wide_bend = left - 2 * middle + right, far_left - 2 * middle + far_right
    smooth = bend > 0 and abs(wide_bend / bend - 4) < 0.05
    if smooth:
        value -= h * (8 * (right - left) - (far_right - far_left)) / (12 * bend)
    # At a corner, as where two tails match, only the exact value may dominate.
    for largest, tolerance in ((1000, 1e-9),) if smooth else ((20, 1e-3), (1000, 1e-5)):
        fraction = Fraction(value).limit_denominator(largest)
        if abs(fraction - value) <= tolerance * abs(value) + 1e-9 and log_c(float(fraction)) < middle + 1e-3:
            return sp.Rational(fraction)
    return value
