"""The density that a formula gives, in whichever form it came."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import InvalidDistribution, NotApplicable
from autovariate.formula.functions.complex_parts import is_complex
from autovariate.laws.tabulating import with_tables
from autovariate.laws.tail_tables import Reach
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation.doubles import logs
from autovariate.numeric.evaluation.functions import is_costly
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.precise import constant
from autovariate.numeric.evaluation.rearrange import stabilised, within_support
from autovariate.numeric.law import Array
from autovariate.numeric.quadrature.features import Landmarks
from autovariate.numeric.quadrature.landmarks import find_landmarks, within
from autovariate.numeric.quadrature.pruning import End
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.search import limiting_distribution

_LIMIT_SECONDS = 10


@dataclass(frozen=True)
class Density:
    """Unnormalised. It leaves out any atoms of a CDF."""

    expr: sp.Expr  # parameters symbolic
    node: Node  # parameters bound
    ends: tuple[End, End]
    reach: tuple[Reach, ...] = ()  # where tails that cannot be worked out are continued by their trend

    @property
    def support(self) -> tuple[float, float]:
        return float(self.ends[0]), float(self.ends[1])

    @cached_property
    def landmarks(self) -> Landmarks:
        """Waves too many to follow are passed over."""
        return find_landmarks(self.node, self.ends, within(70), strict=False)

    def log(self, x: Array, tolerance: float = 1e-11) -> Array:
        """NaN where the density is negative or has no real value."""
        sign, log = logs(self.node, x, tolerance)
        return np.where(sign >= 0, log, np.nan)


def bound(dist: Distribution, expr: sp.Expr) -> Node:
    """`expr` with the distribution's parameter values, in a form that does not cancel."""
    return stabilised(within_support(lower(expr, exact_values(dist)), *ends_of(dist)))


def ends_of(dist: Distribution) -> tuple[End, End]:
    low, high = (constant(lower(end, exact_values(dist))) for end in dist.support)
    if any(np.inf > size > 1.7e308 or 0 < size < 1e-320 for size in (max(low, -low), max(high, -high))):
        raise InvalidDistribution("An end of the support is beyond the range of a double. Rescale the variable.")
    return low, high


@lru_cache(maxsize=64)
def evaluable(dist: Distribution) -> Distribution:
    """Where the formula divides by a parameter that is zero, as (1 + k x)^(-1/k) may, its limit."""
    return limiting_distribution(dist, _LIMIT_SECONDS) if 0 in dist.params.values() else dist


def cdf_formula(dist: Distribution) -> sp.Expr:
    return dist.formula if dist.form == "cdf" else 1 - dist.formula


def slope(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative between kinks and jumps."""
    if not expr.has(x) or isinstance(expr, sp.floor | sp.ceiling | sp.sign | sp.Heaviside):
        return sp.S.Zero
    if expr == x:
        return sp.S.One
    if isinstance(expr, sp.Sum | sp.Integral | sp.Product):
        return _slope_of_series(expr, x)
    if isinstance(expr, sp.re | sp.im):
        return expr.func(slope(expr.args[0], x), evaluate=False)
    if isinstance(expr, sp.arg) or (isinstance(expr, sp.Abs) and is_complex(expr.args[0])):
        rate = slope(expr.args[0], x) / expr.args[0]
        return sp.im(rate, evaluate=False) if isinstance(expr, sp.arg) else expr * sp.re(rate, evaluate=False)
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((slope(branch, x), test) for branch, test in expr.args))
    if isinstance(expr, sp.Min | sp.Max):
        first, rest = expr.args[0], expr.func(*expr.args[1:])
        wins = first <= rest if isinstance(expr, sp.Min) else first >= rest
        return sp.Piecewise((slope(first, x), wins), (slope(rest, x), True))
    return sp.Add(*(_partial(expr, i) * slope(arg, x) for i, arg in enumerate(expr.args) if arg.has(x)))


def _slope_of_series(expr: Any, x: sp.Symbol) -> sp.Expr:
    *inner, (index, *ends) = expr.limits
    term, own = expr.func(expr.function, *inner) if inner else expr.function, index if index != x else sp.Dummy("t")
    term = term if own == index else term.subs(index, own)
    within = slope(term, x)
    if isinstance(expr, sp.Product):
        return expr * sp.Sum(within / term, (own, *ends))
    within = expr.func(within, (own, *ends)) if within != 0 else within
    moving = [
        (side, end) for side, end in zip((-1, 1), ends, strict=False) if end.has(x) and isinstance(expr, sp.Integral)
    ]
    return within + sum(side * term.subs(own, end) * slope(end, x) for side, end in moving)


def _partial(expr: sp.Expr, index: int) -> sp.Expr:
    args = expr.args
    if expr.is_Add or isinstance(expr, sp.frac):
        return sp.S.One
    if expr.is_Mul:
        return sp.Mul(*args[:index], *args[index + 1 :])
    if expr.is_Pow:
        return expr * sp.log(args[0]) if index else args[1] * args[0] ** (args[1] - 1)
    if isinstance(expr, sp.Abs):
        return sp.sign(args[0], evaluate=False)
    if isinstance(expr, sp.Mod):
        return -sp.floor(args[0] / args[1]) if index else sp.S.One
    try:
        return expr.fdiff(index + 1)
    except (AttributeError, sp.core.function.ArgumentIndexError):
        raise NotApplicable(f"{type(expr).__name__} cannot be differentiated here. Give the density instead.") from None


def density_formula(dist: Distribution) -> sp.Expr:
    """What must not be negative: the unnormalised density, or the hazard."""
    if dist.form in ("cdf", "sf"):
        return slope(cdf_formula(dist), dist.var)
    return sp.exp(dist.formula, evaluate=False) if dist.form == "logpdf" else dist.formula


@lru_cache(maxsize=64)
def density_of(dist: Distribution) -> Density:
    if dist.form == "hazard":
        raise NotApplicable("A hazard gives no formula for the density until it is integrated.")
    dist = evaluable(dist)
    expr = density_formula(dist)
    node, ends = bound(dist, expr), ends_of(dist)
    if not is_costly(node):
        return Density(expr, node, ends)
    node, reach = with_tables(node, ends, dist.var.name, dist.discrete)
    return Density(expr, node, ends, reach)
