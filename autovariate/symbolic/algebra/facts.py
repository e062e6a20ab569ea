"""What is known of the parameters, and what a derivation has had to assume of them."""

from collections.abc import Iterable, Mapping

import mpmath as mp
import sympy as sp
from mpmath import mpf
from sympy.logic.boolalg import Boolean

from autovariate.symbolic.algebra.conditions import Claim, claims_of, fewest, implied
from autovariate.symbolic.algebra.numbers import (
    NoRule,
    Point,
    Undefined,
    hides_a_part,
    point_of,
    simple_fraction,
    value,
    vanishes,
)

SIGN_OF_ARGUMENT = (sp.sinh, sp.tanh, sp.asinh, sp.atanh, sp.atan, sp.asin, sp.erf)
ALWAYS_POSITIVE = (sp.exp, sp.cosh, sp.sech, sp.erfc)
_STEPPED = (sp.floor, sp.ceiling, sp.sign, sp.Abs, sp.Min, sp.Max, sp.Mod, sp.Piecewise)


class SpecialValue(Exception):
    """The general formula needs `expr` to be other than zero, and at these values it is zero."""

    def __init__(self, expr: sp.Expr) -> None:
        self.expr = expr


class Facts:
    """Signs are read from the parameters' values, and each one that is relied on is recorded as an assumption.

    Identities are tested at `generic`, a point just beside those values, where a = 1 is no longer a coincidence.
    """

    def __init__(self, values: Mapping[sp.Symbol, sp.Expr], where: Iterable[Boolean] = ()) -> None:
        self.exact: Point = point_of(values)
        self.parameters = sorted(values, key=str)
        self.nudged: Point = {
            symbol: self.exact[symbol] - (self.exact[symbol] or -1) * mp.log(sp.prime(i + 1)) / 10**9
            for i, symbol in enumerate(self.parameters)
        }
        self.generic = dict(self.nudged)
        self.given = [claim for test in where for claim in claims_of(test)]
        self.assumed: list[Claim] = []
        self.conditions: list[Boolean] = []  # assumptions that are not about a sign
        self.use_sympy = False  # whether SymPy's general integrate and solve may be called
        self.sympy_might_help = False

    def assumptions(self) -> tuple[Boolean, ...]:
        return (*fewest(self.assumed, self.given), *dict.fromkeys(self.conditions))

    def peek(self, expr: sp.Expr) -> int:
        """The sign at the given values, with nothing recorded."""
        return 0 if vanishes(expr, self.exact) else int(mp.sign(value(expr, self.exact)))

    def is_zero(self, expr: sp.Expr) -> bool:
        """Whether `expr` is zero whatever the parameters are."""
        return expr == 0 or (not expr.is_Atom and self.as_number(expr) == 0)

    def as_number(self, expr: sp.Expr) -> sp.Expr | None:
        """The simple fraction that `expr` equals whatever the parameters are, if there is one."""
        if expr.is_Rational:
            return expr
        try:
            number = sp.S.Zero if vanishes(expr, self.generic) else simple_fraction(value(expr, self.generic))
            return None if number is None or expr.has(*_STEPPED) or hides_a_part(expr, self.generic) else number
        except Undefined:
            return None

    def sign(self, expr: sp.Expr) -> int:
        """The sign of `expr`, which is assumed from here on. It is 0 only if `expr` always is."""
        sign = self.peek(expr)
        if expr.free_symbols and not expr.has(sp.oo, -sp.oo):
            if sign == 0 and not self.is_zero(expr):
                raise SpecialValue(expr)
            if sign:
                self._keep_sign(expr, ">")
        return sign

    def not_negative(self, expr: sp.Expr) -> bool:
        """Whether expr >= 0. If it is, that is assumed from here on."""
        sign = self.peek(expr)
        if sign >= 0 and expr.free_symbols and not expr.has(sp.oo) and not self.is_zero(expr):
            if sign:
                self._keep_sign(expr, ">=")
            else:
                self._record(expr, ">=")
        return sign >= 0

    def nonzero(self, expr: sp.Expr) -> None:
        if not expr.free_symbols:
            return
        if self.peek(expr) == 0:
            raise NoRule("A constant is zero.") if self.is_zero(expr) else SpecialValue(expr)
        if expr.is_Add:
            expr = sp.factor(expr) if expr.is_rational_function() and sp.count_ops(expr) < 30 else expr
        if expr.is_Mul or expr.is_Pow:
            for part in expr.args if expr.is_Mul else [expr.base]:
                self.nonzero(part)
        elif isinstance(expr, (sp.log, *SIGN_OF_ARGUMENT)):
            self.nonzero(expr.args[0] - (1 if isinstance(expr, sp.log) else 0))
        elif not isinstance(expr, (*ALWAYS_POSITIVE, sp.gamma, sp.beta, sp.factorial)):
            self._record(expr, "!=")

    def assume(self, test: Boolean) -> None:
        for claim in claims_of(test):
            self._record(*claim)
        if isinstance(test, sp.Eq):
            raise SpecialValue(test.lhs - test.rhs)

    def whole(self, expr: sp.Expr) -> bool:
        """Whether `expr` is a whole number. If it is, that is assumed from here on."""
        number = value(expr, self.exact)
        if abs(number - mp.nint(number)) > 1e-40:
            return False
        rest = expr.as_coeff_Add()[1] if expr.as_coeff_Add()[0].is_Integer else expr
        if rest.free_symbols and not rest.has(sp.floor, sp.ceiling):
            rest = -rest if rest.could_extract_minus_sign() else rest
            self.conditions.append(sp.Eq(rest, sp.floor(rest)))
        return True

    def _keep_sign(self, expr: sp.Expr, relation: str) -> None:
        """Record the simplest conditions under which `expr` keeps the sign that it has now."""
        if not expr.free_symbols or isinstance(expr, ALWAYS_POSITIVE):
            return
        if expr.is_Add and expr.is_rational_function() and sp.count_ops(expr) < 30 and not is_plain_sum(expr):
            expr = sp.factor(expr)
        if expr.is_Mul:
            for factor in expr.args:
                self._keep_sign(factor, relation)
        elif expr.is_Pow:
            relation = relation if expr.exp.is_positive else ">"
            if not expr.exp.is_even:
                self._keep_sign(expr.base, relation)
            elif relation == ">":
                self.nonzero(expr.base)
        elif isinstance(expr, sp.log):
            self._keep_sign(expr.args[0] - 1, relation)
        elif isinstance(expr, SIGN_OF_ARGUMENT):
            self._keep_sign(expr.args[0], relation)
        elif isinstance(expr, sp.gamma | sp.beta) and all(self.peek(arg) > 0 for arg in expr.args):
            for arg in expr.args:
                self._keep_sign(arg, ">")
        elif isinstance(expr, sp.factorial) and self.peek(expr.args[0] + 1) > 0:
            self._keep_sign(expr.args[0] + 1, ">")
        elif expr.is_Add and (parts := self._same_sign_as(expr)):
            for part in parts:
                self._keep_sign(part, ">" if len(parts) > 1 else relation)
        else:
            self._record(expr * self.peek(expr), relation)

    def _same_sign_as(self, total: sp.Add) -> list[sp.Expr]:
        """Simpler expressions whose signs fix that of a sum: b - a for exp(b) - exp(a)."""
        if total.is_polynomial():
            return []
        if len({self.peek(term) for term in total.args}) == 1:
            return list(total.args)
        if len(total.args) != 2:
            return []
        high, low = sorted(total.args, key=self.peek, reverse=True)
        for a, b in ((high, -low), (-low, high)):
            if isinstance(a, sp.exp) and (b == 1 or isinstance(b, sp.exp)):
                return [a.args[0] - (0 if b == 1 else b.args[0])]
            if a.is_Pow and (b == 1 or (b.is_Pow and b.exp == a.exp)) and self.peek(a.base) > 0:
                if b == 1 or self.peek(b.base) > 0:
                    return [a.base, a.exp, a.base - (1 if b == 1 else b.base)]
            elif a.func == b.func and isinstance(a, (sp.log, *SIGN_OF_ARGUMENT)):
                return [a.args[0] - b.args[0]]
        return []

    def _record(self, expr: sp.Expr, relation: str) -> None:
        if len(expr.free_symbols) == 1 and (slope := expr.diff(*expr.free_symbols)).is_number and slope != 0:
            expr = sp.expand(expr / abs(slope))
        claim = Claim(expr.primitive()[1], relation)
        if claim not in self.assumed and not implied(claim, self.given):
            self.assumed.append(claim)

    def number(self, expr: sp.Expr) -> mpf:
        return value(expr, self.generic)


def is_plain_sum(expr: sp.Expr) -> bool:
    return all(term.as_coeff_Mul()[1].is_Atom for term in sp.Add.make_args(expr))
