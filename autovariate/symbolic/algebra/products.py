"""One spelling for a product of powers, so that equal factors meet and cancel."""

import math
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import combinations

import sympy as sp

from autovariate.symbolic.algebra.numbers import NoRule
from autovariate.symbolic.algebra.ranges import Range

_HIGHEST_DEGREE = 24
_IN_PLAINER_TERMS: dict[type, Callable[..., sp.Expr]] = {
    sp.tan: lambda w: sp.sin(w) / sp.cos(w),
    sp.cot: lambda w: sp.cos(w) / sp.sin(w),
    sp.sec: lambda w: 1 / sp.cos(w),
    sp.csc: lambda w: 1 / sp.sin(w),
    sp.sinh: lambda w: (sp.exp(w) - sp.exp(-w)) / 2,
    sp.cosh: lambda w: (sp.exp(w) + sp.exp(-w)) / 2,
    sp.tanh: lambda w: (sp.exp(2 * w) - 1) / (sp.exp(2 * w) + 1),
    sp.coth: lambda w: (sp.exp(2 * w) + 1) / (sp.exp(2 * w) - 1),
    sp.sech: lambda w: 2 / (sp.exp(w) + sp.exp(-w)),
    sp.csch: lambda w: 2 / (sp.exp(w) - sp.exp(-w)),
    sp.atanh: lambda w: (sp.log(1 + w) - sp.log(1 - w)) / 2,
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.factorial: lambda n: sp.gamma(n + 1),
}


@dataclass
class Product:
    """number * exp(exponent) * the product of base**power. A base that keeps one sign is written as positive."""

    on: Range
    number: sp.Expr = sp.S.One
    powers: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    exponent: sp.Expr = sp.S.Zero

    @property
    def varying(self) -> dict[sp.Expr, sp.Expr]:
        return {base: power for base, power in self.powers.items() if base.has(self.on.var)}

    @property
    def varying_exponent(self) -> sp.Expr:
        return self.exponent.as_independent(self.on.var, as_Add=True)[1]

    @property
    def constant(self) -> sp.Expr:
        fixed = (base**power for base, power in self.powers.items() if not base.has(self.on.var))
        return self.number * sp.Mul(*fixed) * sp.exp(self.exponent.as_independent(self.on.var, as_Add=True)[0])

    @property
    def expr(self) -> sp.Expr:
        powers = _join_conjugates(self.powers)
        return sp.Mul(self.number, *(base**power for base, power in powers.items()), sp.exp(self.exponent))

    def take(self, other: "Product", power: sp.Expr) -> None:
        """Multiply by other**power."""
        number, powers = other.number, other.powers
        if not power.is_Integer:
            for base, inner in powers.items():
                if not self.on.sign(base) and not (inner * power).is_even:
                    raise NoRule("A fractional power has a base that changes sign.")
            if number < 0:
                raise NoRule("A fractional power has a negative base.")
            powers = powers | {sp.S(p): sp.S(n) for p, n in sp.factorrat(number, limit=1000).items()}
            number = sp.S.One
        self.number *= number ** (power if power.is_Integer else 1)
        self.exponent += _spread(other.exponent, power)
        for base, inner in powers.items():
            total = _plain_exponent(self.powers.pop(base, 0) + inner * power)
            if base.is_Integer and total.is_Integer:
                self.number *= base**total
            elif total != 0:
                self.powers[base] = total


def product(expr: sp.Expr, on: Range) -> Product:
    """`expr` in factors. The result is shared, so leave it unchanged."""
    if ("product", expr) not in on.cache:
        on.cache["product", expr] = _product(expr, on)
    return on.cache["product", expr]


def normal(expr: sp.Expr, on: Range) -> sp.Expr:
    return product(expr, on).expr


