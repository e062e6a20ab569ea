"""A formula's value in mpmath, at whatever precision its cancellations need."""

import math
import operator
import threading
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import mpmath
from mpmath.libmp import NoConvergence, finf, fninf, fone, fzero, mpf_mul, mpf_pos, to_rational

from autovariate.formula.functions.record import Function
from autovariate.numeric.evaluation.functions import FUNCTIONS
from autovariate.numeric.evaluation.nodes import Node, procedure_of

# A context of our own, so that users' mpmath settings and ours never meet. Its precision is shared, hence the lock.
mp: Any = mpmath.MPContext()
mp.prec = 128
_LOCK = threading.RLock()

_MAX_BITS = 4600  # resolves a fourth-order cancellation at the smallest double
_SERIES_BITS = 160  # for a constant that is a sum or an integral
EXACT = -(1 << 4000)  # the log2 of an error of zero
_UNROUNDED = EXACT // 2  # an error below this is still zero
_HUGE = 1100  # exp of more than 2^this is taken as 0 or infinite, and its sine as unknown

Bounded = tuple[Any, int]  # a value, and log2 of a bound on its error


class NotReal(ArithmeticError):
    """The value is complex."""


def to_mpf(value: Any) -> Any:
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mp.mpf(value)


def to_fraction(value: Any) -> Fraction:
    return Fraction(*map(int, to_rational(value._mpf_)))


def magnitude(value: Any) -> int:
    _, mantissa, exponent, bits = value._mpf_
    return exponent + bits if mantissa else EXACT


def evaluate(node: Node, at: Any = None, bits: int = 64) -> Any:
    """The value to `bits` bits, or NaN where it has none. `at` is the variable's value, or a value for each name.

    Raises NotReal. What cancels to nothing at the highest precision is zero.
    """
    return settled(node, at, bits, max(128, bits + 48))[0]


class Settled(NamedTuple):
    value: Any
    precision: int  # that it took
    terms: int  # of sums and integrals, in all


