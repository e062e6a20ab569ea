"""Formulas of many pieces, terms and peaks, of which each stretch of the support sees only a part."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import special

import autovariate as av
from autovariate.formula.parsing import parse
from autovariate.laws.building import law_of
from autovariate.numeric.evaluation import precise
from autovariate.numeric.quadrature import survey
from autovariate.numeric.quadrature.pruning import Pruner, size
from autovariate.symbolic.lowering import lower

N = np.arange(40)
HEIGHTS = N % 7 + 1


def added(term, count=N.size):
    return "+".join(map(term, range(count)))


def pieces(piece, last=""):
    return "Piecewise(" + ",".join(map(piece, range(60))) + last + ")"


def staircase(x):
    return np.clip(x[:, None] - np.arange(60), 0, 1) @ (np.arange(60) % 7 + 1)


def assert_inverts(dist, cdf):
    levels = (1e-12, 1e-4, *np.linspace(0.013, 0.987, 60))
    x = av.sampler(dist).ppf(levels)
    step = 4 * np.abs(np.spacing(x))
    assert (cdf(x - step) <= np.multiply(levels, 1 + 1e-10)).all()
    assert (cdf(x + step) >= np.multiply(levels, 1 - 1e-10)).all()


def normals(x):
    return special.erfc(1.3 * N - x[:, None]).mean(axis=1) / 2


LONG = {
    "pieces": (
        {"pdf": pieces(lambda i: f"({i % 7 + 1},x<{i + 1})"), "support": (0, 60)},
        lambda x: staircase(x) / staircase(np.array([60.0])),
    ),
    "pieces of a hazard": (
        {"hazard": pieces(lambda i: f"({i % 7 + 1}/40,x<{i + 1})", ",(1,True)")},
        lambda x: -np.expm1(-staircase(x) / 40),
    ),
    "pieces with tests that are not linear": (
        {"pdf": pieces(lambda i: f"({i % 7 + 1}/x,log(x)<{i + 1})"), "support": (1, "exp(60)")},
        lambda x: staircase(np.log(x)) / staircase(np.array([60.0])),
    ),
    "normals": ({"pdf": added(lambda i: f"exp(-(x-1.3*{i})^2)")}, normals),
    "normals as a CDF with an atom": (
        {"cdf": "(" + added(lambda i: f"erfc(1.3*{i}-x)") + ")/100 + (x>=7.1)/5"},
        lambda x: 0.8 * normals(x) + 0.2 * (x >= 7.1),
    ),
    "a needle among normals": (
        {"pdf": added(lambda i: f"exp(-(x-1.3*{i})^2)") + "+1e21*exp(-(1e20*(x-20.1))^2)"},
        lambda x: 0.8 * normals(x) + 0.2 * (x >= 20.1),
    ),
    "heavy-tailed peaks": (
        {"pdf": added(lambda i: f"1/(1+(x-{9 * i})^2)", 80)},
        lambda x: np.arctan2(1, 9 * np.arange(80) - x[:, None]).mean(axis=1) / np.pi,
    ),
    "hinges": (
        {"pdf": added(lambda i: f"max(x-{i},0)", 60), "support": (0, 60)},
        lambda x: (np.maximum(x[:, None] - np.arange(60), 0) ** 2).sum(axis=1) / (np.arange(61) ** 2).sum(),
    ),
    "the greatest of many lines": (
        {"pdf": "max(" + ", ".join(f"{2 * i + 1}*x-{i * (i + 1)}" for i in range(18)) + ")", "support": (0, 18)},
        lambda x: ((k := np.floor(x)) * (2 * k**2 + 1) / 6 + (x - k) * (k**2 + (k + 0.5) * (x - k))) / 1947,
    ),
    "counts in pieces": (
        {"pmf": pieces(lambda i: f"({i % 7 + 1},x<{5 * i + 5})"), "support": (0, 299)},
        lambda x: staircase((np.floor(x) + 1) / 5) / staircase(np.array([60.0])),
    ),
    "counts in far peaks": (
        {"pmf": added(lambda i: f"{i % 7 + 1}*exp(-50*(x-{1000 * i})^2)")},
        lambda x: (x[:, None] >= 1000 * N) @ HEIGHTS / HEIGHTS.sum(),
    ),
    "a series of waves over a removable pole": (
        {"pdf": added(lambda k: f"sin({k}.5*x)/sin(x/2)", 10), "support": (0, "pi")},
        lambda x: (x + 2 * np.sin(x[:, None] * N[1:10]) @ (1 / N[1:10] - 0.1)) / np.pi,
    ),
}


@pytest.mark.parametrize("name", LONG)
def test_no_piece_or_peak_is_lost(name):
    given, cdf = LONG[name]
    assert_inverts(av.Distribution(**given), cdf)


def test_each_arm_sees_a_short_formula():
    law = law_of(av.Distribution(**LONG["pieces"][0]))
    assert max(size(arm.density) for arm in law.body.arms) == 1


@pytest.mark.parametrize(
    "formula",
    [
        added(lambda i: f"exp(-(x-{i})^2)"),
        "abs(" + added(lambda i: f"(-1)^{i}*exp(-(x-{i})^2)") + ")",
        "log(1+" + added(lambda i: f"exp(-(x-{i}-30)^2)") + ")",
        "(1+" + added(lambda i: f"exp(-(x-{i}-30)^2)") + ")^2-1",
        "min(abs(x-4.5),max(x-4,1/x,sign(x-3)/3),where(x>9 or x<4,0,2))+erfc(x)",
    ],
    ids=lambda formula: formula[:30],
)
def test_pruning_keeps_the_value_even_where_the_sum_then_cancels(formula):
    node = lower(parse(formula))
    pruned = Pruner(Fraction(4), Fraction(5)).pruned(node)
    for x in (4.001, 4.4, 4.999):
        assert float(precise.evaluate(pruned, x) / precise.evaluate(node, x)) == pytest.approx(1, rel=1e-15)


def test_too_many_sharp_peaks_that_all_matter_everywhere_are_refused(monkeypatch):
    monkeypatch.setattr(survey, "MAX_WORK", 5000)
    with pytest.raises(av.AutovariateError, match="too many sharp peaks or jumps"):
        av.sampler(av.Distribution(pdf="exp(-x^2)*log(2+" + added(lambda i: f"1/(1e-12+(x-{i})^2)", 80) + ")"))


def test_a_fitted_spline_has_no_pole_where_it_has_no_mass():
    first, last = -1.11309, 3.261408
    weights = {1.003165: -1.32689, 1.451829: 3.381928, 2.120673: -2.590202}
    basis = "({w})*(max(z-{k},0)^3-({b}-{k})/({b}-({a}))*max(z-({a}),0)^3-({k}-({a}))/({b}-({a}))*max(z-{b},0)^3)"
    spline = "+".join(basis.format(w=w, k=k, a=first, b=last) for k, w in weights.items()).replace("z", "log(x)")

    def cdf(x):
        z, share = np.log(x), (last - np.array([*weights])) / (last - first)
        cubes = np.maximum(z[:, None] - [*weights, first, last], 0) ** 3
        bases = cubes[:, :3] - share * cubes[:, 3:4] - (1 - share) * cubes[:, 4:]
        return -np.expm1(-np.exp(-4.047342 + 2.939003 * z + bases @ [*weights.values()]))

    assert_inverts(av.Distribution(cumhazard=f"exp(-4.047342+2.939003*log(x)+{spline})", support=(0, "oo")), cdf)
