"""The inverse transform for tables, observations and histograms."""

import numpy as np
import sympy as sp

from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.methods.inversion.lookup import LEVEL, POINT, SLOPE, Interpolation, TableLookup, i
from autovariate.methods.request import Answer
from autovariate.methods.wording import MOST_ROWS, decimal, equal, statement
from autovariate.model.base import Model
from autovariate.model.data import Empirical
from autovariate.model.values import exact
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, X

_GUIDE = Step(
    "Build a guide table",
    ("Cut (0, 1) into many equal slices, and note the first ", i, " that each can give. A search then takes ")
    + ("about one comparison, however long the table.",),
)


def derive_by_lookup(model: Model, law: TableLaw | PolygonLaw) -> Answer:
    return _of_table(model, law) if isinstance(law, TableLaw) else _of_polygon(model, law)


def _shown(value: float) -> sp.Expr:
    """A simple fraction stays one, and a short decimal too."""
    fraction = exact(value).limit_denominator(1000)
    return fraction if float(fraction) == value and 10**6 % fraction.q else decimal(value)


def _range_of_r(law: TableLaw | PolygonLaw, cell: int) -> sp.Basic:
    return sp.And(sp.Lt(_shown(law.below[cell]), R, evaluate=False), sp.Le(R, _shown(law.below[cell + 1])))


def _joined(branches: list[sp.Expr], levels: list[float]) -> sp.Expr:
    tests = [_shown(level) >= R for level in levels[:-1]]
    return sp.Piecewise(*zip(branches, [*tests, True], strict=True))


def _of_table(model: Model, law: TableLaw) -> Answer:
    short = law.points.size <= MOST_ROWS
    cells = range(law.points.size if short else 0)
    sums = tuple(statement("Add", equation=equal(F(decimal(law.points[k])), _shown(law.below[k + 1]))) for k in cells)
    rows = tuple(
        Step("Read off", (), equal(X, decimal(law.points[k])), _range_of_r(law, k), "statement") for k in cells
    )
    adding = (
        f"Sort the {law.points.size:,} values, and call them ",
        POINT[i],
        ". Their running totals of probability ",
    )
    least = ("The CDF is a staircase, so take the least ", X, " with ", sp.Ge(F(X), R, evaluate=False), ".")
    steps = (
        Step("Find the CDF", (*adding, "are ", equal(LEVEL[i], F(POINT[i])), "."), children=sums),
        Step("Set F(X) = R", least),
        *([Step("Solve for X", children=rows)] if short else []),
        _GUIDE,
    )
    inverse = _joined([decimal(x) for x in law.points], law.below[1:].tolist()) if short else None
    return Answer(model, "inversion", steps, inverse=inverse, law=law, algorithm=TableLookup(law))


def _of_polygon(model: Model, law: PolygonLaw) -> Answer:
    algorithm = Interpolation(law)
    cells = np.flatnonzero(law.mass).tolist() if law.mass.size <= MOST_ROWS else []
    slopes = [decimal(float(f"{slope:.15g}")) for slope in algorithm.slopes[cells]]
    lines = [_line(decimal(law.points[k]), slope, _shown(law.below[k])) for k, slope in zip(cells, slopes, strict=True)]
    rows = tuple(
        Step(f"Interval {k + 1}", ("The slope is ", slope, "."), equal(X, line), _range_of_r(law, k), "statement")
        for k, slope, line in zip(cells, slopes, lines, strict=True)
    )
    joining: Text = (
        "Join the points ",
        POINT[i],
        ", at the cumulative probabilities ",
        LEVEL[i],
        ", by straight lines.",
    )
    if isinstance(model, Empirical):
        joining = (f"Sort the {model.count:,} observations. ", *joining)
    if (atoms := law.mass[np.diff(law.points) == 0].sum()) > 0:
        joining += (" Tied values make jumps, which hold ", decimal(atoms), " of the probability in all.")
    rise = (POINT[i] - POINT[i - 1]) / (LEVEL[i] - LEVEL[i - 1])
    steps = (
        Step("Find the CDF", joining),
        statement(
            "Set F(X) = R", "On each interval ", X, " is linear in ", R, ", with slope", equation=equal(SLOPE[i], rise)
        ),
        *([Step("Solve for X", children=rows)] if rows else []),
        _GUIDE,
    )
    inverse = _joined(lines, law.below[1:][cells].tolist()) if cells else None
    return Answer(model, "inversion", steps, inverse=inverse, law=law, algorithm=algorithm)


def _line(start: sp.Expr, slope: sp.Expr, level: sp.Expr) -> sp.Expr:
    if slope == 0 or level == 0 or slope == 1:
        return start + slope * (R - level)
    rise = sp.Mul(slope, R - level, evaluate=False)
    return sp.Add(start, rise, evaluate=False) if start else rise
