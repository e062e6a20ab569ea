"""Powers, exponentials and logarithms."""

from math import inf

import sympy as sp

from autovariate.formula.functions.libraries import np
from autovariate.formula.functions.record import Function, Spelled, Trend

RECORDS = [
    Function(
        "Pow",
        2,
        "Pow pow power?",
        growth="slow",
        variants={
            "sqrt": lambda z: sp.sqrt(z),
            "cbrt": lambda z: sp.cbrt(z),
            "numpy.cbrt scipy.cbrt math.cbrt": lambda z: sp.sign(z) * sp.cbrt(abs(z)),
        },
    ),
    Function(
        "Rational", spelled="", growth="slow", variants={"Rational": lambda p, q=1: p / q, "S? Integer": lambda z: z}
    ),
    Function("hypot", 2, build=lambda a, b: sp.sqrt(a**2 + b**2), growth="slow", code="np.hypot"),
    Function("exp", growth="exponential", op="exp", positive=True, code="np.exp"),
    Function(
        "expm1",
        build=lambda z: sp.exp(z) - 1,
        precise=lambda mp, z: mp.expm1(z) if abs(z) < 1 else mp.exp(max(z, -mp.prec)) - 1,
        limits=(-1, inf),
        logged=lambda z: np.where(z < -1, np.log1p(-np.exp(z)), np.maximum(z, 0) + np.log(-np.expm1(-np.abs(z)))),
        sign=lambda z: np.sign(z),
        log_ulps=lambda z, log: 2.0 * (z >= -1),
        trend=Trend(1, lambda z: z.exp(), rule="exponential less one"),
        slope_at_zero=1,
        code="np.expm1",
        log_code="(np.maximum({0}, 0) + np.log(-np.expm1(-np.abs({0}))))",
    ),
    Function(
        "log",
        (1, 2),
        "log ln",
        growth="slow",
        op="log",
        vanishes=True,
        code=lambda z, base="": f"(np.log({z}) / np.log({base}))" if base else f"np.log({z})",
        written=Spelled("ln"),
    ),
    Function("log1p", build=lambda z: sp.log(1 + z), through=lambda f, z: f.log(1 + z), growth="slow", code="np.log1p"),
    Function("log2", build=lambda z: sp.log(z, 2), growth="slow", code="np.log2"),
    Function("log10", build=lambda z: sp.log(z, 10), growth="slow", code="np.log10"),
]
