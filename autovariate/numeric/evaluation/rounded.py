"""Arithmetic on arrays of doubles that carry a bound on their error, as themselves and as logarithms."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from autovariate.formula.functions.record import Function

EPS = 2.0**-53
TINY = 5e-324
SAFE = 1e-290  # results below this may have underflowed on the way


class Plain(NamedTuple):
    value: Any
    error: Any  # absolute; NaN when unknown. An infinite value with no error is truly beyond the doubles.


class Logged(NamedTuple):
    sign: Any
    log: Any
    error: Any  # of the logarithm


def rounding(value: Any) -> Any:
    return np.where(np.isinf(value), 0.0, EPS * np.abs(value))


def log_of(plain: Plain) -> Logged:
    size = np.abs(plain.value)
    log = np.log(size)
    relative = np.where(plain.error == 0, 0.0, plain.error / size)
    return Logged(
        np.sign(plain.value), log, np.where((relative < 0.25) & (size < np.inf), relative + rounding(log), np.nan)
    )


def better(first: Any, second: Any) -> Any:
    """Point by point, the result with the smaller error."""
    take = (second.error < first.error) | (np.isnan(first.error) & ~np.isnan(second.error))
    return type(first)(*(np.where(take, b, a) for a, b in zip(first, second, strict=True)))


def with_sensitivity(function: Callable[..., Any], args: list[Plain], about: Function) -> tuple[Any, Any]:
    values = [arg.value for arg in args]
    result = function(*values)
    change: Any = 0.0
    for i, (value, error) in enumerate(args):
        if np.any(error != 0):
            step = np.maximum(error, np.abs(np.spacing(value)))
            moved = function(
                *values[:i], np.where(error == 0, value, value - np.copysign(step, value)), *values[i + 1 :]
            )
            change = change + np.where(
                (moved == result) & (error == error), 0.0, np.abs(moved - result) * (error / step)
            )
            # An argument that is mostly error can land on the same value by chance.
            change = np.where(error <= 1e-3 * np.maximum(np.abs(value), 1e-6), change, np.nan)
            change = np.where((step > np.abs(value) / 4) & (error > 0) & np.isinf(result), np.nan, change)  # underflow
            if about.ripples:
                change = np.where(
                    about.ripples(value) & (error > 0) & ((step > 1e-3) | np.isinf(result)), np.nan, change
                )
    return result, change


def _sum(a: Plain, b: Plain) -> Plain:
    value = a.value + b.value
    shared = value - a.value
    lost = np.abs((a.value - (value - shared)) + (b.value - shared))  # exact, so whole numbers stay exact
    return Plain(value, a.error + b.error + lost)


def _product(a: Plain, b: Plain) -> Plain:
    value = a.value * b.value
    spread = np.abs(a.value) * b.error + (np.abs(b.value) + b.error) * a.error
    may_underflow = TINY * ((np.abs(value) < SAFE) & (np.abs(a.value) + a.error > 0) & (np.abs(b.value) + b.error > 0))
    if np.ndim(a.value) == 0 and abs(math.frexp(a.value)[0]) == 0.5:  # a power of two scales exactly
        return Plain(value, spread + may_underflow)
    return Plain(value, spread + EPS * np.abs(value) + may_underflow)


def _power(base: Plain, exponent: Plain) -> Plain:
    value = np.power(base.value, exponent.value)
    size = np.abs(base.value)
    if np.ndim(size) == 0 and size == 1 and base.error == 0:
        return Plain(value, np.where(exponent.error == 0, 0 * value, np.nan))
    relative = np.abs(exponent.value) * (base.error / size) + EPS
    if np.any(exponent.error != 0):
        relative = relative + exponent.error * np.abs(np.log(size))
    error = np.where(
        (relative < 0.25) & (base.error < size / 4) & (size < np.inf), np.abs(value) * relative + TINY, np.nan
    )
    if np.any(exponent.error != 0):  # only a whole power of a negative number is real
        error = np.where((base.value < 0) & (exponent.error > 0), np.nan, error)
    near_zero = (base.error >= size / 4) & (exponent.value >= 1)
    return Plain(value, np.where(near_zero, (size + base.error) ** exponent.value + TINY * (base.error > 0), error))


def _exponential(a: Plain) -> Plain:
    value = np.exp(a.value)
    return Plain(value, np.where(a.error < 0.25, value * (a.error + EPS) + TINY, np.nan))


def _step(function: Callable[[Any], Any], a: Plain) -> Plain:
    return Plain(
        function(a.value), np.where(function(a.value - 2 * a.error) == function(a.value + 2 * a.error), 0.0, np.nan)
    )


def _remainder(top: Plain, modulus: Plain) -> Plain:
    value = np.mod(top.value, modulus.value)
    error = top.error + modulus.error * (np.abs(top.value / modulus.value) + 1)
    room = np.minimum(np.abs(value), np.abs(modulus.value - value))
    return Plain(value, np.where((error == 0) | (error < room), error + (top.value < 0) * EPS * value, np.nan))


def _extreme(a: Plain, b: Plain, sign: int) -> Plain:
    gap = sign * (a.value - b.value)
    error = np.where(np.abs(gap) > a.error + b.error, np.where(gap > 0, a.error, b.error), a.error + b.error)
    return Plain(np.where(gap > 0, a.value, b.value), error)


PLAIN_RULES: dict[str, Callable[..., Plain]] = {
    "add": _sum,
    "mul": _product,
    "pow": _power,
    "exp": _exponential,
    "abs": lambda a: Plain(np.abs(a.value), a.error),
    "sign": lambda a: _step(np.sign, a),
    "floor": lambda a: _step(np.floor, a),
    "mod": _remainder,
    "min": lambda a, b: _extreme(a, b, -1),
    "max": lambda a, b: _extreme(a, b, 1),
}


def log_product(a: Logged, b: Logged) -> Logged:
    log = a.log + b.log
    return Logged(a.sign * b.sign, log, np.where(np.isnan(log), np.nan, a.error + b.error + rounding(log)))


def log_power(base: Logged, exponent: Plain) -> Logged:
    power, power_error = exponent
    log = np.where(power == 0, 0.0, power * base.log)
    sign = np.where(base.sign > 0, 1.0, np.where(base.sign == 0, power <= 0, np.power(-1.0, power)))
    error = np.where(
        np.isinf(log), 0.0, np.abs(power) * base.error + power_error * np.abs(base.log) + EPS * np.abs(log) + TINY
    )
    error = np.where((power == 0) & (power_error == 0), 0.0, error)  # 0^0 is 1
    # An overflowed exponent counts only when the base is clear of 1.
    unsure = np.isinf(power) & (np.abs(base.log) < SAFE)
    unsure = (
        unsure | ((base.sign < 0) & (power_error > 0)) | np.isnan(sign + log) | ~np.isfinite(base.error + power_error)
    )
    return Logged(sign, log, np.where(unsure, np.nan, error))


def log_extreme(op: str, parts: list[Logged]) -> Logged:
    log = reduce(np.minimum if op == "min" else np.maximum, (part.log for part in parts))
    positive = reduce(np.logical_and, (part.sign >= 0 for part in parts))
    return Logged(1.0, log, np.where(positive, sum(part.error for part in parts), np.nan))
