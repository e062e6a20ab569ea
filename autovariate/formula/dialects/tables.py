"""What paper and other programs call the functions. A name maps to our own spelling, or to a builder."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from autovariate.formula.building import applied, f
from autovariate.formula.dialects import laws
from autovariate.formula.dialects.laws import Law
from autovariate.formula.functions import RECORDS
from autovariate.formula.vocabulary import spelled

# Each kind of Bessel function takes (order, argument) here, and the programs differ in nothing else.
_BESSEL = {kind: getattr(f, f"bessel{kind.lower()}") for kind in "IJKY"}


def with_order_at(name: str, place: int) -> Callable[..., Any]:
    """That record's function, taking first the argument that is written as its subscript."""
    return lambda order, *args: applied(RECORDS[name].sympy, *args[:place], order, *args[place:])


def _of_order(bessel: Any, order: int) -> Callable[[Any], Any]:
    return lambda x: bessel(order, x)


def _order_last(bessel: Any, sign: int) -> Callable[..., Any]:
    return lambda x, nu, expon_scaled=0: bessel(nu, x) * f.exp(sign * x * expon_scaled)


def _face(law: Callable[..., Law], face: str, logged: bool = False) -> Callable[..., Any]:
    def value(x: Any, *args: Any, log: Any = 0, log_p: Any = 0, lower_tail: Any = 1, **named: Any) -> Any:
        result = getattr(law(*args, **named), face if lower_tail else "sf")(x)
        return f.log(result) if logged or log or log_p else result

    return value


def _cumulative_or_not(law: Callable[..., Law]) -> Callable[..., Any]:
    return lambda x, *args: (law(*args[:-1]).cdf if args[-1:] != (0,) else law(*args[:-1]).pdf)(x)


def _normal_quantile(p: Any, mean: Any = 0, sd: Any = 1) -> Any:
    return mean - sd * sp.sqrt(2) * f.erfcinv(2 * p)


def _step(x: Any) -> Any:
    return sp.Piecewise((1, x >= 0), (0, True))


def _fitted(shape: Callable[..., Any], count: int) -> Callable[..., Any]:
    """One of ROOT's shapes in x, whose parameters are numbered from its argument on."""
    return lambda first: shape(sp.Symbol("x"), *(sp.Symbol(f"p{int(first) + i}") for i in range(count)))


def _same(x: Any) -> Any:
    return x


