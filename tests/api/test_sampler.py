"""The sampler's interface: seeds, shapes, streams, designs, threads and moments."""

import copy
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy.stats
from contract import Replayed
from scipy import stats
from scipy.stats import qmc

import autovariate as av
from autovariate.numeric.tables import acceleration


def sampler(support=(0, "oo"), **formula):
    return av.sampler(av.Distribution(**formula, support=support))


@pytest.fixture(scope="module")
def gamma():
    return sampler(pdf="x^1.5*exp(-x)")


@pytest.fixture(scope="module")
def poisson():
    return sampler(pmf="7^x/x!")


def test_draws_are_the_quantiles_of_the_generators_uniforms(gamma, poisson):
    u = np.random.default_rng(5).random(300_000)
    assert np.allclose(gamma.sample(u.size, 5), stats.gamma.ppf(u, 2.5), rtol=1e-10, atol=0)
    counts = poisson.sample(20_000, 5)
    assert counts.dtype == np.int64
    assert np.array_equal(counts, stats.poisson.ppf(u[:20_000], 7))


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937, np.random.Philox])
def test_a_draw_spends_exactly_one_uniform(gamma, kind):
    ours, theirs = np.random.Generator(kind(1)), np.random.Generator(kind(1))
    for rng in (ours, theirs):
        rng.integers(9, dtype=np.int32)  # leaves half a word spare
    draws = gamma.sample(400_001, ours, workers=2)
    assert np.allclose(draws[::997], stats.gamma.ppf(theirs.random(400_001)[::997], 2.5), rtol=1e-10, atol=0)
    assert np.array_equal(ours.integers(2**30, size=5, dtype=np.int32), theirs.integers(2**30, size=5, dtype=np.int32))


@pytest.mark.parametrize(
    "formula",
    [
        {"pdf": "exp(-|x - 1|) + (x > 5)*exp(-x/9)"},
        {"cdf": "1 - exp(-x)/3"},
        {"hazard": "exp(-x)"},
        {"pmf": "7^x/x!"},
        {"pmf": "exp(-x/1e9)"},
    ],
    ids=str,
)
def test_numba_numpy_and_threads_give_the_same_bits(formula, monkeypatch):
    draws = sampler(**formula)
    compiled, threaded = draws.sample(400_000, 3), draws.sample(400_000, 3, workers=3)
    assert acceleration.compiled(0) is not None
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    assert acceleration.compiled(10**6) is None
    assert np.array_equal(compiled, draws.sample(400_000, 3))
    assert np.array_equal(compiled, threaded)
    assert np.array_equal(compiled[:7], draws.sample(7, 3))


SMALL_CALLS = {
    "smooth": lambda: sampler(pdf="x^2*exp(-x)"),
    "kinks and a gap": lambda: sampler((0, 9), pdf="max(0, sin(x))"),
    "underflow": lambda: sampler((0, 0.5), pdf="1/(x*ln(x)^2)"),
    "counts": lambda: sampler(pmf="5^x/x!"),
    "heavy counts": lambda: sampler((1, 10**12), pmf="x^-1.2"),
    "table": lambda: av.sampler(av.table(np.arange(70_000) / 2, np.arange(70_000) % 7 + 1)),
    "histogram": lambda: av.sampler(av.histogram([0, 1, 2, 4], [1, 0, 3])),
    "alias": lambda: av.sampler(av.table([1, 2, 5], [1, 2, 3]), method="alias"),
}


@pytest.mark.parametrize("kind", SMALL_CALLS)
def test_small_calls_give_the_bits_of_a_large_one(kind, monkeypatch):
    draws = SMALL_CALLS[kind]()
    whole, sizes = draws.sample(300_000, 6), [None] * 100 + [0, 1, 3, 100, 511, 513, 4095, 4096, 4099, None]
    for switched_off in ("", "1"):
        monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", switched_off)
        ours, theirs = np.random.default_rng(6), np.random.default_rng(6)
        for rng in (ours, theirs):
            rng.bit_generator.state |= {"has_uint32": 1, "uinteger": 77}
        parts = [draws.sample(size, ours) for size in sizes]
        assert type(parts[0]) is type(whole[0].item()) and parts[-2].dtype == whole.dtype
        joined = np.hstack(parts)
        assert np.array_equal(joined, whole[: joined.size])
        theirs.random(joined.size)
        assert ours.bit_generator.state == theirs.bit_generator.state
        draws = pickle.loads(pickle.dumps(draws))  # which forgets its kernel


def generator_about_to_give(u):
    """NumPy's own, set one step before a state whose upper half is 0, and whose output is then its lower half."""
    rng = np.random.default_rng(0)
    rng.bit_generator.state |= {"state": {"state": int(u * 2**53) << 11, "inc": 1}}
    rng.bit_generator.advance(2**128 - 1)
    return rng


