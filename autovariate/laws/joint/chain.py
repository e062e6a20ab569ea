"""From a joint density to the chain of its conditionals, each given the variables before it."""

from typing import NamedTuple

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.laws.joint.conditional import Conditional, Standard
from autovariate.laws.joint.marks import marking_formulas, marks_of
from autovariate.laws.joint.standard import standard_form
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint
from autovariate.numeric.evaluation.nodes import mul
from autovariate.numeric.evaluation.rearrange import stabilised
from autovariate.numeric.slices.level import InfiniteMass, Level
from autovariate.numeric.slices.points import shared
from autovariate.symbolic.lowering import lower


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
    shape = None
    try:
        if not (form := standard_form(model)):
            return None
        shape = chain_of(form.shape)
        rest = chain_of(form.rest)
    except AutovariateError as error:
        if shape and isinstance(error, InfiniteMass):
            raise
        return None
    location, scale = (shared(stabilised(lower(part, exact_values(model)))) for part in (form.location, form.scale))
    plain = _nested(model, factorised=True)[-1]
    last = Conditional(plain.level, plain.given, rest.conditionals, Standard(location, scale, *shape.conditionals))
    return Chain([*rest.conditionals, last], rest.log_mass + shape.log_mass, rest.doubt + shape.doubt)


def _integrated(conditionals: list[Conditional]) -> Chain:
    wholes = [one.whole for one in conditionals if not one.given]
    return Chain(conditionals, float(sum(w.log[0] for w in wholes)), float(sum(w.doubt[0] for w in wholes)))


def _nested(model: Joint, factorised: bool) -> list[Conditional]:
    values, variables = exact_values(model), model.variables
    givens = [[variables.index(v) for v in given] for given in model.givens()]
    givens = givens if factorised else [list(range(i)) for i in range(len(variables))]
    factors = [shared(stabilised(lower(factor, values))) for factor in model.factors()]
    formulas, levels = marking_formulas(model.formula, variables, model.limits), dict[int, Level]()
    for i, variable in reversed(list(enumerate(variables))):
        inner = tuple(levels[j] for j, given in enumerate(givens) if given[-1:] == [i])
        chain, known = [i], {variable, *(variables[j] for j in givens[i]), *values}
        while givens[chain[-1]]:
            chain.append(givens[chain[-1]][-1])
        marks = marks_of([formula for formula in formulas[i] if formula.free_symbols <= known], variable, values)
        low, high = (shared(lower(end, values)) for end in model.limits[i])
        signed = None if inner else shared(mul(*(factors[j] for j in chain)))
        levels[i] = Level(variable.name, low, high, factors[i], marks, inner, signed)
    conditionals: list[Conditional] = []
    for i, given in enumerate(givens):
        conditionals.append(Conditional(levels[i], given, conditionals))
    return conditionals
