"""What the command makes of --data and --curve, and what it says of them."""

import io
import sys

import pytest

import autovariate as av
from autovariate.cli.source import read_source, takes_source


@pytest.fixture(autouse=True)
def files(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "waits.csv").write_text("who,wait\na,1.5\nb,2.5\n")
    (tmp_path / "curve.csv").write_text("x,cdf\n0,0\n1,25%\n3,100%\n")


def test_a_reading_with_no_choice_in_it_is_told_in_a_terminal_and_in_the_write_up(capsys, monkeypatch):
    told = "Read 2 rows of column 'wait' (lines 2 to 3) from waits.csv."
    model = read_source(data="waits.csv", column="wait")
    assert capsys.readouterr().err == ""
    assert told in av.writeup(av.derive(model), "text")
    read_source(data="waits.csv")
    assert capsys.readouterr().err == f"autovariate: {told}\n"
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    read_source(data="waits.csv", column="wait")
    assert told in capsys.readouterr().err


def test_data_come_from_standard_input(monkeypatch, capsys):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"t\n1.5\nNA\n2.5\n")))
    assert read_source(data="-").points.tolist() == [1.5, 2.5]
    assert "line 3" in capsys.readouterr().err


def test_a_curve_takes_its_form_and_interpolation():
    assert av.sampler(read_source(curve="curve.csv", form="cdf")).ppf(0.625) == pytest.approx(2)
    assert av.sampler(read_source(curve="curve.csv", form="cdf", interpolation="step")).ppf(0.625) == 3
    with pytest.raises(av.AutovariateError, match="--form cdf"):
        read_source(curve="curve.csv")
    with pytest.raises(av.AutovariateError, match="--form goes with --curve"):
        read_source(data="waits.csv", form="cdf")


def test_a_curve_is_not_overwritten(tmp_path):
    with pytest.raises(av.AutovariateError, match="cannot be the output too"):
        takes_source(lambda model, output: None)(curve="curve.csv", output=tmp_path / "curve.csv")
