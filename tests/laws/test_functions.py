"""Python functions in every form: traced to a formula where they can be, and otherwise fitted."""

import math
import pickle
import threading

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import autovariate as av
from autovariate.api import pickling
from autovariate.laws.building import law_of

HALF_LINE = (0, "oo")
U = np.array([1e-9, 1e-3, 0.3, 0.55, 0.93, 1 - 1e-6])


def assert_as_accurate_as_it_says(sampler, reference, relative=1e-10, absolute=1e-11):
    x, said = sampler.ppf(U), sampler.accuracy
    error = np.abs(np.where(U < 0.5, reference.cdf(x) - U, 1 - U - reference.sf(x)))
    rounding = 4 * np.abs(np.spacing(x)) * reference.pdf(x)
    assert (error <= said.relative * np.minimum(U, 1 - U) + said.absolute + rounding).all()
    assert said.relative <= relative and said.absolute <= absolute


@pytest.mark.parametrize(
    ("function", "formula"),
    [
        (lambda x: x * np.exp(-(x**2) / 2), "x*exp(-x^2/2)"),
        (
            lambda x: np.where(x < 1, x / 3, special.erfc(x) / np.sqrt(2 * np.pi)),
            "where(x < 1, x/3, erfc(x)/sqrt(2pi))",
        ),
        (lambda x, k=2: np.sinc(x) ** k, "np.sinc(x)^k"),
        (lambda x: sp.exp(-x), "exp(-x)"),
    ],
)
def test_arithmetic_is_traced(function, formula):
    assert av.Distribution(pdf=function).formula == av.Distribution(pdf=formula).formula


def test_a_trace_that_disagrees_with_the_function_is_not_used():
    law = av.Distribution(pdf=lambda x: x if isinstance(x, float) else x**2, support=(0, 1))
    assert av.sampler(law).ppf(0.25) == pytest.approx(0.5, rel=1e-10)


FITTED = {
    "a pole at each end": ({"pdf": lambda x: 1 / math.sqrt(x * (1 - x)), "support": (0, 1)}, stats.arcsine()),
    "jumps, and no support": ({"pdf": lambda x: 1.0 if 2 < x < 3 else 0.0}, stats.uniform(2, 1)),
    "overflow far out": ({"pdf": lambda x: math.exp(-x) / (1 + math.exp(-x)) ** 2}, stats.logistic()),
    "heavy tails": ({"pdf": lambda x: math.hypot(1, x) ** -2}, stats.cauchy()),
    "a named peak": ({"pdf": lambda x: math.exp(-abs(x - 5e4)), "points": [5e4]}, stats.laplace(5e4)),
    "logpdf": ({"logpdf": lambda x: -math.pow(x - 1e6, 2) / 2 - 1e3}, stats.norm(1e6)),
    "cdf": ({"cdf": lambda x: -math.expm1(-x), "support": HALF_LINE}, stats.expon()),
    "sf": ({"sf": lambda x, a: math.pow(x, -a), "support": (1, "oo"), "params": {"a": 2}}, stats.pareto(2)),
    "hazard": ({"hazard": math.exp}, stats.gompertz(1)),
    "cumhazard": ({"cumhazard": math.sqrt}, stats.weibull_min(0.5)),
    "ppf": ({"ppf": lambda u: -math.log1p(-u)}, stats.expon()),
    "cf": ({"cf": lambda t: 1 / (1 + t * t)}, stats.laplace()),
}


@pytest.mark.parametrize("name", FITTED)
def test_a_black_box_is_fitted(name):
    given, reference = FITTED[name]
    assert_as_accurate_as_it_says(av.sampler(av.Distribution(**given)), reference)


@pytest.mark.parametrize(
    "law",
    [stats.gengamma(2, 0.7, loc=3), stats.nbinom(3.5, 0.2), stats.rv_histogram(([1, 2], [0, 1, 3]), density=False)],
)
def test_scipys_frozen_laws(law):
    assert av.sampler(law).ppf(U[1:]) == pytest.approx(law.ppf(U[1:]), rel=1e-9)


