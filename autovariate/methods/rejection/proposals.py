"""A proposal in each of its forms: numbers, formulas for the reader, and code."""

from dataclasses import astuple, dataclass
from fractions import Fraction
from functools import cache

import numpy as np
import sympy as sp
from scipy import special

from autovariate.laws.density import ends_of
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.rejection.target import Target
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact
from autovariate.numeric.envelope.shapes import SHAPES, Simple
from autovariate.numeric.evaluation.nodes import Node, number
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R

_z, _k, _size = sp.symbols("z k size", cls=sp.Dummy)


@cache
def _forms() -> dict[str, tuple[sp.Expr, sp.Expr, str]]:
    """Each shape's standard density, its quantile, and that quantile's code. Too slow to build at import."""
    half, bell, cauchy = sp.S.Half, sp.exp(-(_z**2) / 2), 1 / (sp.pi * (1 + _z**2))
    two_logs = sp.Piecewise((sp.log(2 * R), half >= R), (-sp.log(2 - 2 * R), True))
    return {
        "box": (sp.S.One, R, "u"),
        "power": (_k * _z ** (_k - 1), R ** (1 / _k), "u ** (1 / {k})"),
        "exponential": (sp.exp(-_z), -sp.log(1 - R), "-np.log(1 - u)"),
        "Pareto": (_k / (1 + _z) ** (_k + 1), (1 - R) ** (-1 / _k) - 1, "((1 - u) ** (-1 / {k}) - 1)"),
        "Laplace": (sp.exp(-sp.Abs(_z)) / 2, two_logs, "np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5)"),
        "Cauchy": (cauchy, sp.tan(sp.pi * (R - half), evaluate=False), "np.tan(np.pi * (u - 0.5))"),
        "half-Cauchy": (2 * cauchy, sp.tan(sp.pi * R / 2), "np.tan(np.pi / 2 * u)"),
        "normal": (bell / sp.sqrt(2 * sp.pi), sp.sqrt(2) * sp.erfinv(2 * R - 1), "special.ndtri(u)"),
        "half-normal": (bell * sp.sqrt(2 / sp.pi), sp.sqrt(2) * sp.erfinv(R), "-special.ndtri((1 - u) / 2)"),
    }


@dataclass(frozen=True, eq=False)
class Written:
    """A proposal for the reader. Its formulas may use the target's parameters, and one of their own."""

    name: str
    pdf: sp.Expr | None  # normalised, in the target's variable
    support: tuple[sp.Expr, sp.Expr]
    inverse: sp.Expr | None  # in R
    why: tuple[Step, ...] = ()  # how it was chosen
    free: tuple[sp.Symbol, sp.Expr] | None = None  # its own parameter, and the value that makes c least
    rounded: bool = False  # whether its numbers were fitted, so that an exact c would mean little


def write_simple(simple: Simple, target: Target) -> tuple[Written, Node]:
    """The proposal's formulas, and the tree of its density. An origin at an end of the support is that end exactly."""
    dist = target.model
    assert isinstance(dist, Distribution)
    side = 1 if simple.scale > 0 else -1
    ends = dist.support[::side]
    anchored, bounded = np.isfinite(SHAPES[simple.shape].span)
    origin = ends[0] if anchored else exact(simple.origin)
    size = dist.support[1] - dist.support[0] if bounded else exact(abs(simple.scale))
    density, quantile, _ = _forms()[simple.shape]
    given = {_z: side * (dist.var - origin) / size, _k: exact(simple.exponent)}
    low, high = (origin, ends[1] if bounded else side * sp.oo)[::side] if anchored else (-sp.oo, sp.oo)
    inverse = sp.piecewise_fold(origin + side * size * quantile.xreplace({_k: given[_k]}))
    # Built from its parts, since SymPy would spread the scale over a difference that must stay exact.
    start = Fraction(ends_of(dist)[side < 0]) if anchored else Fraction(str(origin))
    t, width = sp.Dummy(), lower(size, exact_values(dist))
    z = lower(side * t / _size, {t: lower(dist.var - t, {t: number(start)}), _size: width})
    node = lower(density / _size, {_z: z, _k: given[_k], _size: width})
    shown = density.xreplace({sp.Abs(_z): sp.Abs(dist.var - origin) / size} | given) / size
    return Written(simple.shape, shown, (low, high), inverse, rounded=simple.shape != "box"), node


def simple_code(simple: Simple) -> str:
    """The proposal as an expression in u."""
    code = _forms()[simple.shape][2].format(k=repr(simple.exponent))
    code = code if simple.scale == 1 else f"{simple.scale!r} * {code}"
    return code if simple.origin == 0 else f"{simple.origin!r} + {code}"


class _Normal(Law):
    """The standard normal, or its right half."""

    def __init__(self, half: bool) -> None:
        self.half, self.support = half, (0.0 if half else -np.inf, np.inf)

    def cdf(self, x: Array) -> Array:
        return special.erf(np.maximum(x, 0) / np.sqrt(2)) if self.half else special.ndtr(x)

    def sf(self, x: Array) -> Array:
        return np.minimum(special.ndtr(-x) * (1 + self.half), 1)

    def pdf(self, x: Array) -> Array:
        return Simple("half-normal" if self.half else "normal", 0.0, 1.0).pdf(x)

    def lower_quantile(self, p: Array) -> Array:
        return np.sqrt(2) * special.erfinv(p) if self.half else special.ndtri(p)

    def upper_quantile(self, q: Array) -> Array:
        return -special.ndtri(q / (1 + self.half))


@cache
def _normal_inversion(half: bool) -> Inversion:
    return Inversion(_Normal(half))


class _TabledNormal(Simple):
    def quantile(self, u: Array) -> Array:
        return self.origin + self.scale * _normal_inversion(self.shape == "half-normal").invert(u)


def quickest(simple: Simple) -> Simple:
    """A table gives normal quantiles several times as fast as SciPy does."""
    return _TabledNormal(*astuple(simple)) if "normal" in simple.shape else simple


@dataclass(frozen=True, eq=False)
class Inverted:
    """A proposal that the user gave, drawn by inversion."""

    inversion: Inversion

    def quantile(self, u: Array) -> Array:
        return self.inversion.invert(u).astype(np.float64, copy=False)

    def pdf(self, x: Array) -> Array:
        return self.inversion.law.pdf(x)
