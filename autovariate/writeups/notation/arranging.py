"""The order and grouping that a person gives to sums and products, where SymPy has its own."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from autovariate.symbolic.symbols import R, Variate
from autovariate.writeups.notation.terms import common_factor, has_minus, negated, product_of, split_number, terms_of

_HALVES = (sp.S.Half, -sp.S.Half)
REAL_THIRD = sp.Dummy("third", positive=True)  # as an exponent: the cube root that has its argument's sign


def _power(factor: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    return factor.args if factor.is_Pow else (factor, sp.S.One)


def _is_decimal_power(factor: sp.Expr) -> bool:
    """Such as the 2^0.53 that (x/12)^1.23 leaves behind. Together they are shown as one number."""
    base, exponent = _power(factor)
    return bool(base.is_Rational and base > 0 and exponent.is_Rational and exponent.q > 12)


def _is_root(factor: sp.Expr) -> bool:
    return _power(factor)[1] in _HALVES


def _less_one(base: sp.Expr) -> bool:
    return base.is_Add and len(base.args) == 2 and sp.S.NegativeOne in base.args


def _raised(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    return base if exponent == 1 else sp.Pow(base, exponent, evaluate=False)


@dataclass
class Quotient:
    """A product as it is written: a signed number, and factors above and below the line."""

    number: sp.Expr
    above: list[sp.Expr] = field(default_factory=list)
    below: list[sp.Expr] = field(default_factory=list)


@dataclass(frozen=True)
class Arranger:
    variables: Collection[sp.Symbol] = ()  # the user's; the derivation's own capitals count too
    values: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    counts: bool = False  # whether the variables are whole numbers

    def varies(self, expr: sp.Basic) -> bool:
        return any(
            s in self.variables or s.is_Dummy or (isinstance(s, Variate) and s.name[0] in "NRQSXUVYZtuvwyz")
            for s in expr.free_symbols
        )

    def ordered_terms(self, expr: sp.Expr) -> list[sp.Expr]:
        """Simple terms first, as in a + bx and 1 + x², but k + 1, and never a minus in front if it can be helped."""
        terms = sorted(terms_of(expr), key=self._term_rank)
        if all(isinstance(term, sp.Integral | sp.Sum) and len(term.limits[0]) == 3 for term in terms):
            return sorted(terms, key=lambda term: self.value(term.limits[0][1]))
        if all(map(_part_number, terms)) and not any(map(has_minus, terms)):
            return sorted(terms, key=_part_number)
        if terms[0].is_Number:
            plain = all(term.is_Symbol or negated(term).is_Symbol for term in terms[1:])
            counts = all(not self.varies(s) or s.name in "ijkn" or (self.counts and s != R) for s in expr.free_symbols)
            if has_minus(terms[0]) or (plain and counts and not all(map(has_minus, terms[1:]))):
                terms.append(terms.pop(0))
        first = next((i for i, term in enumerate(terms) if not has_minus(term)), 0)
        return [terms.pop(first), *terms]

    def by_falling_powers(self, expr: sp.Expr) -> list[sp.Expr]:
        """As in aX² + bX + c = 0, where R is one of the constants."""
        terms = self.ordered_terms(expr)
        unknowns = [s for s in expr.free_symbols if self.varies(s) and s.name not in "RQV"]
        if len(unknowns) != 1 or not expr.is_polynomial(*unknowns):
            return terms
        return sorted(terms, key=lambda term: -sp.degree(term, *unknowns))

    def _term_rank(self, term: sp.Expr) -> tuple[object, ...]:
        factors = split_number(term)[1]
        powers = [_power(factor) for factor in factors if self.varies(factor)]
        degree = sum(float(power) if base.is_Symbol and power.is_Number else 100 for base, power in powers)
        size = sum(1 for factor in factors for _ in sp.preorder_traversal(factor))
        return bool(factors), bool(powers), abs(degree), size, [sp.default_sort_key(f) for f in factors]

    def quotient(self, expr: sp.Expr) -> Quotient:
        number, factors = split_number(expr)
        number, factors = _with_whole_roots(number, factors)
        if debris := [factor for factor in factors if _is_decimal_power(factor)]:
            number = math.prod((factor.evalf(17) for factor in debris), start=number)
            factors = [factor for factor in factors if factor not in debris]
        for i, factor in enumerate(factors):
            base, exponent = _power(factor)
            if isinstance(factor, sp.exp) and factor.exp in _HALVES and any(map(_is_root, factors)):
                factors[i] = _raised(sp.E, factor.exp)
            elif base.is_Add and exponent in (1, -1):
                size, rest = common_factor(base)
                number, factors[i] = number * size**exponent, _raised(rest, exponent)
        result = Quotient(number)
        self._turn_differences(result, factors)
        _join_roots(result, factors)
        alone = len(factors) == 1 and abs(result.number) == 1
        for factor in factors:
            base, exponent = _power(factor)
            # A power such as (1 - R)^(-1/a) reads best as it stands.
            sinks = exponent.is_Number or not (alone or sp.denom(exponent).free_symbols)
            if has_minus(exponent) and sinks:
                result.below.append(_raised(base, negated(exponent)))
            else:
                result.above.append(factor)
        result.above.sort(key=self._factor_rank)
        result.below.sort(key=self._factor_rank)
        return result

    def _turn_differences(self, result: Quotient, factors: list[sp.Expr]) -> None:
        """-R/(R - 1) becomes R/(1 - R): brackets that are negative are turned round, unless that adds a minus."""
        backward = [i for i, factor in enumerate(factors) if _power(factor)[1] in (1, -1) and self._backward(factor)]
        if len(backward) % 2 and not result.number.is_extended_negative:
            backward = [i for i in backward if has_minus(_power(factors[i])[0])]
        if result.number.is_extended_negative and not backward:
            backward = [i for i, factor in enumerate(factors) if self._absorbs_minus(factor)][:1]
        for i in backward:
            base, exponent = _power(factors[i])
            if has_minus(negated(base)):  # -a - b would be turned straight back
                continue
            result.number, factors[i] = -result.number, _raised(negated(base), exponent)

    def _backward(self, factor: sp.Expr) -> bool:
        base = _power(factor)[0]
        if not base.is_Add:
            return False
        if has_minus(base):
            return True
        if _less_one(base) and any(isinstance(term, Variate) and term.name[0] in "RQUV" for term in base.args):
            return True
        return self.value(base) < 0

    def value(self, expr: sp.Expr) -> float:
        """At the parameters' values. NaN if it needs more than those, or more than elementary functions."""
        slow = expr.has(sp.Integral, sp.Sum) or not all(isinstance(f, sp.exp | sp.log) for f in expr.atoms(sp.Function))
        if slow or not expr.free_symbols <= self.values.keys():
            return math.nan
        value = expr.xreplace({symbol: self.values[symbol].evalf() for symbol in expr.free_symbols}).evalf()
        return float(value) if value.is_extended_real and value.is_Number else math.nan

    def subtracts_variable(self, expr: sp.Expr) -> bool:
        """As μ - x does."""
        return expr.is_Add and self.varies(expr) and all(has_minus(term) == self.varies(term) for term in expr.args)

    def _absorbs_minus(self, factor: sp.Expr) -> bool:
        base, exponent = _power(factor)
        plain = self.subtracts_variable(base) and not any(term.is_Number for term in base.args)
        return exponent in (1, -1) and (plain or _less_one(base))

    def _factor_rank(self, factor: sp.Expr) -> tuple[object, ...]:
        base, exponent = _power(factor)
        if isinstance(base, sp.Integral | sp.Sum | sp.Product):
            place = 10
        elif exponent in (sp.S.Half, REAL_THIRD):
            place = 7 if base.free_symbols else 6 if sp.denom(base) == 1 else 1
        elif base.is_Number or base is sp.pi or isinstance(base, sp.binomial):
            place = 0 if base.is_Number else 1
        elif isinstance(base, sp.exp) or base is sp.E:
            place = 8
        elif base.is_Function or isinstance(base, sp.Min | sp.Max):
            place = 9
        else:
            place = 2 + 2 * self.varies(base) + (not base.is_Symbol)
        leading = self.ordered_terms(base)[0] if base.is_Add else base
        return place, sp.default_sort_key(leading), sp.default_sort_key(base)


