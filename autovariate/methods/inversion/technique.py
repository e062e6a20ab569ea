"""The inverse transform as a technique: a closed form where the search finds one, and otherwise a numeric table."""

from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable, NotCertified
from autovariate.laws.building import law_of
from autovariate.laws.closed import FormulaLaw, Template, agrees
from autovariate.laws.tables import TableLaw, table_of
from autovariate.methods.general import in_general
from autovariate.methods.inversion.algorithm import LOOK_UP, Inversion
from autovariate.methods.inversion.combinations import invert_combination
from autovariate.methods.inversion.counting import counting, with_short_table
from autovariate.methods.inversion.data import LONGEST_TABLE, table_working
from autovariate.methods.inversion.numerically import NUMERICALLY, findings, numeric_answer
from autovariate.methods.inversion.whole_steps import as_a_count
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, equal, is_elementary
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution, in_users_symbols
from autovariate.numeric.law import Law
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.search import find_closed_form
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import R, X

_LONGEST_BY_HAND = 20  # operations in the formula for a count


def _search(dist: Distribution, timeout: float) -> ClosedForm:
    return _remembered(dist, dist.decimals, timeout)


@lru_cache(maxsize=64)
def _remembered(dist: Distribution, _decimals: object, timeout: float) -> ClosedForm:
    """Equal distributions that were typed differently are written up differently."""
    return find_closed_form(dist, timeout) if timeout > 0 else ClosedForm(reason="The symbolic search was not run.")


def derive_by_inversion(model: Model, request: Request) -> Answer:
    """A closed form, or for a discrete law a look-up, or NotApplicable."""
    answer = derive_inverse(model, request) if isinstance(model, Distribution) else invert_combination(model, request)
    if answer.method != "inversion" and not (answer.law.discrete if answer.law else answer.lines):
        why = f". {answer.closed.reason or ''}" if answer.closed else " for this combination."
        raise NotApplicable(f"No closed-form inverse was found{why} The method 'numeric' needs none.")
    return answer


def derive_numerically(model: Model, request: Request) -> Answer:
    return numeric_answer(model) if isinstance(model, Distribution) else invert_combination(model, request)


def derive_inverse(model: Distribution, request: Request) -> Answer:
    """The first two rungs of the ladder."""
    if counted := _counted(model, request):
        return counted
    if None in model.params.values():
        closed = _search(model, request.timeout)
        if closed.inverse is None and model.discrete:
            return in_general(model, request, _by_recursion)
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
    answer = _record(model, closed, law)
    if (table := _as_a_list(model, closed, law)) is not None:
        steps, inverse, lines = table_working(table, model.var)
        steps, method = (*findings(model, law, atoms=False), *steps), "numeric" if inverse is None else "inversion"
        return replace(answer, method=method, steps=steps, inverse=inverse, lines=lines, closed=None)
    if law.discrete and (closed.inverse is None or (law.integer and not _is_handy(closed.inverse))):
        summed = [step for step in closed.steps[:-2] if closed.cdf is not None and model.discrete]
        steps, lines = counting(model, law, request)
        steps = (*findings(model, law, not summed), *summed, *steps)
        return replace(answer, steps=steps, lines=lines or LOOK_UP, by_formula=False)
    return replace(answer, steps=with_short_table(answer.steps, model, law))


def _is_handy(inverse: sp.Expr) -> bool:
    """Whether a person would rather work it out than look R up: not so for the root of a cubic."""
    branches = [branch for branch, _ in inverse.args] if isinstance(inverse, sp.Piecewise) else [inverse]
    return all(is_elementary(b) and not b.has(sp.Piecewise) and sp.count_ops(b) <= _LONGEST_BY_HAND for b in branches)


def _counted(dist: Distribution, request: Request) -> Answer | None:
    found = as_a_count(dist, partial(_search, timeout=request.timeout))
    general = None in dist.params.values()
    if found is None or not (general or _is_handy(found.inverse)):
        return None
    law = None if general else law_of(dist)
    lines = (("Generate ", R, " uniform on (0, 1)."), ("Return ", equal(X, found.inverse), "."))
    # Only the assumptions are passed on, since the rest of the program would take the formulas for continuous.
    closed, inverse = ClosedForm(assumptions=found.assumptions), in_users_symbols(dist, found.inverse)
    algorithm = Inversion(law) if law else None
    cdf = in_users_symbols(dist, found.cdf).xreplace({dist.var: sp.floor(dist.var)})
    return Answer(dist, "inversion", found.steps, cdf, inverse, law, algorithm, closed, lines=lines)


def _by_recursion(dist: Distribution, request: Request) -> Answer:
    steps, lines = counting(dist, law_of(dist), request)
    return Answer(dist, "inversion", steps, lines=lines)


def _as_a_list(dist: Distribution, closed: ClosedForm, law: Law) -> TableLaw | None:
    """A formula that only lists a few values is worked as the table that it is."""
    cases = closed.inverse.args if isinstance(closed.inverse, sp.Piecewise) else ()
    listed = bool(cases) and all(branch.is_number and branch.is_finite for branch, _ in cases)
    in_pieces = dist.formula.has(sp.Piecewise) and (closed.inverse is None or len(cases) > 2)
    if dist.params or not (listed or (in_pieces and law.integer)):
        return None
    if law.integer:
        return table_of(law, MOST_ROWS if cases else LONGEST_TABLE)
    points = np.array([float(branch) for branch, _ in cases])
    return TableLaw(points, np.diff(law.cdf(points), prepend=0))


def _record(dist: Distribution, closed: ClosedForm, law: Law | None) -> Answer:
    steps = closed.steps
    if law and closed.inverse is None:
        if not steps:
            steps += (Step("Look for a closed form", (closed.reason or "None was found.",), kind="failed"),)
        steps = (*findings(dist, law, closed.pdf is None, closed.cdf is None), *steps, *NUMERICALLY)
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
