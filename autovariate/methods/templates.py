"""Closed forms kept for reuse, so that new parameter values need no new search."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from autovariate.methods.derivation import Derivation
from autovariate.methods.formula_law import Template
from autovariate.methods.ladder import derive
from autovariate.model.distribution import Distribution


@lru_cache(maxsize=256)
def template_of(derivation: Derivation) -> Template | None:
    return Template.of(derivation.distribution, derivation._closed)


@lru_cache(maxsize=256)
def _slot(dist: Distribution) -> list[Template | None]:
    return []


def template_for(dist: Distribution, derivation: Derivation | None, example: Mapping[str, Any]) -> Template | None:
    """The derivation's closed form. Without one, `dist` is derived once, at the first `example` values given."""
    if derivation:
        return template_of(derivation)
    slot = _slot(dist)
    if not slot:
        slot.append(template_of(derive(dist.with_params(example))))
    return slot[0]
