"""Deriving the parts of a combination, and quoting them in its own working."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.parts.quoting import relettered
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, Note, equal, numbered
from autovariate.model.base import Model
from autovariate.model.combinators import (
    Part,
)
from autovariate.model.distribution import Distribution, with_fields
from autovariate.numeric.law import Law
from autovariate.symbolic.cumulative.totals import is_already_normalised
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, f, h

_HOW = {"numeric": "numeric inversion", "alias": "the alias method", "cheng": "Cheng's method"}


@dataclass(frozen=True)
class Derived:
    part: Part
    answer: Answer
    algorithm: Algorithm

    @property
    def how(self) -> str:
        return _HOW.get(self.answer.method, self.answer.method)

    def renamed(self, expr: sp.Expr | None) -> sp.Expr | None:
        """A formula of the part's, with its parameters under the combination's names."""
        if expr is None:
            return None
        outer = {inner: name for name, inner in self.part.names.items()}
        symbols = (s for s in expr.free_symbols if not isinstance(s, Variate))
        return expr.xreplace({s: sp.Symbol(outer.get(s.name, s.name)) for s in symbols})

    def drawing(self, result: sp.Symbol, uniform: sp.Symbol, label: str) -> Text:
        """The words that say how to get `result`, from a lower-case verb on."""
        inverse = self.renamed(self.answer.inverse)
        if inverse is None or inverse.has(sp.Piecewise):
            return ("draw ", result, f" from {label}, by {self.how}")
        if not inverse.has(R):
            return ("take ", equal(result, inverse))
        return ("generate ", uniform, " and take ", equal(result, inverse.xreplace({R: uniform})))

    def notation(self, where: str = "In this part") -> list[Step]:
        pairs = [(sp.Symbol(inner), sp.Symbol(outer)) for outer, inner in self.part.names.items() if outer != inner]
        words = [word for inner, outer in pairs for word in (", ", inner, " stands for ", outer)]
        return [Step("Notation", (where, *words, "."))] if pairs else []

    def section(self, title: str, notation: Sequence[Step] | None = None, cdf: str = "G", uniform: Variate = R) -> Step:
        """`cdf` is the letter of the part's CDF, since F is the whole's."""
        model = self.part.model
        steps = tuple(s for s in self.answer.steps if not (s.rule == "Normalise" and is_already_normalised(s)))
        about: list[Step] = [Step("What it is", model.describe())] if hasattr(model, "describe") else []
        if isinstance(model, Distribution):
            about.append(_formula_step(model, self.answer.law))
        about += self.notation() if notation is None else notation
        if self.answer.inverse is None and self.answer.method != "numeric":
            lines = tuple(Step(f"Step {i}", line) for i, line in enumerate(self.answer.recipe(), 1))
            steps += (Step("Its algorithm", children=lines),)
        uniform = uniform if self.algorithm.inverts else R
        density = "f" if cdf == "G" and self.answer.method == "rejection" else cdf.lower()  # g is then the proposal
        letters = {"F": cdf, "f": density, "R": uniform.name}
        children = (s if isinstance(s, Note) else relettered(s, letters, {R: uniform}) for s in (*about, *steps))
        name = f" ({model.name})" if model.name else ""
        return Step(f"{title}{name}, by {self.how}", children=tuple(children))


def _formula_step(dist: Distribution, law: Law | None) -> Step:
    x = dist.var
    left = {"cdf": F(x), "sf": 1 - F(x), "hazard": h(x)}.get(dist.form)
    span = ("From ", dist.support[0], " to ", dist.support[1])
    if left is not None:
        return Step("Its law", (*span, ", ", equal(left, dist.formula), "."))
    formula = sp.exp(dist.formula) if dist.form == "logpdf" else dist.formula
    if isinstance(law, TailLaw) and abs(law.log_mass) < 1e-12:
        return Step("Its law", (*span, ", ", equal(f(x), formula), "."))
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
    answers = [done[replace(part, names=Part(part.model).names)] for part in parts]
    return [Derived(part, d, d.algorithm) for part, d in zip(parts, answers, strict=True) if d.algorithm]


def sections(derived: Sequence[Derived], noun: str, labels: Sequence[object], uniform: Variate = R) -> tuple[Step, ...]:
    """Parts that differ only in their parameters' values share one section."""
    groups: dict[object, list[int]] = {}
    for i, one in enumerate(derived):
        model, found = one.part.model, one.answer
        symbolic = isinstance(model, Distribution) and found.inverse is not None
        same = (
            (with_fields(model, params=None), found.steps)
            if isinstance(model, Distribution) and symbolic
            else id(found)
        )
        groups.setdefault(same, []).append(i)
    steps = []
    for group in list(groups.values())[:MOST_ROWS]:
        *others, last = (str(labels[i]) for i in group)
        listed = f"{', '.join(others[:MOST_ROWS])}{', …' * (len(others) > MOST_ROWS)} and {last}"
        notation = [step for i in group[:MOST_ROWS] for step in derived[i].notation(f"In {noun} {labels[i]}")]
        notation += [
            Step(
                "One working serves them all",
                ("Write ", sp.Function("G")(sp.Symbol("x")), " for the CDF of any of them."),
            )
        ] * bool(others)
        title = f"{noun.capitalize()}s {listed}" if others else f"{noun.capitalize()} {last}"
        steps.append(derived[group[0]].section(title, notation, "G" if others else f"F{group[0] + 1}", uniform))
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


def drawing_lines(derived: list[Derived], results: list[sp.Symbol], labels: list[str]) -> list[Text]:
    lines = []
    for i, (part, result, label) in enumerate(zip(derived, results, labels, strict=True), 1):
        verb, *rest = part.drawing(result, numbered("R", i) if len(derived) > 1 else R, label)
        lines.append((str(verb).capitalize(), *rest, "."))
    return lines
