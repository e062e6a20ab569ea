"""Write-ups in every format: what they hold, and that users' text stays text."""

import re
import subprocess
import sys
from functools import cache
from html.parser import HTMLParser

import numpy as np
import pytest
import rendering
from markdown_it import MarkdownIt
from scipy import stats

import autovariate as av
from autovariate.api.products import answer_of
from autovariate.cli import gallery
from autovariate.methods.ladder import derive_all
from autovariate.writeups.formats.to_html import to_html
from autovariate.writeups.formats.to_latex import to_latex
from autovariate.writeups.writing import document_of, notebook_html

FORMATS = ("text", "markdown", "html", "latex")
HOSTILE = (
    r"</title><script>alert(1)</script><img src=x onerror=alert(1)> &amp; {{ 7*7 }} \input{absent} \end{document} "
    r"\end{alltt} ^^5c 100% #1 $x_1$ $$ ~ -- [a](b) ![c](d) *e* __f__ `g` ``` | " + '""" Erdős λ 中'
)


def exponential(**details):
    return av.Distribution(pdf="lam*exp(-lam*x)", support=(0, "oo"), params={"lam": 1}, **details)


@cache
def half_normal():
    return av.derive(av.load("half_normal"), proposal=av.Distribution(pdf="exp(-x)", support=(0, "oo")))


def words(x, **options):
    return " ".join(av.writeup(x, "text", **options).split())


def worked_rows(x, uniforms):
    section = av.writeup(x, "text", uniforms=uniforms).split("Worked example")[1].split("\n\n")[1]
    return [line.split() for line in section.splitlines()[2:]]


class Markup(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if tag == "a" and name == "href"]

    def handle_data(self, data):
        self.text += data


def from_markdown(text):
    return Markup(MarkdownIt().enable(["table", "strikethrough"]).render(text))


def test_the_exponential_reads_as_in_a_textbook():
    text = words(exponential())
    parts = ["λ e^(−λx)", "λ > 0", "1 − e^(−λx)", "1 − e^(−λX) = R", "X = −ln(1 − R)/λ", "Generate", "X = −ln(R)/λ"]
    assert re.search(".*".join(map(re.escape, [*parts, "Worked example", "np.log1p", "Largest error"])), text)


def test_the_tent_has_both_pieces_and_their_ranges():
    text = words(av.load("tent"))
    assert re.search(r"Generate .*√\(2R\) if R ≤ 1/2 2 − √\(2\(1 − R\)\)", text)


def test_the_worked_table_uses_the_given_numbers():
    uniforms = [0.1306, 0.0422, 0.6597, 0.7965, 0.7696]
    table = np.array(worked_rows(exponential(), uniforms), dtype=float)
    assert table[:, 0].tolist() == uniforms
    assert table[:, 1] == pytest.approx([0.1400, 0.0431, 1.078, 1.592, 1.468], abs=5e-4)


def test_rejection_shows_its_constant_its_efficiency_and_each_trial():
    assert all(part in words(half_normal()) for part in ("c = √(2e/π)", "e^(−(X − 1)²/2)", "76.0%", "2.63"))
    # X = -ln(1 - R) is accepted when U <= exp(-(X - 1)^2/2): 0.954 for R = 0.5, and 0.0015 for R = 0.99.
    assert [row[-1] for row in worked_rows(half_normal(), [0.5, 0.9, 0.99, 0.1, 0.3])] == ["accept", "reject"]
    assert "run out" in words(half_normal(), uniforms=[0.5])


def test_a_count_with_no_formula_shows_the_step_of_the_cdf_that_it_falls_on():
    [row] = np.array(worked_rows(av.load("poisson"), [0.5]), dtype=float)
    assert row == pytest.approx([0.5, 4, *stats.poisson.cdf([3, 4], 4)], abs=5e-5)


def test_an_endless_supply_of_uniforms_gives_a_table_that_ends():
    assert len(worked_rows(exponential(), av.lcg(3, 0, 7, 1))) == 200


@pytest.mark.parametrize("uniforms", [[0.5, 1.5], [float("nan")], ["a"], "0.5", 0.5, [[0.5]], np.zeros((2, 2))])
def test_bad_uniforms_are_refused(uniforms):
    with pytest.raises(av.AutovariateError, match="between 0 and 1"):
        av.writeup(exponential(), uniforms=uniforms)


@pytest.mark.parametrize(
    ("subject", "format", "message"),
    [
        (exponential(), "htm", "Did you mean 'html'"),
        (exponential(), "pdf", "pdflatex"),
        ("exponential", "text", "load"),
        ([], "text", "no derivation"),
        ([exponential(), av.load("uniform")], "text", "one distribution"),
    ],
)
def test_bad_requests_name_their_cause(subject, format, message):
    with pytest.raises(av.AutovariateError, match=message):
        av.writeup(subject, format)


