"""The first row of a worked table, spelled out as a student would show it."""

from dataclasses import replace

import numpy as np
import sympy as sp

from autovariate.methods.algorithm import Trial
from autovariate.numeric.law import Law
from autovariate.symbolic.symbols import F, R, X
from autovariate.writeups.document import Block, Paragraph
from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.layout import EQUALS, length, row
from autovariate.writeups.notation.numerals import fixed, numeral
from autovariate.writeups.notation.setting import Notation

_LONGEST = 50  # characters of a formula that is still worth copying out with numbers in it


def first_draw(inverse: sp.Expr | None, law: Law, trial: Trial, notation: Notation) -> list[Block]:
    uniform, draw = dict(trial.cells).get("R"), trial.draw
    if not isinstance(uniform, float) or draw is None or not (1e-4 <= uniform <= 1 - 1e-4 and abs(draw) < 1e12):
        return []
    inline, branch = notation.inline, _branch(inverse, uniform, notation)
    given, found = row(inline.box(R), EQUALS, numeral(uniform)), row(inline.box(X), *_is(draw))
    if law.discrete and (branch is None or not branch.has(R)):
        return _between_steps(law, uniform, draw, found, inline)
    if branch is None or branch == R or not branch.has(R):
        return []
    values = {s: value for s, value in notation.arranger.values.items() if branch.has(s)}
    if not all(value.is_Rational and value > 0 for value in values.values()):
        return []
    # A fraction would need brackets that the letter did not, so each value goes in as a decimal.
    numbers = {s: numeral(float(value)) for s, value in values.items()} | {R: numeral(uniform)}
    filled = replace(inline, filled=numbers).box(branch)
    if length(filled) > _LONGEST or not all(isinstance(box, Glyphs) for box in numbers.values()):
        return []
    return [Paragraph(("For example, ", given, " gives ", row(inline.box(X), EQUALS, filled, *_is(draw)), "."))]


def _is(value: float) -> tuple[Box, Box]:
    """To four places, as in the table."""
    if abs(round(value, 4) - value) <= 1e-9 * abs(value):
        return EQUALS, numeral(round(value, 4), 12)
    return Glyphs("relation", "≈"), fixed(value, 4) if abs(value) >= 0.001 else numeral(value, 4)


def _branch(inverse: sp.Expr | None, uniform: float, notation: Notation) -> sp.Expr | None:
    if not isinstance(inverse, sp.Piecewise):
        return None if inverse is None or inverse.has(sp.Piecewise) else inverse
    for branch, test in inverse.args:
        level = 1.0 if test is sp.true else notation.arranger.value(test.gts) if test.has(R) else np.nan
        if not uniform > level:
            return _branch(branch, uniform, notation) if uniform <= level else None
    return None


def _between_steps(law: Law, uniform: float, draw: float, found: Box, notation: Notation) -> list[Block]:
    below = float(law.cdf(np.array([draw - 1 if law.integer else np.nextafter(draw, -np.inf)]))[0])
    reached = float(law.cdf(np.array([float(draw)]))[0])
    if not round(below, 4) < uniform <= round(reached, 4):  # four decimals would not show it
        return []

    def level(x: float, value: float) -> Box:
        at = replace(notation, filled={X: numeral(x)}).box(F(X))
        return row(at, *_is(value))

    given = row(notation.box(R), EQUALS, numeral(uniform))
    before = float(law.lower_quantile(np.array([below * (1 - 1e-12)]))[0]) if below else None
    above = () if before is None else ("above ", level(before, below), " but ")
    return [Paragraph(("For example, ", given, " is ", *above, "at most ", level(draw, reached), ", so ", found, "."))]
