"""Any text gives a result or an AutovariateError, and soon. For a long run, set AUTOVARIATE_FUZZ to a count."""

import contextlib
import os
import signal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import autovariate as av
from autovariate.formula.vocabulary import FUNCTIONS
from autovariate.model.distribution import FORMS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LONG_RUN = int(os.environ.get("AUTOVARIATE_FUZZ", 0))
fuzzed = settings(
    max_examples=LONG_RUN or 60,
    derandomize=not LONG_RUN,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

LEAVES = "x x x t k c a e pi oo 0 1 2 24 999 0.5 1.7345678 1e300 1e-9 λ γ cx xe x_0 I"
SIGNS = "+ - * / ^ ** ( ) ( ) [ ] { } | ! , , ; : ? = < <= > & ~ % ² ⁻ˣ √ ∈ ∞ ± ∪ ℕ ₊ ½ ... . _ ∑ ∫ ⌊ ⌋ # dx"
WORDS = "if else otherwise for on where and or not choose f(x)= P(X=k)= sin ln exp Sum hyper Piecewise ifelse dnorm K_1"
COMMANDS = r"""\frac \sqrt \sqrt[3] \left( \right) \left\{ \right. \left| \right|
    \begin{cases} \end{cases} \\ & \text{ \sum_{k=0}^ \int_0^
    \binom \Gamma \Phi \mathbf{1}_ \mathbb{R} \in \le \quad \, \over \bar \log_ \ldots $ ^{ _{ {}_2F_1"""
NAMES = sorted({*FUNCTIONS, "dgamma", "pnorm", "BesselK", "NORM.DIST", "C", "B", "gaus", "Which", "nthroot"})


def soup(*stocks):
    pieces = st.sampled_from([*" ".join(stocks).split(), " ", " ", "\n"])
    return st.lists(pieces, max_size=14).map("".join)


def filled(templates, parts):
    return st.builds(lambda text, a, b, c: text % {"a": a, "b": b, "c": c}, st.sampled_from(templates), *[parts] * 3)


def compound(parts):
    plain = ["(%(a)s)+(%(b)s)", "(%(a)s)(%(b)s)", "(%(a)s)/(%(b)s)", "(%(a)s)^(%(b)s)", "-(%(a)s)", "(%(a)s)!"]
    plain += ["exp(%(a)s*log(%(b)s))", "|%(a)s|", "Sum(%(a)s, (k, %(b)s, %(c)s))", "(%(a)s if x < %(b)s else %(c)s)"]
    latex = [r"\frac{%(a)s}{%(b)s}", r"\sqrt[%(a)s]{%(b)s}", r"\int_{%(a)s}^{%(b)s} (%(c)s)\,dt", "K_{%(a)s}(%(b)s)"]
    arguments = st.lists(parts, min_size=1, max_size=3).map(", ".join)
    return filled(plain + latex, parts) | st.builds("{}({})".format, st.sampled_from(NAMES), arguments)


FORMULAS = st.recursive(st.sampled_from(LEAVES.split()), compound, max_leaves=6)
SHEETS = filled(
    [
        "f(x) = %(a)s, %(b)s < x < %(c)s",
        "%(a)s for x < %(b)s, %(c)s otherwise",
        "%(a)s, x = %(b)s, %(c)s, ...",
        "%(a)s, %(b)s, %(c)s",
        "{%(a)s: %(b)s, 2: %(c)s}",
        "%(a)s where a = %(b)s, x ∈ [0, %(c)s)",
        r"\begin{cases} %(a)s & |x| \le %(b)s \\ %(c)s & \text{else} \end{cases}",
    ],
    st.sampled_from(LEAVES.split()) | FORMULAS,
)
TEXTS = {
    "characters": st.text(max_size=30),
    "plain": soup(LEAVES, SIGNS, WORDS),
    "latex": soup(LEAVES, SIGNS, COMMANDS),
    "formulas": FORMULAS,
    "sheets": SHEETS,
}


class Stalled(BaseException):
    pass


@contextlib.contextmanager
def result_or_message():
    """The limit is on CPU time, and far above the two seconds that a refusal takes."""

    def stop(*_):
        raise Stalled

    timed = hasattr(signal, "setitimer")
    previous = timed and signal.signal(signal.SIGVTALRM, stop)
    timed and signal.setitimer(signal.ITIMER_VIRTUAL, 10)
    try:
        with contextlib.suppress(av.AutovariateError):
            yield
    except Stalled:
        pytest.fail("Reading took more than 10 s.")
    finally:
        timed and (signal.setitimer(signal.ITIMER_VIRTUAL, 0), signal.signal(signal.SIGVTALRM, previous))


@pytest.mark.parametrize("kind", TEXTS)
@fuzzed
@given(data=st.data(), form=st.sampled_from(["pdf", "pmf", "cdf", *FORMS]), support=st.sampled_from([None, (0, 3)]))
def test_any_text_is_read_or_refused(kind, data, form, support):
    text = data.draw(TEXTS[kind])
    with result_or_message():
        assert repr(av.Distribution(**{form: text}, support=support))


VALUES = st.recursive(
    st.sampled_from(["0", "1.5", "-1", "inf", "nan", "true", "2024-01-02", "07:30:00", '""', '"oo"', '"x"', "1" * 400])
    | FORMULAS.map('"{}"'.format)
    | soup(LEAVES, SIGNS, WORDS).map("'''{}'''".format),
    lambda inner: (
        st.lists(inner, max_size=3).map(lambda items: f"[{', '.join(items)}]") | inner.map("{{a = {}}}".format)
    ),
    max_leaves=3,
)
KEYS = st.sampled_from(["support", "where", "var", "name", "note", "format", "params", "params.a", "points", "pmf"])
LINES = st.builds("{} = {}".format, KEYS, VALUES) | st.sampled_from(["[params]", "[[params]]", "[support]", "a = 2"])
FILES = st.builds(
    lambda form, value, lines: "\n".join([f"{form} = {value}", *lines]).encode(),
    st.sampled_from(FORMS),
    st.just('"a*x"') | VALUES,
    st.lists(LINES, max_size=3),
)


@fuzzed
@given(content=FILES | FILES | st.binary(max_size=40))
def test_any_file_is_read_or_refused(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(content)
    with result_or_message():
        assert repr(av.load(path))


@fuzzed
@given(name=st.sampled_from(["N", "U", "Exp", "Gamma", "Bin", "t", "Rayleigh"]), inside=soup(LEAVES, ", , , - = sd"))
def test_any_named_law_is_read_or_refused(name, inside):
    with result_or_message():
        assert av.load(f"{name}({inside})").name
