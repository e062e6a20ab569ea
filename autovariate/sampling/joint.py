"""A joint density as a Sampler asks for it. The last axis of every array runs over the variables."""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError
from autovariate.laws.building import law_of
from autovariate.laws.joint.law import JointLaw, joint_law
from autovariate.laws.joint.probes import probes_of
from autovariate.laws.moments import Moments
from autovariate.methods.algorithm import Algorithm
from autovariate.methods.conditional.tables import tables_of
from autovariate.methods.conditional.technique import derive_by_conditioning
from autovariate.methods.request import Request
from autovariate.model.joint import Joint
from autovariate.model.values import is_array
from autovariate.numeric.evaluation import precise
from autovariate.numeric.law import Array
from autovariate.sampling import sources

_FEW = 200  # rows for which quadrature is quicker than building tables
_MOST_LAWS = 1000  # distinct values of array parameters, each of which needs its own double integral


def row_uniforms(rng: Any, shape: tuple[int, ...], antithetic: bool, stratified: bool) -> Array:
    """As `designed_uniforms`, but the numbers of one row are never each other's mirror images or strata."""
    if sources.is_engine(rng) and rng.d != shape[-1]:
        raise AutovariateError(f"The engine needs one dimension for each of the {shape[-1]} variables, not {rng.d}.")
    return sources.designed_uniforms(rng, shape if shape[1:] else (1, *shape), antithetic, stratified).reshape(shape)


@np.errstate(all="ignore")
def measured(law: JointLaw) -> tuple[str, dict[str, float]]:
    """The mass of the formula as given, and each variable's greatest error in u on draws from all over the cube."""
    probes = probes_of(law)
    u = probes.u
    x = np.empty(u.T.shape)
    tables_of(law).fill(x, u.T)
    errors = [probes.errors(index, x.T, u[index]) for index in range(len(u))]
    mass = precise.mp.nstr(precise.mp.exp(law.log_mass), 9).removesuffix(".0")
    return mass, {name: float(error.max()) for name, error in zip(law.names, errors, strict=True)}


