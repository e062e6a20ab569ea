"""Bounds on a whole formula over cells of x."""

from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node, add
from autovariate.numeric.interval.enclosure import Enclosure, constant, either, from_value, unknown, variable
from autovariate.numeric.interval.functions import ENCLOSED, gamma_ratio, log1p, one_plus
from autovariate.numeric.interval.identities import gamma_ratios, rationalised
from autovariate.numeric.interval.plain import ELEMENTARY, UNKNOWN, ZERO, Interval, about, choose, outward
from autovariate.numeric.law import Array

_CHUNK = 2048  # cells at a time, so that the working stays in the cache


class Bounds(NamedTuple):
    """log |formula| and its sign (0 if unknown): over each cell, and at the chosen point in it."""

    low: Array
    high: Array
    sign: Array
    point_low: Array
    point_high: Array
    point_sign: Array


def enclose(node: Node, start: Array, point: Array, end: Array) -> Bounds:
    """Bounds that hold on each [start, end]. They are tightest when `point` is near the middle."""
    table = np.empty((3, 2, start.size))
    with np.errstate(all="ignore"):
        for first in range(0, start.size, _CHUNK):
            part = slice(first, first + _CHUNK)
            cells = _Cells(start[part], point[part], end[part])
            whole = cells.enclosure(node).centred(cells.offset)
            table[0, :, part], table[1, :, part], table[2, :, part] = whole.log.lo, whole.log.hi, whole.sign
    return Bounds(*table[:, 0], *table[:, 1])


@lru_cache(maxsize=4096)
def _constant(node: Node) -> Enclosure:
    exact = precise.constant(node)
    if not isinstance(exact, Fraction):
        return _extreme_constant(node) if exact == exact else unknown()
    if exact and not 1e-300 < abs(exact) < 1e300:
        return _extreme_constant(node)
    value = np.float64(float(exact))
    return constant(Interval(value, value) if exact == Fraction(float(value)) else about(value))


def _extreme_constant(node: Node) -> Enclosure:
    sign, log = precise.signed_log(node, None)
    return Enclosure(about(log).exp().signed(sign), about(log), np.int64(sign), ZERO, ZERO)