def test_scipys_newer_laws_go_wherever_ours_do():
    half = av.sampler(av.truncate(stats.Normal(mu=3, sigma=2), 3))
    assert half.ppf(U[1:]) == pytest.approx(stats.halfnorm.ppf(U[1:], 3, 2), rel=1e-9)
    for law, message in ((stats.gamma, "parameters first"), (stats.norm([0, 1]), "arrays"), (stats.gamma(-1), "allow")):
        with pytest.raises(av.AutovariateError, match=message):
            av.sampler(law)


def test_noise_is_reported():
    noisy = av.sampler(av.Distribution(pdf=lambda x: float(np.float32(math.exp(-x * x / 2)))))
    assert_as_accurate_as_it_says(noisy, stats.norm(), 1e-5, 1e-7)
    assert noisy.accuracy.relative > 1e-10
    assert "State the accuracy" in av.writeup(noisy, "text")


def test_counts():
    poisson = av.sampler(av.Distribution(pmf=lambda k, m=4: m**k / math.factorial(k)), params={"m": 7})
    assert np.array_equal(poisson.ppf(U), stats.poisson.ppf(U, 7))
    zipf = av.sampler(av.Distribution(pmf=lambda k: math.pow(k, -1.5), support=(1, "oo")))
    k = np.array([3, 1e5, 1e12])
    assert zipf.sf(k) == pytest.approx(special.zeta(1.5, k + 1) / special.zeta(1.5), rel=1e-10, abs=0)


def test_far_tails_truncation_and_moments():
    normal = av.Distribution(pdf=lambda x: math.exp(-x * x / 2))
    assert av.sampler(normal).isf(1e-200) == pytest.approx(stats.norm.isf(1e-200), rel=1e-12)
    assert av.sampler(av.truncate(normal, 20)).ppf(0.5) == pytest.approx(
        stats.truncnorm.ppf(0.5, 20, np.inf), rel=1e-12
    )
    pareto = av.sampler(av.Distribution(cdf=lambda x: 1 - math.pow(x, -2), support=(1, "oo")))
    assert (pareto.mean(), pareto.var()) == pytest.approx((2, np.inf), rel=1e-6)


def test_it_pickles_though_the_function_does_not(monkeypatch):
    lock = threading.Lock()
    law = av.Distribution(pdf=lambda x, k=1.0: lock and math.pow(x, k), support=(0, 1))
    data = pickle.dumps(av.sampler(law, params={"k": 2}))
    monkeypatch.setattr(pickling, "_fingerprint", lambda: "a later release")
    law_of.cache_clear()
    assert (loaded := pickle.loads(data)).ppf(0.125) == pytest.approx(0.5, rel=1e-11)
    with pytest.raises(av.AutovariateError, match="could not be pickled"):
        av.sampler(loaded, params={"k": 3})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"pdf": lambda x: math.sqrt(x - 1), "support": (0, 2)}, r"At x = \S+ the function raised ValueError"),
        ({"pdf": lambda t: 1 / 0 if 0.4 < t < 0.6 else 1.0, "support": (0, 1)}, r"t = 0\.[45]\S* .* ZeroDivisionError"),
        ({"pdf": lambda x: None if x < 2 else 1}, "raised TypeError"),
        ({"pdf": math.sin, "support": (0, 5)}, "negative"),
        ({"pdf": lambda x: math.pow(x, -1), "support": (0, 1)}, "infinite mass"),
        ({"pdf": lambda x: math.hypot(1, x) ** -1}, "infinite mass"),
        ({"pdf": lambda x: math.exp(-abs(x - 1e7)) if x > 0 else 0.0}, "points="),
        ({"cdf": math.atan, "support": HALF_LINE}, "ends at 1.57"),
        ({"ppf": lambda u: math.sin(5 * u)}, "falls"),
        ({"pdf": lambda x, a: math.exp(-a * x), "support": HALF_LINE}, "'a' has no value"),
        ({"pdf": lambda x, rate=1: math.exp(-x), "params": {"rat": 2}}, "Did you mean 'rate'"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.sampler(av.Distribution(**given))


def test_accuracy_of_an_array_is_that_of_its_worst_element():
    def rounded(x, digits):
        return float(f"{math.exp(-x * x / 2):.{int(digits)}e}")

    source = av.Distribution(pdf=rounded, support=(-3, 3), params={"digits": 16})
    assert av.sampler(source).accuracy.relative <= 1e-10
    assert av.sampler(source, params={"digits": [16, 7, 16]}).accuracy.relative > 1e-10
