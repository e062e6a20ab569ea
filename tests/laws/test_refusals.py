"""Input that is no distribution is refused, with the cause and the place."""

import numpy as np
import pytest
import sympy as sp

import autovariate as av

oo = "oo"
REFUSED = [
    ("pdf", "x - 1", (0, 3), "negative at x = 0"),
    ("pdf", "1 - 1.01exp(-(x - 0.7123)^2/1e-14)", (0, 1), "negative at x = 0.712"),
    ("pdf", "x^2 - 2x + 0.999999999", (0, 5), r"negative at x = (0\.9999|1\.0000|1\b)"),
    ("pdf", "exp(-x)*(1 + 1.0001sin(x))", (0, oo), "negative at x = 4.7"),
    ("pdf", "exp(-x)*(900 - x)", (0, oo), "negative"),
    ("pdf", "sqrt(1 - x)", (0, 2), "complex"),
    ("pdf", "ln(x)^2", (-1, 1), "complex"),
    ("pdf", "0", (0, 1), "zero all over"),
    ("pdf", "Piecewise((1, x > 5), (0, True))", (0, 1), "zero all over"),
    ("pdf", "1", (0, oo), "diverges as x goes to inf"),
    ("pdf", "exp(x)", (0, oo), "diverges as x goes to inf"),
    ("pdf", "exp(x^2)", ("-oo", 0), "diverges as x goes to -inf"),
    ("pdf", "exp(exp(x))", (0, oo), "diverges|infinite"),
    ("pdf", "1/x", (0, 1), "diverges at x = 0"),
    ("pdf", "1/(1 + x)", (0, oo), "diverges"),
    ("pdf", "1/(x*ln(x))", (2, oo), "diverges"),
    ("pdf", "1/(x*ln(x)*ln(ln(x)))", (20, oo), "diverges"),
    ("pdf", "exp(-x) + 1e-200/(1 + x)", (0, oo), "diverges"),
    ("pdf", "exp(-x) + 1e-30/|x - 3|", (0, oo), "diverges at x = 3"),
    ("pdf", "1/(x^2 - 2)^2", (0, 3), "diverges at x = 1.414"),
    ("pdf", "tan(x)", (0, "pi/2"), "diverges at x = 1.57"),
    ("pdf", "1/(x^2 - 2x + 1)", (0, 3), "diverges at x = 1"),
    ("pdf", "exp(1/x)", (0, 1), "diverges|infinite"),
    ("cdf", "x + sin(8x)/4", (0, 1), "CDF falls"),
    ("cdf", "Piecewise((x, x < 0.6), (x - 0.3, True))", (0, 1.3), "CDF falls at x = 0.6"),
    ("cdf", "0.9*(1 - exp(-x))", (0, oo), "ends at 0.9"),
    ("cdf", "x", (0, 2), "ends at 2"),
    ("cdf", "x", (-1, 1), "starts at -1"),
    ("cdf", "x", (0, oo), "unbounded"),
    ("cdf", "1 + atan(x)/pi", ("-oo", oo), "starts at 0.5"),
    ("sf", "1 - exp(-x)", (0, oo), "survival function rises"),
    ("hazard", "1 - x", (0, oo), "hazard is negative"),
    ("hazard", "1/x", (0, oo), "diverges at x = 0"),
    ("hazard", "0", (0, oo), "zero all over"),
    ("pmf", "1/x", (1, oo), "diverges"),
    ("pmf", "1/(x*ln(x))", (2, oo), "diverges"),
    ("pmf", "2^x", (0, oo), "diverges"),
    ("pmf", "1/x^2", (0, oo), "undefined at x = 0"),
    ("pmf", "(x - 50000)^2 - 0.5", (0, 10**6), "negative at x = 50000"),
    ("pmf", "0", (0, 5), "zero all over"),
    ("pmf", "1", (0.2, 0.8), "no whole number"),
    ("pdf", "1", (2, 1), "reversed"),
    ("pdf", "1", (1, 1), "empty"),
    ("pdf", "exp(-lam*x)", (0, oo), "'lam' has no value"),
]


@pytest.mark.parametrize(("form", "formula", "support", "message"), REFUSED)
def test_formula_is_refused(form, formula, support, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.sampler(av.Distribution(**{form: formula}, support=support))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pdf": "x", "params": {"a": float("nan")}}, "NaN"),
        ({"pdf": "x", "params": {"a": float("inf")}}, "finite"),
        ({"pdf": "x", "params": {"a": 1j}}, "not complex"),
        ({"pdf": "x", "params": {"x": 1}}, "is the variable"),
        ({"pdf": "p", "params": {"p": 2}, "where": "0 < p < 1"}, "p < 1 does not hold for p = 2"),
        ({"pdf": sp.Symbol("a", positive=True), "params": {"a": -1}}, "a > 0"),
        ({"pdf": "1", "support": (0, "exp(exp(exp(a)))"), "params": {"a": 99}}, "too large"),
        ({"pdf": "1", "where": "a^a^a^a > 1", "params": {"a": 99}}, "too large"),
        ({"pdf": "x", "suport": (0, 1)}, "Did you mean 'support'"),
        ({"pdf": "x", "cdf": "x"}, "exactly one"),
        ({"pdf": "x", "support": (0, 1, 2)}, "pair"),
        ({"pdf": "x", "support": (0, "x")}, "not the variable"),
        ({"pdf": b"x"}, "not bytes"),
    ],
)
def test_arguments_are_refused(arguments, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.Distribution(**arguments)


@pytest.mark.parametrize("u", [-0.1, 1.5, np.nan, [0.5, 2], "half", 1j])
def test_probability_outside_the_unit_interval_is_refused(u):
    with pytest.raises(av.AutovariateError, match="u must"):
        av.sampler(av.load("exponential")).ppf(u)


def test_missing_product_sign_is_suggested():
    with pytest.raises(av.AutovariateError, match=r"write a\*x"):
        av.sampler(av.Distribution(pdf="exp(-x/ax)", support=(0, oo), params={"a": 1}))


def test_unknown_method_suggests_the_nearest():
    with pytest.raises(av.AutovariateError, match="Did you mean 'rejection'"):
        av.derive(av.load("exponential"), method="rejecton")