class _Cells:
    """One evaluation. Each array has two rows: the cells, and their points."""

    def __init__(self, start: Array, point: Array, end: Array) -> None:
        self.x = Interval(np.stack([start, point]), np.stack([end, point]))
        a, b = (np.where(np.abs(x / point - 1) < 0.5, np.log1p((x - point) / point), np.log(x / point))
                for x in (self.x.lo, self.x.hi))  # fmt: skip
        one_sided = (point != 0) & ((self.x.lo >= 0) | (self.x.hi <= 0))
        self.offset = choose(one_sided, outward(np.minimum(a, b), np.maximum(a, b), ELEMENTARY), UNKNOWN)
        self.done: dict[Node, Enclosure] = {}

    def enclosure(self, node: Node) -> Enclosure:
        if not node.varies:
            return _constant(node)
        if node not in self.done:
            self.done[node] = self._compute(node)
        return self.done[node]

    def _compute(self, node: Node) -> Enclosure:
        op = node.op
        if op == "variable":
            return variable(self.x)
        if op == "piecewise":
            return self._piecewise(node)
        if op == "mul":
            return self._product(node)
        if op == "add":
            return self._sum(node)
        args = [self.enclosure(arg) for arg in node.args]
        if op == "pow":
            return _power(args[0], args[1], node.args[1])
        if op == "log":
            inner = node.args[0]
            if inner.op == "add" and inner.args[0].rational == 1:
                return log1p(self.enclosure(add(*inner.args[1:])))
            return args[0].logarithm()
        if op == "max":
            return reduce(_greater, args)
        if op == "min":
            return -reduce(_greater, (-arg for arg in args))
        if op in ("floor", "sign"):
            return _stepped(np.floor if op == "floor" else np.sign, args[0].value)
        if op == "mod":
            return _remainder(*args)
        if op in ENCLOSED and not any(arg.varies for arg in node.args[:-1]):
            return ENCLOSED[op](*(float(precise.constant(arg)) for arg in node.args[:-1]), args[-1])
        return unknown()

    def _product(self, node: Node) -> Enclosure:
        pairs, rest = gamma_ratios(node)
        ratios = [gamma_ratio(self.enclosure(a.args[0]), self.enclosure(b.args[0]), float(d)) for a, b, d in pairs]
        return reduce(Enclosure.__mul__, [*map(self.enclosure, rest), *ratios])

    def _sum(self, node: Node) -> Enclosure:
        if node.args[0].rational == 1:
            total = one_plus(self.enclosure(add(*node.args[1:])))
        else:
            total = reduce(Enclosure.__add__, map(self.enclosure, node.args))
        if second := rationalised(node):
            squares, b = second
            a = reduce(Enclosure.__add__, (self.enclosure(term) for term in node.args if term != b))
            difference = a - self.enclosure(b)
            clear = difference.log.lo > -np.inf
            total &= either(self.enclosure(squares) * difference.reciprocal(), total, clear, ~clear, continuous=False)
        return total.centred(self.offset) if sum(arg.varies for arg in node.args) > 1 else total

    def _piecewise(self, node: Node) -> Enclosure:
        pairs = list(zip(node.args[::2], node.args[1::2], strict=True))
        result = constant(ZERO)
        for branch, test in reversed(pairs):
            result = either(self.enclosure(branch), result, *self._test(test), continuous=False)
        return result

    def _test(self, node: Node) -> tuple[Any, Any]:
        """Where a condition holds throughout the cell, and where it fails throughout."""
        if node.op in ("and", "or", "not"):
            parts = [self._test(arg) for arg in node.args]
            if node.op == "not":
                return parts[0][::-1]
            every, some = (0, 1) if node.op == "and" else (1, 0)
            all_ = reduce(np.logical_and, (part[every] for part in parts), np.True_)
            any_ = reduce(np.logical_or, (part[some] for part in parts), np.False_)
            return (all_, any_) if node.op == "and" else (any_, all_)
        side = self.enclosure(node.args[0])
        clear = side.log.lo > -np.inf
        if node.op == "positive":
            return (side.sign > 0) & clear, (side.sign < 0) | (side.value.hi <= 0)
        if node.op == "nonnegative":
            return (side.sign > 0) | (side.value.lo >= 0), (side.sign < 0) & clear
        return (side.value.lo == 0) & (side.value.hi == 0), clear


def _power(base: Enclosure, exponent: Enclosure, written: Node) -> Enclosure:
    if written.varies:
        size = (exponent * base.logarithm()).exp()
        value = choose(base.sign > 0, size.value, -size.value | size.value)  # (-1)^k has either sign
        slope = choose(base.sign > 0, size.slope, UNKNOWN)
        return Enclosure(value, size.log, np.where(base.sign > 0, 1, 0), slope, size.rate)
    exact = precise.constant(written)
    return base.power(exponent.value, int(exact) if isinstance(exact, Fraction) and exact.denominator == 1 else None)


def _greater(a: Enclosure, b: Enclosure) -> Enclosure:
    gap = (a - b).sign
    both = either(a, b, gap > 0, gap < 0, continuous=True)
    value = both.value & Interval(np.maximum(a.value.lo, b.value.lo), np.inf)
    positive, negative = (a.sign > 0) & (b.sign > 0), (a.sign < 0) & (b.sign < 0)
    log = Interval(
        np.where(positive, np.maximum(a.log.lo, b.log.lo), -np.inf),
        np.where(negative, np.minimum(a.log.hi, b.log.hi), np.inf),
    )
    sign = np.where((a.sign > 0) | (b.sign > 0), 1, both.sign)
    return Enclosure(value, both.log & log & abs(value).log(), sign, both.slope, both.rate)


def _stepped(function: Any, u: Interval) -> Enclosure:
    value = Interval(function(u.lo), function(u.hi))
    return from_value(value, choose(value.lo == value.hi, ZERO, UNKNOWN))


def _remainder(top: Enclosure, modulus: Enclosure) -> Enclosure:
    count = _stepped(np.floor, (top * modulus.reciprocal()).value)
    left = top - count * modulus
    return from_value(left.value & (modulus.value | ZERO), left.slope)
