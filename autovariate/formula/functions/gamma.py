"""The gamma function, and what is made of it."""

from math import inf
from typing import Any

import sympy as sp

from autovariate.formula.functions.hurwitz import hurwitz_zeta
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.own import Own
from autovariate.formula.functions.record import Function, Spelled, Trend, known_as


def _log_gamma(z: Any) -> Any:
    return np.where(np.abs(z) < 1e-300, -np.log(np.abs(z)), special.gammaln(z))  # SciPy overflows on subnormals


def binomial(n: Any, k: Any) -> Any:
    """The binomial coefficient, which for a negative whole n is that of the power series."""
    signed = np.where(k < 0, 0.0, np.where(k % 2 == 0, 1, -1) * special.binom(k - n - 1, k))
    return np.where((n < 0) & (n % 1 == 0), np.where(k % 1 == 0, signed, np.nan), special.binom(n, k))


def harmonic(n: Any, m: Any) -> Any:
    """The sum of 1/k^m for k up to n."""
    return np.where(m == 1, special.digamma(n + 1) + np.euler_gamma, hurwitz_zeta(m, 1) - hurwitz_zeta(m, n + 1))


def polygamma(n: Any, x: Any) -> Any:
    """SciPy's, which would round a fractional order. NaN for those, and for negative ones."""
    return special.polygamma(np.where((n % 1 == 0) & (n >= 0), n, np.nan), x)


def _precise_polygamma(mp: Any, n: Any, z: Any) -> Any:
    """At other than whole orders, the balanced function of Espinosa and Moll, as in SymPy."""
    if n >= 0 and mp.isint(n):
        return mp.polygamma(n, z)
    return (mp.zeta(n + 1, z, 1) + (mp.euler + mp.digamma(-n)) * mp.zeta(n + 1, z)) * mp.rgamma(-n)


def _unless_at_a_pole(f: Any, z: Any, ordinary: Any, careful: Any) -> Any:
    """A product with gamma(z) in it suits the numerics, but fails where z and a divisor both meet poles."""
    if z.rational is not None:
        return ordinary if z.rational > 0 or z.rational.denominator > 1 else careful
    return f.piecewise(ordinary, f.positive(z), careful, f.And())


def _binomial(f: Any, n: Any, k: Any, rest: Any) -> Any:
    if n.rational is not None and n.rational < 0 and n.rational.denominator == 1:
        return (-1) ** k * _binomial(f, k - n - 1, k, -1 - n) if k.varies else f.series_binomial(n, k)
    return _unless_at_a_pole(f, n + 1, f.gamma(n + 1) * f.rgamma(k + 1) * f.rgamma(rest + 1), f.series_binomial(n, k))


def _rising(f: Any, z: Any, k: Any) -> Any:
    if z.rational is not None and z.rational <= 0 and z.rational.denominator == 1:
        return f.poch(z, k)
    return _unless_at_a_pole(f, z + k, f.gamma(z + k) * f.rgamma(z), f.poch(z, k))


def choose(n: sp.Expr, k: sp.Expr, evaluate: bool = True) -> sp.Expr:
    """SymPy's binomial, which would call binomial(-3, k) infinite, not knowing that k is whole."""
    if n.is_Integer and n < 0 and not k.is_number:
        return (-1) ** k * sp.binomial(k - n - 1, -n - 1, evaluate=False)
    return sp.binomial(n, k, evaluate=evaluate)


def _counted(n: Any, k: Any, ways: Any) -> Any:
    """Zero unless 0 <= k <= n. As a Piecewise it could not be divided by."""
    return ways * sp.Heaviside(k, 1) * sp.Heaviside(n - k, 1)


