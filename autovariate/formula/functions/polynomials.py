"""The classical orthogonal polynomials, by their recurrences."""

from typing import Any

import sympy as sp

from autovariate.formula.functions.libraries import np
from autovariate.formula.functions.record import Face, Function, Spelled, known_as

_MOST_DEGREE = 2000  # for the recurrence in doubles
_WRITTEN_OUT = 6  # SymPy multiplies out a known degree, and beyond this the terms cancel badly


def _recurrence(step: Face, n: Any, *args: Any) -> tuple[Any, Any]:
    """The value, and the size of the terms that made it. `step` gives a and b in p[k + 1] = a p[k] - b p[k - 1]."""
    n = np.where((n % 1 == 0) & (n >= 0) & (n <= _MOST_DEGREE), n, np.nan)
    before, value = 0.0, np.ones(np.broadcast(n, *args).shape)
    result = size = np.where(n == 0, value, np.nan)
    for k in range(int(np.nanmax(n, initial=0))):
        a, b = step(k, *args)
        before, value, terms = value, a * value - b * before, np.abs(a * value) + np.abs(b * before)
        result, size = np.where(n == k + 1, value, result), np.where(n == k + 1, terms * (k + 1), size)
    return result, size


def _polynomial(name: str, letters: str, step: Face, general: Face, code: str, **faces: Any) -> Function:
    """`general` is its value in mpmath at other than whole degrees."""

    def precise(mp: Any, n: Any, *args: Any) -> Any:
        if not (mp.isint(n) and 0 <= n <= 10 * _MOST_DEGREE):
            disputed = mp.isint(n) and n < 0 and "laguerre" in name  # SymPy and SciPy differ
            return mp.nan if disputed else general(mp, n, *args)
        with mp.extraprec(mp.prec):
            before, value = mp.zero, mp.one
            for k in range(int(n)):
                a, b = step(mp.mpf(k), *args)
                before, value = value, a * value - b * before
        return +value

    def build(n: sp.Expr, *args: sp.Expr) -> sp.Expr:
        return getattr(sp, name)(n, *args, evaluate=bool(n.is_Integer and 0 <= n <= _WRITTEN_OUT))

    words = faces.pop("words")
    return Function(
        name,
        len(letters),
        build=build,
        intractable="polynomial of unknown or high degree",
        resists_cases=True,
        precise=precise,
        tame=True,
        doubles=lambda *args: _recurrence(step, *args)[0],
        error_scale=lambda *args: _recurrence(step, *args)[1],
        ulps=8,
        vanishes=True,
        turns=True,
        # SciPy uses the recurrence only for a degree of integer type.
        code=lambda n, *args: (
            f"np.where(({n}) % 1 == 0, special.{code}(np.asarray({n}).astype(int), {', '.join(args)}), "
            + ("np.nan)" if "hermite" in code else f"special.{code}(1.0 * ({n}), {', '.join(args)}))")
        ),
        meaning=known_as(words, letters),
        **{"spelled": f"{name}? {code}", **faces},
    )


def _jacobi_step(k: Any, a: Any, b: Any, z: Any) -> tuple[Any, Any]:
    if k == 0:
        return (a - b + (a + b + 2) * z) / 2, 0
    s = 2 * k + a + b
    below = 2 * (k + 1) * (k + a + b + 1) * s
    return (s + 1) * (s * (s + 2) * z + a * a - b * b) / below, 2 * (k + a) * (k + b) * (s + 2) / below


def _laguerre_step(k: Any, a: Any, z: Any) -> tuple[Any, Any]:
    return (2 * k + 1 + a - z) / (k + 1), (k + a) / (k + 1)


def _gegenbauer_step(k: Any, a: Any, z: Any) -> tuple[Any, Any]:
    return 2 * (k + a) * z / (k + 1), (k + 2 * a - 1) / (k + 1)


