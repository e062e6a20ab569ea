"""Interval arithmetic in several variables, over many boxes at once. Callers silence NumPy's warnings.

Besides bounds, it tells whether a formula can hide anything between the nodes of a polynomial rule. Sums and products
hide nothing of their own. So it is enough that the argument of every other operation moves little across the box, as
the *swept* variables cross it. The other variables are unknown but fixed. Ends are not rounded outward.
"""

from collections.abc import Callable, Collection, Mapping
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from autovariate.formula.functions.record import Function
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.evaluation.nodes import Node, add, walk
from autovariate.numeric.interval.plain import LARGEST, Interval, wave

_NOTHING = 1e-17  # a relative change, or a share of a sum, that doubles cannot see
_LEAST_GAMMA = 1.4616321449683623  # where the gamma function turns
_TURNS = {"gamma": _LEAST_GAMMA, "reciprocal gamma": _LEAST_GAMMA, "log gamma": _LEAST_GAMMA, "hyperbolic cosine": 0.0}
_CRESTS = {"sine": 0.25, "cosine": 0.0}


class Span(NamedTuple):
    low: Any
    high: Any
    least: Any  # bounds on log |value|
    most: Any
    sign: Any  # 1 where never negative, -1 where never positive, otherwise 0
    real: Any  # whether it surely has a real value; if not, the other fields mean nothing
    drift: Any = 0.0  # how far the swept variables can move the value
    swing: Any = 0.0  # and its logarithm
    rough: Any = 0.0  # how far they move the argument of any operation that keeps the value from being a polynomial
    log_rough: Any = 0.0  # the same for its logarithm
    # Both may have two rows. The second excuses powers of exp(variable), which hide nothing unless they cancel.

    @property
    def size(self) -> Any:
        return np.maximum(-self.low, self.high)

    @property
    def positive(self) -> Any:
        return self.real & (self.sign > 0) & (self.least > -np.inf) & (self.most < np.inf)

    def __neg__(self) -> "Span":
        return self._replace(low=-self.high, high=-self.low, sign=-self.sign)


_UNKNOWN = Span(-np.inf, np.inf, -np.inf, np.inf, 0, np.False_, np.inf, np.inf, np.inf, np.inf)


def _times(a: Any, b: Any) -> Any:
    """Of sizes, where 0 times anything is 0."""
    return np.fmax(a * b, 0.0)


def _between(low: Any, high: Any, real: Any = np.True_) -> Span:
    low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    least, most = np.log(np.clip(np.maximum(low, -high), 0, LARGEST)), np.log(np.maximum(-low, high))
    return Span(low, high, least, most, np.where(low >= 0, 1, np.where(high <= 0, -1, 0)), real)


def _from_logs(sign: Any, least: Any, most: Any, real: Any) -> Span:
    near, far = np.exp(least), np.exp(most)
    return Span(np.where(sign > 0, near, -far), np.where(sign < 0, -near, far), least, most, sign, real)


def _moving(span: Span, drift: Any = np.inf, swing: Any = np.inf, rough: Any = np.inf, log_rough: Any = np.inf) -> Span:
    """Each measure narrowed by what the others imply."""
    swing = np.fmin(np.fmin(swing, _times(drift, np.exp(-span.least))), span.most - span.least)
    drift = np.fmin(np.fmin(drift, _times(swing, span.size)), span.high - span.low)
    moves = (swing > _NOTHING) & (span.most > -np.inf)
    rough, log_rough = np.minimum(rough, np.maximum(log_rough, swing)), np.minimum(log_rough, np.maximum(rough, swing))
    return Span(*span[:6], drift, swing, np.where(moves, rough, 0.0), np.where(moves, log_rough, 0.0))


def _either(a: Span, b: Span, only_a: Any, only_b: Any, moves: Any = True) -> Span:
    """Where neither is certain, the box may hold a jump or a kink, if the swept variables can move the choice."""
    if np.all(only_a) or np.all(only_b):
        return a if np.all(only_a) else b
    sign = np.where((a.sign == b.sign) | (b.most == -np.inf), a.sign, np.where(a.most == -np.inf, b.sign, 0))
    bounds = [pick(x, y) for pick, x, y in zip((np.minimum, np.maximum) * 2, a, b, strict=False)]
    measures = [np.where(moves, np.inf, np.maximum(x, y)) for x, y in zip(a[6:], b[6:], strict=True)]
    both = (*bounds, sign, a.real & b.real, *measures)
    return Span(*(np.where(only_a, x, np.where(only_b, y, z)) for x, y, z in zip(a, b, both, strict=True)))