def _with_whole_roots(number: sp.Expr, factors: list[sp.Expr]) -> tuple[sp.Expr, list[sp.Expr]]:
    """SymPy holds (4y)^(1/4) as √2·y^(1/4), and the real cube root of y as sgn(y)·|y|^(1/3)."""
    roots = [f for f in factors if f.is_Pow and f.exp.is_Rational and f.exp.p == 1 and 2 < f.exp.q <= 12]
    root = next((root for root in roots if root.free_symbols), None)
    if root is None:
        return number, factors
    base, exponent = root.args
    rest = [factor for factor in factors if factor is not root]
    signs = [f for f in rest if isinstance(f, sp.sign) and isinstance(base, sp.Abs) and f.args == base.args]
    if signs and exponent.q == 3:
        base, exponent, rest = base.args[0], REAL_THIRD, [factor for factor in rest if factor not in signs]
    surds = [f for f in rest if f.is_Pow and f.base.is_Integer and f.base > 0 and (f.exp / root.exp).is_Integer]
    if surds:
        inside = math.prod(surd.base ** (surd.exp / root.exp) for surd in surds)
        if number.is_Rational and (whole := inside * abs(number) ** root.exp.q).p * whole.q < inside:
            inside, number = whole, sp.sign(number)
        base = product_of([inside, base])
    return number, [*(factor for factor in rest if factor not in surds), _raised(base, exponent)]


def _join_roots(result: Quotient, factors: list[sp.Expr]) -> None:
    """SymPy holds 1/√(2π) as √2/(2√π), and √(2R) as √2·√R. This puts such roots under one sign."""
    roots = list(filter(_is_root, factors))
    number = sp.S.One
    over: list[sp.Expr] = []
    under: list[sp.Expr] = []
    for base, exponent in map(_power, roots):
        if base.is_Rational and base > 0:
            number *= base ** (2 * exponent)
        elif base.is_negative:
            return
        else:
            (over if exponent > 0 else under).append(base)
    shared = math.gcd(number.p, result.number.q) if result.number.is_Rational else 1
    # √3/2 is usual as it stands, and so is √(2x)/2; x/√2 and √(x/2) are where the whole denominator goes.
    if shared > 1 and (shared == result.number.q or under):
        number, result.number = number / shared**2, result.number * shared
    factors[:] = [factor for factor in factors if factor not in roots]
    if over or number.p > 1:
        sunk = [sp.Pow(base, -1, evaluate=False) for base in under]
        factors.append(_raised(product_of([number, *over, *sunk]), sp.S.Half))
    elif roots and (under or number != 1):
        factors.append(_raised(product_of([1 / number, *under]), -sp.S.Half))


def _part_number(term: sp.Expr) -> int:
    """The 2 of p f₂(x), or 0."""
    names = [call.name for call in term.atoms(AppliedUndef)]
    return int(names[0][1:]) if len(names) == 1 and names[0][1:].isdecimal() else 0
