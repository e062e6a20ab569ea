import json
from pathlib import Path
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
import scipy.stats as st
import sympy as sp

import autovariate as av
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.symbolic.search import find_closed_form, limiting_distribution
from autovariate.symbolic.steps import walk
from autovariate.symbolic.symbols import Q, R

CASES = [
    case
    for name in ("textbook", "families", "literature", "hard")
    for case in json.loads((Path(__file__).parents[1] / "cases" / f"{name}.json").read_text())
]
HARD_WITH_A_FORMULA = """normal_truncated_100_to_101 triangular_symmetric_unit even_sextic_polynomial_cdf lindley
nfw_halo_radius reciprocal_two_plus_cosine_angle power_law_exponent_minus_one generalised_pareto_tiny_shape
beta_tiny_first_shape interior_log_squared_pole exponential_declared_on_whole_line two_uniform_blocks_with_gap
zero_inflated_lognormal day_night_periodic_arrival_rate geometric_tiny_success_probability""".split()  # noqa: SIM905
SOLVABLE = [case for case in CASES if case.get("closed", "none") != "none" or case["name"] in HARD_WITH_A_FORMULA]
# Tables draw from these: erfc(70) underflows, and the cubic is ill-conditioned near its upper end.
LOSES_DIGITS = {"normal_truncated_100_to_101", "even_sextic_polynomial_cdf"}
BEYOND_NINE = SimpleNamespace(  # SciPy's truncnorm loses the far upper tail
    ppf=lambda p: st.norm.isf((1 - p) * st.norm.sf(9)), isf=lambda q: st.norm.isf(q * st.norm.sf(9))
)
a, b, c, lam = sp.symbols("a b c lam")


def solved(formula, support, form="pdf", where=None, **params):
    return find_closed_form(av.Distribution(**{form: formula}, support=support, params=params, where=where), 60)


def in_doubles(expr, symbol, levels, params):
    return compile_numpy(expr, [symbol, *map(sp.Symbol, params)])(levels, *params.values())


def assert_quantiles(found, law, params, rtol=1e-9):
    levels = np.array([1e-12, 1e-5, 0.02, 0.31, 0.49])
    np.testing.assert_allclose(in_doubles(found.lower, R, levels, params), law.ppf(levels), rtol=rtol)
    np.testing.assert_allclose(in_doubles(found.upper, Q, levels, params), law.isf(levels), rtol=rtol)


def assert_inverts(found, density, low, high, params, breaks=()):
    """By quadrature of a density that is typed here in Python."""

    def area(end):
        return mp.quad(density, [low, *(x for x in breaks if x < end), end])

    for level in (0.07, 0.44, 0.9):
        x = float(in_doubles(found.inverse, R, level, params))
        assert float(area(x) / area(high)) == pytest.approx(level, rel=1e-7)


@pytest.mark.parametrize("case", SOLVABLE, ids=lambda case: case["name"])
def test_reference_families_are_solved_and_keep_their_digits(case):
    params = case["params"]
    dist = av.Distribution(**{case["form"]: case["formula"]}, support=case["support"], params=params)
    found = find_closed_form(dist, 60)
    assert found.inverse is not None, found.reason
    shown = [part for step in walk(found.steps) for part in (step.equation, *step.says) if isinstance(part, sp.Basic)]
    assert not sp.Tuple(*shown, found.inverse).atoms(sp.Dummy)
    for u, x, tolerance in case["ppf"]:
        if u == 0.37:  # the printed formula is exact, but may need more digits than a double has
            values = {sp.Symbol(name): sp.Float(value, 50) for name, value in params.items()} | {R: sp.Float(u, 50)}
            assert abs(found.inverse.xreplace(values).evalf(30) - x) <= tolerance
        if case["name"] not in LOSES_DIGITS:
            got = in_doubles(found.lower, R, u, params) if u <= 0.5 else in_doubles(found.upper, Q, 1 - u, params)
            assert abs(got - x) <= tolerance, u
    for q, x, tolerance in case["isf"]:
        assert abs(in_doubles(found.upper, Q, q, params) - x) <= tolerance, q


