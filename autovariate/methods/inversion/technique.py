"""The inverse transform as a technique: a closed form where the search finds one, and otherwise a numeric table."""

from functools import lru_cache

from autovariate.errors import NotApplicable, NotCertified
from autovariate.laws.building import law_of
from autovariate.laws.closed import FormulaLaw, Template, agrees
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.inversion.combinations import invert_combination
from autovariate.methods.inversion.numerically import findings, numeric_answer, numeric_step
from autovariate.methods.request import Answer, Request
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution, in_users_symbols
from autovariate.numeric.law import Law
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.steps import Step


@lru_cache(maxsize=64)
def _search(dist: Distribution, timeout: float) -> ClosedForm:
    return find_closed_form(dist, timeout) if timeout > 0 else ClosedForm(reason="The symbolic search was not run.")


def derive_by_inversion(model: Model, request: Request) -> Answer:
    """A closed form, or NotApplicable."""
    answer = derive_inverse(model, request) if isinstance(model, Distribution) else invert_combination(model, request)
    if answer.method != "inversion":
        why = f". {answer.closed.reason or ''}" if answer.closed else " for this combination."
        raise NotApplicable(f"No closed-form inverse was found{why} The method 'numeric' needs none.")
    return answer


def derive_numerically(model: Model, request: Request) -> Answer:
    return numeric_answer(model) if isinstance(model, Distribution) else invert_combination(model, request)


def derive_inverse(model: Distribution, request: Request) -> Answer:
    """The first two rungs of the ladder."""
    if None in model.params.values():
        closed = _search(model, request.timeout)
        if closed.inverse is None:
            exact_values(model)  # numeric inversion needs every value, and this names the missing one
        return _record(model, closed, None)
    if request.timeout > 0:
        worker.warm_up()
    try:
        law = law_of(model)
    except NotCertified:
        closed = _search(model, request.timeout)
        template = Template.of(model, closed)
        if not template or not template.holds_for(model.params):
            raise
        return _record(model, closed, FormulaLaw(template, model))
    closed = _search(model, request.timeout)
    if closed.inverse is not None and not agrees(closed.inverse, model, law):
        closed = ClosedForm(reason="The formula that the search found does not agree with the integrated density.")
    return _record(model, closed, law)


def _record(dist: Distribution, closed: ClosedForm, law: Law | None) -> Answer:
    steps = closed.steps
    if law and closed.inverse is None:
        if not steps:
            steps += (Step("Look for a closed form", (closed.reason or "None was found.",), kind="failed"),)
        steps = (*findings(dist, law, closed.pdf is None), *steps, numeric_step(law))
    elif law:
        steps += findings(dist, law, False)
    return Answer(
        dist,
        "numeric" if closed.inverse is None else "inversion",
        steps,
        None if closed.cdf is None else in_users_symbols(dist, closed.cdf),
        None if closed.inverse is None else in_users_symbols(dist, closed.inverse),
        law,
        Inversion(law, closed, exact_values(dist)) if law else None,
        closed,
    )
