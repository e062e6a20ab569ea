"""The opening of a write-up: the law, and what is assumed of its parameters."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.errors import AutovariateError
from autovariate.laws.density import density_of
from autovariate.methods.arrivals.schemes import rate_at
from autovariate.methods.general import keeps_its_mass
from autovariate.methods.request import Answer
from autovariate.methods.wording import equal
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.rates import FormulaRate
from autovariate.model.values import exact
from autovariate.symbolic.cumulative.totals import finds_constant, is_already_normalised
from autovariate.symbolic.symbols import F, X, f, h
from autovariate.writeups.document import Block, Equation, Paragraph, Prose
from autovariate.writeups.notation.boxes import Box, Glyphs
from autovariate.writeups.notation.functions import proportional
from autovariate.writeups.notation.layout import COMMA, EQUALS, joined, row
from autovariate.writeups.notation.numerals import numeral
from autovariate.writeups.notation.setting import Notation

_FORMS = {
    "pdf": "density",
    "logpdf": "density",
    "pmf": "probability mass function",
    "cdf": "cumulative distribution function",
    "sf": "survival function",
    "hazard": "hazard rate",
}


def statement(answer: Answer, notation: Notation) -> list[Block]:
    model = answer.model
    blocks: list[Block] = [Paragraph(model.describe())] if hasattr(model, "describe") else []
    if isinstance(model, FormulaRate):
        rate = model.density
        lead = Paragraph(("A Poisson process runs from time 0 to ", rate.support[1], ", at the rate"))
        blocks = [lead, Equation(equal(rate_at(rate.var), rate.formula))]
    if isinstance(model, Distribution):
        lead = Paragraph(("The random variable ", X, f" has the {_FORMS[model.form]}"))
        where = span(model.var, *model.support, notation.inline, discrete=model.discrete)
        shown = with_fields(model, formula=with_whole_ranges(model, notation))
        blocks += [lead, Equation(_definition(shown, answer), () if _says_where(shown) else ("for ", where))]
    words = _parameters(model, answer.closed.assumptions if answer.closed else (), notation) + _stand_ins(notation)
    return blocks + [Paragraph(words)] * bool(words)


def _definition(dist: Distribution, answer: Answer) -> sp.Basic:
    left_out = [sp.Symbol(name) for name, value in dist.solved.items() if value is None]
    x, formula = dist.var, sp.Mul(*left_out, dist.formula) if left_out else dist.formula
    if left := {"cdf": F(x), "sf": 1 - F(x), "hazard": h(x)}.get(dist.form):
        return equal(left, formula)
    density = sp.exp(formula, evaluate=False) if dist.form == "logpdf" else formula
    return equal(f(x), density) if _is_normalised(answer) else proportional(f(x), density)


def with_whole_ranges(dist: Distribution, notation: Notation) -> sp.Expr:
    """Cases that follow one another from left to right, each with both of its ends."""
    if not isinstance(dist.formula, sp.Piecewise) or dist.discrete:
        return dist.formula
    x, (low, high), (*first, (last, otherwise)) = dist.var, dist.support, dist.formula.args
    if otherwise is not sp.true or not all(test.is_Relational and getattr(test, "lts", None) == x for _, test in first):
        return dist.formula
    ends = [notation.arranger.value(end) for end in (low, *(test.gts for _, test in first), high)]
    reaches_one = dist.form == "cdf" and last == 1 and ends[-2] == ends[-1]
    if not all(end < following for end, following in pairwise(ends[:-1] if reaches_one else ends)):
        return dist.formula
    high = sp.oo if reaches_one else high
    cases = [(sp.S.Zero, sp.Lt(x, low, evaluate=False))] * (dist.form == "cdf" and not low.is_infinite)
    above = [sp.Ge(x, low, evaluate=False)] * (not low.is_infinite)
    for branch, test in first:
        cases.append((branch, sp.And(*above, test)))
        above = [(sp.Gt if "=" in test.rel_op else sp.Ge)(x, test.gts, evaluate=False)]
    cases.append((last, sp.And(*above, *[sp.Le(x, high, evaluate=False)] * (not high.is_infinite))))
    cases += [(sp.S.One, sp.Gt(x, high, evaluate=False))] * (dist.form == "cdf" and not high.is_infinite)
    outside = [(sp.S.Zero, sp.true)] * (dist.form == "pdf" and not (low.is_infinite and high.is_infinite))
    return sp.Piecewise(*cases, *outside, evaluate=False)


def _says_where(dist: Distribution) -> bool:
    """Whether the formula's own cases give both ends of the support, so that it need not be repeated."""
    if not isinstance(dist.formula, sp.Piecewise) or dist.discrete:
        return False
    tests = sp.Tuple(*(test for value, test in dist.formula.args if test is not sp.true)).atoms(
        sp.Lt, sp.Le, sp.Gt, sp.Ge
    )
    limits = {side for test in tests for side in test.args}
    last, otherwise = dist.formula.args[-1]
    closed_off = otherwise is not sp.true or last in (0, 1)
    return closed_off and all(end.is_infinite or end in limits for end in dist.support) and _within(dist, limits)