# A key such as "B/2" holds for that number of arguments.
PAPER = spelled(
    {
        "C/2 nCr ncr nchoosek Comb": "binomial",
        "B/2": "beta",
        "B/3": lambda x, a, b: f.betainc(a, b, x) * f.beta(a, b),
        "Gamma/2": "uppergamma",
        "gamma/2": "lowergamma",
        "phi/1": lambda z: laws.normal().density(z),
        "phi/3": lambda x, mean, sd: laws.normal(mean, sd).density(x),
        "N/3": lambda x, mean, variance: laws.TEXTBOOK["n"](mean, variance).density(x),
        "psi/1": "digamma",
        "delta/1": "DiracDelta",
        "theta/1 Theta/1": "Heaviside",
        "lg": "log10",
        "tg": "tan",
        "cosec": "csc",
        "arctg": "atan",
        "sigmoid": "expit",
    }
)
SUBSCRIPTED = {  # beyond those that write-ups print; the subscripts come first
    "I/2": lambda x, a, b: f.betainc(a, b, x),
    "B/2": PAPER["B/3"],
    "log": lambda base, x: f.log(x, base),
}
INVERSES = {"Phi": _normal_quantile}
PYTHON = {
    **spelled({"float return asarray array double Return as.numeric": _same, "logical_and": "And", "logical_or": "Or"}),
    **{
        "logical_not": "Not",
        "norm.ppf": _normal_quantile,
        "clip": lambda x, low, high: f.Min(f.Max(x, low), high),
        "fmin": "Min",
        "fmax": "Max",
        "tgamma": "gamma",
    },
    **{
        f"{name}.{method}": _face(law, method.removeprefix("log").replace("pmf", "pdf"), method.startswith("log"))
        for name, law in laws.SCIPY.items()
        for method in ("pdf", "pmf", "cdf", "sf", "logpdf", "logpmf")
    },
}
R = {
    **{
        f"{letter}{name}": _face(law, face)
        for name, law in laws.R.items()
        for letter, face in (("d", "pdf"), ("p", "cdf"))
    },
    **{f"bessel{kind}": _order_last(bessel, {"I": -1, "K": 1}.get(kind, 0)) for kind, bessel in _BESSEL.items()},
    "qnorm": _normal_quantile,
    "pmin": "Min",
    "pmax": "Max",
    "lbeta": "betaln",
    "lchoose": lambda n, k: f.log(f.binomial(n, k)),
    "lfactorial": lambda n: f.loggamma(n + 1),
}
MATLAB = {
    **{f"{name}{face}": _face(law, face) for name, law in laws.MATLAB.items() for face in ("pdf", "cdf")},
    "norminv": _normal_quantile,
    "nthroot": lambda x, n: f.sign(x) * f.pow(f.abs(x), 1 / n) if n.is_odd else f.pow(x, 1 / n),
}
MATLAB_ONLY = {  # where the text shows that it is MATLAB's
    "gammainc": lambda x, a: f.gammainc(a, x),
    "betainc": lambda x, a, b: f.betainc(a, b, x),
    "sinc": lambda x: f.sinc(sp.pi * x),
    "expint": lambda x: f.expint(1, x),
}
MATHEMATICA = {  # any other is our own name with capitals
    **{f"Bessel{kind}": f"bessel{kind.lower()}" for kind in _BESSEL},
    "Log/2": lambda base, x: f.log(x, base),
    "ArcTan/2": lambda x, y: f.atan2(y, x),
    "Beta/3": PAPER["B/3"],
    "BetaRegularized": lambda x, a, b: f.betainc(a, b, x),
    "Gamma/3": lambda a, low, high: f.lowergamma(a, high) - f.lowergamma(a, low),
    "GammaRegularized/2": lambda a, x: f.uppergamma(a, x) / f.gamma(a),
    "GammaRegularized/3": lambda a, low, high: (f.lowergamma(a, high) - f.lowergamma(a, low)) / f.gamma(a),
    "PolyGamma/1": "digamma",
    "UnitStep": _step,
    "HeavisideTheta": "Heaviside",
    "Pochhammer": "rf",
    "ProductLog/1": "LambertW",
    "ProductLog/2": lambda branch, z: f.LambertW(z, branch),
    "InverseErf": "erfinv",
    "InverseErfc": "erfcinv",
    "ExpIntegralE": "expint",
    "ExpIntegralEi": "Ei",
    "HurwitzZeta": "zeta",
    "CubeRoot": lambda x: MATLAB["nthroot"](x, sp.S(3)),
    "LogisticSigmoid": PAPER["sigmoid"],
    **{f"Hypergeometric{p}F1": f"hyp{p}f1" for p in range(3)},
    **{"HypergeometricU": "hyperu", "WhittakerM": "whitm", "WhittakerW": "whitw", "ParabolicCylinderD": "pcfd"},
    **{"EllipticK": "elliptic_k", "EllipticE": "elliptic_e", "EllipticF": "elliptic_f", "EllipticPi": "elliptic_pi"},
    **{"HermiteH": "hermite", "LegendreP/2": "legendre", "LaguerreL/2": "laguerre", "LaguerreL/3": "assoc_laguerre"},
    **{"GegenbauerC": "gegenbauer", "JacobiP": "jacobi", "OwenT": "owens_t", "DawsonF": "dawsn"},
    **{"SinIntegral": "Si", "CosIntegral": "Ci", "LogIntegral": "li", "HarmonicNumber": "harmonic"},
}
EXCEL = spelled(
    {
        **{f"BESSEL{kind}": _order_last(bessel, 0) for kind, bessel in _BESSEL.items()},
        "PI": lambda: sp.pi,
        "LOG": lambda x, base=10: f.log(x, base),
        "ATAN2": MATHEMATICA["ArcTan/2"],
        "FACT": "factorial",
        "COMBIN": "binomial",
        "INT": "floor",
        "SQRTPI": lambda x: f.sqrt(sp.pi * x),
        "PHI": PAPER["phi/1"],
        "NORMSDIST": "Phi",
        "NORM.S.INV NORMSINV NORM.INV NORMINV": _normal_quantile,
        "GAMMALN.PRECISE": "loggamma",
        "NORM.S.DIST NORM.DIST NORMDIST": _cumulative_or_not(laws.normal),
        "LOGNORM.DIST": _cumulative_or_not(laws.lognormal),
        "EXPON.DIST EXPONDIST": _cumulative_or_not(laws.exponential),
        "GAMMA.DIST GAMMADIST": _cumulative_or_not(laws.MATLAB["gam"]),
        "WEIBULL.DIST WEIBULL": _cumulative_or_not(laws.weibull),
        "BETA.DIST": _cumulative_or_not(laws.beta),
        "CHISQ.DIST": _cumulative_or_not(laws.chi_square),
        "T.DIST": _cumulative_or_not(laws.student),
        "POISSON.DIST POISSON": _cumulative_or_not(laws.poisson),
        "BINOM.DIST BINOMDIST": _cumulative_or_not(laws.binomial),
    }
)
FITS = {
    "gaus/1": _fitted(lambda x, height, mean, sd: height * f.exp(-(((x - mean) / sd) ** 2) / 2), 3),
    "gausn/1": _fitted(lambda x, area, mean, sd: area * laws.normal(mean, sd).density(x), 3),
    "expo/1": _fitted(lambda x, a, b: f.exp(a + b * x), 2),
    **{f"pol{n}/1": _fitted(lambda x, *p: sum(c * x**k for k, c in enumerate(p)), n + 1) for n in range(10)},
}
ROOT = {  # under TMath::
    **{f"Bessel{kind}{n}": _of_order(bessel, n) for kind, bessel in _BESSEL.items() for n in (0, 1)},
    "Pi": lambda: sp.pi,
    "TwoPi": lambda: 2 * sp.pi,
    "E": lambda: sp.E,
    "Sq": lambda x: f.pow(x, 2),
    "LnGamma": "loggamma",
    "Freq": "Phi",
    "Gamma/2": lambda a, x: f.lowergamma(a, x) / f.gamma(a),
    "Gaus": lambda x, mean=0, sigma=1, norm=0: (
        f.exp(-(((x - mean) / sigma) ** 2) / 2) / (sigma * sp.sqrt(2 * sp.pi)) ** norm
    ),
    "BreitWigner": lambda x, mean=0, gamma=1: laws.cauchy(mean, gamma * laws.HALF).density(x),
    "CauchyDist": lambda x, t=0, s=1: laws.cauchy(t, s).density(x),
    "Poisson": lambda x, mean: laws.poisson(mean).pdf(x),
    "Student": lambda x, df: laws.student(df).density(x),
}
