"""The worked examples of simulation courses, with their misprints corrected."""

import math
from itertools import islice

import numpy as np
import pytest
import sympy as sp
from building_blocks import (
    HALF_LINE,
    UNIFORM,
    assert_follows,
    assert_travels,
    exponential,
    gamma,
    normal,
    poisson,
    prose,
)
from numpy.testing import assert_allclose
from scipy import special, stats

import autovariate as av

D, R = av.Distribution, av.R
a, b, alpha, beta, lam, mu, p, k = sp.symbols("a b alpha beta lam mu p k")
WEIBULL = D(pdf="beta/alpha^beta*x^(beta - 1)*e^(-(x/alpha)^beta)", support=HALF_LINE, params={"alpha": 2, "beta": 1.5})
INVERSES = {
    "exponential": (exponential(2), -sp.log(1 - R) / lam),
    "uniform": (D(pdf="1/(b - a)", support=("a", "b"), params={"a": 3, "b": 8}), a + (b - a) * R),
    "weibull": (WEIBULL, alpha * (-sp.log(1 - R)) ** (1 / beta)),
    "triangular": (
        D(pdf="min(x, 2 - x)", support=(0, 2)),
        sp.Piecewise((sp.sqrt(2 * R), sp.Le(R, sp.S.Half)), (2 - sp.sqrt(2 * (1 - R)), True)),
    ),
    "extreme value": (D(cdf="1 - exp(-exp((x - a)/b))", params={"a": 1, "b": 2}), a + b * sp.log(-sp.log(1 - R))),
    "logistic": (D(cdf="1 - 1/(1 + exp((x - mu)/b))", params={"mu": 1, "b": 0.5}), mu + b * sp.log(R / (1 - R))),
    "pareto": (D(cdf="1 - x^(-a)", support=(1, "oo"), params={"a": 2.5}), (1 - R) ** (-1 / a)),
    "geometric": (
        D(pmf="p*(1 - p)^(x - 1)", support=(1, "oo"), params={"p": 0.15}),
        sp.ceiling(sp.log(1 - R) / sp.log(1 - p)),
    ),
    "discrete uniform": (D(pmf="1/k", support=(1, "k"), params={"k": 7}), sp.ceiling(k * R)),
}


def replay(dist, method, uniforms):
    return av.sampler(av.derive(dist, method)).replay(uniforms)


@pytest.mark.parametrize("name", INVERSES)
def test_the_inverse_is_the_textbook_formula_for_any_parameters(name):
    dist, expected = INVERSES[name]
    derivation = av.derive(dist, "inversion")
    assert derivation.inverse.free_symbols == expected.free_symbols
    uniforms = [0.03, 0.31, 0.52, 0.77, 0.99]
    for factor in (1, 2):
        values = {sp.Symbol(key): value * factor for key, value in dist.params.items()}
        got, want = ([float(e.subs(values | {R: u})) for u in uniforms] for e in (derivation.inverse, expected))
        assert_allclose(got, want, rtol=1e-12)
        sampler = av.sampler(derivation, {symbol.name: value for symbol, value in values.items()})
        assert_allclose(sampler.replay(uniforms), want, rtol=1e-10)


def test_the_write_up_follows_four_steps_and_notes_that_r_may_replace_its_complement():
    text = prose(av.derive(exponential()))
    places = [text.index(step) for step in ("Find the CDF", "Set F(X) = R", "Solve for X", "Generate")]
    assert places == sorted(places)
    assert "−ln(R)/λ" in text


def test_five_exponential_draws_by_hand():
    draws = replay(exponential(), "inversion", [0.1306, 0.0422, 0.6597, 0.7965, 0.7696])
    assert [float(f"{x:.4g}") for x in draws[[0, 2, 3, 4]]] == [0.1400, 1.078, 1.592, 1.468]
    assert round(draws[1], 4) == 0.0431