def _product(expr: sp.Expr, on: Range) -> Product:
    result = Product(on)
    if expr.is_Rational:
        result.number = expr
    elif expr.is_Mul:
        for factor in expr.args:
            result.take(product(factor, on), sp.S.One)
    elif isinstance(expr, sp.exp) or expr is sp.E:
        _take_exponential(result, expr.args[0] if expr.args else sp.S.One)
    elif expr.is_Pow and expr.exp.has(on.var):
        _take_exponential(result, expr.exp * sp.log(expr.base))
    elif expr.is_Pow:
        try:
            result.take(product(expr.base, on), expr.exp)
        except NoRule:
            result = Product(on, powers={expr.base: expr.exp})
    elif expr.is_Add:
        return _factorise(expr, on)
    elif expr.func in _IN_PLAINER_TERMS:
        return product(_IN_PLAINER_TERMS[expr.func](*expr.args), on)
    elif isinstance(expr, sp.log) and (spread := log_of(expr.args[0], on)) != expr:
        return product(spread, on)
    elif isinstance(expr, sp.gamma):
        return _gamma(expr, on)
    else:
        return _single(expr, on)
    return result


def _single(base: sp.Expr, on: Range) -> Product:
    sign = on.peek(base) or (-1 if base.could_extract_minus_sign() else 1)
    return Product(on, sp.S(sign), {base * sign: sp.S.One})


def _gamma(call: sp.gamma, on: Range) -> Product:
    argument = sp.expand(call.args[0])
    shift = argument.as_coeff_Add()[0]
    if 1 <= shift <= 4 and on.peek(argument - 1) > 0:
        return product((argument - 1) * sp.gamma(argument - 1), on)
    return _single(sp.gamma(argument), on)


def log_of(expr: sp.Expr, on: Range) -> sp.Expr:
    """log(expr) as a sum of logarithms."""
    parts = product(expr, on)
    if parts.number <= 0 or not all(on.sign(base) for base in parts.powers):
        return sp.log(expr)
    logs = (_spread(power, sp.log(base)) for base, power in parts.powers.items())
    return sp.Add(sp.expand_log(sp.log(parts.number)), parts.exponent, *logs)


def _spread(total: sp.Expr, factor: sp.Expr) -> sp.Expr:
    return sp.Add(*(term * factor for term in sp.Add.make_args(total)))


def terms_of(expr: sp.Expr, var: sp.Symbol) -> list[sp.Expr]:
    """The terms of a sum, with constant factors multiplied into brackets."""
    terms = []
    for term in sp.Add.make_args(expr):
        constant, rest = term.as_independent(var, as_Add=False)
        terms += [constant * inner for inner in terms_of(rest, var)] if rest.is_Add else [term]
    return terms


def _take_exponential(result: Product, exponent: sp.Expr) -> None:
    on = result.on
    for term in terms_of(exponent, on.var):
        constant, rest = term.as_independent(on.var, as_Add=False)
        if not term.has(on.var):
            logs = [factor for factor in sp.Mul.make_args(term) if isinstance(factor, sp.log)]
            constant, rest = (term / logs[0], logs[0]) if len(logs) == 1 else (term, sp.S.One)
        if isinstance(rest, sp.log):
            result.take(product(rest.args[0] ** constant, on), sp.S.One)
        elif isinstance(rest, sp.asinh):
            w = rest.args[0]
            result.take(product((w + sp.sqrt(1 + w**2)) ** constant, on), sp.S.One)
        else:
            plain = terms_of(normal(term, on), on.var)
            result.exponent += sp.Add(*(part if part.has(on.var) else sp.expand_mul(part) for part in plain))
    constant, varying = result.exponent.as_independent(on.var, as_Add=True)
    if varying.is_Add:
        result.exponent = constant + collected(varying, on.var)


def collected(expr: sp.Expr, var: sp.Symbol) -> sp.Expr:
    """A sum with like terms gathered."""
    groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for term in terms_of(expr, var):
        constant, rest = term.as_independent(var, as_Add=False)
        groups[rest] += constant
    return sp.Add(*(_plain_constant(constant) * rest for rest, constant in groups.items()))


