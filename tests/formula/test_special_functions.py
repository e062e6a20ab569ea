import mpmath as mp
import numpy as np
import pytest
import scipy.special
import sympy as sp

from autovariate.symbolic import special
from autovariate.symbolic.numpy_code import compile_numpy

x = sp.Symbol("x")


@pytest.mark.parametrize(
    ("name", "args"),
    [
        ("gammainc", (2.5, 3.0)),
        ("gammainc", (40.0, 1e-3)),
        ("gammaincc", (2.5, 300.0)),
        ("gammaincinv", (0.01, 0.3)),
        ("gammaincinv", (700.0, 1e-30)),
        ("gammainccinv", (39.0, 1e-200)),
        ("gammainccinv", (0.002, 0.4)),
        ("betainc", (2.0, 3.5, 0.7)),
        ("betainc", (300.0, 500.0, 0.35)),
        ("betaincinv", (0.014, 100.0, 0.37)),
        ("betaincinv", (2.3, 0.6, 1e-100)),
        ("betainccinv", (5.0, 9.5, 1e-20)),
        ("erfcinv", (1e-300,)),
        ("erfcinv", (1.9,)),
        ("wrightomega", (1000.0,)),
    ],
)
def test_values_agree_with_scipy(name, args):
    call, expected = getattr(special, name), getattr(scipy.special, name)(*args)
    assert float(call(*args).evalf(20)) == pytest.approx(expected, rel=1e-11, abs=0)
    assert compile_numpy(call(*args[:-1], x), [x])(args[-1]) == expected
    assert sp.lambdify(x, call(*args[:-1], x), "scipy")(args[-1]) == expected


def test_inverses_reach_any_precision():
    level = sp.Rational(1, 10**40)
    with mp.workdps(100):
        lower = mp.mpf(special.gammaincinv(sp.Rational(5, 2), level).evalf(80))
        upper = mp.mpf(special.gammaincinv(sp.Rational(5, 2), 1 - level).evalf(80))
        beta = mp.mpf(special.betaincinv(2, sp.Rational(7, 2), level).evalf(80))
        assert abs(mp.gammainc(2.5, 0, lower, regularized=True) * 10**40 - 1) < 1e-75
        assert abs(mp.gammainc(2.5, upper, regularized=True) * 10**40 - 1) < 1e-75
        assert abs(mp.betainc(2, 3.5, 0, beta, regularized=True) * 10**40 - 1) < 1e-75


@pytest.mark.parametrize(("k", "w"), [(0, -1), (-1, -1), (-1, -1.000001), (-1, -2.3), (-1, -2000), (0, -0.4), (0, 30)])
def test_lambert_step_keeps_its_digits(k, w):
    steps = -np.logspace(-25, 1.5, 40)
    with mp.workdps(120):
        expected = [float(mp.lambertw(w * mp.exp(mp.mpf(w) + d), k).real - w) for d in steps]
    np.testing.assert_allclose(compile_numpy(special.lambertw_step(k, w, x), [x])(steps), expected, rtol=1e-12)


@pytest.mark.parametrize("w", [-6.0, -0.5, 0.3, 9.0])
def test_erfinv_step_keeps_its_digits(w):
    steps = np.logspace(-25, -0.5, 40) * scipy.special.erfc(abs(w))
    with mp.workdps(100):
        expected = [float(mp.erfinv(mp.erf(w) + d) - w) for d in steps]
    np.testing.assert_allclose(compile_numpy(special.erfinv_step(w, x), [x])(steps), expected, rtol=2e-11)


@pytest.mark.parametrize(("a", "w"), [(1.5, 0.5), (0.3, 0.05), (2.0, 30.0), (40.0, 39.0)])
def test_gammaincinv_step_undoes_an_integral_of_the_density(a, w):
    steps = np.logspace(-20, -1, 20) * min(w, 1)
    with mp.workdps(50):
        areas = [float(mp.gammainc(a, w, mp.mpf(w) + step, regularized=True)) for step in steps]
    np.testing.assert_allclose(compile_numpy(special.gammaincinv_step(a, w, x), [x])(areas), steps, rtol=1e-10)


def test_they_print_and_differentiate():
    assert sp.latex(special.gammaincinv(2, x) ** 2) == r"\left[P^{-1}\left(2, x\right)\right]^{2}"
    assert str(special.betainc(2, 3, x)) == "betainc(2, 3, x)"
    assert special.gammainc(3, x).diff(x) == x**2 * sp.exp(-x) / 2
