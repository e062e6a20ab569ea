"""Small distributions, and checks on draws, for the tests of combinations and identities."""

import pickle

import numpy as np
from scipy import stats

import autovariate as av

HALF_LINE = (0, "oo")
UNIFORM = av.Distribution(pdf="1", support=(0, 1))
DIE = av.table(range(1, 7))


def exponential(rate=1):
    return av.Distribution(pdf="lam*exp(-lam*x)", support=HALF_LINE, params={"lam": rate})


def normal(mu=0, sigma=1):
    return av.Distribution(pdf="exp(-(x - mu)^2/(2*sigma^2))", params={"mu": mu, "sigma": sigma})


def gamma(shape):
    return av.Distribution(pdf="x^(a - 1)*exp(-x)", support=HALF_LINE, params={"a": shape})


def poisson(mean):
    return av.Distribution(pmf="exp(-alpha)*alpha^x/x!", params={"alpha": mean})


def assert_follows(sampler, reference, n=40_000):
    """`reference` is a frozen SciPy distribution, or a continuous CDF."""
    draws = sampler.sample(n, rng=3)
    if not hasattr(reference, "pmf"):
        assert stats.kstest(draws, getattr(reference, "cdf", reference)).pvalue > 1e-4
        return
    assert draws.dtype == np.int64
    values, counts = np.unique(draws, return_counts=True)
    assert (reference.pmf(values) > 0).all()
    assert np.abs(np.cumsum(counts) / n - reference.cdf(values)).max() < 2.2 / np.sqrt(n)


def assert_travels(sampler, n=20_001):
    """A pickled copy and the exported module give the sampler's own draws, over more than one block."""
    draws, module = sampler.sample(n, rng=5), {}
    source = av.export(sampler)
    exec(source, module)
    assert "import autovariate" not in source and "sympy" not in source
    exported = module["sample"](n, 5)
    assert exported.dtype == draws.dtype
    np.testing.assert_allclose(exported, draws, rtol=1e-8, atol=1e-9)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(sampler)).sample(n, rng=5), draws)


def prose(derivation):
    return " ".join(av.writeup(derivation, format="text").split())
