"""The proposals that a course would try, the simplest first."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy as sp

from autovariate.laws.formula_parts import reach_of
from autovariate.methods.rejection.target import Target
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.mass import DensityOnly

FAIR = 0.2  # the least share of trials that a simple proposal must accept


def simple_proposals(target: Target) -> Iterator[tuple[Distribution, str]]:
    """Each with the reason for it. Some leave a parameter free, and all may use the target's own."""
    model, x = target.model, target.var
    if isinstance(target.law, DensityOnly) or target.atoms.size:
        return
    if isinstance(model, Distribution) and target.expr is not None:
        low, high = reach_of(model)
    elif target.domain.integer and np.isfinite(target.law.support).all():
        low, high = map(sp.Integer, target.law.support)
    else:
        return

    def proposal(name: str, formula: sp.Expr, where: sp.Basic | None = None) -> Distribution:
        given = {"pmf" if target.domain.integer else "pdf": formula}
        return Distribution(**given, support=(low, high), where=where, var=x, name=name)

    def unused(*names: str) -> sp.Symbol:
        taken = {x.name, *model.params, *["lambda"] * bool({"lam", "lamda", "lmbda"} & model.params.keys())}
        return sp.Symbol(next(name for name in (*names, "theta", "kappa", "nu", "omega_0") if name not in taken))

    if not (low.is_infinite or high.is_infinite):
        why = "The support is bounded, so the simplest envelope is a box."
        yield proposal("uniform", 1 / (high - low + int(target.domain.integer))), why
    elif target.domain.integer:
        if not low.is_infinite:
            r, why = unused("r"), "The values have no upper limit, and the simplest such law is the geometric."
            yield proposal("geometric", (1 - r) * r ** (x - low), sp.And(r > 0, r < 1)), why
    elif low.is_infinite and high.is_infinite:
        rate, scale, away = unused("lambda", "beta"), unused("s"), x - _centre(target)
        why = "The support is the whole line, so try an exponential on each side."
        yield proposal("Laplace", rate / 2 * sp.exp(-rate * abs(away)), rate > 0), why
        why = "The support is the whole line, and no exponential tail would serve."
        yield proposal("Cauchy", scale / (sp.pi * (scale**2 + away**2)), scale > 0), why
    else:
        rate, away = unused("lambda", "beta"), high - x if low.is_infinite else x - low
        why = "The support is a half-line, so try an exponential that starts at its end."
        yield proposal("exponential", rate * sp.exp(-rate * away), rate > 0), why
        power, start = unused("alpha"), low if target.domain.low > 0 else sp.S.One
        why = "The support is a half-line, and no exponential tail would serve."
        yield proposal("Pareto", power * start**power / (start + away) ** (power + 1), power > 0), why


def _centre(target: Target) -> sp.Expr:
    """A parameter that is the median, or else a round number near the median."""
    lower, median, upper = target.law.ppf(np.array([0.25, 0.5, 0.75]))
    for symbol, value in exact_values(target.model).items():
        shifts = any(total.has(symbol) and total.has(target.var) for total in sp.S(target.expr).atoms(sp.Add))
        if shifts and abs(float(value) - median) < 1e-9 * (upper - lower):
            return symbol
    place = Fraction(10) ** int(np.floor(np.log10((upper - lower) / 2)))
    return sp.Rational(round(Fraction(median) / place) * place)
