"""A quantile function as polynomials, indexed by the bits of p = min(u, 1 - u), so there is no search.

The exponent of p and its top mantissa bits name a cell, and the other bits are the argument of that cell's polynomial.
Cells shrink towards both ends, so the tails keep their relative accuracy. Each cell is checked against the exact
quantile. One that fails, at a kink, a gap or a deep valley, points to a block of children. What is left over, and the
far tails, go to the exact quantile.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from math import floor, frexp, modf
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from autovariate.numeric.law import Accuracy, Array
from autovariate.numeric.tables.sizes import BLOCK, BRANCH

BITS = DEGREE = (
    5  # 32 cells an octave at degree 5: fewer cells need a higher degree, and more leave the first-level cache
)
_OFTEN = 0.004  # if more draws than this meet a failed cell, children are brought up to the first level
_ALLOWED = (
    0.3  # of the error that the law may have; the rest is left to the exact quantile, and to the unchecked points
)
_MAX_ROWS = 100_000

Quantile = Callable[[Array], Array]


@dataclass(frozen=True)
class Layout:
    bits: int = BITS
    octaves: int = 25  # beyond them lies one draw in 30 million
    narrowest: float = 2.0**-32  # a failing cell narrower than this is left to the exact quantile
    counts: bool = False  # the values will be rounded up, so an error of an ulp may become an error of one
    accuracy: Accuracy = Accuracy()  # noqa: RUF009


@cache
def _scheme(degree: int) -> tuple[Array, Array, Array]:
    """Lobatto points on [0, 1] with a check point between each two; the powers at the nodes; the check points.

    The cell's ends are nodes, so neighbouring cells meet and the whole stays monotone up to rounding.
    """
    z = (1 - np.cos(np.linspace(0, np.pi, 2 * degree + 1))) / 2
    powers = np.vander(z, degree + 1, increasing=True)[:, 1:]
    return z, powers[2::2], z[1::2]


def horner(terms: Any, z: Array, out: Array | None = None) -> Array:
    """`terms` holds an array for each power of z, lowest first."""
    x = np.multiply(terms[-1], z, out=out)
    for term in terms[-2:0:-1]:
        x += term
        x *= z
    x += terms[0]
    return x


def allowed_error(accuracy: Accuracy, p: Array) -> Array:
    """What a table may add to the error in a tail probability."""
    return _ALLOWED * (accuracy.relative * p + accuracy.absolute)


def least_slope(t: Array, x: Array) -> Array:
    """Of each row. It is 0 where the slope varies so much that it may vanish between points, as at a density's pole."""
    slopes = np.abs(np.diff(x) / np.diff(t))
    least = slopes.min(axis=1)
    return np.where(slopes.max(axis=1) <= 4 * least, least, 0)


