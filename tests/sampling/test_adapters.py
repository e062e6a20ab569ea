"""Other libraries' views of a law, and their sources of numbers, leave the law as it is."""

import pickle

import numpy as np
import pytest
import sympy as sp
import sympy.stats
from scipy import stats
from scipy.stats import qmc

import autovariate as av

UNIFORM = av.Distribution(pdf="1", support=(0, 1))


def test_scipy_view_of_far_values():
    table = pickle.loads(pickle.dumps(av.sampler(av.table({0: 0.5, 1000: 0.3, 5000: 0.2})).to_scipy()))
    assert (table.expect(), table.moment(3), table.std()) == pytest.approx((1300, 2.53e10, 1900))
    assert table.entropy() == pytest.approx(stats.entropy([0.5, 0.3, 0.2]))
    assert table.expect(lambda k: k**2, lb=1, conditional=True) == pytest.approx(1.06e7)
    counts = av.sampler(av.Distribution(pmf="10000^x/x!")).to_scipy()
    assert counts.stats("mvsk") == pytest.approx((1e4, 1e4, 0.01, 1e-4), rel=1e-6)


def test_scipy_view_of_a_density():
    far = pickle.loads(pickle.dumps(av.sampler(av.Distribution(pdf="exp(-(x - 1000)^2/2)")).to_scipy()))
    assert (far.entropy(), far.skewness(), far.kurtosis()) == pytest.approx((stats.norm.entropy(), 0, 3))
    total = av.sampler(av.convolve(*[av.Distribution(pdf="exp(-x)", support=(0, "oo"))] * 4)).to_scipy()
    assert (total.skewness(), total.moment(3)) == pytest.approx((1, 120))
    peaks = av.sampler(av.Distribution(pdf="exp(-x^2) + 2*exp(-100*(x - 50)^2)")).to_scipy()
    assert peaks.mode() == pytest.approx(50)


def test_scipy_view_keeps_an_atom():
    law = av.sampler(av.Distribution(cdf="1 - 0.6*exp(-x)", support=(0, "oo"))).to_scipy()
    assert (law.cdf(0), law.ccdf(0), law.mean(), law.entropy()) == pytest.approx((0.4, 0.6, 0.6, -np.inf))


def test_a_wrong_support_in_sympy_is_mended():
    m = sp.Symbol("m", real=True)
    for variable, params, median in (
        (sympy.stats.Frechet("X", 2, 1, -3), None, np.log(2) ** -0.5 - 3),
        (sympy.stats.Frechet("X", 3, 1, m), {"m": 4}, np.log(2) ** (-1 / 3) + 4),
        (sympy.stats.Kumaraswamy("X", 2, 3), None, (1 - 2 ** (-1 / 3)) ** 0.5),
    ):
        assert av.sampler(variable, params).ppf(0.5) == pytest.approx(median, rel=1e-10)


def test_dask_shares_no_stream_with_the_callers_spawn():
    draws = av.sampler(UNIFORM)
    lazy = draws.to_dask((4, 50), np.random.SeedSequence(1), chunks=(2, 25)).compute(scheduler="synchronous")
    children = np.random.SeedSequence(1).spawn(2)
    assert not any(np.isin(draws.sample(50, seed), lazy).any() for seed in [*children, *children[0].spawn(2)])


def test_workers_use_a_subclass_of_the_generator():
    class Mirror(np.random.Generator):
        def random(self, size=None):
            return 1 - super().random(size)

    draws = av.sampler(UNIFORM).sample(2**18, Mirror(np.random.PCG64(1)), workers=2)
    assert np.allclose(draws, 1 - np.random.default_rng(1).random(2**18), rtol=1e-9, atol=0)


@pytest.mark.parametrize(("dimensions", "size"), [(1, (8, 2)), (2, (4, 2, 2)), (2, (8, 3))])
def test_an_engine_fills_no_more_columns_than_it_has(dimensions, size):
    with pytest.raises(av.AutovariateError, match="dimension of its own"):
        av.sampler(UNIFORM).sample(size, qmc.Sobol(dimensions, rng=1))


@pytest.mark.parametrize("size", [np.array(2), np.array([200, 200], np.int16), (np.uint8(200), 2), range(2, 4), ()])
def test_size_is_read_as_numpy_reads_it(size):
    assert av.sampler(UNIFORM).sample(size, 1).shape == np.shape(np.random.default_rng(1).random(size))


def test_masked_values_are_refused():
    with pytest.raises(av.AutovariateError, match="masked"):
        av.sampler(av.load("normal"), params={"mu": np.ma.masked_equal([0.0, -999.0], -999.0)})
