"""Each kind of hard input meets the contract, against CDFs worked out by hand."""

import mpmath as mp
import numpy as np
import pytest
from contract import BODY, assert_contract
from mpmath import atan, cos, erfc, exp, expm1, floor, gammainc, log, log1p, mpf, pi, sin, sqrt

import autovariate as av

oo = "oo"


def sampler(form, formula, low, high, **params):
    return av.sampler(av.Distribution(**{form: formula}, support=(low, high), params=params))


def ncdf(z):
    return mp.ncdf(min(max(z, -1e9), 1e9))  # mpmath overflows on larger arguments


def normal(mean, scale):
    return lambda x: ncdf((x - mpf(mean)) / mpf(scale)), lambda x: ncdf((mpf(mean) - x) / mpf(scale))


def mixed(*parts):
    return tuple(lambda x, i=i: sum(mpf(weight) * law[i](x) for weight, law in parts) for i in (0, 1))


def gamma(shape):
    return (
        lambda x: gammainc(mpf(shape), 0, x, regularized=True),
        lambda x: gammainc(mpf(shape), x, mp.inf, regularized=True),
    )


def integral(antiderivative, low, high):
    def cdf(x):
        start, end = antiderivative(mpf(low)), antiderivative(mpf(high))
        return (antiderivative(x) - start) / (end - start)

    return (cdf,)


def survival(cumulative_hazard):
    return lambda x: -expm1(-cumulative_hazard(x)), lambda x: exp(-cumulative_hazard(x))


def signed_power(x, exponent):
    return mp.sign(x) * abs(x) ** mpf(exponent)


CAUCHY_SPIKE = (lambda x: mp.atan2(1, (700 - x) * 10**7) / pi, lambda x: mp.atan2(1, (x - 700) * 10**7) / pi)

