"""Formulas as they stand on a problem sheet."""

import math
import pickle
import re

import numpy as np
import pytest
import sympy as sp
from meanings import assert_means, plain

import autovariate as av

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RAY, TENT = "0, oo", "Piecewise((x, x < 1), (2 - x, True))"


@pytest.mark.parametrize(
    ("form", "text", "meaning", "support"),
    [
        ("pdf", "f(x) = 3x² for 0 < x < 1 and f(x) = 0 otherwise", "3*x**2", "0, 1"),
        ("pdf", "f(x) = { x, 0 ≤ x < 1\n 2 − x, 1 ≤ x ≤ 2\n 0, elsewhere", TENT, "0, 2"),
        ("pdf", "x  0 < x < 1\n  2 - x  1 < x < 2\n  0  otherwise", TENT, "0, 2"),
        ("pdf", "2 - x if 1 < x < 2; x if 0 < x <= 1", TENT, "0, 2"),
        ("pdf", "0 if x < 0, x if x < 1, 2 - x if x < 2, else 0", TENT, "0, 2"),
        ("pdf", "0 if x < 1, x if 0 < x < 2", "x*Heaviside(x - 1)", "0, 2"),
        ("pdf", "x if x < 2, 5 if x < 1", "x", "-oo, 2"),
        ("pdf", "1, x ∈ [0, 1] ∪ [2, 3]", "Piecewise((0, (x > 1) & (x < 2)), (1, True))", "0, 3"),
        ("pdf", "1/2 sin x on [0, π]", "sin(x)/2", "0, pi"),
        ("pdf", "(3/4)(1 - x²), |x| ≤ 1", "3*(1 - x**2)/4", "-1, 1"),
        ("pdf", "½e^(-|x|), -∞ < x < ∞", "exp(-abs(x))/2", "-oo, oo"),
        ("pdf", "λ²xe^(-λx), x > 0, where λ = 2", "4*x*exp(-2*x)", RAY),
        ("pdf", "𝑓(𝑥)=𝜆𝑒^(−𝜆𝑥), 𝑥≥0", "lam*exp(-lam*x)", RAY),
        ("pdf", "2e⁻²ˣ  (x > 0)", "2*exp(-2*x)", RAY),
        ("pdf", "2xe⁻ˣ², x > 0", "2*x*exp(-x**2)", RAY),
        ("pdf", "(2/π) sin²x cos 2x sin^2(x), 0<x<π", "2*sin(x)**4*cos(2*x)/pi", "0, pi"),
        ("pdf", "-xlnx for x in (0, 1).", "-x*log(x)", "0, 1"),
        ("pdf", "(x/σ²) exp(-x²/2σ²)/2π", "x*exp(-x**2/2/sigma**2)/sigma**2/2/pi", None),
        ("pdf", "e^-ax + B^gamma(x) + phi^2(3 - x)", "exp(-a*x) + B**gamma(x) + phi**2*(3 - x)", None),
        ("pdf", "a + bx + cx^2", "a + b*x + c*x**2", None),
        ("pdf", "6x(1-x) I(0<x<1)", "6*x*(1 - x)", "0, 1"),
        ("pdf", "(1+γ(x-μ))^(-1/γ)", "(1 + Symbol('gamma')*(x - mu))**(-1/Symbol('gamma'))", None),
        ("cdf", "F(x) = 0 for x < 0; x²/4 for 0 ≤ x < 2; 1 for x ≥ 2", "x**2/4", "0, 2"),
        ("cdf", "F(x) = 1 - e^(-x) (x > 0)", "1 - exp(-x)", RAY),
        ("pmf", "p(x) = x/10, x = 1, 2, 3, 4", "x/10", "1, 4"),
        ("pmf", "x/6, x = 1, 2, 3, 0 otherwise", "x/6", "1, 3"),
        ("pmf", "1/x!, x = 1, 3, 5, ...", "Mod(x, 2)/factorial(x)", "1, oo"),
        ("pmf", "2^(-|x|), x = 0, ±1, ±2, …", "2**-x", "-oo, oo"),
        ("pmf", "¹⁰Cₓ · 5Cx for x = 0, 1, 2 and 3", "binomial(10, x)*binomial(5, x)", "0, 3"),
        ("pdf", "f(x) = x over the interval [0, 2], = 0 elsewhere", "x", "0, 2"),
        ("pmf", "1/x^2, x ∈ ℕ", "1/x**2", "1, oo"),
        ("pmf", "1/x, 0 < x < 5", "1/x", "1, 4"),
        ("pmf", "nCx C(5, x) (4 choose x), x = 0,1,...,n", "binomial(n,x)*binomial(5,x)*binomial(4,x)", "0, n"),
        # The constant that makes the total 1
        ("pdf", "kx(1 − x), 0 ≤ x ≤ 1", "6*x*(1 - x)", "0, 1"),
        ("pdf", "kx + 1/4, 0 ≤ x ≤ 2", "x/4 + 1/4", "0, 2"),
        ("pdf", "c/x^4, x ≥ 1", "3/x**4", "1, oo"),
        ("pdf", "cxe^(-2x), x > 0", "4*x*exp(-2*x)", RAY),
        ("pdf", "c x^(θ-1), 0 < x < 1", "theta*x**(theta - 1)", "0, 1"),
        ("pdf", "cx, 0 < x < 1; c, 1 < x < 2", "2*Min(x, 1)/3", "0, 2"),
        ("cdf", "k x^2, 0 < x < b", "x**2/b**2", "0, b"),
        ("pmf", "cx for x ∈ {1, 2, 3, 4}", "x/10", "1, 4"),
        ("pmf", "k, 2k, 3k for x = 1, 2, 3", "x/6", "1, 3"),
    ],
)
def test_a_sheet_gives_the_formula_and_the_support(form, text, meaning, support):
    assert_means(av.Distribution(**{form: text}), meaning, support)


