"""Rejection: the textbook results, given proposals, the envelope search, and densities that no table can certify."""

import json
import pickle
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import autovariate as av
from autovariate.api.products import answer_of
from autovariate.methods.rejection.algorithm import Rejection
from autovariate.methods.rejection.working import U
from autovariate.symbolic.steps import walk
from autovariate.symbolic.symbols import X

LINE, HALF_LINE, UNIT = ("-oo", "oo"), (0, "oo"), (0, 1)
DRAWS = 100_000


def pdf(formula, support=LINE, **params):
    return av.Distribution(pdf=formula, support=support, params=params)


def by_rejection(dist, proposal=None, timeout=0):
    return av.derive(dist, method="rejection", proposal=proposal or "efficient", timeout=timeout)


def steps_by_rule(derivation):
    return {step.rule: step for step in walk(derivation.steps)}


def assert_follows(derivation, cdf):
    assert stats.kstest(av.sampler(derivation).sample(DRAWS, rng=1), cdf).pvalue > 1e-4


def assert_counts_follow(derivation, edges, cdf):
    """Bins that hold their upper edge, for laws with atoms."""
    counts = np.bincount(np.searchsorted(edges, av.sampler(derivation).sample(DRAWS, rng=1)), minlength=len(edges) + 1)
    assert stats.chisquare(counts, DRAWS * np.diff(cdf, prepend=0, append=1)).pvalue > 1e-4


EXPONENTIAL, UNIFORM = pdf("exp(-x)", HALF_LINE), pdf("1", UNIT)
NORMAL, CAUCHY = pdf("exp(-x^2/2)"), pdf("1/(1 + x^2)")
HALF_NORMAL = pdf("sqrt(2/pi)*exp(-x^2/2)", HALF_LINE)
SINC = pdf("sin(x)^2/x^2")


def test_half_normal_under_an_exponential():
    derivation = by_rejection(HALF_NORMAL, EXPONENTIAL, timeout=60)
    steps = steps_by_rule(derivation)
    assert sp.simplify(steps["Maximise"].equation.rhs - sp.sqrt(2 * sp.E / sp.pi)) == 0
    assert sp.Eq(HALF_NORMAL.var, 1) in steps["Maximise"].says
    assert steps["Accept or reject"].equation == (sp.Le(U, sp.exp(-((X - 1) ** 2) / 2), evaluate=False))
    assert av.sampler(derivation).acceptance == pytest.approx(np.sqrt(np.pi / 2 / np.e), rel=1e-8)
    text = av.writeup(derivation, format="text")
    assert all(figure in text for figure in ("1.3155", "0.7602", "2.63"))
    assert_follows(derivation, stats.halfnorm.cdf)


def test_replay_takes_a_proposal_and_then_a_test_from_each_pair():
    # X = ln 2, ln 20, ln 5, for which U may reach 0.954, 0.136 and 0.831. The last number starts no whole trial.
    draws = av.sampler(by_rejection(HALF_NORMAL, EXPONENTIAL)).replay([0.5, 0.95, 0.95, 0.14, 0.8, 0.83, 0.5])
    assert draws == pytest.approx(np.log([2, 5]), rel=1e-9)


def test_a_polynomial_in_a_box():
    derivation = by_rejection(pdf("20x(1 - x)^3", UNIT), UNIFORM, timeout=60)
    maximum = steps_by_rule(derivation)["Maximise"]
    assert maximum.equation.rhs == sp.Rational(135, 64)
    assert sp.Eq(UNIFORM.var, sp.Rational(1, 4)) in maximum.says
    assert_follows(derivation, stats.beta(2, 4).cdf)


def test_a_uniform_within_a_uniform_needs_no_second_number():
    derivation = by_rejection(pdf("1", ("1/4", 1)), UNIFORM)
    assert av.sampler(derivation).acceptance == pytest.approx(0.75)
    assert av.sampler(derivation).replay([0.1, 0.6, 0.24, 0.3]) == pytest.approx([0.6, 0.3])
    assert_follows(derivation, stats.uniform(0.25, 0.75).cdf)


@pytest.mark.parametrize(("formula", "end"), [("min(x, 2 - x)", 2), ("min(x, 8 - x)/16", 8)])
def test_the_triangle_by_rejection(formula, end):
    boxed = by_rejection(pdf(formula, (0, end)), pdf("1", (0, end)), timeout=60)
    assert steps_by_rule(boxed)["Maximise"].equation.rhs == 2
    for derivation in (boxed, by_rejection(pdf(formula, (0, end)))):
        assert_follows(derivation, stats.triang(0.5, scale=end).cdf)


