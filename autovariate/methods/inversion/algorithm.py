"""Drawing by inversion: one uniform a draw, through a table fitted to the law's quantiles."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from types import ModuleType
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.exports.c_header import header_source
from autovariate.exports.inversion import inversion_source
from autovariate.exports.source import Source
from autovariate.laws.discrete import CountLaw
from autovariate.laws.tables import TableLaw
from autovariate.methods.algorithm import Algorithm, Trial
from autovariate.model.base import Model
from autovariate.numeric.law import SMALLEST_UNIFORM, Array, Law
from autovariate.numeric.tables import pcg
from autovariate.numeric.tables.guide_table import GuideTable, as_counts
from autovariate.numeric.tables.lookup import NO_ROOM, Table, look_up
from autovariate.numeric.tables.pcg import NO_STATE
from autovariate.numeric.tables.quantile_table import Layout, QuantileTable
from autovariate.numeric.tables.sizes import BLOCK
from autovariate.numeric.tables.wide_table import WideTable
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Text
from autovariate.symbolic.symbols import F, R, X

_OFTEN = 1e-3  # if more draws than this fall outside a guide table, they get a table of their own
_LONG_BLOCK = 2**20  # draws in one call of a kernel that makes its own uniforms; Ctrl-C is seen between calls
_NO_UNIFORMS = np.empty(0)

_GENERATE = ("Generate ", R, " uniform on (0, 1).")
LOOK_UP: tuple[Text, ...] = _GENERATE, ("Return the least ", X, " with ", sp.Ge(F(X), R, evaluate=False), ".")


class Inversion(Algorithm):
    """`closed`, with its parameters' `values`, is what the write-up and exported code show."""

    inverts = True
    _scalar: Callable[[float], Any] | None = None  # these two are the table's, kept at hand for small calls
    _kernel: tuple[Any, tuple[Any, ...]] | None = None

    def __init__(self, law: Law, closed: ClosedForm | None = None, values: dict[sp.Symbol, Any] | None = None) -> None:
        self.law, self.values = law, values or {}
        self.closed = closed if closed and closed.inverse is not None else None
        self.dtype = np.int64 if law.integer else np.float64

    @cached_property
    @np.errstate(all="ignore")
    def table(self) -> Table:
        law = self.law
        if isinstance(law, TableLaw):
            return GuideTable(law.below, law.points.astype(self.dtype))
        if not law.integer:
            return QuantileTable(law.lower_quantile, law.upper_quantile, law.support, Layout(accuracy=law.accuracy))
        near = GuideTable.of_counts(law)
        low, high = near.covered
        if high - low > 1 - _OFTEN or not isinstance(law, CountLaw):
            return near
        return WideTable(near, QuantileTable(*law.smooth_quantiles(), law.support, Layout(counts=True), near.covered))

    def prepare(self) -> None:
        self.table  # noqa: B018

    def exact(self, u: Array, random: bool = False) -> NDArray[Any]:
        u = np.where(u == 0, SMALLEST_UNIFORM, np.minimum(u, 1 - 2.0**-53))
        with np.errstate(all="ignore"):
            x = self.law.at_uniform(u) if random else self.law.ppf(u)
        return as_counts(x) if self.law.integer else x

    def _finish(self, out: NDArray[Any], missed: NDArray[np.intp], u: Array) -> None:
        """Fill in what the table could not answer."""
        if missed.size:
            out[missed] = self.exact(u, random=True)

    def _fill(self, u: Array, out: NDArray[Any], kernels: ModuleType | None) -> None:
        self._finish(out, *look_up(self.table, u, out, kernels))

    @np.errstate(all="ignore")
    def invert(self, u: Array) -> NDArray[Any]:
        """The draws for these uniforms, which lie in [0, 1]."""
        u = np.minimum(u, 1 - 2.0**-53)
        out: NDArray[Any] = np.empty(u.size, self.dtype)
        kernels = self.kernels(u.size)
        for start in range(0, u.size, BLOCK):
            self._fill(u[start : start + BLOCK], out[start : start + BLOCK], kernels)
        return out

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        kernels = self.kernels(out.size)
        if not pcg.can_lend(rng, out.size, kernels):
            # A quantile table works in blocks itself, and gains by meeting its rare cases many at a time.
            step = 4 * BLOCK if self.law.discrete else 16 * BLOCK
            for start in range(0, out.size, step):
                block = out[start : start + step]
                self._fill(rng.random(block.size), block, kernels)
            return
        self.prepare()
        for start in range(0, out.size, _LONG_BLOCK):
            block = out[start : start + _LONG_BLOCK]
            with pcg.lent(rng) as state:
                missed = look_up(self.table, _NO_UNIFORMS, block, kernels, state)
            self._finish(block, *missed)

    def one(self, rng: np.random.Generator) -> Any:
        if (scalar := self._scalar) is None:
            scalar = self._scalar = self.table.scalar()
        x = scalar(u := rng.random())
        return self.invert(np.array([u])).item() if x is None else x

    def few(self, n: int, rng: np.random.Generator) -> NDArray[Any]:
        if self._kernel is None:
            if (kernels := self.kernels(0)) is None:
                return super().few(n, rng)
            self._kernel = self.table.kernel(kernels)
        (kernel, table), u = self._kernel, rng.random(n)
        out: NDArray[Any] = np.empty(n, self.dtype)
        return self.invert(u) if kernel(NO_STATE, u, out, NO_ROOM, *table) else out

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_scalar": None, "_kernel": None}

    def replay(self, uniforms: Array) -> NDArray[Any]:
        return self.exact(uniforms)

    def trials(self, uniforms: Iterator[float]) -> Iterator[Trial]:
        for u in uniforms:
            x = self.exact(np.array([u], float)).item()
            yield Trial((("R", u), ("X", x)), x)

    def recipe(self) -> tuple[Text, ...]:
        if self.closed:
            return _GENERATE, ("Return ", sp.Eq(X, self.closed.inverse, evaluate=False), ".")
        if self.law.discrete:
            return LOOK_UP
        return _GENERATE, ("Solve ", sp.Eq(F(X), R, evaluate=False), " numerically, and return ", X, ".")

    def source(self, name: str) -> Source:
        return inversion_source(self.law, self.closed, self.values, name)

    def header(self, model: Model, name: str) -> str:
        return header_source(model, self.law, self.closed, self.values, name)


class FormulaInversion(Inversion):
    """Small calls evaluate the closed form, so that a rebound sampler needs no set-up."""

    batch = 2**16  # from here, fitting a table to the closed form is quicker than evaluating it

    one, few = Algorithm.one, Algorithm.few

    def invert(self, u: Array) -> NDArray[Any]:
        return self.exact(u, random=True) if u.size < self.batch else super().invert(u)

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        if out.size < self.batch:
            out[:] = self.exact(rng.random(out.size), random=True)
        else:
            super().fill(out, rng)


inversion_of = lru_cache(maxsize=64)(Inversion)  # samplers of one law share its table


def with_quantiles(law: Law | None) -> Law:
    if law is None:
        raise AutovariateError("This sampler can draw, but has no CDF or quantiles that meet the accuracy contract.")
    return law


def as_inversion(algorithm: Algorithm, law: Law | None) -> Inversion:
    """The algorithm itself if it inverts, or else the inversion of its law."""
    return algorithm if isinstance(algorithm, Inversion) else inversion_of(with_quantiles(law))
