"""Conditional inversion as a technique: integrate out the later variables, then invert each CDF in turn."""

import re
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.laws.joint.law import joint_law
from autovariate.methods.conditional.algorithm import ConditionalInversion
from autovariate.methods.conditional.closed_forms import Stage, joined, stages_of
from autovariate.methods.conditional.letters import Letters, in_text, listed
from autovariate.methods.parts.quoting import relettered
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import equal, statement
from autovariate.model.base import exact_values
from autovariate.model.joint import Joint
from autovariate.symbolic import worker
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X


def derive_by_conditioning(model: Joint, request: Request) -> Answer:
    if request.method not in ("auto", "inversion", "numeric"):
        raise NotApplicable("A joint density is drawn by conditional inversion: 'auto', 'inversion' or 'numeric'.")
    answer = _derived(model, 0 if request.method == "numeric" else request.timeout)
    if request.method == "inversion" and answer.method != "inversion":
        why = answer.closed.reason if answer.closed else ""
        raise NotApplicable(f"No closed-form inverse was found for {why} The method 'numeric' needs none.")
    return answer


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _derived(model: Joint, timeout: float) -> Answer:
    if timeout > 0:
        worker.warm_up()
    law = None if None in model.params.values() else joint_law(model)
    stages, letters = stages_of(model, law, timeout), Letters(model)
    forms = [stage.closed for stage in stages]
    reasons = [
        f"{name}. " + re.sub(r"\bX\b", name, closed.reason or "")
        for name, closed in zip(model.names, forms, strict=True)
        if closed.inverse is None
    ]
    if reasons:
        exact_values(model)  # quadrature needs every value, and this names the missing one
    steps = (*_independence(model), *_integrations(model, stages, timeout), *_inversions(model, stages, letters))
    assumed = dict.fromkeys(test for closed in forms for test in closed.assumptions if not test.has(*model.variables))
    return Answer(
        model,
        "numeric" if reasons else "inversion",
        steps,
        cdf=None if any(closed.cdf is None for closed in forms) else sp.Tuple(*(closed.cdf for closed in forms)),
        inverse=None if reasons else sp.Tuple(*(letters.in_draws(i, closed.inverse) for i, closed in enumerate(forms))),
        algorithm=ConditionalInversion(model, law, forms) if law else None,
        closed=ClosedForm(assumptions=tuple(assumed), reason=reasons[-1] if reasons else None),
        lines=letters.recipe([closed.inverse for closed in forms]),
    )


def _independence(model: Joint) -> Iterator[Step]:
    givens = model.givens()
    if not any(givens):
        says = "The density is a product with one factor for each variable, and no limit depends on another variable."
        yield statement("Notice independence", says, " So the variables are independent, and each is drawn by itself.")
        return
    for index, given in enumerate(givens):
        if spare := [variable for variable in model.variables[:index] if variable not in given]:
            once = (" once ", *listed(given), " is known") if given else ()
            facts = (model.variables[index], " does not depend on ", *listed(spare), *once, ".")
            yield statement("Notice independence", "The density factorises, and shows that ", *facts)


def _integrations(model: Joint, stages: list[Stage], timeout: float) -> Iterator[Step]:
    """From the last variable back to the first one's marginal."""
    if not any(model.givens()):
        return
    factors, rest, moves = model.factors(), model.formula, []
    totals: list[sp.Expr] = []
    for index in range(len(stages) - 1, 0, -1):
        variable, total = model.variables[index], stages[index].closed.total
        integral, rule = sp.Integral(rest, (variable, *model.limits[index])), f"Integrate over {in_text(variable)}"
        if total is None or rest.has(sp.Integral):
            rest = integral
            moves.append(statement(rule, "This is left to quadrature.", equation=integral))
            continue
        totals = [*(kept for kept in totals if not kept.has(variable)), total]
        rest = joined([*factors[:index], *totals], timeout)
        moves.append(statement(rule, equation=equal(integral, rest)))
    says = ("What is left is the marginal density of ", model.variables[0], ", up to a constant.")
    yield Step("Integrate out the later variable" + "s" * (len(moves) > 1), says, children=tuple(moves))


def _inversions(model: Joint, stages: list[Stage], letters: Letters) -> Iterator[Step]:
    for index, ((density, closed), given) in enumerate(zip(stages, model.givens(), strict=True)):
        variable, draw, uniform = model.variables[index], letters.draws[index], letters.uniforms[index]
        says: Text = ("With ", *listed(given), " held fixed, the density of ") if given else ("The density of ",)
        if density is None:
            says += (variable, " is found by quadrature.")
        else:
            low, high = model.limits[index]
            says += (variable, " from ", low, " to ", high, " is proportional to ", density, ".")
        steps = list(closed.steps if closed.cdf is not None else ())
        if closed.inverse is None:
            steps.append(_numerically(closed.reason if density is not None and not steps else None, not steps))
        names = {"F": f"F{index + 1}", "f": f"f{index + 1}", "R": uniform.name, "X": in_text(draw)}
        source = f"given {' and '.join(map(in_text, given))}" if given else "from its marginal"
        children = tuple(relettered(step, names, {R: uniform, X: draw}) for step in steps)
        yield Step(f"Draw {in_text(variable)} {source}", says, children=children)


def _numerically(reason: str | None, integrated: bool) -> Step:
    says = (f"{reason} " if reason else "") + "Its CDF is found by adaptive quadrature. " * integrated
    fitted = ", and polynomials are fitted to the solutions."
    return statement("Invert numerically", says + "Newton’s method solves ", equal(F(X), R), fitted)
