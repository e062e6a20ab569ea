"""TOML files, as people save them."""

import codecs

import pytest

import autovariate as av

# Format 1. Every later release must open this whole.
STORED = """\
name = "Durée de vie"
note = "Time to failure"
pdf = "k*t^(k - 1)*exp(-(t/s)^k)"
var = "t"
support = [0, "oo"]
where = ["k > 0", "s > 0"]

[params]
k = 1.5
s = "pi/2"
"""
MEANT = av.Distribution(
    pdf="k*t^(k - 1)*exp(-(t/s)^k)",
    var="t",
    support=(0, "oo"),
    where="k > 0, s > 0",
    params={"k": 1.5, "s": "pi/2"},
    name="Durée de vie",
    note="Time to failure",
)
SAVED = {
    "clean": STORED.encode(),
    "byte-order mark": codecs.BOM_UTF8 + STORED.encode(),
    "UTF-16": STORED.encode("utf-16"),
    "UTF-16 big-endian, unmarked": STORED.encode("utf-16-be"),
    "Windows-1252": STORED.encode("cp1252"),
    "CRLF": STORED.replace("\n", "\r\n").encode(),
    "no-break spaces": STORED.replace(" = ", "\u00a0= ").encode(),
    "letter case": STORED.replace("pdf", "PDF").replace("[params]", "[Params]").replace("support", "Support").encode(),
    "TOML's own infinity": STORED.replace('"oo"', "inf").encode(),
    "a format key": f"format = 1\n{STORED}".encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_file_reads_the_same_however_it_is_saved(tmp_path, way):
    (tmp_path / "law.toml").write_bytes(SAVED[way])
    assert av.load(tmp_path / "law.toml") == MEANT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('pfd = "x"', "Did you mean 'pdf'"),
        ('pdf = "x"\nPDF = "x"', "given twice"),
        ("pdf = x^2", "not valid TOML.*line 1"),
        ("pdf = “x”", "straight quotes"),
        ('format = 2\npdf = "x"', "reads format 1"),
        ('pdf = "a*x"\n[params]\na = 1\nsupport = [0, 1]', "Move it above"),
        ('pdf = "a*x"\n[params]\na = nan', "NaN"),
    ],
)
def test_faulty_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "law.toml").write_text(text, encoding="utf-8")
    with pytest.raises(av.AutovariateError, match=f"law.toml.*{message}"):
        av.load(tmp_path / "law.toml")


def test_guessed_code_page_is_said_aloud(tmp_path):
    (tmp_path / "law.toml").write_bytes('name = "Время до отказа насоса"\nhazard = "2x"'.encode("cp1251"))
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        assert av.load(tmp_path / "law.toml").formula == av.Distribution(hazard="2x").formula


def test_unknown_catalog_name_suggests_the_nearest():
    with pytest.raises(av.AutovariateError, match="Did you mean 'weibull'"):
        av.load("weibul")


@pytest.mark.parametrize(
    "content",
    [
        'pdf = "\\theta e^{-\\theta x}, \\quad x > 0"\n[params]\ntheta = 2',
        'pdf = "\\\\theta e^{-\\\\theta x}, x > 0"\n[params]\ntheta = 2',
        'pdf = """\\begin{cases} e^{-2x} & x > 0 \\\\\n 0 & x < 0 \\end{cases}"""',
        '```toml\npdf = "e^(\\u22122x)\\n, x > 0"\n```\n',
    ],
)
def test_a_file_may_hold_latex_or_come_in_a_markdown_fence(tmp_path, content):
    (tmp_path / "law.toml").write_text(content)
    assert av.sampler(av.load(tmp_path / "law.toml")).mean() == pytest.approx(0.5)