CONTINUOUS = {
    "far from the origin": (("pdf", "exp(-(x - 1e9)^2/2)", "-oo", oo), normal("1e9", 1)),
    "far, with the square multiplied out": (("logpdf", "-x^2/2 + 3e12*x", "-oo", oo), normal("3e12", 1)),
    "tiny scale": (("pdf", "exp(-(x/1e-200)^2/2)", "-oo", oo), normal(0, "1e-200")),
    "huge scale": (("pdf", "exp(-x/1e250)", 0, oo), survival(lambda x: x / mpf("1e250"))),
    "narrower than a double": (("pdf", "exp(-((x - 0.1)/1e-19)^2/2)", "-oo", oo), normal("0.1", "1e-19")),
    "far tail": (("pdf", "exp(-x^2/2)", 1000, oo), (lambda x: 1 - ncdf(-x) / ncdf(-1000),)),
    "far left tail": (("pdf", "exp(-x^2/2)", -61, -60), integral(ncdf, -61, -60)),
    "three separated peaks": (
        ("pdf", "exp(-(x+500)^2/2e-6)/1e-3 + 2exp(-x^2/2) + exp(-(x-1e6)^2/2e-8)/1e-4", "-oo", oo),
        mixed((0.25, normal(-500, "1e-3")), (0.5, normal(0, 1)), (0.25, normal("1e6", "1e-4"))),
    ),
    "a faint far peak": (
        ("pdf", "(1 - 1e-12)*exp(-x^2/2) + 1e-9*exp(-(x - 77.7)^2/2e-6)", "-oo", oo),
        mixed(("0.999999999999", normal(0, 1)), ("1e-12", normal("77.7", "1e-3"))),
    ),
    "a peak with no linear part": (
        ("pdf", "exp(-x) + exp(-(ln(x) - 9)^2/2e-10)/(x*1e-5*sqrt(2pi))", 0, oo),
        mixed((0.5, gamma(1)), (0.5, [lambda x, f=f: f(log(x)) for f in normal(9, "1e-5")])),
    ),
    "a peak of two factors": (
        ("pdf", "exp(-x) + x^899*exp(-x)/899!", 0, oo),
        mixed((0.5, gamma(1)), (0.5, gamma(900))),
    ),
    "a Lorentzian spike": (
        ("pdf", "exp(-x^2/2)/sqrt(2pi) + 1e-7/(pi*(x^2 - 1400x + 490000 + 1e-14))", "-oo", oo),
        mixed((0.5, normal(0, 1)), (0.5, CAUCHY_SPIKE)),
    ),
    "gap by max": (
        ("pdf", "max(0, x^2 - 2)", -2, 3),
        integral(lambda x: mp.sign(x) * ((lambda y: y**3 / 3 - 2 * y)(max(abs(x), sqrt(2))) + 4 * sqrt(2) / 3), -2, 3),
    ),
    "a thin block": (
        ("pdf", "Piecewise((1e6, 40 < x < 40.000001), (1, x < 1), (0, True))", 0, oo),
        (lambda x: (min(x, 1) + min(max(x - 40, 0) * 10**6, 1)) / 2,),
    ),
    "poles at both ends": (
        ("pdf", "(x - 2)^-0.9*(3 - x)^-0.97", 2, 3),
        (lambda x: mp.betainc(mpf("0.1"), mpf("0.03"), 0, x - 2, regularized=True),),
    ),
    "a pole inside": (("pdf", "|x - 1/3|^-0.95", 0, 1), integral(lambda x: signed_power(x - mpf(1) / 3, "0.05"), 0, 1)),
    "a pole at an irrational": (
        ("pdf", "x*|x^2 - 2|^-0.9", 0, 2),
        integral(lambda x: signed_power(x * x - 2, "0.1"), 0, 2),
    ),
    "a pole at a sine's zero": (
        ("pdf", "|cos(x)|/sqrt(|sin(x)|)", 2, 4),
        integral(lambda x: -signed_power(sin(x), 0.5), 2, 4),
    ),
    "a shape near zero": (("pdf", "x^(1e-8 - 1)*exp(-x)", 0, oo), gamma("1e-8")),
    "a logarithmic pole": (("pdf", "-ln(x)", 0, 1), (lambda x: x - x * log(x),)),
    "a barely integrable pole": (("pdf", "1/((1-x)*(1 - ln(1-x))^3)", 0, 1), (lambda x: 1 - (1 - log(1 - x)) ** -2,)),
    "a very heavy tail": (("pdf", "x^-1.003", 1, oo), survival(lambda x: mpf("0.003") * log(x))),
    "a logarithmic tail": (("pdf", "1/(x*ln(x)^2)", "e", oo), survival(lambda x: max(log(log(x)), 0))),
    "a nearly divergent tail": (("pdf", "1/(x*ln(x)^1.02)", "e", oo), survival(lambda x: max(log(log(x)), 0) / 50)),
    "a hazard that dies away in waves": (
        ("hazard", "exp(-x)*(1 + cos(x))", 0, oo),
        (lambda x: -expm1(exp(-x) * (2 + cos(x) - sin(x)) / 2 - 1.5),),
    ),
    "a heavy tail beside one that overflows": (
        ("pdf", "sech(x)^2 + 0.03x^-0.97/(1 + x^0.03)^2", 0, oo),
        (lambda x: (mp.tanh(min(x, 1000)) + 1 - 1 / (1 + x ** mpf("0.03"))) / 2,),
    ),
    "log-Cauchy": (("pdf", "1/(x*(1 + ln(x)^2))", 0, oo), (lambda x: 0.5 + atan(log(x)) / pi,)),
    "factors that overflow": (("pdf", "x^4999*exp(-x)", 0, oo), gamma(5000)),
    "a ratio that overflows": (("pdf", "exp(40x)/(1 + exp(40x))^2", "-oo", oo), survival(lambda x: log1p(exp(40 * x)))),
    "terms that cancel": (
        ("pdf", "exp(x) - 1 - x - x^2/2", 0, 1),
        integral(lambda x: exp(x) - x - x**2 / 2 - x**3 / 6, 0, 1),
    ),
    "close rates": (
        ("pdf", "exp(-x) - exp(-1.00000001x)", 0, oo),
        integral(lambda x: exp(-x * mpf("1.00000001")) / mpf("1.00000001") - exp(-x), 0, mp.inf),
    ),
    "huge factors that cancel far out": (
        ("pdf", "x*exp(x^2)*(exp(x^2) - 1)^-0.2/(1 + (exp(x^2) - 1)^0.8)^2", 0, oo),
        survival(lambda x: log1p(expm1(x * x) ** mpf("0.8"))),
    ),
    "a tail that cancels ever more": (
        ("sf", "(sqrt(1 + x^200) - x^100)^2", 0, oo),
        survival(lambda x: 2 * mp.asinh(x**100)),
    ),
    "a strong pole from a cancellation": (
        ("pdf", "x^-1.8*(1 - (4x)^(-4/5))^-0.98", 0.25, oo),
        (lambda x: (1 - (4 * x) ** mpf("-0.8")) ** mpf("0.02"),),
    ),
    "a doubly exponential tail": (("pdf", "exp(x - exp(x))", "-oo", oo), survival(exp)),
    "a damped wave": (
        ("pdf", "exp(-x)*(1 + cos(9x))", 0, oo),
        (lambda x: 1 - exp(-x) * (82 + cos(9 * x) - 9 * sin(9 * x)) / 83,),
    ),
    "a staircase": (("pdf", "2^(-floor(x))", 0, oo), (lambda x: 1 - 2 ** -floor(x) * (1 - (x - floor(x)) / 2),)),
    "a survival function with a kink": (("sf", "min(1, x^-2)", 0, oo), (lambda x: max(0, 1 - x**-2) if x else 0,)),
    "a CDF that cancels above": (("cdf", "erfc(1/sqrt(2x))", 0, oo), (lambda x: erfc(1 / sqrt(2 * x)),)),
    "an atom at the start": (
        ("cdf", "1 - 0.6exp(-x^0.01)", 0, oo),
        (lambda x: 1 - mpf("0.6") * exp(-(x ** mpf("0.01"))),),
    ),
    "atoms inside and at the end": (
        ("cdf", "Piecewise((x/8, x < 2), (0.4 + x/10, x < 4), (1, True))", 0, 4),
        (lambda x: x / 8 if x < 2 else mpf("0.4") + x / 10,),
    ),
    "many atoms among a slope": (("cdf", "(x + floor(x))/20", 0, 10), (lambda x: (x + floor(x)) / 20,)),
    "a bathtub hazard": (("hazard", "0.5/sqrt(x) + 3x^2", 0, oo), survival(lambda x: sqrt(x) + x**3)),
    "a hazard with a pole at the end": (("hazard", "2/(5 - x)", 0, 5), survival(lambda x: -2 * log1p(-x / 5))),
    "a hazard on the whole line": (("hazard", "exp(x)", "-oo", oo), survival(exp)),
    "a slow periodic hazard": (
        ("hazard", "1e-5*(1 + sin(x))", 0, oo),
        survival(lambda x: (x + 2 * sin(x / 2) ** 2) / 10**5),
    ),
    "a hazard that is off at night": (
        ("hazard", "Piecewise((0, Mod(x, 24) < 8), (0.01, True))", 0, oo),
        survival(lambda x: (16 * floor(x / 24) + max(x % 24 - 8, 0)) / 100),
    ),
    "a hazard with a trend and a wave": (
        ("hazard", "x/10 + sin(x)^2", 0, oo),
        (lambda x: -expm1(-x * x / 20 - x / 2 + sin(2 * x) / 4),),
    ),
    "a stepped hazard": (("hazard", "ceil(x)/10", 0, oo), survival(lambda x: (floor(x) + 1) * (x - floor(x) / 2) / 10)),
}


