"""Non-stationary Poisson processes, by thinning and by inverting the cumulative rate."""

import pickle

import numpy as np
import pytest
import sympy as sp
from scipy import stats

import autovariate as av
from autovariate.symbolic.steps import walk

METHODS = ["thinning", "inversion"]
PERIODS = [(0, 10, 200), (10, 15, 0), (15, 20, 900)]
# The rate, the horizon, and the cumulative rate worked out by calculus.
RATES = {
    "linear": ("20 + 300t", 10, lambda t: 20 * t + 150 * t**2),
    "many cycles": ("3 + 3sin(t)", 2000.5, lambda t: 3 * t + 3 - 3 * np.cos(t)),
    "shifts": (
        "Piecewise((1, Mod(t, 24) < 8), (10, True))",
        1000,
        lambda t: 168 * (t // 24) + t % 24 + 9 * np.maximum(t % 24 - 8, 0),
    ),
    "table": (PERIODS, 20, lambda t: np.interp(t, [0, 10, 15, 20], [0, 2000, 2000, 6500])),
}


def steps_by_rule(process):
    return {step.rule: step for step in walk(process.derivation.steps)}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", RATES)
def test_gaps_are_exponential_on_the_cumulative_clock(name, method):
    rate, horizon, cumulative = RATES[name]
    times = av.arrivals(rate, horizon, method=method).sample(1)
    assert times[0] >= 0 and times[-1] <= horizon
    assert abs(times.size - cumulative(horizon)) < 4 * np.sqrt(cumulative(horizon))
    assert stats.kstest(np.diff(cumulative(times), prepend=0), "expon").pvalue > 1e-3
    assert stats.kstest(cumulative(times) / cumulative(horizon), "uniform").pvalue > 1e-3


@pytest.mark.parametrize("method", METHODS)
def test_counts_are_poisson(method):
    process, rng = av.arrivals("a*t", 2, params={"a": 1.5}, method=method), np.random.default_rng(2)
    counts = np.bincount([min(process.sample(rng).size, 7) for _ in range(2000)])
    expected = np.diff(stats.poisson(3).cdf(np.arange(7)), prepend=0, append=1)
    assert stats.chisquare(counts, 2000 * expected).pvalue > 1e-3


def test_thinning_steps_at_the_greatest_rate_and_keeps_in_proportion():
    # The greatest rate is 4. The candidates are ln(2)/4, ln(20)/4, ln(40)/4 and ln(4000)/4, which is past the horizon.
    process = av.arrivals("2t", 2, method="thinning")
    times = process.replay([0.5, 0.2, 0.9, 0.3, 0.5, 0.46, 0.99, 0.0, 0.1, 0.0])
    assert times == pytest.approx(np.log([20, 40]) / 4, rel=1e-9)


def test_inversion_solves_the_cumulative_rate():
    u = np.array([0.5, 0.9, 0.3, 0.99])
    times = av.arrivals("2t", 2, method="inversion").replay(u)
    assert times == pytest.approx(np.sqrt(np.cumsum(-np.log(1 - u)))[:3], rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_is_the_replay_of_its_generator_and_survives_pickling(method):
    process = av.arrivals("3000*(1 + t)", 3, method=method)
    times = pickle.loads(pickle.dumps(process)).sample(5)
    assert np.array_equal(times, process.replay(np.random.default_rng(5).random(100_000)))


def test_the_greatest_rate_is_proved_even_at_a_narrow_spike():
    steps = steps_by_rule(av.arrivals("1 + 50exp(-1e14*(t - 3.3)^2)", 10, method="thinning"))
    assert float(steps["Maximise"].equation.rhs) == pytest.approx(51, rel=1e-8)
    assert "Prove the bound" in steps


def test_the_write_up_solves_the_cumulative_rate():
    process = av.arrivals("a + b*t", 10, params={"a": 2, "b": 3}, method="inversion")
    a, b, t = sp.symbols("a b t")
    assert sp.simplify(steps_by_rule(process)["Integrate"].equation.rhs - (a * t + b * t**2 / 2)) == 0
    assert "170 arrivals" in av.writeup(process, format="text")


def test_auto_inverts_where_thinning_is_impossible_or_wasteful():
    assert av.arrivals("5 + sin(t)", 10).derivation.method == "thinning"
    assert av.arrivals("1/sqrt(t)", 10).derivation.method == "inversion"
    assert av.arrivals([(0, 1, 1000), (1, 1000, 1)]).derivation.method == "inversion"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate", [0, [(0, 5, 0)]])
def test_a_rate_of_zero_gives_no_arrivals(rate, method):
    process = av.arrivals(rate, 5, method=method)
    assert process.sample(1).size == process.replay([0.1, 0.1]).size == 0


def test_every_way_of_writing_a_table_is_the_same_process():
    expected = av.arrivals(PERIODS).sample(1)
    for table in ({0: 200, 10: 0, 15: 900}, np.array(PERIODS), PERIODS[::-1], {(a, b): r for a, b, r in PERIODS}):
        assert np.array_equal(av.arrivals(table, 20).sample(1), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("sin(t)", 10), "negative at t = 3.14"),
        (("1 - 2exp(-1e10*(t - 3)^2)", 10), "negative at t = (3|2.9999)"),
        (("sqrt(1 - t)", 2), "not a real number"),
        (("1/t", 1), "diverges"),
        (("1/sqrt(t)", 1, None, "thinning"), "no bound near t = 0"),
        (("2x", 1), "'x' has no value"),
        (("t",), "needs a horizon"),
        (("t", "oo"), "finite time"),
        (("t", 0), "finite time"),
        ((1e12, 10), "Shorten the horizon"),
        (("t", 1, None, "thining"), "Did you mean 'thinning'"),
        (([(0, 1, 2), (2, 3, 1)],), "gap"),
        (([(0, 2, 2), (1, 3, 1)],), "overlap"),
        (([(0, 1, -2)],), "negative"),
        (([(0, 1, float("nan"))],), "finite number"),
        (([(0, 1, 2)], 5), "outside the periods"),
        (([1, 2, 3], 3), "not a row"),
        (([], 3), "no periods"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.arrivals(*arguments)


@pytest.mark.parametrize("uniforms", [[0.5, 1.5], "0.5", 0.5, [[0.1, 0.2]]])
def test_replay_refuses_what_is_not_a_list_of_uniforms(uniforms):
    with pytest.raises(av.AutovariateError, match="uniform"):
        av.arrivals(1, 1).replay(uniforms)
