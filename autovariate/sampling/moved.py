"""A new location or scale at the cost of a multiply-add: the standard law and its table serve every value."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.closed import QuantilesFirst
from autovariate.laws.families.elements import formula_for, tree
from autovariate.laws.families.reduced import needs_more_digits
from autovariate.laws.families.standard import Standard, standard_form
from autovariate.laws.moments import Moments
from autovariate.methods.inversion.algorithm import Inversion, inversion_of
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import Params
from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.evaluation.doubles import Evaluation
from autovariate.numeric.law import Array, Law
from autovariate.sampling.single import Single

_TAILS = 2.0 ** -np.arange(1, 56, 0.25)
_ANY_SIZE = {1: (1e-300, 1e300), -1: (-1e300, -1e-300), 0: (0.0, 0.0)}  # the values of each sign


class MovedLaw(QuantilesFirst):
    """Quantiles from the standard law."""

    def __init__(self, dist: Distribution, standard: Law, location: float, scale: float) -> None:
        self.dist, self.standard, self.location, self.scale = dist, standard, location, scale
        self.support = location + scale * standard.support[0], location + scale * standard.support[1]

    def lower_quantile(self, p: Array) -> Array:
        return self.standard.lower_quantile(p) * self.scale + self.location

    def upper_quantile(self, q: Array) -> Array:
        return self.standard.upper_quantile(q) * self.scale + self.location

    def extent(self) -> tuple[float, float]:
        low, high = self.standard.extent()
        return low * self.scale + self.location, high * self.scale + self.location


class MovedInversion(Inversion):
    law: MovedLaw

    def __init__(self, law: MovedLaw, standard: Inversion) -> None:
        super().__init__(law)
        self.standard = standard

    def _moved(self, z: NDArray[Any]) -> NDArray[Any]:
        z *= self.law.scale
        z += self.law.location
        return z

    def prepare(self) -> None:
        self.standard.prepare()

    def invert(self, u: Array) -> NDArray[Any]:
        return self._moved(self.standard.invert(u))

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        self.standard.fill(out, rng)
        self._moved(out)

    def few(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        return self._moved(self.standard.few(n, rng))

    def one(self, rng: np.random.Generator) -> Any:
        return self.standard.one(rng) * self.law.scale + self.law.location


class Moved(Single):
    """A loop may make one for each draw, so all that a single draw does not need waits until it is asked for."""

    dtype, acceptance, batch = np.float64, None, Inversion.batch

    def __init__(self, plan: "_Plan", values: Mapping[str, Any], location: float, scale: float) -> None:
        self._plan, self._values, self._location, self._scale = plan, values, location, scale

    @property
    def quick(self) -> Any:  # type: ignore[override]
        return self

    def one(self, rng: np.random.Generator) -> Any:
        return self._plan.inversion.one(rng) * self._scale + self._location

    def few(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        return self._plan.inversion.few(n, rng) * self._scale + self._location

    @cached_property
    def _law(self) -> MovedLaw:  # type: ignore[override]
        dist = with_fields(self._plan.dist, params=Params({**self._plan.dist.params, **self._values}))
        return MovedLaw(dist, self._plan.inversion.law, self._location, self._scale)

    @cached_property
    def algorithm(self) -> MovedInversion:  # type: ignore[override]
        return MovedInversion(self._law, self._plan.inversion)

    @cached_property
    def moments(self) -> Moments:  # type: ignore[override]
        return Moments(self._law.dist, self._law)


class _Plan:
    """All that does not depend on the sizes of the new values."""

    def __init__(self, dist: Distribution, standard: Standard, signs: Mapping[str, int]) -> None:
        self.dist, self.inversion = dist, inversion_of(law_of(standard.bound(dist.params)))
        self.numbers = {name: np.float64(value) for name, value in dist.params.items() if name not in signs}
        self.location, self.scale = formula_for(standard.location), formula_for(standard.scale)
        boxes = Boxes({n: (v, v) for n, v in self.numbers.items()} | {n: _ANY_SIZE[s] for n, s in signs.items()})
        self.tests = [test for test in map(tree, dist.where) if not boxes.test(test)[0]]
        self.positive = [node for node in map(tree, standard.positive) if not boxes.span(node).positive]

    def at(self, values: Mapping[str, Any]) -> Single | None:
        numbers = self.numbers.copy()
        for name, value in values.items():
            numbers[name] = np.float64(value)
        location, scale = float(self.location(numbers)), float(self.scale(numbers))
        ordinary = 1e-100 < scale < 1e100 and abs(location) < 1e100
        return Moved(self, values, location, scale) if ordinary and self._holds(numbers) else None

    def _holds(self, numbers: Mapping[str, Any]) -> bool:
        if not (self.tests or self.positive):
            return True
        at = Evaluation(numbers)
        return all(holds and not unsure for holds, unsure in map(at.test, self.tests)) and all(
            sign > 0 and np.isfinite(log + error) for sign, log, error in map(at.logged, self.positive)
        )


def moved(dist: Distribution, params: Mapping[str, Any], latest: tuple[str, ...]) -> Single | None:
    """If the `latest` of the new `params` set only a location and a scale, and give a distribution."""
    values = {name: params[name] for name in latest}
    if not 0 < len(values) <= 3 or None in values.values():
        return None
    earlier = tuple(item for item in params.items() if item[0] not in values) if len(params) > len(values) else ()
    key = earlier, latest, tuple([1 if v > 0 else -1 if v < 0 else 0 for v in values.values()])
    last = _last[0]
    if last[0] is not dist or last[1] != key:
        last = _last[0] = dist, key, _plan(dist, *key)
    return last[2].at(values) if last[2] else None


_last: list[Any] = [(None, None, None)]  # the plan in use, since hashing a distribution takes as long as all the rest


@lru_cache(maxsize=64)
def _plan(dist: Distribution, earlier: Any, latest: tuple[str, ...], signs: tuple[int, ...]) -> _Plan | None:
    dist, new = (
        with_fields(dist, params=Params({**dist.params, **dict(earlier)})),
        dict(zip(latest, signs, strict=True)),
    )
    if dist.discrete or any(value is None for name, value in dist.params.items() if name not in new):
        return None
    with suppress(AutovariateError):
        known = tuple(new[name] if name in new else int(np.sign(float(value))) for name, value in dist.params.items())
        standard = standard_form(dist, frozenset(latest), known)
        if standard and standard.shape is None and standard.moves:
            law = (plan := _Plan(dist, standard, new)).inversion.law
            z, p = np.concatenate([law.lower_quantile(_TAILS), law.upper_quantile(_TAILS)]), np.tile(_TAILS, 2)
            # A location may cancel z, and a scale may bring back a z that has left the doubles.
            cancels = standard.location != 0 and needs_more_digits(law, z, p).any()
            return None if cancels or not ((np.abs(z) < 1e200) & ((np.abs(z) > 1e-200) | (p > 0.4))).all() else plan
    return None
