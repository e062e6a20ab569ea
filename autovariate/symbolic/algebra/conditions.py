"""Conditions on the parameters: which follow from others, and how each reads best."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp
from mpmath import mpf
from sympy.logic.boolalg import Boolean

from autovariate.symbolic.algebra.numbers import Undefined, value


class Claim(NamedTuple):
    expr: sp.Expr
    relation: str  # to zero: ">", ">=" or "!="


def claims_of(test: Boolean) -> list[Claim]:
    if isinstance(test, sp.And):
        return [claim for part in test.args for claim in claims_of(part)]
    if not test.is_Relational or test.rel_op == "==":
        return []
    gap = test.rhs - test.lhs if "<" in test.rel_op else test.lhs - test.rhs
    return [Claim(gap.primitive()[1], test.rel_op.replace("<", ">"))]


def implied(claim: Claim, known: Sequence[Claim]) -> bool:
    """Whether `claim` surely follows from `known`. False may only mean that no short proof was found."""
    expr, relation = claim
    if relation != "!=":
        return _strength(expr, known, 3) >= (2 if relation == ">" else 1)
    return any(Claim(e, "!=") in known or _strength(e, known, 2) == 2 for e in (expr, -expr))


def _strength(expr: sp.Expr, known: Sequence[Claim], depth: int) -> int:
    """2 if `expr` is surely positive, 1 if it is surely not negative, and otherwise 0."""
    if expr.is_number:
        return 2 if expr.is_positive else int(expr == 0)
    if isinstance(expr, sp.exp | sp.cosh):
        return 2
    best = 0
    if expr.is_Pow and expr.exp.is_even:
        sides = (expr.base, -expr.base)
        best = 2 if any(Claim(e, "!=") in known or _strength(e, known, min(depth, 1)) == 2 for e in sides) else 1
    elif expr.is_Pow:
        best = _strength(expr.base, known, depth)
    elif expr.is_Mul:
        best = min(_strength(factor, known, depth) for factor in expr.args)
    elif expr.is_Add:
        parts = [_strength(term, known, min(depth, 1)) for term in expr.args]
        best = max(parts) if all(parts) else 0
    terms = expr.as_coefficients_dict()
    for other, relation in known if depth and len(terms) < 7 else ():
        if best == 2:
            break
        # Take away the multiple of a known fact that removes one term.
        shared = [terms[t] / c for t, c in other.as_coefficients_dict().items() if t != 1 and t in terms]
        if relation != "!=" and shared and shared[0] > 0:
            rest = _strength(expr - shared[0] * other, known, depth - 1)
            best = max(best, 2 if rest and relation == ">" else rest)
    return 2 if best == 1 and (Claim(expr, "!=") in known or Claim(-expr, "!=") in known) else best


def fewest(claims: Sequence[Claim], given: Sequence[Claim]) -> list[Boolean]:
    """The claims that the rest do not imply, as relations that read naturally."""
    nonzero = {e for claim in claims if claim.relation == "!=" for e in (claim.expr, -claim.expr)}
    kept = list(dict.fromkeys(Claim(e, ">" if r == ">=" and e in nonzero else r) for e, r in claims))
    for claim in sorted(kept, key=lambda claim: (claim.relation != "!=", -sp.count_ops(claim.expr))):
        others = [*given, *(other for other in kept if other != claim)]
        if implied(claim, others) or _holds_along_a_line(claim, others):
            kept.remove(claim)
    return sorted(map(_readable, kept), key=lambda test: (len(test.free_symbols), str(test.lhs), str(test)))


def _holds_along_a_line(claim: Claim, known: Sequence[Claim]) -> bool:
    """For a claim on one parameter, such as -log(1 - p) >= p, look along all the values that are allowed."""
    symbols = claim.expr.free_symbols
    if len(symbols) != 1 or claim.relation == "!=" or claim.expr.is_polynomial():
        return False
    [symbol] = symbols
    bounds = [other.expr for other in known if other.expr.free_symbols == symbols and other.relation != "!="]
    edges = {-value(b.subs(symbol, 0) / b.diff(symbol), {}) for b in bounds if b.diff(symbol).is_number}
    for edge, side, k in product(edges or [0], (1, -1), range(-60, 61)):
        point = {symbol: edge + side * mpf(1.26) ** k}
        try:
            if all(value(bound, point) > 0 for bound in bounds) and not value(claim.expr, point) > 0:
                return False
        except Undefined:
            return False
    return True


def _readable(claim: Claim) -> Boolean:
    terms = sp.Add.make_args(claim.expr)
    left = sp.Add(*(term for term in terms if not term.could_extract_minus_sign()))
    right, relation = left - claim.expr, claim.relation
    if not left.free_symbols:
        left, right, relation = right, left, relation.replace(">", "<")
    shift, left = left.as_coeff_Add()
    right -= shift
    if right.is_number:
        scale, left = left.as_coeff_Mul()
        right /= scale
    return sp.Rel(left, right, relation, evaluate=False)
