"""An inversion sampler as stand-alone NumPy code: its closed form where that keeps its digits, else a table."""

import textwrap
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotCertified
from autovariate.exports.log_code import literal
from autovariate.exports.source import Source, block, packed, returning_counts
from autovariate.laws.discrete import CountLaw
from autovariate.numeric.law import CONTRACT, SMALLEST_UNIFORM, Array, Law
from autovariate.numeric.tables.guide_table import GuideTable
from autovariate.numeric.tables.quantile_table import Layout, QuantileTable
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import compile_numpy, identifiers, numpy_code
from autovariate.symbolic.symbols import Q, R

# Few, long polynomials keep a file small, and every uniform that NumPy can give has a cell.
_EXPORTED = Layout(bits=2, degree=8, octaves=53, narrowest=0, branch=2, complete=True)
_MAX_LEVELS = 2**13
_TAIL = np.round(2.0 ** np.linspace(0, 51.9, 260)) * 2.0**-53
_TRIED = np.concatenate([[SMALLEST_UNIFORM], _TAIL * 1.01, (np.arange(700) + 0.618) / 700, 1 - _TAIL])


def inversion_source(law: Law, closed: ClosedForm | None, values: Mapping[sp.Symbol, Any], name: str) -> Source:
    with np.errstate(all="ignore"):
        formula = _formula(law, closed, values, name) if closed else None
        ppf = formula or (_count_table if law.integer else _table)(law, name)
    draws = f"{name}_ppf(np.maximum(rng.random(n), 2.0**-54))"
    body = [f"k = {draws}", *returning_counts("k")] if law.integer else [f"return {draws}"]
    return Source(block(f"def {name}(n, rng):", body) + f"\n\n\n{ppf.code}", ppf.imports)


def meets_contract(law: Law, u: Array, x: Array) -> bool:
    p, slack = np.minimum(u, 1 - u), 0.9 * CONTRACT
    lower = u <= 0.5
    least = np.where(lower, law.ppf(p * (1 - slack)), law.isf(p * (1 + slack)))
    most = np.where(lower, law.ppf(p * (1 + slack)), law.isf(p * (1 - slack)))
    room = np.nan_to_num(3 * np.abs(np.spacing(x)))
    return bool(((x >= least - room) & (x <= most + room)).all())


def _formula(law: Law, closed: ClosedForm, given: Mapping[sp.Symbol, Any], name: str) -> Source | None:
    candidates = [(closed.inverse,)]
    if closed.lower is not None and closed.upper is not None:
        candidates += [(closed.lower,), (closed.lower, closed.upper)]
    for formulas in candidates:
        used = sorted(sp.Tuple(*formulas).free_symbols - {R, Q}, key=str)
        values = [np.float64(given[symbol]) for symbol in used]
        try:
            tails = [compile_numpy(f, [*used, R, Q])(*values, _TRIED, 1 - _TRIED) for f in formulas]
        except AutovariateError:
            return None
        x = np.where(_TRIED <= 0.5, tails[0], tails[-1])
        if meets_contract(law, _TRIED, np.clip(x, *law.support)):
            inside = bool(((x >= law.support[0]) & (x <= law.support[1])).all())
            return _formula_code(name, formulas, dict(zip(used, values, strict=True)), None if inside else law.support)
    return None


