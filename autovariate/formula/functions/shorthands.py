"""Names from NumPy and scipy.special that stand for a short formula in other functions."""

from typing import Any

import sympy as sp

from autovariate.formula.functions import error, gamma
from autovariate.formula.functions.record import Face, Function

_OWN = {record.name: record.sympy for record in (*error.RECORDS, *gamma.RECORDS) if record.own}


def _bessel(function: Any, order: Any, z: Any) -> Any:
    return function(
        order, z, evaluate=bool(sp.Tuple(order, z).free_symbols and abs(order).is_Number and abs(order) < 50)
    )


def _of_order(function: Any, order: int, scale: Face = lambda z: 1) -> Face:
    return lambda z: _bessel(function, sp.Integer(order), z) * scale(z)


def _spherical(function: Any) -> Face:
    return lambda n, z: sp.sqrt(sp.pi / (2 * z)) * _bessel(function, n + sp.S.Half, z)


def _ambiguous(n: Any, z: Any) -> Any:
    raise ValueError("jn and yn are spherical in SymPy, but not in SciPy. Write besselj or spherical_jn, or the like")


def _times_log(a: Any, log: Any) -> Any:
    return sp.Piecewise((0, sp.Eq(a, 0)), (a * log, True))


def _decay(z: Any) -> Any:
    return sp.exp(-abs(z))


_SHORTHANDS: dict[str, Face] = {
    "square?": lambda z: z**2,
    "reciprocal?": lambda z: 1 / z,
    "logaddexp": lambda a, b: sp.log(sp.exp(a) + sp.exp(b)),
    "softplus": lambda z: sp.log(1 + sp.exp(z)),
    "expit": lambda z: 1 / (1 + sp.exp(-z)),
    "log_expit": lambda z: -sp.log(1 + sp.exp(-z)),
    "logit?": lambda p: sp.log(p / (1 - p)),
    "exprel": lambda z: sp.Piecewise((1, sp.Eq(z, 0)), ((sp.exp(z) - 1) / z, True)),
    "xlogy": lambda a, z: _times_log(a, sp.log(z)),
    "xlog1py": lambda a, z: _times_log(a, sp.log(1 + z)),
    "log_ndtr": lambda z: sp.log(sp.erfc(-z / sp.sqrt(2)) / 2),
    "ndtri": lambda p: -sp.sqrt(2) * _OWN["erfcinv"](2 * p),
    "betaln": lambda a, b: _OWN["gammaln"](a) + _OWN["gammaln"](b) - _OWN["gammaln"](a + b),
    "scipy.rgamma": lambda z: 1 / sp.gamma(z),
    "exp1 E1?": lambda z: sp.expint(1, z),
    "spence": lambda z: sp.polylog(2, 1 - z),
    "zetac": lambda s: sp.zeta(s) - 1,
    "i0?": _of_order(sp.besseli, 0),
    "i1?": _of_order(sp.besseli, 1),
    "k0?": _of_order(sp.besselk, 0),
    "k1?": _of_order(sp.besselk, 1),
    "j0?": _of_order(sp.besselj, 0),
    "j1?": _of_order(sp.besselj, 1),
    "y0?": _of_order(sp.bessely, 0),
    "y1?": _of_order(sp.bessely, 1),
    "i0e?": _of_order(sp.besseli, 0, _decay),
    "i1e?": _of_order(sp.besseli, 1, _decay),
    "k0e?": _of_order(sp.besselk, 0, sp.exp),
    "k1e?": _of_order(sp.besselk, 1, sp.exp),
    "ive?": lambda n, z: _bessel(sp.besseli, n, z) * _decay(z),
    "kve?": lambda n, z: _bessel(sp.besselk, n, z) * sp.exp(z),
    "kn?": lambda n, z: _bessel(sp.besselk, n, z),
    "scipy.jn": lambda n, z: _bessel(sp.besselj, n, z),
    "scipy.yn": lambda n, z: _bessel(sp.bessely, n, z),
    "jn? yn?": _ambiguous,
    "spherical_jn sympy.jn": _spherical(sp.besselj),
    "spherical_yn sympy.yn": _spherical(sp.bessely),
    "spherical_in": _spherical(sp.besseli),
    "spherical_kn": _spherical(sp.besselk),
}

RECORDS = [Function("shorthands", spelled="", variants=_SHORTHANDS, growth="exponential")]
