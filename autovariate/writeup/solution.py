"""One derivation as a worked solution."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.methods.derivation import Derivation
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.sampling.export import code_listing
from autovariate.symbolic.symbols import R, X
from autovariate.writeup import plots
from autovariate.writeup.accuracy import accuracy
from autovariate.writeup.by_hand import with_staircase, worked_table
from autovariate.writeup.document import (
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
from autovariate.writeup.functions import glossary
from autovariate.writeup.notation import Notation
from autovariate.writeup.numerals import numeral
from autovariate.writeup.statement import statement
from autovariate.writeup.voice import notation_for, spoken
from autovariate.writeup.working import follows_textbook, formulas_in, working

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


def method_in_words(derivation: Derivation) -> str:
    return _METHODS.get(derivation.method, derivation.method)


def title_of(model: Model, way: str) -> str:
    return f"{model.name}: sampling {way}" if model.name else f"Sampling {way}"


def solution(derivation: Derivation, uniforms: Sequence[float] | None, illustrated: bool) -> Document:
    model, formulas = derivation.distribution, shown_formulas(derivation)
    notation = notation_of([derivation], formulas)
    blocks = [
        *opening(derivation, notation),
        *method_sections(derivation, notation, uniforms, illustrated, level=2),
        *notation_section(formulas),
    ]
    return Document(title_of(model, f"by {method_in_words(derivation)}"), model.note or "", tuple(blocks), notation)


def shown_formulas(derivation: Derivation) -> list[sp.Basic]:
    recipe = derivation._algorithm.recipe() if derivation._algorithm else ()
    found = [*formulas_in(derivation.steps), *(part for line in recipe for part in line), _inverse(derivation)]
    return [part for part in (*found, getattr(derivation.distribution, "formula", None)) if isinstance(part, sp.Basic)]


def notation_of(derivations: Sequence[Derivation], formulas: Sequence[sp.Basic]) -> Notation:
    proposals = [one._request.proposal for one in derivations if one._request and one._request.proposal]
    return notation_for([*(one.distribution for one in derivations), *proposals], formulas)


def opening(derivation: Derivation, notation: Notation) -> list[Block]:
    assumed = derivation._closed.assumptions if derivation._closed else ()
    return statement(derivation.distribution, derivation._law, assumed, notation)


def notation_section(formulas: Sequence[sp.Basic]) -> list[Block]:
    lines = glossary({type(call).__name__ for formula in formulas for call in formula.atoms(sp.Function)})
    return [Heading(("Notation",)), Listing(tuple(lines))] if lines else []


def method_sections(
    derivation: Derivation, notation: Notation, uniforms: Sequence[float] | None, illustrated: bool, level: int
) -> list[Block]:
    blocks = working(derivation.steps, notation, level) + _generate(derivation, notation, level)
    algorithm = derivation._algorithm
    if algorithm is None:
        return blocks
    figures = _figures(derivation, notation) if illustrated else []
    law = derivation._law if derivation.method == "numeric" else None
    trials = partial(with_staircase, algorithm, law) if law and law.integer else algorithm.trials
    blocks += [Heading((WORKED,), level), *_worked(worked_table(trials, uniforms, notation), figures[1:])]
    with suppress(AutovariateError):  # a method that cannot be exported still has working to show
        blocks += [Heading(("NumPy code",), level), Code(code_listing(derivation))]
    return blocks + [Heading(("Accuracy",), level), *accuracy(derivation, notation, figures[:1], illustrated)]


def _worked(blocks: list[Block], figures: list[Figure]) -> list[Block]:
    if figures and isinstance(table := blocks[0], Table) and len(table.headings) <= 4 and len(table.rows) < 16:
        return [Beside(table, figures[0]), *blocks[1:]]
    return blocks + [Figures(tuple(figures))] * bool(figures)


def _inverse(derivation: Derivation) -> sp.Expr | None:
    return derivation._closed.inverse if derivation._closed and derivation.inverse is not None else derivation.inverse


def _generate(derivation: Derivation, notation: Notation, level: int) -> list[Block]:
    inverse, algorithm = _inverse(derivation), derivation._algorithm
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
    heading = "Step 4. Generate" if follows_textbook(derivation.steps) else "Generate"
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


def _figures(derivation: Derivation, notation: Notation) -> list[Figure]:
    """The histogram, then the picture of the method. One that needs what the law cannot give is left out."""
    algorithm, law, model = derivation._algorithm, derivation._law, derivation.distribution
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
        elif law and derivation.method in ("inversion", "numeric"):
            figures.append(plots.inversion(view, law))
    return figures
