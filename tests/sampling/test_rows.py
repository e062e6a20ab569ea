"""The routes for many rows: standard forms, tables over a shape, and a new scale each call."""

import pickle
import tempfile
import weakref
from functools import partial

import numpy as np
import pytest
from scipy import integrate, special, stats

import autovariate as av
from autovariate.laws.building import law_of
from autovariate.laws.families import shapes
from autovariate.laws.families.family import Family
from autovariate.sampling import copies

POSITIVE, N = (0, "oo"), 2**15
RNG = np.random.default_rng(0)
TAILS = np.where(RNG.random(N) < 0.3, 2 ** -RNG.uniform(1, 23.5, N), RNG.uniform(0, 0.5, N))
U = np.where(RNG.random(N) < 0.5, TAILS, 1 - TAILS)


def unsearched(params, **given):
    return av.derive(av.Distribution(**given, params=params), timeout=0)


def assert_contract(law, x, u):
    assert np.abs(np.where(u > 0.5, law.sf(x) / (1 - u), law.cdf(x) / u) - 1).max() <= 1e-10


@pytest.fixture
def slow_rows(monkeypatch):
    """The number of points that no standard law or table served."""
    counts, original = [], Family.slowly
    monkeypatch.setattr(Family, "slowly", lambda *args: counts.append(args[2].size) or original(*args))
    return counts


SPREAD, OTHER = 10 ** RNG.uniform(-6, 6, 500), RNG.uniform(-3, 3, 500)
WRAPPED = {
    "rate inside a power": (
        {"pdf": "sqrt(x)*exp(-a*x^1.5)", "support": POSITIVE},
        {"a": SPREAD},
        stats.weibull_min(1.5, scale=SPREAD ** (-1 / 1.5)),
    ),
    "mean and variance": (
        {"logpdf": "-(x - b)^2/(2a) - log(a)/2"},
        {"a": SPREAD**0.1, "b": OTHER},
        stats.norm(OTHER, SPREAD**0.05),
    ),
    "scale in a logarithm": (
        {"pdf": "exp(-(log(x) - b)^2/2)/x", "support": POSITIVE},
        {"b": OTHER},
        stats.lognorm(1, scale=np.exp(OTHER)),
    ),
    "scale and exponent of a survival function": (
        {"sf": "(a/(x + a))^exp(b/3)", "support": POSITIVE},
        {"a": SPREAD, "b": OTHER},
        stats.lomax(np.exp(OTHER / 3), scale=SPREAD),
    ),
    "scale and factor of a hazard": (
        {"hazard": "a*exp(exp(b)*x)"},
        {"a": SPREAD, "b": OTHER},
        stats.gompertz(SPREAD / np.exp(OTHER), scale=np.exp(-OTHER)),
    ),
    "exponent of a CDF": (
        {"cdf": "exp(-a/x^2)", "support": POSITIVE},
        {"a": SPREAD},
        stats.invweibull(2, 0, SPREAD**0.5),
    ),
    "exponent of a logistic CDF": ({"cdf": "(1 + exp(-x))^-exp(b)"}, {"b": OTHER}, stats.genlogistic(np.exp(OTHER))),
}


@pytest.mark.parametrize("kind", WRAPPED)
def test_one_law_serves_all_rows(kind, slow_rows):
    given, params, law = WRAPPED[kind]
    many = av.sampler(unsearched(dict.fromkeys(params, 1), **given), params=params)
    assert_contract(law, x := many.ppf(U[:500]), U[:500])
    assert_contract(law, many.sample((40, 500), rng=1), np.random.default_rng(1).random((40, 500)))
    for name in ("cdf", "sf", "pdf"):
        assert getattr(many, name)(x) == pytest.approx(getattr(law, name)(x), rel=1e-10, abs=0)
    assert sum(slow_rows) < 5


