"""Conditional inversion as an algorithm. Its draws are rows, laid end to end where a flat array is asked for."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import NotApplicable
from autovariate.exports.joint import rows_source
from autovariate.exports.source import Source
from autovariate.laws.joint.law import JointLaw
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.methods.conditional.closed_forms import accurate_forms
from autovariate.methods.conditional.letters import Letters
from autovariate.methods.conditional.tables import tables_of
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint
from autovariate.numeric.law import Array
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Text


class ConditionalInversion(Algorithm):
    """`closed`, one for each variable, is what the write-up and exported code show."""

    def __init__(self, model: Joint, law: JointLaw, closed: Sequence[ClosedForm]) -> None:
        self.model, self.law, self.closed, self.size = model, law, closed, len(model.names)
        self.uniforms_per_draw = self.size

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        tables_of(self.law).fill(out.reshape(-1, self.size), rng)

    def draw(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        return super().draw(n * self.size, rng).reshape(n, self.size)

    def replay(self, uniforms: Array) -> NDArray[Any]:
        u = uniforms[: uniforms.size - uniforms.size % self.size].reshape(-1, self.size).T
        return self.law.quantiles(np.minimum(u, 1 - u), u > 0.5).T

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        letters = Letters(self.model)
        while len(u := list(islice(uniforms, self.size))) == self.size:
            x = self.replay(np.array(u))[0].tolist()
            yield Trial(tuple(zip((*letters.uniforms, *letters.draws), (*u, *x), strict=True)), x[0])

    def recipe(self) -> tuple[Text, ...]:
        return Letters(self.model).recipe([closed.inverse for closed in self.closed])

    @np.errstate(all="ignore")
    def source(self, name: str) -> Source:
        inverses: dict[sp.Symbol, Sequence[sp.Expr]] = {}
        for index, (variable, closed) in enumerate(zip(self.model.variables, self.closed, strict=True)):
            if not (forms := accurate_forms(self.model, self.law, index, closed)):
                why = "none was found" if closed.inverse is None else "the one that was found loses its digits"
                raise NotApplicable(
                    f"A joint density is exported by its closed-form inverses, and for {variable} {why}."
                )
            inverses[variable] = forms
        return rows_source(inverses, {symbol: float(v) for symbol, v in exact_values(self.model).items()}, name)
