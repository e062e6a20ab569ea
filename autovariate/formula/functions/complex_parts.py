"""Complex values on the way to a real one, rewritten in real functions of their real and imaginary parts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import sympy as sp
from sympy import S

from autovariate.errors import AutovariateError
from autovariate.formula.functions import bessel, normal
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled

# Functions of complex arguments: the value in mpmath, and in doubles where SciPy has it for real leading arguments.
_ANALYTIC: dict[str, tuple[Any, Any]] = {
    "wofz": (normal.faddeeva, lambda z: special.wofz(z)),
    "loggamma": ("loggamma", lambda z: special.loggamma(z)),
    "polygamma": (
        lambda mp, n, z: mp.polygamma(n, z) if mp.isint(n) else mp.nan,
        lambda n, z: np.where(n == 0, special.psi(z), np.nan),
    ),
    **{r.name: (r.name, lambda n, z, r=r: r.in_doubles(n, z)) for r in bessel.RECORDS if r.intractable == "Bessel"},
    "airyai": ("airyai", lambda z: special.airy(z)[0]),
    "Ei": ("ei", lambda z: special.expi(z)),
    "expint": ("expint", lambda n, z: np.where(n == 1, special.exp1(z), np.nan)),
    "LambertW": (lambda mp, z, k=0: mp.lambertw(z, int(k)), None),
    "zeta": ("zeta", None),
    "polylog": ("polylog", None),
    "uppergamma": ("gammainc", None),
    "lowergamma": (lambda mp, a, z: mp.gammainc(a, 0, z), None),
    "hyperu": ("hyperu", None),
    "pcfd": ("pcfd", None),
    "hyper": (lambda mp, p, *args: mp.hyper(args[: int(p)], args[int(p) : -1], args[-1]), None),
}
_NAMES = list(_ANALYTIC)
_BY_GAMMA = (sp.beta, sp.binomial, sp.factorial, sp.rf, sp.ff)
_BY_LOG = (sp.asin, sp.acos, sp.atan, sp.asinh, sp.acosh, sp.atanh)
_CANCEL_UP_TO = 150  # operations in an exponent that is multiplied out


def _precise_part(mp: Any, number: Any, imaginary: Any, *parts: Any) -> Any:
    function = _ANALYTIC[_NAMES[int(number)]][0]
    args = [mp.mpc(a, b) if b else a for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return normal.part_of(
        mp, lambda: function(mp, *args) if callable(function) else getattr(mp, function)(*args), imaginary
    )


def _in_doubles(number: Any, *parts: Any) -> Any:
    function, z = _ANALYTIC[_NAMES[int(number)]][1], parts[-2] + 1j * parts[-1]
    if function is None or any(np.any(b != 0) for b in parts[1:-2:2]):
        return np.full(np.broadcast(*parts).shape, complex(np.nan, np.nan))
    return function(*parts[:-2:2], z)


# Of the function with that number in _ANALYTIC: whether the imaginary part, and then each argument's two parts.
_PART = Function(
    "complex_part",
    (4, 40),
    "",
    own=Own("", {}, None),
    precise=_precise_part,
    doubles=lambda number, imaginary, *parts: (np.imag if imaginary else np.real)(_in_doubles(number, *parts)),
    error_scale=lambda number, _, *parts: np.abs(_in_doubles(number, *parts)) + (_NAMES[int(number)].endswith("gamma")),
    ulps=200,
    costly=True,
    turns=True,
    code=None,
)
_VOIGT = next(record for record in normal.RECORDS if record.name == "voigt")


@dataclass(frozen=True)
class _Complex:
    """exp(growth + i turn) (a + ib). Exponents are kept apart, so that those which cancel do so exactly."""

    a: Any = S.One
    b: Any = S.Zero
    growth: Any = S.Zero
    turn: Any = S.Zero

    def __mul__(self, other: "_Complex") -> "_Complex":
        a, b = self.a * other.a - self.b * other.b, self.a * other.b + self.b * other.a
        return _Complex(a, b, _cancelled(self.growth, other.growth), _cancelled(self.turn, other.turn))

    def turned(self) -> tuple[Any, Any]:
        cos, sin = sp.cos(self.turn), sp.sin(self.turn)
        return self.a * cos - self.b * sin, self.a * sin + self.b * cos

    def parts(self) -> tuple[Any, Any]:
        a, b = self.turned()
        return sp.exp(self.growth) * a, sp.exp(self.growth) * b

    def size(self) -> Any:
        """Of a + ib."""
        return sp.sqrt(self.a**2 + self.b**2) if self.a != 0 and self.b != 0 else _abs(self.a + self.b)

    def angle(self) -> Any:
        a, b = self.turned()
        return sp.atan2(b, a, evaluate=bool(sp.Tuple(a, b).is_number or (a.is_positive and b == 0)))

    def raised(self, n: Any) -> "_Complex":
        """To a whole power."""
        if self.b == 0:
            return _Complex(self.a**n, S.Zero, n * self.growth, n * self.turn)
        if n.is_Integer and 0 < n <= 4:
            return reduce(_Complex.__mul__, [self] * n)
        if n.is_Integer and -4 <= n < 0:
            square = self.a**2 + self.b**2
            return _Complex(1 / square).raised(-n) * _Complex(self.a, -self.b, -self.growth, -self.turn).raised(-n)
        return _Complex(self.size() ** n, S.Zero, n * self.growth, n * (self.turn + _Complex(self.a, self.b).angle()))


def _abs(real: Any) -> Any:
    return abs(real) if real.is_number or real.is_nonnegative else sp.Abs(real, evaluate=False)


def _cancelled(first: Any, second: Any) -> Any:
    total = first + second
    if first != 0 and second != 0 and sp.count_ops(total) < _CANCEL_UP_TO:
        small = all(abs(power.exp) < 5 for power in total.atoms(sp.Pow) if power.exp.is_Number)
        if small and sp.count_ops(expanded := sp.expand(total, log=False, power_base=False)) < sp.count_ops(total) / 2:
            return expanded
    return total


def is_complex(expr: sp.Basic) -> bool:
    if isinstance(expr, sp.re | sp.im | sp.Abs | sp.arg):
        return False
    return expr is sp.I or type(expr).__name__ == "wofz" or any(map(is_complex, expr.args))


def real_form(call: Any) -> sp.Expr | None:
    """re, im, arg or Abs of a complex formula, in real functions; None for the size of a real one."""
    if isinstance(call, sp.Abs) and not is_complex(call.args[0]):
        return None
    z = _Splitter(roots=not is_complex(call.args[0])).split(call.args[0])
    if isinstance(call, sp.Abs):
        return sp.exp(z.growth) * z.size()
    return z.angle() if isinstance(call, sp.arg) else z.parts()[isinstance(call, sp.im)]


@dataclass(frozen=True)
class _Splitter:
    roots: bool  # a root or logarithm of a real number may be complex, since nothing else is

    def is_complex(self, expr: sp.Basic) -> bool:
        rooted = self.roots and (expr.has(sp.log) or any(not power.exp.is_integer for power in expr.atoms(sp.Pow)))
        return is_complex(expr) or (
            rooted and not expr.is_extended_real and not isinstance(expr, sp.re | sp.im | sp.Abs)
        )

    def parts(self, expr: sp.Basic) -> tuple[Any, Any]:
        return self.split(expr).parts()

    def split(self, expr: Any) -> _Complex:
        if expr is sp.I:
            return _Complex(S.Zero, S.One)
        if isinstance(expr, sp.exp):
            return _Complex(S.One, S.Zero, *self.parts(expr.args[0]))
        if expr.is_Mul:
            return reduce(_Complex.__mul__, map(self.split, expr.args))
        if not self.is_complex(expr):
            return _Complex(expr)
        if expr.is_Add and (tail := _as_one_tail(expr)) is not None:
            return self.split(tail)
        if expr.is_Add:
            return _Complex(*(sp.Add(*parts) for parts in zip(*map(self.parts, expr.args), strict=True)))
        if expr.is_Pow:
            return self.power(*expr.args)
        if isinstance(expr, sp.Piecewise):
            pairs = [(self.parts(value), test) for value, test in expr.args]
            return _Complex(*(sp.Piecewise(*((parts[i], test) for parts, test in pairs)) for i in (0, 1)))
        if isinstance(expr, sp.Sum | sp.Integral) and not is_complex(expr.limits):
            return _Complex(
                *(part if part == 0 else expr.func(part, *expr.limits) for part in self.parts(expr.function))
            )
        return self.call(expr)

    def power(self, base: Any, exponent: Any) -> _Complex:
        z = self.split(base)
        if exponent.is_integer:
            return z.raised(exponent)
        if self.is_complex(exponent):
            (a, b), log, angle = self.parts(exponent), z.growth + sp.log(z.size()), z.angle()
            return _Complex(S.One, S.Zero, a * log - b * angle, a * angle + b * log)
        if z.b == z.turn == 0:  # exactly on the cut
            parts = (sp.Piecewise((wave(sp.pi * exponent), z.a < 0), (wave(0), True)) for wave in (sp.cos, sp.sin))
            return _Complex(z.size() ** exponent, S.Zero, exponent * z.growth) * _Complex(*parts)
        return _Complex(z.size() ** exponent, S.Zero, exponent * z.growth, exponent * z.angle())

    def call(self, expr: Any) -> _Complex:
        name, last = type(expr).__name__, expr.args[-1] if expr.args else None
        if name in _SIMPLER:
            return self.split(_SIMPLER[name](last))
        if isinstance(expr, _BY_GAMMA + _BY_LOG):
            return self.split(
                expr.rewrite(sp.gamma, piecewise=False) if isinstance(expr, _BY_GAMMA) else expr.rewrite(sp.log)
            )
        if name in ("log", "conjugate"):
            z = self.split(last)
            logged = _Complex(z.growth + sp.log(z.size()), z.angle())
            return logged if name == "log" else _Complex(z.a, -z.b, z.growth, -z.turn)
        if name in _WAVES:
            return _Complex(*_WAVES[name](*self.parts(last)))
        if name not in _ANALYTIC:
            raise AutovariateError(f"The formula gives {name} a complex argument, at which it cannot be evaluated.")
        args = (sp.Integer(len(expr.ap)), *expr.ap, *expr.bq, last) if name == "hyper" else expr.args
        parts = [part for arg in args for part in self.parts(arg)]
        real, imaginary = (_PART.sympy(_NAMES.index(name), which, *parts) for which in (0, 1))
        return _Complex(_VOIGT.sympy(*parts) if name == "wofz" else real, imaginary)


def _as_one_tail(total: Any) -> Any:
    """2 - erfc(u), as SymPy writes erfc(-u), or 1 + erf(u) and the like: as one erfc, which does not cancel."""
    level, term = total.as_coeff_Add()
    weight, call = term.as_independent(sp.erf, sp.erfc, sp.erfi, as_Add=False)
    if isinstance(call, sp.erfi):
        weight, call = -sp.I * weight, sp.erf(sp.I * call.args[0], evaluate=False)
    if isinstance(call, sp.erfc) and level == -2 * weight:
        return sp.Mul(-weight, sp.erfc(-call.args[0], evaluate=False), evaluate=False)
    if isinstance(call, sp.erf) and level in (weight, -weight):
        return sp.Mul(level, sp.erfc(-weight / level * call.args[0], evaluate=False), evaluate=False)
    return None


def _w(z: Any) -> Any:
    return next(record for record in normal.RECORDS if record.name == "wofz").sympy(z)


_SIMPLER: dict[str, Callable[[Any], Any]] = {
    "erfc": lambda z: sp.exp(-(z**2), evaluate=False) * _w(sp.I * z),
    "erf": lambda z: 1 - _SIMPLER["erfc"](z),
    "erfi": lambda z: -sp.I * _SIMPLER["erf"](sp.I * z),
    "erfcx": lambda z: _w(sp.I * z),
    "dawsn": lambda z: sp.I * sp.sqrt(sp.pi) / 2 * (sp.exp(-(z**2)) - _w(z)),
    "gamma": lambda z: sp.exp(sp.loggamma(z, evaluate=False), evaluate=False),
    "tan": lambda z: sp.sin(z) / sp.cos(z),
    "cot": lambda z: sp.cos(z) / sp.sin(z),
    "tanh": lambda z: sp.sinh(z) / sp.cosh(z),
    "coth": lambda z: sp.cosh(z) / sp.sinh(z),
    "sech": lambda z: 1 / sp.cosh(z),
    "csch": lambda z: 1 / sp.sinh(z),
    "sinc": lambda z: sp.sin(z) / z,
}
_WAVES: dict[str, Callable[[Any, Any], tuple[Any, Any]]] = {
    "sin": lambda a, b: (sp.sin(a) * sp.cosh(b), sp.cos(a) * sp.sinh(b)),
    "cos": lambda a, b: (sp.cos(a) * sp.cosh(b), -sp.sin(a) * sp.sinh(b)),
    "sinh": lambda a, b: (sp.sinh(a) * sp.cos(b), sp.cosh(a) * sp.sin(b)),
    "cosh": lambda a, b: (sp.cosh(a) * sp.cos(b), sp.sinh(a) * sp.sin(b)),
}


RECORDS = [
    Function("re", 1, "re? Re? real?", growth="slow", code=None, written=Spelled("Re")),
    Function("im", 1, "im? Im? imag?", growth="slow", code=None, written=Spelled("Im")),
    Function("arg", 1, "arg? angle?", growth="slow", code=None),
    Function("conjugate", 1, "conjugate conj?", growth="slow", through=lambda f, z: z),
    _PART,
]
