"""The law of the sum of a random number of terms."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.black_box import Fit, fit_characteristic, law_from
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.sums import ShiftedSum, convolved
from autovariate.laws.tables import TableLaw, table_of
from autovariate.numeric.fitting.areas import Panels
from autovariate.numeric.fitting.fourier import Waves, nodes_of
from autovariate.numeric.fitting.panels import Subject
from autovariate.numeric.fitting.scan import fit
from autovariate.numeric.law import CONTRACT, Accuracy, Array, Law

_LEFT_OUT = 1e-20  # the probability of each tail of the count, and of a discrete term
_MOST_COUNTS = 100_000
_MOST_WORK = 3e9  # products of probabilities, in adding up a discrete term


def check_count(count: Law) -> None:
    if not count.integer or count.ppf(np.array([_LEFT_OUT]))[0] < 0:
        raise InvalidDistribution("The count of a random sum must take whole values, 0 or more.")


class RandomSumLaw(Law):
    """Draws need none of it, so it is worked out when it is first asked for."""

    def __init__(self, count: Law, term: Law) -> None:
        check_count(count)
        self.count, self.term = count, term
        self.discrete, self.integer = term.discrete, term.integer
        ends = np.nan_to_num(np.outer(np.maximum(count.extent(), 0), term.support), posinf=np.inf, neginf=-np.inf)
        self.support = (float(ends.min()) + 0.0, float(ends.max()))

    @cached_property
    @np.errstate(all="ignore")
    def whole(self) -> Law:
        if (counts := table_of(self.count, _MOST_COUNTS, _LEFT_OUT)) is None:
            raise NotCertified(f"The CDF of a random sum needs a count with at most {_MOST_COUNTS:,} likely values.")
        if not self.discrete:
            return _by_transform(counts, self.term, self.support)
        if (term := table_of(self.term, _MOST_COUNTS, _LEFT_OUT)) is None:
            raise NotCertified(f"The CDF of a random sum needs a term with at most {_MOST_COUNTS:,} likely values.")
        law = _by_adding(counts, term)
        law.accuracy = Accuracy(absolute=4 * _LEFT_OUT * float(1 + counts.points[-1]))
        return law

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return self.whole.accuracy

    def cdf(self, x: Array) -> Array:
        return self.whole.cdf(x)

    def sf(self, x: Array) -> Array:
        return self.whole.sf(x)

    def pdf(self, x: Array) -> Array:
        return self.whole.pdf(x)

    def lower_quantile(self, p: Array) -> Array:
        return self.whole.lower_quantile(p)

    def upper_quantile(self, q: Array) -> Array:
        return self.whole.upper_quantile(q)


def _by_adding(counts: TableLaw, term: TableLaw) -> TableLaw:
    """One more term at a time. All is positive, so the tails keep their digits."""
    total, points, masses, work = TableLaw(np.zeros(1), np.ones(1)), [], [], 0.0
    for n, chance in enumerate(counts.pdf(np.arange(counts.points[-1] + 1))):
        if n:
            if (work := work + (total.points.size + 5000) * (term.points.size + 200)) > _MOST_WORK:
                raise NotCertified("The random sum has too many values for its CDF to be added up.")
            total = convolved(total, term)
            kept = total.mass > _LEFT_OUT**2
            total = TableLaw(total.points[kept], total.mass[kept])
        if chance:
            points.append(total.points)
            masses.append(chance * total.mass)
    return TableLaw.merged(np.concatenate(points), np.concatenate(masses))


def _by_transform(counts: TableLaw, term: Law, support: tuple[float, float]) -> Law:
    """Each term is an atom or is drawn from the density. With at most one of the second kind, the sum is exact.

    Sums with more are smoother, and come from their characteristic function.
    """
    places, masses = _atoms_of(term)
    n, chances, at_atom = counts.points, counts.mass, float(masses.sum())
    density = cache(lambda: _density_of(term, 1 - at_atom))
    spread = law_from(density() | {"support": term.support}) if places.size else term
    none, one = chances * at_atom**n, chances * n * (1 - at_atom) * at_atom ** np.maximum(n - 1, 0)
    parts: list[tuple[Law, float]] = []
    if none.sum() > _LEFT_OUT:
        parts.append((_sum_of_atoms(n, none, places, masses), none.sum()))
    if one.sum() > _LEFT_OUT:
        shifts = _sum_of_atoms(n - 1, one, places, masses)
        parts.append((ShiftedSum(shifts, spread) if shifts.points.any() else spread, one.sum()))
    accuracy, chance = Accuracy(*map(max, term.accuracy, spread.accuracy)), _with_two_or_more(counts, at_atom)
    if share := float(chance(at_atom, 1 - at_atom)):
        waves = _waves_of(density())

        def cf(t: Array) -> Any:
            drawn = waves(t.ravel()).reshape(t.shape) / waves(np.zeros(1))
            return chance(np.exp(1j * t[..., None] * places) @ masses, (1 - at_atom) * drawn) / share

        least = n[n > 1][0] * term.support[0] if term.support[0] > 0 else support[0]
        parts.append((rest := law_from(fit_characteristic(cf, (max(support[0], least), support[1]))), share))
        accuracy = Accuracy(*map(max, accuracy, rest.accuracy))
    law = MixtureLaw(*zip(*parts, strict=True))
    law.accuracy = accuracy
    return law


def _with_two_or_more(counts: TableLaw, at_atom: float) -> Callable[[Any, Any], Any]:
    """The mean of (a + b)^N, without its terms of degree 0 and 1 in b. Nothing is subtracted, so it dies away."""
    first = int(counts.points[0])
    first = first if first > 1 and first * at_atom ** (first - 1) < _LEFT_OUT else 0  # there are no such terms
    chances = counts.pdf(np.arange(first, counts.points[-1] + 1))[::-1]

    def mean(a: Any, b: Any) -> Any:
        if first:
            return np.polyval(chances, a + b) * (a + b) ** first
        none = one = more = 0 * b
        for chance in chances:
            none, one, more = none * a + chance, one * a + none * b, more * (a + b) + one * b
        return more

    return mean


def _sum_of_atoms(n: Array, chances: Array, places: Array, masses: Array) -> TableLaw:
    if not places.any():
        return TableLaw(np.zeros(1), np.ones(1))
    likely = chances > _LEFT_OUT * chances.sum()
    return _by_adding(TableLaw(n[likely], chances[likely]), TableLaw(places, masses))


def _atoms_of(term: Law) -> tuple[Array, Array]:
    """Those at its ends and at evenly spaced quantiles. If one is missed, the density's area will fall short."""
    x = np.unique(term.ppf(np.linspace(0, 1, 1025))) if may_have_atoms(term) else np.empty(0)
    x = x[np.isfinite(x)]
    masses = term.cdf(x) - term.cdf(np.nextafter(x, -np.inf))
    return x[masses > CONTRACT / 10], masses[masses > CONTRACT / 10]


def _density_of(term: Law, area: float) -> Fit:
    subject = Subject(lambda x: term.pdf(x.ravel()).reshape(x.shape), _no_density, "The term's density")
    marks = term.ppf(np.array([0.5] if area == 1 else np.linspace(0.01, 0.99, 9)))
    found = fit(subject, term.support, np.unique(marks).tolist(), 1e-16)
    if not abs(found["mass"] - area) < CONTRACT:
        raise _no_density(0)
    return found


def _waves_of(density: Fit) -> Waves:
    areas = Panels(density["edges"], density["series"])
    held = areas.masses > 1e-17
    left, right = areas.edges[:-1][held], areas.edges[1:][held]
    cells = np.flatnonzero(held)[:, None] + np.zeros(nodes_of(left, right).shape, int)
    return Waves(left, right, areas.height_in(cells.ravel(), nodes_of(left, right).ravel()).reshape(cells.shape))


def _no_density(_: float) -> NotApplicable:
    return NotCertified("The CDF of a random sum needs a term that is discrete, or has a density and a few atoms.")
