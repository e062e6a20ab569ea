"""The inverse for each tail: in R for the lower, and in Q = 1 - R for the upper."""

from contextlib import suppress
from copy import copy

import mpmath as mp
import sympy as sp
from mpmath import mpf

from autovariate.symbolic.algebra.facts import Facts, SpecialValue
from autovariate.symbolic.algebra.numbers import NoRule, Undefined, value
from autovariate.symbolic.algebra.products import tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import presented
from autovariate.symbolic.inverse import Branch, rounded_up
from autovariate.symbolic.symbols import Q, R
from autovariate.symbolic.tails.anchors import Anchoring

_SHARES = (1e-4, 0.01, 0.05, 0.2, 0.45, 0.7, 0.95)  # of the probabilities that a branch covers
_TESTED = (1e-14, 1e-9, 1e-6, 1e-3, 0.2, 0.95)
_SWITCH = sp.Rational(1, 1000)


def tail_forms(branches: list[Branch], facts: Facts, *, discrete: bool) -> tuple[sp.Expr, sp.Expr]:
    # The rewrites may rely on what has been assumed so far, and add nothing to it.
    facts = copy(facts)
    facts.given, facts.assumed, facts.use_sympy = [*facts.given, *facts.assumed], [], False
    tops = [branch.segment.reached for branch in branches]
    on = Range(facts, R, sp.S.Zero, sp.S.One, ({**facts.nudged, R: mpf(0.5)},))
    lefts = [tidy(1 - b.segment.reached, on) if b.segment.beyond is None else b.segment.beyond for b in branches]
    lower = _side(branches, tops, R, facts, discrete)
    upper = _side(branches[::-1], [*lefts[-2::-1], sp.S.One], Q, facts, discrete)
    return lower, upper


def _side(branches: list[Branch], tops: list[sp.Expr], p: sp.Symbol, facts: Facts, discrete: bool) -> sp.Expr:
    """Branches run from the end of the support inwards, each up to its top value of p."""
    pairs, start = [], sp.S.Zero
    for branch, top in zip(branches, tops, strict=True):
        low, high = facts.number(start), facts.number(top)
        high = min(high, mpf(0.5)) if low < 0.4 else high
        on = Range(facts, p, start, top, tuple({**facts.nudged, p: low + (high - low) * s} for s in _SHARES))
        formula = presented(_stable(branch, on, discrete), {})
        if top.is_number and (top > sp.S.Half or (top == sp.S.Half and p == R)) or top == 1:
            break
        bound = Anchoring(on, reaches_zero=False).plain(top)
        pairs.append((formula, (sp.Le if p == R else sp.Lt)(p, bound, evaluate=False)))
        start = top
    return sp.Piecewise(*pairs, (formula, True), evaluate=False) if pairs else formula


def _stable(branch: Branch, on: Range, discrete: bool) -> sp.Expr:
    segment, p = branch.segment, on.var
    assert branch.root is not None
    if segment.on is None:
        return branch.root
    root = branch.root.xreplace({R: 1 - Q}) if p == Q else branch.root
    end = segment.on.high if p == Q else segment.on.low
    best = root
    with suppress(NoRule, SpecialValue):
        value_, anchor, offset = Anchoring(on, reaches_zero=on.low == 0).split(root)
        if not _same(root, value_, on):
            raise NoRule("A rewrite is wrong.")
        best = value_
        if offset is not None and anchor is not None and on.facts.is_zero(anchor - end):
            from_end = sp.Add(end, offset)
            if discrete and _same(root, from_end, on):
                return end + sp.ceiling(offset, evaluate=False)
            if end != 0 and _same(root, from_end, on):
                best = _most_accurate(value_, from_end, on)
    return rounded_up(best) if discrete else best


def _same(root: sp.Expr, rewritten: sp.Expr, on: Range) -> bool:
    if root == rewritten:
        return True
    for digits in (25, 150):
        with mp.workdps(digits), suppress(Undefined):
            point = {**on.facts.nudged, on.var: on.points[4][on.var]}
            a, b = value(root, point), value(rewritten, point)
            if abs(a - b) <= 1e-15 * abs(a):
                return True
    return False


def _most_accurate(plain: sp.Expr, from_end: sp.Expr, on: Range) -> sp.Expr:
    """Counting from the end of the support is exact near it, but may cancel further in."""
    if plain == from_end:
        return plain
    p, errors = on.var, []
    for share in _TESTED:
        level = mpf(float(share * on.points[-1][p]))
        with mp.workdps(35):
            x, beside = (value(from_end, {**on.facts.exact, p: level * k}) for k in (1, 1 + mpf(1e-4)))
            allowed = max(abs(beside - x) * 1e-7, abs(x) * 2.0**-52)  # a tenth of the contract, or an ulp or two
        errors.append([abs(_in_doubles(form, level, on) - x) / allowed for form in (plain, from_end)])
    options = [(max(e[1] for e in errors), from_end), (max(e[0] for e in errors), plain)]
    both = max(e[1 if share < _SWITCH else 0] for e, share in zip(errors, _TESTED, strict=True))
    options.append((both, sp.Piecewise((from_end, p < _SWITCH), (plain, True), evaluate=False)))
    return min(options, key=lambda option: max(option[0], 1))[1]


def _in_doubles(expr: sp.Expr, level: mpf, on: Range) -> mpf:
    with mp.workprec(53):
        try:
            return value(expr, {symbol: +on.facts.exact[symbol] for symbol in on.facts.parameters} | {on.var: level})
        except Undefined:
            return mp.inf