@pytest.mark.parametrize("kind", CONTINUOUS)
def test_continuous_law_meets_the_contract(kind):
    given, oracle = CONTINUOUS[kind]
    assert_contract(sampler(*given), *oracle)


def poisson(mean):
    return lambda k: gammainc(k + 1, mean, mp.inf, regularized=True), lambda k: gammainc(
        k + 1, 0, mean, regularized=True
    )


DISCRETE = {
    "a large mean": (("pmf", "3000^x/x!", 0, oo), poisson(3000)),
    "a huge range": (("pmf", "x", 1, 10**15), (lambda k: k * (k + 1) / (10**15 * mpf(10**15 + 1)),)),
    "a cap beyond 2^53": (("pmf", "1/(x*(x + 1))", 1, 10**18), (lambda k: k / (k + 1) * (1 + mpf(10) ** -18),)),
    "a slow geometric": (("pmf", "exp(-x/1e11)", 0, oo), survival(lambda k: (k + 1) / 10**11)),
    "both tails infinite": (
        ("pmf", "2^(-|x - 1000000|)", "-oo", oo),
        (lambda k: 2 ** (k + 1 - 10**6) / 3 if k < 10**6 else 1 - 2 ** (10**6 - k) / 3,),
    ),
    "even numbers only": (
        ("pmf", "(1 + (-1)^x)*0.99^x", 0, oo),
        survival(lambda k: -log(mpf("0.99")) * (k + 2 - k % 2)),
    ),
    "multiples of a thousand": (("pmf", "(Mod(x, 1000) == 37)", 0, 9999), (lambda k: floor((k + 963) / 1000) / 10,)),
    "a lone far spike": (
        ("pmf", "2^(-x - 1) + (x == 123456789)", 0, oo),
        (lambda k: (1 - 2 ** (-k - 1) + (k >= 123456789)) / 2,),
    ),
    "a CDF of whole steps": (("cdf", "1 - 0.9^floor(x)", 0, oo), survival(lambda k: -log(mpf("0.9")) * k)),
}