def _harmonic(f: Any, n: Any, m: Any) -> Any:
    first, others = f.digamma(n + 1) + f.euler(), f.zeta(m, 1) - f.zeta(m, n + 1)
    return f.piecewise(first, f.zero(m - 1), others, f.And()) if m.varies else first if m.rational == 1 else others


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
        "loggamma",
        precise="loggamma",
        tame=True,
        doubles=lambda z: special.loggamma(np.asarray(z, float)),
        ulps=8,
        loose_roots=True,
        trend=Trend(rule="log gamma"),
        vanishes=True,
        code="special.loggamma(1.0 * ({0}))",
        written=Spelled("lnΓ"),
    ),
    # log |gamma|, which is real where loggamma is not.
    Function(
        "gammaln",
        1,
        "gammaln lgamma",
        own=Own(r"\ln\left|\Gamma\left(%s\right)\right|", {1: 0, 2: 0}, lambda _, z: sp.digamma(z)),
        precise=lambda mp, z: mp.loggamma(z).real,
        tame=True,
        doubles=_log_gamma,
        ulps=8,
        loose_roots=True,
        trend=Trend(rule="log gamma"),
        vanishes=True,
        ripples=lambda z: z <= 0,
        code="special.gammaln",
        written=Spelled("lnΓ"),
    ),
    Function(
        "polygamma",
        2,
        variants={"trigamma?": lambda z: sp.polygamma(1, z)},
        precise=_precise_polygamma,
        tame=True,
        ulps=50,
        loose_roots=True,
        trend=Trend(rule="polygamma"),
        vanishes=True,
        ripples=lambda z: z <= 0,
        helpers=(polygamma,),
        written=Spelled("ψ", index=0),
    ),
    Function(
        "digamma",
        variants={"scipy.psi": lambda z: sp.digamma(z)},
        through=lambda f, z: f.polygamma(0, z),
        code="special.digamma",
        written=Spelled("ψ"),
    ),
    Function(
        "harmonic",
        (1, 2),
        "harmonic?",
        complete=lambda n, m=1: (n, m),
        through=_harmonic,
        helpers=(hurwitz_zeta, harmonic),
    ),
    Function(
        "factorial",
        intractable="factorial",
        resists_cases=True,
        through=lambda f, n: f.gamma(n + 1),
    ),
    Function(
        "factorial2",
        intractable="factorial",
        through=lambda f, n: 2 ** (n / 2) * f.gamma(n / 2 + 1) * (2 / f.pi()) ** (f.Mod(n, 2) / 2),
        code="(2 ** (({0}) / 2) * special.gamma(({0}) / 2 + 1) * (2 / np.pi) ** (np.mod({0}, 2) / 2))",
        meaning=known_as("the double factorial", "n"),
    ),
    Function(
        "subfactorial",
        intractable="factorial",
        through=lambda f, n: f.uppergamma(n + 1, -1) * f.exp(-1),
        code="np.where({0} == 0, 1, np.rint(special.gamma({0} + 1) / np.e))",
        meaning=known_as("the number of derangements", "n"),
    ),
    Function(
        "RisingFactorial",
        2,
        "rf? poch? RisingFactorial",
        resists_cases=True,
        through=_rising,
        code="special.poch",
        meaning=known_as("the rising factorial", "zk", lambda f: sp.gamma(f.z + f.k) / sp.gamma(f.z)),
    ),
    Function("poch", 2, "", precise="rf", ulps=2000, ripples=lambda z: z <= 0, code="special.poch"),
    Function(
        "FallingFactorial",
        2,
        "ff? FallingFactorial",
        variants={"scipy.perm math.perm": lambda n, k: _counted(n, k, sp.ff(abs(n), k))},
        resists_cases=True,
        through=lambda f, z, k: f.RisingFactorial(z - k + 1, k),
        meaning=known_as("the falling factorial", "zk", lambda f: sp.gamma(f.z + 1) / sp.gamma(f.z - f.k + 1)),
    ),
    Function(
        "binomial",
        2,
        "binomial comb choose binom",
        variants={"scipy.comb math.comb": lambda n, k: _counted(n, k, sp.binomial(abs(n), k, evaluate=False))},
        may_wait=True,
        resists_cases=True,
        complete=lambda n, k: (n, k, n - k),  # for SymPy to cancel what it can
        through=_binomial,
        helpers=(binomial,),
    ),
    Function(
        "series_binomial",
        2,
        "",
        precise=lambda mp, n, k: mp.zero if k < 0 and mp.isint(k) else mp.rf(n - k + 1, k) * mp.rgamma(k + 1),
        ulps=2000,
        helpers=(binomial,),
    ),
    Function("catalan", 1, "", through=lambda f, n: f.binomial(2 * n, n) / (n + 1)),  # SymPy's form of beta(n, n + 1)
    Function(
        "beta",
        2,
        "beta Beta?",
        may_wait=True,
        intractable="beta",
        resists_cases=True,
        complete=lambda a, b: (a, b, a + b),
        through=lambda f, a, b, c: _unless_at_a_pole(f, c, f.gamma(a) * f.gamma(b) * f.rgamma(c), f.limit_beta(a, b)),
        code="special.beta",
        written=Spelled("B"),
        meaning=known_as("the beta function", "ab", lambda f: sp.Integral(beta_kernel(f.a, f.b, f.t), (f.t, 0, 1))),
    ),
    Function("limit_beta", 2, "", precise="beta", ulps=2000, ripples=lambda z: z <= 0, code="special.beta"),
]
