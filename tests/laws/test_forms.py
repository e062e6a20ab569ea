"""Quantile and characteristic functions, cumulative hazards, curves, random sums and labels."""

import pickle

import numpy as np
import pytest
import sympy as sp
from building_blocks import assert_travels
from scipy import special, stats

import autovariate as av

D, U = av.Distribution, np.array([1e-6, 0.1, 0.55, 0.93])
EXPONENTIAL = D(pdf="exp(-x)", support=(0, "oo"))

LAWS = {
    "ppf": (lambda: D(ppf="s*log(u/(1 - u))", params={"s": 2}), stats.logistic(0, 2)),
    "cumhazard": (lambda: D(cumhazard="(x/2)^1.5"), stats.weibull_min(1.5, 0, 2)),
    "logpmf": (lambda: D(logpmf="x*log(3) - loggamma(x + 1)"), stats.poisson(3)),
    "cf with a slow, turning tail": (lambda: D(cf="exp(2*i*t)/(1 - i*t)^1.5"), stats.gamma(1.5, 2)),
    "cf with heavy tails": (lambda: D(cf="exp(-abs(t))"), stats.cauchy()),
    "cf of counts": (lambda: D(cf="exp(30*(exp(I*t) - 1))"), stats.poisson(30)),
    "lines": (lambda: av.curve([0, 1, 3], pdf=[0, 2, 0]), stats.triang(1 / 3, 0, 3)),
    "steps": (lambda: av.curve([1, 2, 5], pdf=[4, 4, 0], interpolation="step"), stats.uniform(1, 4)),
    "log": (lambda: av.curve([5, 1, 0], pdf=np.exp([-5, -1, 0]), interpolation="log"), stats.truncexpon(5)),
    "loglog": (lambda: av.curve([1, 4, 100], pdf=[1, 0.25, 0.01], interpolation="loglog"), stats.loguniform(1, 100)),
    "hazard curve": (lambda: av.curve([0, 1, 50], hazard=[0, 1, 50]), stats.rayleigh()),
    "cdf curve": (lambda: av.curve([1e-9, 0.5, 1], cdf=[1e-18, 0.25, 1], interpolation="loglog"), stats.powerlaw(2)),
    "geometric sum": (lambda: av.compound(D(pmf="0.5^x", support=(1, "oo")), EXPONENTIAL), stats.expon(0, 2)),
    "thinned count": (lambda: av.compound(D(pmf="6^x/x!"), av.table([0, 1])), stats.poisson(3)),
}


@pytest.mark.parametrize("name", LAWS)
def test_quantiles_and_draws(name):
    make, reference = LAWS[name]
    sampler = av.sampler(make())
    fitted = sampler.accuracy.absolute > 1e-15
    assert sampler.ppf(U[fitted:]) == pytest.approx(reference.ppf(U[fitted:]), rel=1e-9)
    assert np.mean(sampler.sample(20_000, 1) <= reference.ppf(0.7)) == pytest.approx(
        reference.cdf(reference.ppf(0.7)), abs=0.015
    )


@pytest.mark.parametrize("form", ["pdf", "hazard"])
@pytest.mark.parametrize("interpolation", ["linear", "log", "loglog", "step"])
def test_a_long_curve_with_gaps_is_exported(form, interpolation):
    heights = np.random.default_rng(1).random(300).round(1)
    assert_travels(av.sampler(av.curve(np.linspace(1, 9, 300), **{form: heights}, interpolation=interpolation)), 999)


def test_a_quantile_function_is_its_own_inverse():
    assert av.derive(D(ppf="u^(1/a)")).inverse == av.R ** (1 / sp.Symbol("a"))


def test_a_cumulative_hazard_may_leave_survivors():
    cured = av.sampler(D(cumhazard="2*(1 - exp(-x))"))
    assert cured.ppf([0.5, 0.9]) == pytest.approx([-np.log(1 - np.log(2) / 2), np.inf], rel=1e-10)


def test_a_random_sum_has_its_atom_and_moments():
    claims = av.sampler(av.compound(D(pmf="3^x/x!"), EXPONENTIAL))
    n = np.arange(1, 60)
    assert claims.cdf([0, 2]) == pytest.approx(
        [np.exp(-3), np.exp(-3) + stats.poisson.pmf(n, 3) @ special.gammainc(n, 2)]
    )
    # The k-th cumulant of a compound Poisson is its rate times the term's k-th moment.
    assert (claims.mean(), claims.var(), claims.expect("(x - 3)^3")) == pytest.approx((3, 6, 18), rel=1e-9)
    assert claims.replay([0.3, 0.5, 0.5]) == pytest.approx([2 * np.log(2)])


def test_a_random_sum_of_claims_with_a_deductible_or_a_limit():
    count, n = D(pmf="3^x/x!"), np.arange(1, 60)
    # An exponential claim beyond a deductible is exponential again, so the deductible only thins the count.
    paid = av.sampler(av.compound(count, av.transform("max(x - 1, 0)", x=EXPONENTIAL)))
    none = np.exp(-3 / np.e)
    assert paid.cdf([0, 2]) == pytest.approx([none, none + stats.poisson.pmf(n, 3 / np.e) @ special.gammainc(n, 2)])
    # Below the limit no claim has been cut, and at it lies the atom of one claim that has.
    capped = av.sampler(av.compound(count, av.transform("min(x, 1)", x=EXPONENTIAL)))
    uncut = np.exp(-3) + stats.poisson.pmf(n, 3) @ special.gammainc(n[:, None], [0.5, 1])
    relative, absolute = capped.accuracy
    assert relative < 1e-3
    assert capped.cdf([0.5, 1]) == pytest.approx(uncut + [0, 3 * np.exp(-4)], rel=relative, abs=absolute)


def test_labels():
    coin = pickle.loads(pickle.dumps(av.sampler(av.table({"heads": 3, "tails": 1}))))
    assert np.mean(coin.sample(20_000, 1) == "heads") == pytest.approx(0.75, abs=0.01)
    assert (coin.ppf(0.8), coin.pmf("tails"), coin.replay([0.1]).item()) == ("tails", 0.25, "heads")
    assert {coin.sample(rng=1), coin.stream(1)(), *coin.to_dask(9, 1).compute()} <= {"heads", "tails"}
    for needs_numbers in (coin.mean, lambda: av.mixture([coin, EXPONENTIAL]), lambda: av.truncate(coin, 1)):
        with pytest.raises(av.AutovariateError, match="labels"):
            needs_numbers()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: D(ppf="sin(5*u)"), "falls"),
        (lambda: D(ppf="u - exp(-1e9*(u - 0.3)^2)/1000"), "falls from u = 0.29"),
        (lambda: D(ppf="x^2", params={"x": 1}), "does not depend on u"),
        (lambda: D(cf="2*exp(-t^2)"), "tend to 1"),
        (lambda: D(cf="exp(-t^4)"), "turns back"),
        (lambda: D(cf="exp(1/(1 - i*t) - 1)"), "atoms"),
        (lambda: av.curve([0, 2, 1], pdf=[1, 1, 1]), "must rise"),
        (lambda: av.curve([0, 1], pdf=[1, -1]), "negative at 1"),
        (lambda: av.curve([0, 1], cdf=[0, 0.7]), "ends at 0.7"),
        (lambda: av.curve([0, 1], pdf=[1, 1], interpolation="loglog"), "must be positive"),
        (lambda: av.curve([0, 1], pdf=[1, 1], interpolation="linaer"), "Did you mean 'linear'"),
        (lambda: av.compound(EXPONENTIAL, EXPONENTIAL), "whole values"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.sampler(make())
