"""One battery for every file in catalog/. A new file needs no test of its own."""

import re
import tomllib
from functools import cache

import mpmath as mp
import numpy as np
import pytest
import rendering
import sympy as sp
from displayed_equations import Point, check_display, check_steps, points_of, symbols_at
from reading_back import check_formats
from reference_law import DIGITS, Reference

import autovariate as av
from autovariate.api.products import answer_of
from autovariate.model.reading.toml_files import catalog_files
from autovariate.symbolic.steps import Step, walk
from autovariate.symbolic.symbols import R, X, f
from autovariate.writeups.document import Equation
from autovariate.writeups.formats.to_html import to_html
from autovariate.writeups.formats.to_latex import to_latex
from autovariate.writeups.formats.to_markdown import to_markdown
from autovariate.writeups.formats.to_text import to_text
from autovariate.writeups.writing import document_of

TAILS = np.array([1e-12, 1e-8, 1e-4, 0.03, 0.21, 0.47])
every_entry = pytest.mark.parametrize("name", catalog_files())


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(DIGITS):
        yield


@cache
def derived(name):
    return av.derive(av.load(name))


@cache
def reference(name):
    sampler = av.sampler(derived(name))
    return Reference(av.load(name), [float(x) for x in (*sampler.ppf(TAILS), *sampler.isf(TAILS))])


@cache
def document(name):
    return document_of(answer_of(derived(name)))


def test_the_catalog_has_sixty_entries_with_different_names():
    assert len({av.load(name).name for name in catalog_files()}) == len(catalog_files()) >= 60


@every_entry
def test_an_entry_has_a_name_a_note_a_support_and_values(name):
    entry = tomllib.loads(catalog_files()[name].read_text("utf-8"))
    assert entry["name"] and entry["note"].endswith(".") and len(entry["support"]) == 2
    assert name.isidentifier() and name == name.lower() and name != "index"
    assert None not in av.load(name).params.values()


@every_entry
def test_quantiles_meet_the_contract_against_mpmath(name):
    sampler, law = av.sampler(derived(name)), reference(name)
    for quantile, tail, sign in ((sampler.ppf, law.cdf, 1), (sampler.isf, law.sf, -1)):
        for p, x in zip(TAILS, quantile(TAILS).tolist(), strict=True):
            if abs(tail(x) - p) <= 1e-10 * p and not law.discrete:
                continue
            slack = 4 * mp.mpf(np.spacing(abs(x)))
            before, after = (x - 1, x) if law.discrete else (x - slack, x + slack)
            assert sign * (tail(before) - p) <= 1e-10 * p and sign * (tail(after) - p) >= -1e-10 * p, (p, x)


@every_entry
def test_every_displayed_equation_holds(name):
    derivation, dist = derived(name), av.load(name)
    points = points_of(dist, reference(name), av.sampler(derivation))
    notation = document(name).notation
    facts = [step for step in walk(derivation.steps) if step.kind == "fact" and step.equation is not None]
    assert check_steps(derivation.steps, points, notation) == len(facts)
    # What the write-up adds to the steps: the law at its head, and the boxed result.
    law, *others = [block for block in document(name).blocks if isinstance(block, Equation)]
    results = [block.formula for block in others if block.tone == "result"]
    assert len(results) == (derivation.inverse is not None)
    assert check_formats(document(name), symbols_at(points))[1] == []
    for equation in (law.formula, *results):
        check_display(equation, points[0], notation)
        if isinstance(equation, sp.Eq):
            assert all(point.holds(equation) for point in points), equation
        else:
            ratios = [float(point.value(equation.args[0]) / point.value(equation.args[1])) for point in points]
            assert ratios == pytest.approx([ratios[0]] * len(points), rel=1e-9)


@every_entry
def test_no_machine_notation_reaches_the_reader(name):
    text = to_text(document(name))
    prose = re.sub(r"NumPy code\n.*?\nAccuracy\n", "", text, flags=re.S)
    assert not re.findall(r"\*\*|\b_\w|Dummy|Piecewise|\b(?:sqrt|oo|nan|lam|Eq)\b|\blog\(|\d{13}", prose)
    assert "fails" not in prose and "Worked example" in prose and "import numpy" in text
    assert "?" not in to_markdown(document(name))  # stands for a character that LaTeX has no command for


def test_every_page_fits_a_phone_and_needs_no_network(tmp_path):
    pages = rendering.in_browser([to_html(document(name)) for name in catalog_files()], tmp_path)
    assert len(pages) == len(catalog_files())
    for page in pages:
        rendering.assert_well_set(page)
        assert page["plots"] >= 2, page["title"]


def test_every_write_up_compiles_with_pdflatex(tmp_path):
    pdf = rendering.compile_latex([to_latex(document(name)) for name in catalog_files()], tmp_path)
    assert rendering.text_of_pdf(pdf).count("Worked example") == len(catalog_files())


@pytest.mark.parametrize(
    ("name", "proposal"),
    [
        ("half_normal", {"pdf": "exp(-x)", "support": (0, "oo")}),
        ("beta", {"pdf": "1", "support": (0, 1)}),
        ("planck", {"pdf": "exp(-x/4)", "support": (0, "oo")}),
        ("poisson", {"pmf": "0.8^k", "var": "k"}),
    ],
)
def test_the_equations_of_rejection_hold_too(name, proposal):
    derivation = av.derive(av.load(name), proposal=av.Distribution(**proposal))
    points = points_of(av.load(name), reference(name), av.sampler(derived(name)))
    assert check_steps(derivation.steps, points, document_of(answer_of(derivation), plots=False).notation)
    [test] = [step.equation for step in walk(derivation.steps) if isinstance(step.equation, sp.Le)]
    for point in points:
        [c] = (symbol for symbol in point.definitions if symbol.name == "c")
        chance = point.value(f(X) / (c * sp.Function("g")(X)))
        assert chance <= 1 + 1e-9 and float(point.value(test.rhs)) == pytest.approx(float(chance), rel=1e-8)


def test_the_check_of_equations_catches_a_slip():
    points = [Point(av.load("exponential"), reference("exponential"), 0.5)]
    slip = Step("Solve", equation=sp.Eq(X, -sp.log(R) / sp.Symbol("lam")))
    with pytest.raises(AssertionError, match="Solve"):
        check_steps([slip], points, document("exponential").notation)
