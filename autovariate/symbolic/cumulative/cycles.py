"""A hazard that repeats, such as an arrival rate that depends on the time of day."""

from dataclasses import replace

import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.products import tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.cumulative.densities import areas
from autovariate.symbolic.cumulative.segments import Cumulative, Segment, joined, within
from autovariate.symbolic.inverse import Branch, setting_of
from autovariate.symbolic.pieces import Piece, split
from autovariate.symbolic.solving.moves import definition, equation
from autovariate.symbolic.solving.solver import solve
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F, H, R, X


def repeating_hazard(whole: Piece, var: sp.Symbol, facts: Facts) -> tuple[Cumulative, list[Branch]] | None:
    """Whole cycles are counted first, and then one cycle is solved for what is left of the cumulative hazard."""
    clocks = [clock for clock in whole.formula.atoms(sp.Mod) if clock.has(var)]
    if len(clocks) != 1 or clocks[0].args[0] != var or (whole.low, whole.high) != (0, sp.oo):
        return None
    [clock], phase, left, cycles = clocks, sp.Dummy("v"), sp.Dummy("w"), sp.Dummy("n")
    period, formula = clock.args[1], whole.formula.xreplace({clock: phase})
    if formula.has(var) or facts.sign(period) <= 0:
        return None
    level, hazards, roots = sp.S.Zero, [], []
    for area in areas(split(Piece(sp.S.Zero, period, formula), phase, facts), phase, facts):
        hazards.append((area.rising_from(level, area.scale) if area.on else level, area.piece.high))
        if area.on:
            if area.mass is sp.oo:
                raise NoRule("The cumulative hazard becomes infinite within a cycle.")
            level = tidy(level + area.mass, area.on)
            roots.append((solve(hazards[-1][0], left, area.on.knowing(left, hazards[-1][0]))[0], level))
    hazard = level * sp.floor(var / period) + joined(phase, hazards).xreplace({phase: clock})
    cdf, pdf = 1 - sp.exp(-hazard), whole.formula * sp.exp(-hazard)
    says = (
        "The hazard repeats every ",
        period,
        ", and each whole cycle adds ",
        level,
        " to its integral ",
        H(var),
        ".",
    )
    steps = (
        Step("Integrate cycle by cycle", says, equation(H(var), hazard)),
        Step("Put it in the CDF", equation=equation(F(var), cdf)),
    )
    total = -sp.log(1 - R)
    count, time = sp.floor(total / level), joined(left, roots)
    working = (
        replace(definition(cycles, count, "This many whole cycles pass."), rule="Count the cycles"),
        replace(definition(left, total - level * cycles, "This much hazard is left over."), rule="Take the rest"),
        Step("Solve within one cycle", equation=equation(X, period * cycles + time)),
    )
    segment = Segment(whole.low, whole.high, cdf, sp.S.Zero, sp.S.One, Range.between(facts, var, *whole[:2]), pdf)
    section = Step("Find the CDF", on=within(var, *whole[:2], closed=True), children=steps)
    root = period * count + time.xreplace({left: total - level * count})
    return Cumulative((segment,), (section,), pdf), [Branch(segment, root, (setting_of(cdf, var),), working)]
