"""The laws that are timed: our bare formula, and each peer's own way to draw the same thing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

import autovariate as av

POSITIVE, LINE = (0, np.inf), (-np.inf, np.inf)


@dataclass(frozen=True)
class Law:
    name: str
    formula: str
    support: tuple[float, float]
    density: Callable  # for SciPy; the pmf on 0, 1, ... if `counts`
    numpy: Callable | None = None
    centre: float = 1.0
    counts: int = 0

    def distribution(self):
        return av.Distribution(**{"pmf" if self.counts else "pdf": self.formula}, support=self.support)


WEIGHTS = np.arange(1, 101.0) ** -1.2 / (np.arange(1, 101.0) ** -1.2).sum()
LAWS = [
    Law("exponential", "exp(-x)", POSITIVE, lambda x: np.exp(-x), lambda g, n: g.standard_exponential(n)),
    Law("normal", "exp(-x^2/2)", LINE, lambda x: np.exp(-x * x / 2), lambda g, n: g.standard_normal(n)),
    Law(
        "lognormal",
        "exp(-ln(x)^2/2)/x",
        POSITIVE,
        lambda x: np.exp(-(np.log(x) ** 2) / 2) / x if x > 0 else 0.0,
        lambda g, n: g.lognormal(0, 1, n),
    ),
    Law(
        "Weibull(1.5)",
        "sqrt(x)*exp(-x^1.5)",
        POSITIVE,
        lambda x: x**0.5 * np.exp(-(x**1.5)),
        lambda g, n: g.weibull(1.5, n),
    ),
    Law("gamma(2.5)", "x^1.5*exp(-x)", POSITIVE, lambda x: x**1.5 * np.exp(-x), lambda g, n: g.standard_gamma(2.5, n)),
    Law("beta(2, 4)", "x(1 - x)^3", (0, 1), lambda x: x * (1 - x) ** 3, lambda g, n: g.beta(2, 4, n), 0.3),
    Law("t(5)", "(1 + x^2/5)^-3", LINE, lambda x: (1 + x * x / 5) ** -3, lambda g, n: g.standard_t(5, n)),
    Law("triangular", "min(2x, 3 - x)", (0, 3), lambda x: min(2 * x, 3 - x), lambda g, n: g.triangular(0, 1, 3, n)),
    Law(
        "von Mises(2)",
        "exp(2cos(x))",
        (-np.pi, np.pi),
        lambda x: np.exp(2 * np.cos(x)),
        lambda g, n: g.vonmises(0, 2, n),
    ),
    Law("Planck", "x^3/(e^x - 1)", POSITIVE, lambda x: x**3 / np.expm1(x) if 0 < x < 700 else 0.0),
    Law(
        "two modes",
        "exp(-x^2/2) + exp(-2(x - 6)^2)",
        LINE,
        lambda x: np.exp(-x * x / 2) + np.exp(-2 * (x - 6) ** 2),
    ),
    Law("five kinks", "abs(sin(x)) + 0.1", (0, 18), lambda x: abs(np.sin(x)) + 0.1),
    Law(
        "Poisson(4)",
        "4^x/x!",
        POSITIVE,
        lambda k: 4.0**k / special.factorial(k),
        lambda g, n: g.poisson(4, n),
        counts=40,
    ),
    Law(
        "binomial(100, 0.3)",
        "binomial(100, x)*0.3^x*0.7^(100 - x)",
        (0, 100),
        lambda k: special.binom(100, k) * 0.3**k * 0.7 ** (100 - k),
        lambda g, n: g.binomial(100, 0.3, n),
        counts=101,
    ),
    Law(
        "choice of 100",
        "(x + 1)^-1.2",
        (0, 99),
        lambda k: WEIGHTS[k],
        lambda g, n: g.choice(100, n, p=WEIGHTS),
        counts=100,
    ),
]

# Name, and the density's derivative, which SciPy's transformed density rejection needs.
SLOPES = {
    "exponential": lambda x: -np.exp(-x),
    "normal": lambda x: -x * np.exp(-x * x / 2),
    "gamma(2.5)": lambda x: (1.5 - x) * x**0.5 * np.exp(-x),
    "beta(2, 4)": lambda x: (1 - 4 * x) * (1 - x) ** 2,
    "t(5)": lambda x: -1.2 * x * (1 + x * x / 5) ** -4,
}

_HEIGHTS = np.random.default_rng(0).random(10_001)
AWKWARD = {
    "geometric, mean 10⁴": av.Distribution(pmf="exp(-x/1e4)", support=POSITIVE),
    "geometric, mean 10⁹": av.Distribution(pmf="exp(-x/1e9)", support=POSITIVE),
    "Zipf(1.2) up to 10¹²": av.Distribution(pmf="x^-1.2", support=(1, 10**12)),
    "1/(x ln²x), whose quantiles underflow": av.Distribution(pdf="1/(x*ln(x)^2)", support=(0, 0.5)),
    "`curve` through 200 random heights": av.curve(np.arange(200), pdf=_HEIGHTS[:200]),
    "`curve` through 10,000": av.curve(np.arange(10_000), pdf=_HEIGHTS[:10_000]),
}
