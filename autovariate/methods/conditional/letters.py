"""What a joint density's draws, uniforms and CDFs are called, and the algorithm in those letters."""

from collections.abc import Sequence

import sympy as sp

from autovariate.formula.vocabulary import GREEK
from autovariate.methods.parts.quoting import substituted
from autovariate.methods.wording import equal
from autovariate.model.joint import Joint
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import R, Variate


def listed(items: Sequence[str | sp.Basic]) -> Text:
    gaps = [", "] * (len(items) - 2) + [" and "]
    return (*(part for pair in zip(items[:-1], gaps, strict=False) for part in pair), items[-1])


def in_text(symbol: sp.Symbol) -> str:
    """For a heading, which is plain text."""
    return next((letter for letter, name in GREEK.items() if name == symbol.name), symbol.name)


class Letters:
    """A draw is its variable's capital, unless that is taken. The uniforms give way to the draws."""

    def __init__(self, model: Joint) -> None:
        self.model, taken = model, {*model.names, *model.params, "F"}
        capitals = [name[0].upper() + name[1:] for name in model.names]
        self.draws = [
            variable
            if name in taken or len(name.rstrip("0123456789").partition("_")[0]) > 1
            else Variate(name, real=True)
            for variable, name in zip(model.variables, capitals, strict=True)
        ]
        letter = next(letter for letter in "RUVW" if all(name[0] != letter for name in capitals))
        self.uniforms = [Variate(f"{letter}{i}", positive=True) for i in range(1, len(capitals) + 1)]

    def in_draws(self, index: int, inverse: sp.Expr) -> sp.Expr:
        drawn = dict(zip(self.model.variables, self.draws, strict=True))
        return substituted(inverse, {}, drawn | {R: self.uniforms[index]})

    def recipe(self, inverses: Sequence[sp.Expr | None]) -> tuple[Text, ...]:
        lines: list[Text] = [("Generate ", *listed(self.uniforms), ", independent and uniform on (0, 1).")]
        for index, (inverse, given) in enumerate(zip(inverses, self.model.givens(), strict=True)):
            draw, known = self.draws[index], [equal(v, self.in_draws(index, v)) for v in given]
            if inverse is None:
                solve = equal(sp.Function(f"F{index + 1}")(draw), self.uniforms[index])
                known = [pair for pair in known if pair.lhs != pair.rhs]
                lines.append(("Solve ", solve, " numerically", *((", with ", *listed(known)) if known else ()), "."))
            else:
                lines.append(("Set ", equal(draw, self.in_draws(index, inverse)), "."))
        return (*lines, ("Return ", *listed(self.draws), "."))
