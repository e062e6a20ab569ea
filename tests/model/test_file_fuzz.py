"""Any bytes give a result or an AutovariateError. For a long run, set FUZZ_EXAMPLES=100000."""

import io
import os
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from autovariate import AutovariateError
from autovariate.model.reading.data_laws import Options, read_curve, read_data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

fuzz = settings(
    max_examples=int(os.environ.get("FUZZ_EXAMPLES", 100)),
    derandomize="FUZZ_EXAMPLES" not in os.environ,
    database=None,
    deadline=20_000,
    suppress_health_check=list(HealthCheck),
)

NUMBERS = ["0", "1", "2", "3", "6", "-1", "1.5", "2,5", "1,234", "1 234", "2024", "1e308", "1e999", "1e-320", "9" * 30]
QUANTITIES = [
    "20%",
    "$5",
    "(4)",
    "2 min",
    "3 kg",
    "1e308 h",
    "3:25",
    "1:02:03",
    "1/3",
    "0-5",
    "5-10",
    "<5",
    "5+",
    "²",
    "٣",
]
WORDS = ["", " ", "a", "b", "NA", "Total", "Mean", "sd", "id", "count", "unit", "min", "cum", "# a", "#", "failed"]
MARKS = [*"\"'[]()|;,\t\n\r\0\x1e\x1f", "[1] ", "c(", "---", "...", "```", "sep=", "dtype: int64", "  ", "% "]
cells = st.sampled_from(NUMBERS * 3 + QUANTITIES + WORDS)


@st.composite
def tables(draw):
    width, delimiter = draw(st.integers(1, 4)), draw(st.sampled_from([",", ";", "\t", " ", "   ", " | "]))
    rows = draw(st.lists(st.lists(cells, min_size=max(1, width - 1), max_size=width), max_size=7))
    header = draw(st.sampled_from([[], [["a", "b", "count", "id"][:width]]]))
    return "\n".join(map(delimiter.join, header + rows))


texts = tables() | st.lists(cells | st.sampled_from(MARKS) | st.text(max_size=2), max_size=25).map("".join)
names = st.sampled_from([None, None, None, "a", "b", "1", "2", "0", "", "a,b"])
options = st.builds(
    Options,
    names,
    names,
    st.none(),
    st.sampled_from([None, None, ".", ","]),
    st.sampled_from([None, 0.0]),
    st.booleans(),
)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "data"


def read_every_way(path, content, options):
    path.write_bytes(content)
    for each in (Options(), options):
        with suppress(AutovariateError):
            model, account = read_data(str(path), each)
            assert model.points.size and account.read.startswith("Read ")
        with suppress(AutovariateError):
            x, y, _ = read_curve(str(path), each, None, each.discrete)
            assert x.size - y.size in (0, 1)


@fuzz
@given(
    st.binary() | st.builds(str.encode, texts, st.sampled_from(["utf-8", "utf-16", "cp1252"]), st.just("ignore")),
    options,
)
def test_any_file(path, content, options):
    read_every_way(path, content, options)


@fuzz
@given(texts, st.none() | texts, st.booleans())
def test_any_typed_list(text, weights, discrete):
    with suppress(AutovariateError):
        typed = "1," + text.replace("\0", "")  # no argument of a command can hold one
        assert read_data(typed, Options(weights=weights, discrete=discrete))[0].points.size


def packed(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return file.getvalue()


@pytest.fixture(scope="module")
def parts():
    book = openpyxl.Workbook()
    for row in (["a", "b"], ["x", 1.5], ["y", 2], ["Total", "=B2+B3"]):
        book.active.append(row)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        return {
            name: archive.read(name) for name in archive.namelist() if not name.startswith(("docProps", "xl/theme"))
        }


@settings(fuzz, max_examples=fuzz.max_examples // 3)
@given(st.data(), options)
def test_any_damage_to_a_workbook(path, parts, data, options):
    def damaged(content):
        start, length = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 4))
        patch = data.draw(st.binary(max_size=4) | st.sampled_from([b"-1", b"9" * 12, b"XFD", b"nan", b"<c/>"]))
        return content[:start] + patch + content[start + length :]

    name = data.draw(st.sampled_from([None, *parts]))
    read_every_way(path, packed(parts | {name: damaged(parts[name])}) if name else damaged(packed(parts)), options)
