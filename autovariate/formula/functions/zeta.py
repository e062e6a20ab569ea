"""The zeta function, polylogarithms and exponential integrals."""

from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1

from autovariate.formula.functions.hurwitz import hurwitz_zeta
from autovariate.formula.functions.incomplete import lowergamma, uppergamma
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.record import Function, Spelled, known_as


def expint(n: Any, x: Any) -> Any:
    """The exponential integral of any real order."""
    with np.errstate(all="ignore"):
        at_zero = np.divide(1.0, np.maximum(n - 1, 0))
        return np.where(x == 0, at_zero, np.float_power(x, n - 1) * uppergamma(1 - n, x))


def _expint(n: Any, z: Any) -> Any:
    """Near a whole order the recurrence cancels."""
    whole = np.where((n % 1 == 0) & (n >= 0), special.expn(np.floor(n), z), np.nan)
    clear = (np.abs(n % 1 - 0.5) < 0.45) & (np.abs(n) < 10) & (z > 0) & (z < 600)
    return np.where(clear, expint(np.where(clear, n, 0.5), z), whole) if np.any(clear) else whole


def polylog(s: Any, z: Any) -> Any:
    """The polylogarithm. SciPy has none, so this one calls mpmath for each value."""
    import mpmath

    mp = mpmath.MPContext()
    values = np.vectorize(lambda s, z: complex(mp.polylog(s, z)) if np.isfinite(s + z) else np.nan, otypes="D")(s, z)
    return np.where(np.abs(values.imag) <= 1e-13 * np.abs(values), values.real, np.nan)


def _lerch(z: Any, s: Any, a: Any, k: Any = None) -> Any:
    k = k or sp.Dummy("k")
    return sp.Sum(z**k / (k + a) ** s, (k, 0, sp.oo))


def _polylog(s: Any, z: Any) -> Any:
    """mpmath takes seconds outside the unit circle, so Bose's integral serves for positive orders."""
    t = sp.Dummy("t", positive=True)
    gap = expm1(t) + (1 - z)
    return z / sp.gamma(s + 1) * sp.Integral(t**s * sp.exp(t) / gap**2, (t, 0, sp.oo))


RECORDS = [
    Function(
        "zeta",
        (1, 2),
        intractable="zeta",
        complete=lambda s, a=1: (s, a),
        precise="zeta",
        ulps=50,
        doubles=lambda s, a: np.where(a == 1, special.zeta(s), special.zeta(s, a)),
        helpers=(hurwitz_zeta,),
        written=Spelled("ζ"),
        meaning=known_as("the zeta function"),
    ),
    Function(
        "lerchphi",
        3,
        intractable="Lerch",
        resists_cases=True,
        stands_for=_lerch,
        code=None,
        written=Spelled("Φ"),
        meaning=known_as("Lerch’s function", "zsa", lambda f: _lerch(f.z, f.s, f.a, f.k)),
    ),
    Function(
        "polylog",
        2,
        stands_for=_polylog,
        precise="polylog",
        doubles=lambda s, z: np.nan * (s + z),
        helpers=(polylog,),
        written=Spelled("Li", index=0),
        meaning=known_as("the polylogarithm", "nz"),
    ),
    Function(
        "expint",
        2,
        "expint expn",
        precise="expint",
        doubles=_expint,
        ulps=50,
        error_scale=lambda n, z: np.abs(_expint(n, z)) * np.where(n % 1 == 0, 1, 160),
        limits=(None, 0),
        helpers=(lowergamma, uppergamma, expint),
        written=Spelled("E", index=0),
        meaning=known_as("the generalised exponential integral", "nz"),
    ),
    Function(
        "Ei",
        1,
        "Ei expi",
        precise="ei",
        ulps=50,
        vanishes=True,
        code="special.expi",
        meaning=known_as("the exponential integral"),
    ),
]
