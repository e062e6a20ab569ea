"""Inversion of a quantile function, a tabulated curve, and a function that is fitted."""

import sympy as sp

from autovariate.laws.building import law_of
from autovariate.methods.inversion.algorithm import Inversion
from autovariate.methods.request import Answer, Request
from autovariate.methods.wording import decimal, equal, statement
from autovariate.model.base import exact_values
from autovariate.model.indirect import BlackBox, Indirect, QuantileFunction
from autovariate.numeric.law import Accuracy, Law
from autovariate.symbolic.closed_form import ClosedForm
from autovariate.symbolic.steps import Step
from autovariate.symbolic.symbols import F, R, Variate, X


def derive_from_quantiles(model: QuantileFunction, request: Request) -> Answer:
    inverse = model.frame.formula.xreplace({model.frame.var: R})
    says = ("The quantile function is the inverse of the CDF, so ", equal(F(X), R), " is solved already.")
    steps, closed = (statement("Solve for X", *says, equation=equal(X, inverse)),), ClosedForm(inverse=inverse)
    if None in model.params.values():
        return Answer(model, "inversion", steps, inverse=inverse)
    law = law_of(model)
    algorithm = Inversion(law, closed, exact_values(model))
    return Answer(model, "inversion", (*steps, *accuracy_note(law)), inverse=inverse, law=law, algorithm=algorithm)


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
