"""Looking for a simple envelope."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from autovariate.methods.rejection.domination import TOLERANCE, formula_ratio
from autovariate.methods.rejection.proposals import Written, quickest, write_simple
from autovariate.methods.rejection.target import LEVELS, Target
from autovariate.numeric.envelope.curves import NOTHING
from autovariate.numeric.envelope.envelopes import Scaled
from autovariate.numeric.envelope.peak import Peak, find_peak, runaway
from autovariate.numeric.envelope.shapes import Simple, fitted
from autovariate.numeric.envelope.staircase import WEIGHED

GOOD_ENOUGH = 0.7
_ATTEMPTS = 4
_LUMPS = 1e-6  # the share of the mass within rounding of a pole that a simple envelope may pass over


@dataclass(frozen=True)
class Found:
    cover: Scaled
    written: Written
    peak: Peak


def search(target: Target) -> tuple[dict[str, float], Found | None]:
    """The best acceptance of each shape, and the proved envelope to use if one is good enough."""
    staircase = target.staircase
    lumps = staircase.shares[staircase.steps["kind"] == WEIGHED].sum()
    if target.node is None or target.domain.integer or target.atoms.size or lumps > _LUMPS:
        return {}, None
    x = np.unique(np.concatenate([staircase.quantile(LEVELS), target.domain.edges()]))
    x = x[(x > target.domain.low) & (x < target.domain.high)]
    log = target.curve.bounds(x, x, x).low - target.log_mass
    x, log = x[log > NOTHING], log[log > NOTHING]
    if x.size < LEVELS.size / 2:  # intervals cannot bound this formula, so nothing could be proved
        return {}, None
    fits = fitted(target.domain, x, log, staircase.quantile(np.array([0.25, 0.5, 0.75])))
    scores = {simple.shape: acceptance for acceptance, simple in fits}
    for _, simple in zip(range(_ATTEMPTS), _in_order(fits), strict=False):
        if found := _proved(target, simple):
            return scores | {simple.shape: 1 / found.cover.c}, found
    return scores, None


def _in_order(fits: list[tuple[float, Simple]]) -> Iterator[Simple]:
    """The best first, and of equals the simplest. A normal comes last, since its quantile is no elementary function."""
    good = [(acceptance, simple) for acceptance, simple in fits if acceptance >= GOOD_ENOUGH]
    for _, simple in sorted(good, key=lambda fit: ("normal" in fit[1].shape, -round(fit[0], 2))):
        yield simple
        # A tail that only just dominates may be beyond proof.
        if simple.shape in ("power", "Pareto"):
            yield replace(simple, exponent=float(f"{simple.exponent * 0.97:.3g}"))
        elif simple.shape != "box" and "Cauchy" not in simple.shape:
            yield replace(simple, scale=float(f"{simple.scale * 1.03:.3g}"))


def _proved(target: Target, simple: Simple) -> Found | None:
    written, node = write_simple(simple, target)
    ratio, limit = formula_ratio(target, node), target.log_mass - np.log(GOOD_ENOUGH)
    peak = find_peak(ratio, target.domain, TOLERANCE, limit=limit, hints=target.hints, only_proof=True)
    if peak.bound > limit or runaway(ratio, target.domain, peak.at) is not None:
        return None
    c = max(float(np.exp(peak.bound - target.log_mass)), 1.0)
    return Found(Scaled(quickest(simple), ratio, peak.bound, c, target.domain), written, peak)
