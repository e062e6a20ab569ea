"""New parameter values, single or in arrays, give the right law or a refusal: never a stale formula."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import autovariate as av
from autovariate.laws.building import law_of
from autovariate.laws.families import family as families
from autovariate.methods.inversion import technique as inverse_transform

U = np.array([1e-12, 1e-4, 0.2, 0.6, 0.999])
POSITIVE, LINE = (0, "oo"), ("-oo", "oo")


def derived(support, params, **formula):
    return av.derive(av.Distribution(**formula, support=support, params=params))


@pytest.fixture(scope="module")
def weibull():
    return derived(POSITIVE, {"k": 1.5, "s": 2}, pdf="x^(k - 1)*exp(-(x/s)^k)")


def test_closed_form_is_rebound_without_search_or_quadrature(weibull):
    before = inverse_transform._remembered.cache_info(), law_of.cache_info()
    rebound = av.sampler(weibull, params={"k": 0.7})
    assert rebound.ppf(U) == pytest.approx(stats.weibull_min.ppf(U, 0.7, scale=2), rel=1e-11, abs=0)
    for n in (10, 100_000):
        u = np.random.default_rng(1).random(n)
        assert np.allclose(rebound.sample(n, 1), stats.weibull_min.ppf(u, 0.7, scale=2), rtol=1e-10, atol=0)
    assert (inverse_transform._remembered.cache_info(), law_of.cache_info()) == before
    assert pickle.loads(pickle.dumps(rebound)).sf(3.0) == pytest.approx(np.exp(-(1.5**0.7)), rel=1e-11)


@pytest.mark.parametrize("a", [-1, -1 + 1e-13, -3, 0, 2.5])
def test_values_at_and_near_a_singular_one_keep_their_digits(a):
    rebound = av.sampler(derived((1, 5), {"a": 2}, pdf="x^a"), params={"a": a})
    expected = 5**U if a == -1 else np.exp(np.log1p(U * np.expm1((a + 1) * np.log(5))) / (a + 1))
    assert rebound.ppf(U) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("formula", "support", "good", "bad", "message"),
    [
        ("exp(-a*x)", POSITIVE, 2, -1, "diverges"),
        ("x^-a", (1, "oo"), 3, 0.5, "diverges"),
        ("exp(-x)*(1 - a + 2a*exp(-x))", POSITIVE, 0.4, 1.01, "negative"),
        ("1 + a*x", (-1, 1), 0.5, 1.2, "negative"),
        ("sqrt(a - x)", (0, 1), 2, 0.9, "complex"),
        ("1", ("a", 3), 1, 4, "reversed"),
        ("exp(-a*x)", POSITIVE, 2, np.nan, "NaN|finite"),
    ],
)
def test_values_that_give_no_distribution_are_refused(formula, support, good, bad, message):
    derivation = derived(support, {"a": good}, pdf=formula)
    for value in (bad, [good] * 20 + [bad]):
        with pytest.raises(av.AutovariateError, match=message):
            av.sampler(derivation, params={"a": value})


def test_rebound_counts_keep_ties_on_the_left():
    die = derived((1, "k"), {"k": 7}, pmf="1")
    faces = np.arange(1, 11)
    assert np.array_equal(av.sampler(die, params={"k": 10}).ppf(faces / 10), faces)
    assert np.array_equal(av.sampler(die, params={"k": [10] * 10}).ppf(faces / 10), faces)
    geometric, k = av.sampler(derived((1, "oo"), {"p": 0.5}, pmf="(1 - p)^x"), params={"p": 0.3}), np.arange(1, 60)
    assert np.array_equal(geometric.ppf(geometric.cdf(k)), k)


def test_shape_of_zero_gives_the_limit():
    pareto = av.Distribution(sf="(1 + k*x)^(-1/k)", support=POSITIVE, params={"k": 0.3})
    for sampler in (av.sampler(pareto.with_params({"k": 0})), av.sampler(av.derive(pareto), params={"k": 0})):
        assert sampler.ppf(U) == pytest.approx(-np.log1p(-U), rel=1e-11, abs=0)
        assert sampler.derivation.method == "inversion"
    mixed = av.sampler(pareto, params={"k": [0, 1]})
    assert mixed.ppf(0.5) == pytest.approx([np.log(2), 1])


def test_parameter_with_no_default_is_given_later():
    derivation = derived(POSITIVE, {"lam": None}, pdf="lam*exp(-lam*x)")
    assert av.sampler(derivation, params={"lam": 4}).ppf(0.5) == pytest.approx(np.log(2) / 4)
    with pytest.raises(av.AutovariateError, match="'lam' has no value"):
        av.sampler(derivation)
    with pytest.raises(av.AutovariateError, match="Did you mean 'lam'"):
        av.sampler(derivation, params={"lamb": 1})


def test_arrays_broadcast(weibull):
    k, s = np.array([0.5, 1, 3]), np.array([[1.0], [10.0]])
    draws, law = av.sampler(weibull, params={"k": k, "s": s}), stats.weibull_min(k, scale=s)
    assert draws.sample((4, 2, 3), 1) == pytest.approx(law.ppf(np.random.default_rng(1).random((4, 2, 3))), rel=1e-10)
    assert draws.sample(rng=1).shape == (2, 3)
    for ours, theirs in ((draws.sf(2), law.sf(2)), (draws.pdf(2), law.pdf(2)), (draws.mean(), law.mean())):
        assert ours == pytest.approx(theirs, rel=1e-10)
    with pytest.raises(av.AutovariateError, match="does not fit"):
        draws.sample(5)


N = 400
SPREAD, OTHER = np.random.default_rng(0).uniform(0.5, 6, (2, N))
SKEW = "exp(-((x - m)/s)^2/2)*erfc(-3*(x - m)/(s*sqrt(2)))"
FAMILIES = {
    "closed form, truncated far out": (
        {"pdf": "exp(-x^2/2)", "support": ("a", "oo")},
        {"a": 5 * SPREAD},
        lambda x: -np.expm1(special.log_ndtr(-x) - special.log_ndtr(-5 * SPREAD)),
    ),
    "closed form that cancels": (
        {"pdf": "exp(-x^2/2)", "support": ("a", "b")},
        {"a": 4 * SPREAD - 13, "b": 4 * SPREAD - 12},
        lambda x: stats.truncnorm.cdf(x, 4 * SPREAD - 13, 4 * SPREAD - 12),
    ),
    "a probit step, with infinite ends": (
        {"pdf": "exp(-(x - m)^2/2)", "support": ("a", "b")},
        {"a": np.where(OTHER > 3, 0, -np.inf), "b": np.where(OTHER > 3, np.inf, 0), "m": SPREAD - 3},
        lambda x: stats.truncnorm.cdf(
            x - SPREAD + 3, *np.where(OTHER > 3, [[0], [np.inf]], [[-np.inf], [0]]) - SPREAD + 3
        ),
    ),
    "closed form, shapes of both signs": (
        {"pdf": "x^a", "support": (1, 2)},
        {"a": SPREAD - 4},
        lambda x: (x ** (SPREAD - 3) - 1) / (2 ** (SPREAD - 3) - 1),
    ),
    "location and scale": (
        {"pdf": SKEW, "support": LINE},
        {"m": SPREAD, "s": OTHER},
        lambda x: stats.skewnorm.cdf(x, 3, SPREAD, OTHER),
    ),
    "lifetimes given age": (
        {"pdf": "x^-1.5*exp(-(x - 1)^2/(2x))", "support": ("age", "oo")},
        {"age": SPREAD},
        lambda x: 1 - stats.invgauss.sf(x, 1) / stats.invgauss.sf(SPREAD, 1),
    ),
    "two shapes": (
        {"pdf": "x^-1.5*exp(-l*(x - m)^2/(2*m^2*x))", "support": POSITIVE},
        {"m": SPREAD, "l": OTHER},
        lambda x: stats.invgauss.cdf(x, SPREAD / OTHER, scale=OTHER),
    ),
    "moving peaks": (
        {"pdf": "exp(-(x - m)^2/2e-6)/1e-3 + exp(-x^2/2)", "support": LINE},
        {"m": SPREAD},
        lambda x: (stats.norm.cdf(x, SPREAD, 1e-3) + stats.norm.cdf(x)) / 2,
    ),
}


@pytest.fixture
def laws_built(monkeypatch):
    rows, original = set(), families.Family.law
    monkeypatch.setattr(families.Family, "law", lambda self, row: rows.add(row) or original(self, row))
    return rows


@pytest.mark.parametrize("kind", FAMILIES)
def test_one_value_a_draw(kind, laws_built):
    given, params, cdf = FAMILIES[kind]
    source = av.Distribution(**given)
    if kind in ("lifetimes given age", "two shapes", "moving peaks"):  # the search would only run out of time
        source = av.derive(source.with_params({name: array[0] for name, array in params.items()}), timeout=0)
    draws = av.sampler(source, params=params).sample(rng=3)
    assert cdf(draws) == pytest.approx(np.random.default_rng(3).random(N), rel=1e-9)
    assert len(laws_built) < 20


@pytest.mark.parametrize(
    ("pmf", "params", "law"),
    [
        ("m^x/x!", {"m": 9 * SPREAD}, stats.poisson(9 * SPREAD)),
        ("(1 - p)^x", {"p": SPREAD / 7}, stats.geom(SPREAD / 7, -1)),
    ],
    ids=["no closed form", "closed form"],
)
def test_counts_with_one_value_a_draw(pmf, params, law, laws_built):
    draws = av.sampler(av.Distribution(pmf=pmf), params=params).sample(rng=3)
    assert draws.dtype == np.int64
    assert np.array_equal(draws, law.ppf(np.random.default_rng(3).random(N)))
    assert len(laws_built) < 20
