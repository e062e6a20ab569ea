"""The rate of an arrival process: a formula in t, or a table of periods."""

import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, Self

import sympy as sp

from autovariate.errors import AutovariateError, InvalidDistribution
from autovariate.formula.sheets import Sheet
from autovariate.model.base import Model, known_params
from autovariate.model.distribution import Distribution, with_fields
from autovariate.model.statements import sheet_of
from autovariate.model.values import Params, as_mapping, expression_of, name_of
from autovariate.storing import stored_as

_ROWS = "Give each period as (start, end, rate), or as (start, rate) to run until the next."
_LISTED = 24  # periods that a description spells out


class Rate(Model):
    name = note = None
    var = sp.Symbol("t")

    def describe(self) -> tuple[str | sp.Basic, ...]:
        raise NotImplementedError


@stored_as("_FormulaRate")
@dataclass(frozen=True)
class FormulaRate(Rate):
    density: Distribution  # of one arrival's time: the rate itself, unnormalised

    @property
    def params(self) -> Params:  # type: ignore[override]
        return Params(self.density.params)

    def with_params(self, values: Mapping[str, Any]) -> Self:
        return replace(self, density=self.density.with_params(values))

    def describe(self) -> tuple[str | sp.Basic, ...]:
        horizon = self.density.support[1]
        return (
            "A Poisson process from time 0 to ",
            horizon,
            ", whose rate at time ",
            self.var,
            " is ",
            self.density.formula,
            ".",
        )


@stored_as("_TableRate")
@dataclass(frozen=True)
class TableRate(Rate):
    edges: tuple[float, ...]
    rates: tuple[float, ...]  # between each edge and the next
    params = Params()

    def with_params(self, values: Mapping[str, Any]) -> Self:
        known_params(self, values)
        return self

    def describe(self) -> tuple[str | sp.Basic, ...]:
        periods = [f"{rate:g} from {start:g}" for start, rate in zip(self.edges, self.rates[:_LISTED], strict=False)]
        more = f", and so on through {len(self.rates):,} periods" * (len(self.rates) > _LISTED)
        return (f"A Poisson process until time {self.edges[-1]:g}, whose rate is {', '.join(periods)}{more}.",)


def read_rate(rate: Any, horizon: Any, params: Mapping[Any, Any] | None) -> Rate:
    if isinstance(rate, Iterable) and not isinstance(rate, str | bytes | sp.Basic) and getattr(rate, "ndim", 1) > 0:
        if params:
            raise AutovariateError("A table of periods has no parameters.")
        return _read_table(rate, None if horizon is None else _number(horizon, "The horizon"))
    declared = frozenset(map(name_of, as_mapping(params)))
    if isinstance(rate, str):
        sheet = sheet_of(rate, "rate", "t", None, declared, frozenset())
    else:
        sheet = Sheet("t", expression_of(rate, "the rate"))
    low, high = sheet.support or (-sp.oo, sp.oo)
    if horizon is None and high is sp.oo:
        raise AutovariateError("A rate formula needs a horizon: the time at which the process ends.")
    formula, end = sheet.formula, high if horizon is None else expression_of(horizon, "the horizon", {"t", *declared})
    if not isinstance(formula, sp.Expr):
        raise AutovariateError(f"The rate must be a formula in t, not {formula}.")
    if not isinstance(end, sp.Expr) or (end.is_number and not end.is_positive):
        raise AutovariateError(f"The horizon must be a finite time above 0, not {end}.")
    for doubt in sheet.doubts:
        warnings.warn(f"In the rate: {doubt}", stacklevel=3)
    t = Rate.var
    formula = formula.xreplace({sp.Symbol(sheet.variable): t})
    if not low.is_extended_nonpositive or not (high - end).is_extended_nonnegative:
        formula = sp.Piecewise((formula, (t >= low) & (t <= high)), (0, True))
    values = {**sheet.values, **as_mapping(params)} if sheet.values else params
    density = Distribution(pdf=formula, support=(0, end), params=values, where=sheet.where, var="t")
    density = with_fields(density, decimals=sheet.decimals) if isinstance(rate, str) else density
    for name in (name for name, value in density.params.items() if value is None):
        raise AutovariateError(f"{name!r} has no value. The rate is a formula in t, and params gives its other names.")
    return FormulaRate(density)


def _number(value: Any, role: str) -> float:
    if isinstance(value, str | sp.Basic):
        value = expression_of(value, role.lower())
        value = float(value) if value.is_number and value.is_real else math.nan
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal) or not -1e300 < _float(value) < 1e300:
        raise AutovariateError(f"{role} must be a finite number.")
    return float(value)


def _float(value: Any) -> float:
    try:
        return float(value)
    except (OverflowError, ValueError):
        return math.nan


def _read_table(table: Any, horizon: float | None) -> TableRate:
    given = table.items() if isinstance(table, Mapping) else table.to_numpy() if hasattr(table, "columns") else table
    rows = []
    for i, row in enumerate(given, 1):
        if isinstance(row, str) or not isinstance(row, Iterable):
            raise AutovariateError(f"Period {i} is not a row of numbers. {_ROWS}")
        cells = [part for cell in row for part in (cell if isinstance(cell, tuple) else (cell,))]
        rows.append([_number(cell, f"Each entry of period {i}") for cell in cells])
    if {len(row) for row in rows} not in ({2}, {3}):
        raise AutovariateError(f"The table's rows are not periods. {_ROWS}" if rows else "The table has no periods.")
    rows.sort()
    starts = [row[0] for row in rows]
    if len(rows[0]) == 2 and horizon is None:
        raise AutovariateError("Periods given by their starts need a horizon, where the last one ends.")
    ends = [row[1] for row in rows] if len(rows[0]) == 3 else [*starts[1:], math.inf]
    for row, end, following in zip(rows, ends, [*starts[1:], ends[-1]], strict=True):
        if not end > row[0]:
            raise AutovariateError(f"The period from {row[0]:g} to {end:g} has no length.")
        if not math.isclose(end, following, rel_tol=1e-14):
            fault = "leave a gap" if end < following else "overlap"
            cure = " Give the gap a rate of 0." * (end < following)
            raise AutovariateError(
                f"The periods {fault}: one ends at {end:g}, and the next starts at {following:g}.{cure}"
            )
        if row[-1] < 0:
            raise InvalidDistribution(f"The rate is negative in the period from {row[0]:g}.")
    horizon = ends[-1] if horizon is None else horizon
    if not starts[0] < horizon <= ends[-1]:
        raise AutovariateError(
            f"The horizon {horizon:g} is outside the periods, which run from {starts[0]:g} to {ends[-1]:g}."
        )
    used = [row for row in rows if row[0] < horizon]
    return TableRate((*(row[0] for row in used), horizon), tuple(row[-1] for row in used))
