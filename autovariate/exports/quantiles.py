"""A law's quantile function in a form that stands alone: formulas that keep their digits in doubles, or a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotCertified
from autovariate.laws.areas import AreaHazardLaw, AreaLaw
from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.numeric.law import CONTRACT, SMALLEST_UNIFORM, Array, Law
from autovariate.numeric.tables.piece_fitting import DEEPEST, fitted_pieces
from autovariate.numeric.tables.pieces import Pieces, line_pieces, step_pieces
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.symbolic.symbols import Q, R

_TAIL = np.round(2.0 ** np.linspace(0, 51.9, 260)) * 2.0**-53
_TRIED = np.concatenate([[SMALLEST_UNIFORM], _TAIL * 1.01, (np.arange(700) + 0.618) / 700, 1 - _TAIL])
_TRIED_DEEP = np.concatenate([np.geomspace(DEEPEST, SMALLEST_UNIFORM, 200), _TRIED])


@dataclass(frozen=True)
class Formulas:
    tails: tuple[sp.Expr, ...]  # one in R; or that for R <= 1/2, and another in Q = 1 - R
    values: dict[sp.Symbol, np.float64]
    clip: tuple[float, float] | None  # the support, if rounding can leave it


@np.errstate(all="ignore")
def sound_formula(law: Law, closed: ClosedForm | None, given: Mapping[sp.Symbol, Any], deep: bool) -> Formulas | None:
    """The plainest form that meets the contract: for a generator's uniforms, or if `deep` for all of them."""
    if not closed:
        return None
    try:
        u, least, most = _limits(law, _TRIED_DEEP if deep else _TRIED)
    except NotCertified:  # the table will say so too, or leave out the deep tail
        return None
    candidates = [(closed.inverse,)]
    if closed.lower is not None and closed.upper is not None:
        candidates += [(closed.lower,), (closed.lower, closed.upper)]
    for formulas in candidates:
        used = sorted(sp.Tuple(*formulas).free_symbols - {R, Q}, key=str)
        values = {symbol: np.float64(given[symbol]) for symbol in used}
        try:
            tails = [compile_numpy(f, [*used, R, Q])(*values.values(), u, 1 - u) for f in formulas]
        except AutovariateError:
            continue
        raw = np.where(u <= 0.5, tails[0], tails[-1])
        x = np.clip(raw, *law.support)
        room = np.nan_to_num(3 * np.abs(np.spacing(x)))
        if ((x >= least - room) & (x <= most + room)).all():
            return Formulas(formulas, values, None if np.array_equal(raw, x) else law.support)
    return None


def _limits(law: Law, u: Array) -> tuple[Array, Array, Array]:
    """Uniforms, with the least and the greatest quantile that the contract allows each."""
    if law.discrete:  # a formula that is a little out goes wrong only next to a step
        levels = law.cdf(law.ppf(u))
        beside = np.concatenate([levels + side * CONTRACT * np.minimum(levels, 1 - levels) for side in (-1, 1)])
        u = np.union1d(u, beside[(beside >= u[0]) & (beside < 1)])
    p, slack = np.minimum(u, 1 - u), 0.9 * CONTRACT
    lower, least, most = u <= 0.5, np.empty_like(p), np.empty_like(p)
    least[lower], most[lower] = law.ppf(p[lower] * (1 - slack)), law.ppf(p[lower] * (1 + slack))
    least[~lower], most[~lower] = law.isf(p[~lower] * (1 + slack)), law.isf(p[~lower] * (1 - slack))
    return u, least, most


@np.errstate(all="ignore")
def pieces_of(law: Law, deep: bool) -> Pieces:
    if isinstance(law, TableLaw):
        return step_pieces(law.below[:-1], law.points, law.support)
    if isinstance(law, PolygonLaw):
        return line_pieces(law.below, law.above, law.points)
    kinks = law.areas.edges if isinstance(law, AreaLaw | AreaHazardLaw) else np.empty(0)
    return fitted_pieces(law, deep, kinks)


@np.errstate(all="ignore")
def ends_of(law: Law) -> tuple[float, float]:
    """The quantiles of 0 and 1."""
    low, high = law.ppf(np.array([0.0, 1.0])).tolist()
    return low, high