@pytest.mark.parametrize(
    ("form", "text", "var", "median"),
    [
        ("pdf", "f(y) = 3y², 0 ≤ y ≤ 1, zero elsewhere", "y", 0.5 ** (1 / 3)),
        ("pdf", "2t, 0 < t < 1", "t", 0.5**0.5),
        ("pdf", "f(t) = exp(-x), x > 0", "x", math.log(2)),
        ("logpdf", "log f(t) = -t, t > 0", "t", math.log(2)),
        ("sf", "P(T > t) = e^(-t/5), t ≥ 0", "t", 5 * math.log(2)),
        ("hazard", "λ(t) = 2t", "t", math.log(2) ** 0.5),
        ("cumhazard", "H(t) = t^2", "t", math.log(2) ** 0.5),
        ("pmf", "P{X = j} = 0.2 · 0.8^(j-1), j = 1, 2,...", "j", 4),
        ("cdf", "P(X ≤ k) = 1 - 0.8^k, k = 1, 2, ...", "k", 4),
        ("sf", "P(X ≥ k) = 0.8^(k-1), k = 1, 2, ...", "k", 4),
        ("cdf", "0, x < 0; x/4, 0 ≤ x < 1; 1, x ≥ 1", "x", 1),
        ("ppf", "F^{-1}(p) = -ln(1 - p), 0 < p < 1", None, math.log(2)),
        ("ppf", "Q(u) = u^2", None, 0.25),
        ("cf", "φ(s) = e^(2is - s²/2)", None, 2),
    ],
)
def test_the_left_side_or_the_range_names_the_variable(form, text, var, median):
    dist = av.Distribution(**{form: text})
    assert var is None or dist.var.name == var
    assert av.sampler(dist).ppf(0.5) == pytest.approx(median, rel=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "{1: 0.2, 2: 0.5, 4: 0.3}",
        "[(1, 1/5), (2, 1/2), (4, 3/10)]",
        "0.2, 0.5, 0.3 for x = 1, 2, 4",
        "P(X=1) = 0.2, P(X=2) = 1/2 and P(X=4) = 0.3.",
        "x\t1\t2\t4\nP(X = x)\t0.2\t0.5\t0.3",
        "| x | p |\n|---|---|\n| 1 | 20% |\n| 2 | 50% |\n| 4 | 30% |",
        r"\begin{array}{c|ccc} x & 1 & 2 & 4 \\ \hline p(x) & 0.2 & \frac{1}{2} & 0.3 \end{array}",
        "p₁ = 0.2, p₂ = 0.5, p₄ = 0.3",
        "0.2 if x = 1, 0.5 if x = 2, 0.3 if x = 4",
        "{1: 0.2, 2: k, 4: 0.3}",
    ],
)
def test_tables_of_probabilities(text):
    assert av.sampler(av.Distribution(pmf=text)).cdf([0, 1, 2, 3, 4]) == pytest.approx([0, 0.2, 0.7, 0.7, 1])


def test_a_list_takes_its_values_from_the_support_and_listed_values_need_not_be_whole():
    assert av.sampler(av.Distribution(pmf="0.25, 0.75", support=(3, 4))).mean() == pytest.approx(3.75)
    assert av.sampler(av.Distribution(pmf="x/3, x = 0.5, 1, 1.5")).mean() == pytest.approx(3.5 / 3)


def test_constraints_after_the_range_are_kept():
    dist = av.Distribution(pdf="f(x; a, b) = x^a e^(-bx), x > 0, a, b > 0")
    assert set(dist.where) == set(plain("a > 0, b > 0"))