def _sum(a: Span, b: Span) -> Span:
    plain, agree = _between(a.low + b.low, a.high + b.high), a.sign * b.sign > 0
    lead = [x.least + np.log1p(-np.exp(y.most - x.least)) for x, y in ((a, b), (b, a))]  # NaN unless x outweighs y
    least = np.where(agree, np.logaddexp(a.least, b.least), np.fmax(np.fmax(*lead), plain.least))
    sign = np.where(agree | (a.least > b.most), a.sign, np.where(b.least > a.most, b.sign, plain.sign))
    most = np.logaddexp(a.most, b.most)
    most = np.where(plain.most > -700, np.minimum(most, plain.most), most)
    shares = [np.where(x.most == -np.inf, 0, np.fmin(np.exp(x.most - least), np.inf)) for x in (a, b)]
    of_a, of_b = (np.where(agree, np.minimum(share, 1), share) for share in shares)
    rough = np.maximum(np.where(of_a < _NOTHING, 0, a.rough), np.where(of_b < _NOTHING, 0, b.rough))
    return _moving(
        Span(plain.low, plain.high, least, most, sign, a.real & b.real),
        a.drift + b.drift,
        _times(of_a, a.swing) + _times(of_b, b.swing),
        np.where(np.maximum(of_a, of_b) > 4, rough[0], rough) if rough.ndim == 2 else rough,
        np.where(of_b < _NOTHING, a.log_rough, np.where(of_a < _NOTHING, b.log_rough, np.inf)),
    )


def _product(a: Span, b: Span) -> Span:
    # Where both logarithms have left the doubles, the vanishing factor is taken to win.
    least, most = np.fmax(a.least + b.least, -np.inf), np.fmax(a.most + b.most, -np.inf)
    span = _from_logs(np.where(most == -np.inf, 1, a.sign * b.sign), least, most, a.real & b.real)
    ends = [x * y for x in a[:2] for y in b[:2]]
    low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
    sound = (np.abs(a.most) < 700) & (np.abs(b.most) < 700) & (low == low)
    return _moving(
        span._replace(low=np.where(sound, low, span.low), high=np.where(sound, high, span.high)),
        _times(a.drift, b.size) + _times(b.drift, a.size),
        a.swing + b.swing,
        np.maximum(a.rough, b.rough),
        np.maximum(a.log_rough, b.log_rough),
    )


def _exponential(u: Span) -> Span:
    return _moving(_from_logs(1, u.low, u.high, u.real), swing=u.drift, log_rough=u.rough)


def _logarithm(u: Span) -> Span:
    return _moving(_between(u.least, u.most, u.real & (u.sign > 0)), drift=u.swing, rough=u.log_rough)


def _absolute(u: Span) -> Span:
    span = _either(u, -u, u.sign > 0, u.sign < 0, u.swing > 0)
    return span._replace(low=np.maximum(np.maximum(u.low, -u.high), 0), sign=np.int64(1))


def _power(base: Span, exponent: Span) -> Span:
    n = exponent.low
    whole = (n == exponent.high) & (n == np.round(n))
    size = _exponential(_product(exponent, _logarithm(base._replace(sign=1))))
    sign = np.where(whole & (n % 2 == 1), base.sign, 1)
    span = _from_logs(sign, size.least, size.most, size.real & (whole | (base.sign > 0)))
    polynomial = whole & (n > 0) & (n <= 8)
    drift = np.where(polynomial, _times(n * base.size ** (n - 1), base.drift), np.inf)
    return _moving(span, drift, size.swing, np.where(polynomial, base.rough, np.inf), size.log_rough)


