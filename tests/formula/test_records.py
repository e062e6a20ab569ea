"""The faces of each function's record agree with one another."""

import pickle
import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
import scipy.special
import sympy as sp
from sympy.codegen import cfunctions

from autovariate.formula.functions import OWN_CLASSES, RECORDS
from autovariate.formula.parsing import parse
from autovariate.numeric.evaluation import doubles, nodes, precise
from autovariate.numeric.evaluation.functions import TREES
from autovariate.numeric.evaluation.nodes import variable
from autovariate.numeric.interval.formula import enclose
from autovariate.numeric.interval.plain import Interval
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.writeups.notation.functions import glossary

x = sp.Symbol("x")
POINTS = (-2.3, -0.4, 0.003, 0.3, 0.8, 1.7, 6.5)
# The arguments before the last, for a function that cannot take 2 and 3.
LEADING = {"lambertw_step": (0, 1), "erfinv_step": (sp.Rational(1, 3),), "gammaincinv_step": (2, 1)}
LEADING |= {"jacobi": (2, 3, 1), "assoc_legendre": (3, 2)}
LEADING |= {"elliptic_pi": (sp.Rational(1, 3),), "ellipeinc": (1,), "elliptic_f": (1,)}
LEADING |= {"complex_part": (0, 0, 1), "whitw": (sp.Rational(1, 4), 1)}
STANDS_FOR = {"poch": sp.rf, "series_binomial": sp.binomial, "limit_beta": sp.beta}
STANDS_FOR |= {"ellipkm1": lambda z: sp.elliptic_k(1 - z), "ellipe": sp.elliptic_e, "ellipeinc": sp.elliptic_e}
# These take no plain list of real numbers, and have tests of their own.
APART = {"And", "Or", "Not", "Sum", "Integral", "fitted", "marker", "hyper", "meijerg", "wofz", "voigt", "complex_part"}
APART |= {"factorial2", "subfactorial", "betainc_regularized"}
VALUED = [name for name, r in RECORDS.items() if (r.precise or r.through or r.op) and name not in APART]


def arguments(record):
    count = record.arity if isinstance(record.arity, int) else record.arity[0]
    return (*LEADING.get(record.name, (2, 3)[: count - 1]), x)


def call_of(record):
    function = (lambda z: 1 / sp.gamma(z)) if record.name == "rgamma" else getattr(cfunctions, record.name, None)
    return (function or STANDS_FOR.get(record.name, record.sympy))(*arguments(record))


def real_values(call):
    """By SymPy, at the points where there is one."""
    for point in POINTS:
        try:
            value = complex(call.subs(x, sp.Float(point, 30)).evalf(25))
        except (TypeError, ValueError):
            continue
        if np.isfinite(value) and not value.imag:
            yield point, value.real