def _plain_constant(expr: sp.Expr) -> sp.Expr:
    return min(expr, sp.factor(expr), key=size) if expr.is_Add and expr.is_rational_function() else expr


@lru_cache(maxsize=4096)
def _plain_exponent(power: sp.Expr) -> sp.Expr:
    if power.is_Atom:
        return power
    spread = sp.expand(power)
    if any(p.exp.is_negative and p.base.is_Add for p in spread.atoms(sp.Pow)):
        return sp.expand(sp.cancel(spread))
    return spread


def _factorise(total: sp.Add, on: Range) -> Product:
    """Factor a sum as a rational function of its powers, such as exp(x) and x**c."""
    generators = _Generators(on)
    result = Product(on)
    try:
        above, below = generators.fraction(total)
        for side, direction in ((above, 1), (below, -1)):
            number, factors = _factor_list(side)
            if number == 0:
                return Product(on, sp.S.Zero)
            result.number *= number**direction
            for factor, times in factors:
                base = generators.restore(factor)
                result.take(_single(base, on) if base.is_Add else product(base, on), sp.S(times * direction))
    except _TooLarge:
        return _single(total, on)
    return result


class _TooLarge(Exception):
    pass


@lru_cache(maxsize=4096)
def _factor_list(polynomial: sp.Expr) -> tuple[sp.Expr, list[tuple[sp.Expr, int]]]:
    polynomial = sp.expand_mul(sp.expand_multinomial(polynomial))
    if polynomial.is_Rational:
        return polynomial, []
    poly = sp.Poly(polynomial)
    if poly.is_zero or poly.is_ground:
        return poly.as_expr(), []
    if len(poly.terms()) > 80 or poly.total_degree() > 2 * _HIGHEST_DEGREE:
        raise _TooLarge
    powers, poly = poly.terms_gcd()
    found = [(symbol, times) for symbol, times in zip(poly.gens, powers, strict=True) if times]
    if poly.is_ground:
        return poly.as_expr(), found
    if poly.is_multivariate:  # with python-flint, SymPy has no `exclude` for one generator
        poly = poly.exclude()
    if _is_irreducible(poly) or len(poly.gens) > 6:  # with many generators, factoring can take seconds
        number, rest = poly.as_expr().primitive()
        return number, [*found, (rest, 1)]
    number, factors = poly.factor_list()
    return number, found + [(factor.as_expr(), times) for factor, times in factors]


def _is_irreducible(poly: sp.Poly) -> bool:
    """A quick test: some generator appears in just one term, and to the first power."""
    return any(sum(column) == 1 for column in zip(*poly.monoms(), strict=True))


_STAND_INS = [sp.Dummy(f"g{i}") for i in range(24)]


