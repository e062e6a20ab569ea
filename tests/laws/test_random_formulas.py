"""Random formulas from the grammar either meet the contract against mpmath or are clearly refused."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import autovariate as av
from autovariate.formula.parsing import parse
from autovariate.numeric.evaluation.doubles import logs
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.symbolic.lowering import lower

SEEDED = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
KINKS = ["0.5", "1", "2.25"]

# Each strategy gives a formula as text, with the same formula as a function in mpmath.
constants = st.sampled_from(["0.3", "0.5", "1", "2", "3.7"]).map(lambda c: (c, lambda x: mp.mpf(c)))
leaves = st.one_of(
    st.just(("x", lambda x: x)),
    constants,
    st.sampled_from(KINKS).map(lambda c: (f"|x - {c}|", lambda x: abs(x - mp.mpf(c)))),
    st.sampled_from(KINKS).map(lambda c: (f"min(x, {c})", lambda x: min(x, mp.mpf(c)))),
)
UNARY = {
    "exp(-({}))": lambda y: mp.exp(-y),
    "(1 - exp(-({})))": lambda y: -mp.expm1(-y),
    "ln(1 + {})": mp.log1p,
    "sqrt({})": mp.sqrt,
    "({})^2": lambda y: y * y,
    "({})^1.5": lambda y: y**1.5,
    "(1/(1 + {}))": lambda y: 1 / (1 + y),
    "atan({})": mp.atan,
    "erfc({})": mp.erfc,
    "tanh({})": mp.tanh,
    "(1.5 + cos({}))": lambda y: 1.5 + mp.cos(y),
}
BINARY = {"({} + {})": lambda a, b: a + b, "({}*{})": lambda a, b: a * b}


def combined(parts, operations, count):
    def build(template, *args):
        return template.format(*(a[0] for a in args)), lambda x: operations[template](*(a[1](x) for a in args))

    return st.builds(build, st.sampled_from(sorted(operations)), *[parts] * count)


positive = st.recursive(leaves, lambda p: combined(p, UNARY, 1) | combined(p, BINARY, 2), max_leaves=4)
signed = combined(positive, {"({} - {})": lambda a, b: a - b}, 2)


def mass(density, low, high):
    edges = [low, *(k for k in map(mp.mpf, KINKS) if low < k < high), high]
    total = 0
    for a, b in pairwise(edges):
        scale = density((a + b) / 2) or 1  # mpmath's tolerance is absolute
        total += (b - a) * scale * mp.quad(lambda s, a=a, b=b, c=scale: density(a + (b - a) * s) / c, [0, 0.5, 1])
    return total


@settings(SEEDED, max_examples=30)
@given(positive | signed, st.sampled_from([1, 3, 7]))
def test_random_density_meets_the_contract_or_is_refused(formula, high):
    text, density = formula
    with mp.workdps(30):
        try:
            sampler = av.sampler(av.Distribution(pdf=text, support=(0, high)))
        except av.AutovariateError as refusal:
            if "negative at" in str(refusal):
                place = mp.mpf(str(refusal).split("x = ")[1].split()[0].rstrip("."))
                with mp.workdps(700):
                    assert min(density(place * (1 + side * mp.mpf("1e-11"))) for side in (-1, 0, 1)) < 0
            else:
                assert "zero all over" in str(refusal)
                assert abs(density(mp.mpf("0.37") * high)) < 1e-25
            return
        assert min(density(x) for x in mp.linspace(0, high, 41)) > -1e-25
        total = mass(density, 0, high)
        for p in (1e-6, 0.3):
            low, top = mp.mpf(sampler.ppf(p)), mp.mpf(sampler.isf(p))
            for x, tail in ((low, mass(density, 0, low)), (top, mass(density, top, high))):
                assert abs(tail / total - p) <= 1e-10 * p + 4 * np.spacing(float(x)) * density(x) / total


@settings(SEEDED, max_examples=60)
@given(positive | signed)
def test_random_formula_keeps_its_digits_at_every_scale(formula):
    text, exact = formula
    x = np.array([1e-160, 1e-30, 3e-9, 0.01, 0.4999999, 1.0000001, 9.3, 41, 900])
    sign, log = logs(stabilised(lower(parse(text))), x)
    with mp.workdps(700):
        for point, got_sign, got in zip(x, sign, log, strict=True):
            value = exact(mp.mpf(point))
            if abs(value) > mp.mpf("1e-600"):
                assert got_sign == mp.sign(value)
                assert got == pytest.approx(float(mp.log(abs(value))), abs=3e-12)


@pytest.mark.parametrize(
    ("text", "x", "log"),
    [
        ("ln(|1 + x|)", 1e-300, -300 * mp.log(10)),
        ("gamma(x^2)", 1e-160, 320 * mp.log(10)),
        ("1/(1 + x^2) + exp(-x^2)", 1e162, -324 * mp.log(10)),
        ("x/sqrt(1 + x^2)", 1e200, 0),
        ("sin(x + 1/2)^2", 1e17, 2 * mp.log(abs(mp.sin(mp.fadd(10**17, 0.5, exact=True))))),
        ("min(x, 100 + erfc(x))", 1e155, mp.log(100)),
    ],
)
def test_extreme_arguments_keep_their_digits(text, x, log):
    assert logs(lower(parse(text)), np.array([x]))[1] == pytest.approx(float(log), abs=3e-12)


PIECES = [*"x a 1 2.5 1e9 ( ) ( ) | + - * / ^ ** ! , < = ² √ λ e pi oo & ~ % . ' [ ]".split(), " ", "exp(", "min("]  # noqa: SIM905
PIECES += ["Piecewise((", "gamma(", "binomial(", "Mod(", "ln(", "True", "__import__", "lambda"]


@settings(SEEDED, max_examples=1500)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=12))
def test_any_text_is_read_or_clearly_refused(text):
    try:
        assert av.Distribution(pdf=text).form == "pdf"
    except av.AutovariateError as refusal:
        assert "pdf" in str(refusal) or "name" in str(refusal)
