"""The circular and hyperbolic functions, and their inverses."""

from math import inf
from typing import Any

import sympy as sp

from autovariate.formula.functions.libraries import np
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as

# A root about every pi.
WAVE: dict[str, Any] = {"vanishes": True, "phase": lambda f, z: z / f.pi(), "ripples": lambda z: np.isfinite(z)}


def _plain(name: str, **faces: Any) -> Function:
    """NumPy and mpmath both have it by this name."""
    faces.setdefault("growth", "exponential")
    return Function(name, precise=name, code=f"np.{name}", **faces)


def _inverse(of: str, **faces: Any) -> Function:
    written = Spelled(of, inverse=True) if of.endswith("h") else Spelled(f"arc{of}")
    if "through" not in faces:
        faces |= {"precise": f"a{of}", "code": f"np.arc{of}"}
    return Function(f"a{of}", 1, f"a{of} arc{of}" + f" ar{of}" * of.endswith("h"), written=written, **faces)


def _one_less_square(z: Any) -> Any:
    return ((1 - abs(z)) * (1 + abs(z))).within(0, 1)


RECORDS = [
    _plain("sin", trend=Trend(rule="sine"), slope_at_zero=1, **WAVE),
    _plain("cos", trend=Trend(rule="cosine"), **WAVE),
    Function("tan", growth="exponential", through=lambda f, z: f.sin(z) / f.cos(z), code="np.tan"),
    Function("cot", through=lambda f, z: f.cos(z) / f.sin(z), code="(1 / np.tan({0}))"),
    Function("sec", spelled="sec?", through=lambda f, z: 1 / f.cos(z)),
    Function("csc", through=lambda f, z: 1 / f.sin(z)),
    Function(
        "sinc",
        growth="slow",
        variants={"numpy.sinc scipy.sinc": lambda z: sp.sinc(sp.pi * z)},
        through=lambda f, z: f.piecewise(1, f.zero(z), f.sin(z) / z, f.And()),
        code="np.sinc(({0}) / np.pi)",
        meaning=known_as("the cardinal sine, which is 1 at 0", "z", lambda f: sp.sin(f.z) / f.z),
    ),
    _inverse("sin", domain=(-1, 1), trend=Trend(1, lambda z: _one_less_square(z).sqrt().reciprocal()), slope_at_zero=1),
    _inverse("cos", domain=(-1, 1), trend=Trend(-1, lambda z: -_one_less_square(z).sqrt().reciprocal(), (0, 4))),
    _inverse("tan", growth="slow", tame=True, trend=Trend(1, lambda z: (1 + z.square()).reciprocal()), slope_at_zero=1),
    _inverse("cot", through=lambda f, z: f.atan(1 / z)),
    _inverse("sec", through=lambda f, z: f.acos(1 / z)),
    _inverse("csc", through=lambda f, z: f.asin(1 / z)),
    Function("atan2", 2, "atan2 arctan2", precise="atan2", tame=True, code="np.arctan2"),
    _plain(
        "sinh",
        limits=(-inf, inf),
        logged=lambda z: np.abs(z) + np.log(-np.expm1(-2 * np.abs(z)) / 2),
        sign=lambda z: np.sign(z),
        trend=Trend(1, rule="hyperbolic sine"),
        slope_at_zero=1,
        log_code="(np.abs({0}) + np.log(-np.expm1(-2 * np.abs({0})) / 2))",
    ),
    _plain(
        "cosh",
        limits=(inf, inf),
        logged=lambda z: np.logaddexp(z, -z) - np.log(2),
        trend=Trend(rule="hyperbolic cosine"),
        positive=True,
        log_code="(np.logaddexp({0}, -{0}) - np.log(2))",
    ),
    _plain(
        "tanh",
        growth="slow",
        limits=(-1, 1),
        settled=100,
        trend=Trend(1, lambda z: abs(z).falling(lambda end: 1 / np.cosh(end)).square(), (-1, 1)),
        slope_at_zero=1,
    ),
    Function("coth", through=lambda f, z: 1 / f.tanh(z)),
    Function("sech", through=lambda f, z: 1 / f.cosh(z)),
    Function("csch", through=lambda f, z: 1 / f.sinh(z)),
    _inverse(
        "sinh",
        growth="slow",
        tame=True,
        trend=Trend(1, lambda z: abs(z).falling(lambda end: 1 / np.hypot(1, end))),
        slope_at_zero=1,
    ),
    _inverse(
        "cosh",
        tame=True,
        domain=(1, inf),
        trend=Trend(1, lambda z: ((-1 + z).sqrt() * (1 + z).sqrt()).reciprocal(), (0, inf)),
    ),
    _inverse("tanh", domain=(-1, 1), trend=Trend(1, lambda z: _one_less_square(z).reciprocal()), slope_at_zero=1),
    _inverse("coth", through=lambda f, z: f.atanh(1 / z)),
    _inverse("sech", through=lambda f, z: f.acosh(1 / z)),
    _inverse("csch", through=lambda f, z: f.asinh(1 / z)),
]
