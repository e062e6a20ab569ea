"""A model as rejection sees it: a curve on a domain, and that curve's mass."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp

from autovariate.errors import InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.laws.density import Density, density_of
from autovariate.laws.hazard import HazardLaw
from autovariate.model.base import Model
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.cells import Domain
from autovariate.numeric.envelope.curves import Curve, Formula, Quotient
from autovariate.numeric.envelope.mass import DensityOnly, quadrature, total_mass
from autovariate.numeric.envelope.staircase import Staircase
from autovariate.numeric.envelope.weighing import staircase_alone, staircase_for_law
from autovariate.numeric.evaluation import doubles as evaluate
from autovariate.numeric.evaluation import nodes, precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients, stabilised
from autovariate.numeric.interval.formula import Bounds, enclose
from autovariate.numeric.law import CONTRACT, Array, Law

_TAILS = 10.0 ** -np.arange(3, 16, 0.5)
LEVELS = np.sort(np.concatenate([_TAILS, (np.arange(400) + 0.5) / 400, 1 - _TAILS]))
_MAX_VALUES = 200_000  # of a discrete law with no formula, each of which is looked at
_HUGE_LOG = 1e5  # the rounding of a logarithm this large begins to show in a chance


@dataclass(frozen=True, eq=False)
class Target:
    model: Model
    law: Law
    curve: Curve
    domain: Domain
    log_mass: float  # of the curve
    expr: sp.Expr | None = None  # the density as written, if there is one: exp(log_factor) times the curve
    log_factor: Fraction = Fraction(0)
    mass_error: float = 0.0  # relative; 0 where the law vouches for it
    _staircase: Staircase | None = None

    @property
    def node(self) -> Node | None:
        return self.curve.node if isinstance(self.curve, Formula) else None

    @property
    def var(self) -> sp.Symbol:
        return self.model.var if isinstance(self.model, Distribution) else sp.Symbol("x")

    @property
    def mass(self) -> sp.Expr:
        """The integral of `expr`."""
        log = self.log_factor + Fraction(self.log_mass)
        mass = sp.exp(sp.Float(sp.Rational(log), 40)).evalf(15)
        for unit in (sp.S.One, sp.pi) if abs(log) < 5 else ():
            plain = unit * sp.Rational(Fraction(float(mass / unit)).limit_denominator(100))
            if abs(float(plain / mass) - 1) < 2e-12:
                return plain
        return mass

    @cached_property
    def atoms(self) -> Array:
        """Points with mass of their own in a law that is otherwise continuous."""
        if self.law.discrete or not isinstance(self.law, TailLaw):
            return np.empty(0)
        places = self.law.body.cells["atom"]
        return np.unique(places[~np.isnan(places)])

    @cached_property
    def hints(self) -> Array:
        """Points that a search must look at, where interval bounds may not lead it to the mass."""
        if isinstance(self.law, DensityOnly):
            return np.empty(0)
        x = self.law.ppf(LEVELS if self.node is None else LEVELS[::16])
        if self.node is not None or not self.law.discrete:
            return x[np.isfinite(x)]
        low, high = self.law.ppf(np.array([2.0**-54, 1 - 2.0**-53]))
        if not high - low < _MAX_VALUES:
            raise NotApplicable(f"With no formula for its pmf, a law may span at most {_MAX_VALUES:,} integers.")
        return np.arange(low - 1, high + 3)

    @cached_property
    def staircase(self) -> Staircase:
        known = self._staircase
        return known or staircase_for_law(self.curve, self.domain, self.law, self.log_mass, self.hints, self.atoms)

    def require_density(self, role: str) -> None:
        if self.atoms.size:
            raise NotApplicable(f"The {role} has an atom at {self.atoms[0]:.10g}, so it has no density there.")
        if isinstance(self.law, HazardLaw) and self.law.never:
            raise NotApplicable(f"A share {self.law.never:.3g} of the {role}'s draws are infinite, with no density.")


@dataclass(frozen=True)
class Hazardous(Curve):
    """The density h*exp(-H) of a hazard h. H rises, so its ends bound it."""

    law: HazardLaw

    def log(self, x: Array, tolerance: float = CONTRACT, floor: float = -np.inf) -> Array:
        return evaluate.logs(self.law.rate, x, tolerance)[1] - self.law.cumulative(x)

    def bounds(self, start: Array, point: Array, end: Array) -> Bounds:
        rate = enclose(self.law.rate, start, point, end)
        first, middle, last = (self.law.cumulative(x) for x in (start, point, end))
        # The law follows H only while exp(-H) is a double.
        high = np.where(first > 700, -np.inf, rate.high - first * (1 - CONTRACT))
        point_high = np.where(middle > 700, -np.inf, rate.point_high - middle)
        low = rate.low - last * (1 + CONTRACT)
        return Bounds(np.minimum(low, high), high, rate.sign, rate.point_low - middle, point_high, rate.point_sign)


@lru_cache(maxsize=16)
def target_of(model: Model) -> Target:
    has_formula = isinstance(model, Distribution) and model.form != "hazard"
    try:
        law = law_of(model)
    except NotCertified as reason:
        if not isinstance(model, Distribution) or model.form not in ("pdf", "logpdf", "pmf"):
            raise
        return _without_law(model, str(reason))
    if has_formula and isinstance(model, Distribution) and isinstance(law, TailLaw) and law.discrete == model.discrete:
        density = density_of(model)
        node, log_factor = _without_constant(density.node)
        node, level = _levelled(node, law, law.log_mass - log_factor)
        log_factor += level
        domain = _domain(density, law.discrete)
        curve = Formula(node, density.support, "pmf" if law.discrete else "density", model.var.name)
        return Target(model, law, curve, domain, float(law.log_mass - log_factor), density.expr, log_factor)
    if law.discrete and not law.integer:
        raise NotApplicable("Rejection needs a density, or a pmf on the integers.")
    if isinstance(law, HazardLaw):
        return Target(model, law, Hazardous(law), Domain(law.support[0], law.last), 0.0)
    target = Target(model, law, Quotient(law.pdf), Domain(*law.support, integer=law.integer), 0.0)
    if not law.discrete and abs(quadrature(law.pdf, np.unique(target.hints))[1].sum() - 1) > 1e-7:
        raise NotApplicable("Rejection needs a density, and part of this law's mass is in atoms or sharp poles.")
    return target


def _domain(density: Density, integer: bool) -> Domain:
    low, high = density.support
    if integer:
        low, high = float(np.ceil(low)), float(np.floor(high))
    try:
        marks = (*map(float, density.landmarks.anchors), *density.landmarks.cuts[:2000].tolist())
    except NotCertified:
        marks = ()
    return Domain(low, high, tuple(x for x in marks if low < x < high), integer)


def _without_law(dist: Distribution, reason: str) -> Target:
    density = density_of(dist)
    domain = _domain(density, dist.discrete)
    if domain.low > domain.high:
        raise InvalidDistribution("There is no whole number in the support.")
    # The waves are too many to follow, and the intervals find the peaks by themselves.
    domain = replace(domain, landmarks=domain.landmarks[:100])
    node, log_factor = _without_constant(density.node)
    curve = Formula(node, density.support, "pmf" if dist.discrete else "density", dist.var.name)
    staircase = staircase_alone(curve, domain)
    log_mass, error = total_mass(curve, domain, staircase)
    law = DensityOnly(curve, domain, log_mass, reason)
    return Target(dist, law, curve, domain, log_mass, density.expr, log_factor, error, staircase)


def _without_constant(node: Node) -> tuple[Node, Fraction]:
    """The formula with no positive constant factor, which would only blur its bounds; and that factor's logarithm."""

    def cancelled(part: Node) -> Node:
        terms = coefficients(part) if part.op == "add" else None
        return nodes.number(terms[0]) if terms and len(terms) == 1 else part

    node = nodes.rebuild(node, cancelled)  # such as x + n - x, from a binomial coefficient
    if node.op != "mul" or not node.varies or node.args[0].varies:
        return node, Fraction(0)
    log = precise.constant(nodes.call("log", node.args[0]), 120)
    return (nodes.mul(*node.args[1:]), log) if isinstance(log, Fraction) else (node, Fraction(0))


def _levelled(node: Node, law: TailLaw, log_mass: Fraction) -> tuple[Node, Fraction]:
    """exp(u) as exp(u - u0), where u0 is so large that its rounding would blur the bounds; and u0."""
    if abs(log_mass) < _HUGE_LOG or node.op != "exp":
        return node, Fraction(0)
    lower, median, upper = law.ppf(np.array([0.4, 0.5, 0.6]))
    centre = 0.0 if lower <= 0 <= upper else median
    level = precise.constant(nodes.substitute(node.args[0], nodes.number(centre)))
    if not isinstance(level, Fraction):
        return node, Fraction(0)
    return stabilised(nodes.call("exp", nodes.add(nodes.number(-level), node.args[0]))), level
