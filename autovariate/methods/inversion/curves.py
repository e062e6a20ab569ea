"""Inversion of a tabulated curve: exactly, piece by piece."""

import numpy as np
import sympy as sp

from autovariate.exports.log_code import literal
from autovariate.exports.source import Source, block, packed
from autovariate.laws.areas import AreaHazardLaw, AreaLaw
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, equal, statement
from autovariate.model.curves import Curve
from autovariate.model.indirect import WORDS
from autovariate.numeric.fitting.pieces import Lines, Pieces, Powers
from autovariate.numeric.law import Law
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import R, Variate, X

AREA = Variate("A", positive=True)
POINT, HEIGHT, SLOPE = (Variate(f"{letter}_i", positive=True) for letter in "xyb")
# The code for how far into a piece an area reaches: an exponential piece, then a straight one.
_SPANS = (
    "np.where(b == 0, A / y, np.log1p(np.maximum(b * A / y, -1)) / b)",
    "np.where(A > 0, 2 * A / (y + np.sqrt(np.maximum(y * y + 2 * b * A, 0))), 0)",
)
# For each interpolation: the curve within a piece, and the X that has the area A to its left there.
_PIECES = {
    "linear": lambda x: (
        HEIGHT + SLOPE * (x - POINT),
        POINT + 2 * AREA / (HEIGHT + sp.sqrt(HEIGHT**2 + 2 * SLOPE * AREA)),
    ),
    "log": lambda x: (HEIGHT * sp.exp(SLOPE * (x - POINT)), POINT + sp.log(1 + SLOPE * AREA / HEIGHT) / SLOPE),
    "loglog": lambda x: (
        HEIGHT * (x / POINT) ** SLOPE,
        POINT * (1 + (SLOPE + 1) * AREA / (POINT * HEIGHT)) ** (1 / (SLOPE + 1)),
    ),
    "step": lambda x: (HEIGHT, POINT + AREA / HEIGHT),
}


class _PieceByPiece(Inversion):
    """Its code needs only the points, however many kinks they make."""

    law: AreaLaw | AreaHazardLaw

    def recipe(self) -> tuple[Text, ...]:
        return (
            ("Generate ", R, " uniform on (0, 1)."),
            ("Find the piece, and the area ", AREA, " within it."),
            ("Return ", X, ", as given by the formula above."),
        )

    def source(self, name: str) -> Source:
        areas, is_hazard = self.law.areas, isinstance(self.law, AreaHazardLaw)
        assert isinstance(areas, Pieces)
        cells, arrays = np.arange(areas.masses.size), []
        for side, order in enumerate((cells, cells[::-1])):
            start, slope = np.nan_to_num(areas.start_and_slope(order, side))
            rows = np.column_stack([areas.before[side][:-1], areas.edges[order + side], start, slope])
            arrays.append(packed(f"{name}_{('left', 'right')[side]}", rows[areas.masses[order] > 0]))
        total, (low, high) = literal(areas.total), map(literal, areas.edges[[0, -1]])
        ppf = ["level = -np.log1p(-R)", f"X = np.where(level > {total}, np.inf, {name}_place({name}_left, level, 1))"]
        if not is_hazard:
            sides = f"{name}_place({name}_left, R * {total}, 1), {name}_place({name}_right, (1 - R) * {total}, -1)"
            ppf = [f"X = np.where(R <= 0.5, {sides})"]
        place = [
            'before, end, y, b = table[np.searchsorted(table[1:, 0], area, "left" if way > 0 else "right")].T',
            "A = area - before",
            f"span = {_SPANS[isinstance(areas, Lines)]}",
            "X = end * np.exp(way * span)" if isinstance(areas, Powers) else "X = end + way * span",
            f"return np.clip(X, {low}, {high})",
        ]
        blocks = [
            block(f"def {name}(n, rng):", [f"return {name}_ppf(np.maximum(rng.random(n), 2.0**-54))"]),
            block(f"def {name}_ppf(R):", [*ppf, "return X"]),
            block(f'@np.errstate(all="ignore")\ndef {name}_place(table, area, way):', place),
            "# A row holds the area before a piece, its near end, and the height and slope there.\n"
            + "".join(array.code for array in arrays[: 2 - is_hazard]),
        ]
        return Source("\n\n\n".join(blocks), arrays[0].imports)


def invert_curve(curve: Curve, law: Law, request: Request) -> Answer:
    algorithm = (_PieceByPiece if isinstance(law, AreaLaw | AreaHazardLaw) else Inversion)(law)
    method = "numeric" if request.method == "numeric" else "inversion"
    with np.errstate(all="ignore"):
        return Answer(curve, method, _steps(curve, law), law=law, algorithm=algorithm)


def _steps(curve: Curve, law: Law) -> tuple[Step, ...]:
    x, is_hazard = sp.Symbol("x"), curve.form == "hazard"
    shape, inverse = _PIECES[curve.interpolation](x)
    reached = -sp.log(1 - R) if is_hazard else R
    levels = (-np.log(law.sf(curve.points)) if is_hazard else law.cdf(curve.points)).tolist()
    totals = ", ".join(
        f"{level:.6g} at {point:g}" for level, point in zip(levels, curve.points[:MOST_ROWS], strict=False)
    )
    scaled: Text = (" Rescale it so that the whole area is 1.",) * (curve.form == "pdf")
    what = "slope of the CDF" if curve.form == "cdf" else WORDS[curve.form]
    return (
        Step("Join the points", ("From the point ", POINT, f" to the next, the {what} is ", shape, ".", *scaled)),
        Step("Add up the areas", (f"The running totals are {totals}{', and so on' * (len(levels) > MOST_ROWS)}.",)),
        statement(
            "Solve within one piece",
            *(
                "Find the piece in which the total reaches ",
                reached,
                ", and let ",
                AREA,
                " be the area still to go at ",
            ),
            *(POINT, ". Where a denominator is 0, take the limit."),
            equation=equal(X, inverse),
        ),
    )
