"""Functions of the formula language that SciPy lacks. Their source is copied into generated code."""

from typing import Any


def uppergamma(a: Any, x: Any) -> Any:
    """The upper incomplete gamma function, for a of either sign."""
    import numpy as np
    from scipy import special

    a, x = np.broadcast_arrays(np.asarray(a, dtype=float), np.asarray(x, dtype=float))
    with np.errstate(all="ignore"):
        drops = np.maximum(np.ceil(-a), 0)
        s = a + drops
        value = np.where(s == 0, special.exp1(x), special.gamma(s) * special.gammaincc(s, x))
        for n in range(1, int(np.nanmax(drops, initial=0)) + 1):
            value = np.where(n <= drops, (value - x ** (s - n) * np.exp(-x)) / (s - n), value)
        # That recurrence cancels for large x, where Legendre's continued fraction is quick.
        fraction = np.zeros_like(x)
        for n in range(80, 0, -1):
            fraction = n * (a - n) / (x + 2 * n + 1 - a + fraction)
        return np.where((a < 0) & (x > 2), x**a * np.exp(-x) / (x + 1 - a + fraction), value)


def expint(n: Any, x: Any) -> Any:
    """The exponential integral of any real order."""
    import numpy as np

    with np.errstate(all="ignore"):
        at_zero = np.divide(1.0, np.maximum(n - 1, 0))
        return np.where(x == 0, at_zero, np.float_power(x, n - 1) * uppergamma(1 - n, x))


def polylog(s: Any, z: Any) -> Any:
    """The polylogarithm of z <= 1. SciPy has none, so this one calls mpmath for each value."""
    import mpmath
    import numpy as np

    return np.vectorize(lambda s, z: float(mpmath.re(mpmath.polylog(s, z))) if z <= 1 else np.nan, otypes="d")(s, z)
