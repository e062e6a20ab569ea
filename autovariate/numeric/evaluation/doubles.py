"""A formula's values on arrays, in doubles with a running bound on the error.

Each part is worked out directly and, where that overflows or underflows, through logarithms. Points whose bound is
still too wide go to mpmath, so a wrong value is never returned for want of digits.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from autovariate.formula.functions.record import Function
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.functions import FUNCTIONS, is_costly
from autovariate.numeric.evaluation.nodes import Node, add, procedure_of
from autovariate.numeric.evaluation.rounded import EPS as EPS
from autovariate.numeric.evaluation.rounded import (
    PLAIN_RULES,
    SAFE,
    TINY,
    better,
    log_extreme,
    log_of,
    log_power,
    log_product,
    rounding,
    with_sensitivity,
)
from autovariate.numeric.evaluation.rounded import Logged as Logged
from autovariate.numeric.evaluation.rounded import Plain as Plain
from autovariate.numeric.law import Array


@lru_cache(maxsize=4096)
def _constant(node: Node) -> tuple[Plain, Logged]:
    try:
        exact = precise.evaluate(node)
    except precise.NotReal:
        exact = precise.mp.nan
    value = np.float64(float(exact))
    log = np.float64(float(precise.mp.log(abs(exact))))
    is_exact = np.isinf(value) or exact == value
    error = 0.0 if is_exact else abs(value) * EPS + TINY
    return Plain(value, error), Logged(float(precise.mp.sign(exact)), log, EPS * abs(log) if np.isfinite(log) else 0.0)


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
            if node.op != "variable" and not np.all((size > SAFE) & (size < np.inf) & (result.error < np.inf)):
                sign, log, error = self.logged(node)
                value = sign * np.exp(log)
                beyond = (np.abs(log) > 800) & (error < np.abs(log) / 16)
                spread = np.where(np.isinf(value), 0.0, np.abs(value) * (error + EPS) + TINY * (sign != 0))
                spread = np.where(beyond, TINY * (log < 0) * (sign != 0), np.where(error < 0.25, spread, np.nan))
                result = better(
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
            return reduce(PLAIN_RULES[op], args)
        if op in PLAIN_RULES:
            return PLAIN_RULES[op](*args)
        function = FUNCTIONS[op]
        value, change = with_sensitivity(function.in_doubles, args, function)
        scale = np.maximum(np.abs(value), 1) if function.loose_roots else np.abs(value)
        if function.error_scale:
            scale = function.error_scale(*(arg.value for arg in args))
        # Library functions may flush to zero early.
        return Plain(value, change + function.ulps * EPS * scale + (SAFE if function.ulps > 4 else TINY))

    def _compute_log(self, node: Node) -> Logged:
        op = node.op
        if op == "mul":
            return reduce(log_product, map(self.logged, node.args))
        if op == "exp":
            return Logged(1.0, *self.plain(node.args[0]))
        if op == "abs":
            sign, log, error = self.logged(node.args[0])
            return Logged(np.abs(sign), log, error)
        if op == "pow":
            return log_power(self.logged(node.args[0]), self.plain(node.args[1]))
        if op == "piecewise":
            return self._select(node, self.logged, Logged(0.0, -np.inf, 0.0))
        result = log_of(self.direct(node))
        if procedure_of(node):
            return self._logged[node]
        if op == "add":
            return self._log_sum(node, result)
        if op == "log" and (inner := node.args[0]).op == "add" and inner.args[0].rational == 1:
            sign, log, error = self.logged(add(*inner.args[1:]))  # log(1 + t) is t, though t underflows
            return better(result, Logged(sign, log, np.where(log < -40, error + EPS, np.nan)))
        if op in ("min", "max") and np.isnan(result.error).any():
            return better(result, log_extreme(op, [self.logged(arg) for arg in node.args]))
        function = FUNCTIONS.get(op)
        if function and function.logged:
            args = [self.plain(arg) for arg in node.args]
            log, change = with_sensitivity(function.logged, args, function)
            sign = function.sign(args[0].value) if function.sign else 1.0
            floor = function.log_ulps(args[0].value, log) if function.log_ulps else function.ulps
            result = better(
                result, Logged(sign, log, change + 3 * rounding(log) + floor * EPS + TINY + 0 * np.sign(log))
            )
        if function and function.near_zero and not np.all(result.error < 1e-13):
            result = better(result, self._log_near_zero(node, function))
        if function and function.slope_at_zero and not np.all(result.error < 1e-14):
            sign, log, error = self.logged(node.args[0])
            near_zero = Logged(sign, log + np.log(function.slope_at_zero), np.where(log < -40, error + EPS, np.nan))
            result = better(result, near_zero)
        return result

    def _log_near_zero(self, node: Node, function: Function) -> Logged:
        sign, log, error = self.logged(node.args[-1])
        if not np.any(tiny := (sign > 0) & (log < -230)):
            return Logged(1.0, np.nan, np.nan)
        args = [*map(self.plain, node.args[:-1]), Plain(log, error)]
        log, change = with_sensitivity(function.near_zero, args, Function(function.name))  # type: ignore[arg-type]
        return Logged(1.0, log, np.where(tiny, change + 3 * rounding(log) + 0 * log, np.nan))

    def _log_sum(self, node: Node, result: Logged) -> Logged:
        first = node.args[0]
        if first.rational in (1, -1):  # log(1 + t) keeps the digits of a small t
            value, error = self.plain(add(*node.args[1:]))
            log = np.log1p(first.payload.numerator * value)
            error = np.where(np.abs(value) + error < 0.5, 2 * (error + EPS * np.abs(log)), np.nan)
            result = better(result, Logged(float(first.payload), log, error))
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
        error = np.where((error < 0.25) | (same_sign & (total != 0)), error + rounding(top), np.nan)
        all_zero = reduce(np.logical_and, ((term.sign == 0) & (term.error == 0) for term in terms))
        return better(result, Logged(np.sign(total), top + np.log(np.abs(total)), np.where(all_zero, 0.0, error)))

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
        unsure = np.flatnonzero(~(error <= tolerance * np.abs(value) + 8 * TINY))
    for i in unsure:
        point = {name: np.broadcast_to(array, shape).flat[i] for name, array in arrays.items()}
        try:
            value.flat[i] = float(precise.evaluate(node, point.get("", point)))
        except precise.NotReal:
            value.flat[i] = np.nan
    return value
