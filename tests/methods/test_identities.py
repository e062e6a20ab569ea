"""Identities and compositions are found in the formula, however it is spelled."""

import numpy as np
import pytest
from building_blocks import HALF_LINE, assert_follows, assert_travels, gamma, normal, poisson, prose
from scipy import stats

import autovariate as av
from autovariate.methods.ladder import derive_all

D = av.Distribution
SUM, IDENTITY, PARTS = "convolution", "characterization", "composition"
FOUND = {
    "Erlang as a CDF": (SUM, D(cdf="1 - exp(-2x)*(1 + 2x)", support=HALF_LINE), stats.gamma(2, 0, 0.5)),
    "Erlang as a hazard": (SUM, D(hazard="l^2*x/(1 + l*x)", params={"l": 2}), stats.gamma(2, 0, 0.5)),
    "Erlang as a log density": (SUM, D(logpdf="19*ln(x) - x", support=HALF_LINE), stats.gamma(20)),
    "shifted Erlang": (SUM, D(pdf="(x > 1.5)*(x - 1.5)*exp(-x)"), stats.gamma(2, 1.5)),
    "gamma": (SUM, D(pdf="x^2.7*2^(-x)", support=HALF_LINE), stats.gamma(3.7, 0, 1 / np.log(2))),
    "chi-square 1": (SUM, D(pdf="1/sqrt(x*e^x)", support=HALF_LINE), stats.chi2(1)),
    "chi-square 7": (SUM, D(pdf="x^2.5*exp(-x/2)", support=HALF_LINE), stats.chi2(7)),
    "odd chi-square": (IDENTITY, D(pdf="x^1.5*exp(-x/2)", support=HALF_LINE), stats.chi2(5)),
    "tent": (SUM, D(pdf="max(0, 1 - |x - m|/w)", params={"m": 3, "w": 2}), stats.triang(0.5, 1, 4)),
    "binomial": (SUM, D(pmf="3^x/(x!*(20 - x)!)", support=(0, 20)), stats.binom(20, 0.75)),
    "Bernoulli": (SUM, D(pmf="0.3^x*0.7^(1 - x)", support=(0, 1)), stats.binom(1, 0.3)),
    "Pascal failures": (SUM, D(pmf="(x + 1)/2^x"), stats.nbinom(2, 0.5)),
    "Pascal trials": (SUM, D(pmf="(x - 1)*(x - 2)*0.6^x", support=(1, "oo")), stats.nbinom(3, 0.4, 3)),
    "geometric as a CDF": (SUM, D(cdf="1 - 0.7^floor(x)", support=(1, "oo")), stats.geom(0.3)),
    "Poisson": (IDENTITY, D(pmf="3^x/gamma(x - 1)", support=(2, "oo")), stats.poisson(3, 2)),
    "normal in base 2": (IDENTITY, D(pdf="2^(3x - x^2)"), stats.norm(1.5, (2 * np.log(2)) ** -0.5)),
    "far normal": (IDENTITY, D(cdf="Phi((x - 1e6)/0.1)"), stats.norm(1e6, 0.1)),
    "lognormal": (IDENTITY, D(pdf="x^(-ln(x))", support=HALF_LINE), stats.lognorm(0.5**0.5, 0, np.exp(0.5))),
    "Cauchy": (IDENTITY, D(pdf="1/(x^2 - 2x + 5)"), stats.cauchy(1, 2)),
    "semicircle": (IDENTITY, D(pdf="sqrt(1 - x^2)", support=(-1, 1)), stats.beta(1.5, 1.5, -1, 2)),
    "whole beta": (IDENTITY, D(cdf="3x^2 - 2x^3", support=(0, 1)), stats.beta(2, 2)),
    "Cheng at shape 1": ("cheng", gamma(1), stats.expon()),
    "Lindley": (PARTS, D(pdf="(1 + x)*exp(-2x)", support=HALF_LINE), lambda x: 1 - (1 + 2 * x / 3) * np.exp(-2 * x)),
    "a constant and a power": (
        PARTS,
        D(pdf="1 + (x - 1)^4", support=(0, 2)),
        lambda x: (5 * x + (x - 1) ** 5 + 1) / 12,
    ),
    "curved break": (PARTS, D(pdf="min(1, 4/x^2)", support=HALF_LINE), lambda x: np.where(x < 2, x / 4, 1 - 1 / x)),
    "discrete Laplace": (PARTS, D(pmf="2^(-|x|)", support=("-oo", "oo")), stats.dlaplace(np.log(2))),
}


