"""One derivation as a worked solution."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.exports.module import code_listing
from autovariate.methods.request import Answer
from autovariate.methods.wording import equal
from autovariate.symbolic.symbols import R, X
from autovariate.writeups.document import Block, Code, Document, Equation, Heading, Listing, Paragraph
from autovariate.writeups.notation.functions import glossary
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.accuracy import accuracy
from autovariate.writeups.sections.by_hand import with_staircase, worked_table
from autovariate.writeups.sections.figures import figures_of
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


def solution(answer: Answer, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    sections = partial(method_sections, answer, uniforms=uniforms, illustrated=illustrated, level=2)
    return page([answer], f"by {method_in_words(answer)}", sections)


def page(answers: Sequence[Answer], way: str, sections: Callable[[Notation], list[Block]]) -> Document:
    """The answers' law, then the sections, then a glossary, all in one notation."""
    model, formulas = answers[0].model, [formula for answer in answers for formula in _shown_formulas(answer)]
    proposals = [one.proposal for one in answers if one.proposal]
    notation = notation_for([*(one.model for one in answers), *proposals], formulas)
    most_assumed = max(answers, key=lambda one: len(one.closed.assumptions) if one.closed else 0)
    blocks = statement(most_assumed, notation) + sections(notation)
    if lines := glossary({type(call).__name__ for formula in formulas for call in formula.atoms(sp.Function)}):
        blocks += [Heading(("Notation",)), Listing(tuple(lines))]
    title = f"{model.name}: sampling {way}" if model.name else f"Sampling {way}"
    return Document(title, model.note or "", tuple(blocks), notation)


def _shown_formulas(answer: Answer) -> list[sp.Basic]:
    recipe = answer.algorithm.recipe() if answer.algorithm else ()
    found = [*formulas_in(answer.steps), *(part for line in recipe for part in line), _inverse(answer)]
    return [part for part in (*found, getattr(answer.model, "formula", None)) if isinstance(part, sp.Basic)]


def method_sections(
    answer: Answer, notation: Notation, uniforms: Sequence[float] | None, illustrated: bool, level: int
) -> list[Block]:
    blocks = working(answer.steps, notation, level) + _generate(answer, notation, level)
    algorithm = answer.algorithm
    if algorithm is None:
        return blocks
    figures = figures_of(answer, notation) if illustrated else []
    law = answer.law if answer.method == "numeric" else None
    trials = partial(with_staircase, algorithm, law) if law and law.integer else algorithm.trials
    blocks += [Heading((WORKED,), level), *worked_table(trials, uniforms, notation, tuple(figures[1:]))]
    with suppress(AutovariateError):  # a method that cannot be exported still has working to show
        blocks += [Heading(("NumPy code",), level), Code(code_listing(algorithm.source("draw")))]
    return blocks + [Heading(("Accuracy",), level), *accuracy(answer, notation, figures[:1], illustrated)]


def _inverse(answer: Answer) -> sp.Expr | None:
    return answer.closed.inverse if answer.closed and answer.inverse is not None else answer.inverse


def _generate(answer: Answer, notation: Notation, level: int) -> list[Block]:
    inverse, algorithm = _inverse(answer), answer.algorithm
    blocks: list[Block] = []
    if inverse is not None:
        result = equal(X, inverse)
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
    result = equal(X, shorter.xreplace({other: R}))
    words = ("Since ", 1 - R, " is uniform too, ", R, " may replace it: ", result, ". The first form is used here, ")
    return [Paragraph((*words, "because its ", X, " grows with ", R, "."))]
