"""Formulas with DiracDelta, a sum or an integral in them, where that makes another kind of law."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import sympy as sp

from autovariate.errors import InvalidDistribution, NotCertified
from autovariate.formula.functions import RECORDS
from autovariate.laws.continuous import BODY, DensityLaw, TailLaw
from autovariate.laws.cumulative import CumulativeLaw, step_law
from autovariate.laws.density import bound, cdf_formula, density_of, ends_of
from autovariate.laws.discrete import CountLaw
from autovariate.laws.mixed import MixtureLaw
from autovariate.laws.tables import TableLaw
from autovariate.laws.tail_tables import Reach
from autovariate.model.base import exact_values
from autovariate.model.distribution import Distribution, with_fields
from autovariate.numeric.evaluation import precise
from autovariate.numeric.evaluation.nodes import Node
from autovariate.numeric.evaluation.rearrange import coefficients
from autovariate.numeric.law import Accuracy, Array, Law
from autovariate.numeric.quadrature.arms import Wording
from autovariate.symbolic.lowering import lower

LawOf = Callable[[Distribution], Law]

_NO_JUMP_BITS = -72
_MOST_ATOMS = 5_000
_ONLY_A_TERM = "DiracDelta must be a term of a pdf, times a weight, with an argument that is linear in the variable."


def special_law(dist: Distribution, law_of: LawOf) -> Law | None:
    """None for an ordinary formula."""
    if dist.formula.has(sp.DiracDelta):
        return _with_atoms(dist, law_of)
    if dist.form == "cdf" and (counts := _running_sum(dist, law_of)):
        return counts
    if dist.form == "hazard" or not _may_be_costly(dist.formula):
        return None
    given = lower(dist.formula, exact_values(dist))
    law: _Reaching
    if dist.form in ("cdf", "sf") and (
        counts := step_law(given if dist.form == "cdf" else 1 - given, ends_of(dist), dist.var.name, dist.form)
    ):
        return counts
    density = density_of(dist)
    if dist.form in ("cdf", "sf"):
        law = _ReachingCdf(bound(dist, cdf_formula(dist)), density.node, density.ends, dist.var.name, dist.form)
    elif dist.discrete:
        law = _ReachingCounts(density.node, density.ends, Wording("The pmf", dist.var.name, "The pmf is negative"))
    else:
        law = _ReachingDensity(density.node, density.ends, Wording(variable=dist.var.name))
    law.reach, law.accuracy = density.reach, Accuracy(absolute=sum(reach.share for reach in density.reach))
    return law


def _may_be_costly(formula: sp.Expr) -> bool:
    records = (RECORDS.get(type(call).__name__) for call in formula.atoms(sp.Function))
    return formula.has(sp.Sum, sp.Product, sp.Integral, sp.I) or any(r and (r.costly or r.stands_for) for r in records)


def may_fall_short(dist: Distribution) -> bool:
    """Whether its law may have tails that are only continued by their trend."""
    if dist.form == "hazard" or None in dist.params.values():
        return False
    return dist.formula.has(sp.DiracDelta) or _may_be_costly(dist.formula)


class _Reaching(TailLaw):
    """Its farthest tails are continued by their trend, and quantiles there are refused."""

    reach: tuple[Reach, ...] = ()
    wording: Wording

    def quantile(self, p: Array, q: Array) -> Array:
        for reach in self.reach:
            tail, least = q if reach.upper else p, min(BODY, 1e9 * reach.share)
            if ((tail > 0) & (tail < least)).any():
                raise NotCertified(
                    f"Beyond {self.wording.variable} = {reach.place:.6g} the formula cancels or converges too slowly "
                    f"to be worked out, so that tail has ten digits only down to a probability of {least:.0e}."
                )
        return super().quantile(p, q)


class _ReachingDensity(_Reaching, DensityLaw):
    pass


class _ReachingCounts(_Reaching, CountLaw):
    pass


class _ReachingCdf(_Reaching, CumulativeLaw):
    def _value(self, node: Node, at: object) -> Fraction | None:
        """Only jumps are sought, so a sum that cancels to nothing need not be followed far."""
        try:
            return precise.ordinary(precise.settled(node, at, 72, 96, _NO_JUMP_BITS).value)
        except precise.NotReal:
            return super()._value(node, at)


def _running_sum(dist: Distribution, law_of: LawOf) -> Law | None:
    """A CDF that adds up terms as far as x is the law of those terms."""
    front, total = dist.formula.as_independent(dist.var, as_Add=False)
    if not isinstance(total, sp.Sum) or len(total.limits) > 1 or dist.var in total.function.free_symbols:
        return None
    [(index, first, last)] = total.limits
    if last not in (dist.var, sp.floor(dist.var)) or first.has(dist.var):
        return None
    if not precise.constant(lower(first, exact_values(dist))) >= ends_of(dist)[0]:
        return None
    pmf = front * total.function.xreplace({index: dist.var})
    law = law_of(with_fields(dist, form="pmf", formula=pmf, support=(first, dist.support[1])))
    if isinstance(law, TailLaw) and abs(mass := float(law.log_mass)) > 2e-11:
        raise InvalidDistribution(f"The cdf must run between 0 and 1, but its terms add up to {np.exp(mass):.12g}.")
    return law


@dataclass
class _Terms:
    smooth: list[sp.Expr]
    atoms: list[tuple[sp.Expr, sp.Expr]]  # a weight, and the argument of its DiracDelta


def _collect(expr: sp.Expr, weight: sp.Expr, dist: Distribution, found: _Terms) -> None:
    if not expr.has(sp.DiracDelta):
        found.smooth.append(weight * expr)
    elif isinstance(expr, sp.DiracDelta) and len(expr.args) == 1:
        found.atoms.append((weight, expr.args[0]))
    elif expr.is_Add:
        for term in expr.args:
            _collect(term, weight, dist, found)
    elif expr.is_Mul and len(inner := [factor for factor in expr.args if factor.has(sp.DiracDelta)]) == 1:
        _collect(inner[0], weight * sp.Mul(*(factor for factor in expr.args if factor != inner[0])), dist, found)
    elif isinstance(expr, sp.Piecewise):
        for i, (branch, _) in enumerate(expr.args):
            only = sp.Piecewise(*((int(i == j), test) for j, (_, test) in enumerate(expr.args)), (0, True))
            _collect(branch, weight * only, dist, found)
    elif isinstance(expr, sp.Sum) and len(expr.limits) == 1 and not expr.limits[0][1:].has(dist.var):
        [(index, first, last)] = expr.limits
        if not (count := precise.constant(lower(last - first, exact_values(dist)))) < _MOST_ATOMS:
            raise InvalidDistribution(f"A sum may have {_MOST_ATOMS:,} atoms. For more, give their weights as a pmf.")
        for j in range(int(count // 1) + 1):
            _collect(expr.function.xreplace({index: first + j}), weight, dist, found)
    else:
        raise InvalidDistribution(_ONLY_A_TERM)


def _with_atoms(dist: Distribution, law_of: LawOf) -> Law:
    """An atom on an end of the support counts in full."""
    if dist.form != "pdf":
        raise InvalidDistribution(_ONLY_A_TERM)
    found, (low, high), atoms = _Terms([], []), ends_of(dist), []
    _collect(dist.formula, sp.S.One, dist, found)
    for weight, argument in found.atoms:
        if len(line := coefficients(lower(argument, exact_values(dist))) or []) != 2:
            raise InvalidDistribution(_ONLY_A_TERM)
        if low <= (place := -line[0] / line[1]) <= high:
            try:
                sign, log = precise.signed_log(lower(weight, exact_values(dist)), place)
            except precise.NotReal:
                sign = log = np.nan
            if not (sign >= 0 and log < np.inf):
                raise InvalidDistribution(f"The atom at {dist.var} = {float(place):g} has no positive, finite weight.")
            atoms += [(float(place), log - np.log(float(abs(line[1]))))] * bool(sign)
    rest = _smooth_law(with_fields(dist, formula=sp.Add(*found.smooth)), law_of)
    if not atoms:
        return rest or law_of(with_fields(dist, formula=sp.S.Zero))  # which says that there is no mass
    places, logs = np.transpose(atoms)
    table = TableLaw.merged(places, np.exp(logs - logs.max()), None)
    if rest is None:
        return table
    masses = np.array([np.logaddexp.reduce(logs), float(rest.log_mass)])
    law = MixtureLaw([table, rest], np.exp(masses - np.logaddexp(*masses)).tolist())
    law.accuracy = rest.accuracy
    return law


def _smooth_law(dist: Distribution, law_of: LawOf) -> TailLaw | None:
    try:
        law = law_of(dist) if dist.formula != 0 else None
    except InvalidDistribution as error:
        if str(error) != str(Wording().no_mass()):
            raise
        return None
    assert law is None or isinstance(law, TailLaw)
    return law
