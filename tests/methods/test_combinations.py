import math
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
import sympy as sp
from building_blocks import (
    DIE,
    HALF_LINE,
    UNIFORM,
    assert_follows,
    assert_travels,
    exponential,
    gamma,
    normal,
    poisson,
)
from contract import BODY, assert_contract
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import autovariate as av

D = av.Distribution
ZIPF = D(pmf="1/x^3", support=(1, "oo"))
HALF_AT_ZERO = D(cdf="1 - exp(-x)/2", support=HALF_LINE)


def ramp(x, rate=1):
    return -mp.expm1(-rate * x) if x > 0 else 0


def between(low, high):
    return mp.ncdf(-low) - mp.ncdf(-high)


# The model, its CDF, and its survival function where 1 - CDF at high precision will not do.
LAWS = {
    "far modes": (
        av.mixture([normal(), normal(40), exponential()], [1, 2, 1]),
        lambda x: (mp.ncdf(x) + 2 * mp.ncdf(x - 40) + ramp(x)) / 4,
    ),
    "a die and an exponential": (
        av.mixture([DIE, exponential()], [0.3, 0.7]),
        lambda x: min(mp.floor(x), 6) / mp.mpf(20) + 7 * ramp(x) / 10,
    ),
    "normal beyond 9": (av.truncate(normal(), 9), lambda x: between(9, x) / mp.ncdf(-9)),
    "a CDF beyond 9": (av.truncate(D(cdf="Phi(x)"), 9, 12), lambda x: between(9, x) / between(9, 12)),
    "a survival function": (av.truncate(D(sf="x^-2", support=(1, "oo")), 1e6), lambda x: 1 - mp.mpf(10) ** 12 / x**2),
    "a hazard cut above": (av.truncate(D(hazard="2"), None, 3), lambda x: ramp(x, 2) / ramp(3, 2)),
    "a mixture cut at 0": (
        av.truncate(av.mixture([normal(), normal(0, 2)]), 0),
        lambda x: (mp.erf(x / mp.sqrt(2)) + mp.erf(x / mp.sqrt(8))) / 2,
    ),
    "the least of a million": (av.order_statistic(exponential(), 1, 10**6), lambda x: ramp(x, 10**6)),
    "the greatest of 50": (av.order_statistic(normal(), 50, 50), lambda x: mp.ncdf(x) ** 50),
    "a median": (av.order_statistic(exponential(), 2, 3), lambda x: 3 * ramp(x) ** 2 - 2 * ramp(x) ** 3),
    "shift and scale": (av.transform("3 - 2y", y=exponential()), lambda x: mp.exp((x - 3) / 2)),
    "lognormal": (av.transform("exp(y)", y=normal()), lambda x: mp.ncdf(mp.log(x))),
    "a logarithm next to 1": (av.transform("-log(y)", y=UNIFORM), ramp),
    "log odds": (av.transform("log(y/(1 - y))", y=UNIFORM), lambda x: 1 / (1 + mp.exp(-x))),
    "a ratio with no pole": (av.transform("y/(1 + y)", y=exponential()), lambda x: ramp(x / (1 - x))),
    "a square": (av.transform("y^2", y=normal()), lambda x: mp.erf(mp.sqrt(x / 2))),
    "a system's life": (
        av.transform("min(max(y, z), w)", y=exponential(), z=exponential(2), w=exponential(3)),
        lambda x: 1 - (1 - ramp(x) * ramp(x, 2)) * mp.exp(-3 * x),
    ),
    "censored": (av.transform("min(y, 2)", y=exponential()), ramp),
}


@pytest.mark.parametrize("name", LAWS)
def test_quantiles_and_draws_meet_the_contract(name):
    model, cdf = LAWS[name]
    sampler = av.sampler(av.derive(model, "numeric"))
    assert_contract(sampler, cdf, probabilities=[1e-60, *BODY], digits=110)


SUMS = {
    "exponentials": (av.convolve(exponential(), exponential(2)), lambda x: ramp(x) ** 2),
    "poles": (av.convolve(gamma(0.5), gamma(0.25)), lambda x: mp.gammainc(0.75, 0, x, regularized=True)),
    "a die and a normal": (av.convolve(DIE, normal()), lambda x: sum(mp.ncdf(x - k) for k in range(1, 7)) / 6),
    "a share of a sum": (av.transform("y/(y + z)", y=gamma(2), z=exponential()), lambda x: x**2),
}