@pytest.mark.parametrize("kind", DISCRETE)
def test_discrete_law_meets_the_contract(kind):
    given, oracle = DISCRETE[kind]
    draws = sampler(*given)
    assert_contract(draws, *oracle)
    k = draws.ppf([1e-9, 0.01, 0.3, 0.5, 0.7, 0.95])
    k = k[(draws.pmf(k) > 1e-13) & (draws.cdf(k) < 1)]  # steps that a CDF in doubles can tell apart
    assert np.array_equal(draws.ppf(draws.cdf(k)), k)


def test_power_tail_of_a_pmf_is_not_cut_off():
    zipf = sampler("pmf", "x^-1.9", 1, oo)
    assert_contract(zipf, lambda k: 1 - mp.zeta(mpf("1.9"), k + 1) / mp.zeta(mpf("1.9")), probabilities=BODY, digits=50)


def test_poisson_with_a_huge_mean_matches_its_edgeworth_series():
    draws = sampler("pmf", "exp(-m)*m^x/x!", 0, oo, m=1e14)
    z = np.array([-3, -1, 0.5, 2])
    k = 1e14 + z * 1e7
    z += 0.5e-7
    expected = [float(ncdf(t) - mp.npdf(t) * (t * t - 1) / 6e7) for t in z]
    assert draws.cdf(k) == pytest.approx(expected, rel=1e-10)


def test_counts_past_int64_are_an_error():
    zipf = sampler("pmf", "x^-1.01", 1, oo)
    assert zipf.ppf(0.005) == 1
    assert zipf.sf(1e30) == pytest.approx(float(mp.zeta(mpf("1.01"), 1e30) / mp.zeta(mpf("1.01"))), rel=1e-10)
    with pytest.raises(av.AutovariateError, match="64-bit"):
        zipf.sample(100, 1)


def test_hazard_with_a_finite_integral_leaves_survivors():
    dist = av.Distribution(hazard="2exp(-x)")
    draws = av.sampler(dist).sample(100_000, 1)
    assert np.isinf(draws).mean() == pytest.approx(np.exp(-2), abs=0.005)
    assert av.sampler(dist).ppf(0.5) == pytest.approx(-np.log(1 - np.log(2) / 2), rel=1e-12)
    assert "0.135335" in av.writeup(av.derive(dist), "text")


@pytest.mark.parametrize("hazard", ["x/10 + sin(x)^2", "ceil(x)/10"])
def test_growing_hazard_with_waves_leaves_no_survivors(hazard):
    assert "survivors" not in av.writeup(av.derive(av.Distribution(hazard=hazard), "numeric"), "text")


def test_quantile_on_a_flat_part_is_its_left_end():
    blocks = sampler("pdf", "Piecewise((0.1, x < 3), (0, x < 5), (0.4, x < 6), (0, x < 9), (0.3, True))", 0, 10)
    assert blocks.ppf([0.3, 0.7]) == pytest.approx([3, 6], rel=1e-14)
    draws = blocks.sample(300_000, 1)
    assert not (((draws > 3) & (draws < 5)) | ((draws > 6) & (draws < 9))).any()


def test_quantiles_of_zero_and_one_are_the_ends_of_the_mass():
    assert sampler("pdf", "max(0, 1 - |x|)", "-oo", oo).ppf([0, 1]).tolist() == [-1, 1]
    assert sampler("pmf", "binomial(7, x)", -3, oo).ppf([0, 1]).tolist() == [0, 7]
    assert sampler("pdf", "exp(-x^2)", "-oo", 100).ppf([0, 1]).tolist() == [-np.inf, 100]


def test_total_cancellation_in_doubles_is_not_taken_for_a_zero():
    stoppa = sampler("pdf", "x^(-a - 1)*(1 - (x/m)^-a)^(t - 1)", "m", oo, a=0.02655, m=0.2475, t=0.8)
    assert stoppa.cdf(1) == pytest.approx((1 - 0.2475**0.02655) ** 0.8, rel=1e-11)


def test_beta_constant_that_sympy_rewrites():
    assert sampler("pdf", "sqrt((1 - x)/x)/beta(1/2, 3/2)", 0, 1).cdf(0.5) == pytest.approx(0.5 + 1 / np.pi, rel=1e-12)


def test_end_given_as_a_rounded_root_is_that_root():
    assert sampler("pdf", "sqrt(2 - x^2)", 0, 2**0.5).cdf(1) == pytest.approx(0.5 + 1 / np.pi, rel=1e-12)


def test_density_is_normalised_and_takes_its_limit_at_zero_over_zero():
    planck = sampler("pdf", "x/(e^x - 1)", 0, oo)
    assert planck.pdf([-1, 0, 1]) == pytest.approx(np.array([0, 1, 1 / (np.e - 1)]) * 6 / np.pi**2, rel=1e-12)
