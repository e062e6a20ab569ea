"""Checks each equation of a derivation numerically, by the rules in the docstring of `Step`."""

from functools import cache

import mpmath as mp
import sympy as sp
from reading_mathml import Unreadable, read
from reference_law import finite, integral, series
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from autovariate.model.base import exact_values
from autovariate.symbolic.symbols import Q, R, X
from autovariate.writeups.notation.math_html import as_mathml
from autovariate.writeups.notation.math_text import as_text

TOLERANCE = 1e-9
DIGITS = 30


class Point:
    """One draw X, with R = F(X). Formulas are worked out there, in mpmath."""

    def __init__(self, dist, law, x):
        # On a staircase, any R just below the step's top gives the same draw.
        uniform = law.cdf(x) * (1 - mp.mpf(10) ** (-12 if law.discrete else -20))
        self.symbols = {symbol: mp.mpf(sp.N(value, DIGITS)) for symbol, value in exact_values(dist).items()}
        self.parameters = set(self.symbols)
        self.symbols |= {dist.var: mp.mpf(x), X: mp.mpf(x), R: uniform, Q: 1 - uniform}
        self.functions = {"F": law.cdf, "f": law.pdf, "h": lambda t: law.pdf(t) / law.sf(t)}
        self.functions["H"] = lambda t: -mp.log(law.sf(t))
        self.law, self.definitions = law, {}

    def define(self, left, right, on=None):
        """Outside its range a density is 0, and a CDF is 0 or 1."""
        if isinstance(left, AppliedUndef):
            name = type(left).__name__
            if on is not None:
                passed = [(1, ~test) for test in sp.And.make_args(on) if name[0] == "F" and test.lts == left.args[0]]
                right = sp.Piecewise((right, on), *passed, (0, True))
            self.functions[name] = lambda *args: self.value(right, dict(zip(left.args, args, strict=True)))
        else:
            self.definitions[left] = right

    def value(self, expr, bound=None):
        bound = bound or {}
        if expr in bound:
            return bound[expr]
        if expr.is_Symbol:
            return self.value(self.definitions[expr], bound) if expr in self.definitions else self.symbols[expr]
        if not expr.args:
            return expr.evalf(DIGITS)._to_mpmath(mp.mp.prec)
        if isinstance(expr, sp.Piecewise):
            return next(self.value(branch, bound) for branch, test in expr.args if self.holds(test, bound, 0))
        if isinstance(expr, sp.Integral | sp.Sum):
            return self._accumulated(expr, bound)
        if isinstance(expr, sp.UnevaluatedExpr):
            return self.value(expr.args[0], bound)
        if isinstance(expr, sp.Derivative):
            [x] = expr.variables
            return mp.diff(lambda t: self.value(expr.expr, bound | {x: t}), self.value(x, bound))
        args = [self.value(arg, bound) for arg in expr.args]
        if isinstance(expr, AppliedUndef):
            return self.functions[type(expr).__name__](*args)
        if expr.is_Add or expr.is_Mul or expr.is_Pow:
            return mp.fsum(args) if expr.is_Add else mp.fprod(args) if expr.is_Mul else args[0] ** args[1]
        if type(expr) in _QUICK:
            return _QUICK[type(expr)](*args)
        given = [arg if arg.is_Integer else sp.sympify(number) for arg, number in zip(expr.args, args, strict=True)]
        return self.value(expr.func(*given).evalf(DIGITS))

    def _accumulated(self, expr, bound):
        [(t, low, high)] = expr.limits
        low, high = self.value(low, bound), self.value(high, bound)

        if isinstance(expr.function, AppliedUndef):
            term = finite(self.functions[type(expr.function).__name__])
        else:
            others = sorted(expr.function.free_symbols - {t}, key=str)
            given, compiled = [self.value(symbol, bound) for symbol in others], _compiled(expr.function, t, *others)
            term = finite(lambda at: compiled(at, *given))
        if isinstance(expr, sp.Sum):
            return series(term, low, high)
        return integral(term, low, high, [*self.law.splits[1:-1:4], *self.law.kinks])

    def holds(self, test, bound=None, tolerance=TOLERANCE):
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(self.holds(part, bound, tolerance) for part in test.args)
        if not test.is_Relational:
            return bool(test)
        left, right = self.value(test.lhs, bound), self.value(test.rhs, bound)
        if tolerance and test.has(sp.Float):
            tolerance = max(tolerance, *(2.0 ** (4 - number._prec) for number in test.atoms(sp.Float)))
        terms = test.lhs.args if test.lhs.is_Add and test.rhs == 0 else ()
        size = max(abs(left), abs(right), 1e-6, *(abs(self.value(term, bound)) for term in terms))
        if left == right or abs(left - right) <= tolerance * size < mp.inf:
            return test.rel_op != "!=" if tolerance else "=" in test.rel_op and test.rel_op != "!="
        return test.rel_op != "==" and (test.rel_op == "!=" or (left < right) == ("<" in test.rel_op))


