"""The sampler that users hold."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray

from autovariate.api.derivation import Derivation, Ordered, derivation_of, order_from
from autovariate.errors import AutovariateError
from autovariate.exports.numba_function import numba_function
from autovariate.numeric.law import Accuracy, Array
from autovariate.numeric.tables.guide_table import as_counts
from autovariate.numeric.tables.sizes import FEW
from autovariate.sampling import sources
from autovariate.sampling.joint import row_uniforms
from autovariate.sampling.protocols import Draws, Probabilities, Quick
from autovariate.sampling.queries import expectation, far_reaching, worst_accuracy
from autovariate.sampling.routing import Order, bind
from autovariate.sampling.sources import probabilities, real_numbers
from autovariate.storing import stored_as


@stored_as("Sampler")
class Sampler(Ordered):
    """Draws from one distribution. Made by `sampler`. It holds no generator, pickles, and is safe across threads.

    >>> die = av.sampler(av.table([1, 2, 3, 4, 5, 6]))
    >>> die.sample((2, 3), rng=1).shape, int(die.ppf(0.4))
    ((2, 3), 3)
    """

    @np.errstate(all="ignore")
    def __init__(self, order: Order) -> None:
        bound = bind(order)
        self._order = order
        self._law: Probabilities = bound
        self._draws: Draws = bound
        self._quick: Quick | None = getattr(bound, "quick", None)

    @classmethod
    def _from_given(cls, **given: Any) -> "Sampler":
        return cls(order_from(**given))

    @cached_property
    def derivation(self) -> Derivation:
        """The working. If the sampler was made straight from a distribution, the symbolic search runs now."""
        return derivation_of(self._order)

    @property
    def acceptance(self) -> float | None:
        """The share of trials that give a draw under rejection; None under other methods."""
        return self._draws.acceptance

    @property
    def accuracy(self) -> Accuracy:
        """What `ppf` meets, at the worst element. It falls short of the contract only where a function is fitted."""
        return worst_accuracy(self._order, self._law, self._draws.shape)

    @property
    def support(self) -> tuple[Any, Any]:
        return self._law.support

    def sample(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Any = None,
        *,
        out: NDArray[Any] | None = None,
        antithetic: bool = False,
        stratified: bool = False,
        workers: int = 1,
    ) -> Any:
        """An array of draws, or one Python number if there is no `size`.

        `rng` is a seed, a SeedSequence, a NumPy generator or a `scipy.stats.qmc` engine. Along the first axis,
        `antithetic` makes the second half mirror the first, and `stratified` takes one draw from each of n equally
        likely strata. `workers` threads give the same values as one.
        """
        if type(rng) is Generator and out is None and workers == 1 and not (antithetic or stratified) and self._quick:
            if size is None:
                return self._quick.one(rng)
            if type(size) is int and 0 <= size < FEW:
                return self._quick.few(size, rng)
        return self._sample(size, rng, out, antithetic, stratified, workers)

    @np.errstate(all="ignore")
    def _sample(self, size: Any, rng: Any, out: Any, antithetic: bool, stratified: bool, workers: int) -> Any:
        shape = self._shape_for(size, out)
        if workers != 1 and (not isinstance(workers, numbers.Integral) or workers < 1):
            raise AutovariateError(f"workers must be a whole number, 1 or more, not {workers!r}.")
        direct = out is not None and out.flags.carray and out.dtype == self._draws.dtype
        if antithetic or stratified or sources.is_engine(rng):
            design = row_uniforms if self._order.model.event else sources.designed_uniforms
            draws, direct = self._draws.invert(design(rng, shape, antithetic, stratified)), False
        else:
            draws = np.asarray(out) if direct else _empty(shape, self._draws.dtype)
            self._draws.fill(draws, sources.generator(rng), workers)
        if out is None:
            return draws.item() if size is None and not shape else draws
        if not direct:
            out[...] = draws
        return out

    def _shape_for(self, size: Any, out: Any) -> tuple[int, ...]:
        shape = (
            self._draws.shape
            if size is None
            else (size,)
            if type(size) is int and size >= 0
            else sources.shape_of(size)
        ) + self._order.model.event
        if out is None:
            return shape
        if not isinstance(out, np.ndarray) or not out.flags.writeable:
            raise AutovariateError("out must be a writeable NumPy array.")
        if size is not None and shape != out.shape:
            raise AutovariateError(f"size is {shape}, but out has the shape {out.shape}.")
        if out.dtype not in (self._draws.dtype, np.float64):
            raise AutovariateError(f"out must be of type {np.dtype(self._draws.dtype)}, not {out.dtype}.")
        return out.shape

    def stream(self, rng: Any = None) -> Callable[[], Any]:
        """A callable that gives one Python number a call. It takes uniforms from `rng` ahead of need."""
        source = rng if sources.is_engine(rng) else sources.generator(rng)
        if self._draws.shape:
            raise AutovariateError("A stream gives single numbers, so its parameters cannot be arrays.")
        return chain.from_iterable(self._batches(source)).__next__

    def _batches(self, rng: Any) -> Iterator[list[Any]]:
        # Not a generator function: one of those would be dead for good after a single error.
        full = self._draws.batch
        sizes = chain([64], (2**i for i in range(6, full.bit_length() - 1)), repeat(full))
        return map(lambda size: self.sample(size, rng).tolist(), sizes)  # noqa: C417

    @np.errstate(all="ignore")
    def replay(self, uniforms: Iterable[float]) -> NDArray[Any]:
        """The draws that the textbook algorithm gives on these numbers. An unfinished last trial gives none."""
        return self._draws.replay(sources.listed_uniforms(uniforms))

    @np.errstate(all="ignore")
    def _quantile(self, name: str, given: ArrayLike, role: str) -> Any:
        p = probabilities(given, role)
        x = self._law.read(name, p)
        endless = np.isinf(x) & ((p == 0) | (p == 1))
        return (as_counts(x.ravel()).reshape(x.shape) if self._law.integer and not endless.any() else x)[()]

    def _points(self, given: ArrayLike) -> Array:
        x = real_numbers(given, "x")
        if np.isnan(x).any():
            raise AutovariateError("x must be a number, not NaN.")
        return x

    def _probability(self, name: str, given: ArrayLike) -> Any:
        if name.endswith(("pdf", "pmf")) and self._law.discrete != name.endswith("pmf"):
            kind, other = ("discrete", "pmf") if self._law.discrete else ("continuous", "pdf")
            raise AutovariateError(f"This distribution is {kind}: use {name[:-3]}{other}.")
        name, x = name.replace("pmf", "pdf"), self._points(given)
        plain = name in ("cdf", "sf", "pdf") or self._order.model.event
        return (self._law.read(name, x) if plain else far_reaching(self._order, self._law, name, x))[()]

    def ppf(self, u: ArrayLike) -> Any:
        """The least x with cdf(x) >= u."""
        return self._quantile("ppf", u, "u")

    def isf(self, q: ArrayLike) -> Any:
        """The least x with sf(x) <= q. Use it for the upper tail, where 1 - q would lose q's digits."""
        return self._quantile("isf", q, "q")

    def cdf(self, x: ArrayLike) -> Any:
        return self._probability("cdf", x)

    def sf(self, x: ArrayLike) -> Any:
        return self._probability("sf", x)

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density."""
        return self._probability("pdf", x)

    def pmf(self, k: ArrayLike) -> Any:
        """The normalised probability of each value."""
        return self._probability("pmf", k)

    def logpdf(self, x: ArrayLike) -> Any:
        """This and the other logarithms are right where the plain values underflow."""
        return self._probability("logpdf", x)

    def logpmf(self, k: ArrayLike) -> Any:
        return self._probability("logpmf", k)

    def logcdf(self, x: ArrayLike) -> Any:
        return self._probability("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        return self._probability("logsf", x)

    def hazard(self, x: ArrayLike) -> Any:
        """pdf/sf; of a discrete law, the chance of x given x or more."""
        return self._probability("hazard", x)

    def expect(self, function: Any) -> Any:
        """The mean of a formula in the variable and the parameters, of a condition, or of a Python function."""
        return expectation(self._order, self._law, self._draws.shape, function)[()]

    def mean(self) -> Any:
        """Infinite where a tail is too heavy; an error if both are."""
        return self._law.mean()

    def var(self) -> Any:
        return self._law.variance()

    @np.errstate(all="ignore")
    def to_scipy(self) -> Any:
        """A SciPy distribution: from `make_distribution` if continuous, and a frozen `rv_discrete` if discrete."""
        from autovariate.sampling.adapters.for_scipy import to_scipy

        return to_scipy(self, self._law.single("to_scipy"))

    def to_numba(self) -> Callable[[float], float]:
        """`ppf` of one number, for use in `numba.njit`. It gives a float, for counts too, and NaN outside [0, 1]."""
        inversion = self._law.single("to_numba").inversion
        return numba_function(inversion.law, lambda: inversion.table)

    def to_ciw(self) -> Any:
        """A Ciw distribution that follows `ciw.seed`."""
        from autovariate.sampling.adapters.for_ciw import CiwDistribution

        return CiwDistribution(self)

    @np.errstate(all="ignore")
    def to_dask(self, size: int | tuple[int, ...], rng: Any = None, *, chunks: Any = 1_000_000) -> Any:
        """A lazy Dask array of draws, whose values depend on the seed `rng` and the chunks alone."""
        from autovariate.sampling.adapters.for_dask import to_dask

        return to_dask(self, self._draws, sources.shape_of(size), rng, chunks)

    def _repr_html_(self) -> str | None:
        return None if self._draws.shape else self.derivation._repr_html_()

    def __repr__(self) -> str:
        return f"<Sampler of {(self._order if self._draws.shape else self._order.settled()).model!r}>"


def _empty(shape: tuple[int, ...], dtype: type) -> NDArray[Any]:
    try:
        return np.empty(shape, dtype)
    except MemoryError:
        raise AutovariateError(f"{math.prod(shape):,} draws do not fit in memory. Draw them in parts.") from None
