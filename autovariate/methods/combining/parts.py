"""Deriving the parts of a combination, and quoting them in its own working."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.combining.wording import MOST_ROWS, equal
from autovariate.methods.derivation import Derivation, Request
from autovariate.methods.laws import law_of
from autovariate.model.base import Model
from autovariate.model.combinators import Part
from autovariate.model.distribution import Distribution
from autovariate.numeric.law import Law
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, f

_HOW = {"numeric": "numeric inversion", "alias": "the alias method", "cheng": "Cheng's method"}


@dataclass(frozen=True)
class Derived:
    part: Part
    derivation: Derivation
    algorithm: Algorithm

    @property
    def how(self) -> str:
        return _HOW.get(self.derivation.method, self.derivation.method)

    def renamed(self, expr: sp.Expr | None) -> sp.Expr | None:
        """A formula of the part's, with its parameters under the combination's names."""
        if expr is None:
            return None
        outer = {inner: name for name, inner in self.part.names.items()}
        symbols = (s for s in expr.free_symbols if not isinstance(s, Variate))
        return expr.xreplace({s: sp.Symbol(outer.get(s.name, s.name)) for s in symbols})

    def drawing(self, result: sp.Symbol, uniform: sp.Symbol, label: str) -> Text:
        """The words that say how to get `result`, from a lower-case verb on."""
        inverse = self.renamed(self.derivation.inverse)
        if inverse is None or inverse.has(sp.Piecewise):
            return ("draw ", result, f" from {label}, by {self.how}")
        return ("generate ", uniform, " and take ", equal(result, inverse.xreplace({R: uniform})))

    def section(self, title: str) -> Step:
        model, steps = self.part.model, self.derivation.steps
        about: list[Step] = [Step("What it is", model._describe())] if hasattr(model, "_describe") else []
        if isinstance(model, Distribution):
            about.append(_formula_step(model))
        for outer, inner in self.part.names.items():
            if outer != inner:
                says = ("In this part, ", sp.Symbol(inner), " stands for ", sp.Symbol(outer), ".")
                about.append(Step("Notation", says))
        if self.derivation.inverse is None and self.derivation.method != "numeric":
            lines = tuple(Step(f"Step {i}", line) for i, line in enumerate(self.algorithm.recipe(), 1))
            steps += (Step("Its algorithm", children=lines),)
        name = f" ({model.name})" if model.name else ""
        return Step(f"{title}{name}, by {self.how}", children=(*about, *steps))


def _formula_step(dist: Distribution) -> Step:
    x = dist.var
    left = {"cdf": F(x), "sf": 1 - F(x), "hazard": f(x) / (1 - F(x))}.get(dist.form)
    span = ("From ", dist.support[0], " to ", dist.support[1])
    if left is not None:
        return Step("Its law", (*span, ", ", equal(left, dist.formula), "."))
    formula = sp.exp(dist.formula) if dist.form == "logpdf" else dist.formula
    return Step("Its law", (*span, ", ", f(x), " is proportional to ", formula, "."))


def derive_parts(parts: Sequence[Part], request: Request) -> list[Derived]:
    """Equal parts are derived once, and all share the time allowed for symbolic search."""
    deadline, done = time.monotonic() + request.timeout, {}
    for i, part in enumerate(parts, 1):
        if (key := replace(part, names=Part(part.model).names)) in done:
            continue
        # Whole seconds, so that the search's cache still applies; none for parts that the write-up will not show.
        left = min(request.timeout, max(0, round(deadline - time.monotonic()))) * (i <= MOST_ROWS)
        try:
            done[key] = request.derive(
                part.model, part.method, part.proposal, 10 if part.method == "inversion" else left
            )
        except AutovariateError as error:
            raise type(error)(f"In part {i}: {error}" if len(parts) > 1 else str(error)) from None
    derivations = [done[replace(part, names=Part(part.model).names)] for part in parts]
    return [Derived(part, d, d._algorithm) for part, d in zip(parts, derivations, strict=True) if d._algorithm]


def sections(derived: Sequence[Derived], titles: Sequence[str]) -> tuple[Step, ...]:
    """One for each distinct part."""
    groups: dict[int, list[int]] = {}
    for i, one in enumerate(derived):
        groups.setdefault(id(one.derivation), []).append(i)
    steps = []
    for first, *others in list(groups.values())[:MOST_ROWS]:
        steps.append(derived[first].section(titles[first] + f" and {len(others)} more like it" * bool(others)))
    if len(groups) > MOST_ROWS:
        steps.append(
            Step("The other parts", (f"The remaining {len(groups) - MOST_ROWS} are derived in the same way.",))
        )
    return tuple(steps)


def law_if_any(model: Model) -> tuple[Law | None, tuple[Step, ...]]:
    """Drawing needs no law, so the lack of one is only recorded."""
    try:
        with np.errstate(all="ignore"):
            return law_of(model), ()
    except NotApplicable as reason:
        says = (f"{reason} The draws are exact, but the sampler has no CDF or quantiles.",)
        return None, (Step("Find the CDF", says, kind="failed"),)
