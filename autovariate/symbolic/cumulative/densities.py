"""The CDF of a density or a hazard, by integration."""

from dataclasses import dataclass

import sympy as sp

from autovariate.symbolic.algebra.decimals import becomes_decimal
from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import merged, size, tidy
from autovariate.symbolic.algebra.ranges import Cut, Range
from autovariate.symbolic.algebra.spelling import oriented
from autovariate.symbolic.algebra.substitution import slope
from autovariate.symbolic.cumulative.elementary import elementary_steps
from autovariate.symbolic.cumulative.layout import by_piece
from autovariate.symbolic.cumulative.segments import Cumulative, Segment, joined
from autovariate.symbolic.cumulative.totals import normalising
from autovariate.symbolic.integration.antiderivative import Antiderivative, antiderivative, refuse_if_hopeless
from autovariate.symbolic.pieces import MOST_PIECES, Piece
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, H


@dataclass(frozen=True)
class Area:
    """The area under a piece up to x is scale * (shape - start), and `shape` ends at `end`."""

    piece: Piece
    on: Range | None = None  # None where the formula is zero
    found: Antiderivative | None = None
    scale: sp.Expr = sp.S.Zero
    shape: sp.Expr = sp.S.Zero
    start: sp.Expr = sp.S.Zero
    end: sp.Expr = sp.S.Zero
    notes: tuple[Step, ...] = ()

    @property
    def mass(self) -> sp.Expr:
        if self.on is None:
            return sp.S.Zero
        return sp.oo if self.end.is_infinite else tidy(self.scale * (self.end - self.start), self.on)

    def rising_from(self, level: sp.Expr, scale: sp.Expr) -> sp.Expr:
        """level + scale * (shape - start), in its shortest spelling."""
        assert self.on
        offset = tidy(level - scale * self.start, self.on)
        sign = self.on.facts.peek(scale)
        plain = level + (sign * scale) * (sign * (self.shape - self.start))
        if self.shape.is_Add and offset.is_Rational and not scale.is_Rational:
            terms = (term.as_independent(self.on.var, as_Add=False) for term in self.shape.args)
            spread = offset + sp.Add(*(tidy(scale * k, self.on) * part for k, part in terms))
            return min(offset + scale * self.shape, spread, key=size)
        gathered = offset.is_Rational or (level != 0 and offset.is_number and becomes_decimal(offset))
        return offset + scale * self.shape if gathered else plain


def constant_and_rest(formula: sp.Expr, var: sp.Symbol, facts: Facts) -> tuple[sp.Expr, sp.Expr]:
    """A positive constant factor, which the CDF does not depend on, and what it multiplies."""
    front, rest = formula.as_independent(var, as_Add=False)
    if front.has(sp.Piecewise):
        return sp.S.One, formula
    return (-front, -rest) if facts.peek(front) < 0 else (front, rest)


def require_positive(formula: sp.Expr, on: Range) -> None:
    """Assume what keeps a density positive. A long normalising constant is positive whenever the rest is."""
    sign = 1
    for factor in sp.Mul.make_args(formula):
        long_constant = not factor.has(on.var) and any(total.atoms(sp.Function) for total in factor.atoms(sp.Add))
        sign *= on.facts.peek(factor) if long_constant else on.sign(factor)
    if sign < 0 or on.peek(formula) <= 0:
        raise NoRule("The formula is not positive on its support.")


def end_values(expr: sp.Expr, on: Range) -> tuple[sp.Expr, sp.Expr]:
    try:
        low, high = on.ends(expr)
    except NoRule:
        on.facts.sympy_might_help = size(expr) < 60
        raise NoRule("The value of the CDF at an end of its range was not found.") from None
    return tidy(low, on), tidy(high, on)


def areas(pieces: list[Piece], var: sp.Symbol, facts: Facts, *, hazard: bool = False) -> list[Area]:
    done: list[Area] = []
    waiting: list[tuple[Piece, tuple[Step, ...]]] = [(piece, ()) for piece in reversed(pieces)]
    while waiting:
        if len(done) + len(waiting) > MOST_PIECES:
            raise NoRule(f"The formula has more than {MOST_PIECES} pieces.")
        piece, notes = waiting.pop()
        if not piece.formula.has(var) and facts.sign(piece.formula) == 0:
            done.append(Area(piece))
            continue
        refuse_if_hopeless(piece.formula, var)
        density = piece.formula
        if hazard:  # roughly, to place the sample points where draws fall
            density *= sp.exp(-density * (1 if piece.low is -sp.oo else var - piece.low))
        on = Range.between(facts, var, piece.low, piece.high, density)
        require_positive(piece.formula, on)
        try:
            found = antiderivative(piece.formula, on)
        except Cut as cut:
            if not on.contains(cut.at):
                raise NoRule("No one antiderivative serves the whole piece.") from None
            facts.not_negative(cut.at - piece.low)
            facts.not_negative(piece.high - cut.at)
            note = Step("Cut the range", ("Cut it at ", equation(var, cut.at), ". " + cut.why))
            waiting += [(piece._replace(low=cut.at), ()), (piece._replace(high=cut.at), (*notes, note))]
            continue
        scale, shape = found.expr.as_independent(var, as_Add=False)
        shape = shape.as_independent(var, as_Add=True)[1]
        start, end = end_values(shape, on)
        if start.is_infinite:
            raise NoRule("The integral diverges.")
        done.append(Area(piece, on, found, scale, shape, start, end, notes))
    if not any(area.on for area in done):
        raise NoRule("The formula is zero everywhere.")
    return done