def test_results_look_as_in_the_textbook():
    assert solved("lam*exp(-lam*x)", (0, "oo"), lam=2).inverse == -sp.log(1 - R) / lam
    assert str(solved("exp(-x)/(1 + exp(-x))^2", ("-oo", "oo")).inverse) == "log(R/(1 - R))"
    weibull = solved("b/a^b * x^(b - 1) * exp(-(x/a)^b)", (0, "oo"), a=2, b=1.5)
    assert weibull.inverse == a * (-sp.log(1 - R)) ** (1 / b)
    geometric = solved("a*(1 - a)^(x - 1)", (1, "oo"), "pmf", a=0.2)
    assert str(geometric.inverse) == "ceiling(log(1 - R)/log(1 - a))"


def test_the_triangle_is_worked_piece_by_piece():
    found = solved("min(x, 2 - x)", (0, 2))
    assert [step.rule for step in found.steps] == ["Normalise", "Find the CDF", "Set F(X) = R", "Solve for X"]
    (first, test), (second, _) = found.inverse.args
    assert (first, test, second) == (sp.sqrt(2 * R), sp.Le(R, sp.S.Half), 2 - sp.sqrt(2) * sp.sqrt(1 - R))
    assert sum(step.kind == "dropped" and bool(step.says) for step in walk(found.steps)) == 2


@pytest.mark.parametrize(
    ("formula", "support", "params", "assumed"),
    [
        ("exp(-(x - a)^2/(2*b^2))", ("-oo", "oo"), {"a": 1, "b": 2}, {b > 0}),
        ("(1 + ((x - a)/b)^2/c)^(-(c + 1)/2)", ("-oo", "oo"), {"a": 1, "b": 2, "c": 4}, {b > 0, c > 0}),
        ("x^(-a)", (1, "oo"), {"a": 2.5}, {a > 1}),
        ("x^a", (1, 5), {"a": 2.5}, {sp.Ne(a, -1)}),
        ("x^a", (1, 5), {"a": -1}, {sp.Eq(a, -1)}),
        ("1 + a*x", (-1, 1), {"a": 0.4}, {sp.Ne(a, 0), a >= -1, a <= 1}),
        (
            "Piecewise(((x - a)/(c - a), x < c), ((b - x)/(b - c), True))",
            ("a", "b"),
            dict.fromkeys("abc"),
            {b > c, c > a},
        ),
        ("x^(-a)", (1, "oo"), {"a": None}, {a > 1}),
    ],
)
def test_assumptions_are_all_that_is_needed_and_no_more(formula, support, params, assumed):
    assert set(solved(formula, support, **params).assumptions) == assumed


def test_what_where_says_is_not_assumed_again():
    assert solved("lam*exp(-lam*x)", (0, "oo"), where="lam > 0", lam=None).assumptions == ()


@pytest.mark.parametrize(
    ("form", "formula", "support", "params", "law"),
    [
        ("sf", "(1 + k*x)^(-1/k)", (0, "oo"), {"k": 0}, st.expon()),
        ("cdf", "exp(-(1 + k*x)^(-1/k))", ("-1/k", "oo"), {"k": 1e-13}, st.gumbel_r()),
        ("pdf", "x^a", ("lo", "hi"), {"a": -1 + 1e-13, "lo": 0.5, "hi": 70}, st.loguniform(0.5, 70)),
        ("pdf", "exp(-x)*(1 - a + 2*a*exp(-x))", (0, "oo"), {"a": 1e-13}, st.expon()),
        ("cdf", "1 - exp(-x)*(1 + x + x^2/2)", (0, "oo"), {}, st.gamma(3)),
        ("cdf", "(1 + tanh(x/s))/2", ("-oo", "oo"), {"s": 2}, st.logistic()),
        ("hazard", "k*x^(k - 1)", (0, "oo"), {"k": 1.5}, st.weibull_min(1.5)),
        ("logpdf", "(d - 1)*log(x) - x^p", (0, "oo"), {"d": 2.4, "p": 0.8}, st.gengamma(3, 0.8)),
        ("pdf", "x^0.78661669304*exp(-(x/12)^1.78661669304)", (0, "oo"), {}, st.weibull_min(1.78661669304, scale=12)),
        ("pdf", "exp(-(x - m)/s - exp(-(x - m)/s))", ("-oo", "oo"), {"m": 1e6, "s": 0.01}, st.gumbel_r(1e6, 0.01)),
        ("pdf", "exp(-x^2/2)", ("a", "oo"), {"a": 9}, BEYOND_NINE),
        ("pdf", "x^(a - 1)*exp(-x)", (0, "c"), {"a": 2.5, "c": 900}, st.gamma(2.5)),
        ("pdf", "sqrt((4 - x)/x)", (0, 4), {}, st.beta(0.5, 1.5, scale=4)),
        ("pmf", "q^|x|", ("-oo", "oo"), {"q": 0.5}, st.dlaplace(np.log(2))),
        ("pmf", "r^x", (0, "n"), {"r": 1, "n": 8}, st.randint(0, 9)),
    ],
)
def test_other_forms_and_special_values_match_scipy(form, formula, support, params, law):
    assert_quantiles(solved(formula, support, form, **params), law, params)


