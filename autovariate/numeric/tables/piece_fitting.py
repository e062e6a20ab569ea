"""Fitting `Pieces` to any law that has quantiles.

A cell of u is settled once it is a constant, a short run of integers, or a polynomial that passes its checks. Otherwise
it is cut in half, and at the ends of any atoms seen in it.
"""

from itertools import count, pairwise

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import NotCertified
from autovariate.numeric.law import SMALLEST_UNIFORM, Array, Law
from autovariate.numeric.quadrature.cells import TIE
from autovariate.numeric.tables.pieces import BASE, GROWS, ORIGIN, SCALE, TERMS, Pieces, past_lower, past_upper
from autovariate.numeric.tables.quantile_table import allowed_error, horner, least_slope

DEEPEST = 1e-300  # where the contract ends
_DEPTHS = (SMALLEST_UNIFORM, 1e-25, 1e-50, 1e-100, 1e-200, 1e-280, DEEPEST)
_CELLS, _DEGREE = 4, 8  # to an octave of p, at first; few, long polynomials keep a file small
_TAIL_OCTAVES = 10  # beyond them cells are wide, and their polynomials are in log p
_TAIL = 2.0**-_TAIL_OCTAVES
_INSIDE = 2e-12  # nodes keep this far inside a cell, in relative p, since a jump may stand at its edge
_LISTED = 256  # a cell with no more integers than this lists them
_MOST_FITS, _MOST_ATOMS, _MOST_ROWS = 100_000, 50_000, 2**21  # each takes some seconds
_Flags = NDArray[np.bool_]


def fitted_pieces(law: Law, deep: bool, kinks: Array) -> Pieces:
    """Below 2^-54, or `DEEPEST` if `deep`, the quantile stays level. It is NaN where a deep tail cannot be fitted."""
    body = np.ldexp(1 + np.arange(_CELLS) / _CELLS, np.arange(-_TAIL_OCTAVES, -1)[:, None]).ravel()
    p = np.concatenate([2.0 ** -np.array([38, 27, 19, 14]), body])
    # The median has a cell to itself, and p = _TAIL belongs to the body on both sides.
    upper = np.where(p <= _TAIL, past_upper(p), 1 - p)[::-1]
    edges = np.concatenate([[SMALLEST_UNIFORM], p, [0.5, 0.5 + 2.0**-53], upper, [1]])
    with np.errstate(all="ignore"):
        known = past_lower(law.cdf(kinks)) if kinks.size else kinks
        edges = np.union1d(edges, known[(known > edges[0]) & (known < 1)])
        parts, least = _Fitter(law).settle(edges), law.lower_quantile(edges[:1])
        if deep and least[0] > law.support[0] and allowed_error(law.accuracy, np.zeros(1))[0] < SMALLEST_UNIFORM:
            try:
                for stretch in pairwise(_DEPTHS):
                    parts += _Fitter(law).settle(np.array(stretch[::-1]))
                least = law.lower_quantile(np.array([DEEPEST]))
            except NotCertified:
                least = np.array([np.nan])
    parts.append((np.zeros(1), _constants(least)))
    starts, rows = map(np.concatenate, zip(*parts, strict=True))
    return Pieces(starts, rows, (float(law.support[0]), float(law.support[1])), _TAIL, law.integer).tidied()


def _constants(values: Array) -> Array:
    return np.pad(values[:, None], ((0, 0), (0, TERMS + _DEGREE)))


