"""One law derived in several ways, with the cost of each."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.derivation import Derivation
from autovariate.writeup.document import Block, Document, Heading, Listing, Paragraph, Prose, Table
from autovariate.writeup.numerals import numeral
from autovariate.writeup.solution import (
    method_in_words,
    method_sections,
    notation_of,
    notation_section,
    opening,
    shown_formulas,
    title_of,
)
from autovariate.writeup.voice import spoken

_TIMED_DRAWS = 200_000
_TIMED_UNIFORMS = 2_000_000  # a costly method is timed on fewer draws


def comparison(
    derivations: Sequence[Derivation], refusals: Mapping[str, str], uniforms: Sequence[float] | None, illustrated: bool
) -> Document:
    if not derivations:
        reasons = "".join(f" {method}: {reason}" for method, reason in refusals.items())
        raise AutovariateError(f"There is no derivation to write up.{reasons}")
    model = derivations[0].distribution
    if any(derivation.distribution != model for derivation in derivations):
        raise AutovariateError("Derivations that are compared must be of one distribution. Write up each on its own.")
    formulas = [formula for derivation in derivations for formula in shown_formulas(derivation)]
    notation = notation_of(derivations, formulas)
    most_assumed = max(derivations, key=lambda one: len(one._closed.assumptions) if one._closed else 0)
    blocks = [*opening(most_assumed, notation), *_costs(derivations)]
    if refusals:
        lines = tuple(spoken((f"{method.capitalize()}: {reason}",), notation) for method, reason in refusals.items())
        blocks += [Heading(("Methods that do not apply",)), Listing(lines)]
    for derivation in derivations:
        blocks.append(Heading((f"By {method_in_words(derivation)}",)))
        blocks += method_sections(derivation, notation, uniforms, illustrated, level=3)
    title = title_of(model, f"in {len(derivations)} way{'s' * (len(derivations) > 1)}")
    return Document(title, model.note or "", (*blocks, *notation_section(formulas)), notation)


def _costs(derivations: Sequence[Derivation]) -> list[Block]:
    rows = [_cost(one, one._algorithm) for one in derivations if one._algorithm]
    if not rows:
        return []
    headings = (("Method",), ("Uniforms a draw",), ("Accepted",), ("ns a draw",))
    words = (
        "Times are those of this library on the machine that wrote this page, without set-up. Inversion takes one "
        "uniform number a draw and is monotone, so it alone suits common random numbers and antithetic pairs."
    )
    return [Heading(("Costs",)), Table(headings, tuple(rows)), Paragraph((words,))]


def _cost(derivation: Derivation, algorithm: Algorithm) -> tuple[Prose, ...]:
    words = method_in_words(derivation).removeprefix("the ")
    name = words[0].upper() + words[1:]
    accepted = f"{algorithm.acceptance:.1%}" if algorithm.acceptance else "–"
    return (name,), (numeral(algorithm.uniforms_per_draw, 3),), (accepted,), (f"{_nanoseconds(algorithm):,.0f}",)


def _nanoseconds(algorithm: Algorithm) -> float:
    count = max(1, min(_TIMED_DRAWS, int(_TIMED_UNIFORMS / algorithm.uniforms_per_draw)))
    rng, times = np.random.default_rng(1), []
    for _ in range(4):  # the first run builds any table
        start = time.perf_counter()
        algorithm.draw(count, rng)
        times.append(time.perf_counter() - start)
    return 1e9 * min(times) / count