def test_a_distribution_its_derivation_and_its_sampler_have_one_write_up():
    derivation = av.derive(exponential())
    assert av.writeup(exponential()) == av.writeup(derivation) == av.writeup(av.sampler(derivation))
    assert "λ = 3" in words(av.sampler(derivation, params={"lam": 3}))


def test_a_formula_that_is_not_normalised_says_so_and_gives_the_constant():
    text = words(av.load("planck"))
    assert "f(x) ∝ x³/(e^x − 1)" in text and ("6.49394" in text or "π⁴/15" in text)


def test_what_was_assumed_from_the_values_is_stated():
    assert re.search("assumes that λ > 0", words(exponential()))
    assert "assumes" not in words(exponential(where="lam > 0"))


def test_a_parameter_with_no_value_gives_working_but_no_draws():
    text = words(av.Distribution(pdf="lam*exp(-lam*x)", support=(0, "oo"), where="lam > 0"))
    assert "X = −ln(1 − R)/λ" in text and "No value is given for λ" in text and "Worked example" not in text


def test_parameters_named_like_our_symbols_are_kept_apart():
    dist = av.Distribution(pdf="exp(-(x - F)/R)/R", support=("F", "oo"), params={"R": 2, "F": 1})
    text = words(dist)
    assert "Set G(X) = U" in text and "X = F − R ln(1 − U)" in text and "Generate U uniform" in text


def test_special_functions_are_explained():
    assert "P⁻¹(a, y) is the z at which P(a, z) = y" in words(av.load("gamma"))
    assert "Notation" not in words(exponential())


def test_all_methods_are_compared_with_their_costs():
    text = words(derive_all(av.load("tent")))
    assert re.search(r"Inverse transform 1 – \d.*Rejection [\d.]+ [\d.]+% .*Convolution 2 ", text)
    assert all(
        f"By {method}" in text for method in ("the inverse transform", "rejection", "composition", "convolution")
    )
    assert re.search("do not apply.*Alias: ", text)


def test_markdown_has_tables_code_and_only_mathematics_that_github_allows():
    text = av.writeup(av.load("triangular"))
    assert {"h1", "h2", "table", "ol", "pre"} <= set(from_markdown(text).tags)
    assert "```math\n" in text and r"\operatorname" not in text
    assert "$" not in re.sub(r"\$`[^`\n]+`\$", "", text)


def test_the_notebook_fragment_styles_only_itself():
    fragment = notebook_html(answer_of(exponential()))
    assert fragment == av.derive(exponential())._repr_html_()
    assert {"math", "svg"} <= set(Markup(fragment).tags) and not {"html", "body"} & set(Markup(fragment).tags)
    styles = re.sub(
        r"/\*.*?\*/|@media[^{]*\{|@font-face[^}]*\}", "", re.search("<style>(.*)</style>", fragment, re.S)[1]
    )
    selectors = [one.strip() for rule in re.findall(r"([^{}]+)\{", styles) for one in rule.split(",")]
    assert selectors and all(selector.startswith(".av") for selector in selectors)


@pytest.mark.parametrize("first", ["av.writeup", "import autovariate.writeups.writing"])
def test_writeup_is_callable_whatever_was_imported_first(first):
    code = f"import autovariate as av; {first}; import autovariate.exports; from autovariate import writeup; "
    subprocess.run([sys.executable, "-c", code + "assert callable(av.writeup) and writeup is av.writeup"], check=True)


@cache
def hostile(format):
    part = exponential(name=HOSTILE)
    mixture = av.mixture([part, av.load("uniform")], [1, 1], name=HOSTILE)
    return [av.writeup(x, format) for x in (exponential(name=HOSTILE, note="1. " + HOSTILE), mixture)]


def test_names_and_notes_stay_text_in_markdown():
    for text in hostile("markdown"):
        page = from_markdown(text)
        assert page.text.count(HOSTILE) >= 2
        assert not {"script", "img", "a", "em", "title"} & set(page.tags)


def test_names_and_notes_stay_text_in_a_browser(tmp_path):
    for page in rendering.in_browser(hostile("html"), tmp_path):
        rendering.assert_well_set(page)
        assert page["title"].startswith(HOSTILE) and page["text"].count(HOSTILE) >= 2


def test_names_and_notes_stay_text_in_latex(tmp_path):
    text = "".join(rendering.text_of_pdf(rendering.compile_latex(hostile("latex"), tmp_path)).split())
    assert all(text.count(part) >= 4 for part in (r"\input{absent}", r"\end{document}", "^^5c100%#1", "[U+4E2D]"))


