"""An unknown constant that the total probability fixes, such as the c of c x^2."""

import re
from collections.abc import Collection

import sympy as sp

from autovariate.formula.building import Unbuildable, f, raised, substituted
from autovariate.formula.limits import start_counting
from autovariate.formula.ranges import Ends, greatest, least, span_of

# In a density, other letters are likelier to be parameters, or slips, whose values are still to come.
_USUAL = re.compile(r"[cCkKA]|[cCkKAN]_?[0-9]|const|norm")
_FACTOR = re.compile(rf"[abBNZ]|alpha|beta|kappa|{_USUAL.pattern}")
_MOST_TERMS = 200


def solve_constant(
    form: str, formula: sp.Expr, x: sp.Symbol, ends: Ends, unknown: Collection[sp.Symbol]
) -> tuple[sp.Symbol, sp.Expr | None] | None:
    """The constant and its value. That is None for a factor of a density, which changes no draw, if it is not plain."""
    if form not in ("pdf", "pmf", "cdf", "sf"):
        return None
    try:
        if form in ("cdf", "sf"):
            return _of_cumulative(form, formula, x, ends, unknown)
        factors = [
            c
            for c in unknown
            if (_FACTOR if len(unknown) == 1 else _USUAL).fullmatch(c.name) and _is_factor(c, formula)
        ]
        usual = [c for c in unknown if _USUAL.fullmatch(c.name)] if len(unknown) == 1 else []
        if len(candidates := factors or usual) != 1:
            return None
        start_counting()
        mass = _mass(formula, x, ends, form == "pmf")
        value = None if mass is None else _root(mass - 1, candidates[0])
    except (Unbuildable, TypeError, ValueError):
        return None
    return (candidates[0], value) if value is not None or factors else None


def _of_cumulative(
    form: str, formula: sp.Expr, x: sp.Symbol, ends: Ends, unknown: Collection[sp.Symbol]
) -> tuple[sp.Symbol, sp.Expr] | None:
    end = ends[form == "cdf"]
    if len(unknown) != 1 or (form == "sf" and formula.has(sp.floor)):
        return None
    [c] = unknown
    if form == "sf" and not _USUAL.fullmatch(c.name):  # p exp(-x) has an atom at 0
        return None
    pieces = [value for value, _ in formula.args if value != 1] if isinstance(formula, sp.Piecewise) else [formula]
    value = _root(substituted(pieces[-1 if form == "cdf" else 0], {x: end}) - 1, c)
    return None if value is None else (c, value)


def _is_factor(c: sp.Symbol, formula: sp.Expr) -> bool:
    if isinstance(formula, sp.Piecewise):
        return all(not test.has(c) and (value == 0 or _is_factor(c, value)) for value, test in formula.args)
    part = formula.as_independent(c, as_Add=False)[1]
    return part in (c, 1 / c) or (isinstance(part, sp.Piecewise) and _is_factor(c, part))


def _root(expr: sp.Expr, c: sp.Symbol) -> sp.Expr | None:
    """Of an expression that is linear in c or in 1/c."""
    if expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo, sp.AccumBounds):
        return None
    for power in (1, -1):
        rest, term = sp.expand_mul(expr).as_independent(c, as_Add=True)
        slope = sp.Add(*(part / c**power for part in sp.Add.make_args(term)))
        if term != 0 and slope != 0 and rest != 0 and not slope.has(c):
            return (-rest / slope) ** power
    return None


def _mass(formula: sp.Expr, x: sp.Symbol, ends: Ends, discrete: bool) -> sp.Expr | None:
    """By rules that cannot stall: short sums, powers, and powers times a falling exponential."""
    low, high = ends
    if discrete:
        if not (low.is_Integer and high.is_Integer and high - low < _MOST_TERMS):
            return None
        return sp.Add(*(substituted(formula, {x: sp.Integer(k)}) for k in range(low, high + 1)))
    total = sp.S.Zero
    for value, test in formula.args if isinstance(formula, sp.Piecewise) else [(formula, sp.true)]:
        span = span_of(test, x, discrete=False)
        sums = [power for power in value.atoms(sp.Pow) if power.base.is_Add]
        small = sum(abs(p.exp) * len(p.base.args) for p in sums if p.exp.is_Number) + 2 * len(value.atoms(sp.Add)) < 40
        if not (span.exact and small and greatest(span.low, low) == low) or value.count_ops() > 60:
            return None
        end = least(span.high, high)
        parts = [_integral(term, x, low, end) for term in sp.Add.make_args(sp.expand_mul(sp.expand_multinomial(value)))]
        if any(part is None for part in parts):
            return None
        total, low = total + sp.Add(*parts), end
    return total


def _integral(term: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr) -> sp.Expr | None:
    size, rest = term.as_independent(x, as_Add=False)
    if size == 0 or low == high:
        return sp.S.Zero
    decay = next((factor for factor in sp.Mul.make_args(rest) if isinstance(factor, sp.exp)), sp.S.One)
    base, power = (x, sp.S.Zero) if rest == decay else (rest / decay).as_base_exp()
    if base != x or power.has(x):
        return None
    if decay != 1:
        rate = -decay.args[0] / x
        converges = rate.is_positive and (power + 1).is_positive and (low, high) == (0, sp.oo)
        return size * f.gamma(power + 1) / raised(rate, power + 1) if converges else None
    if not (power.is_Integer and power >= 0) and not (low.is_positive or (low == 0 and not (power + 1).is_nonpositive)):
        return None
    if power == -1:
        return size * sp.log(high / low)
    if not power.is_number and high is sp.oo:
        return None
    return size * (raised(high, power + 1) - (0 if low == 0 else raised(low, power + 1))) / (power + 1)
