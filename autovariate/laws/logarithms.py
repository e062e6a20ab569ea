"""Log densities, log tails and hazards, worked out from the formula where the plain values underflow."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy import special

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.laws.areas import AreaHazardLaw, AreaLaw
from autovariate.laws.black_box import FittedLaw
from autovariate.laws.continuous import DensityLaw
from autovariate.laws.cumulative import CumulativeLaw
from autovariate.laws.discrete import CountLaw
from autovariate.laws.hazard import HazardLaw
from autovariate.laws.mapped import MappedLaw
from autovariate.laws.mixed import MixtureLaw, OrderLaw
from autovariate.laws.search import tail_of
from autovariate.laws.tables import WeightedLaw
from autovariate.laws.truncated import TruncatedLaw
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.doubles import logs, values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Accuracy, Array, Law

SMALL = 1e-280  # below this, a plain value may have lost digits to underflow
_CANCELS = 1e5  # two logarithms of this size no longer give ten digits of their difference


def log_density(law: Law, x: Array) -> Array:
    plain = law.pdf(x)
    log, far = np.log(plain), (plain < SMALL) & (x >= law.support[0]) & (x <= law.support[1]) & np.isfinite(x)
    far &= (x == np.floor(x)) | (not law.integer)
    if far.any():
        log[far] = _far_density(law, x[far])
    return log


def log_tail(law: Law, x: Array, side: int) -> Array:
    plain = tail_of(law, x, side)
    log, inside = np.log(plain), (x >= law.support[0]) & (x < law.support[1]) & np.isfinite(x)
    log[plain > 0.5] = np.log1p(-tail_of(law, x[plain > 0.5], 1 - side))
    if (far := inside & (plain < SMALL) & (law.discrete | (x > law.support[0]) | bool(side))).any():
        log[far] = _far_tail(law, x[far], side)
    return log


def hazard(law: Law, x: Array) -> Array:
    """Of a discrete law, the chance of x given x or more. NaN where nothing is left."""
    if isinstance(law, HazardLaw):
        inside = (x >= law.support[0]) & (x <= law.last)
        return np.where(inside, np.nan_to_num(values(law.rate, x.clip(law.support[0], law.last)), posinf=np.inf), 0.0)
    if isinstance(law, AreaHazardLaw):
        return law.areas.height(x)
    reached = np.nextafter(x, -np.inf) if law.discrete else x
    if isinstance(law, DensityLaw | CountLaw):
        rate = law.pdf(x) / (left := law.sf(reached))
        for i in np.flatnonzero((left < SMALL) & (x < law.support[1]) & ((x == np.floor(x)) | (not law.integer))):
            if (log_mass := _log_mass(law, law.density, reached[i], 1)) is not None:
                rate[i] = np.exp(logs(law.density, x[i : i + 1], 1e-11, log_mass)[1][0])
        return rate
    left = log_tail(law, reached, 1)
    for place in x[(left < -_CANCELS) & (left > -np.inf)]:
        raise NotCertified(f"At {place:.6g} the tail is too thin for this law's hazard to be found to ten digits.")
    return np.exp(log_density(law, x) - left)


def _far_density(law: Law, x: Array) -> Array:
    if isinstance(law, DensityLaw | CountLaw):
        return np.nan_to_num(logs(law.density, x, 1e-11, law.log_mass)[1], nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    if isinstance(law, HazardLaw | AreaHazardLaw):
        rate = logs(law.rate, x)[1] if isinstance(law, HazardLaw) else np.log(law.areas.height(x))
        return np.where(x <= getattr(law, "last", np.inf), rate + log_tail(law, x, 1), -np.inf)
    if isinstance(law, MixtureLaw):
        pairs = zip(law.parts, law.shares, strict=True)
        return special.logsumexp(
            [np.log(s) + log_density(part, x) for part, s in pairs if part.discrete == law.discrete], 0
        )
    if isinstance(law, TruncatedLaw):
        return log_density(law.whole, x) - np.log(law.mass)
    if isinstance(law, MappedLaw) and not law.discrete and np.isfinite(y := law.backward(x)).all() and law.g.inverse:
        return log_density(law.part, y) - logs(law.g.slope, y)[1]
    if isinstance(law, OrderLaw) and not law.discrete:
        tails = (
            np.nan_to_num((shape - 1) * log_tail(law.part, x, side), neginf=-np.inf)
            for side, shape in enumerate(law.shapes)
        )
        return log_density(law.part, x) + sum(tails) - special.betaln(*law.shapes)
    if isinstance(law, FittedLaw) and (log := law.given_log_density(x)) is not None:
        return log
    return _only_if_zero(law, x, law.pdf(x), np.minimum(law.cdf(x), law.sf(x)) > SMALL)


def _far_tail(law: Law, x: Array, side: int) -> Array:
    if isinstance(law, CumulativeLaw) and law.steps:
        return logs(nodes.sub(nodes.ONE, law.given) if side else law.given, x)[1]
    if isinstance(law, DensityLaw | CountLaw):
        masses = (_log_mass(law, law.density, place, side) for place in x)
        return np.array([-np.inf if mass is None else float(mass - law.log_mass) for mass in masses])
    if isinstance(law, HazardLaw):
        if law.period and side:
            return -law.cumulative(x)
        masses = (_log_mass(law, law.rate, min(place, law.last), 0) for place in x)
        log = np.array([-np.inf if mass is None else float(mass) for mass in masses])
        return -np.exp(log) if side else log
    if isinstance(law, AreaHazardLaw) and side and law.accuracy == Accuracy():
        return -law.cumulative(x)
    if isinstance(law, MixtureLaw):
        pairs = zip(law.parts, law.shares, strict=True)
        return special.logsumexp([np.log(share) + log_tail(part, x, side) for part, share in pairs], 0)
    if isinstance(law, TruncatedLaw) and np.isinf(law.support[side]):
        return log_tail(law.whole, x, side) - np.log(law.mass)
    if isinstance(law, MappedLaw):
        y, inner = law.backward(x), side if law.g.rising else 1 - side
        # Beside any end but 0 and infinity, the doubles of y are too coarse.
        if law.part.support[inner] in (0, -np.inf, np.inf) and (np.isfinite(y) & (np.abs(y) > SMALL)).all():
            return log_tail(law.part, y, inner)
    if isinstance(law, OrderLaw):
        (a, b), log = law.shapes[:: -1 if side else 1], log_tail(law.part, x, side)
        if log.max() + np.log(b) < -25:  # the first term of the series is all of it
            return a * log - np.log(a) - special.betaln(a, b)
    return _only_if_zero(law, x, tail_of(law, x, side), np.zeros(x.size, bool))


def _log_mass(law: DensityLaw | CountLaw | HazardLaw, curve: Node, x: float, side: int) -> Fraction | None:
    """Of the curve on one side of x; None if there is none."""
    cut = Fraction(np.floor(x) + side if law.discrete else x)
    ends = (cut, law.ends[1]) if side else (law.ends[0], cut)
    try:
        return (CountLaw if law.discrete else DensityLaw)(curve, ends, law.wording).log_mass
    except InvalidDistribution as error:
        if "no mass" in str(error):
            return None
        raise


def _only_if_zero(law: Law, x: Array, plain: Array, in_a_gap: NDArray[np.bool_]) -> Array:
    is_listed = isinstance(law, WeightedLaw | AreaLaw) and np.isfinite(law.support).all()
    for place in () if is_listed else x[~in_a_gap]:
        raise NotCertified(f"At {place:.6g} the value underflows, and this law has no formula for its logarithm.")
    return np.log(plain)