@pytest.mark.parametrize("kind", list(SMALL_CALLS)[:-1])
def test_every_path_gives_the_same_at_awkward_uniforms(kind):
    draws = SMALL_CALLS[kind]()
    draws.sample(300_000, 1)
    for u in (0, 2.0**-53, 2.0**-26, 0.25, 0.5 - 2.0**-53, 0.5, 0.5 + 2.0**-53, 1 - 2.0**-20, 1 - 2.0**-53):
        assert generator_about_to_give(u).random() == u
        first = {np.ravel(draws.sample(size, generator_about_to_give(u)))[0] for size in (None, 1, 9, 4096)}
        assert first == {draws.sample(1, Replayed([u]))[0]}


def test_a_few_draws_do_not_load_numba():
    script = """
import sys, numpy as np, autovariate as av
draws, rng = av.sampler(av.histogram([0, 1, 3], [1, 1])), np.random.default_rng(0)
[draws.sample(rng=rng) for _ in range(5000)], [draws.sample(10, rng) for _ in range(100)]
assert "numba" not in sys.modules
assert "scipy.optimize" not in sys.modules"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_interpolated_data_draws_the_same_on_both_paths(monkeypatch):
    data = np.random.default_rng(0).exponential(size=500)
    draws = av.sampler(av.empirical(data))
    compiled = draws.sample(400_000, 3)
    assert np.allclose(compiled[:5000], np.quantile(data, np.random.default_rng(3).random(5000)), rtol=1e-11, atol=0)
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    assert np.array_equal(compiled, draws.sample(400_000, 3))


def test_seed_gives_the_same_draws_with_or_without_a_closed_form():
    dist = av.load("weibull")
    found, skipped = av.derive(dist), av.derive(dist, timeout=0)
    assert (found.method, skipped.method) == ("inversion", "numeric")
    assert np.array_equal(av.sampler(found).sample(100, 1), av.sampler(skipped).sample(100, 1))


def test_uniforms_at_the_edges_give_finite_draws(poisson):
    u = [0, 2.0**-53, 0.5, 1 - 2.0**-53]
    x = sampler(pdf="1/(1 + x^2)", support=("-oo", "oo")).sample(4, Replayed(u))
    assert x == pytest.approx(stats.cauchy.ppf([2.0**-54, *u[1:]]), rel=1e-10, abs=1e-15)
    assert poisson.sample(4, Replayed(u)).tolist() == [0, 0, 7, 38]


def test_table_is_monotone_across_its_cells(gamma):
    edges = np.ldexp(1 + np.arange(32) / 32, np.arange(-26, -1)[:, None]).ravel()
    u = np.sort(np.concatenate([edges * (1 + step) for step in (-1e-13, 0, 1e-13)]))
    assert (np.diff(gamma.sample(u.size, Replayed(u))) > 0).all()


def test_draws_beside_a_pole_meet_the_contract():
    """The quantile is a cubic, which a polynomial follows well but for its rounding near the root."""
    u = 1 / 3 + np.geomspace(1e-9, 1e-3, 40) * (-1) ** np.arange(40)
    x = sampler((-1, 8), pdf="abs(x)^(-2/3)").sample(u.size, Replayed(u))
    assert (1 + np.cbrt(x)) / 3 == pytest.approx(u, rel=1e-10)


def test_sizes_follow_numpy(gamma, poisson):
    assert (type(gamma.sample(rng=1)), type(poisson.sample(rng=1))) == (float, int)
    assert [gamma.sample(size, 1).shape for size in (0, (), (2, 3), np.int64(4))] == [(0,), (), (2, 3), (4,)]
    for size in (-1, 2.5, "3", (2, -1)):
        with pytest.raises(av.AutovariateError, match="size must"):
            gamma.sample(size)


def test_out_is_filled_in_place(gamma):
    out, spaced = np.empty((3, 4)), np.zeros(24)
    assert gamma.sample(rng=1, out=out) is out
    gamma.sample(rng=1, out=spaced[::2])
    assert np.array_equal(out.ravel(), gamma.sample(12, 1))
    assert np.array_equal(spaced[::2], out.ravel())
    with pytest.raises(av.AutovariateError, match="float64"):
        gamma.sample(out=np.empty(3, int))


def test_stream_gives_the_same_python_numbers(gamma, poisson):
    for draws, kind in ((gamma, float), (poisson, int)):
        stream = draws.stream(4)
        numbers = [stream() for _ in range(10_000)]
        assert numbers == draws.sample(10_000, 4).tolist()
        assert type(numbers[0]) is kind


def test_antithetic_halves_mirror_each_other(gamma):
    first, second = np.split(stats.gamma.cdf(gamma.sample(1000, 1, antithetic=True), 2.5), 2)
    assert first + second == pytest.approx(1, abs=1e-10)


def test_stratified_and_sobol_draws_hit_every_stratum_once(gamma):
    for draws in (gamma.sample(256, 1, stratified=True), gamma.sample(256, qmc.Sobol(1, rng=1))):
        assert sorted(np.floor(stats.gamma.cdf(draws, 2.5) * 256)) == list(range(256))
    points = qmc.Halton(3, rng=2).random(10)
    assert gamma.sample((10, 3), qmc.Halton(3, rng=2)) == pytest.approx(stats.gamma.ppf(points, 2.5), rel=1e-10)


def test_spawned_seeds_give_different_streams(gamma):
    first, second = (gamma.sample(20_000, seed) for seed in np.random.SeedSequence(1).spawn(2))
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.03


def test_sampler_pickles_copies_and_is_shared_among_threads():
    draws = av.sampler(av.derive(av.load("lindley")))
    copies = [draws, pickle.loads(pickle.dumps(draws)), copy.deepcopy(draws)] * 2
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda s: np.append(s.sample(50_000, 2), s.isf(1e-200)), copies))
    assert all(np.array_equal(results[0], other) for other in results)


@pytest.mark.parametrize(
    ("formula", "support", "mean", "variance"),
    [
        ({"pdf": "x^1.5*exp(-x)"}, (0, "oo"), 2.5, 2.5),
        ({"pdf": "exp(-(x - 1e6)^2/8)"}, ("-oo", "oo"), 1e6, 4),
        ({"pdf": "x^-2.01"}, (1, "oo"), 101, np.inf),
        ({"pdf": "x^-2"}, (1, "oo"), np.inf, np.inf),
        ({"cdf": "1 - exp(-x)/2"}, (0, "oo"), 0.5, 0.75),
        ({"hazard": "2x"}, (0, "oo"), np.sqrt(np.pi) / 2, 1 - np.pi / 4),
        ({"hazard": "2/x"}, (1, "oo"), 2, np.inf),
        ({"pmf": "7^x/x!"}, (0, "oo"), 7, 7),
        ({"pmf": "1"}, (1, 6), 3.5, 35 / 12),
    ],
    ids=str,
)
def test_moments(formula, support, mean, variance):
    draws = sampler(support, **formula)
    assert (draws.mean(), draws.var()) == pytest.approx((mean, variance), rel=1e-9)


def test_moments_of_combinations():
    exponential, data = av.Distribution(pdf="exp(-x)", support=(0, "oo")), av.table([0.5, 2.5, 7], [2, 1, 1])
    for model, expected in (
        (data, (2.625, 7.046875)),
        (av.mixture([exponential, data]), (1.8125, 4.68359375)),
        (av.convolve(exponential, exponential), (2, 2)),
        (av.order_statistic(exponential, 2, 2), (1.5, 1.25)),
        (av.histogram([0, 1, 3], [1, 1]), (1.25, 7 / 3 - 1.25**2)),
    ):
        assert (av.sampler(model).mean(), av.sampler(model).var()) == pytest.approx(expected, rel=1e-9)


def test_pickling_leaves_the_working_as_it_was_written():
    derivation = av.derive(av.load("arcsine"))
    assert pickle.loads(pickle.dumps(av.sampler(derivation))).derivation.steps == derivation.steps


def test_forced_inversion_of_a_combination_needs_a_closed_form():
    blend = av.mixture([av.load("exponential"), av.load("normal")])
    with pytest.raises(av.AutovariateError, match="No closed-form inverse"):
        av.derive(blend, "inversion")
    assert av.derive(blend, "numeric").method == "numeric"


def test_cauchy_has_no_mean():
    with pytest.raises(av.AutovariateError, match="no mean"):
        av.sampler(av.load("cauchy")).mean()


def test_scipy_distribution(gamma, poisson):
    law = gamma.to_scipy()
    assert (law.mean(), law.variance(), law.iccdf(1e-20)) == pytest.approx((2.5, 2.5, stats.gamma.isf(1e-20, 2.5)))
    assert law.entropy() == pytest.approx(stats.gamma.entropy(2.5))
    assert stats.truncate(2 * law, lb=1).cdf(3) == pytest.approx(
        1 - stats.gamma.sf(1.5, 2.5) / stats.gamma.sf(0.5, 2.5)
    )
    assert np.array_equal(law.sample((2, 3), rng=np.random.default_rng(1)), gamma.sample((2, 3), 1))
    counts = poisson.to_scipy()
    assert (counts.pmf(3), counts.mean(), counts.ppf(0.9)) == pytest.approx((stats.poisson.pmf(3, 7), 7, 10))
    assert counts.rvs(5, random_state=1).shape == (5,)


@pytest.mark.parametrize(
    ("variable", "expected"),
    [
        (sympy.stats.Weibull("w", 2, 1.5), stats.weibull_min(1.5, scale=2)),
        (sympy.stats.Uniform("u", 1, 4), stats.uniform(1, 3)),
        (sympy.stats.Poisson("p", 3), stats.poisson(3)),
        (sympy.stats.Die("d"), stats.randint(1, 7)),
        (3 * sympy.stats.Normal("z", 0, 1) + 1, stats.norm(1, 3)),
    ],
    ids=["Weibull", "uniform", "Poisson", "die", "a formula"],
)
def test_sympy_stats_variable_is_accepted(variable, expected):
    u = [0.01, 0.4, 0.9]
    assert av.sampler(variable).ppf(u) == pytest.approx(expected.ppf(u), rel=1e-10)