class _Fitter:
    def __init__(self, law: Law) -> None:
        self.law, self.fits = law, 0
        self.parts: list[tuple[Array, Array]] = []  # starts and rows

    def settle(self, edges: Array) -> list[tuple[Array, Array]]:
        start, end, most = edges[:-1], edges[1:], _MOST_FITS + 32 * edges.size
        for depth in count():
            # Wide cells get more check points, so that they lie as close as those of the table that draws.
            start, end = self._round(start, end, max(1, min(32 >> depth, 2**15 // start.size) // _CELLS))
            if not start.size:
                break
            if self.fits + start.size > most or sum(len(rows) for _, rows in self.parts) > _MOST_ROWS:
                raise _too_rough(self.law.ppf(start[start.size // 2 :][:1])[0])
        if any(np.isnan(rows).any() for _, rows in self.parts):
            raise NotCertified("Some quantiles of this distribution could not be worked out, so it has no whole table.")
        return self.parts

    def _round(self, start: Array, end: Array, checks: int) -> tuple[Array, Array]:
        """Settle what can be, and return the cells that the others are cut into."""
        upper, u = start > 0.5, np.column_stack([start, np.nextafter(end, 0)])
        p = np.minimum(u, 1 - u)
        narrow = u[:, 1] - u[:, 0] < allowed_error(self.law.accuracy, p.min(axis=1))
        p *= 1 + np.where(narrow, 0, np.where(upper, -_INSIDE, _INSIDE))[:, None] * [1, -1]
        x = self._quantiles(p, upper)
        level = narrow | (x[:, 0] == x[:, 1])
        self.parts.append((start[level], _constants(x[level, 0])))
        listed = ~level & self.law.integer & (x[:, 1] - x[:, 0] <= _LISTED) & (np.abs(x).max(axis=1) < 2.0**53)
        self._list(start[listed], end[listed], x[listed])
        start, end, p = (part[~(level | listed)] for part in (start, end, p))
        if not start.size:
            return start, end
        self.fits += start.size
        rows, passed, x = self._fit(p, start > 0.5, checks)
        self.parts.append((start[passed], rows[passed]))
        return self._cut(start[~passed], end[~passed], x[~passed])

    def _quantiles(self, p: Array, upper: _Flags) -> Array:
        x = np.empty_like(p)
        for side, quantile in ((~upper, self.law.lower_quantile), (upper, self.law.upper_quantile)):
            if side.any():
                x[side] = quantile(p[side].ravel()).reshape(-1, p.shape[1])
        return x

    def _tails(self, x: Array, upper: _Flags) -> Array:
        p = np.empty_like(x)
        for side, tail in ((~upper, self.law.cdf), (upper, self.law.sf)):
            if side.any():
                p[side] = tail(x[side].ravel()).reshape(x[side].shape)
        return p

    def _past(self, x: Array, upper: _Flags) -> Array:
        """The least u whose quantile lies beyond x. A tie goes to x, also if it was typed, as 0.999 is, and rounded."""
        p = self._tails(x, upper).T
        return np.where(upper, past_upper(p * (1 - TIE) - 2.0**-54 * (p > 1e-4)), past_lower(p * (1 + TIE))).T

    def _list(self, start: Array, end: Array, x: Array) -> None:
        lengths = (x[:, 1] - x[:, 0] + 1).clip(1).astype(np.intp)
        cell = np.repeat(np.arange(start.size), lengths)
        place = np.arange(cell.size) - (np.cumsum(lengths) - lengths)[cell]
        k = x[cell, 0] + place
        starts = np.where(place > 0, np.maximum(self._past(k - 1, start[cell] > 0.5), start[cell]), start[cell])
        reached = starts < end[cell]
        self.parts.append((starts[reached], _constants(k[reached])))

    def _fit(self, ends: Array, upper: _Flags, checks: int) -> tuple[Array, _Flags, Array]:
        """Each cell's row, whether it passed, and the quantiles that were tried."""
        law, logs = self.law, ends.min(axis=1, keepdims=True) < _TAIL
        lobatto = (1 - np.cos(np.linspace(0, np.pi, _DEGREE * (checks + 1) + 1))) / 2
        first, last, nodes = ends[:, :1], ends[:, 1:], slice(None, None, checks + 1)
        p = np.where(logs, first * (last / first) ** lobatto, first + (last - first) * lobatto)
        x = tried = self._quantiles(p, upper)
        if law.integer:  # the corners of the steps lie on a smooth curve, if the masses do
            x = x - (lobatto == 0)
            p = self._tails(x, upper)
        t = np.where(logs, np.log(p), p)
        rows = np.zeros((len(p), TERMS + _DEGREE + 1))
        rows[:, BASE], rows[:, ORIGIN], rows[:, SCALE] = x[:, 0], t[:, 0], 1 / (t[:, -1] - t[:, 0])
        z = (t - t[:, :1]) * rows[:, SCALE, None]
        usable = (np.diff(z[:, nodes]) > 1e-3).all(axis=1) & (law.integer or not law.discrete)
        z[~usable] = lobatto
        powers, passed = z[:, nodes, None][:, 1:] ** np.arange(1, _DEGREE + 1), np.zeros(len(p), bool)
        growth, largest = np.log(x / x[:, :1]), ends.max(axis=1)
        allowed = allowed_error(law.accuracy, largest) / largest / (2 if law.integer else 1)  # in log p
        for grows, y in ((False, x - x[:, :1]), (True, growth)):
            terms = np.pad(np.linalg.solve(powers, y[:, nodes, None][:, 1:])[..., 0], ((0, 0), (1, 0)))
            fitted = horner(terms.T[..., None], z)
            error, slope = np.abs(fitted - y), least_slope(np.log(p[:, nodes]), y[:, nodes])
            rounding = 4 * np.spacing(1 + np.abs(y[:, -1])) if grows else 0
            worst = error.max(axis=1) + rounding
            good = worst <= allowed * slope
            if law.integer:  # lowered a little, so that a tie is not rounded up
                terms[:, 0] = -2 * worst - 4 * TIE * slope
            elif not grows:
                good |= (np.abs(x[:, :1] + fitted - x) <= 2 * np.abs(np.spacing(x))).all(axis=1)
            # exp is slow, and so is kept for where it saves many cells.
            good &= usable & ~passed & np.isfinite(terms).all(axis=1) & (not grows or np.abs(growth[:, -1]) > 0.7)
            rows[good, GROWS], rows[good, TERMS:] = grows, terms[good]
            passed |= good
        return rows, passed, tried

    def _cut(self, start: Array, end: Array, x: Array) -> tuple[Array, Array]:
        upper = start > 0.5
        p = np.where(upper, [1 - start, 1 - end + 2.0**-54], [start, end])
        middle = np.sqrt(p[0]) * np.sqrt(p[1])
        middle = np.where(p.min(axis=0) < _TAIL, np.where(upper, 1 - middle, middle), (start + end) / 2)
        cuts = np.clip(middle, np.nextafter(start, 1), np.nextafter(end, 0))
        if not self.law.integer and start.size:
            cuts = np.r_[cuts, self._ends_of_atoms(start, end, x)]
        return np.unique(np.r_[start, cuts]), np.unique(np.r_[cuts, end])

    def _ends_of_atoms(self, start: Array, end: Array, x: Array) -> Array:
        """Of those among each cell's quantiles x."""
        cell, place = np.nonzero(np.isfinite(x))
        at, upper = x[cell, place], start[cell] > 0.5
        u = self._past(np.column_stack([np.nextafter(at, -np.inf), at, np.nextafter(at, np.inf)]), upper)
        mass, beside = np.diff(u).T
        atom = mass > 1000 * (np.abs(beside) + np.spacing(u[:, 1]))  # and not just a coarse double
        atom &= mass > allowed_error(self.law.accuracy, np.minimum(u[:, 0], 1 - u[:, 0]))
        # Each quantile stands for a share of its cell, and so for this many atoms like its own.
        alike = np.where(atom, (end - start)[cell] / x.shape[1] / mass, 0)
        if alike.sum() > _MOST_ATOMS:
            raise _too_rough(at[np.argmax(alike)])
        ends, cell = u[atom, :2], cell[atom, None]
        return ends[(ends > start[cell]) & (ends < end[cell])]


def _too_rough(place: float) -> NotCertified:
    return NotCertified(f"This distribution has too many steps or kinks, such as near {place:.6g}, to fit in a table.")
