"""A formula of one variable, cut into the stretches on which it is smooth, and rises, falls or is constant."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.laws.density import slope
from autovariate.laws.formula_parts import branch_at, point_between, switches_of
from autovariate.laws.tables import NEGLIGIBLE
from autovariate.laws.trend import Analysis, Trend
from autovariate.model.values import number_at
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.interval.signs import sign_changes
from autovariate.symbolic import worker
from autovariate.symbolic.lowering import lower

NO_LAW = "The CDF of this transform cannot be worked out from those of its variables."
_MOST_STRETCHES = 200
_LIMIT_SECONDS = 10
_SHARES = np.array([[0.999, 0.001], [0.5129, 0.4871], [0.001, 0.999]])  # of a stretch's two ends
_UNEVEN = (sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.atan2, sp.acot)  # they jump where no slope shows it


@dataclass(frozen=True)
class Monotone:
    low: sp.Expr
    high: sp.Expr
    branch: sp.Expr
    trend: Trend | None  # None where it is constant


def monotone_stretches(formula: sp.Expr, on: Analysis) -> list[Monotone]:
    """Raises NotApplicable unless each stretch is proved, from the formula's structure or by intervals."""
    stretches = [part for branch, piece in _branches(formula, on) for part in _between_turns(branch, piece)]
    if len(stretches) > _MOST_STRETCHES:
        raise NotApplicable(f"{NO_LAW} It has more than {_MOST_STRETCHES} pieces.")
    return stretches


def _split(on: Analysis, cuts: list[sp.Expr]) -> list[Analysis]:
    inner = sorted(cut for cut in set(cuts) if on.low < cut < on.high)
    return [replace(on, low=low, high=high) for low, high in pairwise([on.low, *inner, on.high])]


def _branches(formula: sp.Expr, on: Analysis) -> list[tuple[sp.Expr, Analysis]]:
    """Between the zeros of its switches, the formula has no Min, Max, Abs or Piecewise."""
    switches = [switch for switch in switches_of(formula) if switch.has(on.y)]
    cuts = [cut for switch in switches for pair in _branches(switch, on) for cut in (*_zeros(*pair), pair[1].high)]
    found: list[tuple[sp.Expr, Analysis]] = []
    for piece in _split(on, cuts):
        branch = branch_at(formula, {**on.values, on.y: point_between(piece.low, piece.high)}, on.y)
        if found and found[-1][0] == branch and not formula.has(sp.Eq, sp.Ne):
            piece = replace(piece, low=found.pop()[1].low)
        found.append((branch, piece))
    return found


def _zeros(smooth: sp.Expr, on: Analysis) -> list[sp.Expr]:
    if not smooth.has(on.y):
        return []
    if (exact := on.zeros(smooth)) is not None:
        return exact
    return list(map(sp.Rational, _signs(smooth, on)[0]))


def _signs(smooth: sp.Expr, on: Analysis) -> tuple[list, list[int]]:
    if not any(call.has(on.y) for call in smooth.atoms(*_UNEVEN)):
        node = stabilised(lower(sp.factor_terms(smooth), on.values))
        if found := sign_changes(node, *_reach(on)):
            return found
    raise NotApplicable(NO_LAW)


def _reach(on: Analysis) -> tuple[float, float]:
    """The interval, less any endless tail that lies beyond the contract."""
    ends = [float(on.low), float(on.high)]
    for side, quantile in enumerate((on.law.lower_quantile, on.law.upper_quantile)):
        with suppress(NotApplicable):
            if np.isinf(ends[side]) and ends[0] < (far := float(quantile(np.array([NEGLIGIBLE]))[0])) < ends[1]:
                ends[side] = far
    return ends[0], ends[1]


def _between_turns(smooth: sp.Expr, on: Analysis) -> list[Monotone]:
    if not smooth.has(on.y):
        return [Monotone(on.low, on.high, smooth, None)]
    if trend := on.proved_trend(smooth):
        return [Monotone(on.low, on.high, smooth, trend)]
    poles = [power.base for power in smooth.atoms(sp.Pow) if not power.exp.has(on.y) and on.number(power.exp) < 0]
    poles += [sp.cos(call.args[0]) for call in smooth.atoms(sp.tan, sp.sec)]
    poles += [sp.sin(call.args[0]) for call in smooth.atoms(sp.cot, sp.csc)]
    cuts = on.turning_points(smooth) + [zero for base in poles for zero in _zeros(base, on)]
    stretches = []
    for piece in _split(on, cuts):
        if trend := piece.proved_trend(smooth):
            stretches.append(Monotone(piece.low, piece.high, smooth, trend))
        else:
            stretches += _by_slope(smooth, piece)
    return stretches


def _by_slope(smooth: sp.Expr, on: Analysis) -> list[Monotone]:
    if any(call.has(on.y) for call in smooth.atoms(*_UNEVEN)):
        raise NotApplicable(NO_LAW)
    turns, signs = _signs(slope(smooth, on.y), on)
    stretches = []
    for (low, high), sign in zip(pairwise([on.low, *map(sp.Rational, turns), on.high]), signs, strict=True):
        ends = [_limit(smooth, on, low, "+"), _limit(smooth, on, high, "-")][::sign]
        reach = np.array(_reach(replace(on, low=low, high=high)))
        levels = values(lower(smooth, on.values), _SHARES @ reach.clip(-1e300, 1e300))
        # It is not real, has a pole that was not cut at, or turns back beyond the reach.
        if not ((float(ends[0]) <= levels) & (levels <= float(ends[1]))).all():
            raise NotApplicable(NO_LAW)
        stretches.append(Monotone(low, high, smooth, Trend(sign > 0, ends[0], ends[1], None)))
    return stretches


def _limit(smooth: sp.Expr, on: Analysis, end: sp.Expr, side: str) -> sp.Expr:
    plain = {symbol: value if value.is_Integer else value.evalf(60) for symbol, value in on.values.items()}
    level = smooth.xreplace({**plain, on.y: end if end.is_Integer else end.evalf(60)})
    try:
        if not level.is_extended_real or level.has(sp.AccumBounds):
            level = worker.run(sp.limit, (smooth.xreplace(plain), on.y, end, side), _LIMIT_SECONDS)
        return number_at(level, {}, "The limit")
    except (AutovariateError, TimeoutError, NotImplementedError, worker.WorkerLost):
        raise NotApplicable(NO_LAW) from None
