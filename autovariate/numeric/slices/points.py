"""A formula of several variables at the nodes of nested quadrature, quickly.

Nested integrals need millions of values, too many to carry an error bound each as `doubles.Evaluation` does. So each
part is worked out once, at the outermost variable that it needs. A node is an anchor plus an offset, and a sum that
vanishes at the anchor is taken from the offset, so that (1 - x - y)^(-1/2) keeps its digits beside the pole.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.evaluation.nodes import Node, call, walk
from autovariate.numeric.law import Array

Index = NDArray[np.intp]

_CANCELLED = 1e-3  # a sum this much smaller than its terms is worked out from the offset
_ROUNDING = 2.0**-49  # and one this much smaller, at the anchor, is zero there
_LARGE = 1e50  # no factor below this can bring a product back from underflow into the safe range
_SAFE = 1e200  # a value beyond it, or below its reciprocal, is found through logarithms
_PLAIN: dict[str, Any] = {
    "pow": lambda base, exponent: base**exponent,
    "exp": np.exp,
    "abs": np.abs,
    "sign": np.sign,
    "floor": np.floor,
    "mod": np.mod,
    "positive": lambda a: a > 0,
    "nonnegative": lambda a: a >= 0,
    "zero": lambda a: a == 0,
    "not": np.logical_not,
}
_FOLDED = {"mul": np.multiply, "min": np.minimum, "max": np.maximum, "and": np.logical_and, "or": np.logical_or}


@lru_cache(maxsize=8192)
def shared(node: Node) -> Node:
    """The same tree, with equal parts made one object, which a dictionary finds without comparing them."""
    return Node(node.op, tuple(map(shared, node.args)), node.payload)


@lru_cache(maxsize=4096)
def names_in(node: Node) -> frozenset[str]:
    return frozenset(part.payload for part in walk(node) if part.op == "variable")


@lru_cache(maxsize=4096)
def _is_steep(node: Node) -> bool:
    """Whether it is more than a polynomial of low degree."""
    return any(
        part.op not in ("variable", "add", "mul") and not (part.op == "pow" and part.args[1].rational in (2, 3, 4))
        for part in walk(node)
    )


@lru_cache(maxsize=4096)
def _grouped(node: Node, name: str) -> tuple[Node, ...]:
    """The arguments, with all those of a sum or product that lack the variable joined into one."""
    without = [arg for arg in node.args if name not in names_in(arg)]
    if node.op not in ("add", "mul") or len(without) < 2:
        return node.args
    return (shared(call(node.op, *without)), *(arg for arg in node.args if arg not in without))


@lru_cache(maxsize=4096)
def _constant(node: Node) -> tuple[Any, Any, Any]:
    """Its value, sign and logarithm."""
    evaluation = Evaluation({})
    if node.op in ("and", "or", "not", "positive", "nonnegative", "zero"):
        return evaluation.test(node)[0], None, None
    return evaluation.plain(node).value, *evaluation.logged(node)[:2]


class Points:
    """Values of one variable, in rows that each share an anchor and one of the points of the variables before.

    `rows` counts through `earlier` as if it were flat. NumPy's warnings must be off.
    """

    def __init__(self, name: str, anchor: Array, offset: Array, earlier: "Points | None", rows: Index) -> None:
        self.name, self.anchor, self.offset, self.earlier, self.rows = name, anchor, offset, earlier, rows
        self.names: frozenset[str] = frozenset({name}) | (earlier.names if earlier else frozenset())
        self._values: dict[Node, Any] = {}
        self._logs: dict[Node, tuple[Any, Any]] = {}

    @classmethod
    def plain(cls, name: str, values: Array, earlier: "Points | None", rows: Index) -> "Points":
        return cls(name, np.zeros((len(values), 1)), values, earlier, rows)

    @classmethod
    def of(cls, columns: Mapping[str, Array], size: int) -> "Points":
        """Row by row."""
        zeros, rows = np.zeros((size, 1)), np.arange(size)
        points = cls("", zeros, zeros, None, rows)
        for name, column in columns.items():
            points = cls(name, zeros, column[:, None], points, rows)
        return points

    def coordinates(self, index: int) -> dict[str, Fraction]:
        """Of one point, exactly."""
        if self.earlier is None:
            return {}
        row, column = divmod(index, self.offset.shape[1])
        own = Fraction(self.anchor[row, 0]) + Fraction(self.offset[row, column])
        return {**self.earlier.coordinates(int(self.rows[row])), self.name: own}

    def remoteness(self, index: int) -> float:
        """In powers of ten: how far one point's offsets are from 1, at most."""
        if self.earlier is None:
            return 0.0
        row, column = divmod(index, self.offset.shape[1])
        return max(abs(np.log10(abs(self.offset[row, column]))), self.earlier.remoteness(int(self.rows[row])))

    def pick(self, values: Any, rows: Index) -> Any:
        """Some of the values at these points, as a column."""
        if np.ndim(values) == 0 or rows is self.rows:  # only `of` shares its rows, and they are all the points
            return values
        return values.ravel()[rows if values.shape == self.offset.shape else rows // self.offset.shape[1], None]

    def column(self, node: Node, rows: Index) -> Array:
        return np.broadcast_to(self.pick(self.value(node), rows), (rows.size, 1))[:, 0]

    def value(self, node: Node) -> Any:
        if not node.varies:
            return _constant(node)[0]
        if node not in self._values:
            if self.name in names_in(node):
                self._values[node] = self._compute(node)
            else:
                assert self.earlier
                self._values[node] = self.earlier.pick(self.earlier.value(node), self.rows)
        return self._values[node]

    def logged(self, node: Node) -> tuple[Any, Any]:
        """The sign, and the logarithm of the size. The sign of zero may be anything."""
        if not node.varies:
            return _constant(node)[1:]
        if node not in self._logs:
            if self.name in names_in(node):
                self._logs[node] = self._compute_log(node)
            else:
                assert self.earlier
                sign, log = (self.earlier.pick(part, self.rows) for part in self.earlier.logged(node))
                self._logs[node] = sign, log
        return self._logs[node]

    def _compute(self, node: Node) -> Any:
        op = node.op
        if op == "variable":
            return self.anchor + self.offset
        if op == "piecewise":
            return self._select(node, self.value, 0.0)
        if op == "log":
            sign, log = self.logged(node.args[0])
            return self._mended(node, np.where((sign < 0) & (log > -np.inf), np.nan, log), 1.0)
        if op not in ("add", *_PLAIN, *_FOLDED, *FUNCTIONS):
            return self._careful(node).plain(node).value
        args = [self.value(arg) for arg in _grouped(node, self.name)]
        if op == "add":
            return self._mended(node, reduce(np.add, args), args[0])
        if op == "mul" and _is_steep(node) and not all(np.max(np.abs(arg), initial=0) < _LARGE for arg in args):
            sign, log = self.logged(node)  # another factor may have underflowed
            return np.broadcast_to(sign * np.exp(log), self.offset.shape)
        if op in _FOLDED:
            return reduce(_FOLDED[op], args)
        return _PLAIN[op](*args) if op in _PLAIN else FUNCTIONS[op].in_doubles(*args)

    def _careful(self, node: Node) -> Evaluation:
        return Evaluation({part.payload: self.value(part) for part in walk(node) if part.op == "variable"})

    def _select(self, node: Node, evaluate: Any, result: Any) -> Any:
        for branch, test in reversed(list(zip(node.args[::2], node.args[1::2], strict=True))):
            result = np.where(self.value(test), evaluate(branch), result)
        return np.broadcast_to(result, self.offset.shape)

    def _mended(self, node: Node, value: Array, term: Any) -> Array:
        """Rows start nearest their anchor, so the first column shows which of them cancel."""
        size = _CANCELLED * np.abs(np.broadcast_to(term, value.shape)[:, :1])
        some = np.flatnonzero((np.abs(value[:, :1]) < size) & (self.anchor != 0))
        if some.size:
            near = Points(self.name, self.anchor[some], self.offset[some], self.earlier, self.rows[some])
            start, change = near._moved(node)
            value[some] = np.where(np.abs(start) + np.abs(change) < 8 * size[some], start + change, value[some])
        return value

    def _moved(self, node: Node) -> tuple[Any, Any]:
        """The value at the anchor, and the change from there, found without subtracting."""
        op = node.op
        if self.name not in names_in(node):
            return self.value(node), 0.0
        if op == "variable":
            return self.anchor, self.offset
        if op not in ("add", "mul", "pow", "exp", "log", "abs") or (
            op == "pow" and self.name in names_in(node.args[1])
        ):
            start = Points.plain(self.name, self.anchor, self.earlier, self.rows).value(node)
            return start, self.value(node) - start
        parts = [self._moved(arg) for arg in _grouped(node, self.name)]
        start, change = parts[0]
        if op == "add":
            start, size = sum(part[0] for part in parts), sum(np.abs(part[0]) for part in parts)
            return np.where(np.abs(start) < _ROUNDING * size, 0.0, start), sum(part[1] for part in parts)
        if op == "mul":
            for other, step in parts[1:]:
                start, change = start * other, change * (other + step) + start * step
            return start, change
        if op == "exp":
            return np.exp(start), np.exp(start) * np.expm1(change)
        if op == "log":
            return np.log(start), np.log1p(change / start)
        power, small = parts[1][0] if op == "pow" else 1.0, np.abs(change) < np.abs(start)
        before, after = (np.abs(start), np.abs(start + change)) if op == "abs" else (start, start + change)
        before = before**power
        return before, np.where(small, before * np.expm1(power * np.log1p(change / start)), after**power - before)

    def _compute_log(self, node: Node) -> tuple[Any, Any]:
        op = node.op
        if op == "exp":
            return 1.0, self.value(node.args[0])
        if op == "abs":
            return 1.0, self.logged(node.args[0])[1]
        if op == "piecewise":
            return self._select(node, lambda b: self.logged(b)[0], 1.0), self._select(
                node, lambda branch: self.logged(branch)[1], -np.inf
            )
        if op == "mul":
            signs, logs = zip(*map(self.logged, _grouped(node, self.name)), strict=True)
            log = reduce(np.add, logs)
            for arg, part in zip(_grouped(node, self.name), logs, strict=True):
                if arg.op == "piecewise":  # where a condition fails, the other factors need have no value
                    log = np.where(part == -np.inf, -np.inf, log)
            return reduce(np.multiply, signs), log
        if op == "pow":
            (sign, log), power = self.logged(node.args[0]), self.value(node.args[1])
            if np.any(sign < 0):
                sign = np.where((sign < 0) & (log > -np.inf), np.power(-1.0, power), 1.0)
            return sign, power * log
        value = self.value(node)
        if value.min(initial=1) > 1 / _SAFE and value.max(initial=1) < _SAFE:
            return 1.0, np.log(value)
        size = np.abs(value)
        sign, log, safe = np.sign(value), np.log(size), (size > 1 / _SAFE) & (size < _SAFE)
        if safe.all() or not (op == "add" or (op in FUNCTIONS and FUNCTIONS[op].logged)):
            return sign, log
        far_sign, far_log = self._log_sum(node) if op == "add" else self._careful(node).logged(node)[:2]
        return np.where(safe, sign, far_sign), np.where(safe, log, far_log)

    def _log_sum(self, node: Node) -> tuple[Any, Any]:
        terms = [self.logged(arg) for arg in _grouped(node, self.name)]
        top = np.maximum(reduce(np.maximum, (log for _, log in terms)), -1e308)
        total = sum(sign * np.exp(log - top) for sign, log in terms)
        cancelled, value = np.abs(top) < 400, self.value(node)  # the terms are ordinary, and the sum is truly small
        return np.sign(np.where(cancelled, value, total)), np.where(
            cancelled, np.log(np.abs(value)), top + np.log(np.abs(total))
        )