@pytest.mark.parametrize("name", SUMS)
def test_the_law_of_a_sum_or_ratio_has_ten_digits_in_both_tails(name):
    model, cdf = SUMS[name]
    sampler, p = av.sampler(av.derive(model, timeout=0)), np.array([1e-5, 0.02, 0.4])
    with mp.workdps(40):
        low, high = sampler.ppf([1e-14, *p]), sampler.isf(p)
        assert_allclose([float(cdf(mp.mpf(x))) for x in low], [1e-14, *p], rtol=1e-10)
        assert_allclose([float(1 - cdf(mp.mpf(x))) for x in high], p, rtol=1e-10)
        assert_allclose(sampler.pdf(low[1:]), [float(mp.diff(cdf, x)) for x in low[1:]], rtol=1e-8)
    assert_follows(sampler, np.vectorize(lambda x: float(cdf(x))), n=1500)


COUNTS = {
    "Poissons add": (av.convolve(poisson(4), poisson(2.5)), stats.poisson(6.5)),
    "coins add": (av.convolve(*[av.table([0, 1], [0.7, 0.3])] * 30), stats.binom(30, 0.3)),
    "rounded up": (av.transform("ceil(y)", y=exponential()), stats.geom(1 - math.exp(-1))),
    "rounded down": (av.transform("floor(4y) + 1", y=UNIFORM), stats.randint(1, 5)),
    "shifted power tail": (av.transform("y + 2", y=ZIPF), stats.zipf(3, 2)),
    "truncated power tail": (av.truncate(av.mixture([ZIPF, ZIPF]), 0.5, 9.5), stats.zipfian(3, 9)),
    "an indicator": (av.transform("(y > 1)", y=exponential()), stats.bernoulli(math.exp(-1))),
    "least of two rounded": (
        av.transform("min(ceil(y/5000), ceil(z/5000))", y=exponential(1e-6), z=exponential(2e-6)),
        stats.geom(-math.expm1(-0.015)),
    ),
    "least geometric": (av.order_statistic(D(pmf="0.9^x", support=(1, "oo")), 1, 3), stats.geom(1 - 0.9**3)),
}


@pytest.mark.parametrize("name", COUNTS)
def test_counts_stay_counts(name):
    model, reference = COUNTS[name]
    sampler = av.sampler(av.derive(model, timeout=0))
    k = np.unique(reference.ppf([1e-6, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99]))
    for function in ("cdf", "sf", "pmf"):
        assert_allclose(getattr(sampler, function)(k), getattr(reference, function)(k), rtol=1e-10, atol=1e-15)
    assert_array_equal(sampler.ppf(sampler.cdf(k)), k)
    assert_follows(sampler, reference)
    assert_travels(sampler)


def test_ties_and_gaps_go_to_the_left():
    apart = av.sampler(av.mixture([UNIFORM, av.transform("y + 2", y=UNIFORM), av.table([9])], [0.3, 0.5, 0.2]))
    assert_allclose(apart.ppf([0.3, 0.8, 0.81]), [1, 3, 9], rtol=1e-13)
    tables = av.sampler(av.mixture([av.table([1]), av.table([2, 3], [1, 2])], [0.7, 0.3]))
    assert tables.ppf([0.7, 0.8]).tolist() == [1, 2]
    assert av.sampler(av.convolve(DIE, DIE)).ppf([15 / 36, 21 / 36, 35 / 36]).tolist() == [6, 7, 11]
    assert av.sampler(av.transform("-y", y=av.histogram([0, 1, 2, 3], [1, 0, 1]))).ppf(0.5) == pytest.approx(-2)


def test_decimals_in_tables_add_as_they_were_typed():
    tenths = av.table([0, 0.1, 0.2, 0.3])
    sampler = av.sampler(av.convolve(tenths, tenths))
    assert set(sampler.sample(500, rng=0)) == {0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6}
    assert sampler.pmf(0.3) == 0.25
    assert av.sampler(av.transform("y + 0.2", y=tenths)).pmf(0.3) == 0.25


