"""The standard laws, and what textbooks and programs call them. The names differ above all in their conventions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from autovariate.formula.building import Unbuildable, f
from autovariate.formula.vocabulary import spelled

Formula = Callable[[sp.Expr], sp.Expr]
HALF = sp.S.Half


@dataclass(frozen=True)
class Law:
    words: str  # with a {} for each of `shown`
    shown: tuple[Any, ...]
    ends: tuple[Any, Any]
    density: Formula
    cumulative: Formula | None
    positive: tuple[Any, ...] = ()
    discrete: bool = False

    def pdf(self, x: sp.Expr) -> sp.Expr:
        low, high = map(sp.S, self.ends)
        inside = sp.And(x >= low if low != -sp.oo else True, x <= high if high != sp.oo else True)
        return sp.Piecewise((self.density(x), inside), (0, True))

    def cdf(self, x: sp.Expr) -> sp.Expr:
        if self.cumulative is None:
            raise Unbuildable("The CDF of this law is not available in a formula.")
        low, high = map(sp.S, self.ends)
        below, above = x < low if low != -sp.oo else False, x >= high if high != sp.oo else False
        return sp.Piecewise((0, below), (1, above), (self.cumulative(f.floor(x) if self.discrete else x), True))

    def sf(self, x: sp.Expr) -> sp.Expr:
        return 1 - self.cdf(x)

    def placed(self, loc: Any, scale: Any = 1) -> "Law":
        cumulative = self.cumulative
        return replace(
            self,
            ends=tuple(end if end in (sp.oo, -sp.oo) else loc + scale * end for end in self.ends),
            density=lambda x: self.density((x - loc) / scale) / scale,
            cumulative=cumulative and (lambda x: cumulative((x - loc) / scale)),
            positive=(*self.positive, scale),
        )

    def called(self, words: str, *shown: Any) -> "Law":
        return replace(self, words=words, shown=shown)


LINE, RAY = (-sp.oo, sp.oo), (0, sp.oo)


def uniform(a: Any = 0, b: Any = 1) -> Law:
    a, b = sp.S(a), sp.S(b)
    return Law("uniform on ({}, {})", (a, b), (a, b), lambda x: 1 / (b - a), lambda x: (x - a) / (b - a))


def normal(mean: Any = 0, sd: Any = 1) -> Law:
    law = Law("", (), LINE, lambda z: f.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi), f.Phi)
    return law.placed(mean, sd).called("normal of mean {} and standard deviation {}", mean, sd)


def lognormal(mu: Any = 0, sd: Any = 1) -> Law:
    log = normal(mu, sd)
    words = "lognormal whose logarithm has mean {} and standard deviation {}"
    return Law(words, (mu, sd), RAY, lambda x: log.density(f.log(x)) / x, lambda x: log.cdf(f.log(x)), (sd,))


def exponential(rate: Any = 1) -> Law:
    rate = sp.S(rate)
    words = "exponential of rate {} (mean {})"
    return Law(words, (rate, 1 / rate), RAY, lambda x: rate * f.exp(-rate * x), lambda x: 1 - f.exp(-rate * x), (rate,))


def gamma(shape: Any, rate: Any = 1) -> Law:
    return Law(
        "gamma of shape {} and rate {} (scale {})",
        (shape, rate, 1 / sp.S(rate)),
        RAY,
        lambda x: f.pow(rate, shape) * f.pow(x, shape - 1) * f.exp(-rate * x) / f.gamma(shape),
        lambda x: f.lowergamma(shape, rate * x) / f.gamma(shape),
        (shape, rate),
    )


def chi_square(df: Any) -> Law:
    return gamma(df * HALF, HALF).called("chi-square on {} degrees of freedom", df)


def beta(a: Any, b: Any) -> Law:
    def density(x: sp.Expr) -> sp.Expr:
        size = f.gamma(a) * f.gamma(b) / f.gamma(a + b) if sp.S(a + b).is_number else f.beta(a, b)
        return f.pow(x, a - 1) * f.pow(1 - x, b - 1) / size

    return Law("beta of shapes {} and {}", (a, b), (0, 1), density, lambda x: f.betainc(a, b, x), (a, b))


def weibull(shape: Any, scale: Any = 1) -> Law:
    law = Law(
        "",
        (),
        RAY,
        lambda z: shape * f.pow(z, shape - 1) * f.exp(-f.pow(z, shape)),
        lambda z: 1 - f.exp(-f.pow(z, shape)),
        (shape,),
    )
    return law.placed(0, scale).called("Weibull of shape {} and scale {}", shape, scale)


def pareto(shape: Any, minimum: Any = 1) -> Law:
    law = Law("", (), (1, sp.oo), lambda z: shape * f.pow(z, -shape - 1), lambda z: 1 - f.pow(z, -shape), (shape,))
    return law.placed(0, minimum).called("Pareto of shape {} and minimum {}", shape, minimum)


def student(df: Any) -> Law:
    def density(x: sp.Expr) -> sp.Expr:
        return (
            f.gamma((df + 1) * HALF) / f.gamma(df * HALF) / f.sqrt(df * sp.pi) * f.pow(1 + x**2 / df, -(df + 1) * HALF)
        )

    def cumulative(x: sp.Expr) -> sp.Expr:
        tail = f.betainc(df * HALF, HALF, df / (df + x**2)) / 2
        return sp.Piecewise((tail, x < 0), (1 - tail, True))

    return Law("Student's t on {} degrees of freedom", (df,), LINE, density, cumulative, (df,))


def _placed(name: str, density: Formula, cumulative: Formula) -> Callable[..., Law]:
    def law(location: Any = 0, scale: Any = 1) -> Law:
        standard = Law("", (), LINE, density, cumulative)
        return standard.placed(location, scale).called(name + " of location {} and scale {}", location, scale)

    return law


cauchy = _placed("Cauchy", lambda z: 1 / (sp.pi * (1 + z**2)), lambda z: HALF + f.atan(z) / sp.pi)
logistic = _placed("logistic", lambda z: f.exp(-z) / (1 + f.exp(-z)) ** 2, lambda z: 1 / (1 + f.exp(-z)))
gumbel = _placed("Gumbel", lambda z: f.exp(-z - f.exp(-z)), lambda z: f.exp(-f.exp(-z)))
laplace = _placed(
    "Laplace", lambda z: f.exp(-f.abs(z)) / 2, lambda z: sp.Piecewise((f.exp(z) / 2, z < 0), (1 - f.exp(-z) / 2, True))
)


def poisson(mean: Any) -> Law:
    return Law(
        "Poisson of mean {}",
        (mean,),
        RAY,
        lambda k: f.exp(-mean) * f.pow(mean, k) / f.factorial(k),
        lambda k: f.uppergamma(k + 1, mean) / f.factorial(k),
        (mean,),
        discrete=True,
    )


def binomial(n: Any, p: Any) -> Law:
    return Law(
        "binomial of {} trials with chance {}",
        (n, p),
        (0, n),
        lambda k: f.binomial(n, k) * f.pow(p, k) * f.pow(1 - p, n - k),
        lambda k: f.betainc(n - k, k + 1, 1 - p),
        (p, 1 - p),
        discrete=True,
    )


def geometric(p: Any, first: int = 1) -> Law:
    words = "geometric of chance {}, counting " + ("trials from 1" if first else "failures from 0")
    density, cumulative = lambda k: p * f.pow(1 - p, k - first), lambda k: 1 - f.pow(1 - p, k + 1 - first)
    return Law(words, (p,), (first, sp.oo), density, cumulative, (p, 1 - p), discrete=True)


def negative_binomial(r: Any, p: Any) -> Law:
    return Law(
        "negative binomial, counting the failures before success number {}, of chance {}",
        (r, p),
        RAY,
        lambda k: f.binomial(k + r - 1, k) * f.pow(p, r) * f.pow(1 - p, k),
        lambda k: f.betainc(r, k + 1, p),
        (r, p, 1 - p),
        discrete=True,
    )


def _by_variance(law: Callable[..., Law]) -> Callable[..., Law]:
    def by_variance(mean: Any = 0, var: Any = 1, *, sd: Any = None) -> Law:
        if sd is not None:
            return law(mean, sd)
        made = law(mean, sp.powdenest(f.sqrt(var), force=True))
        words = made.words.replace("standard deviation {}", "variance {} (standard deviation {})")
        return made.called(words, mean, var, made.shown[1])

    return by_variance


def _gamma(shape: Any, rate: Any = 1, *, scale: Any = None) -> Law:
    return gamma(shape, rate if scale is None else 1 / scale)


TEXTBOOK = spelled(  # in lower case
    {
        "u unif uniform": uniform,
        "n norm normal gaussian": _by_variance(normal),
        "lognormal logn": _by_variance(lognormal),
        "exp expo expon exponential": lambda rate=1, *, mean=None, scale=None: exponential(
            1 / (mean or scale) if mean or scale else rate
        ),
        "gamma ga gam erlang": _gamma,
        "chi2 chisq chisquare chisquared": chi_square,
        "beta be": beta,
        "weibull": weibull,
        "pareto": pareto,
        "t student studentt": student,
        "cauchy": cauchy,
        "logistic": logistic,
        "gumbel": gumbel,
        "laplace": laplace,
        "poisson pois poi po": poisson,
        "binomial binom bin b": binomial,
        "bernoulli bern ber": lambda p: binomial(1, p).called("Bernoulli of chance {}", p),
        "geometric geom geo": lambda p: geometric(p),
        "negbin nb negativebinomial": negative_binomial,
    }
)
R: dict[str, Any] = {
    "unif": lambda min=0, max=1: uniform(min, max),
    "norm": normal,
    "lnorm": lambda meanlog=0, sdlog=1: lognormal(meanlog, sdlog),
    "exp": exponential,
    "gamma": _gamma,
    "chisq": chi_square,
    "beta": lambda shape1, shape2: beta(shape1, shape2),
    "weibull": weibull,
    "t": student,
    "cauchy": cauchy,
    "logis": logistic,
    "pois": lambda mean=None, **named: poisson(named.pop("lambda") if mean is None else mean),
    "binom": lambda size, prob: binomial(size, prob),
    "geom": lambda prob: geometric(prob, 0),
    "nbinom": lambda size, prob: negative_binomial(size, prob),
}
MATLAB: dict[str, Any] = {
    "unif": uniform,
    "norm": normal,
    "logn": lognormal,
    "exp": lambda mu=1: exponential(1 / sp.S(mu)),
    "gam": lambda a, b=1: gamma(a, 1 / sp.S(b)),
    "chi2": chi_square,
    "beta": beta,
    "wbl": lambda a=1, b=1: weibull(b, a),
    "t": student,
    "poiss": poisson,
    "bino": binomial,
    "geo": R["geom"],
    "nbin": negative_binomial,
}
SCIPY: dict[str, Any] = {
    "uniform": lambda loc=0, scale=1: uniform(loc, loc + scale),
    "norm": lambda loc=0, scale=1: normal(loc, scale),
    "lognorm": lambda s, loc=0, scale=1: lognormal(0, s).placed(loc, scale),
    "expon": lambda loc=0, scale=1: exponential().placed(loc, scale),
    "gamma": lambda a, loc=0, scale=1: gamma(a).placed(loc, scale),
    "chi2": lambda df, loc=0, scale=1: chi_square(df).placed(loc, scale),
    "beta": lambda a, b, loc=0, scale=1: beta(a, b).placed(loc, scale),
    "weibull_min": lambda c, loc=0, scale=1: weibull(c).placed(loc, scale),
    "pareto": lambda b, loc=0, scale=1: pareto(b).placed(loc, scale),
    "t": lambda df, loc=0, scale=1: student(df).placed(loc, scale),
    "cauchy": lambda loc=0, scale=1: cauchy(loc, scale),
    "logistic": lambda loc=0, scale=1: logistic(loc, scale),
    "gumbel_r": lambda loc=0, scale=1: gumbel(loc, scale),
    "laplace": lambda loc=0, scale=1: laplace(loc, scale),
    "poisson": lambda mu: poisson(mu),
    "binom": binomial,
    "geom": TEXTBOOK["geom"],
    "nbinom": lambda n, p: negative_binomial(n, p),
}
MATHEMATICA: dict[str, Any] = {
    f"{name}Distribution": law
    for name, law in {
        "Uniform": uniform,
        "Normal": normal,
        "LogNormal": lognormal,
        "Exponential": exponential,
        "Gamma": MATLAB["gam"],
        "ChiSquare": chi_square,
        "Beta": beta,
        "Weibull": weibull,
        "Pareto": lambda minimum, shape: pareto(shape, minimum),
        "StudentT": student,
        "Cauchy": cauchy,
        "Logistic": logistic,
        "Laplace": laplace,
        "Poisson": poisson,
        "Binomial": binomial,
        "Geometric": R["geom"],
        "NegativeBinomial": negative_binomial,
    }.items()
}