@pytest.mark.parametrize(
    ("formula", "density", "low", "high", "params", "breaks"),
    [
        ("||x| - 1|", lambda x: abs(abs(x) - 1), -2, 2, {}, (-1, 0, 1)),
        ("|sin(x)|", lambda x: abs(mp.sin(x)), 0, 5, {}, (mp.pi,)),
        ("1/(2 + sin(x))", lambda x: 1 / (2 + mp.sin(x)), -4, 9, {}, (0, 3, 6)),
        ("min(sqrt(x), 1/x^2)", lambda x: min(mp.sqrt(x), x**-2), 0, 7, {}, (1,)),
        ("floor(x) + 1", lambda x: mp.floor(x) + 1, 0, 3, {}, (1, 2)),
        ("x*(1 + x)", lambda x: x * (1 + x), 0, 1, {}, ()),
        ("x^2*exp(-x^2/2)", lambda x: x**2 * mp.exp(-(x**2) / 2), -9, 9, {}, (0,)),
        ("x^a*(1 - x)^b/(1 + x)^(a + b + 2)", lambda x: x * (1 - x) ** 2 / (1 + x) ** 5, 0, 1, {"a": 1, "b": 2}, ()),
        ("x^(-2.3512345678912345)", lambda x: x**-2.3512345678912345, 0.08, 12, {}, (1,)),
        ("-log(x)", lambda x: -mp.log(x), 0, 1, {}, ()),
    ],
)
def test_awkward_densities_are_inverted(formula, density, low, high, params, breaks):
    assert_inverts(solved(formula, (low, high), **params), density, low, high, params, breaks)


@pytest.mark.parametrize(
    ("formula", "mass", "first", "last"),
    [
        ("1/(x*(x + 1))", lambda k: 1 / (k * (k + 1)), 1, 500),
        ("0.9^(x^2)*(1 - 0.9^(2x + 1))", lambda k: 0.9 ** (k**2) - 0.9 ** ((k + 1) ** 2), 0, 9),
        ("x^2", lambda k: k**2, 1, 30),
        ("6 - |x - 7|", lambda k: 6 - abs(k - 7), 2, 12),
        ("(x + 1)*0.7^x", lambda k: (k + 1) * 0.7**k, 0, 60),
        ("log(1 + 1/x)", lambda k: np.log(1 + 1 / k), 1, 9),
        ("Piecewise((3, Eq(x, 0)), (0.8^x, True))", lambda k: np.where(k == 0, 3, 0.8**k), 0, 40),
    ],
)
def test_counts_match_a_running_total(formula, mass, first, last):
    counts, levels = np.arange(first, last + 1), np.linspace(0.0131, 0.9871, 37)
    expected = counts[np.searchsorted(np.cumsum(mass(counts)) / mass(counts).sum(), levels)]
    found = solved(formula, (first, last), "pmf")
    for expr, symbol, inputs in (
        (found.inverse, R, levels),
        (found.lower, R, levels[:18]),
        (found.upper, Q, 1 - levels[19:]),
    ):
        wanted = expected[19:] if symbol == Q else expected[: len(inputs)]
        assert in_doubles(expr, symbol, inputs, {}).tolist() == wanted.tolist()