def test_an_atom_of_a_sum_is_counted_where_its_draws_fall():
    sampler = av.sampler(av.convolve(av.mixture([av.table([0.1]), normal(100)]), av.table([-5])))
    assert sampler.cdf(0.1 - 5) == pytest.approx(0.5)


def test_an_atom_of_a_product_is_not_rounded_down_by_mistake():
    product = av.transform("y*z", y=av.empirical([2, 2, 2, 2.01], lower=2), z=DIE)
    least = av.order_statistic(av.transform("floor(y)", y=product), 1, 2)
    assert set(av.sampler(least).sample(2000, rng=0)) == {2, 4, 6, 8, 10, 12}


def test_truncation_keeps_atoms_on_its_ends():
    kept = av.sampler(av.truncate(HALF_AT_ZERO, "c", 1, params={"c": 0}))
    assert kept.cdf(0) == pytest.approx(0.5 / (1 - math.exp(-1) / 2), rel=1e-12)
    assert av.sampler(av.truncate(HALF_AT_ZERO, 1)).cdf(2) == pytest.approx(1 - math.exp(-1), rel=1e-12)
    assert_allclose(av.sampler(av.truncate(av.mixture([DIE, UNIFORM]), 2, 4)).pmf([2, 3, 4]), 1 / 3)
    assert_allclose(av.sampler(av.truncate(av.empirical([1, 2, 2, 4], 0), 2, 3)).cdf([2, 2.5]), [2 / 3, 5 / 6])


@pytest.mark.parametrize(
    "form", [{"pdf": "2x*exp(-x^2)"}, {"cdf": "1 - exp(-x^2)"}, {"sf": "exp(-x^2)"}, {"hazard": "2x"}]
)
def test_a_named_end_takes_an_array_of_ages(form):
    ages, u = np.array([0, 0.5, 3, 20, -1]), np.array([0.3, 0.9, 0.5, 0.1, 0.6])
    sampler = av.sampler(av.truncate(D(**form, support=HALF_LINE), "age", "oo"), params={"age": ages})
    assert_allclose(sampler.ppf(u), np.sqrt(np.maximum(ages, 0) ** 2 - np.log1p(-u)), rtol=1e-10)


def test_a_sum_is_truncated_by_discarding():
    sampler = av.sampler(av.truncate(av.convolve(exponential(), exponential()), 1, 3))
    low, high = stats.gamma.cdf([1, 3], 2)
    assert sampler.acceptance == pytest.approx(high - low)
    assert_follows(sampler, lambda x: (stats.gamma.cdf(x, 2) - low) / (high - low))
    assert_travels(sampler)


def test_monotone_transforms_and_extremes_have_closed_inverses():
    lam, u = sp.Symbol("lam"), np.random.default_rng(0).random(100)
    derivation = av.derive(av.transform("c/y", y=exponential(2), params={"c": 3}))
    assert sp.simplify(derivation.inverse + sp.Symbol("c") * lam / sp.log(av.R)) == 0
    assert_allclose(av.sampler(derivation).sample(100, rng=0), -6 / np.log(u), rtol=1e-9)
    assert av.derive(av.order_statistic(UNIFORM, 4, 4)).inverse == av.R ** sp.Rational(1, 4)
    assert_travels(av.sampler(derivation))


def test_a_pole_inside_the_support_is_not_mistaken_for_monotone():
    sampler = av.sampler(av.transform("1/y", y=D(pdf="1/(1 + x^2)")))
    assert sampler.derivation.method == "characterization"
    assert_follows(sampler, stats.cauchy())
    assert_allclose(sampler.cdf([-3, 0.5]), stats.cauchy.cdf([-3, 0.5]), rtol=1e-10)


def test_draws_that_never_happen_keep_their_share():
    never = D(hazard="exp(-x)")
    assert av.sampler(av.transform("1/y", y=never)).cdf(0) == pytest.approx(math.exp(-1))
    assert np.isinf(av.sampler(av.convolve(never, DIE)).sample(5000, rng=0)).mean() == pytest.approx(0.368, abs=0.03)


