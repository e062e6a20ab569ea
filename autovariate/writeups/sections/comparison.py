"""One law derived in several ways, with the cost of each."""

import time
from collections.abc import Mapping, Sequence

import numpy as np

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.request import Answer
from autovariate.writeups.document import Block, Document, Heading, Listing, Paragraph, Prose, Table
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation
from autovariate.writeups.sections.solution import method_in_words, method_sections, page
from autovariate.writeups.sections.voice import spoken

_TIMED_DRAWS = 200_000
_TIMED_UNIFORMS = 2_000_000  # a costly method is timed on fewer draws


def comparison(
    answers: Sequence[Answer], refusals: Mapping[str, str], uniforms: Sequence[float] | None, illustrated: bool
) -> Document:
    if not answers:
        reasons = "".join(f" {method}: {reason}" for method, reason in refusals.items())
        raise AutovariateError(f"There is no derivation to write up.{reasons}")
    if any(answer.model != answers[0].model for answer in answers):
        raise AutovariateError("Derivations that are compared must be of one distribution. Write up each on its own.")

    # For a discrete law, inversion and numeric inversion may be one and the same look-up.
    looked_up = [answer for answer in answers if answer.method == "numeric" and answer.law and answer.law.discrete]
    answers = [answer for answer in answers if answer not in looked_up[1:]]

    def sections(notation: Notation) -> list[Block]:
        blocks = _costs(answers)
        if lines := [spoken((f"{method.capitalize()}: {reason}",), notation) for method, reason in refusals.items()]:
            blocks += [Heading(("Methods that do not apply",)), Listing(tuple(lines))]
        for answer in answers:
            blocks.append(Heading((f"By {method_in_words(answer)}",)))
            blocks += method_sections(answer, notation, uniforms, illustrated, level=3)
        return blocks

    return page(answers, f"in {len(answers)} way{'s' * (len(answers) > 1)}", sections)


def _costs(answers: Sequence[Answer]) -> list[Block]:
    rows = [_cost(one, one.algorithm) for one in answers if one.algorithm]
    if not rows:
        return []
    headings = (("Method",), ("Uniforms a draw",), ("Accepted",), ("ns a draw",))
    words = (
        "Times are those of this library on the machine that wrote this page, without set-up. Inversion takes one "
        "uniform number a draw and is monotone, so it alone suits common random numbers and antithetic pairs."
    )
    return [Heading(("Costs",)), Table(headings, tuple(rows)), Paragraph((words,))]


def _cost(answer: Answer, algorithm: Algorithm) -> tuple[Prose, ...]:
    words = method_in_words(answer).removeprefix("the ")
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