def test_what_was_typed_is_recorded_but_is_no_part_of_the_law():
    dist = av.Distribution(pdf="c(1 - 0.25x)^2", support=(0, 4))
    assert (dict(dist.solved), dist.decimals) == ({"c": sp.Rational(3, 4)}, {sp.Rational(1, 4)})
    assert pickle.loads(pickle.dumps(dist)).solved == dist.solved
    assert av.Distribution(pdf="0.5x", support=(0, 2)) == av.Distribution(pdf="x/2", support=(0, 2))


@pytest.mark.parametrize(
    ("text", "params", "mean"),
    [
        ("e^(-ax)", {"a": 4}, 1 / 4),
        ("ax e^(-x)", {"ax": 3}, 1),
        ("ax e^(-x)", {"a": 3}, 2),
        ("x*exp(-ax)", {"a": 4}, 1 / 2),
        ("exp(-x/ax)", {"ax": 3}, 3),
        ("c*exp(-x/b)*sqrt(x^2)", {"c": 5, "b": 3}, 6),
        ("exp(-phi(x + 1))", {"phi": 4}, 1 / 4),
        (r"\exp(-x \cdot rate)", {"rate": 4}, 1 / 4),
    ],
)
def test_a_name_that_is_given_later_wins(text, params, mean):
    dist = av.Distribution(pdf=text, support=(0, "oo"))
    assert av.sampler(dist.with_params(params)).mean() == pytest.approx(mean)
    assert av.sampler(dist, params=params).mean() == pytest.approx(mean)


@pytest.mark.parametrize("name", ["xm", "xc", "x0", "xi", "xe", "mx", "kT", "rate", "xmin", "on", "dnorm", "I0", "C"])
def test_a_parameter_with_no_value_keeps_its_name(name):
    assert list(av.Distribution(pdf=f"exp(-2*(x - {name})^2)").params) == [name]


@pytest.mark.parametrize(
    ("form", "text", "message"),
    [
        ("pdf", "F(x) = x^2, 0 < x < 1", "names a cdf"),
        ("cdf", "P(X > x) = e^(-x)", "names a sf"),
        ("pdf", "p^x, x = 0, 1, 2, ...", "give this as the pmf"),
        ("pmf", "p^x, x ∈ ℕ", "x = 0, 1, 2, ... or x = 1, 2, 3, ..."),
        ("pmf", "0.5, 0.5", "(0, 1) or (1, 2)"),
        ("pmf", "0,5, 0,5 for x = 1, 2", "decimals with a point"),
        ("pmf", "0.5, 0.5 for x = 1, 2, 3", "2 probabilities, but 3 values"),
        ("pmf", "1/x, x = 1, 2, 4, ...", "even, rising steps"),
        ("pmf", "n!/x! (n-x)!", "n!/(x!*(n-x)!) or (n!/x!)*(n-x)!"),
        ("pdf", "cos x/2", "cos(x/2) or cos(x)/2"),
        ("pdf", "x, 0 < x < 1, 2 - x, 3", "comma is not expected"),
        ("pdf", "k.exp(-x)", "write k*exp"),
    ],
)
def test_what_cannot_be_read_in_one_way_is_refused(form, text, message):
    with pytest.raises(av.AutovariateError, match=re.escape(message)):
        av.Distribution(**{form: text})


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("2e−2x", r"2e-2\*x.*2e\^\(-2x\)"),
        ("xe−x", r"e - x.*e\^\(-x\)"),
        ("e^-x/2", r"e\^\(-x\)/2.*e\^\(-x/2\)"),
        ("x^1/2", r"x\^\(1\)/2.*x\^\(1/2\)"),
        ("3x2", r"x2.*x\^2"),
        ("x2 e^(-x)", r"x2.*x\^2"),
        ("gammainc(x, 3)", r"gammainc\(x, 3\).*gammainc\(3, x\)"),
        ("K(x) e^(-x)", r"K\*x.*function K"),
        ("2t", r"does not occur.*var='t'"),
        ("E^-2", r"does not occur.*var='E'"),
        ("max(0,1-0,5*x)", r"1-0, 5\*x.*1-0\.5\*x"),
        ("1/(1+x) (2+x)", r"\(1/\(1\+x\)\)\*\(2\+x\).*1/\(\(1\+x\)\*\(2\+x\)\)"),
    ],
)
def test_a_doubtful_reading_shows_both(text, readings):
    with pytest.warns(UserWarning, match=readings):
        av.Distribution(pdf=text, support=(1, 2))


def test_a_rate_is_read_as_a_sheet_too():
    process = av.arrivals("λ(s) = 2 for 1 ≤ s < 2, s for 2 ≤ s ≤ 4")
    rng = np.random.default_rng(1)
    times = np.concatenate([process.sample(rng) for _ in range(400)])
    assert times.min() >= 1 and times.max() <= 4 and times.size / 400 == pytest.approx(8, abs=0.6)