def _near_zero(span: Span, u: Span, gain: float) -> Span:
    """For a function that is gain*u*(1 + O(u)), which holds after u has underflowed too."""
    slack, small = 2 * u.size, u.size < 0.01
    line = _from_logs(u.sign, u.least + np.log(gain) - slack, u.most + np.log(gain) + slack, u.real)
    return _either(_moving(line, 2 * gain * u.drift, 1.1 * u.swing, u.rough, u.log_rough), span, small, ~small)


def _stepped(function: Callable[[Any], Any], u: Span) -> Span:
    return _moving(_between(function(u.low), function(u.high), u.real), np.where(u.drift > 0, np.inf, 0))


def _called(function: Function, args: list[Span]) -> Span:
    """Bounded at the corners and where it turns. In an order or a shape, it is taken to be monotone."""
    trend, z = function.trend, args[-1]
    real = reduce(np.logical_and, (u.real for u in args))
    if trend and trend.rule in _CRESTS:
        bounds = wave(Interval(z.low, z.high), function.in_doubles, _CRESTS[trend.rule])
        return _moving(_between(bounds.lo, bounds.hi, real), z.drift, rough=np.maximum(z.rough, z.drift))
    if not trend or not (trend.direction or trend.rule in _TURNS):
        return _UNKNOWN
    first = 0 if len(args) > 1 or _TURNS.get(trend.rule) else function.domain[0]
    real = real & (z.low >= first) & (z.high <= function.domain[1])
    if len(args) > 1 and trend.direction > 0:  # below these, it may be negative
        real = real & (args[0].low > (-1 if trend.rule == "modified Bessel" else 0))
    ends = [np.clip(end, -LARGEST, LARGEST) for end in z[:2]]
    ends += [np.clip(_TURNS[trend.rule], *ends)] if trend.rule in _TURNS else []
    corners = list(product(*((u.low, u.high) if np.any(u.low != u.high) else (u.low,) for u in args[:-1]), ends))
    values = [function.in_doubles(*corner) for corner in corners]
    span = _between(reduce(np.minimum, values), reduce(np.maximum, values), real)
    if function.logged:
        logs = [function.logged(*corner) for corner in corners]
        logs = [np.where(np.isnan(log), np.log(np.abs(value)), log) for log, value in zip(logs, values, strict=True)]
        sign = span.sign if function.sign and first < 0 else 1
        least = np.where(sign == 0, -np.inf, np.fmax(reduce(np.minimum, logs), -np.inf))
        span = _from_logs(sign, least, np.fmin(reduce(np.maximum, logs), np.inf), real)
    steps = [np.maximum(u.log_rough, u.swing) for u in args]
    if first < 0:  # otherwise the function is singular at 0, and only a ratio is a small step
        steps = [np.minimum(step, np.maximum(u.rough, u.drift)) for step, u in zip(steps, args, strict=True)]
    step = reduce(np.maximum, steps)
    drift = np.where(reduce(np.maximum, (u.swing for u in args)) > 0, np.inf, 0)
    return _moving(
        span, drift, rough=np.where(span.sign == 0, step, np.inf), log_rough=np.where(span.sign, step, np.inf)
    )


