"""Sums, integrals and complex values inside a formula, in doubles and in mpmath."""

import mpmath as mp
import numpy as np
import pytest

from autovariate.errors import AutovariateError
from autovariate.formula.parsing import parse
from autovariate.numeric.evaluation import doubles, precise
from autovariate.symbolic.lowering import lower


def holtsmark_tail(x):
    terms = (mp.gamma(1.5 * n + 1) * mp.sinpi(0.75 * n) / mp.factorial(n) * x ** (-1.5 * n - 1) for n in range(1, 20))
    return mp.fsum((-1) ** i * term for i, term in enumerate(terms))


CASES = [
    ("Sum(x^k/k!^2, (k, 0, oo))", [1e-200, 0.1, 100, 1e8], lambda x: mp.besseli(0, 2 * mp.sqrt(x))),
    ("Sum(1/(k + x)^3, (k, 0, oo))", [5, 1e5], lambda x: mp.zeta(3, x)),
    ("Sum((-1)^k/(k + x), (k, 0, oo))", [0.1, 50], lambda x: (mp.psi(0, (x + 1) / 2) - mp.psi(0, x / 2)) / 2),
    (
        "Sum(exp(-(k - x)^2), (k, -oo, oo))",
        [0.2, 1000.3],
        lambda x: mp.sqrt(mp.pi) * mp.jtheta(3, mp.pi * x, mp.exp(-(mp.pi**2))),
    ),
    ("Sum((k - 11)^2*x^k/k!, (k, 0, oo))", [0.5], lambda x: mp.exp(x) * (x + (x - 11) ** 2)),
    ("Sum(binomial(floor(x), k), (k, 0, floor(x)))", [0.1, 5.2, 300.3], lambda x: 2 ** mp.floor(x)),
    ("Sum(Sum(x^(i + j)/(i!*j!), (j, 0, oo)), (i, 0, 2))", [1.5], lambda x: mp.exp(x) * (1 + x + x * x / 2)),
    ("Product(1 + x/2^k, (k, 0, oo))", [0.7], lambda x: mp.qp(-x, 0.5)),
    ("Integral(exp(-t)/t, (t, x, oo))", [1e-200, 5, 1e4], mp.e1),
    ("Integral(exp(t), (t, 0, x))", [-3, 2], mp.expm1),
    (
        "Integral(exp(-(x - t)^2/2 - abs(t))*(t > 0), (t, -oo, oo))",
        [-3, 40],
        lambda x: mp.sqrt(2 * mp.pi) * mp.exp(0.5 - x) * mp.ncdf(x - 1),
    ),
    ("Integral(1/sqrt(x^2 - t^2), (t, 0, x))", [1e-9, 1e8], lambda x: mp.pi / 2),
    (
        "Integral(exp(-x*t)*t^2*sin(pi*t), (t, 0, oo))",
        [10],
        lambda x: 2 * mp.pi * (3 * x * x - mp.pi**2) / (x * x + mp.pi**2) ** 3,
    ),
    (
        "Integral(exp(-x*t)*sin(pi*t)*(1 + t), (t, 0, oo))",
        [10],
        lambda x: mp.pi * (1 + 2 * x / (x * x + mp.pi**2)) / (x * x + mp.pi**2),
    ),
    ("Integral(cos(x*t)/(1 + t^2), (t, 0, oo))", [5], lambda x: mp.pi / 2 * mp.exp(-x)),
    ("Integral(cos(x*t)*exp(-t^1.5), (t, 0, oo))", [50, -1e20], lambda x: holtsmark_tail(abs(x))),
    (
        "Integral(cos(x*t - sqrt(t))*exp(-sqrt(t)), (t, 0, oo))",
        [30],
        lambda x: mp.sqrt(mp.pi / 2) * mp.exp(-1 / (2 * x)) / x**1.5,
    ),
    ("hyper([1/3], [5/2], x)", [-40, 0.3, 200], lambda x: mp.hyp1f1(mp.mpf(1) / 3, 2.5, x)),
    ("hyper([1/2, 3], [5/2], x)", [-7, 0.8], lambda x: mp.hyp2f1(0.5, 3, 2.5, x)),
    ("hyper([1], [2, 7/2], x)", [-3, 500], lambda x: mp.hyp1f2(1, 2, 3.5, x)),
    (
        "re(exp(-(x + I/4)^2)*erfc(-I*(x + I/4)))",
        [-2, 1e9],
        lambda x: mp.re(mp.exp(-((x + 0.25j) ** 2)) * mp.erfc(-1j * (x + 0.25j))),
    ),
    ("voigt_profile(x, 1, 0)", [0.5, 9], mp.npdf),
    ("abs(gamma(1/2 + I*x))^2", [-1, 300], lambda x: mp.pi / mp.cosh(mp.pi * x)),
    (
        "im((1 + I*x)^(5/2)/(x - I)^2 + log(x + I)*cos(I + x))",
        [-2, 0.3],
        lambda x: mp.im((1 + 1j * x) ** 2.5 / (x - 1j) ** 2 + mp.log(x + 1j) * mp.cos(x + 1j)),
    ),
    ("1 + re(sqrt(1 - x^2))", [0.6, 3], lambda x: 1 + mp.re(mp.sqrt(1 - x * x))),
    (
        "owens_t(x, 3)",
        [0.1, 2, 30],
        lambda x: (
            mp.quad(lambda t: mp.exp(-t * t / 2) / (x * x + t * t), mp.linspace(0, min(3 * x, 20), 5))
            * x
            * mp.exp(-x * x / 2)
            / (2 * mp.pi)
        ),
    ),
    ("lerchphi(x, 2, 1/2)", [0.3], lambda x: mp.lerchphi(x, 2, 0.5)),
    ("factorial2(x) + subfactorial(x)", [5, 6], lambda x: {5: 15 + 44, 6: 48 + 265}[x]),
]


@pytest.mark.parametrize(("text", "points", "reference"), CASES, ids=[case[0] for case in CASES])
def test_values_are_within_their_bounds(text, points, reference):
    tree = lower(parse(text))
    with np.errstate(all="ignore"):
        sign, log, error = doubles.Evaluation(np.array(points, float)).logged(tree)
    with mp.workdps(50):
        expected = [reference(mp.mpf(x)) for x in points]
        logs = np.array([float(mp.log(abs(value))) for value in expected])
        assert abs(mp.mpf(precise.evaluate(tree, points[0], 50)) / expected[0] - 1) < 1e-15
    if "subfactorial" not in text:  # which only mpmath can give
        assert np.all(error < 1e-9) and np.all(sign == np.array([mp.sign(v) for v in expected], float))
        assert np.all(np.abs(log - logs) <= 2 * error + np.spacing(np.abs(logs)))


@pytest.mark.parametrize(
    "text",
    ["Sum(x/k, (k, 1, oo))", "Sum((-x)^k, (k, 0, oo))", "Integral(1/t, (t, 0, x))", "Integral(sqrt(-t), (t, 0, x))"],
)
def test_what_diverges_or_is_complex_has_no_value(text):
    assert np.isnan(doubles.values(lower(parse(text)), np.array([1.5])))


def test_a_function_that_cannot_take_a_complex_argument_is_named():
    with pytest.raises(AutovariateError, match="owens_t a complex argument"):
        lower(parse("re(owens_t(x + I, 1))"))
