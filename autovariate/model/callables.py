"""A Python function given in place of a formula: its arguments, and the formula that it comes to, if any."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, suggestion
from autovariate.formula.tracing import traced
from autovariate.model.values import expression_of, name_of

_TRIED = np.concatenate([np.geomspace(1.1e-3, 9.1e2, 25), np.linspace(0.03, 0.97, 9)])


def is_callable(given: Any) -> bool:
    return callable(given) and (isinstance(given, sp.Lambda) or not isinstance(given, sp.Basic))


@dataclass(frozen=True)
class Signature:
    variable: str | None
    by_position: tuple[str, ...]  # the parameters
    by_name: tuple[str, ...]

    def call(self, function: Callable[..., Any], x: Any, values: Mapping[str, Any]) -> Any:
        return function(x, *(values[n] for n in self.by_position), **{n: values[name_of(n)] for n in self.by_name})


def signature_of(function: Callable[..., Any], given: Mapping[str, Any]) -> tuple[Signature, dict[str, Any]]:
    """Its parameters are the arguments after the first that are given, or have a number or nothing for a default."""
    try:
        first, *slots = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # compiled code, which takes whatever is given, in order
        return Signature(None, tuple(given), ()), dict(given)
    open_ended = any(slot.kind == slot.VAR_KEYWORD for slot in slots)
    slots = [slot for slot in slots if slot.kind not in (slot.VAR_POSITIONAL, slot.VAR_KEYWORD)]
    defaults = {
        slot.name: None if slot.default is slot.empty else slot.default
        for slot in slots
        if slot.default is slot.empty or type(slot.default) in (int, float) or name_of(slot.name) in given
    }
    names = {name_of(name): name for name in defaults}
    extra = [name for name in given if name not in names]
    if isinstance(function, np.ufunc | np.vectorize) or first.kind == first.VAR_POSITIONAL:
        return Signature(None, tuple(given), ()), dict(given)
    for name in extra if not open_ended else ():
        raise AutovariateError(f"The function has no argument {name!r} after its first.{suggestion(name, names)}")
    fixed = tuple(slot.name for slot in slots if slot.kind == slot.POSITIONAL_ONLY and slot.name in defaults)
    variable = first.name if first.name.isascii() and first.name[0].isalpha() else None
    values = {plain: defaults[name] for plain, name in names.items()} | dict(given)
    return Signature(variable, fixed, (*(name for name in defaults if name not in fixed), *extra)), values


def formula_behind(
    function: Callable[..., Any], signature: Signature, variable: str, values: Mapping[str, Any], whole: bool
) -> sp.Expr | None:
    """Found by calling it with symbols, and kept only if the two agree on numbers."""
    names = [variable, *values]

    def call(x: Any, *others: Any) -> Any:
        return signature.call(function, x, dict(zip(values, others, strict=True)))

    with suppress(Exception), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        found = traced(call, names) or call(*map(sp.Symbol, names))  # it may be written in SymPy's own functions
        formula = expression_of(found, "the function", names)
        if isinstance(formula, sp.Expr) and formula.free_symbols <= set(map(sp.Symbol, names)):
            trial = [1.37 + 0.1 * i if value is None else float(value) for i, value in enumerate(values.values())]
            x = np.unique(np.round(_TRIED)) if whole else _TRIED
            return formula if _agree(call, formula, names, np.r_[x, -x], trial) else None
    return None


def _agree(call: Callable[..., Any], formula: sp.Expr, names: list[str], x: Any, trial: list[float]) -> bool:
    worked_out = sp.lambdify(list(map(sp.Symbol, names)), formula, ["scipy", "numpy"], dummify=True)
    pairs = []
    for point in x:
        with suppress(Exception):
            pairs.append([float(f(point, *trial)) for f in (call, worked_out)])
    theirs, ours = np.array([pair for pair in pairs if np.isfinite(pair).all()]).T
    return bool(np.allclose(ours, theirs, rtol=1e-6, atol=1e-12 * np.median(np.abs(theirs))))
