"""Writing an expression in terms of u = g(x), however each of its parts is spelled.

A part is recognised by its values: it may be a + b u, a u**b, a exp(b u) or a + b log u. The constants are worked
out symbolically only for the plan that is chosen.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import mpmath as mp
import sympy as sp
from mpmath import mpf

from autovariate.symbolic.algebra.constants import constant_of
from autovariate.symbolic.algebra.numbers import NEGLIGIBLE, NoRule, Undefined, close, simple_fraction, value
from autovariate.symbolic.algebra.products import merged, size, terms_of
from autovariate.symbolic.algebra.ranges import Range


@dataclass(frozen=True)
class Plan:
    cost: float  # how involved the result will be in u
    build: Callable[[], sp.Expr]
    direct: bool = False  # a plain function of u, with no structure of its own


def cost_of(expr: sp.Expr, var: sp.Symbol) -> float:
    """How involved an expression is, on the scale of `Plan.cost`."""
    if not expr.has(var):
        return 0
    if expr == var:
        return 1
    parts = [cost_of(arg, var) for arg in expr.args]
    return sum(parts) + _cost_of_node(expr, parts)


def _cost_of_node(expr: sp.Expr, parts: list[float]) -> float:
    if expr.is_Mul or expr.is_Add:
        return 0.5 * (expr.is_Add and 0 in parts)
    root = expr.is_Pow and not parts[1] and not expr.exp.is_Integer
    return 1 + root / 2 + sum(parts) / 4  # nesting costs more than sitting side by side


def inner_parts(expr: sp.Expr, var: sp.Symbol) -> list[sp.Expr]:
    """The sub-expressions that might be called u, largest first."""
    found: dict[sp.Expr, None] = {}
    for node in sp.preorder_traversal(expr):
        if node.has(var) and isinstance(node, sp.Expr):
            found[node.as_independent(var, as_Add=False)[1]] = None
    return sorted((part for part in found if not is_linear(part, var)), key=size, reverse=True)


def is_linear(expr: sp.Expr, var: sp.Symbol) -> bool:
    return all(term.as_independent(var, as_Add=False)[1] in (0, 1, var) for term in terms_of(expr, var))


def slope_between(xs: list[mpf] | None, ys: list[mpf] | None) -> mpf | None:
    """The slope of the straight line through the points, if there is one."""
    if xs is None or ys is None or xs[1] == xs[0] or not all(map(mp.isfinite, xs + ys)):
        return None
    rate = (ys[1] - ys[0]) / (xs[1] - xs[0])
    for x, y in zip(xs[2:], ys[2:], strict=True):
        if not rate or not close(y - ys[0], rate * (x - xs[0]), NEGLIGIBLE * 10**6):
            return None
    return rate


class Substitution:
    def __init__(self, g: sp.Expr, on: Range) -> None:
        self.g, self.on, self.u = g, on, sp.Dummy("u")
        self._plans: dict[sp.Expr, Plan | None] = {}

    def plan(self, expr: sp.Expr) -> Plan | None:
        if expr not in self._plans:
            self._plans[expr] = None
            with suppress(Undefined):
                self._plans[expr] = self._plan(expr)
        return self._plans[expr]

    def _plan(self, expr: sp.Expr) -> Plan | None:
        var = self.on.var
        if not expr.has(var):
            return Plan(0, lambda: expr, direct=True)
        if expr == self.g:
            return Plan(1, lambda: self.u, direct=True)
        if expr.is_Pow and not expr.exp.has(var) and (base := self.plan(expr.base)) and base.cost <= 1.5:
            cost = base.cost + 1.25 + (not expr.exp.is_Integer) / 2
            return Plan(cost, lambda: base.build() ** expr.exp, direct=base.cost == 1)
        direct = self._direct(expr)
        if direct or expr == var:
            return direct
        if expr.is_Add or expr.is_Mul:
            return self._gathered(expr.func, terms_of(expr, var) if expr.is_Add else _factors(expr, var))
        if isinstance(expr, sp.exp) and len(factors := _factors(expr, var)) > 1:
            return self._gathered(sp.Mul, factors)
        return self._joined(expr, [self.plan(arg) for arg in expr.args])

    @staticmethod
    def _joined(like: sp.Expr, plans: Iterable[Plan | None]) -> Plan | None:
        parts = list(plans)
        found = [part for part in parts if part]
        if len(found) < len(parts):
            return None
        costs = [part.cost for part in found]
        return Plan(sum(costs) + _cost_of_node(like, costs), lambda: like.func(*(part.build() for part in found)))

    def _gathered(self, join: type, parts: list[sp.Expr]) -> Plan | None:
        """Parts of a sum or product that mean nothing in u by themselves may do so together."""
        plans = {part: self.plan(part) for part in parts}
        loose = [part for part in parts if not plans[part]]
        plain = [part for part in parts if (plan := plans[part]) and plan.direct and plan.cost]
        like = join(self.u, self.g, evaluate=False)
        for group in (loose + plain, loose):
            if len(group) > 1 and (whole := self._direct(join(*group, evaluate=False))):
                return self._joined(like, [whole, *(plans[part] for part in parts if part not in group)])
        return self._joined(like, (plans[part] for part in parts))

    def _logs(self, expr: sp.Expr) -> list[mpf] | None:
        cache = self.on.cache
        if ("logs", expr) not in cache:
            cache["logs", expr] = [mp.log(abs(v)) for v in self.on.inner_values(expr)] if self.on.peek(expr) else None
        return cache["logs", expr]

    def _direct(self, expr: sp.Expr) -> Plan | None:
        on, u = self.on, self.u
        if on.hides_a_part(expr) or on.hides_a_part(self.g):
            return None
        if on.is_constant(expr):
            return Plan(0, lambda: constant_of(expr, on), direct=True)
        values, inputs = on.inner_values(expr), on.inner_values(self.g)
        if (rate := slope_between(inputs, values)) is not None:
            shifted = not close(values[0], rate * inputs[0])
            return Plan(1 + shifted / 2, lambda: self._line(expr, u, rate), direct=True)
        if (rate := slope_between(self._logs(self.g), self._logs(expr))) is not None:
            root = abs(rate - mp.nint(rate)) > 1e-30
            return Plan(2.25 + root / 2, lambda: self._power(expr, self._positive(), rate), direct=True)
        if (rate := slope_between(inputs, self._logs(expr))) is not None:
            return Plan(2.25, lambda: self._power(expr, sp.exp(u), rate), direct=True)
        if (rate := slope_between(self._logs(self.g), values)) is not None:
            return Plan(2.25, lambda: self._line(expr, sp.log(self._positive()), rate), direct=True)
        return None

    def _positive(self) -> sp.Expr:
        sign = self.on.sign(self.g)
        if not sign:
            raise NoRule("A substitution changes sign.")
        return sign * self.u

    def _ratio(self, above: Callable[[], sp.Expr], below: Callable[[], sp.Expr], level: mpf) -> sp.Expr:
        fraction = simple_fraction(level)
        return constant_of(above() / below(), self.on) if fraction is None else fraction

    def _line(self, expr: sp.Expr, unit: sp.Expr, rate: mpf) -> sp.Expr:
        on, meaning = self.on, unit.xreplace({self.u: self.g})
        scale = self._ratio(lambda: slope(expr, on.var), lambda: slope(meaning, on.var), rate)
        if close(value(expr, on.points[1]), rate * value(meaning, on.points[1])):
            return scale * unit
        return scale * unit + constant_of(expr - scale * meaning, on)

    def _power(self, expr: sp.Expr, unit: sp.Expr, rate: mpf) -> sp.Expr:
        on, meaning = self.on, unit.xreplace({self.u: self.g})
        expr = merged(expr)
        for factor in sp.Mul.make_args(expr):
            base, power = factor.as_base_exp()
            if base == meaning and close(on.values(power)[0], rate) and not power.has(on.var):
                return constant_of(expr / factor, on) * unit**power
        power = self._ratio(lambda: log_slope(expr, on.var), lambda: log_slope(meaning, on.var), rate)
        raised = sp.exp(power * self.u) if isinstance(unit, sp.exp) else unit ** sp.expand(power)
        return constant_of(expr / raised.xreplace({self.u: self.g}), on) * raised


@lru_cache(maxsize=2048)
def slope(expr: sp.Expr, var: sp.Symbol) -> sp.Expr:
    """The derivative. SymPy's own spends most of its time asking whether each part is zero."""
    if expr == var or not expr.has(var):
        return sp.S(int(expr == var))
    if expr.is_Add:
        return sp.Add(*(slope(term, var) for term in expr.args))
    if expr.is_Mul:
        args = expr.args
        return sp.Add(*(sp.Mul(*args[:i], slope(f, var), *args[i + 1 :]) for i, f in enumerate(args) if f.has(var)))
    if expr.is_Pow and not expr.exp.has(var):
        return expr.exp * expr.base ** (expr.exp - 1) * slope(expr.base, var)
    if expr.is_Function and len(expr.args) == 1 and not isinstance(expr, sp.Abs | sp.sign | sp.floor | sp.Piecewise):
        return expr.fdiff() * slope(expr.args[0], var)
    return expr.diff(var)


def log_slope(expr: sp.Expr, var: sp.Symbol) -> sp.Expr:
    """The derivative of log(expr)."""
    if not expr.has(var):
        return sp.S.Zero
    if expr.is_Mul:
        return sp.Add(*(log_slope(factor, var) for factor in expr.args))
    if isinstance(expr, sp.exp):
        return slope(expr.args[0], var)
    if expr.is_Pow and not expr.exp.has(var):
        return expr.exp * log_slope(expr.base, var)
    return slope(expr, var) / expr


def _factors(expr: sp.Expr, var: sp.Symbol) -> list[sp.Expr]:
    factors = []
    for factor in sp.Mul.make_args(expr):
        if factor.is_Mul:
            factors += _factors(factor, var)
        elif isinstance(factor, sp.exp):
            factors += [sp.exp(term) for term in terms_of(factor.args[0], var)]
        else:
            factors.append(factor)
    return factors
