"""LaTeX as papers and encyclopaedias have it, and as our own write-ups print it."""

import re

import pytest
import sympy as sp
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from meanings import assert_means, value_at

import autovariate as av
from autovariate.formula.functions import RECORDS
from autovariate.formula.parsing import parse
from autovariate.writeups.notation.arranging import Arranger
from autovariate.writeups.notation.math_latex import as_latex
from autovariate.writeups.notation.names import Names
from autovariate.writeups.notation.setting import Notation

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RAY = "0, oo"


@pytest.mark.parametrize(
    ("text", "meaning", "support"),
    [
        (
            r"{\displaystyle f(x)={\frac {1}{\sigma }}e^{-{\frac {x^{2}}{2\sigma }}}\,.}",
            "exp(-x**2/2/sigma)/sigma",
            None,
        ),
        (r"f(x;a)={\begin{cases}ae^{-ax}&x\geq 0,\\0&x<0.\end{cases}}", "a*exp(-a*x)", RAY),
        (r"{\frac {x^{a-1}}{\Gamma (a)}}\quad {\text{ for }}x>0\quad a,b>0,", "x**(a-1)/gamma(a)", RAY),
        (r"f_X(x)=\frac{a x_\mathrm{m}^a}{x^{a+1}}, \ x \ge x_\mathrm{m}", "a*x_m**a/x**(a+1)", "x_m, oo"),
        (r"{\frac {x^{a-1}(1-x)^{b-1}}{\mathrm {B} (a,b)}}\!", "x**(a-1)*(1-x)**(b-1)/beta(a,b)", None),
        (r"f(x\mid \nu)=x\exp \left(-x^2\right)I_{0}\left(x\nu\right),", "x*exp(-x**2)*besseli(0, x*nu)", None),
        (r"K_{p-1/2}(\sqrt{ab}\,x) K_\nu^2(x)", "besselk(p-1/2, sqrt(a*b)*x)*besselk(nu, x)**2", None),
        (r"f(x)=\frac1{1+x^2}={1 \over 1+x^2}", "1/(1+x**2)", None),
        (r"{\displaystyle e^{-z}} where {\displaystyle z={\frac {x-\mu }{b}}}", "exp((mu-x)/b)", None),
        (r"\operatorname {sech} ^{2}\left({\frac {x}{2s}}\right)", "sech(x/2/s)**2", None),
        (r"\exp {\biggl (}-x{\biggr )}\sqrt[3]{x}\tfrac12", "exp(-x)*x**(1/3)/2", None),
        (r"\phi(x)\Phi\left(\alpha x\right)", "exp(-x**2/2)/sqrt(2*pi)*erfc(-alpha*x/sqrt(2))/2", None),
        (r"\log _{10}\left(1+{\frac {1}{x}}\right) \ln x.", "log(1+1/x, 10)*log(x)", None),
        (r"\begin{equation} p(x) \propto \exp(-x/E_{\rm cut}), \label{eq:1} \end{equation}", "exp(-x/E_cut)", None),
        (r"$$g(x) = \big(1-e^{-x}\big)^\alpha, \quad x>0; \; \alpha>0.$$", "(1-exp(-x))**alpha", RAY),
        (r"2x\,\mathbf{1}_{[0,1]}(x)", "2*x", "0, 1"),
        (r"e^{-x}\mathbb{1}_{\{x\ge0\}}", "exp(-x)", RAY),
        (r"\frac{1}{\theta} I_{(0,\theta)}(x)", "1/theta", "0, theta"),
        (r"e^{-x}, \quad x \in \mathbb{R}_+", "exp(-x)", RAY),
        (r"\left\{\begin{array}{ll} x & \mbox{if $0 \le x \le 2$} \\ 0 & \mbox{else} \end{array}\right.", "x", "0, 2"),
        (r"\begin{cases} x^{1/\xi} & \xi \neq 0 \\ e^{-x} & \xi = 0 \end{cases}", "x**(1/xi)", None),
        (r"(1 - x)_+^{-1/a}", "Piecewise(((1-x)**(-1/a), x < 1), (0, True))", None),
        (r"(1+\cos^2 x)\sin\pi x \sinh\sqrt{bx}", "(1+cos(x)**2)*sin(pi*x)*sinh(sqrt(b*x))", None),
        (r"\sum_{k=1}^{3} k e^{-kx} + 1", "exp(-x) + 2*exp(-2*x) + 3*exp(-3*x) + 1", None),
        (r"\int_0^x 2t e^{-t^2}\,\mathrm{d}t", "1 - exp(-x**2)", None),
        (r"x\,{}_1F_1(a;b;-x)\,(a)_2", "x*hyper([a], [b], -x)*a*(a+1)", None),
        (r"\binom{n}{x} {n \choose 2} \lfloor 3x \rfloor", "binomial(n, x)*binomial(n, 2)*floor(3*x)", None),
        (r"\mathcal{N}(x \mid 1, 4)", "exp(-(x-1)**2/8)/sqrt(8*pi)", None),
        (
            r"\begin{align} f(x) &= x \nonumber \\ &\quad\times e^{-x^2/2\sigma^2} \end{align}",
            "x*exp(-x**2/2/sigma**2)",
            None,
        ),
        (r"{\alpha \over \lambda}e^{-x}\quad {\mbox{for }}x,\lambda \geq 0,", "alpha*exp(-x)/lam", RAY),
        (r"f(x) = e^{-x},\quad x\ge0\\ = e^{2x},\quad x<0\\", "exp(-x)", "-oo, oo"),
        (r"t(x) e^{-t(x)}, \text{ where } t(x) = x^2", "x**2*exp(-x**2)", None),
        (r"n(x)\,dx = e^{-x/L^*}\,\Theta(x - 1)\,dx", "exp(-x/L_star)*Heaviside(x - 1)", None),
        (r"\gamma(a, x)\,\Gamma(a, x)\,\omega(2-x)", "lowergamma(a, x)*uppergamma(a, x)*omega*(2-x)", None),
    ],
)
def test_latex_means_what_it_prints(text, meaning, support):
    assert_means(av.Distribution(pdf=text), meaning, support)


