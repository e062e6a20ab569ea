"""A formula's values on arrays, in doubles with a running bound on the error.

Each part is worked out directly and, where that overflows or underflows, through logarithms. Points whose bound is
still too wide go to mpmath, so a wrong value is never returned for want of digits.
"""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from autovariate.formula.functions.record import Function
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.functions import FUNCTIONS, is_costly
from autovariate.numeric.evaluation.nodes import Node, add, procedure_of
from autovariate.numeric.law import Array

EPS = 2.0**-53
_TINY = 5e-324
_SAFE = 1e-290  # results below this may have underflowed on the way


class Plain(NamedTuple):
    value: Any
    error: Any  # absolute; NaN when unknown. An infinite value with no error is truly beyond the doubles.


class Logged(NamedTuple):
    sign: Any
    log: Any
    error: Any  # of the logarithm


@lru_cache(maxsize=4096)
def _constant(node: Node) -> tuple[Plain, Logged]:
    try:
        exact = precise.evaluate(node)
    except precise.NotReal:
        exact = precise.mp.nan
    value = np.float64(float(exact))
    log = np.float64(float(precise.mp.log(abs(exact))))
    is_exact = np.isinf(value) or exact == value
    error = 0.0 if is_exact else abs(value) * EPS + _TINY
    return Plain(value, error), Logged(float(precise.mp.sign(exact)), log, EPS * abs(log) if np.isfinite(log) else 0.0)


def _rounding(value: Any) -> Any:
    return np.where(np.isinf(value), 0.0, EPS * np.abs(value))


def _log_of(plain: Plain) -> Logged:
    size = np.abs(plain.value)
    log = np.log(size)
    relative = np.where(plain.error == 0, 0.0, plain.error / size)
    return Logged(
        np.sign(plain.value), log, np.where((relative < 0.25) & (size < np.inf), relative + _rounding(log), np.nan)
    )


def _better(first: Any, second: Any) -> Any:
    """Point by point, the result with the smaller error."""
    take = (second.error < first.error) | (np.isnan(first.error) & ~np.isnan(second.error))
    return type(first)(*(np.where(take, b, a) for a, b in zip(first, second, strict=True)))


