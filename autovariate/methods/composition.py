"""Composition: one uniform number chooses a part, and the draw comes from that part."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.laws.density import density_of
from autovariate.laws.formula_parts import MAX_PARTS, Stretch, stretches_of, terms_of
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.search import has_tails
from autovariate.laws.tables import shares_of
from autovariate.methods.parts.deriving import Derived, derive_parts, law_if_any, sections
from autovariate.methods.parts.operations import Choice
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, U, V, decimal, equal, numbered, statement, tidy
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Mixture, Part
from autovariate.model.data import Polygon, histogram, table, whole_numbers
from autovariate.model.distribution import Distribution
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, X


def derive_by_composition(model: Model, request: Request) -> Answer:
    if isinstance(model, Mixture):
        exact_values(model)
        kept = [i for i, share in enumerate(model.shares()) if share]
        shares = [Fraction(share.p, share.q) for share in model.shares() if share]
        total = sp.Add(*model.weights)
        shown = [model.weights[i] / total for i in kept]
        shown = [weight if weight.free_symbols else tidy(share) for weight, share in zip(shown, shares, strict=True)]
        return _composed(model, [model.parts[i] for i in kept], shares, shown, (), request)
    if isinstance(model, Distribution):
        return _of_formula(model, request)
    if isinstance(model, Polygon) and 1 < model.weights.size <= MAX_PARTS:
        cells = [(model.points[i : i + 2], Fraction(w)) for i, w in enumerate(model.weights.tolist()) if w]
        parts = [Part(histogram(ends, [1]) if ends[0] < ends[1] else table(ends[:1])) for ends, _ in cells]
        shares = [weight / sum(w for _, w in cells) for _, weight in cells]
        return _composed(model, parts, shares, list(map(tidy, shares)), (), request)
    raise NotApplicable("Composition needs a mixture, or a formula that is a positive sum or has pieces.")


def _composed(
    model: Model,
    parts: list[Part],
    shares: list[Fraction],
    shown: list[sp.Expr],
    before: tuple[Step, ...],
    request: Request,
) -> Answer:
    derived = derive_parts(parts, request)
    levels = shares_of(whole_numbers(shares))[1][1:]
    algorithm = Choice([part.algorithm for part in derived], levels, _recipe(derived, shown))
    law, missing = law_if_any(model)
    x = model.var if isinstance(model, Distribution) else sp.Symbol("x")
    terms = (weight * sp.Function(numbered("F", i).name)(x) for i, weight in enumerate(shown, 1))
    total = equal(F(x), sp.Add(*terms, evaluate=False)) if len(parts) <= MOST_ROWS else None
    choosing = (
        "One uniform number, ",
        U,
        ", picks a part with the probability of its weight. That part gives the draw.",
    )
    steps = (
        *before,
        statement("Write the CDF as a weighted sum", *choosing, equation=total),
        *sections(derived, "part", range(1, len(parts) + 1)),
        *missing,
    )
    if isinstance(model, Distribution):
        steps += (_comparison(model, algorithm.uniforms_per_draw, request),)
    return Answer(model, "composition", steps, law=law, algorithm=algorithm)


def _recipe(derived: list[Derived], shown: list[sp.Expr]) -> list[Text]:
    lines: list[Text] = [("Generate ", U, " uniform on (0, 1).")]
    if len(derived) > MOST_ROWS:
        return [
            *lines,
            ("Take the first part whose running total of weight reaches ", U, ", and return a draw from it."),
        ]
    for i, part in enumerate(derived, 1):
        test: Text = ("Otherwise, if " if i > 1 else "If ", sp.Le(U, sp.Add(*shown[:i]), evaluate=False), ", ")
        opening = test if i < len(derived) else ("Otherwise " if i > 1 else "Then ",)
        lines.append((*opening, *part.drawing(X, V, f"part {i}"), "."))
    return lines


def _comparison(dist: Distribution, uniforms: float, request: Request) -> Step:
    inverse = request.derive(dist, timeout=request.timeout).inverse
    cost = ("Composition takes ", decimal(round(uniforms, 2)), " uniform numbers a draw. ")
    if inverse is None:
        return Step("Compare with inversion", (*cost, "Inversion takes one, but no closed form was found for it."))
    return statement("Compare with inversion", *cost, "Inversion is cheaper: it takes one.", equation=equal(X, inverse))


def _of_formula(dist: Distribution, request: Request) -> Answer:
    law = law_of(dist)
    for how, stretches in _splittings(dist):
        found = _weighed(dist, stretches) if 1 < len(stretches) <= MAX_PARTS else []
        laws, shares = [law_of(part) for part, _ in found], [share for _, share in found]
        with np.errstate(all="ignore"):
            if len(found) < 2 or not has_tails(law, MixtureLaw(laws, shares).tail):
                continue
        if how == "terms":
            found.sort(key=lambda pair: -round(pair[1], 12))
        parts, shown = [part for part, _ in found], [tidy(share) for _, share in found]
        rows = tuple(
            Step(f"Part {i}", (p.formula, " from ", p.support[0], " to ", p.support[1], " has the share ", share, "."))
            for i, (p, share) in enumerate(zip(parts[:MOST_ROWS], shown, strict=False), 1)
        )
        says = (f"None of its {how} is negative, so each is a density in its own right once it is rescaled.",)
        split = Step(f"Split the density into its {how}", says, children=rows)
        exact = [
            Fraction(str(w)) if abs(w - s) < 1e-14 * s else Fraction(s) for w, (_, s) in zip(shown, found, strict=True)
        ]
        return _composed(dist, list(map(Part, parts)), exact, shown, (split,), request)
    raise NotApplicable("Composition needs a density that has pieces, or is a sum of terms that are never negative.")


def _splittings(dist: Distribution) -> Iterator[tuple[str, list[Stretch]]]:
    density = density_of(dist).expr
    for depth in (1, 0):
        yield "terms", [Stretch(term, *dist.support) for term in terms_of(density, dist.var, depth)]
    pieces = stretches_of(dist, density)
    if dist.discrete:  # a whole number on a break belongs to one side only
        for start, end in ((sp.floor, sp.floor), (lambda low: sp.ceiling(low) - 1, lambda high: sp.ceiling(high) - 1)):
            lows = [p.low if p.low == dist.support[0] else start(p.low) + 1 for p in pieces]
            highs = [p.high if p.high == dist.support[1] else end(p.high) for p in pieces]
            yield "pieces", [Stretch(p.formula, *ends) for p, *ends in zip(pieces, lows, highs, strict=True)]
    yield "pieces", pieces


def _weighed(dist: Distribution, stretches: list[Stretch]) -> list[tuple[Distribution, float]]:
    """Each stretch as a distribution with its share of the mass; empty if any is not one."""
    masses = []
    for stretch in stretches:
        used = sp.Tuple(stretch.formula, stretch.low, stretch.high).free_symbols
        params = {name: value for name, value in dist.params.items() if sp.Symbol(name) in used}
        given = {"pmf" if dist.discrete else "pdf": stretch.formula}
        try:
            part = Distribution(**given, support=(stretch.low, stretch.high), params=params, var=dist.var)
            law = law_of(part)
        except AutovariateError as error:
            if isinstance(error, InvalidDistribution) and "no mass" in str(error):
                continue
            return []
        assert isinstance(law, TailLaw)
        masses.append((part, law.log_mass))
    top = max((log for _, log in masses), default=0)
    weights = np.exp([max(float(log - top), -700) for _, log in masses])
    return [(part, float(weight / weights.sum())) for (part, _), weight in zip(masses, weights, strict=True)]