def test_letters_are_a_product_unless_they_are_declared_as_one_name():
    dist = av.Distribution(pdf=r"\frac{df_1 x}{rate} ab", params={"df_1": 2, "rate": 3})
    assert_means(dist, "df_1*x/rate*a*b")
    assert_means(av.Distribution(pdf=r"\exp(-as_{1}x)", params={"a": 2, "s1": 3}), "exp(-a*s1*x)")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r"\fraq{1}{x}", "Did you mean 'frac'"),
        (r"\frac{1}{x", "never closed"),
        (r"\frac{1}", "ends too early"),
        (r"\int f(x) dx", "no function 'f'"),
        (r"\sum_{k=0} x^k", "both limits"),
        (r"\ln 2\, x", "ln(2*x) or ln(2)*x"),
        (r"H_{2}(x)", "struve or hermite"),
        (r"\input{/etc/passwd}", r"\input is not read"),
        ("\frac{1}{x}", "raw string"),
        ("\theta x", "raw string"),
        (r"\sqrt{" * 100 + "x" + "}" * 100, "40 deep at most"),
        (r"\sqrt" * 2000 + " x", "40 deep at most"),
        (r"\sin" * 2000 + " x", "40 deep at most"),
        (r"9^{9^{9^{9}}}", "too large"),
        (r"x\," * 10_000, "the limit is 20,000"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_latex_is_refused_with_its_cause(text, message):
    with pytest.raises(av.AutovariateError, match=re.escape(message)):
        av.Distribution(pdf=text)


a, x = sp.symbols("a x")
NAMES = {"a": "a", "x": "x", "lam": "lambda", "x_max": "x_max", "rate": "rate", "s1": "s1", "gamma": "gamma"}
NOTATION = Notation(Names(list(NAMES)), Arranger({x}, {}))


def assert_reads_back(expr):
    """An irrational constant may be printed to six digits."""
    for notation in (NOTATION, NOTATION.inline):
        text = as_latex(notation.box(expr))
        back = parse(rf"\, {text}", NAMES.values()).subs(sp.Symbol("lambda"), sp.Symbol("lam"))
        assert value_at(back) == pytest.approx(
            value_at(expr), rel=1e-4 if re.search(r"\d\.?\d{4}", text) else 1e-9, abs=1e-12
        ), text


def combined(parts):
    pairs = [sp.Add, sp.Mul, sp.Min, sp.binomial, lambda u, v: u - v, lambda u, v: u / v, lambda u, v: u**v]
    pairs += [
        lambda u, v: sp.Piecewise((u, x < a), (v, True)),
        lambda u, v: sp.Piecewise((u, (x > a) & (x < 9)), (v, True)),
    ]
    singles = [sp.exp, sp.log, sp.sqrt, sp.cbrt, sp.sin, sp.atan, sp.Abs, sp.gamma, sp.erfc, sp.floor, sp.factorial]
    singles += [lambda u: -u, lambda u: u**2, lambda u: 1 / u]

    def build(function, *args):
        assume(all(0.01 < value_at(arg).real < 20 and not value_at(arg).imag for arg in args if function is not sp.Add))
        return function(*args)

    return st.builds(build, st.sampled_from(pairs), parts, parts) | st.builds(build, st.sampled_from(singles), parts)


LEAVES = [*map(sp.Symbol, NAMES), x, x, sp.pi, *map(sp.S, ["1", "2", "3", "1/2", "7/10", "2/3"])]


@settings(max_examples=150, phases=[Phase.generate], derandomize=True, deadline=None, database=None)
@given(st.recursive(st.sampled_from(LEAVES), combined, max_leaves=8))
def test_what_write_ups_print_reads_back(expr):
    assume(not expr.has(sp.zoo, sp.nan, sp.oo))
    assert_reads_back(expr)


def test_every_function_that_write_ups_print_reads_back():
    k, wrong = sp.Symbol("k"), []
    calls = [sp.Sum(x**k / k, (k, 1, 4)) + 1, sp.Integral(k * x + 1, (k, 0, a)), sp.Product(x + k, (k, 1, 3))]
    calls += [sp.hyper([a], [2], x), sp.LambertW(-x / 9, -1)]
    for record in RECORDS.values():
        fewest = record.arity[0] if isinstance(record.arity, tuple) else record.arity
        is_formula = isinstance(record.sympy, sp.FunctionClass) and issubclass(record.sympy, sp.Expr)
        is_letter = record.name == "wrightomega"  # a bare ω before a bracket is likelier to be a frequency
        if (
            record.spelled != ""
            and is_formula
            and record.sympy.__module__
            and not is_letter
            and record.name != "Piecewise"
        ):
            calls.append(record.sympy(*[a + 1, a, a / 9, x / 9][-fewest:]))
    for call in calls:
        text = as_latex(NOTATION.box(call))
        try:
            back = parse(rf"\, {text}", ["a", "x"])
            assert back == call or value_at(back) == pytest.approx(value_at(call), rel=1e-9)
        except (ValueError, AssertionError, TypeError) as error:
            wrong += [(str(call), text, str(error)[:60])] * ("ambiguous" not in str(error))  # H_n has two meanings
    assert len(calls) > 60 and not wrong, "\n".join(map(str, wrong))