def _within(dist: Distribution, limits: set[sp.Expr]) -> bool:
    low, high = dist.support
    return not any((limit - low).is_negative or (high - limit).is_negative for limit in limits - {dist.var})


def span(variable: sp.Symbol, low: sp.Expr, high: sp.Expr, notation: Notation, *, discrete: bool) -> Box:
    x = notation.box(variable)
    if discrete and all(end.is_Integer or not end.is_number or end.is_infinite for end in (low, high)):
        dots = Glyphs("mark", "…")
        if low.is_Integer and high.is_Integer and high - low < 4:
            listed = [numeral(k) for k in range(low, high + 1)]
        else:
            start = (high - 1 if high.is_finite is not False else sp.S.Zero) if low.is_infinite else low
            listed = [*[dots] * bool(low.is_infinite), notation.box(start), notation.box(start + 1)]
            listed += [dots] if high.is_infinite else [] if low.is_infinite else [dots, notation.box(high)]
        return row(x, EQUALS, joined(listed, COMMA))
    whole = [Glyphs("words", "whole numbers ")] * discrete
    if high.is_infinite and not low.is_infinite:
        return row(*whole, x, Glyphs("relation", "≥"), notation.box(low))
    if low.is_infinite and not high.is_infinite:
        return row(*whole, x, Glyphs("relation", "≤"), notation.box(high))
    sign = Glyphs("relation", "<" if low.is_infinite else "≤")
    return row(*whole, notation.box(low), sign, x, sign, notation.box(high))


def _is_normalised(answer: Answer) -> bool:
    """Whether the formula is the density itself. If that cannot be told, "proportional to" is still true."""
    dist = answer.model
    assert isinstance(dist, Distribution)
    if dist.solved or finds_constant(answer.steps):
        return True
    if answer.law is None:
        return not any(step.rule == "Normalise" and not is_already_normalised(step) for step in answer.steps)
    try:
        x = answer.law.ppf(np.array([0.31]))
        agrees = np.abs(density_of(dist).log(x) - np.log(answer.law.pdf(x))).item() < 1e-9
        return bool(agrees) and keeps_its_mass(dist)
    except AutovariateError:
        return False


def _parameters(model: Model, assumed: Sequence[Boolean], notation: Notation) -> Prose:
    given = list(getattr(model, "where", ()))
    known = {test.canonical for test in given if test.is_Relational} | set(given)
    solved = {sp.Symbol(name) for name in getattr(model, "solved", ())}
    assumed = [test for test in assumed if not test.free_symbols & solved]
    added = [test for test in assumed if (test.canonical if test.is_Relational else test) not in known]
    values = [(sp.Symbol(name), value) for name, value in model.params.items() if np.ndim(value) == 0]
    values = [(symbol, value) for symbol, value in values if symbol not in solved]
    shown = [_setting(symbol, value, notation) for symbol, value in values if value is not None]
    missing = [symbol for symbol, value in values if value is None]
    return (
        *_sentence("where ", notation.inline.conditions(given)),
        *_sentence(f"The working {'also ' * bool(given)}assumes that ", notation.inline.conditions(added)),
        *_sentence("Numerical results are for ", shown),
        *_sentence("No value is given for ", missing, ", so the result is general, and nothing is drawn. "),
    )


def _setting(symbol: sp.Symbol, value: Any, notation: Notation) -> Box:
    written = numeral(value) if isinstance(value, float) else notation.inline.box(exact(value))
    return row(notation.box(symbol), EQUALS, written)


def _stand_ins(notation: Notation) -> Prose:
    pairs = notation.names.stand_ins
    taken, ours = ([Glyphs("name", letter) for letter in letters] for letters in (pairs, pairs.values()))
    verb, place = ("is", "its") if len(pairs) == 1 else ("are", "their")
    reason = _sentence("Since ", taken, f" {verb} taken by the distribution, ")
    return reason + _sentence("the working uses ", ours, f" in {place} usual role.")


def _sentence(start: str, items: Sequence[Any], end: str = ". ") -> Prose:
    """The items as "a, b and c" between these words, or nothing if there are none."""
    gaps = [", "] * (len(items) - 2) + [" and "] * (len(items) > 1) + [end]
    return (start, *(part for pair in zip(items, gaps, strict=True) for part in pair)) if items else ()
