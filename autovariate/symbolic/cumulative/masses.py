"""The CDF of a pmf, by summation. Each segment's range starts one below its first whole number."""

from contextlib import suppress

import mpmath as mp
import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule, Undefined, value
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.cumulative import densities
from autovariate.symbolic.cumulative.densities import Area, constant_and_rest, end_values, require_positive
from autovariate.symbolic.cumulative.layout import by_piece
from autovariate.symbolic.cumulative.segments import Cumulative, joined
from autovariate.symbolic.cumulative.totals import normalising
from autovariate.symbolic.integration.antiderivative import Antiderivative
from autovariate.symbolic.integration.sums import indefinite_sum
from autovariate.symbolic.pieces import Piece, split
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F

_LONGEST_LIST = 3  # of values that are simply listed; a longer list is a table, not a formula


def from_pmf(whole: Piece, var: sp.Symbol, facts: Facts) -> Cumulative:
    front, formula = constant_and_rest(whole.formula, var, facts)
    low = whole.low if whole.low is -sp.oo or facts.whole(whole.low) else sp.ceiling(whole.low)
    high = whole.high if whole.high is sp.oo or facts.whole(whole.high) else sp.floor(whole.high)
    pieces = _runs(Piece(low, high, formula), var, facts)
    parts = [_summed(piece, var, facts) for piece in pieces]
    on = Range.between(facts, var, sp.S.Zero, sp.S.One)
    require_positive(front, on)
    if sp.oo in (masses := [area.mass if area.on else area.piece.formula for area in parts]):
        raise NoRule("The sum diverges.")
    constant, factor, segments = densities.shared_out(front, parts, masses, on, alone=len(parts) == 1)
    sections, j = [], sp.Dummy("j")
    for area, segment in zip(parts, segments, strict=True):
        (first, _, term), result = area.piece, equation(F(var), segment.cdf)
        if area.found:
            partial = segment.below + sp.Sum((factor * term).xreplace({var: j}), (j, first, var))
            adding = Step("Add up the probabilities", equation=equation(F(var), partial))
            sections.append([adding, Step(area.found.rule, area.found.says, result)])
        else:
            sections.append([Step("Add this value's probability" if term != 0 else "No mass lies here", (), result)])
    pmf = joined(var, [(segment.pdf, segment.high) for segment in segments])
    first_step = normalising(sp.Sum(whole.formula, (var, low, high)), constant, pmf, var)
    steps = (first_step, by_piece(sections, segments, var, counts=True))
    return Cumulative(tuple(segments), steps, pmf, constant)


def _runs(whole: Piece, var: sp.Symbol, facts: Facts) -> list[Piece]:
    """Runs of whole numbers that share a formula, ends included."""
    low, high, formula = whole
    if low.is_Integer and high.is_Integer and high - low < _LONGEST_LIST:
        return [Piece(k, k, formula.subs(var, k)) for k in map(sp.Integer, range(low, high + 1))]
    runs: list[Piece] = []
    first = low
    # Half a step wider, so that a special value at an end is seen as a break point.
    pieces = split(Piece(low - sp.S.Half, high + sp.S.Half, formula), var, facts, merge=False)
    for i, (_, cut, term) in enumerate(pieces):
        if i + 1 == len(pieces):
            last, alone = high, None
        elif facts.whole(cut):
            last, alone = cut - 1, _at(formula, var, cut, facts)
        else:
            last, alone = sp.floor(cut), None
        if alone is not None and _same(alone, term.subs(var, cut), facts):
            last, alone = cut, None
        if facts.not_negative(last - first):
            runs.append(Piece(first, last, term))
        else:
            facts.sign(last - first + 1)
        first = last + 1
        if alone is not None and not _same(alone, pieces[i + 1].formula.subs(var, cut), facts):
            runs.append(Piece(cut, cut, alone))
            first = cut + 1
    return [Piece(a, b, term.subs(var, a)) if a == b else Piece(a, b, term) for a, b, term in runs]


def _at(formula: sp.Expr, var: sp.Symbol, place: sp.Expr, facts: Facts) -> sp.Expr:
    return split(Piece(sp.S.Zero, sp.S.One, formula.subs(var, place)), var, facts)[0].formula


def _same(a: sp.Expr, b: sp.Expr, facts: Facts) -> bool:
    with suppress(Undefined):
        return a == b or facts.is_zero(a - b)
    return False


def _summed(piece: Piece, var: sp.Symbol, facts: Facts) -> Area:
    first, last, term = piece
    if first == last or term == 0:
        if not facts.not_negative(term):
            raise NoRule("The formula is negative.")
        return Area(piece)
    terms = Range.between(facts, var, first, last + sp.Rational(1, 10**6), term)
    require_positive(term, Range(facts, var, first, last, terms.points))
    found = indefinite_sum(term, terms)
    scale, shape = found.expr.as_independent(var, as_Add=False)
    on = Range(facts, var, first - 1, last, terms.points)
    start, end = end_values(shape, on)
    if start.is_infinite or not mp.isfinite(value(start, facts.generic)):
        raise NoRule("The sum diverges.")
    return Area(piece, on, Antiderivative(*found), scale, shape, start, end)
