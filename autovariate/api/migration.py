"""Loading pickles of format 1, which name our private classes and hold their tables.

Each class that is gone loads as an inert relic. What users held is then rebuilt from the model found inside.
"""

import sys
from functools import partial
from types import ModuleType
from typing import Any

from autovariate.api.arrivals import Arrivals
from autovariate.api.derivation import Derivation
from autovariate.api.pickling import Rebuilt
from autovariate.api.sampler import Sampler
from autovariate.model.combinators import EFFICIENT
from autovariate.model.rates import Rate
from autovariate.sampling.lcg import Congruential


class _Relic:
    def __init__(self, *arguments: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        """A bound method was pickled as its name."""
        if name.startswith("__"):
            raise AttributeError(name)
        return None


class _Held(Rebuilt):
    """Turns into today's object once its old fields have loaded."""

    def become(self, kind: Any, **given: Any) -> None:
        self.__class__ = kind
        self.__dict__.update(kind._from_given(**given).__dict__)


def _choices(request: Any) -> dict[str, Any]:
    if not request:
        return {}
    # Rejection with no proposal meant the most efficient one.
    proposal = request.proposal or (EFFICIENT if request.method == "rejection" else None)
    return {"method": request.method, "proposal": proposal, "timeout": request.timeout}


class _Derivation(_Held):
    def __setstate__(self, old: dict[str, Any]) -> None:
        if isinstance(old["distribution"], Rate):
            self.become(Derivation, rate=old["distribution"], method=old["method"])
        else:
            self.become(Derivation, model=old["distribution"], params={}, **_choices(old["_request"]))


class _Sampler(_Held):
    def __setstate__(self, old: dict[str, Any]) -> None:
        source = old["_derive"].args[-1]  # a request, or the derivation that the sampler was made from
        request = source.__order__().request if isinstance(source, Derivation) else source
        self.become(Sampler, model=old["_model"], params={}, **_choices(request))


class _ArraySampler(_Held):
    def __setstate__(self, old: dict[str, Any]) -> None:
        arrays = {name: array.reshape(old["_shape"]) for name, array in old["_family"].arrays.items()}
        self.become(Sampler, model=old["_model"], params=old["_family"].singles | arrays)


class _Arrivals(_Held):
    def __setstate__(self, old: dict[str, Any]) -> None:
        self.become(Arrivals, rate=old["_rate"], method=old["_scheme"].name)


_SUCCESSORS = {
    "Derivation": _Derivation,
    "Sampler": _Sampler,
    "ArraySampler": _ArraySampler,
    "Arrivals": _Arrivals,
    "Congruential": Congruential,
}


def _old_name(module: ModuleType, name: str) -> Any:
    if name.startswith("__") or (hasattr(module, "__path__") and name.islower()):  # that may be a submodule
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
    if name == "CiwDistribution":
        return Sampler.to_ciw
    return _SUCCESSORS.get(name, _Relic)


def admit_old_names() -> None:
    """From now on, each private module answers for the names that it has lost."""
    for name, module in list(sys.modules.items()):
        if name.startswith("autovariate."):
            vars(module).setdefault("__getattr__", partial(_old_name, module))