@pytest.mark.parametrize(
    ("target", "proposal", "c"),
    [
        (NORMAL, CAUCHY, np.sqrt(2 * np.pi / np.e)),
        (
            pdf("x^(a - 1)*exp(-x)", HALF_LINE, a=2.5),
            pdf("exp(-a*x)", HALF_LINE, a=0.4),
            2.5**2.5 * np.exp(-1.5) / special.gamma(2.5),
        ),
        (pdf("(1 - exp(-x))*exp(-x)", HALF_LINE), EXPONENTIAL, 2),  # reached only at infinity
        (pdf("exp(-x) + exp(-3x)", HALF_LINE), EXPONENTIAL, 1.5),  # the tails match exactly
        (pdf("Piecewise((exp(2x), x < 0), (exp(-x), True))"), pdf("exp(-|x|)"), 4 / 3),
        (pdf("1 + 9exp(-1e20*(x - 0.377)^2)", UNIT), UNIFORM, 10),  # no grid would see it
        (pdf("exp(-x)/sqrt(x)", UNIT), pdf("1/sqrt(x)", UNIT), 2 / np.sqrt(np.pi) / special.erf(1)),
    ],
)
def test_c_is_the_proved_maximum(target, proposal, c):
    derivation = by_rejection(target, proposal)
    assert 1 / av.sampler(derivation).acceptance == pytest.approx(c, rel=1e-7)
    assert "Prove domination" in steps_by_rule(derivation)


@pytest.mark.parametrize(
    ("target", "proposal", "message"),
    [
        (EXPONENTIAL, NORMAL, "without bound as x tends to infinity"),
        (pdf("log(2 + x^2)/(1 + x^2)"), CAUCHY, "without bound as x tends to (minus )?infinity"),
        (pdf("x^-0.001", UNIT), UNIFORM, "without bound as x tends to 0"),
        (pdf("-log(1 - x)", UNIT), UNIFORM, "without bound as x tends to 1"),
        (UNIFORM, pdf("(x - 0.3)^2", UNIT), "0.3"),
        (UNIFORM, pdf("Piecewise((1, x < 0.3), (0, x < 0.4), (1, True))", UNIT), "infinite at x = 0.3"),
        (NORMAL, EXPONENTIAL, "mass outside that, as at x = -0"),
        (pdf("exp(-(x - 30)^2/2)"), pdf("exp(-|x|)"), "usable c"),
        (av.Distribution(pmf="1/2^x"), av.Distribution(pmf="1/x!"), "without bound"),
        (av.Distribution(pmf="1/2^x"), EXPONENTIAL, "cannot be continuous"),
        (av.Distribution(cdf="1 - exp(-x)/2", support=HALF_LINE), EXPONENTIAL, "atom at 0"),
        (pdf("(1 - x)^-0.9", UNIT), pdf("(1 - x)^-0.95", UNIT), "cannot tell values apart"),
        (pdf("x^-1.01", (1, "oo")), pdf("x^-1.005", (1, "oo")), "cannot tell values apart"),
    ],
)
def test_a_proposal_that_cannot_serve_is_refused_saying_where(target, proposal, message):
    with pytest.raises(av.AutovariateError, match=message):
        by_rejection(target, proposal)


def test_a_pmf_under_a_discrete_proposal():
    derivation = by_rejection(av.Distribution(pmf="3^x/x!"), av.Distribution(pmf="(3/4)^x"))
    k = np.arange(60)
    assert 1 / av.sampler(derivation).acceptance == pytest.approx(max(stats.poisson.pmf(k, 3) / (0.25 * 0.75**k)))
    assert av.sampler(derivation).sample(3, rng=1).dtype == np.int64
    assert_counts_follow(derivation, k[:9], stats.poisson.cdf(k[:9], 3))


def test_a_table_under_a_discrete_uniform():
    weights = np.array([11, 12, 9, 8, 12, 10, 9, 9, 10, 10])
    derivation = by_rejection(av.table(range(1, 11), weights), av.Distribution(pmf="1", support=(1, 10)))
    assert av.sampler(derivation).acceptance == pytest.approx(1 / 1.2)
    assert_counts_follow(derivation, np.arange(1, 10), np.cumsum(weights)[:-1] / 100)


FAMILIES = [
    c for c in json.loads((Path(__file__).parents[1] / "cases" / "families.json").read_text()) if c["form"] == "pdf"
]


@pytest.mark.parametrize("case", FAMILIES, ids=lambda case: case["name"])
def test_the_search_proves_an_efficient_envelope_for_each_family(case):
    dist = pdf(case["formula"], case["support"], **case["params"])
    derivation = by_rejection(dist)
    assert av.sampler(derivation).acceptance >= 0.7
    assert "Prove domination" in steps_by_rule(derivation)
    u, x, _ = np.array([row for row in case["ppf"] if 1e-4 < row[0] < 1 - 1e-4]).T
    assert_counts_follow(derivation, x, u)
    assert_follows(derivation, av.sampler(av.derive(dist, method="numeric")).cdf)


