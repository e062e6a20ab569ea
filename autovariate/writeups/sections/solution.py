"""One derivation as a worked solution."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.exports.module import code_listing
from autovariate.methods.request import Answer
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.symbolic.symbols import R, X
from autovariate.writeups.document import (
    Beside,
    Block,
    Code,
    Document,
    Equation,
    Figure,
    Figures,
    Heading,
    Listing,
    Paragraph,
    Table,
)
from autovariate.writeups.notation.functions import glossary
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.plots import pictures as plots
from autovariate.writeups.sections.accuracy import accuracy
from autovariate.writeups.sections.by_hand import with_staircase, worked_table
from autovariate.writeups.sections.statement import statement
from autovariate.writeups.sections.voice import notation_for, spoken
from autovariate.writeups.sections.working import follows_textbook, formulas_in, working

WORKED = "Worked example"
_METHODS = {
    "inversion": "the inverse transform",
    "numeric": "numeric inversion",
    "alias": "the alias method",
    "cheng": "Cheng’s method",
    "schmeiser": "Schmeiser’s approximation",
    "hastings": "an approximation to the normal CDF",
    "central_limit": "an approximating sum of uniforms",
}


def method_in_words(answer: Answer) -> str:
    return _METHODS.get(answer.method, answer.method)


def title_of(model: Model, way: str) -> str:
    return f"{model.name}: sampling {way}" if model.name else f"Sampling {way}"


def solution(answer: Answer, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    model, formulas = answer.model, shown_formulas(answer)
    notation = notation_of([answer], formulas)
    blocks = [
        *opening(answer, notation),
        *method_sections(answer, notation, uniforms, illustrated, level=2),
        *notation_section(formulas),
    ]
    return Document(title_of(model, f"by {method_in_words(answer)}"), model.note or "", tuple(blocks), notation)


def shown_formulas(answer: Answer) -> list[sp.Basic]:
    recipe = answer.algorithm.recipe() if answer.algorithm else ()
    found = [*formulas_in(answer.steps), *(part for line in recipe for part in line), _inverse(answer)]
    return [part for part in (*found, getattr(answer.model, "formula", None)) if isinstance(part, sp.Basic)]


def notation_of(answers: Sequence[Answer], formulas: Sequence[sp.Basic]) -> Notation:
    proposals = [one.proposal for one in answers if one.proposal]
    return notation_for([*(one.model for one in answers), *proposals], formulas)


def opening(answer: Answer, notation: Notation) -> list[Block]:
    assumed = answer.closed.assumptions if answer.closed else ()
    return statement(answer.model, answer.law, assumed, notation)


def notation_section(formulas: Sequence[sp.Basic]) -> list[Block]:
    lines = glossary({type(call).__name__ for formula in formulas for call in formula.atoms(sp.Function)})
    return [Heading(("Notation",)), Listing(tuple(lines))] if lines else []


def method_sections(
    answer: Answer, notation: Notation, uniforms: Sequence[float] | None, illustrated: bool, level: int
) -> list[Block]:
    blocks = working(answer.steps, notation, level) + _generate(answer, notation, level)
    algorithm = answer.algorithm
    if algorithm is None:
        return blocks
    figures = _figures(answer, notation) if illustrated else []
    law = answer.law if answer.method == "numeric" else None
    trials = partial(with_staircase, algorithm, law) if law and law.integer else algorithm.trials
    blocks += [Heading((WORKED,), level), *_worked(worked_table(trials, uniforms, notation), figures[1:])]
    with suppress(AutovariateError):  # a method that cannot be exported still has working to show
        blocks += [Heading(("NumPy code",), level), Code(code_listing(algorithm.source("draw")))]
    return blocks + [Heading(("Accuracy",), level), *accuracy(answer, notation, figures[:1], illustrated)]


def _worked(blocks: list[Block], figures: list[Figure]) -> list[Block]:
    if figures and isinstance(table := blocks[0], Table) and len(table.headings) <= 4 and len(table.rows) < 16:
        return [Beside(table, figures[0]), *blocks[1:]]
    return blocks + [Figures(tuple(figures))] * bool(figures)


def _inverse(answer: Answer) -> sp.Expr | None:
    return answer.closed.inverse if answer.closed and answer.inverse is not None else answer.inverse


def _generate(answer: Answer, notation: Notation, level: int) -> list[Block]:
    inverse, algorithm = _inverse(answer), answer.algorithm
    blocks: list[Block] = []
    if inverse is not None:
        result = sp.Eq(X, inverse, evaluate=False)
        recipe = algorithm.recipe() if algorithm else [("Generate ", R, " uniform on (0, 1)."), ("Return ", result)]
        # The formula is set once, in a box, and not squeezed into a line of the list.
        lines = [line if result not in line else ("Return ", X, ", as given by the formula.") for line in recipe]
        blocks += [Equation(result, tone="result"), Listing(tuple(spoken(line, notation) for line in lines), True)]
        blocks += _shortcut(inverse)
    elif algorithm:
        blocks.append(Listing(tuple(spoken(line, notation) for line in algorithm.recipe()), numbered=True))
    if algorithm and (algorithm.acceptance or algorithm.uniforms_per_draw != 1):
        share = f", and {algorithm.acceptance:.1%} of trials are accepted" if algorithm.acceptance else ""
        cost = numeral(algorithm.uniforms_per_draw, 3)
        blocks.append(Paragraph(("On average a draw takes ", cost, f" uniform numbers{share}.")))
    heading = "Step 4. Generate" if follows_textbook(answer.steps) else "Generate"
    return [Heading((heading,), level), *blocks] if blocks else []


def _shortcut(inverse: sp.Expr) -> list[Block]:
    """The textbook remark, where R appears only as 1 - R."""
    other = sp.Dummy()
    shorter = inverse.xreplace({1 - R: other})
    if shorter.has(R) or not shorter.has(other) or inverse.has(sp.Piecewise):
        return []
    result = sp.Eq(X, shorter.xreplace({other: R}), evaluate=False)
    words = ("Since ", 1 - R, " is uniform too, ", R, " may replace it: ", result, ". The first form is used here, ")
    return [Paragraph((*words, "because its ", X, " grows with ", R, "."))]


def _figures(answer: Answer, notation: Notation) -> list[Figure]:
    """The histogram, then the picture of the method. One that needs what the law cannot give is left out."""
    algorithm, law, model = answer.algorithm, answer.law, answer.model
    figures: list[Figure] = []
    if algorithm is None:
        return figures
    with suppress(AutovariateError):
        variable = model.var if isinstance(model, Distribution) else plots.ANY_VALUE
        view = plots.view_of(algorithm.draw(plots.DRAWS, np.random.default_rng(1)), law, variable, notation)
        if view is None:
            return figures
        try:
            figures.append(plots.histogram(view, law))
        except AutovariateError:
            figures.append(plots.histogram(view, None))
        if hasattr(algorithm, "scatter"):
            figures.append(plots.envelope(view, algorithm))
        elif law and answer.method in ("inversion", "numeric"):
            figures.append(plots.inversion(view, law))
    return figures
