"""Stand-ins for the modules that pickles of format 1 name. `migration` reads what those pickles hold."""

from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType

# A package stands for all that was in it.
_RETIRED = {
    "model": "lcg",
    "numeric": "arms cells combined continuous cumulative discrete guide_table hazard landmarks nodes quantile_table "
    "summation",
    "methods": "combining derivation families formula_law laws",
    "sampling": "arrays arrivals binding ciw_adapter moments sampler",
}


class RetiredModules:
    """Last among the finders, so it is asked only for a module that does not exist."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        top, package, module, *inner = *name.split("."), "", ""
        if top != "autovariate" or module not in _RETIRED.get(package, "").split():
            return None
        return ModuleSpec(name, self, is_package=module in ("combined", "combining") and not inner[0])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        from autovariate.api.migration import admit_old_names

        admit_old_names()
