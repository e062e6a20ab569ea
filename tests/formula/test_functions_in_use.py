"""Special functions in laws, transforms, exports and threads."""

import sys
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import autovariate as av
from autovariate.symbolic.special import gammainc

LEVELS = np.array([1e-4, 0.1, 0.5, 0.93])
UNIFORM = av.Distribution(pdf="1", support=(0, 1))


@pytest.mark.parametrize(
    ("formula", "quantile"),
    [
        ("LambertW(y)", lambda u: special.lambertw(u).real),
        ("LambertW(-y/3, -1)", lambda u: special.lambertw(-u / 3, -1).real),
        ("gamma(y + 2)", lambda u: special.gamma(u + 2)),
        ("digamma(y + 1)", lambda u: special.digamma(u + 1)),
        ("loggamma(y + 3)", lambda u: special.gammaln(u + 3)),
        ("erfinv(y) - erfcinv(y)", lambda u: special.erfinv(u) - special.erfcinv(u)),
        ("gammaincinv(0.3, y)", lambda u: special.gammaincinv(0.3, u)),
        ("-gammainccinv(2.5, y)", lambda u: -special.gammainccinv(2.5, u)),
        ("betaincinv(2, 3.5, y)", lambda u: special.betaincinv(2, 3.5, u)),
        ("betainc(2, 0.5, y)", lambda u: special.betainc(2, 0.5, u)),
    ],
)
def test_a_rising_function_of_a_uniform_is_its_quantile(formula, quantile):
    assert av.sampler(av.transform(formula, y=UNIFORM)).ppf(LEVELS) == pytest.approx(quantile(LEVELS), rel=1e-10)


@pytest.mark.parametrize("formula", ["LambertW(y)", "loggamma(y)", "besselk(1, y)"])
def test_a_complex_value_is_an_error(formula):
    with pytest.raises(av.AutovariateError, match="real"):
        av.sampler(av.transform(formula, y=av.Distribution(pdf="1", support=(-2, -1)))).sample(rng=1)


def test_a_bessel_function_of_negative_whole_order():
    law = av.Distribution(pmf="(15/8)^(x/2)*besseli(x, 2*sqrt(120))", support=("-oo", "oo"))
    assert av.sampler(law).pmf([-30, -1, 7]) == pytest.approx(stats.skellam(15, 8).pmf([-30, -1, 7]), rel=1e-10)


def test_a_pole_beyond_the_doubles_is_not_taken_for_infinity():
    law = av.Distribution(pdf="exp(2x)*besselk(5/3, exp(x))")
    mass = special.gamma(1 / 6) * special.gamma(11 / 6)
    assert av.sampler(law).pdf(0) == pytest.approx(special.kv(5 / 3, 1) / mass, rel=1e-10)


def test_a_binomial_coefficient_whose_top_passes_below_zero():
    assert av.sampler(av.Distribution(pmf="binomial(x - 1, 2)/2^x")).pmf([0, 1, 3]) == pytest.approx([0.5, 0, 1 / 16])


def test_scipys_counts_may_divide():
    law = av.Distribution(pmf="special.comb(7, x)*special.comb(m, 4 - x)/special.comb(m + 7, 4)", params={"m": 5})
    assert av.sampler(law).pmf([0, 3, 5]) == pytest.approx(stats.hypergeom(12, 7, 4).pmf([0, 3, 5]))


def test_an_exponential_integral_of_fractional_order_is_exported():
    law, flat = (av.Distribution(pdf=pdf, support=(1, 3)) for pdf in ("expint(4/3, x)", "1"))
    sampler, exported = av.sampler(law, proposal=flat), {}
    exec(av.export(sampler), exported)
    assert exported["sample"](500, 1) == pytest.approx(sampler.sample(500, rng=1))
    ratio = mpmath.expint(mpmath.mpf(4) / 3, 2.1) / mpmath.expint(mpmath.mpf(4) / 3, 1.9)
    assert sampler.pdf(2.1) / sampler.pdf(1.9) == pytest.approx(float(ratio), rel=1e-12)


def test_threads_leave_mpmaths_precision_alone():
    def work(i):
        z = sp.Rational(i, 97)
        return sp.besselk(sp.Rational(1, 3), z).evalf(20 + i) + gammainc(z, z).evalf(20 + i)

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(work, range(2, 60)))
    finally:
        sys.setswitchinterval(interval)
    assert mpmath.mp.prec == 53
