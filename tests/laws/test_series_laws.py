"""Laws whose formulas hold sums, integrals, hypergeometric functions or atoms."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import autovariate as av
from autovariate.errors import InvalidDistribution, NotCertified

HALF = (0, "oo")
LEVELS = np.array([1e-12, 1e-3, 0.4])
KOLMOGOROV = av.Distribution(cdf="1 - 2*Sum((-1)^(k - 1)*exp(-2*k^2*x^2), (k, 1, oo))", support=HALF)
CONTINUOUS = {
    "Kolmogorov": (KOLMOGOROV, stats.kstwobign),
    "Irwin-Hall": (
        av.Distribution(pdf="Sum((-1)^j*binomial(30, j)*(x - j)^29, (j, 0, floor(x)))", support=(0, 30)),
        stats.irwinhall(30),
    ),
    "noncentral F": (
        av.Distribution(pdf="x^(3/2)*(9 + 5x)^(-7)*hyper([7], [5/2], 15x/(10x + 18))", support=HALF),
        stats.ncf(5, 9, 3),
    ),
    "exponentially modified normal": (
        av.Distribution(pdf="Integral(exp(-t - (x - t)^2/2), (t, 0, oo))"),
        stats.exponnorm(1),
    ),
    "skew-normal": (av.Distribution(cdf="Phi(x) - 2*owens_t(x, 1)"), None),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_both_tails_meet_the_contract(name):
    law, reference = CONTINUOUS[name]
    sampler = av.sampler(law)
    low, high = sampler.ppf(LEVELS), sampler.isf(LEVELS)
    if name == "skew-normal":  # the larger of two normals
        tails = special.ndtr(low) ** 2, -np.expm1(2 * special.log_ndtr(high))
    else:
        tails = reference.cdf(low), reference.sf(high)
    assert np.array(tails) == pytest.approx(np.array([LEVELS, LEVELS]), rel=1e-10, abs=0)


def test_a_tail_beyond_reach_is_refused_with_its_place():
    sampler = av.sampler(KOLMOGOROV)
    assert 0 < sampler.accuracy.absolute < 1e-23
    with pytest.raises(NotCertified, match=r"Beyond x = 0\.\d+ the formula cancels"):
        sampler.ppf(1e-280)


def test_a_series_truncates_pickles_exports_and_is_written_up():
    sampler, exported = av.sampler(KOLMOGOROV), {}
    exec(av.export(sampler), exported)
    assert exported["sample"](50, 1) == pytest.approx(pickle.loads(pickle.dumps(sampler)).sample(50, rng=1), rel=1e-9)
    median = av.sampler(av.truncate(KOLMOGOROV, 1)).ppf(0.5)
    assert special.kolmogorov(median) == pytest.approx(special.kolmogorov(1) / 2, rel=1e-10)
    assert r"\sum_{k = 1}^{\infty}" in av.writeup(KOLMOGOROV)


@pytest.mark.parametrize(
    ("given", "pmf"),
    [
        ({"cdf": "exp(-3)*Sum(3^k/k!, (k, 0, floor(x)))"}, stats.poisson(3).pmf),
        (
            {"pmf": "2^x/x!*Sum((3*exp(-2))^j*j^x/j!, (j, 0, oo))"},
            lambda k: sum(stats.poisson(3).pmf(j) * stats.poisson(2 * j).pmf(k) for j in range(80)),
        ),
        (
            {"pmf": "Sum(2^(x - 2j)*3^j/(j!*(x - 2j)!), (j, 0, floor(x/2)))"},
            lambda k: sum(stats.poisson(3).pmf(j) * stats.poisson(2).pmf(k - 2 * j) for j in range(20)),
        ),
    ],
    ids=["Poisson", "Neyman", "Hermite"],
)
def test_counts(given, pmf):
    k = np.array([0, 3, 30])
    assert av.sampler(av.Distribution(**given, support=HALF)).pmf(k) == pytest.approx(pmf(k), rel=1e-10, abs=0)


def test_a_sum_that_diverges_is_refused():
    with pytest.raises(NotCertified, match="diverges"):
        av.sampler(av.Distribution(pdf="Sum(x/k, (k, 1, oo))", support=(0, 1)))


def test_dirac_deltas_are_atoms():
    sampler = av.sampler(av.Distribution(pdf="exp(-x)*(1 + DiracDelta(2x) + DiracDelta(x + 1))", support=HALF))
    assert sampler.cdf([0, 1]) == pytest.approx([1 / 3, 1 - 2 / (3 * np.e)])
    comb = av.sampler(av.Distribution(pdf="Sum(k*DiracDelta(x - k/2), (k, 1, 4))"))
    assert comb.cdf([0.5, 1.7]) == pytest.approx([0.1, 0.6])


@pytest.mark.parametrize("pdf", ["DiracDelta(x)^2", "DiracDelta(x^2 - 1)", "exp(-x^2) - DiracDelta(x)"])
def test_a_delta_that_is_no_atom_is_refused(pdf):
    with pytest.raises(InvalidDistribution, match="DiracDelta|atom"):
        av.sampler(av.Distribution(pdf=pdf))
