from fractions import Fraction
from itertools import accumulate

import numpy as np
import pytest
from building_blocks import assert_follows, assert_travels, normal, poisson, prose
from contract import BODY, Replayed, assert_contract
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import autovariate as av


@pytest.mark.parametrize("seed", range(5))
def test_decimal_weights_add_up_exactly(seed):
    thousandths = np.random.default_rng(seed).multinomial(970, [1 / 30] * 30) + 1
    sampler = av.sampler(av.table(np.arange(30) / 4, thousandths / 1000))
    levels = np.cumsum(thousandths)[:-1] / 1000
    for at, expected in ((levels, np.arange(29) / 4), (np.nextafter(levels, 1), np.arange(1, 30) / 4)):
        assert_array_equal(sampler.ppf(at), expected)
        assert_array_equal(sampler.sample(29, Replayed(at)), expected)
    assert_array_equal(sampler.cdf(np.arange(29) / 4), levels)


def test_weights_may_be_fractions_or_far_apart():
    weights = [Fraction(1, 3), Fraction(1, 7), Fraction(1, 2), Fraction(1, 10**200)]
    sampler = av.sampler(av.table([1, 2, 3, 4], ["1/3", weights[1], 0.5, 1e-200]))
    assert sampler.cdf([1, 2]).tolist() == [float(total / sum(weights)) for total in accumulate(weights[:2])]
    assert sampler.sf(3) == float(weights[3] / sum(weights))
    assert sampler.isf([1e-199, 1e-201]).tolist() == [3, 4]


def test_repeats_are_merged_and_a_value_of_weight_zero_is_never_drawn():
    sampler = av.sampler(av.table([5, -1, 5, 2, 9], [1, 0, 2, 1, 0]))
    assert sampler.support == (2, 5)
    assert sampler.pmf([-1, 2, 3, 5]).tolist() == [0, 0.25, 0, 0.75]
    assert sampler.sample(2, Replayed([0, 1 - 2**-53])).tolist() == [2, 5]
    assert av.table({2: 1, 5: 3}) == av.table([5, 2], [3, 1])