def shared_out(
    front: sp.Expr, parts: list[Area], masses: list[sp.Expr], on: Range, *, alone: bool
) -> tuple[sp.Expr, sp.Expr, list[Segment]]:
    """The total of `front` times the pieces; the factor that normalises the pieces; and their segments.

    `alone` says that one piece holds all the mass.
    """
    total = tidy(sp.Add(*masses), on)
    constant = tidy(front * total, on)
    factor = front if constant == 1 else 1 / total
    if constant.is_number and constant.has(sp.exp) and size(spread := sp.expand(constant)) <= size(constant):
        constant, factor = spread, front / spread  # e⁻² − e⁻⁶, as the integral gives it
    shares = [tidy(sp.Add(*masses[:i]) / total, on) for i in range(len(masses))] + [sp.S.One]
    segments = []
    for i, area in enumerate(parts):
        low, high, formula = area.piece
        cdf = shares[i + 1]
        if area.on:
            scale = 1 / (area.end - area.start) if alone else area.scale / total
            cdf = area.rising_from(shares[i], min(tidy(scale, on), area.scale * factor, key=size))
        beyond = tidy(sp.Add(*masses[i + 1 :]) / total, on)
        segments.append(Segment(low, high, cdf, shares[i], shares[i + 1], area.on, factor * formula, beyond))
    return constant, factor, segments


def from_density(front: sp.Expr, pieces: list[Piece], var: sp.Symbol, facts: Facts) -> Cumulative:
    """The density is `front` times the pieces' formulas."""
    parts = areas(pieces, var, facts)
    live = [area.on for area in parts if area.on]
    require_positive(front, live[0])
    if sp.oo in (masses := [area.mass for area in parts]):
        raise NoRule("The integral diverges.")
    constant, factor, segments = shared_out(front, parts, masses, live[0], alone=len(live) == 1)
    sections = [_working(area, F(var), s.below, factor, s.cdf, var) for area, s in zip(parts, segments, strict=True)]
    pdf = joined(var, [(segment.pdf, segment.high) for segment in segments])
    whole = sp.Add(*(sp.Integral(front * p.formula, (var, p.low, p.high)) for p in pieces if p.formula != 0))
    steps = (normalising(whole, constant, pdf, var), by_piece(sections, segments, var))
    return Cumulative(tuple(segments), steps, pdf, constant)


def _working(area: Area, left: sp.Expr, level: sp.Expr, factor: sp.Expr, result: sp.Expr, var: sp.Symbol) -> list[Step]:
    if not (area.on and area.found):
        return [Step("No mass lies here", equation=equation(left, level))]
    t, found = sp.Dummy("t"), area.found
    integral = sp.Integral((factor * area.piece.formula).xreplace({var: t}), (t, area.piece.low, var))
    says: Text = ("Add to what the earlier pieces hold.",) if level != 0 else ()
    steps = [*area.notes, Step("Write the integral", says, equation(left, level + integral))]
    if change := found.change:
        u, rate = change.on.var, slope(change.meaning, var)
        rate = min(rate, merged(rate), sp.factor_terms(rate), key=size)
        meaning, rate = change.meaning.xreplace({var: t}), rate.xreplace({var: t})
        says = ("Let ", equation(u, meaning), ", so that ", equation(sp.Derivative(u, t), rate), ".")
        steps.append(Step("Substitute", says))
        if change.on.exact_ends:
            trend = area.on.trend(change.meaning)
            ends = (change.on.low, change.meaning) if trend > 0 else (change.meaning, change.on.high)
            constant, rest = (factor * change.integrand).as_independent(u, as_Add=False)
            sign = change.on.peek(rest)
            integral = sp.Integral(oriented(sign * rest, change.on), (u, *ends))
            constant = tidy(constant * sign * trend, area.on)
            steps.append(Step("Change the variable", (), equation(left, level + constant * integral)))
    by_hand = elementary_steps(left, result, var)
    says = ("That has no elementary inverse, but it is a standard function. ",) * bool(by_hand) + found.says
    return [*steps, *by_hand, Step(found.rule, says, equation(left, result))]


def from_hazard(pieces: list[Piece], var: sp.Symbol, facts: Facts) -> Cumulative:
    parts = areas(pieces, var, facts, hazard=True)
    on = next(area.on for area in parts if area.on)
    level, segments, sections = sp.S.Zero, [], []
    for area in parts:
        if level is sp.oo:
            raise NoRule("The cumulative hazard becomes infinite inside the support.")
        low, high, formula = area.piece
        hazard = area.rising_from(level, area.scale) if area.on else level
        reached = sp.oo if area.mass is sp.oo else tidy(level + area.mass, on)
        cdf, pdf, left = 1 - sp.exp(-hazard), formula * sp.exp(-hazard), sp.exp(-reached)
        inside = area.on and Range.between(facts, var, low, high, pdf)
        segments.append(Segment(low, high, cdf, 1 - sp.exp(-level), 1 - left, inside, pdf, left))
        working = _working(area, H(var), level, sp.S.One, hazard, var)
        sections.append([*working, Step("Put it in the CDF", equation=equation(F(var), cdf))])
        level = reached
    says = ("Write ", H(var), " for the integral of the hazard up to ", var, ". Then")
    first = [Step("Use the cumulative hazard", says, equation(F(var), 1 - sp.exp(-H(var))))]
    pdf = joined(var, [(segment.pdf, segment.high) for segment in segments])
    shown, last = list(segments), segments[-1]
    if level is not sp.oo:
        if last.high is not sp.oo:
            raise NoRule("The hazard has a finite integral over a finite support.")
        share = (left, " ≈ ", left.evalf(15)) if left.is_number else (left,)
        first.append(
            Step("Some draws never happen", ("That integral is finite, so a share ", *share, " are infinite."))
        )
        segments.append(Segment(sp.oo, sp.oo, sp.S.One, last.reached, sp.S.One))
    return Cumulative(tuple(segments), (by_piece(sections, shown, var, *first),), pdf)
