"""The sampler that users hold."""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from autovariate.errors import AutovariateError
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.derivation import Derivation
from autovariate.methods.inversion import Inversion
from autovariate.model.base import Model
from autovariate.numeric.guide_table import as_counts
from autovariate.numeric.law import Array, Law
from autovariate.sampling import sources

_MAX_REPLAY = 1_000_000


class Sampler:
    """Draws from one distribution. Made by `sampler`. It holds no generator, pickles, and is safe across threads."""

    _shape: tuple[int, ...] = ()  # of the parameters

    def __init__(self, model: Model, law: Law | None, algorithm: Algorithm, derive: Callable[[], Derivation]) -> None:
        self._model, self._known_law, self._algorithm, self._derive = model, law, algorithm, derive

    @cached_property
    def derivation(self) -> Derivation:
        """The working. If the sampler was made straight from a distribution, the symbolic search runs now."""
        return self._derive()

    @property
    def acceptance(self) -> float | None:
        """The share of trials that give a draw under rejection; None under other methods."""
        return self._algorithm.acceptance

    @property
    def support(self) -> tuple[Any, Any]:
        return self._law.support

    @property
    def _law(self) -> Law:
        if self._known_law is None:
            raise AutovariateError(
                "This sampler can draw, but has no CDF or quantiles that meet the accuracy contract."
            )
        return self._known_law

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
        shape = self._shape_for(size, out)
        if workers != 1 and (not isinstance(workers, numbers.Integral) or workers < 1):
            raise AutovariateError(f"workers must be a whole number, 1 or more, not {workers!r}.")
        direct = out is not None and out.flags.c_contiguous and out.dtype == self._algorithm.dtype
        if antithetic or stratified or self._shape or sources.is_engine(rng):
            draws, direct = self._invert(_designed_uniforms(rng, shape, antithetic, stratified)), False
        else:
            draws = self._plain(shape, sources.generator(rng), out if direct else None, workers)
        if out is None:
            return draws.item() if size is None and not self._shape else draws
        if not direct:
            out[...] = draws
        return out

    def _shape_for(self, size: Any, out: Any) -> tuple[int, ...]:
        shape = self._shape if size is None else (size,) if type(size) is int and size >= 0 else sources.shape_of(size)
        if out is None:
            return shape
        if not isinstance(out, np.ndarray) or not out.flags.writeable:
            raise AutovariateError("out must be a writeable NumPy array.")
        if size is not None and shape != out.shape:
            raise AutovariateError(f"size is {shape}, but out has the shape {out.shape}.")
        if out.dtype not in (self._algorithm.dtype, np.float64):
            raise AutovariateError(f"out must be of type {np.dtype(self._algorithm.dtype)}, not {out.dtype}.")
        return out.shape

    def _plain(self, shape: tuple[int, ...], rng: np.random.Generator, out: Any, workers: int) -> NDArray[Any]:
        algorithm = self._algorithm
        try:
            if not isinstance(algorithm, Inversion) and out is None:
                return algorithm.draw(math.prod(shape), rng).reshape(shape)
            out = np.empty(shape, algorithm.dtype) if out is None else out
        except MemoryError:
            raise AutovariateError(f"{math.prod(shape):,} draws do not fit in memory. Draw them in parts.") from None
        if workers > 1 and isinstance(algorithm, Inversion):
            from autovariate.sampling.threads import fill_in_threads

            fill_in_threads(algorithm, out.reshape(-1), rng, workers)
        else:
            algorithm.fill(np.asarray(out).reshape(-1), rng)
        return out

    @cached_property
    def _inversion(self) -> Inversion:
        """Designed uniforms need one uniform a draw, whatever the sampler's own method."""
        return self._algorithm if isinstance(self._algorithm, Inversion) else Inversion(self._law)

    def _invert(self, u: Array) -> NDArray[Any]:
        return self._inversion.invert(u.ravel()).reshape(u.shape)

    def stream(self, rng: Any = None) -> Callable[[], Any]:
        """A callable that gives one Python number a call. It takes uniforms from `rng` ahead of need."""
        source = rng if sources.is_engine(rng) else sources.generator(rng)
        if self._shape:
            raise AutovariateError("A stream gives single numbers, so its parameters cannot be arrays.")
        return chain.from_iterable(self._batches(source)).__next__

    def _batches(self, rng: Any) -> Iterator[list[Any]]:
        # Not a generator function: one of those would be dead for good after a single error.
        full = self._algorithm.batch
        sizes = chain([64], (2**i for i in range(6, full.bit_length() - 1)), repeat(full))
        return map(lambda size: self.sample(size, rng).tolist(), sizes)  # noqa: C417

    def replay(self, uniforms: Iterable[float]) -> NDArray[Any]:
        """The draws that the textbook algorithm gives on these numbers. An unfinished last trial gives none."""
        given = probabilities(list(islice(_iterable(uniforms), _MAX_REPLAY + 1)), "A uniform")
        if given.size > _MAX_REPLAY or given.ndim != 1:
            raise AutovariateError(
                f"replay takes a flat list of at most {_MAX_REPLAY:,} uniforms. For lcg, give count=."
            )
        if isinstance(self._algorithm, Inversion):
            return self._algorithm.exact(given)
        draws = [trial.draw for trial in self._algorithm.trials(iter(given.tolist())) if trial.draw is not None]
        return np.array(draws, self._algorithm.dtype)

    def _apply(self, name: str, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return getattr(self._law, name)(points.ravel()).reshape(points.shape) if points.size else points

    def _quantile(self, name: str, given: ArrayLike, role: str) -> Any:
        p = probabilities(given, role)
        x = self._apply(name, p)
        endless = np.isinf(x) & ((p == 0) | (p == 1))
        return (as_counts(x.ravel()).reshape(x.shape) if self._law.integer and not endless.any() else x)[()]

    def _probability(self, name: str, given: ArrayLike) -> Any:
        x = real_numbers(given, "x")
        if np.isnan(x).any():
            raise AutovariateError("x must be a number, not NaN.")
        return self._apply(name, x)[()]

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
        if self._law.discrete:
            raise AutovariateError("This distribution is discrete: use pmf.")
        return self._probability("pdf", x)

    def pmf(self, k: ArrayLike) -> Any:
        """The normalised probability of each value."""
        if not self._law.discrete:
            raise AutovariateError("This distribution is continuous: use pdf.")
        return self._probability("pdf", k)

    def mean(self) -> Any:
        """Infinite where a tail is too heavy; an error if both are."""
        return self._moments[0]()

    def var(self) -> Any:
        return self._moments[1]()

    @cached_property
    def _moments(self) -> Any:
        from autovariate.sampling.moments import Moments

        moments = Moments(self._model, self._known_law)
        return moments.mean, moments.variance

    def to_scipy(self) -> Any:
        """A SciPy distribution: from `make_distribution` if continuous, and a frozen `rv_discrete` if discrete."""
        from autovariate.sampling.scipy_adapter import to_scipy

        return to_scipy(self)

    def to_ciw(self) -> Any:
        """A Ciw distribution that follows `ciw.seed`."""
        from autovariate.sampling.ciw_adapter import CiwDistribution

        return CiwDistribution(self)

    def to_dask(self, size: int | tuple[int, ...], rng: Any = None, *, chunks: Any = 1_000_000) -> Any:
        """A lazy Dask array of draws, whose values depend on the seed `rng` and the chunks alone."""
        from autovariate.sampling.dask_adapter import to_dask

        return to_dask(self, sources.shape_of(size), rng, chunks)

    def _repr_html_(self) -> str | None:
        return None if self._shape else self.derivation._repr_html_()

    def __repr__(self) -> str:
        return f"<Sampler of {self._model!r}>"


def _iterable(uniforms: Any) -> Iterable[float]:
    if isinstance(uniforms, str) or not isinstance(uniforms, Iterable):
        raise AutovariateError("replay takes a list of uniforms, such as [0.13, 0.04].")
    return uniforms


def real_numbers(given: Any, role: str) -> Array:
    try:
        if np.iscomplexobj(given):
            raise TypeError
        return np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise AutovariateError(f"{role} must be a real number or an array of them, not {given!r:.60}.") from None


def probabilities(given: Any, role: str) -> Array:
    p = real_numbers(given, role)
    if (outside := ~((p >= 0) & (p <= 1))).any():
        raise AutovariateError(f"{role} must lie in [0, 1], but one is {p[outside].flat[0]}.")
    return p


def _designed_uniforms(rng: Any, shape: tuple[int, ...], antithetic: bool, stratified: bool) -> Array:
    if antithetic + stratified + sources.is_engine(rng) > 1:
        raise AutovariateError("Choose one of antithetic, stratified and a quasi-random engine.")
    if sources.is_engine(rng):
        return sources.engine_uniforms(rng, shape)
    design = sources.antithetic_uniforms if antithetic else sources.stratified_uniforms if stratified else None
    return design(sources.generator(rng), shape) if design else sources.generator(rng).random(shape)
