"""Formulas look as a person would write them, and still mean what they meant."""

import random
from xml.etree import ElementTree

import mpmath as mp
import pytest
import sympy as sp
from reading_mathml import read

from autovariate.formula.parsing import parse
from autovariate.formula.vocabulary import FUNCTIONS
from autovariate.symbolic.symbols import F, Q, R, Variate, X
from autovariate.writeups.notation.arranging import Arranger
from autovariate.writeups.notation.functions import glossary
from autovariate.writeups.notation.math_html import as_mathml
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.math_text import as_text
from autovariate.writeups.notation.names import Names
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation

a, b, x, lam = sp.symbols("a b x lam")
NOTATION = Notation(Names(["a", "b", "x", "lam"]), Arranger({x}, {a: sp.S(1), b: sp.S(2)}))


def formula(text):
    return parse(text).xreplace({sp.Symbol("R"): R, sp.Symbol("X"): X})


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("2 - sqrt(2)*sqrt(1 - R)", "2 − √(2(1 − R))"),
        ("2 - sqrt(2 - 2*R)", "2 − √(2(1 − R))"),
        ("sqrt(2)*sqrt(R)", "√(2R)"),
        ("-log(1 - R)/lam", "−ln(1 − R)/λ"),
        ("1 - exp(-lam*x)", "1 − e^(−λx)"),
        ("a + R*(b - a)", "a + (b − a)R"),
        ("a - R*(a - b)", "a + (b − a)R"),
        ("alpha*(-log(1 - R))^(1/beta)", "α(−ln(1 − R))^(1/β)"),
        ("mu + b*log(-R/(R - 1))", "μ + b ln(R/(1 − R))"),
        ("(1 - R)^(-1/a)", "(1 − R)^(−1/a)"),
        ("ceiling(log(1 - R)/log(1 - p))", "⌈ln(1 − R)/ln(1 − p)⌉"),
        ("sqrt(2)*sqrt(-log(R))", "√(−2 ln(R))"),
        ("sqrt(2*e/pi)", "√(2e/π)"),
        ("exp(-x^2/2)/sqrt(2*pi)", "e^(−x²/2)/√(2π)"),
        ("sqrt(3)/2", "√3/2"),
        ("(1 + x^2/nu)^(-(nu + 1)/2)", "(1 + x²/ν)^(−(ν + 1)/2)"),
        ("x^2*hyp2f1(a, b, 3, -x)", "x² ₂F₁(a, b; 3; −x)"),
        ("hyp0f1(b, x)", "₀F₁(−; b; x)"),
        ("meijerg([[], [a]], [[0, 1], []], x)", "G(−; a; 0, 1; −; x)"),
        ("0.7*exp(-x) + 0.3*x", "0.3x + 0.7 e^(−x)"),
        ("x/10 + 135/64", "135/64 + x/10"),
        ("0.12345678901234567*x", "0.123457x"),
        ("1.380649e-23*x", "1.380649×10⁻²³x"),
        ("x - 1000000.25", "x − 1000000.25"),
        ("2*3^x", "2·3^x"),
        ("-(b^(-a) - a^(-a))/a", "(a^(−a) − b^(−a))/a"),
        ("-(a - x)/b", "(x − a)/b"),
        ("-1 - a - a*x", "−(1 + a + ax)"),
        ("rate*x", "rate·x"),
        ("sigma1*x_max", "σ₁x_max"),
        ("sin(x)^2/x^2", "sin²(x)/x²"),
        ("abs(x - mu)", "|x − μ|"),
        ("LambertW(-R, -1)", "W₋₁(−R)"),
        ("(R <= 1/2) & (R > 1/4)", "1/4 < R ≤ 1/2"),
        ("a >= x", "x ≤ a"),
    ],
)
def test_text_is_what_a_person_writes(typed, written):
    assert as_text(NOTATION.inline.box(formula(typed))) == written


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("2 - sqrt(2)*sqrt(1 - R)", r"2 - \sqrt{2(1 - R)}"),
        ("-log(1 - R)/lam", r"-\frac{\ln(1 - R)}{\lambda}"),
        ("1 - exp(-lam*x)", r"1 - e^{-\lambda x}"),
        ("b*log(x)", r"b\ln(x)"),
        ("exp(-x/theta)", r"e^{-x/\theta}"),
        ("mean_time_1", r"\mathit{mean\_time\_1}"),
    ],
)
def test_latex_is_what_a_person_writes(typed, written):
    assert as_latex(NOTATION.box(formula(typed))) == written


@pytest.mark.parametrize(
    ("number", "written"),
    [(0.1306, "0.1306"), (1 / 3, "0.333333"), (-2.5e-9, "−2.5×10⁻⁹"), (1e9 + 1 / 3, "1000000000.33"), (-0.0, "0")],
)
def test_numbers_keep_the_digits_that_matter(number, written):
    assert as_text(numeral(number)) == written


