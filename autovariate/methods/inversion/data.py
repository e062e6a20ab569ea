"""The inverse transform for tables, observations and histograms."""

from fractions import Fraction

import numpy as np
import sympy as sp

from autovariate.laws.tables import PolygonLaw, TableLaw
from autovariate.methods.inversion.lookup import LEVEL, POINT, SLOPE, Interpolation, TableLookup, i
from autovariate.methods.request import Answer
from autovariate.methods.wording import MOST_ROWS, Note, Tabulation, decimal, equal, statement
from autovariate.model.base import Model
from autovariate.model.data import Empirical
from autovariate.numeric.law import Array
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, X, f

LONGEST_TABLE = 30  # rows; of a longer one, only the first few are shown
GUIDE = Note(
    "A faster search",
    (
        "The library keeps a guide table: it cuts (0, 1) into many equal slices, and notes where the search starts for "
        "each. That gives the same draws, in about one comparison however long the table.",
    ),
)


def derive_by_lookup(model: Model, law: TableLaw | PolygonLaw) -> Answer:
    if isinstance(law, PolygonLaw):
        return _of_polygon(model, law)
    steps, inverse, lines = table_working(law, sp.Symbol("x"))
    return Answer(model, "inversion", steps, inverse=inverse, law=law, algorithm=TableLookup(law), lines=lines)


def _fraction(value: float) -> Fraction | None:
    fraction = Fraction(value).limit_denominator(1000)
    return fraction if abs(fraction - value) <= 1e-14 * value else None


def _levels(values: Array) -> list[sp.Expr]:
    """Short decimals if all of them are, and otherwise simple fractions where there are any."""
    fractions = list(map(_fraction, values.tolist()))
    if all(fraction is None or 10**6 % fraction.denominator == 0 for fraction in fractions):
        return [decimal(float(f"{value:.14g}")) for value in values]
    return [decimal(v) if r is None else sp.Rational(r) for v, r in zip(values, fractions, strict=True)]


def column(values: Array) -> list[float | str]:
    """Probabilities for a table: over one denominator, if they are fractions that have no short decimals."""
    fractions = [fraction for value in values.tolist() if (fraction := _fraction(value)) is not None]
    common = sp.ilcm(1, 1, *(fraction.denominator for fraction in fractions))
    if len(fractions) < values.size or common > 1000 or 10**6 % common == 0:
        return values.tolist()
    return [f"{fraction * common}/{common}" if fraction % 1 else str(fraction) for fraction in fractions]


def _joined(branches: list[sp.Expr], levels: Array) -> sp.Expr:
    tests = [level >= R for level in _levels(levels)[:-1]]
    return sp.Piecewise(*zip(branches, [*tests, True], strict=True))


def _shown(count: int) -> tuple[slice, Text]:
    if count <= LONGEST_TABLE:
        return slice(count), ()
    return slice(MOST_ROWS), (f" These are the first {MOST_ROWS} of {count:,} rows.",)


def table_working(law: TableLaw, x: sp.Symbol) -> tuple[tuple[Step, ...], sp.Expr | None, tuple[Text, ...]]:
    """The steps, the inverse if it is short, and the algorithm."""
    points, first = law.points, ("Generate ", R, " uniform on (0, 1).")
    gaps = np.diff(points)
    if points.size > 2 and np.ptp(law.mass) < 1e-14 * law.mass[0] and np.ptp(gaps) < 1e-13 * gaps[0]:
        steps, inverse = _equally_likely(decimal(points[0]), decimal(f"{gaps[0]:.13g}"), sp.Integer(points.size))
        return steps, inverse, (first, ("Return ", equal(X, inverse), "."))
    part, more = _shown(points.size)
    rows = zip(points[part].tolist(), column(law.mass[part]), column(law.below[1:][part]), strict=True)
    adding = ("List the values in order, and add up their probabilities.", *more)
    least = ("The CDF is a staircase, so ", X, " is the least value with ", sp.Ge(F(X), R, evaluate=False), ": ")
    steps = (
        Tabulation("Tabulate the CDF", adding, headings=((x,), (f(x),), (F(x),)), rows=tuple(rows)),
        Step("Look R up", (*least, "the first row whose running total reaches ", R, ".")),
        GUIDE,
    )
    short = _joined([decimal(point) for point in points], law.below[1:]) if points.size <= MOST_ROWS else None
    search = ("Go down the table to the first row with ", sp.Le(R, F(x), evaluate=False), ".")
    return steps, short, (first, search, ("Return that row's value, ", equal(X, x), "."))


def _equally_likely(start: sp.Expr, gap: sp.Expr, count: sp.Integer) -> tuple[tuple[Step, ...], sp.Expr]:
    k = X if start == gap == 1 else Variate("N")
    place, before = sp.ceiling(count * R, evaluate=False), decimal(f"{float(start - gap):.13g}")
    says: Text = (f"Each of the {int(count):,} values has probability ", 1 / count, ".")
    says += () if k == X else (" Value number ", k, " is ", equal(X, before + gap * k), ".")
    least = (k, " is the least whole number at which F reaches R.")
    solving = [
        statement("Multiply", "Multiply both sides by ", count, ".", equation=sp.Ge(k, count * R, evaluate=False))
    ]
    solving.append(statement("Round up", equation=equal(k, place)))
    return (
        Step("Find the CDF", says, equal(F(X), k / count), kind="statement"),
        Step("Set F(X) = R", least, sp.Ge(k / count, R, evaluate=False), kind="statement"),
        Step("Solve for X", children=tuple(solving)),
    ), before + gap * place


def _of_polygon(model: Model, law: PolygonLaw) -> Answer:
    algorithm, (part, more) = Interpolation(law), _shown(law.mass.size)
    slopes = [float(f"{slope:.13g}") for slope in algorithm.slopes[part]]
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
    joining += (" The slope of interval ", i, " is ", equal(SLOPE[i], rise), ".", *more)
    headings = ((i,), (POINT[i - 1],), (POINT[i],), ("Probability",), (LEVEL[i],), (SLOPE[i],))
    ends = law.points[:-1][part].tolist(), law.points[1:][part].tolist()
    columns = range(1, len(slopes) + 1), *ends, column(law.mass[part]), column(law.below[1:][part]), slopes
    holds = sp.And(sp.Lt(LEVEL[i - 1], R, evaluate=False), sp.Le(R, LEVEL[i], evaluate=False))
    line = LEVEL[i - 1] + (X - POINT[i - 1]) / SLOPE[i]
    steps = (
        Tabulation("Find the CDF", joining, headings=headings, rows=tuple(zip(*columns, strict=True))),
        statement("Set F(X) = R", "Take the interval with ", holds, ". On it,", equation=equal(line, R)),
        statement("Solve for X", "Multiply out by the slope.", equation=algorithm.recipe()[-1][1]),
        GUIDE,
    )
    cells = np.flatnonzero(law.mass) if law.mass.size <= MOST_ROWS else np.empty(0, int)
    starts = _levels(law.below[cells])
    lines = [_line(decimal(law.points[k]), decimal(slopes[k]), level) for k, level in zip(cells, starts, strict=True)]
    inverse = _joined(lines, law.below[1:][cells]) if lines else None
    return Answer(model, "inversion", steps, inverse=inverse, law=law, algorithm=algorithm)


def _line(start: sp.Expr, slope: sp.Expr, level: sp.Expr) -> sp.Expr:
    if slope == 0 or level == 0 or slope == 1:
        return start + slope * (R - level)
    rise = sp.Mul(slope, R - level, evaluate=False)
    return sp.Add(start, rise, evaluate=False) if start else rise
