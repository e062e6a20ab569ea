"""From a joint density to the chain of its conditionals, each given the variables before it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.laws.joint.conditional import Conditional, Standard
from autovariate.laws.joint.marks import marking_formulas, marks_of, unfollowed
from autovariate.laws.joint.standard import standard_form, standard_terms
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint, product_of
from autovariate.numeric.evaluation.nodes import mul
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.law import Array
from autovariate.numeric.slices.lattice import lattice
from autovariate.numeric.slices.level import InfiniteMass, Level
from autovariate.numeric.slices.points import Points, shared
from autovariate.numeric.slices.summits import summits
from autovariate.symbolic.lowering import lower

_STARTS, _MOST_SUMMITS = 128, 24  # for each feature that is searched


class Chain(NamedTuple):
    conditionals: list[Conditional]
    log_mass: float
    doubt: float  # the share of the mass that quadrature could not settle


def chain_of(model: Joint) -> Chain:
    """This is what validates the density."""
    if model.givens()[-1] and (chain := _through_standard_form(model)):
        return chain
    try:
        return _integrated(_nested(model, factorised=True))
    except InvalidDistribution as error:  # two factors may both be negative
        if "negative" not in str(error):
            raise
    return _integrated(_nested(model, factorised=False))


def _through_standard_form(model: Joint) -> Chain | None:
    """None where it fails, so that plain quadrature finds the cause, and names it in the user's own terms."""
    shapes: list[Chain] = []
    try:
        # A mixture of two variables is integrated quickly enough as it stands.
        forms = [one] if (one := standard_form(model)) else standard_terms(model) if model.variables[2:] else []
        if not forms:
            return None
        shapes = [chain_of(form.shape) for form in forms]
        terms = (
            sp.Float(np.exp(shape.log_mass - shapes[0].log_mass)) * form.rest.formula
            for shape, form in zip(shapes, forms, strict=True)
        )
        whole = one.rest.formula if one else product_of([*model.factors()[:-1], sp.Add(*terms)])
        rest = chain_of(replace(forms[0].rest, formula=whole))
    except AutovariateError as error:
        if shapes and isinstance(error, InfiniteMass):
            raise
        return None
    plain, standard = _nested(model, factorised=True)[-1], None
    if one:
        location, scale = (shared(stabilised(lower(part, exact_values(model)))) for part in (one.location, one.scale))
        standard = Standard(location, scale, *shapes[0].conditionals)
    last = Conditional(plain.level, plain.given, rest.conditionals, standard)
    doubt = rest.doubt + sum(shape.doubt for shape in shapes)
    return Chain([*rest.conditionals, last], rest.log_mass + shapes[0].log_mass, doubt)


def _integrated(conditionals: list[Conditional]) -> Chain:
    wholes = [one.whole for one in conditionals if not one.given]
    return Chain(conditionals, float(sum(w.log[0] for w in wholes)), float(sum(w.doubt[0] for w in wholes)))


def _summits(model: Joint) -> list[list[sp.Expr]]:
    """For each variable, lines that vanish at the summits of the features that cannot be followed by formula."""
    values, lines = exact_values(model), list[list[sp.Expr]]([] for _ in model.variables)
    starts: dict[str, Array] = {}
    for name, ends, v in zip(model.names, model.limits, lattice(_STARTS, len(model.names)), strict=True):
        low, high = (Points.of(starts, _STARTS).column(lower(end, values), np.arange(_STARTS)) for end in ends)
        from_an_end = np.where(np.isfinite(low), low + v / (1 - v), high - (1 - v) / v)
        unbounded = np.where(np.isfinite(from_an_end), from_an_end, np.tan(np.pi * (v - 0.5)))
        starts[name] = np.where(np.isfinite(high - low), low + (high - low) * v, unbounded)
    for expr in unfollowed(model.formula, model.variables):
        used = [i for i, variable in enumerate(model.variables) if expr.has(variable)]
        names = [model.names[i] for i in used]
        for point in summits(shared(lower(expr, values)), names, np.array([starts[n] for n in names]).T)[
            :_MOST_SUMMITS
        ]:
            for i, place in zip(used[:-1], point, strict=False):
                lines[i].append(model.variables[i] - sp.Float(place))
    return lines


def _nested(model: Joint, factorised: bool) -> list[Conditional]:
    values, variables = exact_values(model), model.variables
    givens = [[variables.index(v) for v in given] for given in model.givens()]
    givens = givens if factorised else [list(range(i)) for i in range(len(variables))]
    factors = [shared(stabilised(lower(factor, values))) for factor in model.factors()]
    formulas, levels = marking_formulas(model.formula, variables, model.limits), dict[int, Level]()
    searched = _summits(model)
    for i, variable in reversed(list(enumerate(variables))):
        inner = tuple(levels[j] for j, given in enumerate(givens) if given[-1:] == [i])
        chain, known = [i], {variable, *(variables[j] for j in givens[i]), *values}
        while givens[chain[-1]]:
            chain.append(givens[chain[-1]][-1])
        wanted = [formula for formula in (*formulas[i], *searched[i]) if formula.free_symbols <= known]
        marks = marks_of(wanted, variable, values)
        low, high = (shared(lower(end, values)) for end in model.limits[i])
        signed = None if inner else shared(mul(*(factors[j] for j in chain)))
        levels[i] = Level(variable.name, low, high, factors[i], marks, inner, signed)
    conditionals: list[Conditional] = []
    for i, given in enumerate(givens):
        conditionals.append(Conditional(levels[i], given, conditionals))
    return conditionals