def settled(node: Node, at: Any, bits: int, precision: int, enough: float = -math.inf) -> Settled:
    """As `evaluate`, starting from `precision`. An error of 2^enough is allowed too, and stands for what it hides."""
    with _LOCK:
        terms = 0
        while True:
            with mp.workprec(precision):
                try:
                    value, error = (attempt := Pass(at)).run(node)
                except NotReal:
                    if precision > 500:  # at low precision, rounding alone can push an argument out of its domain
                        raise
                    value, error = mp.nan, 0
                except (ArithmeticError, ValueError, NoConvergence):
                    return Settled(mp.nan, precision, terms)
            terms += attempt.terms
            if mp.isnan(value):
                error = 0
            elif error <= _UNROUNDED or error <= magnitude(value) - bits:
                return Settled(value, precision, terms)
            elif error < enough:
                return Settled(value if magnitude(value) > error + 1 else mp.ldexp(1, error), precision, terms)
            if precision >= _MAX_BITS:
                if not (magnitude(value) > error + 40 or not mp.isfinite(value)):
                    value = mp.zero if error < -_MAX_BITS // 4 else mp.nan
                return Settled(value, precision, terms)
            missing = error - magnitude(value) + bits
            if attempt.terms:  # every bit is dear, and a precision that recurs finds its terms cached
                step = missing if 0 < missing < bits - 4 else min(max(precision // 2, bits), error - enough)
                precision += 32 * math.ceil(max(step, 1) / 32)
            else:
                precision += missing + 32 if 0 < missing < bits - 8 else precision + 64
            precision = min(_MAX_BITS, precision)


@lru_cache(maxsize=4096)
def _constant(node: Node, precision: int) -> Bounded:
    # mpmath takes many seconds to set up gamma and its kin for thousands of bits.
    most = _SERIES_BITS if procedure_of(node) else _HUGE if node.op in FUNCTIONS else precision
    if precision > most:
        return _constant(node, most)
    with mp.workprec(precision):
        return Pass(None).compute(node)


def constant(node: Node, bits: int = 320) -> Fraction | float:
    """A constant as a Fraction, exact if it is rational; as a float if it is infinite, NaN or absurdly sized."""
    if node.op == "number":
        return node.payload
    try:
        value = evaluate(node, bits=bits)
    except NotReal:
        return float("nan")
    return to_fraction(value) if abs(magnitude(value)) < 20_000 or value == 0 else float(value)


class Pass:
    """One evaluation at the context's precision, with a running bound on the error."""

    def __init__(self, at: Any, done: dict[Node, Bounded] | None = None) -> None:
        self.at, self.done, self.terms = at, done or {}, 0

    def run(self, node: Node) -> Bounded:
        if not node.varies:
            return _constant(node, mp.prec)
        if (known := self.done.get(node)) is None:
            known = self.done[node] = self.compute(node)
        return known

    def compute(self, node: Node) -> Bounded:
        op = node.op
        if op in ("number", "variable"):
            given = (
                node.payload if op == "number" else self.at[node.payload] if isinstance(self.at, Mapping) else self.at
            )
            value = to_mpf(given)
            exact = to_fraction(value) == given if isinstance(given, Fraction) else True
            return value, EXACT if exact else magnitude(value) - mp.prec
        if op in ("pi", "euler"):
            return +getattr(mp, op), -mp.prec + 2
        if body := procedure_of(node):
            return body.in_mpmath(self, node)
        if op == "body":
            raise ArithmeticError("A body has no value by itself.")
        if op == "piecewise":
            for branch, test in zip(node.args[::2], node.args[1::2], strict=True):
                if self.holds(test):
                    return self.run(branch)
            return mp.zero, EXACT
        args = [self.run(arg) for arg in node.args]
        rule = _RULES.get(op)
        value, error = rule(*args) if rule else _named(FUNCTIONS[op], args)
        return value, error if op in _ROUNDS_ITSELF else max(error, magnitude(value) - mp.prec + 1)

    def holds(self, test: Node) -> bool:
        if test.op in ("and", "or"):
            return (all if test.op == "and" else any)(self.holds(arg) for arg in test.args)
        if test.op == "not":
            return not self.holds(test.args[0])
        sign = _sign(self.run(test.args[0]))[0]
        return sign > 0 if test.op == "positive" else sign >= 0 if test.op == "nonnegative" else sign == 0


def _real(value: Any) -> Any:
    if not hasattr(value, "_mpc_"):
        return mp.mpf(value)
    if value.imag and magnitude(value.imag) > magnitude(value.real) - mp.prec + 16:
        raise NotReal
    return mp.mpf(value.real)


def _add(*terms: Bounded) -> Bounded:
    values = [value for value, _ in terms]
    error = max(error for _, error in terms) + 1
    sizes = [size for size in map(magnitude, values) if size != EXACT] or [0]
    if error <= _UNROUNDED and max(sizes) - min(sizes) < 2 * _HUGE:  # so that n - x is exactly a pole of gamma
        total = reduce(partial(mp.fadd, exact=True), values)
        return (total, EXACT) if total._mpf_[3] <= mp.prec else _rounded((+total, EXACT))
    return mp.fsum(values), max(error, max(sizes) - mp.prec + 2)


def _mul(*factors: Bounded) -> Bounded:
    """On mpmath's raw numbers, since sums and integrals spend most of their time here."""
    product, size, relative, length, vanishes = fone, 0, 2 * EXACT, 0, False
    for value, error in factors:
        _, mantissa, exponent, bits = raw = value._mpf_
        own = max(exponent + bits, error) if mantissa else 0 if exponent else max(error, EXACT)
        vanishes = vanishes or (raw == fzero and error <= _UNROUNDED)
        product, size, relative, length = mpf_mul(product, raw), size + own, max(relative, error - own), length + bits
    result = mp.make_mpf(mpf_pos(product, mp.prec, "n"))
    if vanishes or (product[2] and not product[1]) or (relative <= _UNROUNDED and length <= mp.prec):
        return result, EXACT
    return result, size + max(relative, -mp.prec) + 1


def _exp(argument: Bounded) -> Bounded:
    value, error = argument
    if magnitude(value) > max(_HUGE, error + 4) or value._mpf_ in (finf, fninf):
        return (mp.inf if value > 0 else mp.zero), EXACT
    if error > 0:
        return mp.nan, 0
    result = mp.exp(value)
    return result, magnitude(result) + error


def _log(argument: Bounded) -> Bounded:
    value, error = argument
    if error > _UNROUNDED and error >= magnitude(value) - 2:
        return mp.nan, 0
    return _real(mp.log(value)), error - magnitude(value) + 1 if magnitude(value) != EXACT else EXACT


def _pow(base: Bounded, exponent: Bounded) -> Bounded:
    (b, b_error), (e, e_error) = base, exponent
    if mp.isnan(b) or mp.isnan(e):
        return mp.nan, 0
    if mp.isinf(b) or mp.isinf(e) or (b == 0 and b_error <= _UNROUNDED):
        if b < 0 and not (mp.isfinite(e) and mp.isint(e)):
            raise NotReal
        size = mp.one if e == 0 or abs(b) == 1 else mp.inf if (abs(b) > 1) == (e > 0) else mp.zero
        return (-size if b < 0 and e % 2 else size), EXACT
    if magnitude(b) <= b_error + 2:
        return (mp.zero, int(b_error * min(e, 64))) if e > 0 else (mp.nan, 0)
    if b < 0 and magnitude(e - mp.nint(e)) > e_error + 1:
        raise NotReal
    if magnitude(e) + abs(magnitude(b)).bit_length() > 40:
        value, error = _exp(_mul(exponent, _rounded(_log((abs(b), b_error)))))
        return (-value if b < 0 and mp.nint(e) % 2 else value), _rounded((value, error))[1]
    value = b ** (mp.nint(e) if b < 0 else e)
    if max(b_error, e_error) <= _UNROUNDED and mp.isint(e) and (0 <= e * b._mpf_[3] < mp.prec or b._mpf_[1] == 1):
        return value, EXACT
    relative = max(b_error - magnitude(b) + magnitude(e), e_error + abs(magnitude(b)).bit_length())
    return value, magnitude(value) + max(relative, -mp.prec) + 2


def _rounded(result: Bounded) -> Bounded:
    return result[0], max(result[1], magnitude(result[0]) - mp.prec + 1)


def _sign(argument: Bounded) -> Bounded:
    value, error = argument
    return mp.zero if magnitude(value) <= error + 2 and mp.isfinite(value) else mp.sign(value), EXACT


def _floor(argument: Bounded) -> Bounded:
    value, error = argument
    if error > -16:
        return value, max(error, 0)
    nearest = mp.nint(value)
    return nearest if magnitude(value - nearest) <= error + 2 else mp.floor(value), EXACT


def _mod(top: Bounded, modulus: Bounded) -> Bounded:
    count = _floor(_rounded(_mul(top, _rounded(_pow(modulus, (-mp.one, EXACT))))))
    if max(top[1], modulus[1]) <= _UNROUNDED and magnitude(top[0]) < _HUGE:
        return top[0] % modulus[0], EXACT
    return _add(top, _rounded(_mul((-count[0], count[1]), modulus)))


def _extreme(pick: Any, args: tuple[Bounded, ...]) -> Bounded:
    if any(mp.isnan(value) for value, _ in args):
        return mp.nan, 0
    best, own = pick(args)
    rivals = (error for value, error in args if mp.isfinite(value - best) and magnitude(value - best) <= error + 2)
    return best, max([own, *rivals])


_RULES: dict[str, Any] = {
    "add": _add,
    "mul": _mul,
    "pow": _pow,
    "exp": _exp,
    "log": _log,
    "abs": lambda a: (abs(a[0]), a[1]),
    "sign": _sign,
    "floor": _floor,
    "mod": _mod,
    "min": lambda *args: _extreme(min, args),
    "max": lambda *args: _extreme(max, args),
}
_ROUNDS_ITSELF = frozenset({"add", "mul", "pow", "abs", "sign", "floor", "min", "max"})


def _named(function: Function, args: list[Bounded]) -> Bounded:
    """A library function, whose sensitivity is found by moving its arguments by their errors."""
    values = [value for value, _ in args]
    if magnitude(values[-1]) > (function.settled or _HUGE) and (limit := function.limits[values[-1] > 0]) is not None:
        return mp.mpf(limit), EXACT
    if max(map(magnitude, values)) > _HUGE and not function.tame:
        raise OverflowError
    value = _real(function.in_mpmath(mp, *values))
    if all(error <= _UNROUNDED for _, error in args) or mp.isnan(value):
        return value, EXACT
    steps = [mp.sign(v or -1) * mp.ldexp(1, error + 1) if error > _UNROUNDED else 0 for v, error in args]
    try:
        change = _real(function.in_mpmath(mp, *map(operator.sub, values, steps))) - value
    except NotReal:  # at the edge of its domain
        change = _real(function.in_mpmath(mp, *map(operator.add, values, steps))) - value
    return value, magnitude(change) + 2 if mp.isfinite(change) else 0


def signed_log(node: Node, at: Any, offset: Fraction = Fraction(0), noise: float = -math.inf) -> tuple[float, float]:
    """The sign, and log |value| - offset. An error of exp(noise + offset) is allowed. Raises NotReal."""
    with _LOCK, mp.workprec(128 + int(abs(offset)).bit_length()):
        value = settled(node, at, 52, 128, (noise + float(offset)) / math.log(2) if noise > -math.inf else noise)[0]
        return float(mp.sign(value)), float(mp.log(abs(value)) - to_mpf(offset))


def whole_log(node: Node, at: Any) -> Fraction:
    """log |value| to the nearest whole number, however large."""
    with _LOCK, mp.workprec(_HUGE + 64):
        value = mp.log(abs(evaluate(node, at, 16)))
        return to_fraction(mp.nint(value)) if mp.isfinite(value) else Fraction(0)


def ratio(top: Any, bottom: Any) -> Fraction | None:
    """top/bottom exactly; None unless both are of ordinary size."""
    ordinary = all(abs(magnitude(value)) < 20_000 for value in (top, bottom))
    return to_fraction(top) / to_fraction(bottom) if ordinary else None


def rounded(value: Fraction, bits: int) -> Fraction:
    with _LOCK, mp.workprec(bits):
        return to_fraction(to_mpf(value))


def ordinary(value: Any) -> Fraction | None:
    """The value exactly, with the absurdly small as zero; None if it is absurdly large or NaN."""
    if not mp.isfinite(value) or magnitude(value) > 20_000:
        return None
    return to_fraction(value) if magnitude(value) > -20_000 else Fraction(0)


def exp_of(log: Fraction) -> Any:
    with _LOCK, mp.workprec(128 + int(abs(log)).bit_length()):
        return mp.exp(to_mpf(log))
