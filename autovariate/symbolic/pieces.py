"""Cutting a formula at its break points, into pieces that are each smooth."""

from contextlib import suppress
from itertools import combinations, pairwise
from typing import NamedTuple

import mpmath as mp
import sympy as sp

from autovariate.symbolic.algebra.facts import Facts
from autovariate.symbolic.algebra.numbers import NoRule, Point, Undefined, holds, value
from autovariate.symbolic.algebra.products import merged, tidy
from autovariate.symbolic.algebra.ranges import Range, ladder
from autovariate.symbolic.algebra.substitution import is_linear
from autovariate.symbolic.solving.solver import place_where

MOST_PIECES = 24
_SWITCHES = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.sign, sp.Heaviside, sp.floor, sp.ceiling, sp.Mod, sp.frac)
_STAIRS = (sp.floor, sp.ceiling, sp.Mod, sp.frac)


class Piece(NamedTuple):
    low: sp.Expr
    high: sp.Expr
    formula: sp.Expr


def split(whole: Piece, var: sp.Symbol, facts: Facts, *, merge: bool = True) -> list[Piece]:
    """The pieces, in order. The order of the break points becomes an assumption."""
    done: list[Piece] = []
    waiting = [whole]
    while waiting:
        if len(done) + len(waiting) > 2 * MOST_PIECES:
            raise NoRule(f"The formula has more than {MOST_PIECES} pieces.")
        piece = waiting.pop()
        node = _first_switch(piece.formula, var)
        if node is not None:
            waiting += reversed(_resolve(node, piece, var, facts))
        elif merge and done and done[-1].formula == piece.formula:
            done[-1] = done[-1]._replace(high=piece.high)
        else:
            done.append(piece)
    return done


def _first_switch(expr: sp.Basic, var: sp.Symbol) -> sp.Expr | None:
    """A switch whose own test is smooth. A branch of a Piecewise is looked into only where it applies."""
    inside = [test for _, test in expr.args] if isinstance(expr, sp.Piecewise) else expr.args
    for arg in inside:
        if (found := _first_switch(arg, var)) is not None:
            return found
    return expr if isinstance(expr, sp.Piecewise) or (isinstance(expr, _SWITCHES) and expr.has(var)) else None