def test_the_interpolated_empirical_distribution():
    derivation = av.derive(av.empirical([2.76, 1.83, 0.80, 1.45, 1.24], lower=0))
    slopes = [float(derivation.inverse.diff(R).subs(R, u)) for u in (0.1, 0.3, 0.5, 0.7, 0.9)]
    assert_allclose(slopes, [4.00, 2.20, 1.05, 1.90, 4.65])
    assert_allclose(av.sampler(derivation).replay([0.71]), [1.659])
    assert "5 1.83 2.76 0.2 1.0 4.65" in prose(derivation)  # the last interval: its ends, share, level and slope


def test_a_table_gives_each_tie_to_the_lower_value():
    assert replay(av.table([0, 1, 2], [0.5, 0.3, 0.2]), "auto", [0.5, 0.73, 0.8, 0.81]).tolist() == [0, 1, 1, 2]
    assert replay(av.table([64, 128, 512], [0.7, 0.1, 0.2]), "auto", [0.7, 0.8, 0.8001]).tolist() == [64, 128, 512]


@pytest.mark.parametrize(("method", "words"), [("inversion", "guide table"), ("alias", "alias")])
def test_a_table_by_guide_table_and_by_alias(method, words):
    weights = [0.15, 0.24, 0.22, 0.20, 0.19]
    derivation = av.derive(av.table(range(5), weights), method)
    evenly = av.sampler(derivation).replay((np.arange(1000) + 0.5) / 1000)
    assert_allclose(np.bincount(evenly) / 1000, weights)
    assert words in prose(derivation)


def test_poisson_multiplies_uniforms_until_the_product_is_small():
    # exp(-0.2) = 0.8187; the third draw's products are 0.8353, 0.8313 and 0.6654.
    assert replay(poisson(0.2), "characterization", [0.4357, 0.4146, 0.8353, 0.9952, 0.8004]).tolist() == [0, 0, 2]
    assert_follows(av.sampler(poisson(4), method="characterization"), stats.poisson(4))


def test_chengs_gamma():
    shape, theta = 2.3, 0.4545
    dist = D(pdf="x^(beta - 1)*exp(-beta*theta*x)", support=HALF_LINE, params={"beta": shape, "theta": theta})
    pairs, expected = np.random.default_rng(0).random((40, 2)), []
    for first, second in pairs:
        a, b, v = 1 / math.sqrt(2 * shape - 1), shape - math.log(4), first / (1 - first)
        if shape * v**a <= b + (shape * a + 1) * math.log(v) - math.log(first**2 * second):
            expected.append(shape * v**a / (shape * theta))
    assert 0 < len(expected) < 40
    sampler = av.sampler(dist, method="cheng")
    assert_allclose(sampler.replay(pairs.ravel()), expected)
    assert_follows(sampler, stats.gamma(shape, scale=1 / (shape * theta)))
    assert sampler.replay(np.random.default_rng(1).random(40_000)).size / 20_000 == pytest.approx(
        sampler.acceptance, abs=0.01
    )


def test_laplace_is_a_fair_choice_between_mirrored_exponentials():
    derivation = av.derive(D(pdf="exp(-|x|/a)/(2a)", params={"a": 1.5}), "composition")
    assert_allclose(av.sampler(derivation).replay([0.5, 0.2, 0.501, 0.8]), [1.5 * math.log(0.2), -1.5 * math.log(0.2)])
    assert "Inversion is cheaper" in prose(derivation)


@pytest.mark.parametrize(
    "dist",
    [
        av.mixture([exponential("1/1.5"), exponential("1/1.1")], [0.7, 0.3]),
        D(cdf="0.7*(1 - exp(-x/1.5)) + 0.3*(1 - exp(-x/1.1))", support=HALF_LINE),
    ],
)
def test_u_picks_the_exponential_and_v_is_inverted(dist):
    draws = replay(dist, "composition", [0.592, 0.641, 0.818, 0.984, 0.375, 0.495, 0.812, 0.815])
    assert draws.round(3).tolist() == [1.537, 4.549, 1.025, 1.856]


def test_a_gamma_by_rejection_beside_a_lognormal_by_inversion():
    lognormal = D(pdf="exp(-ln(x)^2/2)/x", support=HALF_LINE)
    derivation = av.derive(av.mixture([gamma(2.5), lognormal], [0.4, 0.6], methods=["rejection", "inversion"]))
    assert_follows(av.sampler(derivation), lambda x: 0.4 * stats.gamma.cdf(x, 2.5) + 0.6 * stats.lognorm.cdf(x, 1))
    assert_travels(av.sampler(derivation))
    assert "Part 1, by rejection" in prose(derivation) and "Part 2, by inversion" in prose(derivation)


