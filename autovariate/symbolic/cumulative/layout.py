"""The section "Find the CDF": its pieces, and the whole that they make."""

from collections.abc import Sequence
from itertools import pairwise

import sympy as sp

from autovariate.symbolic.cumulative.segments import Segment, within
from autovariate.symbolic.solving.moves import equation
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F

_MOST_BREAKS = 5  # at which F is worked out


def inner(segments: Sequence[Segment]) -> list[Segment]:
    """The pieces that are numbered: not those at either end where F is just 0 or 1."""
    return [segment for segment in segments if not (segment.is_flat and segment.cdf in (0, 1))]


def by_piece(
    sections: list[list[Step]], segments: list[Segment], var: sp.Symbol, *first: Step, counts: bool = False
) -> Step:
    shown = inner(segments)
    working = [steps for steps, segment in zip(sections, segments, strict=True) if segment in shown]
    ranges = [within(var, s.low, s.high, closed=i == 0 or counts) for i, s in enumerate(shown)]
    if len(shown) == 1:
        return Step("Find the CDF", on=ranges[0], children=(*first, *working[0]))
    parts = zip(working, ranges, strict=True)
    pieces = [Step(f"Piece {i}", on=on, children=tuple(steps)) for i, (steps, on) in enumerate(parts, 1)]
    if not counts:
        together = Step("Put the pieces together", (), whole_cdf(segments, var), children=at_breaks(shown))
        pieces.append(together)
    return Step("Find the CDF", children=(*first, *pieces))


def whole_cdf(segments: Sequence[Segment], var: sp.Symbol) -> sp.Eq:
    """On the whole line. Each piece holds its lower end, so that F is continuous from the right."""
    shown = inner(segments) or segments[-1:]
    cases = [(sp.S.Zero, sp.Lt(var, shown[0].low, evaluate=False))] * (shown[0].low is not -sp.oo)
    for segment in shown:
        tests = [sp.Ge(var, segment.low, evaluate=False)] * (segment.low is not -sp.oo)
        tests += [sp.Lt(var, segment.high, evaluate=False)] * (segment.high is not sp.oo)
        cases.append((segment.cdf, sp.And(*tests, evaluate=False) if tests[1:] else tests[0]))
    cases += [(sp.S.One, sp.Ge(var, shown[-1].high, evaluate=False))] * (shown[-1].high is not sp.oo)
    return equation(F(var), sp.Piecewise(*cases, evaluate=False))


def at_breaks(shown: Sequence[Segment]) -> tuple[Step, ...]:
    """These values of F share out the range of R among the pieces."""
    joins = [left for left, right in pairwise(shown) if left.reached == right.below][:_MOST_BREAKS]
    return tuple(Step("At the break", (), equation(F(left.high), left.reached)) for left in joins)
