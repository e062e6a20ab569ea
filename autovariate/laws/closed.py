"""A closed form as a law for any parameter values that meet its assumptions: derive once, use many times."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Self

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotCertified
from autovariate.laws.building import law_of
from autovariate.laws.density import density_formula
from autovariate.laws.families.elements import Flags, taken, tree
from autovariate.laws.families.integrated import Integrated
from autovariate.laws.families.spokes import NO_END, factored, line_of
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact
from autovariate.numeric.batch.boxes import Boxes
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.doubles import Evaluation, values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import CONTRACT, Array, Law
from autovariate.numeric.quadrature.cells import TIE
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.lowering import lower
from autovariate.symbolic.numpy_code import compile_numpy
from autovariate.symbolic.symbols import Q, R

PATIENCE = 40  # points that a closed form may send to mpmath before quadrature is the quicker way
_P = "_p"  # no parameter's name starts with an underscore
_SHAPES = (1e-2, 1e4)  # SciPy's incomplete gamma and beta functions and their inverses lose digits outside
_INWARD = 2.0**-50  # an end may be a rounded root
_NEAR_TIE = 0.2 * CONTRACT


def _in_p(expr: sp.Expr) -> Node:
    return stabilised(lower(expr.xreplace({R: sp.Symbol(_P), Q: sp.Symbol(_P)})))


def agrees(inverse: sp.Expr, dist: Distribution, law: Law) -> bool:
    """Whether a closed form gives the quantiles that quadrature found independently."""
    u = np.array([0.0137, 0.2113, 0.4421, 0.6571, 0.9833])
    with np.errstate(all="ignore"):
        x = values(lower(inverse, exact_values(dist)), u, 1e-11)
        least, most = law.ppf(u * (1 - 1e-9)), law.ppf(u * (1 + 1e-9))
        slack = np.nan_to_num(1e-10 * np.abs(x), posinf=0) + 1e-300
        return bool(((x >= least - slack) & (x <= most + slack)).all())


def _must_not_be_negative(expr: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Expressions whose signs settle whether a density is real and not negative. They cannot overflow as it can."""
    yield _sign_of(expr)
    yield from _domains(expr, x)


def _sign_of(expr: sp.Expr) -> sp.Expr:
    if expr.is_Mul:
        return sp.Mul(*map(_sign_of, expr.args))
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((_sign_of(branch), test) for branch, test in expr.args))
    if isinstance(expr, sp.exp | sp.Abs | sp.cosh | sp.erfc) or (expr.is_Pow and expr.exp.is_even):
        return sp.S.One
    if expr.is_Pow and not expr.exp.is_Integer:
        return sp.S.One
    return _sign_of(expr.base) if expr.is_Pow else expr


