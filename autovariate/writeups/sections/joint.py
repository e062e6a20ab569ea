"""A joint density as a worked solution: the marginal, the conditionals, a worked row, and draws over contours."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import combinations

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.exports.module import code_listing
from autovariate.methods.algorithm import Trial
from autovariate.methods.conditional.algorithm import ConditionalInversion
from autovariate.methods.conditional.letters import Letters, listed
from autovariate.methods.parts.quoting import substituted
from autovariate.methods.request import Answer
from autovariate.methods.wording import equal
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint
from autovariate.numeric.law import Array
from autovariate.writeups.document import Block, Code, Document, Equation, Figure, Figures, Heading, Listing, Paragraph
from autovariate.writeups.notation.layout import EQUALS, row
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots.contours import contour
from autovariate.writeups.plots.drawing import Axis, Series, chart
from autovariate.writeups.sections.by_hand import trials_to_show, worked_table
from autovariate.writeups.sections.solution import WORKED, page
from autovariate.writeups.sections.voice import spoken
from autovariate.writeups.sections.working import notes, working

_DRAWS = 700
_GRID = 121
_HELD = np.array([0.25, 0.5, 0.75, 0.95])  # the probability inside each contour


def joint_solution(answer: Answer, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    return page([answer], "by conditional inversion", partial(_sections, answer, uniforms, illustrated))


def _sections(answer: Answer, uniforms: Sequence[float] | None, illustrated: bool, notation: Notation) -> list[Block]:
    model, algorithm = answer.model, answer.algorithm
    assert isinstance(model, Joint)
    letters = Letters(model)
    plan = "Each variable is drawn in turn by the inverse transform, from its distribution given those before it."
    blocks = [Paragraph((plan,)), *working(answer.steps, notation, 2), Heading(("Generate",))]
    results = [equal(*pair) for pair in zip(letters.draws, answer.inverse or (), strict=False)]
    blocks += [Equation(result, tone="result") for result in results]
    blocks.append(Listing(tuple(spoken(line, notation) for line in answer.recipe()), numbered=True))
    if isinstance(algorithm, ConditionalInversion):
        trials = trials_to_show(algorithm.trials, uniforms)
        blocks += [Heading((WORKED,)), *worked_table(trials, notation)]
        blocks += _first_row(model, results, trials[0], notation) if results and trials else []
        with suppress(AutovariateError):  # it has code only if every inverse is a closed form
            blocks += [Heading(("NumPy code",)), Code(code_listing(algorithm.source("draw")))]
        blocks += [Heading(("Accuracy",)), _accuracy(algorithm, letters)]
        blocks += [Figures(_figures(algorithm, notation))] if illustrated else []
    return blocks + notes(answer.steps, notation, 2)


def _first_row(model: Joint, results: list[sp.Eq], trial: Trial, notation: Notation) -> list[Block]:
    """With the numbers put in."""
    cells = dict(trial.cells)
    numbers = {symbol: sp.Float(f"{value:.4g}", 4) for symbol, value in cells.items()} | exact_values(model)
    lines = []
    for result in results:
        sides = [notation.inline.box(side) for side in (result.lhs, substituted(result.rhs, {}, numbers))]
        lines.append((row(sides[0], EQUALS, sides[1], EQUALS, numeral(float(cells[result.lhs]), 4)),))
    plain = not any(result.rhs.has(sp.Piecewise) for result in results)
    return [Paragraph(("The first row, in full:",)), Listing(tuple(lines))] if plain else []


def _accuracy(algorithm: ConditionalInversion, letters: Letters) -> Paragraph:
    relative, absolute = algorithm.law.accuracy
    return Paragraph(
        (
            "The sampler draws from tables fitted to quadrature. Each CDF, taken at its draw, is within ",
            numeral(relative / 2 + absolute, 1),
            " of its uniform number, unless the draw is as near to the true value as doubles allow. That holds for ",
            *listed(letters.draws),
            ", and is checked by a second quadrature on other nodes.",
        )
    )


def _figures(algorithm: ConditionalInversion, notation: Notation) -> tuple[Figure, ...]:
    draws, variables = algorithm.draw(_DRAWS, np.random.default_rng(1)).T, algorithm.model.variables
    axes = [_axis(x, notation.box(variable)) for x, variable in zip(draws, variables, strict=True)]
    figures = []
    for i, j in combinations(range(len(axes)), 2):
        series, caption = [Series(draws[i], draws[j], "dots", "pale")], f"{_DRAWS} draws"
        if len(axes) == 2:
            lines, words = _contours(algorithm, draws, *axes)
            series, caption = series + lines, caption + words
        shown = np.all([(draws[k] >= axes[k].low) & (draws[k] <= axes[k].high) for k in (i, j)], axis=0)
        beyond = f" {np.count_nonzero(~shown)} lie outside the picture." * bool((~shown).sum() > 1)
        figures.append(Figure(chart(axes[i], axes[j], series), (f"{caption}.{beyond}",)))
    return tuple(figures)


def _axis(x: Array, label: object) -> Axis:
    """All the draws, unless a heavy tail would squeeze most of them into a corner."""
    low, high = np.quantile(x, [0.05, 0.95])
    low, high = max(x.min(), low - (high - low)), min(x.max(), high + (high - low))
    margin = 0.04 * (high - low) or 0.5 * abs(high) or 1.0
    return Axis(low - margin, high + margin, label)  # type: ignore[arg-type]


def _contours(algorithm: ConditionalInversion, draws: Array, across: Axis, up: Axis) -> tuple[list[Series], str]:
    def density(x: Array, y: Array) -> Array:
        return algorithm.law.logpdf(np.stack([x, y]))

    heights = density(*draws)
    flat = np.ptp(heights) < 1e-9
    levels = [heights[0] - 1] if flat else np.quantile(heights, 1 - _HELD).tolist()
    lines = [Series(*contour(density, across.grid(_GRID), up.grid(_GRID), level)) for level in levels]
    shares = ", ".join(f"{share:.0%}" for share in _HELD[:-1]) + f" and {_HELD[-1]:.0%}"
    return (
        lines,
        " in the outline of the region" if flat else f", over the density’s contours that hold {shares} of them",
    )
