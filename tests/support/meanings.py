"""Compares what was read from text with what SymPy makes of a plain spelling."""

import zlib

import pytest
import sympy as sp


def plain(text):
    return sp.sympify(text, {"lam": sp.Symbol("lambda")}, rational=True)


def value_at(expr, values=()):
    """Each name that is not in `values` gets a number of its own, between 1 and 3."""
    own = {symbol: sp.Rational(zlib.crc32(symbol.name.encode()) % 173 + 113, 97) for symbol in expr.free_symbols}
    return complex(expr.subs(own | dict(values), simultaneous=True).doit().evalf(20))


def assert_means(dist, meaning, support=None, var="x"):
    assert dist.var.name == var
    assert support is None or dist.support == plain(support)
    given = {sp.Symbol(name): sp.S(value) for name, value in dist.params.items() if value is not None}
    low, high = (float(end) if end.is_number else value_at(end, given).real for end in dist.support)
    points = [point for point in plain("1, 2, 3" if dist.discrete else "0.3, 0.7, 1.6, 2.9") if low <= point <= high]
    assert points, dist
    for point in points:
        values = given | {dist.var: point}
        assert value_at(dist.formula, values) == pytest.approx(value_at(plain(meaning), values), rel=1e-12), dist
