"""Finding c = max f/g, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from autovariate.errors import NotApplicable
from autovariate.methods.rejection.target import LEVELS, Target
from autovariate.numeric.envelope.cells import REACH, Domain
from autovariate.numeric.envelope.curves import NOTHING, Curve, Formula, Quotient
from autovariate.numeric.envelope.peak import Peak, find_peak, runaway
from autovariate.numeric.envelope.quotient import quotient
from autovariate.numeric.envelope.staircase import WEIGHED
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import rank

TOLERANCE = 1e-9  # of log c
_MOST_TRIALS = 1e6  # a draw
_ROUNDING_BIAS = 1e-6  # a generous estimate: the mass within a thousand doubles, times how far f/g moves over them


def formula_ratio(target: Target, proposal: Node) -> Formula:
    assert isinstance(target.curve, Formula)
    lower, median, upper = target.staircase.quantile(np.array([0.01, 0.5, 0.99]))
    far_out = abs(median) > 100 * (upper - lower)
    return replace(target.curve, node=quotient(target.curve.node, proposal, median if far_out else 0.0))


def dominate(target: Target, proposal: Target) -> tuple[Curve, Domain, Peak, float]:
    """The ratio's curve, where it lives, its peak, and the logarithm of what turns that curve into f/g."""
    if target.domain.integer != proposal.domain.integer:
        kinds = ("discrete", "continuous")[:: 1 if target.domain.integer else -1]
        raise NotApplicable(f"The distribution is {kinds[0]}, so its proposal cannot be {kinds[1]}.")
    target.require_density("distribution")
    proposal.require_density("proposal")
    domain, name = _shared_domain(target, proposal), target.var.name
    if target.node is not None and proposal.node is not None:
        ratio: Curve = formula_ratio(target, proposal.node)
        scale, hints = proposal.log_mass - target.log_mass, target.hints
    else:
        ratio, scale = Quotient(target.law.pdf, proposal.law.pdf), 0.0
        hints = np.concatenate([target.hints, proposal.law.ppf(LEVELS)])
    limit = np.log(_MOST_TRIALS) - scale
    peak = find_peak(ratio, domain, TOLERANCE, limit=limit, hints=hints)
    place = runaway(ratio, domain, peak.at)
    if place is not None and (np.isinf(place) or peak.log < -NOTHING or proposal.law.pdf(np.array([place]))[0] > 0):
        toward = {np.inf: "infinity", -np.inf: "minus infinity"}.get(place, f"{place:.10g}")
        cure = "a heavier tail" if np.isinf(place) else "more density there"
        raise NotApplicable(
            f"The proposal cannot dominate: f/g grows without bound as {name} tends to {toward}. It needs {cure}."
        )
    if peak.log > limit:
        where = f"at {name} = {peak.at + 0.0:.10g}"
        if peak.log > -NOTHING:
            raise NotApplicable(f"The proposal cannot dominate: f/g is infinite {where}, where the proposal vanishes.")
        raise NotApplicable(
            f"The proposal cannot dominate with a usable c: f/g passes {_MOST_TRIALS:,.0f} {where}, so a draw would "
            "take at least that many trials."
        )
    if not peak.bound + scale > -1e-6:
        raise NotApplicable("The maximum of f/g could not be found. Leave the proposal out, and one will be sought.")
    _check_rounding(target, ratio, name)
    return ratio, domain, peak, scale


def _check_rounding(target: Target, ratio: Curve, name: str) -> None:
    """The test sees a proposal only after rounding. That matters where much mass rounds to a few doubles."""
    weighed = target.staircase.steps["kind"] == WEIGHED
    x, shares = target.staircase.steps["start"][weighed], target.staircase.shares[weighed]
    if shares.sum() < _ROUNDING_BIAS:
        return
    beyond = np.abs(x) >= REACH
    near = x[~beyond & (x > target.domain.low) & (x < target.domain.high)]
    change = np.abs(np.diff(ratio.log(near, 1e-7)))[np.diff(rank(near)) == 1]
    if shares[beyond].sum() + shares.sum() * np.nansum(change) > _ROUNDING_BIAS:
        raise NotApplicable(
            f"A share {shares.sum():.2g} of the mass lies where doubles cannot tell values apart, as at {name} = "
            f"{x[shares.argmax()]:.6g}, so f/g cannot be tested there. Leave the proposal out, and one will be sought."
        )


def _shared_domain(target: Target, proposal: Target) -> Domain:
    """The part of the target's domain that the proposal reaches. The target must have no mass outside it."""
    own, other = target.domain, proposal.domain
    step = (lambda x, side: x + side) if own.integer else (lambda x, side: float(np.nextafter(x, side * np.inf)))
    gaps = [(own.low, min(step(other.low, -1), own.high))] if own.low < other.low else []
    gaps += [(max(step(other.high, 1), own.low), own.high)] if own.high > other.high else []
    for low, high in gaps:
        peak = find_peak(target.curve, replace(own, low=low, high=high), 0.1, limit=NOTHING, hints=target.hints)
        if peak.log > NOTHING:
            typical = target.staircase.quantile(LEVELS)
            typical = typical[(typical >= low) & (typical <= high)]
            at = typical[typical.size // 2] if typical.size else peak.at
            raise NotApplicable(
                f"The proposal cannot dominate: it lives on [{other.low:.10g}, {other.high:.10g}], but the "
                f"distribution has mass outside that, as at {target.var.name} = {at:.6g}."
            )
    low, high = max(own.low, other.low), min(own.high, other.high)
    return Domain(low, high, (*own.landmarks, *other.landmarks), own.integer)
