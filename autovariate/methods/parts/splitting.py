"""Finding the mixture in a formula."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution, NotApplicable
from autovariate.laws.building import law_of
from autovariate.laws.continuous import TailLaw
from autovariate.laws.density import density_of
from autovariate.laws.formula_parts import MAX_PARTS, Stretch, stretches_of, terms_of
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.search import has_tails
from autovariate.model.base import Model
from autovariate.model.data import table
from autovariate.model.distribution import Distribution


def mixture_in(dist: Distribution) -> tuple[str, list[tuple[Model, float]]]:
    """Whether the parts are "terms" or "pieces", and each with its share. They are checked against the law."""
    law, atoms = law_of(dist), _atoms(dist)
    for how, stretches in _splittings(dist):
        found = _weighed(dist, stretches, atoms) if 1 < len(stretches) + len(atoms) <= MAX_PARTS else []
        laws, shares = [law_of(part) for part, _ in found], [share for _, share in found]
        with np.errstate(all="ignore"):
            if len(found) > 1 and has_tails(law, MixtureLaw(laws, shares).tail):
                return how, sorted(found, key=lambda pair: -round(pair[1], 12)) if how == "terms" else found
    raise NotApplicable("Composition needs a density that has pieces, or is a sum of terms that are never negative.")


def _atoms(dist: Distribution) -> list[tuple[Model, Fraction]]:
    """The jumps of a CDF, each with the logarithm of its mass."""
    law = law_of(dist)
    if law.discrete or not isinstance(law, TailLaw):
        return []
    jumps = law.body.cells[~np.isnan(law.body.cells["atom"])][: MAX_PARTS + 1]
    return [(table([float(jump["atom"])]), Fraction(float(np.log(jump["mass"] / law.body.total)))) for jump in jumps]


def _splittings(dist: Distribution) -> Iterator[tuple[str, list[Stretch]]]:
    density = density_of(dist).expr
    for depth in (1, 0):
        terms = terms_of(density, dist.var, depth)
        if len(terms) > 1:
            yield "terms", [Stretch(term, *dist.support) for term in terms]
    pieces = stretches_of(dist, density)
    if dist.discrete:  # a whole number on a break belongs to one side only
        for start, end in ((sp.floor, sp.floor), (lambda low: sp.ceiling(low) - 1, lambda high: sp.ceiling(high) - 1)):
            lows = [p.low if p.low == dist.support[0] else start(p.low) + 1 for p in pieces]
            highs = [p.high if p.high == dist.support[1] else end(p.high) for p in pieces]
            yield "pieces", [Stretch(p.formula, *ends) for p, *ends in zip(pieces, lows, highs, strict=True)]
    elif across := _across(pieces, dist.var):
        yield "terms", across
    yield "pieces", pieces


def _across(pieces: list[Stretch], x: sp.Symbol) -> list[Stretch]:
    """The pieces' terms, each as far as it runs. Empty if that gains nothing, as for straight pieces that differ."""
    found: list[Stretch] = []
    gains = False
    for piece in pieces:
        terms = terms_of(piece.formula, x, 1)
        if any(term.could_extract_minus_sign() for term in terms):
            terms = [piece.formula]
        gains |= len(terms) > 1 and piece.formula.diff(x).has(x)
        for term in terms:
            before = next((i for i, run in enumerate(found) if (run.formula, run.high) == (term, piece.low)), None)
            if before is None:
                found.append(Stretch(term, piece.low, piece.high))
            else:
                found[before], gains = Stretch(term, found[before].low, piece.high), True
    return found if gains else []


def _weighed(
    dist: Distribution, stretches: list[Stretch], atoms: list[tuple[Model, Fraction]]
) -> list[tuple[Model, float]]:
    """Each stretch as a distribution with its share of the mass; empty if any is not one."""
    masses = list(atoms)
    for stretch in stretches:
        used = sp.Tuple(stretch.formula, stretch.low, stretch.high).free_symbols
        params = {name: value for name, value in dist.params.items() if sp.Symbol(name) in used}
        where = [test for test in dist.where if test.free_symbols <= used]
        given = {"pmf" if dist.discrete else "pdf": stretch.formula}
        try:
            part = Distribution(**given, support=(stretch.low, stretch.high), params=params, where=where, var=dist.var)
            law = law_of(part)
        except AutovariateError as error:
            if isinstance(error, InvalidDistribution) and "no mass" in str(error):
                continue
            return []
        assert isinstance(law, TailLaw)
        masses.append((part, law.log_mass))
    top = max((log for _, log in masses), default=0)
    weights = np.exp([max(float(log - top), -700) for _, log in masses])
    return [(part, float(weight / weights.sum())) for (part, _), weight in zip(masses, weights, strict=True)]
