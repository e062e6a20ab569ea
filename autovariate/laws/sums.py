"""The law of a sum of independent variables."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebder, chebval, chebvander
from numpy.typing import NDArray
from scipy import special

from autovariate.errors import NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.search import LEVELS, SearchedLaw, spread_of, tail_of
from autovariate.laws.tables import WHOLE_LIMIT, TableLaw, table_of
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.integrals import integrals

_MAX_POINTS = 50_000  # of a table that is convolved
_MAX_PAIRS = 4_000_000  # of values held at once
_MAX_KEPT = 20_000  # panels whose quantiles are remembered
_MAX_SHIFTS = 5_000
_MAX_INTEGRALS = 3  # nested in one another
# Panels in the log odds of one part. Most are never looked at twice.
_ODDS = np.array([0.0, 2, 5, 10, 18, 28, 38, 60, 100, 170, 300, 500, 700])
_EDGES = np.concatenate([-_ODDS[:0:-1], _ODDS])


def sum_law(parts: Sequence[Law]) -> Law:
    """Tables are convolved, then added as shifts to what the other parts make by quadrature."""
    tables = [table_of(part, _MAX_POINTS) for part in parts]
    others = [part for part, table in zip(parts, tables, strict=True) if table is None]
    table = reduce(convolved, filter(None, tables)) if len(others) < len(parts) else None
    if not others and table:
        return table
    if len(others) > 1 and any(part.discrete for part in others):
        raise NotCertified("A discrete part has too many values for the law of the sum to be added up.")
    if len(others) > _MAX_INTEGRALS + 1:
        raise NotCertified(f"The law of a sum is found for up to {_MAX_INTEGRALS + 1} continuous parts.")
    others.sort(key=lambda part: not isinstance(part, SearchedLaw))  # those with quick quantiles are integrated over
    law = reduce(lambda total, part: IntegratedSum(part, total), others)
    return ShiftedSum(table, law) if table else law


def decimals_of(tables: Sequence[TableLaw]) -> int | None:
    """The decimal places in which all the values were typed, if sums can be rounded back to them safely."""
    size = sum(np.abs(table.points).max() for table in tables) * len(tables)
    fitting = (d for d in range(13) if all((np.round(table.points, d) == table.points).all() for table in tables))
    return next((places for places in fitting if size * 10.0**places < 2.0**48), None)


def convolved(first: TableLaw, second: TableLaw) -> TableLaw:
    # Whole-number weights multiply exactly while they are small, which keeps the ties of dice exact.
    exact = all(t.weights.dtype != object and 1 <= t.weights.sum() < WHOLE_LIMIT for t in (first, second))
    weights = [table.weights if exact else table.mass for table in (first, second)]
    support = (first.support[0] + second.support[0], first.support[1] + second.support[1])
    spans = [np.ptp(table.points) + 1 for table in (first, second)]
    whole = first.integer and second.integer
    if whole and np.abs(first.points).max() + np.abs(second.points).max() > WHOLE_LIMIT:
        raise NotCertified("The sum passes 2^53, where doubles skip whole numbers.")
    if whole and spans[0] * spans[1] <= min(_MAX_POINTS**2, 100 * first.mass.size * second.mass.size):
        dense = [
            np.bincount((t.points - t.points[0]).astype(int), w) for t, w in zip((first, second), weights, strict=True)
        ]
        masses = np.convolve(dense[0], dense[1])
        return TableLaw.merged(first.points[0] + second.points[0] + np.arange(masses.size), masses, support)
    if first.mass.size * second.mass.size > _MAX_PAIRS:
        raise NotCertified("The sum of these tables has too many values for its law to be listed.")
    points = np.add.outer(first.points, second.points).ravel()
    if (places := decimals_of([first, second])) is not None:
        points, support = np.round(points, places), tuple(np.round(support, places).tolist())
    return TableLaw.merged(points, np.outer(*weights).ravel(), support)


class _Sum(SearchedLaw):
    def __init__(self, first: Law, second: Law) -> None:
        self.first, self.second = first, second
        self.support = (first.support[0] + second.support[0], first.support[1] + second.support[1])
        self.discrete = first.discrete and second.discrete
        self.integer = first.integer and second.integer
        self.atomless = not (may_have_atoms(first) and may_have_atoms(second))

    def marks(self) -> Array:
        return spread_of(self.first) + spread_of(self.second)

    def _less(self, x: Array, a: Array) -> Array:
        """x - a. With atoms, the greatest y whose rounded sum is at most x, so they count where their draws fall."""
        if self.atomless or self.integer:
            return x - a
        y = (x - a) + np.abs(np.spacing(x)) / 2
        y = np.where(y + a > x, np.nextafter(y, -np.inf), y)
        return np.where(np.nextafter(y, np.inf) + a > x, y, np.nextafter(y, np.inf))

    def _check_digits(self, x: Array, share: Array, side: int) -> None:
        """Refuse where the parts are so much larger than their sum that their own rounding shows."""
        if self.integer or not x.size:
            return
        levels = np.clip(share, 2.0**-53, 0.25)
        sizes, scale = [], np.zeros_like(x)
        for part in (self.first, self.second):
            quantile = part.upper_quantile if side else part.lower_quantile
            sizes.append(np.abs(here := quantile(levels)))
            scale = scale if part.discrete else np.maximum(scale, np.abs(here - quantile(levels / 2)))
        size = np.minimum(*sizes)
        for i in np.flatnonzero((np.spacing(size) > 4 * np.spacing(np.abs(x))) & (np.spacing(size) > 2e-11 * scale)):
            raise NotCertified(f"Near {x[i]:.6g} the parts of the sum cancel, so doubles cannot give ten digits.")

    def _settled(self, x: Array, side: int) -> Array:
        share = super()._settled(x, side)
        inside = (x > self.support[0]) & (x < self.support[1]) & (share < 0.75)
        self._check_digits(x[inside], share[inside], side)
        return share

    def _search(self, p: Array, side: int) -> Array:
        x = super()._search(p, side)
        self._check_digits(x, p, side)
        return x


class ShiftedSum(_Sum):
    """A table plus any law: a mixture of shifted copies."""

    first: TableLaw

    def __init__(self, table: TableLaw, other: Law) -> None:
        if table.points.size > _MAX_SHIFTS or (other.discrete and not (other.integer and table.integer)):
            raise NotCertified("A discrete part has too many values for the law of the sum to be added up.")
        super().__init__(table, other)

    def _averaged(self, x: Array, side: int | None) -> Array:
        result, step = np.empty_like(x), 1 + 2**16 // self.first.points.size
        for start in range(0, x.size, step):
            here, points = x[start : start + step, None], self.first.points
            y = here - points if side is None else self._less(here, points)
            terms = self.second.pdf(y.ravel()) if side is None else tail_of(self.second, y.ravel(), side)
            result[start : start + step] = terms.reshape(y.shape) @ self.first.mass
        return result

    def tail(self, x: Array, side: int) -> Array:
        return self._averaged(x, side)

    def pdf(self, x: Array) -> Array:
        return self._averaged(x, None)


class IntegratedSum(_Sum):
    """P(A + B <= x) is the mean of F_B(x - Q_A(u)) over u. That is monotone in u, so no narrow feature can hide.

    Each value costs an integral, so the logarithm of each tail is fitted by series, on panels of x as they are asked
    for. The density is the slope of that fit.
    """

    def __init__(self, first: Law, second: Law) -> None:
        super().__init__(first, second)
        self._fits: dict[tuple[float, float], Array | None] = {}
        self._nodes: dict[tuple[float, ...], Array] = {}

    def tail_at_marks(self, x: Array, side: int) -> Array:
        chunks = [self._integrated(x[start : start + 64], side) for start in range(0, x.size, 64)]
        return np.concatenate([np.empty(0), *chunks])

    def marks(self) -> Array:
        return spread_of(self.first, LEVELS[::4]) + spread_of(self.second, LEVELS[::4])

    def _first_at(self, odds: Array) -> Array:
        """A's quantiles at each panel's nodes. They are kept, since every x meets many of the same panels."""
        keys = list(map(tuple, odds[:, [0, -1]].tolist()))
        known = self._nodes if len(self._nodes) < _MAX_KEPT else {}
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            fresh = odds[list(new.values())]
            a, lower = special.expit(-np.abs(fresh)), fresh <= 0
            for side, quantile in ((lower, self.first.lower_quantile), (~lower, self.first.upper_quantile)):
                a[side] = quantile(a[side]) if side.any() else 0
            known.update(zip(new, a, strict=True))
        self._nodes = known
        return np.array([known[key] for key in keys])

    def _integrated(self, x: Array, side: int) -> Array:
        def integrand(owner: NDArray[np.intp], odds: Array) -> tuple[Array, Array]:
            a, weight = self._first_at(odds), special.expit(odds) * special.expit(-odds)
            share = tail_of(self.second, self._less(x[owner, None], a).ravel(), side).reshape(odds.shape)
            rounding = np.spacing(np.maximum(np.abs(x[owner, None]), np.abs(a[:, 1:])))
            blur = np.fmin(4 * rounding / np.abs(np.diff(a)), 4) * np.minimum(weight[:, 1:], weight[:, :-1])
            return share * weight, (np.abs(np.diff(share)) * blur).max(axis=1)

        owner = np.repeat(np.arange(x.size), _EDGES.size - 1)
        return integrals(integrand, owner, np.tile(_EDGES[:-1], x.size), np.tile(_EDGES[1:], x.size), x.size)

    @cached_property
    def _panels(self) -> tuple[float, Array]:
        """A point near the median, and edges that double their distance from it, or halve that to a finite end."""
        low, centre, high = np.add(*(part.ppf(np.array([0.1, 0.5, 0.9])) for part in (self.first, self.second)))
        if not np.isfinite(high - low):
            raise NotCertified("A part of the sum is too often infinite.")
        steps = np.ldexp(high - low or 1.0, np.arange(1100))
        runs = [centre - steps, [centre], centre + steps, np.clip(self.support, -1e308, 1e308)]
        runs += [end + np.ldexp(centre - end, -np.arange(1100)) for end in self.support]
        edges = np.unique(np.concatenate(runs))
        return centre, edges[(edges >= max(self.support[0], -1e308)) & (edges <= min(self.support[1], 1e308))]

    def _fit(self, left: float, right: float, side: int) -> Array | None:
        """The series of the log tail: None if the panel must be halved, and empty where the tail underflows."""
        x = left + (right - left) * (chebyshev.NODES + 1) / 2
        share = self._integrated(x, side)
        if share.max() < 1e-291:
            return np.empty(0)
        if share.min() < 1e-293:
            return None
        log = np.log(share)
        series: Any = np.linalg.solve(chebvander(2 * (x - left) / (right - left) - 1, chebyshev.ORDER - 1), log)
        rounding = 2 * np.ptp(log) * np.spacing(max(abs(left), abs(right))) / (right - left)
        return series if np.abs(series[-3:]).sum() < 8e-12 + rounding else None

    def _read(self, x: Array) -> tuple[Array, Array]:
        """The tail on the far side of x from the centre, and the density."""
        centre, edges = self._panels
        share, density = np.zeros_like(x), np.zeros_like(x)
        panel = np.searchsorted(edges, x, side="right") - 1
        todo = [
            (edges[i], edges[i + 1], np.flatnonzero(panel == i)) for i in np.unique(panel) if 0 <= i < edges.size - 1
        ]
        while todo:
            left, right, rows = todo.pop()
            side, middle = int(left >= centre), left / 2 + right / 2
            if right - left < 4096 * np.spacing(max(abs(left), abs(right))):
                share[rows] = self.tail_at_marks(x[rows], side)
                density[rows] = np.ptp(self._integrated(np.array([left, right]), side)) / (right - left)
                continue
            if (left, right) not in self._fits:
                self._fits[left, right] = self._fit(left, right, side)
            series = self._fits[left, right]
            if series is None:
                halves = (left, middle, rows[x[rows] < middle]), (middle, right, rows[x[rows] >= middle])
                todo += [half for half in halves if half[2].size]
            elif series.size:
                z = 2 * (x[rows] - left) / (right - left) - 1
                share[rows] = np.exp(chebval(z, series))
                density[rows] = share[rows] * np.abs(chebval(z, chebder(series))) * 2 / (right - left)
        return share, density

    def tail(self, x: Array, side: int) -> Array:
        share = self._read(x)[0]
        return np.where((x >= self._panels[0]) == side, share, 1 - share)

    def pdf(self, x: Array) -> Array:
        return self._read(x)[1]

    def _search(self, p: Array, side: int) -> Array:
        if (p < 1e-290).any():
            raise NotCertified("The tails of this sum are known only down to 1e-290.")
        return super()._search(p, side)
