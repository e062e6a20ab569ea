"""Logarithms and hazards where the plain values underflow, and expectations."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import autovariate as av

D = av.Distribution
NORMAL = D(pdf="exp(-(x - m)^2/2)", params={"m": 0})
EXPONENTIAL = D(pdf="exp(-x)", support=(0, "oo"))


@pytest.mark.parametrize(
    ("model", "reference", "x"),
    [
        (NORMAL, stats.norm(), [-50, -9, 0.3, 9, 1e4]),
        (D(cdf="1 - exp(-x^2)", support=(0, "oo")), stats.weibull_min(2), [-1, 1, 40]),
        (D(hazard="2*x"), stats.weibull_min(2), [1, 1e3]),
        (av.transform("exp(y)", y=NORMAL), stats.lognorm(1), [1e-30, 2, 1e40]),
        (av.order_statistic(EXPONENTIAL, 1, 4), stats.expon(0, 0.25), [0.1, 200, 1000]),
    ],
)
def test_logarithms(model, reference, x):
    sampler = av.sampler(model)
    for name in ("logpdf", "logcdf", "logsf"):
        assert getattr(sampler, name)(x) == pytest.approx(getattr(reference, name)(x), rel=1e-9, abs=0), name


def test_logarithms_of_counts_mixtures_and_arrays():
    poisson = av.sampler(D(pmf="3^x/x!"))
    assert poisson.logpmf([2, 2.5, 1000]) == pytest.approx(stats.poisson.logpmf([2, 2.5, 1000], 3))
    assert poisson.logsf(1000) == pytest.approx(float(mp.log(mp.gammainc(1001, 0, 3, regularized=True))), rel=1e-12)
    either = av.sampler(av.mixture([NORMAL, EXPONENTIAL], [1, 3]))
    assert either.logsf(2000) == pytest.approx(np.log(0.75) - 2000, rel=1e-13)
    assert av.sampler(NORMAL, params={"m": [0, 90]}).logcdf(1) == pytest.approx(special.log_ndtr([1, -89]))
    assert av.sampler(D(logpdf=lambda x: -math.fabs(x))).logpdf(5000) == pytest.approx(-5000 - np.log(2), rel=1e-13)


def test_hazard():
    x = np.array([-1, 2, 50, 1e7])
    assert av.sampler(NORMAL).hazard(x) == pytest.approx(np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2)), rel=1e-9)
    assert av.sampler(D(hazard="exp(x)")).hazard(100) == pytest.approx(np.exp(100))
    assert av.sampler(D(pmf="0.7^x")).hazard([0, 3, 5000]) == pytest.approx(0.3)


def test_a_logarithm_that_cannot_be_had_is_refused():
    with pytest.raises(av.AutovariateError, match="underflows"):
        av.sampler(D(pdf=lambda x: math.exp(-x * x))).logsf(100)


def test_expect():
    exponential = av.sampler(EXPONENTIAL)
    assert exponential.expect("min(max(x - 1/2, 0), 1)") == pytest.approx(np.exp(-0.5) - np.exp(-1.5), rel=1e-10)
    assert exponential.expect("x > 40") == pytest.approx(np.exp(-40), rel=1e-10, abs=0)
    assert exponential.expect(np.log) == pytest.approx(-np.euler_gamma, rel=1e-10)
    assert exponential.expect(lambda x: math.sqrt(x)) == pytest.approx(np.sqrt(np.pi) / 2, rel=1e-10)
    assert exponential.expect("exp(x)") == np.inf
    assert av.sampler(NORMAL, params={"m": [1, 2]}).expect("x^2 - m") == pytest.approx([1, 3], rel=1e-10)
    for function, message in (("x*y", "not 'y'"), ("log(x - 1)", "no finite real value")):
        with pytest.raises(av.AutovariateError, match=message):
            exponential.expect(function)
