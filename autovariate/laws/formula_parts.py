"""A density taken apart into its pieces, or into the terms of a sum."""

from dataclasses import dataclass
from itertools import pairwise

import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.density import density_of
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import number_at
from autovariate.numeric.evaluation import precise
from autovariate.symbolic.lowering import lower

MAX_PARTS = 64
_SWITCHED = (sp.Piecewise, sp.Abs, sp.Min, sp.Max, sp.sign, sp.Heaviside)


@dataclass(frozen=True)
class Stretch:
    formula: sp.Expr
    low: sp.Expr
    high: sp.Expr


def stretches_of(dist: Distribution, formula: sp.Expr) -> list[Stretch]:
    """The intervals on which `formula` has one branch, without those where it is zero.

    A break that is not found leaves a branch where it does not belong, so callers check the result against the law.
    """
    if not formula.has(*_SWITCHED):
        return [Stretch(formula, *dist.support)]
    values = exact_values(dist)
    low, high = (number_at(end, values, "The end") for end in dist.support)
    places = {number_at(cut, values, "The break"): cut for cut in _breaks(dist, formula)}
    inner = sorted(place for place in places if low < place < high)
    if len(inner) >= MAX_PARTS:
        raise NotApplicable(f"The formula has more than {MAX_PARTS} pieces.")
    places |= {low: dist.support[0], high: dist.support[1]}
    found: list[Stretch] = []
    for start, end in pairwise([low, *inner, high]):
        branch = branch_at(formula, values | {dist.var: point_between(start, end)}, dist.var)
        if found and (found[-1].formula, found[-1].high) == (branch, places[start]):
            found[-1] = Stretch(branch, found[-1].low, places[end])
        elif branch != 0:
            found.append(Stretch(branch, places[start], places[end]))
    return found


def point_between(low: sp.Expr, high: sp.Expr) -> sp.Expr:
    return next(x for x in ((2 * low + high) / 3, 2 * abs(low) + 1, -2 * abs(high) - 1, sp.S.One) if x.is_finite)


def switches_of(formula: sp.Expr) -> list[sp.Expr]:
    """Expressions whose changes of sign may change the branch."""
    switches = [test.lhs - test.rhs for test in formula.atoms(sp.Rel)]
    switches += [call.args[0] for call in formula.atoms(sp.Abs, sp.sign, sp.Heaviside)]
    for call in formula.atoms(sp.Min, sp.Max):
        switches += [a - b for i, a in enumerate(call.args) for b in call.args[:i]]
    return switches


def _breaks(dist: Distribution, formula: sp.Expr) -> list[sp.Expr]:
    """Symbolic where a switch is linear on each of its own branches, and otherwise from the numeric landmarks."""
    x, cuts, numeric = dist.var, [], False
    for switch in (switch for switch in switches_of(formula) if switch.has(x)):
        for branch in (stretch.formula for stretch in stretches_of(dist, switch)):
            gradient = branch.diff(x)
            if gradient.has(x):
                numeric = True
            elif number_at(gradient, exact_values(dist), "The slope") != 0:
                cuts.append(sp.cancel(-branch.subs(x, 0) / gradient))
    if numeric and dist.form != "hazard":
        known = [number_at(cut, exact_values(dist), "The break") for cut in cuts]
        for anchor in map(sp.Rational, density_of(dist).landmarks.anchors):
            if all(abs(anchor - place) > 1e-30 * abs(place) for place in known):
                simple = anchor.limit_denominator(10**6)
                cuts.append(simple if abs(simple - anchor) <= 1e-30 * abs(anchor) else sp.Float(anchor, 17))
    return cuts


def branch_at(expr: sp.Basic, point: dict[sp.Symbol, sp.Expr], x: sp.Symbol) -> sp.Expr:
    """`expr` with each choice that depends on x made as it is at `point`."""

    def value(part: sp.Basic) -> float:
        return float(precise.evaluate(lower(part, point)))

    if not expr.has(*_SWITCHED) or not (expr.has(x) or isinstance(expr, sp.Piecewise)):
        return expr
    if isinstance(expr, sp.Piecewise):
        chosen = (branch for branch, test in expr.args if value(sp.Piecewise((1, test), (0, True))))
        return branch_at(next(chosen, sp.S.Zero), point, x)
    args = [branch_at(arg, point, x) for arg in expr.args]
    if isinstance(expr, sp.Min | sp.Max):
        return (min if isinstance(expr, sp.Min) else max)(args, key=value)
    if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside):
        sign = 1 if value(args[0]) > 0 else -1
        return (
            sign * args[0] if isinstance(expr, sp.Abs) else sp.Integer(sign if isinstance(expr, sp.sign) else sign > 0)
        )
    return expr.func(*args)


def terms_of(formula: sp.Expr, x: sp.Symbol, depth: int) -> list[sp.Expr]:
    """The terms after multiplying out `depth` levels of brackets that hold no minus sign of their own."""
    if depth < 0 or not formula.has(x):
        return [formula]
    if formula.is_Add:
        constant, rest = formula.as_independent(x, as_Add=True)
        inner = [term for arg in sp.Add.make_args(rest) for term in terms_of(arg, x, depth - 1)]
        return [constant] * (constant != 0) + inner
    if formula.is_Pow and formula.exp.is_Integer and 1 < formula.exp < 8 and len(terms_of(formula.base, x, 0)) == 2:
        return list(sp.Add.make_args(sp.expand_multinomial(formula, deep=False)))
    if not formula.is_Mul:
        return [formula]
    products = [sp.S.One]
    for factor in formula.args:
        terms = terms_of(factor, x, depth)
        if any(term.could_extract_minus_sign() for term in terms) or len(products) * len(terms) > MAX_PARTS:
            terms = [factor]
        products = [product * term for product in products for term in terms]
    return products


def reach_of(dist: Distribution) -> tuple[sp.Expr, sp.Expr]:
    """The support, without any stretch at either end where the density is written as zero."""
    if dist.discrete or dist.form == "hazard" or not dist.formula.has(sp.Piecewise):
        return dist.support
    stretches = stretches_of(dist, density_of(dist).expr)
    return (stretches[0].low, stretches[-1].high) if stretches else dist.support


def as_cases(dist: Distribution, formula: sp.Expr, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """A formula that has cases inside it, as one list of the cases that arise between `ends`, from left to right."""
    if not formula.has(sp.Piecewise):
        return formula
    cases, reached = [], ends[0]
    for stretch in stretches_of(with_fields(dist, support=ends), formula):
        cases += [(sp.S.Zero, stretch.low)] * (stretch.low != reached) + [(stretch.formula, stretch.high)]
        reached = stretch.high
    *first, (last, _) = cases + [(sp.S.Zero, ends[1])] * (reached != ends[1])
    return sp.Piecewise(*((branch, dist.var <= high) for branch, high in first), (last, True))
