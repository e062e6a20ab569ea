"""The law of a mixture, of the largest or least of several variables, and of an order statistic."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import special

from autovariate.errors import NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.continuous import BODY, TailLaw
from autovariate.laws.search import LEVELS, SearchedLaw, spread_of, tail_of
from autovariate.numeric.law import Array, Law

_MAX_RANK = 10**6  # from the nearer end; a central rank magnifies the error of F by about its square root


class MixtureLaw(SearchedLaw):
    """Where only some parts are discrete, `pdf` is the density of the others."""

    def __init__(self, parts: Sequence[Law], shares: Sequence[float]) -> None:
        self.parts, self.shares = tuple(parts), tuple(shares)
        self.support = (min(part.support[0] for part in parts), max(part.support[1] for part in parts))
        self.discrete = all(part.discrete for part in parts)
        self.integer = all(part.integer for part in parts)
        self.atomless = not any(map(may_have_atoms, parts))

    def tail(self, x: Array, side: int) -> Array:
        total = self._body_tail(x, side)
        if (far := total < BODY).any():
            total[far] = self._weighted(lambda law: tail_of(law, x[far], side))
        return total

    def _body_tail(self, x: Array, side: int) -> Array:
        """Right unless it is below BODY. Until then a part's far tail, which is slow to integrate, adds no digit."""
        return self._weighted(lambda law: law.body_tail(x, side) if isinstance(law, TailLaw) else tail_of(law, x, side))

    def _weighted(self, of: Callable[[Law], Array]) -> Array:
        return reduce(np.add, (share * of(law) for law, share in zip(self.parts, self.shares, strict=True)))

    def pdf(self, x: Array) -> Array:
        return self._weighted(lambda law: law.pdf(x) if law.discrete == self.discrete else np.zeros_like(x))

    def marks(self) -> Array:
        x = np.concatenate([spread_of(part, LEVELS[:: -1 - len(self.parts) // 8][::-1]) for part in self.parts])
        if len(self.parts) > 8:  # thinning has left out the far levels, which the outermost parts must supply
            far = np.array([spread_of(part, LEVELS[:20:2]) for part in self.parts])
            x = np.concatenate([x, far[:, :10].min(axis=0), far[:, 10:].max(axis=0)])
            x = x[np.minimum(self._body_tail(x, 0), self._body_tail(x, 1)) >= BODY]
        return x


class ExtremeLaw(SearchedLaw):
    """The largest of independent variables has the product of their CDFs; the least, that of their upper tails."""

    def __init__(self, parts: Sequence[Law], largest: bool) -> None:
        self.parts, self.side = tuple(parts), int(not largest)
        pick = max if largest else min
        self.support = (pick(part.support[0] for part in parts), pick(part.support[1] for part in parts))
        self.discrete = all(part.discrete for part in parts)
        self.integer = all(part.integer for part in parts)
        self.atomless = not any(map(may_have_atoms, parts))

    def tail(self, x: Array, side: int) -> Array:
        tails = np.array([tail_of(part, x, side) for part in self.parts])
        return tails.prod(axis=0) if side == self.side else -np.expm1(np.log1p(-tails).sum(axis=0))

    def pdf(self, x: Array) -> Array:
        """Part i is at x, and the others have not passed it. Only those after i may tie with it."""
        at = np.array([tail_of(part, x, self.side) for part in self.parts])
        beside = np.array([tail_of(part, np.nextafter(x, -np.inf), self.side) for part in self.parts])
        strictly, or_tied = (at, beside) if self.side else (beside, at)
        terms = [
            part.pdf(x) * strictly[:i].prod(axis=0) * or_tied[i + 1 :].prod(axis=0)
            for i, part in enumerate(self.parts)
            if part.discrete == self.discrete
        ]
        return np.nan_to_num(np.sum(terms, axis=0), posinf=np.inf)

    def marks(self) -> Array:
        return np.concatenate([spread_of(part) for part in self.parts])


class OrderLaw(SearchedLaw):
    """F(X) has a beta law. It is read from whichever of F and 1 - F is smaller, and so has all its digits."""

    def __init__(self, part: Law, rank: int, size: int) -> None:
        self.part, self.shapes = part, (float(rank), float(size - rank + 1))
        self.support, self.discrete, self.integer = part.support, part.discrete, part.integer
        self.atomless = not may_have_atoms(part)
        if min(self.shapes) > _MAX_RANK:
            raise NotCertified(f"A rank more than {_MAX_RANK:,} from both ends cannot be computed to ten digits.")

    @cached_property
    def _median(self) -> float:
        return float(self.part.lower_quantile(np.array([0.5]))[0])

    def _nearer(self, x: Array) -> tuple[NDArray[np.bool_], Array, Array, Array]:
        """Which side is nearer, its tail probability, and the shapes of that probability's beta law."""
        upper, level = x >= self._median, np.empty_like(x)
        level[~upper], level[upper] = self.part.cdf(x[~upper]), self.part.sf(x[upper])
        return upper, level, np.where(upper, *self.shapes[::-1]), np.where(upper, *self.shapes)

    def tail(self, x: Array, side: int) -> Array:
        upper, level, a, b = self._nearer(x)
        share, far = np.empty_like(x), upper != side
        share[~far] = special.betainc(a[~far], b[~far], level[~far])
        share[far] = special.betaincc(a[far], b[far], level[far])
        return share

    def pdf(self, x: Array) -> Array:
        upper, level, a, b = self._nearer(x)
        density = self.part.pdf(x)
        if not self.discrete:
            return np.nan_to_num(_beta_density(a, b, level) * density, posinf=np.inf)
        before = np.nextafter(x, -np.inf)
        below, above = self.cdf(x), self.sf(before)
        step = np.where(below < above, below - self.cdf(before), above - self.sf(x))
        middle = level + np.where(upper, density, -density) / 2
        return np.where(step > 1e-5 * np.minimum(below, above), step, _beta_density(a, b, middle) * density)

    def marks(self) -> Array:
        marks = []
        for (a, b), quantile in (
            (self.shapes, self.part.lower_quantile),
            (self.shapes[::-1], self.part.upper_quantile),
        ):
            levels = np.concatenate([special.betaincinv(a, b, LEVELS), special.betainccinv(a, b, LEVELS)])
            marks.append(quantile(levels[(levels > 0) & (levels < 0.5)]))
        return np.concatenate(marks)


def _beta_density(a: Array, b: Array, level: Array) -> Array:
    if a.size and min(a[0], b[0]) > 1000:  # the logarithms below would cancel
        from scipy import stats

        return stats.beta.pdf(level, a, b)
    return np.exp(special.xlogy(a - 1, level) + special.xlog1py(b - 1, -level) - special.betaln(a, b))