@pytest.mark.parametrize(
    ("dist", "shape"),
    [
        (pdf("2 + x/4", UNIT), "box|power"),
        (HALF_NORMAL, "exponential"),
        (NORMAL, "Laplace"),
        (pdf("(3 + x^2)^-2"), "Cauchy"),
        (pdf("exp(-x)/sqrt(x)", UNIT), "power"),
        (pdf("x(1 - x)", UNIT), "normal"),
    ],
)
def test_a_simple_envelope_is_preferred(dist, shape):
    assert steps_by_rule(by_rejection(dist))["Propose"].says[0].split()[2] in shape.split("|")


@pytest.mark.parametrize(
    ("dist", "cdf"),
    [
        (
            pdf("exp(-1e8*(x + 50)^2/2) + exp(-(x - 7)^2/2)/1e4"),
            lambda x: (special.ndtr(1e4 * (x + 50)) + special.ndtr(x - 7)) / 2,
        ),
        (pdf("1/sqrt(x(1 - x))", UNIT), stats.arcsine.cdf),
        (pdf("exp(-(x - 1e9)^2/2)"), stats.norm(1e9).cdf),
        (pdf("x^1000000*exp(-x)", HALF_LINE), stats.gamma(1000001).cdf),
        (av.Distribution(logpdf="1e15*cos(x)", support=("-pi", "pi")), stats.norm(0, 1e15**-0.5).cdf),
        (av.Distribution(hazard="2x"), stats.weibull_min(2).cdf),
        (av.mixture([NORMAL, pdf("exp(-(x - 9)^2/2)")], [1, 1]), lambda x: (special.ndtr(x) + special.ndtr(x - 9)) / 2),
    ],
)
def test_modes_poles_and_far_places_are_covered(dist, cdf):
    derivation = by_rejection(dist)
    assert av.sampler(derivation).acceptance >= 0.7
    assert_follows(derivation, cdf)


def test_mass_within_rounding_of_a_pole_is_kept():
    t = np.array([0.5, 1e-3, 1e-9, 2.0**-45, 2.0**-53])
    assert_counts_follow(by_rejection(pdf("(1 - x)^-0.98", UNIT)), 1 - t, 1 - t**0.02)


def test_mass_past_the_largest_double_is_infinite():
    x = np.array([10, 1e100, 1e300, np.finfo(float).max])
    assert_counts_follow(by_rejection(pdf("x^-1.002", (1, "oo"))), x, 1 - x**-0.002)


def test_atoms_and_survivors_are_kept():
    x = np.array([0, 0.5, 2])
    assert_counts_follow(by_rejection(av.Distribution(cdf="1 - exp(-x)/2", support=HALF_LINE)), x, 1 - np.exp(-x) / 2)
    x = np.array([0.5, 2, 1e300])
    assert_counts_follow(by_rejection(av.Distribution(hazard="exp(-x)")), x, -np.expm1(np.expm1(-x)))


def test_a_pmf_with_a_power_tail():
    k = np.array([1, 2, 5, 100, 5000])
    assert_counts_follow(by_rejection(av.Distribution(pmf="x^-1.8", support=(1, "oo"))), k, stats.zipf.cdf(k, 1.8))


def sinc_cdf(x):
    return 0.5 + (special.sici(2 * x)[0] - np.sin(x) ** 2 / x) / np.pi


def test_an_endless_wave_falls_to_rejection_with_its_whole_tail():
    derivation = av.derive(SINC, timeout=0)
    assert derivation.method == "rejection"
    assert_follows(derivation, sinc_cdf)
    x = np.array([-1e4, -1e3, -100, -np.pi, 1, 100, 1e3, 1e4])
    assert_counts_follow(derivation, x, sinc_cdf(x))
    assert av.sampler(derivation).replay([1 - 1e-12, 0.0])[0] > 1e10