def _resolve(node: sp.Expr, piece: Piece, var: sp.Symbol, facts: Facts) -> list[Piece]:
    cuts = [cut for gap in _gaps(node, piece, var, facts) for cut in _zeros(gap, piece, var, facts)]
    ends = [piece.low]
    for cut in sorted(cuts, key=lambda cut: value(cut, facts.exact)):
        if facts.peek(cut - ends[-1]) == 0:
            facts.sign(cut - ends[-1])  # two break points that meet make a special case
        else:
            facts.not_negative(cut - ends[-1])
            ends.append(cut)
    pieces = []
    for low, high in pairwise([*ends, piece.high]):
        places = ladder(facts, low, high)
        point = {**facts.nudged, var: places[len(places) // 2]}
        pieces.append(Piece(low, high, piece.formula.xreplace({node: _branch(node, point, var, facts)})))
    return pieces


def _gaps(node: sp.Expr, piece: Piece, var: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    """The expressions at whose zeros `node` changes formula."""
    if isinstance(node, sp.Piecewise):
        tests = {test for _, condition in node.args for test in condition.atoms(sp.core.relational.Relational)}
        return [test.lhs - test.rhs for test in sorted(tests, key=sp.default_sort_key) if test.has(var)]
    if isinstance(node, sp.Min | sp.Max):
        return [a - b for a, b in combinations(node.args, 2)]
    if not isinstance(node, _STAIRS):
        return [node.args[0]]
    count = node.args[0] / node.args[1] if isinstance(node, sp.Mod) else node.args[0]
    return [count - k for k in _whole_numbers(count, Range.between(facts, var, piece.low, piece.high))]


def _whole_numbers(count: sp.Expr, on: Range) -> range:
    """The whole values that a monotone expression passes, and one more on each side."""
    low, high = sorted(on.facts.number(end) for end in on.ends(count))
    if not high - low < MOST_PIECES:
        raise NoRule("The formula has too many pieces to write out.")
    return range(int(mp.floor(low)), int(mp.ceil(high)) + 1)


def _zeros(gap: sp.Expr, piece: Piece, var: sp.Symbol, facts: Facts) -> list[sp.Expr]:
    if gap.has(sp.oo, -sp.oo):
        return []
    if not gap.has(var):
        facts.sign(gap)
        return []
    on = Range.between(facts, var, piece.low, piece.high)
    inside = []
    for root in _roots(gap, on):
        if facts.peek(root - on.low) <= 0:
            facts.not_negative(on.low - root)
        elif facts.peek(on.high - root) <= 0:
            facts.not_negative(root - on.high)
        else:
            facts.not_negative(root - on.low)
            facts.not_negative(on.high - root)
            inside.append(root)
    return inside


def _roots(gap: sp.Expr, on: Range) -> list[sp.Expr]:
    var, facts = on.var, on.facts
    if not gap.has(var) or isinstance(gap, sp.exp):
        return []
    if is_linear(gap, var):
        facts.sign(slope := gap.diff(var))
        root = -gap.subs(var, 0) / slope
        return [min(sp.expand(root), tidy(root, on), key=sp.count_ops)]
    if gap.is_Mul or (gap.is_Pow and not gap.exp.has(var)):
        return [root for part in (gap.args if gap.is_Mul else [gap.base]) for root in _roots(part, on)]
    if isinstance(gap, sp.sin | sp.cos) and is_linear(gap.args[0], var):
        count = gap.args[0] / sp.pi - (sp.S.Half if isinstance(gap, sp.cos) else 0)
        return [root for k in _whole_numbers(count, on) for root in _roots(count - k, on)]
    factored = sp.factor(gap) if gap.is_rational_function(var) else gap
    if factored.is_Pow and factored != gap or sum(part.has(var) for part in sp.Mul.make_args(factored)) > 1:
        return _roots(factored, on)
    if (poly := gap.as_poly(var)) is not None and poly.degree() == 2:
        a, b, c = poly.all_coeffs()
        facts.sign(a)
        square = sp.expand(b**2 - 4 * a * c)
        return [tidy((-b + s * sp.sqrt(square)) / (2 * a), on) for s in (1, -1) if facts.sign(square) > 0]
    return _crossings(gap, on)


def _crossings(gap: sp.Expr, on: Range) -> list[sp.Expr]:
    places = ladder(on.facts, on.low, on.high)
    signs = []
    for x in (a + (b - a) * k / 4 for a, b in pairwise(places) for k in range(4)):
        with suppress(Undefined):
            signs.append((x, value(gap, {**on.facts.nudged, on.var: x}) > 0))
    brackets = [(a, b) for (a, s), (b, t) in pairwise(signs) if s != t]
    if len(brackets) > MOST_PIECES:
        raise NoRule("The formula has too many pieces to write out.")
    expr, level = gap, sp.S.Zero
    if gap.is_Add and len(gap.args) == 2 and all(term.has(on.var) for term in gap.args):
        expr, level = merged(-gap.args[0] / gap.args[1]), sp.S.One
    try:
        roots = [place_where(expr, level, on, bracket) for bracket in brackets]
        for low, high in pairwise([on.low, *roots, on.high]):
            if not Range.between(on.facts, on.var, low, high).sign(gap):
                raise NoRule
    except NoRule:
        raise NoRule("A break point of the formula has no closed form.") from None
    return roots


def _branch(node: sp.Expr, point: Point, var: sp.Symbol, facts: Facts) -> sp.Expr:
    """What `node` equals near `point`."""
    if isinstance(node, sp.Piecewise):
        for branch, test in node.args:
            fixed = {part for part in test.atoms(sp.core.relational.Relational) if not part.has(var)}
            truths = {part: sp.S(holds(part, facts.exact)) for part in fixed}
            for part, truth in truths.items():
                facts.assume(part if truth else ~part)
            if holds(test.xreplace(truths), point):
                return branch
        return sp.S.Zero
    if isinstance(node, sp.Min | sp.Max):
        return (min if isinstance(node, sp.Min) else max)(node.args, key=lambda arg: value(arg, point))
    argument = node.args[0]
    if isinstance(node, sp.Abs):
        return argument if value(argument, point) > 0 else -argument
    if isinstance(node, sp.Mod | sp.frac):
        period = node.args[1] if isinstance(node, sp.Mod) else 1
        return argument - period * int(mp.floor(value(argument / period, point)))
    return sp.Integer(int(value(node, point)))
