"""The error functions, and their inverses."""

from math import pi, sqrt
from typing import Any

import sympy as sp

from autovariate.formula.functions import tail_values
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as, step_of, undoes


def erfinv_step(w: Any, d: Any) -> Any:
    """erfinv(erf(w) + d) - w, without cancellation when d is small."""
    with np.errstate(all="ignore"):
        h = d * np.sqrt(np.pi) / 2 * np.exp(w * w)
        series = h * (1 + h * (w + h * ((1 + 4 * w * w) / 3 + h * w * (7 + 12 * w * w) / 6)))
        side = np.where(w < 0, -1.0, 1.0)
        far = side * special.erfcinv(special.erfc(side * w) - side * d) - w
        return np.where(np.abs(h) * (1 + np.abs(w)) < 1e-3, series, far)


def precise_erfc(mp: Any, z: Any) -> Any:
    """mpmath overflows on a huge argument, where each term of the asymptotic series adds 200 bits."""
    if not 2**100 < abs(z) < mp.inf:
        return mp.erfc(z)
    if z < 0:
        return mp.mpf(2)
    series = mp.fsum(mp.fac2(2 * k - 1) / (-2 * z * z) ** k for k in range(mp.prec // 200 + 1))
    return mp.exp(mp.fmul(-z, z, exact=True)) / (z * mp.sqrt(mp.pi)) * series


def _inverse_slope(z: Any) -> Any:
    return sp.sqrt(sp.pi) * sp.exp(z**2) / 2


RECORDS = [
    Function(
        "erf",
        growth="exponential",
        precise="erf",
        limits=(-1, 1),
        settled=100,
        ulps=4,
        trend=Trend(1, lambda z: 2 / sqrt(pi) * (-z.square()).exp(), (-1, 1)),
        slope_at_zero=2 / sqrt(pi),
        code="special.erf",
        meaning=known_as(
            "the error function", "z", lambda f: sp.Integral(2 * sp.exp(-(f.t**2)) / sp.sqrt(sp.pi), (f.t, 0, f.z))
        ),
    ),
    Function(
        "erfc",
        growth="exponential",
        precise=precise_erfc,
        limits=(2, 0),
        settled=550,
        ulps=600,
        logged=lambda z: np.where(z > 1, np.log(special.erfcx(z)) - z * z, np.log1p(-special.erf(z))),
        log_ulps=lambda z, log: 8 * np.minimum(np.abs(log), 1),
        trend=Trend(-1, rule="normal tail"),
        positive=True,
        code="special.erfc",
        log_code="(special.log_ndtr(-np.sqrt(2) * {0}) + np.log(2))",
        meaning=known_as("its complement", "z", lambda f: 1 - sp.erf(f.z)),
    ),
    Function("Phi", 1, "Phi ndtr", lambda z: sp.erfc(-z / sp.sqrt(2)) / 2, growth="slow"),
    Function(
        "erfi",
        precise="erfi",
        ulps=50,
        logged=lambda z: z * z + np.log(np.abs(special.dawsn(z)) * 2 / np.sqrt(np.pi)),
        sign=lambda z: np.sign(z),
        trend=Trend(1, lambda z: 2 / sqrt(pi) * z.square().exp()),
        slope_at_zero=2 / sqrt(pi),
        code="special.erfi",
    ),
    Function(
        "erfinv",
        precise="erfinv",
        ulps=4,
        domain=(-1, 1),
        trend=Trend(1, lambda z: sqrt(pi) / 2 * z.rising(special.erfinv, 1e-14).square().exp()),
        slope_at_zero=sqrt(pi) / 2,
        code="special.erfinv",
        written=Spelled("erf", inverse=True),
        meaning=undoes("erf"),
    ),
    Function(
        "erfcinv",
        own=Own(  # SymPy cannot evaluate its own
            r"\operatorname{erfc}^{-1}\left(%s\right)", {0: sp.oo, 1: 0, 2: -sp.oo}, lambda z, y: -_inverse_slope(z)
        ),
        precise=tail_values.erfc_inverse,
        ulps=4,
        domain=(0, 2),
        trend=Trend(-1, lambda z: -sqrt(pi) / 2 * z.falling(special.erfcinv, 1e-14).square().exp()),
        code="special.erfcinv",
        written=Spelled("erfc", inverse=True),
        meaning=undoes("erfc"),
    ),
    step_of(
        erfinv_step,
        r"\Delta\operatorname{erf}^{-1}\left(%s, %s\right)",
        lambda step, w, d: _inverse_slope(w + step),
        tail_values.erf_inverse_step,
    ),
]
