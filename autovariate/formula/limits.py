"""Limits on input, set far above real formulas and far below what would stall SymPy."""

import inspect
import math
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import FrameType

import sympy as sp

from autovariate.errors import AutovariateError, FormulaError
from autovariate.formula.functions import RECORDS

MAX_LENGTH = 20_000
MAX_BRACKETS = 40
MAX_DEPTH = 120
MAX_DIGITS = 4_000
MAX_COUNT = 1_000  # of an exact factorial and its kin
MAX_EXPONENT = 10**18  # of e, in a constant
MAX_ROOT_DIGITS = 1_000  # of a number under a root, which SymPy tries to factor
MAX_STEPS = 700_000  # of Python calls in reading any text, a second or so
STEPS_PER_CHARACTER = 1_000  # on top of those; a long sum of special functions takes half of this
MAX_FILE_BYTES = 1_000_000

_SLOW = (sp.Sum, sp.Product, sp.Integral, sp.hyper, sp.meijerg)  # SymPy may take minutes to find their values
_GROWTH = {build: r.growth for r in RECORDS.values() for build in (r.build or r.sympy, *r.variants.values())}


class _Exhausted(BaseException):
    """No Exception, which SymPy catches here and there."""


class _Work(threading.local):
    steps: int | None = None  # that the text in hand may still take

    def count(self, frame: FrameType, *_: object) -> None:
        self.steps = (self.steps or 0) - 1
        if self.steps < 0 and frame.f_globals.get("__name__", "").startswith(("sympy.", "mpmath.")):
            is_generator = frame.f_code.co_flags & inspect.CO_GENERATOR  # one that is being closed would swallow it
            if not is_generator:
                raise _Exhausted


_WORK = _Work()


@contextmanager
def bounded_work(length: int) -> Iterator[None]:
    """Refuses a text of this length on which SymPy works too long, as it does on rf(x, 999) and zeta(998, 999).

    The work is counted in calls, not seconds, so a busy machine reads the same texts as an idle one.
    """
    if _WORK.steps is not None or sys.gettrace():  # an outer count, or a debugger
        yield
        return
    _WORK.steps = MAX_STEPS + STEPS_PER_CHARACTER * length
    try:
        yield
    except _Exhausted:
        raise FormulaError("Working this out exactly is past the limit. Give large numbers as parameters.") from None
    finally:
        sys.settrace(None)
        _WORK.steps = None


def start_counting() -> None:
    """Counting trebles the time, so it starts only once something is built that could take long."""
    if _WORK.steps is not None:
        sys.settrace(_WORK.count)


def may_take_long(function: object, args: Sequence[sp.Expr]) -> bool:
    if _GROWTH.get(function) in ("slow", "exponential"):
        return len(args) > 8
    return any(arg.is_number and not (arg.is_Rational and abs(arg) < 20) for arg in args)


def digits(expr: sp.Basic) -> float:
    """The length of the longest exact number in `expr`."""
    return max((math.log10(max(abs(n.p), n.q)) for n in expr.atoms(sp.Rational)), default=0.0)


def _size(constant: sp.Expr) -> float:
    if constant.has(*_SLOW):
        return 0.0
    value = abs(constant.evalf(5))
    return float(value) if value.is_Float else 0.0


def _is_vast(term: sp.Expr) -> bool:
    size = term.evalf(5) if term.is_number and not term.is_Number and not term.has(*_SLOW) else sp.S.One
    return bool(size.is_Float and size and abs(sp.log(abs(size))) > 2.3 * MAX_DIGITS)


def power_is_too_large(base: sp.Expr, exponent: sp.Expr) -> bool:
    """Whether SymPy would work out a huge number, as it does for 9^(9^9) and (2x)^(9^9)."""
    constant_part = exponent.as_coeff_Add()[0] if exponent.free_symbols else exponent
    size = _size(constant_part)
    factors = [factor for factor in sp.Mul.make_args(base) if not factor.free_symbols]
    if not factors:
        return False
    if base is sp.E:
        return call_is_too_large(sp.exp, [exponent])
    if exponent.is_Rational and exponent.q > 1 and max(map(digits, factors)) > MAX_ROOT_DIGITS:
        return True
    return size > MAX_EXPONENT or size * sum(digits(factor) for factor in factors) > MAX_DIGITS


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent. Left to itself, SymPy writes 24^0.73 as a root of a number with dozens of digits."""
    size, rest = base.as_coeff_Mul()
    if not (exponent.is_Rational and exponent.q > 12 and size.is_Rational and size != 0):
        return base**exponent
    primes = sp.factorrat(abs(size), limit=1000)
    return sp.Mul(
        *(sp.Integer(p) ** (count * exponent) for p, count in primes.items()), (sp.sign(size) * rest) ** exponent
    )


def approximate(expr: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Basic:
    """`expr` at these values, to 60 digits. It is worked from the inside out, to stop at a tower such as a^a^a^a."""
    if not expr.args:
        value = values.get(expr, expr)
        return value.evalf(60) if isinstance(value, sp.Expr) else value
    if isinstance(expr, _SLOW):
        try:
            with bounded_work(0):
                start_counting()
                return expr.xreplace(values).evalf(20)
        except (TypeError, ValueError, ArithmeticError):
            raise AutovariateError(f"The value of {str(expr)[:60]} cannot be worked out.") from None
    args = [approximate(arg, values) for arg in expr.args]
    grows = expr.is_Pow or (expr.is_Function and _GROWTH.get(expr.func) != "slow")
    if grows and max(map(_size, args[expr.is_Pow :])) > MAX_EXPONENT:
        raise AutovariateError(f"With these parameter values, {str(expr)[:60]} is too large to work out.")
    if expr.is_Pow and expr.exp.is_Integer:
        return args[0] ** expr.exp
    result = expr.func(*args)
    return result.evalf(60) if isinstance(result, sp.Expr) else result


def call_is_too_large(function: object, args: Sequence[sp.Expr]) -> bool:
    """Whether SymPy would work out a huge number, as it does for (10^9)! and exp(10^9 log 2)."""
    if _GROWTH.get(function) == "slow":
        rounded = function in (sp.floor, sp.ceiling, sp.Mod)  # which needs every digit
        return rounded and any(_is_vast(term) for arg in args for term in sp.Add.make_args(arg))
    if function is sp.exp:
        for term in sp.Add.make_args(args[0]):
            coefficient, rest = term.as_coeff_Mul()
            if isinstance(rest, sp.log) and power_is_too_large(rest.args[0], coefficient):
                return True
    if function in (sp.polygamma, sp.zeta, sp.harmonic) and all(arg.is_Rational for arg in args):
        return abs(math.prod(args)) > 5 * MAX_DIGITS or max(map(abs, args)) > MAX_COUNT  # an exact sum of powers
    largest = max((_size(arg) for arg in args if not arg.free_symbols), default=0.0)
    return largest > (MAX_EXPONENT if _GROWTH.get(function) == "exponential" else MAX_COUNT)
