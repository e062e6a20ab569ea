"""The segments of a CDF or survival function that the user gave, with its jumps."""

import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import normal, size, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.cumulative.densities import by_piece, end_values, require_positive
from autovariate.symbolic.cumulative.segments import Cumulative, Segment, joined
from autovariate.symbolic.pieces import Piece
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F


def from_cdf(pieces: list[Piece], var: sp.Symbol, facts: Facts, *, survival: bool) -> Cumulative:
    level, segments, smooth, sections = sp.S.Zero, [], [], []
    for low, high, formula in pieces:
        cdf = 1 - formula if survival else formula
        pdf = cdf.diff(var)
        on = Range.between(facts, var, low, high, pdf if cdf.has(var) else None)
        start, end = end_values(cdf, on)
        says: Text = ("The CDF is 1 less the survival function.",) if survival else ()
        steps = [Step("Take the complement" if survival else "It is given", says, equation(F(var), cdf))]
        if jump := _jump(low, level, start, on):
            segments.append(jump)
            says = ("F jumps at ", low, ", which has probability ", tidy(start - level, on), ".")
            steps.append(Step("Note the atom", says))
            level = start
        if cdf.has(var):
            require_positive(normal(pdf, on) if pdf.is_Add and size(pdf) < 120 else sp.factor_terms(pdf), on)
        end = end if cdf.has(var) else level
        smooth.append(Segment(low, high, cdf, level, end, on if cdf.has(var) else None, pdf))
        segments.append(smooth[-1])
        sections.append(steps)
        level = end
    if _jump(high, level, sp.S.One, on):
        raise NoRule("The CDF does not reach 1.")
    pdf = joined(var, [(segment.pdf, segment.high) for segment in smooth]) if smooth == segments else None
    return Cumulative(tuple(segments), (by_piece(sections, smooth, var),), pdf)


def _jump(place: sp.Expr, before: sp.Expr, after: sp.Expr, on: Range) -> Segment | None:
    rise = after - before
    if on.facts.peek(rise) == 0:
        on.facts.sign(rise)  # pieces that meet only at these values make a special case
        return None
    if not on.facts.not_negative(rise) or place.is_infinite:
        raise NoRule("The CDF does not rise from 0 to 1.")
    return Segment(place, place, after, before, after)