def test_combinations_nest_and_export():
    spare = av.convolve(av.order_statistic(exponential(), 2, 2), av.transform("y*z", y=DIE, z=UNIFORM))
    sampler = av.sampler(
        av.mixture([spare, av.sampler(gamma(3), method="cheng"), av.histogram([0, 1], [1])], [2, 1, 1])
    )
    rng, n = np.random.default_rng(0), 20_000
    parts = [rng.exponential(size=(2, n)).max(axis=0) + rng.integers(1, 7, n) * rng.random(n), rng.gamma(3, size=n)]
    expected = np.choose(rng.choice(3, n, p=[0.5, 0.25, 0.25]), [*parts, rng.random(n)])
    assert stats.ks_2samp(sampler.sample(n, rng=1), expected).pvalue > 1e-4
    assert stats.ks_2samp(sampler.replay(rng.random(1500)), expected).pvalue > 1e-4
    assert sampler.derivation.steps[2].rule == "Part 2, by Cheng's method"
    assert_travels(sampler)


def test_where_there_is_no_accurate_cdf_there_are_draws_and_an_error():
    product = av.sampler(av.transform("sin(y*z)", y=normal(), z=normal()))
    assert np.abs(product.sample(100, rng=0)).max() <= 1
    with pytest.raises(av.AutovariateError, match="no CDF"):
        product.ppf(0.5)
    with pytest.raises(av.AutovariateError, match="cancel"):
        av.sampler(av.convolve(av.table([-1]), D(sf="x^-2", support=(1, "oo")))).ppf(1e-12)
    with pytest.raises(av.AutovariateError, match="more digits"):
        av.sampler(av.transform("log(y)", y=av.order_statistic(UNIFORM, 2, 2))).isf(1e-12)


def test_parameters_that_differ_between_parts_get_a_suffix():
    model = av.mixture([normal(0, 1), normal(5, 1)], ["p", "1 - p"], params={"p": 0.2})
    assert dict(model.params) == {"p": 0.2, "mu_1": 0, "mu_2": 5, "sigma": 1}
    sampler = av.sampler(av.derive(model, timeout=0), {"p": 0.6, "mu_2": -4, "sigma": 2})
    assert_follows(sampler, lambda x: 0.6 * stats.norm.cdf(x, 0, 2) + 0.4 * stats.norm.cdf(x, -4, 2))
    assert dict(av.transform("a*y", y=gamma(2), params={"a": 2}).params) == {"a": 2, "a_y": 2}


def test_memory_is_the_output_and_a_few_megabytes():
    sampler = av.sampler(
        av.mixture([av.convolve(DIE, DIE), av.derive(av.order_statistic(DIE, 2, 9), "characterization")])
    )
    sampler.sample(500_000, rng=0)
    tracemalloc.start()
    size = sampler.sample(1_000_000, rng=0).nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size + 5e6


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: av.mixture([]), "at least one"),
        (lambda: av.mixture([DIE, DIE], [1]), "2 distributions"),
        (lambda: av.mixture([DIE, DIE], ["p", "1 - p"], params={"p": 2}), "Weight 2 is -1"),
        (lambda: av.mixture([DIE, DIE], ["p", "1 - p"]), "'p' has no value"),
        (lambda: av.mixture([DIE, "gamma"]), "load"),
        (lambda: av.mixture([DIE, normal()], methods=["alias", "alias"]), "In part 2"),
        (lambda: av.truncate(normal(), 2, 1), "reversed"),
        (lambda: av.truncate(exponential(), -2, -1), "outside the support"),
        (lambda: av.truncate(DIE, 2.2, 2.8), "no probability"),
        (lambda: av.truncate(normal(), np.arange(3)), "params={'age': array}"),
        (lambda: av.order_statistic(DIE, 0, 3), "1 <= r <= n"),
        (lambda: av.order_statistic(DIE, 1.5, 3), "whole number"),
        (lambda: av.transform("2*x", y=DIE), "does not depend on y"),
        (lambda: av.transform("a*y", y=DIE, a=2), "is a number"),
        (lambda: av.transform("log(y)", y=normal()), "no finite real value"),
        (lambda: av.transform("1/y", y=poisson(4)), "at y = 0"),
        (lambda: av.transform("y^30", y=DIE), "beyond 2\\^53"),
        (lambda: av.transform("floor(exp(50y))", y=normal()), "beyond 2\\^53"),
        (lambda: av.convolve(*[av.table([2**53])] * 1025), "64-bit"),
    ],
)
def test_bad_combinations_are_refused_with_the_cause(make, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.sampler(make()).sample(100, rng=0)