_QUICK = {sp.exp: mp.exp, sp.log: mp.log, sp.sin: mp.sin, sp.cos: mp.cos, sp.Abs: abs, sp.Min: min, sp.Max: max}
_QUICK |= {sp.gamma: mp.gamma, sp.erf: mp.erf, sp.erfc: mp.erfc, sp.cosh: mp.cosh, sp.sinh: mp.sinh}


@cache
def _compiled(expr, *symbols):
    return sp.lambdify(symbols, expr, "mpmath", dummify=True)


def points_of(dist, law, sampler):
    """Across the body, and on each side of every kink, so that each piece has one."""
    levels = [0.04, 0.17, 0.38, 0.61, 0.79, 0.96]
    levels += [level for p in map(float, map(law.cdf, law.kinks)) for level in (0.9 * p, p + (1 - p) / 10)]
    return [Point(dist, law, x) for x in sorted(set(sampler.ppf(levels).tolist()))]


def check_steps(steps, points, notation, ranges=()):
    """Asserts every fact at up to three of the points in its range. Returns how many equations were checked."""
    checked = 0
    for step in steps:
        on = ranges if step.on is None else (*ranges, step.on)
        equation = step.equation
        for part in step.says:  # such as the weight of a mixture's part
            if isinstance(part, sp.Eq) and isinstance(part.lhs, sp.Integral | sp.Sum):
                assert points[0].holds(part), part
        if equation is not None:
            assert isinstance(equation, Boolean), step
            if step.kind == "definition":
                for point in points:
                    point.define(*equation.args, step.on)
            inside = [point for point in points if all(point.holds(test, tolerance=0) for test in on)]
            if step.kind == "fact":
                assert inside, f"No point tests {step.rule}: {equation}"
                varies = equation.free_symbols - points[0].parameters
                for point in dict.fromkeys([inside[len(inside) // 2], *([inside[0], inside[-1]] if varies else [])]):
                    assert point.holds(equation), f"{step.rule}: {equation} at X = {float(point.symbols[X])}"
                checked += 1
            if notation and inside and step.kind != "statement":
                check_display(equation, inside[len(inside) // 2], notation)
        checked += check_steps(step.children, points, notation, on)
    return checked


def check_display(expr, point, notation):
    """What the page shows has the value of what was recorded. Notation that cannot be read is checked in parts."""
    if isinstance(expr, sp.Expr) and expr.free_symbols <= {*point.symbols, *point.definitions}:
        try:
            names = {_key(notation.box(symbol)): point.value(symbol) for symbol in expr.free_symbols}
            for style in (notation, notation.inline):
                shown = read(as_mathml(style.box(expr)), names)
                tolerance = 1e-5 if expr.has(sp.Float) else TOLERANCE
                assert mp.almosteq(shown, point.value(expr), tolerance, 1e-15), (expr, as_text(style.box(expr)))
            return
        except Unreadable:
            pass
    if isinstance(expr, sp.Piecewise):
        parts = [next(branch for branch, test in expr.args if point.holds(test, tolerance=0))]
    else:
        parts = [] if isinstance(expr, sp.Integral | sp.Sum | sp.Derivative) else expr.args
    for part in parts:
        check_display(part, point, notation)


def _key(name):
    return f"{name.base.text}_{name.below.text}" if hasattr(name, "base") else name.text


def symbols_at(points):
    return [point.symbols for point in points]