def test_truncated_and_shifted():
    u, whole = np.array([0.1, 0.5, 0.93]), stats.weibull_min(1.5, scale=2)
    derivation = av.derive(av.truncate(WEIBULL, 1, 3))
    assert_allclose(av.sampler(derivation).replay(u), whole.ppf(whole.cdf(1) + u * (whole.cdf(3) - whole.cdf(1))))
    assert "G⁻¹(G(1) + (G(3) − G(1))R)" in prose(derivation)
    shifted = av.derive(av.transform("delta + y", y=WEIBULL, params={"delta": 4}))
    assert shifted.inverse == sp.Symbol("delta") + av.derive(WEIBULL).inverse
    assert_allclose(av.sampler(shifted).replay(u), 4 + whole.ppf(u))


def test_erlang_is_the_logarithm_of_a_product_even_where_that_underflows():
    dist = D(pdf="x^(k - 1)*exp(-k*theta*x)", support=HALF_LINE, params={"k": 2, "theta": 5})
    assert_allclose(replay(dist, "convolution", [0.937, 0.217]), [-math.log(0.937 * 0.217) / 10])
    large = av.sampler(dist, {"k": 1000}, method="convolution")
    assert_allclose(large.replay([0.25] * 1000), [math.log(4) / 5])
    assert_follows(large, stats.gamma(1000, scale=1 / 5000), n=3000)


def test_binomial_from_bernoullis_and_pascal_from_geometrics():
    binomial = D(pmf="binomial(n, x)*p^x*(1 - p)^(n - x)", support=(0, "n"), params={"n": 4, "p": 0.3})
    assert replay(binomial, "convolution", [0.1, 0.9, 0.3, 0.31]).tolist() == [2]
    pascal = D(pmf="binomial(x - 1, r - 1)*(1 - p)^x", support=("r", "oo"), params={"r": 2, "p": 0.5})
    assert replay(pascal, "convolution", [0.4, 0.8]).tolist() == [1 + 3]


def box_muller(first, second):
    radius = math.sqrt(-2 * math.log(first))
    return np.array([radius * math.cos(2 * math.pi * second), radius * math.sin(2 * math.pi * second)])


def chi_square(freedom):
    return D(pdf="x^(nu/2 - 1)*exp(-x/2)", support=HALF_LINE, params={"nu": freedom})


def test_chi_square_from_squared_normals_or_from_exponentials():
    squares = np.concatenate([box_muller(0.2, 0.3), box_muller(0.6, 0.9)]) ** 2
    assert_allclose(replay(chi_square(3), "convolution", [0.2, 0.3, 0.6, 0.9]), [squares[:3].sum()])
    assert_allclose(replay(chi_square(4), "convolution", [0.2, 0.3, 0.6, 0.9]), [squares.sum()])
    assert_allclose(replay(chi_square(4), "characterization", [0.2, 0.3]), [-2 * math.log(0.2 * 0.3)])


def test_a_gamma_shape_splits_into_a_whole_and_a_fractional_part():
    expected = -math.log(0.2 * 0.3) + special.gammaincinv(0.4, 0.6)
    assert_allclose(replay(gamma(2.4), "convolution", [0.2, 0.3, 0.6]), [expected])


def test_box_muller_gives_the_normal_the_lognormal_and_the_cauchy():
    z, pair = box_muller(0.1758, 0.1489), [0.1758, 0.1489]
    assert z.round(2).tolist() == [1.11, 1.50]
    assert_allclose(replay(normal(10, 2), "characterization", pair), 10 + 2 * z)
    lognormal = D(pdf="exp(-(ln(x) - mu)^2/(2*sigma^2))/x", support=HALF_LINE, params={"mu": 1, "sigma": 0.5})
    assert_allclose(replay(lognormal, "characterization", pair), np.exp(1 + 0.5 * z))
    assert_allclose(replay(D(pdf="1/(1 + x^2)"), "characterization", pair), [z[0] / z[1]])


