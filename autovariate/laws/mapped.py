"""The law of a monotone function of one variable."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.search import LEVELS, tail_of
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import CONTRACT, Array, Law, least_double

_DIGITS = 1e-13
_PAST_TIE = 1e-12  # wider than the band in which any law calls two probabilities equal


@dataclass(frozen=True)
class MonotoneMap:
    forward: Node
    slope: Node
    inverse: Node | None
    rising: bool
    image: tuple[float, float]
    rests: bool = False  # it is constant on some stretches, which become atoms
    near_inverse: Node | None = None  # where there is no `inverse`, one that only shortens the search


class MappedLaw(Law):
    """X = g(Y), read through Y.

    Where the doubles of Y are too coarse, as for log(Y) with Y next to 1, `direct` gives a law worked out in X itself.
    Failing that, `from_end` gives this law read through Y's distance from its lower (0) or upper (1) end.
    """

    def __init__(
        self,
        part: Law,
        g: MonotoneMap,
        integer: bool,
        direct: Callable[[], Law] | None = None,
        from_end: Callable[[int], Law] | None = None,
    ) -> None:
        self.part, self.g, self.direct, self.from_end = part, g, direct, from_end
        self.support, self.discrete, self.integer = g.image, part.discrete, integer
        self.atomless = not (g.rests or may_have_atoms(part))

    def _forward(self, y: Array) -> Array:
        x = np.where((y >= self.part.support[1]) == self.g.rising, self.support[1], self.support[0])
        inside = (y > self.part.support[0]) & (y < self.part.support[1])
        x[inside] = np.clip(values(self.g.forward, y[inside], _DIGITS), *self.support)
        return x

    def backward(self, x: Array) -> Array:
        """The y whose CDF is the tail on one side of x: the last with g(y) <= x if g rises, or else with g(y) > x."""
        if self.g.inverse is None or (self.discrete and not self.part.integer):
            return np.nextafter(self._first_past(x), -np.inf)
        y = np.clip(values(self.g.inverse, x, _DIGITS), *self.part.support)
        ends = np.where((x > self.support[0]) == self.g.rising, *self.part.support[::-1])
        y = np.minimum(np.where(np.isnan(y), ends, y), np.finfo(float).max)  # draws that never happen lie above
        if self.discrete:
            y = np.rint(y)
            return y - ((self._forward(y) > x) == self.g.rising)
        for _ in range(0 if self.atomless else 2):  # an atom at y must fall on the side of x where its draws do
            y = np.where((self._forward(y) > x) == self.g.rising, np.nextafter(y, -np.inf), y)
            after = np.nextafter(y, np.inf)
            y = np.where((self._forward(after) > x) == self.g.rising, y, after)
        return y

    def _first_past(self, x: Array) -> Array:
        def is_past(level: Array, y: Array) -> NDArray[np.bool_]:
            return (self._forward(y) > level) == self.g.rising

        (low, high), near = (np.full(x.size, end, float) for end in self.part.support), np.zeros(x.size, bool)
        if self.g.near_inverse:
            ends = [values(self.g.near_inverse, x + k * np.abs(np.spacing(x)), _DIGITS) for k in (-4, 4)]
            a, b = np.clip(np.nan_to_num(np.sort(ends, axis=0)), *self.part.support)
            a, b = np.clip([a - 64 * np.abs(np.spacing(a)), b + 64 * np.abs(np.spacing(b))], *self.part.support)
            near = ~is_past(x, a) & is_past(x, b)
            low[near], high[near] = a[near], b[near]
        for rows in (rows for rows in (near, ~near) if rows.any()):
            high[rows] = least_double(partial(is_past, x[rows]), low[rows], high[rows], rows.sum())
        return high

    def _coarse(self, y: Array, x: Array, share: Array, side: int) -> NDArray[np.bool_]:
        """Where one step in y is a long step both in x and in probability."""
        if self.discrete:
            return np.abs(y) > 2.0**53
        nearby = np.nextafter(y, -np.inf), np.nextafter(y, np.inf)
        gap = np.abs(self._forward(nearby[1]) - self._forward(nearby[0]))
        coarse = ~(gap <= 6 * np.abs(np.spacing(x))) & ~(np.isinf(x) & np.isnan(gap))
        rows = np.flatnonzero(coarse)
        step = np.abs(tail_of(self.part, nearby[0][rows], side) - tail_of(self.part, nearby[1][rows], side))
        coarse[rows] = (step > CONTRACT / 4 * share[rows]) | np.isinf(y[rows])
        rows = np.flatnonzero(coarse)
        if not rows.size:
            return coarse
        before, here, after = (tail_of(self.part, at[rows], side) for at in (nearby[0], y, nearby[1]))
        jump = np.abs(here - before)
        # A jump far larger than the step beside it, away from the ends, is an atom, which maps exactly.
        beyond = np.abs(after - here)
        is_atom = (jump > 1e-9) & (beyond < 1e-6 * jump) & (self.part.pdf(y[rows]) < np.inf)
        coarse[rows] = (np.where(is_atom, 0, jump) + beyond > CONTRACT / 4 * share[rows]) | np.isinf(y[rows])
        return coarse

    def is_coarse(self) -> bool:
        """Whether that happens among the quantiles that draws use."""
        sides = (self.part.lower_quantile(LEVELS), self.part.upper_quantile(LEVELS))
        return any(self._coarse(y, self._forward(y), LEVELS, side).any() for side, y in enumerate(sides))

    @cached_property
    def _direct_law(self) -> Law:
        assert self.direct
        return self.direct()

    def _finer(self, rows: NDArray[np.intp], x: Array, y: Array) -> Iterator[tuple[NDArray[np.intp], Law]]:
        upper = np.abs(y - self.part.support[1]) < np.abs(y - self.part.support[0])
        for end in np.unique(upper).astype(int).tolist():
            if self.direct:
                yield rows[upper == end], self._direct_law
            elif self.from_end and 0 < abs(self.part.support[end]) < np.inf:
                yield rows[upper == end], self.from_end(end)
            else:
                place = f"Near {x[upper == end][0]:.6g}"
                raise NotCertified(f"{place} the transform needs more digits of its variable than a double holds.")

    def _tail(self, x: Array, side: int) -> Array:
        share = ((x >= self.support[1]) != side).astype(float)
        rows = np.flatnonzero((x >= self.support[0]) & (x < self.support[1]) & np.isfinite(x))
        y, inner = self.backward(x[rows]), side if self.g.rising else 1 - side
        share[rows] = tail_of(self.part, y, inner)
        coarse = self._coarse(y, x[rows], share[rows], inner) & (x[rows] > self.support[0])
        for some, finer in self._finer(rows[coarse], x[rows[coarse]], y[coarse]):
            share[some] = tail_of(finer, x[some], side)
        return share

    def cdf(self, x: Array) -> Array:
        return self._tail(x, 0)

    def sf(self, x: Array) -> Array:
        return self._tail(x, 1)

    def pdf(self, x: Array) -> Array:
        density = np.zeros_like(x)
        rows = np.flatnonzero((x >= self.support[0]) & (x <= self.support[1]) & np.isfinite(x))
        y = self.backward(x[rows])
        if self.discrete:
            if self.part.integer:
                y = np.floor(y) + (not self.g.rising)
            else:
                y = np.where(self._forward(y) == x[rows], y, np.nextafter(y, np.inf))
            density[rows] = np.where(self._forward(y) == x[rows], self.part.pdf(y), 0.0)
            return density
        y = np.clip(y, *self.part.support)
        density[rows] = self.part.pdf(y) / np.abs(values(self.g.slope, np.clip(y, -1.7e308, 1.7e308)))
        if self.g.inverse is None:  # there is no density in a gap that the formula jumps over, or on an atom
            reach = [self._forward(np.clip(y + k * np.abs(np.spacing(y)), *self.part.support)) for k in (-4, 0, 1)]
            jumps = np.abs(reach[2] - reach[1]) > 1e6 * (np.abs(reach[1] - reach[0]) + np.abs(np.spacing(x[rows])))
            density[rows[(jumps & (reach[1] != x[rows])) | (self.g.rests & np.isinf(density[rows]))]] = 0
        if self.from_end:
            coarse = np.abs(np.spacing(y)) > 1e-11 * np.abs(y - np.array(self.part.support)[:, None]).min(axis=0)
            coarse &= (x[rows] > self.support[0]) & (x[rows] < self.support[1]) & (np.abs(y) > 1e-300)
            for some, finer in self._finer(rows[coarse], x[rows[coarse]], y[coarse]):
                density[some] = finer.pdf(x[some])
        return np.where(np.isnan(density), 0.0, density)

    def _mapped(self, p: Array, side: int) -> Array:
        inner = side if self.g.rising else 1 - side
        quantile = self.part.upper_quantile if inner else self.part.lower_quantile
        y = quantile(p)
        if not self.g.rising:  # the left end of a flat part comes from the right end of Y's
            past = quantile(p * (1 - _PAST_TIE if inner else 1 + _PAST_TIE))
            y = np.where(self.discrete | (self.part.pdf(y / 2 + past / 2) == 0), past, y)
        x = self._forward(y)
        coarse = np.flatnonzero(self._coarse(y, x, p, inner))
        for some, finer in self._finer(coarse, x[coarse], y[coarse]):
            x[some] = (finer.upper_quantile if side else finer.lower_quantile)(p[some])
        return x

    def lower_quantile(self, p: Array) -> Array:
        return self._mapped(p, 0)

    def upper_quantile(self, q: Array) -> Array:
        return self._mapped(q, 1)

    def ppf(self, u: Array) -> Array:
        if self.discrete and self.g.rising and (np.abs(y := self.part.ppf(u)) <= 2.0**53).all():
            return self._forward(y)  # the part knows its own ties
        return super().ppf(u)
