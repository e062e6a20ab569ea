"""Indefinite sums: an S with S(k) - S(k - 1) equal to the term, smooth in k so that it can be inverted."""

from contextlib import suppress

import sympy as sp
from sympy.concrete.gosper import gosper_term

from autovariate.symbolic.algebra.constants import constant_of
from autovariate.symbolic.algebra.numbers import NoRule, Undefined, close
from autovariate.symbolic.algebra.products import collected, normal, product, size, terms_of
from autovariate.symbolic.algebra.ranges import Range
from autovariate.symbolic.algebra.substitution import is_linear
from autovariate.symbolic.integration.kernels import Standard


def indefinite_sum(term: sp.Expr, on: Range) -> Standard:
    constant, rest = term.as_independent(on.var, as_Add=False)
    for rule in (_geometric, _telescoping, _term_by_term, _hypergeometric):
        with suppress(NoRule, sp.PolynomialError):
            if found := rule(rest, on):
                return found._replace(expr=constant * found.expr)
    raise NoRule("The sum is not geometric, polynomial or telescoping, so the CDF has no closed form.")


def _geometric(term: sp.Expr, on: Range) -> Standard | None:
    """A polynomial times a constant to the power k."""
    k, parts = on.var, product(term, on)
    factor = sp.Mul(*(base**power for base, power in parts.varying.items()))
    if not (is_linear(parts.varying_exponent, k) and factor.is_polynomial(k)) or sp.degree(factor, k) > 8:
        return None
    if parts.varying_exponent == 0:
        n = sp.Dummy(integer=True, positive=True)
        total = sp.factor(sp.summation(factor, (k, 1, n))).xreplace({n: k}) if parts.varying else k
        return Standard(parts.constant * total, "Sum the powers" if parts.varying else "Count the equal terms")
    ratio = normal(sp.exp(parts.varying_exponent.diff(k)), on)
    on.facts.nonzero(sp.log(ratio) if not isinstance(ratio, sp.exp) else ratio.args[0])
    origin = 0 if on.low.is_infinite else on.low - 1  # count from where the sum is empty
    growth, shift = (sp.exp(ratio.args[0] * n) if isinstance(ratio, sp.exp) else ratio**n for n in (k - origin, origin))
    # Summation by parts: each difference of the polynomial brings one more factor.
    total, weight = sp.S.Zero, ratio / (ratio - 1)
    while factor != 0:
        total += weight * factor
        factor, weight = sp.expand(factor - factor.subs(k, k - 1)), weight / (1 - ratio)
    says = ("Each term has the factor ", ratio, " once more than the one before.")
    return Standard(parts.constant * normal(total * shift, on) * growth, "Sum the geometric series", says)


def _telescoping(term: sp.Expr, on: Range) -> Standard | None:
    k = on.var
    for terms in _as_differences(term, on):
        total, rest = sp.S.Zero, list(terms)
        for ahead in terms:
            for lag in (1, 2, 3):
                match = next((t for t in rest if t is not ahead and _cancels(t, ahead.subs(k, k - lag), on)), None)
                if ahead in rest and match is not None:
                    spellings = ((ahead.subs(k, k - j), -match.subs(k, k + lag - j)) for j in range(lag))
                    total += sp.Add(*(min(pair, key=size) for pair in spellings))
                    rest.remove(ahead)
                    rest.remove(match)
        if not rest:
            split = sp.Add(*terms)
            shown = (", ", sp.Eq(term, split, evaluate=False)) * (split != term and size(split) < 25)
            return Standard(
                total, "Telescope the sum", ("Each term is a difference", *shown, ", and neighbours cancel.")
            )
    return None


def _cancels(a: sp.Expr, b: sp.Expr, on: Range) -> bool:
    try:
        return all(close(x, -y, 1e-30) for x, y in zip(on.values(a)[3:], on.values(b)[3:], strict=True))
    except Undefined:
        return False


def _as_differences(term: sp.Expr, on: Range) -> list[list[sp.Expr]]:
    k, options = on.var, []
    for total in (factor for factor in sp.Mul.make_args(term) if factor.is_Add and factor.has(k)):
        options.append([part * (term / total) for part in terms_of(total, k)])
    if isinstance(term, sp.log):
        parts = product(term.args[0], on)
        options.append([power * sp.log(base) for base, power in parts.varying.items()] * (parts.constant == 1))
    if term.is_rational_function(k) and size(term) < 40:
        with suppress(NotImplementedError):
            options.append(terms_of(sp.apart(term, k), k))
    # Two denominators, one a step behind the other, as in q**k/((1 + q**k)*(1 + q**(k + 1))).
    below = [f for f in sp.Mul.make_args(term) if f.is_Pow and f.exp == -1 and f.base.is_Add and f.has(k)]
    if len(below) == 2 and on.is_constant(ratio := term / (below[0] - below[1])):
        scale = constant_of(ratio, on)
        options.append([scale * below[0], -scale * below[1]])
    return [terms for terms in options if len(terms) > 1]


def _term_by_term(term: sp.Expr, on: Range) -> Standard | None:
    if not term.is_Add or len(term.args) > 6:
        return None
    total = sp.Add(*(indefinite_sum(part, on).expr for part in terms_of(term, on.var)))
    return Standard(collected(total, on.var), "Sum term by term")


def _hypergeometric(term: sp.Expr, on: Range) -> Standard | None:
    """Gosper's algorithm, on rational terms only: with factorials the sum would have no inverse anyway."""
    k = on.var
    if not term.is_rational_function(k) or size(term) > 40 or term.atoms(sp.Function):
        return None
    if not all(is_linear(base, k) for base, power in product(term, on).varying.items() if power < 0):
        return None
    ratio = gosper_term(term, k)
    if ratio is None:
        return None
    return Standard(sp.factor(term * (ratio + 1)), "Telescope the sum")
