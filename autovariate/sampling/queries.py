"""What a Sampler works out from one distribution at a time: far logarithms, expectations and accuracy."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from autovariate.errors import AutovariateError, suggestion
from autovariate.laws.accuracy import accuracy_of, has_a_fit
from autovariate.laws.expectations import Function
from autovariate.laws.logarithms import SMALL, hazard, log_density, log_tail
from autovariate.laws.moments import Moments
from autovariate.model.base import Model, exact_values
from autovariate.model.callables import Signature, formula_behind, is_callable
from autovariate.model.values import expression_of, is_array
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.fitting.probe import Probe
from autovariate.numeric.law import Accuracy, Array
from autovariate.sampling.protocols import Probabilities
from autovariate.sampling.routing import Order
from autovariate.symbolic.lowering import lower


def _elements(order: Order, law: Probabilities, wanted: NDArray[np.bool_]) -> Iterator[tuple[Moments, Any]]:
    """Each distinct distribution among the wanted elements, with the places that it has."""
    arrays = {n: np.broadcast_to(v, wanted.shape) for n, v in order.params.items() if is_array(v)}
    if not arrays:
        yield from [(law.single("This").moments, wanted)] * bool(wanted.any())
        return
    rows, group = np.unique(np.column_stack([a[wanted] for a in arrays.values()]), axis=0, return_inverse=True)
    for i, row in enumerate(rows.tolist()):
        places = np.zeros(wanted.shape, bool)
        places[wanted] = group.ravel() == i
        yield Moments(order.model.with_params({**order.params, **dict(zip(arrays, row, strict=True))})), places


@np.errstate(all="ignore")
def far_reaching(order: Order, law: Probabilities, name: str, x: Array) -> Array:
    """`name` is "logpdf", "logcdf", "logsf" or "hazard". Plain values serve until they underflow."""
    if name == "hazard":
        density, plain = law.read("pdf", x), law.read("sf", np.nextafter(x, -np.inf) if law.discrete else x)
        result, plain = density / plain, np.where(density > 0, np.minimum(density, plain), plain)
    elif name == "logpdf":
        result = np.log(plain := law.read("pdf", x))
    else:
        plain, other = (law.read(tail, x) for tail in (("sf", "cdf") if name == "logsf" else ("cdf", "sf")))
        result = np.where(plain > 0.5, np.log1p(-other), np.log(plain))
    result, x = np.array(result), np.broadcast_to(x, plain.shape)
    for one, places in _elements(order, law, np.asarray(plain < SMALL)):
        if name in ("hazard", "logpdf"):
            result[places] = (hazard if name == "hazard" else log_density)(one.law, x[places])
        else:
            result[places] = log_tail(one.law, x[places], name == "logsf")
    return result + 0.0


@np.errstate(all="ignore")
def expectation(order: Order, law: Probabilities, shape: tuple[int, ...], given: Any) -> Array:
    result = np.empty(shape)
    for one, places in _elements(order, law, np.ones(shape, bool)):
        result[places] = one.expect(_function(given, one, law.integer))
    if np.isnan(result).any():
        raise AutovariateError("There is no expectation: both the positive and the negative part are infinite.")
    return result


def worst_accuracy(order: Order, law: Probabilities, shape: tuple[int, ...]) -> Accuracy:
    if 0 in shape:
        return Accuracy()
    values = {name: np.ravel(value)[0] if is_array(value) else value for name, value in order.params.items()}
    first = order.model.with_params(values)
    if not (order.has_arrays and has_a_fit(first)):
        return accuracy_of(first)
    each = [accuracy_of(one.model) for one, _ in _elements(order, law, np.ones(shape, bool))]
    return Accuracy(*map(max, zip(*each, strict=True)))


def _function(given: Any, moments: Moments, whole: bool) -> Function:
    model, known = moments.model, exact_values(moments.model)
    if is_callable(given):
        if (formula := formula_behind(given, Signature(None, (), ()), "x", {}, whole)) is not None:
            return lower(formula, {sp.Symbol("x"): nodes.variable()})
        probe = Probe(given, moments.law.ppf(np.array([0.21, 0.47, 0.83])), kind=int if whole else float)
        return probe.where_it_has_values
    names = [name for name in (_variable(model), "x", "X") if name not in model.params]
    formula = expression_of(given, "the expectation", [*names, *model.params])
    formula = formula.xreplace({symbol: sp.Symbol(symbol.name) for symbol in formula.free_symbols})
    for name in {symbol.name for symbol in formula.free_symbols} - {*names, *model.params}:
        hint = suggestion(name, model.params)
        raise AutovariateError(f"The expectation is of a formula in {names[0]} and the parameters, not {name!r}.{hint}")
    formula = formula if isinstance(formula, sp.Expr) else sp.Piecewise((1, formula), (0, True))
    return lower(formula, known | dict.fromkeys(map(sp.Symbol, names), nodes.variable()))


def _variable(model: Model) -> str:
    in_other_terms = getattr(model, "form", None) in ("ppf", "cf")
    return "x" if in_other_terms else str(getattr(getattr(model, "frame", model), "var", "x"))
