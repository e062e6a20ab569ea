"""What people type, and what SymPy users pass."""

import pickle
import re

import pytest
import sympy as sp

import autovariate as av

x, a, b, n, lam, beta, gamma, N, S = sp.symbols("x a b n lambda beta gamma N S")


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("x^2", x**2),
        ("x**-a*2", 2 * x**-a),
        ("-x^2/2", -(x**2) / 2),
        ("2^3^2", 512),
        ("2x(1-x)", 2 * x * (1 - x)),
        ("20x(1 - x)^3", 20 * x * (1 - x) ** 3),
        ("x^2(1-x)", x**2 * (1 - x)),
        ("x^a(1-x)^b", x**a * (1 - x) ** b),
        ("e^(-x)", sp.exp(-x)),
        ("x e^-x", x * sp.exp(-x)),
        ("ln(x)", sp.log(x)),
        ("||x| - 1||x|", abs(abs(x) - 1) * abs(x)),
        ("n!/(x!(n-x)!)", sp.factorial(n) / sp.factorial(x) / sp.factorial(n - x)),
        ("min(x, 2 - x)", sp.Min(x, 2 - x)),
        ("x² + x⁻¹", x**2 + 1 / x),
        ("f(x) = λe^(−λx)", lam * sp.exp(-lam * x)),
        ("f(x; a, b) = a·x×b", a * x * b),
        ("P(X = x) = lambda^x", lam**x),
        ("np.exp(-x)/math.sqrt(2*np.pi)", sp.exp(-x) / sp.sqrt(2 * sp.pi)),
        ("1/sqrt(2π) exp(-x)", sp.exp(-x) / sp.sqrt(2 * sp.pi)),
        ("beta*gamma*N*S", beta * gamma * N * S),
        ("gamma(gamma)/beta(a, beta)", sp.gamma(gamma) / sp.beta(a, beta)),
        ("0.1 + 2e-3x", sp.Rational(1, 10) + x / 500),
        ("exp[-{x + 1}]", sp.exp(-x - 1)),
        ("(x > 0)*x", x * sp.Piecewise((1, x > 0), (0, True))),
        (
            "Piecewise((1, (x < 0) | (x > 2)), (2, 0 < x <= 1))",
            sp.Piecewise((1, (x < 0) | (x > 2)), (2, (x > 0) & (x <= 1))),
        ),
        ("np.where(x < 1, x, 2)", sp.Piecewise((x, x < 1), (2, True))),
    ],
)
def test_text_means_what_a_person_means(text, meaning):
    assert av.Distribution(pdf=text).formula == meaning


@pytest.mark.parametrize(
    ("text", "message", "column"),
    [
        ("1/2x", "ambiguous", 4),
        ("1/x(1-x)", "ambiguous", 3),
        ("e^-2x", "ambiguous", 5),
        ("x + ", "ends too early", 4),
        ("(x + 1", "never closed", 1),
        ("x + 1)", "no matching", 6),
        ("2 3", "operator is missing", 3),
        ("x $ 2", "no meaning", 3),
        ("expp(-x)", "Did you mean 'exp'", 1),
        ("sin*x", "is a function", 1),
        ("0,5*x", "decimals with a point", 2),
        ("x + 1/0", "divides by zero", 5),
        ("__import__('os').system('x')", "no meaning", 1),
        ("x.__class__", "no meaning", 2),
    ],
)
def test_unclear_text_is_refused_at_its_place(text, message, column):
    with pytest.raises(av.AutovariateError, match=f"(?s){re.escape(message)}.*\\^ column {column}$"):
        av.Distribution(pdf=text)


@pytest.mark.parametrize(
    "text",
    [
        "x^(9^9^9^9)",
        "(2x)^(10^9)",
        "1e999999999",
        "9" * 5000,
        "(10^9)!",
        "exp(exp(exp(100)))",
        "exp(10^12*ln(3))",
        "(" * 50_000 + "x" + ")" * 50_000,
        "(" * 500 + "x" + ")" * 500,
        "-" * 5000 + "x",
        "x^" * 3000 + "x",
        "9^999*" * 2000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_oversized_input_is_refused(text):
    with pytest.raises(av.AutovariateError, match="limit|at most|too large"):
        av.Distribution(pdf=text)


@pytest.mark.parametrize(("scale", "shape"), [(408, 1.0689), (24, 0.7345678), (73.52, 2.817)])
def test_long_decimal_powers_of_numbers_are_read_and_shown_plainly(scale, shape):
    derivation = av.derive(av.Distribution(sf=f"exp(-(x/{scale})^{shape})", support=(0, "oo")))
    assert av.sampler(derivation).ppf(0.5) == pytest.approx(scale * 0.6931471805599453 ** (1 / shape), rel=1e-12)
    assert derivation.method == "inversion"
    assert not re.search(r"\d\^0\.\d", av.writeup(derivation, "text"))


def test_declared_name_wins_over_a_constant():
    assert av.Distribution(pdf="e*x", params={"e": 2}).formula == sp.Symbol("e") * x


def test_sympy_symbols_keep_their_identity_in_the_result():
    t, rate = sp.Symbol("t", real=True), sp.Symbol("rate", positive=True)
    derivation = av.derive(av.Distribution(pdf=rate * sp.exp(-rate * t), support=(0, sp.oo), params={rate: 2}, var=t))
    assert float(derivation.inverse.subs({rate: 2, av.R: 0.5})) == pytest.approx(0.6931471805599453 / 2)


def test_sympy_floats_are_read_as_decimals():
    assert av.Distribution(pdf=0.1 * x).formula == x / 10


def test_distribution_is_immutable_and_pickles():
    dist = av.Distribution(pdf="x^a", support=(0, "inf"), params={"a": -2})
    assert pickle.loads(pickle.dumps(dist)) == dist
    with pytest.raises(AttributeError):
        dist.form = "cdf"
    with pytest.raises(TypeError):
        dist.params["a"] = 1
