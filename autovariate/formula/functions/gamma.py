"""The gamma function, and what is made of it."""

from math import inf
from typing import Any

import sympy as sp

from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as


def _log_gamma(z: Any) -> Any:
    return np.where(np.abs(z) < 1e-300, -np.log(np.abs(z)), special.gammaln(z))  # SciPy overflows on subnormals


def _binomial(f: Any, n: Any, k: Any, rest: Any) -> Any:
    if n.rational is not None and n.rational < 0:
        return (-1) ** k * _binomial(f, k - n - 1, k, -1 - n)
    return f.gamma(n + 1) * f.rgamma(k + 1) * f.rgamma(rest + 1)


def _harmonic(f: Any, n: Any, m: Any) -> Any:
    return f.digamma(n + 1) + f.euler() if m.rational == 1 else f.zeta(m, 1) - f.zeta(m, n + 1)


def gamma_kernel(a: Any, t: Any) -> Any:
    return t ** (a - 1) * sp.exp(-t)


def beta_kernel(a: Any, b: Any, t: Any) -> Any:
    return t ** (a - 1) * (1 - t) ** (b - 1)


RECORDS = [
    Function(
        "gamma",
        1,
        "gamma Gamma",
        intractable="gamma",
        precise="gamma",
        limits=(None, inf),
        ulps=10,
        logged=_log_gamma,
        sign=lambda z: special.gammasgn(z),
        trend=Trend(rule="gamma"),
        turns=True,
        ripples=lambda z: z <= 0,
        code="special.gamma",
        log_code="special.gammaln({0})",
        written=Spelled("Γ"),
        meaning=known_as("the gamma function", "a", lambda f: sp.Integral(gamma_kernel(f.a, f.t), (f.t, 0, sp.oo))),
    ),
    # 1/gamma, which is zero at the poles, as 1/(n - x)! must be.
    Function(
        "rgamma",
        spelled="",
        precise="rgamma",
        limits=(None, 0),
        ulps=10,
        logged=lambda z: -_log_gamma(z),
        sign=lambda z: np.nan_to_num(special.gammasgn(z)) * (z != 0),
        trend=Trend(rule="reciprocal gamma"),
        vanishes=True,
        turns=True,
        ripples=lambda z: z <= 0,
        code="special.rgamma",
        log_code="(-special.gammaln({0}))",
    ),
    Function(
        "loggamma",
        1,
        "loggamma lgamma gammaln",
        precise="loggamma",
        tame=True,
        doubles=lambda z: special.loggamma(np.asarray(z, float)),
        ulps=8,
        loose_roots=True,
        trend=Trend(rule="log gamma"),
        vanishes=True,
        code="special.gammaln",
        written=Spelled("lnΓ"),
    ),
    Function(
        "polygamma",
        2,
        precise="polygamma",
        tame=True,
        ulps=50,
        loose_roots=True,
        vanishes=True,
        code="special.polygamma",
        written=Spelled("ψ", index=0),
    ),
    Function("digamma", through=lambda f, z: f.polygamma(0, z), code="special.digamma", written=Spelled("ψ")),
    Function("harmonic", (1, 2), "", complete=lambda n, m=1: (n, m), through=_harmonic, code=None),
    Function("factorial", intractable="factorial", resists_cases=True, through=lambda f, n: f.gamma(n + 1)),
    Function(
        "RisingFactorial",
        2,
        "rf?",
        build=lambda z, k: sp.gamma(z + k) / sp.gamma(z),
        through=lambda f, z, k: f.gamma(z + k) * f.rgamma(z),
        code="special.poch",
    ),
    Function("FallingFactorial", 2, "", through=lambda f, z, k: f.gamma(z + 1) * f.rgamma(z - k + 1), code=None),
    Function(
        "binomial",
        2,
        "binomial comb choose binom",
        may_wait=True,
        resists_cases=True,
        complete=lambda n, k: (n, k, n - k),  # for SymPy to cancel what it can
        through=_binomial,
        code="special.binom",
    ),
    Function("catalan", 1, "", through=lambda f, n: f.binomial(2 * n, n) / (n + 1)),  # SymPy's form of beta(n, n + 1)
    Function(
        "beta",
        2,
        "beta Beta?",
        may_wait=True,
        intractable="beta",
        resists_cases=True,
        through=lambda f, a, b: f.gamma(a) * f.gamma(b) * f.rgamma(a + b),
        code="special.beta",
        written=Spelled("B"),
        meaning=known_as("the beta function", "ab", lambda f: sp.Integral(beta_kernel(f.a, f.b, f.t), (f.t, 0, 1))),
    ),
]