class _Generators:
    """Stands a symbol in for each independent power in a sum."""

    def __init__(self, on: Range) -> None:
        self.on = on
        self.symbols: dict[tuple[sp.Expr, sp.Expr], sp.Dummy] = {}
        self.roots: dict[sp.Dummy, int] = defaultdict(lambda: 1)

    def fraction(self, total: sp.Add) -> tuple[sp.Expr, sp.Expr]:
        written = self._sum(total)
        for power in written.atoms(sp.Pow):
            if power.base.is_Dummy:
                self.roots[power.base] = math.lcm(self.roots[power.base], power.exp.q)
        return self._whole(written).as_numer_denom()

    def _whole(self, expr: sp.Expr) -> sp.Expr:
        base, power = expr.as_base_exp()
        if base.is_Dummy:
            if abs(power * self.roots[base]) > _HIGHEST_DEGREE:
                raise _TooLarge
            return base ** (power * self.roots[base])
        return expr.func(*map(self._whole, expr.args)) if expr.args else expr

    def _sum(self, total: sp.Expr) -> sp.Expr:
        return sp.Add(*(self._term(product(term, self.on)) for term in total.args))

    def _term(self, parts: Product) -> sp.Expr:
        result = parts.number
        exponent = sp.Add(*map(sp.expand_mul, sp.Add.make_args(parts.exponent)))
        for base, power in [*parts.powers.items(), (sp.E, exponent)]:
            for term in sp.Add.make_args(power):
                times, unit = term.as_coeff_Mul()
                if base.is_Mul and unit == 1 and times.is_Integer:  # the negative of a symbol or call
                    result *= (-self._symbol(-base, unit)) ** times
                    continue
                if (base.is_Add or base.is_Integer) and unit == 1:
                    whole = times.p // times.q
                    if abs(whole) > _HIGHEST_DEGREE // 2:
                        raise _TooLarge
                    result *= (self._sum(base) if base.is_Add else base) ** whole
                    times -= whole
                if times:
                    result *= self._symbol(base, unit) ** times
        return result

    def _symbol(self, base: sp.Expr, unit: sp.Expr) -> sp.Dummy:
        if (base, unit) not in self.symbols:
            if len(self.symbols) == len(_STAND_INS):
                raise _TooLarge
            self.symbols[base, unit] = _STAND_INS[len(self.symbols)]
        return self.symbols[base, unit]

    def restore(self, polynomial: sp.Expr) -> sp.Expr:
        meanings = {symbol: base ** (unit / self.roots[symbol]) for (base, unit), symbol in self.symbols.items()}
        return sp.Add(*map(merged, sp.Add.make_args(polynomial.xreplace(meanings))))


def _join_conjugates(powers: dict[sp.Expr, sp.Expr]) -> dict[sp.Expr, sp.Expr]:
    """(1 - x)**p * (1 + x)**p as (1 - x**2)**p."""
    for (a, p), (b, q) in combinations(powers.items(), 2):
        if p == q and a.is_Add and b.is_Add and 2 in (len(a.args), len(b.args)) and a.free_symbols == b.free_symbols:
            joined = sp.Add(*(s * t for s in a.args for t in b.args))
            if len(sp.Add.make_args(joined)) == 2 and joined not in powers:
                return _join_conjugates({k: v for k, v in powers.items() if k not in (a, b)} | {joined: p})
    return powers


def merged(expr: sp.Expr) -> sp.Expr:
    """A product with the powers of each base added up."""
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    waiting = [expr]
    while waiting:
        base, power = (factor := waiting.pop()).as_base_exp()
        if factor.is_Mul:
            waiting += factor.args
        elif base.is_Mul and power.is_Integer:
            waiting += [part**power for part in base.args]
        else:
            powers[base] += power
    return sp.Mul(*(base**power for base, power in powers.items()))


def size(expr: sp.Basic) -> int:
    return 1 + sum(map(size, expr.args))


def tidy(constant: sp.Expr, on: Range) -> sp.Expr:
    """The shortest spelling that was found for an expression in the parameters."""
    if constant.is_Atom or constant.has(sp.oo, -sp.oo):
        return constant
    if (number := on.facts.as_number(constant)) is not None:
        return number
    options = [constant]
    if size(constant) < 150:
        with suppress(NoRule):
            options.append(normal(constant, on))
        logs = constant.atoms(sp.log)
        if len(logs) > 1 and all(on.facts.peek(log.args[0]) > 0 for log in logs) and size(constant) < 30:
            options.append(_joined_logs(constant))
    return min(options, key=size)


def _joined_logs(expr: sp.Expr) -> sp.Expr:
    """log(b) - log(a) as log(b/a)."""
    pairs = [term.as_coeff_Mul() for term in expr.args]
    if expr.is_Add and all(abs(k) == 1 and isinstance(log, sp.log) for k, log in pairs):
        return sp.log(sp.Mul(*(log.args[0] ** k for k, log in pairs)))
    return expr.func(*map(_joined_logs, expr.args)) if expr.is_Mul or expr.is_Pow else expr
