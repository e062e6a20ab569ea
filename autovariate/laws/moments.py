"""Expectations, infinite where a tail is too heavy.

They are taken through the model's structure, down to densities, so that no tail is cut off on the way.
"""

from contextlib import suppress
from fractions import Fraction
from functools import cached_property, lru_cache, reduce
from math import prod
from typing import Any

import numpy as np
import sympy as sp
from scipy import special

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.laws.accuracy import accuracy_of
from autovariate.laws.building import law_of
from autovariate.laws.expectations import LEAST, Function, Halves, over_law, self_information
from autovariate.laws.mapped import MappedLaw
from autovariate.laws.rounded import RoundedLaw
from autovariate.laws.transform_models import own_values, taken_apart
from autovariate.model.base import Model
from autovariate.model.combinators import Combination, Convolution, Mixture, RandomSum, Transform
from autovariate.model.distribution import Distribution
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.law import Array, Law
from autovariate.symbolic.lowering import lower


def power_about(centre: float, order: int) -> Node:
    return nodes.power(nodes.sub(nodes.variable(), nodes.number(centre)), nodes.number(order))


class Moments:
    """`law` serves where the model has no other, as when it is known only by its density."""

    def __init__(self, model: Model, law: Law | None = None) -> None:
        self.model, self.known_law = model, law

    @cached_property
    def law(self) -> Law:
        is_formula = isinstance(self.model, Distribution)
        return self.known_law if self.known_law and not is_formula else law_of(self.model)

    def mean(self) -> float:
        if np.isnan(self.mean_or_nan):
            raise AutovariateError("This distribution has no mean: both of its tails are too heavy.")
        return self.mean_or_nan

    def variance(self) -> float:
        return self.expect(power_about(self.mean_or_nan, 2)) if np.isfinite(self.mean_or_nan) else np.inf

    def entropy(self) -> float:
        return self.expect(self_information(self.law), through_parts=False)

    @np.errstate(all="ignore")
    def expect(self, function: Function, through_parts: bool = True) -> float:
        """NaN if both its negative and its positive part are infinite."""
        below, above = self.halves(function) if through_parts else self._over_its_law(function)
        # A symmetric law's halves differ by rounding alone.
        return 0.0 if abs(above - below) < 1e-14 * above < np.inf else float(above - below)

    @cached_property
    @np.errstate(all="ignore")
    def mean_or_nan(self) -> float:
        if isinstance(self.model, Mixture | Convolution):
            return sum(weight * part.mean_or_nan for weight, part in self._parts)
        if isinstance(self.model, RandomSum):
            count, term = (part.mean_or_nan for _, part in self._parts)
            return count * term if count and term else 0.0
        # About a centre, so that a law far from zero keeps the digits of its spread.
        is_formula = isinstance(self.model, Distribution)
        centre = float(self.law.ppf(np.array([0.5]))[0]) if is_formula else self.expect(nodes.variable())
        return centre + self.expect(power_about(centre, 1)) if np.isfinite(centre) else centre

    @cached_property
    def _parts(self) -> list[tuple[float, "Moments"]]:
        assert isinstance(self.model, Combination)
        weights = self.model.shares() if isinstance(self.model, Mixture) else [1] * len(self.model.parts)
        return [(float(w), _moments_of(part.model)) for w, part in zip(weights, self.model.parts, strict=True) if w]

    @cached_property
    def _is_rounded(self) -> bool:
        """Then a sum over its values is far quicker than an integral over as many steps."""
        assert isinstance(self.model, Transform)
        with suppress(NotApplicable):
            return self.model.formula.has(sp.floor, sp.ceiling) and isinstance(self.law, RoundedLaw | MappedLaw)
        return False

    def halves(self, function: Function) -> Halves:
        model = self.model
        if isinstance(model, Mixture):
            return np.sum([weight * part.halves(function) for weight, part in self._parts], axis=0)
        if isinstance(model, Convolution | RandomSum) and isinstance(function, Node) and coefficients(function):
            return self._of_polynomial(function)
        if isinstance(model, Transform) and isinstance(function, Node) and not self._is_rounded:
            with suppress(NotApplicable):  # the transform's own law may still serve
                if len(model.parts) > 1:
                    return _moments_of(taken_apart(model, law_of)).halves(function)
                inner = lower(model.formula, {**own_values(model), model.variables[0]: nodes.variable()})
                return _moments_of(model.parts[0].model).halves(nodes.substitute(function, inner))
        return self._over_its_law(function)

    def _over_its_law(self, function: Function) -> Halves:
        return over_law(self.law, function, max(LEAST, 1e3 * accuracy_of(self.model).absolute))

    def _of_polynomial(self, function: Node) -> Halves:
        """From the central moments of the parts of a sum."""
        parts = [(part, part.mean_or_nan if np.isfinite(part.mean_or_nan) else 0.0) for _, part in self._parts]
        is_random, centres = isinstance(self.model, RandomSum), [Fraction(centre) for _, centre in parts]
        terms = coefficients(function, Fraction(prod(centres) if is_random else sum(centres))) or []
        own = np.array([[part.central(centre, k) for k in range(len(terms))] for part, centre in parts])
        value = float(terms[-1]) * own[:, -1].sum()  # if any moment is infinite, this one is, and prevails
        if np.isfinite(value):
            factorials = special.factorial(np.arange(len(terms)))
            series = own / factorials  # of each moment generating function, about its centre
            total = _compounded(*series, *map(float, centres)) if is_random else reduce(_times, series)
            value = float(np.array(terms, float) @ (total * factorials))
        return np.nan_to_num(np.maximum([-value, value], 0), nan=np.inf, posinf=np.inf)

    def central(self, centre: float, order: int) -> float:
        if order == 0 or (order == 1 and centre == self.mean_or_nan):
            return float(order == 0)
        return _expectation(self.model, power_about(centre, order))


def _times(a: Array, b: Array) -> Array:
    return np.convolve(a, b)[: a.size]


def _composed(outer: Any, inner: Array) -> Array:
    """Of two power series, where the inner has no constant term."""
    unit = np.eye(inner.size)[0]
    return reduce(lambda total, term: _times(total, inner) + term * unit, outer[::-1], 0 * unit)


def _compounded(count: Array, term: Array, mean_count: float, mean_term: float) -> Array:
    """The sum's generating function is the count's, taken at the logarithm of the term's."""
    k = np.arange(term.size)
    log = _composed(np.r_[0, -((-1.0) ** k[1:]) / k[1:]], term - (k == 0))
    return _times(_composed(1 / special.factorial(k), mean_count * log), _composed(count, log + mean_term * (k == 1)))


_moments_of = lru_cache(maxsize=256)(Moments)


@lru_cache(maxsize=1024)
def _expectation(model: Model, function: Node) -> float:
    return _moments_of(model).expect(function)
