"""Composition: one uniform number chooses a part, and the draw comes from that part."""

from dataclasses import replace
from fractions import Fraction

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.formula_parts import MAX_PARTS
from autovariate.laws.tables import shares_of
from autovariate.methods.another_way import by_hand, in_words
from autovariate.methods.general import NeedsValues, in_general
from autovariate.methods.parts.deriving import Derived, derive_parts, law_if_any, sections
from autovariate.methods.parts.operations import Choice
from autovariate.methods.parts.quoting import substituted
from autovariate.methods.parts.splitting import mixture_in
from autovariate.methods.rejection.exact import shortened
from autovariate.methods.request import Answer, Request
from autovariate.methods.shortening import value_at
from autovariate.methods.wording import MOST_ROWS, Afterword, U, V, decimal, equal, is_elementary, statement, tidy
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Mixture, Part
from autovariate.model.data import Polygon, histogram, table, whole_numbers
from autovariate.model.distribution import Distribution
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.cumulative.elementary import elementary_steps
from autovariate.symbolic.cumulative.segments import within
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, X

_CHOOSING = ("One uniform number, ", U, ", picks a part with the probability of its weight. That part gives the draw.")


def derive_by_composition(model: Model, request: Request) -> Answer:
    if isinstance(model, Mixture):
        exact_values(model)
        kept = [i for i, share in enumerate(model.shares()) if share]
        shares = [Fraction(share.p, share.q) for share in model.shares() if share]
        total = sp.Add(*model.weights)
        shown = [model.weights[i] / total for i in kept]
        shown = [weight if weight.free_symbols else tidy(share) for weight, share in zip(shown, shares, strict=True)]
        return _of_parts(model, [model.parts[i] for i in kept], shares, shown, request)
    if isinstance(model, Distribution):
        return in_general(model, request, _of_formula) if None in model.params.values() else _of_formula(model, request)
    if isinstance(model, Polygon) and 1 < model.weights.size <= MAX_PARTS:
        cells = [(model.points[i : i + 2], Fraction(w)) for i, w in enumerate(model.weights.tolist()) if w]
        parts = [Part(histogram(ends, [1]) if ends[0] < ends[1] else table(ends[:1])) for ends, _ in cells]
        shares = [weight / sum(w for _, w in cells) for _, weight in cells]
        return _of_parts(model, parts, shares, list(map(tidy, shares)), request)
    raise NotApplicable("Composition needs a mixture, or a formula that is a positive sum or has pieces.")


def _of_parts(
    model: Model, parts: list[Part], shares: list[Fraction], shown: list[sp.Expr], request: Request
) -> Answer:
    derived = derive_parts(parts, request)
    law, missing = law_if_any(model)
    steps = (
        statement("Write the CDF as a weighted sum", *_CHOOSING, equation=_weighted_sum("F", sp.Symbol("x"), shown)),
        *sections(derived, "part", range(1, len(parts) + 1), V),
        *missing,
    )
    return Answer(model, "composition", steps, law=law, algorithm=_choice(derived, shares, shown))


def _weighted_sum(letter: str, x: sp.Symbol, weights: list[sp.Expr]) -> sp.Eq | None:
    calls = (sp.Function(f"{letter}{i}")(x) for i in range(1, len(weights) + 1))
    terms = (sp.Mul(call, sp.UnevaluatedExpr(w), evaluate=False) for call, w in zip(calls, weights, strict=True))
    return equal(sp.Function(letter)(x), sp.Add(*terms, evaluate=False)) if len(weights) <= MOST_ROWS else None


def _choice(derived: list[Derived], shares: list[Fraction], shown: list[sp.Expr]) -> Choice:
    return Choice(
        [part.algorithm for part in derived], shares_of(whole_numbers(shares))[1][1:], _recipe(derived, shown)
    )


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
        lines.append((*opening, *(_added_up(part) or part.drawing(X, V, f"part {i}")), "."))
    return lines


def _added_up(part: Derived) -> Text:
    """A sum that is one formula in its uniforms, as an Erlang is."""
    lines = part.answer.recipe() if _is_sum(part.answer) and isinstance(part.part.model, Distribution) else ()
    drawn = [word for word in lines[1] if isinstance(word, sp.Eq)] if len(lines) == 2 else []
    count = decimal(part.algorithm.uniforms_per_draw)
    return ("generate ", count, " more uniform numbers and take ", part.renamed(drawn[0])) if drawn else ()


def _of_formula(dist: Distribution, request: Request) -> Answer:
    how, found = mixture_in(dist)
    derived, rounded = derive_parts([Part(part) for part, _ in found], request), [tidy(share) for _, share in found]
    shares = [
        Fraction(str(w)) if abs(w - s) < 1e-14 * s else Fraction(s) for w, (_, s) in zip(rounded, found, strict=True)
    ]
    exact = _exact_weights(dist, derived, shares, request)
    if not request.numbers and (exact is None or any(part.answer.inverse is None for part in derived)):
        raise NeedsValues
    weights = exact or rounded
    by_cdf, x = dist.form in ("cdf", "sf"), dist.var
    says: Text = (f"None of the formula's {how} is negative. The total of each is its weight, and dividing by that ",)
    says += ("leaves a law in its own right, which is 0 outside its range.",)
    if by_cdf:
        says = ("The CDF is a weighted sum of simpler CDFs. Each is 0 below its range, and 1 above it.",)
    says += (" The heaviest is listed first.",) * (how == "terms" and len(set(shares)) > 1)
    says += (" The weights are for the given values of the parameters.",) * bool(dist.params and exact is None)
    numbered = list(enumerate(derived[:MOST_ROWS], 1))
    parts = tuple(_named(i, part, weights[i - 1], x, by_cdf) for i, part in numbered)
    total = _weighted_sum("F" if by_cdf else "f", x, weights)
    others = [by_hand(part.answer, request) for _, part in numbered]
    drawing = (s for (i, part), other in zip(numbered, others, strict=True) for s in _drawn(i, part, x, by_cdf, other))
    sums = {i: replace(derived[i], answer=s, algorithm=s.ready()) for i, s in enumerate(others) if s and _is_sum(s)}
    algorithm = _choice([sums.get(i, part) for i, part in enumerate(derived)], shares, weights)
    steps = (
        Step("Write it as a mixture", says, total, kind="statement", children=parts),
        Step("Draw from each part", _CHOOSING, children=tuple(drawing)),
        _comparison(dist, algorithm, request),
    )
    assumed = (test for part in derived if part.answer.closed for test in part.answer.closed.assumptions)
    closed = ClosedForm(assumptions=tuple(dict.fromkeys(assumed)))
    return Answer(dist, "composition", steps, law=law_if_any(dist)[0], algorithm=algorithm, closed=closed)