def _ferrers(f: Any, n: Any, m: Any, z: Any) -> Any:
    """With the sign of Condon and Shortley, through a Gegenbauer polynomial."""
    size = f.Abs(m)
    odd_product = 2**size * f.gamma(size + 0.5) * f.pi() ** -0.5
    mirror = f.piecewise(f.gamma(n - size + 1) * f.rgamma(n + size + 1), f.positive(-m), (-1) ** size, f.And())
    value = mirror * odd_product * ((1 - z) * (1 + z)) ** (size / 2) * f.gegenbauer(n - size, size + 0.5, z)
    return value * (-1) ** size * (-1) ** size  # so that a fractional order has no value


RECORDS = [
    _polynomial(
        "hermite",
        "nz",
        lambda k, z: (2 * z, 2 * k),
        lambda mp, *args: mp.hermite(*args),
        "eval_hermite",
        words="the physicists’ Hermite polynomial",
        written=Spelled("H", index=0),
    ),
    _polynomial(
        "hermite_prob",
        "nz",
        lambda k, z: (z, k),
        lambda mp, n, z: mp.hermite(n, z / mp.sqrt(2)) / mp.sqrt(2) ** n,
        "eval_hermitenorm",
        words="the probabilists’ Hermite polynomial",
        written=Spelled("He", index=0),
    ),
    _polynomial(
        "laguerre",
        "nz",
        lambda k, z: _laguerre_step(k, 0, z),
        lambda mp, n, z: mp.laguerre(n, 0, z),
        "eval_laguerre",
        words="the Laguerre polynomial",
        written=Spelled("L", index=0),
    ),
    _polynomial(
        "assoc_laguerre",
        "naz",
        _laguerre_step,
        lambda mp, *args: mp.laguerre(*args),
        "eval_genlaguerre",
        variants={"scipy.assoc_laguerre": lambda z, n, k=sp.S.Zero: sp.assoc_laguerre(n, k, z, evaluate=False)},
        words="the generalised Laguerre polynomial",
        written=Spelled("L", index=0),
    ),
    _polynomial(
        "legendre",
        "nz",
        lambda k, z: _gegenbauer_step(k, 0.5, z),
        lambda mp, *args: mp.legendre(*args),
        "eval_legendre",
        words="the Legendre polynomial",
        written=Spelled("P", index=0),
    ),
    _polynomial(
        "chebyshevt",
        "nz",
        lambda k, z: (2 * z if k else z, 1),
        lambda mp, *args: mp.chebyt(*args),
        "eval_chebyt",
        words="the Chebyshev polynomial of the first kind",
        written=Spelled("T", index=0),
    ),
    _polynomial(
        "chebyshevu",
        "nz",
        lambda k, z: (2 * z, 1),
        lambda mp, *args: mp.chebyu(*args),
        "eval_chebyu",
        words="the Chebyshev polynomial of the second kind",
        written=Spelled("U", index=0),
    ),
    _polynomial(
        "gegenbauer",
        "naz",
        _gegenbauer_step,
        lambda mp, n, a, z: mp.zero if n < 0 and mp.isint(n) else mp.gegenbauer(n, a, z),
        "eval_gegenbauer",
        words="the Gegenbauer polynomial",
        written=Spelled("C", index=0),
    ),
    _polynomial(
        "jacobi",
        "nabz",
        _jacobi_step,
        lambda mp, *args: mp.jacobi(*args),
        "eval_jacobi",
        words="the Jacobi polynomial",
        written=Spelled("P", index=0),
    ),
    Function(
        "assoc_legendre",
        3,
        build=lambda n, m, z: sp.assoc_legendre(n, m, z, evaluate=False),
        variants={"lpmv": lambda m, n, z: sp.assoc_legendre(n, m, z, evaluate=False)},
        intractable="Legendre",
        resists_cases=True,
        through=_ferrers,
        code="special.lpmv({1}, {0}, {2})",
        written=Spelled("P", index=0),
        meaning=known_as("the associated Legendre function", "nmz"),
    ),
]
