"""The law of a Python function that can only be called. What is fitted to it stands in for it from then on."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from autovariate.errors import AutovariateError, InvalidDistribution, NotCertified
from autovariate.laws.areas import AreaHazardLaw, AreaLaw
from autovariate.laws.density import ends_of
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.rounded import RoundedLaw
from autovariate.laws.search import tail_of
from autovariate.laws.tables import TableLaw
from autovariate.model.base import exact_values
from autovariate.model.indirect import WORDS, BlackBox
from autovariate.numeric.fitting.areas import Panels
from autovariate.numeric.fitting.counts import fit_counts
from autovariate.numeric.fitting.fourier import Characteristic, InverseTransform, lattice_masses
from autovariate.numeric.fitting.panels import Subject
from autovariate.numeric.fitting.probe import Probe
from autovariate.numeric.fitting.scan import fit
from autovariate.numeric.law import CONTRACT, Accuracy, Array, Law

Fit = dict[str, Any]  # plain arrays and numbers, since pickles keep it

_BODY, _DEEP = 1e-26, 1e-305  # the tails that serve every draw, and those that are fitted once they are asked for
_KEPT_FITS = 4
_LEVELS = {"cdf": (0.0, 1.0), "sf": (-1.0, 0.0), "cumhazard": (0.0, np.inf)}
_ODDS = np.r_[np.linspace(-39, -8, 32), np.linspace(-7.9, 7.9, 800), np.linspace(8, 36.7, 30)]


def black_box_law(model: BlackBox) -> Law:
    body = law_from(_fit_of(model, _BODY))
    return body if model.form in ("ppf", "cf") else FittedLaw(model, body)


def law_from(found: Fit) -> Law:
    law: Law
    if "listed" in found:
        points, weights = found["listed"]
        parts: list[Law] = [TableLaw.merged(points, weights, None if found["tails"] else found["support"])]
        masses = [weights.sum()]
        for tail in found["tails"]:
            areas = Panels(tail["edges"], tail["series"])
            parts, masses = [*parts, RoundedLaw(AreaLaw(areas, tail["support"]), up=True)], [*masses, areas.total]
        law = MixtureLaw(parts, np.divide(masses, sum(masses)).tolist()) if found["tails"] else parts[0]
    else:
        kind = AreaHazardLaw if found.get("is_hazard") else AreaLaw
        law = kind(Panels(found["edges"], found["series"]), found["support"], not found.get("is_level"))
    law.accuracy = Accuracy(*found["accuracy"])
    return law


class FittedLaw(Law):
    """The far tails are fitted only once they are asked for."""

    def __init__(self, model: BlackBox, body: Law) -> None:
        self.model, self.body, self.support, self.accuracy = model, body, body.support, body.accuracy
        self.discrete, self.integer, self.atomless = body.discrete, body.integer, getattr(body, "atomless", False)

    @cached_property
    def deep(self) -> Law:
        return law_from(_fit_of(self.model, _DEEP))

    def _tail(self, x: Array, side: int) -> Array:
        share = tail_of(self.body, x, side)
        if (far := self._far(share) & (x > self.support[0]) & (x < self.support[1])).any():
            share[far] = tail_of(self.deep, x[far], side)
        return share

    def _far(self, share: Array) -> Any:
        return (share < _BODY * 1e9) & (self.model.function is not None)

    def cdf(self, x: Array) -> Array:
        return self._tail(x, 0)

    def sf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def pdf(self, x: Array) -> Array:
        density, inside = self.body.pdf(x), (x > self.support[0]) & (x < self.support[1])
        if (far := self._far(np.minimum(self.body.cdf(x), self.body.sf(x))) & inside).any():
            density[far] = self.deep.pdf(x[far])
        return density

    def given_log_density(self, x: Array) -> Array | None:
        """If the function is a logarithm, its own values less their offset."""
        if not self.model.form.startswith("log") or (function := self.model.bound()) is None:
            return None
        median = self.ppf(np.array([0.4871]))
        logs = Probe(function, median, kind=int if self.discrete else float).where_it_has_values(np.r_[median, x])
        return logs[1:] - logs[0] + np.log(self.pdf(median))

    def _read(self, name: str, p: Array) -> Array:
        x = getattr(self.body, name)(p)
        if (far := p < _BODY * 1e9).any():
            if p.min() < self.deep.accuracy.absolute:
                raise NotCertified(f"The function gives tails only down to {self.deep.accuracy.absolute:.0e}.")
            x[far] = getattr(self.deep, name)(p[far])
        return x

    def lower_quantile(self, p: Array) -> Array:
        return self._read("lower_quantile", p)

    def upper_quantile(self, q: Array) -> Array:
        return self._read("upper_quantile", q)

    def ppf(self, u: Array) -> Array:
        """The body knows its own ties."""
        return np.where(u < 0.25, super().ppf(u), self.body.ppf(u)) if self.discrete else super().ppf(u)


def _fit_of(model: BlackBox, floor: float) -> Fit:
    exact_values(model)
    key = repr((model.support, dict(model.params), floor))
    if (found := model.fits.get(key)) is None:
        if (function := model.bound()) is None:
            raise AutovariateError(f"This needs {model.title} itself, which could not be pickled with its law.")
        found = model.fits[key] = _fitted(model, function, floor)
        for old in list(model.fits)[:-_KEPT_FITS]:
            model.fits.pop(old, None)
    return found


def _fitted(model: BlackBox, function: Callable[[Any], Any], floor: float) -> Fit:
    form, variable, (low, high) = model.form, model.frame.var.name, map(float, ends_of(model.frame))
    if form in ("ppf", "cf"):
        probe = Probe(function, np.array([0.21, 0.47, 0.83]), variable)
        return fit_quantiles(probe) if form == "ppf" else fit_characteristic(probe.complex_values, (low, high))
    start = low if low > -np.inf else min(high, 0.0) - 3
    trial = np.r_[start + min(high - start, 5) * np.array([0.21, 0.47, 0.83]), model.points[:2]]
    whole, points = form.endswith("pmf"), [x for x in model.points if low <= x <= high]
    probe = Probe(
        function, np.ceil(trial).clip(None, np.floor(high)) if whole else trial, variable, int if whole else float
    )
    values: Callable[[Array], Array] = (lambda x: -probe(x)) if form == "sf" else probe
    if form.startswith("log"):
        peak, top = _peak(probe, low, high, points)
        values, points = lambda x: np.exp(probe(x) - top), [*points, peak]
    name = f"The {WORDS[form.removeprefix('log')]}"
    subject = Subject(values, probe.failure, name, variable, _LEVELS.get(form), form.endswith("hazard"))
    found: Fit = {"support": (low, high), "is_hazard": subject.is_hazard, "is_level": bool(subject.levels)}
    found |= (fit_counts if whole else fit)(subject, (low, high), points, floor)
    if model.normalised:
        miss = abs(found["mass"] - 1)
        if miss > 1e-4:
            raise NotCertified(f"{name} of {model.title} should have the mass 1, but {found['mass']:.8g} was found.")
        relative, absolute = found["accuracy"]
        found["accuracy"] = relative, max(absolute, miss * (miss > relative))
    return found


def _peak(probe: Probe, low: float, high: float, points: list[float]) -> tuple[float, float]:
    """A logarithm shows the way to its peak from afar, however narrow that is."""
    steps = 1.0371 * 2.0 ** np.arange(-20, 41 if probe.kind is float or probe.vectorised else 21, 0.5)
    x = np.r_[points, np.add.outer([low, high, 0.0], np.r_[steps, -steps]).ravel()]
    x, first = x[(x > low) & (x < high) & np.isfinite(x)], True
    for _ in range(16):
        x = np.unique(x if probe.kind is float else np.clip(np.rint(x), np.ceil(low), np.floor(high)))
        logs = np.nan_to_num(probe(x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        best = int(logs.argmax())
        if logs[best] == -np.inf:
            raise InvalidDistribution("The function has no finite value where it was tried. Name a place in points=.")
        peak, around = float(x[best]), slice(max(best - 1, 0), best + 2)
        if np.ptp(logs[around]) < 1 or (first and best in (0, x.size - 1)):
            break
        x, first = np.r_[peak, np.linspace(x[around][0], x[around][-1], 17)], False
    return peak, float(logs[best])


def knots_of(probe: Probe) -> tuple[Array, Array]:
    """Log odds, and a quantile function's values there. One that is seen to fall is refused."""
    knots = probe(expit(_ODDS))
    odds, knots = _ODDS[np.isfinite(knots)], knots[np.isfinite(knots)]
    for missing in np.setdiff1d(_ODDS[np.abs(_ODDS) < 20], odds):
        raise probe.failure(expit(missing))
    for i in np.flatnonzero(
        np.maximum.accumulate(knots) - knots > 1e-9 * (np.abs(knots) + np.abs(knots[32:-30]).max())
    ):
        raise InvalidDistribution(f"The quantile function falls at {probe.name} = {expit(odds[i]):.6g}.")
    return odds, np.maximum.accumulate(knots)


