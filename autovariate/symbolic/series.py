"""SymPy's sums, products and integrals as trees."""

from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, permutations
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.nodes import ONE, ZERO, Node
from autovariate.numeric.evaluation.series import bodies
from autovariate.symbolic.fourier import off_the_axis

Lower = Callable[[sp.Basic, Mapping[sp.Symbol, Any]], Node]  # with these further symbols known

_WRITTEN_OUT = 64  # terms; then every one of them is searched for landmarks, bounded and exported
_MOST_BREAKS = 4
_WAVES = (sp.sin, sp.cos, sp.besselj, sp.bessely)


def lower_series(expr: Any, lower: Lower) -> Node:
    *inner, outer = expr.limits
    if len(outer) != 3:
        raise AutovariateError(f"{type(expr).__name__} needs both its limits, as in (t, 0, oo).")
    term = expr.func(expr.function, *inner) if inner else expr.function
    index, low, high = outer
    if isinstance(expr, sp.Integral):
        return _integral(term, index, low, high, lower)
    count = lower(high - low, {}) if not sp.Tuple(low, high).has(sp.oo, -sp.oo) else nodes.variable()
    if not count.varies and (last := precise.constant(count)) < _WRITTEN_OUT:
        start = lower(low, {})
        terms = [lower(term, {index: start + j}) for j in range(int(last // 1) + 1)]
        return nodes.mul(*terms) if isinstance(expr, sp.Product) else nodes.add(*terms)
    if isinstance(expr, sp.Product):
        return nodes.call("exp", _sum(sp.log(term), index, low, high, lower))
    return _sum(term, index, low, high, lower)


def _sum(term: sp.Expr, index: sp.Symbol, low: sp.Expr, high: sp.Expr, lower: Lower) -> Node:
    if low == sp.oo or high == -sp.oo:
        return ZERO
    if low == -sp.oo:
        below = _sum(term.subs(index, -index), index, 1 if high == sp.oo else -high, sp.oo, lower)
        return below + _sum(term, index, sp.S.Zero, high, lower) if high == sp.oo else below
    j = sp.Dummy()
    variable = nodes.variable(f"#{j.dummy_index}")
    body = lower(_substituted(term, index, low + j), {j: variable})
    last = lower(sp.floor(high - low), {})
    if last.varies:
        [_, body], parts = bodies.captured(variable, last, body)
    else:
        [body], parts = bodies.captured(variable, body)
    return nodes.procedure("sum", bodies.Sum(body, None if last.varies else float(precise.constant(last))), ONE, *parts)


def _substituted(term: sp.Expr, index: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """SymPy would take binomial(-3, j) for infinite, so only sums, products and powers are worked out again."""

    def visit(part: sp.Basic) -> sp.Basic:
        if part == index or index not in part.free_symbols:
            return value if part == index else part
        if isinstance(part, sp.Sum | sp.Product | sp.Integral):
            return part.subs(index, value)
        args = list(map(visit, part.args))
        return part.func(*args, evaluate=False) if isinstance(part, sp.binomial | sp.re | sp.im) else part.func(*args)

    return visit(term)


def _integral(term: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr, lower: Lower) -> Node:
    """The range is cut where the integrand may have a peak, a kink or a pole. The order of the cuts may vary."""
    if low == high:
        return ZERO
    breaks = [place for place in _breaks(term, t) if place not in (low, high)]
    if low.is_infinite and high.is_infinite and not breaks:
        breaks = [sp.S.Zero]
    pieces = []
    for sign, first, last in ((1, low, high), (-1, high, low)):
        places = [first, *breaks[:_MOST_BREAKS], last]
        for i, j in permutations(range(len(places)), 2):
            if j != 0 and i != len(places) - 1 and (gate := _gate(places, i, j, lower)) != ZERO:
                pieces += [sign * piece for piece in _piece(term, t, places[i], places[j], gate, lower)]
    return nodes.add(*pieces)


def _gate(places: list[sp.Expr], i: int, j: int, lower: Lower) -> Node:
    """1 where places i and j are neighbours inside the range. Equal places keep the order of the list."""

    def before(a: int, b: int, strictly: bool = False) -> Node:
        if places[a].is_infinite or places[b].is_infinite:
            return nodes.TRUE if places[a] == -sp.oo or places[b] == sp.oo else nodes.FALSE
        gap, ties = lower(places[b] - places[a], {}), a < b and not strictly
        if gap.varies:
            return nodes.call("nonnegative" if ties else "positive", gap)
        size = precise.constant(gap)
        return nodes.TRUE if size > 0 or (ties and size == 0) else nodes.FALSE

    end = len(places) - 1
    tests = [before(i, j, strictly=True), *[before(0, i)] * (i != 0), *[before(j, end)] * (j != end)]
    for other in set(range(1, end)) - {i, j}:
        outside = [test for test in (before(other, i), before(j, other)) if test != nodes.FALSE]
        tests.append(nodes.TRUE if nodes.TRUE in outside else nodes.call("or", *outside))
    if nodes.FALSE in tests:
        return ZERO
    tests = [test for test in tests if test != nodes.TRUE]
    return nodes.call("piecewise", ONE, nodes.call("and", *tests)) if tests else ONE


def _breaks(term: sp.Expr, t: sp.Symbol) -> list[sp.Expr]:
    """The roots of the lines in t that are raised to a power, compared, or under a function with a kink or a pole."""
    lines = [power.base for power in term.atoms(sp.Pow)]
    lines += [call.args[0] for call in term.atoms(sp.Abs, sp.sign, sp.Heaviside, sp.log, sp.cosh, sp.sech)]
    lines += [test.lhs - test.rhs for test in term.atoms(sp.core.relational.Relational)]
    lines += [a - b for call in term.atoms(sp.Min, sp.Max) for a, b in combinations(call.args, 2)]
    roots = set()
    for line in lines:
        if t in line.free_symbols <= term.free_symbols and line.is_polynomial(t) and sp.count_ops(line) < 40:
            constant, slope = line.subs(t, 0), line.diff(t)
            if not slope.has(t) and slope != 0:
                roots.add(-constant / slope)
    return sorted(roots, key=sp.default_sort_key)


def _piece(term: sp.Expr, t: sp.Symbol, low: sp.Expr, high: sp.Expr, gate: Node, lower: Lower) -> Iterator[Node]:
    """Each finite end is the origin of its own half, so that a pole there is met without rounding."""
    v, half = sp.Dummy(positive=True), sp.Dummy(positive=True)
    endless = bool(low.is_infinite or high.is_infinite)
    known = {v: nodes.variable(f"#{v.dummy_index}"), half: ONE if endless else lower((high - low) / 2, {})}
    for end, direction in ((low, 1), (high, -1)):
        if end.is_infinite:
            continue
        local = _vanishing_exactly(_substituted(term, t, end + direction * half * v), v)
        waves = endless and local.is_Add and all(_wave_of(part, v) for part in local.args)
        for part in local.args if waves else (local,):
            wave, plain = _wave_of(part, v) if endless else None, gate
            if wave and (turned := off_the_axis(part.subs(half, 1), wave.subs(half, 1), v, lambda e: lower(e, known))):
                speed = lower(turned.speed, known)
                plain, other = (gate * nodes.procedure("switch", bodies.Switch(up), speed) for up in (False, True))
                yield _node(known[v], [lower(turned.integrand, known)], True, other)
                if (rest := lower(turned.rest, known)) != ZERO:
                    yield nodes.call("piecewise", rest, nodes.call("positive", other))
            formulas = [half * part, *([wave.args[-1].diff(v)] if wave else [])]
            yield _node(known[v], [lower(formula, known) for formula in formulas], endless, plain)


def _node(variable: Node, formulas: list[Node], endless: bool, gate: Node) -> Node:
    (body, *rate), parts = bodies.captured(variable, *formulas)
    return ZERO if body == ZERO else nodes.procedure("integral", bodies.Integral(body, endless, *rate), gate, *parts)


def _vanishing_exactly(term: sp.Expr, v: sp.Symbol) -> sp.Expr:
    """With the polynomials that are zero at v = 0 multiplied out."""

    def vanishes(part: sp.Basic) -> bool:
        small = part.is_Add and part.has(v) and sp.count_ops(part) < 40 and part.is_polynomial(v)
        return bool(
            small
            and all(abs(p.exp) < 9 for p in part.atoms(sp.Pow) if p.exp.is_Integer)
            and sp.expand(part.subs(v, 0)) == 0
        )

    return term.replace(vanishes, sp.expand)


def _wave_of(term: sp.Expr, v: sp.Symbol) -> sp.Expr | None:
    """The one factor that oscillates, if all the rest is smooth and does not."""
    waves = [call for call in term.atoms(*_WAVES, sp.tan) if call.has(v)]
    kinks = term.atoms(sp.Abs, sp.sign, sp.floor, sp.ceiling, sp.Mod, sp.Min, sp.Max, sp.Piecewise, sp.Heaviside)
    if len(waves) != 1 or any(call.has(v) for call in kinks):
        return None
    factors = sp.Mul.make_args(term)
    alone = waves[0] in factors and sum(factor.has(waves[0]) for factor in factors) == 1
    return (
        waves[0] if alone and isinstance(waves[0], _WAVES) and not any(a.has(v) for a in waves[0].args[:-1]) else None
    )
