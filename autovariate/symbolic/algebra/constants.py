"""Writing an expression that is constant over a range without the variable."""

from collections.abc import Iterator
from contextlib import suppress

import mpmath as mp
import sympy as sp

from autovariate.symbolic.algebra.numbers import NEGLIGIBLE, NoRule, close, simple_fraction, value
from autovariate.symbolic.algebra.products import merged, normal, size, tidy
from autovariate.symbolic.algebra.ranges import Range

_LONGEST = 90  # nodes; a longer constant would spoil every line after it


def constant_of(expr: sp.Expr, on: Range) -> sp.Expr:
    if not expr.has(on.var):
        return tidy(expr, on)
    level = value(expr, on.points[2])
    if (fraction := simple_fraction(level)) is not None:
        return fraction
    for option in _spellings(merged(expr), level, on):
        if option is not None and not option.has(on.var) and size(option) < _LONGEST:
            return option
    raise NoRule("A constant could not be written without the variable.")


def _spellings(expr: sp.Expr, level: mp.mpf, on: Range) -> Iterator[sp.Expr | None]:
    """From the cheapest way to the dearest."""
    if not expr.has(on.var):
        yield tidy(expr, on)
    short = size(expr) < 60
    with suppress(NoRule):
        yield normal(expr, on) if short else None
    yield _from_its_value(level, sorted(expr.free_symbols & set(on.facts.parameters), key=str), on)
    with suppress(NoRule):
        yield normal(expr, on) if not short and size(expr) < 200 else None
    options = []
    for place in (sp.S.Zero, sp.S.One, on.low, on.high, sp.S.Half, sp.S(2), sp.S.NegativeOne):
        with suppress(NoRule):
            if not place.is_infinite and close(on.facts.number(option := expr.subs(on.var, place)), level, 1e-30):
                options.append(option)
    if options:
        yield tidy(min(options, key=size), on)


def _from_its_value(level: mp.mpf, symbols: list[sp.Symbol], on: Range) -> sp.Expr | None:
    """A sum of multiples of the parameters, or a product of their powers, found as an integer relation."""
    if not level or not 0 < len(symbols) < 8:
        return None
    sums = [sp.S.One, *symbols]
    if relation := _relation([level, *map(on.facts.number, sums)]):
        return sp.Add(*(k * term for k, term in zip(relation, sums, strict=True)))
    bases = [sp.S(2), *(symbol * on.facts.peek(symbol) for symbol in symbols if on.facts.peek(symbol))]
    if relation := _relation([mp.log(abs(v)) for v in (level, *map(on.facts.number, bases))]):
        return int(mp.sign(level)) * sp.Mul(*(base**k for k, base in zip(relation, bases, strict=True)))
    return None


def _relation(values: list[mp.mpf]) -> list[sp.Rational] | None:
    """The first value as a combination of the others."""
    try:
        found = mp.pslq(values, NEGLIGIBLE, maxcoeff=24, maxsteps=400)
    except ValueError:  # a value is zero
        return None
    return [sp.Rational(-k, found[0]) for k in found[1:]] if found and found[0] else None
