"""All that is known of each function, one record apiece. `record.Function` lists the faces."""

from autovariate.formula.functions import (
    bessel,
    calculus,
    elementary,
    error,
    gamma,
    incomplete,
    lambert,
    steps,
    trigonometric,
    zeta,
)
from autovariate.formula.precision import serialise_evalf

_FAMILIES = (
    elementary,
    trigonometric,
    gamma,
    incomplete,
    error,
    lambert,
    bessel,
    zeta,
    steps,
    calculus,
)  # in the glossary's order
RECORDS = {record.name: record for family in _FAMILIES for record in family.RECORDS}
OPERATIONS = {record.op or name: record for name, record in RECORDS.items()}  # by their names in a numeric tree
OWN_CLASSES = {name: record.sympy for name, record in RECORDS.items() if record.own}
globals().update(OWN_CLASSES)  # they pickle under this package's name
serialise_evalf()