def test_atoms_and_draws_that_never_happen():
    censored = solved("Piecewise((exp(-x), x < 2), (0, True))", (0, "oo"), "sf")
    assert in_doubles(censored.inverse, R, [0.5, 0.9], {}) == pytest.approx([np.log(2), 2])
    defective = solved("exp(-x)", (0, "oo"), "hazard")
    assert in_doubles(defective.inverse, R, [0.5, 0.7], {}) == pytest.approx([-np.log(1 - np.log(2)), np.inf])


def test_the_pieces_that_solve_are_kept_when_another_does_not():
    found = solved("Piecewise((1 + cos(x), x < 0), (2*exp(-x), True))", ("-pi", "oo"))
    assert found.inverse is None
    assert float(found.cdf.subs(sp.Symbol("x"), 0)) == pytest.approx(np.pi / (np.pi + 2))
    first, second = found.steps[-1].children
    assert (first.children[-1].kind, second.children[-1].kind) == ("failed", "fact")


def test_a_distant_mode_is_not_mistaken_for_nothing():
    found = solved("exp(-x^2/2) + 0.001*exp(-(x - 1000)^2/2)", ("-oo", "oo"))
    assert found.inverse is None
    assert float(found.cdf.subs(sp.Symbol("x"), 500)) == pytest.approx(1 / 1.001)


@pytest.mark.parametrize(
    ("formula", "support", "reason"),
    [
        ("x^3/(exp(x) - 1)", (0, "oo"), "No integration rule"),
        ("besselk(1, x)*x^2", (0, "oo"), "Bessel"),
        ("1/x", (0, 1), "diverges"),
        ("x - 1/2", (0, 2), "not positive"),
        ("1 + x + x^5", (0, 1), "degree 6"),
    ],
)
def test_failure_has_a_reason(formula, support, reason):
    found = solved(formula, support)
    assert found.inverse is None
    assert reason in found.reason
    assert any(step.kind == "failed" for step in walk(found.steps))


def test_an_unbounded_inner_quantile_does_not_hide_a_cancellation():
    found = solved("(-log(1 - exp(-x)))^(a - 1)*exp(-x)", (0, "oo"), a=2.3)
    expected = -np.log1p(-np.exp(-st.gamma(2.3).isf(1e-15)))
    assert in_doubles(found.lower, R, 1e-15, {"a": 2.3}) == pytest.approx(expected, rel=1e-11, abs=0)


@pytest.mark.parametrize(("a", "b"), [(1.8, 1), (0.46, 0.44)])
def test_a_tail_form_holds_at_other_values_where_the_argument_of_w_changes_sign(a, b):
    found = solved("log(1 + a - x)", (0, "b"), a=2, b=1)
    x = float(in_doubles(found.lower, R, 0.45, {"a": a, "b": b}))
    areas = [mp.quad(lambda t: mp.log(1 + a - t), [0, end]) for end in (x, b)]
    assert float(areas[0] / areas[1]) == pytest.approx(0.45, rel=1e-10)


def test_w_of_a_huge_exponential_does_not_overflow():
    params = {"lam": 1e-6, "a": 1, "b": 2}
    x = in_doubles(solved("lam + a*exp(b*x)", (0, "oo"), "hazard", **params).upper, Q, 1e-9, params)
    assert 1e-6 * x + np.expm1(2 * x) / 2 == pytest.approx(-np.log(1e-9), rel=1e-12)


def test_a_shape_of_zero_has_a_limit_that_can_be_sampled():
    dist = av.Distribution(pdf="(1 + k*x/s)^(-1 - 1/k)", support=(0, "oo"), params={"k": 0, "s": 2})
    assert av.sampler(limiting_distribution(dist, 60)).ppf(0.5) == pytest.approx(2 * np.log(2))
    ordinary = dist.with_params({"k": 0.1})
    assert limiting_distribution(ordinary, 60) is ordinary
