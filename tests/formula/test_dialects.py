"""Formulas from other programs, and laws by their names."""

import pickle
import re

import numpy as np
import pytest
import sympy as sp
from meanings import assert_means, value_at
from scipy import special, stats

import autovariate as av
from autovariate.model.reading.proposals import read_proposal

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
X = 0.7


@pytest.mark.parametrize(
    ("text", "meaning", "var"),
    [
        ("lambda t: 0.5*jnp.exp(-np.abs(t))", "exp(-t)/2", "t"),
        ("def f(t, a):\n    return a*t**(a - 1) if 0 < t < 1 else 0.0  # a power law", "a*t**(a - 1)", "t"),
        ("x if x < 1 else (2 - x if x < 2 else 0)", "Max(0, Min(x, 2 - x))", "x"),
        ("where(((0<x)&(x<1))|((2<x)&(x<4)), x, 0)", "Piecewise((0, (x > 1) & (x < 2)), (x, True))", "x"),
        ("np.select([x < 1, x < 2], [x, 2 - x], default=0)", "Max(0, Min(x, 2 - x))", "x"),
        ("f <- function(y) { if (y > 0 && y < 1) 2*y else 0 }", "2*y", "y"),
        ("ifelse(x < 0 | x > 2, 0, x)", "x*Heaviside(2 - x)", "x"),
        ("f[t_] := Sqrt[2/Pi] t^2 E^(-t/\\[Beta]) Boole[t > 0]", "sqrt(2/pi)*t**2*exp(-t/Symbol('beta'))", "t"),
        ("Piecewise[{{x, 0 <= x < 1}, {2 - x, 1 <= x <= 2}}, 0]", "Max(0, Min(x, 2 - x))", "x"),
        ("Sum[x^k/k!, {k, 0, 2}]", "1 + x + x**2/2", "x"),
        ("f = @(t) (t>=0).*t.^2./2;", "t**2/2", "t"),
        ("=IF(AND(A1>=0;A1<=1);6*A1*(1-A1);0)", "Max(0, 6*A1*(1 - A1))", "A1"),
        ("[0]*TMath::Exp(-TMath::Power(x/[1],2))", "p0*exp(-(x/p1)**2)", "x"),
        ("gaus(0)+pol1(3)", "p0*exp(-((x - p1)/p2)**2/2) + p3 + p4*x", "x"),
        ("lambda x, a=2.0: stats.expon(scale=a).pdf(x)", "exp(-x/2)/2", "x"),
        ("=EXP(-$B$1*A2)", "exp(-B1*A2)", "A2"),
        ("x[0]*exp(-x[0]/par[1])", "x*exp(-x/p1)", "x"),
        ("1.5*^-3 E^-x x^2/2 UnitStep[x]", "0.00075*exp(-x)*x**2", "x"),
        ("x > 0 ? std::exp(-x) : 0", "exp(-x)", "x"),
    ],
)
def test_syntax_of_other_programs(text, meaning, var):
    assert_means(av.Distribution(pdf=text), meaning, var=var)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("besselK(x, 2)", special.kv(2, X)),
        ("besselI(x, 2, expon.scaled = TRUE)", special.ive(2, X)),
        ("BesselK[2, x]", special.kv(2, X)),
        ("=BESSELK(x, 2)", special.kv(2, X)),
        ("TMath::BesselK(2, x) + TMath::BesselI0(x)", special.kv(2, X) + special.i0(X)),
        ("Log[2, x] + ArcTan[2, x]", np.log2(X) + np.arctan2(X, 2)),
        ("=LOG(x) + LN(x) + PI()", np.log10(X) + np.log(X) + np.pi),
        ("Gamma[2.5, x]", special.gammaincc(2.5, X) * special.gamma(2.5)),
        ("TMath::Gamma(2.5, x)", special.gammainc(2.5, X)),
        ("Beta[x, 2, 3]", special.betainc(2, 3, X) * special.beta(2, 3)),
        ("sp.special.sinc(x) + np.sinc(x) + sp.sinc(x)", 2 * np.sinc(X) + np.sin(X) / X),
        ("np.cbrt(x - 8.7)", -2),
        ("dnorm(x, sd = 2, mean = 1)", stats.norm.pdf(X, 1, 2)),
        ("pnorm(x, 1, 2, lower.tail = FALSE, log.p = TRUE)", stats.norm.logsf(X, 1, 2)),
        ("@(x) gammainc(x, 2.5)", special.gammainc(2.5, X)),
        ("qnorm(x)", stats.norm.ppf(X)),
        ("dexp(x, 3) + exppdf(x, 3)", stats.expon.pdf(X, scale=1 / 3) + stats.expon.pdf(X, scale=3)),
        (
            "dgamma(x, 2, 3) + 2*gampdf(x, 2, 3)",
            stats.gamma.pdf(X, 2, scale=1 / 3) + 2 * stats.gamma.pdf(X, 2, scale=3),
        ),
        ("dweibull(x, 2, 3) + wblpdf(x, 3, 2)", 2 * stats.weibull_min.pdf(X, 2, scale=3)),
        ("=GAMMA.DIST(x, 2, 3, TRUE)", stats.gamma.cdf(X, 2, scale=3)),
        ("=NORM.S.DIST(x, FALSE)", stats.norm.pdf(X)),
        ("PDF[GammaDistribution[2, 3], x]", stats.gamma.pdf(X, 2, scale=3)),
        ("TMath::Gaus(x, 1, 2) + TMath::BreitWigner(x, 1, 2)", np.exp(-0.09 / 8) + stats.cauchy.pdf(X, 1)),
    ],
)
def test_each_program_keeps_its_own_conventions(text, value):
    assert value_at(av.Distribution(pdf=text).formula, {sp.Symbol("x"): X}) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        *(
            "uniform(0.5,2)",
            "norm(1,2)",
            "lognorm(0.5,0.2,2)",
            "expon(0.2,2)",
            "gamma(2.5,0,2)",
            "chi2(3)",
            "beta(2,3.5)",
        ),
        *("weibull_min(1.5,0,2)", "pareto(3,0,0.5)", "t(4,1,2)", "cauchy(1,2)", "logistic(1,2)", "gumbel_r(1,2)"),
        *("laplace(1,2)", "poisson(2.5)", "binom(5,0.3)", "geom(0.3)", "nbinom(3,0.4)"),
    ],
)
def test_the_standard_laws_are_scipys(law):
    name, _, arguments = law.partition("(")
    frozen = getattr(stats, name)(*map(float, arguments[:-1].split(",")))
    for method in ("cdf", "pdf" if hasattr(frozen, "pdf") else "pmf"):
        formula = av.Distribution(pdf=f"stats.{name}.{method}(x, {arguments}").formula
        for point in (-1, 0.7, 3) if hasattr(frozen, "pdf") else (-1, 2, 9):
            assert value_at(formula, {sp.Symbol("x"): point}) == pytest.approx(
                getattr(frozen, method)(point), rel=1e-11
            )


