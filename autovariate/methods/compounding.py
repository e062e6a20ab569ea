"""A random sum, drawn as it is defined: first the count, then that many terms."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from numpy.random import Generator
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.moments import Moments
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.methods.parts.deriving import derive_parts, drawing_lines
from autovariate.methods.parts.operations import Operation
from autovariate.methods.parts.routine import BLOCK, Draw, listed, next_draw
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import equal, statement
from autovariate.model.combinators import RandomSum
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import Variate, X

_MOST_TERMS = 1e7  # in the average draw
N = Variate("N")


class Compounding(Operation):
    def __init__(self, parts: Sequence[Algorithm], lines: Sequence[Text], mean_count: float) -> None:
        super().__init__(parts, lines)
        self.uniforms_per_draw = parts[0].uniforms_per_draw + mean_count * parts[1].uniforms_per_draw
        self.block = max(1, min(BLOCK, int(64 * BLOCK / (1 + mean_count))))

    def arguments(self) -> dict[str, Any]:
        return {"count": self.parts[0], "term": self.parts[1], "dtype": self.dtype}

    @staticmethod
    def kernel(n: int, rng: Generator, count: Draw, term: Draw, dtype: Any) -> NDArray[Any]:
        counts, total = count(n, rng), np.zeros(n)
        ends = np.cumsum(counts)
        for start in range(0, ends[-1], 2**20):  # so that one huge count takes no more memory
            stop = min(start + 2**20, ends[-1])
            owners = np.repeat(np.arange(n), np.diff(ends.clip(start, stop), prepend=start))
            total += np.bincount(owners, term(stop - start, rng), n)
        if dtype == np.int64 and not np.abs(total).max() < 2.0**53:
            raise AutovariateError("A sum of counts passes 2^53, and would not be exact.")
        return total

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        counts, terms = self.streams(uniforms)
        while trial := next_draw(counts):
            count = int(trial.draw or 0)
            draws = list(islice((term.draw for term in terms if term.draw is not None), count))
            if len(draws) < count:
                return
            x = self.dtype(sum(draws)).item()
            yield Trial((*trial.cells[:1], ("N", count), ("Terms", listed(draws) or "none"), ("X", x)), x)


def derive_random_sum(model: RandomSum, request: Request) -> Answer:
    law, (count, term) = law_of(model), derive_parts(model.parts, request)
    mean_count = Moments(model.parts[0].model).mean_or_nan
    if not mean_count < _MOST_TERMS:
        raise NotApplicable(f"A draw would add {mean_count:.3g} terms on average, and the most is {_MOST_TERMS:.0e}.")
    total = equal(X, sp.Sum(Variate("Y_i", real=True), (Variate("i"), 1, N)))
    lines = [
        *drawing_lines([count], [N], ["the count"]),
        ("Draw ", N, f" terms, each by {term.how} from uniform numbers of its own."),
        ("Return their sum, which is 0 if ", equal(N, 0), "."),
    ]
    adding = statement("Add a random number of terms", "Draw the count ", N, ", then that many terms.", equation=total)
    steps = (adding, count.section("The count"), term.section("The term"))
    return Answer(
        model,
        "convolution",
        steps,
        law=law,
        algorithm=Compounding([count.algorithm, term.algorithm], lines, mean_count),
    )
