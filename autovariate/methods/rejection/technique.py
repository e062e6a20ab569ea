"""Rejection as a technique of the ladder."""

import numpy as np
import sympy as sp

from autovariate.errors import NotApplicable
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.rejection.algorithm import Rejection
from autovariate.methods.rejection.domination import dominate
from autovariate.methods.rejection.exact import exact_mass
from autovariate.methods.rejection.proposals import Inverted, Written
from autovariate.methods.rejection.search import search
from autovariate.methods.rejection.target import Target, target_of
from autovariate.methods.rejection.working import Working, number, scaled_working, search_step, stepped_working
from autovariate.methods.request import Answer, Request
from autovariate.model.base import Model, exact_values
from autovariate.model.distribution import Distribution
from autovariate.numeric.envelope.envelopes import Envelope, Scaled, Stepped
from autovariate.numeric.envelope.mass import DensityOnly

_SEARCHED_SECONDS = 1.5  # an exact c matters less for a proposal whose own parameters are rounded
_LEAST_ACCEPTANCE = 1e-4  # of a staircase; any less means that its bounds have failed


def derive_by_rejection(model: Model, request: Request) -> Answer:
    """The draws rest on the numerics alone, so they do not depend on how far the symbolic work gets."""
    with np.errstate(all="ignore"):
        target = target_of(model)
        if not isinstance(request.proposal, Model):
            cover, acceptance, (steps, lines) = _searched(target, request)
        else:
            cover, acceptance, (steps, lines) = _given(target, target_of(request.proposal), request)
    algorithm = Rejection(cover, target.law, acceptance, lines)
    given = request.proposal if isinstance(request.proposal, Model) else None
    return Answer(model, "rejection", steps, law=target.law, algorithm=algorithm, proposal=given)


def _searched(target: Target, request: Request) -> tuple[Envelope, float, Working]:
    scores, found = search(target)
    if found:
        first, timeout = search_step(scores, found.written.name), min(request.timeout, _SEARCHED_SECONDS)
        working = scaled_working(target, found.cover, found.written, found.peak, first, timeout)
        return found.cover, 1 / found.cover.c, working
    staircase = target.staircase
    acceptance = float(np.exp(target.log_mass - staircase.log_area))
    if not _LEAST_ACCEPTANCE < acceptance < 1 + max(1e-6, 6 * target.mass_error):
        raise NotApplicable("No envelope was found that follows the density closely enough.")
    acceptance = min(acceptance, 1.0)
    cover = Stepped(staircase, target.curve, target.log_mass, target.domain)
    return cover, acceptance, stepped_working(target, cover, acceptance, search_step(scores, None))


def _given(target: Target, proposal: Target, request: Request) -> tuple[Envelope, float, Working]:
    if isinstance(proposal.law, DensityOnly):
        raise NotApplicable(f"A proposal is drawn by inversion, and this one cannot be. {proposal.law.reason}")
    ratio, domain, peak, scale = dominate(target, proposal)
    c = max(float(np.exp(peak.bound + scale)), 1.0)
    inversion, written = _invert(proposal, target.var, request)
    cover = Scaled(Inverted(inversion), ratio, peak.bound, c, domain, not peak.unproved)
    return cover, 1 / c, scaled_working(target, cover, written, peak, (), request.timeout / 2)


def _invert(proposal: Target, x: sp.Symbol, request: Request) -> tuple[Inversion, Written]:
    """The proposal's values go into its formulas, since its parameters may share names with the target's."""
    model = proposal.model
    if not isinstance(model, Distribution):
        low, high = map(number, proposal.law.support)
        return Inversion(proposal.law), Written("given", None, (low, high), None)
    closed = request.derive(model, timeout=request.timeout / 4).closed
    values = {s: v if not v.is_Rational or v.q < 10**4 else sp.Float(v) for s, v in exact_values(model).items()}
    low, high = (end.xreplace(values) for end in model.support)
    pdf = inverse = None
    if proposal.expr is not None:
        mass = proposal.mass
        if not model.discrete:
            mass = exact_mass(proposal.expr, model.var, exact_values(model), model.support, mass, request.timeout / 4)
        pdf = (proposal.expr / mass).xreplace(values | {model.var: x})
    if closed and closed.inverse is not None:
        inverse = closed.inverse.xreplace(values)
    return Inversion(proposal.law, closed, exact_values(model)), Written("given", pdf, (low, high), inverse)