def test_wavy_hazard_with_a_covariate(slow_rows):
    z = RNG.normal(size=N)
    source = unsearched({"b": 0.4, "z": 0}, hazard="exp(b*z)*(1 + sin(x)/2)*sqrt(x)/5")
    x, u = av.sampler(source, params={"z": z}).sample(rng=2), np.random.default_rng(2).random(N)
    for i in np.argsort(u)[[0, 50, N // 2, -50, -1]]:
        area = integrate.quad(
            lambda r: (1 + np.sin(r * r) / 2) * 2 * r * r / 5, 0, x[i] ** 0.5, epsabs=0, epsrel=1e-13
        )[0]
        assert area * np.exp(0.4 * z[i]) == pytest.approx(-np.log1p(-u[i]), rel=1e-11, abs=0)
    assert not slow_rows


@pytest.fixture(scope="module")
def gamma():
    return unsearched({"a": 2, "s": 1}, pdf="x^(a - 1)*exp(-x/s)", support=POSITIVE)


def test_table_over_a_shape_is_right_and_is_used_again(gamma, slow_rows, monkeypatch):
    a, s = RNG.uniform(2, 4, N), 10 ** RNG.uniform(-2, 2, N)
    many = av.sampler(gamma, params={"a": a, "s": s})
    assert_contract(stats.gamma(a, scale=s), many.ppf(U), U)
    assert stats.gamma.sf(many.isf(TAILS), a, scale=s) == pytest.approx(TAILS, rel=1e-10, abs=0)
    slow_rows.clear()  # tails that draws seldom reach need not be in the table
    built = shapes._block.cache_info().misses
    again = av.sampler(gamma, params={"a": RNG.uniform(2, 4, N), "s": s})
    assert shapes._block.cache_info().misses == built
    draws = again.sample((10, N), rng=1)
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    assert np.array_equal(pickle.loads(pickle.dumps(again)).sample((10, N), rng=1), draws)
    assert sum(slow_rows) < 5


def test_table_whose_support_moves_with_the_shape():
    age = RNG.uniform(1, 2, N)
    x = av.sampler(unsearched({"a": 1}, pdf="x*exp(-x)", support=("a", "oo")), params={"a": age}).ppf(U)
    hazard = (x - age) - np.log1p((x - age) / (1 + age))
    near = np.abs(hazard + np.log1p(-U)) <= 1e-10 * np.minimum(U, 1) + 4 * np.spacing(x)
    assert near.all()


SPREAD_COUNTS = {
    "Poisson": ({"pmf": "m^x/x!"}, (20, 3000), stats.poisson),
    "binomial": (
        {"pmf": "C(5000, x)*m^x*(1 - m)^(5000 - x)", "support": (0, 5000)},
        (0.1, 0.7),
        partial(stats.binom, 5000),
    ),
    "skewed": ({"pmf": "(x + 1)*(x + 2)*(m/(m + 3))^x"}, (260, 1000), lambda m: stats.nbinom(3, 3 / (m + 3))),
}


@pytest.mark.parametrize("kind", SPREAD_COUNTS)
def test_table_of_widely_spread_counts(kind, slow_rows):
    given, span, law = SPREAD_COUNTS[kind]
    m = RNG.uniform(*span, N)
    many, law = av.sampler(unsearched({"m": span[0]}, **given), params={"m": m}), law(m)
    k, u = many.sample(rng=3), np.random.default_rng(3).random(N)
    assert np.all((law.cdf(k - 1) < u) & (u <= law.cdf(k))) and sum(slow_rows) < 20
    # Within a thousandth of a step, on either side of it.
    assert np.array_equal(many.ppf(law.cdf(k) - 1e-3 * law.pmf(k)), k)
    assert np.array_equal(many.isf(law.sf(k) - 1e-3 * law.pmf(k + 1)), k + 1)


@pytest.mark.parametrize("factor", ["2 + cos(pi*x)", "1 + 5*exp(-(x - 300)^2)"])
def test_ragged_counts_are_not_smoothed_over(factor):
    m = RNG.uniform(260, 340, 4096)
    k = av.sampler(unsearched({"m": 300}, pmf=f"({factor})*m^x/x!"), params={"m": m}).ppf(U[:4096])
    x = np.arange(600)
    weights = stats.poisson.pmf(x, m[:, None]) * (
        2 + (-1) ** x if "cos" in factor else 1 + 5 * np.exp(-((x - 300) ** 2))
    )
    levels = weights.cumsum(axis=1) / weights.sum(axis=1, keepdims=True)
    assert np.array_equal(k, (levels < U[:4096, None]).sum(axis=1))


def test_table_of_counts(slow_rows, monkeypatch):
    m = RNG.uniform(2, 4, N)
    many = av.sampler(unsearched({"m": 1}, pmf="exp(-m)*m^x/x!"), params={"m": m})
    assert np.array_equal(many.ppf(U), stats.poisson.ppf(U, m))
    draws = many.sample((10, N), rng=1)
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    assert np.array_equal(many.sample((10, N), rng=1), draws)
    assert sum(slow_rows) < 100
    few = av.sampler(many, params={"m": m[:64]})
    assert (few.ppf(np.tile(few.cdf(3), (N // 64, 1)))[0] == 3).all()


def test_table_does_not_step_over_a_narrow_window_of_the_shape():
    a = RNG.uniform(2, 4, N)
    a[7] = 2.7183
    source = unsearched({"a": 2}, pdf="exp(-x) + (abs(a - 2.7183) < 1e-9)*exp(-x/a)", support=POSITIVE)
    x = av.sampler(source, params={"a": a}).ppf(0.5)
    assert np.delete(x, 7) == pytest.approx(np.log(2), rel=1e-10)
    assert (np.exp(-x[7]) + a[7] * np.exp(-x[7] / a[7])) / (1 + a[7]) == pytest.approx(0.5, rel=1e-10)


def test_shapes_over_many_decades(gamma):
    a, m, u = np.geomspace(0.03, 3e3, 300), np.geomspace(1e-6, 1e6, 300), U[:300].clip(1e-8, 1)
    assert_contract(stats.gamma(a), av.sampler(gamma, params={"a": a}).ppf(u), u)
    k = av.sampler(unsearched({"m": 1}, pmf="m^x/x!"), params={"m": m}).ppf(u)
    assert ((special.pdtr(k, m) >= u) & (np.where(k > 0, special.pdtr(k - 1, m), 0) < u)).all()


def test_three_shapes_and_their_ends():
    p, a, b = RNG.uniform(1, 5, (3, 600))
    source = unsearched(dict.fromkeys("pab", 1), pdf="x^(p - 1)*exp(-(a*x + b/x)/2)", support=POSITIVE)
    many, laws = av.sampler(source, params={"p": p, "a": a, "b": b}), law_of.cache_info().misses
    x, law = many.ppf(0.3), stats.geninvgauss(p, np.sqrt(a * b), scale=np.sqrt(b / a))
    assert many.pdf(x) == pytest.approx(law.pdf(x), rel=1e-10)
    nodes, weights = np.polynomial.legendre.leggauss(300)
    assert weights @ law.pdf((nodes[:, None] + 1) / 2 * x) * x / 2 == pytest.approx(0.3, rel=1e-10)
    assert (many.ppf([[0], [1]]) == [[0], [np.inf]]).all()
    assert law_of.cache_info().misses == laws


def test_new_scale_builds_no_law(gamma):
    source = av.sampler(gamma, params={"a": 3.2})
    av.sampler(source, params={"s": 2.0})
    laws, ours, theirs = law_of.cache_info().misses, np.random.default_rng(1), np.random.default_rng(1)
    for scale in (1e-9, 0.3, 7, 1e12):
        moved = av.sampler(source, params={"s": scale})
        x = np.concatenate(
            [[moved.sample(rng=ours)], moved.sample(9, ours), moved.sample(5000, ours), moved.ppf(U[:9])]
        )
        assert_contract(stats.gamma(3.2, scale=scale), x, np.append(theirs.random(5010), U[:9]))
    assert law_of.cache_info().misses == laws
    copy = pickle.loads(pickle.dumps(moved))
    assert (copy.mean(), copy.sf(1e12)) == pytest.approx((3.2e12, stats.gamma.sf(1, 3.2)))
    with pytest.raises(av.AutovariateError, match="diverges"):
        av.sampler(source, params={"s": -1.0})


def test_new_scale_is_held_to_the_constraints():
    source = unsearched({"s": 1}, pdf="exp(-x/s)", support=POSITIVE, where="s < 3")
    for value in (4.0, np.r_[np.linspace(1, 2, 5000), 3]):
        with pytest.raises(av.AutovariateError, match="s < 3"):
            av.sampler(source, params={"s": value})


def test_location_that_cancels_the_standard_quantile():
    low = -np.linspace(1, 2, 9)
    source = unsearched({"a": 0, "w": 1}, pdf="1", support=("a", "a + w"))
    assert av.sampler(source, params={"a": low, "w": -low}).isf(1e-13) == pytest.approx(1e-13 * low, rel=1e-10, abs=0)


@pytest.mark.parametrize("place", ["memory", "file", "no file can be made"])
def test_caller_may_reuse_an_array(place, gamma, monkeypatch, tmp_path):
    s = np.arange(1.0, 10)
    untouched = av.sampler(gamma, params={"s": s.copy()})
    if place != "memory":
        monkeypatch.setattr(copies, "_MOST_IN_MEMORY", 4)
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path if place == "file" else tmp_path / "missing"))
    sampler = av.sampler(gamma, params={"s": s})
    assert np.array_equal(sampler.sample(rng=1), untouched.sample(rng=1))
    s[2] = -1
    assert np.array_equal(sampler.mean(), untouched.mean())
    for same in (sampler, pickle.loads(pickle.dumps(sampler)), av.sampler(sampler, params={})):
        assert np.array_equal(same.sample(rng=1), untouched.sample(rng=1))
    assert not list(tmp_path.iterdir())


def test_arrays_are_freed_with_their_sampler(gamma):
    many = av.sampler(gamma, params={"s": np.arange(1.0, 10)})
    many.sample(rng=1)
    copy = weakref.ref(many._order.params["s"])
    del many
    assert copy() is None


@pytest.mark.parametrize("shape", [(3, 1), (1, 4), (4,), (2, 1, 4), (1,)])
def test_every_way_of_broadcasting(shape, gamma):
    s = np.asfortranarray(RNG.uniform(1, 9, shape))
    draws, u = av.sampler(gamma, params={"s": s}).sample((2, 3, 4), rng=1), np.random.default_rng(1).random((2, 3, 4))
    assert_contract(stats.gamma(2, scale=s), draws, u)
    assert av.sampler(gamma, params={"s": np.empty((0, 2))}).sample(rng=1).shape == (0, 2)