class Evaluation:
    """All parts of formulas at the same points, each worked out once. NumPy's warnings must be off."""

    def __init__(self, at: Array | Mapping[str, Any]) -> None:
        self.at = at
        self._direct: dict[Node, Plain] = {}
        self._best: dict[Node, Plain] = {}
        self._logged: dict[Node, Logged] = {}

    def assume(self, node: Node, plain: Plain, logged: Logged) -> None:
        self._direct[node] = self._best[node] = plain
        self._logged[node] = logged

    def plain(self, node: Node) -> Plain:
        if not node.varies:
            return _constant(node)[0]
        if node not in self._best:
            result = self.direct(node)
            size = np.abs(result.value)
            if node.op != "variable" and not np.all((size > _SAFE) & (size < np.inf) & (result.error < np.inf)):
                sign, log, error = self.logged(node)
                value = sign * np.exp(log)
                beyond = (np.abs(log) > 800) & (error < np.abs(log) / 16)
                spread = np.where(np.isinf(value), 0.0, np.abs(value) * (error + EPS) + _TINY * (sign != 0))
                spread = np.where(beyond, _TINY * (log < 0) * (sign != 0), np.where(error < 0.25, spread, np.nan))
                result = _better(
                    Plain(result.value, np.where(size < np.inf, result.error, np.nan)), Plain(value, spread)
                )
            self._best[node] = result
        return self._best[node]

    def direct(self, node: Node) -> Plain:
        if node not in self._direct:
            self._direct[node] = self._compute(node)
        return self._direct[node]

    def logged(self, node: Node) -> Logged:
        if not node.varies:
            return _constant(node)[1]
        if node not in self._logged:
            self._logged[node] = self._compute_log(node)
        return self._logged[node]

    def _compute(self, node: Node) -> Plain:
        op = node.op
        if op == "variable":
            return Plain(self.at[node.payload] if isinstance(self.at, Mapping) else self.at, 0.0)
        if body := procedure_of(node):
            plain, self._logged[node] = body.in_doubles(self, node)
            return plain
        if op == "piecewise":
            return self._select(node, self.plain, Plain(0.0, 0.0))
        if op == "log":
            sign, log, error = self.logged(node.args[0])
            return Plain(np.where(sign >= 0, log, np.nan), np.where(sign >= 0, error, np.nan))
        args = [self.plain(arg) for arg in node.args]
        if op in ("add", "mul", "min", "max"):
            return reduce(_PLAIN_RULES[op], args)
        if op in _PLAIN_RULES:
            return _PLAIN_RULES[op](*args)
        function = FUNCTIONS[op]
        value, change = _with_sensitivity(function.in_doubles, args, function)
        scale = np.maximum(np.abs(value), 1) if function.loose_roots else np.abs(value)
        if function.error_scale:
            scale = function.error_scale(*(arg.value for arg in args))
        # Library functions may flush to zero early.
        return Plain(value, change + function.ulps * EPS * scale + (_SAFE if function.ulps > 4 else _TINY))

    def _compute_log(self, node: Node) -> Logged:
        op = node.op
        if op == "mul":
            return reduce(_log_product, map(self.logged, node.args))
        if op == "exp":
            return Logged(1.0, *self.plain(node.args[0]))
        if op == "abs":
            sign, log, error = self.logged(node.args[0])
            return Logged(np.abs(sign), log, error)
        if op == "pow":
            return _log_power(self.logged(node.args[0]), self.plain(node.args[1]))
        if op == "piecewise":
            return self._select(node, self.logged, Logged(0.0, -np.inf, 0.0))
        result = _log_of(self.direct(node))
        if procedure_of(node):
            return self._logged[node]
        if op == "add":
            return self._log_sum(node, result)
        if op == "log" and (inner := node.args[0]).op == "add" and inner.args[0].rational == 1:
            sign, log, error = self.logged(add(*inner.args[1:]))  # log(1 + t) is t, though t underflows
            return _better(result, Logged(sign, log, np.where(log < -40, error + EPS, np.nan)))
        if op in ("min", "max") and np.isnan(result.error).any():
            return _better(result, _log_extreme(op, [self.logged(arg) for arg in node.args]))
        function = FUNCTIONS.get(op)
        if function and function.logged:
            args = [self.plain(arg) for arg in node.args]
            log, change = _with_sensitivity(function.logged, args, function)
            sign = function.sign(args[0].value) if function.sign else 1.0
            floor = function.log_ulps(args[0].value, log) if function.log_ulps else function.ulps
            result = _better(
                result, Logged(sign, log, change + 3 * _rounding(log) + floor * EPS + _TINY + 0 * np.sign(log))
            )
        if function and function.near_zero and not np.all(result.error < 1e-13):
            result = _better(result, self._log_near_zero(node, function))
        if function and function.slope_at_zero and not np.all(result.error < 1e-14):
            sign, log, error = self.logged(node.args[0])
            near_zero = Logged(sign, log + np.log(function.slope_at_zero), np.where(log < -40, error + EPS, np.nan))
            result = _better(result, near_zero)
        return result

    def _log_near_zero(self, node: Node, function: Function) -> Logged:
        sign, log, error = self.logged(node.args[-1])
        if not np.any(tiny := (sign > 0) & (log < -230)):
            return Logged(1.0, np.nan, np.nan)
        args = [*map(self.plain, node.args[:-1]), Plain(log, error)]
        log, change = _with_sensitivity(function.near_zero, args, Function(function.name))  # type: ignore[arg-type]
        return Logged(1.0, log, np.where(tiny, change + 3 * _rounding(log) + 0 * log, np.nan))

    def _log_sum(self, node: Node, result: Logged) -> Logged:
        first = node.args[0]
        if first.rational in (1, -1):  # log(1 + t) keeps the digits of a small t
            value, error = self.plain(add(*node.args[1:]))
            log = np.log1p(first.payload.numerator * value)
            error = np.where(np.abs(value) + error < 0.5, 2 * (error + EPS * np.abs(log)), np.nan)
            result = _better(result, Logged(float(first.payload), log, error))
        if np.all(result.error < 1e-13):
            return result
        terms = [self.logged(arg) for arg in node.args]
        top = reduce(np.maximum, (term.log for term in terms))
        total, spread = 0.0, 0.0
        for sign, log, error in terms:
            gap = np.where(log == top, 0.0, log - top)
            total = total + sign * np.exp(gap)
            spread = spread + np.exp(np.minimum(gap + np.where(gap < 0, error, 0), 0)) * (error + 2 * EPS)
        # A term that towers over the rest carries its own error, however large, with no cancellation.
        least_top = reduce(np.fmax, (term.log - term.error for term in terms))
        dwarfed = [term.log + term.error < least_top - 5 for term in terms]
        same_sign = reduce(
            np.logical_and, (minor | (t.sign * total >= 0) for t, minor in zip(terms, dwarfed, strict=True))
        )
        error = spread / np.abs(total)
        error = np.where((error < 0.25) | (same_sign & (total != 0)), error + _rounding(top), np.nan)
        all_zero = reduce(np.logical_and, ((term.sign == 0) & (term.error == 0) for term in terms))
        return _better(result, Logged(np.sign(total), top + np.log(np.abs(total)), np.where(all_zero, 0.0, error)))

    def _select(self, node: Node, evaluate: Callable[[Node], Any], result: Any) -> Any:
        for branch, test in reversed(list(zip(node.args[::2], node.args[1::2], strict=True))):
            holds, unsure = self.test(test)
            parts = [np.where(holds, new, old) for new, old in zip(evaluate(branch), result, strict=True)]
            result = type(result)(*parts[:-1], np.where(unsure, np.nan, parts[-1]))
        return result

    def test(self, node: Node) -> tuple[Any, Any]:
        """Where a condition holds, and where rounding leaves that in doubt."""
        if node.op in ("and", "or", "not"):
            parts = [self.test(arg) for arg in node.args]
            unsure = reduce(np.logical_or, (part[1] for part in parts), np.False_)
            if node.op == "not":
                return ~parts[0][0], unsure
            combine, start = (np.logical_and, np.True_) if node.op == "and" else (np.logical_or, np.False_)
            return reduce(combine, (part[0] for part in parts), start), unsure
        value, error = self.plain(node.args[0])
        holds = value > 0 if node.op == "positive" else value >= 0 if node.op == "nonnegative" else value == 0
        return holds, ~((np.abs(value) > error) | (error == 0))


