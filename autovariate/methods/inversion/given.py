"""Inversion of a quantile function, a tabulated curve, and a function that is fitted."""

import numpy as np
import sympy as sp

from autovariate.laws.building import law_of
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import MOST_ROWS, decimal, equal, statement
from autovariate.model.base import exact_values
from autovariate.model.curves import Curve
from autovariate.model.indirect import WORDS, BlackBox, Indirect, QuantileFunction
from autovariate.numeric.law import Accuracy, Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step, Text
from autovariate.symbolic.symbols import F, R, Variate, X

i, AREA = Variate("i"), Variate("A", positive=True)
POINT, HEIGHT, SLOPE = (Variate(f"{letter}_i", positive=True) for letter in "xyb")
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


def derive_from_quantiles(model: QuantileFunction, request: Request) -> Answer:
    inverse = model.frame.formula.xreplace({model.frame.var: R})
    says = ("The quantile function is the inverse of the CDF, so ", equal(F(X), R), " is solved already.")
    steps, closed = (statement("Solve for X", *says, equation=equal(X, inverse)),), ClosedForm(inverse=inverse)
    if None in model.params.values():
        return Answer(model, "inversion", steps, inverse=inverse)
    law = law_of(model)
    algorithm = Inversion(law, closed, exact_values(model))
    return Answer(model, "inversion", (*steps, *accuracy_note(law)), inverse=inverse, law=law, algorithm=algorithm)


def curve_steps(curve: Curve, law: Law) -> tuple[Step, ...]:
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


def fitting_steps(model: Indirect, law: Law) -> tuple[Step, ...]:
    steps = []
    if isinstance(model, BlackBox):
        says = "It has no formula that can be read, so it is called at every scale, and more closely where it varies."
        steps.append(Step("Fit the function", (says,)))
    if model.form == "cf":
        t, x = sp.symbols("t x")
        integral = sp.Integral(
            sp.Function("Im")(sp.exp(-Variate("i") * t * x) * sp.Function("phi")(t)) / t, (t, 0, sp.oo)
        )
        how = ("It has the period 2π, so a Fourier series gives the probability of each whole number.",)
        gil_pelaez = ("By Gil-Pelaez’s theorem, ", equal(F(x), sp.S.Half - integral / sp.pi), ".")
        steps.append(Step("Invert the transform", how if law.discrete else gil_pelaez))
    return (*steps, *accuracy_note(law))


def accuracy_note(law: Law) -> tuple[Step, ...]:
    if law.accuracy == Accuracy():
        return ()
    relative, absolute = (decimal(float(f"{error:.0e}")) for error in law.accuracy)
    says = (
        "By the fit’s own estimate, each tail probability is within ",
        relative,
        " of its size, plus ",
        absolute,
        ".",
    )
    return (Step("State the accuracy", says),)