@pytest.mark.parametrize("name", FOUND)
def test_the_law_is_recognised_and_drawn_from(name):
    method, dist, reference = FOUND[name]
    derivation = av.derive(dist, method, timeout=0)
    assert derivation.method == method
    sampler = av.sampler(derivation)
    assert_follows(sampler, reference)
    assert_travels(sampler)
    by_hand = sampler.replay(np.random.default_rng(1).random(4000))
    assert stats.ks_2samp(by_hand, sampler.sample(4000, rng=2), method="asymp").pvalue > 1e-4
    assert np.isfinite(sampler.replay([0.0] * 24 + [1.0] * 24)).all()
    assert "Worked example" in prose(derivation)


@pytest.mark.parametrize(
    ("method", "dist", "reason"),
    [
        (SUM, D(pdf="x*exp(-x) + 1e-4*exp(-1e8*(x - 1.2345)^2)", support=HALF_LINE), "is not one"),
        (SUM, D(pdf="x*exp(-x)*(1 + (x > 20))", support=HALF_LINE), "is not one"),
        (SUM, D(pdf="x*exp(-x)", support=(0, 60)), "is not one"),
        (SUM, D(cdf="1 - 0.9*exp(-x)", support=HALF_LINE), "is not one"),
        (SUM, D(pdf="min(1.0001x, 2 - x)", support=(0, 2)), "is not one"),
        (SUM, D(pmf="binomial(9, x)", support=(0, 8)), "is not one"),
        (SUM, D(pmf="gamma(x + 2.5)/x!/2^x"), "whole number of successes"),
        (SUM, gamma(0.3), "shape is 1 or more"),
        (SUM, gamma(10**6), "the limit is"),
        (SUM, av.table([1, 2]), "is not one"),
        (IDENTITY, D(pdf="exp(-x^2/2 - 1e-12*x^4)"), "is not one"),
        (IDENTITY, D(pdf="1/(1 + x^2)^1.000001"), "is not one"),
        (IDENTITY, av.truncate(poisson(4), 1), "is not one"),
        (IDENTITY, D(pdf="(x - x^2)^(-0.99)", support=(0, 1)), "underflow"),
        ("cheng", gamma(0.5), "shape from 1"),
        ("schmeiser", gamma(2), "normal"),
        (PARTS, D(pdf="2*exp(-x) - exp(-2x)", support=HALF_LINE), "never negative"),
        (PARTS, normal(), "never negative"),
    ],
)
def test_a_near_miss_is_refused(method, dist, reason):
    with pytest.raises(av.AutovariateError, match=reason):
        av.derive(dist, method, timeout=0)


def test_the_working_keeps_the_users_parameters_and_rebinding_derives_again():
    dist = D(pdf="x^(k - 1)*exp(-k*theta*x)", support=HALF_LINE, params={"k": 3, "theta": 0.5})
    derivation = av.derive(dist, SUM)
    assert "shape k and rate kθ" in prose(derivation)
    assert_follows(av.sampler(derivation, {"k": 4.5}), stats.gamma(4.5, scale=1 / 2.25))


def test_a_poisson_mean_past_the_underflow_of_its_exponential():
    assert_follows(av.sampler(poisson(800), method=IDENTITY), stats.poisson(800), n=2000)


@pytest.mark.parametrize("method", ["schmeiser", "hastings", "central_limit"])
def test_approximations_are_close_and_export(method):
    sampler = av.sampler(normal(3, 2), method=method)
    assert_follows(sampler, stats.norm(3, 2), n=10_000)
    assert_travels(sampler)


def test_comparing_every_method_tries_no_approximation():
    found = {name for name, result in derive_all(normal()).items() if not isinstance(result, str)}
    assert found == {"inversion", "numeric", "rejection", "characterization"}
