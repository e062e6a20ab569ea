"""The limits of a joint density's variables, from a range such as 0 < y < x < 1 that is written after its formula."""

from itertools import product

import sympy as sp

from autovariate.formula.ranges import greatest, least, span_of

Limits = tuple[sp.Expr, sp.Expr]

_MOST_TESTS = 12


def with_limits(
    formula: sp.Expr, variables: tuple[sp.Symbol, ...]
) -> tuple[sp.Expr, tuple[Limits, ...], list[sp.Basic]]:
    """The density, the limits and the constraints on parameters. A region that has no such limits stays a condition."""
    everywhere = ((-sp.oo, sp.oo),) * len(variables)
    if not isinstance(formula, sp.Piecewise) or formula.args[1:] != ((0, True),):
        return formula, everywhere, []
    density, tests = formula.args[0].expr, sp.And.make_args(formula.args[0].cond)
    where, own = ([test for test in tests if test.has(*variables) == varies] for varies in (False, True))
    plain = len(own) <= _MOST_TESTS and all(isinstance(test, sp.Lt | sp.Le | sp.Gt | sp.Ge) for test in own)
    if plain and (limits := _eliminated([test.gts - test.lts for test in own], variables)):
        return density, limits, where
    return sp.Piecewise((density, sp.And(*own)), (0, True)), everywhere, where


def _eliminated(positive: list[sp.Expr], variables: tuple[sp.Symbol, ...]) -> tuple[Limits, ...] | None:
    """Fourier and Motzkin's elimination: the last variable's bounds must not cross, which bounds the others."""
    if not variables:
        return ()
    last, real = variables[-1], {variable: sp.Dummy(real=True) for variable in variables}
    positive = [gap for gap in positive if not (gap.has(sp.oo) or gap.xreplace(real).is_nonnegative)]
    spans = [span_of(sp.Gt(gap, 0, evaluate=False), last, discrete=False) for gap in positive if gap.has(last)]
    if not all(span.exact for span in spans) or sp.Tuple(*positive).has(-sp.oo):
        return None
    lows = [span.low for span in spans if span.low is not -sp.oo]
    highs = [span.high for span in spans if span.high is not sp.oo]
    rest = [gap for gap in positive if not gap.has(last)] + [high - low for low, high in product(lows, highs)]
    if len(rest) > 2 * _MOST_TESTS or (earlier := _eliminated(rest, variables[:-1])) is None:
        return None
    known = dict(zip(variables, earlier, strict=False))
    return (*earlier, (greatest(*_binding(lows, 1, known)), least(*_binding(highs, -1, known))))


def _binding(bounds: list[sp.Expr], side: int, known: dict[sp.Symbol, Limits]) -> list[sp.Expr]:
    """Without those that another always passes, as 1 - x does 1 when x > 0."""
    kept = list(dict.fromkeys(bounds))
    for bound in kept.copy():
        if any(other != bound and _is_never_negative(side * (other - bound), known) for other in kept):
            kept.remove(bound)
    return kept


def _is_never_negative(gap: sp.Expr, known: dict[sp.Symbol, Limits]) -> bool:
    for variable, ends in reversed(known.items()):
        if gap.has(variable):
            slope = gap.diff(variable) if gap.is_polynomial(variable) else sp.nan
            if not slope.is_Rational:
                return False
            gap = sp.expand(gap.xreplace({variable: ends[bool(slope < 0)]}))
    return bool(gap.is_number and gap.is_nonnegative)