def test_numbers_far_beyond_a_double_are_shown():
    # 10^8 log10(e) = 43429448.190325..., and 10^0.190325 = 1.54998.
    assert as_text(NOTATION.box(sp.Eq(a, sp.exp(sp.Float(10**8))))) == "a ≈ 1.54998×10⁴³⁴²⁹⁴⁴⁸"


def test_a_rounded_number_is_not_called_equal():
    assert as_text(NOTATION.box(sp.Eq(a, sp.pi.evalf()))) == "a ≈ 3.14159"
    assert as_text(NOTATION.box(sp.Eq(a, sp.Float(0.75)))) == "a = 0.75"


def test_our_letters_give_way_to_the_users():
    notation = Notation(Names("RXQFU", "RXQF"), flat=True)
    theirs = [as_text(notation.box(symbol)) for symbol in sp.symbols("R X Q F U")]
    ours = [as_text(notation.box(symbol))[0] for symbol in (R, X, Q, F(X))]
    assert theirs == list("RXQFU")
    assert len({*theirs, *ours}) == 9


def test_two_names_never_share_a_letter():
    names = ["lam", "lambda", "x1", "x_1", "pi", "e"]
    notation = Notation(Names(names), flat=True)
    written = [as_text(notation.box(expr)) for expr in (*map(sp.Symbol, names), sp.pi, sp.E)]
    assert len(set(written)) == len(written)


def test_dummy_symbols_lose_their_marks():
    assert as_text(NOTATION.box(sp.Dummy("u") + Variate("R1"))) in ("R₁ + u", "u + R₁")


def test_the_glossary_explains_what_its_own_lines_use():
    lines = [
        "".join(part if isinstance(part, str) else as_text(NOTATION.inline.box(part)) for part in line)
        for line in glossary({"gammaincinv", "log"})
    ]
    assert [line.split("(")[0] for line in lines] == ["Γ", "P", "P⁻¹"]


def random_formula(rng, depth):
    if depth == 0 or rng.random() < 0.1:
        return rng.choice(
            [
                a,
                b,
                x,
                lam,
                R,
                1 - R,
                R - 1,
                a - b,
                sp.pi,
                *map(sp.S, ["1", "2", "3", "-1", "-2", "1/2", "7/10", "-3/4"]),
            ]
        )
    u, v = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    if rng.random() < 0.65:
        return rng.choice([u + v, u - v, u * v, -u * v, u / v, sp.Mul(u, v, evaluate=False)])
    power = rng.choice([2, -1, -2, 3, sp.S.Half, -sp.S.Half, sp.S(3) / 2, a, -a, -a - 1, -1 / a])
    wrapped = rng.choice([sp.exp, sp.log, sp.sin, sp.Abs, sp.sqrt, sp.atan])
    return rng.choice([lambda: u**power, lambda: u**power * v, lambda: wrapped(u), lambda: sp.sqrt(2 * u) / v])()


def test_random_formulas_read_back_with_their_value():
    rng, checked = random.Random(1), 0
    values = {
        a: sp.Float(1.3, 40),
        b: sp.Float(2.9, 40),
        x: sp.Float(0.7, 40),
        lam: sp.Float(1.7, 40),
        R: sp.Float(0.3, 40),
    }
    shown = {"λ" if symbol == lam else symbol.name: mp.mpf(value) for symbol, value in values.items()}
    while checked < 300:
        expr = random_formula(rng, 3)
        if expr.has(sp.zoo, sp.nan, sp.I, sp.re, sp.im, sp.AccumBounds):
            continue
        parts = [part.xreplace(values).evalf(30) for part in sp.preorder_traversal(expr)]
        if not all(part.is_real and (part == 0 or 1e-6 < abs(part) < 1e6) for part in parts):
            continue
        checked += 1
        for notation in (NOTATION, NOTATION.inline):
            box = notation.box(expr)
            size = max(abs(float(part)) for part in parts)
            assert read(as_mathml(box), shown) == pytest.approx(float(parts[0]), abs=2e-5 * size), (expr, as_text(box))


def test_every_function_of_the_formula_language_can_be_set():
    for name, (_, fewest, _) in FUNCTIONS.items():
        if name.lower() in ("and", "or", "not", "piecewise", "where", "jn", "yn"):  # the last two are refused
            continue
        expr = parse(f"{name}({', '.join(['x/b', 'a', 'b', '2'][:fewest])})")
        box = NOTATION.box(expr)
        assert "x" in as_text(NOTATION.inline.box(expr)) and "?" not in as_latex(box), name
        assert "x" in "".join(ElementTree.fromstring(as_mathml(box)).itertext()), name
