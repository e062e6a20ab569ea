"""All that is known of each function, one record apiece. `record.Function` lists the faces."""

from autovariate.formula.functions import (
    bessel,
    calculus,
    complex_parts,
    elementary,
    elliptic,
    error,
    gamma,
    hypergeometric,
    incomplete,
    lambert,
    named_integrals,
    normal,
    polynomials,
    shorthands,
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
    normal,
    lambert,
    bessel,
    zeta,
    named_integrals,
    polynomials,
    hypergeometric,
    elliptic,
    complex_parts,
    shorthands,
    steps,
    calculus,
)  # in the glossary's order
RECORDS = {record.name: record for family in _FAMILIES for record in family.RECORDS}
OPERATIONS = {record.op or name: record for name, record in RECORDS.items()}  # by their names in a numeric tree
OWN_CLASSES = {name: record.sympy for name, record in RECORDS.items() if record.own}
globals().update(OWN_CLASSES)  # they pickle under this package's name
serialise_evalf()
