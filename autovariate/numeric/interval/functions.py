"""Enclosures of the named functions, from where each rises and falls."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from autovariate.formula.functions.record import Function, Trend
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.interval.enclosure import Enclosure, constant, from_log, from_value, reconciled, unknown
from autovariate.numeric.interval.plain import (
    ELEMENTARY,
    ONE,
    SPECIAL,
    UNKNOWN,
    ZERO,
    Interval,
    about,
    choose,
    outward,
    wave,
)

_HALF, _LOG_2 = about(0.5), about(np.log(2))
_ERF_SLOPE = about(2 / np.sqrt(np.pi))
_LEAST_GAMMA = Interval(1.4616321, 1.4616322)  # where the gamma function turns
_LEAST_LOG_GAMMA = -0.1214863


def _chained(u: Enclosure, value: Interval, derivative: Interval, domain: Interval = UNKNOWN) -> Enclosure:
    inside = (u.value.lo >= domain.lo) & (u.value.hi <= domain.hi)
    return from_value(value, choose(inside, derivative * u.slope, UNKNOWN))


def _odd(u: Enclosure, rough: Enclosure, gain: Interval = ONE) -> Enclosure:
    """Near zero such a function is gain*u*(1 + O(u)), which holds after u has underflowed too."""
    size = abs(u.value).hi
    small = size < 1e-6
    log = choose(small, (u.log + gain.log()).padded(size), UNKNOWN)
    rate = choose(small, u.rate * ONE.padded(size), UNKNOWN)
    return reconciled(rough.value, rough.log & log, np.where(small, u.sign, rough.sign), rough.slope, rough.rate & rate)


def _logs(low: Any, high: Any) -> Interval:
    """Logarithms of a special function at the ends of a range where it is monotone."""
    return outward(low, high, 4 * ELEMENTARY, SPECIAL)


def _direction(function: Function) -> int:
    return (function.trend or Trend()).direction


def _monotone(function: Function, *args: Any) -> Enclosure:
    *others, u = args
    trend, z = function.trend or Trend(), u.value.within(*function.domain)
    ends = z.rising if trend.direction > 0 else z.falling
    value = ends(partial(function.in_doubles, *others), ELEMENTARY if function.ulps <= 2 else SPECIAL)
    derivative = trend.slope(*others, z) if trend.slope else UNKNOWN
    rough = _chained(u, value.within(*trend.values), derivative, Interval(*function.domain))
    gain = function.slope_at_zero
    return _odd(u, rough, ONE if gain == 1 else about(gain)) if gain else rough


def one_plus(u: Enclosure) -> Enclosure:
    """Its logarithm keeps the digits of a small u."""
    total = constant(ONE) + u
    return replace(total, log=total.log & choose(u.value.lo > -1, u.value.rising(np.log1p), UNKNOWN))


def log1p(u: Enclosure) -> Enclosure:
    return _odd(u, one_plus(u).logarithm())


def _cosh(u: Enclosure) -> Enclosure:
    log = abs(u.value).rising(lambda z: np.logaddexp(z, -z)) - _LOG_2
    return from_log(log, u.value.rising(np.tanh) * u.slope)


def _normal_tail(function: Any, u: Enclosure) -> Enclosure:
    log = _logs(function.logged(u.value.hi), function.logged(u.value.lo))
    scaled = u.value.falling(special.erfcx, SPECIAL).within(0, np.inf)
    return from_log(log, -_ERF_SLOPE * scaled.reciprocal() * u.slope)


def _gamma(u: Enclosure) -> Enclosure:
    z = u.value
    a, b = special.gammaln(z.lo), special.gammaln(z.hi)
    turns = (z.lo <= _LEAST_GAMMA.hi) & (z.hi >= _LEAST_GAMMA.lo)
    log = choose(z.lo > 0, _logs(np.where(turns, _LEAST_LOG_GAMMA, np.minimum(a, b)), np.maximum(a, b)), UNKNOWN)
    rate = choose(z.lo > 0, _logs(special.digamma(z.lo), special.digamma(z.hi)) * u.slope, UNKNOWN)
    return reconciled(UNKNOWN, log, np.where(z.lo > 0, 1, 0), UNKNOWN, rate)


def gamma_ratio(top: Enclosure, bottom: Enclosure, gap: float) -> Enclosure:
    """gamma(top)/gamma(bottom), where top - bottom is `gap`: the mean value theorem on log gamma and on digamma."""
    z = top.value | bottom.value
    log = choose(z.lo > 0, about(gap) * _logs(special.digamma(z.lo), special.digamma(z.hi)), UNKNOWN)
    trigamma = z.reciprocal() * (ONE + (z.reciprocal() | ZERO))
    rate = choose(z.lo > 0, about(gap) * trigamma * top.slope, UNKNOWN)
    return (_gamma(top) * _gamma(bottom).reciprocal()) & reconciled(UNKNOWN, log, 1 * (z.lo > 0), UNKNOWN, rate)


def _modified_bessel(function: Any, order: float, u: Enclosure) -> Enclosure:
    """I rises and K falls, and so do their derivatives in logarithms: order +- z*B(order + 1, z)/B(order, z)."""
    direction = _direction(function)
    if direction > 0 and order == round(order):
        order = abs(order)
    if direction > 0 and order <= -1:
        return unknown()
    even = direction > 0 and order % 2 == 0
    z = abs(u.value) if even else u.value.within(0, np.inf)
    logs, rates = [], []
    for end in (z.lo, z.hi)[::direction]:
        this, following = (function.logged(np.float64(n), end) for n in (order, order + 1))
        logs.append(_logs(this, this))
        ratio = (_logs(following, following) - logs[-1]).exp() * Interval(end, end)
        rates.append(about(order) + (ratio if direction > 0 else -ratio))
    log = Interval(logs[0].lo, logs[1].hi)
    if direction > 0 and order < 0:  # then only I(z)/z^order rises
        log = log.padded(-order * (z.log().hi - z.log().lo) * (1 + SPECIAL))
    real = even | (u.sign > 0)
    rate = choose(real, Interval(rates[0].lo, rates[1].hi) * u.rate, UNKNOWN)
    return reconciled(UNKNOWN, choose(real, log, UNKNOWN), np.where(real, 1, 0), UNKNOWN, rate)


def _bessel_wave(function: Function, order: float, u: Enclosure) -> Enclosure:
    """|J'| <= 1; |J| <= (z/2)^n/n!; and J^2 <= 2/(pi*sqrt(z^2 - n^2)) once z > n (Watson, section 13.74)."""
    if order < 0 or 0 < order < 1:
        return unknown()
    z, size = u.value, abs(u.value)
    start = function.in_doubles(order, z.lo)
    near = outward(start, start, SPECIAL, SPECIAL).padded((z.hi - z.lo) * (1 + SPECIAL))
    reach = (size - about(order)).log() + (size + about(order)).log()
    far = _HALF * (about(np.log(2 / np.pi)) - _HALF * reach)
    leading = about(order) * (u.log - _LOG_2) - about(special.gammaln(order + 1)).padded(SPECIAL) if order else ZERO
    series = leading + (ONE - size.square()).log()  # the terms alternate and shrink
    log = Interval(series.lo, np.minimum(np.minimum(far.hi, leading.hi), 0.0))
    sign = np.where((size.hi < 1) & (u.sign > 0), 1, 0)
    return reconciled(choose(size.hi < 1e8, near, UNKNOWN), log, sign, (-ONE | ONE) * u.slope, UNKNOWN)


