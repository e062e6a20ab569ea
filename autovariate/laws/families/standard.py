"""A formula's standard form: the law that is left once a location, a scale and a factor on the hazard are taken out.

Candidates are read from the formula. One is accepted only if substituting it removes the varying parameters, or all but
one combination of them, which is then the shape. So the form is an identity, and no value is ever tried.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, islice
from typing import Any

import sympy as sp

from autovariate.laws.families.spokes import line_of, roots_in
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.values import Params

SHAPE = "_shape"  # no parameter's name starts with an underscore
_MOST_CANDIDATES = 8
_MOST_OPERATIONS = 300
JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.sign, sp.Heaviside, sp.atan2, sp.acot)
_ONE = sp.S.One


@dataclass(frozen=True)
class Standard:
    """X = location + scale*Y, where Y has the law `dist`, with the value of `shape` for its parameter SHAPE.

    If `power` is "sf" or "cdf", the shape is an exponent on that function of Y. Its parameters have no values.
    """

    dist: Distribution
    location: sp.Expr
    scale: sp.Expr
    shape: sp.Expr | None
    power: str | None
    positive: tuple[sp.Expr, ...]  # the identity holds where these are positive and finite

    @property
    def moves(self) -> bool:
        return bool(self.location != 0 or self.scale != 1)

    def bound(self, values: Mapping[str, Any]) -> Distribution:
        """`dist` with values for all its parameters but the shape."""
        return with_fields(self.dist, params=Params({name: values.get(name) for name in self.dist.params}))


@lru_cache(maxsize=256)
def standard_form(dist: Distribution, varying: frozenset[str], signs: tuple[int, ...]) -> Standard | None:
    """`signs` has 1 or -1 for each parameter that is known to be always positive or negative, and otherwise 0."""
    if sp.count_ops(dist.formula) > _MOST_OPERATIONS:
        return None
    best, search = None, _Search(dist, varying, signs)
    for location, scale in search.candidates():
        found = search.reduced(location, scale)
        if found and (found.shape is None or found.power):
            return found
        best = best or found
    return best


class _Search:
    def __init__(self, dist: Distribution, varying: frozenset[str], signs: tuple[int, ...]) -> None:
        facts = {1: {"positive": True}, -1: {"negative": True}, 0: {"real": True}}
        own = {sp.Symbol(name): sp.Dummy(name, **facts[sign]) for name, sign in zip(dist.params, signs, strict=True)}
        self.dist, self.x = dist, dist.var
        self.plain = {dummy: symbol for symbol, dummy in own.items()}
        self.varying = [own[sp.Symbol(name)] for name in sorted(varying)]
        self.form = "pdf" if dist.form == "logpdf" else dist.form
        self.formula = (sp.exp(dist.formula) if dist.form == "logpdf" else dist.formula).xreplace(own)
        self.ends = [end.xreplace(own) for end in dist.support]

    def varies(self, expr: sp.Basic) -> bool:
        return bool(expr.has(*self.varying))

    def candidates(self) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        yield sp.S.Zero, _ONE
        # Rounding could move a point across an atom.
        if self.dist.discrete or (self.form in ("cdf", "sf") and self.formula.has(*JUMPS)):
            return
        finite = [end for end in self.ends if not end.is_infinite]
        places = dict.fromkeys([sp.S.Zero, *finite, *roots_in(self.formula, self.x)])
        for location in islice(places, _MOST_CANDIDATES):
            scales = {_ONE, *self._scales(self._moved(self.formula, location, self.x))}
            scales |= {abs(end - location) for end in finite if self.varies(end - location)}
            for scale in sorted(scales, key=lambda scale: (sp.count_ops(scale), str(scale)))[:_MOST_CANDIDATES]:
                if self.varies(location) or self.varies(scale):
                    yield location, scale

    def _moved(self, part: Any, location: sp.Expr, y: sp.Expr) -> Any:
        if line := line_of(part, self.x):
            value = line[0] * (y + sp.factor_terms(location - line[1]))
            return part.func(value, 0) if part.is_Relational else value
        return part.func(*(self._moved(arg, location, y) for arg in part.args)) if part.has(self.x) else part

    def _scales(self, formula: sp.Expr) -> Iterator[sp.Expr]:
        """Those that make a coefficient of a power of x, or the ratio of two in a sum, free of what varies."""
        x = self.x
        for part in (part for part in sp.preorder_traversal(formula) if isinstance(part, sp.Expr) and part.has(x)):
            powers = [term.as_independent(x, as_Add=False) for term in sp.Add.make_args(part)]
            found: list[Any] = [(c, 0 if core == 1 else _degree(core, x)) for c, core in powers]
            for (a, j), (b, k) in combinations([(_ONE, 0), *(pair for pair in found if pair[1] is not None)], 2):
                if j != k and self.varies(a / b):
                    yield abs((a / b).as_independent(*self.varying, as_Add=False)[1]) ** (_ONE / (k - j))
            for c, core in powers:
                if core == sp.log(x) and self.varies(level := part.as_independent(x, as_Add=True)[0] / c):
                    yield sp.exp(-level)

    def reduced(self, location: sp.Expr, scale: sp.Expr) -> Standard | None:
        ends = [end if end.is_infinite else sp.factor_terms((end - location) / scale) for end in self.ends]
        y = (
            sp.Dummy("y", positive=True)
            if ends[0].is_nonnegative and not self.dist.discrete
            else sp.Dummy("y", real=True)
        )
        formula = self._moved(self.formula, location, scale * y) if (location, scale) != (0, 1) else None
        formula = self.formula.xreplace({self.x: y}) if formula is None else formula
        parts = _Parts(y, self.varying, scale)
        outer, core = parts.split(formula * scale if self.form == "hazard" else formula)
        outer, core = (-outer, -core) if outer.is_negative else (outer, core)
        shape, power, positive = None, None, [scale]
        theta = sp.Symbol(SHAPE)
        if self.form in ("pdf", "pmf"):
            level, core = parts.unlevelled(core)
            positive.append(outer * sp.exp(level))
        elif not any(map(self.varies, ends)) and (found := self._power(parts, outer, core, theta)):
            power, shape, core = found
            positive.append(shape)
        else:
            core *= outer
        whole = sp.Tuple(core, *ends)
        if self.varies(whole):
            if not (shape := self._shape(whole, y)):
                return None
            whole = whole.subs(shape, theta)
        if whole.has(sp.nan, sp.zoo):
            return None
        core, *ends = whole.xreplace({**self.plain, y: self.x})
        names = sorted(symbol.name for symbol in sp.Tuple(core, *ends).free_symbols - {self.x})
        form = power if power and self.form != "hazard" else self.form
        params = Params(dict.fromkeys(names))
        dist = with_fields(self.dist, form=form, formula=core, support=tuple(ends), where=(), params=params)
        unproved = [part for part in positive if not (part.is_positive and part.is_finite)]
        location, scale, *unproved = sp.Tuple(location, scale, *unproved).xreplace(self.plain)
        return Standard(dist, location, scale, shape and shape.xreplace(self.plain), power, tuple(unproved))

    def _power(self, parts: "_Parts", outer: sp.Expr, core: sp.Expr, theta: sp.Symbol) -> Any:
        """Which function has all that varies as its exponent, that exponent, and the formula in `theta`."""
        if self.form == "hazard":
            return ("sf", outer, theta * core) if outer != 1 and not self.varies(core) else None
        other = "sf" if self.form == "cdf" else "cdf"
        for name, formula in ((self.form, outer * core), (other, 1 - outer * core)):
            if name == "cdf" and self.dist.survivors:
                continue
            pairs = [factor.as_base_exp() for factor in sp.Mul.make_args(formula)]
            common = parts.split(pairs[0][1])[0]
            common = -common if common.is_negative else common
            exponents = [sp.Mul(*parts.split(exponent)) / common for _, exponent in pairs]
            if self.varies(common) and not self.varies(sp.Tuple(*(base for base, _ in pairs), *exponents)):
                return (
                    name,
                    common,
                    sp.Mul(*(base ** (theta * e) for (base, _), e in zip(pairs, exponents, strict=True))),
                )
        return None

    def _shape(self, whole: sp.Tuple, y: sp.Symbol) -> sp.Expr | None:
        """The simplest expression through which all that varies comes in."""
        found = set()
        for part in sp.preorder_traversal(whole):
            if isinstance(part, sp.Expr) and self.varies(part):
                own = part.as_independent(y, as_Add=part.is_Add)[0] if part.is_Add or part.is_Mul else part
                own = own.as_independent(*self.varying, as_Add=own.is_Add)[1] if own.is_Add or own.is_Mul else own
                found |= {own} if self.varies(own) and not own.has(y) else set()
        ordered = sorted(found, key=lambda part: (sp.count_ops(part), str(part)))
        return next((p for p in ordered[: 2 * _MOST_CANDIDATES] if not self.varies(whole.subs(p, sp.Dummy()))), None)


def _degree(core: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    base, exponent = core.as_base_exp()
    return exponent if base in (x, sp.Abs(x)) and not exponent.has(x) else None


class _Parts:
    """Drawing out of a formula in y the factors that vary and are free of y."""

    def __init__(self, y: sp.Symbol, varying: list[sp.Symbol], scale: sp.Expr) -> None:
        self.y, self.varying, self.scale = y, varying, scale

    def is_positive(self, outer: sp.Expr) -> bool:
        """Each row is made to show that the scale is."""
        return bool(outer.is_positive or (outer / self.scale).is_positive or (outer * self.scale).is_positive)

    def whole(self, expr: Any) -> Any:
        return sp.Mul(*self.split(expr)) if isinstance(expr, sp.Expr) else self.split(expr)[1]

    def split(self, expr: Any) -> tuple[sp.Expr, Any]:
        """That factor, and the rest."""
        if not expr.has(*self.varying):
            return _ONE, expr
        if isinstance(expr, sp.Expr) and not expr.has(self.y):
            fixed, outer = sp.factor_terms(expr).as_independent(*self.varying, as_Add=False)
            return outer, fixed
        if expr.is_Mul:
            outers, rests = zip(*map(self.split, expr.args), strict=True)
            return sp.powsimp(sp.Mul(*outers)), sp.Mul(*rests)
        if expr.is_Add or isinstance(expr, sp.Min | sp.Max):
            outer, cores = self._common(expr.args, signed=expr.is_Add)
            return outer, expr.func(*cores)
        if isinstance(expr, sp.Piecewise):
            outer, cores = self._common([branch for branch, _ in expr.args], signed=True)
            return outer, sp.Piecewise(
                *((core, self.whole(test)) for core, (_, test) in zip(cores, expr.args, strict=True))
            )
        if expr.is_Relational:
            outer, core = self.split(expr.lhs - expr.rhs)
            return _ONE, expr.func(core if self.is_positive(outer) else outer * core, 0)
        if expr.is_Pow or isinstance(expr, sp.Abs | sp.log | sp.sign):
            outer, core = self.split(expr.args[0])
            if isinstance(expr, sp.Abs):
                return outer if self.is_positive(outer) else abs(outer), abs(core)
            if expr.is_Pow and not expr.exp.has(self.y) and (expr.exp.is_Integer or self.is_positive(outer)):
                return sp.powdenest(outer**expr.exp), core**expr.exp
            if not expr.is_Pow and self.is_positive(outer):
                level = sp.expand_log(sp.log(outer)) if isinstance(expr, sp.log) else 0
                return _ONE, level + expr.func(core)
        return _ONE, expr.func(*map(self.whole, expr.args))

    def _common(self, terms: Any, signed: bool) -> tuple[sp.Expr, list[sp.Expr]]:
        pairs = list(map(self.split, terms))
        outer = next((outer for outer, core in pairs if core != 0), _ONE)
        ratios = [sp.powsimp(own / outer) if core != 0 else _ONE for own, core in pairs]
        if sp.Tuple(*ratios).has(*self.varying) or not (signed or self.is_positive(outer)):
            return _ONE, [own * core for own, core in pairs]
        return outer, [ratio * core for ratio, (_, core) in zip(ratios, pairs, strict=True)]

    def unlevelled(self, core: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        """The terms of a product's exponentials that vary and are free of y, and the product without them."""
        levels, factors = [], []
        for factor in sp.Mul.make_args(core):
            level, rest = self._level(factor.args[0]) if isinstance(factor, sp.exp) else (0, None)
            levels.append(level)
            factors.append(factor if rest is None else sp.exp(rest))
        return sp.Add(*levels), sp.Mul(*factors)

    def _level(self, expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
        if not expr.has(self.y):
            return (expr, sp.S.Zero) if expr.has(*self.varying) else (sp.S.Zero, expr)
        if expr.is_Add:
            levels, rests = zip(*map(self._level, expr.args), strict=True)
            return sp.Add(*levels), sp.Add(*rests)
        weight, inner = expr.as_independent(self.y, as_Add=False)
        if inner.is_Add and inner != expr:
            level, rest = self._level(inner)
            return weight * level, weight * rest
        return sp.S.Zero, expr
