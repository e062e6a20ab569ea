"""The order in which solving rules are tried."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import mpmath as mp
import sympy as sp

from autovariate.symbolic.algebra.numbers import NoRule, Undefined, value
from autovariate.symbolic.algebra.products import collected, normal, size, tidy
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.spelling import condensed
from autovariate.symbolic.algebra.substitution import Substitution, cost_of, inner_parts
from autovariate.symbolic.solving import identities, polynomials
from autovariate.symbolic.solving.lambert import lambert
from autovariate.symbolic.solving.moves import Move, definition, equation
from autovariate.symbolic.solving.undo import undo
from autovariate.symbolic.steps import Step

_MOST_MOVES = 40


def solve(lhs: sp.Expr, rhs: sp.Expr, on: Range, depth: int = 0) -> tuple[sp.Expr, list[Step]]:
    """The variable in terms of `rhs`, and the working. `lhs` is monotone, and equals `rhs` at the range's points."""
    steps: list[Step] = []
    seen: set[sp.Expr] = set()
    while lhs != on.var:
        if lhs in seen or len(seen) > _MOST_MOVES or depth > 4 or not lhs.has(on.var):
            raise NoRule(_why_stuck(lhs, on.var))
        seen.add(lhs)
        move = undo(lhs, rhs, on) or _gather(lhs, rhs, on, depth)
        move = move._replace(rhs=condensed(move.rhs, on))
        lhs, rhs = move.lhs, move.rhs
        steps += move.steps
    return rhs, steps


def _gather(lhs: sp.Expr, rhs: sp.Expr, on: Range, depth: int) -> Move:
    """A move on an equation where the variable appears more than once."""
    for rule in (
        _like_terms,
        lambert,
        partial(_substitute, depth=depth),
        polynomials.rational,
        identities.combine_logarithms,
        identities.take_odds,
        identities.combine_powers,
        identities.add_arctangents,
        identities.one_wave,
        polynomials.one_square_root,
        identities.simplify,
        _by_sympy,
    ):
        with suppress(NoRule, sp.PolynomialError):
            if move := rule(lhs, rhs, on):
                return move
    raise NoRule(_why_stuck(lhs, on.var))


def _like_terms(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    gathered = collected(lhs, on.var)
    if gathered.count(on.var) < lhs.count(on.var) or gathered.as_independent(on.var, as_Add=True)[0] != 0:
        return Move("Collect terms", gathered, rhs)
    return None


def _substitute(lhs: sp.Expr, rhs: sp.Expr, on: Range, depth: int) -> Move | None:
    """Solve for a part first, when the variable appears only through it."""
    var, plans = on.var, []
    rational = lhs.is_rational_function(var)
    if rational and max(sp.degree(side, var) for side in lhs.as_numer_denom()) <= 2:
        return None
    parts = [g for g in inner_parts(lhs, var) if g != lhs]
    parts += [1 / g for g in parts if isinstance(g, sp.exp) or (g.is_Pow and g.exp.could_extract_minus_sign())]
    for g in dict.fromkeys(parts):
        with suppress(NoRule):
            change = Substitution(g, on)
            if on.trend(g) and (plan := change.plan(lhs)) and plan.cost < cost_of(lhs, var):
                plans.append((plan, change))
    options: list[tuple[Substitution, Range, sp.Expr]] = []
    for plan, change in sorted(plans, key=lambda pair: pair[0].cost)[:4]:
        with suppress(NoRule):
            inside, outer = on.image(change.g, change.u), plan.build()
            if not outer.is_rational_function(change.u):
                plain = normal(outer, inside)
                outer = plain if plain.is_rational_function(change.u) else outer
            if outer.is_rational_function(change.u) or (not rational and outer.count(change.u) == 1):
                options.insert(0, (change, inside, outer))  # nothing will be simpler to solve
                break
            options += [] if rational or depth > 1 else [(change, inside, outer)]
    for change, inside, outer in options[: max(2 - depth, 1)]:
        with suppress(NoRule):
            root, steps = solve(outer, rhs, inside, depth + 1)
            rewritten = Step("Write the equation in the new variable", equation=equation(outer, rhs))
            return Move("Substitute back", change.g, root, before=(definition(change.u, change.g), rewritten, *steps))
    return None


def _by_sympy(lhs: sp.Expr, rhs: sp.Expr, on: Range) -> Move | None:
    """The last resort, which is worth its time only on a few square roots."""
    var, y = on.var, sp.Dummy()
    powers = [power.exp for power in lhs.atoms(sp.Pow) if power.has(var)]
    algebraic = not any(call.has(var) for call in lhs.atoms(sp.Function))
    simple = size(lhs) <= 30 and all(abs(p) in (sp.S.Half, 1, 2) for p in powers)
    if not (algebraic and simple) or lhs.is_rational_function(var):
        return None
    on.facts.sympy_might_help = True
    if not on.facts.use_sympy:
        return None
    with suppress(NotImplementedError):
        for root in sp.solve(lhs - y, var, check=False, simplify=False, cubics=False, quartics=False):
            if size(root) < 120 and not root.has(sp.I, sp.RootOf) and on.agree(var, root := root.xreplace({y: rhs})):
                return Move("Solve", var, root, ("Of the roots that SymPy finds, only this one lies in the piece.",))
    return None


def _why_stuck(lhs: sp.Expr, var: sp.Symbol) -> str:
    if lhs.is_rational_function(var):
        degree = max(sp.degree(side, var) for side in lhs.as_numer_denom())
        return f"F(X) = R is a polynomial equation of degree {degree}, with no short formula for its root."
    if lhs.count(var) == 1:
        return f"The function {type(lhs).__name__} in the CDF has no standard inverse."
    return "X appears in several terms of the CDF, and no substitution or identity gathers them into one."


def place_where(expr: sp.Expr, level: sp.Expr, on: Range, between: tuple[mp.mpf, mp.mpf] | None = None) -> sp.Expr:
    """The value of the variable at which `expr` crosses `level`."""
    var, facts = on.var, on.facts
    if expr == var:
        return level

    def side(x: mp.mpf) -> bool:
        return bool(value(expr - level, {**facts.nudged, var: x}) > 0)

    a, b = between or (on.points[0][var], on.points[-1][var])
    if between or side(a) != side(b):
        start, width = side(a), b - a
        for _ in range(40):
            a, b = (a, (a + b) / 2) if side((a + b) / 2) != start else ((a + b) / 2, b)
        points = tuple({**facts.nudged, var: a + width * (k - mp.euler - 2) / 10**5} for k in range(7))
        on = replace(on, points=points, exact_ends=False, cache={})
    y = sp.Dummy()
    root = solve(expr, y, on.knowing(y, expr))[0].xreplace({y: level})
    if root.has(sp.nan, sp.zoo):
        raise Undefined("A break point was not found.")
    return tidy(root, on)
