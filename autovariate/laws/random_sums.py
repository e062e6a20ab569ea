"""The law of the sum of a random number of terms."""

from functools import cached_property
from typing import Any

import numpy as np

from autovariate.errors import InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.black_box import fit_characteristic, law_from
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.sums import convolved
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
    """No term and one term are exact. Sums of more are smoother, and come from their characteristic function."""
    none, one = counts.pdf(np.array([0.0, 1.0]))
    parts: list[tuple[Law, float]] = [(TableLaw(np.zeros(1), np.ones(1)), none), (term, one)]
    accuracy, many = term.accuracy, counts.points > 1
    if many.any():
        waves, first = _characteristic(term), counts.points[many][0]
        weights = counts.pdf(np.arange(first, counts.points[-1] + 1))

        def cf(t: Array) -> Any:
            z = waves(t.ravel()).reshape(t.shape) / waves(np.zeros(1))
            return np.polyval(weights[::-1] / weights.sum(), z) * z**first

        inner = (max(support[0], first * term.support[0]) if term.support[0] > 0 else support[0], support[1])
        parts.append((rest := law_from(fit_characteristic(cf, inner)), weights.sum()))
        accuracy = Accuracy(*map(max, accuracy, rest.accuracy))
    law = MixtureLaw([part for part, share in parts if share], [share for _, share in parts if share])
    law.accuracy = accuracy
    return law


def _characteristic(term: Law) -> Waves:
    marks = term.ppf(np.array([0.5]))
    found = fit(
        Subject(lambda x: term.pdf(x.ravel()).reshape(x.shape), _no_density, "The term's density"),
        term.support,
        marks.tolist(),
        1e-16,
    )
    if not abs(found["mass"] - 1) < CONTRACT:
        raise _no_density(0)
    areas = Panels(found["edges"], found["series"])
    held = areas.masses > 1e-17
    left, right = areas.edges[:-1][held], areas.edges[1:][held]
    cells = np.flatnonzero(held)[:, None] + np.zeros(nodes_of(left, right).shape, int)
    return Waves(left, right, areas.height_in(cells.ravel(), nodes_of(left, right).ravel()).reshape(cells.shape))


def _no_density(_: float) -> NotApplicable:
    return NotCertified("The CDF of a random sum needs a term that is discrete, or has a density and no atoms.")
