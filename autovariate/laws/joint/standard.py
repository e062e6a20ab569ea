"""A last variable that is location + scale*T, for a T whose law does not depend on the earlier variables.

Then it needs no table over them, and integrating it out needs no nested quadrature. Each rule is an identity that is
read from the formula. Together they cover the normal, Student, Dirichlet, gamma and Pareto families, and ellipsoids.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import sympy as sp

from autovariate.laws.joint.marks import degree_in, put, slope_in
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint, product_of
from autovariate.model.regions import Limits
from autovariate.numeric.evaluation.precise import constant
from autovariate.symbolic.lowering import lower

_MOST_OPERATIONS, _HIGHEST_POWER = 60, 8  # in what is expanded to see whether it is zero
_ZERO, _ONE = sp.S.Zero, sp.S.One


class StandardForm(NamedTuple):
    location: sp.Expr
    scale: sp.Expr
    shape: Joint  # of T alone, under the last variable's name
    rest: Joint  # of the earlier variables, but for the mass of `shape`


class _Parts(NamedTuple):
    """A factor as exp(exponent) times powers, where each of `tests` is positive. All are at most quadratic."""

    exponent: sp.Expr
    powers: list[tuple[sp.Expr, sp.Expr]]
    tests: list[sp.Expr]


class _Found(NamedTuple):
    location: sp.Expr
    scale: sp.Expr
    density: sp.Expr  # of T
    limits: Limits
    weights: list[sp.Expr]  # whose product is the integral of the factor, over that of `density`


def standard_form(model: Joint) -> StandardForm | None:
    z, (*others, factor) = model.variables[-1], model.factors()
    if not (parts := _parts_of(factor, z, model.variables)):
        return None
    values = exact_values(model)

    def sign(expr: sp.Expr) -> int:
        """0 if it varies."""
        value = 0 if expr.has(*model.variables) else constant(lower(expr, values))
        return (value > 0) - (value < 0)

    polynomials = [parts.exponent, *(base for base, _ in parts.powers), *parts.tests]
    rule = _about_a_vertex if any(degree_in(one, z) == 2 for one in polynomials) else _from_a_limit
    if not (found := rule(parts, z, model.limits[-1], sign)):
        return None
    shape = replace(model, formula=found.density, variables=(z,), limits=(found.limits,))
    earlier = {"variables": model.variables[:-1], "limits": model.limits[:-1]}
    rest = replace(model, formula=product_of([*others, *found.weights]), **earlier)  # type: ignore[arg-type]
    return StandardForm(found.location, found.scale, shape, rest)


def standard_terms(model: Joint) -> list[StandardForm]:
    """Of a mixture of normal or Student terms, which cannot be negative. Empty for anything else."""
    z, values, forms = model.variables[-1], exact_values(model), []
    for term in sp.Add.make_args(model.factors()[-1]):
        weight, rest = term.as_independent(*model.variables, as_Add=False)
        bell = all(isinstance(part, sp.exp) for part in sp.Mul.make_args(rest))
        bell = rest.has(z) and (bell or (rest.is_Pow and degree_in(rest.base, z) == 2))
        if not (bell and constant(lower(weight, values)) > 0 and (form := standard_form(replace(model, formula=term)))):
            return []
        forms.append(form)
    return forms


def _parts_of(factor: sp.Expr, z: sp.Symbol, variables: tuple[sp.Symbol, ...]) -> _Parts | None:
    exponent, powers, tests = _ZERO, [], []
    for part in sp.Mul.make_args(factor) if factor != 1 else ():
        if isinstance(part, sp.exp):
            exponent += part.args[0]
        elif isinstance(part, sp.Piecewise) and part.args[1:] == ((0, True),) and part.args[0].expr == 1:
            if not isinstance(test := part.args[0].cond, sp.Lt | sp.Le | sp.Gt | sp.Ge):
                return None
            tests.append(test.gts - test.lts)
        else:
            powers.append(part.args if part.is_Pow else (part, _ONE))
    low_degree = all(degree_in(one, z) <= 2 for one in (exponent, *tests, *(base for base, _ in powers)))
    return _Parts(exponent, powers, tests) if low_degree and not any(k.has(*variables) for _, k in powers) else None


def _expanded(expr: sp.Expr) -> sp.Expr:
    tame = all(abs(power.exp) <= _HIGHEST_POWER for power in expr.atoms(sp.Pow) if power.exp.is_Number)
    return sp.expand(expr) if tame and sp.count_ops(expr) <= _MOST_OPERATIONS else expr


def _about_a_vertex(parts: _Parts, z: sp.Symbol, limits: Limits, sign: Callable[[sp.Expr], int]) -> _Found | None:
    """The factor is a function of one quadratic, a(z - m)^2 + h."""
    quadratic, *others = [*parts.tests, *(base for base, _ in parts.powers)] or [parts.exponent]
    mixed = parts.exponent != 0 and (parts.tests or parts.powers)
    if mixed or any(_expanded(other - quadratic) != 0 for other in others):
        return None
    if (a := slope_in(slope_in(quadratic, z), z) / 2) == 0:
        return None
    m = -put(slope_in(quadratic, z), z, _ZERO) / (2 * a)
    h, k = put(quadratic, z, m), sp.Add(*(k for _, k in parts.powers))
    if h == 0 and parts.exponent == 0:
        return None
    if parts.tests:
        if sign(a) >= 0 or not all(
            _clears(quadratic, z, end, m, side, sign) for side, end in zip((-1, 1), limits, strict=True)
        ):
            return None
        weights = [sp.Piecewise((1, sp.Gt(h, 0)), (0, True)), h ** (k + sp.S.Half), 1 / sp.sqrt(-a)]
        return _Found(m, sp.sqrt(-h / a), (1 - z**2) ** k, (-_ONE, _ONE), weights)
    if limits != (-sp.oo, sp.oo):
        return None
    if parts.powers:
        return _Found(m, sp.sqrt(h / a), (1 + z**2) ** k, limits, [h ** (k + sp.S.Half), 1 / sp.sqrt(a)])
    return _Found(m, scale := 1 / sp.sqrt(-a), sp.exp(-(z**2)), limits, [scale, sp.exp(h, evaluate=False)])


def _clears(
    quadratic: sp.Expr, z: sp.Symbol, end: sp.Expr, m: sp.Expr, side: int, sign: Callable[[sp.Expr], int]
) -> bool:
    """Whether this limit never cuts the range in which the quadratic is positive."""
    if end.is_infinite:
        return bool(end == side * sp.oo)
    there = quadratic.xreplace({z: end})
    there = there.xreplace({symbol: sp.Dummy(real=True) for symbol in there.free_symbols})
    return sign(end - m) == side and bool(there.is_nonpositive)


def _from_a_limit(parts: _Parts, z: sp.Symbol, limits: Limits, sign: Callable[[sp.Expr], int]) -> _Found | None:
    """Powers of lines that vanish at the lower limit; and those that vanish at the upper, or one falling factor."""
    low, high = limits
    if parts.tests or low.is_infinite or high == -sp.oo:
        return None
    rising = [(slope_in(base, z), k) for base, k in parts.powers if _expanded(base.xreplace({z: low})) == 0]
    falling = [(base, k) for base, k in parts.powers if _expanded(base.xreplace({z: low})) != 0]
    starts = [base.xreplace({z: low}) ** k for base, k in falling]
    if not high.is_infinite:
        if parts.exponent != 0 or any(_expanded(base.xreplace({z: high})) != 0 for base, _ in falling):
            return None
        scale, end, density = high - low, _ONE, (1 - z) ** sp.Add(*(k for _, k in falling))
    elif not falling and (rate := -slope_in(parts.exponent, z)) != 0:
        scale, end, density = 1 / rate, sp.oo, sp.exp(-z)
        starts = [sp.exp(parts.exponent.xreplace({z: low}), evaluate=False)]
    elif len(falling) == 1 and parts.exponent == 0 and (rise := slope_in(falling[0][0], z)) != 0:
        scale, end, density = falling[0][0].xreplace({z: low}) / rise, sp.oo, (1 + z) ** falling[0][1]
    else:
        return None
    power = sp.Add(*(k for _, k in rising))
    weights = [scale ** (power + 1), *(rise**k for rise, k in rising), *starts]
    return _Found(low, scale, z**power * density, (_ZERO, end), weights)