def test_a_librarys_constant_is_not_the_parameter_of_that_name():
    assert av.Distribution(pdf="pi*x + np.pi", params={"pi": 0.3}).formula == sp.Symbol("pi") * sp.Symbol("x") + sp.pi


def test_the_imaginary_unit_is_only_an_undeclared_i_under_a_real_part():
    assert av.Distribution(pdf="abs(1 + I*x)").formula.has(sp.I)
    assert not av.Distribution(pdf="abs(1 + I*x)", params={"I": 2}).formula.has(sp.I)
    assert list(av.Distribution(pdf="exp(-I*x)").params) == ["I"]


@pytest.mark.parametrize(
    ("text", "law", "words"),
    [
        ("U(0, 2)", stats.uniform(0, 2), "uniform on (0, 2)"),
        ("Exp(2)", stats.expon(scale=0.5), "rate 2 (mean 1/2)"),
        ("Exp(mean=2)", stats.expon(scale=2), "rate 1/2 (mean 2)"),
        ("X ~ N(1, 4)", stats.norm(1, 2), "variance 4 (standard deviation 2)"),
        (r"\mathcal{N}(1, \sigma=4)", stats.norm(1, 4), "standard deviation 4"),
        ("Gamma(2, 0.5)", stats.gamma(2, scale=2), "shape 2 and rate 0.5 (scale 2)"),
        ("χ²(3)", stats.chi2(3), "3 degrees of freedom"),
        ("Geom(0.25)", stats.geom(0.25), "counting trials from 1"),
        ("Poisson(λ=3)", stats.poisson(3), "mean 3"),
        ("Bin(5000, 0.3)", stats.binom(5000, 0.3), "5000 trials"),
        ("Rayleigh(2)", stats.rayleigh(scale=2), "sigma = 2"),
    ],
)
def test_a_named_law_states_its_convention(text, law, words):
    assert words in av.load(text).name
    assert av.sampler(text).ppf([0.2, 0.9]) == pytest.approx(law.ppf([0.2, 0.9]), rel=1e-9)


@pytest.mark.parametrize(
    ("text", "message"), [("Exp(-1)", "not above 0"), ("Beta(2)", "It takes (a, b)"), ("U(2, 1)", "reversed")]
)
def test_a_named_law_with_bad_arguments_is_refused(text, message):
    with pytest.raises(av.AutovariateError, match=re.escape(message)):
        av.load(text)


@pytest.mark.parametrize(
    ("text", "meaning", "support"),
    [
        ("Exp(λ)", "lam*exp(-lam*x)", "0, oo"),
        ("Exp(1/a)", "exp(-x/2)/2", "0, oo"),
        ("exp(-x)", "exp(-x)", "0, 5"),
        ("g(x) = 1/8, 0 < x < 8", "1/8", "0, 8"),
    ],
)
def test_a_proposal_is_a_named_law_or_a_formula_on_the_targets_support(text, meaning, support):
    target = av.Distribution(pdf="x^a e^(-x)", support=(0, 5), params={"a": 2})
    assert_means(read_proposal(text, target), meaning, support)


@pytest.mark.parametrize(
    "text", ["exp(1.7345678*log(24))*x", "10^(1.7345678*log10(24x))/x^0.7345678", "exp(a*log(24))*x", "b^a*x"]
)
def test_long_decimal_powers_never_stall(text):
    formula = pickle.loads(pickle.dumps(av.Distribution(pdf=text))).formula
    exact = formula.xreplace({sp.Symbol("a"): sp.Rational("1.7345678"), sp.Symbol("b"): 24, sp.Symbol("x"): 1})
    assert float(pickle.loads(pickle.dumps(exact))) == pytest.approx(24**1.7345678, rel=1e-13)


@pytest.mark.parametrize("text", ["rf(x, 999)", "zeta(998, 999)", "floor(exp(10^17))", "sqrt(10^3999 + 7)"])
def test_what_sympy_would_take_long_over_is_refused(text):
    with pytest.raises(av.AutovariateError, match="limit|too large"):
        av.Distribution(pdf=text)
