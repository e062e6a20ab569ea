"""The symbols that derivations add to the user's own."""

import sympy as sp

from autovariate.storing import stored_as


@stored_as("_Variate")
class Variate(sp.Symbol):
    """A symbol of the derivation. It never equals a user's parameter, even one of the same name."""


R = Variate("R", positive=True)  # the uniform number
Q = Variate("Q", positive=True)  # its complement 1 - R, a separate input so that the upper tail keeps its digits
X = Variate("X", real=True)  # the draw

F = sp.Function("F")  # the CDF
f = sp.Function("f")  # the normalised density, or pmf
h = sp.Function("h")  # the hazard rate
H = sp.Function("H")  # its integral