def _incomplete_gamma(function: Function, shape: float, u: Enclosure) -> Enclosure:
    if shape <= 0:
        return unknown()
    z, a, upper = u.value.within(0, np.inf), about(shape), _direction(function) < 0
    kernel = a * u.log - z  # log(z^a exp(-z)); the series and the continued fraction are bounded by their first terms
    if upper:
        share = z.falling(partial(special.gammaincc, shape), SPECIAL)
        bound = choose(z.lo > shape, kernel - (z | (z + ONE - a)).log(), UNKNOWN)
    else:
        share = z.rising(partial(special.gammainc, shape), SPECIAL)
        bound = choose(z.hi < shape, kernel - (a | (a - z)).log(), UNKNOWN)
    whole = special.gammaln(shape)
    log = (share.padded(1e-290).log() + _logs(whole, whole)) & bound
    rate = (kernel - log).exp() * u.rate
    return from_log(log, -rate if upper else rate)


def _polygamma(function: Function, order: float, u: Enclosure) -> Enclosure:
    """For z > 0 digamma rises, and each derivative of it keeps its sign and shrinks."""
    if order < 0 or order != round(order):
        return unknown()
    z = u.value

    def derivative(n: float) -> Interval:
        size = z.falling(lambda end: np.abs(special.polygamma(n, end)), SPECIAL).log()
        # The integral test, which holds where the values overflow or underflow.
        first = about(special.gammaln(n)).padded(SPECIAL) - about(n) * u.log
        return size & (first + ((ONE + about(n) * z.reciprocal()).log() | ZERO))

    sign = 1 if order % 2 else -1
    slope = choose(z.lo > 0, derivative(order + 1).exp().signed(-sign) * u.slope, UNKNOWN)
    if order == 0:
        return from_value(choose(z.lo > 0, _logs(special.digamma(z.lo), special.digamma(z.hi)), UNKNOWN), slope)
    return reconciled(UNKNOWN, choose(z.lo > 0, derivative(order), UNKNOWN), sign * (z.lo > 0), slope, UNKNOWN)