def _domains(expr: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    if isinstance(expr, sp.Piecewise):
        for i, (branch, _) in enumerate(expr.args):
            for guard in _domains(branch, x):
                yield sp.Piecewise(*((guard if j == i else 1, test) for j, (_, test) in enumerate(expr.args)))
        return
    if expr.free_symbols and (isinstance(expr, sp.log) or (expr.is_Pow and not expr.exp.is_Integer)):
        yield _sign_of(expr.args[0])
    for arg in expr.args:
        yield from _domains(arg, x)


class Template:
    """The formulas of a closed form, ready for numbers or arrays of them."""

    def __init__(self, dist: Distribution, closed: ClosedForm) -> None:
        self.dist, self.closed = dist, closed
        self.lower, self.upper = _in_p(closed.lower), _in_p(closed.upper)

    @classmethod
    def of(cls, dist: object, closed: ClosedForm | None) -> Self | None:
        if not isinstance(dist, Distribution) or not closed or closed.lower is None or closed.upper is None:
            return None
        try:
            return cls(dist, closed)
        except AutovariateError:
            return None

    def __reduce__(self) -> tuple[Any, ...]:
        return Template, (self.dist, self.closed)

    def _compiled(self, expr: sp.Basic, *more: sp.Symbol) -> Any:
        return compile_numpy(expr, [*map(sp.Symbol, self.dist.params), *more])

    @cached_property
    def _tests(self) -> list[Any]:
        tests = [*self.dist.where, *self.closed.assumptions]
        for call in sp.Tuple(self.closed.lower, self.closed.upper).atoms(sp.Function):
            if "inc" in type(call).__name__:
                shapes = [a for a in call.args[:-1] if a.free_symbols and not a.has(R, Q)]
                tests += [test for a in shapes for test in (a > _SHAPES[0], a < _SHAPES[1])]
        return [self._compiled(test) for test in tests]

    @cached_property
    def _ends(self) -> list[Any]:
        return [self._compiled(end) for end in self.dist.support]

    @cached_property
    def _guards(self) -> tuple[list[list[Any]], list[Node]]:
        """Those that are products of straight lines, which their ends settle; and the others."""
        x, lines, curves = self.dist.var, [], []
        for guard in (
            g for g in dict.fromkeys(_must_not_be_negative(density_formula(self.dist), x)) if not g.is_positive
        ):
            factors = sp.Mul.make_args(factored(guard, x))
            if all(not factor.has(x) or line_of(factor, x) for factor in factors):
                lines.append([self._compiled(factor, x) for factor in factors])
            else:
                curves.append(lower(sp.Mul(*factors)))
        return lines, curves

    @cached_property
    def _median(self) -> Any:
        return self._compiled(self.closed.lower, R)

    def numbers(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {name: np.float64(value) if np.ndim(value) == 0 else value for name, value in params.items()}

    def ends(self, numbers: Mapping[str, Any]) -> tuple[Any, Any]:
        low, high = (end(*numbers.values()) for end in self._ends)
        return low, high

    def holds_for(self, params: Mapping[str, Any]) -> Any:
        """Where the values meet every assumption, and still give a density. If not, the caller derives again."""
        numbers = self.numbers(params)
        args = numbers.values()
        with np.errstate(all="ignore"):
            low, high = self.ends(numbers)
            holds = (low <= high) if self.dist.discrete else (low < high)
            for test in self._tests:
                holds = holds & test(*args)
            middle = self._median(*args, np.float64(0.5))
            holds = holds & (middle >= low) & (middle <= high)
            return holds & self._is_density(numbers, low, high, holds)

    def _is_density(self, numbers: Mapping[str, Any], low: Any, high: Any, wanted: Any) -> Any:
        """Where the formula is proved real and not negative."""
        if self.dist.discrete:
            low, high = np.ceil(low), np.floor(high)
        else:
            low, high = low * (1 + np.sign(low) * _INWARD), high * (1 - np.sign(high) * _INWARD)
        lines, curves = self._guards
        proved: Any = True
        finite = np.maximum(low, -NO_END), np.minimum(high, NO_END)
        for factors in lines:
            ends = [[np.sign(line(*numbers.values(), x)) for x in finite] for line in factors]
            proved = proved & (math.prod(np.where(a * b < 0, np.nan, a + b) for a, b in ends) > 0)
        boxes = Boxes({name: (value, value) for name, value in numbers.items()} | {self.dist.var.name: (low, high)})
        for span in map(boxes.span, curves):
            proved = proved & span.real & (span.sign > 0)
        if not (doubtful := np.asarray(wanted & np.logical_not(proved))).any():
            return proved
        rows, proved = np.flatnonzero(doubtful), np.array(np.broadcast_to(proved, doubtful.shape))
        with suppress(AutovariateError):
            proved.flat[rows] = Integrated(self.dist).is_signed(taken(numbers, rows), rows.size)
        return proved

    def quantiles(self, numbers: Mapping[str, Any], p: Array, upper: Flags, typed: bool, patience: float) -> Array:
        """Each row's, or NaN. A count is left open if p is `typed` and may be a rounded level of the CDF."""
        x, holds = np.full(p.size, np.nan), self.holds_for({name: numbers[name] for name in self.dist.params})
        for side in (False, True):
            if (rows := np.flatnonzero(holds & (upper == side))).size:
                at, own = taken(numbers, rows), p[rows]
                x[rows] = self.quantile(side, own, at, patience)
                if typed and self.dist.discrete and not patience:
                    slack = _NEAR_TIE * own + side * 2.0**-53
                    beside = [self.quantile(side, np.maximum(own + step, own / 2), at, 0) for step in (-slack, slack)]
                    x[rows[beside[0] != beside[1]]] = np.nan
        return x

    def probabilities(self, name: str, numbers: Mapping[str, Any], x: Array, patience: float) -> Array:
        """Each row's "cdf", "sf" or "pdf", or NaN. With no `patience`, mpmath is not asked."""
        result, formula = np.full(x.size, np.nan), self.closed.pdf if name == "pdf" else self.closed.cdf
        if formula is not None:
            numbers = {name: numbers[name] for name in self.dist.params}
            (low, high), node = self.ends(numbers), tree(1 - formula if name == "sf" else formula)
            smooth = self.holds_for(numbers) & (x > low) & (x < high) & (not self.dist.discrete or x == np.floor(x))
            at = taken(numbers, smooth) | {self.dist.var.name: x[smooth]}
            value, error = (values(node, at, 1e-11), 0) if patience else Evaluation(at).plain(node)
            result[smooth] = np.where(error <= 1e-11 * np.abs(value), value, np.nan)
        return result

    def quantile(self, upper: bool, p: Array, numbers: Mapping[str, Any], patience: float = np.inf) -> Array:
        """One tail's formula. Where its rounding errors could break the contract, mpmath takes over.

        A point that it cannot work out is NaN, and so are all of them if there are more than `patience`.
        """
        node = self.upper if upper else self.lower
        if self.dist.discrete:
            p = p * (1 + TIE if upper else 1 - TIE)
        nudge = 2.0**-20
        both = np.stack([p, p * (1 - nudge)])
        value, error = (np.broadcast_to(part, both.shape) for part in Evaluation({**numbers, _P: both}).plain(node))
        x = value[0].copy()
        allowed = np.fmax(0.5 * CONTRACT / nudge * np.abs(value[1] - x), 3.5 * np.abs(np.spacing(x)))
        if self.dist.discrete:
            allowed = np.zeros_like(x)
        unsure = np.flatnonzero(~((error[0] <= allowed) | (error[0] == 0)))
        x[unsure] = np.nan
        for i in unsure if unsure.size <= patience else ():
            point = {name: _as_typed(v[i] if np.ndim(v) else v) for name, v in numbers.items()}
            try:
                x[i] = float(precise.evaluate(node, {**point, _P: p[i]}))
            except precise.NotReal:
                continue
        return np.clip(x, *self.ends(numbers))


def _as_typed(value: float) -> Any:
    return lower(exact(float(value))).payload


class QuantilesFirst(Law):
    """It has a quick way to quantiles. Probabilities come from quadrature, which is done only if they are asked for."""

    dist: Distribution

    def cdf(self, x: Array) -> Array:
        return law_of(self.dist).cdf(x)

    def sf(self, x: Array) -> Array:
        return law_of(self.dist).sf(x)

    def pdf(self, x: Array) -> Array:
        return law_of(self.dist).pdf(x)


class FormulaLaw(QuantilesFirst):
    """Quantiles from a closed form."""

    def __init__(self, template: Template, dist: Distribution) -> None:
        self.template, self.dist = template, dist
        self.numbers = template.numbers(dist.params)
        self.discrete = self.integer = dist.discrete
        low, high = map(float, template.ends(self.numbers))
        self.support = (np.ceil(low), np.floor(high)) if dist.discrete else (low, high)

    def lower_quantile(self, p: Array) -> Array:
        return self._read(False, p)

    def upper_quantile(self, q: Array) -> Array:
        return self._read(True, q)

    def at_uniform(self, u: Array) -> Array:
        return self.quantile(u, 1 - u)

    def ppf(self, u: Array) -> Array:
        if self.discrete:  # only the law that rounds the CDF can undo that rounding
            with suppress(NotCertified):
                return law_of(self.dist).ppf(u)
        return super().ppf(u)

    def _read(self, upper: bool, p: Array) -> Array:
        x = self.template.quantile(upper, p, self.numbers, PATIENCE)
        if (unsure := np.isnan(x)).any():
            try:
                law = law_of(self.dist)
                x[unsure] = (law.upper_quantile if upper else law.lower_quantile)(p[unsure])
            except NotCertified:
                x[unsure] = self.template.quantile(upper, p[unsure], self.numbers)
                if np.isnan(x).any():
                    raise
        return x