@pytest.mark.parametrize("name", VALUED)
def test_the_faces_agree(name):
    record = RECORDS[name]
    call = call_of(record)
    tree = nodes.call(name, *map(lower, sp.Tuple(*arguments(record)))) if name in STANDS_FOR else lower(call)
    at, expected = np.array(list(real_values(call))).T
    leading = [np.float64(arg) for arg in arguments(record)[:-1]]

    def agrees(found, wanted=expected):
        assert found == pytest.approx(wanted, rel=1e-11, abs=1e-15)

    agrees([float(precise.evaluate(tree, point)) for point in at])
    agrees(doubles.values(tree, at))
    if record.code is not None:
        agrees(compile_numpy(call, [x])(at[at > 0]), expected[at > 0])
    assert np.all((record.domain[0] <= at) & (at <= record.domain[1]))
    assert not record.positive or np.all(expected > 0)

    with np.errstate(all="ignore"):
        log = np.log(np.abs(expected))
        if record.precise and not record.complete:  # `doubles.values` would hide a NaN, by turning to mpmath
            quick = record.in_doubles(*leading, at)
            known = at > 0 if record.code else ~np.isnan(quick)
            agrees(quick[known], expected[known])
        if record.logged:
            agrees(record.logged(*leading, at[at > 0]), log[at > 0])
        if record.sign:
            agrees(record.sign(at), np.sign(expected))
        if record.log_code:
            agrees(eval(record.log_code.format(*leading, "x"), {"np": np, "special": scipy.special, "x": at}), log)
        if record.trend:
            bounds = enclose(tree, at - 1e-3 * abs(at), at, at + 1e-3 * abs(at))
            assert np.all((bounds.low <= log) & (log <= bounds.high) & (bounds.sign * expected >= 0))
            assert np.all((bounds.point_high - bounds.point_low)[at > 0] < 1e-4)
            assert np.all(record.trend.direction * np.diff(expected[at > 0]) >= 0)
            assert np.all((record.trend.values[0] <= expected) & (expected <= record.trend.values[1]))
        if record.trend and record.trend.slope:
            slope = record.trend.slope(*leading, Interval(at, at))
            for end in (slope.lo, slope.hi):
                agrees(end, [value for point, value in real_values(call.diff(x)) if point in at])

    if record.slope_at_zero:
        agrees(float(call.diff(x).subs(x, 0)), record.slope_at_zero)
    for side, limit in zip((-1, 1), record.limits, strict=True):
        if limit is not None:
            assert float(precise.evaluate(tree, side * 800)) == limit
    if record.phase:  # one root to a unit of phase
        line = np.linspace(-40, 40, 1601)[1::2]
        phase = doubles.values(record.phase(TREES, variable()), line)
        values = record.in_doubles(*leading, line)
        real = np.isfinite(values[1:] + values[:-1]) & (np.abs(line[1:]) > 5)
        roots = np.count_nonzero((values[1:] * values[:-1] < 0) & real)
        assert 0 < roots <= np.abs(np.diff(phase))[real].sum() + 2
    if record.own:
        point, step = sp.Rational(3, 10), sp.Rational(1, 10**10)
        secant = (call.subs(x, point + step) - call.subs(x, point - step)).evalf(30) / (2 * step)
        agrees(float(call.diff(x).subs(x, point)), float(secant))
        with mp.workdps(30):
            for last, value in record.own.exact.items():
                agrees(float(record.in_mpmath(mp.mp, *map(mp.mpf, leading), mp.mpf(float(last)))), float(value))
    if record.meaning:
        assert any(part.has(record.sympy) for line in glossary({name}) for part in line if not isinstance(part, str))
    if record.spelled != "":
        for spelling in (record.spelled or name).replace("?", "").split():
            if "." in spelling:
                continue
            typed = parse(f"{spelling}({', '.join(map(str, arguments(record)))})")
            agrees(doubles.values(lower(typed), at))


def test_no_name_or_spelling_is_claimed_twice():
    spellings = [
        spelling.rstrip("?")
        for name, record in RECORDS.items()
        for spelling in " ".join([name if record.spelled is None else record.spelled, *record.variants]).split()
    ]
    assert len(spellings) == len(set(spellings))


@pytest.mark.parametrize("name", OWN_CLASSES)
def test_our_own_classes_load_from_pickles_new_and_old(name):
    call = call_of(RECORDS[name])
    assert pickle.loads(pickle.dumps(call)) == call
    assert pickle.loads(f"cautovariate.symbolic.special\n{name}\n.".encode()) is call.func


@pytest.mark.parametrize("power", [101, 300])
def test_erfc_keeps_its_digits_where_mpmath_overflows(power):
    with mp.workprec(2000):
        z = mp.mpf(2) ** power / 3
        expected = mp.gammainc(0.5, z * z) / mp.sqrt(mp.pi)
        assert abs(mp.mpf(precise.evaluate(lower(sp.erfc(x / 3)), 2**power, bits=400)) / expected - 1) < 2.0**-399


def test_reading_the_records_loads_no_numerical_library():
    code = "import sys, autovariate.symbolic.integration.antiderivative; print({'numpy', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
