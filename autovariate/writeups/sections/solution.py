"""One derivation as a worked solution."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.exports.module import code_listing
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.another_way import another_way
from autovariate.methods.ladder import derive
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import Afterword, equal
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution, with_fields
from autovariate.symbolic.cumulative.totals import FIND_THE_CONSTANT
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R, Variate, X, f
from autovariate.writeups.document import Block, Code, Document, Equation, Figure, Heading, Listing, Paragraph
from autovariate.writeups.notation.functions import glossary
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.accuracy import accuracy
from autovariate.writeups.sections.by_hand import trials_to_show, with_staircase, worked_table
from autovariate.writeups.sections.figures import figures_of
from autovariate.writeups.sections.first_draw import first_draw
from autovariate.writeups.sections.statement import statement, with_whole_ranges
from autovariate.writeups.sections.voice import notation_for, spoken
from autovariate.writeups.sections.working import formulas_in, notes, numbered_steps, working

WORKED, NOTATION = "Worked example", "Notation"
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
    looked_up = answer.method == "numeric" and answer.law and answer.law.discrete  # nothing is solved numerically
    return _METHODS.get("inversion" if looked_up else answer.method, answer.method)


def solution(answer: Answer, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    answer = replace(answer, steps=(*answer.steps, *another_way(answer, Request(derive))))
    sections = partial(method_sections, answer, uniforms=uniforms, illustrated=illustrated, level=2)
    return page([answer], f"by {method_in_words(answer)}", sections)


def page(answers: Sequence[Answer], way: str, sections: Callable[[Notation], list[Block]]) -> Document:
    """The answers' law, then the sections, then a glossary, all in one notation."""
    model, formulas = answers[0].model, [formula for answer in answers for formula in _shown_formulas(answer)]
    proposals = [one.proposal for one in answers if one.proposal]
    counts = answers[0].law.discrete if answers[0].law else getattr(model, "discrete", False)
    counts = counts or any(step.rule == "Tabulate the CDF" for step in answers[0].steps)
    notation = notation_for([*(one.model for one in answers), *proposals], formulas, counts=counts)
    most_assumed = max(answers, key=lambda one: len(one.closed.assumptions) if one.closed else 0)
    blocks = statement(most_assumed, notation) + sections(notation)
    if lines := glossary({type(call).__name__ for formula in formulas for call in formula.atoms(sp.Function)}):
        blocks += [Heading((NOTATION,)), Listing(tuple(lines))]
    name = re.sub(r"^[a-z](?=[-a-z]+ (of|on|with) )", lambda first: first[0].upper(), model.name or "")
    title = f"{name}: sampling {way}" if name else f"Sampling {way}"
    return Document(title, model.note or "", tuple(blocks), notation)


def _shown_formulas(answer: Answer) -> list[sp.Basic]:
    found = [*formulas_in(answer.steps), *(part for line in answer.recipe() for part in line), _inverse(answer)]
    return [part for part in (*found, getattr(answer.model, "formula", None)) if isinstance(part, sp.Basic)]


def method_sections(
    answer: Answer, notation: Notation, uniforms: Sequence[float] | None, illustrated: bool, level: int
) -> list[Block]:
    blocks, algorithm = derived(answer, notation, level), answer.algorithm
    if algorithm is None:
        return blocks
    figures = figures_of(answer, notation, uniforms) if illustrated else []
    blocks += [Heading((WORKED,), level), *_by_hand(answer, algorithm, uniforms, notation, tuple(figures[1:]))]
    with suppress(AutovariateError):  # a method that cannot be exported still has working to show
        blocks += [Heading(("NumPy code",), level), Code(code_listing(algorithm.source("draw")))]
    blocks += [Heading(("Accuracy",), level), *accuracy(answer, notation, figures[:1], illustrated)]
    return blocks + notes(answer.steps, notation, level)


def derived(answer: Answer, notation: Notation, level: int) -> list[Block]:
    """The working, the numbered algorithm, and what follows from it."""
    before = [_with_ranges(step, answer.model, notation) for step in answer.steps if not isinstance(step, Afterword)]
    after = [step for step in answer.steps if isinstance(step, Afterword)]
    blocks = working(before, notation, level) + _generate(answer, notation, level)
    return blocks + (working(after, notation, level) if after else _cost(answer.algorithm))