def test_beta_from_two_gammas_on_any_interval():
    first, second = special.gammaincinv(1.5, 0.2), special.gammaincinv(2.5, 0.7)
    expected = [2 + 3 * first / (first + second)]
    dist = D(pdf="(x - 2)^0.5*(5 - x)^1.5", support=(2, 5))
    assert_allclose(replay(dist, "characterization", [0.2, 0.7]), expected)
    built = av.transform("a + b*y/(y + z)", y=gamma(1.5), z=gamma(2.5), params={"a": 2, "b": 3})
    assert_allclose(replay(built, "auto", [0.2, 0.7]), expected)


@pytest.mark.parametrize("dist", [D(pdf="20x(1 - x)^3", support=(0, 1)), av.order_statistic(UNIFORM, 2, 5)])
def test_beta_2_4_is_the_second_smallest_of_five_uniforms_not_seven(dist):
    assert_allclose(replay(dist, "characterization", [0.9, 0.3, 0.5, 0.1, 0.7, 0.2, 0.05]), [0.3])


@pytest.mark.parametrize("method", ["inversion", "rejection", "composition", "convolution"])
@pytest.mark.parametrize(("formula", "width"), [("min(x, 2 - x)", 2), ("min(x, 8 - x)/16", 8)])
def test_one_law_four_ways(formula, width, method):
    derivation = av.derive(D(pdf=formula, support=(0, width)), method)
    assert derivation.method == method
    assert_follows(av.sampler(derivation), stats.triang(0.5, scale=width))
    if method == "convolution":
        assert_allclose(av.sampler(derivation).replay([0.2, 0.7]), [0.9 * width / 2])


def test_schmeisers_quantile_states_its_error():
    derivation, u = av.derive(normal(), "schmeiser"), np.array([0.01, 0.3, 0.9])
    assert_allclose(av.sampler(derivation).replay(u), (u**0.135 - (1 - u) ** 0.135) / 0.1975)
    assert "approximation" in prose(derivation) and "off by up to 0.013" in prose(derivation)


def test_the_approximate_normal_cdf_has_a_cube_in_its_third_term():
    z = np.array([0.1, 0.7, 1.5, 3, 5])
    t = 1 / (1 + 0.2316419 * z)
    series = 0.31938 * t - 0.35656 * t**2 + 1.78148 * t**3 - 1.82125 * t**4 + 1.33027 * t**5
    tail, derivation = stats.norm.pdf(z) * series, av.derive(normal(), "hastings")
    assert_allclose(av.sampler(derivation).replay([*tail, *(1 - tail)]), [*-z, *z], rtol=1e-9)
    assert "approximation" in prose(derivation) and "off by up to 2.3" in prose(derivation)


def test_the_normal_as_a_centred_sum_of_uniforms():
    derivation, u = av.derive(normal(10, 2), "central_limit"), np.linspace(0.3, 0.9, 12)
    assert_allclose(av.sampler(derivation).replay(u), [10 + 2 * (u.sum() - 6)])
    z = np.linspace(-3, 3, 121)
    error = np.abs(stats.irwinhall(12).cdf(z + 6) - stats.norm.cdf(z)).max()
    assert "approximation" in prose(derivation) and f"off by up to {error:.2g}" in prose(derivation)


def test_a_small_generator_feeds_replay():
    assert list(islice(av.lcg(3, 0, 7, 1), 8)) == [x / 7 for x in (3, 2, 6, 4, 5, 1, 3, 2)]
    draws = replay(exponential(), "auto", av.lcg(3, 0, 7, 1, count=6))
    assert_allclose(draws, -np.log(1 - np.array([3, 2, 6, 4, 5, 1]) / 7))


@pytest.mark.parametrize("numbers", [(3, 0, 7, 0), (3, 0, 7, 9), (3, 0, 1, 0), (2.5, 0, 7, 1), (3, -1, 7, 1)])
def test_a_generator_that_cannot_work_is_refused(numbers):
    with pytest.raises(av.AutovariateError, match="generator"):
        av.lcg(*numbers)
