"""Each exercise's write-up has the lines of the model solution, every line is true, and every format shows it."""

import mpmath as mp
import pytest
import sympy as sp
from displayed_equations import check_steps, points_of, symbols_at
from exercises import EXERCISES
from reading_back import check_formats
from reference_law import DIGITS, Reference
from typer.testing import CliRunner

import autovariate as av
from autovariate.api.products import answer_of
from autovariate.cli import commands
from autovariate.methods.rejection.working import CHANCE, U
from autovariate.symbolic.steps import walk
from autovariate.symbolic.symbols import R, X
from autovariate.writeups.document import Document, Equation
from autovariate.writeups.formats import to_text
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections import solution
from autovariate.writeups.writing import document_of

ANYWHERE = [{R: mp.mpf(u), X: mp.mpf(4 * u)} for u in (0.07, 0.3, 0.45, 0.55, 0.7, 0.95)]


@pytest.fixture(autouse=True)
def _precise_and_unmeasured(monkeypatch):
    monkeypatch.setattr(solution, "accuracy", lambda *_: [])  # it takes most of the time, and has its own tests
    with mp.workdps(DIGITS):
        yield


def solved(exercise, monkeypatch):
    if callable(exercise.typed):
        return answer_of(exercise.typed()), None
    asked = []
    monkeypatch.setattr(commands, "_write_up", lambda subject, _, given: asked.append((answer_of(subject), given)))
    CliRunner().invoke(commands.app, exercise.arguments, catch_exceptions=False)
    return asked[0]


def checked_points(answer, values):
    """Every fact of the working is tested against the formula, integrated in mpmath."""
    dist = answer.model.with_params(values)
    sampler = av.sampler(dist)
    law = Reference(dist, sampler.ppf([1e-9, 0.03, 0.3, 0.7, 0.97, 1 - 1e-9]).tolist())
    points = points_of(dist, law, sampler)
    for step in (step for step in walk(answer.steps) if step.rule in ("Minimise", "Tune the proposal")):
        for point in points:  # until it is chosen, the working holds at any value of a proposal's parameter
            point.define(step.equation.lhs, step.equation.rhs * sp.Rational(19, 20))
    check_steps(answer.steps, points, None)
    for point in points:
        if answer.inverse is not None:
            assert point.holds(sp.Eq(X, answer.inverse, evaluate=False))
        for step in walk(answer.steps):
            if step.rule == "Write it as a mixture":
                assert point.holds(step.equation)
            if step.rule == "Accept or reject" and step.equation.lhs == U:
                assert point.holds(sp.Eq(step.equation.rhs, CHANCE, evaluate=False))
                assert point.value(CHANCE) <= 1 + 1e-9
    return symbols_at(points)


@pytest.mark.parametrize("name", EXERCISES)
def test_an_exercise_has_a_model_solution(name, monkeypatch):
    exercise = EXERCISES[name]
    answer, uniforms = solved(exercise, monkeypatch)
    document = document_of(answer, uniforms, plots=False)
    text = " ".join(to_text.to_text(document).split())
    assert [line for line in exercise.shows if line not in text] == [], text
    assert [words for words in (*exercise.never, "undefined") if words in text] == [], text
    assert "guide" not in text.split("NumPy code")[0]
    has_formula = isinstance(answer.model, av.Distribution) and not answer.model.formula.has(sp.floor)
    count, unread = check_formats(document, checked_points(answer, exercise.values) if has_formula else ANYWHERE)
    assert count > 5 and unread == []


def test_reading_back_catches_a_factor_that_runs_into_its_cases(monkeypatch):
    x = sp.Symbol("x")
    twice = sp.Mul(2, sp.Piecewise((2 * x / 3, x <= 1), (1, True)), evaluate=False)
    document = Document("", "", (Equation(sp.Eq(X, twice, evaluate=False)),), Notation())
    assert check_formats(document, [{x: mp.mpf(0.5)}]) == (1, [])
    monkeypatch.setattr(to_text._Text, "_lines", lambda *_: ["X = 22x/3   if x ≤ 1", "     1   otherwise"])
    with pytest.raises(AssertionError, match="22x/3"):
        check_formats(document, [{x: mp.mpf(0.5)}])
