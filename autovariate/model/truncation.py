"""A distribution restricted to an interval."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.model.base import Model, exact_values, given_values
from autovariate.model.combinators import Combination, Part, named_parts, own_params
from autovariate.model.distribution import Distribution
from autovariate.model.indirect import BlackBox
from autovariate.model.values import Params, number_at, text_or_none
from autovariate.storing import stored_as

Ends = tuple[sp.Expr, sp.Expr]

_JUMPS = (sp.Piecewise, sp.floor, sp.ceiling, sp.frac, sp.Mod, sp.sign, sp.Heaviside, sp.atan2, sp.acot)


@stored_as("_Truncation")
@dataclass(frozen=True, kw_only=True, repr=False)
class Truncation(Combination):
    """Any model, given that it falls between the ends."""

    ends: Ends

    def __post_init__(self) -> None:
        _check_order(self.ends, given_values(self))

    def bounds(self) -> tuple[float, float]:
        low, high = (float(number_at(end, exact_values(self), "The end")) for end in self.ends)
        return low, high

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return _description(self.ends)

    def __repr__(self) -> str:
        return f"truncate({self.parts[0].model!r}, {str(self.ends[0])!r}, {str(self.ends[1])!r})"


@stored_as("_TruncatedFormula")
class TruncatedFormula(Distribution):
    """A truncation that is a formula in its own right, and so has closed forms and takes arrays of ends."""

    _ends: Ends

    @property
    def ends(self) -> Ends:
        return self._ends

    def describe(self) -> tuple[str | sp.Basic, ...]:
        return _description(self._ends)


def truncation_of(part: Part, ends: Ends, given: dict[str, Any], name: str | None = None) -> Model:
    named_parts([part], Params())  # refuses what can be no part
    inherited = {key: given.pop(key) for key in list(given) if key in part.model.params}
    model = part.model.with_params(inherited) if inherited else part.model
    own = own_params(given, ends, "the ends", model.params)
    part = replace(part, model=model, names=Params({key: key for key in model.params}))
    general = Truncation(parts=(part,), own=own, ends=ends, name=text_or_none(name))
    if isinstance(model, BlackBox) and model.form.endswith(("pdf", "pmf")):  # so that it is fitted where it matters
        frame = truncation_of(replace(part, model=model.frame), ends, given, name)
        return replace(model, frame=frame, normalised=False)
    return (_as_formula(model, general) if isinstance(model, Distribution) else None) or general


def _description(ends: Ends) -> tuple[str | sp.Basic, ...]:
    return ("A distribution truncated to the range from ", ends[0], " to ", ends[1], ".")


def _check_order(ends: Ends, values: Mapping[sp.Symbol, sp.Expr]) -> None:
    if sp.Tuple(*ends).free_symbols <= values.keys():
        low, high = (number_at(end, values, "The end") for end in ends)
        if low > high:
            raise InvalidDistribution(f"The range is reversed: it runs from {float(low):g} to {float(high):g}.")


def _as_formula(dist: Distribution, cut: Truncation) -> TruncatedFormula | None:
    if sp.Tuple(*cut.ends).has(dist.var):
        raise AutovariateError(f"An end may use parameters, but not the variable {dist.var}.")
    support = (sp.Max(dist.support[0], cut.ends[0]), sp.Min(dist.support[1], cut.ends[1]))
    values = given_values(cut)
    if sp.Tuple(*support).free_symbols <= values.keys():
        low, high = (number_at(end, values, "The end") for end in support)
        if low > high:
            raise InvalidDistribution(f"The range {cut.ends} lies outside the support {dist.support}.")
        if low == high and dist.form in ("cdf", "sf"):
            return None  # the point may hold an atom
    formula = _conditional(dist, support, cut.ends[1])
    if formula is None:
        return None
    narrowed = object.__new__(TruncatedFormula)
    narrowed.__dict__.update(dist.__dict__, formula=formula, support=support, params=cut.params, note=None)
    narrowed.__dict__.update(name=cut.name or (dist.name and f"{dist.name}, truncated"), _ends=cut.ends)
    narrowed._check_values()
    return narrowed


def _conditional(dist: Distribution, support: Ends, limit: sp.Expr) -> sp.Expr | None:
    """The formula, in the same form, of the law on a narrower support; None where it has no simple one."""
    if dist.form in ("pdf", "logpdf", "pmf"):
        return dist.formula
    if dist.form == "hazard":
        # A hazard knows nothing of the past. Any upper limit changes it everywhere, if only by dropping survivors.
        return dist.formula if limit == sp.oo else None
    if dist.formula.has(*_JUMPS) or (dist.survivors and limit != sp.oo):
        return None
    levels = []
    for old, new, level in zip(dist.support, support, (0, 1) if dist.form == "cdf" else (1, 0), strict=True):
        if new != old and new.free_symbols and not old.is_infinite and not _reaches(dist, old, level):
            return None  # the end may move onto an atom
        levels.append(sp.Integer(level) if new == old else dist.formula.xreplace({dist.var: new}))
    zero, one = levels if dist.form == "cdf" else levels[::-1]
    return None if zero == one or sp.Tuple(zero, one).has(sp.nan, sp.zoo) else (dist.formula - zero) / (one - zero)


def _reaches(dist: Distribution, end: sp.Expr, level: int) -> bool:
    """Whether the formula is `level` at `end`, with the signs that the parameters now have."""
    signed = {s: sp.Dummy(positive=True) * sp.sign(value) for s, value in given_values(dist).items() if value}
    return bool(dist.formula.xreplace({dist.var: end}).xreplace(signed) == level)
