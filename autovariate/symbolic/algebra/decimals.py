"""Formulas typed with decimals: exact while they are worked on, and decimal again when they are shown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import sympy as sp

from autovariate.symbolic.algebra.numbers import Undefined, simple_fraction, value
from autovariate.symbolic.algebra.products import size


@contextmanager
def odd_roots_left_alone() -> Iterator[None]:
    """Stop SymPy from working out powers such as 12**1.2345678, where it would raise 12 to a power of millions.

    SymPy has no switch for this. The change is global, which is safe in the worker, where nothing else runs.
    """

    def guarded(original: Callable[..., sp.Expr]) -> Callable[..., sp.Expr | None]:
        def power(base: sp.Rational, exponent: sp.Expr) -> sp.Expr | None:
            if not _is_odd_root(base, exponent):
                return original(base, exponent)
            if base.q > 1:
                return sp.Integer(base.p) ** exponent * sp.Integer(base.q) ** -exponent
            # Products rely on the exponent being left between 0 and 1.
            whole = exponent.p // exponent.q
            return base**whole * base ** (exponent - whole) if whole else None

        return power

    originals = {kind: kind._eval_power for kind in (sp.Rational, sp.Integer)}
    try:
        for kind, original in originals.items():
            kind._eval_power = guarded(original)
        yield
    finally:
        for kind, original in originals.items():
            kind._eval_power = original


def _is_odd_root(base: sp.Expr, exponent: sp.Expr) -> bool:
    return bool(base.is_Rational and base.p > 0 and exponent.is_Rational and exponent.q > 4)


def has_decimals(expr: sp.Basic) -> bool:
    return any(number.q > 100 or number.q % 5 == 0 for number in expr.atoms(sp.Rational))


def becomes_decimal(constant: sp.Expr) -> bool:
    """Whether a constant is too involved to be shown as it is, among typed decimals."""
    surds = [power for power in constant.atoms(sp.Pow) if power.base.is_Rational and not power.exp.is_Integer]
    fractions = constant.atoms(sp.Rational)
    endless = any(10**6 % n.q and (n.q > 100 or abs(n.p) > 1000) for n in fractions)
    return size(constant) > 14 or endless or bool(surds and (has_decimals(constant) or max(map(abs, fractions)) > 20))


class Decimals:
    """Turns the constants that nobody would write exactly into decimals.

    Code gets more of them, and longer, since a constant such as 1 - exp(-0.001) would cancel in doubles.
    """

    def __init__(self, typed_as_decimals: bool, *, for_code: bool = False) -> None:
        self.typed, self.for_code, self.digits = typed_as_decimals, for_code, 30 if for_code else 17

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        if isinstance(expr, sp.Expr) and expr.is_number and not expr.has(sp.Integral, sp.Sum, sp.oo, -sp.oo):
            return self._number(expr)
        if not expr.args:
            return expr
        args = list(expr.args)
        if expr.is_Add or expr.is_Mul:
            numbers = [arg for arg in args if arg.is_number and not arg.has(sp.Integral, sp.Sum)]
            if len(numbers) > 1:
                args = [expr.func._from_args(numbers), *(arg for arg in args if arg not in numbers)]
        changed = [self(arg) for arg in args]
        if changed == args:
            return expr
        if expr.is_Add or expr.is_Mul:
            return expr.func._from_args(changed)
        plain = expr.is_Pow or expr.is_Relational or isinstance(expr, sp.Function)
        return expr.func(*changed, evaluate=False) if plain else expr.func(*changed)

    def _number(self, number: sp.Expr) -> sp.Expr:
        if number.is_Integer and abs(number) < 10**15:
            return number
        fractions = number.atoms(sp.Rational)
        awkward = any(max(abs(n.p), n.q) > 10**6 for n in fractions)
        awkward |= any(_is_odd_root(*p.args) and (self.typed or p.exp.q > 12) for p in number.atoms(sp.Pow))
        awkward |= self.typed and becomes_decimal(number)
        if self.typed and self.for_code:
            awkward |= size(number) > 12 or any(n.q > 12 or n.q % 5 == 0 or abs(n.p) > 1000 for n in fractions)
        try:
            if not awkward:
                return number
            whole = simple_fraction(level := value(number, {}))
            return whole if whole is not None and whole.is_Integer else sp.Float(level, self.digits)
        except Undefined:
            return number