@pytest.mark.parametrize("method", ["inversion", "numeric", "alias"])
def test_a_long_table_is_drawn_alike_by_numba_and_numpy(method, monkeypatch):
    weights = np.random.default_rng(0).random(30_000) ** 8
    sampler = av.sampler(av.table(np.arange(30_000) * 3, weights), method=method)
    draws = sampler.sample(300_000, rng=1)
    shares = np.bincount(draws // 3, minlength=30_000) / draws.size
    assert np.abs(np.cumsum(shares - weights / weights.sum())).max() < 0.004
    assert_travels(sampler)
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    assert_array_equal(sampler.sample(300_000, rng=1), draws)


def test_alias_serves_any_discrete_law_of_workable_size():
    assert_follows(av.sampler(poisson(1000), method="alias"), stats.poisson(1000))
    assert set(av.sampler(av.table([0.5, 1.25]), method="alias").sample(50, rng=0)) == {0.5, 1.25}
    with pytest.raises(av.AutovariateError, match="would have over"):
        av.derive(av.Distribution(pmf="1/x^2", support=(1, "oo")), "alias")
    with pytest.raises(av.AutovariateError, match="for discrete"):
        av.derive(normal(), "alias")


def test_without_a_lower_end_the_quantiles_are_numpys():
    data, u = np.random.default_rng(0).integers(0, 40, 500) / 8, np.random.default_rng(1).random(2000)
    sampler = av.sampler(av.empirical(data))
    assert_allclose(sampler.ppf(u), np.quantile(data, u), atol=1e-12)
    assert_allclose(sampler.sample(2000, rng=1), np.quantile(data, u), atol=1e-12)
    assert_travels(sampler)


def test_ties_are_atoms():
    derivation = av.derive(av.empirical([1, 2, 2, 2, 4], lower=0))
    sampler = av.sampler(derivation)
    assert_allclose(sampler.cdf([1.5, np.nextafter(2, 0), 2, 3]), [0.3, 0.4, 0.8, 0.9])
    assert sampler.ppf([0.4, 0.5, 0.8]).tolist() == [2, 2, 2]
    assert sampler.mean() == pytest.approx(0.2 * (0.5 + 1.5 + 2 + 2 + 3))
    assert "hold 0.4 of the probability" in prose(derivation)


def test_weights_set_each_observations_share():
    assert_allclose(av.sampler(av.empirical([3, 1], 0, weights=[3, 1])).cdf([0.5, 1, 2]), [0.125, 0.25, 0.625])
    assert_allclose(av.sampler(av.empirical([0, 1, 2], weights=[1, 1, 5])).cdf([1]), [0.25])
    assert av.empirical([1, 1, 2], 0, weights=[1, 3, 4]) == av.empirical([1, 1, 2], 0, weights=[3, 1, 4])
    assert av.sampler(av.empirical([7, 7, 9], weights=[1, 2, 1], discrete=True)).pmf([7, 9]).tolist() == [0.75, 0.25]


def test_a_histogram_with_uneven_and_empty_bins():
    counts, edges = [0, 2, 0, 5, 3], [-3, -1, 0, 1, 1.5, 4]
    sampler, reference = av.sampler(av.histogram(edges, counts)), stats.rv_histogram((counts, edges), density=False)
    x = np.linspace(-3.9, 4.9, 41)
    for name in ("cdf", "sf", "pdf"):
        assert_allclose(getattr(sampler, name)(x), getattr(reference, name)(x), atol=1e-15)
    assert sampler.ppf([0, 0.2, 0.7, 1]).tolist() == [-1, 0, 1.5, 4]
    assert_follows(sampler, reference)
    assert_follows(av.sampler(av.histogram(edges, counts), method="composition"), reference)


def test_a_rescaled_histogram_is_a_histogram():
    turned = av.transform("1 - y/10", y=av.histogram([-2, 0, 1, 3], [1, 0, 2]))
    sampler, u = av.sampler(turned), np.linspace(0.01, 0.99, 20)
    assert_allclose(sampler.ppf(u), stats.rv_histogram(([2, 0, 1], [0.7, 0.9, 1, 1.2]), density=False).ppf(u))
    assert_allclose(av.sampler(av.truncate(turned, 0.8, 1.1)).cdf([0.9, 1.05]), [2 / 3, 5 / 6])


def test_a_histogram_keeps_its_digits_at_an_upper_end_of_zero():
    sampler = av.sampler(av.histogram([-2, -1, 0], [2, 1]))
    assert_contract(sampler, lambda x: min(2 * (x + 2) / 3, 1 + x / 3), lambda x: max(-x / 3, -(1 + 2 * x) / 3), BODY)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: av.table([]), "empty"),
        (lambda: av.table([1, 2], [1]), "2 values, but 1 weights"),
        (lambda: av.table([1, 2], [1, -1]), "Item 2 of the weights"),
        (lambda: av.table([1, 2], [0, 0]), "all zero"),
        (lambda: av.table([1, "tails"]), "not a finite number"),
        (lambda: av.table([2**53 + 1, 2]), "exact in a double"),
        (lambda: av.table([2**70 + 1, 2]), "exact in a double"),
        (lambda: av.empirical([1, float("nan")]), "Item 2 of the data is nan"),
        (lambda: av.empirical([1, None]), "item 2 of the data"),
        (lambda: av.empirical([[1, 2], [3, 4]]), "one flat list"),
        (lambda: av.empirical("data.csv"), "list or an array"),
        (lambda: av.empirical([1]), "two observations"),
        (lambda: av.empirical([1, 2], lower=1.5), "above the least"),
        (lambda: av.empirical(np.ma.masked_equal([1, 2, 3], 2)), "masked"),
        (lambda: av.histogram([0, 2, 1], [1, 1]), "must increase"),
        (lambda: av.histogram(*np.histogram([1, 2, 3])), "edges first"),
    ],
)
def test_bad_data_is_refused_with_the_cause(make, message):
    with pytest.raises(av.AutovariateError, match=message):
        make()
