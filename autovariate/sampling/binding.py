"""Making a sampler, and giving its parameters new values without deriving again."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.methods.derivation import Derivation, Request
from autovariate.methods.formula_law import FormulaLaw
from autovariate.methods.inversion import Inversion
from autovariate.methods.ladder import derive
from autovariate.methods.laws import law_of
from autovariate.methods.templates import template_for
from autovariate.model.base import Model, as_model
from autovariate.model.distribution import Distribution
from autovariate.model.values import Params, is_array, value_of
from autovariate.numeric.law import Array
from autovariate.sampling.sampler import Sampler

_AUTO = Request(derive)


def sampler(
    source: Any, params: Mapping[Any, Any] | None = None, *, method: str | None = None, proposal: Any = None
) -> Sampler:
    """A sampler for a derivation or a distribution. `params` gives parameters new values, which may be arrays.

    `method` and `proposal` are those of `derive`.
    """
    if not isinstance(params, Mapping | None):
        raise AutovariateError("params must map each name to its value, such as {'lam': 2}.")
    source = source.derivation if isinstance(source, Sampler) else source
    derivation = source if isinstance(source, Derivation) else None
    model = derivation.distribution if derivation else as_model(source)
    request = derivation._request or _AUTO if derivation else _AUTO
    if method is not None or proposal is not None:
        derivation, request = None, Request(derive, method or "auto", proposal, request.timeout)
    if not params:
        return _from_derivation(derivation) if derivation else _fresh(model, request)
    values = model._known(params)
    if any(map(is_array, values.values())):
        from autovariate.sampling.arrays import ArraySampler

        return ArraySampler(model, values, derivation)
    if isinstance(model, Distribution) and request.method in ("auto", "inversion") and request.proposal is None:
        checked = {name: value_of(value, name) for name, value in values.items()}
        changed = model._replace(params=Params({**model.params, **checked}))
        template = None if None in changed.params.values() else template_for(model, derivation, checked)
        if template and template.holds_for(changed.params):
            law = FormulaLaw(template, changed)
            return Sampler(changed, law, _FormulaInversion(law), partial(_derive_again, changed, request))
    return _fresh(model.with_params(values), request)


def _derive_again(model: Model, request: Request) -> Derivation:
    return derive(model, request.method, request.proposal, request.timeout)


def _itself(derivation: Derivation) -> Derivation:
    return derivation


def _from_derivation(derivation: Derivation) -> Sampler:
    if derivation._algorithm is None:
        missing = [name for name, value in derivation.distribution.params.items() if value is None]
        raise AutovariateError(f"Parameter {missing[0]!r} has no value. Give it with sampler(..., params=).")
    return Sampler(derivation.distribution, derivation._law, derivation._algorithm, partial(_itself, derivation))


def _fresh(model: Model, request: Request) -> Sampler:
    """Draws come from the numeric law whether or not there is a closed form, so the search for one can wait."""
    if isinstance(model, Distribution):
        model._values()
        if request.method == "auto" and request.proposal is None:
            try:
                law = law_of(model)
            except NotApplicable:
                pass
            else:
                return Sampler(model, law, _inversion_of(law), partial(_derive_again, model, request))
    elif request.method == "auto" and request.proposal is None:
        quick = _from_derivation(derive(model, timeout=0))
        return Sampler(model, quick._known_law, quick._algorithm, partial(_derive_again, model, request))
    return _from_derivation(_derive_again(model, request))


_inversion_of = lru_cache(maxsize=64)(Inversion)


class _FormulaInversion(Inversion):
    """Small calls evaluate the closed form, so that a rebound sampler needs no set-up."""

    batch = 2**16  # from here, fitting a table to the closed form is quicker than evaluating it

    def invert(self, u: Array) -> NDArray[Any]:
        return self.exact(u, random=True) if u.size < self.batch else super().invert(u)

    def fill(self, out: NDArray[Any], rng: np.random.Generator) -> None:
        if out.size < self.batch:
            out[:] = self.exact(rng.random(out.size), random=True)
        else:
            super().fill(out, rng)