def _with_ranges(step: Step, model: Model, notation: Notation) -> Step:
    """Where the normalised density is given in cases, each has both of its ends."""
    if not isinstance(model, Distribution) or step.rule not in ("Normalise", FIND_THE_CONSTANT):
        return step

    def whole(line: Step) -> Step:
        if not isinstance(line.equation, sp.Eq) or line.equation.lhs != f(model.var):
            return line
        density = with_fields(model, form="pmf" if model.discrete else "pdf", formula=line.equation.rhs)
        return replace(line, equation=equal(line.equation.lhs, with_whole_ranges(density, notation)))

    return replace(step, children=tuple(map(whole, step.children)))


def _by_hand(
    answer: Answer,
    algorithm: Algorithm,
    uniforms: Sequence[float] | None,
    notation: Notation,
    figures: tuple[Figure, ...],
) -> list[Block]:
    run, law = algorithm.trials, answer.law
    looked_up = _inverse(answer) is None or isinstance(answer.inverse, sp.Piecewise)
    if law and law.discrete and looked_up and algorithm.inverts:
        run = partial(with_staircase, algorithm, law)
    trials = trials_to_show(run, uniforms, may_reject=(algorithm.acceptance or 1) < 1)
    examples = (first_draw(_inverse(answer), law, trial, notation) for trial in trials[:5] if law and algorithm.inverts)
    return worked_table(trials, notation, figures) + next(filter(None, examples), [])


def _inverse(answer: Answer) -> sp.Expr | None:
    """In plain symbols, where the user's own carry assumptions."""
    if not answer.by_formula:
        return None
    plain = answer.closed.inverse if answer.closed and answer.inverse is not None else None
    return answer.inverse if plain is None else plain


def _generate(answer: Answer, notation: Notation, level: int) -> list[Block]:
    inverse, lines = _inverse(answer), answer.recipe()
    blocks: list[Block] = []
    if inverse is not None:
        result = equal(X, inverse)
        lines = lines or (("Generate ", R, " uniform on (0, 1)."), ("Return ", result))
        # The formula is set once, in a box, and not squeezed into a line of the list.
        lines = tuple(line if result not in line else ("Return ", X, ", as given by the formula.") for line in lines)
        blocks.append(Equation(result, tone="result"))
    if not lines:
        return []
    blocks.append(Listing(tuple(spoken(line, notation) for line in lines), numbered=True))
    course = numbered_steps(answer.steps)
    heading = Heading((f"Step {len(course) + 1}. Generate" if course else "Generate",), level)
    return [heading, *blocks, *(() if inverse is None else _shortcut(inverse) + _with_phi(inverse))]


def _cost(algorithm: Algorithm | None) -> list[Block]:
    if not algorithm or not (algorithm.acceptance or algorithm.uniforms_per_draw != 1):
        return []
    share = f", and {algorithm.acceptance:.1%} of trials are accepted" if algorithm.acceptance else ""
    cost = numeral(algorithm.uniforms_per_draw, 3)
    return [Paragraph(("On average a draw takes ", cost, f" uniform numbers{share}."))]


def _shortcut(inverse: sp.Expr) -> list[Block]:
    """The textbook remark, where R appears only as 1 - R."""
    other = sp.Dummy()
    shorter = inverse.xreplace({1 - R: other})
    if shorter.has(R) or not shorter.has(other) or inverse.has(sp.Piecewise):
        return []
    result = equal(X, shorter.xreplace({other: R}))
    words = ("Since ", 1 - R, " is uniform too, ", R, " may replace it: ", result, ". The first form is used here, ")
    return [Paragraph((*words, "because its ", X, " grows with ", R, "."))]


def _with_phi(inverse: sp.Expr) -> list[Block]:
    """Printed tables are of the normal CDF, and not of the error function."""
    quantile = sp.Function("Phi⁻¹")
    calls = {call: quantile(sp.expand((1 + call.args[0]) / 2)) / sp.sqrt(2) for call in inverse.atoms(sp.erfinv)}
    if not calls or inverse.has(sp.Piecewise) or any(call.args[0].has(sp.erf) for call in calls):
        return []
    words = ("In terms of the standard normal quantile ", Variate(quantile.name), ", which tables give, that is ")
    return [Paragraph((*words, equal(X, inverse.xreplace(calls)), "."))]