class Boxes:
    """`ranges` gives each variable's least and greatest value, as numbers or as arrays with one entry a box."""

    def __init__(self, ranges: Mapping[str, tuple[Any, Any]], swept: Collection[str] = ()) -> None:
        self.ranges, self.swept = ranges, swept
        self._done: dict[Node, Span] = {}

    def span(self, node: Node) -> Span:
        if node not in self._done:
            span = self._compute(node)
            if node.op in ("exp", "pow") and np.ndim(span.rough) and self._is_straight(node):
                rough = np.atleast_2d(span.rough)[0]
                span = span._replace(rough=np.stack([rough, np.zeros_like(rough)]))
            self._done[node] = span
        return self._done[node]

    def _moves(self, node: Node) -> bool:
        return any(part.payload in self.swept for part in walk(node))

    def _is_straight(self, node: Node) -> bool:
        """Whether its logarithm is a fixed multiple of one swept variable, and a fixed term."""
        moving = [arg for arg in node.args if self._moves(arg)]
        if node.op == "exp":
            factors = node.args[0].args if node.args[0].op == "mul" else node.args
            return [factor.op for factor in factors if self._moves(factor)] == ["variable"]
        powered = node.op == "mul" or (node.op == "pow" and moving == [node.args[0]])
        return powered and len(moving) == 1 and self._is_straight(moving[0])

    def roughness(self, node: Node) -> Any:
        """The worst among the factors, each of which may be smooth in itself or in its logarithm."""
        spans = map(self.span, node.args if node.op == "mul" else (node,))
        return np.atleast_2d(reduce(np.maximum, (np.minimum(span.rough, span.log_rough) for span in spans)))[-1]

    def test(self, node: Node) -> tuple[Any, Any]:
        """Where a condition holds throughout the box, and where it fails throughout."""
        if node.op == "not":
            return self.test(node.args[0])[::-1]
        if node.op in ("and", "or"):
            parts = [self.test(arg)[:: 1 if node.op == "and" else -1] for arg in node.args]
            every = reduce(np.logical_and, (part[0] for part in parts), np.True_)
            some = reduce(np.logical_or, (part[1] for part in parts), np.False_)
            return (every, some) if node.op == "and" else (some, every)
        u = self.span(node.args[0])
        clear, zero = u.least > -np.inf, u.most == -np.inf
        holds, fails = {
            "positive": ((u.sign > 0) & clear, (u.sign < 0) | zero),
            "nonnegative": ((u.sign > 0) | zero, (u.sign < 0) & clear),
            "zero": (zero, clear),
        }[node.op]
        return holds & u.real, fails & u.real

    def _compute(self, node: Node) -> Span:
        op = node.op
        if not node.varies:
            value, (sign, log, _) = Evaluation({}).plain(node).value, Evaluation({}).logged(node)
            return Span(value, value, log, log, np.where(sign < 0, -1, 1), ~np.isnan(value))
        if op == "variable":
            span = _between(*self.ranges[node.payload])
            return _moving(span, rough=0.0) if node.payload in self.swept else span
        if op == "piecewise":
            result = _between(0.0, 0.0)
            for branch, test in reversed(list(zip(node.args[::2], node.args[1::2], strict=True))):
                result = _either(self.span(branch), result, *self.test(test), self._moves(test))
            return result
        args = [self.span(arg) for arg in node.args]
        if op in ("add", "mul", "pow", "min", "max", "mod"):
            return reduce(_BINARY[op], args)
        if op == "log" and node.args[0].op == "add" and node.args[0].args[0].rational == 1:
            return _near_zero(_logarithm(args[0]), self.span(add(*node.args[0].args[1:])), 1)
        if op in _UNARY:
            return _UNARY[op](*args)
        if op not in FUNCTIONS:
            return _UNKNOWN
        span, gain = _called(FUNCTIONS[op], args), FUNCTIONS[op].slope_at_zero
        return _near_zero(span, args[-1], gain) if gain else span


def _greater(a: Span, b: Span) -> Span:
    gap = _sum(a, -b).sign
    span = _either(a, b, gap > 0, gap < 0, a.swing + b.swing > 0)
    low, sign = np.maximum(a.low, b.low), np.where((a.sign > 0) | (b.sign > 0), 1, span.sign)
    known = _between(low, span.high)
    least, most = (
        np.maximum(span.least, known.least),
        np.where(known.most > -700, np.minimum(span.most, known.most), span.most),
    )
    return span._replace(low=low, least=least, most=most, sign=sign, real=a.real & b.real)


def _remainder(top: Span, modulus: Span) -> Span:
    turns = _stepped(np.floor, _product(top, _power(modulus, _between(-1.0, -1.0))))
    clear = turns.low == turns.high
    anywhere = _moving(_between(np.minimum(modulus.low, 0), np.maximum(modulus.high, 0), turns.real))
    return _either(_sum(top, -_product(turns, modulus)), anywhere, clear, ~clear)


_BINARY: dict[str, Callable[[Span, Span], Span]] = {
    "add": _sum,
    "mul": _product,
    "pow": _power,
    "max": _greater,
    "min": lambda a, b: -_greater(-a, -b),
    "mod": _remainder,
}
_UNARY: dict[str, Callable[[Span], Span]] = {
    "exp": _exponential,
    "log": _logarithm,
    "abs": _absolute,
    "sign": lambda u: _stepped(np.sign, u),
    "floor": lambda u: _stepped(np.floor, u),
}
