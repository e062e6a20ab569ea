"""Hurwitz's zeta function in doubles, for generated code."""

from typing import Any

from autovariate.formula.functions.libraries import np, special


def hurwitz_zeta(s: Any, a: Any) -> Any:
    """SciPy's stops at s = 1. Below that, the Euler-Maclaurin formula continues it."""
    s, a = np.broadcast_arrays(np.asarray(s, float), np.asarray(a, float))
    value = np.where(a == 1, special.zeta(s), special.zeta(s, a))
    if not ((s < 1) & (a != 1)).any():
        return value
    skipped = np.clip(np.ceil(7 - a), 0, 1000)
    z = a + skipped
    series = z ** (1 - s) / (s - 1) + z**-s / 2
    for k in range(int(np.nanmax(skipped))):
        series += np.where(k < skipped, (a + k) ** -s, 0)
    for j, bernoulli in enumerate(special.bernoulli(30)[2::2], 1):
        series += bernoulli / special.factorial(2 * j) * special.poch(s, 2 * j - 1) * z ** (1 - s - 2 * j)
    return np.where((s < 1) & (a != 1), np.where((z >= 7) & (s > -4), series, np.nan), value)