@pytest.mark.parametrize("format", FORMATS)
def test_control_characters_never_reach_the_page(format):
    text = av.writeup(exponential(name="a\x1b[2J\u202eb\x00\ud800", note="one\n\n# two\r\x07"), format)
    assert not set(text) & set("\x1b\u202e\x00\r\x07\ud800") and "\n# two" not in text


def test_the_gallery_links_every_page_and_reports_progress(tmp_path, monkeypatch):
    names, done = ["exponential", "poisson", "planck"], []
    monkeypatch.setattr(gallery, "catalog_files", lambda: dict.fromkeys(names))
    index = gallery.build_gallery(tmp_path / "new" / "site", done.append)
    pages = {path.name: Markup(path.read_text("utf-8")) for path in index.parent.iterdir()}
    assert done == names and pages.keys() == {"index.html", *(f"{name}.html" for name in names)}
    assert all(set(page.links) == pages.keys() - {name} for name, page in pages.items())
    rendering.assert_well_set(*rendering.in_browser([index.read_text("utf-8")], tmp_path))


def test_a_gallery_that_cannot_be_written_says_why(tmp_path):
    (tmp_path / "taken").write_text("")
    with pytest.raises(av.AutovariateError, match="Cannot make the folder"):
        gallery.build_gallery(tmp_path / "taken")


def test_arrivals_show_each_candidate_and_the_mean_count():
    process = av.arrivals("2*t", 1, method="thinning")
    # The greatest rate is 2. R = 0.5 steps to t = ln(2)/2 = 0.3466, which is kept when U <= 0.3466.
    rows = worked_rows(process, [0.5, 0.3, 0.5, 0.9])
    assert [(row[2], row[-1]) for row in rows] == [("0.3466", "keep"), ("0.6931", "drop")]
    assert float(re.search(r"there were ([\d.]+) arrivals", words(process))[1]) == pytest.approx(1, abs=0.15)


def unusual():
    """One of each kind of write-up that the catalog has none of, and laws that strain a plot's axes."""
    normal, law, line = av.load("normal"), av.Distribution, (0, "oo")
    yield from (half_normal(), derive_all(av.load("tent")), av.derive(av.load("poisson"), "rejection"))
    yield from (av.table([3.5], [1]), av.derive(av.table([0, 1, 2], [0.5, 0.3, 0.2]), "alias"))
    yield from (av.empirical([2.76, 1.83, 0.8, 1.45, 1.24], lower=0), av.histogram([0, 1, 2, 5], [3, 0, 4]))
    yield from (av.mixture([normal, av.load("poisson")], [1, 2]), av.truncate(normal, 9, "oo"))
    yield from (av.order_statistic(exponential(), 2, 5), av.derive(normal, "characterization"))
    yield from (av.derive(av.load("erlang").with_params({"k": 300}), "convolution"), av.derive(normal, "schmeiser"))
    yield from (
        av.arrivals("lam*(1 + sin(t))", 10, {"lam": 3}),
        av.arrivals([(0, 1, 5), (1, 3, 2)], method="inversion"),
    )
    yield from (law(pdf="exp(-(x - 1e9)^2)"), law(pdf="exp(-1e200*x)", support=line), law(hazard="exp(-x)"))
    yield from (law(sf="1/ln(x)", support=("e", "oo")), law(cdf="1 - exp(-x)/2", support=line))
    yield law(pdf="+".join(f"{n}.1*x^{n}" for n in range(40)), support=(0, 1))
    yield law(pdf="exp(-time/mean_time_to_failure)", var="time", support=line, params={"mean_time_to_failure": 1e6})


@cache
def unusual_documents():
    return [document_of(one if isinstance(one, dict) else answer_of(one)) for one in unusual()]


def test_every_kind_of_write_up_fits_a_phone(tmp_path):
    for page in rendering.in_browser(map(to_html, unusual_documents()), tmp_path):
        rendering.assert_well_set(page)
        assert page["plots"] and not re.search(r"\bnan\b|undefined", page["text"].split("NumPy code")[0])


def test_every_kind_of_write_up_compiles(tmp_path):
    text = rendering.text_of_pdf(rendering.compile_latex(list(map(to_latex, unusual_documents())), tmp_path))
    assert text.count("Worked example") >= len(unusual_documents()) and "?" not in text and "[U+" not in text


@pytest.mark.parametrize(
    ("name", "caption"),
    [("levy", "logarithmic"), ("cauchy", "of the draws lie outside"), ("arcsine", "runs off the top")],
)
def test_heavy_tails_and_poles_get_axes_that_say_what_they_do(name, caption):
    assert caption in av.writeup(av.derive(av.load(name), "numeric"), "html")