def _formula_code(
    name: str, formulas: tuple[sp.Expr, ...], values: dict[sp.Symbol, np.float64], clip: tuple[float, float] | None
) -> Source:
    names = identifiers(values, reserved=("R", "Q", "X", "lower", "upper", name)) | {R: "R", Q: "Q"}
    codes = [numpy_code(formula, names) for formula in formulas]
    lines = [f"{names[symbol]} = {literal(value)}" for symbol, value in values.items()]
    result = codes[0].text
    if len(codes) == 2:
        lines += ["Q = 1 - R  # each tail has its own form, so that it keeps its digits"]
        lines += [f"lower = {codes[0].text}", f"upper = {codes[1].text}"]
        result = "np.where(R <= 0.5, lower, upper)"
    if not formulas[0].has(R):
        result = f"np.full(np.shape(R), {result})"
    lines.append(f"return np.clip({result}, {', '.join(map(literal, clip))})" if clip else f"return {result}")
    quiet = len(codes) == 2 or formulas[0].has(sp.Piecewise)
    head = '@np.errstate(all="ignore")  # a branch is also worked out where it is not used\n' if quiet else ""
    code = f"{head}def {name}_ppf(R):\n" + textwrap.indent("\n".join(lines), "    ") + "\n"
    helpers = dict.fromkeys(h for c in codes for h in ([c.helpers] if isinstance(c.helpers, str) else c.helpers) if h)
    return Source("\n\n".join([code, *helpers]), frozenset().union(*(c.imports for c in codes)))


def _table(
    law: Law,
    name: str,
    quantiles: tuple[Callable[[Array], Array], Callable[[Array], Array]] | None = None,
    unused: tuple[float, float] = (1.0, 0.0),
) -> Source:
    lower, upper = quantiles or (law.lower_quantile, law.upper_quantile)
    table = QuantileTable(lower, upper, law.support, _EXPORTED, unused)
    start, width, is_upper = table.cells.T
    fitted, u = ~np.isnan(table.rows[:, 0]), np.where(is_upper, 1 - start - width, start)
    if (~fitted & (table.rows[:, 1] == 0) & (width > 0) & ((u < unused[0]) | (u + width > unused[1]))).any():
        raise NotCertified("This distribution has too many steps or kinks to export as a table.")
    rows = np.column_stack([start, width, table.rows])
    halves = [rows[fitted & (is_upper == side)] for side in (0, 1)]
    data = [
        packed(f"{name}_{side}", half[np.argsort(half[:, 0])])
        for side, half in zip(("lower", "upper"), halves, strict=True)
    ]
    code = f'''\
def {name}_ppf(R):
    """Each half of (0, 1) has a table of polynomials in p, the distance from its end."""
    R = np.asarray(R)
    X = np.empty(R.shape)
    for table, side, p in (({name}_lower, R <= 0.5, R), ({name}_upper, R > 0.5, 1 - R)):
        cell = table[np.searchsorted(table[:, 0], p[side], "right") - 1].T
        z = (p[side] - cell[0]) / cell[1]
        X[side] = np.polynomial.polynomial.polyval(z, cell[2:], tensor=False)
    return np.clip(X, {literal(law.support[0])}, {literal(law.support[1])})


# A row holds a cell's start and width, then its polynomial from the constant term up.
{data[0].code}{data[1].code}'''
    return Source(code, data[0].imports)


def _count_table(law: Law, name: str) -> Source:
    wide = isinstance(law, CountLaw)
    guide = GuideTable(law, SMALLEST_UNIFORM, _MAX_LEVELS if wide else 2**20)
    levels = packed(f"{name}_cdf", guide.levels[:-1])
    search = f"{guide.first} + np.searchsorted({name}_cdf, R)"
    head = f'def {name}_ppf(R):\n    """The least k whose CDF reaches R."""\n'
    note = f"# The CDF at {guide.first}, {guide.first + 1}, ...\n"
    low, high = guide.covered
    if low < SMALLEST_UNIFORM and high >= 1 - 2.0**-53:
        return Source(f"{head}    return {search}\n\n\n{note}{levels.code}", levels.imports)
    smooth = law.smooth_quantiles() if isinstance(law, CountLaw) else None
    outer = _table(law, f"{name}_outer", smooth, (low, high))
    body = f"""\
    k = np.array({search}, float)
    outside = (R <= {name}_cdf[0]) | (R > {name}_cdf[-1])
    k[outside] = np.ceil({name}_outer_ppf(np.asarray(R)[outside]))
    return k
"""
    return Source(f"{head}{body}\n\n{outer.code}{note}{levels.code}", levels.imports)