class QuantileTable:
    """Row 2i is cell i of the lower side, counting out from 1/2, and row 2i + 1 of the upper side.

    A row that starts with NaN has no polynomial: its next entry is the row of its first child, or 0 for none.
    """

    def __init__(
        self,
        lower: Quantile,
        upper: Quantile,
        support: tuple[float, float],
        layout: Layout = Layout(),  # noqa: B008
        unused: tuple[float, float] = (1.0, 0.0),
    ) -> None:
        """`unused` is a range of u that will not be asked for."""
        self.support = float(support[0]), float(support[1])
        self.bits, self.last = layout.bits, (layout.octaves << layout.bits) + 1
        keys = (1022 << layout.bits) - np.arange(self.last + 1)
        edges = (keys << (52 - layout.bits)).view(np.float64)
        start, width = np.repeat(edges[1:-1], 2), np.repeat(-np.diff(edges)[:-1], 2)
        is_upper = np.arange(start.size) % 2 == 1
        blank = np.zeros((2, DEGREE + 1))
        blank[:, 0] = np.nan
        blocks, widths, size = [blank], [np.zeros(2)], 4
        with np.errstate(all="ignore"):
            while start.size:
                rows, failed, coarse = _fit(lower, upper, start, width, is_upper, layout.accuracy)
                rows[failed | (coarse & layout.counts)] = blank[0]
                u = np.where(is_upper, 1 - start - width, start)
                split = np.flatnonzero(
                    failed & (width > layout.narrowest) & ((u < unused[0]) | (u + width > unused[1]))
                )
                size += len(rows)
                split = split[np.argsort(-width[split], kind="stable")[: max(0, _MAX_ROWS - size) // BRANCH]]
                rows[split, 1] = size + BRANCH * np.arange(split.size)
                blocks.append(rows)
                widths.append(width)
                if len(blocks) == 2:  # the pair of rows that all farther tails are sent to
                    blocks.append(blank)
                    widths.append(widths[0])
                width = np.repeat(width[split] / BRANCH, BRANCH)
                start = np.repeat(start[split], BRANCH) + width * np.tile(np.arange(BRANCH), split.size)
                is_upper = np.repeat(is_upper[split], BRANCH)
        self.rows = np.concatenate(blocks)
        first_level = slice(2 * self.last)
        if np.concatenate(widths)[first_level] @ np.isnan(self.rows[first_level, 0]) > _OFTEN:
            self._flatten()

    def _flatten(self) -> None:
        """Replace the first level by its children, so that a law with many kinks seldom leaves the vectorised loop."""
        parents, terms = (
            self.rows[2 : 2 * self.last].reshape(-1, 1, 2, self.rows.shape[1]),
            np.arange(self.rows.shape[1]),
        )
        child = np.arange(BRANCH)[::-1, None, None]  # rows count outwards, and children inwards
        # Row j of each matrix expands ((child + z)/BRANCH)^j in powers of z.
        stretch = (
            special.comb(terms[:, None], terms)
            * child ** np.maximum(terms[:, None] - terms, 0)
            / BRANCH ** terms[:, None]
        )
        rises = np.where(terms > 0, np.nan_to_num(parents), 0) @ stretch
        rises[..., 0] += parents[..., 0]
        failed = np.isnan(parents[..., :1])
        first_child = np.where(failed, parents[..., 1:2], 0).astype(np.intp)
        children = self.rows[np.where(first_child > 0, first_child + child, 0)[..., 0]]
        top = np.where(failed, children, rises).reshape(-1, terms.size)
        rows = np.concatenate([self.rows[:2], top, self.rows[2 * self.last :]])
        rows[np.isnan(rows[:, 0]) & (rows[:, 1] > 0), 1] += len(rows) - len(self.rows)
        self.rows, self.bits, self.last = rows, self.bits + BRANCH.bit_length() - 1, len(top) // 2 + 1

    def kernel(self, kernels: ModuleType) -> tuple[Any, tuple[Any, ...]]:
        """The compiled twin of `fill`, and its last arguments."""
        return kernels.quantiles, (self.rows.ravel(), _row_of_key(self.bits, self.last, 6), self.bits, *self.support)

    def scalar(self) -> Callable[[float], float | None]:
        rows, cells, last, (low, high) = self.rows[: 2 * self.last].tolist(), 1 << self.bits, self.last, self.support
        sides, twice = (rows[::2], rows[1::2]), 2.0 * cells

        def quantile(u: float) -> float | None:
            side, (mantissa, exponent) = (sides[1], frexp(1.0 - u)) if u > 0.5 else (sides[0], frexp(u))
            z = mantissa * twice
            top = floor(z)
            cell = cells - exponent * cells - top
            if not 0 < cell < last or not u:
                return None
            z -= top
            a, b, c, d, e, f = side[cell]
            x = ((((f * z + e) * z + d) * z + c) * z + b) * z + a
            if low <= x <= high:
                return x
            while x != x and b > 0:
                z, child = modf(z * BRANCH)
                a, b, c, d, e, f = self.rows[int(b + child)].tolist()
                x = ((((f * z + e) * z + d) * z + c) * z + b) * z + a
            return low if x < low else high if x > high else None if x != x else x

        return quantile

    def fill(self, u: Array, out: Array) -> NDArray[np.intp]:
        """Write the quantiles of `u` to `out`. Returns the places that need the exact quantile."""
        for start in range(0, u.size, BLOCK):
            row, z = self._locate(u[start : start + BLOCK])
            a, b = (part.take(row, axis=0, mode="wrap").T for part in self._halves)
            horner([*a, *b], z, out[start : start + BLOCK])
        low, high = self.support
        odd = (~(out >= low if high == np.inf else (out >= low) & (out <= high))).nonzero()[0]
        if not odd.size:
            return odd
        x, open_, (row, z) = out[odd], np.arange(odd.size), self._locate(u[odd])
        while (parents := np.isnan(x[open_]) & (self.rows[row, 1] > 0)).any():
            open_, (z, child) = open_[parents], np.modf(z[parents] * BRANCH)
            row = (self.rows[row[parents], 1] + child).astype(np.intp)
            x[open_] = horner(self.rows[row].T, z)
        out[odd] = x.clip(low, high)
        return odd[np.isnan(x)]

    @cached_property
    def _halves(self) -> tuple[Array, Array]:
        """NumPy gathers rows of 32 or 16 bytes much faster than rows of 48."""
        return self.rows[: 2 * self.last, :4].copy(), self.rows[: 2 * self.last, 4:].copy()

    def _locate(self, u: Array) -> tuple[NDArray[np.intp], Array]:
        """Each uniform's first-level row, and its place in that cell."""
        signed = np.rint(u)
        bits = np.subtract(u, signed, out=signed).view(np.uint64)  # p, with a minus sign on the upper side
        row = _row_of_key(self.bits, self.last).take((bits >> (52 - self.bits)).view(np.intp), mode="wrap")
        bits &= 2 ** (52 - self.bits) - 1
        bits |= (1023 + self.bits) << 52
        z = bits.view(np.float64)
        z -= 2.0**self.bits
        return row, z


@cache
def _row_of_key(bits: int, last: int, times: int = 1) -> NDArray[np.intp]:
    """The row for each sign, exponent and top mantissa bits. One look-up beats the arithmetic."""
    rows, cell = np.zeros((2, 2 ** (11 + bits)), np.intp), np.arange(last)  # row 0 has no polynomial
    rows[:, (1022 << bits) - cell] = 2 * cell * times, (2 * cell + 1) * times
    return rows.ravel()


def _fit(
    lower: Quantile, upper: Quantile, start: Array, width: Array, is_upper: NDArray[np.bool_], accuracy: Accuracy
) -> tuple[Array, NDArray[np.bool_], NDArray[np.bool_]]:
    """Each cell's coefficients, lowest first; whether it misses the contract; whether only rounding excuses it."""
    z, powers, checks = _scheme(DEGREE)
    p = start[:, None] + width[:, None] * z
    x = np.empty_like(p)
    for side, quantile in ((~is_upper, lower), (is_upper, upper)):
        if side.any():
            x[side] = quantile(p[side].ravel()).reshape(-1, z.size)
    rise = np.where(x == x[:, :1], 0, x - x[:, :1])  # an atom, even at infinity, is exactly constant
    rows = np.column_stack([x[:, 0], np.linalg.solve(powers, rise[:, 2::2].T).T])
    fitted, true = horner(rows.T[..., None], checks), x[:, 1::2]
    leeway = allowed_error(accuracy, start) * least_slope(p, rise)
    allowed = np.fmax(leeway[:, None], 2 * np.abs(np.spacing(true)))
    passed = ((np.abs(fitted - true) <= allowed) | (fitted == true)).all(axis=1)
    failed = ~(passed & np.isfinite(rows[:, 1:]).all(axis=1))
    rows[failed, 1:] = 0
    return rows, failed, (leeway > 0) & (leeway < 2 * np.abs(np.spacing(x[:, 0])))
