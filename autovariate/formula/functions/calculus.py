"""What the searches need to know of sums and integrals, which `symbolic.series` turns into trees."""

import sympy as sp

from autovariate.formula.functions.record import Function, Spelled


def beyond_algebra(formula: sp.Expr) -> str | None:
    """Why no search for a closed form need start, if so. SymPy can spend minutes on a single value of these."""
    for kinds, words in (
        ((sp.DiracDelta,), "has an atom"),
        ((sp.Sum, sp.Product), "holds a sum or a product"),
        ((sp.Integral,), "holds an integral"),
        ((sp.hyper, sp.meijerg, sp.lerchphi, sp.marcumq), "holds a hypergeometric function"),
        ((sp.I, sp.re, sp.im, sp.arg), "passes through complex values"),
    ):
        if formula.has(*kinds):
            return f"The formula {words}, to which no rule of integration or inversion applies."
    return None


RECORDS = [
    Function("Sum", 2, "", op="sum", turns=True, costly=True, code=None),
    Function("Integral", 2, "", op="integral", turns=True, costly=True, code=None),
    Function("fitted", 2, "", op="fitted", turns=True, code=None),  # a table that stands in for them in a tail
    Function("marker", 2, "", op="marker", phase=lambda f, z: z, code=None),  # 1, with a phase for the searches
    Function(
        "DiracDelta",
        spelled="DiracDelta dirac?",
        growth="slow",
        written=Spelled("δ"),
        meaning=lambda delta, f: (delta(f.z), " is a unit of mass at ", sp.Eq(f.z, 0), "."),
    ),
]
