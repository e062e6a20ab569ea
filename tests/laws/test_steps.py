"""A CDF in floor(x), however it is spelt and wherever it starts."""

import numpy as np
import pytest

import autovariate as av

K = np.arange(60)
GEOMETRIC, DIE = 0.3 * 0.7**K, np.full(6, 1 / 6)
# form, formula, support, the first places with mass, their masses
STEPS = [
    ("cdf", "1 - 0.7^(floor(x) + 1)", (0, "oo"), K, GEOMETRIC),
    ("cdf", "1 - 0.7^floor(x + 1)", (-1, "oo"), K, GEOMETRIC),
    ("cdf", "1 - 0.7^(floor(x) + 1)", (-0.5, "oo"), K, GEOMETRIC),
    ("cdf", "1 - 0.7^(floor(x) + 1)", (0.5, "oo"), np.maximum(K, 0.5), GEOMETRIC),
    ("cdf", "1 - 0.7^(floor(x) - 99)", (100, "oo"), K + 100, GEOMETRIC),
    ("sf", "0.7^floor(x + 6)", (-5, "oo"), K - 5, GEOMETRIC),
    ("cdf", "1 - 0.7^ceiling(x)", (0, "oo"), K, GEOMETRIC),
    ("cdf", "1 - 0.7^(floor(x/2) + 1)", (0, "oo"), 2 * K, GEOMETRIC),
    ("cdf", "1 - 0.7^floor(10x)", (0, "oo"), (K + 1) / 10, GEOMETRIC),
    ("cdf", "1 - 0.7^floor(x + 1/2)", (0, "oo"), K + 0.5, GEOMETRIC),
    ("cdf", "1 - 0.7^floor(x/pi)", (0, "oo"), (K + 1) * np.pi, GEOMETRIC),
    ("cdf", "Piecewise((0, x < 0), (1 - 0.7^(floor(x) + 1), True))", None, K, GEOMETRIC),
    ("cdf", "(1 - 0.7^(floor(x) + 1)) * (x >= 0)", None, K, GEOMETRIC),
    ("cdf", "max(0, 1 - 0.7^(floor(x) + 1))", None, K, GEOMETRIC),
    ("sf", "exp(-(floor(x) + 1)^2/100)", (0, "oo"), K[:40], -np.diff(np.exp(-(K[:41] ** 2) / 100))),
    ("sf", "1/(floor(x/2) + 2)", (0, "oo"), 2 * K, 1 / (K + 1) / (K + 2)),
    ("cdf", "floor(x)/6", (1, 6), K[1:7], DIE),
    ("cdf", "floor(x)/6", (0.5, 6.5), K[1:7], DIE),
    ("cdf", "ceiling(x)/6", (0, 6), K[:6], DIE),
    ("cdf", "floor(2x)/6", (0, 3), K[1:7] / 2, DIE),
    ("cdf", "min(1, max(0, floor(x)/6))", None, K[1:7], DIE),
    ("sf", "Piecewise((1, x < 1), (1 - floor(x)/6, x <= 6), (0, True))", None, K[1:7], DIE),
]


@pytest.mark.parametrize(("form", "formula", "support", "places", "masses"), STEPS, ids=lambda v: str(v)[:30])
def test_each_step_is_an_atom(form, formula, support, places, masses):
    sampler = av.sampler(av.Distribution(**{form: formula}, support=support))
    levels = np.cumsum(masses)
    assert sampler.ppf(levels - masses / 2) == pytest.approx(places, rel=1e-15)
    assert sampler.cdf(places + 1e-9) == pytest.approx(levels, rel=1e-10)
    assert sampler.cdf(places - 1e-9) == pytest.approx(levels - masses, rel=1e-10, abs=1e-16)
    draws = sampler.sample(200, rng=1)
    assert (draws.dtype == np.int64) == (places == np.round(places)).all()
    assert np.array_equal(draws, sampler.ppf(np.random.default_rng(1).random(200)))


def test_the_far_tail_keeps_its_digits():
    sampler = av.sampler(av.Distribution(cdf="where(x < 0, 0, 1 - 0.7^(floor(2x) + 1))"))
    assert sampler.sf(500.25) == pytest.approx(0.7**1001, rel=1e-10, abs=0)


def test_a_support_that_starts_where_the_formula_is_negative_is_refused():
    with pytest.raises(av.AutovariateError, match="negative at x = -3"):
        av.sampler(av.Distribution(cdf="1 - 0.7^(floor(x) + 1)", support=(-3, "oo")))