def _lambert(function: Function, branch: float, u: Enclosure) -> Enclosure:
    """From w exp(w) = z: log |w| = log |z| - w, and w has the rate of z over 1 + w."""
    if branch not in (0, -1):
        return unknown()
    z = u.value.padded(ELEMENTARY * abs(u.value).hi)  # beside the branch point SciPy loses half its digits
    ends = [function.in_doubles(np.float64(branch), end) for end in (z.lo, z.hi)][:: -1 if branch else 1]
    real = (z.lo > -np.exp(-1)) & ((z.hi < 0) | (branch == 0))
    w = choose(real, outward(ends[0], ends[1], SPECIAL), UNKNOWN)
    sign = np.where(real, -1 if branch else u.sign, 0)
    return reconciled(w, u.log - w, sign, u.slope * (w.exp() * (ONE + w)).reciprocal(), u.rate * (ONE + w).reciprocal())


def _share(function: Function, *args: Any) -> Enclosure:
    """A regularised incomplete gamma or beta function, or an inverse of one."""
    *shapes, u = args
    if min(shapes) <= 0:
        return unknown()
    rough, a, inverse = _monotone(function, *args), about(shapes[0]), function.name.endswith("inv")
    value = rough.value.padded(1e-290).within(0, np.inf)  # SciPy may flush to zero
    z = value if inverse else u.value.within(*function.domain)
    whole = special.gammaln(*shapes) if len(shapes) == 1 else special.betaln(*shapes)
    # The density is z^(a - 1) exp(rest), so the share below z is z^a exp(rest somewhere before z)/a.
    rest = -z if len(shapes) == 1 else (about(shapes[1]) - ONE) * (ONE - z).log()
    rest, before = rest - _logs(whole, whole), (rest | ZERO) - _logs(whole, whole) - a.log()
    log, rising = value.log(), _direction(function) > 0
    if rising:
        log &= (u.log - before) * a.reciprocal() if inverse else a * u.log + before
    density = (a - ONE) * (log if inverse else u.log) + rest
    inside = (u.sign > 0) & (u.value.hi <= function.domain[1])
    rate = ((-density if inverse else density) + u.log - log).exp().signed(_direction(function)) * u.rate
    return reconciled(value, log, np.int64(1), UNKNOWN, choose(inside, rate, UNKNOWN))


# A record's trend names one. It takes the record, the values of the constant arguments, and the enclosure of the last.
_RULES: dict[str, Callable[..., Enclosure]] = {
    "monotone": _monotone,
    "exponential less one": lambda f, u: replace(_monotone(f, u), sign=u.sign) & (u.exp() - constant(ONE)),
    "sine": lambda _, u: _odd(u, _chained(u, wave(u.value, np.sin, 0.25), wave(u.value, np.cos, 0.0))),
    "cosine": lambda _, u: _chained(u, wave(u.value, np.cos, 0.0), -wave(u.value, np.sin, 0.25)),
    "hyperbolic sine": lambda _, u: ENCLOSED["tanh"](u) * _cosh(u),
    "hyperbolic cosine": lambda _, u: _cosh(u),
    "normal tail": _normal_tail,
    "gamma": lambda _, u: _gamma(u),
    "reciprocal gamma": lambda _, u: _gamma(u).reciprocal(),
    "log gamma": lambda _, u: _gamma(u).logarithm(),
    "polygamma": _polygamma,
    "Lambert": _lambert,
    "share": _share,
    "incomplete gamma": _incomplete_gamma,
    "modified Bessel": _modified_bessel,
    "Bessel wave": _bessel_wave,
}
ENCLOSED: dict[str, Callable[..., Enclosure]] = {"exp": Enclosure.exp, "abs": abs}
ENCLOSED |= {name: partial(_RULES[record.trend.rule], record) for name, record in FUNCTIONS.items() if record.trend}
