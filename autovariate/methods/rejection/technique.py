"""Rejection as a technique of the ladder."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, NotApplicable
from autovariate.methods.general import NeedsValues, in_general
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.rejection.algorithm import Rejection
from autovariate.methods.rejection.constant import mass_of
from autovariate.methods.rejection.domination import dominate
from autovariate.methods.rejection.proposals import Inverted, Written
from autovariate.methods.rejection.remarks import rival_note, search_step
from autovariate.methods.rejection.search import search
from autovariate.methods.rejection.simplest import FAIR, simple_proposals
from autovariate.methods.rejection.target import Target, target_of
from autovariate.methods.rejection.tuning import best_value, probes, rough_log_c
from autovariate.methods.rejection.working import Working, scaled_working, stepped_working
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import number
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution
from autovariate.model.values import exact
from autovariate.numeric.envelope.envelopes import Envelope, Scaled, Stepped
from autovariate.numeric.envelope.mass import DensityOnly
from autovariate.numeric.envelope.peak import Peak
from autovariate.symbolic.steps import Step

_SEARCHED_SECONDS = 1.5  # an exact c matters less for a proposal whose own parameters are rounded
_LEAST_ACCEPTANCE = 1e-4  # of a staircase; any less means that its bounds have failed
_NUDGES = (1, 0.97, 1.03)  # of a tuned parameter, since a tail that only just dominates may be beyond proof


@dataclass(frozen=True)
class Fit:
    """A proposal with every value settled, and the multiple of it that covers the target."""

    proposal: Target
    free: str | None  # the parameter whose value was chosen here
    cover: Scaled
    peak: Peak


def derive_by_rejection(model: Model, request: Request) -> Answer:
    """The draws rest on the numerics alone, so they do not depend on how far the symbolic work gets."""
    if isinstance(model, Distribution) and None in model.params.values():
        return in_general(model, request, derive_by_rejection)
    given = request.proposal if isinstance(request.proposal, Model) else None
    with np.errstate(all="ignore"):
        target = target_of(model)
        if given:
            found = _worked(target, _fit(target, given), (), request)
        else:
            # As the ladder's last rung, rejection meets laws that no course would set.
            as_taught = request.proposal is None and request.method == "rejection"
            found = (as_taught and _simplest(target, request)) or _searched(target, request)
    cover, acceptance, (steps, lines) = found
    algorithm = Rejection(cover, target.law, acceptance, lines)
    return Answer(model, "rejection", steps, law=target.law, algorithm=algorithm, proposal=given)


def _simplest(target: Target, request: Request) -> tuple[Envelope, float, Working] | None:
    for proposal, why in simple_proposals(target):
        with suppress(NotApplicable):
            fit = _fit(target, proposal, most_trials=1.000001 / FAIR)
            if fit.cover.proved or target.domain.integer:
                cover, acceptance, (steps, lines) = _worked(target, fit, (Step("Pick a shape", (why,)),), request)
                return cover, acceptance, ((*steps, *rival_note(target, acceptance)), lines)
    return None


def _searched(target: Target, request: Request) -> tuple[Envelope, float, Working]:
    if not request.numbers:
        raise NeedsValues
    scores, found = search(target)
    if found:
        written = replace(found.written, why=search_step(scores, found.written.name))
        quickly = replace(request, timeout=min(request.timeout, _SEARCHED_SECONDS))
        return found.cover, 1 / found.cover.c, scaled_working(target, found.cover, written, found.peak, quickly)
    staircase = target.staircase
    acceptance = float(np.exp(target.log_mass - staircase.log_area))
    if not _LEAST_ACCEPTANCE < acceptance < 1 + max(1e-6, 6 * target.mass_error):
        raise NotApplicable("No envelope was found that follows the density closely enough.")
    acceptance = min(acceptance, 1.0)
    cover = Stepped(staircase, target.curve, target.log_mass, target.domain)
    return cover, acceptance, stepped_working(target, cover, acceptance, search_step(scores, None), request)


def _fit(target: Target, proposal: Model, most_trials: float = np.inf) -> Fit:
    """A parameter with no value is the target's if it has that name, and otherwise is free."""
    missing = [name for name, value in proposal.params.items() if value is None]
    shared = {name: target.model.params[name] for name in missing if name in target.model.params}
    proposal, free = proposal.with_params(shared) if shared else proposal, [n for n in missing if n not in shared]
    if len(free) > 1:
        raise AutovariateError(f"A proposal may leave one parameter to be chosen, and this leaves {', '.join(free)}.")
    if not free:
        if most_trials < np.inf and rough_log_c(target, proposal, probes(target)) > np.log(most_trials):
            raise NotApplicable("The proposal accepts too few trials.")
        return _covering(target, proposal, None, most_trials)
    value, log_c = best_value(target, proposal, free[0])
    if log_c > np.log(most_trials):
        raise NotApplicable("The proposal accepts too few trials.")
    refusals = []
    for nudge in _NUDGES:
        try:
            nudged = value if nudge == 1 else float(f"{value * nudge:.3g}")
            return _covering(target, proposal.with_params({free[0]: nudged}), free[0], most_trials)
        except AutovariateError as refusal:
            refusals.append(refusal)
    raise NotApplicable(f"No value of {free[0]} was found at which the proposal serves. {refusals[0]}")


