"""The samplers behind the classroom write-ups: they draw as the working says."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats

import autovariate as av
from autovariate.symbolic.steps import walk
from autovariate.symbolic.symbols import R

D, HALF_LINE = av.Distribution, (0, "oo")
BETA = D(pdf="30x^2(1 - x)^2", support=(0, 1))


def prose(derivation, **options):
    return " ".join(av.writeup(derivation, "text", **options).split())


@pytest.mark.parametrize(
    ("dist", "law", "shape", "acceptance"),
    [
        (BETA, stats.beta(3, 3), "uniform", 8 / 15),
        (D(pdf="Piecewise((x, (x > 0) & (x < 1)), (0, True))"), stats.beta(2, 1), "uniform", 1 / 2),
        (D(pdf="x^2*exp(-x)", support=HALF_LINE), stats.gamma(3), "exponential", 2 * np.e**2 / 27),
        (D(pdf="exp(-x^2/2)", support=("-oo", 0)), stats.truncnorm(-np.inf, 0), "exponential", 0.7601735),
        (D(pdf="exp(-x) + exp(-3x)/3", support=HALF_LINE), None, "exponential", 5 / 6),  # the tails match exactly
        (D(pdf="x/(1 + x)^3", support=HALF_LINE), stats.betaprime(2, 1), "Pareto", None),
        (D(pdf="exp(-(x - m)^2/2)", params={"m": 7.3}), stats.norm(7.3), "Laplace", 0.7601735),
        (D(pdf="(3 + x^2)^-2"), stats.t(3), "Cauchy", None),
        (D(pdf="x^40", support=(0, 1)), stats.beta(41, 1), "exponential", None),  # a box would accept 1 in 41
    ],
)
def test_the_simplest_fair_envelope_is_used(dist, law, shape, acceptance):
    derivation = av.derive(dist, "rejection", timeout=0)
    sampler = av.sampler(derivation)
    assert next(step for step in walk(derivation.steps) if step.rule == "Propose").says[0].split()[2] == shape
    assert sampler.acceptance >= 0.2 and sampler.acceptance == pytest.approx(acceptance or sampler.acceptance, rel=1e-6)
    assert stats.kstest(sampler.sample(20_000, rng=1), (law or sampler).cdf).pvalue > 1e-4


def test_the_sampler_uses_the_exact_best_rate_with_or_without_the_symbolic_search():
    sampler = av.sampler(av.derive(D(pdf="exp(-x^2/2)", support=(2, "oo")), "rejection", timeout=0))
    assert sampler.replay([0.5, 0.1]) == pytest.approx([2 + np.log(2) / (1 + np.sqrt(2))], rel=1e-9)


def test_a_proposal_follows_the_parameter_that_it_shares():
    gamma = D(pdf="x^(a - 1)*exp(-x)", support=HALF_LINE, where="a > 1")
    derivation = av.derive(gamma, proposal=D(pdf="exp(-x/a)", support=HALF_LINE))
    assert av.sampler(derivation, params={"a": 4}).acceptance == pytest.approx(special.gamma(4) * np.e**3 / 4**4)


def test_a_total_that_is_1_only_at_the_given_value_is_not_taken_for_general():
    text = prose(
        av.derive(D(pdf="x^(a - 1)*exp(-x)", support=HALF_LINE, params={"a": 2}), proposal=av.load("Exp(1/2)"))
    )
    assert "f(x) ∝" in text and "support is Γ(a)" in text


@pytest.mark.parametrize(
    ("dist", "options", "message"),
    [
        (BETA, {"proposal": D(pdf="x^a*(1 - x)^b", support=(0, 1))}, "one parameter"),
        (D(pdf="1/(1 + x)^2", support=HALF_LINE), {"proposal": D(pdf="exp(-a*x)", support=HALF_LINE)}, "No value of a"),
        # How this one splits depends on the shape's value.
        (D(pdf="x^(a - 1)*exp(-x)", support=HALF_LINE), {"method": "convolution"}, "'a' has no value"),
    ],
)
def test_what_cannot_be_chosen_or_left_general_is_refused(dist, options, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.derive(dist, **options)


def test_the_efficient_envelope_draws_as_the_first_release_did():
    sampler = pickle.loads(pickle.dumps(av.sampler(BETA, proposal="efficient")))
    assert sampler.sample(3, rng=1) == pytest.approx([0.2664004803, 0.3920535442, 0.7079276082], rel=1e-9)


def test_a_worked_table_has_a_rejected_trial_even_where_they_are_rare():
    text = prose(av.derive(D(pdf="20 + x", support=(0, 1)), "rejection"))
    assert "reject" in text.split("Worked example")[1].split("NumPy code")[0]


def test_composition_keeps_an_atom():
    derivation = av.derive(D(cdf="1 - 0.3*exp(-x) - 0.3*exp(-2x)", support=HALF_LINE), "composition", timeout=0)
    draws, edges = av.sampler(derivation).sample(20_000, rng=1), np.array([0, 0.3, 1, 2])
    counts = np.bincount(np.searchsorted(edges, draws))
    shares = np.diff(1 - 0.3 * np.exp(-edges) - 0.3 * np.exp(-2 * edges), prepend=0, append=1)
    assert stats.chisquare(counts, 20_000 * shares).pvalue > 1e-4


@pytest.mark.parametrize(
    ("dist", "at_two_fifths", "top"),
    [
        (D(cdf="floor(x)/6", support=(1, 6)), 3, 6),
        (D(cdf="floor(x)/n", support=(0, "n"), params={"n": 12}), 5, 12),
        (D(sf="1 - floor(2x)/4", support=(0, 2)), 1, 2),
        (D(cdf="(x + floor(x))/4", support=(0, 2)), 1, 2),
    ],
)
def test_a_cdf_that_steps_at_its_upper_end_has_a_closed_form(dist, at_two_fifths, top):
    derivation = av.derive(dist)
    assert float(derivation.inverse.subs(dict(dist.params)).subs(R, sp.Rational(2, 5))) == at_two_fifths
    assert derivation.cdf.subs(dict(dist.params)).subs(dist.var, top) == 1
    assert av.sampler(derivation).ppf(0.4) == at_two_fifths


def test_a_count_with_no_formula_is_inverted_by_its_table():
    poisson = av.derive(av.load("poisson"), "inversion")
    assert av.sampler(poisson).ppf(0.5) == stats.poisson.ppf(0.5, 4) and "Tabulate the CDF" in prose(poisson)


def test_a_constant_rate_takes_one_uniform_an_arrival():
    process = pickle.loads(pickle.dumps(av.arrivals("7", horizon=1)))
    assert process.derivation.method == "gaps"
    assert process.replay([0.5, 0.75, 0.999]) == pytest.approx(np.log([2, 8]) / 7)