def fit_quantiles(probe: Probe) -> Fit:
    """Its CDF is found by solving, and fitted as any other is. Near u = 1, doubles leave it 16 places in all."""
    from scipy.optimize.elementwise import find_root  # slow to load, and seldom needed

    odds, knots = knots_of(probe)
    if knots[0] == knots[-1]:
        return {"listed": (knots[:1], np.ones(1)), "tails": [], "support": None, "accuracy": tuple(Accuracy())}

    def cdf(x: Array) -> Array:
        def beyond(u: Array, x: Array) -> Array:
            gap = probe(u) - x
            return np.where(gap == 0, -1e-300, gap)  # on an atom, the root is its upper end

        cell = np.searchsorted(knots, x, side="right")
        inside, levels = (cell > 0) & (cell < knots.size), (cell > 0).astype(float)
        bracket = expit(odds[cell[inside] - 1]), expit(odds[cell[inside]])
        found = find_root(beyond, bracket, args=(x[inside],), tolerances={"fatol": 0, "xatol": 0})
        levels[inside] = np.where(np.isnan(found.x), bracket[0], found.x)
        return levels

    subject = Subject(cdf, probe.failure, "The quantile function's inverse", levels=(0.0, 1.0), noise=4e-16)
    quartiles = knots[np.searchsorted(odds, [-1, 0, 1])].tolist()
    found = fit(subject, (float(knots[0]), float(knots[-1])), quartiles, _BODY)
    ends = []
    for u, side in ((0.0, -1), (1.0, 1)):
        try:
            end = float(probe(np.array([u]))[0])
        except InvalidDistribution:  # as math.log(0) raises
            end = np.nan
        ends.append(end if side * end >= side * knots[-(side > 0)] else side * np.inf)
    return found | {"support": tuple(ends), "is_level": True}


def fit_characteristic(cf: Characteristic, support: tuple[float, float]) -> Fit:
    if lattice := lattice_masses(cf):
        accuracy = CONTRACT, 1e-13 + abs(1 - float(lattice[1].sum()))
        return {"listed": lattice, "tails": [], "support": None, "accuracy": accuracy}
    cdf = InverseTransform(cf)
    subject = Subject(cdf, lambda x: NotCertified(f"The CDF at {x:g} cannot be found."), "The CDF that it gives")
    subject = replace(subject, levels=(0.0, 1.0), noise=cdf.error)
    return fit(subject, support, [cdf.centre], _BODY) | {"support": support}
