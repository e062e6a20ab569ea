"""Each named function in doubles, in logarithms where doubles overflow, and in mpmath."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from autovariate.numeric.law import Array

# SciPy's scaled Bessel functions give up near 1e9; from here on two terms of the large-argument series are exact.
_BESSEL_LARGE = 1e8


@dataclass(frozen=True)
class Function:
    doubles: Callable[..., Any]
    precise: Callable[..., Any] | str  # called with the mpmath context first; or a name in that context
    ulps: float = 2  # the error of `doubles` on exact arguments
    logged: Callable[..., Any] | None = None  # log |f|, where f is positive or `sign` is given; NaN where unknown
    sign: Callable[..., Any] | None = None
    slope_at_zero: float | None = None  # set where f(0) = 0, for arguments that underflow
    log_ulps: Callable[..., Any] | None = None  # the absolute error of `logged`, from argument and result; or `ulps`
    ripples: Callable[..., Any] | None = None  # where, in its last argument, it has a root or pole every few units
    has_roots: bool = False  # near a root the error is absolute, not relative


def _log_normal(value: Array) -> Array:
    return np.log(np.where(value > 1e-300, value, np.nan))


def _hankel(order: Array, z: Array, sign: int) -> Array:
    first = (4 * order**2 - 1) / (8 * z)
    series = np.log1p(sign * first + first * (4 * order**2 - 9) / (16 * z))
    return np.where(np.abs(first) < 1e-5, series - np.log(z) / 2, np.nan)


def _debye(order: Array, z: Array, sign: int) -> Array:
    """log I (sign 1) or log K (sign -1) by the uniform expansion, which is exact in doubles from order 400 on."""
    root = np.hypot(order, z)
    p = (order / root) ** 2
    terms: tuple[Any, ...] = (
        1.0,
        (3 - 5 * p) / 24,
        np.polyval([385, -462, 81], p) / 1152,
        np.polyval([-425425, 765765, -369603, 30375], p) / 414720,
        np.polyval([185910725, -446185740, 349922430, -94121676, 4465125], p) / 39813120,
    )
    series = sum(term * (sign / root) ** k for k, term in enumerate(terms))
    exponent = root + order * (np.log(z) - np.log(order + root))
    return sign * exponent + np.log(series) + np.log((2 * np.pi if sign > 0 else 2 / np.pi) * root) / -2


def _log_besseli(order: Array, z: Array) -> Array:
    small = order * np.log(z / 2) - special.gammaln(order + 1) + z * z / (4 * order + 4)
    large = z - np.log(2 * np.pi) / 2 + _hankel(order, z, -1)
    log = np.where(z > _BESSEL_LARGE, large, _log_normal(special.ive(order, z)) + z)
    log = np.where((z < 1e-4) & (order > -0.9), small, log)
    return np.where(np.isnan(log) & (order > 400), _debye(order, z, 1), log)


def _log_besselk(order: Array, z: Array) -> Array:
    order = np.abs(order)
    small = special.gammaln(order) - np.log(2) - order * np.log(z / 2)
    large = np.log(np.pi / 2) / 2 - z + _hankel(order, z, 1)
    log = np.where(z > _BESSEL_LARGE, large, _log_normal(special.kve(order, z)) - z)
    log = np.where((z < 1e-20) & (order >= 0.5), small, np.where(log < np.inf, log, np.nan))
    return np.where(np.isnan(log) & (order > 400), _debye(order, z, -1), log)


def _log_erfc(z: Array) -> Array:
    return np.where(z > 1, np.log(special.erfcx(z)) - z * z, np.log1p(-special.erf(z)))


def _lambertw(z: Array, branch: Array) -> Array:
    w = special.lambertw(z, np.asarray(branch).astype(int), tol=1e-14)
    return np.where(w.imag == 0, w.real, np.nan)


def _precise_erfcinv(mp: Any, q: Any) -> Any:
    if q > 1:
        return -_precise_erfcinv(mp, 2 - q)
    if q > 1e-5 or q <= 0:
        with mp.extraprec(30):
            return mp.erfinv(1 - q)
    z = mp.mpf(-special.ndtri_exp(float(mp.log(q / 2))) / np.sqrt(2))
    for _ in range(mp.prec.bit_length()):
        tail = mp.erfc(z)
        z += mp.log(tail / q) * tail * mp.sqrt(mp.pi) * mp.exp(z * z) / 2
    return z


def _log_gamma(z: Array) -> Array:
    return np.where(np.abs(z) < 1e-300, -np.log(np.abs(z)), special.gammaln(z))  # SciPy overflows on subnormals


def _not_positive(z: Array) -> Any:
    return z <= 0


def _unknown(*args: Array) -> Array:
    """SciPy has no such function, so every value goes to mpmath."""
    return np.full(np.broadcast(*args).shape, np.nan)


FUNCTIONS = {
    "expm1": Function(
        np.expm1,
        lambda mp, z: mp.expm1(z) if abs(z) < 1 else mp.exp(max(z, -mp.prec)) - 1,
        logged=lambda z: np.where(z < -1, np.log1p(-np.exp(z)), np.maximum(z, 0) + np.log(-np.expm1(-np.abs(z)))),
        log_ulps=lambda z, log: 2.0 * (z >= -1),
        sign=np.sign,
        slope_at_zero=1,
    ),
    "sin": Function(np.sin, "sin", slope_at_zero=1, ripples=np.isfinite),
    "cos": Function(np.cos, "cos", ripples=np.isfinite),
    "asin": Function(np.arcsin, "asin", slope_at_zero=1),
    "acos": Function(np.arccos, "acos"),
    "atan": Function(np.arctan, "atan", slope_at_zero=1),
    "atan2": Function(np.arctan2, "atan2"),
    "sinh": Function(
        np.sinh,
        "sinh",
        logged=lambda z: np.abs(z) + np.log(-np.expm1(-2 * np.abs(z)) / 2),
        sign=np.sign,
        slope_at_zero=1,
    ),
    "cosh": Function(np.cosh, "cosh", logged=lambda z: np.logaddexp(z, -z) - np.log(2)),
    "tanh": Function(np.tanh, "tanh", slope_at_zero=1),
    "asinh": Function(np.arcsinh, "asinh", slope_at_zero=1),
    "acosh": Function(np.arccosh, "acosh"),
    "atanh": Function(np.arctanh, "atanh", slope_at_zero=1),
    "erf": Function(special.erf, "erf", 4, slope_at_zero=2 / np.sqrt(np.pi)),
    "erfc": Function(special.erfc, "erfc", 600, _log_erfc, log_ulps=lambda z, log: 8 * np.minimum(np.abs(log), 1)),
    "erfi": Function(
        special.erfi, "erfi", 50, lambda z: z * z + np.log(np.abs(special.dawsn(z)) * 2 / np.sqrt(np.pi)), np.sign
    ),
    "erfinv": Function(special.erfinv, "erfinv", 4),
    "erfcinv": Function(special.erfcinv, _precise_erfcinv, 4),
    "gamma": Function(special.gamma, "gamma", 10, _log_gamma, special.gammasgn, ripples=_not_positive),
    "rgamma": Function(
        special.rgamma,
        "rgamma",
        10,
        lambda z: -_log_gamma(z),
        lambda z: np.nan_to_num(special.gammasgn(z)) * (z != 0),
        ripples=_not_positive,
    ),
    "loggamma": Function(lambda z: special.loggamma(np.asarray(z, float)), "loggamma", 8, has_roots=True),
    "polygamma": Function(special.polygamma, "polygamma", 50, has_roots=True),
    "lowergamma": Function(
        lambda a, z: special.gammainc(a, z) * special.gamma(a),
        lambda mp, a, z: mp.gammainc(a, 0, z),
        2000,
        lambda a, z: _log_normal(special.gammainc(a, z)) + special.gammaln(a),
    ),
    "uppergamma": Function(
        lambda a, z: np.where(a > 0, special.gammaincc(a, z) * special.gamma(a), np.nan), "gammainc", 2000
    ),
    "besseli": Function(special.iv, "besseli", 200, _log_besseli),
    "besselk": Function(special.kv, "besselk", 200, _log_besselk),
    "besselj": Function(special.jv, "besselj", 200, ripples=np.isfinite),
    "bessely": Function(special.yv, "bessely", 200, ripples=np.isfinite),
    "airyai": Function(
        lambda z: special.airy(z)[0], "airyai", 200, lambda z: _log_normal(special.airye(z)[0]) - 2 / 3 * z**1.5
    ),
    "Ei": Function(special.expi, "ei", 50),
    "expint": Function(lambda n, z: np.where(n == np.floor(n), special.expn(np.floor(n), z), np.nan), "expint", 50),
    "zeta": Function(special.zeta, "zeta", 50),
    "polylog": Function(_unknown, "polylog"),
    "LambertW": Function(_lambertw, lambda mp, z, k: mp.lambertw(z, int(k)), 8),
    "wrightomega": Function(special.wrightomega, lambda mp, z: mp.lambertw(mp.exp(z)), 8),
}
