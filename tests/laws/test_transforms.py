"""Everyday transforms have a CDF, quantiles and moments, with their atoms. References are by hand or from mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import autovariate as av

EXPONENTIAL, NORMAL = av.Distribution(pdf="exp(-x)", support=(0, "oo")), av.Distribution(pdf="exp(-x^2/2)")
UNIFORM, POISSON = av.Distribution(pdf="1", support=(0, 1)), av.Distribution(pmf="5^x/x!")
OFTEN_ZERO = av.Distribution(cdf="1 - 0.6*exp(-x)", support=(0, "oo"))


def of(formula, part):
    return av.sampler(av.transform(formula, y=part))


def test_a_layer_has_both_its_atoms():
    layer = of("min(max(y - 1/2, 0), 1)", EXPONENTIAL)
    assert layer.cdf([-1e-9, 0, 0.3, 1]) == pytest.approx([0, 1 - np.exp(-0.5), 1 - np.exp(-0.8), 1], rel=1e-11)
    assert layer.ppf([0.1, 0.5, 0.9]) == pytest.approx([0, np.log(2) - 0.5, 1], rel=1e-11)
    assert layer.pdf(0.3) == pytest.approx(np.exp(-0.8), rel=1e-10)
    assert layer.mean() == pytest.approx(np.exp(-0.5) - np.exp(-1.5), rel=1e-10)


def test_a_franchise_has_no_mass_in_its_gap():
    franchise = of("where(y > 1, y, 0)", EXPONENTIAL)
    assert franchise.cdf([0, 0.9, 2]) == pytest.approx(1 - np.exp([-1, -1, -2]), rel=1e-11)
    assert franchise.pdf([0.5, 2]) == pytest.approx([0, np.exp(-2)], rel=1e-10)


@pytest.mark.parametrize(
    ("formula", "part", "x", "cdf"),
    [
        ("max(2 - y, 0)", EXPONENTIAL, [0, 1], np.exp([-2, -1])),
        ("where(y > 0, y + 5, 0)", OFTEN_ZERO, [0, 5, 6], [0.4, 0.4, 1 - 0.6 / np.e]),
        ("abs(y - 1)", OFTEN_ZERO, [0.5, 1], [0.6 * (np.exp(-0.5) - np.exp(-1.5)), 1 - 0.6 * np.exp(-2)]),
        ("-y", OFTEN_ZERO, [-1, 0], [0.6 / np.e, 1]),
        ("max(y - 2, 0)", av.Distribution(pmf="x^-3", support=(1, "oo")), [0], [1.125 / special.zeta(3)]),
        ("y*exp(-y)", EXPONENTIAL, [0.2], [1 - np.exp(special.lambertw(-0.2, [0, -1]).real) @ [1, -1]]),
        ("y + sin(y)", NORMAL, [1 + np.sin(1)], [special.ndtr(1)]),
    ],
)
def test_cdf(formula, part, x, cdf):
    assert of(formula, part).cdf(x) == pytest.approx(cdf, rel=1e-10)


def test_a_quantile_function_keeps_both_tails():
    law, q = of("(1 + 0.3*(y - 0.5))*log(y/(1 - y))", UNIFORM), np.array([1e-200, 1e-12, 0.2])
    upper = (1.15 - 0.3 * q) * (np.log1p(-q) - np.log(q))
    assert law.isf(q) == pytest.approx(upper, rel=1e-12)
    assert law.sf(upper) == pytest.approx(q, rel=1e-10, abs=0)


def test_moments_see_the_far_tail():
    student = av.Distribution(pdf="(1 + x^2/10)^(-11/2)")
    assert of("exp(y/100)", student).mean() == np.inf
    assert of("2^y", av.Distribution(pmf="2^(-x)", support=(1, "oo"))).mean() == np.inf
    assert of("1.1^y", av.Distribution(pmf="0.8^x")).var() == pytest.approx(125 / 36, rel=1e-10)
    with mp.workdps(40):
        excess = float(mp.npdf(9) - 9 * mp.ncdf(-9))
    assert of("max(y - 9, 0)", NORMAL).mean() == pytest.approx(excess, rel=1e-10, abs=0)
    rayleigh = av.Distribution(hazard="x")
    assert of("max(y - 10, 0)", rayleigh).mean() == pytest.approx(
        stats.norm.sf(10) * np.sqrt(2 * np.pi), rel=1e-9, abs=0
    )


def test_moments_need_no_cdf():
    assert of("sin(y)", NORMAL).var() == pytest.approx(-np.expm1(-2) / 2, rel=1e-10)


def test_a_truncated_hazard_has_no_survivors():
    cut = av.sampler(av.truncate(av.Distribution(hazard="0.1", support=(0, 5)), 1, 10))
    assert cut.cdf([3, 10]) == pytest.approx([np.expm1(-0.2) / np.expm1(-0.4), 1], rel=1e-10)
    assert cut.sample(5000, 1).max() <= 5
