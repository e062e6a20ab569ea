"""An inversion sampler as stand-alone NumPy code: its closed form where that keeps its digits, else a table."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from autovariate.exports.log_code import literal
from autovariate.exports.quantiles import Formulas, pieces_of, sound_formula
from autovariate.exports.source import Source, block, packed, returning_counts
from autovariate.numeric.law import Law
from autovariate.numeric.tables.pieces import GROWS, Pieces
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import identifiers, numpy_code
from autovariate.symbolic.symbols import Q, R


def inversion_source(law: Law, closed: ClosedForm | None, values: Mapping[sp.Symbol, Any], name: str) -> Source:
    formulas = sound_formula(law, closed, values, deep=False)
    ppf = _formula(formulas, name) if formulas else _table(pieces_of(law, deep=False), name)
    draws = f"{name}_ppf(np.maximum(rng.random(n), 2.0**-54))"
    body = [f"k = {draws}", *returning_counts("k")] if law.integer else [f"return {draws}"]
    return Source(block(f"def {name}(n, rng):", body) + f"\n\n\n{ppf.code}", ppf.imports)


def _formula(found: Formulas, name: str) -> Source:
    formulas, values, clip = found.tails, found.values, found.clip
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
    code = block(f"{head}def {name}_ppf(R):", lines) + "\n"
    helpers = dict.fromkeys(h for c in codes for h in ([c.helpers] if isinstance(c.helpers, str) else c.helpers) if h)
    return Source("\n\n".join([code, *helpers]), frozenset().union(*(c.imports for c in codes)))


def _table(pieces: Pieces, name: str) -> Source:
    starts = packed(f"{name}_starts", pieces.starts)
    rows = packed(f"{name}_rows", pieces.rows[:, 0] if pieces.steps else pieces.rows)
    row = f'{name}_rows[np.searchsorted({name}_starts, R, "right") - 1]'
    lines = ['"""Each value serves from its start to the next."""', f"return {row}"]
    if not pieces.steps:
        whole = "np.ceil({})".format if pieces.counts else str
        lines = [
            '"""Each row serves from its start to the next. It holds a polynomial in p, or in log p in the tails."""',
            f"base, origin, scale, grows, *terms = np.moveaxis({row}, -1, 0)",
            "p = np.minimum(R, 1 - R)",
            f"z = (np.where(p < {pieces.tail!r}, np.log(p), p) - origin) * scale",
            "y = np.polynomial.polynomial.polyval(z, terms, tensor=False)",
            f"X = base + {whole('y')}",
            *[f"X = np.where(grows, {whole('base * np.exp(y * grows)')}, X)"] * bool(pieces.rows[:, GROWS].any()),
            f"return np.clip(X, {', '.join(map(literal, pieces.support))})",
        ]
    return Source(f"{block(f'def {name}_ppf(R):', lines)}\n\n\n{starts.code}{rows.code}", rows.imports)
