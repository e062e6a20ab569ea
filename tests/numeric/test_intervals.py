"""Interval bounds hold against mpmath, and are tight enough to be of use."""

import mpmath
import numpy as np
import pytest
import sympy as sp

from autovariate.formula.parsing import parse
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.interval.formula import enclose
from autovariate.symbolic.lowering import lower

# Formula, and the range of x. Between them they use every rule.
FORMULAS = [
    ("x^3/(exp(x) - 1)", 1e-12, 800),
    ("x^77*exp(-x^2/2)", 1e-5, 1e5),
    ("(x^2 - 3x + 1)/(1 + x^4)", -30, 30),
    ("sin(x)^2/x^2 + cos(3x)/7", -1e4, 1e4),
    ("tan(x) - x", -5, 5),
    ("log(1 + x)*log(x)^3/sqrt(x)", 1e-20, 1e20),
    ("sinh(x)/cosh(2x) + tanh(x/3)", -900, 900),
    ("asin(x) + acos(x)^2 + atanh(x)", -0.999, 0.999),
    ("atan(x)*asinh(x) - acosh(1 + x^2)", -1e6, 1e6),
    ("erf(x)*erfc(x - 2) + (1 + erf(x))", -60, 60),
    ("2^x/gamma(x) + loggamma(x)", 1e-3, 300),
    ("besseli(0, x)*besselk(1, abs(x) + 1/9)", -500, 500),
    ("besseli(-1/3, x)*besselk(5/2, x) + besseli(19/2, x)", 1e-8, 500),
    ("besselj(1, x)/x + besselj(0, x)", 1e-9, 1e4),
    ("lowergamma(7/3, x)*uppergamma(1/3, x)*uppergamma(21/5, x)", 1e-9, 300),
    ("Piecewise((x^2, x < 1/10), (exp(-x), x <= 3), (0, True))", -5, 5),
    ("min(x, 2 - x) + max(x^2, 1/2, sin(x))", -4, 4),
    ("floor(x)*sign(x - 1/3) + Mod(x, 7/10)", -9, 9),
    ("x^x*(1 + 1/x)^(-x)", 1e-6, 200),
    ("1 - x/sqrt(12 + x^2)", -1e5, 1e5),
    ("sqrt(x^2 + x + 1) - x - 1/2", -1e12, 1e12),
    ("gamma(x + 1/3)/gamma(x + 4)*gamma(2x + 7)/gamma(2x)", 1e-3, 1e5),
    ("(1 + x/10^15)^(-10^15)", 1e-3, 1e5),
]


def bounds(text, start, point, end):
    return enclose(stabilised(lower(parse(text, {"x"}))), *(np.asarray(a, float) for a in (start, point, end)))


@pytest.mark.parametrize(("text", "low", "high"), FORMULAS)
def test_bounds_contain_the_true_values(text, low, high):
    rng = np.random.default_rng(1)
    size = np.exp(rng.uniform(np.log(low if low > 0 else 1e-4), np.log(high), 60))
    centre = size * (rng.choice([-1, 1], size.size) if low < 0 else 1)
    radius = size * 10 ** rng.uniform(-8, 0.3, size.size)
    start, end = np.maximum(centre - radius, low), np.minimum(centre + radius, high)
    found = bounds(text, start, centre, end)
    exact = sp.lambdify(sp.Symbol("x"), parse(text, {"x"}), "mpmath")
    with mpmath.workdps(60):
        for i in range(size.size):
            for x in (start[i], centre[i], end[i], rng.uniform(start[i], end[i])):
                value = exact(mpmath.mpf(x))
                assert found.low[i] <= mpmath.log(abs(value)) <= found.high[i], (start[i], end[i])
                assert found.sign[i] * value >= 0
    assert np.median(found.point_high - found.point_low) < 1e-8


def test_values_far_beyond_the_doubles_keep_their_logarithms():
    found = bounds("x^5*exp(-x^2/2)", [1e100], [1e100], [1e100])
    assert found.low[0] == pytest.approx(-5e199, rel=1e-12)
    assert found.high[0] == pytest.approx(-5e199, rel=1e-12)


def test_large_terms_that_cancel_leave_a_narrow_bound():
    found = bounds("x^1000000*exp(-x)", [1e6 - 10], [1e6], [1e6 + 10])
    assert found.high[0] - found.low[0] < 1e-3


def test_a_function_without_a_rule_is_unbounded():
    found = bounds("airyai(x)", [1], [1.5], [2])
    assert (found.low[0], found.high[0], found.sign[0]) == (-np.inf, np.inf, 0)