def _covering(target: Target, model: Model, free: str | None, most_trials: float) -> Fit:
    proposal = target_of(model)
    if isinstance(proposal.law, DensityOnly):
        raise NotApplicable(f"A proposal is drawn by inversion, and this one cannot be. {proposal.law.reason}")
    ratio, domain, peak, scale = dominate(target, proposal)
    c = max(float(np.exp(peak.bound + scale)), 1.0)
    if c > most_trials:
        raise NotApplicable("The proposal accepts too few trials.")
    cover = Scaled(Inverted(Inversion(proposal.law)), ratio, peak.bound, c, domain, not peak.unproved)
    return Fit(proposal, free, cover, peak)


def _worked(target: Target, fit: Fit, why: tuple[Step, ...], request: Request) -> tuple[Envelope, float, Working]:
    cover, model = fit.cover, fit.proposal.model
    if isinstance(model, Distribution):
        closed = request.derive(model, timeout=request.timeout / 4).closed
        cover = replace(cover, proposal=Inverted(Inversion(fit.proposal.law, closed, exact_values(model))))
        written = _written(target, fit, model, closed and closed.inverse, request.timeout / 4)
    else:
        low, high = map(number, fit.proposal.law.support)
        written = Written("given", None, (low, high), None)
    patiently = replace(request, timeout=request.timeout / 2)
    return cover, 1 / cover.c, scaled_working(target, cover, replace(written, why=why), fit.peak, patiently)


def _written(target: Target, fit: Fit, model: Distribution, inverse: sp.Expr | None, timeout: float) -> Written:
    """A parameter keeps its letter if it is free, or is the target's own. The rest go into the formulas as numbers."""
    theirs = target.model.params
    fixed = [name for name, value in model.params.items() if name != fit.free and theirs.get(name) != value]
    values = {s: v if not v.is_Rational or v.q < 10**4 else sp.Float(v) for s, v in exact_values(model).items()}
    values = {symbol: value for symbol, value in values.items() if symbol.name in fixed}
    low, high = (end.xreplace(values) for end in model.support)
    pdf = None
    if (formula := fit.proposal.expr) is not None:
        mass = mass_of(fit.proposal, timeout)
        if mass is None and not formula.xreplace(values).free_symbols - {model.var}:
            mass = fit.proposal.mass
        pdf = None if mass is None else (formula / mass).xreplace(values | {model.var: target.var})
    free = (sp.Symbol(fit.free), exact(model.params[fit.free])) if fit.free else None
    name = model.name or ("uniform" if pdf is not None and not pdf.has(target.var) else "given")
    return Written(name, pdf, (low, high), None if inverse is None else inverse.xreplace(values), free=free)
