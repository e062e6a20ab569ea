"""Arrivals from the command, the efficient envelope, and the plots of a Markdown file."""

import re
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np
import pytest
from typer.testing import CliRunner

import autovariate as av
from autovariate.cli.commands import app

RAMP = ("--pdf", "2x", "--support", "0", "1")


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_a_rate_gives_the_arrivals_of_one_run():
    times = run("sample", "--rate", "a", "--horizon", "1", "--param", "a=2", "--uniforms", "0.5,0.5,0.9").split()
    assert list(map(float, times)) == pytest.approx(np.log([2, 4]) / 2)
    seeded = run("sample", "--rate", "2t", "--horizon", "3", "--method", "inversion", "--seed", "1").split()
    assert list(map(float, seeded)) == av.arrivals("2t", 3, method="inversion").sample(1).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("derive", "--rate", "2"), "needs a horizon"),
        (("derive", *RAMP, "--horizon", "2"), "goes with --rate"),
        (("derive", "--rate", "2", "--horizon", "1", "--pdf", "x"), "does not go with --pdf"),
        (("derive", "--rate", "t", "--horizon", "1", "--method", "gaps"), "constant rate"),
        (("sample", "--rate", "2", "--horizon", "1", "-n", "5"), "takes no -n"),
    ],
)
def test_options_that_do_not_go_together_are_refused(arguments, message):
    with pytest.raises(av.AutovariateError, match=message):
        run(*arguments)


def test_the_efficient_proposal_can_be_asked_for():
    drawn = run("sample", *RAMP, "--proposal", "efficient", "--seed", "1", "-n", "3").split()
    sampler = av.sampler(av.Distribution(pdf="2x", support=(0, 1)), proposal="efficient")
    assert sampler.acceptance > 0.99 and list(map(float, drawn)) == sampler.sample(3, rng=1).tolist()


def test_a_markdown_file_has_its_plots_beside_it_and_they_mark_the_given_number(tmp_path):
    run("derive", *RAMP, "--uniforms", "0.09", "-o", tmp_path / "sheet (1).md")
    text = (tmp_path / "sheet (1).md").read_text("utf-8")
    links = [unquote(link) for link in re.findall(r"^!\[.*\]\(([^()\s]+)\)$", text, re.M)]
    assert len(links) >= 2 and {path.name for path in tmp_path.iterdir()} == {"sheet (1).md", *links}
    pictures = [ElementTree.parse(tmp_path / link).getroot() for link in links]
    assert {picture.tag for picture in pictures} == {"{http://www.w3.org/2000/svg}svg"}
    assert "R = 0.09X = 0.3" in "".join(pictures[0].itertext()) and "| 0.09 | 0.3 |" in text


def test_a_joint_density_is_known_by_its_left_side():
    assert run("sample", "--pdf", "f(x,y) = 8xy, 0<y<x<1", "--uniforms", "0.0625,0.25").split()[0] == "x,y"
    one = run("sample", "--pdf", "f(x,a) = a x^(a-1), 0<x<1, a>0", "--param", "a=2", "--uniforms", "0.25")
    assert float(one) == pytest.approx(0.5)
