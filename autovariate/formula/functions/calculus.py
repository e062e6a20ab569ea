"""What the searches need to know of sums and integrals, which `symbolic.series` turns into trees."""

import sympy as sp

from autovariate.formula.functions.record import Function, Spelled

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