def _exact_weights(
    dist: Distribution, derived: list[Derived], shares: list[Fraction], request: Request
) -> list[sp.Expr] | None:
    """From the totals that the parts' own working found. One atom has what the rest leave."""
    totals = [part.answer.closed.total if part.answer.closed else None for part in derived]
    known, values = sp.Add(*(total for total in totals if total is not None)), exact_values(dist)
    atoms = [i for i, part in enumerate(derived) if not isinstance(part.part.model, Distribution)]
    if len(atoms) == 1:
        totals[atoms[0]], known = 1 - known, sp.S.One
    if None in totals:
        return None
    whole = known if known.is_Number else shortened(known, values, request.timeout / 4)
    weights = [total / whole for total in totals]
    agree = all(abs(value_at(w, values) / share - 1) < 1e-9 for w, share in zip(weights, shares, strict=True))
    return weights if agree else None


def _named(i: int, part: Derived, weight: sp.Expr, x: sp.Symbol, by_cdf: bool) -> Step:
    model, closed = part.part.model, part.answer.closed
    says: Text = ("Its weight is ", weight)
    if not isinstance(model, Distribution):
        return Step(f"Part {i}", (*says, ", all at the point ", part.answer.inverse, "."))
    span = within(x, *model.support, closed=True)
    formula = closed and (closed.cdf if by_cdf else closed.pdf)
    if closed is None or formula is None:
        return Step(f"Part {i}", (*says, ", and its density is proportional to ", model.formula, "."), on=span)
    if not by_cdf and closed.total == weight:
        whole = (sp.Sum if model.discrete else sp.Integral)(model.formula, (x, *model.support))
        says = ("Its weight is ", equal(whole, weight))
    named = sp.Function(f"{'F' if by_cdf else 'f'}{i}")(x)
    return Step(
        f"Part {i}",
        (*says, ".", *_kind_of(model)),
        equal(named, sp.powsimp(formula) if model.discrete else formula),
        span,
        "definition",
    )


def _kind_of(part: Distribution) -> Text:
    rate = -(part.formula.diff(part.var) / part.formula) if not part.discrete else sp.nan
    if not part.formula.has(part.var):
        return (" It is uniform.",)
    is_exponential = rate is not sp.nan and not rate.has(part.var) and part.support == (0, sp.oo)
    return (" It is exponential, of rate ", rate, ".") if is_exponential else ()


def _is_sum(other: Answer) -> bool:
    """An Erlang part is drawn as a sum. A normal part keeps its inverse, which printed tables give."""
    return other.method == "convolution"


def _drawn(i: int, part: Derived, x: sp.Symbol, by_cdf: bool, other: Answer | None) -> list[Step]:
    if other and _is_sum(other):
        return [Step(f"Draw from part {i}", in_words(other))]
    closed, cdf = part.answer.closed, sp.Function(f"F{i}")
    if not isinstance(part.part.model, Distribution):
        return [statement(f"Part {i}", "There is nothing to draw.", equation=equal(X, part.answer.inverse))]
    if closed is None or closed.inverse is None or closed.cdf is None:
        return [part.section(f"Part {i}", cdf=f"F{i}", uniform=V)]
    reaches = sp.Ge(cdf(X), V, evaluate=False) if part.part.model.discrete else equal(cdf(X), V)
    says = ("With a second uniform ", V, ", solve ", reaches, ".") if i == 1 else ("Solve ", reaches, ".")
    solved = statement(f"Invert part {i}", *says, equation=equal(X, substituted(closed.inverse, {}, {R: V})))
    plain = [step.equation for step in elementary_steps(cdf(x), closed.cdf, x)] or [equal(cdf(x), closed.cdf)]
    found = Step(f"Find the CDF of part {i}", (), plain[0], kind="definition")
    others = [Step(f"Another way for part {i}", in_words(other))] if other else []
    return [*[found] * (not by_cdf), solved, *others]


def _comparison(dist: Distribution, choice: Choice, request: Request) -> Step:
    inverse = request.derive(dist, timeout=request.timeout).inverse
    least, most = (decimal(1 + end(part.uniforms_per_draw for part in choice.parts)) for end in (min, max))
    mean = decimal(round(choice.uniforms_per_draw, 2))
    cost = (mean,) if least == most else ("on average ", mean) if request.numbers else ("from ", least, " to ", most)
    says: Text = ("Composition takes ", *cost, " uniform numbers a draw. ")
    step = Afterword("Compare with inversion", kind="statement")
    if inverse is None or not is_elementary(inverse):
        return replace(step, says=(*says, "Inversion takes one, but no elementary formula was found for it."))
    return replace(step, says=(*says, "Inversion is cheaper: it takes one."), equation=equal(X, inverse))
