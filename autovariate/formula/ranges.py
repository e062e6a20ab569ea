"""From pieces and their conditions to a support, and the formula that holds on it."""

from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from autovariate.formula.building import substituted

Ends = tuple[sp.Expr, sp.Expr]
Branch = tuple[sp.Expr, Boolean]
# The value of each form below the support and above it.
OUTSIDE = {"cdf": (0, 1), "sf": (1, 0), "logpdf": (-sp.oo, -sp.oo), "logpmf": (-sp.oo, -sp.oo), "cumhazard": (0, None)}


@dataclass(frozen=True)
class Span:
    """An interval that holds all the points at which a condition is true."""

    low: sp.Expr = -sp.oo
    high: sp.Expr = sp.oo
    closed: bool = True  # at the upper end
    exact: bool = True  # and no others, but perhaps for its ends


def greater(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return (
        b
        if a is -sp.oo or b is sp.oo
        else a
        if b is -sp.oo or a is sp.oo
        else max(a, b)
        if a.is_Number and b.is_Number
        else sp.Max(a, b)
    )


def lesser(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return (
        b
        if a is sp.oo or b is -sp.oo
        else a
        if b is sp.oo or a is -sp.oo
        else min(a, b)
        if a.is_Number and b.is_Number
        else sp.Min(a, b)
    )


def span_of(test: Boolean, x: sp.Symbol, discrete: bool) -> Span:
    if isinstance(test, sp.Or):
        spans = [span_of(part, x, discrete) for part in test.args]
        return Span(*_hull(spans), exact=False)
    span = Span()
    for part in sp.And.make_args(test):
        one = span_of(part, x, discrete) if isinstance(part, sp.Or) else _span_of_relation(part, x, discrete)
        high = lesser(span.high, one.high)
        closed = one.closed if high != span.high else span.closed
        span = Span(greater(span.low, one.low), high, closed, span.exact and one.exact)
    return span


def _span_of_relation(test: Boolean, x: sp.Symbol, discrete: bool) -> Span:
    if test is sp.true:
        return Span()
    if not test.is_Relational or isinstance(test, sp.Ne) or test.lhs.has(x) == test.rhs.has(x):
        return Span(exact=False)
    test = test if test.lhs.has(x) else test.reversed
    side, bound, strict = test.lhs, test.rhs, test.rel_op in ("<", ">")
    absolute = isinstance(side, sp.Abs)
    shift, term = (side.args[0] if absolute else side).as_independent(x, as_Add=True)
    slope, rest = term.as_independent(x, as_Add=False)
    if rest != x or not slope.is_Rational or (absolute and "<" not in test.rel_op):
        return Span(exact=False)
    low = -bound if absolute else -sp.oo if "<" in test.rel_op else bound
    high = sp.oo if ">" in test.rel_op else bound
    low, high = (((end if end.is_infinite else end - shift) / slope) for end in (low, high)[:: 1 if slope > 0 else -1])
    if discrete and strict:
        low, high = low if low.is_infinite else sp.floor(low) + 1, high if high.is_infinite else sp.ceiling(high) - 1
    return Span(low, high, discrete or not strict, not isinstance(test, sp.Eq) or discrete)


def _hull(spans: list[Span]) -> Ends:
    """Pieces that meet end to end are in order, whatever values their parameters take."""
    lows, highs = {span.low for span in spans}, {span.high for span in spans}
    if all(span.low != span.high for span in spans) and len(lows - highs) == len(highs - lows) == 1:
        return (lows - highs).pop(), (highs - lows).pop()
    if all(end.is_number for end in lows | highs):
        return min(lows), max(highs)
    return (sp.Min(*lows) if len(lows) < 9 else -sp.oo), (sp.Max(*highs) if len(highs) < 9 else sp.oo)


def _in_turn(spans: list[Span]) -> list[Span]:
    """A piece holds only where no earlier one does: after "x < 1", "x < 2" starts at 1."""
    left, found = Span(), []
    for span in spans:
        span = replace(span, low=left.low if span.low is -sp.oo else span.low)
        span = replace(span, high=left.high, closed=True) if span.high is sp.oo else span
        found.append(span)
        if span.exact and span.low == left.low and span.high != left.high:
            left = replace(left, low=span.high)
        elif span.exact and span.high == left.high and span.low != left.low:
            left = replace(left, high=span.low)
    return found


def on_support(branches: list[Branch], x: sp.Symbol, form: str) -> tuple[sp.Expr, Ends | None]:
    """One formula, and the range outside which the pieces say that nothing happens."""
    discrete, (below, above) = form.endswith("pmf"), OUTSIDE.get(form, (0, 0))
    blank = [(sp.S(below if below == above else 0), sp.true)]
    spans = _in_turn([span_of(test, x, discrete) for _, test in branches])
    cumulative = below != above
    live = [
        (value, test, span)
        for (value, test), span in zip(branches, spans, strict=True)
        if not (value == below and (not cumulative or span.low is -sp.oo or test is sp.true))
        and not (value == above and (span.high is sp.oo or test is sp.true))
    ]
    if not live or not any(test.has(x) for _, test in branches):
        return sp.Piecewise(*branches, *blank), None
    low, high = _hull([span for *_, span in live])
    idle = [
        span
        for (value, test), span in zip(branches, spans, strict=True)
        if value in (below, above) and test is not sp.true and span.high != low and span.low != high
    ]
    chained = all(span.exact for *_, span in live) and all(
        a[2].high == b[2].low for a, b in zip(live, live[1:], strict=False)
    )
    if discrete:
        plain = len(branches) == 1 or (len(branches) == 2 and branches[1] == blank[0])
        chained = chained and plain
    if not chained or idle:
        ends = [(sp.S(above), x >= high)] if cumulative and above is not None and high.is_finite is not False else []
        last = [branch for branch in branches if branch[1] is sp.true]
        return sp.Piecewise(*(branch for branch in branches if branch not in last), *ends, *last, *blank), (low, high)
    pieces = [(value, x <= span.high if span.closed else x < span.high) for value, _, span in live[:-1]]
    value, _, span = live[-1]
    if cumulative and not span.closed and any(v == above for v, _ in branches) and not _reaches(value, x, high, above):
        return sp.Piecewise(*pieces, (value, x < high), (above, True)), (low, high)  # there is an atom at the end
    return sp.Piecewise(*pieces, (value, True)), (low, high)


def _reaches(value: sp.Expr, x: sp.Symbol, end: sp.Expr, level: int | None) -> bool:
    if end is sp.oo:
        return True
    there = substituted(value, {x: end})
    return there == level or bool(there.free_symbols - end.free_symbols and there.is_Mul)


def narrowed(ends: Ends | None, other: Ends | None) -> Ends | None:
    return (greater(ends[0], other[0]), lesser(ends[1], other[1])) if ends and other else ends or other
