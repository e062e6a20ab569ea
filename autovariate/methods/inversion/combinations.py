"""Inversion of a model that is not a formula: data, or any combination that has a law."""

from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.exports.source import Source
from autovariate.laws.building import law_of
from autovariate.laws.mapped import MappedLaw
from autovariate.laws.search import spread_of
from autovariate.laws.tables import PolygonLaw, TableLaw, table_of
from autovariate.laws.transforms import trend_of
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.inversion.curves import invert_curve
from autovariate.methods.inversion.data import derive_by_lookup
from autovariate.methods.inversion.given import derive_from_quantiles, fitting_steps
from autovariate.methods.inversion.numerically import numeric_answer
from autovariate.methods.inversion.ranks import counting_step, level_for, rank_working
from autovariate.methods.inversion.truncation import truncation_step
from autovariate.methods.parts.deriving import Derived, derive_parts, law_if_any
from autovariate.methods.parts.operations import Applied, applying
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import equal, statement
from autovariate.model.base import Model, exact_values
from autovariate.model.combinators import Combination, Mixture, OrderStatistic, Transform
from autovariate.model.curves import Curve
from autovariate.model.indirect import Indirect, QuantileFunction
from autovariate.model.truncation import Truncation
from autovariate.numeric.law import Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R, X

_MAX_ATOMS = 300


def inverts_well(model: Combination) -> bool:
    if any(part.method != "auto" for part in model.parts) or (law := law_if_any(model)[0]) is None:
        return False
    if isinstance(law, TableLaw):
        return True
    if needs_integrals(model) or (isinstance(model, Transform) and not trend_of(model, law_of(model.parts[0].model))):
        return False
    if not (law.integer or (law.discrete and isinstance(model, Transform))) and _has_countless_atoms(model):
        return False
    try:
        with np.errstate(all="ignore"):
            spread_of(law)
    except NotApplicable:
        return False
    return True


def _has_countless_atoms(model: Model) -> bool:
    """A quantile table spends cells on each atom, so it cannot follow a long-tailed count inside a mixture."""
    if (law := law_if_any(model)[0]) and law.discrete:
        with np.errstate(all="ignore"):
            return table_of(law, _MAX_ATOMS, 2.0**-30) is None
    return isinstance(model, Combination) and any(_has_countless_atoms(part.model) for part in model.parts)


def needs_integrals(model: Model) -> bool:
    """Whether each value of the CDF costs a sum or an integral, which makes a quantile table slow to build."""
    if not isinstance(model, Combination) or isinstance(law_if_any(model)[0], TableLaw):
        return False
    several = len(model.parts) > 1 and not isinstance(model, Mixture)
    return several or any(needs_integrals(part.model) for part in model.parts)


def invert_combination(model: Model, request: Request) -> Answer:
    if isinstance(model, QuantileFunction) and request.method != "numeric":
        return derive_from_quantiles(model, request)
    exact_values(model)
    law = law_of(model)
    if isinstance(model, Curve) and not isinstance(law, TableLaw | PolygonLaw):
        return invert_curve(model, law, request)
    if isinstance(law, TableLaw | PolygonLaw):
        answer = derive_by_lookup(model, law)
        answer = replace(answer, method="numeric") if request.method == "numeric" else answer
        return replace(answer, steps=(*_principle(model), *answer.steps))
    numeric = numeric_answer(model)
    if request.method != "numeric" and isinstance(model, Transform | OrderStatistic) and not needs_integrals(model):
        [part] = derive_parts([replace(model.parts[0], method="auto", proposal=None)], request)
        if (inverse := _inverse_through(model, part)) is not None:
            solved = statement("Solve for X", "Put in the part's own inverse.", equation=equal(X, inverse))
            steps: tuple[Step, ...] = (part.section("The part"), *_principle(model), solved)
            steps = rank_working(model, part, inverse) if isinstance(model, OrderStatistic) else steps
            algorithm = _inversion(model, law, ClosedForm(inverse=inverse))
            return Answer(model, "inversion", steps, inverse=inverse, law=law, algorithm=algorithm)
    return replace(numeric, steps=(*_principle(model), *numeric.steps), algorithm=_inversion(model, law, None))


class _MappedCounts(Inversion):
    """Exported as the formula of the part's own inversion, since the counts are too many to list."""

    def __init__(self, law: Law, closed: ClosedForm | None, values: dict[sp.Symbol, Any], twin: Applied) -> None:
        super().__init__(law, closed, values)
        self.twin = twin

    def source(self, name: str) -> Source:
        return self.twin.source(name)


def _inversion(model: Model, law: Law, closed: ClosedForm | None) -> Inversion:
    values = exact_values(model) if isinstance(model, Combination) else {}
    if (
        isinstance(model, Transform)
        and isinstance(law, MappedLaw)
        and law.discrete
        and law.g.rising
        and trend_of(model, law_of(model.parts[0].model))
    ):
        return _MappedCounts(law, closed, values, applying(model, [Inversion(law.part)], []))
    return Inversion(law, closed, values)


def _inverse_through(model: Transform | OrderStatistic, part: Derived) -> sp.Expr | None:
    inverse = part.renamed(part.answer.inverse)
    if inverse is None or part.answer.method != "inversion":
        return None
    if isinstance(model, OrderStatistic):
        return _at(inverse, level_for(model))
    if not (trend := trend_of(model, law_of(model.parts[0].model))):
        return None
    return model.formula.xreplace({model.variables[0]: inverse if trend.rising else _at(inverse, 1 - R)})


def _at(inverse: sp.Expr, level: sp.Expr) -> sp.Expr:
    return inverse.xreplace({R: level})


def _principle(model: Model) -> tuple[Step, ...]:
    """How the model's CDF follows from its parts'."""
    if isinstance(model, Indirect):
        return fitting_steps(model, law_of(model))
    if isinstance(model, Truncation):
        return (truncation_step(model.ends),)
    if isinstance(model, Mixture):
        return (Step("Combine the CDFs", ("The mixture's CDF is the weighted sum of those of its parts.",)),)
    if isinstance(model, OrderStatistic):
        return (counting_step(model, sp.Symbol("x")),)
    if isinstance(model, Transform) and (trend := trend_of(model, law_of(model.parts[0].model))):
        [y], way = model.variables, "rises" if trend.rising else "falls"
        says = (model.formula, f" {way} with ", y, ", so its quantile at ", R, " is its value at the quantile of ", y)
        return (Step("Carry the quantile across", (*says, " at ", R if trend.rising else 1 - R, ".")),)
    if isinstance(model, Combination):
        return (Step("Combine the laws", ("The CDF is summed or integrated over the laws of the parts.",)),)
    return ()
