"""Making the sampler that suits a model."""

from collections.abc import Mapping
from typing import Any

from autovariate.api.accepting import model_or_none
from autovariate.api.derivation import order_of
from autovariate.api.labelled import LabelledSampler
from autovariate.api.sampler import Sampler


def sampler(
    source: Any, params: Mapping[Any, Any] | None = None, *, method: str | None = None, proposal: Any = None
) -> Sampler:
    """A sampler for a distribution, derivation or sampler. `params` gives parameters new values, which may be arrays.

    `method` and `proposal` are those of `derive`.

    >>> tents = av.Distribution(pdf="x", support=(0, "b"), params={"b": 1})
    >>> av.sampler(tents, params={"b": [2, 4]}).ppf(0.25)
    array([1., 2.])
    """
    order = order_of(source)
    order = order.with_method(method, model_or_none(proposal, order.model)).with_params(params)
    return (LabelledSampler if getattr(order.model, "labels", ()) else Sampler)(order)
