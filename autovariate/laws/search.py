"""Quantiles of a law that knows only its tail probabilities and its density."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from autovariate.laws.atoms import may_have_atoms
from autovariate.numeric.law import CONTRACT, Array, Law, from_rank, rank

_CLOSE = (4e-14, 1e-12)  # the relative miss at which Newton's method stops: at first, and once noise slows it
_TIE = 2.0**-50  # a probability this near a flat part of the CDF is on it
_NEWTON_STEPS = 10  # after these, every other step halves the bracket
_OCTAVES = 2.0 ** -np.arange(54.0, 3, -2)
LEVELS = np.concatenate([_OCTAVES, np.arange(2, 9) / 16])


def spread_of(law: Law, levels: Array = LEVELS) -> Array:
    """Quantiles in order, from far in one tail to far in the other."""
    return np.concatenate([law.lower_quantile(levels), law.upper_quantile(levels[levels < 0.5])[::-1]])


def tail_of(law: Law, x: Array, side: int) -> Array:
    return law.sf(x) if side else law.cdf(x)


def has_tails(law: Law, tail: Callable[[Array, int], Array]) -> bool:
    """Whether `tail(x, side)` gives the law's probabilities, through its body and out along both tails."""
    x = spread_of(law, np.concatenate([_OCTAVES, np.arange(9, 65) / 128]))
    x = x[np.isfinite(x)]
    for side in (0, 1):
        blur = 0 if law.discrete else 4 * np.abs(np.spacing(x)) * (-1) ** side
        least, most, given = tail_of(law, x - blur, side), tail_of(law, x + blur, side), tail(x, side)
        if not ((given >= least * (1 - 2 * CONTRACT)) & (given <= most * (1 + 2 * CONTRACT))).all():
            return False
    return True


class SearchedLaw(Law):
    """Side 0 is the lower tail, and side 1 the upper."""

    @abstractmethod
    def tail(self, x: Array, side: int) -> Array: ...

    @abstractmethod
    def marks(self) -> Array:
        """Points spread through the law, from which searches start."""

    def tail_at_marks(self, x: Array, side: int) -> Array:
        return self.tail(x, side)

    def cdf(self, x: Array) -> Array:
        return self._settled(x, 0)

    def sf(self, x: Array) -> Array:
        return self._settled(x, 1)

    def _settled(self, x: Array, side: int) -> Array:
        share = ((x >= self.support[1]) != side).astype(float)
        inside = np.flatnonzero((x >= self.support[0]) & (x < self.support[1]))
        if inside.size:
            share[inside] = self.tail(x[inside], side)
        if (large := inside[share[inside] > 0.5]).size:
            share[large] = 1 - self.tail(x[large], 1 - side)
        return share

    def lower_quantile(self, p: Array) -> Array:
        return self._search(p, 0)

    def upper_quantile(self, q: Array) -> Array:
        return self._search(q, 1)

    def ppf(self, u: Array) -> Array:
        """Above 1/2 the CDF is rounded more coarsely than the tail, so ties need a second look."""
        x = super().ppf(u)
        rows = np.flatnonzero((u > 0.5) & (u < 1) & (x > self.support[0]) & (x < np.inf))
        if rows.size:
            before = self.tail(np.nextafter(x[rows], -np.inf), 1)
            tied = (1 - before >= u[rows]) & (self.discrete | (before <= (1 - u[rows]) * (1 + 1e-11)))
            tied &= before > (1 - u[rows]) * (1 + _TIE)
            if not self.discrete and tied.any():
                tied[tied] = self.pdf(np.nextafter(x[rows[tied]], -np.inf)) == 0
            if tied.any():
                x[rows[tied]] = self._search(before[tied], 1)
        return x

    @cached_property
    def _grid(self) -> tuple[Array, Array, Array]:
        x = np.unique(self.marks())
        if may_have_atoms(self) and not self.integer:  # a mark on an atom is then bracketed from the start
            x = np.union1d(x, np.nextafter(x, -np.inf))
        x = x[(x >= self.support[0]) & (x < self.support[1]) & np.isfinite(x)]
        rising = [np.maximum.accumulate(sign * self.tail_at_marks(x, side)) for side, sign in enumerate((1, -1))]
        return np.r_[np.nextafter(self.support[0], -np.inf), x, self.support[1]], rising[0], rising[1]

    def _search(self, p: Array, side: int) -> Array:
        if self.discrete:
            return self._narrow(p, side, newton=False)
        x = self._narrow(p, side, newton=True)
        # Newton's method may stop at the right end of a flat part. Then a step back loses no probability.
        back = np.maximum(1e-11 * p / self.pdf(x), 8 * np.abs(np.spacing(x)))
        rows = np.flatnonzero(np.isfinite(back) & (x - back > self.support[0]))
        rows = rows[np.abs(self.tail((x - back)[rows], side) / p[rows] - 1) < 1e-12] if rows.size else rows
        if rows.size:
            x[rows] = self._narrow(p[rows], side, newton=False)
        return x

    def _narrow(self, p: Array, side: int, newton: bool) -> Array:
        """The least x whose tail has reached p, by shrinking a bracket (low, high]."""
        sign = -1.0 if side else 1.0
        target = sign * p * (1 - sign * _TIE)
        cell = np.searchsorted(self._grid[1 + side], target)
        low, high = self._grid[0][cell], self._grid[0][cell + 1]
        x, active, steps = self._middle(low, high), np.arange(p.size), 0
        while (active := active[(low[active] < x[active]) & (x[active] < high[active])]).size:
            here, steps = x[active], steps + 1
            share = self.tail(here, side)
            reached = sign * share >= target[active]
            low[active], high[active] = np.where(reached, low[active], here), np.where(reached, here, high[active])
            x[active] = self._middle(low[active], high[active])
            if newton and (steps < _NEWTON_STEPS or steps % 2):
                miss, density = np.log(share / p[active]), self.pdf(here)
                guess = _stepped(here, -sign * miss * share / density, reached, low[active], high[active])
                x[active] = np.where((low[active] < guess) & (guess < high[active]), guess, x[active])
                close = (np.abs(miss) < _CLOSE[steps >= _NEWTON_STEPS // 2]) & (density > 0)
                x[active[close]] = high[active[close]] = np.where(x[active] == guess, guess, here)[close]
        return np.maximum(high, self.support[0]) + 0.0

    def _middle(self, low: Array, high: Array) -> Array:
        """Halves the count of doubles, so that any scale takes at most 64 steps."""
        below, above = rank(low), rank(high)
        middle = from_rank((below >> 1) + (above >> 1) + (below & above & 1))
        if not self.integer:
            return middle
        return np.where(np.abs(middle) < 2.0**52, np.maximum(np.floor(middle), np.floor(low) + 1), middle)


def _stepped(x: Array, step: Array, reached: NDArray[np.bool_], low: Array, high: Array) -> Array:
    """A long step within one sign is taken in log |x|, where power tails are straight."""
    geometric = ((low >= -5e-324) | (high <= 0)) & (np.abs(step) > np.abs(x) / 16)
    guess = np.where(geometric, x * np.exp(step / x), x + step)
    return np.where(guess == x, np.nextafter(x, np.where(reached, -np.inf, np.inf)), guess)
