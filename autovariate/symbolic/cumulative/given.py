"""The segments of a CDF or survival function that the user gave, with its jumps."""

import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import normal, size, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.cumulative.densities import end_values, require_positive
from autovariate.symbolic.cumulative.layout import at_breaks, inner, whole_cdf
from autovariate.symbolic.cumulative.segments import Cumulative, Segment, joined, within
from autovariate.symbolic.pieces import Piece, split
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F


def from_cdf(whole: Piece, var: sp.Symbol, facts: Facts, *, survival: bool) -> Cumulative:
    level, segments, smooth = sp.S.Zero, [], []
    for low, high, formula in split(whole, var, facts):
        cdf = 1 - formula if survival else formula
        pdf = cdf.diff(var)
        on = Range.between(facts, var, low, high, pdf if cdf.has(var) else None)
        start, end = end_values(cdf, on)
        if jump := _jump(low, level, start, on):
            segments.append(jump)
            level = start
        if cdf.has(var):
            require_positive(normal(pdf, on) if pdf.is_Add and size(pdf) < 120 else sp.factor_terms(pdf), on)
        end = end if cdf.has(var) else level
        smooth.append(Segment(low, high, cdf, level, end, on if cdf.has(var) else None, pdf))
        segments.append(smooth[-1])
        level = end
    if jump := _jump(high, level, sp.S.One, on):
        if not facts.is_zero(whole.formula.subs(var, high) - int(not survival)):
            raise NoRule("The CDF does not reach 1.")
        segments.append(jump)
    pdf = joined(var, [(segment.pdf, segment.high) for segment in smooth]) if smooth == segments else None
    jumps = [(s.low, tidy(s.reached - s.below, on)) for s in segments if s not in smooth]
    return Cumulative(tuple(segments), (_section(smooth, jumps, var, survival),), pdf)


def _section(smooth: list[Segment], jumps: list[tuple[sp.Expr, sp.Expr]], var: sp.Symbol, survival: bool) -> Step:
    shown = inner(smooth)
    says: Text = ("The CDF is 1 less the survival function.",) if survival else ()
    alone = len(shown) == 1 and all(at != shown[0].high for at, _ in jumps)
    cdf = equation(F(var), shown[0].cdf) if alone else whole_cdf(smooth, var)
    given = Step("Take the complement" if survival else "It is given", says, cdf)
    atoms = [Step("Note the atom", ("F jumps at ", at, ", which has probability ", mass, ".")) for at, mass in jumps]
    on = within(var, shown[0].low, shown[0].high, closed=True) if alone else None
    return Step("Find the CDF", on=on, children=(given, *at_breaks(shown), *atoms))


def _jump(place: sp.Expr, before: sp.Expr, after: sp.Expr, on: Range) -> Segment | None:
    rise = after - before
    if on.facts.peek(rise) == 0:
        on.facts.sign(rise)  # pieces that meet only at these values make a special case
        return None
    if not on.facts.not_negative(rise) or place.is_infinite:
        raise NoRule("The CDF does not rise from 0 to 1.")
    return Segment(place, place, after, before, after)