class JointDraws:
    """Parameters that are arrays give one law for each of their distinct values."""

    dtype: type = np.float64
    acceptance: float | None = None
    batch = Algorithm.batch
    discrete = integer = False

    def __init__(self, model: Joint, params: Mapping[str, Any], request: Request) -> None:
        arrays = {name: value for name, value in params.items() if is_array(value)}
        try:
            columns = np.broadcast_arrays(*arrays.values())
        except ValueError:
            raise AutovariateError(f"The shapes of the parameters {', '.join(arrays)} do not broadcast.") from None
        table = np.stack(columns, axis=-1) if arrays else np.empty(0)
        self.shape: tuple[int, ...] = table.shape[:-1]
        distinct, which = (
            np.unique(table.reshape(-1, len(arrays)), axis=0, return_inverse=True) if arrays else ([()], 0)
        )
        if len(distinct) > _MOST_LAWS:
            raise AutovariateError(
                f"A joint density's parameters may take {_MOST_LAWS:,} distinct values, not {len(distinct):,}."
            )
        self._which, self._model = np.reshape(which, self.shape), model
        self._models = [model.with_params({**params, **dict(zip(arrays, row, strict=True))}) for row in distinct]
        if request.method != "auto" and self._models:
            derive_by_conditioning(self._models[0], request)  # a forced method that does not apply says so
        self._laws = list(map(joint_law, self._models))
        self._tables = None if arrays else tables_of(self._laws[0])

    def _rows(self, points: Array) -> Array:
        names = self._model.names
        if points.shape[-1:] != (len(names),):
            raise AutovariateError(
                f"The last axis needs one number for each of {', '.join(names)}, but the shape is {points.shape}."
            )
        return points.reshape(-1, len(names))

    def _each(self, points: Array, work: Callable[[JointLaw, Array], Array], width: tuple[int, ...]) -> Array:
        """`work` on each law's own rows."""
        self._rows(points)
        try:
            shape = np.broadcast_shapes(points.shape[:-1], self.shape)
        except ValueError:
            fault = f"The parameters have the shape {self.shape}, which does not fit {points.shape[:-1]}."
            raise AutovariateError(fault) from None
        if self._tables:
            return work(self._laws[0], self._rows(points)).reshape(shape + width)
        points, which = np.broadcast_to(points, shape + points.shape[-1:]), np.broadcast_to(self._which, shape)
        result = np.empty(shape + width)
        for index, law in enumerate(self._laws):
            result[which == index] = work(law, points[which == index])
        return result

    def _through_tables(self, law: JointLaw, u: Array, strict: bool) -> Array:
        out = np.empty(u.shape)
        (self._tables or tables_of(law)).fill(out, u, strict)
        return out

    def _quantiles(self, law: JointLaw, given: Array, mirrored: bool) -> Array:
        p, upper = np.minimum(given, 1 - given).T, (given < 0.5 if mirrored else given > 0.5).T
        x, exact = np.empty(given.shape), (p.min(axis=0) < 1e-6) | (len(given) <= _FEW)
        x[exact] = law.quantiles(p[:, exact], upper[:, exact]).T
        x[~exact] = self._through_tables(law, (1 - given if mirrored else given)[~exact], True)
        if (ends := (p == 0).any(axis=0)).any():
            x[ends] = law.at_the_ends(x[ends].T, p[:, ends] == 0, upper[:, ends]).T
        return x

    @np.errstate(all="ignore")
    def read(self, name: str, points: Array) -> Array:
        if name in ("ppf", "isf"):
            return self._each(points, lambda law, u: self._quantiles(law, u, name == "isf"), self._model.event)
        if name not in ("pdf", "logpdf"):
            self.single(name)
        log = self._each(points, lambda law, x: law.logpdf(x.T), ())
        return np.exp(log) if name == "pdf" else log

    def prepare(self) -> None:
        if self._tables:
            self._tables.prepare()

    def fill(self, out: NDArray[Any], rng: np.random.Generator, workers: int) -> None:
        if self._tables:
            self._tables.fill(self._rows(out), rng)
        else:
            out[...] = self.invert(rng.random(out.shape))

    def invert(self, u: Array) -> NDArray[Any]:
        def draws(law: JointLaw, u: Array) -> Array:
            if self._tables or len(u) > _FEW:
                return self._through_tables(law, u, False)
            return law.quantiles(np.minimum(u, 1 - u).T, u.T > 0.5, strict=False).T

        x = self._each(u, draws, self._model.event)
        if x.shape != u.shape:
            raise AutovariateError(f"The parameters have the shape {self.shape}, which does not fit {u.shape[:-1]}.")
        return x

    def replay(self, uniforms: Array) -> NDArray[Any]:
        if not self._tables:
            raise AutovariateError("replay needs parameters that are single numbers.")
        [size] = self._model.event
        u = uniforms[: uniforms.size - uniforms.size % size].reshape(-1, size)
        return self.read("ppf", u.clip(2.0**-54, 1 - 2.0**-53))

    def _of_marginals(self, measure: Callable[[Any], Any]) -> Array:
        return np.array([[measure(model.marginal(name)) for name in model.names] for model in self._models])[
            self._which
        ]

    @property
    def support(self) -> tuple[Any, Any]:
        """The corners of the least box that holds the region."""
        ends = self._of_marginals(lambda marginal: law_of(marginal).support)
        return ends[..., 0], ends[..., 1]

    def mean(self) -> Any:
        return self._of_marginals(lambda marginal: Moments(marginal).mean())

    def variance(self) -> Any:
        return self._of_marginals(lambda marginal: Moments(marginal).variance())

    def single(self, purpose: str) -> NoReturn:
        raise self._model.refusal(purpose)
