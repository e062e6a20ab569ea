"""From pieces and their conditions to a support, and the formula that holds on it."""

from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.formula.building import substituted

Ends = tuple[sp.Expr, sp.Expr]
Branch = tuple[sp.Expr, Boolean]
# The value of each form below the support and above it, where that is not 0.
_OUTSIDE = {"cdf": (0, 1), "sf": (1, 0), "logpdf": (-sp.oo,) * 2, "logpmf": (-sp.oo,) * 2, "cumhazard": (0, sp.oo)}
_MOST_COMPARED = 8  # ends with parameters, in a Min or Max


@dataclass(frozen=True)
class Span:
    """An interval that holds all the points at which a condition is true."""

    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    closed: bool = True  # at the upper end
    exact: bool = True  # it holds no other points, but perhaps its ends


def greatest(*ends: sp.Expr) -> sp.Expr:
    finite = set(ends) - {-sp.oo}
    if sp.oo in finite or len(finite) < 2 or all(end.is_Number for end in finite):
        return sp.oo if sp.oo in finite else max(finite, default=-sp.oo)
    return sp.Max(*finite)


def least(*ends: sp.Expr) -> sp.Expr:
    finite = set(ends) - {sp.oo}
    if -sp.oo in finite or len(finite) < 2 or all(end.is_Number for end in finite):
        return -sp.oo if -sp.oo in finite else min(finite, default=sp.oo)
    return sp.Min(*finite)


def narrowed(ends: Ends | None, other: Ends | None) -> Ends | None:
    return (greatest(ends[0], other[0]), least(ends[1], other[1])) if ends and other else ends or other


def span_of(test: Boolean, x: sp.Symbol, discrete: bool) -> Span:
    if not isinstance(test, sp.And | sp.Or):
        return _span_of_relation(test, x, discrete)
    spans = [span_of(part, x, discrete) for part in test.args]
    if isinstance(test, sp.Or):
        return Span(*_hull(spans), exact=False)
    high = least(*(span.high for span in spans))
    closed = all(span.closed for span in spans if span.high == high)
    return Span(greatest(*(span.low for span in spans)), high, closed, all(span.exact for span in spans))


def _span_of_relation(test: Boolean, x: sp.Symbol, discrete: bool) -> Span:
    """Of a bound on a x + b, or an upper bound on its absolute value."""
    if not test.is_Relational or isinstance(test, sp.Ne) or test.lhs.has(x) == test.rhs.has(x):
        return Span(exact=test is sp.true)
    test = test if test.lhs.has(x) else test.reversed
    side, bound, strict = test.lhs, test.rhs, test.rel_op in ("<", ">")
    absolute = isinstance(side, sp.Abs)
    shift, term = (side.args[0] if absolute else side).as_independent(x, as_Add=True)
    slope, rest = term.as_independent(x, as_Add=False)
    if rest != x or not slope.is_Rational or (absolute and "<" not in test.rel_op):
        return Span(exact=False)
    ends = -bound if absolute else -sp.oo if "<" in test.rel_op else bound, sp.oo if ">" in test.rel_op else bound
    low, high = ((end if end.is_infinite else end - shift) / slope for end in (ends if slope > 0 else ends[::-1]))
    if discrete and strict:
        low, high = sp.floor(low) + 1, sp.ceiling(high) - 1
    return Span(low, high, closed=discrete or not strict)


def _hull(spans: list[Span]) -> Ends:
    """Pieces that meet end to end are in order, whatever values their parameters take."""
    lows, highs = {span.low for span in spans}, {span.high for span in spans}
    if all(end.is_number for end in lows | highs):
        return min(lows), max(highs)
    if len(lows - highs) == len(highs - lows) == 1 and all(span.low != span.high for span in spans):
        return (lows - highs).pop(), (highs - lows).pop()
    return (least(*lows), greatest(*highs)) if len(spans) <= _MOST_COMPARED else (-sp.oo, sp.oo)


def _in_turn(spans: list[Span]) -> list[Span]:
    """A piece holds only where no earlier one does: after "x < 1", "x < 2" starts at 1."""
    left, found = Span(), []
    for span in spans:
        span = replace(span, low=left.low) if span.low is -sp.oo else span
        span = replace(span, high=left.high, closed=left.closed) if span.high is sp.oo else span
        found.append(span)
        if span.exact and span.low == left.low and not _is_empty(span):
            left = replace(left, low=span.high)
        elif span.exact and span.high == left.high and not _is_empty(span):
            left = replace(left, high=span.low, closed=False)
    return found


def _is_empty(span: Span) -> bool:
    return bool(span.low.is_number and span.high.is_number and (span.low > span.high or span.low is sp.oo))


def on_support(branches: list[Branch], x: sp.Symbol, form: str) -> tuple[sp.Expr, Ends | None]:
    """One formula, and the range outside which the pieces say that nothing happens."""
    discrete, (below, above) = form.endswith("pmf"), _OUTSIDE.get(form, (0, 0))
    cumulative = below != above
    blank = (sp.S(0 if cumulative else below), sp.true)
    if not discrete and not cumulative:  # a density's value at one point is no matter
        branches = [(value, test) for value, test in branches if not (isinstance(test, sp.Eq) and test.has(x))]
    spans = _in_turn([span_of(test, x, discrete) for _, test in branches])

    def is_outside(i: int) -> bool:
        (value, test), span = branches[i], spans[i]
        starts = value == below and (not cumulative or span.low is -sp.oo or test is sp.true)
        return starts or (value == above and (span.high is sp.oo or test is sp.true)) or _is_empty(span)

    live = [i for i in range(len(branches)) if not is_outside(i)]
    if not live or not any(test.has(x) for _, test in branches):
        return sp.Piecewise(*branches, blank), None
    low, high = ends = _hull([spans[i] for i in live])
    earlier = [spans[i] for i in set(range(live[-1])) - set(live)]
    shadowed = any(span.high != low and span.low != high or discrete for span in earlier)
    meet = all(spans[i].high == spans[j].low and not discrete for i, j in zip(live, live[1:], strict=False))
    if shadowed or not meet or not all(spans[i].exact for i in live):
        own = [branch for branch in branches if branch[1] is not sp.true]
        top = [(sp.S(above), x >= high)] * (form in ("cdf", "sf") and high is not sp.oo)
        return sp.Piecewise(*own, *top, *branches[len(own) :], blank), ends
    pieces = [(branches[i][0], x <= spans[i].high if spans[i].closed else x < spans[i].high) for i in live[:-1]]
    last = branches[live[-1]][0]
    jumps = cumulative and high is not sp.oo and any(value == above for value, _ in branches)
    if jumps and substituted(last, {x: high}) != above:
        return sp.Piecewise(*pieces, (last, x < high), (above, True)), ends
    return sp.Piecewise(*pieces, (last, True)), ends