@pytest.mark.parametrize(
    ("dist", "x", "density"),
    [
        (SINC, 0.0, 1 / np.pi),
        (pdf("sin(x)^2/x^(3/2)", HALF_LINE), 1.0, np.sin(1) ** 2 / np.sqrt(np.pi)),
        (pdf("besselj(1, x)^2/x", HALF_LINE), 2.0, special.j1(2) ** 2),
    ],
)
def test_an_endless_wave_has_its_density_but_no_cdf(dist, x, density):
    sampler = av.sampler(by_rejection(dist))
    assert sampler.pdf(x) == pytest.approx(density, rel=1e-10)
    for method in (sampler.cdf, sampler.sf, sampler.ppf, sampler.isf):
        with pytest.raises(av.AutovariateError, match="no CDF or quantiles"):
            method(0.3)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("sin(x)/(1 + x^2)", "negative"),
        ("sin(x)^2/x^2 - 1e-12/(1 + x^2)", "negative"),
        ("sqrt(sin(x))/(1 + x^2)", "not a real number|complex"),
        ("sin(x)^2/x", "diverges"),
        ("sin(x)^2/x^2 + 1e-20/(1 + x)", "diverges"),
        ("sin(x)^2/x^3", "diverges"),
    ],
)
def test_an_endless_wave_that_is_no_density_is_refused(formula, message):
    with pytest.raises(av.AutovariateError, match=message):
        by_rejection(pdf(formula, HALF_LINE))


def test_what_intervals_cannot_bound_is_said_to_be_checked_and_is_checked_in_drawing():
    derivation = by_rejection(pdf("expint(2, x)", (0, 3)), pdf("1", (0, 3)))
    assert "only checked numerically" in " ".join(av.writeup(derivation, format="text").split())
    assert_follows(derivation, lambda x: (0.5 - special.expn(3, x)) / (0.5 - special.expn(3, 3)))
    sound = answer_of(derivation).algorithm
    broken = Rejection(replace(sound.cover, bound=sound.cover.bound - 0.1), sound.law, sound.acceptance, ())
    with pytest.raises(av.AutovariateError, match="times the envelope"):
        broken.draw(1000, np.random.default_rng(1))


KINDS = {
    "given": (HALF_NORMAL, EXPONENTIAL),
    "simple": (pdf("x^3/(exp(x) - 1)", HALF_LINE), None),
    "normal": (pdf("x(1 - x)", UNIT), None),
    "untested": (pdf("1", ("1/4", 1)), UNIFORM),
    "staircase": (pdf("1/sqrt(x(1 - x))", UNIT), None),
    "wave": (SINC, None),
    "cancelling": (pdf("(1 - x/sqrt(12 + x^2))^4.5*(1 + x/sqrt(12 + x^2))^8.5"), None),
    "pmf": (av.Distribution(pmf="40^x/x!"), None),
    "given pmf": (av.Distribution(pmf="3^x/x!"), av.Distribution(pmf="(3/4)^x")),
    "table": (av.table([1, 4, 9], [3, 1, 2]), None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_path_gives_the_same_draws(kind, monkeypatch):
    sampler = av.sampler(by_rejection(*KINDS[kind]))
    draws = sampler.sample(300_000, rng=3)
    assert np.array_equal(pickle.loads(pickle.dumps(sampler)).sample(50, rng=3), draws[:50])
    replayed = sampler.replay(np.random.default_rng(3).random(60))
    assert replayed.size > 5 and replayed == pytest.approx(draws[: replayed.size], rel=1e-9)
    exported = {}
    exec(av.export(sampler), exported)
    np.testing.assert_allclose(exported["sample"](300_000, 3), draws, rtol=1e-8, atol=1e-10)
    monkeypatch.setenv("AUTOVARIATE_NO_NUMBA", "1")
    np.testing.assert_allclose(sampler.sample(300_000, rng=3), draws, rtol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_the_envelope_covers_the_density_and_accepts_the_stated_share(kind):
    algorithm = answer_of(by_rejection(*KINDS[kind])).algorithm
    x, height, accepted = algorithm.scatter(20_000, np.random.default_rng(1))
    assert (algorithm.envelope(x) >= algorithm.density(x) * (1 - 1e-9)).all()
    assert np.array_equal(accepted, height <= algorithm.density(x))
    assert accepted.mean() == pytest.approx(algorithm.acceptance, abs=0.015)


@pytest.mark.parametrize("kind", ["given", "simple"])
def test_a_seed_gives_the_same_draws_with_or_without_the_symbolic_search(kind):
    quick, full = (av.sampler(by_rejection(*KINDS[kind], timeout)).sample(1000, rng=1) for timeout in (0, 20))
    assert np.array_equal(quick, full)


def test_new_parameters_get_a_new_envelope():
    derivation = by_rejection(pdf("x^(a - 1)*exp(-x)", HALF_LINE, a=2), pdf("1/(1 + x^2)", HALF_LINE))
    assert stats.kstest(av.sampler(derivation, params={"a": 9}).sample(DRAWS, rng=1), stats.gamma(9).cdf).pvalue > 1e-4


def test_a_large_sample_takes_little_more_memory_than_itself():
    sampler = av.sampler(by_rejection(NORMAL))
    sampler.sample(300_000, rng=1)
    tracemalloc.start()
    size = sampler.sample(3_000_000, rng=1).nbytes
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size + 6e6
