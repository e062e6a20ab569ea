"""The expectation of a function under one law: by its density, its points or its quantiles."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from autovariate.errors import InvalidDistribution, NotApplicable, NotCertified
from autovariate.laws.atoms import may_have_atoms
from autovariate.laws.continuous import DensityLaw, TailLaw
from autovariate.laws.discrete import CountLaw
from autovariate.laws.mapped import MappedLaw
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.tables import TableLaw
from autovariate.numeric.evaluation import nodes
from autovariate.numeric.evaluation.doubles import values
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.law import Array, Law
from autovariate.numeric.quadrature import chebyshev
from autovariate.numeric.quadrature.landmarks import find_landmarks

Function = Node | Callable[[Array], Array]
Halves = Array  # the expectations of a function's negative part and of its positive part

_MAX_POINTS = 2**22
LEAST = 1e-289  # the least tail probability that every law reaches
_NEGLIGIBLE = 1e-13


def over_law(law: Law, function: Function, least: float = LEAST) -> Halves:
    """`least` is the least tail probability that the law can be trusted with."""
    if isinstance(law, MixtureLaw) and isinstance(function, Node):
        return np.sum(
            [share * over_law(part, function, least) for part, share in zip(law.parts, law.shares, strict=True)], 0
        )
    if isinstance(law, MappedLaw) and isinstance(function, Node):
        return over_law(law.part, nodes.substitute(function, law.g.forward), least)
    if isinstance(law, DensityLaw | CountLaw) and isinstance(function, Node):
        with suppress(NotCertified):
            return _by_density(law, function)
    evaluate = partial(_finite_or_infinite, function)
    if law.discrete:
        return _by_points(law, evaluate, least)
    marks = _marks(function, law) if isinstance(function, Node) else None
    return _by_quantiles(law, 0, evaluate, marks, least) + _by_quantiles(law, 1, evaluate, marks, least)


def self_information(law: Law) -> Function:
    """-log of the density, whose expectation is the entropy."""
    if type(law) is DensityLaw or isinstance(law, CountLaw):
        information = nodes.sub(nodes.number(law.log_mass), nodes.call("log", law.density))
        return nodes.call("piecewise", information, nodes.call("positive", law.density))
    if not law.discrete and may_have_atoms(law) and _has_atom(law):
        return nodes.number(-np.inf)
    return lambda x: -np.log(np.clip(law.pdf(x), 1e-308, 1e308))


def _has_atom(law: Law) -> bool:
    x = law.ppf(np.linspace(0, 1, 1001)[1:-1])
    return bool((x[1:] == x[:-1]).any())


def _finite_or_infinite(function: Function, x: Array) -> Array:
    result = values(function, x, 1e-13) if isinstance(function, Node) else function(x)
    for place in x[np.isnan(result)]:
        raise InvalidDistribution(f"There is no finite real value to average at {place:.10g}.")
    return result


def _halves(terms: Array) -> Halves:
    return np.array([-terms[terms < 0].sum(), terms[terms > 0].sum()])


def _by_density(law: DensityLaw | CountLaw, function: Node) -> Halves:
    """The density times one part of the function is another density, whose mass the same quadrature finds."""
    function = nodes.substitute(function, nodes.variable(law.wording.variable))
    if not function.varies:
        return _halves(values(function, np.zeros(1)))
    total = np.zeros(2)
    if isinstance(law, DensityLaw):
        atoms = law.body.cells[~np.isnan(law.body.cells["atom"])]
        total += _halves(atoms["mass"] / law.body.total * _finite_or_infinite(function, atoms["atom"]))
    if _never_negative(function):
        return total + [0, _mass(law, nodes.mul(law.density, function))]
    for side, signed in enumerate((nodes.neg(function), function)):
        total[side] += _mass(
            law, nodes.call("piecewise", nodes.mul(law.density, signed), nodes.call("positive", signed))
        )
    return total


def _never_negative(node: Node) -> bool:
    if node.op == "pow":
        return (node.args[1].rational or 1) % 2 == 0 or _never_negative(node.args[0])
    return node.op in ("exp", "abs") or (node.rational or 0) > 0


def _mass(law: DensityLaw | CountLaw, weighted: Node) -> float:
    try:
        part: TailLaw = (CountLaw if law.discrete else DensityLaw)(weighted, law.ends, law.wording)
    except InvalidDistribution as error:
        if "mass" not in str(error):
            raise NotCertified(str(error)) from None
        return np.inf if "infinite mass" in str(error) else 0.0
    return float(np.exp(float(part.log_mass - law.log_mass)))


def points_of(law: Law, tail: float = 1e-40) -> Array:
    """The values of a discrete law, out to `tail` on each side, found by halving ranges of probability."""
    if isinstance(law, TableLaw):
        return law.points
    with np.errstate(all="ignore"):
        found = [law.ppf(np.array([tail])), law.isf(np.array([tail]))]
        if law.integer and found[1][0] - found[0][0] < _MAX_POINTS:
            return np.arange(found[0][0], found[1][0] + 1)
        low, high = found
        while low.size and sum(map(len, found)) < _MAX_POINTS:
            last = np.nextafter(high, -np.inf)
            below, above = (law.cdf(low) + law.cdf(last)) / 2, (law.sf(low) + law.sf(last)) / 2
            middle = law.quantile(below, above)
            between = (middle > low) & (middle < high)
            found.append(middle[between])
            low, high = np.concatenate([low[between], found[-1]]), np.concatenate([found[-1], high[between]])
    if low.size:
        raise NotCertified("This distribution has too many values to add up.")
    return np.unique(np.concatenate(found))


def _by_points(law: Law, function: Callable[[Array], Array], least: float) -> Halves:
    x = points_of(law, least)
    mass = law.pdf(x)
    x, mass = x[mass > 0], mass[mass > 0]
    terms = mass * function(x)
    for end, last in zip(law.support, (0, -1), strict=True):
        if (
            np.isinf(end)
            and np.isfinite(x[last])
            and abs(terms[last]) > max(1e-30, least**0.5) * np.abs(terms).sum() < np.inf
        ):
            raise NotCertified(f"The expectation depends on a tail of probability below {least:.0e}.")
    return _halves(terms)


def _marks(function: Node, law: Law) -> Array | None:
    """Where the function has its kinks, jumps and turns; None if they are too many."""
    with suppress(NotApplicable):
        found = find_landmarks(function, law.support, lambda x, _: np.ones(x.size - 1, bool))
        return np.r_[np.array(found.anchors, float), found.cuts]
    return None


def _by_quantiles(law: Law, side: int, function: Callable[[Array], Array], marks: Array | None, least: float) -> Halves:
    """Over one half of (0, 1), in s = -log p. A tail is left only once the function's bound on it shows it empty."""
    quantile, end = (law.upper_quantile if side else law.lower_quantile), law.support[side]
    depths = -np.log((law.sf if side else law.cdf)(marks)) if marks is not None and marks.size else np.empty(0)
    total, size = np.zeros(2), 0.0

    def weight(s: Array) -> Array:
        return function(quantile(np.exp(-s).ravel())).reshape(s.shape) * np.exp(-s)

    deepest = -np.log(least)
    runs = [np.geomspace(np.log(2), min(deepest, 38), 12), np.linspace(38, deepest, 13)][: 1 + (deepest > 38)]
    for edges in runs:
        edges = np.union1d(edges, depths[(depths > edges[0]) & (depths < edges[-1])])
        low, high = edges[:-1], edges[1:]
        while low.size:
            s = low[:, None] + (high - low)[:, None] * (chebyshev.NODES + 1) / 2
            x = quantile(np.exp(-s).ravel())
            samples = function(x).reshape(s.shape) * np.exp(-s)
            if np.isinf(samples).any():
                return _halves(samples)
            nudged = function(np.clip(np.nextafter(x, -np.inf if side else np.inf), *law.support)).reshape(s.shape)
            noise = 8 * np.median(np.abs(np.nan_to_num(nudged * np.exp(-s) - samples)), axis=1) * (high - low)
            series = chebyshev.fit(samples) * (high - low)[:, None] / 2
            mass = series @ chebyshev.INTEGRATE.sum(axis=1)
            size = total.sum() + np.abs(mass).sum()
            done = chebyshev.truncation_error(series) <= 1e-12 * size + noise
            total += _halves(mass[done])
            middle = (low + high)[~done] / 2
            low, high = np.concatenate([low[~done], middle]), np.concatenate([middle, high[~done]])
            if low.size > 200_000:
                raise NotCertified("This distribution is too irregular for its moments to be worked out.")
        if marks is not None and np.isfinite(end):
            with suppress(InvalidDistribution):
                beyond = np.r_[quantile(np.exp(-edges[-1:])), marks[depths > edges[-1]], end]
                if np.abs(function(beyond)).max() * np.exp(-edges[-1]) <= _NEGLIGIBLE * total.sum():
                    return total
    before, last = weight(runs[-1][-2:])
    if abs(last) > _NEGLIGIBLE * total.sum():  # the rest is taken to decay as a power of p, as it does here
        rate = np.log(before / last) / (runs[-1][-1] - runs[-1][-2])
        total[int(last > 0)] += abs(last) / rate if rate > (1e-9 if least == LEAST else 0.01) else np.inf
    return total
