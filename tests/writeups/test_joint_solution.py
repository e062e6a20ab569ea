"""A joint density's working, its exported code, and the command."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import autovariate as av
from autovariate.writeups.plots.contours import contour

UNIT, LINE = (0, 1), ("-oo", "oo")
WEDGE = av.joint(pdf="8x*y", support={"x": UNIT, "y": (0, "x")})


def test_the_wedge_is_worked_as_in_a_textbook():
    text = av.writeup(WEDGE, "text", uniforms=[0.0625, 0.25, 0.5])
    shown = ("8xy dy = 4x³", "f₂(y) = 2y/x²", "X = R₁^(1/4)", "Y = X√R₂", "Y = 0.5√0.25 = 0.25")
    assert [part for part in shown if part not in text] == []
    assert "contours that hold" in av.writeup(WEDGE, "html")


def test_exported_code_gives_the_closed_form():
    model = av.joint("exp(-(x^2 - 2r*x*y + y^2)/(2(1 - r^2)))", {"x": LINE, "y": LINE}, {"r": -0.6})
    module = {}
    exec(av.export(model), module)
    z = special.ndtri(np.random.default_rng(1).random((5, 3, 2)))
    assert module["sample"]((5, 3), 1) == pytest.approx(z @ [[1, -0.6], [0, 0.8]], rel=1e-8)
    assert module["sample"](rng=1).shape == (2,)


def test_parameters_may_be_left_without_values():
    derivation = av.derive(av.joint("exp(-a*y)", {"x": (0, "oo"), "y": ("x", "oo")}))
    first, second = derivation.inverse
    values = {"a": 2, "R1": 0.5, "R2": 0.75, "X": 3}
    at = {symbol: values[symbol.name] for symbol in derivation.inverse.free_symbols}
    assert [float(first.subs(at)), float(second.subs(at))] == pytest.approx([np.log(2) / 2, 3 + np.log(2)])


def test_independence_is_noticed():
    text = av.writeup(av.joint("r*exp(-theta)", {"r": UNIT, "theta": (0, "oo")}), "text")
    assert "are independent" in " ".join(text.split()) and "R = √U₁" in text


def test_a_formula_that_fails_on_a_sliver_of_the_region_is_dropped():
    model = av.joint("(x^2 + y^2 > 1e-6)", {"x": (-1, 1), "y": (-1, 1)})
    assert av.derive(model).method == "numeric"
    with pytest.raises(av.AutovariateError, match="closed-form inverses"):
        av.export(model)


def test_contours_follow_a_jump():
    grid = np.linspace(-1.3, 1.2, 21)
    x, y = contour(lambda x, y: 1.0 * (x * x + y * y < 1), grid, grid, 0.5)
    assert np.nanmax(np.abs(np.hypot(x, y) - 1)) < 1e-3
    assert np.nansum(np.hypot(np.diff(x), np.diff(y))) == pytest.approx(2 * np.pi, rel=0.005)


def test_the_command_writes_a_named_column_for_each_variable(tmp_path):
    (tmp_path / "wedge.toml").write_text('pdf = "8x*y"\n[support]\nx = [0, 1]\ny = [0, "x"]\n')
    assert av.load(tmp_path / "wedge.toml") == WEDGE
    options = ["--pdf", "8x*y", "--limits", "x=0,1", "--limits", "y=0,min(x, 1)", "-n", "3", "--seed", "1"]
    command = [sys.executable, "-m", "autovariate", "sample", *options]
    heading, *rows = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    u = np.random.default_rng(1).random((3, 2))
    assert heading == "x,y"
    assert np.loadtxt(rows, delimiter=",") == pytest.approx(np.cumprod(u ** [0.25, 0.5], axis=1), rel=1e-7)
