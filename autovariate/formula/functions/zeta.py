"""The zeta function, polylogarithms and exponential integrals."""

from typing import Any

from autovariate.formula.functions.incomplete import uppergamma
from autovariate.formula.functions.libraries import np, special
from autovariate.formula.functions.record import Function, Spelled, known_as


def expint(n: Any, x: Any) -> Any:
    """The exponential integral of any real order."""
    with np.errstate(all="ignore"):
        at_zero = np.divide(1.0, np.maximum(n - 1, 0))
        return np.where(x == 0, at_zero, np.float_power(x, n - 1) * uppergamma(1 - n, x))


def polylog(s: Any, z: Any) -> Any:
    """The polylogarithm of z <= 1. SciPy has none, so this one calls mpmath for each value."""
    import mpmath

    return np.vectorize(lambda s, z: float(mpmath.re(mpmath.polylog(s, z))) if z <= 1 else np.nan, otypes="d")(s, z)


RECORDS = [
    Function(
        "zeta",
        (1, 2),
        intractable="zeta",
        complete=lambda s, a=1: (s, a),
        precise="zeta",
        ulps=50,
        code="special.zeta",
        written=Spelled("ζ"),
        meaning=known_as("the zeta function"),
    ),
    Function(
        "polylog",
        2,
        precise="polylog",
        helpers=(polylog,),
        written=Spelled("Li", index=0),
        meaning=known_as("the polylogarithm", "nz"),
    ),
    Function(
        "expint",
        2,
        precise="expint",
        doubles=lambda n, z: np.where(n == np.floor(n), special.expn(np.floor(n), z), np.nan),
        ulps=50,
        helpers=(uppergamma, expint),
        written=Spelled("E", index=0),
        meaning=known_as("the generalised exponential integral", "nz"),
    ),
    Function(
        "Ei", precise="ei", ulps=50, vanishes=True, code="special.expi", meaning=known_as("the exponential integral")
    ),
]