def _with_sensitivity(function: Callable[..., Any], args: list[Plain], about: Function) -> tuple[Any, Any]:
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
    may_underflow = _TINY * (
        (np.abs(value) < _SAFE) & (np.abs(a.value) + a.error > 0) & (np.abs(b.value) + b.error > 0)
    )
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
        (relative < 0.25) & (base.error < size / 4) & (size < np.inf), np.abs(value) * relative + _TINY, np.nan
    )
    if np.any(exponent.error != 0):  # only a whole power of a negative number is real
        error = np.where((base.value < 0) & (exponent.error > 0), np.nan, error)
    near_zero = (base.error >= size / 4) & (exponent.value >= 1)
    return Plain(value, np.where(near_zero, (size + base.error) ** exponent.value + _TINY * (base.error > 0), error))


def _exponential(a: Plain) -> Plain:
    value = np.exp(a.value)
    return Plain(value, np.where(a.error < 0.25, value * (a.error + EPS) + _TINY, np.nan))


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


_PLAIN_RULES: dict[str, Callable[..., Plain]] = {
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


def _log_product(a: Logged, b: Logged) -> Logged:
    log = a.log + b.log
    return Logged(a.sign * b.sign, log, np.where(np.isnan(log), np.nan, a.error + b.error + _rounding(log)))


def _log_power(base: Logged, exponent: Plain) -> Logged:
    power, power_error = exponent
    log = np.where(power == 0, 0.0, power * base.log)
    sign = np.where(base.sign > 0, 1.0, np.where(base.sign == 0, power <= 0, np.power(-1.0, power)))
    error = np.where(
        np.isinf(log), 0.0, np.abs(power) * base.error + power_error * np.abs(base.log) + EPS * np.abs(log) + _TINY
    )
    error = np.where((power == 0) & (power_error == 0), 0.0, error)  # 0^0 is 1
    # An overflowed exponent counts only when the base is clear of 1.
    unsure = np.isinf(power) & (np.abs(base.log) < _SAFE)
    unsure = (
        unsure | ((base.sign < 0) & (power_error > 0)) | np.isnan(sign + log) | ~np.isfinite(base.error + power_error)
    )
    return Logged(sign, log, np.where(unsure, np.nan, error))


def _log_extreme(op: str, parts: list[Logged]) -> Logged:
    log = reduce(np.minimum if op == "min" else np.maximum, (part.log for part in parts))
    positive = reduce(np.logical_and, (part.sign >= 0 for part in parts))
    return Logged(1.0, log, np.where(positive, sum(part.error for part in parts), np.nan))


def logs(
    node: Node,
    at: Array,
    tolerance: float = 2e-12,
    offset: Fraction = Fraction(0),
    floor: float | Array = -np.inf,
    ceiling: float | Array = np.inf,
    noise: float | Array | None = None,
) -> tuple[Array, Array]:
    """Signs, and log |value| - offset to within `tolerance` wherever that is between `floor` and `ceiling`.

    An absolute error below exp(noise + offset) is allowed too, which spares mpmath the points beside a zero.
    The sign is NaN where the value is complex, and the logarithm is NaN where there is no value.
    """
    with np.errstate(all="ignore"):
        evaluation = Evaluation(at)
        sign, log, error = (np.array(np.broadcast_to(part, at.shape), float) for part in evaluation.logged(node))
        log -= float(offset)
        error += 2 * EPS * abs(float(offset))
        unsure = ~((error <= tolerance) | (log + error < floor) | (log - error > ceiling)) | np.isnan(log + sign)
        if noise is not None and unsure.any():
            value, spread = evaluation.plain(node)
            quiet = unsure & (np.log(spread) - float(offset) < noise) & (value >= -spread) & np.isfinite(value)
            sign[quiet], unsure = 1, unsure & ~quiet
            log = np.where(quiet, np.log(np.maximum(value, spread)) - float(offset), log)
    # Where every digit is dear, mpmath too may stop at the noise.
    enough = np.broadcast_to(noise if noise is not None and unsure.any() and is_costly(node) else -np.inf, at.shape)
    for i in np.flatnonzero(unsure):
        try:
            sign.flat[i], log.flat[i] = precise.signed_log(node, at.flat[i], offset, enough.flat[i])
            sign.flat[i] = 0.0 if np.isnan(log.flat[i]) else sign.flat[i]
        except precise.NotReal:
            sign.flat[i] = log.flat[i] = np.nan
    return sign, log


def values(node: Node, at: Array | Mapping[str, Any], tolerance: float = 1e-13) -> Array:
    """The values to a relative `tolerance`; NaN where there is no real value. `at` may name several arrays."""
    arrays = dict(at) if isinstance(at, Mapping) else {"": at}
    shape = np.broadcast_shapes(*(np.shape(array) for array in arrays.values()))
    with np.errstate(all="ignore"):
        value, error = Evaluation(at).plain(node)
        value = np.array(np.broadcast_to(value, shape), float)
        unsure = np.flatnonzero(~(error <= tolerance * np.abs(value) + 8 * _TINY))
    for i in unsure:
        point = {name: np.broadcast_to(array, shape).flat[i] for name, array in arrays.items()}
        try:
            value.flat[i] = float(precise.evaluate(node, point.get("", point)))
        except precise.NotReal:
            value.flat[i] = np.nan
    return value
